"""The precomputed first layer: a bounded table of rows, each what one item at one position adds to the hidden layer.

Row 0 is the bias with every position NULL, and the others are differences from NULL, so an empty position costs
nothing. Label rows are computed up front. A token's row, word and tags together, is computed on first use.
"""

from typing import NamedTuple

import numpy as np

from chenmanning.model.model import Weights
from chenmanning.model.vocabulary import Tokens
from chenmanning.native.jit import inline, kernel, signed
from chenmanning.native.simd import Width, aligned, load, prefetch, store, width, zeros
from chenmanning.transitions.features import AT_B1, AT_S1, POSITIONS

MISSING = 1 << 31
HEADROOM = 2.0  # 16 bits span this many times the largest sum seen in training; beyond that, sums saturate
AHEAD = 6  # words
_LANES = 32


def padded(array: np.ndarray) -> np.ndarray:
    """An aligned copy whose last axis, the hidden layer, is filled up with zeros to whole vectors."""
    copy = aligned((*array.shape[:-1], -(-array.shape[-1] // _LANES) * _LANES), np.float32)
    copy[..., : array.shape[-1]] = array
    return copy


class FirstLayer(NamedTuple):
    """What rows are made from. Threads share it."""

    lanes: Width
    scale: np.float32  # of a stored row, against the true one
    words: np.ndarray
    tags: np.ndarray
    token_layer: np.ndarray

    @classmethod
    def of(cls, weights: Weights, peak: float) -> "FirstLayer":
        """For 16-bit rows if `peak` is given, and for float32 rows if it is 0."""
        layer = padded(weights.token_layer)
        scale = np.float32(32767 / (HEADROOM * peak) if peak else 1)
        return cls(width(layer.shape[2]), scale, weights.words, weights.tags, layer)


def fixed_rows(weights: Weights, scale: float, dtype: type) -> np.ndarray:
    """The bias row, then a row for each label position and label."""
    # einsum keeps BLAS out of it, whose rounding depends on its number of threads.
    labels = np.einsum("ld,pdh->plh", weights.labels - weights.labels[0], weights.label_layer)
    rows = padded(np.vstack([weights.hidden_bias, *labels])) * scale
    return (rows.round().clip(-32768, 32767) if dtype is np.int16 else rows).astype(dtype)


class Rows(NamedTuple):
    """One thread's table."""

    values: np.ndarray  # [rows, H]
    slots: np.ndarray  # uint32 [tokens * 18]: the row of each (token, position); 0 for NULL, or MISSING
    owners: np.ndarray  # uint32 [rows]: the slot that names each row
    used: np.ndarray  # int64 [1]
    kept: int  # rows before this one stay when the table fills up. They were needed first, so most are frequent
    embedding: np.ndarray  # working space

    @classmethod
    def of(cls, layer: FirstLayer, fixed: np.ndarray, size: int) -> "Rows":
        """A table of about `size` bytes. With 0, nothing is kept: every step computes its token rows afresh."""
        room = size // fixed[0].nbytes
        values = aligned((len(fixed) + room + POSITIONS, fixed.shape[1]), fixed.dtype)
        values[: len(fixed)] = fixed
        slots, owners = np.zeros(POSITIONS, np.uint32), np.zeros(len(values), np.uint32)
        embedding = np.zeros(layer.token_layer.shape[1], np.float32)
        return cls(values, slots, owners, np.array([len(fixed)]), len(fixed) + room // 2, embedding)

    def with_tokens(self, count: int) -> "Rows":
        if count * POSITIONS <= len(self.slots):
            return self
        return self._replace(slots=np.concatenate([self.slots, np.full(count * POSITIONS, MISSING, np.uint32)]))


@inline
def forget(rows: Rows) -> None:
    for row in range(rows.kept, rows.used[0]):
        rows.slots[rows.owners[row]] = MISSING
    rows.used[0] = min(rows.kept, rows.used[0])


@inline
def fetch_ahead(rows: Rows, tokens: np.ndarray, steps: int) -> None:
    """Ask main memory for rows that will soon be needed, a few at each step.

    Nearly every word passes through b3, b2 and b1, and then s1, at a pace of about two steps a word.
    """
    word = steps // 2 + AHEAD
    if word + AHEAD < len(tokens):
        prefetch(rows.slots, signed(tokens[word + AHEAD]) * POSITIONS + AT_B1 * (steps & 1))
        for position in (AT_B1 + 2, AT_B1 + 1) if steps & 1 == 0 else (AT_B1, AT_S1):
            row = signed(rows.slots[signed(tokens[word]) * POSITIONS + position]) % MISSING
            for offset in range(0, rows.values.shape[1], 64 // rows.values.itemsize):
                prefetch(rows.values, row * rows.values.shape[1] + offset)


@kernel
def compute(layer: FirstLayer, tokens: Tokens, rows: Rows, token: int, position: int) -> None:
    """Add one row to the table, which must have room."""
    embedding, word_size, hidden = rows.embedding, layer.words.shape[1], rows.values.shape[1]
    word, tag_part = layer.words[tokens.words[token]], embedding[word_size:]
    for index in range(word_size):
        embedding[index] = word[index] - layer.words[0, index]
    for index in range(len(tag_part)):
        tag_part[index] = -layer.tags[0, index]
    for tag in tokens.tags[tokens.bounds[token] : tokens.bounds[token + 1]]:
        for index in range(len(tag_part)):
            tag_part[index] += layer.tags[tag, index]
    total = zeros(layer.lanes)
    for index in range(len(embedding)):
        total = (
            total
            + load(layer.token_layer, (position * len(embedding) + index) * hidden, layer.lanes) * embedding[index]
        )
    row, slot = rows.used[0], token * POSITIONS + position
    store(rows.values, row * hidden, total * layer.scale)
    rows.slots[slot], rows.owners[row], rows.used[0] = row, slot, row + 1
