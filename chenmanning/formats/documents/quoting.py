"""Cutting the lines of a table into rows of cells, under whichever quoting its writer used.

A *quoting* is a way to write a cell that holds a delimiter, a line break or a quote:

    double      in quotes, with each quote inside written twice: RFC 4180, spreadsheets and most libraries
    backslash   in quotes, with a backslash before each quote and each backslash inside: Spark
    none        as it is, so that quotes are text: much TSV

A *reading* is a row as one quoting gives it. Unless the user names the quoting, a row with quotes gets the reading that
fits the table. If two fit, what the start of the file shows decides, and failing that the row carries a *doubt*. No
row's reading depends on the rows before it, so a file may be read from any row on.
"""

import importlib.util
import re
from collections.abc import Iterable, Iterator
from functools import cache
from itertools import islice
from typing import Any, NamedTuple

from chenmanning.formats.documents.documents import BYTE_ORDER_MARK, MAX_ROW_CHARACTERS, LineReader, UnreadableRow

DOUBLE = "double"
BACKSLASH = "backslash"
NONE = "none"
QUOTINGS = (DOUBLE, BACKSLASH, NONE)

QUOTE = '"'
TAB = "\t"
KEY = re.compile(r"(?=\D*\d)[\w:/#@.-]*\w", re.ASCII)  # a number, a date or a code

# A *mask* stands for an escape while the csv module cuts a row. No input decodes to these characters.
_MASKED_BACKSLASH = "\ud801"
_MASKED_QUOTE = "\ud802"
_ESCAPED_QUOTE = '\\"'
_DOUBLED_QUOTE_IN_TSV = re.compile(r'[^\t]""|""[^\t\r\n]')  # not a cell that is only `""`

_UNCLOSED = UnreadableRow(
    "a quote opens in this row and does not close at the end of a cell",
    'close it, and write each quote inside the cell twice (""); or add --quoting none if quotes are only text',
)
_MAY_BE_AN_ESCAPE = (
    "a backslash in this row may be an escape, as Spark writes them, but reading it as text; "
    "add --quoting backslash if it is one, or --quoting double if not"
)
_MAY_BE_QUOTED = (
    "the quotes in this row may only enclose a cell, but reading them as text; "
    "add --quoting double if they do, or --quoting none if not"
)
_MAY_BE_SEVERAL_ROWS = (
    "the lines within this quote may be rows of their own, but reading them as one cell; "
    "add --quoting none if they are rows, or --quoting double if not"
)
_MAY_BE_ONE_ROW = (
    "the lines within this quote may be one cell, but reading them as rows of their own; "
    "add --quoting double if they are one cell, or --quoting none if not"
)


class Dialect(NamedTuple):
    """How a table separates and quotes its cells."""

    delimiter: str
    is_spaced: bool = False  # a space follows each delimiter
    quotes_needlessly: bool = True  # for TSV: the file seems to quote even cells that do not need it
    surely_quotes: bool = False  # for TSV: the file has some quoting, though it may not show which
    quoting: str | None = None  # None if the start of the file does not show it
    is_quoting_named: bool = False  # the user named it, so no other is tried
    header: str | None = None  # as the file has it, without its line end


class Row(NamedTuple):
    cells: list[str]
    line: int  # the line of the file on which it starts
    text: str  # as the file has it
    lines: int = 1  # how many lines it takes
    error: UnreadableRow | None = None
    doubt: str | None = None  # a warning that another reading fits too


class _Reading(NamedTuple):
    cells: list[str]
    lines: list[str]
    doubt: str | None = None


@cache
def private_csv() -> Any:
    """Return our own instance of the csv module's core, with a higher limit on the size of a cell.

    The limit belongs to the module, so raising it in the shared instance would change it for the whole program.
    """
    spec = importlib.util.find_spec("_csv")
    assert spec and spec.loader
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    module.field_size_limit(2 * MAX_ROW_CHARACTERS)
    return module


def shown_quoting(start: str, delimiter: str) -> str | None:
    """Return the quoting that the start of a table shows, or None if it would look the same under several."""
    quoted_cell = _quoted_cell_pattern(delimiter, may_be_cut_short=True)
    if shows_backslash_quoting(start, delimiter):
        is_within_quotes = any(_MASKED_QUOTE in inside for inside in quoted_cell.findall(masked(start)))
        return BACKSLASH if is_within_quotes or delimiter != TAB else None  # TSV with no quoting may hold anything
    if delimiter == TAB and QUOTE in quoted_cell.sub("", start):
        return NONE
    return DOUBLE if any(QUOTE * 2 in inside for inside in quoted_cell.findall(start)) else None


def shows_backslash_quoting(start: str, delimiter: str) -> bool:
    """Return whether backslashes explain most of the quotes that doubling cannot, at the start of a table."""
    if _ESCAPED_QUOTE not in start:
        return False
    quoted_cell = _quoted_cell_pattern(delimiter, may_be_cut_short=False)
    strays = quoted_cell.sub("", start).count(QUOTE)
    strays_without_escapes = quoted_cell.sub("", masked(start)).count(QUOTE)
    return strays_without_escapes < strays / 2


def _quoted_cell_pattern(delimiter: str, may_be_cut_short: bool) -> re.Pattern[str]:
    """Return a pattern for a whole cell in quotes. Its group is what lies inside them."""
    other_character = rf"[^{re.escape(delimiter)}\r\n{BYTE_ORDER_MARK}]"
    closing = rf'"(?!{other_character})' + (r"|\Z" if may_be_cut_short else "")
    return re.compile(rf'(?<!{other_character}) *+"((?:[^"]++|"")*+)(?:{closing})')


def masked(text: str) -> str:
    """Return the text with a mask for each escaped backslash and each escaped quote."""
    return text.replace("\\\\", _MASKED_BACKSLASH).replace(_ESCAPED_QUOTE, _MASKED_QUOTE)


def unescaped(masked_text: str) -> str:
    """Return the text with the backslash or the quote that each mask stands for."""
    return masked_text.replace(_MASKED_BACKSLASH, "\\").replace(_MASKED_QUOTE, QUOTE)


def read_rows(lines: LineReader, dialect: Dialect, width: int) -> Iterator[Row]:
    """Yield a table's rows. One whose quotes do not close has an `error`, and reading resumes at its second line."""
    ignores_quotes = dialect.is_quoting_named and dialect.quoting == NONE
    quotes_may_be_text = dialect.delimiter == TAB and not dialect.is_quoting_named
    for line in lines:
        number = lines.number
        if ignores_quotes or QUOTE not in line:
            yield Row(_bare_cells(line, dialect), number, line)
            continue
        if not quotes_may_be_text and "\\" not in line and (cells := _cells_of_whole_row(line, dialect)):
            yield Row(cells, number, line)  # most rows with quotes take this quicker way
            continue

        reading = _quoted_reading(line, lines, dialect, width)
        if quotes_may_be_text:
            bare = _Reading(_bare_cells(line, dialect), [line])
            reading = _bare_or_quoted(bare, reading, dialect, width) if reading else bare
        if not reading:
            yield Row([], number, line, error=_UNCLOSED)
            continue
        text = line + "".join(islice(lines, len(reading.lines) - 1))
        yield Row(reading.cells, number, text, lines=len(reading.lines), doubt=reading.doubt)


def _without_joint(line: str, dialect: Dialect) -> str:
    """Return a line without what joining two files leaves in it.

    That is the second file's byte-order mark and, if the first file had no last line end, the second's header.
    """
    if BYTE_ORDER_MARK not in line:
        return line
    line = line.lstrip(BYTE_ORDER_MARK)
    before, mark, after = line.rpartition(BYTE_ORDER_MARK)
    return before if mark and after.rstrip("\r\n") == dialect.header else line


def _bare_cells(line: str, dialect: Dialect) -> list[str]:
    cells = _without_joint(line, dialect).rstrip("\r\n").split(dialect.delimiter)
    return [cell.lstrip(" ") for cell in cells] if dialect.is_spaced else cells


def _cells_of_whole_row(line: str, dialect: Dialect) -> list[str] | None:
    """Return the cells of a line under double quoting, or None if it is not a whole row."""
    try:
        return next(_csv_reader([_without_joint(line, dialect)], dialect))
    except private_csv().Error:
        return None


def _csv_reader(lines: Iterable[str], dialect: Dialect) -> Iterator[list[str]]:
    return private_csv().reader(lines, delimiter=dialect.delimiter, skipinitialspace=dialect.is_spaced, strict=True)


def _quoted_reading(line: str, lines: LineReader, dialect: Dialect, width: int) -> _Reading | None:
    """Return the better of a row's readings with doubled quotes and with backslashes, or None if it has neither."""
    if dialect.is_quoting_named:
        return _read_ahead(line, lines, dialect, with_escapes=dialect.quoting == BACKSLASH)
    doubled = _read_ahead(line, lines, dialect, with_escapes=False)
    if doubled and "\\" not in "".join(doubled.lines):
        return doubled
    escaped = _read_ahead(line, lines, dialect, with_escapes=True)
    if not doubled or not escaped or doubled.cells == escaped.cells:
        return doubled or escaped

    if (len(doubled.cells) == width) != (len(escaped.cells) == width):
        return doubled if len(doubled.cells) == width else escaped
    if dialect.quoting == BACKSLASH:
        return escaped
    # A writer that escapes would have left no lone backslash, and no doubled quote.
    beside_escapes = masked("".join(doubled.lines))
    if dialect.quoting or "\\" in beside_escapes or QUOTE * 2 in beside_escapes:
        return doubled
    return doubled._replace(doubt=_MAY_BE_AN_ESCAPE)


def _read_ahead(line: str, lines: LineReader, dialect: Dialect, with_escapes: bool) -> _Reading | None:
    """Return the row that starts with `line`, or None if its quotes make no sense. Further lines are put back."""
    taken = [line]

    def taking() -> Iterator[str]:
        yield _without_joint(line, dialect)
        size = len(line)
        for later_line in lines:
            taken.append(later_line)
            size += len(later_line)
            if size > MAX_ROW_CHARACTERS:
                return
            yield _without_joint(later_line, dialect)

    try:
        cells = next(_csv_reader(map(masked, taking()) if with_escapes else taking(), dialect))
    except private_csv().Error:
        return None
    finally:
        if len(taken) > 1:
            lines.put_back(taken[1:])
    if with_escapes:
        masked_row = masked("".join(taken))
        cells = [_unescaped_cell(cell, masked_row) for cell in cells]
    return _Reading(cells, taken)


def _unescaped_cell(cell: str, masked_row: str) -> str:
    """Return the text of a masked cell. Spark escapes nothing in a cell that it does not quote."""
    if _MASKED_BACKSLASH in cell and _MASKED_QUOTE not in cell and f'"{cell}"' not in masked_row:
        return cell.replace(_MASKED_BACKSLASH, "\\\\")
    return unescaped(cell)


def _bare_or_quoted(bare: _Reading, quoted: _Reading, dialect: Dialect, width: int) -> _Reading:
    """Return the reading of a row of TSV in which its quotes are text, or the one in which they enclose cells.

    Spreadsheets quote TSV as they do CSV. Most other programs never do, and then a text may start with a quote.
    """
    if dialect.quoting in (DOUBLE, BACKSLASH) or (dialect.surely_quotes and dialect.quoting is None):
        return quoted
    if any(line.count(TAB) + 1 != width for line in quoted.lines if line.strip()):
        return quoted
    if len(quoted.cells) != width:
        return bare

    # Both readings fit. A doubled or escaped quote shows real quoting.
    text = "".join(quoted.lines)
    if _DOUBLED_QUOTE_IN_TSV.search(text):
        return quoted
    if dialect.quoting is None and (QUOTE * 2 in text or _ESCAPED_QUOTE in text):
        return quoted
    if len(quoted.lines) > 1:
        return _one_row_or_several(bare, quoted, shows_no_quoting=dialect.quoting == NONE)
    if dialect.quotes_needlessly or quoted.cells == bare.cells:
        return quoted
    # `"Hello"` needed no quoting, so its quotes are likely to be text.
    return bare if dialect.quoting == NONE else bare._replace(doubt=_MAY_BE_QUOTED)


def _one_row_or_several(bare: _Reading, quoted: _Reading, shows_no_quoting: bool) -> _Reading:
    """Choose between readings of lines of TSV that are one row with quoting, and would each be a whole row without.

    Rows are alike, so they are several if some column has a key on every line, and one if it has on only some.
    """
    lines = quoted.lines
    ends_cell_lines_otherwise = lines[-1].endswith("\r\n") and not lines[0].endswith("\r\n")  # as Excel does
    if ends_cell_lines_otherwise:
        return quoted
    if len(quoted.cells) == 1:
        return bare if shows_no_quoting else quoted

    columns = zip(*[line.rstrip("\r\n").split(TAB) for line in lines if line.strip()], strict=True)
    keys_by_column = [[bool(KEY.fullmatch(cell)) for cell in column] for column in columns]
    are_alike = any(map(all, keys_by_column))
    are_unlike = not are_alike and any(map(any, keys_by_column))
    if are_unlike and not shows_no_quoting:
        return quoted
    if shows_no_quoting and not are_unlike:
        return bare

    # A cell seldom holds just the right number of tabs on three lines running.
    is_one_row = are_unlike or (not are_alike and sum(1 for line in lines if line.strip()) == 2)
    if is_one_row:
        return quoted._replace(doubt=_MAY_BE_SEVERAL_ROWS)
    return bare._replace(doubt=_MAY_BE_ONE_ROW)
