"""What every kind of picture needs: the words, the arcs, and how high each arc goes."""

from collections.abc import Sequence
from typing import NamedTuple

from chenmanning.drawing.characters import runs_right_to_left


class Arc(NamedTuple):
    """Words are numbered from 1, and the root is 0."""

    head: int
    dependent: int
    label: str
    wrong: bool = False  # it differs from the gold arc

    @property
    def from_root(self) -> bool:
        return self.head == 0

    @property
    def first(self) -> int:
        """The end that comes first in the sentence."""
        return min(self.head, self.dependent)

    @property
    def last(self) -> int:
        return max(self.head, self.dependent)

    @property
    def caption(self) -> str:
        """What is written on the arc. The root's arc has no head to point from, so it always says what it is."""
        if self.from_root and not self.label:
            return "root"
        return self.label


class Picture(NamedTuple):
    """What is to be drawn. All its strings are printable."""

    words: list[str]
    tags: list[str]  # empty strings where there are none
    arcs: list[Arc]
    missed: list[Arc]  # gold arcs that `arcs` lacks

    @property
    def right_to_left(self) -> bool:
        return runs_right_to_left("".join(self.words))


def levels(arcs: Sequence[Arc], touching: bool = False) -> dict[Arc, int]:
    """Each arc's level, from 1: above every shorter one that it overlaps. The root's is the highest.

    With `touching`, arcs that only share a word overlap too.
    """
    last_word = max((arc.last for arc in arcs), default=0)
    skyline = [0] * (last_word + 1)  # the highest level so far over the gap after each word

    between_words = [arc for arc in arcs if not arc.from_root]
    shortest_first = sorted(between_words, key=lambda arc: (arc.last - arc.first, arc.first))
    level_of = {}
    for arc in shortest_first:
        end = arc.last + 1 if touching else arc.last
        gaps = range(arc.first, end)
        level_of[arc] = 1 + max(skyline[gap] for gap in gaps)
        for gap in gaps:
            skyline[gap] = level_of[arc]

    for arc in arcs:
        if arc.from_root:
            level_of[arc] = max(skyline) + 1
    return level_of
