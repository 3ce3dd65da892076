"""The documents of a CSV or TSV file."""

from collections.abc import Callable, Iterator
from itertools import islice
from typing import NamedTuple

from chenmanning.errors import InputError
from chenmanning.formats.documents.fields import Document, Fields, UnreadableRow, folded, not_one, unused_id_warning
from chenmanning.formats.documents.layout import Layout, headed_layout, widest_layout
from chenmanning.formats.documents.lines import Lines, check_is_utf8, skipped_row
from chenmanning.formats.documents.rows import Row, read_rows
from chenmanning.formats.plain.blocks import SkippedRow

_QUOTE_THE_CELL = "put quotes round each cell that holds the delimiter or a line break"
_OTHER_WAYS = "in a table with no header, give its number; or add --format text if this is no table"


class Table(NamedTuple):
    layout: Layout
    has_header: bool
    text_column: int
    id_column: int | None


def table_of(start: str, name: str, format: str, fields: Fields) -> Table | None:
    """From the start of a file. None if that is empty."""
    headed = headed_layout(start, format, fields)
    layout = headed or widest_layout(start, format)
    if not layout:
        return None
    names = layout.header.cells
    text_columns = fields.text_columns(names) if headed else _numbered(fields.text, layout)
    id_columns = fields.id_columns(names) if headed else []
    id_columns = id_columns or _numbered(fields.id, layout)

    where = f"{name}:{layout.header.line}"
    if len(text_columns) != 1:
        cause, fix = not_one(
            len(text_columns), fields.text_name, names=names, noun="column", option="--text-field"
        ).args
        if not text_columns:
            fix += f" ({_OTHER_WAYS})"
        raise InputError(f"{where}: {cause}; {fix}")
    if len(id_columns) > 1 or (fields.id is not None and not id_columns):
        cause, fix = not_one(len(id_columns), fields.id_name, names=names, noun="column", option="--id-field").args
        raise InputError(f"{where}: {cause}; {fix}")
    id_column = id_columns[0] if id_columns else None
    return Table(layout, has_header=bool(headed), text_column=text_columns[0], id_column=id_column)


def _numbered(field: str | None, layout: Layout) -> list[int]:
    """The column that a field stands for if it is a number, from 1."""
    return [column for column in range(layout.width) if field == str(column + 1)]


def table_documents(lines: Lines, table: Table, warn: Callable[[str], None]) -> Iterator[Document | SkippedRow]:
    """Empty rows are not counted, and neither is a header that comes again, as where files were joined."""
    layout = table.layout
    if layout.titles:
        warn(f"{lines.name}:{layout.header.line}: the table starts here; what stands above is taken for its title")
    if table.has_header and table.id_column is None and (warning := unused_id_warning(layout.header.cells, "column")):
        warn(f"{lines.name}:{layout.header.line}: {warning}")
    for _ in islice(lines, layout.header.line - 1):
        pass
    rows = read_rows(lines, layout.dialect, layout.width)
    header = list(map(folded, next(rows).cells)) if table.has_header else []
    width = layout.width

    number = 0
    has_warned = False
    for row in rows:
        if not row.error and (_is_empty(row, width) or _repeats(header, row, table.text_column)):
            continue
        number += 1
        try:
            document = _document(row if len(row.cells) == width else _evened(row, table), number, table)
        except UnreadableRow as error:
            yield skipped_row(error, row.text, lines.name, row.line)
            continue
        if len(row.cells) < width and not has_warned:
            has_warned = True
            warn(f"{lines.name}:{row.line}: {_cell_count(row, layout)}; taking the missing ones to be empty")
        yield document


def _is_empty(row: Row, width: int) -> bool:
    if width == 1:  # there, `""` is how a row with an empty text is written
        return not row.text.strip()
    return not "".join(row.cells).strip()


def _repeats(header: list[str], row: Row, text_column: int) -> bool:
    """`header` is folded."""
    if len(header) < 2 or len(row.cells) != len(header):
        return False
    is_short = len(row.cells[text_column]) <= len(header[text_column]) + 1  # with a byte-order mark
    return is_short and list(map(folded, row.cells)) == header


def _document(row: Row, number: int, table: Table) -> Document:
    text = row.cells[table.text_column]
    document_id = "" if table.id_column is None else row.cells[table.id_column]
    check_is_utf8(text)
    check_is_utf8(document_id)
    if not document_id.strip():
        document_id = str(number)
    return Document(document_id, text, row.line, size=len(row.text))


def _evened(row: Row, table: Table) -> Row:
    """Programs add or drop empty cells at the end of a row. Any other unevenness means that a text was split."""
    if row.error:
        raise UnreadableRow(*row.error.args)
    width = table.layout.width
    has_extra_cells = bool("".join(row.cells[width:]).strip())
    lacks_text = len(row.cells) <= table.text_column
    may_be_prose = any(" " in cell.strip() or cell.endswith((".", "!", "?")) for cell in row.cells)
    if has_extra_cells or (lacks_text and may_be_prose):
        raise UnreadableRow(_cell_count(row, table.layout), _QUOTE_THE_CELL)
    return row._replace(cells=row.cells + [""] * (width - len(row.cells)))


def _cell_count(row: Row, layout: Layout) -> str:
    cells = "1 cell" if len(row.cells) == 1 else f"{len(row.cells):,} cells"
    return f"this row has {cells}, and the one on line {layout.header.line} has {layout.width:,}"
