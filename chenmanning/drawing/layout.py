"""What every kind of picture needs: the arcs, how high each goes, and which way the text runs."""

import unicodedata
from collections.abc import Sequence
from typing import NamedTuple

from wcwidth import wcswidth


class Arc(NamedTuple):
    head: int
    dependent: int
    label: str
    wrong: bool = False

    @property
    def span(self) -> tuple[int, int]:
        return min(self.head, self.dependent), max(self.head, self.dependent)


class Picture(NamedTuple):
    words: list[str]
    tags: list[str]  # empty strings where there are none
    arcs: list[Arc]
    missed: list[Arc]  # gold arcs that `arcs` lacks

    @property
    def right_to_left(self) -> bool:
        """By the majority of letters that have a direction."""
        kinds = [unicodedata.bidirectional(letter) for word in self.words for letter in word]
        return kinds.count("R") + kinds.count("AL") > kinds.count("L")


def levels(arcs: Sequence[Arc], touching: bool = False) -> dict[Arc, int]:
    """Each arc's height, from 1: above every shorter one that it overlaps. The root's is the highest.

    With `touching`, arcs that only share a word overlap too.
    """
    tops = [0] * (max((max(arc.span) for arc in arcs), default=0) + 1)  # over the gap after each word
    found = {}
    for arc in sorted((arc for arc in arcs if arc.head), key=lambda arc: (arc.span[1] - arc.span[0], arc.span)):
        low, high = arc.span[0], arc.span[1] + touching
        found[arc] = 1 + max(tops[low:high], default=0)
        tops[low:high] = [found[arc]] * (high - low)
    return found | {arc: max(tops) + 1 for arc in arcs if not arc.head}


def printable(text: str) -> str:
    """With control characters, and those that would reorder or break a line, spelled out."""
    unsafe = ("Cc", "Cs", "Zl", "Zp")
    return "".join(
        ascii(c)[1:-1]
        if unicodedata.category(c) in unsafe
        or c in "\ufffe\uffff"
        or "\u202a" <= c <= "\u202e"
        or "\u2066" <= c <= "\u2069"
        else c
        for c in text
    )


def columns(text: str) -> int:
    """How many cells of a terminal a printable text takes."""
    return max(wcswidth(text), 0)


def isolated(text: str) -> str:
    """Right-to-left text, fenced off so that a terminal or browser leaves its neighbours in order."""
    return f"\u2068{text}\u2069" if any(unicodedata.bidirectional(c) in ("R", "AL") for c in text) else text
