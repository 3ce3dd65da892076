"""Training examples: configurations, each with the moves that are right in it."""

from typing import NamedTuple

import numpy as np

from chenmanning.decoding.beam import Beam, move_chances
from chenmanning.decoding.compiled import Decoder, longest
from chenmanning.decoding.scorer import Scorer, best_label, hidden_layer
from chenmanning.model.vocabulary import Tokens
from chenmanning.native.jit import inline, kernel
from chenmanning.training.targets import Targets
from chenmanning.transitions.dynamic import best_moves
from chenmanning.transitions.features import FEATURES, extract
from chenmanning.transitions.moves import MOVE_SPACE, apply, arc_of, legal_moves
from chenmanning.transitions.oracle import Gold, compatible_moves, run, sentence_of
from chenmanning.transitions.state import ROOT_LABEL, State, most_moves, new_cells, start
from chenmanning.transitions.systems import EXTRA, MOVES, RIGHT, Tables


class Examples(NamedTuple):
    features: np.ndarray  # uint32 [n, 30]
    legal: np.ndarray  # uint8 [n], a bit for each move
    good: np.ndarray  # uint8 [n], likewise
    labels: np.ndarray  # int32 [n, 2]: the label that `left` and `right` should have, or 0 for no opinion

    @classmethod
    def empty(cls, count: int) -> "Examples":
        masks = np.empty((2, count), np.uint8)
        return cls(np.empty((count, FEATURES), np.uint32), masks[0], masks[1], np.empty((count, 2), np.int32))

    def take(self, chosen: np.ndarray | slice) -> "Examples":
        return Examples(*(array[chosen] for array in self))


@inline
def describe(system: Tables, cells: np.ndarray, state: State, out: Examples, at: int) -> None:
    extract(system.links, system.label_places, cells, state, out.features[at])
    out.legal[at] = legal_moves(system, cells, state)


@inline
def record(system: Tables, gold: Gold, cells: np.ndarray, state: State, good: int, out: Examples, at: int) -> bool:
    """Write an example. Returns whether it has anything to teach."""
    describe(system, cells, state, out, at)
    out.good[at] = good
    for move in range(2):
        head, dependent = arc_of(system, cells, state, move)
        out.labels[at, move] = gold.labels[dependent] if good >> move & 1 and gold.heads[dependent] == head else 0
    return out.legal[at] != good or out.labels[at, 0] != 0 or out.labels[at, 1] != 0


@inline
def _plain_moves(system: Tables, gold: Gold, cells: np.ndarray, state: State, free: int, path: np.ndarray) -> int:
    """The moves that suit a partial tree, without needless swaps. Nearly any swap can be made up for later."""
    moves = compatible_moves(system, gold, cells, state, free, path)
    return moves & ~(1 << EXTRA) if system.swaps and moves != 1 << EXTRA else moves


def oracle_examples(system: Tables, targets: Targets) -> Examples:
    """The configurations on the static oracle's path through each sentence."""
    words = longest(targets.bounds)
    moves, out = most_moves(words, system.swaps), Examples.empty(int(targets.steps.sum()))
    paths = np.empty((2, moves, 2), np.int32)
    return out.take(slice(_follow_oracle(system, targets, new_cells(words, moves + 1), paths[0], paths[1], out)))


@kernel
def _follow_oracle(
    system: Tables, targets: Targets, cells: np.ndarray, path: np.ndarray, spare: np.ndarray, out: Examples
) -> int:
    count, bounds = 0, targets.bounds
    for sentence in range(len(bounds) - 1):
        gold = sentence_of(targets.gold, bounds, sentence)
        state, free = start(cells, targets.tokens[bounds[sentence] : bounds[sentence + 1]], system.rooted)
        for step in range(run(system, gold, cells, state, free, system.swaps, path)):
            move, label = path[step, 0], max(path[step, 1], ROOT_LABEL)
            good = _plain_moves(system, gold, cells, state, free, spare) if targets.partial[sentence] else 1 << move
            count += record(system, gold, cells, state, good, out, count)
            state = apply(system, cells, state, move, label, free)
            free += MOVE_SPACE
    return count


def explored_examples(
    decoder: Decoder, table: Tokens, targets: Targets, temperature: float, random: np.random.Generator
) -> Examples:
    """The configurations on the model's own path through each sentence.

    With a `temperature`, the model samples its moves, mistakes included, and the dynamic oracle says which were best
    (Goldberg & Nivre 2013; Ballesteros et al. 2016). In a partly annotated sentence, it takes the move that it likes
    best of those that keep the given arcs. Other sentences follow the static oracle.
    """
    system, bounds = decoder.system, targets.bounds
    out = Examples.empty(most_moves(int(bounds[-1]), system.swaps) + most_moves(0, system.swaps) * len(bounds))
    noise = temperature * random.gumbel(size=(min(len(out.legal), 1 << 16), MOVES))
    beam, spare = decoder.beam(1, bounds), np.empty(longest(bounds) + 1, np.int32)
    count = _explore(system, decoder.scorer(table), beam, targets, temperature > 0, noise, beam.path.copy(), spare, out)
    return out.take(slice(count))


@kernel
def _explore(
    system: Tables,
    scorer: Scorer,
    beam: Beam,
    targets: Targets,
    dynamic: bool,
    noise: np.ndarray,
    path: np.ndarray,
    spare: np.ndarray,
    out: Examples,
) -> int:
    count, cells, bounds = 0, beam.cells, targets.bounds
    for sentence in range(len(bounds) - 1):
        gold, partial = sentence_of(targets.gold, bounds, sentence), targets.partial[sentence]
        state, free = start(cells, targets.tokens[bounds[sentence] : bounds[sentence + 1]], system.rooted)
        step = 0
        run(system, gold, cells, state, free, system.swaps, path)
        while True:
            legal = legal_moves(system, cells, state)
            if not legal:
                break
            if partial:
                good = allowed = _plain_moves(system, gold, cells, state, free, beam.path)
            elif dynamic:
                good, allowed = best_moves(system, gold, cells, state, free, spare), legal
            else:
                good = allowed = 1 << path[step, 0]
            hidden = hidden_layer(system, scorer, cells, state)
            move_chances(system, scorer, beam, state, hidden, legal)
            best, best_score = -1, 0.0
            for move in range(MOVES):
                score = beam.moves[move] + noise[(count + step) % len(noise), move]
                if allowed >> move & 1 and (best < 0 or score > best_score):
                    best, best_score = move, score
            label = best_label(system, scorer, cells, state, hidden, best)[0] if best <= RIGHT else ROOT_LABEL
            count += record(system, gold, cells, state, good, out, count)
            state = apply(system, cells, state, best, label, free)
            free, step = free + MOVE_SPACE, step + 1
    return count
