"""Taking the texts and the ids from a DataFrame or an Arrow table. No other column is converted, so none can fail."""

import logging
import sys
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from functools import cache
from typing import Any, NamedTuple

import pyarrow as pa

from chenmanning.errors import InputError
from chenmanning.formats.arrow.ids import range_index
from chenmanning.formats.arrow.texts import Header
from chenmanning.formats.documents.documents import Fields, is_unicode

log = logging.getLogger(__name__)
TABLE_NAME = "<table>"
_CONVERSION_ERRORS = (pa.ArrowException, OverflowError, TypeError, UnicodeError)


class TextsAndIds(NamedTuple):
    texts: list[pa.Array]  # the chunks of the column
    ids: pa.ChunkedArray | None  # None if the rows are to be numbered


class _MixedColumn(Exception):
    """A column of Python objects that Arrow has no one type for."""

    def __init__(self, values: list[Any]) -> None:
        super().__init__()
        self.values = values  # with None for each that is missing


def texts_and_ids(table: Any, fields: Fields) -> TextsAndIds:
    """Return the two columns, or raise an InputError that lists the table's columns."""
    if _is_instance(table, "pandas", "DataFrame"):
        columns = _pandas_columns(table, fields)
        return _from_columns([name for name, _ in columns], lambda index: _converted(columns[index][1]), fields)
    if _is_instance(table, "polars", "DataFrame"):
        return _from_columns(table.columns, lambda index: _from_polars(table.to_series(index)), fields)
    if isinstance(table, Mapping):
        names = list(table)
        return _from_columns(list(map(str, names)), lambda index: _converted(table[names[index]]), fields)
    if hasattr(table, "__arrow_c_stream__"):
        return _from_stream(table, fields)
    raise _not_a_table(table)


def _is_instance(table: Any, package: str, name: str) -> bool:
    """Return whether the table is of a package's class, without importing the package."""
    return isinstance(table, getattr(sys.modules.get(package), name, ()))


def _not_a_table(table: Any) -> InputError:
    kind = f"{type(table).__module__.partition('.')[0]}.{type(table).__name__}".removeprefix("builtins.")
    fix = "give a DataFrame that is in memory, or an Arrow table; parse_texts takes a column, and parse_file a path"
    return InputError(f"an object of the type {kind} is not a table; {fix}")


def _header(names: Sequence[str], type_of: Callable[[int], pa.DataType]) -> Header:
    return Header(TABLE_NAME, names, type_of, text_option="text_field", id_option="id_field")


def _from_stream(table: Any, fields: Fields) -> TextsAndIds:
    try:
        reader = pa.RecordBatchReader.from_stream(table)
    except pa.ArrowInvalid:  # a single column has the stream interface too
        raise _not_a_table(table) from None
    header = _header(reader.schema.names, lambda index: reader.schema.field(index).type)
    text_field = header.text_field(fields)
    index = range_index(reader.schema, fields, rows=getattr(table, "num_rows", -1))
    id_field = header.id_field(fields, log.warning) if index is None else None
    texts = []
    ids = []
    for rows in reader:
        texts.append(header.texts(text_field, rows.column(text_field.column)))
        if id_field:
            ids.append(id_field.values(rows.column(id_field.column)))
    if index is not None:
        return TextsAndIds(texts, pa.chunked_array([index], pa.int64()))
    return TextsAndIds(texts, pa.chunked_array(ids, header.field_type(id_field)) if id_field else None)


def _from_columns(names: Sequence[str], convert: Callable[[int], pa.ChunkedArray], fields: Fields) -> TextsAndIds:
    """Return the two columns of a table whose columns `convert` turns into Arrow, one at a time."""
    convert = cache(convert)
    header = _header(names, lambda index: convert(index).type)
    try:
        text_field = header.text_field(fields)
    except _MixedColumn as mixed:
        raise header.not_text(fields.text_name, _first_that_is_not_text(mixed.values)) from None
    texts = [header.texts(text_field, chunk) for chunk in convert(text_field.column).chunks]

    try:
        id_field = header.id_field(fields, log.warning)
        if id_field is None:
            return TextsAndIds(texts, None)
        ids = pa.chunked_array(map(id_field.values, convert(id_field.column).chunks), header.field_type(id_field))
    except _MixedColumn as mixed:
        log.warning(f"{TABLE_NAME}: Arrow has no one type for the ids in {fields.id_name!r}, so doc is strings")
        strings = [None if id is None else str(id).encode(errors="replace").decode() for id in mixed.values]
        ids = pa.chunked_array([strings], pa.string())
    rows = sum(map(len, texts))
    if len(ids) != rows:
        raise InputError(f"{TABLE_NAME}: there are {rows:,} texts and {len(ids):,} ids; give one id for each text")
    return TextsAndIds(texts, ids)


def _first_that_is_not_text(values: list[Any]) -> str:
    for row, value in enumerate(values, 1):
        if value is not None and not isinstance(value, str):
            return f"holds {type(value).__name__} in row {row:,}"
        if value is not None and not is_unicode(value):
            return f"holds a lone surrogate in row {row:,}"
    return "holds objects"


def _pandas_columns(frame: Any, fields: Fields) -> list[tuple[str, Any]]:
    """Return the name and the values of each column, and then of each level of the index that has a name of its own.

    An index with no name is called `index`, as `reset_index` calls it, but only if the user has asked for that name.
    """
    columns = [(str(name), column) for name, column in frame.items()]
    index_names = list(frame.index.names)
    if index_names == [None] and fields.id == "index":
        index_names = ["index"]
    for level, name in enumerate(index_names):
        if name is not None and name not in frame.columns:
            columns.append((str(name), frame.index.get_level_values(level)))
    return columns


def _from_polars(series: Any) -> pa.ChunkedArray:
    if series.dtype != sys.modules["polars"].Object:
        with suppress(pa.ArrowInvalid):  # Arrow lacks some of Polars's types, such as Int128
            return pa.chunked_array([series.to_arrow()])
    return _converted(series.to_list())


def _converted(column: Any) -> pa.ChunkedArray:
    """Return a list or a column of pandas as Arrow, with null for NaN. Objects that are all missing become strings."""
    if isinstance(column, str | bytes) or not hasattr(column, "__len__"):
        raise InputError(f"{TABLE_NAME}: an object of the type {type(column).__name__} is not a column; give a list")
    if _is_instance(getattr(column, "dtype", None), "pandas", "SparseDtype"):
        column = column.to_numpy()
    try:
        array = column if isinstance(column, pa.Array | pa.ChunkedArray) else pa.array(column, from_pandas=True)
    except _CONVERSION_ERRORS:
        values = [None if _is_missing(value) else value for value in column]  # pyarrow knows only some kinds of NaN
        try:
            array = pa.array(values)
        except _CONVERSION_ERRORS:
            raise _MixedColumn(values) from None
    if pa.types.is_null(array.type):
        array = array.cast(pa.string())
    return array if isinstance(array, pa.ChunkedArray) else pa.chunked_array([array])


def _is_missing(value: Any) -> bool:
    if pandas := sys.modules.get("pandas"):
        return pandas.isna(value) is True
    return value is None or (isinstance(value, float) and value != value)
