"""Labelling tokens left to right, compiled, on the parser's own rows and output layer."""

from typing import NamedTuple

import numpy as np

from chenmanning.decoding.output_layer import IMPOSSIBLE, place_of_best, round_hidden, score_labels
from chenmanning.decoding.rows import MISSING, compute_rows, fetch_row, keep_room
from chenmanning.decoding.scorer import Scorer, best_of, compute_hidden, label_row
from chenmanning.native.jit import inline, kernel, signed
from chenmanning.native.prefetching import prefetch

LABEL_SIDE, CLASS_SIDE = 0, 1  # of the output layer, which scores classes in the same way as labels
DOUBT = 2.0  # a class whose score is within this of the best one's is its rival
_AHEAD = 6  # tokens


class Rivals(NamedTuple):
    """For each token, the best label of the class that came second. Both are empty if none are wanted."""

    labels: np.ndarray  # int32; 0 if no class came close
    margins: np.ndarray  # float32: by how much it lost

    @classmethod
    def for_tokens(cls, count: int) -> "Rivals":
        return cls(np.zeros(count, np.int32), np.zeros(count, np.float32))


@inline
def _fetch_ahead(scorer: Scorer, tokens: np.ndarray, labels: np.ndarray, word: int) -> None:
    """Ask main memory for the rows of a coming word's window."""
    window = scorer.layer.positions
    left = word + _AHEAD
    if left + window + _AHEAD < len(tokens):
        prefetch(scorer.rows.slots, signed(tokens[left + window + _AHEAD]) * window)
        if labels[left + window // 2]:
            return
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
            compute_rows(scorer.layer, scorer.tokens, rows, token, 1 << position)
        scorer.chosen[count] = rows.slots[token * window + position]
        count += 1
    for back in range(min(history, word)):
        scorer.chosen[count] = label_row(scorer, back, labels[word - back - 1])
        count += 1
    compute_hidden(scorer, scorer.chosen, count, scorer.hidden)


@inline
def _best_label(scorer: Scorer, classes: np.ndarray, mask: int, rivals: Rivals, token: int) -> int:
    """The best class that has candidates under this label mask, then the best of those. It also notes any rival."""
    output = scorer.output
    step = round_hidden(output, scorer.hidden, scorer.integers)
    score_labels(output, scorer.hidden, scorer.integers, step, CLASS_SIDE, classes, scorer.scores)
    bounds = output.candidate_bounds[mask * len(classes) :]
    scores = scorer.scores[: len(classes)]
    best_class = _best_class(scores, bounds)

    if len(rivals.labels):
        best_score = scores[best_class]
        scores[best_class] = IMPOSSIBLE
        rival_class = _best_class(scores, bounds)
        margin = best_score - scores[rival_class]
        if margin < DOUBT:
            rivals.labels[token] = _best_in_class(scorer, step, bounds, rival_class)
            rivals.margins[token] = margin
    return _best_in_class(scorer, step, bounds, best_class)


@inline
def _best_class(scores: np.ndarray, bounds: np.ndarray) -> int:
    best = place_of_best(scores, 0, len(scores))
    if bounds[best] == bounds[best + 1]:
        return _best_allowed_class(scores, bounds)
    return best


@inline
def _best_in_class(scorer: Scorer, step: float, bounds: np.ndarray, its_class: int) -> int:
    candidates = scorer.output.candidates[bounds[its_class] : bounds[its_class + 1]]
    if len(candidates) == 1:
        return signed(candidates[0])
    label, _ = best_of(scorer, step, LABEL_SIDE, candidates)
    return label


@inline
def _best_allowed_class(scores: np.ndarray, bounds: np.ndarray) -> int:
    best = -1
    for its_class, score in enumerate(scores):
        has_candidates = bounds[its_class] < bounds[its_class + 1]
        if has_candidates and (best < 0 or score > scores[best]):
            best = its_class
    return best


@kernel
def label_tokens(
    scorer: Scorer,
    history: int,
    classes: np.ndarray,
    tokens: np.ndarray,
    bounds: np.ndarray,
    masks: np.ndarray,
    labels: np.ndarray,
    rivals: Rivals,
) -> None:
    """Fill in the `labels` that are 0. No window crosses one of `bounds`.

    `masks` has the number of each token's label mask, and `classes` counts from 0 to their number.
    """
    for run in range(len(bounds) - 1):
        first, end = bounds[run], bounds[run + 1]
        for word in range(end - first):
            _fetch_ahead(scorer, tokens, labels, first + word)
            if labels[first + word]:
                continue
            _compute_hidden(scorer, tokens[first:end], labels[first:end], history, word)
            labels[first + word] = _best_label(scorer, classes, signed(masks[first + word]), rivals, first + word)
