"""Parsing a table of texts that is in memory into an Arrow table of words, on threads."""

import logging
from collections.abc import Iterator
from contextlib import closing
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa

from chenmanning.errors import UsageError
from chenmanning.formats.arrow.arrays import number_array, plain
from chenmanning.formats.arrow.frames import TABLE_NAME, texts_and_ids
from chenmanning.formats.arrow.ids import id_strings, ids_of_rows
from chenmanning.formats.arrow.texts import RowBlock, documents_of, row_blocks
from chenmanning.formats.arrow.words import DocumentCounter, WordRows, word_rows, word_schema
from chenmanning.formats.documents.documents import Document, Fields
from chenmanning.formats.documents.ids import IdCheck
from chenmanning.formats.plain.blocks import SkippedRow
from chenmanning.runtime.options import Options
from chenmanning.runtime.pipeline import Pipeline
from chenmanning.runtime.text_parsing import TEXT_FORMATS
from chenmanning.runtime.threads import threaded_map

log = logging.getLogger(__name__)
ROWS_AT_ONCE = 1024  # how many texts are turned into Python strings at a time


def parse_table(pipeline: Pipeline, table: Any, options: Options) -> pa.Table:
    """Return the table of words for a DataFrame, an Arrow table or a dict of columns."""
    if options.format not in TEXT_FORMATS:
        raise UsageError(f"the format of a table's texts cannot be {options.format!r}; use {', '.join(TEXT_FORMATS)}")
    fields = Fields(options.text_field, options.id_field)
    reader = replace(pipeline.reader(None, search=options.search), fields=fields)  # a Reader checks its fields
    texts, ids = texts_and_ids(table, fields)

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
    if ids is None:
        return words
    _check_ids(ids, rows=words["doc"].unique())
    return words.set_column(0, "doc", ids_of_rows(ids, words["doc"]))


def _documents(chunks: list[pa.Array]) -> Iterator[Document | SkippedRow]:
    first_row = 1
    for chunk in chunks:
        if pa.types.is_dictionary(chunk.type):  # its values are converted once, and not for each slice
            chunk = pa.DictionaryArray.from_arrays(chunk.indices, plain(chunk.dictionary))
        for start in range(0, len(chunk), ROWS_AT_ONCE):
            yield from documents_of(chunk.slice(start, ROWS_AT_ONCE), TABLE_NAME, first_row + start)
        first_row += len(chunk)


def _check_ids(ids: pa.ChunkedArray, rows: pa.Array) -> None:
    """Warn if any of these rows has no id or shares one, since its words could then not be joined back to it."""

    def warn(warning: str) -> None:
        log.warning(warning.replace("--id-field", "id_field"))

    check = IdCheck(TABLE_NAME, warn, "its words have none in `doc`")
    (own_ids,) = ids_of_rows(ids, pa.chunked_array([rows])).chunks
    check.add_many(id_strings(own_ids), rows.to_numpy().tolist())
    check.finish()
