"""Beam training's examples: right paths against the wrong ones in the beam (Zhou et al. 2015; Andor et al. 2016).

A *contest* ends where the last right path falls off the beam, the early update of Collins & Roark (2004), or at the
end of the sentence. After an early update the search goes on from that path, so the rest of the sentence counts too.
"""

from typing import NamedTuple

import numpy as np

from chenmanning.decoding.beam import Beam, advance, begin, set_state, state_of
from chenmanning.decoding.compiled import Decoder
from chenmanning.decoding.scorer import Scorer
from chenmanning.model.vocabulary import Tokens
from chenmanning.native.jit import inline, kernel, signed
from chenmanning.native.simd import lowest_bit
from chenmanning.training.examples import Examples, describe
from chenmanning.training.targets import Targets
from chenmanning.transitions.dynamic import best_moves
from chenmanning.transitions.moves import MOVE_SPACE, apply, arc_of, legal_moves
from chenmanning.transitions.oracle import NO_GOLD, Gold, run, sentence_of
from chenmanning.transitions.state import ROOT_LABEL, most_moves
from chenmanning.transitions.systems import MOVES, NONE, RIGHT, Tables

PATH, EXAMPLE, MOVE, LABEL = range(4)
STEPS, EXAMPLES, CONTESTS = range(3)
FINISHED = 1 << MOVES


class Contests(NamedTuple):
    """Contest c has room for width + 1 paths, numbered from c * (width + 1). A path with no steps is unused."""

    examples: Examples  # only their features and legal moves are filled in
    steps: np.ndarray  # int64 [steps, 4]: path, example, move and label
    right: np.ndarray  # bool [paths]: it has made no mistake
    counts: np.ndarray  # of steps, examples and contests


class Notes(NamedTuple):
    """What the search knows of each item in the beam."""

    good: np.ndarray  # a bit for each right move from it, and FINISHED; 0 if it has made a mistake
    example: np.ndarray  # its place among the examples, or -1
    spare: np.ndarray


def contests(
    decoder: Decoder, table: Tokens, targets: Targets, chosen: np.ndarray, width: int, dynamic: bool
) -> Contests:
    """Search the chosen sentences, which must be fully annotated.

    With `dynamic`, every path that can still reach the gold tree is right, and not only the static oracle's.
    """
    lengths = np.diff(targets.bounds)[chosen].tolist()
    room = (width + 1) * sum(most_moves(length, decoder.system.swaps) for length in lengths)
    out = Contests(Examples.empty(room), np.empty((room, 4), np.int64), np.zeros(room, bool), np.zeros(3, np.int64))
    beam = decoder.beam(width, np.array([0, max(lengths)]))._replace(merges=dynamic)
    notes = Notes(*np.empty((3, len(beam.items)), np.int32))
    _search(decoder.system, decoder.scorer(table), beam, targets, NO_GOLD, chosen, dynamic, notes, out)
    steps, examples, count = out.counts
    return Contests(out.examples.take(slice(examples)), out.steps[:steps], out.right[: count * (width + 1)], out.counts)


@inline
def _gold_label(system: Tables, beam: Beam, gold: Gold, parent: int, move: int) -> int:
    """0 if any label will do."""
    if move == NONE or move > RIGHT:
        return 0
    return signed(gold.labels[arc_of(system, beam.cells, state_of(beam, parent), move)[1]])


@inline
def _is_right(system: Tables, beam: Beam, gold: Gold, notes: Notes, index: int) -> bool:
    it = beam.items[index]
    if not notes.good[it.parent] & (FINISHED if it.move == NONE else 1 << it.move):
        return False
    label = _gold_label(system, beam, gold, signed(it.parent), signed(it.move))
    return label == 0 or label == it.label


@inline
def _add_contest(system: Tables, beam: Beam, notes: Notes, span: tuple[int, int, int], out: Contests) -> None:
    """Write the paths from one item, `origin`, to the items `first` to `end`."""
    origin, first, end = span
    for index in range(origin, end):
        notes.example[index] = -1
    for last in range(first, end):
        path, index = out.counts[CONTESTS] * (beam.width + 1) + last - first, last
        out.right[path] = notes.good[last] != 0
        while index != origin:
            it = beam.items[index]
            index = signed(it.parent)
            if it.move == NONE:
                continue
            if notes.example[index] < 0:
                notes.example[index] = out.counts[EXAMPLES]
                describe(system, beam.cells, state_of(beam, index), out.examples, out.counts[EXAMPLES])
                out.counts[EXAMPLES] += 1
            step = out.steps[out.counts[STEPS]]
            step[PATH], step[EXAMPLE], step[MOVE], step[LABEL] = path, notes.example[index], it.move, it.label
            out.counts[STEPS] += 1
    out.counts[CONTESTS] += 1


@inline
def _rescue(system: Tables, beam: Beam, gold: Gold, notes: Notes, parent: int, index: int, free: int) -> None:
    """Make item `index` the right step from `parent` that fell off the beam."""
    move = NONE if notes.good[parent] == FINISHED else lowest_bit(signed(notes.good[parent]))
    it, label, state = beam.items[index], _gold_label(system, beam, gold, parent, move), state_of(beam, parent)
    it.parent, it.move, it.label, it.score, it.arcs, it.detours = parent, move, label, 0, 0, 0
    if move != NONE:
        state = apply(system, beam.cells, state, move, max(label, ROOT_LABEL), free + index * MOVE_SPACE)
    set_state(beam, index, state)


@kernel
def _search(
    system: Tables,
    scorer: Scorer,
    beam: Beam,
    targets: Targets,
    no_gold: Gold,
    chosen: np.ndarray,
    dynamic: bool,
    notes: Notes,
    out: Contests,
) -> None:
    bounds = targets.bounds
    for sentence in chosen:
        gold = sentence_of(targets.gold, bounds, sentence)
        free = begin(system, beam, targets.tokens[bounds[sentence] : bounds[sentence + 1]])
        run(system, gold, beam.cells, state_of(beam, 0), free, system.swaps, beam.path)
        origin = first = step = leader = signed(0)
        end, notes.good[0] = signed(1), FINISHED
        while True:
            for index in range(end - 1, first - 1, -1):
                if notes.good[index]:  # so far it says only that the item is right
                    leader, state = index, state_of(beam, index)
                    if legal_moves(system, beam.cells, state) and dynamic:
                        notes.good[index] = best_moves(
                            system, gold, beam.cells, state, free + end * MOVE_SPACE, notes.spare
                        )
                    elif legal_moves(system, beam.cells, state):
                        notes.good[index] = 1 << beam.path[step, 0]
            count = advance(system, scorer, beam, no_gold, free, first, end)
            if not count:
                break
            first, end, step, survivors = end, end + count, step + 1, 0
            for index in range(first, end):
                notes.good[index] = FINISHED * _is_right(system, beam, gold, notes, index)
                survivors += notes.good[index]
            if not survivors:
                _rescue(system, beam, gold, notes, leader, end, free)
                notes.good[end] = FINISHED
                _add_contest(system, beam, notes, (origin, first, end + 1), out)
                origin, first, end = end, end, end + 1
        if first != origin:
            _add_contest(system, beam, notes, (origin, first, end), out)
