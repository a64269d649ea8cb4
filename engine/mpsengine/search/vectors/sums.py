"""Vectors of running distances, one float32 a placement."""

from llvmlite import ir
from numba import types
from numba.extending import models, register_model

from mpsengine.runtime.kernels import Llvm, Numba, intrinsic
from mpsengine.search.vectors.types import INDEX, WORD, address_of, call_vector, repeated

_FLOATS = ir.VectorType(ir.FloatType(), 64)


class Sums(types.Type):
    """64 neighbouring placements, one float32 each."""


sums = Sums("Sums")


@register_model(Sums)
class SumsModel(models.PrimitiveModel):
    def __init__(self, manager: Numba, numba_type: Numba) -> None:
        super().__init__(manager, numba_type, _FLOATS)


@intrinsic
def new_sums(typing: Numba, barred: Numba) -> Numba:
    """Infinity in the lanes set in one uint64, and zero in the others."""

    def emit(context: Numba, builder: Llvm, signature: Numba, args: Llvm) -> Llvm:
        bits = builder.bitcast(args[0], ir.VectorType(ir.IntType(1), 64))
        return builder.select(bits, _FLOATS([float("inf")] * 64), ir.Constant(_FLOATS, None))

    return sums(types.uint64), emit


@intrinsic
def add_difference(
    typing: Numba, total: Numba, data: Numba, start: Numba, value: Numba, weight: Numba
) -> Numba:
    """Add `weight` × min(|data − value|, 1), for a float32 array from `start` on.

    A uint8 array holds values from 0 to 1 in 255ths. `value` is one float32, or a vector with one a lane.
    """

    def emit(context: Numba, builder: Llvm, signature: Numba, args: Llvm) -> Llvm:
        stored = ir.VectorType(ir.IntType(8), 64) if data.dtype == types.uint8 else _FLOATS
        found = builder.load(address_of(context, builder, data, args[1], args[2], stored), align=1)
        if stored is not _FLOATS:
            found = builder.fmul(builder.uitofp(found, _FLOATS), _FLOATS([1 / 255] * 64))
        wanted = args[3] if value == sums else repeated(builder, args[3], 64)
        gap = call_vector(builder, "fabs", _FLOATS, builder.fsub(found, wanted))
        if stored is _FLOATS:  # Shares cannot differ by more than 1.
            one = _FLOATS([1.0] * 64)
            gap = builder.select(builder.fcmp_ordered("<", gap, one), gap, one)
        return call_vector(builder, "fmuladd", _FLOATS, gap, repeated(builder, args[4], 64), args[0])

    return sums(sums, data, types.int64, sums if value == sums else types.float32, types.float32), emit


@intrinsic
def shifted(typing: Numba, total: Numba, change: Numba) -> Numba:
    """Add one number to every lane."""

    def emit(context: Numba, builder: Llvm, signature: Numba, args: Llvm) -> Llvm:
        return builder.fadd(args[0], repeated(builder, args[1], 64))

    return sums(sums, types.float32), emit


@intrinsic
def larger(typing: Numba, first: Numba, second: Numba) -> Numba:
    """The larger of two vectors, lane by lane."""

    def emit(context: Numba, builder: Llvm, signature: Numba, args: Llvm) -> Llvm:
        return builder.select(builder.fcmp_ordered(">", args[0], args[1]), args[0], args[1])

    return sums(sums, sums), emit


@intrinsic
def store_sums(typing: Numba, array: Numba, total: Numba) -> Numba:
    """Write the lanes to the start of a float32 array."""

    def emit(context: Numba, builder: Llvm, signature: Numba, args: Llvm) -> Llvm:
        builder.store(args[1], address_of(context, builder, array, args[0], WORD(0), _FLOATS), align=1)
        return context.get_dummy_value()

    return types.void(array, sums), emit


@intrinsic
def at_most(typing: Numba, total: Numba, limit: Numba) -> Numba:
    """One uint64, set in the lanes that do not exceed `limit`."""

    def emit(context: Numba, builder: Llvm, signature: Numba, args: Llvm) -> Llvm:
        return builder.bitcast(builder.fcmp_ordered("<=", args[0], repeated(builder, args[1], 64)), WORD)

    return types.uint64(sums, types.float32), emit


@intrinsic
def smallest(typing: Numba, total: Numba) -> Numba:
    """The least of the lanes. None is negative, so they compare as integers do, which is quicker."""

    def emit(context: Numba, builder: Llvm, signature: Numba, args: Llvm) -> Llvm:
        bits = builder.bitcast(args[0], ir.VectorType(INDEX, 64))
        return builder.bitcast(call_vector(builder, "vector.reduce.smin", INDEX, bits), ir.FloatType())

    return types.float32(sums), emit
