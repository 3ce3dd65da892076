"""From the lines of a table to rows of cells, with Python's csv module."""

import importlib.util
from collections.abc import Iterable, Iterator
from functools import cache
from typing import Any, NamedTuple

from chenmanning.formats.documents.fields import UnreadableRow
from chenmanning.formats.documents.lines import ROW_LIMIT, Lines

QUOTE = '"'
TAB = "\t"
NO_DELIMITER = "\ud800"  # for a table of one column: no input decodes to it
_UNCLOSED = UnreadableRow(
    "a quote opens in this row and does not close at the end of a cell",
    'close it, and write each quote inside the cell twice ("")',
)


class Dialect(NamedTuple):
    delimiter: str
    is_spaced: bool = False  # a space follows each delimiter
    quotes_needlessly: bool = True  # of TSV: the quotes round a cell that would do without them are not text


class Row(NamedTuple):
    cells: list[str]
    line: int  # where it starts
    text: str
    error: UnreadableRow | None = None


@cache
def _csv() -> Any:
    """An instance of the csv module's core for us alone, since its limit on a cell's size holds for all its users."""
    spec = importlib.util.find_spec("_csv")
    assert spec and spec.loader
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    module.field_size_limit(2 * ROW_LIMIT)
    return module


def lenient_rows(lines: Iterable[str], delimiter: str) -> Iterator[Row]:
    """For a look at the start of a file. It never fails."""
    taken: list[str] = []

    def taking() -> Iterator[str]:
        for line in lines:
            taken.append(line)
            yield line

    line = 1
    for cells in _csv().reader(taking(), delimiter=delimiter, skipinitialspace=True):
        yield Row(cells, line, "".join(taken))
        line += len(taken)
        taken.clear()


def read_rows(lines: Lines, dialect: Dialect, width: int) -> Iterator[Row]:
    """After a row whose quotes make no sense, reading goes on from that row's second line."""
    for line in lines:
        number = lines.number
        as_written = line.rstrip("\r\n").split(dialect.delimiter)
        if dialect.is_spaced:
            as_written = [cell.lstrip(" ") for cell in as_written]
        if QUOTE not in line:
            yield Row(as_written, number, line)
            continue

        taken = [line]
        cells = _unquoted(taken, lines, dialect)
        if dialect.delimiter == TAB and _quotes_are_text(cells, taken, dialect, width):
            lines.put_back(taken[1:])
            yield Row(as_written, number, line)
        elif cells is None:
            lines.put_back(taken[1:])
            yield Row([], number, line, _UNCLOSED)
        else:
            yield Row(cells, number, "".join(taken))


def _unquoted(taken: list[str], lines: Lines, dialect: Dialect) -> list[str] | None:
    """The cells of the row that starts with the one line in `taken`, to which its other lines are added."""

    def taking() -> Iterator[str]:
        yield taken[0]
        size = len(taken[0])
        for line in lines:
            taken.append(line)
            size += len(line)
            if size > ROW_LIMIT:
                return
            yield line

    csv = _csv()
    reader = csv.reader(taking(), delimiter=dialect.delimiter, skipinitialspace=dialect.is_spaced, strict=True)
    try:
        return next(reader)
    except csv.Error:
        return None


def _quotes_are_text(cells: list[str] | None, lines: list[str], dialect: Dialect, width: int) -> bool:
    """Spreadsheets quote TSV as they do CSV. Most other programs never do, and then a text may start with a quote."""
    if cells is None:
        return True
    if any(line.count(TAB) + 1 != width for line in lines if line.strip()):
        return False
    if len(lines) > 1:  # each of them is a whole row as it stands
        return width > 1
    if len(cells) != width:
        return True
    return not dialect.quotes_needlessly and QUOTE * 2 not in lines[0]
