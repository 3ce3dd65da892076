"""Labelling tokens left to right, compiled, on the parser's own rows and output layer."""

import numpy as np

from chenmanning.decoding.rows import MISSING, compute, forget
from chenmanning.decoding.scorer import WORST, Scorer, Vector, activate, label_score, move_score
from chenmanning.native.jit import inline, kernel, signed
from chenmanning.native.simd import load
from chenmanning.transitions.features import POSITIONS


@inline
def _hidden_layer(scorer: Scorer, tokens: np.ndarray, labels: np.ndarray, history: int, word: int) -> Vector:
    rows, lanes, hidden = scorer.rows, scorer.layer.lanes, scorer.rows.values.shape[1]
    window = len(scorer.layer.token_layer)
    if rows.used[0] + window > len(rows.values):
        forget(rows)
    count, left = 0, word - window // 2
    for at in range(max(left, 0), min(left + window, len(tokens))):
        slot = signed(tokens[at]) * POSITIONS + at - left
        if rows.slots[slot] == MISSING:
            compute(scorer.layer, scorer.tokens, rows, tokens[at], at - left)
        scorer.chosen[count] = rows.slots[slot]
        count += 1
    for back in range(min(history, word)):
        scorer.chosen[count] = 1 + back * scorer.output.arc_bias.shape[1] + labels[word - back - 1]
        count += 1
    sums = load(rows.values, 0, lanes)
    for index in range(count):
        sums = sums + load(rows.values, signed(scorer.chosen[index]) * hidden, lanes)
    return activate(scorer, sums)


@inline
def _best_label(scorer: Scorer, hidden: Vector, limit: int) -> int:
    """The best first column that has candidates under this limit, then the best of those."""
    moves = len(scorer.output.move_bias) - 1
    bounds = scorer.output.candidate_bounds[limit * moves :]
    chosen, best_score = -1, WORST
    for move in range(moves):
        if bounds[move] < bounds[move + 1]:
            score = move_score(scorer, hidden, move)
            chosen, best_score = (move, score) if score > best_score or chosen < 0 else (chosen, best_score)
    candidates = scorer.output.candidates[bounds[chosen] : bounds[chosen + 1]]
    best, best_score = candidates[0], WORST
    if len(candidates) > 1:
        for label in candidates:
            score = label_score(scorer, hidden, 0, label)
            best, best_score = (label, score) if score > best_score else (best, best_score)
    return signed(best)


@kernel
def label_tokens(
    scorer: Scorer, history: int, tokens: np.ndarray, bounds: np.ndarray, limits: np.ndarray, labels: np.ndarray
) -> None:
    """Fill in `labels`. No window crosses one of `bounds`. `limits` has each token's class of candidates."""
    for run in range(len(bounds) - 1):
        first, end = bounds[run], bounds[run + 1]
        for word in range(end - first):
            hidden = _hidden_layer(scorer, tokens[first:end], labels[first:end], history, word)
            labels[first + word] = _best_label(scorer, hidden, signed(limits[first + word]))
