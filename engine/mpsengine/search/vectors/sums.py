"""Vectors of running distances, one float32 a placement."""

from llvmlite import ir
from numba import types
from numba.core.base import BaseContext
from numba.core.datamodel import DataModelManager
from numba.core.typing import Context, Signature
from numba.extending import models, register_model

from mpsengine.runtime.kernels import intrinsic
from mpsengine.search.vectors.types import INDEX, WORD, Lowering, Operands, address_of, call_vector, repeated

_FLOATS = ir.VectorType(ir.FloatType(), 64)
_BYTES = ir.VectorType(ir.IntType(8), 64)


class Sums:
    """64 neighbouring placements, one float32 each.

    Such a value exists only inside a kernel, so this class serves annotations alone. It has no operators:
    `new_sums` makes one, and the other intrinsics here add to it, compare it and store it.
    """


class SumsType(types.Type):
    """numba's type for `Sums`."""


SUMS = SumsType("Sums")


@register_model(SumsType)
class SumsModel(models.PrimitiveModel):
    def __init__(self, manager: DataModelManager, numba_type: SumsType) -> None:
        super().__init__(manager, numba_type, _FLOATS)


@intrinsic
def new_sums(typing: Context, barred_type: types.Integer) -> Lowering:
    """Make sums that are infinite in the lanes set in one uint64, and zero in the others."""

    def emit(context: BaseContext, builder: ir.IRBuilder, signature: Signature, args: Operands) -> ir.Value:
        (barred,) = args
        bits = builder.bitcast(barred, ir.VectorType(ir.IntType(1), 64))
        return builder.select(bits, _FLOATS([float("inf")] * 64), ir.Constant(_FLOATS, None))

    return SUMS(types.uint64), emit


@intrinsic
def add_difference(
    typing: Context,
    sums_type: SumsType,
    data_type: types.Array,
    start_type: types.Integer,
    wanted_type: SumsType | types.Float,
    weight_type: types.Float,
) -> Lowering:
    """Add `weight` × min(|data − wanted|, 1), for a float32 array from `start` on.

    A uint8 array holds values from 0 to 1 in 255ths. `wanted` is one float32, or a vector with one a lane.
    """
    holds_shares = data_type.dtype == types.uint8
    differs_by_lane = wanted_type == SUMS

    def emit(context: BaseContext, builder: ir.IRBuilder, signature: Signature, args: Operands) -> ir.Value:
        sums, data, start, wanted, weight = args
        address = address_of(context, builder, data_type, data, start, _BYTES if holds_shares else _FLOATS)
        levels = builder.load(address, align=1)
        if holds_shares:
            levels = builder.fmul(builder.uitofp(levels, _FLOATS), _FLOATS([1 / 255] * 64))
        if not differs_by_lane:
            wanted = repeated(builder, wanted, 64)
        gap = call_vector(builder, "fabs", _FLOATS, builder.fsub(levels, wanted))
        if not holds_shares:  # Shares cannot differ by more than 1.
            one = _FLOATS([1.0] * 64)
            gap = builder.select(builder.fcmp_ordered("<", gap, one), gap, one)
        return call_vector(builder, "fmuladd", _FLOATS, gap, repeated(builder, weight, 64), sums)

    return SUMS(SUMS, data_type, types.int64, SUMS if differs_by_lane else types.float32, types.float32), emit


@intrinsic
def shifted(typing: Context, sums_type: SumsType, change_type: types.Float) -> Lowering:
    """Add one number to every lane."""

    def emit(context: BaseContext, builder: ir.IRBuilder, signature: Signature, args: Operands) -> ir.Value:
        sums, change = args
        return builder.fadd(sums, repeated(builder, change, 64))

    return SUMS(SUMS, types.float32), emit


@intrinsic
def larger(typing: Context, first_type: SumsType, second_type: SumsType) -> Lowering:
    """Take the larger of two vectors, lane by lane."""

    def emit(context: BaseContext, builder: ir.IRBuilder, signature: Signature, args: Operands) -> ir.Value:
        first, second = args
        return builder.select(builder.fcmp_ordered(">", first, second), first, second)

    return SUMS(SUMS, SUMS), emit


@intrinsic
def store_sums(typing: Context, array_type: types.Array, sums_type: SumsType) -> Lowering:
    """Write the lanes to the start of a float32 array."""

    def emit(context: BaseContext, builder: ir.IRBuilder, signature: Signature, args: Operands) -> ir.Value:
        array, sums = args
        builder.store(sums, address_of(context, builder, array_type, array, WORD(0), _FLOATS), align=1)
        return context.get_dummy_value()

    return types.void(array_type, SUMS), emit


@intrinsic
def at_most(typing: Context, sums_type: SumsType, limit_type: types.Float) -> Lowering:
    """Give one uint64, set in the lanes that do not exceed `limit`."""

    def emit(context: BaseContext, builder: ir.IRBuilder, signature: Signature, args: Operands) -> ir.Value:
        sums, limit = args
        return builder.bitcast(builder.fcmp_ordered("<=", sums, repeated(builder, limit, 64)), WORD)

    return types.uint64(SUMS, types.float32), emit


@intrinsic
def smallest(typing: Context, sums_type: SumsType) -> Lowering:
    """Give the least of the lanes. None is negative, so they compare as integers do, which is quicker."""

    def emit(context: BaseContext, builder: ir.IRBuilder, signature: Signature, args: Operands) -> ir.Value:
        (sums,) = args
        bits = builder.bitcast(sums, ir.VectorType(INDEX, 64))
        return builder.bitcast(call_vector(builder, "vector.reduce.smin", INDEX, bits), ir.FloatType())

    return types.float32(SUMS), emit
