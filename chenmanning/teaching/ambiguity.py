"""Spurious ambiguity: the different move sequences that build one tree."""

from collections.abc import Iterator
from typing import NamedTuple

from chenmanning.errors import InputError
from chenmanning.teaching.gold import Target, move_name
from chenmanning.transitions.walk import Configuration
from chenmanning.treebank.sentence import as_tree

MAX_STATES = 30_000
Key = tuple[object, ...]


class Derivations(NamedTuple):
    total: int
    sequences: list[list[str]]  # the first few


def derivations(sentence: object, system: str = "arc-standard", limit: int = 10) -> Derivations:
    """Count the move sequences that build a tree, and list up to `limit` of them.

    Sequences that pass through the same configuration share the count from there on, so billions take no longer.
    """
    tree = as_tree(sentence)
    target = Target(tree, system)
    start = Configuration.initial(system, len(tree))
    graph: dict[Key, list[tuple[str, Key]]] = {}
    counts: dict[Key, int] = {}
    agenda = [(start, False)]
    while agenda:
        configuration, expanded = agenda.pop()
        key = _key(configuration)
        if expanded:
            counts[key] = sum(counts[after] for _, after in graph[key]) if configuration.legal else 1
        elif key not in graph:
            if len(graph) == MAX_STATES:
                raise InputError(
                    f"{tree.where}: over {MAX_STATES:,} configurations lie on the way; try a shorter sentence"
                )
            following = [(name, configuration.after(move)) for move, name in _moves(target, configuration)]
            graph[key] = [(name, _key(after)) for name, after in following]
            agenda += [(configuration, True), *((after, False) for _, after in following)]

    sequences: list[list[str]] = []
    paths: list[tuple[list[str], Key]] = [([], _key(start))]
    while paths and len(sequences) < limit:
        path, key = paths.pop()
        sequences += [] if graph[key] else [path]
        paths += [([*path, name], after) for name, after in reversed(graph[key]) if counts[after]]
    return Derivations(counts[_key(start)], sequences)


def _key(configuration: Configuration) -> Key:
    """All arcs so far are gold, so the words that have one say which they are."""
    return tuple(configuration.stack), tuple(configuration.buffer), frozenset(arc[1] for arc in configuration.arcs)


def _moves(target: Target, configuration: Configuration) -> Iterator[tuple[int, str]]:
    # The oracle's look-ahead is exact for the projective systems. With swap, every move that loses no arc is tried.
    swaps = target.system == "swap"
    for move in sorted(
        configuration.legal if swaps else target.right_moves(configuration), key=lambda m: not configuration.arc(m)
    ):
        label = ""
        if arc := configuration.arc(move):
            lacking = target.heads.count(arc[1]) - sum(head == arc[1] for head, _, _ in configuration.arcs)
            if target.heads[arc[1] - 1] != arc[0] or (swaps and lacking):
                continue
            label = target.labels[arc[1] - 1]
        yield move, move_name(target.system, move, label)
