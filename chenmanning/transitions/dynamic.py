"""Dynamic oracles for arc-eager and arc-hybrid (Goldberg & Nivre 2012, 2013): what a move costs, from any state.

A move's cost is how many more wrong heads the best reachable tree has after it. The gold tree must be projective.
For swap, costs are only estimates, from rolling out the static oracle after each move.
"""

import numpy as np

from chenmanning.native.jit import inline, kernel
from chenmanning.transitions.moves import MOVE_SPACE, apply, arc_of, legal_moves
from chenmanning.transitions.oracle import FREE, STUCK, Gold, count_pending, next_move
from chenmanning.transitions.state import LABEL, NEXT, NULL, ROOT_LABEL, WORD, State, follow
from chenmanning.transitions.systems import EXTRA, LEFT, MOVES, RIGHT, ROOT, Tables

DYNAMIC_SYSTEMS = ("arc-eager", "arc-hybrid", "swap")


@inline
def _doomed(system: Tables, gold: Gold, cells: np.ndarray, state: State) -> int:
    """How many of the words that have no head yet must get a wrong one."""
    last = len(gold.heads) - 1
    b1 = follow(cells, state.buffer, WORD) if state.buffer != NULL else last + 1
    on_stack = gold.pending
    for word in range(last + 1):
        on_stack[word] = 0
    doomed, lowest_headless, cell = 0, last + 1, state.stack
    on_stack[0] = 1
    while True:
        word = follow(cells, cell, WORD)
        if not word:
            break
        below = follow(cells, follow(cells, cell, NEXT), WORD)
        on_stack[word] = 1
        if not follow(cells, cell, LABEL):
            lowest_headless = word
            # Its head must come from the buffer or, in arc-hybrid, lie just under it.
            doomed += gold.heads[word] < b1 and (system.reduces or gold.heads[word] != below)
        elif below == 0:
            on_stack[0] = 0  # the root has its one dependent
        cell = follow(cells, cell, NEXT)
    for word in range(b1, last + 1):
        doomed += gold.heads[word] < b1 and not on_stack[gold.heads[word]]
    if system.reduces and b1 <= last:
        # Arc-eager must end in one tree. If the subtree that ends the sentence hangs from the stack, no word is left
        # to be the head of a headless word at or under that place, so one more arc has to go.
        head = last
        while head >= b1:
            head = gold.heads[head]
        doomed += on_stack[head] and lowest_headless <= head
    return doomed


@inline
def _rolled_out(system: Tables, gold: Gold, cells: np.ndarray, state: State, free: int, heads: np.ndarray) -> int:
    """How many of the words that have no head yet get a wrong one, if the static oracle does what it can from here."""
    lost = Gold(heads, gold.labels, gold.order, gold.component, gold.pending)
    gone = FREE - 1
    for word in range(len(heads)):
        heads[word] = gone
    for cell in (state.stack, state.buffer):
        while cell != NULL:
            heads[follow(cells, cell, WORD)] = gold.heads[follow(cells, cell, WORD)]
            cell = follow(cells, cell, NEXT)
    for word in range(len(heads)):
        if heads[word] > 0 and heads[heads[word]] == gone:
            heads[word] = FREE
    count_pending(lost, cells, state)
    wrong = 0
    while legal_moves(system, cells, state):
        move = next_move(system, lost, cells, state, True)
        if move == STUCK:  # give up whichever of s1 and s2 takes fewer arcs with it
            s1, s2 = arc_of(system, cells, state, LEFT)
            cheaper = lost.pending[s2] + (heads[s2] != s1) < lost.pending[s1] + (heads[s1] != s2)
            move = ROOT if s2 == 0 else LEFT if cheaper else RIGHT
        head, dependent = arc_of(system, cells, state, move)
        if dependent:
            wrong += gold.heads[dependent] != head
            if heads[dependent] != FREE:
                lost.pending[heads[dependent]] -= 1
            for word in range(len(heads) if lost.pending[dependent] else 0):
                heads[word] = FREE if heads[word] == dependent else heads[word]
        state = apply(system, cells, state, move, ROOT_LABEL, free)
        free += MOVE_SPACE
    return wrong


@kernel
def best_moves(system: Tables, gold: Gold, cells: np.ndarray, state: State, free: int, spare: np.ndarray) -> int:
    """A bit for each cheapest move. It needs room for a whole parse from `free` on, and `spare` as long as `gold`."""
    legal, best, least = legal_moves(system, cells, state), 0, len(gold.heads)
    for move in range(MOVES):
        if not legal >> move & 1:
            continue
        if system.swaps:
            head, dependent = arc_of(system, cells, state, move)
            after = apply(system, cells, state, move, ROOT_LABEL, free)
            price = _rolled_out(system, gold, cells, after, free + MOVE_SPACE, spare[: len(gold.heads)])
            price += dependent != 0 and gold.heads[dependent] != head
            if move == EXTRA and price == least:  # a swap has to pay
                continue
        else:
            price = cost(system, gold, cells, state, move, free)
        if price <= least:
            best, least = (best if price == least else 0) | 1 << move, price
    return best


@kernel
def cost(system: Tables, gold: Gold, cells: np.ndarray, state: State, move: int, free: int) -> int:
    """The cost of a legal move. It needs room for one move from `free` on."""
    head, dependent = arc_of(system, cells, state, move)
    wrong = dependent != 0 and gold.heads[dependent] != head
    after = apply(system, cells, state, move, ROOT_LABEL, free)
    return wrong + _doomed(system, gold, cells, after) - _doomed(system, gold, cells, state)
