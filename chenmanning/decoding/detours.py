"""How much doubt there is about each arc of a finished parse, from the moves that it nearly made.

Wherever the parse was unsure, each likely other move starts a *detour*: greedy steps, until the stack and buffer are
those of the parse again. A detour's weight is its probability against the parse's over the same steps, and each arc
that it makes differently is doubted by that much.

A beam of whole trees spends its places on combinations of a sentence's few closest calls. Detours look at every call,
however long the sentence, and cost about as much as a second greedy parse.
"""

import math
from typing import NamedTuple

import numpy as np

from chenmanning.decoding.beam import SPARE_STEPS, SPARE_WIDTH, Beam, state_of, step
from chenmanning.decoding.scorer import Scorer
from chenmanning.native.jit import inline, kernel, signed
from chenmanning.transitions.moves import arc_of
from chenmanning.transitions.oracle import Gold
from chenmanning.transitions.state import NEXT, WORD, State, follow
from chenmanning.transitions.systems import NONE, Tables

MARGIN = 5.0  # a detour starts only from a step whose log-probability is within this much of the parse's
TEMPERATURE = 2.0  # weights are flattened, since the network is too sure of its best
_SURE = math.log1p(-math.exp(-MARGIN))  # a step this probable leaves no other within the margin


class Tree(NamedTuple):
    """One sentence's parse, by word."""

    heads: np.ndarray
    labels: np.ndarray
    doubts: np.ndarray


@inline
def _link_forwards(beam: Beam, last: int) -> int:
    """Give each item on the way to `last` its `following` one. Returns the first."""
    following = NONE
    index = last
    while index != NONE:
        beam.items[index].following = following
        following = index
        index = signed(beam.items[index].parent)
    return following


@inline
def _have_met(cells: np.ndarray, ours: State, theirs: State) -> bool:
    """Whether two states have the same b1, and the same words in the top three places of the stack."""
    same = follow(cells, ours.buffer, WORD) == follow(cells, theirs.buffer, WORD)
    our_cell = ours.stack
    their_cell = theirs.stack
    for _ in range(3):
        same &= follow(cells, our_cell, WORD) == follow(cells, their_cell, WORD)
        our_cell = follow(cells, our_cell, NEXT)
        their_cell = follow(cells, their_cell, NEXT)
    return same


@inline
def _doubt_other_arcs(system: Tables, beam: Beam, last: int, fork: int, weight: float, tree: Tree) -> None:
    """Those that the items from `fork` to `last` made, and that the tree does not have."""
    index = last
    while index != fork:
        made = beam.items[index]
        index = signed(made.parent)
        head, dependent = arc_of(system, beam.cells, state_of(beam, index), made.move)
        if dependent and (tree.heads[dependent - 1] != head or tree.labels[dependent - 1] != made.label):
            tree.doubts[dependent - 1] += weight


@kernel
def _advance(system: Tables, scorer: Scorer, beam: Beam, gold: Gold, free: int, index: int, width: int) -> int:
    """Follow one item with its best successors."""
    return step(system, scorer, beam, gold, free, first=index, end=index + 1, width=width)


@inline
def _follow_detour(
    system: Tables, scorer: Scorer, beam: Beam, gold: Gold, free: int, detour: int, parse: int
) -> tuple[int, int]:
    """Go on greedily from item `detour`, and along the parse from its item of the same step. Returns their ends."""
    for _ in range(SPARE_STEPS - 1):
        following = signed(beam.items[parse].following)
        if following == NONE or _have_met(beam.cells, state_of(beam, detour), state_of(beam, parse)):
            break
        if not _advance(system, scorer, beam, gold, free, index=detour, width=1):
            break
        detour += 1
        parse = following
    return detour, parse


@kernel
def add_doubts(
    system: Tables, scorer: Scorer, beam: Beam, gold: Gold, free: int, last: int, spare: int, tree: Tree
) -> None:
    """For the parse that ends in item `last`. Items from `spare` on are unused."""
    items = beam.items
    fork = spare  # a copy of the item that detours start from, followed by its successors
    detour = fork + 1 + SPARE_WIDTH
    taken = _link_forwards(beam, last)
    while items[taken].following != NONE:
        items[fork] = items[taken]
        taken = signed(items[taken].following)
        if items[taken].move_log_probability + items[taken].label_log_probability >= _SURE:
            continue
        successors = _advance(system, scorer, beam, gold, free, index=fork, width=SPARE_WIDTH)
        for other in items[fork + 1 : fork + 1 + successors]:
            is_taken = other.move == items[taken].move and other.label == items[taken].label
            if is_taken or other.score < items[taken].score - MARGIN:
                continue
            items[detour] = other
            its_end, parse_end = _follow_detour(system, scorer, beam, gold, free, detour=detour, parse=taken)
            advantage = min(items[its_end].score - items[parse_end].score, MARGIN)
            weight = math.exp(advantage / TEMPERATURE)
            _doubt_other_arcs(system, beam, last=its_end, fork=fork, weight=weight, tree=tree)
