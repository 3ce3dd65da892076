"""The numba type of SIMD vectors, and the LLVM building blocks that this folder's intrinsics share.

A *vector* is a fixed number of values that compiled code computes with at once, and a *lane* is one of those values. A
vector is stored as equal *pieces*, each of which is one LLVM vector. It may be as wide as a whole hidden layer: LLVM
splits it into the registers of the CPU at hand, so nothing in this folder depends on an instruction set.

An `@intrinsic` runs while a kernel is compiled, and is given the *types* of the call's arguments. It returns the call's
signature, and a function `build` that emits LLVM instructions for their values.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from llvmlite import ir
from numba import config, types
from numba.core import cgutils
from numba.extending import models, register_model

Width = tuple[tuple[()], ...]
STEP = 8  # a vector's number of lanes is a multiple of this
CACHE_LINE = 64  # bytes
FLOATS_PER_CACHE_LINE = CACHE_LINE // 4
I32 = ir.IntType(32)
I64 = ir.IntType(64)


def width(lanes: int) -> Width:
    """Return a value whose numba type encodes a number of lanes, so that a kernel is compiled for that number.

    The value is a tuple of `lanes // STEP` empty tuples, which takes no space at run time.
    """
    return ((),) * (lanes // STEP)


def aligned(shape: tuple[int, ...], dtype: Any) -> np.ndarray:
    """Return an array of zeros that starts on a cache line, so that no load straddles two lines."""
    size = math.prod(shape) * np.dtype(dtype).itemsize
    raw = np.zeros(size + CACHE_LINE, np.uint8)
    skip = -raw.ctypes.data % CACHE_LINE
    return raw[skip : skip + size].view(dtype).reshape(shape)


class Vector(types.Type):
    """The numba type of a vector with `lanes` values of `dtype`.

    Its pieces have a power of two lanes each, because LLVM compiles vectors of other sizes to scalar code.
    """

    def __init__(self, dtype: Any, lanes: int) -> None:
        self.dtype = dtype
        self.lanes = lanes
        self.piece = math.gcd(lanes, 64)  # lanes in each piece
        self.is_float = isinstance(dtype, types.Float)
        letter = "f" if self.is_float else "i"
        self.suffix = f"v{self.piece}{letter}{dtype.bitwidth}"  # names the piece's type in LLVM's intrinsics
        super().__init__(f"Vector({dtype}, {lanes})")


@register_model(Vector)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, vector: Vector) -> None:
        piece = ir.VectorType(manager.lookup(vector.dtype).get_value_type(), vector.piece)
        super().__init__(manager, vector, ir.ArrayType(piece, vector.lanes // vector.piece))


pieces_of = cgutils.unpack_tuple  # splits a Vector's value into a list of pieces
joined = cgutils.pack_array  # joins a list of pieces into a Vector's value


def call(builder: Any, name: str, result_type: Any, *arguments: Any) -> Any:
    """Call one of LLVM's own intrinsics."""
    signature = ir.FunctionType(result_type, [argument.type for argument in arguments])
    function = cgutils.get_or_insert_function(builder.module, signature, name)
    return builder.call(function, arguments)


def pick(builder: Any, piece: Any, lanes: Sequence[int]) -> Any:
    """Return an LLVM vector made of the given lanes of `piece`."""
    mask = ir.Constant(ir.VectorType(I32, len(lanes)), list(lanes))
    return builder.shuffle_vector(piece, piece, mask)


def broadcast(context: Any, builder: Any, value: Any, value_type: Any, like: Vector) -> Any:
    """Return the pieces of `value` if it is a vector. A number is first copied to every lane of the type `like`."""
    if isinstance(value_type, Vector):
        return pieces_of(builder, value)
    whole = context.get_value_type(like)
    number = context.cast(builder, value, value_type, like.dtype)
    in_first_lane = builder.insert_element(ir.Constant(whole.element, ir.Undefined), number, I32(0))
    piece = pick(builder, in_first_lane, [0] * like.piece)
    return [piece] * whole.count


def addresses_of(context: Any, builder: Any, signature: Any, arguments: Any, vector: Vector) -> list[Any]:
    """Return the address of each piece of a vector, for a call whose first two arguments are an array and an offset."""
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
    return [builder.gep(first_piece, [I32(index)]) for index in range(whole.count)]
