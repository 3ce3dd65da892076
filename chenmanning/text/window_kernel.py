"""Labelling tokens left to right, compiled, on the parser's own rows and output layer."""

import numpy as np

from chenmanning.decoding.rows import MISSING, compute_row, fetch_row, keep_room_for_a_step
from chenmanning.decoding.scorer import (
    WORST,
    Scorer,
    Vector,
    best_of_labels,
    hidden_layer_of_rows,
    label_row,
    move_score,
)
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
            fetch_row(scorer.rows, signed(tokens[left + position]) * window + position)


@inline
def _hidden_layer(scorer: Scorer, tokens: np.ndarray, labels: np.ndarray, history: int, word: int) -> Vector:
    """For the window around a word, and the `history` labels before it."""
    rows = scorer.rows
    window = scorer.layer.positions
    keep_room_for_a_step(scorer.layer, rows)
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
    return hidden_layer_of_rows(scorer, count)


@inline
def _best_label(scorer: Scorer, hidden: Vector, mask: int) -> int:
    """The best class that has candidates under this label mask, then the best of those candidates."""
    classes = len(scorer.output.move_bias) - 1
    bounds = scorer.output.candidate_bounds[mask * classes :]
    best_class = -1
    best_score = WORST
    for its_class in range(classes):
        if bounds[its_class] < bounds[its_class + 1]:
            score = move_score(scorer, hidden, its_class)
            if score > best_score or best_class < 0:
                best_class = its_class
                best_score = score

    candidates = scorer.output.candidates[bounds[best_class] : bounds[best_class + 1]]
    if len(candidates) == 1:
        return signed(candidates[0])
    label, _ = best_of_labels(scorer, hidden, 0, candidates)
    return label


@kernel
def label_tokens(
    scorer: Scorer, history: int, tokens: np.ndarray, bounds: np.ndarray, masks: np.ndarray, labels: np.ndarray
) -> None:
    """Fill in `labels`. No window crosses one of `bounds`. `masks` has the number of each token's label mask."""
    for run in range(len(bounds) - 1):
        first, end = bounds[run], bounds[run + 1]
        for word in range(end - first):
            _fetch_ahead(scorer, tokens, first + word)
            hidden = _hidden_layer(scorer, tokens[first:end], labels[first:end], history, word)
            labels[first + word] = _best_label(scorer, hidden, signed(masks[first + word]))
