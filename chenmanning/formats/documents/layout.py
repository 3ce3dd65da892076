"""Finding a table's delimiter and header, from the start of its file."""

import io
import re
from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

from chenmanning.formats.documents.fields import Fields
from chenmanning.formats.documents.rows import NO_DELIMITER, QUOTE, TAB, Dialect, Row, lenient_rows

DELIMITERS = {"csv": ",;\t|", "tsv": "\t,;|"}  # the likeliest first
MOST_TITLES = 20  # rows above a header
MOST_TITLES_OF_ONE_COLUMN = 3
LONG_ROW = 1000  # characters
_SEPARATOR_LINE = re.compile(r'"?sep=([^\r\n" ])"?[,;\t]*(?:\r\n?|\n)', re.IGNORECASE)  # Excel reads and obeys it
_NUMBER = re.compile(r"\d+(?:[-.]\d+)?")
_QUOTE_IN_A_BARE_CELL = re.compile(r'(?:^|\t)[^"\t][^\t]*"|(?:^|\t)"[^"\t]*"[^"\t\r\n]')


class Layout(NamedTuple):
    """The start of a file, read with one delimiter. Empty rows are left out."""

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
        """Of the rows below the header, how many are as wide as it is."""
        widths = [len(row.cells) for row in self.body]
        if widths and len(self.body[-1].text) > LONG_ROW:  # the rest of it may lie beyond what was read
            widths[-1] = max(widths[-1], self.width)
        return widths.count(self.width) / max(len(widths), 1)

    @property
    def dialect(self) -> Dialect:
        if self.width == 1:
            return Dialect(TAB if self.delimiter == TAB else NO_DELIMITER)
        if self.delimiter == TAB:
            return Dialect(TAB, quotes_needlessly=self._is_quoted())
        return Dialect(self.delimiter, is_spaced=self.is_spaced)

    def _is_quoted(self) -> bool:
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
    """A space follows each delimiter, as in prose."""
    return delimiter != TAB and 0 < row.text.count(delimiter) == row.text.count(delimiter + " ")


def names_its_delimiter(start: str) -> bool:
    return bool(_SEPARATOR_LINE.match(start))


def filled(row: Row) -> int:
    """How many of its cells are."""
    return len([cell for cell in row.cells if cell.strip()])


def headed_layout(start: str, format: str, fields: Fields) -> Layout | None:
    """The layout whose header has the column of texts."""
    layouts = []
    for delimiter, rows in _readings(start, format):
        for index, row in enumerate(rows[: MOST_TITLES + 1]):
            layout = Layout(delimiter, titles=rows[:index], header=row, body=rows[index + 1 :])
            if fields.text_columns(row.cells) and _may_be_header(layout, fields):
                layouts.append(layout)

    def rank(layout: Layout) -> tuple[bool, int, int]:
        return not fields.id_columns(layout.header.cells), layout.header.line, -layout.width

    return min(layouts, key=rank, default=None)


def _may_be_header(layout: Layout, fields: Fields) -> bool:
    """A cell of data may say `text` too. The rows above a true header do not look like rows of the table."""
    header = layout.header
    if fields.id_columns(header.cells):
        return True
    if _NUMBER.fullmatch(header.cells[0]) and not fields.text_columns(header.cells[:1]):
        return False
    if filled(header) == 1:
        return len(layout.titles) <= MOST_TITLES_OF_ONE_COLUMN
    return all(filled(row) < filled(header) or is_spaced(row, layout.delimiter) for row in layout.titles)


def widest_layout(start: str, format: str) -> Layout | None:
    """With no name to go by: the delimiter that gives most rows one width, and the first row with several cells."""
    layouts = []
    for delimiter, rows in _readings(start, format):
        if not rows:
            continue
        ((usual_width, _),) = Counter(len(row.cells) for row in rows).most_common(1)
        wide = [index for index, row in enumerate(rows[: MOST_TITLES + 1]) if filled(row) > 1]
        first = wide[0] if wide and usual_width > 1 else 0
        layouts.append(Layout(delimiter, titles=rows[:first], header=rows[first], body=rows[first + 1 :]))

    def rank(layout: Layout) -> tuple[bool, bool, float]:
        return layout.width == 1, layout.is_spaced, -layout.share_fitting

    return min(layouts, key=rank, default=None)


def _readings(start: str, format: str) -> Iterator[tuple[str, list[Row]]]:
    """Each delimiter that the file may have, with the rows that it gives."""
    delimiters = DELIMITERS[format]
    separator_line = _SEPARATOR_LINE.match(start)
    if separator_line:
        delimiters = separator_line[1]
        start = "\n" + start[separator_line.end() :]
    for delimiter in delimiters:
        rows = lenient_rows(io.StringIO(start, newline=""), delimiter)
        yield delimiter, [row for row in rows if filled(row)]
