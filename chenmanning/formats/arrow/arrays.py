"""Making Arrow arrays from a batch's columns, and converting them among Arrow's types.

Arrays are built from their buffers, since `pyarrow.array` imports pandas, which takes longer than a small job.
"""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from chenmanning.sentences.columns import EMPTY, Column
from chenmanning.sentences.strings import Strings, join_rows, padded


def number_array(numbers: np.ndarray, dtype: type, missing: np.ndarray | None = None) -> pa.Array:
    """Return the numbers as an array of this type, with nulls where the mask `missing` is true."""
    data = pa.py_buffer(np.ascontiguousarray(numbers, dtype))
    return pa.Array.from_buffers(pa.from_numpy_dtype(dtype), len(numbers), [_validity(missing), data])


def string_array(strings: Strings, missing: np.ndarray | None = None) -> pa.Array:
    """Return the strings as an array, with nulls where the mask `missing` is true."""
    packed = join_rows(strings)
    offsets = np.zeros(len(packed) + 1, np.int32)
    offsets[1:] = packed.ends
    buffers = [_validity(missing), pa.py_buffer(offsets), pa.py_buffer(packed.data)]
    return pa.Array.from_buffers(pa.string(), len(packed), buffers)


def dictionary_array(column: Column[str]) -> pa.Array:
    """Return a column that has few values as a dictionary array, with nulls for `_`.

    The dictionary holds only the values that occur, and each of them once, as pandas requires of categories.
    """
    numbers: dict[str, int] = {}
    new_ids = np.full(len(column.values), -1, np.int32)
    for old_id in np.flatnonzero(column.counts()).tolist():
        value = column.values[old_id]
        if value not in (EMPTY, ""):
            new_ids[old_id] = numbers.setdefault(value, len(numbers))
    ids = new_ids.take(column.ids)
    indices = number_array(ids.clip(0), np.int32, missing=ids < 0)
    return pa.DictionaryArray.from_arrays(indices, string_array(Strings.of(numbers)), safe=False)


def _validity(missing: np.ndarray | None) -> pa.Buffer | None:
    if missing is None or not missing.any():
        return None
    return pa.py_buffer(np.packbits(~missing, bitorder="little"))


def taken(array: pa.Array, indices: np.ndarray) -> pa.Array:
    """Return the items at these indices, in the array's own type."""
    return array.take(number_array(indices, np.int64))


def plain_type(type: pa.DataType) -> pa.DataType:
    """Return the type of the same values with no dictionary, runs or views, which many of Arrow's functions refuse."""
    if pa.types.is_dictionary(type) or pa.types.is_run_end_encoded(type):
        return plain_type(type.value_type)
    if pa.types.is_string_view(type):
        return pa.large_string()
    if pa.types.is_binary_view(type):
        return pa.large_binary()
    return type


def plain(array: pa.Array) -> pa.Array:
    """Return the same values in their `plain_type`."""
    if pa.types.is_dictionary(array.type):
        return plain(array.dictionary).take(array.indices)
    if pa.types.is_run_end_encoded(array.type):
        return plain(pc.run_end_decode(array))
    return array if array.type == plain_type(array.type) else array.cast(plain_type(array.type))


def strings_of(array: pa.Array) -> Strings:
    """Return an array of strings or numbers as Strings, in which a null is empty."""
    array = plain(array).cast(pa.large_string())
    _, offsets, data = array.buffers()
    bounds = np.frombuffer(offsets, np.int64)[array.offset : array.offset + len(array) + 1]
    own_data = memoryview(data or b"")[bounds[0] : bounds[-1]]  # a slice shares the buffer of its whole column
    strings = Strings.end_to_end(padded(own_data), bounds - bounds[0])
    if not array.null_count:
        return strings
    return strings.only_where(array.is_valid().to_numpy(zero_copy_only=False))
