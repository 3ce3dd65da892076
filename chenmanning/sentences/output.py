"""Writing text from a kernel, when its size is not known beforehand.

A kernel cannot allocate, so it gets a buffer of a guessed size. The `put` functions write at the offset `at` only if
there is room, and return the next offset in any case. So a kernel whose buffer is too small still finds the right size.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from chenmanning.native.jit import inline, signed
from chenmanning.sentences.strings import PADDING, ZERO, copy_bytes


def written(write: Callable[..., int], *arguments: Any, guess: int) -> memoryview:
    """Return the bytes that the kernel `write(out, *arguments)` puts in `out`. It must return their number."""
    out = np.empty(guess + PADDING, np.uint8)
    size = write(out, *arguments)
    if size > guess:
        out = np.empty(size + PADDING, np.uint8)
        write(out, *arguments)
    return out.data[:size]


def literal(text: str) -> np.ndarray:
    """Return a constant for `put_literal`."""
    return np.frombuffer(text.encode(), np.uint8)


@inline
def put(out: np.ndarray, at: int, data: np.ndarray, start: int, end: int) -> int:
    """Put `data[start:end]`. `data` must be padded."""
    if at + end - start + PADDING <= len(out):
        copy_bytes(data, start, end, out, at)
    return at + end - start


@inline
def put_byte(out: np.ndarray, at: int, byte: int) -> int:
    if at < len(out):
        out[np.uint64(at)] = byte
    return at + 1


@inline
def put_literal(out: np.ndarray, at: int, text: np.ndarray) -> int:
    if at + len(text) <= len(out):
        for place in range(len(text)):
            out[np.uint64(at + place)] = text[place]
    return at + len(text)


@inline
def put_number(out: np.ndarray, at: int, number: int) -> int:
    """Put the decimal digits of a number that is not negative."""
    ten = np.uint64(10)
    if number < 100:  # most are IDs and heads, whose size a branch could not predict
        put_byte(out, at, ZERO + signed(np.uint64(number) // ten))
        return put_byte(out, at + (number >= 10), ZERO + signed(np.uint64(number) % ten))
    end = at + 1
    rest = np.uint64(number)
    while rest >= ten:
        rest //= ten
        end += 1
    rest = np.uint64(number)
    for place in range(end - 1, at - 1, -1):
        put_byte(out, place, ZERO + signed(rest % ten))
        rest //= ten
    return end
