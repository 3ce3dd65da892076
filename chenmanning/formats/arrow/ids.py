"""The ids of a table's rows, which may have any of Arrow's types: finding, spelling, repeating and checking them."""

import json
import math
from collections.abc import Callable, Iterable
from contextlib import suppress

import pyarrow as pa

from chenmanning.formats.arrow.arrays import plain, plain_type, strings_of, taken
from chenmanning.formats.documents.documents import Fields
from chenmanning.formats.documents.ids import IdCheck


def range_index(schema: pa.Schema, fields: Fields, rows: int) -> range | None:
    """Return the ids if they were a RangeIndex in pandas, which Arrow keeps as metadata and not as a column."""
    if fields.id_columns(schema.names):
        return None
    try:
        (index,) = json.loads(schema.metadata[b"pandas"])["index_columns"]
        ids = range(index["start"], index["stop"], index["step"])
        is_wanted = bool(fields.id_columns([index["name"]]))
    except (AttributeError, KeyError, TypeError, ValueError):
        return None
    return ids if is_wanted and len(ids) == rows else None


def id_strings(ids: pa.Array) -> list[str | None]:
    """Return ids of any type as the strings that CoNLL-U and JSON Lines give them. Bytes are in hexadecimal."""
    ids = plain(ids)
    if pa.types.is_integer(ids.type) and not ids.null_count:  # the usual case, which is far faster this way
        return list(strings_of(ids))
    if pa.types.is_floating(ids.type):  # pandas turns whole numbers into floats if one of them is missing
        return [None if id is None or math.isnan(id) else str(id).removesuffix(".0") for id in ids.to_pylist()]
    if pa.types.is_temporal(ids.type):  # Python's own types have no nanoseconds
        ids = ids.cast(pa.string())
    return [id.hex() if isinstance(id, bytes) else id if id is None else str(id) for id in ids.to_pylist()]


def ids_of_rows(ids: pa.ChunkedArray, rows: pa.ChunkedArray) -> pa.ChunkedArray:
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


class RowIdCheck:
    """Warns once of a blank id and once of a repeated one. `blank_outcome` says what a row with no id gets."""

    def __init__(self, name: str, warn: Callable[[str], None], blank_outcome: str) -> None:
        self._name = name
        self._warn = warn
        self._blank_outcome = blank_outcome
        self._has_warned_of_blank = False
        self._repeats = IdCheck(name, warn)

    def add(self, ids: Iterable[str | None], rows: Iterable[int]) -> None:
        for id, row in zip(ids, rows, strict=True):
            if id and id.strip():
                self._repeats.add(id, row)
            elif not self._has_warned_of_blank:
                self._has_warned_of_blank = True
                fix = "fill in the ids, or name others with --id-field"
                self._warn(f"{self._name}:{row}: this row has no id, so {self._blank_outcome}; {fix}")

    def finish(self) -> None:
        """Check the last ids, once the table has ended."""
        self._repeats.finish()
