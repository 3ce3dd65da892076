"""The 48 features of Chen & Manning (2014): the words and tags at 18 positions, and the labels at 12 of them.

s1 is the top of the stack and b1 the front of the buffer. lcN(x) is the Nth leftmost of x's left children, and rcN(x)
mirrors it. Every position but s1 and b1 is one link away from an earlier one, so a set of positions is a table.
"""

from typing import NamedTuple

import numpy as np

from chenmanning.native.jit import inline
from chenmanning.transitions.state import LABEL, LC1, LC2, NEXT, RC1, RC2, TOKEN, State, follow

POSITIONS, LABELLED = 18, 12
FEATURES = POSITIONS + LABELLED  # a token stands for both the word and the tag at its position
AT_S1, AT_B1 = 0, 3
_TOPS = ("s1", "s2", "s3", "b1", "b2", "b3")
_LINKS = {"lc1": LC1, "lc2": LC2, "rc1": RC1, "rc2": RC2}


class Positions(NamedTuple):
    names: tuple[str, ...]  # 18, starting with _TOPS
    labelled: tuple[str, ...]  # 12 of them

    def links(self) -> np.ndarray:
        """uint8 [16, 3]: a position, the position that it is reached from, and the link to follow."""
        rows = []
        for index, name in enumerate(self.names):
            if "(" in name:
                rows.append((index, self.names.index(name[4:-1]), _LINKS[name[:3]]))
            elif index not in (AT_S1, AT_B1):
                rows.append((index, self.names.index(f"{name[0]}{int(name[1]) - 1}"), NEXT))
        return np.array(rows, np.uint8)

    def label_places(self) -> np.ndarray:
        return np.array([self.names.index(name) for name in self.labelled], np.uint8)


def _children(of: str) -> tuple[str, ...]:
    return (f"lc1({of})", f"rc1({of})", f"lc2({of})", f"rc2({of})", f"lc1(lc1({of}))", f"rc1(rc1({of}))")


def _with_labels(*children: str) -> Positions:
    return Positions(_TOPS + children, children)


# Each system looks at the children of the words that its arcs join. A word in the buffer has right children only in
# arc-standard-buffer. In arc-eager, s1 and s2 may have heads already, so their own labels count.
_B1_LEFT = ("lc1(b1)", "lc2(b1)", "lc1(lc1(b1))")
PAPER = _with_labels(*_children("s1"), *_children("s2"))
BUFFER = _with_labels(*_children("b1"), *_children("s1"))
HYBRID = _with_labels(*_children("s1"), *_B1_LEFT, "lc1(s2)", "rc1(s2)", "lc2(s2)")
EAGER = Positions((*_TOPS, *_children("s1"), *_B1_LEFT, "lc1(s2)", "rc2(s2)", "b4"),
                  ("s1", "s2", *_children("s1"), *_B1_LEFT, "lc1(s2)"))  # fmt: skip


@inline
def locate(links: np.ndarray, cells: np.ndarray, state: State, found: np.ndarray) -> None:
    """Fill `found` [18] with the cell at each position."""
    found[AT_S1], found[AT_B1] = state.stack, state.buffer
    for row in range(POSITIONS - 2):
        found[links[row, 0]] = follow(cells, found[links[row, 1]], links[row, 2])


@inline
def extract(links: np.ndarray, label_places: np.ndarray, cells: np.ndarray, state: State, features: np.ndarray) -> None:
    """Fill `features` [30] with 18 tokens, then 12 labels. An empty position gives 0."""
    locate(links, cells, state, features)
    for index in range(LABELLED):
        features[POSITIONS + index] = follow(cells, features[label_places[index]], LABEL)
    for index in range(POSITIONS):
        features[index] = follow(cells, features[index], TOKEN)
