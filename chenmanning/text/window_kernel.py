"""Labelling tokens left to right, compiled, on the parser's own rows and output layer."""

import numpy as np

from chenmanning.decoding.rows import MISSING, compute, forget
from chenmanning.decoding.scorer import WORST, Scorer, Vector, activate, label_score, move_score
from chenmanning.native.jit import inline, kernel, signed
from chenmanning.native.simd import load
from chenmanning.transitions.features import POSITIONS


@inline
def _hidden_layer(scorer: Scorer, tokens: np.ndarray, labels: np.ndarray, history: int, word: int) -> Vector:
    """For the window around a word, and the `history` labels before it."""
    rows = scorer.rows
    window = len(scorer.layer.token_layer)
    if rows.used[0] + window > len(rows.values):
        forget(rows)
    count = 0
    left = word - window // 2
    for at in range(max(left, 0), min(left + window, len(tokens))):
        slot = signed(tokens[at]) * POSITIONS + at - left
        if rows.slots[slot] == MISSING:
            compute(scorer.layer, scorer.tokens, rows, tokens[at], at - left)
        scorer.chosen[count] = rows.slots[slot]
        count += 1
    for back in range(min(history, word)):
        scorer.chosen[count] = 1 + back * scorer.output.arc_bias.shape[1] + labels[word - back - 1]
        count += 1
    sums = load(rows.values, 0, scorer.layer.lanes)
    for index in range(count):
        sums = sums + load(rows.values, signed(scorer.chosen[index]) * rows.values.shape[1], scorer.layer.lanes)
    return activate(scorer, sums)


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
    best = candidates[0]
    best_score = WORST
    if len(candidates) > 1:
        for label in candidates:
            score = label_score(scorer, hidden, 0, label)
            if score > best_score:
                best = label
                best_score = score
    return signed(best)


@kernel
def label_tokens(
    scorer: Scorer, history: int, tokens: np.ndarray, bounds: np.ndarray, masks: np.ndarray, labels: np.ndarray
) -> None:
    """Fill in `labels`. No window crosses one of `bounds`. `masks` has the number of each token's label mask."""
    for run in range(len(bounds) - 1):
        first, end = bounds[run], bounds[run + 1]
        for word in range(end - first):
            hidden = _hidden_layer(scorer, tokens[first:end], labels[first:end], history, word)
            labels[first + word] = _best_label(scorer, hidden, signed(masks[first + word]))
