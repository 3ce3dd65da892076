"""Beam training's examples: the gold path against the paths in the beam (Zhou et al. 2015; Andor et al. 2016).

A *contest* ends where the gold path falls off the beam, the early update of Collins & Roark (2004), or at the end of
the sentence. After an early update the search goes on from the gold state, so the rest of the sentence counts too.
"""

from typing import NamedTuple

import numpy as np

from chenmanning.decoding.beam import Beam, advance, begin, set_state, state_of
from chenmanning.decoding.compiled import Decoder
from chenmanning.decoding.scorer import Scorer
from chenmanning.model.vocabulary import Tokens
from chenmanning.native.jit import inline, kernel, signed
from chenmanning.training.examples import Examples, record
from chenmanning.training.targets import Targets
from chenmanning.transitions.moves import MOVE_SPACE, apply
from chenmanning.transitions.oracle import NO_GOLD, Gold, run, sentence_of
from chenmanning.transitions.state import ROOT_LABEL, most_moves
from chenmanning.transitions.systems import NONE, RIGHT, Tables

PATH, EXAMPLE, MOVE, LABEL = range(4)
STEPS, EXAMPLES, CONTESTS = range(3)


class Contests(NamedTuple):
    """Contest c has width + 1 paths, numbered from c * (width + 1): the gold one first. Some may be unused."""

    examples: Examples
    steps: np.ndarray  # int64 [steps, 4]: path, example, move and label
    counts: np.ndarray  # of steps, examples and contests


def contests(decoder: Decoder, table: Tokens, targets: Targets, chosen: np.ndarray, width: int) -> Contests:
    """Search the chosen sentences, which must be fully annotated."""
    lengths = np.diff(targets.bounds)[chosen].tolist()
    room = (width + 1) * sum(most_moves(length, decoder.system.swaps) for length in lengths)
    out = Contests(Examples.empty(room), np.empty((room, 4), np.int64), np.zeros(3, np.int64))
    beam = decoder.beam(width, np.array([0, max(lengths)]), merges=False)
    numbers = np.empty(len(beam.items), np.int64)
    _search(decoder.system, decoder.scorer(table), beam, targets, NO_GOLD, chosen, numbers, out)
    return Contests(out.examples.take(slice(out.counts[EXAMPLES])), out.steps[: out.counts[STEPS]], out.counts)


@inline
def _add_path(
    system: Tables, beam: Beam, gold: Gold, index: int, origin: int, path: int, numbers: np.ndarray, out: Contests
) -> None:
    """Write the steps from item `origin` to item `index`. `numbers` holds the example of each item that has one."""
    while index != origin:
        it = beam.items[index]
        index = signed(it.parent)
        if it.move == NONE:
            continue
        if numbers[index] < 0:  # the gold path is written first, so its examples name the gold move
            numbers[index] = out.counts[EXAMPLES]
            good = 1 << it.move if path % (beam.width + 1) == 0 else 0
            record(system, gold, beam.cells, state_of(beam, index), good, out.examples, numbers[index])
            out.counts[EXAMPLES] += 1
        step = out.steps[out.counts[STEPS]]
        step[PATH], step[EXAMPLE], step[MOVE], step[LABEL] = path, numbers[index], it.move, it.label
        out.counts[STEPS] += 1


@kernel
def _search(
    system: Tables,
    scorer: Scorer,
    beam: Beam,
    targets: Targets,
    no_gold: Gold,
    chosen: np.ndarray,
    numbers: np.ndarray,
    out: Contests,
) -> None:
    items, bounds = beam.items, targets.bounds
    for sentence in chosen:
        gold = sentence_of(targets.gold, bounds, sentence)
        free = begin(system, beam, targets.tokens[bounds[sentence] : bounds[sentence + 1]])
        length = run(system, gold, beam.cells, state_of(beam, 0), free, system.swaps, beam.path)
        origin = golden = first = step = signed(0)
        end = signed(1)
        while True:
            count = advance(system, scorer, beam, no_gold, free, first, end)
            fell = False
            if count:
                move, label = (beam.path[step, 0], beam.path[step, 1]) if step < length else (NONE, 0)
                first, end, step, parent = end, end + count, step + 1, golden
                for index in range(end - 1, first - 1, -1):
                    it = items[index]
                    if it.parent == parent and it.move == move and (it.label == label or not label or move > RIGHT):
                        golden = index
                fell = golden == parent
                if not fell:
                    continue
                golden, state = end, state_of(beam, parent)
                items[golden].parent, items[golden].move, items[golden].label = parent, move, label
                items[golden].score = 0
                if move != NONE:
                    state = apply(system, beam.cells, state, move, max(label, ROOT_LABEL), free + golden * MOVE_SPACE)
                set_state(beam, golden, state)
            if golden != origin:
                for index in range(origin, end):
                    numbers[index] = -1
                path = out.counts[CONTESTS] * (beam.width + 1)
                out.counts[CONTESTS] += 1
                _add_path(system, beam, gold, golden, origin, path, numbers, out)
                for index in range(first, end):
                    if index != golden:
                        _add_path(system, beam, gold, index, origin, path + 1 + index - first, numbers, out)
            if not fell:
                break
            origin, first, end = golden, golden, golden + 1
