"""Reading a table of texts: choosing its columns of texts and ids, and gathering its rows into blocks.

Rows are numbered from 1, as those of a CSV file are. In a message, a row's number takes the place of a line's.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from chenmanning.errors import InputError, Problem
from chenmanning.formats.arrow.arrays import plain, plain_type, strings_of
from chenmanning.formats.documents.documents import (
    Document,
    Fields,
    columns_called,
    document_blocks,
    field_error,
    quoted_list,
    unused_id_warning,
)
from chenmanning.formats.plain.blocks import Cutter, SkippedRow, TextBlock


class Field(NamedTuple):
    """A column, or a part of a nested column, such as `messages.0.content`."""

    name: str
    column: int
    path: Sequence[str] = ()  # the names of structs' fields and the indices in lists that lead to the part

    def values(self, column: pa.Array) -> pa.Array:
        """Return this part of each of a column's values, with null for a value that lacks it."""
        for step in self.path:
            if pa.types.is_struct(column.type):
                column = pc.struct_field(column, [step])
            else:
                items = pc.list_slice(column, int(step), int(step) + 1, return_fixed_size_list=True)
                column = pc.list_element(items, 0)
        return column


@dataclass(frozen=True)
class Header:
    """The names of a table's columns, from which those of the texts and the ids are chosen."""

    name: str  # the table's name in messages
    columns: Sequence[str]
    type_of: Callable[[int], pa.DataType]  # gives the type of the column at an index
    text_option: str = "--text-field"
    id_option: str = "--id-field"

    def text_field(self, fields: Fields) -> Field:
        """Return the field of the texts, or raise an InputError that lists the columns."""
        field = self._find(fields.text_name, is_named=fields.text is not None, option=self.text_option)
        found = plain_type(self.field_type(field))
        # pandas gives a column with no values the type float, so only its values can tell if such a one is wrong.
        if not (_is_string(found) or pa.types.is_null(found) or pa.types.is_floating(found)):
            raise self.not_text(field.name, f"holds {found}")
        return field

    def texts(self, field: Field, column: pa.Array) -> pa.Array:
        """Return the texts in some rows of the column that `text_field` chose."""
        values = field.values(column)
        if _is_string(plain_type(values.type)):
            return values
        if pc.is_null(plain(values), nan_is_null=True).false_count:
            raise self.not_text(field.name, f"holds {plain_type(values.type)}")
        return pa.nulls(len(values), pa.string())

    def id_field(self, fields: Fields, warn: Callable[[str], None]) -> Field | None:
        """Return the field of the ids, or None if the rows are to be numbered."""
        if fields.id is not None or fields.id_columns(self.columns):
            return self._find(fields.id_name, is_named=fields.id is not None, option=self.id_option)
        if warning := unused_id_warning(self.columns, "column"):
            warn(f"{self.name}: {warning.replace('--id-field', self.id_option)}")
        return None

    def field_type(self, field: Field) -> pa.DataType | None:
        """Return the type of a field, or None if the column's values have no such part."""
        found = self.type_of(field.column)
        for step in field.path:
            if pa.types.is_struct(found) and found.get_field_index(step) >= 0:
                found = found.field(step).type
            elif isinstance(found, pa.ListType | pa.LargeListType | pa.FixedSizeListType) and step.isdecimal():
                found = found.value_type
            else:
                return None
        return found

    def not_text(self, chosen: str, cause: str) -> InputError:
        """Return the error for a field that was chosen for the texts, and holds something else."""
        fix = f"make it strings, or choose with {self.text_option} among {quoted_list(self.columns)}"
        return InputError(f"{self.name}: the column {chosen!r} {cause}, not text; {fix}")

    def _find(self, wanted: str, is_named: bool, option: str) -> Field:
        found = columns_called(wanted, self.columns, is_named)
        if len(found) == 1:
            return Field(self.columns[found[0]], found[0])
        outer, *path = wanted.split(".")
        outer_columns = columns_called(outer, self.columns, is_named)
        if not found and len(outer_columns) == 1:
            part = Field(wanted, outer_columns[0], path)
            if self.field_type(part) is not None:
                return part
        error = field_error(len(found), wanted, names=self.columns, noun="column", option=option)
        raise InputError(f"{self.name}: {error.cause}; {error.fix}")


def _is_string(type: pa.DataType) -> bool:
    return pa.types.is_string(type) or pa.types.is_large_string(type)


class RowBlock(NamedTuple):
    block: TextBlock
    rows: np.ndarray  # the number of the row that each of its passages comes from


def documents_of(
    texts: pa.Array, name: str, first_row: int, ids: Sequence[str] | None = None, row_bytes: int = 0
) -> Iterator[Document | SkippedRow]:
    """Yield a document for each text that is not null or empty. `row_bytes` is the mean size of a row in its file."""
    strings = strings_of(texts)
    data = strings.data.data
    for index, (start, end) in enumerate(zip(strings.starts.tolist(), strings.ends.tolist(), strict=True)):
        if start == end:
            continue
        row = first_row + index
        try:
            text = str(data[start:end], "utf-8")
        except UnicodeDecodeError:  # Arrow does not check its strings
            problem = Problem(name, row, "this row's text is not UTF-8", "decode it by its true encoding", is_row=True)
            yield SkippedRow(problem, str(data[start:end], "utf-8", "replace"))
        else:
            yield Document(ids[index] if ids else "", text, row, row_bytes or len(text))


def row_blocks(documents: Iterable[Document | SkippedRow], cutter: Cutter, skip: bool = False) -> Iterator[RowBlock]:
    """Gather a table's documents into blocks, and find the row of each passage."""
    row = 0
    for block in document_blocks(documents, cutter, skip):
        rows = []
        for passage in block.passages:
            if passage.offset == 0:  # the line of a later passage has had the text's own line ends added
                row = passage.line
            rows.append(row)
        yield RowBlock(block._replace(format=cutter.format), np.array(rows))
