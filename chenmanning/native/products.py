"""Products of 16-bit integers, summed in 32 bits. A CPU does twice as many of them at once as of floats."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from chenmanning.native.vectors import I32, Vector, broadcast, joined, pick, pieces_of


@intrinsic
def add_pair_products(_: Any, sums: Any, pairs: Any, array: Any, offset: Any) -> Any:
    """Lane i of the result is `sums[i] + pairs[2i] * array[offset] + pairs[2i + 1] * array[offset + 1]`.

    `sums` has 8, 16 or 32 lanes of int32, and the others are int16.
    """

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        (so_far,) = pieces_of(builder, arguments[0])
        (weights,) = pieces_of(builder, arguments[1])
        data = context.make_array(array)(context, builder, arguments[2]).data
        address = builder.bitcast(builder.gep(data, [arguments[3]]), I32.as_pointer())
        (repeated,) = broadcast(context, builder, builder.load(address, align=1), types.int32, like=sums)
        products = _pair_products(builder, weights, builder.bitcast(repeated, weights.type))
        return joined(builder, [builder.add(so_far, products)])

    return sums(sums, pairs, array, types.intp), build


def _pair_products(builder: Any, left: Any, right: Any) -> Any:
    """Multiply two pieces of int16, and add neighbouring products in 32 bits. On x86, LLVM makes it `pmaddwd`."""
    lanes = left.type.count
    wide_type = ir.VectorType(I32, lanes)
    products = builder.mul(builder.sext(left, wide_type), builder.sext(right, wide_type))
    return builder.add(pick(builder, products, range(0, lanes, 2)), pick(builder, products, range(1, lanes, 2)))


@intrinsic
def dot_products(_: Any, vector: Any, array: Any, offsets: Any) -> Any:
    """An int32 vector: the dot product of an int16 vector with the one at each of four offsets of an int16 array.

    Load the vector just before the call, or LLVM may lose the pattern. Summing four vectors' lanes together takes
    little longer than summing one's.
    """
    result = Vector(types.int32, len(offsets))
    lanes = 16  # at a time, which AVX2 holds in one register

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data = context.make_array(array)(context, builder, arguments[1]).data
        pointer_type = ir.VectorType(ir.IntType(16), lanes).as_pointer()
        starts = [builder.gep(data, [offset]) for offset in pieces_of(builder, arguments[2])]
        sums = [ir.Constant(ir.VectorType(I32, lanes // 2), None)] * len(starts)
        pieces = pieces_of(builder, arguments[0])
        for at in range(0, vector.lanes, lanes):
            piece, first = divmod(at, vector.piece)
            ours = pick(builder, pieces[piece], range(first, first + lanes))
            for index, start in enumerate(starts):
                theirs = builder.load(builder.bitcast(builder.gep(start, [I32(at)]), pointer_type), align=1)
                sums[index] = builder.add(sums[index], _pair_products(builder, ours, theirs))
        two_and_two = _add_neighbours(builder, *sums[:2]), _add_neighbours(builder, *sums[2:])
        halves = _add_neighbours(builder, *two_and_two)
        return joined(builder, [builder.add(pick(builder, halves, range(4)), pick(builder, halves, range(4, 8)))])

    return result(vector, array, offsets), build


def _add_neighbours(builder: Any, left: Any, right: Any) -> Any:
    """In each half of 8 lanes: the sums of two pairs of `left`, then of two of `right`. On x86 it is `phaddd`."""
    firsts = [0, 2, 8, 10, 4, 6, 12, 14]
    masks = [ir.Constant(ir.VectorType(I32, 8), [lane + step for lane in firsts]) for step in (0, 1)]
    return builder.add(*(builder.shuffle_vector(left, right, mask) for mask in masks))
