"""Reading the documents of a CSV or TSV file, once `table_layout.py` has found its delimiter and header.

Each row holds one *document*: a text to parse, with its id. A text is *split* if its writer left a delimiter in it
unquoted, so that the rest of it lies in the next cell.
"""

from collections import Counter
from collections.abc import Callable, Iterator
from itertools import islice
from typing import NamedTuple

from chenmanning.errors import InputError
from chenmanning.formats.documents.documents import (
    BYTE_ORDER_MARK,
    Document,
    Fields,
    LineReader,
    UnreadableRow,
    check_is_utf8,
    field_error,
    folded,
    skipped_row,
    unused_id_warning,
)
from chenmanning.formats.documents.ids import IdCheck
from chenmanning.formats.documents.quoting import KEY, QUOTE, TAB, Dialect, Row, read_rows
from chenmanning.formats.documents.table_layout import (
    TableLayout,
    column_by_number,
    count_filled_cells,
    has_names,
    headed_layout,
    names_its_delimiter,
    surely_has_header,
    widest_layout,
)
from chenmanning.formats.plain.blocks import SkippedRow

MAX_HEADER_GROWTH = 200  # how many characters longer than the first a later header may be
_FINAL_MARKS = (".", "!", "?")
_QUOTE_THE_CELL = "put quotes round each cell that holds the delimiter or a line break"
_OTHER_WAYS = "in a table with no header, give its number; or add --format text if this is no table"
_MAY_BE_SPLIT = f"the text of this row may go on in the next cell, which is not read; if so, {_QUOTE_THE_CELL}"
_MAY_GO_ON = f"this line may be the rest of the row above, but reading it as a row; if it is, {_QUOTE_THE_CELL}"
_MAY_BE_A_HEADER = "this row may be the header again, but reading it as a document; take it out if it is"
Warn = Callable[[str], None]


class Table(NamedTuple):
    layout: TableLayout
    dialect: Dialect
    has_header: bool
    text_column: int
    id_column: int | None
    usual_width: int | None  # the number of cells that most of the first rows have, if there are several


def table_of(start: str, name: str, format: str, fields: Fields, quoting: str | None = None) -> Table | None:
    """Return a table's layout and its text and id columns, or None if the file is empty.

    `start` is the text with which the file begins. `fields` has the user's names for the two columns, and `quoting` is
    the one that the user named, if any.
    """
    headed = headed_layout(start, format, fields, quoting)
    layout = headed or widest_layout(start, format, fields, quoting)
    if not layout:
        return None
    names = layout.header.cells
    text_columns = fields.text_columns(names) if headed else column_by_number(fields.text, layout.width)
    if len(text_columns) != 1:
        error = field_error(len(text_columns), fields.text_name, names=names, noun="column", option="--text-field")
        if not text_columns:
            error.fix += f" ({_OTHER_WAYS})"
        raise error.at(name, layout.header.line)
    (text_column,) = text_columns

    has_header = bool(headed) or surely_has_header(layout, text_column)
    id_columns = fields.id_columns(names) if has_header else []
    id_columns = id_columns or column_by_number(fields.id, layout.width)
    if len(id_columns) > 1 or (fields.id is not None and not id_columns):
        error = field_error(len(id_columns), fields.id_name, names=names, noun="column", option="--id-field")
        raise error.at(name, layout.header.line)
    dialect = layout.dialect(start, quoting)
    return Table(
        layout=layout,
        dialect=dialect._replace(header=layout.header.text.rstrip("\r\n")) if has_header else dialect,
        has_header=has_header,
        text_column=text_column,
        id_column=id_columns[0] if id_columns else None,
        usual_width=_usual_width(layout.body),
    )


def _usual_width(rows: list[Row]) -> int | None:
    for width, count in Counter(len(row.cells) for row in rows).items():
        if count > max(len(rows) / 2, 1):
            return width
    return None


def table_documents(lines: LineReader, table: Table, warn: Warn) -> Iterator[Document | SkippedRow]:
    """Yield a document, or a SkippedRow, for each row of a table whose `lines` start at the top of its file."""
    skip_header(lines, table, warn)
    yield from rows_as_documents(lines, table, warn)


def skip_header(lines: LineReader, table: Table, warn: Warn) -> None:
    """Read past a table's titles and header, and warn of what in them may have been misjudged."""
    layout = table.layout
    header = layout.header
    where = f"{lines.name}:{header.line}"
    if layout.titles:
        warn(f"{where}: the table starts here; what stands above is taken for its title")
    if table.has_header:
        if table.id_column is None and (warning := unused_id_warning(header.cells, "column")):
            warn(f"{where}: {warning}")
    elif layout.starts_with_names and any(map(_may_be_prose, layout.column(table.text_column))):
        fix = f"if it is one, name the column with --text-field {header.cells[table.text_column]!r}"
        warn(f"{where}: this row may be a header, but reading it as a document; {fix}")
    elif layout.is_spaced and QUOTE not in header.text and _may_be_prose(_text_and_next_cell(header, table)[1]):
        warn(f"{where}: {_MAY_BE_SPLIT}")  # with no header, commas in prose look like delimiters with spaces

    for _ in islice(lines, header.line - 1):
        pass
    if table.has_header:
        next(read_rows(lines, table.dialect, layout.width), None)


def rows_as_documents(
    lines: LineReader, table: Table, warn: Warn, rows_before: int = 0
) -> Iterator[Document | SkippedRow]:
    """Yield a document, or a SkippedRow, for each row. A row with no id gets its number, after `rows_before`."""
    ids = IdCheck(lines.name, warn)
    warned: set[str] = set()
    has_met_short_row = False

    def warn_once(row: Row, message: str) -> None:
        if message not in warned:
            warned.add(message)
            warn(f"{lines.name}:{row.line}: {message}")

    width = table.layout.width
    next_column = table.text_column + 1
    for number, row in enumerate(_data_rows(lines, table), rows_before + 1):
        try:
            cells = row.cells if len(row.cells) == width else _padded_to_width(row, table)
            text = cells[table.text_column]
            document_id = "" if table.id_column is None else cells[table.id_column]
            if not row.text.isascii():
                check_is_utf8(text)
                check_is_utf8(document_id)
            has_sign_of_split = len(row.cells) > width or (next_column < width and cells[next_column][:1] == " ")
            split_warning = _split_warning(row, table) if has_sign_of_split else None
        except UnreadableRow as error:
            yield skipped_row(error, row.text, lines.name, row.line)
            continue

        if row.doubt:
            warn_once(row, row.doubt)
        if text[:1] == " " and document_id.strip() and _has_a_word_for_an_id(document_id, table):
            warn_once(row, _MAY_GO_ON)
        if split_warning:
            warn_once(row, split_warning)
        if len(row.cells) < width and not has_met_short_row:
            has_met_short_row = True
            warn_once(row, f"{_describe_width(row, table.layout)}; taking the missing ones to be empty")
        if document_id.strip():
            ids.add(document_id, row.line)
        else:
            document_id = str(number)
            if table.id_column is not None and text.strip():
                ids.add_blank(row.line)
        yield Document(document_id, text, row.line, size=len(row.text))
    ids.finish()


def count_table_rows(lines: LineReader, table: Table) -> int:
    """Return the number of rows that `rows_as_documents` would number."""
    return sum(1 for _ in _data_rows(lines, table))


def _data_rows(lines: LineReader, table: Table) -> Iterator[Row]:
    """Yield a table's rows, except empty ones and the tops of later files, where several were joined."""
    layout = table.layout
    titles = {row.text.strip() for row in layout.titles}
    text_name = folded(layout.header.cells[table.text_column])
    max_header_size = len(layout.header.text) + MAX_HEADER_GROWTH
    width = layout.width
    for row in read_rows(lines, table.dialect, width):
        if row.error:
            yield row
        elif _is_empty(row, width):
            continue
        elif len(row.text) > max_header_size:
            yield row
        elif _stands_above_a_header(row, layout, titles):
            continue
        elif not table.has_header or not (text_name in row.text.casefold() or row.text[0] == BYTE_ORDER_MARK):
            yield row
        elif not _is_a_later_header(row, table, lines.name):
            is_like_header = has_names(row) and folded(_text_and_next_cell(row, table)[0]) == text_name
            yield row._replace(doubt=_MAY_BE_A_HEADER) if is_like_header else row


def _is_empty(row: Row, width: int) -> bool:
    if width == 1:  # in a table of one column, `""` is how a row with an empty text is written
        return not row.text.lstrip(BYTE_ORDER_MARK).strip()
    return not "".join(row.cells).strip()


def _stands_above_a_header(row: Row, layout: TableLayout, titles: set[str]) -> bool:
    """Return whether a row is the title, or the line such as `sep=;`, of a file that was joined on."""
    if layout.header.line == 1 and not row.text.startswith(BYTE_ORDER_MARK):
        return False
    text = row.text.lstrip(BYTE_ORDER_MARK)
    return text.strip() in titles or names_its_delimiter(text)


def _is_a_later_header(row: Row, table: Table, name: str) -> bool:
    """Return whether a row is the header of a file that was joined on. Raise an InputError if its columns differ."""
    header = list(map(folded, table.layout.header.cells))
    names = list(map(folded, row.cells))
    starts_a_file = row.text.startswith(BYTE_ORDER_MARK)
    if names == header:
        return len(header) > 1 or starts_a_file

    columns_read = [table.text_column] if table.id_column is None else [table.text_column, table.id_column]
    has_both_names = len(columns_read) == 2 and all(header[column] in names for column in columns_read)
    is_header = has_both_names or sorted(names) == sorted(header) or (starts_a_file and count_filled_cells(row) > 1)
    if not is_header or not has_names(row):
        return False
    if len(names) == len(header) and all(names[column] == header[column] for column in columns_read):
        return True
    cause = f"this is a header with other columns than the one on line {table.layout.header.line}"
    raise InputError(f"{name}:{row.line}: {cause}; give the files as they were before they were joined")


def _padded_to_width(row: Row, table: Table) -> list[str]:
    """Return the cells of a row of the wrong width, with empty ones for any that are missing, or raise UnreadableRow.

    Programs often add or drop empty cells at the end of a row. Any other difference means that a cell was split
    at an unquoted delimiter or line break.
    """
    if row.error:
        raise UnreadableRow(row.error.cause, row.error.fix)
    width = table.layout.width
    has_extra_cells = bool("".join(row.cells[width:]).strip())
    lacks_text = len(row.cells) <= table.text_column
    if has_extra_cells or (lacks_text and any(map(_may_be_prose, row.cells))):
        raise UnreadableRow(_describe_width(row, table.layout), _QUOTE_THE_CELL)
    return row.cells + [""] * (width - len(row.cells))


def _split_warning(row: Row, table: Table) -> str | None:
    """Return a warning if a row's text may be split, or else None. Raise UnreadableRow if it surely is.

    No filled cell need lie beyond the table's width, since the row's last cell may be empty, or left out.
    """
    text, rest = _text_and_next_cell(row, table)
    if QUOTE + text.partition(QUOTE)[0] in row.text and row.text.count(QUOTE) > text.count(QUOTE):
        return None  # the text is in quotes
    if len(row.cells) > table.layout.width:
        return _wide_row_warning(row, table)

    if not _starts_after_a_comma(rest, table) or text.startswith(" "):
        return None
    if text.endswith(_FINAL_MARKS) and not _may_be_prose(rest):
        return None
    if table.has_header and not table.layout.header.cells[table.text_column + 1].strip():
        raise UnreadableRow("the text of this row goes on in a column with no name", _QUOTE_THE_CELL)
    return _MAY_BE_SPLIT


def _wide_row_warning(row: Row, table: Table) -> str | None:
    """Return a warning if an empty cell beyond the table's width may come of a split text. Raise if it surely does."""
    text, rest = _text_and_next_cell(row, table)
    too_wide = UnreadableRow(_describe_width(row, table.layout), _QUOTE_THE_CELL)
    earlier_cell_is_split = table.text_column > 0 and _starts_after_a_comma(text, table)
    if earlier_cell_is_split or _starts_after_a_comma(rest, table):
        raise too_wide
    if not rest.strip():
        return None

    is_unfinished = not text.endswith(_FINAL_MARKS)
    if len(row.cells) == table.usual_width:  # its writer ends every row with a delimiter
        return _MAY_BE_SPLIT if is_unfinished and _may_be_prose(rest) else None
    if is_unfinished:
        raise too_wide
    return _MAY_BE_SPLIT if _may_be_prose(rest) else None


def _has_a_word_for_an_id(document_id: str, table: Table) -> bool:
    """Return whether a row's id is not a number or a code, though the first row's is."""
    if table.id_column is None or KEY.fullmatch(document_id.strip()):
        return False
    first_ids = table.layout.column(table.id_column)[:1]
    return any(map(KEY.fullmatch, first_ids))


def _text_and_next_cell(row: Row, table: Table) -> tuple[str, str]:
    text, rest, *_ = *row.cells[table.text_column : table.text_column + 2], "", ""
    return text, rest


def _starts_after_a_comma(cell: str, table: Table) -> bool:
    """Return whether a cell starts with a space, as prose does after a comma or a semicolon."""
    return cell.startswith(" ") and not cell.isspace() and table.dialect.delimiter != TAB


def _may_be_prose(cell: str) -> bool:
    return " " in cell.strip() or cell.endswith(_FINAL_MARKS)


def _describe_width(row: Row, layout: TableLayout) -> str:
    cells = "1 cell" if len(row.cells) == 1 else f"{len(row.cells):,} cells"
    return f"this row has {cells}, and the one on line {layout.header.line} has {layout.width:,}"
