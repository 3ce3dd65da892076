"""Greedy decoding, compiled: at each step, the legal move that the network scores highest."""

import numpy as np

from chenmanning.decoding.rows import fetch_ahead
from chenmanning.decoding.scorer import WORST, Scorer, best_label, hidden_layer, move_score
from chenmanning.native.jit import inline, kernel
from chenmanning.native.simd import lowest_bit
from chenmanning.transitions.moves import MOVE_SPACE, apply, arc_of, legal_moves
from chenmanning.transitions.state import ROOT_LABEL, State, start
from chenmanning.transitions.systems import MOVES, RIGHT, Tables


@inline
def best_move(system: Tables, scorer: Scorer, cells: np.ndarray, state: State, legal: int) -> tuple[int, int]:
    """The best of the `legal` moves, and its label."""
    best = lowest_bit(legal)
    if legal == 1 << best and best > RIGHT:
        return best, ROOT_LABEL  # nothing to choose, so the network can rest
    hidden = hidden_layer(system, scorer, cells, state)
    best_score = WORST
    for move in range(MOVES):
        if legal >> move & 1:
            if scorer.output.joint and move <= RIGHT:
                score = best_label(system, scorer, cells, state, hidden, move)[1]
            else:
                score = move_score(scorer, hidden, move)
            best, best_score = (move, score) if score > best_score else (best, best_score)
    if best > RIGHT:
        return best, ROOT_LABEL
    return best, best_label(system, scorer, cells, state, hidden, best)[0]


@kernel
def decode(
    system: Tables,
    scorer: Scorer,
    cells: np.ndarray,
    tokens: np.ndarray,
    bounds: np.ndarray,
    heads: np.ndarray,
    labels: np.ndarray,
) -> None:
    """Fill in `heads` and `labels`, which start as 0 and ROOT_LABEL. `bounds` marks the sentences in `tokens`."""
    for sentence in range(len(bounds) - 1):
        first = bounds[sentence]
        state, free = start(cells, tokens[first : bounds[sentence + 1]], system.rooted)
        step = 0
        while True:
            legal = legal_moves(system, cells, state)
            if not legal:
                break
            fetch_ahead(scorer.rows, tokens, 2 * first + step)
            step += 1
            move, label = best_move(system, scorer, cells, state, legal)
            head, dependent = arc_of(system, cells, state, move)
            if dependent:
                heads[first + dependent - 1], labels[first + dependent - 1] = head, label
            state = apply(system, cells, state, move, label, free)
            free += MOVE_SPACE
