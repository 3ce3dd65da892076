"""Numbering byte strings in compiled code, so that Python meets each distinct one only once."""

from typing import NamedTuple

import numpy as np

from chenmanning.native.jit import inline, kernel, signed
from chenmanning.native.simd import digest, equal_bits, first_bytes, load, prefetch, store
from chenmanning.treebank.scanner import BYTES, NEWLINE, PADDING

AHEAD = 8  # how many words early a key's memory is asked for


class UndecodableKey(Exception):
    def __init__(self, index: int) -> None:
        self.index = index


class Table(NamedTuple):
    slots: np.ndarray  # uint32 [2**k, 2], open addressing: a key's id + 1, and where it starts in `text`
    text: np.ndarray  # the keys in order, each followed by a newline


class Lexicon:
    """Gives strings the ids 0, 1, 2... in order of first sight. A string holds no newline."""

    def __init__(self) -> None:
        self.count = self.used = 0
        self._table = Table(np.zeros((1024, 2), np.uint32), np.zeros(PADDING, np.uint8))

    def add(self, data: np.ndarray, starts: np.ndarray, ends: np.ndarray) -> tuple[np.ndarray, list[str]]:
        """The id of each `data[start:end]`, and the new strings in order. After an error, discard the lexicon."""
        known, known_bytes = self.count, self.used
        self._make_room(known + len(starts), known_bytes + len(data) + len(starts) + PADDING)
        ids = np.empty(len(starts), np.uint32)
        self.count, self.used = _add(self._table, known, known_bytes, data, starts, ends, ids)
        new = self._table.text[known_bytes : self.used].tobytes()
        try:
            return ids, new.decode().split("\n")[:-1]
        except UnicodeDecodeError as error:
            raise UndecodableKey(int(np.argmax(ids == known + new.count(b"\n", 0, error.start)))) from None

    def _make_room(self, keys: int, size: int) -> None:
        slots, text = self._table
        if size > len(text):
            text = np.zeros(2 * size, np.uint8)
            text[: self.used] = self._table.text[: self.used]
        self._table = Table(slots, text)
        if 2 * keys > len(slots):
            old = text[: self.used + PADDING].copy()
            ends = np.flatnonzero(old[: self.used] == NEWLINE).astype(np.uint32)
            starts = np.concatenate([np.zeros(1, np.uint32), ends + 1])[:-1]
            self._table = Table(np.zeros((1 << (3 * keys).bit_length(), 2), np.uint32), text)
            _add(self._table, 0, 0, old, starts, ends, np.empty(self.count, np.uint32))


@inline
def _hash(data: np.ndarray, start: int, end: int) -> np.uint64:
    value = np.uint64(0)
    while start < end:
        value += digest(first_bytes(load(data, start, BYTES), min(end - start, 64)))
        value = (value ^ (value >> np.uint64(29))) * np.uint64(0xBF58476D1CE4E5B9)
        start += 64
    return value >> np.uint64(32)


@inline
def _is_key(text: np.ndarray, at: int, data: np.ndarray, start: int, end: int) -> bool:
    while end - start >= 64:
        if ~equal_bits(load(text, at, BYTES), load(data, start, BYTES)):
            return False
        at, start = at + 64, start + 64
    differences = ~equal_bits(load(text, at, BYTES), load(data, start, BYTES))
    differences &= (np.uint64(1) << np.uint64(end - start)) - np.uint64(1)
    return not differences and text[at + end - start] == NEWLINE


@kernel
def _add(
    table: Table, count: int, used: int, data: np.ndarray, starts: np.ndarray, ends: np.ndarray, ids: np.ndarray
) -> tuple[int, int]:
    slots, text = table
    mask, words = len(slots) - 1, len(ids)
    for word in range(words):  # hashing first lets the second loop fetch memory before it is needed
        ids[word] = _hash(data, signed(starts[word]), signed(ends[word])) & np.uint64(mask)
    for word in range(words):
        if word + 2 * AHEAD < words:
            prefetch(slots, 2 * signed(ids[word + 2 * AHEAD]))
            prefetch(text, slots[ids[word + AHEAD], 1])
        start, end, slot = signed(starts[word]), signed(ends[word]), signed(ids[word])
        while slots[slot, 0] and not _is_key(text, signed(slots[slot, 1]), data, start, end):
            slot = (slot + 1) & mask
        if not slots[slot, 0]:
            count += 1
            slots[slot, 0], slots[slot, 1] = count, used
            for offset in range(0, end - start, 64):
                store(text, used + offset, load(data, start + offset, BYTES))
            used += end - start + 1
            text[used - 1] = NEWLINE
        ids[word] = slots[slot, 0] - 1
    return count, used
