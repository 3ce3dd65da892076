"""Greedy decoding, compiled: at each step, the legal move that the network scores highest.

A step waits mostly for its rows to come from memory. So two sentences go side by side, each in a *lane* of its own:
both list their rows and ask for them before either sums its own. More lanes measured no faster.
"""

from typing import NamedTuple

import numpy as np

from chenmanning.decoding.output_layer import place_of_best
from chenmanning.decoding.rows import STEPS_AT_ONCE, fetch_row, keep_room
from chenmanning.decoding.scorer import (
    MOST_ROWS,
    Scorer,
    add_label_rows,
    best_label,
    candidate_labels,
    choose_token_rows,
    compute_hidden,
    score_moves,
)
from chenmanning.native.bits import lowest_bit
from chenmanning.native.jit import inline, kernel, signed
from chenmanning.native.prefetching import prefetch
from chenmanning.transitions.features import AT_B1, AT_S1, POSITIONS, locate
from chenmanning.transitions.moves import MOVE_SPACE, allows, apply, arc_of, legal_moves
from chenmanning.transitions.state import ROOT_LABEL, State, most_moves, new_cells, start
from chenmanning.transitions.systems import MOVES, RIGHT, Tables

# Nearly every word passes through b3, b2, b1 and s1. This has a bit for each.
USUAL_POSITIONS = sum(1 << position for position in (AT_B1 + 2, AT_B1 + 1, AT_B1, AT_S1))
LANES = STEPS_AT_ONCE
_LANE = np.dtype(
    [
        ("first_word", "i8"),  # of its sentence
        ("free", "i8"),  # its first free cell
        ("legal", "i8"),  # 0 if it has no sentence
        ("row_count", "i8"),
        *((name, "i8") for name in State._fields),
    ]
)


class Lanes(NamedTuple):
    lanes: np.ndarray  # _LANE [LANES]
    cells: np.ndarray  # uint32 [LANES, room for a sentence]
    chosen: np.ndarray  # uint32 [LANES, MOST_ROWS]

    @classmethod
    def of(cls, system: Tables, words: int) -> "Lanes":
        room = len(new_cells(words, most_moves(words, system.swaps)))
        return cls(np.zeros(LANES, _LANE), np.empty((LANES, room), np.uint32), np.zeros((LANES, MOST_ROWS), np.uint32))


@inline
def _state_of(lanes: Lanes, index: int) -> State:
    lane = lanes.lanes[index]
    return State(lane.stack, lane.buffer, lane.headless, lane.swaps)


@inline
def _enter(system: Tables, lanes: Lanes, index: int, state: State) -> None:
    lane = lanes.lanes[index]
    lane.stack = state.stack
    lane.buffer = state.buffer
    lane.headless = state.headless
    lane.swaps = state.swaps
    lane.legal = legal_moves(system, lanes.cells[index], state)


@inline
def _is_forced(legal: int) -> bool:
    """With one legal move and no label to choose, the network can rest."""
    move = lowest_bit(legal)
    return legal == 1 << move and move > RIGHT


@inline
def _ask_for_rows(system: Tables, scorer: Scorer, lanes: Lanes, index: int) -> None:
    cells = lanes.cells[index]
    chosen = lanes.chosen[index]
    locate(system.links, cells, _state_of(lanes, index), scorer.found)
    count = choose_token_rows(scorer, cells, chosen)
    for place in range(count):
        fetch_row(scorer.layer, scorer.rows, signed(chosen[place]))
    lanes.lanes[index].row_count = add_label_rows(system, scorer, cells, chosen, count)


@inline
def _best_move(system: Tables, scorer: Scorer, cells: np.ndarray, state: State, legal: int) -> tuple[int, int]:
    """The best of the `legal` moves under `scorer.hidden`, and its label."""
    scores = scorer.move_scores
    score_moves(scorer, scorer.hidden, legal, scores)
    if scorer.output.joint:  # an arc is as good as its best label
        for move in range(RIGHT + 1):
            if allows(legal, move):
                first, end = candidate_labels(system, scorer, cells, state, move)
                _, scores[move] = best_label(scorer, move, first, end)
    best = place_of_best(scores, 0, MOVES)
    if not allows(legal, best):  # the scores have overflowed
        best = lowest_bit(legal)
    if best > RIGHT:
        return best, ROOT_LABEL
    first, end = candidate_labels(system, scorer, cells, state, best)
    if end - first == 1:
        return best, signed(scorer.output.candidates[first])
    label, _ = best_label(scorer, best, first, end)
    return best, label


@inline
def _make_move(system: Tables, scorer: Scorer, lanes: Lanes, index: int, heads: np.ndarray, labels: np.ndarray) -> None:
    lane = lanes.lanes[index]
    cells = lanes.cells[index]
    state = _state_of(lanes, index)
    if _is_forced(lane.legal):
        move = lowest_bit(lane.legal)
        label = signed(ROOT_LABEL)
    else:
        compute_hidden(scorer, lanes.chosen[index], lane.row_count, scorer.hidden)
        move, label = _best_move(system, scorer, cells, state, lane.legal)
    head, dependent = arc_of(system, cells, state, move)
    if dependent:
        heads[lane.first_word + dependent - 1] = head
        labels[lane.first_word + dependent - 1] = label
    _enter(system, lanes, index, apply(system, cells, state, move, label, lane.free))
    lane.free += MOVE_SPACE


@inline
def _begin(system: Tables, scorer: Scorer, lanes: Lanes, index: int, tokens: np.ndarray, first: int, end: int) -> None:
    for token in tokens[first:end]:
        prefetch(scorer.rows.slots, signed(token) * POSITIONS)
        prefetch(scorer.rows.slots, signed(token) * POSITIONS + POSITIONS - 1)
    state, free = start(lanes.cells[index], tokens[first:end], system.rooted)
    lanes.lanes[index].first_word = first
    lanes.lanes[index].free = free
    _enter(system, lanes, index, state)


@kernel
def decode(
    system: Tables,
    scorer: Scorer,
    lanes: Lanes,
    tokens: np.ndarray,
    bounds: np.ndarray,
    heads: np.ndarray,
    labels: np.ndarray,
) -> None:
    """Fill in `heads` and `labels`, which start as 0 and ROOT_LABEL. `bounds` marks the sentences in `tokens`."""
    sentence = 0  # the next one to begin
    any_busy = True
    while any_busy:
        keep_room(scorer.layer, scorer.rows)  # only here, since it may drop rows that a lane has listed
        any_busy = False
        for index in range(LANES):
            lane = lanes.lanes[index]
            if not lane.legal and sentence < len(bounds) - 1:
                _begin(system, scorer, lanes, index, tokens, first=bounds[sentence], end=bounds[sentence + 1])
                sentence += 1
            if lane.legal and not _is_forced(lane.legal):
                _ask_for_rows(system, scorer, lanes, index)
        for index in range(LANES):
            if lanes.lanes[index].legal:
                _make_move(system, scorer, lanes, index, heads, labels)
                any_busy = True
