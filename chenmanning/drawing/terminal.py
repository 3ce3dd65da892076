"""A tree in box-drawing characters: arcs over the words if they fit the width, and otherwise one word a line."""

from collections import defaultdict
from itertools import accumulate

from chenmanning.drawing.layout import Arc, Picture, columns, isolated, levels

UP, DOWN, LEFT, RIGHT = 1, 2, 4, 8
_BOXES = " │││─╯╮┤─╰╭├─┴┬┼"  # by the sum of the directions in which a line leaves the cell


class _Canvas:
    def __init__(self, colour: bool) -> None:
        self.lines: dict[tuple[int, int], int] = defaultdict(int)
        self.marks: dict[tuple[int, int], str] = {}
        self.red: set[tuple[int, int]] = set()
        self.colour = colour

    def arrow(self, arc: Arc, tip: str, *corners: tuple[int, int]) -> None:
        """A line through (row, column) corners, which ends in `tip`."""
        here = corners[0]
        for row, column in corners[1:]:
            while here != (row, column):
                down, right = (row > here[0]) - (row < here[0]), (column > here[1]) - (column < here[1])
                there = here[0] + down, here[1] + right
                out, back = {(1, 0): (DOWN, UP), (-1, 0): (UP, DOWN), (0, 1): (RIGHT, LEFT), (0, -1): (LEFT, RIGHT)}[
                    down, right
                ]
                self.lines[here] |= out
                self.lines[there] |= back
                self.red.update([here, there] if arc.wrong else [])
                here = there
        self.marks[here] = tip

    def row(self, row: int, width: int) -> str:
        cells = [(row, column) for column in range(width)]
        return "".join(self.paint(self.marks.get(at) or _BOXES[self.lines.get(at, 0)], at in self.red) for at in cells)

    def paint(self, text: str, red: bool) -> str:
        return f"\x1b[31m{text}\x1b[0m" if red and self.colour else text


def as_text(picture: Picture, width: int = 100, colour: bool = False) -> str:
    into, missed = ({arc.dependent: arc for arc in arcs} for arcs in (picture.arcs, picture.missed))
    cells = []
    for number, (word, tag) in enumerate(zip(picture.words, picture.tags, strict=True), 1):
        gold = f"✗ gold: {missed[number].head} {missed[number].label}".rstrip() if number in missed else ""
        cells.append([str(number), word, tag, into[number].label if number in into else "", gold])
    sizes = [max(3, *map(columns, cell)) + 1 for cell in cells]
    if sum(sizes) > width or any(isolated(word) != word for word in picture.words):
        lines = _down_the_page(picture, cells, _Canvas(colour))
    else:
        lines = _across_the_page(picture, cells, sizes, _Canvas(colour))
    return "".join(line.rstrip() + "\n" for line in lines)


def _across_the_page(picture: Picture, cells: list[list[str]], sizes: list[int], canvas: _Canvas) -> list[str]:
    heights = levels(picture.arcs)
    bottom = max(heights.values(), default=0)
    middles = [0, *(end - size + (size - 2) // 2 for end, size in zip(accumulate(sizes), sizes, strict=True))]
    for arc, height in heights.items():
        end, row = middles[arc.dependent], bottom - height
        start = middles[arc.head] + (1 if arc.dependent > arc.head else -1)
        canvas.arrow(arc, "▼", *([(bottom, start), (row, start)] if arc.head else []), (row, end), (bottom, end))
    lines = [canvas.row(row, sum(sizes)) for row in range(bottom + 1)] if heights else []
    for field in (1, 2, 3, 0, 4) if picture.missed else (1, 2, 3):  # the gold heads need the words' numbers
        if any(cell[field] for cell in cells):
            spare = [size - 1 - columns(cell[field]) for cell, size in zip(cells, sizes, strict=True)]
            texts = (canvas.paint(cell[field], field > 2 and bool(cell[4])) for cell in cells)
            lines.append(
                " ".join(
                    " " * (gap // 2) + text + " " * (gap - gap // 2) for text, gap in zip(texts, spare, strict=True)
                )
            )
    return lines


def _down_the_page(picture: Picture, cells: list[list[str]], canvas: _Canvas) -> list[str]:
    heights = levels(picture.arcs, touching=True)  # a word's arcs all meet on its one line
    edge = 2 * max(heights.values(), default=0)
    for arc, height in heights.items():
        column = edge - 2 * height
        start = [(arc.head, edge), (arc.head, column)] if arc.head else []
        canvas.arrow(arc, "►", *start, (arc.dependent, column), (arc.dependent, edge))
    sizes, lines = [max(columns(cell[field]) for cell in cells) for field in range(5)], []
    for number, cell in enumerate(cells, 1):
        fields = [
            (canvas.paint(isolated(text), field > 2 and bool(cell[4])), columns(text))
            for field, text in enumerate(cell)
        ]
        padded = (text + " " * (size - used) for (text, used), size in zip(fields, sizes, strict=True) if size)
        lines.append(canvas.row(number, edge + 1) + " " + "  ".join(padded))
    return lines
