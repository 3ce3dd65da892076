"""The first layer, as *rows*: a row is what one token or label at one position adds to the hidden layer.

Row 0 is the bias with every position NULL, and the others are differences from NULL, so an empty position costs
nothing. A token's row, word and tags together, is its embedding times that position's slice of W1.

Real text keeps bringing new tokens, so for 16-bit rows that product is made fast in two ways.
- It is done in 16-bit integers; see model/rounding.py.
- A new token's tags are not new. Each tag's own rows are made on its first use, so only the word is left to multiply,
  and for an unknown word nothing is. A model whose tags' rows could take over MAX_TAG_ROW_BYTES goes without.

So a layer has one of three modes: floats, integers, or integers with tag rows. The mode shows in which arrays are
empty. On an encoder of 8 bits, the integers are bytes; see model/byte_layer.py. Sums of 16-bit rows saturate, and
never wrap round.
"""

from typing import Any, NamedTuple

import numpy as np

from chenmanning.model.byte_layer import PANEL, ByteLayer, RoundedBytes, panel_of_row, round_row
from chenmanning.model.model import Weights
from chenmanning.model.rounding import INT16_MAX, PIECE, PIECE_LANES, padded, round_to_integers, step_for, whole_pieces
from chenmanning.model.vocabulary import UNKNOWN_WORD, Tokens
from chenmanning.native.jit import inline, signed
from chenmanning.native.pages import on_small_pages
from chenmanning.native.prefetching import prefetch, prefetch_vector
from chenmanning.native.products import add_pair_products
from chenmanning.native.simd import floats, integer_zeros, load, rounded, store, zeros
from chenmanning.native.vectors import FLOATS_PER_CACHE_LINE, STEP, Width, aligned, width

HEADROOM = 2.0  # 16 bits span this many times the largest sum seen in training; beyond that, sums saturate
_PAIR_LANES = width(2 * PIECE)
MAX_TAG_ROW_BYTES = 32 << 20
_NULL_TAG = 0


class IntegerWeights(NamedTuple):
    """Part of the first layer's weights, rounded. H is the hidden size, and E the size of what they multiply."""

    pairs: np.ndarray  # int16 [positions, H / PIECE, E / 2, PIECE, 2]
    step: np.float32  # the true weight that 1 stands for

    @classmethod
    def of(cls, weights: np.ndarray) -> "IntegerWeights":
        """Round `weights`, [positions, E, H]."""
        step = step_for(weights, axis=1)
        integers = np.pad(np.rint(weights / step), ((0, 0), (0, weights.shape[1] % 2), (0, 0)))
        positions, size, hidden = integers.shape
        pieces = integers.reshape(positions, size // 2, 2, hidden // PIECE, PIECE).transpose(0, 3, 1, 4, 2)
        pairs = aligned(pieces.shape, np.int16)
        pairs[...] = pieces
        return cls(pairs, step)


_NO_INTEGERS = IntegerWeights(np.zeros((0, 0, 0, 0, 0), np.int16), np.float32(0))


class FirstLayer(NamedTuple):
    """The weights that rows are made from, which threads share."""

    lanes: Width  # H, the hidden size
    positions: int
    labels: int
    scale: np.float32  # a stored row is the true row times this
    words: np.ndarray  # float32 [words, word size]
    tags: np.ndarray  # float32 [tags, tag size], padded
    float_weights: np.ndarray  # float32 [positions, embedding size, H]; empty if rows are 16-bit
    weights: IntegerWeights = _NO_INTEGERS  # for the whole embedding, or with tag rows for the word's part
    tag_weights: IntegerWeights = _NO_INTEGERS  # empty if there are no tag rows
    byte_weights: ByteLayer | None = None  # from the embedding to [positions, H]; it replaces `weights`

    @property
    def in_16_bits(self) -> bool:
        return len(self.float_weights) == 0

    @classmethod
    def of(cls, weights: Weights, peak: float, in_bytes: bool = False) -> "FirstLayer":
        """Return a layer that makes 16-bit rows, or float32 ones if `peak` is 0.

        `peak` is the largest sum of rows that training saw. With `in_bytes`, 16-bit rows are multiplied in 8 bits.
        """
        token_layer = padded(weights.token_layer)
        positions, size, hidden = token_layer.shape
        tag_size = weights.tags.shape[1]
        layer = cls(
            lanes=width(hidden),
            positions=positions,
            labels=len(weights.labels),
            scale=np.float32(INT16_MAX / (HEADROOM * peak) if peak else 1),
            words=weights.words,
            tags=padded(weights.tags) if tag_size % PIECE else np.require(weights.tags, np.float32, ["C", "W"]),
            float_weights=np.zeros((0, 0, 0), np.float32) if peak else token_layer,
        )
        if not peak:
            return layer
        if in_bytes:
            by_output = token_layer.transpose(0, 2, 1).reshape(-1, size)
            return layer._replace(byte_weights=ByteLayer.of(by_output * layer.scale, bias=np.zeros(len(by_output))))
        tag_row_bytes = (len(weights.tags) + 1) * positions * hidden * np.dtype(np.int16).itemsize
        if not weights.tags.size or tag_row_bytes > MAX_TAG_ROW_BYTES:
            return layer._replace(weights=IntegerWeights.of(token_layer))
        word_size = weights.words.shape[1]
        return layer._replace(
            weights=IntegerWeights.of(token_layer[:, :word_size]),
            tag_weights=IntegerWeights.of(token_layer[:, word_size:]),
        )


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
    # The tag rows are kept in order of first use, so memory that no input needs is never touched.
    tag_rows: np.ndarray  # int16 [places, positions, H]
    tag_places: np.ndarray  # uint32: the place of each tag and then of the unknown word, or 0; last, the places in use

    @classmethod
    def of(cls, layer: FirstLayer) -> "Embedding":
        tags, tag_size = layer.tags.shape
        word_size = layer.words.shape[1]
        hidden = len(layer.lanes) * STEP
        has_tag_rows = len(layer.tag_weights.pairs) > 0
        return cls(
            values=np.zeros(whole_pieces(word_size if has_tag_rows else word_size + tag_size), np.float32),
            integers=np.zeros(whole_pieces(word_size + tag_size), np.int16),
            step=np.zeros(1, np.float32),
            row=np.zeros(hidden, np.int16),
            bytes=layer.byte_weights.working_space(1) if layer.byte_weights else None,
            tag_rows=on_small_pages((tags + 2 if has_tag_rows else 0, layer.positions, hidden), np.int16),
            tag_places=np.zeros(tags + 2, np.uint32),
        )


@inline
def fetch_word(layer: FirstLayer, tokens: Tokens, token: int) -> None:
    """Ask main memory for the word embedding of a token that will soon be embedded."""
    size = layer.words.shape[1]
    for offset in range(0, size, FLOATS_PER_CACHE_LINE):
        prefetch(layer.words, signed(tokens.words[token]) * size + offset)


@inline
def _has_tag_rows(layer: FirstLayer) -> bool:
    return len(layer.tag_weights.pairs) > 0


@inline
def embed(layer: FirstLayer, tokens: Tokens, token: int, embedding: Embedding) -> None:
    """Fill `embedding` for a token, ready for `write_row`, and make any tag rows that the token is first to need."""
    tags = tokens.tags[tokens.bounds[token] : tokens.bounds[token + 1]]
    unknown_word = len(layer.tags)  # its index in `tag_places`
    uses_unknown_rows = _has_tag_rows(layer) and tokens.words[token] == UNKNOWN_WORD
    if _has_tag_rows(layer):
        for index in range(-1, len(tags)):
            tag = signed(tags[index]) if index >= 0 else _NULL_TAG
            if not embedding.tag_places[tag]:
                step = round_to_integers(layer.tags[tag], layer.tags.shape[1], embedding.integers)
                _add_tag_rows(layer, layer.tag_weights, embedding, tag, step=-step if tag == _NULL_TAG else step)
    if uses_unknown_rows and embedding.tag_places[unknown_word]:
        return

    word = layer.words[tokens.words[token]]
    null_word = layer.words[0]
    for index in range(len(word)):
        embedding.values[index] = word[index] - null_word[index]
    tag_size = 0 if _has_tag_rows(layer) else layer.tags.shape[1]
    for offset in range(0, tag_size, PIECE):
        piece = load(layer.tags, offset, PIECE_LANES) * np.float32(-1)  # less NULL's tag
        for tag in tags:
            piece = piece + load(layer.tags, signed(tag) * tag_size + offset, PIECE_LANES)
        store(embedding.values, len(word) + offset, piece)

    if not len(layer.float_weights):
        _round(embedding, embedding.bytes)
    if uses_unknown_rows:
        _add_tag_rows(layer, layer.weights, embedding, unknown_word, step=embedding.step[0])


@inline
def _add_tag_rows(layer: FirstLayer, weights: IntegerWeights, embedding: Embedding, index: int, step: float) -> None:
    """Give the next place to the tag or unknown word in `embedding.integers`, and fill in its rows."""
    embedding.tag_places[-1] += 1
    embedding.tag_places[index] = embedding.tag_places[-1]
    scale = step * weights.step * layer.scale
    for position in range(layer.positions):
        at = _tag_row(embedding, index, position)
        _multiply_integers(weights, embedding.integers, scale, position, embedding.tag_rows, at)


@inline
def _tag_row(embedding: Embedding, index: int, position: int) -> int:
    """Return the offset of a row in `tag_rows`. The NULL tag's rows are negated."""
    _, positions, hidden = embedding.tag_rows.shape
    return (signed(embedding.tag_places[np.uint64(index)]) * positions + position) * hidden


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
    if not _has_tag_rows(layer):
        _multiply_rounded(layer, embedding, embedding.bytes, position, rows, at)
        return

    tag_rows = embedding.tag_rows
    tags = tokens.tags[tokens.bounds[token] : tokens.bounds[token + 1]]
    for tag in tags:
        prefetch_vector(tag_rows, _tag_row(embedding, signed(tag), position), layer.lanes)
    if tokens.words[token] == UNKNOWN_WORD:
        sums = load(tag_rows, _tag_row(embedding, len(layer.tags), position), layer.lanes)
    else:
        _multiply_rounded(layer, embedding, embedding.bytes, position, embedding.row, 0)
        sums = load(embedding.row, 0, layer.lanes)
    sums = sums + load(tag_rows, _tag_row(embedding, _NULL_TAG, position), layer.lanes)
    for tag in tags:
        sums = sums + load(tag_rows, _tag_row(embedding, signed(tag), position), layer.lanes)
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
        scale = embedding.step[0] * layer.weights.step * layer.scale
        _multiply_integers(layer.weights, embedding.integers, scale, position, rows, at)
    else:
        weights: Any = layer.byte_weights
        panels = len(embedding.row) // PANEL
        for panel in range(panels):
            store(rows, at + panel * PANEL, rounded(panel_of_row(weights, position * panels + panel, space, 0)))


@inline
def _multiply_integers(
    weights: IntegerWeights, integers: np.ndarray, scale: Any, position: int, rows: np.ndarray, at: int
) -> None:
    _, pieces, pairs, _, _ = weights.pairs.shape
    weights_at = position * pieces * pairs * 2 * PIECE
    for piece in range(pieces):
        sums = integer_zeros(PIECE_LANES)
        for pair in range(pairs):
            sums = add_pair_products(sums, load(weights.pairs, weights_at, _PAIR_LANES), integers, 2 * pair)
            weights_at += 2 * PIECE
        store(rows, at + piece * PIECE, rounded(floats(sums) * scale))
