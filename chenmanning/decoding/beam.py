"""Beam search, compiled. States share their cells, so a step costs the same however long the sentence is.

A path's score is the sum, over its steps, of log P(move) + log P(label | move) + the state's own score. That last term
is 0 in a locally trained model. Beam training learns it, which frees the sum from local normalization.
"""

import math
from typing import NamedTuple

import numpy as np

from chenmanning.decoding.scorer import Scorer, Vector, candidate_labels, hidden_layer, label_score, move_score
from chenmanning.native.jit import inline, kernel, signed
from chenmanning.transitions.moves import MOVE_SPACE, apply, arc_of, item, legal_moves
from chenmanning.transitions.oracle import Gold, compatible_moves, sentence_of
from chenmanning.transitions.state import ROOT_LABEL, WORD, State, follow, most_moves, new_cells, start
from chenmanning.transitions.systems import B1, EXTRA, MOVES, NONE, RIGHT, ROOT, S1, S2, Tables

ITEM = np.dtype(
    [
        ("rank", "f8"),  # what items compete by
        ("score", "f8"),
        ("arcs", "i8"),  # a hash of the labelled arcs so far
        ("detours", "i8"),  # and of the swaps or `reduce`s. At one step, the two hashes identify a state
        ("move_chance", "f4"),  # log-probabilities of the last step
        ("label_chance", "f4"),
        *((name, "i4") for name in ("parent", "move", "label", *State._fields)),
    ],
    align=True,
)
EVIDENCE = 3  # per word: the log-probabilities of its arc's move and label, and of the least sure move that saw it
_NEGLIGIBLE = -17.0  # exp of this is under float32's precision


class Beam(NamedTuple):
    width: int
    merges: bool  # keep only the best of the items that have the same state, so that final trees are distinct
    items: np.ndarray  # every step's items in turn. Item i's new cells are at free + i * MOVE_SPACE
    cells: np.ndarray
    # Working space:
    moves: np.ndarray  # float64 [MOVES]
    labels: np.ndarray  # float64 [2, L], in the order of the candidate labels
    path: np.ndarray

    @classmethod
    def of(cls, system: Tables, width: int, words: int, labels: int) -> "Beam":
        """Room for sentences of up to `words` words. Memory that a search does not reach is never touched."""
        moves = most_moves(words, system.swaps) + 2
        items, cells = np.empty((width + 1) * moves, ITEM), new_cells(words, (width + 2) * moves)
        return cls(width, True, items, cells, np.empty(MOVES), np.empty((2, labels)), np.empty((moves, 2), np.int32))


@inline
def state_of(beam: Beam, index: int) -> State:
    it = beam.items[index]
    return State(signed(it.stack), signed(it.buffer), signed(it.headless), signed(it.swaps))


@inline
def set_state(beam: Beam, index: int, state: State) -> None:
    it = beam.items[index]
    it.stack, it.buffer, it.headless, it.swaps = state


@inline
def begin(system: Tables, beam: Beam, tokens: np.ndarray) -> int:
    """Make item 0 a sentence's first state. Returns the first free cell."""
    state, free = start(beam.cells, tokens, system.rooted)
    set_state(beam, 0, state)
    it = beam.items[0]
    it.score, it.arcs, it.detours, it.parent = 0, 0, 0, NONE
    return free


@inline
def _normalize(scores: np.ndarray) -> tuple[float, float]:
    """Turn scores into log-probabilities. Returns the log-sum that was taken off, and the best log-probability."""
    best, mass = scores[0], 0.0
    for score in scores:
        best = max(best, score)
    for score in scores:
        if score - best > _NEGLIGIBLE:
            mass += math.exp(np.float32(score - best))
    log_mass = math.log(np.float32(mass))
    for index in range(len(scores)):
        scores[index] = scores[index] - best - log_mass
    return best + log_mass, -log_mass


@inline
def _label_chances(
    scorer: Scorer, beam: Beam, hidden: Vector, move: int, candidates: np.ndarray
) -> tuple[float, float]:
    for index, label in enumerate(candidates):
        beam.labels[move, index] = label_score(scorer, hidden, move, label)
    return _normalize(beam.labels[move][: len(candidates)])


@inline
def move_chances(system: Tables, scorer: Scorer, beam: Beam, state: State, hidden: Vector, legal: int) -> None:
    """Fill `beam.moves` with log P(move)."""
    for move in range(MOVES):
        if not legal >> move & 1:
            beam.moves[move] = -np.inf
        elif scorer.output.joint and move <= RIGHT:
            low, high = candidate_labels(system, scorer, beam.cells, state, move)
            beam.moves[move] = _label_chances(scorer, beam, hidden, move, scorer.output.candidates[low:high])[0]
        else:
            beam.moves[move] = move_score(scorer, hidden, move)
    _normalize(beam.moves)


@inline
def _mixed(head: int, dependent: int, label: int) -> int:
    value = np.uint64((head << 40) + (dependent << 16) + label) * np.uint64(0x9E3779B97F4A7C15)
    return signed((value ^ (value >> np.uint64(31))) * np.uint64(0xBF58476D1CE4E5B9) >> np.uint64(20))


@inline
def _has_room(beam: Beam, first: int, count: int, rank: float) -> bool:
    return count < beam.width or rank > beam.items[first + count - 1].rank


class Step(NamedTuple):
    """A way to go on from an item."""

    parent: int
    move: int
    label: int
    arcs: int
    detours: int
    move_chance: float


@inline
def _offer(beam: Beam, first: int, count: int, step: Step, rank: float, score: float, label_chance: float) -> int:
    """Put a step among the `count` best so far, which start at item `first`. Returns the new count."""
    items, place, grown = beam.items, first + min(count, beam.width - 1), min(count + 1, beam.width)
    if beam.merges:
        for rival in range(first, first + count):
            if items[rival].arcs == step.arcs and items[rival].detours == step.detours:
                if items[rival].rank >= rank:
                    return count
                place, grown = rival, count
                break
    while place > first and items[place - 1].rank < rank:
        items[place] = items[place - 1]
        place -= 1
    new = items[place]
    new.parent, new.move, new.label, new.arcs, new.detours, new.move_chance = step
    new.rank, new.score, new.label_chance = rank, score, label_chance
    return grown


@inline
def _step(system: Tables, beam: Beam, parent: int, move: int, label: int) -> Step:
    state, arcs, detours = state_of(beam, parent), beam.items[parent].arcs, beam.items[parent].detours
    head, dependent = arc_of(system, beam.cells, state, move)
    if dependent:
        arcs += _mixed(head, dependent, label)
    if move == EXTRA:
        s2 = follow(beam.cells, item(beam.cells, state, S2), WORD)
        detours += _mixed(s2, follow(beam.cells, state.stack, WORD), 0)
    if move == ROOT and system.swaps:  # the tree is finished, and how it came about matters no more
        detours = 0
    return Step(parent, move, label, arcs, detours, beam.moves[move])


@inline
def _expand(
    system: Tables, scorer: Scorer, beam: Beam, gold: Gold, parent: int, allowed: int, first: int, count: int
) -> int:
    state, cells = state_of(beam, parent), beam.cells
    hidden = hidden_layer(system, scorer, cells, state)
    move_chances(system, scorer, beam, state, hidden, legal_moves(system, cells, state))
    before = beam.items[parent].score + move_score(scorer, hidden, MOVES)
    for move in range(MOVES):
        moved = before + beam.moves[move]
        if not allowed >> move & 1 or not _has_room(beam, first, count, moved):
            continue
        settled = ROOT_LABEL if move > RIGHT else 0
        if len(gold.labels) and not settled:
            settled = gold.labels[arc_of(system, cells, state, move)[1]]
        if settled:
            count = _offer(beam, first, count, _step(system, beam, parent, move, settled), moved, moved, 0.0)
            continue
        low, high = candidate_labels(system, scorer, cells, state, move)
        candidates = scorer.output.candidates[low:high]
        best = _label_chances(scorer, beam, hidden, move, candidates)[1]
        for index in range(len(candidates)):
            chance = beam.labels[move, index]
            # A model that picks the move first ranks it as if its best label were sure, so width 1 is its greedy parse.
            rank = moved + (chance if scorer.output.joint else chance - best)
            if _has_room(beam, first, count, rank):
                step = _step(system, beam, parent, move, signed(candidates[index]))
                count = _offer(beam, first, count, step, rank, moved + chance, chance)
    return count


@kernel
def advance(system: Tables, scorer: Scorer, beam: Beam, gold: Gold, free: int, first: int, end: int) -> int:
    """Follow items `first` to `end` with the next step's, best first. Returns their number: 0 if all had finished.

    Unless `gold` is empty, only moves that leave its arcs within reach are made.
    """
    count, finished = 0, True
    for parent in range(first, end):
        state, it = state_of(beam, parent), beam.items[parent]
        allowed = legal_moves(system, beam.cells, state)
        if allowed:
            finished = False
            if len(gold.heads):
                allowed = compatible_moves(system, gold, beam.cells, state, free + end * MOVE_SPACE, beam.path)
            count = _expand(system, scorer, beam, gold, parent, allowed, end, count)
        elif _has_room(beam, end, count, it.score):  # with swaps, some paths end sooner than others
            wait = Step(parent, signed(NONE), signed(0), it.arcs, it.detours, 0.0)
            count = _offer(beam, end, count, wait, it.score, it.score, 0.0)
    for index in range(end, end + count):
        it = beam.items[index]
        state = state_of(beam, it.parent)
        if it.move != NONE:
            state = apply(system, beam.cells, state, it.move, it.label, free + index * MOVE_SPACE)
        set_state(beam, index, state)
    return 0 if finished else count


class Trees(NamedTuple):
    """The N best trees of some sentences, best first."""

    heads: np.ndarray  # int32 [N, words]
    labels: np.ndarray
    scores: np.ndarray  # float64 [N, sentences]; minus infinity where a sentence has fewer than N trees
    evidence: np.ndarray  # float32 [words, EVIDENCE], for the best tree

    @classmethod
    def empty(cls, count: int, words: int, sentences: int) -> "Trees":
        heads, labels = np.zeros((count, words), np.int32), np.full((count, words), ROOT_LABEL, np.int32)
        return cls(heads, labels, np.full((count, sentences), -np.inf), np.zeros((words, EVIDENCE), np.float32))


@inline
def _read_back(system: Tables, beam: Beam, index: int, trees: Trees, rank: int, offset: int) -> None:
    while beam.items[index].parent != NONE:
        it = beam.items[index]
        index = signed(it.parent)
        if it.move == NONE:
            continue
        state = state_of(beam, index)
        head, dependent = arc_of(system, beam.cells, state, it.move)
        if dependent:
            trees.heads[rank, offset + dependent], trees.labels[rank, offset + dependent] = head, it.label
        if rank == 0:
            if dependent:
                trees.evidence[offset + dependent, 0] = it.move_chance
                trees.evidence[offset + dependent, 1] = it.label_chance
            for which in (S2, S1, B1):
                word = follow(beam.cells, item(beam.cells, state, which), WORD)
                if word:
                    trees.evidence[offset + word, 2] = min(trees.evidence[offset + word, 2], it.move_chance)


@kernel
def search(
    system: Tables, scorer: Scorer, beam: Beam, kept: Gold, tokens: np.ndarray, bounds: np.ndarray, trees: Trees
) -> None:
    """Fill in `trees`. `kept` holds the arcs that they must have, or is empty."""
    for sentence in range(len(bounds) - 1):
        gold = sentence_of(kept, bounds, sentence)
        free = begin(system, beam, tokens[bounds[sentence] : bounds[sentence + 1]])
        first, end = signed(0), signed(1)
        while True:
            count = advance(system, scorer, beam, gold, free, first, end)
            if not count:
                break
            first, end = end, end + count
        for rank in range(min(end - first, len(trees.scores))):
            trees.scores[rank, sentence] = beam.items[first + rank].rank
            _read_back(system, beam, first + rank, trees, rank, bounds[sentence] - 1)
