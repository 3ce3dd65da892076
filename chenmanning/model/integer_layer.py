"""A linear layer that multiplies in 16-bit integers: the arithmetic of encoders on a CPU.

Each input vector is rounded in a unit of its own, and integer sums are exact. So an output depends only on its own
input, and never on the others in a batch or on the number of threads. rounding.py defines steps and pieces.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from chenmanning.model.rounding import INT16_MAX, round_to_integers, whole_pieces
from chenmanning.native.jit import inline, kernel
from chenmanning.native.products import add_pair_products
from chenmanning.native.simd import floats, integer_zeros, load, store
from chenmanning.native.vectors import aligned, width

# The sums of a tile, which is TILE_ROWS inputs by PANEL outputs, stay in the CPU's registers.
TILE_ROWS = 5
PANEL = 16
_PANEL_LANES = width(PANEL)
_PAIR_LANES = width(2 * PANEL)
_BLOCK_BYTES = 192 << 10  # this much rounded input stays in the CPU's cache while each panel passes over it


class Rounded(NamedTuple):
    """Working space for some rows of input."""

    integers: np.ndarray  # int16 [a multiple of TILE_ROWS, inputs]
    steps: np.ndarray  # float32 [rows]: the value that 1 stands for


class IntegerLayer(NamedTuple):
    """A layer's rounded weights. Inputs and outputs are padded with zeros to whole pieces. Threads may share one."""

    pairs: np.ndarray  # int16 [outputs / PANEL, inputs / 2, PANEL, 2]
    steps: np.ndarray  # float32 [outputs]: the true weight that 1 stands for
    bias: np.ndarray  # float32 [outputs]

    @classmethod
    def of(cls, weights: np.ndarray, bias: np.ndarray) -> "IntegerLayer":
        """Round `weights` [outputs, inputs], which are laid out as torch has them."""
        outputs, inputs = map(whole_pieces, weights.shape)
        whole = np.zeros((outputs, inputs), np.float32)
        whole[: weights.shape[0], : weights.shape[1]] = weights
        steps = np.maximum(np.linalg.norm(whole, axis=1), np.float32(1e-20)) / np.float32(INT16_MAX)
        integers = np.rint(whole / steps[:, None]).astype(np.int16)
        panels = integers.reshape(outputs // PANEL, PANEL, inputs // 2, 2).transpose(0, 2, 1, 3)
        pairs = aligned(panels.shape, np.int16)
        pairs[...] = panels
        return cls(pairs, steps, bias=np.pad(bias.astype(np.float32), (0, outputs - len(bias))))

    @property
    def inputs(self) -> int:
        return 2 * self.pairs.shape[1]

    @property
    def outputs(self) -> int:
        return len(self.bias)

    def working_space(self, count: int) -> Rounded:
        """Return the space that `multiply` needs for `count` rows of input."""
        fitting = _BLOCK_BYTES // (self.inputs * np.dtype(np.int16).itemsize)
        rows = TILE_ROWS * max(math.ceil(min(count, fitting) / TILE_ROWS), 1)
        return Rounded(np.zeros((rows, self.inputs), np.int16), np.zeros(rows, np.float32))

    def apply(self, values: np.ndarray, out: np.ndarray | None = None) -> np.ndarray:
        """Return float32 [n, outputs], from the first `inputs` columns of a contiguous float32 array."""
        assert values.shape[1] >= self.inputs
        if out is None:
            out = np.empty((len(values), self.outputs), np.float32)
        multiply(self, values, self.working_space(len(values)), out)
        return out


@kernel
def multiply(layer: IntegerLayer, values: np.ndarray, space: Rounded, out: np.ndarray) -> None:
    """Write the layer's output for each row of `values` into `out`."""
    block_rows, inputs = space.integers.shape
    for first in range(0, len(values), block_rows):
        count = min(block_rows, len(values) - first)
        for row in range(count):
            space.steps[row] = round_to_integers(values[first + row], inputs, space.integers[row])
        for panel in range(len(layer.pairs)):
            for row in range(0, count, TILE_ROWS):
                _multiply_tile(layer, panel, space, row, out[first : first + count])


@inline
def _multiply_tile(layer: IntegerLayer, panel: int, space: Rounded, row: int, out: np.ndarray) -> None:
    """Write one tile of `out`. Each row's sums have their own variable, since an array would not stay in registers."""
    integers = space.integers
    inputs = integers.shape[1]
    first = second = third = fourth = fifth = integer_zeros(_PANEL_LANES)
    for column in range(0, inputs, 2):
        weights = load(layer.pairs, (panel * inputs + column) * PANEL, _PAIR_LANES)
        at = row * inputs + column
        first = add_pair_products(first, weights, integers, at)
        second = add_pair_products(second, weights, integers, at + inputs)
        third = add_pair_products(third, weights, integers, at + 2 * inputs)
        fourth = add_pair_products(fourth, weights, integers, at + 3 * inputs)
        fifth = add_pair_products(fifth, weights, integers, at + 4 * inputs)
    _write(layer, panel, space, row, first, out)
    _write(layer, panel, space, row + 1, second, out)
    _write(layer, panel, space, row + 2, third, out)
    _write(layer, panel, space, row + 3, fourth, out)
    _write(layer, panel, space, row + 4, fifth, out)


@inline
def _write(layer: IntegerLayer, panel: int, space: Rounded, row: int, sums: Any, out: np.ndarray) -> None:
    if row < len(out):  # the last tile may be short
        column = panel * PANEL
        steps = load(layer.steps, column, _PANEL_LANES) * space.steps[row]
        store(out, row * out.shape[1] + column, floats(sums) * steps + load(layer.bias, column, _PANEL_LANES))
