"""Parsing a table of texts that is in memory into an Arrow table of words, on threads."""

from collections.abc import Iterator
from contextlib import closing, suppress
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa

from chenmanning.errors import UsageError
from chenmanning.formats.arrow.arrays import number_array, plain, plain_type, taken
from chenmanning.formats.arrow.frames import TABLE_NAME, texts_and_ids
from chenmanning.formats.arrow.texts import RowBlock, documents_of, row_blocks
from chenmanning.formats.arrow.words import DocumentCounter, WordRows, word_rows, word_schema
from chenmanning.formats.documents.documents import Document, Fields
from chenmanning.formats.plain.blocks import SkippedRow
from chenmanning.runtime.options import Options
from chenmanning.runtime.pipeline import Pipeline
from chenmanning.runtime.text_parsing import TEXT_FORMATS
from chenmanning.runtime.threads import threaded_map

ROWS_AT_ONCE = 1024  # how many texts are turned into Python strings at a time


def parse_table(pipeline: Pipeline, table: Any, options: Options) -> pa.Table:
    """Return the table of words for a DataFrame, an Arrow table or a dict of columns."""
    if options.format not in TEXT_FORMATS:
        raise UsageError(f"the format of a table's texts cannot be {options.format!r}; use {', '.join(TEXT_FORMATS)}")
    fields = Fields(options.text_field, options.id_field)
    reader = replace(pipeline.reader(None, search=options.search), fields=fields)
    texts, ids = texts_and_ids(table, reader.fields)

    def parse(task: RowBlock) -> WordRows:
        block = task.block._replace(ids=number_array(task.rows, np.int64))
        return word_rows(pipeline.parse_block(block, options))

    schema = word_schema(pa.int64(), confidence=options.confidence, ranked=bool(options.nbest))
    tasks = row_blocks(_documents(texts), reader.cutter(options.format, TABLE_NAME))
    counter = DocumentCounter()
    with closing(threaded_map(parse, tasks, pipeline.threads(options.search))) as results:
        parts = [pa.record_batch(columns, schema) for columns in map(counter.numbered, results) if columns]
    # Arrow can group or join by a column only if all its chunks share one dictionary.
    words = pa.Table.from_batches(parts, schema).unify_dictionaries()
    return words if ids is None else words.set_column(0, "doc", _ids_of_rows(ids, words["doc"]))


def _documents(chunks: list[pa.Array]) -> Iterator[Document | SkippedRow]:
    first_row = 1
    for chunk in chunks:
        if pa.types.is_dictionary(chunk.type):  # its values are converted once, and not for each slice
            chunk = pa.DictionaryArray.from_arrays(chunk.indices, plain(chunk.dictionary))
        for start in range(0, len(chunk), ROWS_AT_ONCE):
            yield from documents_of(chunk.slice(start, ROWS_AT_ONCE), TABLE_NAME, first_row + start)
        first_row += len(chunk)


def _ids_of_rows(ids: pa.ChunkedArray, rows: pa.ChunkedArray) -> pa.ChunkedArray:
    """Return the id of each of these rows, which count from 1, in the type that the ids have."""
    values = _as_one_array(ids)
    is_view = pa.types.is_string_view(ids.type) or pa.types.is_binary_view(ids.type)
    id_type = ids.type if is_view else values.type
    chunks = [taken(values, chunk.to_numpy() - 1).cast(id_type) for chunk in rows.chunks]
    return pa.chunked_array(chunks, id_type)


def _as_one_array(ids: pa.ChunkedArray) -> pa.Array:
    """Join the chunks of a column, in a type that Arrow can take items from. A dictionary stays one if it can."""
    if pa.types.is_dictionary(ids.type) and plain_type(ids.type) == ids.type.value_type:
        with suppress(pa.ArrowInvalid):  # the chunks' dictionaries hold a null, or too many values together
            return ids.combine_chunks()
    return pa.chunked_array(map(plain, ids.chunks), plain_type(ids.type)).combine_chunks()
