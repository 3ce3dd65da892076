"""A grid of terminal cells, on which arrows are drawn in box-drawing characters."""

from collections import defaultdict
from itertools import pairwise
from typing import NamedTuple

# The sides by which a line can leave a cell, a bit each.
UP = 1
DOWN = 2
LEFT = 4
RIGHT = 8
_OPPOSITE = {UP: DOWN, DOWN: UP, LEFT: RIGHT, RIGHT: LEFT}
_BOX_CHARACTERS = " │││─╯╮┤─╰╭├─┴┬┼"  # indexed by the bits of all the sides that a cell's lines leave by


class Cell(NamedTuple):
    row: int
    column: int


class Canvas:
    def __init__(self, colour: bool) -> None:
        self._colour = colour
        self._sides: dict[Cell, int] = defaultdict(int)
        self._tips: dict[Cell, str] = {}
        self._red: set[Cell] = set()

    def arrow(self, corners: list[Cell], tip: str, red: bool) -> None:
        """A line through the corners, which ends in the character `tip`."""
        for here, corner in pairwise(corners):
            while here != corner:
                side, neighbour = _step_toward(here, corner)
                self._sides[here] |= side
                self._sides[neighbour] |= _OPPOSITE[side]
                if red:
                    self._red.update([here, neighbour])
                here = neighbour
        self._tips[corners[-1]] = tip

    def row(self, row: int, width: int) -> str:
        characters = []
        for column in range(width):
            cell = Cell(row, column)
            character = self._tips.get(cell) or _BOX_CHARACTERS[self._sides.get(cell, 0)]
            characters.append(self.painted(character, red=cell in self._red))
        return "".join(characters)

    def painted(self, text: str, red: bool) -> str:
        if red and self._colour:
            return f"\x1b[31m{text}\x1b[0m"
        return text


def _step_toward(here: Cell, goal: Cell) -> tuple[int, Cell]:
    """The side by which to leave for a cell in the same row or column, and the neighbour on that side."""
    if goal.row > here.row:
        return DOWN, Cell(here.row + 1, here.column)
    if goal.row < here.row:
        return UP, Cell(here.row - 1, here.column)
    if goal.column > here.column:
        return RIGHT, Cell(here.row, here.column + 1)
    return LEFT, Cell(here.row, here.column - 1)
