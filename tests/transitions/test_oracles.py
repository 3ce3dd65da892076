"""The dynamic oracles and the test for reachable arcs, against a search of every move sequence."""

import itertools
import random

import numpy as np
import pytest
from samples import all_trees, gold, is_projective

from chenmanning.transitions.dynamic import DYNAMIC_SYSTEMS, best_moves, cost
from chenmanning.transitions.oracle import FREE, compatible_moves, oracle_moves
from chenmanning.transitions.state import most_moves
from chenmanning.transitions.systems import SYSTEMS, tables
from chenmanning.transitions.walk import Configuration


def search(system, size):
    """Every (configuration, {move: the trees that can follow it})."""
    found = {}

    def outcomes(c):
        key = (tuple(c.stack), tuple(c.buffer), frozenset(c.arcs))
        if key not in found:
            found[key] = c, {move: outcomes(c.after(move)) for move in c.legal}
        return set().union(*found[key][1].values()) or {tuple(c.heads)}

    outcomes(Configuration.initial(system, size))
    return [(c, {move: np.array(list(trees)) for move, trees in moves.items()}) for c, moves in found.values() if moves]


def fragments(size):
    """Every part of every tree."""
    masks = list(itertools.product((True, False), repeat=size))
    return sorted({tuple(np.where(mask, heads, FREE).tolist()) for heads in all_trees(size) for mask in masks})


def has(trees, part):
    return bool(((trees == part) | (np.array(part) == FREE)).all(1).any())


@pytest.mark.parametrize("system", ["arc-eager", "arc-hybrid"])
@pytest.mark.parametrize("size", range(1, 6))
def test_dynamic_costs_equal_brute_force(system, size):
    states = search(system, size)
    for heads in filter(is_projective, all_trees(size)):
        target = gold(heads)
        for c, moves in states:
            losses = {move: (trees != heads).sum(1).min() for move, trees in moves.items()}
            costs = {move: cost(tables(system), target, c.with_room(1), c.state, move, len(c.cells)) for move in moves}
            assert costs == {move: loss - min(losses.values()) for move, loss in losses.items()}, (
                heads,
                c.stack,
                c.arcs,
            )


@pytest.mark.parametrize("system", DYNAMIC_SYSTEMS)
def test_any_sequence_of_best_moves_builds_the_tree(system):
    chance, room = random.Random(0), most_moves(5, True) + 1
    for heads in (heads for heads in all_trees(5) if system == "swap" or is_projective(heads)):
        c = Configuration.initial(system, 5)
        while c.legal:
            bits = best_moves(
                tables(system), gold(heads), c.with_room(room), c.state, len(c.cells), np.empty(6, np.int32)
            )
            c = c.after(chance.choice([move for move in c.legal if bits >> move & 1]))
        assert tuple(c.heads) == heads


@pytest.mark.parametrize("system", SYSTEMS)
def test_partial_trees_are_refused_only_if_no_tree_has_their_arcs(system):
    buildable = np.array([heads for heads in all_trees(5) if system == "swap" or is_projective(heads)])
    for part in fragments(5):
        assert (oracle_moves(tables(system), gold(part)) is not None) == has(buildable, part), part


@pytest.mark.parametrize("system", SYSTEMS)
def test_compatible_moves_against_brute_force(system):
    """With swap, some compatible moves may be missed. None is ever wrong, and one is always left."""
    states, room = search(system, 4), most_moves(4, True) + 1
    path, start = np.empty((room, 2), np.int32), frozenset()
    by_key = {(tuple(c.stack), tuple(c.buffer), frozenset(c.arcs)): moves for c, moves in states}
    for part in random.Random(0).sample(fragments(4), 250):
        target, agenda, seen = gold(part), [Configuration.initial(system, 4)], {start}
        while agenda and oracle_moves(tables(system), target) is not None:
            c = agenda.pop()
            key = (tuple(c.stack), tuple(c.buffer), frozenset(c.arcs))
            if c.legal and key not in seen:
                seen.add(key)
                bits = compatible_moves(tables(system), target, c.with_room(room), c.state, len(c.cells), path)
                found = {move for move in c.legal if bits >> move & 1}
                truth = {move for move, trees in by_key[key].items() if has(trees, part)}
                assert found and (found <= truth if system == "swap" else found == truth), (part, c.stack, c.arcs)
                agenda += [c.after(move) for move in found]
