"""Vectors as values in compiled code.

`load` gives an LLVM vector as wide as asked, a whole hidden layer for instance, and `+` and `*` work on it.
LLVM splits it into the registers of the CPU at hand, so nothing here names an instruction set.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import config, types
from numba.core import cgutils
from numba.extending import intrinsic, models, overload, register_model

Width = tuple[tuple[()], ...]
STEP = 8  # every width is a multiple of this
_I32, _I64 = ir.IntType(32), ir.IntType(64)


def width(lanes: int) -> Width:
    """A number of lanes as a type, so that kernels are compiled for it. The value takes no space."""
    return ((),) * (lanes // STEP)


def aligned(shape: tuple[int, ...], dtype: Any) -> np.ndarray:
    """Zeros that start on a cache line, so that no vector straddles two."""
    size = int(np.prod(shape)) * np.dtype(dtype).itemsize
    raw = np.zeros(size + 64, np.uint8)
    skip = -raw.ctypes.data % 64
    return raw[skip : skip + size].view(dtype).reshape(shape)


class Vector(types.Type):
    """Held as an array of pieces whose size is a power of two: LLVM makes scalar code of vectors of other sizes."""

    def __init__(self, dtype: Any, lanes: int) -> None:
        self.dtype, self.lanes, self.piece = dtype, lanes, min(lanes & -lanes, 64)
        self.real = isinstance(dtype, types.Float)
        self.suffix = f"v{self.piece}{'f' if self.real else 'i'}{dtype.bitwidth}"  # in the names of LLVM's intrinsics
        super().__init__(f"Vector({dtype}, {lanes})")


@register_model(Vector)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, vector: Vector) -> None:
        piece = ir.VectorType(manager.lookup(vector.dtype).get_value_type(), vector.piece)
        super().__init__(manager, vector, ir.ArrayType(piece, vector.lanes // vector.piece))


_pieces, _joined = cgutils.unpack_tuple, cgutils.pack_array


def _call(builder: Any, name: str, result: Any, *arguments: Any) -> Any:
    signature = ir.FunctionType(result, [argument.type for argument in arguments])
    return builder.call(cgutils.get_or_insert_function(builder.module, signature, name), arguments)


def _pick(builder: Any, value: Any, lanes: Any) -> Any:
    lanes = list(lanes)
    return builder.shuffle_vector(value, value, ir.Constant(ir.VectorType(_I32, len(lanes)), lanes))


def _spread(context: Any, builder: Any, value: Any, kind: Any, vector: Vector) -> Any:
    """The pieces of `value` if it is a vector, or of a number copied into every lane."""
    if isinstance(kind, Vector):
        return _pieces(builder, value)
    whole = context.get_value_type(vector)
    number = context.cast(builder, value, kind, vector.dtype)
    first = builder.insert_element(ir.Constant(whole.element, ir.Undefined), number, _I32(0))
    return [_pick(builder, first, [0] * vector.piece)] * whole.count


def _addresses(context: Any, builder: Any, signature: Any, arguments: Any, vector: Vector) -> list[Any]:
    """Of each piece, for a call whose first arguments are an array and an offset."""
    array, whole = context.make_array(signature.args[0])(context, builder, arguments[0]), context.get_value_type(vector)
    offset = context.cast(builder, arguments[1], signature.args[1], types.intp)
    if config.BOUNDSCHECK and vector.lanes > 1:  # NUMBA_BOUNDSCHECK=1 covers vectors too
        for place in (offset, builder.add(offset, offset.type(vector.lanes - 1))):
            cgutils.do_boundscheck(context, builder, place, array.nitems)
    first = builder.bitcast(builder.gep(array.data, [offset]), whole.element.as_pointer())
    return [builder.gep(first, [_I32(index)]) for index in range(whole.count)]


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
        for value, address in zip(_pieces(builder, arguments[2]), addresses, strict=True):
            if vector.real and not stored.real:
                for sign, bound in ((">", array.dtype.minval), ("<", array.dtype.maxval)):
                    limit = ir.Constant(value.type, [float(bound)] * vector.piece)
                    value = builder.select(builder.fcmp_ordered(sign, value, limit), value, limit)
                value = _call(builder, f"llvm.rint.{vector.suffix}", value.type, value)
                value = builder.fptosi(value, context.get_value_type(stored).element)
            builder.store(value, address, align=1)

    return types.void(array, offset, vector), build


@intrinsic
def prefetch(_: Any, array: Any, offset: Any) -> Any:
    """Ask for the cache line at an element that will be read soon."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        (address,) = _addresses(context, builder, signature, arguments, Vector(types.uint8, 1))
        _call(builder, "llvm.prefetch.p0", ir.VoidType(), address, _I32(0), _I32(3), _I32(1))

    return types.void(array, offset), build


@intrinsic
def zeros(_: Any, lanes: Any) -> Any:
    """A float32 vector of zeros."""
    vector = Vector(types.float32, len(lanes) * STEP)
    return vector(lanes), lambda context, *_: ir.Constant(context.get_value_type(vector), None)


@intrinsic
def floats(_: Any, vector: Any) -> Any:
    """A vector as float32."""
    result = Vector(types.float32, vector.lanes)

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        if vector.real:
            return arguments[0]
        kind = context.get_value_type(result).element
        return _joined(builder, [builder.sitofp(piece, kind) for piece in _pieces(builder, arguments[0])])

    return result(vector), build


def _lanewise(operation: Callable[[Any, Vector, Any, Any], Any]) -> Any:
    @intrinsic
    def apply(_: Any, left: Any, right: Any) -> Any:
        def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            pairs = zip(
                _pieces(builder, arguments[0]), _spread(context, builder, arguments[1], right, left), strict=True
            )
            return _joined(builder, [operation(builder, left, *pair) for pair in pairs])

        return left(left, right), build

    return apply


def _add(builder: Any, vector: Vector, left: Any, right: Any) -> Any:
    if vector.real:
        return builder.fadd(left, right, flags=["contract"])
    return _call(builder, f"llvm.sadd.sat.{vector.suffix}", left.type, left, right)  # integers saturate


def _overload(symbol: Any, operation: Any) -> None:
    @overload(symbol, jit_options={"forceinline": True, "_nrt": False})
    def _(left: Any, right: Any) -> Any:
        def apply(left: Any, right: Any) -> Any:
            return operation(left, right)

        return apply if isinstance(left, Vector) else None


_overload(operator.add, _lanewise(_add))
_overload(operator.mul, _lanewise(lambda builder, _, left, right: builder.fmul(left, right, flags=["contract"])))
maximum = _lanewise(lambda builder, _, a, b: builder.select(builder.fcmp_ordered(">", a, b), a, b))


@intrinsic
def total(_: Any, vector: Any) -> Any:
    """The sum of a float vector's lanes, added in an order that is the same on every CPU."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        size, pieces = min(vector.piece, 32), _pieces(builder, arguments[0])
        value, *rest = (_pick(builder, p, range(at, at + size)) for p in pieces for at in range(0, vector.piece, size))
        for part in rest:
            value = _add(builder, vector, value, part)
        while size > 1:
            size //= 2
            value = builder.fadd(_pick(builder, value, range(size)), _pick(builder, value, range(size, 2 * size)))
        return builder.extract_element(value, _I32(0))

    return vector.dtype(vector), build


@intrinsic
def equal_bits(_: Any, vector: Any, other: Any) -> Any:
    """For 64 bytes, a uint64 whose bit i says that lane i equals `other`, a byte or a vector."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        pair = *_pieces(builder, arguments[0]), *_spread(context, builder, arguments[1], other, vector)
        return builder.bitcast(builder.icmp_unsigned("==", *pair), _I64)

    return types.uint64(vector, other), build


@intrinsic
def first_bytes(_: Any, vector: Any, count: Any) -> Any:
    """64 bytes with all but the first `count`, from 0 to 64, set to zero."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        (value,), (limit,) = _pieces(builder, arguments[0]), _spread(context, builder, arguments[1], count, vector)
        keep = builder.icmp_unsigned("<", ir.Constant(value.type, list(range(64))), limit)
        return _joined(builder, [builder.select(keep, value, ir.Constant(value.type, None))])

    return vector(vector, count), build


@intrinsic
def digest(_: Any, vector: Any) -> Any:
    """A uint64 hash of 64 bytes: each group of four is multiplied by its own odd constant."""
    odd = [pow(0x9E3779B1, power + 1, 2**32) for power in range(16)]

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        wide = ir.VectorType(_I64, 16)
        groups = builder.zext(builder.bitcast(*_pieces(builder, arguments[0]), ir.VectorType(_I32, 16)), wide)
        return _call(builder, "llvm.vector.reduce.add.v16i64", _I64, builder.mul(groups, ir.Constant(wide, odd)))

    return types.uint64(vector), build


@intrinsic
def lowest_bit(_: Any, bits: Any) -> Any:
    """The place of the lowest set bit of a 64-bit integer, or 64."""
    return types.int64(bits), lambda _, builder, __, arguments: builder.cttz(arguments[0], ir.IntType(1)(0))


@intrinsic
def bit_count(_: Any, bits: Any) -> Any:
    """How many bits of a 64-bit integer are set."""
    return types.int64(bits), lambda _, builder, __, arguments: builder.ctpop(arguments[0])
