"""The transition systems, as data: for each move, when it is legal, the arc that it makes, and what it moves where.

The preconditions are tight enough that every sequence of legal moves ends in a tree with one root.
"""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np

from chenmanning.transitions import features
from chenmanning.transitions.features import Positions

S2, S1, B1 = 0, 1, 2  # the three items that a move can touch
NONE = -1

# A move has the same number in every system. ROOT is `right` from the root: its label is known, so it is a move of
# its own to the network, and only LEFT and RIGHT need a label chosen. EXTRA is `reduce` or `swap`.
LEFT, RIGHT, SHIFT, ROOT, EXTRA = range(5)
MOVES = 5


class Facts(NamedTuple):
    """All that a precondition may ask about a state."""

    s1: bool  # there is an s1, perhaps the root
    s1_word: bool  # and it is not the root
    s1_attached: bool
    s2: bool
    s2_word: bool
    b1: bool
    b2: bool
    one_headless: bool  # only the bottom of the stack lacks a head
    may_swap: bool  # s2 precedes s1 in the sentence, and swaps are left


class Move(NamedTuple):
    name: str
    legal: Callable[[Facts], bool]
    takes: tuple[int, ...]  # off the stack and the buffer
    to_stack: tuple[int, ...] = ()
    to_buffer: int = NONE
    head: int = NONE
    dependent: int = NONE
    new_arc: bool = True  # `reduce` makes none: it hands s2 the finished cell of a dependent that it has already
    headless: int = 0  # added to State.headless
    swaps: int = 0  # added to State.swaps


class System(NamedTuple):
    moves: dict[int, Move]
    positions: Positions
    rooted: bool = True  # the root starts on the stack; otherwise the last word left there is the root


_STANDARD = {
    SHIFT: Move("shift", lambda f: f.b1, (B1,), (B1,)),
    LEFT: Move("left", lambda f: f.s2_word, (S2, S1), (S1,), head=S1, dependent=S2),
    RIGHT: Move("right", lambda f: f.s2_word, (S2, S1), (S2,), head=S2, dependent=S1),
    ROOT: Move("right", lambda f: f.s2 and not f.s2_word and not f.b1, (S2, S1), (S2,), head=S2, dependent=S1),
}
_SWAP = Move("swap", lambda f: f.s2_word and f.may_swap, (S2, S1), (S1,), S2, swaps=-1)
_LEFT_FROM_BUFFER = Move("left", lambda f: f.s1_word and f.b1, (S1, B1), (), B1, head=B1, dependent=S1)

# The last word stays in the buffer until the stack is used up.
_BUFFER = {
    SHIFT: Move("shift", lambda f: f.b2 or (f.b1 and not f.s1), (B1,), (B1,)),
    LEFT: _LEFT_FROM_BUFFER,
    RIGHT: Move("right", lambda f: f.s1_word and f.b1, (S1, B1), (), S1, head=S1, dependent=B1),
    ROOT: Move("right", lambda f: f.s1 and not f.s1_word and f.b1 and not f.b2, (S1, B1), (), S1, S1, B1),
}

# Two rules keep arc-eager from ending in a forest. The last word leaves the buffer only when no other word needs it
# for a head, and the root's one dependent stays on the stack until the buffer is empty.
_EAGER = {
    SHIFT: Move("shift", lambda f: f.b2 or (f.b1 and not f.s1), (B1,), (B1,), headless=1),
    LEFT: _LEFT_FROM_BUFFER._replace(legal=lambda f: f.s1_word and f.b1 and not f.s1_attached, headless=-1),
    RIGHT: Move("right", lambda f: f.s1_word and (f.b2 or (f.b1 and f.one_headless)), (S1, B1), (S1, B1), NONE, S1, B1),
    ROOT: Move("right", lambda f: f.s1 and not f.s1_word and f.b1, (S1, B1), (S1, B1), NONE, S1, B1),
    EXTRA: Move("reduce", lambda f: f.s1_attached and (f.s2_word or not f.b1), (S2, S1), (S2,), NONE, S2, S1, False),
}

SYSTEMS = {
    "arc-standard": System(_STANDARD, features.PAPER),  # Nivre 2004
    "arc-standard-buffer": System(_BUFFER, features.BUFFER),  # Nivre 2008
    "arc-eager": System(_EAGER, features.EAGER),  # Nivre 2003
    "arc-eager-rootless": System(_EAGER, features.EAGER, rooted=False),  # Nivre et al. 2006
    "arc-hybrid": System({**_STANDARD, LEFT: _LEFT_FROM_BUFFER}, features.HYBRID),  # Kuhlmann et al. 2011
    "swap": System({**_STANDARD, EXTRA: _SWAP}, features.PAPER),  # Nivre 2009
}

# The columns of Tables.effects.
POPS, TAKES_B1, PUSH_FIRST, PUSH_SECOND, TO_BUFFER, HEAD, DEPENDENT, NEW_ARC, HEADLESS, SWAPS = range(10)


class Tables(NamedTuple):
    """A system as arrays, which both engines read."""

    legal: np.ndarray  # uint8 [2 ** facts]: bit m is set if move m is legal
    effects: np.ndarray  # int8 [MOVES, 10]
    links: np.ndarray
    label_places: np.ndarray
    rooted: bool
    reduces: bool
    swaps: bool


@cache
def tables(name: str) -> Tables:
    moves, positions, rooted = SYSTEMS[name]
    count = len(Facts._fields)
    cases = [Facts(*[bool(bits >> index & 1) for index in range(count)]) for bits in range(1 << count)]
    legal = [sum(1 << number for number, move in moves.items() if move.legal(facts)) for facts in cases]
    effects = np.zeros((MOVES, 10), np.int8)
    for number, move in moves.items():
        effects[number] = (
            (S1 in move.takes) + (S2 in move.takes),
            B1 in move.takes,
            *(*move.to_stack, NONE, NONE)[:2],
            move.to_buffer,
            move.head,
            move.dependent,
            move.new_arc and move.head != NONE,
            move.headless,
            move.swaps,
        )
    extra = moves[EXTRA].name if EXTRA in moves else ""
    links, places = positions.links(), positions.label_places()
    return Tables(np.array(legal, np.uint8), effects, links, places, rooted, extra == "reduce", extra == "swap")
