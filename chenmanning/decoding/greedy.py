"""Greedy decoding, compiled: at each step, make the legal move that the network scores highest.

The hidden layer is a sum of precomputed rows (see first_layer.py), and a step mostly waits for them to come from
memory. So four sentences are parsed side by side, and all prefetch their rows before any adds them up. A *track*
holds one sentence's state and cells (see transitions/state.py), and then takes the next. More tracks were no faster.
"""

from typing import NamedTuple

import numpy as np

from chenmanning.decoding.output_layer import place_of_best
from chenmanning.decoding.rows import STEPS_AT_ONCE, fetch_row, keep_room
from chenmanning.decoding.scorer import (
    MAX_ROWS,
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
from chenmanning.transitions.state import ROOT_LABEL, State, max_moves, new_cells, start
from chenmanning.transitions.systems import MOVES, RIGHT, Tables

# Nearly every word passes through b3, b2, b1 and s1. This has a bit for each.
USUAL_POSITIONS = sum(1 << position for position in (AT_B1 + 2, AT_B1 + 1, AT_B1, AT_S1))
TRACKS = STEPS_AT_ONCE
_TRACK = np.dtype(
    [
        ("first_word", "i8"),  # the index in the batch of the sentence's first word
        ("free", "i8"),  # the first unused cell
        ("legal", "i8"),  # a bit for each legal move; 0 if the track has no sentence
        ("row_count", "i8"),  # how many rows are listed in `Tracks.chosen`
        *((name, "i8") for name in State._fields),
    ]
)


class Tracks(NamedTuple):
    tracks: np.ndarray  # _TRACK [TRACKS]
    cells: np.ndarray  # uint32 [TRACKS, room for a sentence]
    chosen: np.ndarray  # uint32 [TRACKS, MAX_ROWS]: the rows to sum in the next step

    @classmethod
    def of(cls, system: Tables, words: int) -> "Tracks":
        room = len(new_cells(words, max_moves(words, system.swaps)))
        return cls(
            np.zeros(TRACKS, _TRACK), np.empty((TRACKS, room), np.uint32), np.zeros((TRACKS, MAX_ROWS), np.uint32)
        )


@inline
def _state_of(tracks: Tracks, index: int) -> State:
    track = tracks.tracks[index]
    return State(track.stack, track.buffer, track.headless, track.swaps)


@inline
def _set_state(system: Tables, tracks: Tracks, index: int, state: State) -> None:
    track = tracks.tracks[index]
    track.stack = state.stack
    track.buffer = state.buffer
    track.headless = state.headless
    track.swaps = state.swaps
    track.legal = legal_moves(system, tracks.cells[index], state)


@inline
def _is_forced(legal: int) -> bool:
    """Return whether there is just one legal move, and no label to choose, so that the network need not run."""
    move = lowest_bit(legal)
    return legal == 1 << move and move > RIGHT  # the moves after LEFT and RIGHT choose no label


@inline
def _list_and_prefetch_rows(system: Tables, scorer: Scorer, tracks: Tracks, index: int) -> None:
    cells = tracks.cells[index]
    chosen = tracks.chosen[index]
    locate(system.links, cells, _state_of(tracks, index), scorer.found)
    count = choose_token_rows(scorer, cells, chosen)
    for place in range(count):
        fetch_row(scorer.layer, scorer.rows, signed(chosen[place]))
    tracks.tracks[index].row_count = add_label_rows(system, scorer, cells, chosen, count)


@inline
def _best_move(system: Tables, scorer: Scorer, cells: np.ndarray, state: State, legal: int) -> tuple[int, int]:
    """Return the best of the `legal` moves under `scorer.hidden`, and its label."""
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
    if best > RIGHT:  # the move has no label to choose
        return best, ROOT_LABEL
    first, end = candidate_labels(system, scorer, cells, state, best)
    if end - first == 1:
        return best, signed(scorer.output.candidates[first])
    label, _ = best_label(scorer, best, first, end)
    return best, label


@inline
def _make_move(
    system: Tables, scorer: Scorer, tracks: Tracks, index: int, heads: np.ndarray, labels: np.ndarray
) -> None:
    track = tracks.tracks[index]
    cells = tracks.cells[index]
    state = _state_of(tracks, index)
    if _is_forced(track.legal):
        move = lowest_bit(track.legal)
        label = signed(ROOT_LABEL)
    else:
        compute_hidden(scorer, tracks.chosen[index], track.row_count, scorer.hidden)
        move, label = _best_move(system, scorer, cells, state, track.legal)
    head, dependent = arc_of(system, cells, state, move)
    if dependent:
        heads[track.first_word + dependent - 1] = head
        labels[track.first_word + dependent - 1] = label
    _set_state(system, tracks, index, apply(system, cells, state, move, label, track.free))
    track.free += MOVE_SPACE


@inline
def _begin_sentence(
    system: Tables, scorer: Scorer, tracks: Tracks, index: int, tokens: np.ndarray, first: int, end: int
) -> None:
    for token in tokens[first:end]:
        prefetch(scorer.rows.slots, signed(token) * POSITIONS)
        prefetch(scorer.rows.slots, signed(token) * POSITIONS + POSITIONS - 1)
    state, free = start(tracks.cells[index], tokens[first:end], system.rooted)
    tracks.tracks[index].first_word = first
    tracks.tracks[index].free = free
    _set_state(system, tracks, index, state)


@kernel
def decode(
    system: Tables,
    scorer: Scorer,
    tracks: Tracks,
    tokens: np.ndarray,
    bounds: np.ndarray,
    heads: np.ndarray,
    labels: np.ndarray,
) -> None:
    """Fill in `heads` and `labels`. `bounds` marks the sentences in `tokens`."""
    for word in range(len(tokens)):  # a system with no root token makes no arc to the sentence's root word
        heads[word] = 0
        labels[word] = ROOT_LABEL
    sentence = 0  # the next one to begin
    any_busy = True
    while any_busy:
        keep_room(scorer.layer, scorer.rows)  # only here, since it may drop rows that a track has listed
        any_busy = False
        for index in range(TRACKS):
            track = tracks.tracks[index]
            if not track.legal and sentence < len(bounds) - 1:
                _begin_sentence(system, scorer, tracks, index, tokens, first=bounds[sentence], end=bounds[sentence + 1])
                sentence += 1
            if track.legal and not _is_forced(track.legal):
                _list_and_prefetch_rows(system, scorer, tracks, index)
        for index in range(TRACKS):
            if tracks.tracks[index].legal:
                _make_move(system, scorer, tracks, index, heads, labels)
                any_busy = True
