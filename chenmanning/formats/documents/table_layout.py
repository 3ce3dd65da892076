"""Guessing a table's layout from the start of its file: its delimiter, its quoting, and which row is its header.

*Titles* are rows above the header, such as a report's name. A table's *width* is its header's number of cells.
"""

import io
import re
from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

from chenmanning.formats.documents.documents import BYTE_ORDER_MARK, Fields, folded
from chenmanning.formats.documents.quoting import (
    BACKSLASH,
    KEY,
    NONE,
    QUOTE,
    TAB,
    Dialect,
    Row,
    masked,
    private_csv,
    shown_quoting,
    shows_backslash_quoting,
    unescaped,
)

NO_DELIMITER = "\ud800"  # for a table of one column: no input decodes to it
DELIMITERS = {"csv": ",;\t|", "tsv": "\t,;|"}  # the likeliest first
MAX_TITLES = 20  # how far down a header is looked for
MAX_TITLES_OF_ONE_COLUMN = 3  # the same limit, for a header with only one filled cell
LONG_ROW_CHARACTERS = 1000
# A first line such as `sep=;` is how Excel lets a file name its delimiter.
_SEPARATOR_LINE = re.compile(r'"?sep=([^\r\n" ])"?[,;\t]*(?:\r\n?|\n)', re.IGNORECASE)
_NUMBER = re.compile(r"\d+(?:[-.]\d+)?")
# A cell that could be a column's name: empty, or up to three short words that do not end as a sentence does.
_NAME = re.compile(r"(?:[\w#@$%().:/-]{1,40}(?: [\w#%()/-]{1,20}){0,2}(?<![.:]))?")
# What a spreadsheet would not write: a quote in a cell that is not itself quoted, or text after a closing quote.
_QUOTE_IN_A_BARE_CELL = re.compile(r'(?:^|\t)[^"\t][^\t]*"|(?:^|\t)"[^"\t]*"[^"\t\r\n]')


class TableLayout(NamedTuple):
    """The start of a file as read with one delimiter, and divided at its header. Empty rows are left out."""

    delimiter: str
    titles: list[Row]
    header: Row  # or the first row, of a table that has no header
    body: list[Row]

    @property
    def width(self) -> int:
        return len(self.header.cells)

    @property
    def is_spaced(self) -> bool:
        return is_spaced(self.header, self.delimiter)

    @property
    def share_fitting(self) -> float:
        """The share of the rows below the header that have as many cells as it has."""
        widths = [len(row.cells) for row in self.body]
        if widths and len(self.body[-1].text) > LONG_ROW_CHARACTERS:  # the last row may have been cut short
            widths[-1] = max(widths[-1], self.width)
        return widths.count(self.width) / max(len(widths), 1)

    @property
    def starts_with_names(self) -> bool:
        """Whether the first row looks like a header: its cells are like names, and none comes again in its column."""
        header = self.header.cells
        others = [row.cells for row in self.body if row.cells != header]
        comes_again = any(name and name == cell for cells in others for name, cell in zip(header, cells, strict=False))
        return has_names(self.header) and not comes_again

    def column(self, index: int) -> list[str]:
        """Return the cells of a column below the header."""
        return [row.cells[index] for row in self.body if index < len(row.cells)]

    def dialect(self, start: str, named_quoting: str | None) -> Dialect:
        """Return the delimiter and the quoting with which to read the whole of the file that has this start."""
        quoting = named_quoting or shown_quoting(start, self.delimiter)
        dialect = Dialect(self.delimiter, quoting=quoting, is_quoting_named=bool(named_quoting))
        if self.delimiter == TAB:
            seems_to_quote = quoting != NONE and (self.width == 1 or self._is_quoted())
            quotes_needlessly = seems_to_quote or self._has_quoted_header()
            return dialect._replace(quotes_needlessly=quotes_needlessly, surely_quotes=self._is_surely_quoted())
        if self.width == 1:
            return dialect._replace(delimiter=NO_DELIMITER)
        return dialect._replace(is_spaced=self.is_spaced)

    def _has_quoted_header(self) -> bool:
        return self.header.text.strip() == TAB.join([f'"{cell}"' for cell in self.header.cells])

    def _is_surely_quoted(self) -> bool:
        """Return whether a TSV file quotes its whole header, or has a row that makes sense only with quoting."""
        if self._has_quoted_header():
            return True
        for row in self.body:
            is_whole = len(row.cells) == self.width and row.text.count(QUOTE) == 2
            if is_whole and any(line.count(TAB) + 1 != self.width for line in row.text.split("\n") if line.strip()):
                return True
        return False

    def _is_quoted(self) -> bool:
        """Return whether a TSV file seems to put quotes round cells, as a spreadsheet does."""
        if QUOTE in self.header.text:
            return True
        one_line_rows = [row.text for row in self.body if len(row.text.splitlines()) == 1]
        if any(_QUOTE_IN_A_BARE_CELL.search(text) for text in one_line_rows):
            return False
        with_quotes = [row.text for row in self.body if QUOTE in row.text]
        if len(with_quotes) == len(self.body) > 1:
            return True
        return any(QUOTE * 2 in text or "," in text or text not in one_line_rows for text in with_quotes)


def is_spaced(row: Row, delimiter: str) -> bool:
    """Return whether a space follows every delimiter in a row, as it follows a comma in prose."""
    return delimiter != TAB and 0 < row.text.count(delimiter) == row.text.count(delimiter + " ")


def names_its_delimiter(start: str) -> bool:
    """Return whether a file starts with a line such as `sep=;`."""
    return bool(_SEPARATOR_LINE.match(start))


def count_filled_cells(row: Row) -> int:
    return len([cell for cell in row.cells if cell.strip()])


def has_names(row: Row) -> bool:
    """Return whether every cell of a row looks like the name of a column."""
    return all(_NAME.fullmatch(cell.strip()) and not cell.isdecimal() for cell in row.cells)


def numbers_its_columns(row: Row) -> bool:
    """Return whether a row's cells count up by one, as in the header that pandas gives to columns with no names."""
    cells = row.cells[1:] if row.cells[:1] == [""] else row.cells  # the index has no name
    if not all(cell.isdecimal() and len(cell) < 10 for cell in cells):
        return False
    return bool(cells) and [int(cell) - index for index, cell in enumerate(cells)] == [int(cells[0])] * len(cells)


def column_by_number(field: str | None, width: int) -> list[int]:
    """Return a list of the one column whose number, from 1, is the field's name, or else an empty list."""
    return [column for column in range(width) if field == str(column + 1)]


def headed_layout(start: str, format: str, fields: Fields, quoting: str | None = None) -> TableLayout | None:
    """Return the layout whose header names the column of texts, or None if no row near the top does.

    Of several, a header that also has the id's column is preferred, then the earliest, and then the widest.
    """
    # A wrong delimiter may cut a number out of any row, so a number is looked for only under the likeliest.
    widest = widest_layout(start, format, fields, quoting) if fields.text_name.isdecimal() else None
    layouts = []
    for delimiter, rows in _rows_by_delimiter(start, format, quoting):
        if widest and delimiter != widest.delimiter:
            continue
        for index, row in enumerate(rows[: MAX_TITLES + 1]):
            layout = TableLayout(delimiter, titles=rows[:index], header=row, body=rows[index + 1 :])
            if fields.text_columns(row.cells) and _may_be_header(layout, fields):
                layouts.append(layout)

    def rank(layout: TableLayout) -> tuple[bool, int, int]:
        return not fields.id_columns(layout.header.cells), layout.header.line, -layout.width

    return min(layouts, key=rank, default=None)


def _may_be_header(layout: TableLayout, fields: Fields) -> bool:
    """Return whether a row that holds the text column's name is a header, and not data that happens to say `text`.

    A header does not start with a number, and the rows above it do not look like rows of the table.
    """
    header = layout.header
    if fields.text_name.isdecimal():
        return _names_a_column_with_a_number(layout, fields)
    if fields.id_columns(header.cells):
        return True
    if _NUMBER.fullmatch(header.cells[0]) and not fields.text_columns(header.cells[:1]):
        return False
    if count_filled_cells(header) == 1:
        return len(layout.titles) <= MAX_TITLES_OF_ONE_COLUMN
    return all(
        count_filled_cells(row) < count_filled_cells(header) or is_spaced(row, layout.delimiter)
        for row in layout.titles
    )


def _names_a_column_with_a_number(layout: TableLayout, fields: Fields) -> bool:
    """Return whether a row with a cell such as `2`, under `--text-field 2`, is a header and not data."""
    header = layout.header
    if any(count_filled_cells(row) >= count_filled_cells(header) for row in layout.titles):
        return False
    numbered = column_by_number(fields.text, layout.width)
    if not numbered:  # no column has that number
        return True
    if layout.width == 1 or not numbers_its_columns(header):
        text_if_data = header.cells[numbered[0]]
        if _NUMBER.fullmatch(header.cells[0]) or not _NAME.fullmatch(text_if_data):
            return False
    named = fields.text_columns(header.cells)[0]
    return any(any(map(str.isalpha, cell)) and not KEY.fullmatch(cell) for cell in layout.column(named))


def widest_layout(start: str, format: str, fields: Fields, quoting: str | None = None) -> TableLayout | None:
    """Return the likeliest layout of a table in which no row names the column of texts, or None if it is empty.

    The delimiter is the one that gives the most rows the same width. The header is the first row that is not a title.
    """
    layouts = []
    for delimiter, rows in _rows_by_delimiter(start, format, quoting):
        if not rows:
            continue
        ((usual_width, _),) = Counter(len(row.cells) for row in rows).most_common(1)
        top = rows[: MAX_TITLES + 1] if usual_width > 1 else []
        first = next((index for index, row in enumerate(top) if not _is_title(row, usual_width, fields)), 0)
        layouts.append(TableLayout(delimiter, titles=rows[:first], header=rows[first], body=rows[first + 1 :]))

    def rank(layout: TableLayout) -> tuple[bool, bool, float]:
        return layout.width == 1, layout.is_spaced, -layout.share_fitting

    return min(layouts, key=rank, default=None)


def _is_title(row: Row, usual_width: int, fields: Fields) -> bool:
    """Return whether a row has only one filled cell, and that is not a key or the text of a row of the table."""
    if count_filled_cells(row) > 1:
        return False
    numbered = column_by_number(fields.text, usual_width)
    if not numbered or len(row.cells) != usual_width:
        return True
    return not row.cells[numbered[0]].strip() and not KEY.fullmatch("".join(row.cells))


def surely_has_header(layout: TableLayout, text_column: int) -> bool:
    """Return whether the first row is a header, in a table whose column of texts was given by its number."""
    names = [folded(cell) for cell in layout.header.cells]
    if numbers_its_columns(layout.header):
        return layout.width > 1 and "0" in names
    return layout.starts_with_names and (names[text_column] == "text" or "id" in names)


def _rows_by_delimiter(start: str, format: str, quoting: str | None) -> Iterator[tuple[str, list[Row]]]:
    """Yield each delimiter that the file may have, with the non-empty rows that this delimiter gives."""
    delimiters = DELIMITERS[format]
    start = start.replace(BYTE_ORDER_MARK, "")
    separator_line = _SEPARATOR_LINE.match(start)
    if separator_line:
        delimiters = separator_line[1]
        start = "\n" + start[separator_line.end() :]
    for delimiter in delimiters:
        if quoting == BACKSLASH or (quoting is None and shows_backslash_quoting(start, delimiter)):
            masked_rows = _lenient_rows(masked(start), delimiter, has_quoting=True)
            rows = [row._replace(cells=list(map(unescaped, row.cells))) for row in masked_rows]
        else:
            rows = _lenient_rows(start, delimiter, has_quoting=quoting != NONE)
        yield delimiter, [row for row in rows if count_filled_cells(row)]


def _lenient_rows(start: str, delimiter: str, has_quoting: bool) -> list[Row]:
    """Return the rows of the start of a file, for guessing its layout. Bad quoting is never an error here."""
    csv = private_csv()
    lines = io.StringIO(start, newline="").readlines()
    quoting = csv.QUOTE_MINIMAL if has_quoting else csv.QUOTE_NONE
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, quoting=quoting)
    rows = []
    first = 0
    for cells in reader:
        rows.append(Row(cells, first + 1, "".join(lines[first : reader.line_num]), lines=reader.line_num - first))
        first = reader.line_num
    return rows
