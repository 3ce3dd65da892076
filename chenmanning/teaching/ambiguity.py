"""Spurious ambiguity: the different move sequences that build one tree.

The sequences are the paths through a graph of configurations. Those that pass through the same configuration share
the count from there on, so billions take no longer to count than a few.
"""

from typing import NamedTuple

from chenmanning.errors import InputError
from chenmanning.formats.objects import as_tree
from chenmanning.teaching.gold import GoldTree
from chenmanning.transitions.walk import Configuration

MAX_STATES = 30_000


class Derivations(NamedTuple):
    total: int
    sequences: list[list[str]]  # the first few


class _Node(NamedTuple):
    """What tells one configuration from another. All arcs so far are gold, so their dependents say which they are."""

    stack: tuple[int, ...]
    buffer: tuple[int, ...]
    attached: frozenset[int]

    @classmethod
    def of(cls, configuration: Configuration) -> "_Node":
        attached = frozenset(dependent for _, dependent, _ in configuration.arcs)
        return cls(tuple(configuration.stack), tuple(configuration.buffer), attached)


class _Edge(NamedTuple):
    move: str
    target: _Node


class _Graph(NamedTuple):
    start: _Node
    edges: dict[_Node, list[_Edge]]
    path_counts: dict[_Node, int]  # how many sequences finish the tree from each node


def derivations(sentence: object, system: str = "arc-standard", limit: int = 10) -> Derivations:
    """Count the sequences of moves that build a tree.

    Args:
        sentence: one that has heads.
        system: the transition system.
        limit: the most sequences to list.

    Returns:
        Their `total`, and the first `sequences`.

    Examples:
        >>> tree = chenmanning.Tree(["she", "reads", "books"], heads=[2, 0, 2])
        >>> chenmanning.derivations(tree).total
        2
    """
    tree = as_tree(sentence)
    graph = _explore(GoldTree(tree, system), tree.where)
    return Derivations(total=graph.path_counts[graph.start], sequences=_first_paths(graph, limit))


def _explore(gold: GoldTree, where: str) -> _Graph:
    """Depth first. A configuration is met twice: to find what follows it, and when all of that has been counted."""
    start = Configuration.initial(gold.system, len(gold.heads))
    edges: dict[_Node, list[_Edge]] = {}
    path_counts: dict[_Node, int] = {}
    agenda = [(start, False)]
    while agenda:
        configuration, ready_to_count = agenda.pop()
        node = _Node.of(configuration)
        if ready_to_count:
            if configuration.legal:
                path_counts[node] = sum(path_counts[edge.target] for edge in edges[node])
            else:
                path_counts[node] = 1  # the parse is over
        elif node not in edges:
            if len(edges) == MAX_STATES:
                raise InputError(f"{where}: over {MAX_STATES:,} configurations lie on the way; try a shorter sentence")
            agenda.append((configuration, True))
            edges[node] = []
            for move in _promising_moves(gold, configuration):
                after = configuration.after(move)
                edges[node].append(_Edge(gold.move_name(configuration, move), _Node.of(after)))
                agenda.append((after, False))
    return _Graph(_Node.of(start), edges, path_counts)


def _promising_moves(gold: GoldTree, configuration: Configuration) -> list[int]:
    """The moves that may lead to the gold tree, with those that make an arc first."""
    # The oracle's look-ahead is exact for the projective systems. With swap, every move that loses no arc is tried.
    candidates = configuration.legal if gold.system == "swap" else gold.right_moves(configuration)
    with_arc = []
    without_arc = []
    for move in candidates:
        arc = configuration.arc(move)
        if arc is None:
            without_arc.append(move)
            continue
        head, dependent = arc
        if head != gold.head_of(dependent):
            continue
        if gold.system == "swap" and not _has_all_children(gold, configuration, dependent):
            continue  # the arc would take the dependent off the stack too soon
        with_arc.append(move)
    return with_arc + without_arc


def _has_all_children(gold: GoldTree, configuration: Configuration, word: int) -> bool:
    heads_so_far = [head for head, _, _ in configuration.arcs]
    return heads_so_far.count(word) == gold.heads.count(word)


def _first_paths(graph: _Graph, limit: int) -> list[list[str]]:
    sequences: list[list[str]] = []
    agenda: list[tuple[list[str], _Node]] = [([], graph.start)]
    while agenda and len(sequences) < limit:
        moves, node = agenda.pop()
        if not graph.edges[node]:
            sequences.append(moves)
        for edge in reversed(graph.edges[node]):  # so that the first edge is popped first
            if graph.path_counts[edge.target] > 0:
                agenda.append(([*moves, edge.move], edge.target))
    return sequences
