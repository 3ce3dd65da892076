"""Labelling tokens left to right, compiled, on the parser's own rows and output layer."""

import numpy as np

from chenmanning.decoding.output_layer import WORST, move_score
from chenmanning.decoding.rows import MISSING, compute_row, fetch_row, keep_room
from chenmanning.decoding.scorer import Scorer, best_label, compute_hidden, label_row
from chenmanning.native.jit import inline, kernel, signed
from chenmanning.native.simd import prefetch

_AHEAD = 6  # tokens


@inline
def _fetch_ahead(scorer: Scorer, tokens: np.ndarray, word: int) -> None:
    """Ask main memory for the rows of a coming word's window."""
    window = scorer.layer.positions
    left = word + _AHEAD
    if left + window + _AHEAD < len(tokens):
        prefetch(scorer.rows.slots, signed(tokens[left + window + _AHEAD]) * window)
        for position in range(window):
            row = signed(scorer.rows.slots[signed(tokens[left + position]) * window + position])
            fetch_row(scorer.layer, scorer.rows, row % MISSING)


@inline
def _compute_hidden(scorer: Scorer, tokens: np.ndarray, labels: np.ndarray, history: int, word: int) -> None:
    """Fill `scorer.hidden`, for the window around a word, and the `history` labels before it."""
    rows = scorer.rows
    window = scorer.layer.positions
    keep_room(scorer.layer, rows)
    count = 0
    left = word - window // 2
    for at in range(max(left, 0), min(left + window, len(tokens))):
        token = signed(tokens[at])
        position = at - left
        if rows.slots[token * window + position] == MISSING:
            compute_row(scorer.layer, scorer.tokens, rows, token, position)
        scorer.chosen[count] = rows.slots[token * window + position]
        count += 1
    for back in range(min(history, word)):
        scorer.chosen[count] = label_row(scorer, back, labels[word - back - 1])
        count += 1
    compute_hidden(scorer, scorer.chosen, count, scorer.hidden)


@inline
def _best_label(scorer: Scorer, mask: int) -> int:
    """The best class that has candidates under this label mask, then the best of those candidates."""
    classes = len(scorer.output.move_bias) - 1
    bounds = scorer.output.candidate_bounds[mask * classes :]
    best_class = -1
    best_score = WORST
    for its_class in range(classes):
        if bounds[its_class] < bounds[its_class + 1]:
            score = move_score(scorer.output, scorer.hidden, its_class)
            if score > best_score or best_class < 0:
                best_class = its_class
                best_score = score

    first, end = bounds[best_class], bounds[best_class + 1]
    if end - first == 1:
        return signed(scorer.output.candidates[first])
    label, _ = best_label(scorer, 0, first, end)
    return label


@kernel
def label_tokens(
    scorer: Scorer, history: int, tokens: np.ndarray, bounds: np.ndarray, masks: np.ndarray, labels: np.ndarray
) -> None:
    """Fill in the `labels` that are 0. No window crosses one of `bounds`. `masks` numbers each token's label mask."""
    for run in range(len(bounds) - 1):
        first, end = bounds[run], bounds[run + 1]
        for word in range(end - first):
            _fetch_ahead(scorer, tokens, first + word)
            if labels[first + word]:
                continue
            _compute_hidden(scorer, tokens[first:end], labels[first:end], history, word)
            labels[first + word] = _best_label(scorer, signed(masks[first + word]))
