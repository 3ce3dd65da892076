"""Interning: giving each distinct string a number, with a compiled hash table that uses open addressing."""

from typing import NamedTuple

import numpy as np

from chenmanning.native.bits import digest, equal_bits, first_bytes
from chenmanning.native.jit import inline, kernel, signed
from chenmanning.native.prefetching import prefetch
from chenmanning.native.simd import load
from chenmanning.sentences.strings import BYTES, PADDING, VECTOR_BYTES, Strings, copy_bytes

ABSENT = -1  # the id of a string that is not in the table
_AHEAD = 8  # the prefetch distance, in strings


class Table(NamedTuple):
    """An interner's arrays, as kernels see them."""

    slots: np.ndarray  # int32 [a power of two]: a string's id + 1, or 0 for an empty slot
    text: np.ndarray  # uint8: the strings end to end
    bounds: np.ndarray  # int64: string i is text[bounds[i]:bounds[i + 1]]


_NO_ROOM = Table(slots=np.zeros(2, np.int32), text=np.zeros(PADDING, np.uint8), bounds=np.zeros(1, np.int64))


class Interner:
    """A table that gives strings the ids 0, 1, 2... in the order in which it first sees them.

    A kernel may read `table` with `find_string`. It may add to it with `add_string`, if its caller makes room first and
    sets `count` afterwards.
    """

    def __init__(self) -> None:
        self.count = 0
        self.table = _NO_ROOM

    def __len__(self) -> int:
        return self.count

    @property
    def size(self) -> int:
        """The total size of the strings, in bytes."""
        return self.table.bounds.item(self.count)

    @property
    def strings(self) -> Strings:
        """The strings, in the order of their ids."""
        return Strings.end_to_end(self.table.text[: self.size + PADDING], self.table.bounds[: self.count + 1])

    def add(self, strings: Strings) -> np.ndarray:
        """Return each string's id, as int64. A new string is added, and gets the next id."""
        ids = np.empty(len(strings.starts), np.int64)
        self.make_room(count=len(ids), size=strings.total_size)
        self.count = _look_up(*self.table, self.count, strings.data, strings.starts, strings.ends, True, ids)
        return ids

    def find(self, strings: Strings) -> np.ndarray:
        """Return each string's id, or ABSENT, as int64. Several threads may call this at once."""
        ids = np.empty(len(strings.starts), np.int64)
        _look_up(*self.table, self.count, strings.data, strings.starts, strings.ends, False, ids)
        return ids

    def make_room(self, count: int, size: int) -> None:
        """Grow the table, if need be, so that it can take `count` more strings of `size` bytes in all.

        Kernels cannot allocate, so there must be room even if every string turns out to be new.
        """
        old = self.table
        count += self.count
        size += self.size
        if 2 * count <= len(old.slots) and count < len(old.bounds) and size + PADDING <= len(old.text):
            return
        growth = 2 if self.count else 1  # most interners are filled only once
        self.table = Table(*_new_arrays(growth * count, growth * size))
        if self.count:
            known = Strings.end_to_end(old.text, old.bounds[: self.count + 1])
            _look_up(*self.table, 0, known.data, known.starts, known.ends, True, np.empty(self.count, np.int64))


def interned(strings: Strings) -> tuple[np.ndarray, Strings]:
    """Return each string's id in a new table, as int64, and that table's strings."""
    ids = np.empty(len(strings.starts), np.int64)
    slots, text, bounds = _new_arrays(len(ids), strings.total_size)
    count = _look_up(slots, text, bounds, 0, strings.data, strings.starts, strings.ends, True, ids)
    return ids, Strings(text[: bounds.item(count) + PADDING], bounds[:count], bounds[1 : count + 1])


def _new_arrays(count: int, size: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the arrays of an empty Table, with room for `count` strings of `size` bytes in all."""
    slots = np.zeros(2 << count.bit_length(), np.int32)
    return slots, np.empty(size + PADDING, np.uint8), np.zeros(count + 1, np.int64)


class Distinct(NamedTuple):
    values: np.ndarray  # the distinct numbers, in the order of their first occurrence
    ids: np.ndarray  # for each of the original numbers, its index in `values`


def distinct(numbers: np.ndarray) -> Distinct:
    """Return the distinct numbers and each number's index among them, like `np.unique` but in linear time."""
    numbers = np.ascontiguousarray(numbers, np.int64)
    bits = (2 * len(numbers)).bit_length()
    values = np.empty(len(numbers), np.int64)
    ids = np.empty(len(numbers), np.int64)
    count = _number_distinct(numbers, np.zeros(1 << bits, np.int32), bits, values, ids)
    return Distinct(values[:count], ids)


@kernel
def _number_distinct(numbers: np.ndarray, slots: np.ndarray, bits: int, values: np.ndarray, ids: np.ndarray) -> int:
    """Fill in the `values` and `ids` of a Distinct, and return how many numbers are distinct.

    `slots` is an empty hash table of 2 ** bits entries. A number's first slot is chosen by Fibonacci hashing.
    """
    count = 0
    for index, number in enumerate(numbers):
        slot = (np.uint64(number) * np.uint64(0x9E3779B97F4A7C15)) >> np.uint64(64 - bits)
        while slots[slot] and values[np.uint64(slots[slot] - 1)] != number:
            slot = (slot + np.uint64(1)) & np.uint64(len(slots) - 1)
        if not slots[slot]:
            values[count] = number
            count += 1
            slots[slot] = count
        ids[index] = slots[slot] - 1
    return count


@inline
def _hash(data: np.ndarray, start: int, end: int) -> np.uint64:
    """Return a 32-bit hash of `data[start:end]`, computed 64 bytes at a time."""
    value = np.uint64(0)
    while start < end:
        value += digest(first_bytes(load(data, start, BYTES), min(end - start, VECTOR_BYTES)))
        value = (value ^ (value >> np.uint64(29))) * np.uint64(0xBF58476D1CE4E5B9)  # a step of SplitMix64
        start += VECTOR_BYTES
    return value >> np.uint64(32)


@inline
def _is_string(table: Table, string: int, data: np.ndarray, start: int, end: int) -> bool:
    """Return whether the table's string with the id `string` equals `data[start:end]`."""
    at = table.bounds[string]
    if table.bounds[string + 1] - at != end - start:
        return False
    while end - start >= VECTOR_BYTES:
        if ~equal_bits(load(table.text, at, BYTES), load(data, start, BYTES)):
            return False
        at += VECTOR_BYTES
        start += VECTOR_BYTES
    differences = ~equal_bits(load(table.text, at, BYTES), load(data, start, BYTES))
    within = (np.uint64(1) << np.uint64(end - start)) - np.uint64(1)
    return not differences & within


@inline
def _slot_of(table: Table, first_slot: int, data: np.ndarray, start: int, end: int) -> int:
    """Return the slot that holds `data[start:end]`, or else the empty slot where it belongs."""
    slot = first_slot
    while table.slots[slot] and not _is_string(table, table.slots[slot] - 1, data, start, end):
        slot = (slot + 1) & (len(table.slots) - 1)
    return slot


@inline
def _first_slot(table: Table, data: np.ndarray, start: int, end: int) -> int:
    return signed(_hash(data, start, end)) & (len(table.slots) - 1)


@inline
def _fill_slot(table: Table, slot: int, count: int, data: np.ndarray, start: int, end: int) -> None:
    table.bounds[count + 1] = copy_bytes(data, start, end, table.text, table.bounds[count])
    table.slots[slot] = count + 1


@inline
def find_string(table: Table, data: np.ndarray, start: int, end: int) -> int:
    """Return the id of `data[start:end]`, or ABSENT."""
    return signed(table.slots[_slot_of(table, _first_slot(table, data, start, end), data, start, end)]) - 1


@inline
def add_string(table: Table, count: int, data: np.ndarray, start: int, end: int) -> int:
    """Return the id of `data[start:end]` in a table of `count` strings. If it is new, it is added with that id."""
    slot = _slot_of(table, _first_slot(table, data, start, end), data, start, end)
    if not table.slots[slot]:
        _fill_slot(table, slot, count, data, start, end)
    return signed(table.slots[slot]) - 1


@kernel
def _look_up(
    slots: np.ndarray,
    text: np.ndarray,
    bounds: np.ndarray,
    count: int,
    data: np.ndarray,
    starts: np.ndarray,
    ends: np.ndarray,
    adds: bool,
    ids: np.ndarray,
) -> int:
    """Write each string's id to `ids`, and return how many strings the table then has.

    The table has `count` strings to begin with. A string that it lacks is added if `adds`, and otherwise gets ABSENT.
    """
    table = Table(slots, text, bounds)
    for index in range(len(ids)):  # hashing first lets the second loop fetch memory before it is needed
        ids[index] = _first_slot(table, data, starts[index], ends[index])
    for index in range(len(ids)):
        if index + 2 * _AHEAD < len(ids):
            prefetch(slots, ids[index + 2 * _AHEAD])
            prefetch(bounds, slots[ids[index + _AHEAD]])
        slot = _slot_of(table, ids[index], data, starts[index], ends[index])
        if adds and not slots[slot]:
            _fill_slot(table, slot, count, data, starts[index], ends[index])
            count += 1
        ids[index] = slots[slot] - 1
    return count
