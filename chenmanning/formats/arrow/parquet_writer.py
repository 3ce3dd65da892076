"""Writing a table of words to a Parquet file, as a stream of row groups that hold whole sentences."""

import io
import os
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import BinaryIO

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from chenmanning.compression import compression_suffix
from chenmanning.errors import InputError, UsageError
from chenmanning.files import STDIO_PATH, PathLike, open_input, open_output
from chenmanning.formats.arrow.arrays import number_array, string_array
from chenmanning.formats.arrow.ids import id_strings
from chenmanning.formats.arrow.parquet_reader import BUFFER_BYTES, ParquetTable
from chenmanning.formats.arrow.words import DocumentCounter, WordRows, word_schema
from chenmanning.formats.documents.documents import Fields
from chenmanning.sentences.strings import Strings

ROW_GROUP_WORDS = 1 << 18  # a row group is held in memory until it has at least this many rows
_RISING_COLUMNS = ("sentence", "start", "end")  # these are stored as the difference from the row before
_SEARCHED_COLUMNS = ("doc", "file")  # their least and greatest values let a query pass over a row group


class _Collector(io.RawIOBase):
    """Collects what pyarrow writes.

    Given the real output, pyarrow would hide the cause of a failed write. It would also write the footer when a job
    fails, and so make part of a table on standard output look whole.
    """

    def __init__(self) -> None:
        self.pieces: list[bytes] = []

    def writable(self) -> bool:
        return True

    def write(self, data: bytes) -> int:  # type: ignore[override]
        self.pieces.append(bytes(data))
        return len(data)


class _RowGroupWriter:
    """Gathers batches of rows into row groups, and writes those to a stream."""

    def __init__(self, out: BinaryIO, schema: pa.Schema) -> None:
        self.schema = schema
        self._out = out
        self._waiting: list[pa.RecordBatch] = []
        self._collector = _Collector()
        self._sink = pa.BufferedOutputStream(pa.PythonFile(self._collector, mode="w"), BUFFER_BYTES)
        self._writer = pq.ParquetWriter(
            self._sink,
            schema,
            compression="zstd",
            use_dictionary=[name for name in schema.names if name not in (*_RISING_COLUMNS, "confidence")],
            column_encoding=dict.fromkeys(_RISING_COLUMNS, "DELTA_BINARY_PACKED"),
            write_statistics=list(_SEARCHED_COLUMNS),
            write_page_checksum=True,
        )

    def add(self, rows: pa.RecordBatch) -> None:
        self._waiting.append(rows)
        if sum(map(len, self._waiting)) >= ROW_GROUP_WORDS:
            self._write_row_group()
            self._pass_on()

    def finish(self) -> None:
        self._write_row_group()
        self._writer.close()
        self._sink.flush()
        self._pass_on()

    def _write_row_group(self) -> None:
        # If a column's dictionary changed within a row group, pyarrow would write the rest without one.
        table = pa.Table.from_batches(self._waiting, self.schema).unify_dictionaries()
        self._waiting = []
        if len(table):
            self._writer.write_table(table, row_group_size=len(table))

    def _pass_on(self) -> None:
        self._out.write(b"".join(self._collector.pieces))
        self._collector.pieces.clear()


class WordWriter:
    """Numbers the rows of successive blocks, and writes them as one Parquet file."""

    def __init__(self, out: BinaryIO, schema: pa.Schema, *, knows_id_type: bool, sentences_before: int) -> None:
        self._out = out
        self._schema = schema
        self._knows_id_type = knows_id_type  # if not, the first block decides it
        self._counter = DocumentCounter(sentences_before)
        self._groups: _RowGroupWriter | None = None

    def write(self, rows: WordRows) -> None:
        documents = rows.documents
        if not self._knows_id_type:
            self._schema = self._schema.set(0, pa.field("doc", documents.ids.type))
            self._knows_id_type = True
        ids = _as_type(documents.ids, self._schema.field("doc").type)
        columns = self._counter.numbered(rows._replace(documents=documents._replace(ids=ids)))
        if not columns:
            return
        if "file" in self._schema.names:
            indices = number_array(np.zeros(len(columns["doc"])), np.int32)
            columns["file"] = pa.DictionaryArray.from_arrays(indices, string_array(Strings.of([documents.name])))
        self._started().add(pa.record_batch(columns, self._schema))

    def finish(self) -> None:
        self._started().finish()

    def _started(self) -> _RowGroupWriter:
        if self._groups is None:
            self._groups = _RowGroupWriter(self._out, self._schema)
        return self._groups


def _as_type(ids: pa.Array, wanted: pa.DataType) -> pa.Array:
    """Return the ids in the type of the output's column `doc`, which is their own, a string or an integer.

    It is an integer if the input is a table of words with such ids, which became strings on their way through CoNLL-U.
    """
    if ids.type == wanted:
        return ids
    if pa.types.is_integer(wanted):
        return pc.if_else(pc.match_substring_regex(ids, r"^-?\d+$"), ids, None).cast(wanted)
    return pa.array(id_strings(ids), wanted)


@contextmanager
def open_parquet(
    target: PathLike,
    sources: Sequence[str],
    fields: Fields,
    *,
    confidence: bool,
    ranked: bool,
    sentences_before: int = 0,
) -> Iterator[WordWriter]:
    """Open the output of these inputs, to be written whole or not at all. With several, it has the column `file`.

    `sentences_before` is for a shard that begins in the middle of a text.
    """
    if target == STDIO_PATH and (sys.stdout.isatty() or not hasattr(sys.stdout, "buffer")):
        raise UsageError("Parquet cannot be shown as text; name an output file, such as words.parquet")
    if suffix := compression_suffix(os.fspath(target)):
        raise UsageError(f"{target}: Parquet is compressed already, and no tool reads it as {suffix}; leave that off")
    id_types = {_id_type(source, fields) for source in sources}
    id_type = next(iter(id_types)) if len(id_types) == 1 else None
    schema = word_schema(id_type or pa.string(), confidence=confidence, ranked=ranked, files=len(sources) > 1)
    with open_output(target) as out:
        knows_id_type = id_type is not None or len(sources) > 1
        writer = WordWriter(out, schema, knows_id_type=knows_id_type, sentences_before=sentences_before)
        yield writer
        writer.finish()


def _id_type(source: str, fields: Fields) -> pa.DataType | None:
    """Return the type of an input's ids, or None if it is not a Parquet file that can be opened ahead of its turn."""
    if source != STDIO_PATH and os.path.isfile(source):
        with suppress(InputError), open_input(source) as stream:
            return ParquetTable(stream, source).id_type(fields)
    return None


def join_parquet(paths: Sequence[PathLike], target: PathLike) -> None:
    """Write the rows of some tables of words that have one schema, in order, to one file."""
    with open_output(target) as out:
        groups = None
        for path in paths:
            with open_input(path) as stream:
                table = ParquetTable(stream, os.fspath(path))
                groups = groups or _RowGroupWriter(out, table.schema)
                for group in table.all_groups.indices:
                    for rows in table.batches(group, rows_at_once=4 * ROW_GROUP_WORDS):
                        groups.add(rows)
        assert groups
        groups.finish()
