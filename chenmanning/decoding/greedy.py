"""Greedy decoding, compiled: at each step, the legal move that the network scores highest."""

import numpy as np

from chenmanning.decoding.rows import Rows, fetch_row
from chenmanning.decoding.scorer import WORST, Scorer, best_label, hidden_layer, move_score
from chenmanning.native.jit import inline, kernel, signed
from chenmanning.native.simd import lowest_bit, prefetch
from chenmanning.transitions.features import AT_B1, AT_S1, POSITIONS
from chenmanning.transitions.moves import MOVE_SPACE, allows, apply, arc_of, legal_moves
from chenmanning.transitions.state import ROOT_LABEL, State, start
from chenmanning.transitions.systems import MOVES, RIGHT, Tables

AT_B2 = AT_B1 + 1
AT_B3 = AT_B1 + 2
USUAL_POSITIONS = np.array([AT_B3, AT_B2, AT_B1, AT_S1])  # nearly every word passes through these
_AHEAD = 6  # words


@inline
def _fetch_ahead(rows: Rows, tokens: np.ndarray, steps: int) -> None:
    """Ask main memory for a coming word's usual rows, half of them at each of the two steps that a word takes."""
    word = steps // 2 + _AHEAD
    if word + _AHEAD >= len(tokens):
        return
    slots = signed(tokens[word]) * POSITIONS
    later_slots = signed(tokens[word + _AHEAD]) * POSITIONS
    if steps % 2 == 0:
        prefetch(rows.slots, later_slots)
        fetch_row(rows, slots + AT_B3)
        fetch_row(rows, slots + AT_B2)
    else:
        prefetch(rows.slots, later_slots + POSITIONS - 1)
        fetch_row(rows, slots + AT_B1)
        fetch_row(rows, slots + AT_S1)


@inline
def best_move(system: Tables, scorer: Scorer, cells: np.ndarray, state: State, legal: int) -> tuple[int, int]:
    """The best of the `legal` moves, and its label."""
    best = lowest_bit(legal)
    if legal == 1 << best and best > RIGHT:
        return best, ROOT_LABEL  # nothing to choose, so the network can rest
    hidden = hidden_layer(system, scorer, cells, state)
    best_score = WORST
    for move in range(MOVES):
        if not allows(legal, move):
            continue
        if scorer.output.joint and move <= RIGHT:
            _, score = best_label(system, scorer, cells, state, hidden, move)
        else:
            score = move_score(scorer, hidden, move)
        if score > best_score:
            best = move
            best_score = score
    if best > RIGHT:
        return best, ROOT_LABEL
    label, _ = best_label(system, scorer, cells, state, hidden, best)
    return best, label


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
        steps = 2 * first  # about how many the batch has taken
        while True:
            legal = legal_moves(system, cells, state)
            if not legal:
                break
            _fetch_ahead(scorer.rows, tokens, steps)
            steps += 1
            move, label = best_move(system, scorer, cells, state, legal)
            head, dependent = arc_of(system, cells, state, move)
            if dependent:
                heads[first + dependent - 1] = head
                labels[first + dependent - 1] = label
            state = apply(system, cells, state, move, label, free)
            free += MOVE_SPACE
