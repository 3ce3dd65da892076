"""Dynamic oracles for arc-eager and arc-hybrid (Goldberg & Nivre 2012, 2013): what a move costs, from any state.

A move's cost is how many more wrong heads the best reachable tree has after it. The gold tree must be projective.
"""

import numpy as np

from chenmanning.native.jit import inline, kernel
from chenmanning.transitions.moves import apply, arc_of
from chenmanning.transitions.oracle import Gold
from chenmanning.transitions.state import LABEL, NEXT, NULL, ROOT_LABEL, WORD, State, follow
from chenmanning.transitions.systems import Tables

DYNAMIC_SYSTEMS = ("arc-eager", "arc-hybrid")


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


@kernel
def cost(system: Tables, gold: Gold, cells: np.ndarray, state: State, move: int, free: int) -> int:
    """The cost of a legal move. It needs room for one move from `free` on."""
    head, dependent = arc_of(system, cells, state, move)
    wrong = dependent != 0 and gold.heads[dependent] != head
    after = apply(system, cells, state, move, ROOT_LABEL, free)
    return wrong + _doomed(system, gold, cells, after) - _doomed(system, gold, cells, state)
