"""A linear layer that multiplies in 8-bit integers. It is nearly twice as fast as IntegerLayer, and coarser.

Sums stay in 16 bits, which is what doubles the products in an instruction. To make them fit, the inputs are cut into
*blocks*. Each block of an input, and of an output's weights, is scaled to a length of at most BLOCK_LENGTH, so by
Cauchy-Schwarz their dot product cannot overflow. The blocks' products are then added as floats.

As in IntegerLayer, an output depends only on its own input, and never on the batch or the number of threads.
rounding.py defines steps and pieces.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from chenmanning.model.integer_layer import IntegerLayer
from chenmanning.model.rounding import PIECE, PIECE_LANES, whole_pieces
from chenmanning.native.jit import inline, kernel
from chenmanning.native.products import add_byte_products, doubled_byte_pairs
from chenmanning.native.simd import floats, load, rounded, store, total, zeros
from chenmanning.native.vectors import aligned, width

BLOCK = 128  # the number of inputs in a block
# Rounding adds at most sqrt(BLOCK) / 2 to a length, and the square of the sum must fit in an int16.
BLOCK_LENGTH = math.sqrt(np.iinfo(np.int16).max) - math.sqrt(BLOCK) / 2
# The instruction takes unsigned inputs, so OFFSET is added to each, and its products are taken off again.
OFFSET = 128
MAX_INPUT = 127
MAX_WEIGHT = 64  # so that two products of an unsigned byte cannot saturate an int16

# The sums of a tile, which is TILE_ROWS inputs by PANEL outputs, stay in the CPU's registers.
TILE_ROWS = 5
PANEL = 32
_PANEL_LANES = width(PANEL)
_PAIR_LANES = width(2 * PANEL)
_ROUNDED_BYTES = 16 << 10  # this much rounded input stays in the CPU's cache while each panel passes over it


class RoundedBytes(NamedTuple):
    """Working space for some rows of input."""

    pairs: np.ndarray  # uint8 [a multiple of TILE_ROWS, 2 * inputs]: each pair twice, since 4 bytes broadcast fastest
    steps: np.ndarray  # float32 [rows, blocks]: the value that 1 stands for


class ByteLayer(NamedTuple):
    """A layer's rounded weights. Inputs and outputs are padded with zeros to whole pieces. Threads may share one."""

    pairs: np.ndarray  # int8 [outputs / PANEL, inputs / 2, PANEL, 2]
    corrections: np.ndarray  # int16 [blocks, outputs]: added to a sum, to cancel the products of OFFSET
    steps: np.ndarray  # float32 [blocks, outputs]: the true weight that 1 stands for
    bias: np.ndarray  # float32 [outputs]

    @classmethod
    def of(cls, weights: np.ndarray, bias: np.ndarray) -> "ByteLayer":
        """Round `weights` [outputs, inputs], which are laid out as torch has them."""
        outputs, inputs = map(whole_pieces, weights.shape)
        blocks = np.zeros((outputs, math.ceil(inputs / BLOCK), BLOCK), np.float32)
        blocks.reshape(outputs, -1)[: weights.shape[0], : weights.shape[1]] = weights
        steps = np.maximum(np.linalg.norm(blocks, axis=2) / BLOCK_LENGTH, np.abs(blocks).max(axis=2) / MAX_WEIGHT)
        steps = steps.clip(min=1e-20).astype(np.float32)
        integers = np.rint(blocks / steps[..., None]).astype(np.int8)
        corrections = (-OFFSET * integers.sum(axis=2, dtype=np.int64)).astype(np.int16)  # it wraps round, as sums do

        panels = integers.reshape(outputs, -1)[:, :inputs].reshape(outputs // PANEL, PANEL, inputs // 2, 2)
        pairs = aligned((outputs // PANEL, inputs // 2, PANEL, 2), np.int8)
        pairs[...] = panels.transpose(0, 2, 1, 3)
        bias = np.pad(bias.astype(np.float32), (0, outputs - len(bias)))
        return cls(pairs, corrections=corrections.T.copy(), steps=steps.T.copy(), bias=bias)

    @property
    def inputs(self) -> int:
        return 2 * self.pairs.shape[1]

    @property
    def outputs(self) -> int:
        return len(self.bias)

    def working_space(self, count: int) -> RoundedBytes:
        """Return the space that `multiply_bytes` needs for `count` rows of input."""
        row_bytes = 2 * self.inputs
        rows = TILE_ROWS * max(math.ceil(min(count, _ROUNDED_BYTES // row_bytes) / TILE_ROWS), 1)
        return RoundedBytes(np.zeros((rows, row_bytes), np.uint8), np.zeros((rows, len(self.steps)), np.float32))

    def apply(self, values: np.ndarray, out: np.ndarray | None = None) -> np.ndarray:
        """Return float32 [n, outputs], from the first `inputs` columns of a contiguous float32 array."""
        assert values.shape[1] >= self.inputs
        if out is None:
            out = np.empty((len(values), self.outputs), np.float32)
        multiply_bytes(self, values, self.working_space(len(values)), out)
        return out


Layer = IntegerLayer | ByteLayer
LAYER_KINDS: dict[int, type[Layer]] = {16: IntegerLayer, 8: ByteLayer}  # by their bits


@kernel
def multiply_bytes(layer: ByteLayer, values: np.ndarray, space: RoundedBytes, out: np.ndarray) -> None:
    """Write the layer's output for each row of `values` into `out`."""
    blocks = len(layer.steps)
    for first in range(0, len(values), len(space.pairs)):
        count = min(len(space.pairs), len(values) - first)
        for row in range(count):
            round_row(values[first + row], space, row)
        for panel in range(len(layer.pairs)):
            for row in range(0, count, TILE_ROWS):
                if row + 1 == count:  # a tile would spend four fifths of its work on nothing
                    store(out[first + row], panel * PANEL, panel_of_row(layer, panel, space, row))
                    continue
                for block in range(blocks):
                    _multiply_tile(layer, panel, block, space, row, out[first : first + count])


@inline
def round_row(values: np.ndarray, space: RoundedBytes, row: int) -> None:
    for block in range(space.steps.shape[1]):
        space.steps[row, block] = _round_block(values, block, space.pairs[row])


@inline
def panel_of_row(layer: ByteLayer, panel: int, space: RoundedBytes, row: int) -> Any:
    """Return one panel of the layer's outputs as a vector, for one row of rounded input."""
    inputs = space.pairs.shape[1] // 2
    pairs = space.pairs[row]
    outputs = load(layer.bias, panel * PANEL, _PANEL_LANES)
    for block in range(len(layer.steps)):
        at = block * len(layer.bias) + panel * PANEL
        sums = load(layer.corrections, at, _PANEL_LANES)
        for column in range(block * BLOCK, min((block + 1) * BLOCK, inputs), 2):
            weights = load(layer.pairs, (panel * inputs + column) * PANEL, _PAIR_LANES)
            sums = add_byte_products(sums, weights, pairs, 2 * column)
        outputs = floats(sums) * (load(layer.steps, at, _PANEL_LANES) * space.steps[row, block]) + outputs
    return outputs


@inline
def _round_block(values: np.ndarray, block: int, pairs: np.ndarray) -> Any:
    """Round one block of a row into `pairs`, and return the value that 1 stands for."""
    start = block * BLOCK
    end = min(start + BLOCK, len(pairs) // 2)
    squares = zeros(PIECE_LANES)
    fourth_powers = zeros(PIECE_LANES)
    for offset in range(start, end, PIECE):
        piece = load(values, offset, PIECE_LANES)
        squares = squares + piece * piece
        fourth_powers = fourth_powers + (piece * piece) * (piece * piece)
    length = np.sqrt(total(squares))
    above_largest = np.sqrt(np.sqrt(total(fourth_powers)))  # no value is larger, and this is quicker to find
    step = max(length / np.float32(BLOCK_LENGTH), above_largest / np.float32(MAX_INPUT), np.float32(1e-10))

    steps_per_unit = np.float32(1) / step
    for offset in range(start, end, PIECE):
        unsigned = rounded(load(values, offset, PIECE_LANES) * steps_per_unit + OFFSET)
        store(pairs, 2 * offset, doubled_byte_pairs(unsigned))
    return step


@inline
def _multiply_tile(layer: ByteLayer, panel: int, block: int, space: RoundedBytes, row: int, out: np.ndarray) -> None:
    """Add one block's products to a tile of `out`. Each row's sums have a name, to keep them in registers."""
    pairs = space.pairs
    row_bytes = pairs.shape[1]
    inputs = row_bytes // 2
    correction = load(layer.corrections, block * len(layer.bias) + panel * PANEL, _PANEL_LANES)
    first = second = third = fourth = fifth = correction
    for column in range(block * BLOCK, min((block + 1) * BLOCK, inputs), 2):
        weights = load(layer.pairs, (panel * inputs + column) * PANEL, _PAIR_LANES)
        at = row * row_bytes + 2 * column
        first = add_byte_products(first, weights, pairs, at)
        second = add_byte_products(second, weights, pairs, at + row_bytes)
        third = add_byte_products(third, weights, pairs, at + 2 * row_bytes)
        fourth = add_byte_products(fourth, weights, pairs, at + 3 * row_bytes)
        fifth = add_byte_products(fifth, weights, pairs, at + 4 * row_bytes)
    _add_to_output(layer, panel, block, space, row, first, out)
    _add_to_output(layer, panel, block, space, row + 1, second, out)
    _add_to_output(layer, panel, block, space, row + 2, third, out)
    _add_to_output(layer, panel, block, space, row + 3, fourth, out)
    _add_to_output(layer, panel, block, space, row + 4, fifth, out)


@inline
def _add_to_output(
    layer: ByteLayer, panel: int, block: int, space: RoundedBytes, row: int, sums: Any, out: np.ndarray
) -> None:
    if row >= len(out):  # the last tile may be short
        return
    column = panel * PANEL
    at = row * out.shape[1] + column
    so_far = load(out, at, _PANEL_LANES) if block else load(layer.bias, column, _PANEL_LANES)
    steps = load(layer.steps, block * len(layer.bias) + column, _PANEL_LANES) * space.steps[row, block]
    store(out, at, floats(sums) * steps + so_far)
