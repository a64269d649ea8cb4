"""A block of a cumulant map's sums, held in vector registers."""

from llvmlite import ir
from numba import config, types
from numba.core import cgutils
from numba.core.base import BaseContext
from numba.core.codegen import get_host_cpu_features
from numba.core.datamodel import DataModelManager
from numba.core.typing import Context, Signature
from numba.extending import models, register_model

from mpsengine.runtime.kernels import intrinsic
from mpsengine.search.vectors.types import WORD, Lowering, Operands, address_of, call_vector, repeated

_ASKED_FEATURES = vars(config)["CPU_FEATURES"]  # By NUMBA_CPU_FEATURES or NUMBA_CPU_NAME.
_FEATURES = get_host_cpu_features() if _ASKED_FEATURES is None else _ASKED_FEATURES
# These sums fill half the registers of AVX-512, or three quarters of AVX2's. Any more would spill to memory.
TILE_ROWS, TILE_COLUMNS = (8, 16) if "+avx512f" in _FEATURES else (6, 8)

_DOUBLES = ir.VectorType(ir.DoubleType(), TILE_COLUMNS)


class TileRowType(types.Type):
    """numba's type for `TILE_COLUMNS` neighbouring lags, one float64 each."""


TILE = types.UniTuple(TileRowType("TileRow"), TILE_ROWS)


@register_model(TileRowType)
class TileRowModel(models.PrimitiveModel):
    def __init__(self, manager: DataModelManager, numba_type: TileRowType) -> None:
        super().__init__(manager, numba_type, _DOUBLES)


def _row_addresses(
    context: BaseContext, builder: ir.IRBuilder, array_type: types.Array, array: ir.Value
) -> list[ir.Value]:
    starts = range(0, TILE_ROWS * TILE_COLUMNS, TILE_COLUMNS)
    return [address_of(context, builder, array_type, array, WORD(start), _DOUBLES) for start in starts]


@intrinsic
def load_tile(typing: Context, array_type: types.Array) -> Lowering:
    """Read a tile from a contiguous float64 array of `TILE_ROWS` by `TILE_COLUMNS`."""

    def emit(context: BaseContext, builder: ir.IRBuilder, signature: Signature, args: Operands) -> ir.Value:
        (array,) = args
        addresses = _row_addresses(context, builder, array_type, array)
        return context.make_tuple(builder, TILE, [builder.load(address, align=8) for address in addresses])

    return TILE(array_type), emit


@intrinsic
def store_tile(typing: Context, array_type: types.Array, tile_type: types.UniTuple) -> Lowering:
    def emit(context: BaseContext, builder: ir.IRBuilder, signature: Signature, args: Operands) -> ir.Value:
        array, tile = args
        rows = cgutils.unpack_tuple(builder, tile)
        for row, address in zip(rows, _row_addresses(context, builder, array_type, array), strict=True):
            builder.store(row, address, align=8)
        return context.get_dummy_value()

    return types.void(array_type, TILE), emit


@intrinsic
def add_outer(
    typing: Context,
    tile_type: types.UniTuple,
    weight_type: types.Float,
    left_type: types.Array,
    down_type: types.Integer,
    right_type: types.Array,
    across_type: types.Integer,
) -> Lowering:
    """Add `weight` × left[`down` + row] × right[`across` + column], by flat index, to a tile's sums."""

    def emit(context: BaseContext, builder: ir.IRBuilder, signature: Signature, args: Operands) -> ir.Value:
        tile, weight, left, down, right, across = args
        by_column = builder.load(address_of(context, builder, right_type, right, across, _DOUBLES), align=8)
        by_column = builder.fmul(by_column, repeated(builder, weight, TILE_COLUMNS))
        first_factor = address_of(context, builder, left_type, left, down, ir.DoubleType())
        rows = []
        for number, row in enumerate(cgutils.unpack_tuple(builder, tile)):
            factor = repeated(builder, builder.load(builder.gep(first_factor, [WORD(number)])), TILE_COLUMNS)
            rows.append(call_vector(builder, "fmuladd", _DOUBLES, factor, by_column, row))
        return context.make_tuple(builder, TILE, rows)

    return TILE(TILE, types.float64, left_type, types.int64, right_type, types.int64), emit
