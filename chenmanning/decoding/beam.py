"""A beam, and one step of it, compiled. States share their cells, so a step costs the same in any sentence.

A path's score is the sum, over its steps, of log P(move) + log P(label | move) + the state's own score. That last term
is 0 in a locally trained model. Beam training learns it, which frees the sum from local normalization.
"""

from typing import NamedTuple

import numpy as np

from chenmanning.decoding.predictions import Predictions, predict, predict_labels
from chenmanning.decoding.scorer import OutputLayer, Scorer, candidate_labels
from chenmanning.native.jit import inline, kernel, signed
from chenmanning.transitions.moves import MOVE_SPACE, allows, apply, arc_of, item, legal_moves
from chenmanning.transitions.oracle import Gold, compatible_moves
from chenmanning.transitions.state import ROOT_LABEL, WORD, State, follow, most_moves, new_cells, start
from chenmanning.transitions.systems import EXTRA, MOVES, NONE, RIGHT, ROOT, S2, Tables

ITEM = np.dtype(
    [
        ("rank", "f8"),  # what items compete by
        ("score", "f8"),
        ("arcs", "i8"),  # a hash of the labelled arcs so far
        ("detours", "i8"),  # and of the swaps or `reduce`s. At one step, the two hashes identify a state
        ("move_log_probability", "f4"),  # of the last step
        ("label_log_probability", "f4"),
        ("parent", "i4"),
        ("move", "i4"),  # NONE for a finished parse that waits for the others
        ("label", "i4"),
        *((name, "i4") for name in State._fields),
    ],
    align=True,
)


class Beam(NamedTuple):
    width: int
    merges: bool  # keep only the best of the items that have the same state, so that final trees are distinct
    items: np.ndarray  # every step's items in turn. Item i's new cells are at free + i * MOVE_SPACE
    cells: np.ndarray
    predictions: Predictions
    path: np.ndarray  # working space for the oracle

    @classmethod
    def of(cls, system: Tables, output: OutputLayer, width: int, words: int) -> "Beam":
        """Room for sentences of up to `words` words. Memory that a search does not reach is never touched."""
        moves = most_moves(words, system.swaps) + 2
        return cls(
            width=width,
            merges=True,
            items=np.empty((width + 1) * moves, ITEM),
            cells=new_cells(words, (width + 2) * moves),
            predictions=Predictions.of(output),
            path=np.empty((moves, 2), np.int32),
        )


class Step(NamedTuple):
    """A way to go on from an item: the fields of the item that it would make, but for its state."""

    parent: int
    move: int
    label: int
    rank: float
    score: float
    move_log_probability: float
    label_log_probability: float


@inline
def state_of(beam: Beam, index: int) -> State:
    its = beam.items[index]
    return State(signed(its.stack), signed(its.buffer), signed(its.headless), signed(its.swaps))


@inline
def set_state(beam: Beam, index: int, state: State) -> None:
    its = beam.items[index]
    its.stack = state.stack
    its.buffer = state.buffer
    its.headless = state.headless
    its.swaps = state.swaps


@inline
def begin(system: Tables, beam: Beam, tokens: np.ndarray) -> int:
    """Make item 0 a sentence's first state. Returns the first free cell."""
    state, free = start(beam.cells, tokens, system.rooted)
    set_state(beam, 0, state)
    first = beam.items[0]
    first.score = 0
    first.arcs = 0
    first.detours = 0
    first.parent = NONE
    return free


@inline
def _arc_hash(head: int, dependent: int, label: int) -> int:
    """Two rounds of SplitMix64. The hashes of a state's arcs are added up, so their order does not matter."""
    value = np.uint64((head << 40) + (dependent << 16) + label) * np.uint64(0x9E3779B97F4A7C15)
    value = (value ^ (value >> np.uint64(31))) * np.uint64(0xBF58476D1CE4E5B9)
    return signed(value >> np.uint64(20))


@inline
def _hashes_after(system: Tables, beam: Beam, step: Step) -> tuple[int, int]:
    """The new item's `arcs` and `detours`."""
    arcs = beam.items[step.parent].arcs
    detours = beam.items[step.parent].detours
    if step.move == NONE:
        return arcs, detours
    state = state_of(beam, step.parent)
    head, dependent = arc_of(system, beam.cells, state, step.move)
    if dependent:
        arcs += _arc_hash(head, dependent, step.label)
    if step.move == EXTRA:
        s2 = follow(beam.cells, item(beam.cells, state, S2), WORD)
        s1 = follow(beam.cells, state.stack, WORD)
        detours += _arc_hash(s2, s1, 0)
    if step.move == ROOT and system.swaps:  # the tree is finished, and how it came about matters no more
        detours = 0
    return arcs, detours


@inline
def _has_room(beam: Beam, first: int, count: int, rank: float) -> bool:
    """For this rank among the `count` best steps so far, which start at item `first`."""
    return count < beam.width or rank > beam.items[first + count - 1].rank


@inline
def _offer(system: Tables, beam: Beam, first: int, count: int, step: Step) -> int:
    """Put a step that has room among the best so far, in order. Returns their new count."""
    items = beam.items
    arcs, detours = _hashes_after(system, beam, step)
    place = first + min(count, beam.width - 1)
    new_count = min(count + 1, beam.width)
    if beam.merges:
        for rival in range(first, first + count):
            if items[rival].arcs == arcs and items[rival].detours == detours:
                if items[rival].rank >= step.rank:
                    return count
                place = rival
                new_count = count
                break
    while place > first and items[place - 1].rank < step.rank:
        items[place] = items[place - 1]
        place -= 1
    new = items[place]
    new.parent = step.parent
    new.move = step.move
    new.label = step.label
    new.rank = step.rank
    new.score = step.score
    new.move_log_probability = step.move_log_probability
    new.label_log_probability = step.label_log_probability
    new.arcs = arcs
    new.detours = detours
    return new_count


@inline
def _expand(
    system: Tables, scorer: Scorer, beam: Beam, gold: Gold, free: int, parent: int, first: int, count: int
) -> int:
    """Offer each step from an unfinished item. Returns the new count."""
    state = state_of(beam, parent)
    legal = legal_moves(system, beam.cells, state)
    allowed = legal
    if len(gold.heads):
        allowed = compatible_moves(system, gold, beam.cells, state, free + first * MOVE_SPACE, beam.path)
    predictions = beam.predictions
    entry = predict(system, scorer, predictions, beam.cells, state, legal)
    score_before = beam.items[parent].score + predictions.state_scores[entry]

    for move in range(MOVES):
        move_log_probability = predictions.moves[entry, move]
        score = score_before + move_log_probability
        if not allows(allowed, move) or not _has_room(beam, first, count, score):
            continue
        settled_label = signed(ROOT_LABEL if move > RIGHT else 0)
        if len(gold.labels) and not settled_label:
            _, dependent = arc_of(system, beam.cells, state, move)
            settled_label = signed(gold.labels[dependent])
        if settled_label:
            step = Step(parent, move, settled_label, score, score, move_log_probability, 0.0)
            count = _offer(system, beam, first, count, step)
            continue

        first_label, end_label = candidate_labels(system, scorer, beam.cells, state, move)
        candidates = scorer.output.candidates[first_label:end_label]
        predict_labels(scorer, predictions, entry, move, candidates)
        log_probabilities = predictions.labels[entry, move]
        best = predictions.best_labels[entry, move]
        # A model that picks the move first ranks it as if its best label were sure, so width 1 is its greedy parse.
        credit = 0.0 if scorer.output.joint else log_probabilities[best]
        worth_trying = range(best, best + 1)
        if _has_room(beam, first, count, score + (predictions.runners_up[entry, move] - credit)):
            worth_trying = range(len(candidates))
        for index in worth_trying:
            rank = score + (log_probabilities[index] - credit)
            if _has_room(beam, first, count, rank):
                step = Step(
                    parent=parent,
                    move=move,
                    label=signed(candidates[index]),
                    rank=rank,
                    score=score + log_probabilities[index],
                    move_log_probability=move_log_probability,
                    label_log_probability=log_probabilities[index],
                )
                count = _offer(system, beam, first, count, step)
    return count


@kernel
def advance(system: Tables, scorer: Scorer, beam: Beam, gold: Gold, free: int, first: int, end: int) -> int:
    """Follow items `first` to `end` with the next step's, best first. Returns their number: 0 if all had finished.

    Unless `gold` is empty, only moves that leave its arcs within reach are made.
    """
    count = 0
    all_finished = True
    for parent in range(first, end):
        score = beam.items[parent].score
        if legal_moves(system, beam.cells, state_of(beam, parent)):
            all_finished = False
            count = _expand(system, scorer, beam, gold, free=free, parent=parent, first=end, count=count)
        elif _has_room(beam, end, count, score):  # with swaps, some paths end sooner than others
            wait = Step(parent, signed(NONE), signed(0), score, score, 0.0, 0.0)
            count = _offer(system, beam, end, count, wait)
    for index in range(end, end + count):
        new = beam.items[index]
        state = state_of(beam, new.parent)
        if new.move != NONE:
            state = apply(system, beam.cells, state, new.move, new.label, free + index * MOVE_SPACE)
        set_state(beam, index, state)
    return 0 if all_finished else count
