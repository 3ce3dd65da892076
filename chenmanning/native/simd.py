"""Vectors as values in compiled code.

`load` gives an LLVM vector as wide as asked, a whole hidden layer for instance, and `+` and `*` work on it.
LLVM splits it into the registers of the CPU at hand, so nothing here names an instruction set.

An `@intrinsic` runs while a kernel is compiled, and is given the *types* of the call's arguments. It returns the call's
signature, and a function `build` that emits LLVM instructions for their values.
"""

import math
import operator
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from llvmlite import ir
from numba import config, types
from numba.core import cgutils
from numba.extending import intrinsic, models, overload, register_model

Width = tuple[tuple[()], ...]
STEP = 8  # every width is a multiple of this
_CACHE_LINE = 64  # bytes
_I32 = ir.IntType(32)
_I64 = ir.IntType(64)


def width(lanes: int) -> Width:
    """A number of lanes as a type, so that kernels are compiled for it. The value takes no space."""
    return ((),) * (lanes // STEP)


def aligned(shape: tuple[int, ...], dtype: Any) -> np.ndarray:
    """Zeros that start on a cache line, so that no vector straddles two."""
    size = int(np.prod(shape)) * np.dtype(dtype).itemsize
    raw = np.zeros(size + _CACHE_LINE, np.uint8)
    skip = -raw.ctypes.data % _CACHE_LINE
    return raw[skip : skip + size].view(dtype).reshape(shape)


class Vector(types.Type):
    """Held as an array of pieces whose size is a power of two: LLVM makes scalar code of vectors of other sizes."""

    def __init__(self, dtype: Any, lanes: int) -> None:
        self.dtype = dtype
        self.lanes = lanes
        self.piece = math.gcd(lanes, 64)  # lanes in each piece
        self.is_float = isinstance(dtype, types.Float)
        letter = "f" if self.is_float else "i"
        self.suffix = f"v{self.piece}{letter}{dtype.bitwidth}"  # in the names of LLVM's intrinsics
        super().__init__(f"Vector({dtype}, {lanes})")


@register_model(Vector)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, vector: Vector) -> None:
        piece = ir.VectorType(manager.lookup(vector.dtype).get_value_type(), vector.piece)
        super().__init__(manager, vector, ir.ArrayType(piece, vector.lanes // vector.piece))


_pieces = cgutils.unpack_tuple  # a Vector's value as a list of LLVM vectors
_joined = cgutils.pack_array  # and back


def _call(builder: Any, name: str, result_type: Any, *arguments: Any) -> Any:
    """Call one of LLVM's own intrinsics."""
    signature = ir.FunctionType(result_type, [argument.type for argument in arguments])
    function = cgutils.get_or_insert_function(builder.module, signature, name)
    return builder.call(function, arguments)


def _pick(builder: Any, piece: Any, lanes: Sequence[int]) -> Any:
    """An LLVM vector made of these lanes of `piece`."""
    mask = ir.Constant(ir.VectorType(_I32, len(lanes)), list(lanes))
    return builder.shuffle_vector(piece, piece, mask)


def _broadcast(context: Any, builder: Any, value: Any, value_type: Any, like: Vector) -> Any:
    """The pieces of `value` if it is a vector, or of a number copied into every lane."""
    if isinstance(value_type, Vector):
        return _pieces(builder, value)
    whole = context.get_value_type(like)
    number = context.cast(builder, value, value_type, like.dtype)
    in_first_lane = builder.insert_element(ir.Constant(whole.element, ir.Undefined), number, _I32(0))
    piece = _pick(builder, in_first_lane, [0] * like.piece)
    return [piece] * whole.count


def _addresses(context: Any, builder: Any, signature: Any, arguments: Any, vector: Vector) -> list[Any]:
    """Of each piece, for a call whose first arguments are an array and an offset."""
    array_type, offset_type = signature.args[:2]
    array = context.make_array(array_type)(context, builder, arguments[0])
    offset = context.cast(builder, arguments[1], offset_type, types.intp)
    if config.BOUNDSCHECK and vector.lanes > 1:  # NUMBA_BOUNDSCHECK=1 covers vectors too
        last_lane = builder.add(offset, offset.type(vector.lanes - 1))
        cgutils.do_boundscheck(context, builder, offset, array.nitems)
        cgutils.do_boundscheck(context, builder, last_lane, array.nitems)
    whole = context.get_value_type(vector)
    first_element = builder.gep(array.data, [offset])
    first_piece = builder.bitcast(first_element, whole.element.as_pointer())
    return [builder.gep(first_piece, [_I32(index)]) for index in range(whole.count)]


@intrinsic
def load(_: Any, array: Any, offset: Any, lanes: Any) -> Any:
    """The vector that starts `offset` elements into a contiguous array. Bounds are the caller's to keep."""
    vector = Vector(array.dtype, len(lanes) * STEP)

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        addresses = _addresses(context, builder, signature, arguments, vector)
        return _joined(builder, [builder.load(address, align=1) for address in addresses])

    return vector(array, offset, lanes), build


@intrinsic
def store(_: Any, array: Any, offset: Any, vector: Any) -> Any:
    """Write a vector. Floats that go to an integer array are rounded and clipped to its range."""
    stored = Vector(array.dtype, vector.lanes)

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        addresses = _addresses(context, builder, signature, arguments, stored)
        for piece, address in zip(_pieces(builder, arguments[2]), addresses, strict=True):
            if vector.is_float and not stored.is_float:
                piece = _clipped(builder, piece, array.dtype.minval, array.dtype.maxval)
                piece = _call(builder, f"llvm.rint.{vector.suffix}", piece.type, piece)
                piece = builder.fptosi(piece, context.get_value_type(stored).element)
            if stored.is_float and not vector.is_float:
                piece = builder.sitofp(piece, context.get_value_type(stored).element)
            builder.store(piece, address, align=1)

    return types.void(array, offset, vector), build


def _clipped(builder: Any, piece: Any, least: int, most: int) -> Any:
    """A piece of floats held within a range. NaN becomes `least`."""
    floor = ir.Constant(piece.type, [float(least)] * piece.type.count)
    ceiling = ir.Constant(piece.type, [float(most)] * piece.type.count)
    piece = builder.select(builder.fcmp_ordered(">", piece, floor), piece, floor)
    return builder.select(builder.fcmp_ordered("<", piece, ceiling), piece, ceiling)


@intrinsic
def prefetch(_: Any, array: Any, offset: Any) -> Any:
    """Ask for the cache line at an element that will be read soon."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        (address,) = _addresses(context, builder, signature, arguments, Vector(types.uint8, 1))
        _prefetch(builder, address)

    return types.void(array, offset), build


@intrinsic
def prefetch_vector(_: Any, array: Any, offset: Any, lanes: Any) -> Any:
    """Ask for every cache line of a vector that starts on one."""
    size = len(lanes) * STEP * array.dtype.bitwidth // 8

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        (address,) = _addresses(context, builder, signature, arguments, Vector(types.uint8, 1))
        first_byte = builder.bitcast(address, ir.IntType(8).as_pointer())
        for line in range(0, size, _CACHE_LINE):
            _prefetch(builder, builder.bitcast(builder.gep(first_byte, [_I32(line)]), address.type))

    return types.void(array, offset, lanes), build


def _prefetch(builder: Any, address: Any) -> None:
    for_reading = _I32(0)
    into_every_cache_level = _I32(3)
    as_data = _I32(1)
    _call(builder, "llvm.prefetch.p0", ir.VoidType(), address, for_reading, into_every_cache_level, as_data)


@intrinsic
def zeros(_: Any, lanes: Any) -> Any:
    """A float32 vector of zeros."""
    vector = Vector(types.float32, len(lanes) * STEP)

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return ir.Constant(context.get_value_type(vector), None)

    return vector(lanes), build


@intrinsic
def integer_zeros(_: Any, lanes: Any) -> Any:
    """An int32 vector of zeros."""
    vector = Vector(types.int32, len(lanes) * STEP)

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return ir.Constant(context.get_value_type(vector), None)

    return vector(lanes), build


@intrinsic
def add_pair_products(_: Any, sums: Any, pairs: Any, array: Any, offset: Any) -> Any:
    """Lane i of the result is `sums[i] + pairs[2i] * array[offset] + pairs[2i + 1] * array[offset + 1]`.

    `sums` has 32 lanes of int32, and the others are int16.
    """

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        (so_far,) = _pieces(builder, arguments[0])
        (weights,) = _pieces(builder, arguments[1])
        data = context.make_array(array)(context, builder, arguments[2]).data
        address = builder.bitcast(builder.gep(data, [arguments[3]]), _I32.as_pointer())
        (repeated,) = _broadcast(context, builder, builder.load(address, align=1), types.int32, like=sums)
        products = _pair_products(builder, weights, builder.bitcast(repeated, weights.type))
        return _joined(builder, [builder.add(so_far, products)])

    return sums(sums, pairs, array, types.intp), build


def _pair_products(builder: Any, left: Any, right: Any) -> Any:
    """Multiply two pieces of int16, and add neighbouring products in 32 bits. On x86, LLVM makes it `pmaddwd`."""
    lanes = left.type.count
    wide_type = ir.VectorType(_I32, lanes)
    products = builder.mul(builder.sext(left, wide_type), builder.sext(right, wide_type))
    return builder.add(_pick(builder, products, range(0, lanes, 2)), _pick(builder, products, range(1, lanes, 2)))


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
        starts = [builder.gep(data, [offset]) for offset in _pieces(builder, arguments[2])]
        sums = [ir.Constant(ir.VectorType(_I32, lanes // 2), None)] * len(starts)
        pieces = _pieces(builder, arguments[0])
        for at in range(0, vector.lanes, lanes):
            piece, first = divmod(at, vector.piece)
            ours = _pick(builder, pieces[piece], range(first, first + lanes))
            for index, start in enumerate(starts):
                theirs = builder.load(builder.bitcast(builder.gep(start, [_I32(at)]), pointer_type), align=1)
                sums[index] = builder.add(sums[index], _pair_products(builder, ours, theirs))
        two_and_two = _add_neighbours(builder, *sums[:2]), _add_neighbours(builder, *sums[2:])
        halves = _add_neighbours(builder, *two_and_two)
        return _joined(builder, [builder.add(_pick(builder, halves, range(4)), _pick(builder, halves, range(4, 8)))])

    return result(vector, array, offsets), build


def _add_neighbours(builder: Any, left: Any, right: Any) -> Any:
    """In each half of 8 lanes: the sums of two pairs of `left`, then of two of `right`. On x86 it is `phaddd`."""
    firsts = [0, 2, 8, 10, 4, 6, 12, 14]
    masks = [ir.Constant(ir.VectorType(_I32, 8), [lane + step for lane in firsts]) for step in (0, 1)]
    return builder.add(*(builder.shuffle_vector(left, right, mask) for mask in masks))


@intrinsic
def rounded(_: Any, vector: Any) -> Any:
    """A float vector as int16. It is quicker than `store`, but NaN and values beyond 32 bits give any number."""
    result = Vector(types.int16, vector.lanes)

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        wide_type = ir.VectorType(_I32, vector.piece)
        limits = {"smax": -(1 << 15), "smin": (1 << 15) - 1}
        pieces = []
        for piece in _pieces(builder, arguments[0]):
            whole = _call(builder, f"llvm.lrint.v{vector.piece}i32.{vector.suffix}", wide_type, piece)
            for name, limit in limits.items():  # with these, narrowing is one instruction on most CPUs
                bound = ir.Constant(wide_type, [limit] * vector.piece)
                whole = _call(builder, f"llvm.{name}.v{vector.piece}i32", wide_type, whole, bound)
            pieces.append(builder.trunc(whole, context.get_value_type(result).element))
        return _joined(builder, pieces)

    return result(vector), build


@intrinsic
def floats(_: Any, vector: Any) -> Any:
    """A vector as float32."""
    result = Vector(types.float32, vector.lanes)

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        if vector.is_float:
            return arguments[0]
        piece_type = context.get_value_type(result).element
        return _joined(builder, [builder.sitofp(piece, piece_type) for piece in _pieces(builder, arguments[0])])

    return result(vector), build


def _lanewise(operation: Callable[[Any, Vector, Any, Any], Any]) -> Any:
    """An intrinsic of a vector and a vector or a number, from an operation on two pieces."""

    @intrinsic
    def apply(_: Any, left: Any, right: Any) -> Any:
        def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            left_pieces = _pieces(builder, arguments[0])
            right_pieces = _broadcast(context, builder, arguments[1], right, like=left)
            results = []
            for left_piece, right_piece in zip(left_pieces, right_pieces, strict=True):
                results.append(operation(builder, left, left_piece, right_piece))
            return _joined(builder, results)

        return left(left, right), build

    return apply


def _add(builder: Any, vector: Vector, left: Any, right: Any) -> Any:
    if vector.is_float:
        return builder.fadd(left, right, flags=["contract"])  # which lets it fuse with a multiplication
    return _call(builder, f"llvm.sadd.sat.{vector.suffix}", left.type, left, right)  # integers saturate


def _multiply(builder: Any, vector: Vector, left: Any, right: Any) -> Any:
    return builder.fmul(left, right, flags=["contract"])


def _larger(builder: Any, vector: Vector, left: Any, right: Any) -> Any:
    return builder.select(builder.fcmp_ordered(">", left, right), left, right)


def _define_operator(symbol: Any, operation: Any) -> None:
    """Give an operator its meaning where a vector is on its left."""

    @overload(symbol, jit_options={"forceinline": True, "_nrt": False})
    def _(left: Any, right: Any) -> Any:
        def apply(left: Any, right: Any) -> Any:
            return operation(left, right)

        return apply if isinstance(left, Vector) else None


_define_operator(operator.add, _lanewise(_add))
_define_operator(operator.mul, _lanewise(_multiply))
maximum = _lanewise(_larger)


@intrinsic
def total(_: Any, vector: Any) -> Any:
    """The sum of a float vector's lanes, added in an order that is the same on every CPU."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        size = min(vector.piece, 32)
        parts = []
        for piece in _pieces(builder, arguments[0]):
            for first in range(0, vector.piece, size):
                parts.append(_pick(builder, piece, range(first, first + size)))
        sums = parts[0]
        for part in parts[1:]:
            sums = _add(builder, vector, sums, part)
        while size > 1:
            size //= 2
            lower_half = _pick(builder, sums, range(size))
            upper_half = _pick(builder, sums, range(size, 2 * size))
            sums = builder.fadd(lower_half, upper_half)
        return builder.extract_element(sums, _I32(0))

    return vector.dtype(vector), build


@intrinsic
def equal_bits(_: Any, vector: Any, other: Any) -> Any:
    """For 64 bytes, a uint64 whose bit i says that lane i equals `other`, a byte or a vector."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        (left,) = _pieces(builder, arguments[0])
        (right,) = _broadcast(context, builder, arguments[1], other, like=vector)
        return builder.bitcast(builder.icmp_unsigned("==", left, right), _I64)

    return types.uint64(vector, other), build


@intrinsic
def first_bytes(_: Any, vector: Any, count: Any) -> Any:
    """64 bytes with all but the first `count`, from 0 to 64, set to zero."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        (piece,) = _pieces(builder, arguments[0])
        (limit,) = _broadcast(context, builder, arguments[1], count, like=vector)
        lane_numbers = ir.Constant(piece.type, list(range(64)))
        all_zeros = ir.Constant(piece.type, None)
        keep = builder.icmp_unsigned("<", lane_numbers, limit)
        return _joined(builder, [builder.select(keep, piece, all_zeros)])

    return vector(vector, count), build


@intrinsic
def digest(_: Any, vector: Any) -> Any:
    """A uint64 hash of 64 bytes: each group of four is multiplied by its own odd constant."""
    multipliers = [pow(0x9E3779B1, power + 1, 2**32) for power in range(16)]

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        (piece,) = _pieces(builder, arguments[0])
        wide_type = ir.VectorType(_I64, 16)
        groups = builder.bitcast(piece, ir.VectorType(_I32, 16))
        products = builder.mul(builder.zext(groups, wide_type), ir.Constant(wide_type, multipliers))
        return _call(builder, "llvm.vector.reduce.add.v16i64", _I64, products)

    return types.uint64(vector), build


@intrinsic
def lowest_bit(_: Any, bits: Any) -> Any:
    """The place of the lowest set bit of a 64-bit integer, or 64."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        undefined_for_zero = ir.IntType(1)(0)
        return builder.cttz(arguments[0], undefined_for_zero)

    return types.int64(bits), build


@intrinsic
def bit_count(_: Any, bits: Any) -> Any:
    """How many bits of a 64-bit integer are set."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.ctpop(arguments[0])

    return types.int64(bits), build
