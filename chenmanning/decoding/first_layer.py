"""The first layer, as *rows*: a row is what one token or label at one position adds to the hidden layer.

Row 0 is the bias with every position NULL, and the others are differences from NULL, so an empty position costs
nothing. A token's row, word and tags together, is its embedding times that position's slice of W1.

Real text keeps bringing new tokens, so for 16-bit rows that product is made fast in two ways.
- It is done in 16-bit integers; see model/rounding.py.
- A new token's tags are not new. Each tag's own rows are made once, so only the word is left to multiply, and for an
  unknown word nothing is. A model with so many tags that their rows would take over MAX_TAG_ROW_BYTES goes without.

So a layer has one of three modes: floats, integers, or integers with tag rows. The mode shows in which arrays are
empty. On an encoder of 8 bits, the integers are bytes; see model/byte_layer.py. Sums of 16-bit rows saturate, and
never wrap round.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from chenmanning.model.byte_layer import PANEL, ByteLayer, RoundedBytes, panel_of_row, round_row
from chenmanning.model.model import Weights
from chenmanning.model.rounding import INT16_MAX, PIECE, PIECE_LANES, padded, round_to_integers, step_for, whole_pieces
from chenmanning.model.vocabulary import UNKNOWN_WORD, Tokens
from chenmanning.native.jit import inline, kernel, signed
from chenmanning.native.prefetching import prefetch, prefetch_vector
from chenmanning.native.products import add_pair_products
from chenmanning.native.simd import floats, integer_zeros, load, rounded, store, zeros
from chenmanning.native.vectors import FLOATS_PER_CACHE_LINE, STEP, Width, aligned, width

HEADROOM = 2.0  # 16 bits span this many times the largest sum seen in training; beyond that, sums saturate
_PAIR_LANES = width(2 * PIECE)
MAX_TAG_ROW_BYTES = 32 << 20


class FirstLayer(NamedTuple):
    """The weights that rows are made from, which threads share.

    H is the hidden size, and E the size of the part of an embedding that is multiplied.
    """

    lanes: Width  # H
    positions: int
    labels: int
    scale: np.float32  # a stored row is the true row times this
    words: np.ndarray  # float32 [words, word size]
    # One of these two is empty:
    tags: np.ndarray  # float32 [tags, tag size], padded
    tag_rows: np.ndarray  # int16 [positions, tags + 1, H]: rows for the NULL tag (negated), other tags, <unknown>
    # One of these two is empty as well:
    float_weights: np.ndarray  # float32 [positions, E, H]
    pair_weights: np.ndarray  # int16 [positions, H / PIECE, E / 2, PIECE, 2]
    weight_step: np.float32  # the true weight that 1 in `pair_weights` stands for
    byte_weights: ByteLayer | None = None  # from E to [positions, H]; if it is there, it replaces `pair_weights`

    @property
    def in_16_bits(self) -> bool:
        return len(self.pair_weights) > 0

    @classmethod
    def of(cls, weights: Weights, peak: float) -> "FirstLayer":
        """Return a layer that makes 16-bit rows, or float32 ones if `peak` is 0.

        `peak` is the largest sum of rows that training saw.
        """
        token_layer = padded(weights.token_layer)
        positions, _, hidden = token_layer.shape
        layer = cls(
            lanes=width(hidden),
            positions=positions,
            labels=len(weights.labels),
            scale=np.float32(INT16_MAX / (HEADROOM * peak) if peak else 1),
            words=weights.words,
            tags=padded(weights.tags),
            tag_rows=np.zeros((0, 0, 0), np.int16),
            float_weights=token_layer,
            pair_weights=np.zeros((0, 0, 0, 0, 0), np.int16),
            weight_step=np.float32(0),
        )
        if not peak:
            return layer
        tag_rows_shape = (positions, len(weights.tags) + 1, hidden)
        if not weights.tags.size or math.prod(tag_rows_shape) * np.dtype(np.int16).itemsize > MAX_TAG_ROW_BYTES:
            return layer._with_integer_weights(token_layer)

        word_size = weights.words.shape[1]
        word_layer = layer._with_integer_weights(token_layer[:, :word_size])
        tag_layer = layer._with_integer_weights(token_layer[:, word_size:])
        tag_rows = aligned(tag_rows_shape, np.int16)
        signed_tags = np.vstack([-weights.tags[:1], weights.tags[1:]])
        _fill_tag_rows(tag_layer, padded(signed_tags), Embedding.of(layer), tag_rows, 0)
        unknown_word = padded(weights.words[[UNKNOWN_WORD]] - weights.words[0])
        _fill_tag_rows(word_layer, unknown_word, Embedding.of(layer), tag_rows, len(weights.tags))
        return word_layer._replace(tags=np.zeros((1, 0), np.float32), tag_rows=tag_rows)

    def in_bytes(self, weights: Weights) -> "FirstLayer":
        """Return a copy of a 16-bit layer without tag rows that multiplies in 8 bits."""
        by_output = padded(weights.token_layer).transpose(0, 2, 1)
        by_output = by_output.reshape(-1, by_output.shape[2])
        return self._replace(byte_weights=ByteLayer.of(by_output * self.scale, bias=np.zeros(len(by_output))))

    def _with_integer_weights(self, weights: np.ndarray) -> "FirstLayer":
        """Return a copy with `weights`, [positions, E, H], rounded and laid out as `_multiply_integers` reads them."""
        step = step_for(weights, axis=1)
        integers = np.pad(np.rint(weights / step), ((0, 0), (0, weights.shape[1] % 2), (0, 0)))
        positions, size, hidden = integers.shape
        pieces = integers.reshape(positions, size // 2, 2, hidden // PIECE, PIECE).transpose(0, 3, 1, 4, 2)
        pairs = aligned(pieces.shape, np.int16)
        pairs[...] = pieces
        return self._replace(float_weights=np.zeros((0, 0, 0), np.float32), pair_weights=pairs, weight_step=step)


def fixed_rows(weights: Weights, layer: FirstLayer) -> np.ndarray:
    """Return the bias row, then a row for each label position and label, as the table holds them.

    A model's `hidden_bias` has every position's NULL in it already.
    """
    # einsum keeps BLAS out of it, whose rounding depends on its number of threads.
    label_rows = np.einsum("ld,pdh->plh", weights.labels - weights.labels[0], weights.label_layer)
    rows = padded(np.vstack([weights.hidden_bias, *label_rows]))
    if not layer.in_16_bits:
        return rows
    limits = np.iinfo(np.int16)
    return (rows * layer.scale).round().clip(limits.min, limits.max).astype(np.int16)


class Embedding(NamedTuple):
    """One thread's working space for the part of a token's embedding that is multiplied, less NULL's embedding."""

    values: np.ndarray  # float32, with zeros after it
    integers: np.ndarray  # int16: `values` divided by `step`, and rounded
    step: np.ndarray  # float32 [1]: the value that 1 in `integers` stands for
    row: np.ndarray  # int16 [H]: its product with one position's weights
    bytes: RoundedBytes | None  # the same as `integers`, for a layer that has `byte_weights`

    @classmethod
    def of(cls, layer: FirstLayer) -> "Embedding":
        size = whole_pieces(layer.words.shape[1] + layer.tags.shape[1])
        return cls(
            values=np.zeros(size, np.float32),
            integers=np.zeros(size, np.int16),
            step=np.zeros(1, np.float32),
            row=np.zeros(len(layer.lanes) * STEP, np.int16),
            bytes=layer.byte_weights.working_space(1) if layer.byte_weights else None,
        )


@inline
def fetch_word(layer: FirstLayer, tokens: Tokens, token: int) -> None:
    """Ask main memory for the word embedding of a token that will soon be embedded."""
    size = layer.words.shape[1]
    for offset in range(0, size, FLOATS_PER_CACHE_LINE):
        prefetch(layer.words, signed(tokens.words[token]) * size + offset)


@inline
def _uses_unknown_word_row(layer: FirstLayer, tokens: Tokens, token: int) -> bool:
    return len(layer.tag_rows) > 0 and tokens.words[token] == UNKNOWN_WORD


@inline
def embed(layer: FirstLayer, tokens: Tokens, token: int, embedding: Embedding) -> None:
    """Fill `embedding` for a token, ready for `write_row`. An unknown word needs nothing if there are tag rows."""
    if _uses_unknown_word_row(layer, tokens, token):
        return
    word = layer.words[tokens.words[token]]
    null_word = layer.words[0]
    for index in range(len(word)):
        embedding.values[index] = word[index] - null_word[index]

    tag_size = layer.tags.shape[1]
    tags = tokens.tags[tokens.bounds[token] : tokens.bounds[token + 1]]
    for offset in range(0, tag_size, PIECE):
        piece = load(layer.tags, offset, PIECE_LANES) * np.float32(-1)  # less NULL's tag
        for tag in tags:
            piece = piece + load(layer.tags, signed(tag) * tag_size + offset, PIECE_LANES)
        store(embedding.values, len(word) + offset, piece)

    if len(layer.pair_weights):
        _round(embedding, embedding.bytes)


@inline
def _round(embedding: Embedding, space: RoundedBytes | None) -> None:
    """Round an embedding's values. `space` is an argument so that numba compiles only the branch that it needs."""
    if space is None:
        embedding.step[0] = round_to_integers(embedding.values, len(embedding.values), embedding.integers)
    else:
        round_row(embedding.values, space, 0)


@inline
def write_row(
    layer: FirstLayer, tokens: Tokens, token: int, embedding: Embedding, position: int, rows: np.ndarray, at: int
) -> None:
    """Write the row of a token that has just been embedded, `at` elements into `rows`."""
    if len(layer.float_weights):
        _multiply_floats(layer, embedding, position, rows, at)
        return
    if not len(layer.tag_rows):
        _multiply_rounded(layer, embedding, embedding.bytes, position, rows, at)
        return

    _, tag_count, hidden = layer.tag_rows.shape
    null_row = position * tag_count * hidden
    tags = tokens.tags[tokens.bounds[token] : tokens.bounds[token + 1]]
    for tag in tags:
        prefetch_vector(layer.tag_rows, null_row + signed(tag) * hidden, layer.lanes)
    if _uses_unknown_word_row(layer, tokens, token):
        sums = load(layer.tag_rows, null_row + (tag_count - 1) * hidden, layer.lanes)
    else:
        _multiply_integers(layer, embedding.integers, embedding.step[0], position, embedding.row, 0)
        sums = load(embedding.row, 0, layer.lanes)
    sums = sums + load(layer.tag_rows, null_row, layer.lanes)
    for tag in tags:
        sums = sums + load(layer.tag_rows, null_row + signed(tag) * hidden, layer.lanes)
    store(rows, at, sums)


@inline
def _multiply_floats(layer: FirstLayer, embedding: Embedding, position: int, rows: np.ndarray, at: int) -> None:
    _, size, hidden = layer.float_weights.shape
    sums = zeros(layer.lanes)
    for index in range(size):
        weights = load(layer.float_weights, (position * size + index) * hidden, layer.lanes)
        sums = sums + weights * embedding.values[index]
    store(rows, at, sums)


@inline
def _multiply_rounded(
    layer: FirstLayer, embedding: Embedding, space: RoundedBytes | None, position: int, rows: np.ndarray, at: int
) -> None:
    if space is None:
        _multiply_integers(layer, embedding.integers, embedding.step[0], position, rows, at)
    else:
        weights: Any = layer.byte_weights
        panels = len(embedding.row) // PANEL
        for panel in range(panels):
            store(rows, at + panel * PANEL, rounded(panel_of_row(weights, position * panels + panel, space, 0)))


@inline
def _multiply_integers(
    layer: FirstLayer, integers: np.ndarray, step: float, position: int, rows: np.ndarray, at: int
) -> None:
    _, pieces, pairs, _, _ = layer.pair_weights.shape
    scale = step * layer.weight_step * layer.scale
    weights_at = position * pieces * pairs * 2 * PIECE
    for piece in range(pieces):
        sums = integer_zeros(PIECE_LANES)
        for pair in range(pairs):
            sums = add_pair_products(sums, load(layer.pair_weights, weights_at, _PAIR_LANES), integers, 2 * pair)
            weights_at += 2 * PIECE
        store(rows, at + piece * PIECE, rounded(floats(sums) * scale))


@kernel
def _fill_tag_rows(layer: FirstLayer, vectors: np.ndarray, space: Embedding, tag_rows: np.ndarray, first: int) -> None:
    """Write the rows of `vectors` at every position into `tag_rows`, from tag number `first` on."""
    positions, count, hidden = tag_rows.shape
    for position in range(positions):
        for index in range(len(vectors)):
            step = round_to_integers(vectors[index], vectors.shape[1], space.integers)
            at = (position * count + first + index) * hidden
            _multiply_integers(layer, space.integers, step, position, tag_rows, at)
