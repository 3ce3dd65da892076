"""`Links`: each word's parent and children, made from a sentence's heads once those have been checked.

Words are numbered from 0 here. Nothing recurses, so a tree may be of any depth.
"""

from collections.abc import Iterable
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from chenmanning.errors import InputError
from chenmanning.sentences.columns import EMPTY
from chenmanning.sentences.heads import BAD_HEAD, NO_HEAD, first_tree_error

NO_PARENT = -1  # the parent of a root


class Extents(NamedTuple):
    """For each word, facts about its subtree, which includes the word itself."""

    sizes: list[int]
    firsts: list[int]  # its leftmost word
    lasts: list[int]  # its rightmost word


class Links:
    """The arcs of one or more trees, made from each word's parent. Those must hold no cycle."""

    def __init__(self, parents: list[int]) -> None:
        self.parents = parents
        self.roots: list[int] = []
        self.children: list[list[int]] = [[] for _ in parents]  # each from left to right
        for word, parent in enumerate(parents):
            siblings = self.roots if parent == NO_PARENT else self.children[parent]
            siblings.append(word)

    def ancestors(self, word: int) -> list[int]:
        """Return a word's parent, that word's parent, and so on up to the root."""
        found = []
        while (word := self.parents[word]) != NO_PARENT:
            found.append(word)
        return found

    def subtree(self, word: int) -> list[int]:
        """Return a word and all that descend from it, from left to right."""
        rank = self._ranks[word]
        return sorted(self.preorder[rank : rank + self.extents.sizes[word]])

    def dominates(self, head: int, word: int) -> bool:
        """Return whether `word` is in the subtree of `head`."""
        return 0 <= self._ranks[word] - self._ranks[head] < self.extents.sizes[head]

    def has_gap(self, word: int) -> bool:
        """Return whether other words lie among those of a word's subtree, as they may where arcs cross."""
        sizes, firsts, lasts = self.extents
        return lasts[word] - firsts[word] >= sizes[word]

    @cached_property
    def preorder(self) -> list[int]:
        """The words in an order in which each is followed at once by the rest of its subtree."""
        order = []
        stack = self.roots.copy()
        while stack:
            word = stack.pop()
            order.append(word)
            stack += self.children[word]
        return order

    @cached_property
    def _ranks(self) -> list[int]:
        """Each word's place in `preorder`."""
        ranks = [0] * len(self.parents)
        for rank, word in enumerate(self.preorder):
            ranks[word] = rank
        return ranks

    @cached_property
    def extents(self) -> Extents:
        sizes = [1] * len(self.parents)
        firsts = list(range(len(self.parents)))
        lasts = firsts.copy()
        for word in reversed(self.preorder):
            parent = self.parents[word]
            if parent != NO_PARENT:
                sizes[parent] += sizes[word]
                firsts[parent] = min(firsts[parent], firsts[word])
                lasts[parent] = max(lasts[parent], lasts[word])
        return Extents(sizes, firsts, lasts)


def checked_links(heads: Iterable[Any], where: str) -> Links:
    """Return the links for heads that count from 1, or raise an InputError unless every word leads up to a root."""
    numbers = [head_number(head) for head in heads]
    if NO_HEAD in numbers:
        if set(numbers) == {NO_HEAD}:
            raise InputError(f"{where}: it has no arcs to walk; parse it first")
        word = numbers.index(NO_HEAD) + 1
        raise InputError(f"{where}: word {word} has no head; give it one, or parse with keep_arcs=True")
    if error := first_tree_error(np.array(numbers, object)):
        index, cause = error
        raise InputError(f"{where}: word {index + 1} has {cause}; give it a head that leads to the root")
    return Links([number - 1 for number in numbers])


def head_number(value: Any) -> int:
    """Return an item of a tree's `heads` as an int, or else NO_HEAD or BAD_HEAD.

    It may be text, as in a file, or a float, as in a DataFrame's column that has gaps.
    """
    if type(value) is int:
        return value if value >= 0 else BAD_HEAD
    if is_missing(value):
        return NO_HEAD
    digits = str(value).removesuffix(".0")
    return int(digits) if digits.isdecimal() else BAD_HEAD


def is_missing(value: Any) -> bool:
    """Return whether an item of a tree's column is None, an empty cell, or a DataFrame's mark for a gap."""
    if isinstance(value, str):
        return value in (EMPTY, "")
    return value is None or str(value) in ("nan", "<NA>")
