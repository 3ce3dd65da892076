"""The first layer, as *rows*: a row is what one item at one position adds to the hidden layer.

Row 0 is the bias with every position NULL, and the others are differences from NULL, so an empty position costs
nothing. A token's row, word and tags together, is its embedding times that position's slice of W1.

Real text keeps bringing new tokens, so that product is worth making fast. For 16-bit rows it is done in 16-bit
integers, which halves the weights' memory and doubles the products in an instruction. Both the embedding and each
column of weights are scaled to a length of at most LONGEST, so by Cauchy-Schwarz no sum can overflow 32 bits.
"""

import math
from typing import NamedTuple

import numpy as np

from chenmanning.model.model import Weights
from chenmanning.model.vocabulary import Tokens
from chenmanning.native.jit import inline, kernel, signed
from chenmanning.native.simd import (
    Width,
    add_pair_products,
    aligned,
    floats,
    integer_zeros,
    load,
    prefetch,
    store,
    total,
    width,
    zeros,
)

HEADROOM = 2.0  # 16 bits span this many times the largest sum seen in training; beyond that, sums saturate
LONGEST = 32767
# Layers and embeddings are filled up with zeros to a multiple of this. Arithmetic in several stages goes a piece at a
# time, since a whole hidden layer in floats overflows the registers of AVX2.
PIECE = 32
PIECE_LANES = width(PIECE)
_PAIR_LANES = width(2 * PIECE)
_FLOATS_PER_CACHE_LINE = 16


def padded(array: np.ndarray) -> np.ndarray:
    """An aligned float32 copy whose last axis is filled up with zeros to whole vectors."""
    size = array.shape[-1]
    copy = aligned((*array.shape[:-1], _whole_pieces(size)), np.float32)
    copy[..., :size] = array
    return copy


def _whole_pieces(size: int) -> int:
    return math.ceil(size / PIECE) * PIECE


def step_for(weights: np.ndarray, axis: int) -> np.float32:
    """The unit in which the longest of the vectors along an axis has the length LONGEST."""
    longest = np.sqrt(np.square(weights, dtype=np.float64).sum(axis)).max()
    return np.float32(max(longest, 1e-30) / LONGEST)


class FirstLayer(NamedTuple):
    """What rows are made from. Threads share it. E is the size of a token's embedding, and H the hidden layer's."""

    lanes: Width  # H
    positions: int
    scale: np.float32  # of a stored row, against the true one
    words: np.ndarray  # float32 [words, word size]
    tags: np.ndarray  # float32 [tags, tag size], padded
    # One of these two is empty:
    float_weights: np.ndarray  # float32 [positions, E, H]
    pair_weights: np.ndarray  # int16 [positions, H / PIECE, E / 2, PIECE, 2]
    weight_step: np.float32  # the true weight that 1 in `pair_weights` stands for

    @property
    def in_16_bits(self) -> bool:
        return len(self.pair_weights) > 0

    @classmethod
    def of(cls, weights: Weights, peak: float) -> "FirstLayer":
        """For 16-bit rows if `peak` is given, and for float32 rows if it is 0."""
        layer = padded(weights.token_layer)
        in_floats = cls(
            lanes=width(layer.shape[2]),
            positions=len(layer),
            scale=np.float32(1),
            words=weights.words,
            tags=padded(weights.tags),
            float_weights=layer,
            pair_weights=np.zeros((0, 0, 0, 0, 0), np.int16),
            weight_step=np.float32(0),
        )
        if not peak:
            return in_floats
        step = step_for(layer, axis=1)
        return in_floats._replace(
            scale=np.float32(LONGEST / (HEADROOM * peak)),
            float_weights=np.zeros((0, 0, 0), np.float32),
            pair_weights=_in_pairs(np.rint(layer / step)),
            weight_step=step,
        )


def _in_pairs(layer: np.ndarray) -> np.ndarray:
    """[positions, E, H] in the order that `write_row` reads it."""
    layer = np.pad(layer, ((0, 0), (0, layer.shape[1] % 2), (0, 0)))
    positions, size, hidden = layer.shape
    pieces = layer.reshape(positions, size // 2, 2, hidden // PIECE, PIECE).transpose(0, 3, 1, 4, 2)
    pairs = aligned(pieces.shape, np.int16)
    pairs[...] = pieces
    return pairs


def fixed_rows(weights: Weights, layer: FirstLayer) -> np.ndarray:
    """The bias row, then a row for each label position and label, as the table holds them."""
    # einsum keeps BLAS out of it, whose rounding depends on its number of threads.
    label_rows = np.einsum("ld,pdh->plh", weights.labels - weights.labels[0], weights.label_layer)
    rows = padded(np.vstack([weights.hidden_bias, *label_rows]))
    if not layer.in_16_bits:
        return rows
    limits = np.iinfo(np.int16)
    return (rows * layer.scale).round().clip(limits.min, limits.max).astype(np.int16)


class Embedding(NamedTuple):
    """One thread's working space: a token's embedding, less NULL's."""

    values: np.ndarray  # float32, with zeros after it
    integers: np.ndarray  # int16: the same in whole steps
    step: np.ndarray  # float32 [1]

    @classmethod
    def of(cls, layer: FirstLayer) -> "Embedding":
        size = _whole_pieces(layer.words.shape[1] + layer.tags.shape[1])
        return cls(np.zeros(size, np.float32), np.zeros(size, np.int16), np.zeros(1, np.float32))


@inline
def fetch_word(layer: FirstLayer, tokens: Tokens, token: int) -> None:
    """Ask main memory for the word embedding of a token that will soon be embedded."""
    size = layer.words.shape[1]
    for offset in range(0, size, _FLOATS_PER_CACHE_LINE):
        prefetch(layer.words, signed(tokens.words[token]) * size + offset)


@kernel
def embed(layer: FirstLayer, tokens: Tokens, token: int, embedding: Embedding) -> None:
    word = layer.words[tokens.words[token]]
    null_word = layer.words[0]
    for index in range(len(word)):
        embedding.values[index] = word[index] - null_word[index]

    tag_size = layer.tags.shape[1]
    tags = tokens.tags[tokens.bounds[token] : tokens.bounds[token + 1]]
    for offset in range(0, tag_size, PIECE):
        piece = load(layer.tags, offset, PIECE_LANES) * np.float32(-1)
        for tag in tags:
            piece = piece + load(layer.tags, signed(tag) * tag_size + offset, PIECE_LANES)
        store(embedding.values, len(word) + offset, piece)

    if len(layer.pair_weights):
        embedding.step[0] = round_to_integers(embedding.values, len(embedding.values), embedding.integers)


@inline
def round_to_integers(values: np.ndarray, size: int, integers: np.ndarray) -> float:
    """Fill `integers` with the first values, scaled to the length LONGEST. Returns the value that 1 stands for."""
    squares = zeros(PIECE_LANES)
    for offset in range(0, size, PIECE):
        piece = load(values, offset, PIECE_LANES)
        squares = squares + piece * piece
    length = max(np.sqrt(total(squares)), np.float32(1e-20))
    steps_per_unit = np.float32(LONGEST) / length
    for offset in range(0, size, PIECE):
        store(integers, offset, load(values, offset, PIECE_LANES) * steps_per_unit)
    return length * np.float32(1 / LONGEST)


@kernel
def write_row(layer: FirstLayer, embedding: Embedding, position: int, rows: np.ndarray, row: int) -> None:
    """Make `rows[row]` the row of the embedded token at a position."""
    hidden = rows.shape[1]
    if len(layer.float_weights):
        size = layer.float_weights.shape[1]
        sums = zeros(layer.lanes)
        for index in range(size):
            weights = load(layer.float_weights, (position * size + index) * hidden, layer.lanes)
            sums = sums + weights * embedding.values[index]
        store(rows, row * hidden, sums)
        return

    pairs = layer.pair_weights.shape[2]
    scale = embedding.step[0] * layer.weight_step * layer.scale
    at = position * hidden * pairs * 2
    for offset in range(0, hidden, PIECE):
        piece = integer_zeros(PIECE_LANES)
        for pair in range(pairs):
            piece = add_pair_products(piece, load(layer.pair_weights, at, _PAIR_LANES), embedding.integers, 2 * pair)
            at += 2 * PIECE
        store(rows, row * hidden + offset, floats(piece) * scale)
