"""Many strings at once, as spans of one UTF-8 buffer, with the few operations that readers and writers need.

Each operation is one compiled loop over all the strings, so Python never has to touch them one by one.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import accumulate
from typing import Any

import numpy as np

from chenmanning.native.bits import equal_bits, lowest_bit
from chenmanning.native.jit import inline, kernel, signed
from chenmanning.native.simd import load, store
from chenmanning.native.vectors import width

VECTOR_BYTES = 64
BYTES = width(VECTOR_BYTES)
PADDING = 2 * VECTOR_BYTES  # a vector load may run this far past the end of a text
NEWLINE = ord("\n")
ZERO = ord("0")
_NO_BYTES = np.zeros(0, np.uint8)
_ZEROS = bytes(PADDING)
_ZERO_CHARACTERS = _ZEROS.decode()
_MAX_DIGITS = 19  # in the largest int64
_SURROGATES = "surrogatepass"  # the error handler that lets lone surrogates survive encoding and decoding


def padded(text: bytes | memoryview) -> np.ndarray:
    """Return the text as an array of uint8, followed by PADDING zeros."""
    return np.frombuffer(bytearray().join((text, _ZEROS)), np.uint8)


def utf8(text: str) -> np.ndarray:
    """Return the text as an array of uint8, followed by PADDING zeros."""
    return np.frombuffer(bytearray(text + _ZERO_CHARACTERS, "utf-8", _SURROGATES), np.uint8)


def bounds_of(sizes: np.ndarray | Sequence[int]) -> np.ndarray:
    """Return the running totals of some sizes, from 0, as int64: sizes [2, 3] give [0, 2, 5]."""
    bounds = np.zeros(len(sizes) + 1, np.int64)
    np.add.accumulate(sizes, dtype=np.int64, out=bounds[1:])
    return bounds


def range_indices(starts: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    """Return the indices of some ranges, end to end: starts [7, 2] and sizes [2, 3] give [7, 8, 2, 3, 4]."""
    bounds = bounds_of(sizes)
    return np.arange(bounds[-1]) + (starts - bounds[:-1]).repeat(sizes)


@dataclass(eq=False, slots=True)  # not frozen, only because that takes three times as long to make
class Strings(Sequence[str]):
    """A sequence in which string i is `data[starts[i]:ends[i]]`. Spans may overlap, repeat, and come in any order."""

    data: np.ndarray  # uint8, padded
    starts: np.ndarray  # int64
    ends: np.ndarray  # int64

    @classmethod
    def of(cls, texts: Iterable[str]) -> "Strings":
        if isinstance(texts, Strings):
            return texts
        lines = [*texts, ""]
        strings = cls.from_lines("\n".join(lines))
        if len(strings) == len(lines) - 1:
            return strings
        return cls.of_bytes([text.encode(errors=_SURROGATES) for text in lines[:-1]])  # some hold a newline themselves

    @classmethod
    def of_bytes(cls, texts: Sequence[bytes]) -> "Strings":
        return cls.end_to_end(padded(b"".join(texts)), bounds_of([len(text) for text in texts]))

    @classmethod
    def from_lines(cls, text: str) -> "Strings":
        """Return the lines of a text in which every line ends with a newline."""
        data = utf8(text)
        count = text.count("\n")
        lines = cls(data, np.empty(count, np.int64), np.empty(count, np.int64))
        _find_lines(data, lines.starts, lines.ends)
        return lines

    @classmethod
    def end_to_end(cls, data: np.ndarray, bounds: np.ndarray) -> "Strings":
        """Return the strings `data[bounds[i]:bounds[i + 1]]`."""
        return cls(data, bounds[:-1], bounds[1:])

    def __len__(self) -> int:
        return len(self.starts)

    def __getitem__(self, index: Any) -> Any:
        if isinstance(index, slice):
            return self.take(np.arange(len(self))[index])
        return self.bytes_at(index).decode(errors=_SURROGATES)

    def __iter__(self) -> Iterator[str]:
        return iter(self.tolist())

    @property
    def sizes(self) -> np.ndarray:
        """The size of each string, in bytes."""
        return self.ends - self.starts

    @property
    def total_size(self) -> int:
        """The size of all the strings together, in bytes."""
        return _total_size(self.starts, self.ends)

    def bytes_at(self, index: int) -> bytes:
        return self.data[self.starts[index] : self.ends[index]].tobytes()

    def take(self, indices: np.ndarray) -> "Strings":
        return Strings(self.data, self.starts.take(indices), self.ends.take(indices))

    def only_where(self, wanted: np.ndarray) -> "Strings":
        """Return a copy with an empty string wherever the mask `wanted` is false."""
        return Strings(self.data, self.starts, np.where(wanted, self.ends, self.starts))

    def replaced(self, indices: np.ndarray, new: "Strings") -> "Strings":
        """Return a copy with `new[i]` at `indices[i]`."""
        if not len(indices):
            return self
        order = np.arange(len(self))
        order[indices] = len(self) + np.arange(len(new))
        return concatenated([self, new]).take(order)

    def as_lines(self) -> str:
        """Return one str with a newline after each string, so that one call of a str method treats them all."""
        size = self.total_size + len(self.starts)
        lines = np.empty(size + PADDING, np.uint8)
        _write_lines(self.data, self.starts, self.ends, lines)
        return str(lines.data[:size], "utf-8", _SURROGATES)

    def tolist(self) -> list[str]:
        lines = self.as_lines().split("\n")[:-1]
        return lines if len(lines) == len(self) else self.sliced()

    def sliced(self) -> list[str]:
        """Return the strings as a list, decoding each by itself. This suits strings that hold newlines."""
        data = self.data.data
        spans = zip(self.starts.tolist(), self.ends.tolist(), strict=True)
        return [str(data[start:end], "utf-8", _SURROGATES) for start, end in spans]

    def whole(self) -> memoryview:
        """Return the bytes of all the strings. They must lie end to end, as the results of `join_rows` do."""
        if not len(self):
            return memoryview(b"")
        return self.data[self.starts[0] : self.ends[-1]].data

    def grouped(self, bounds: np.ndarray) -> "Strings":
        """Return a string for each group that `bounds` marks out, made by joining the group's strings.

        Nothing is copied, so the strings must lie end to end. No group may be empty.
        """
        return Strings(self.data, self.starts[bounds[:-1]], self.ends[bounds[1:] - 1])


def concatenated(parts: Sequence[Strings]) -> Strings:
    """Return the strings of the first part, then those of the second, and so on."""
    shifts = bounds_of([len(part.data) for part in parts])[:-1]
    return Strings(
        data=np.concatenate([part.data for part in parts]),
        starts=np.concatenate([part.starts + shift for part, shift in zip(parts, shifts, strict=True)]),
        ends=np.concatenate([part.ends + shift for part, shift in zip(parts, shifts, strict=True)]),
    )


def join_rows(*pieces: Strings | str) -> Strings:
    """Return Strings whose item i is item i of every piece, joined. A plain `str` is repeated in every row.

    For example, the pieces ["a", "b"], "=" and ["1", "2"] give ["a=1", "b=2"]. The results lie end to end in a new
    buffer.
    """
    rows = next(len(piece) for piece in pieces if isinstance(piece, Strings))
    columns = [_repeated(piece) if isinstance(piece, str) else piece for piece in pieces]

    # A kernel cannot take any number of buffers, so all but the largest are copied into one.
    largest = max((column.data for column in columns), key=len)
    others = {id(column.data): column.data for column in columns if column.data is not largest}
    shifts = dict(zip(others, accumulate(map(len, others.values()), initial=0), strict=False))
    in_largest = np.array([column.data is largest for column in columns])

    spans = np.empty((rows, len(pieces), 2), np.uint32)
    size = 0
    for index, (piece, column) in enumerate(zip(pieces, columns, strict=True)):
        if column is piece and len(column) != rows:
            raise ValueError(f"one piece has {rows} strings, and another {len(column)}")
        size += _note_spans(column.starts, column.ends, shifts.get(id(column.data), 0), spans, index)
    out = np.empty(size + PADDING, np.uint8)
    bounds = np.empty(rows + 1, np.int64)
    _join_rows(largest, np.concatenate([*others.values(), _NO_BYTES]), in_largest, spans, out, bounds)
    return Strings.end_to_end(out, bounds)


@lru_cache(256)
def _repeated(text: str) -> Strings:
    """Return a constant piece as Strings of length 1, which `_note_spans` repeats in every row."""
    return Strings.of([text])


def decimals(numbers: np.ndarray) -> Strings:
    """Return the decimal text of each number. The numbers must be whole, and not negative."""
    numbers = np.ascontiguousarray(numbers, np.int64)
    largest = int(numbers.max(initial=0))
    if 2 * largest + 2 < len(numbers):  # few distinct ones, such as heads: print each only once
        return decimals(np.arange(largest + 1)).take(numbers)
    digits = len(str(largest))
    data = np.empty(digits * len(numbers) + PADDING, np.uint8)
    starts = np.empty(len(numbers), np.int64)
    ends = digits * np.arange(1, len(numbers) + 1)
    _print_numbers(numbers, data, starts, ends)
    return Strings(data, starts, ends)


@inline
def copy_bytes(source: np.ndarray, start: int, end: int, out: np.ndarray, at: int) -> int:
    """Copy `source[start:end]` to `out[at:]`, and return the offset in `out` at which the copy ends.

    It copies whole vectors, so it may write up to 64 bytes too many. The next copy overwrites them, or they are
    padding.
    """
    store(out, at, load(source, start, BYTES))
    for offset in range(VECTOR_BYTES, end - start, VECTOR_BYTES):
        store(out, at + offset, load(source, start + offset, BYTES))
    return at + end - start


@kernel
def _total_size(starts: np.ndarray, ends: np.ndarray) -> int:
    total = 0
    for index in range(len(starts)):
        total += ends[index] - starts[index]
    return total


@inline
def line_end(data: np.ndarray, start: int) -> int:
    """Return the offset of the first newline from `start` on. There must be one."""
    while True:
        newlines = equal_bits(load(data, start, BYTES), NEWLINE)
        if newlines:
            return start + lowest_bit(newlines)
        start += VECTOR_BYTES


@kernel
def _find_lines(data: np.ndarray, starts: np.ndarray, ends: np.ndarray) -> None:
    start = 0
    for line in range(len(starts)):
        starts[line] = start
        ends[line] = line_end(data, start)
        start = ends[line] + 1


@kernel
def _write_lines(data: np.ndarray, starts: np.ndarray, ends: np.ndarray, out: np.ndarray) -> None:
    at = 0
    for index in range(len(starts)):
        at = copy_bytes(data, starts[index], ends[index], out, at)
        out[at] = NEWLINE
        at += 1


@kernel
def _note_spans(starts: np.ndarray, ends: np.ndarray, shift: int, spans: np.ndarray, piece: int) -> int:
    """Record one piece's start and size in each row of `spans` [rows, pieces, 2], and return its total size."""
    stride = 1 if len(starts) == len(spans) else 0
    total = 0
    for row in range(len(spans)):
        start = starts[np.uint64(stride * row)]
        size = ends[np.uint64(stride * row)] - start
        spans[row, np.uint64(piece), 0] = start + shift
        spans[row, np.uint64(piece), 1] = size
        total += size
    return total


@kernel
def _join_rows(
    largest: np.ndarray,
    others: np.ndarray,
    in_largest: np.ndarray,
    spans: np.ndarray,
    out: np.ndarray,
    bounds: np.ndarray,
) -> None:
    """Copy the pieces of each row to `out`, and record in `bounds` where each row ends.

    A piece's bytes are in the buffer `largest` if `in_largest[piece]`, and otherwise in `others`.
    """
    at = 0
    bounds[0] = 0
    for row in range(len(spans)):
        for piece in range(len(in_largest)):
            start = signed(spans[row, piece, 0])
            data = largest if in_largest[piece] else others
            at = copy_bytes(data, start, start + signed(spans[row, piece, 1]), out, at)
        bounds[row + 1] = at


@kernel
def _print_numbers(numbers: np.ndarray, data: np.ndarray, starts: np.ndarray, ends: np.ndarray) -> None:
    """Write each number's digits into `data` backwards from `ends[i]`, and record where they start."""
    for index in range(len(numbers)):
        rest = numbers[index]
        at = ends[index]
        for _ in range(_MAX_DIGITS):
            at -= 1
            data[at] = ZERO + rest % 10
            rest //= 10
            if rest == 0:
                break
        starts[index] = at
