"""The static oracle: the next move towards a given tree.

The tree may be partial. A word whose head is FREE accepts any, and the oracle attaches it as soon as it can. Running
the oracle to the end therefore tells whether a state can still reach some tree that has all the given arcs.
"""

from typing import NamedTuple

import numpy as np

from chenmanning.native.jit import inline, kernel
from chenmanning.sentences.heads import NO_HEAD, crossing, projective_order
from chenmanning.transitions.moves import MOVE_SPACE, apply, arc_of, legal_moves
from chenmanning.transitions.state import (
    LABEL,
    NEXT,
    NULL,
    ROOT_LABEL,
    WORD,
    State,
    follow,
    most_moves,
    new_cells,
    start,
)
from chenmanning.transitions.systems import EXTRA, LEFT, RIGHT, ROOT, SHIFT, Tables

FREE = NO_HEAD
STUCK = -1


class Gold(NamedTuple):
    """int32 arrays indexed by word, with the root at 0: one sentence's, or several sentences' end to end."""

    heads: np.ndarray
    labels: np.ndarray  # 0 where any label will do
    order: np.ndarray  # the projective order, which `swap` sorts the words into
    component: np.ndarray  # words share a number if they can be joined without a swap
    pending: np.ndarray  # working space: how many dependents each word still lacks

    @classmethod
    def of(cls, heads: np.ndarray, labels: np.ndarray) -> "Gold":
        """From one sentence's heads, which have no flaw and at most one root."""
        arrays = np.zeros((5, len(heads) + 1), np.int32)
        arrays[0, 0], arrays[0, 1:], arrays[1, 1:] = FREE, heads, labels
        arrays[2] = arrays[3] = np.arange(len(heads) + 1)
        if crossing(heads).any():
            top = 1 + int(np.argmax(heads == (0 if 0 in heads else FREE)))
            whole = np.where(heads == FREE, top, heads)
            whole[top - 1] = 0
            arrays[2] = projective_order(whole)
            if FREE not in heads:
                arrays[3] = _components(arrays[0].tolist())
        return cls(*arrays)

    @classmethod
    def joined(cls, sentences: list["Gold"]) -> "Gold":
        return cls(*map(np.concatenate, zip(*sentences, strict=True)))


NO_GOLD = Gold(*np.zeros((5, 0), np.int32))


def _components(heads: list[int]) -> list[int]:
    """The maximal projective components (Nivre, Kuhlmann & Hall 2009): what arc-standard builds before it is stuck."""
    pending = np.bincount(heads[1:], minlength=len(heads)).tolist()
    stack: list[int] = []
    joined = []
    for word in range(1, len(heads)):
        stack.append(word)
        while len(stack) > 1:
            ready = [
                at for at, other in ((-2, -1), (-1, -2)) if heads[stack[at]] == stack[other] and not pending[stack[at]]
            ]
            if not ready:
                break
            joined.append(stack.pop(ready[0]))
            pending[stack[-1]] -= 1
    component = list(range(len(heads)))
    for word in reversed(joined):
        component[word] = component[heads[word]]
    return component


@inline
def sentence_of(gold: Gold, bounds: np.ndarray, sentence: int) -> Gold:
    low, high = bounds[sentence] + sentence, bounds[sentence + 1] + sentence + 1
    heads, labels, order, component, pending = gold
    return Gold(heads[low:high], labels[low:high], order[low:high], component[low:high], pending[low:high])


@inline
def count_pending(gold: Gold, cells: np.ndarray, state: State) -> None:
    for word in range(len(gold.pending)):
        gold.pending[word] = 0
    for cell in (state.stack, state.buffer):
        while cell != NULL:
            head = gold.heads[follow(cells, cell, WORD)]
            if head != FREE and not follow(cells, cell, LABEL):
                gold.pending[head] += 1
            cell = follow(cells, cell, NEXT)


@inline
def _accepts(gold: Gold, head: int, dependent: int) -> bool:
    return gold.heads[dependent] == head or (gold.heads[dependent] == FREE and (head != 0 or gold.pending[0] == 0))


@inline
def _links_deeper(gold: Gold, cells: np.ndarray, state: State) -> bool:
    """Whether b1 has a gold arc with something under s1."""
    b1, cell = follow(cells, state.buffer, WORD), follow(cells, state.stack, NEXT)
    while cell != NULL:
        word = follow(cells, cell, WORD)
        if gold.heads[word] == b1 or gold.heads[b1] == word or gold.heads[b1] == 0:
            return True
        cell = follow(cells, cell, NEXT)
    return False


@inline
def next_move(system: Tables, gold: Gold, cells: np.ndarray, state: State, may_swap: bool) -> int:
    """The "shortest stack" choice: an arc if one is ready, else `reduce` or `swap` if it is due, else `shift`."""
    legal = legal_moves(system, cells, state)
    s1, b1 = follow(cells, state.stack, WORD), follow(cells, state.buffer, WORD)
    if system.reduces:
        s1_blocks = state.buffer == NULL or _links_deeper(gold, cells, state)
        if gold.heads[b1] == FREE and legal >> EXTRA & 1 and gold.pending[s1] == 0:
            return EXTRA  # a free b1 may be the last word that can take the headless words under s1
        if legal >> LEFT & 1 and _accepts(gold, b1, s1) and gold.pending[s1] == 0:
            return LEFT
        move = RIGHT if s1 else ROOT
        if legal >> move & 1 and _accepts(gold, s1, b1) and not s1_blocks:
            return move
        if s1_blocks or not legal >> SHIFT & 1:
            return EXTRA if legal >> EXTRA & 1 and gold.pending[s1] == 0 else STUCK
        return SHIFT
    for move in (LEFT, RIGHT, ROOT):
        head, dependent = arc_of(system, cells, state, move)
        if legal >> move & 1 and _accepts(gold, head, dependent) and gold.pending[dependent] == 0:
            return move
    if may_swap and legal >> EXTRA & 1:
        s2 = follow(cells, follow(cells, state.stack, NEXT), WORD)
        # The lazy oracle waits until s1's component is whole, which saves most swaps.
        if gold.order[s1] < gold.order[s2] and gold.component[s1] != gold.component[b1]:
            return EXTRA
    return SHIFT if legal >> SHIFT & 1 else STUCK


@kernel
def run(
    system: Tables, gold: Gold, cells: np.ndarray, state: State, free: int, may_swap: bool, path: np.ndarray
) -> int:
    """Follow the oracle to the end, writing (move, label) rows to `path`. Returns their number, or STUCK."""
    count_pending(gold, cells, state)
    steps = 0
    while legal_moves(system, cells, state):
        move = next_move(system, gold, cells, state, may_swap)
        if move == STUCK:
            return STUCK
        head, dependent = arc_of(system, cells, state, move)
        if dependent and gold.heads[dependent] == head:
            gold.pending[head] -= 1
        path[steps, 0], path[steps, 1] = move, gold.labels[dependent]
        state = apply(system, cells, state, move, ROOT_LABEL, free + steps * MOVE_SPACE)
        steps += 1
    return steps if gold.heads[follow(cells, state.stack, WORD)] <= 0 else STUCK


def oracle_moves(system: Tables, gold: Gold) -> np.ndarray | None:
    """The (move, label) rows that build one sentence's arcs, or None if the system cannot."""
    words = len(gold.heads) - 1
    moves = most_moves(words, system.swaps)
    path = np.empty((moves, 2), np.int32)
    steps = _run_from_start(system, gold, new_cells(words, moves), np.zeros(words, np.uint32), path)
    return None if steps == STUCK else path[:steps]


@kernel
def _run_from_start(system: Tables, gold: Gold, cells: np.ndarray, tokens: np.ndarray, path: np.ndarray) -> int:
    state, free = start(cells, tokens, system.rooted)
    return run(system, gold, cells, state, free, system.swaps, path)


@kernel
def compatible_moves(system: Tables, gold: Gold, cells: np.ndarray, state: State, free: int, path: np.ndarray) -> int:
    """A bit for each legal move after which all of `gold`'s arcs can still be built.

    It takes time linear in the sentence, and room for a whole parse from `free` on.
    """
    legal, moves = legal_moves(system, cells, state), 0
    for move in range(EXTRA + 1):
        head, dependent = arc_of(system, cells, state, move)
        if legal >> move & 1 and (dependent == 0 or gold.heads[dependent] == head or gold.heads[dependent] == FREE):
            after = apply(system, cells, state, move, ROOT_LABEL, free)
            # The projective order suits just one way to complete the tree, so first try to do without it.
            for attempt in range(1 + system.swaps):
                if run(system, gold, cells, after, free + MOVE_SPACE, attempt == 1, path) != STUCK:
                    moves |= 1 << move
                    break
    return moves
