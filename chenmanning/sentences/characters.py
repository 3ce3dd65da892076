"""Text as an array of code points, and tables that say something about each character."""

import sys
from collections.abc import Callable

import numpy as np

from chenmanning.native.jit import inline, kernel, signed
from chenmanning.sentences.strings import Strings, padded

_UNSEEN = 0  # in a CharacterTable, marks a character that has not been described yet
_LAST_ASCII = 127


def code_points(text: str) -> np.ndarray:
    """Return the Unicode code point of each character, as uint32."""
    return np.array([text]).view(np.uint32) if text else np.zeros(0, np.uint32)  # numpy keeps a str in UTF-32


def text_of(codes: np.ndarray) -> str:
    """Return the string that has these code points."""
    return codes.astype(np.uint32, copy=False).tobytes().decode("utf-32-le", "surrogatepass")


class Text:
    """A string with a copy in UTF-8, so that many substrings can be cut from it at once."""

    def __init__(self, string: str) -> None:
        self.string = string
        self._data = padded(string.encode())
        # The offset of each character's first byte. In UTF-8, all of a character's later bytes have the bits 10xxxxxx.
        self._byte_offsets = None if string.isascii() else (self._data & 0xC0 != 0x80).nonzero()[0]

    def spans(self, starts: np.ndarray, ends: np.ndarray) -> Strings:
        """Return the substrings `string[starts[i]:ends[i]]`. Offsets count characters, as Python's do."""
        if self._byte_offsets is None:
            return Strings(self._data, starts, ends)
        return Strings(self._data, self._byte_offsets.take(starts), self._byte_offsets.take(ends))


class CharacterTable:
    """A cache for `describe`, a function from a character to a number other than 0, that serves whole arrays.

    Threads may share a table: the worst that can happen is that two of them store the same number.
    """

    def __init__(self, describe: Callable[[str], int], dtype: type = np.uint8) -> None:
        self._describe = describe
        self._numbers: np.ndarray = np.zeros(sys.maxunicode + 1, dtype)
        self._covers_ascii = False

    def covering(self, text: str, codes: np.ndarray | None = None) -> np.ndarray:
        """Return the whole table, for a kernel to read. It has a number for every character of `text`.

        `codes` are the text's code points, if the caller has them.
        """
        if not self._covers_ascii:
            self.look_up(np.arange(_LAST_ASCII + 1, dtype=np.uint32))
            self._covers_ascii = True
        if not text.isascii():
            self.look_up(code_points(text) if codes is None else codes)
        return self._numbers

    def look_up(self, codes: np.ndarray) -> np.ndarray:
        """Return the number for each code point, calling `describe` only on characters that are new."""
        numbers = np.empty(len(codes), self._numbers.dtype)
        if _copy_numbers(self._numbers, codes, numbers):
            for code in np.unique(codes[numbers == _UNSEEN]).tolist():
                self._numbers[code] = self._describe(chr(code))
            _copy_numbers(self._numbers, codes, numbers)
        return numbers


@inline
def size_in_utf8(first_byte: int) -> int:
    return 1 + (first_byte >= 0xC0) + (first_byte >= 0xE0) + (first_byte >= 0xF0)


@inline
def read_character(data: np.ndarray, at: int) -> tuple[int, int]:
    """Return the code point that starts at `at` in UTF-8, and the offset of the next one."""
    code = signed(data[at])
    size = size_in_utf8(code)
    if size > 1:
        code &= 0x7F >> size  # the first byte starts with a 1 for each byte, and each later one holds six bits
        for place in range(1, size):
            code = code << 6 | data[at + place] & 0x3F
    return code, at + size


@inline
def write_character(code: int, out: np.ndarray, at: int) -> int:
    """Write a code point as UTF-8, and return where it ends."""
    if code <= _LAST_ASCII:
        out[at] = code
        return at + 1
    size = 2 + (code >= 0x800) + (code >= 0x10000)
    for place in range(size - 1, 0, -1):
        out[at + place] = 0x80 | code & 0x3F
        code >>= 6
    out[at] = (0xFF00 >> size) & 0xFF | code
    return at + size


@kernel
def _copy_numbers(table: np.ndarray, codes: np.ndarray, numbers: np.ndarray) -> int:
    """Copy each code point's number from the table, and return how many of them are _UNSEEN."""
    unseen = 0
    for index in range(len(codes)):
        number = table[codes[index]]
        numbers[index] = number
        unseen += number == _UNSEEN
    return unseen
