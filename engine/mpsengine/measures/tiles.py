"""A block of a cumulant map's sums, held in vector registers."""

from collections.abc import Callable, Sequence
from typing import TypeAlias

from llvmlite import ir
from numba import config, types
from numba.core import cgutils
from numba.core.base import BaseContext
from numba.core.codegen import get_host_cpu_features
from numba.core.datamodel import DataModelManager
from numba.core.typing import Context, Signature
from numba.extending import models, register_model

from mpsengine.runtime.kernels import intrinsic
from mpsengine.search.vectors.types import WORD, address_of, call_vector, repeated

_ASKED = vars(config)["CPU_FEATURES"]  # By NUMBA_CPU_FEATURES or NUMBA_CPU_NAME.
_FEATURES = get_host_cpu_features() if _ASKED is None else _ASKED
# These sums fill half the registers of AVX-512, or three quarters of AVX2's. Any more would spill to memory.
TILE_ROWS, TILE_COLUMNS = (8, 16) if "+avx512f" in _FEATURES else (6, 8)

_DOUBLES = ir.VectorType(ir.DoubleType(), TILE_COLUMNS)

Lowering: TypeAlias = tuple[
    Signature, Callable[..., ir.Value]
]  # An intrinsic's types, and what emits its code.


class TileRow(types.Type):
    """`TILE_COLUMNS` neighbouring lags, one float64 each."""


tile = types.UniTuple(TileRow("TileRow"), TILE_ROWS)


@register_model(TileRow)
class TileRowModel(models.PrimitiveModel):
    def __init__(self, manager: DataModelManager, numba_type: TileRow) -> None:
        super().__init__(manager, numba_type, _DOUBLES)


def _row_addresses(
    context: BaseContext, builder: ir.IRBuilder, array_type: types.Array, array: ir.Value
) -> list[ir.Value]:
    starts = range(0, TILE_ROWS * TILE_COLUMNS, TILE_COLUMNS)
    return [address_of(context, builder, array_type, array, WORD(start), _DOUBLES) for start in starts]


@intrinsic
def load_tile(typing: Context, array: types.Array) -> Lowering:
    """A contiguous float64 array of `TILE_ROWS` by `TILE_COLUMNS`."""

    def emit(
        context: BaseContext, builder: ir.IRBuilder, signature: Signature, args: Sequence[ir.Value]
    ) -> ir.Value:
        rows = [builder.load(at, align=8) for at in _row_addresses(context, builder, array, args[0])]
        return context.make_tuple(builder, tile, rows)

    return tile(array), emit


@intrinsic
def store_tile(typing: Context, array: types.Array, total: types.Type) -> Lowering:
    def emit(
        context: BaseContext, builder: ir.IRBuilder, signature: Signature, args: Sequence[ir.Value]
    ) -> ir.Value:
        rows = cgutils.unpack_tuple(builder, args[1])
        for row, at in zip(rows, _row_addresses(context, builder, array, args[0]), strict=True):
            builder.store(row, at, align=8)
        return context.get_dummy_value()

    return types.void(array, tile), emit


@intrinsic
def add_outer(
    typing: Context,
    total: types.Type,
    weight: types.Type,
    left: types.Array,
    down: types.Type,
    right: types.Array,
    across: types.Type,
) -> Lowering:
    """Add `weight` × left[`down` + row] × right[`across` + column], by flat index, to a tile's sums."""

    def emit(
        context: BaseContext, builder: ir.IRBuilder, signature: Signature, args: Sequence[ir.Value]
    ) -> ir.Value:
        shared = builder.load(address_of(context, builder, right, args[4], args[5], _DOUBLES), align=8)
        shared = builder.fmul(shared, repeated(builder, args[1], TILE_COLUMNS))
        factors = address_of(context, builder, left, args[2], args[3], ir.DoubleType())
        rows = []
        for number, row in enumerate(cgutils.unpack_tuple(builder, args[0])):
            factor = repeated(builder, builder.load(builder.gep(factors, [WORD(number)])), TILE_COLUMNS)
            rows.append(call_vector(builder, "fmuladd", _DOUBLES, factor, shared, row))
        return context.make_tuple(builder, tile, rows)

    return tile(tile, types.float64, left, types.int64, right, types.int64), emit
