"""The ids of a table's rows, which may have any of Arrow's types: finding, spelling and repeating them."""

import json
import math
from contextlib import suppress

import pyarrow as pa

from chenmanning.formats.arrow.arrays import plain, plain_type, strings_of, taken
from chenmanning.formats.documents.documents import Fields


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
