import random

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from samples import all_trees, gold, is_projective, is_tree, trees

from chenmanning.sentences.heads import lifted
from chenmanning.transitions.oracle import oracle_moves
from chenmanning.transitions.state import most_moves
from chenmanning.transitions.systems import EXTRA, SHIFT, SYSTEMS, tables
from chenmanning.transitions.walk import Configuration

WALKTHROUGHS = [
    ("arc-standard", "0 3 1 5 3", "shift shift shift left shift shift left right right right"),
    ("arc-standard", "2 0 2 2 6 4", "shift shift left shift right shift shift shift left right right right"),
    (
        "arc-standard-buffer",
        "2 3 0 5 3 5 8 6 3",
        "shift left shift left shift shift left shift shift shift left right right right shift right right shift",
    ),
    ("arc-eager", "0 3 1 5 3", "right shift left right shift left right reduce reduce reduce"),
    ("arc-eager-rootless", "2 3 0 3 3", "shift left shift left shift right reduce right reduce"),
]


def replayed(system, heads):
    configuration = Configuration.initial(system, len(heads))
    for move, _ in oracle_moves(tables(system), gold(heads)).tolist():
        configuration = configuration.after(move)
    assert not configuration.legal
    return configuration.heads


def random_walk(system, size, chance):
    configuration = Configuration.initial(system, size)
    yield configuration
    while configuration.legal:
        configuration = configuration.after(chance.choice(configuration.legal))
        yield configuration


@pytest.mark.parametrize(("system", "heads", "moves"), WALKTHROUGHS)
def test_textbook_examples_move_for_move(system, heads, moves):
    path = oracle_moves(tables(system), gold([int(head) for head in heads.split()]))
    assert [SYSTEMS[system].moves[move].name for move in path[:, 0]] == moves.split()


@pytest.mark.parametrize("system", SYSTEMS)
@given(size=st.integers(1, 12), chance=st.integers().map(random.Random))
def test_any_legal_walk_ends_in_a_tree(system, size, chance):
    *steps, last = random_walk(system, size, chance)
    assert is_tree(last.heads) and not last.buffer and len(last.stack) == 1
    assert len(last.arcs) == size - (not SYSTEMS[system].rooted)
    assert system == "swap" or is_projective(last.heads)
    assert len(steps) <= most_moves(size, system == "swap")


@pytest.mark.parametrize("system", SYSTEMS)
@given(heads=trees(16))
def test_oracle_then_replay_returns_the_tree(system, heads):
    if system != "swap":
        heads = lifted(np.array(heads, np.int32)).tolist()
    assert replayed(system, heads) == heads


@pytest.mark.parametrize("system", SYSTEMS)
def test_the_oracle_refuses_exactly_the_trees_that_a_system_cannot_build(system):
    for heads in all_trees(5):
        assert (oracle_moves(tables(system), gold(heads)) is not None) == (system == "swap" or is_projective(heads))


def test_the_lazy_oracle_swaps_less_than_the_eager_one():
    """Nivre's "A hearing is scheduled on the issue today ." takes six swaps eagerly and two lazily."""
    lazy = gold([2, 3, 0, 3, 2, 7, 5, 4, 3])
    eager = lazy._replace(component=np.arange(10, dtype=np.int32))
    assert [(oracle_moves(tables("swap"), g)[:, 0] == EXTRA).sum() for g in (eager, lazy)] == [6, 2]


def test_a_parser_that_always_swaps_still_takes_linear_time():
    configuration, steps = Configuration.initial("swap", 40), 0
    while legal := configuration.legal:
        configuration, steps = configuration.after(next(m for m in (EXTRA, SHIFT, *legal) if m in legal)), steps + 1
    assert steps == most_moves(40, True) < 40 * 39


@pytest.mark.parametrize("system", SYSTEMS)
@given(size=st.integers(1, 14), chance=st.integers().map(random.Random))
def test_positions_follow_their_definition(system, size, chance):
    def at(name, c):
        if "(" not in name:
            items = c.stack[::-1] if name[0] == "s" else c.buffer
        elif (head := at(name[4:-1], c)) is None:
            return None
        else:
            children = sorted(d for h, d, _ in c.arcs if h == head)
            items = [d for d in children if d < head] if name[0] == "l" else [d for d in children[::-1] if d > head]
        number = int(name[2] if "(" in name else name[1])
        return items[number - 1] if len(items) >= number else None

    for configuration in random_walk(system, size, chance):
        assert configuration.positions == {name: at(name, configuration) for name in configuration.positions}


def test_every_system_has_48_features():
    for system in SYSTEMS.values():
        assert (len(set(system.positions.names)), len(set(system.positions.labelled))) == (18, 12)
