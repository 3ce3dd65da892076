"""A given tree as a transition system sees it, and the names of moves."""

import logging

import numpy as np

from chenmanning.errors import InputError, UsageError, suggestion
from chenmanning.sentences.heads import crossing, flaw, lifted, with_one_root
from chenmanning.transitions.oracle import FREE, Gold, compatible_moves, oracle_moves
from chenmanning.transitions.state import most_moves
from chenmanning.transitions.systems import SYSTEMS, tables
from chenmanning.transitions.walk import Configuration
from chenmanning.treebank.sentence import Tree, as_tree, given_arcs

log = logging.getLogger(__name__)
MAX_WORDS = 1000  # a trace lists the buffer at every step, so its size is quadratic


def check(system: str, tree: Tree | None = None) -> None:
    if system not in SYSTEMS:
        raise UsageError(f"unknown system {system!r}; {suggestion(system, SYSTEMS)}")
    if tree is not None and not 1 <= len(tree) <= MAX_WORDS:
        raise InputError(f"{tree.where}: the sentence has {len(tree):,} words; give one of 1 to {MAX_WORDS:,}")


def has_heads(tree: Tree) -> bool:
    return any(head is not None for head in tree.heads or ())


def lacks_heads(sentence: object) -> bool:
    """For any form of sentence."""
    return isinstance(sentence, str) or not has_heads(as_tree(sentence))


class Target:
    """A complete tree, changed with a warning if `system` cannot build it as it is."""

    def __init__(self, tree: Tree, system: str) -> None:
        check(system, tree)
        heads, labels = given_arcs([tree])
        if FREE in heads:
            raise InputError(f"{tree.where}: word {int(np.argmax(heads == FREE)) + 1} has no head; give every word one")
        if problem := flaw(heads):
            raise InputError(
                f"{tree.where}: the sentence has {problem[1]}, at word {problem[0] + 1}; correct its heads"
            )
        if (heads == 0).sum() > 1:
            log.warning(f"{tree.where}: the sentence has several roots; the first becomes the head of the others")
            heads = with_one_root(heads)
        if system != "swap" and crossing(heads).any():
            log.warning(f"{tree.where}: {system} cannot build crossing arcs, so they are lifted; the system swap can")
            heads = lifted(heads)
        self.system, self.heads = system, heads.tolist()
        self.labels = ["" if label == "_" else label for label in labels]
        self._gold = Gold.of(heads, np.zeros_like(heads))
        path = oracle_moves(tables(system), self._gold)
        if path is None:
            raise InputError(f"{tree.where}: the tree needs more swaps than are allowed; split the sentence")
        self.moves: list[int] = path[:, 0].tolist()

    def labelled_moves(self) -> list[tuple[Configuration, int, str]]:
        """The oracle's moves, each with the configuration before it and its label."""
        configuration, steps = Configuration.initial(self.system, len(self.heads)), []
        for move in self.moves:
            arc = configuration.arc(move)
            steps.append((configuration, move, self.labels[arc[1] - 1] if arc else ""))
            configuration = configuration.after(move)
        return steps

    def right_moves(self, configuration: Configuration) -> list[int]:
        """The moves after which the oracle can still finish the tree."""
        room = most_moves(len(self.heads), self.system == "swap") + 1
        space = (
            configuration.with_room(room),
            configuration.state,
            len(configuration.cells),
            np.empty((room, 2), np.int32),
        )
        bits = compatible_moves(tables(self.system), self._gold, *space)
        return [move for move in configuration.legal if bits >> move & 1]


def move_name(system: str, move: int, label: str = "") -> str:
    """Such as `shift`, `left` or `right:obj`."""
    return SYSTEMS[system].moves[move].name + (f":{label}" if label not in ("", "_") else "")
