"""Text as an array of code points, and tables that say something about each character."""

import sys
from collections.abc import Callable

import numpy as np

from chenmanning.sentences.strings import Strings, padded

_UNSEEN = 0


def code_points(text: str) -> np.ndarray:
    """uint32, one for each character."""
    return np.frombuffer(bytearray(text, "utf-32-le", "surrogatepass"), np.uint32)


def text_of(codes: np.ndarray) -> str:
    return codes.astype(np.uint32, copy=False).tobytes().decode("utf-32-le", "surrogatepass")


class Text:
    """A string, from which many spans can be cut at once. Offsets count characters, as Python's do."""

    def __init__(self, string: str) -> None:
        self.string = string
        self._data = padded(string.encode())
        self._byte_offsets = None if string.isascii() else np.flatnonzero(self._data & 0xC0 != 0x80)

    def spans(self, starts: np.ndarray, ends: np.ndarray) -> Strings:
        if self._byte_offsets is None:
            return Strings(self._data, starts, ends)
        return Strings(self._data, self._byte_offsets.take(starts), self._byte_offsets.take(ends))


class CharacterTable:
    """A function from a character to a number other than 0, which is called only once for each character.

    Threads may share one: the worst that can happen is that two of them store the same number.
    """

    def __init__(self, describe: Callable[[str], int], dtype: type = np.uint8) -> None:
        self._describe = describe
        self._numbers: np.ndarray = np.zeros(sys.maxunicode + 1, dtype)

    def look_up(self, codes: np.ndarray) -> np.ndarray:
        numbers = self._numbers.take(codes)
        if numbers.all():
            return numbers
        for code in np.unique(codes[numbers == _UNSEEN]).tolist():
            self._numbers[code] = self._describe(chr(code))
        return self._numbers.take(codes)
