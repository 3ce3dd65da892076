"""Reading a Parquet file as a stream of blocks. Only the columns that are needed are read, a few rows at a time.

The file is a table of texts, or else a table of words such as we write, which is read as CoNLL-U is.
"""

import os
import shutil
import tempfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from chenmanning.errors import InputError
from chenmanning.files import is_regular_file, open_input
from chenmanning.formats.arrow.arrays import number_array, plain, plain_type, taken
from chenmanning.formats.arrow.ids import id_strings, range_index
from chenmanning.formats.arrow.texts import Field, Header, documents_of, row_blocks
from chenmanning.formats.arrow.words_to_conll import KEY_COLUMNS, OPTIONAL_COLUMNS, conll_blocks_of
from chenmanning.formats.conll.blocks import ConllBlock
from chenmanning.formats.documents.documents import Fields
from chenmanning.formats.documents.ids import IdCheck
from chenmanning.formats.plain.blocks import Cutter, Passage, TextBlock

_SIGNATURE = b"PAR1"
MAX_TEXTS_AT_ONCE = 256
MAX_TEXTS_GATHERED = 1 << 14
BLOCKS_GATHERED = 4  # rows are gathered until their texts would fill about this many blocks
WORDS_AT_ONCE = 1 << 15
BUFFER_BYTES = 1 << 20  # without a buffer, pyarrow reads a row group's whole column at once


class RowGroups(NamedTuple):
    """Some of a file's row groups, which are the parts of it that can be read alone."""

    indices: range
    rows_before: int


class _Rows(NamedTuple):
    texts: pa.Array
    ids: pa.Array | None  # None if the table has no ids


class ParquetTable:
    """An open Parquet file."""

    def __init__(self, stream: BinaryIO, name: str) -> None:
        self.name = name
        self._size = stream.seek(0, os.SEEK_END)
        with self._damage_errors():
            self._file = pq.ParquetFile(
                stream,
                buffer_size=BUFFER_BYTES,
                pre_buffer=False,
                page_checksum_verification=True,
                coerce_int96_timestamp_unit="us",  # Spark writes these, and cannot read nanoseconds
            )
            self.schema = self._file.schema_arrow
            self.header = Header(name, self.schema.names, lambda index: self.schema.field(index).type)
        self._metadata = self._file.metadata
        self.all_groups = RowGroups(range(self._metadata.num_row_groups), rows_before=0)

    @contextmanager
    def _damage_errors(self) -> Iterator[None]:
        try:
            yield
        except (pa.ArrowException, OSError, UnicodeError) as error:
            reason = str(error).partition("\n")[0][:100].rstrip(". ")
            if "magic bytes" in reason or "file size" in reason:
                reason = "it does not end as Parquet does"
            raise self._damaged("".join(filter(str.isprintable, reason))) from None

    def _damaged(self, reason: str) -> InputError:
        cause = f"this Parquet file is damaged or cut short ({reason})"
        return InputError(f"{self.name}: {cause}; fetch or write it again")

    def has_words(self, fields: Fields) -> bool:
        """Return whether this is a table of words, and the user has not asked for a column of texts."""
        names = self.schema.names
        return fields == Fields() and not fields.text_columns(names) and set(KEY_COLUMNS) <= set(names)

    def id_type(self, fields: Fields) -> pa.DataType:
        """Return the type that the documents' ids have in Parquet output."""
        if self.has_words(fields):  # its ids pass through CoNLL-U, from which only numbers and strings come back
            found = plain_type(self.schema.field("doc").type)
            return found if pa.types.is_integer(found) else pa.string()
        if range_index(self.schema, fields, self._metadata.num_rows) is not None:
            return pa.int64()
        field = self.header.id_field(fields, warn=lambda _: None)
        found = plain_type(self.header.field_type(field)) if field else pa.int64()
        return pa.string() if pa.types.is_null(found) else found

    def divided(self, size: int) -> list[RowGroups]:
        """Divide the row groups into runs, each but the last of at least `size` bytes before compression."""
        runs = []
        first = 0
        rows = 0
        rows_before = 0
        run_size = 0
        for index in self.all_groups.indices:
            group = self._metadata.row_group(index)
            run_size += group.total_byte_size
            rows += group.num_rows
            if run_size >= size or index == self.all_groups.indices[-1]:
                runs.append(RowGroups(range(first, index + 1), rows_before))
                first = index + 1
                rows_before = rows
                run_size = 0
        return runs

    def batches(self, group: int, rows_at_once: int, columns: Sequence[str] | None = None) -> Iterator[pa.RecordBatch]:
        """Yield the rows of a row group, with these columns or with all."""
        rows = 0
        with self._damage_errors():
            for batch in self._file.iter_batches(rows_at_once, [group], columns, use_threads=False):
                rows += len(batch)
                yield batch
        if rows != self._metadata.row_group(group).num_rows:
            raise self._damaged("some rows are missing")

    def word_blocks(self) -> Iterator[ConllBlock]:
        columns = [name for name in (*KEY_COLUMNS, *OPTIONAL_COLUMNS) if name in self.schema.names]

        def checked_batches() -> Iterator[pa.RecordBatch]:
            for group in self.all_groups.indices:
                for batch in self.batches(group, WORDS_AT_ONCE, columns):
                    with self._damage_errors():
                        batch.validate(full=True)
                    yield batch

        return conll_blocks_of(checked_batches(), self.name)

    def text_blocks(
        self, groups: RowGroups, cutter: Cutter, fields: Fields, *, skip: bool, warn: Callable[[str], None]
    ) -> Iterator[TextBlock]:
        """Yield the documents of some row groups in blocks, each of which has its `ids` in their own type."""
        text_field = self.header.text_field(fields)
        index = range_index(self.schema, fields, self._metadata.num_rows)
        header_warn = warn if groups.rows_before == 0 else lambda _: None
        id_field = self.header.id_field(fields, header_warn) if index is None else None
        numbers = range(1, self._metadata.num_rows + 1) if index is None else index
        id_type = self.id_type(fields)
        row_bytes = self._size // max(self._metadata.num_rows, 1)

        id_check = IdCheck(self.name, warn, "it keeps a blank one in Parquet, and gets its number in other formats")
        first_row = groups.rows_before + 1
        pieces = self._pieces(groups, text_field, id_field, cutter.size)
        for texts, given_ids in _gathered(pieces, BLOCKS_GATHERED * cutter.size):
            if given_ids is None:
                ids = number_array(numbers[first_row - 1] + numbers.step * np.arange(len(texts)), np.int64)
            else:
                ids = given_ids if given_ids.type == id_type else given_ids.cast(id_type)
            with self._damage_errors():
                given = id_strings(ids)
            if id_field:
                id_check.add_many(given, range(first_row, first_row + len(given)))
            labels = [label if label and label.strip() else str(row) for row, label in enumerate(given, first_row)]
            documents = documents_of(texts, self.name, first_row, ids=labels, row_bytes=row_bytes)
            for block, rows in row_blocks(documents, cutter, skip):
                # A block that has only skipped rows has one empty passage, from no row.
                yield block._replace(ids=taken(ids, (rows - first_row).clip(0)))
            first_row += len(texts)
        id_check.finish()
        # This last, empty block tells the writer the type of the ids, even if the table has no texts.
        yield TextBlock([Passage("")], "text", self.name, ids=pa.nulls(1, id_type))

    def _pieces(self, groups: RowGroups, text_field: Field, id_field: Field | None, size: int) -> Iterator[_Rows]:
        """Yield the texts and the ids of a few rows at a time: fewer if the texts are long."""
        names = self.schema.names
        columns = list({names[field.column] for field in (text_field, id_field) if field})
        for group in groups.indices:
            # The size of the texts' own column would be better, but pyarrow aborts if that part of a footer is damaged.
            sizes = self._metadata.row_group(group)
            rows_at_once = sizes.num_rows * size // max(sizes.total_byte_size, 1)
            for batch in self.batches(group, min(max(rows_at_once, 1), MAX_TEXTS_AT_ONCE), columns):
                texts = plain(self.header.texts(text_field, batch[names[text_field.column]]))
                yield _Rows(texts, plain(id_field.values(batch[names[id_field.column]])) if id_field else None)


def _gathered(pieces: Iterable[_Rows], size: int) -> Iterator[_Rows]:
    """Join pieces until their texts have about `size` bytes."""

    def joined() -> _Rows:
        ids = None if waiting[0].ids is None else pa.concat_arrays([piece.ids for piece in waiting])
        return _Rows(pa.concat_arrays([piece.texts for piece in waiting]), ids)

    waiting: list[_Rows] = []
    waiting_bytes = 0
    waiting_rows = 0
    for piece in pieces:
        waiting.append(piece)
        waiting_bytes += piece.texts.nbytes
        waiting_rows += len(piece.texts)
        if waiting_bytes >= size or waiting_rows >= MAX_TEXTS_GATHERED:
            yield joined()
            waiting = []
            waiting_bytes = 0
            waiting_rows = 0
    if waiting_rows:
        yield joined()


def parquet_blocks(
    stream: BinaryIO, cutter: Cutter, fields: Fields, *, skip: bool, warn: Callable[[str], None], file: str | None
) -> Iterator[TextBlock | ConllBlock]:
    """Yield the blocks of a whole file. `file` is its name, if the output must tell its rows from other files'."""
    with _seekable(stream) as seekable:
        table = ParquetTable(seekable, cutter.name)
        if table.has_words(fields):
            yield from table.word_blocks()
        else:
            for block in table.text_blocks(table.all_groups, cutter, fields, skip=skip, warn=warn):
                yield block._replace(file=file)


@contextmanager
def _seekable(stream: BinaryIO) -> Iterator[BinaryIO]:
    """Yield the stream if it is a file on disk, and otherwise a temporary copy, since Parquet is read from its end."""
    if is_regular_file(stream):
        yield stream
        return
    with tempfile.TemporaryFile() as copy:
        shutil.copyfileobj(stream, copy, BUFFER_BYTES)
        yield copy


def is_bare_parquet(stream: BinaryIO) -> bool:
    """Return whether a file begins as Parquet does, and so is not one that has been compressed again."""
    return stream.read(len(_SIGNATURE)) == _SIGNATURE


def why_not_a_corpus(path: Path, fields: Fields, beside_texts: bool) -> str | None:
    """Return the reason to leave out a Parquet file that was found in a folder, or None if it is to be parsed."""
    try:
        with open_input(path) as stream:
            table = ParquetTable(stream, str(path))
    except InputError:  # the error is raised again in the file's turn
        return None
    if table.has_words(Fields()):
        return "it is parsed already"
    try:
        table.header.text_field(fields)
    except InputError:
        return f"it has no one field {fields.text_name!r}" if beside_texts else None
    return None
