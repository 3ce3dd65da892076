"""Making moves: the compiled reader of a system's tables."""

import numpy as np

from chenmanning.native.jit import inline, signed
from chenmanning.native.simd import load, store, width
from chenmanning.transitions import systems
from chenmanning.transitions.state import CELL, CELLS_PER_MOVE, LABEL, NEXT, NULL, WORD, State, add_child, follow, put
from chenmanning.transitions.systems import B1, NONE, S1, S2, Tables

MOVE_SPACE = CELL * CELLS_PER_MOVE
_ONE_CELL = width(CELL)


@inline
def legal_moves(system: Tables, cells: np.ndarray, state: State) -> int:
    """A bit for each legal move; 0 when the parse is over. The bits of `facts` follow the fields of Facts."""
    s1, s2 = state.stack, follow(cells, state.stack, NEXT)
    facts = (
        (s1 != NULL)
        | (follow(cells, s1, WORD) != 0) << 1
        | (follow(cells, s1, LABEL) != 0) << 2
        | (s2 != NULL) << 3
        | (follow(cells, s2, WORD) != 0) << 4
        | (state.buffer != NULL) << 5
        | (follow(cells, state.buffer, NEXT) != NULL) << 6
        | (state.headless == 1) << 7
        | ((follow(cells, s2, WORD) < follow(cells, s1, WORD)) & (state.swaps > 0)) << 8
    )
    return signed(system.legal[facts])


@inline
def item(cells: np.ndarray, state: State, which: int) -> int:
    """The cell of S2, S1 or B1."""
    s2 = follow(cells, state.stack, NEXT)
    return s2 if which == S2 else state.stack if which == S1 else state.buffer


@inline
def arc_of(system: Tables, cells: np.ndarray, state: State, move: int) -> tuple[int, int]:
    """The head and the dependent of the arc that a move would make; the dependent is 0 if it makes none."""
    head = follow(cells, item(cells, state, system.effects[move, systems.HEAD]), WORD)
    dependent = follow(cells, item(cells, state, system.effects[move, systems.DEPENDENT]), WORD)
    return head, dependent * system.effects[move, systems.NEW_ARC]


@inline
def apply(system: Tables, cells: np.ndarray, state: State, move: int, label: int, free: int) -> State:
    """The state after a legal move. It uses MOVE_SPACE from `free` on, for new cells of s2, s1 and b1."""
    effects = system.effects
    s2 = follow(cells, state.stack, NEXT)
    store(cells, free + CELL * S2, load(cells, s2, _ONE_CELL))
    store(cells, free + CELL * S1, load(cells, state.stack, _ONE_CELL))
    store(cells, free + CELL * B1, load(cells, state.buffer, _ONE_CELL))
    if effects[move, systems.HEAD] != NONE:
        dependent = free + CELL * effects[move, systems.DEPENDENT]
        if effects[move, systems.NEW_ARC]:
            put(cells, dependent, LABEL, label)
        add_child(cells, free + CELL * effects[move, systems.HEAD], dependent)

    pops = effects[move, systems.POPS]
    stack = state.stack if pops == 0 else s2 if pops == 1 else follow(cells, s2, NEXT)
    buffer = follow(cells, state.buffer, NEXT) if effects[move, systems.TAKES_B1] else state.buffer
    stack = _push(cells, stack, free, effects[move, systems.PUSH_FIRST])
    stack = _push(cells, stack, free, effects[move, systems.PUSH_SECOND])
    buffer = _push(cells, buffer, free, effects[move, systems.TO_BUFFER])
    headless, swaps = state.headless + effects[move, systems.HEADLESS], state.swaps + effects[move, systems.SWAPS]
    return State(stack, buffer, headless, swaps)


@inline
def _push(cells: np.ndarray, top: int, free: int, which: int) -> int:
    if which == NONE:
        return top
    put(cells, free + CELL * which, NEXT, top)
    return free + CELL * which
