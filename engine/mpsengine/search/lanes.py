"""Vectors of one bit or one number a placement, for use inside numba kernels.

They are LLVM's portable vector types, so they stay in registers and lower to AVX-512, AVX2 or NEON.
Loads and stores are unchecked: callers pad their arrays. Bit i of a byte is its i-th placement.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import models, register_model

from mpsengine.search.compiled import intrinsic

WIDTH = 1024
WIDTH_BYTES = WIDTH // 8
TILE_ROWS, TILE_COLUMNS = 8, 16  # These sums fill half the registers of AVX-512.

_WORD = ir.IntType(64)
_INDEX = ir.IntType(32)
_WORDS = ir.VectorType(_WORD, WIDTH // 64)
_FLOATS = ir.VectorType(ir.FloatType(), 64)
_DOUBLES = ir.VectorType(ir.DoubleType(), TILE_COLUMNS)


class Lanes(types.Type):
    """`WIDTH` neighbouring placements, one bit each."""


lanes = Lanes("Lanes")


@register_model(Lanes)
class LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _WORDS)


class Sums(types.Type):
    """64 neighbouring placements, one float32 each."""


sums = Sums("Sums")


@register_model(Sums)
class SumsModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _FLOATS)


class TileRow(types.Type):
    """`TILE_COLUMNS` neighbouring lags, one float64 each."""


tile = types.UniTuple(TileRow("TileRow"), TILE_ROWS)


@register_model(TileRow)
class TileRowModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _DOUBLES)


def _address(context: Any, builder: Any, array_type: Any, array: Any, index: Any, vector: Any) -> Any:
    data = context.make_array(array_type)(context, builder, array).data
    return builder.bitcast(builder.gep(data, [index]), vector.as_pointer())


def _repeat(builder: Any, value: Any, count: int) -> Any:
    empty = ir.Constant(ir.VectorType(value.type, count), None)
    first = builder.insert_element(empty, value, _INDEX(0))
    return builder.shuffle_vector(first, empty, ir.Constant(ir.VectorType(_INDEX, count), None))


def _call(builder: Any, name: str, result: Any, *arguments: Any) -> Any:
    vector = arguments[0].type
    suffix = f"v{vector.count}{vector.element.intrinsic_name}"
    signature = ir.FunctionType(result, [argument.type for argument in arguments])
    function = cgutils.get_or_insert_function(builder.module, signature, f"llvm.{name}.{suffix}")
    return builder.call(function, arguments)


def _bit_of(builder: Any, number: Any, digit: int) -> Any:
    return builder.trunc(builder.lshr(number, _WORD(digit)), ir.IntType(1))


def _everywhere(builder: Any, condition: Any) -> Any:
    """Lanes that are all set if the condition holds, and otherwise all clear."""
    return _repeat(builder, builder.sext(condition, _WORD), _WORDS.count)


def _all_set(builder: Any, bits: Any) -> Any:
    """Comparing word by word takes fewer steps than folding the words into one."""
    flags = ir.IntType(_WORDS.count)
    differ = builder.bitcast(builder.icmp_signed("!=", bits, _WORDS([-1] * _WORDS.count)), flags)
    return builder.icmp_signed("==", differ, flags(0))


@intrinsic
def load(typing: Any, plane: Any, byte: Any) -> Any:
    """The bits of an unsigned array, from the entry `byte` on."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load(_address(context, builder, plane, args[0], args[1], _WORDS), align=1)

    return lanes(plane, types.int64), emit


@intrinsic
def clear(typing: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return ir.Constant(_WORDS, None)

    return lanes(), emit


@intrinsic
def store(typing: Any, words: Any, bits: Any) -> Any:
    """Write the lanes to the start of a uint64 array."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        builder.store(args[1], _address(context, builder, words, args[0], _WORD(0), _WORDS), align=1)
        return context.get_dummy_value()

    return types.void(words, lanes), emit


@intrinsic
def either(typing: Any, first: Any, second: Any) -> Any:
    """Set where one or both are."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.or_(*args)

    return lanes(lanes, lanes), emit


@intrinsic
def inverse(typing: Any, bits: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.not_(args[0])

    return lanes(lanes), emit


@intrinsic
def mark_clear(typing: Any, plane: Any, byte: Any, bits: Any) -> Any:
    """Set the bits of a uint8 array, from `byte` on, in the lanes where `bits` is clear."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        address = _address(context, builder, plane, args[0], args[1], _WORDS)
        builder.store(builder.or_(builder.load(address, align=1), builder.not_(args[2])), address, align=1)
        return context.get_dummy_value()

    return types.void(plane, types.int64, lanes), emit


@intrinsic
def outside(typing: Any, levels: Any, start: Any, low: Any, span: Any) -> Any:
    """Set in the lanes where an unsigned array, from `start` on, is not in [low, low + span)."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        level = context.get_data_type(levels.dtype)
        lows, spans = (_repeat(builder, builder.trunc(value, level), 64) for value in args[2:])
        result = ir.Constant(_WORDS, None)
        for word in range(_WORDS.count):
            index = builder.add(args[1], _WORD(64 * word))
            values = builder.load(_address(context, builder, levels, args[0], index, lows.type), align=1)
            # A level under `low` wraps round to a large number, so one comparison tests both ends.
            beyond = builder.icmp_unsigned(">=", builder.sub(values, lows), spans)
            result = builder.insert_element(result, builder.bitcast(beyond, _WORD), _INDEX(word))
        return result

    return lanes(levels, types.int64, types.int64, types.int64), emit


@intrinsic
def count_clear(typing: Any, bits: Any) -> Any:
    """How many lanes are clear."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        counts = _call(builder, "ctpop", _WORDS, builder.not_(args[0]))
        return _call(builder, "vector.reduce.add", _WORD, counts)

    return types.int64(lanes), emit


@intrinsic
def all_set(typing: Any, bits: Any) -> Any:
    """Whether every lane is set."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return _all_set(builder, args[0])

    return types.boolean(lanes), emit


@intrinsic
def new_counter(typing: Any, digits: Any, allowed: Any, dead: Any) -> Any:
    """A binary counter in each lane, as one vector a digit and then `dead`.

    `digits` is any tuple; only its length is used, which the compiler knows. The counters start at
    the complement of `allowed`, so they overflow into `dead` at mismatch number `allowed` + 1.
    """
    counter = types.UniTuple(lanes, len(digits) + 1)

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        start = builder.not_(args[1])
        preset = [_everywhere(builder, _bit_of(builder, start, digit)) for digit in range(len(digits))]
        return context.make_tuple(builder, counter, [*preset, args[2]])

    return counter(digits, types.int64, lanes), emit


@intrinsic
def add(typing: Any, counter: Any, bits: Any) -> Any:
    """The counter, one higher in the lanes set in `bits`. An overflow stays set."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        *digits, dead = cgutils.unpack_tuple(builder, args[0])
        carry, added = args[1], []
        for digit in digits:
            added.append(builder.xor(digit, carry))
            carry = builder.and_(digit, carry)
        return context.make_tuple(builder, counter, [*added, builder.or_(dead, carry)])

    return counter(counter, lanes), emit


@intrinsic
def add_weighted(typing: Any, counter: Any, bits: Any, weight: Any) -> Any:
    """The counter, `weight` higher in the lanes set in `bits`."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        *digits, dead = cgutils.unpack_tuple(builder, args[0])
        carry, added = ir.Constant(_WORDS, None), []
        for place, digit in enumerate(digits):
            term = builder.and_(args[1], _everywhere(builder, _bit_of(builder, args[2], place)))
            half = builder.xor(digit, term)
            added.append(builder.xor(half, carry))
            carry = builder.or_(builder.and_(digit, term), builder.and_(half, carry))
        too_heavy = builder.icmp_signed(">=", args[2], _WORD(1 << len(digits)))
        carry = builder.or_(carry, builder.and_(args[1], _everywhere(builder, too_heavy)))
        return context.make_tuple(builder, counter, [*added, builder.or_(dead, carry)])

    return counter(counter, lanes, types.int64), emit


@intrinsic
def keep_lowest(typing: Any, counter: Any) -> Any:
    """`dead` with all but the lowest live counters set, and how many more mismatches those could take."""
    result = types.Tuple([lanes, types.int64])

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        *digits, dead = cgutils.unpack_tuple(builder, args[0])
        spare = _WORD(0)
        for place in reversed(range(len(digits))):
            fewer = builder.or_(dead, digits[place])
            none_left = _all_set(builder, fewer)
            dead = builder.select(none_left, dead, fewer)
            spare = builder.or_(spare, builder.select(none_left, _WORD(0), _WORD(1 << place)))
        return context.make_tuple(builder, result, [dead, spare])

    return result(counter), emit


@intrinsic
def new_sums(typing: Any, barred: Any) -> Any:
    """Infinity in the lanes set in one uint64, and zero in the others."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        bits = builder.bitcast(args[0], ir.VectorType(ir.IntType(1), 64))
        return builder.select(bits, _FLOATS([float("inf")] * 64), ir.Constant(_FLOATS, None))

    return sums(types.uint64), emit


@intrinsic
def add_difference(typing: Any, total: Any, data: Any, start: Any, value: Any, weight: Any) -> Any:
    """Add `weight` × min(|data − value|, 1), for a float32 array from `start` on.

    A uint8 array holds values from 0 to 1 in 255ths.
    """

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        stored = ir.VectorType(ir.IntType(8), 64) if data.dtype == types.uint8 else _FLOATS
        found = builder.load(_address(context, builder, data, args[1], args[2], stored), align=1)
        if stored is not _FLOATS:
            found = builder.fmul(builder.uitofp(found, _FLOATS), _FLOATS([1 / 255] * 64))
        gap = _call(builder, "fabs", _FLOATS, builder.fsub(found, _repeat(builder, args[3], 64)))
        one = _FLOATS([1.0] * 64)
        gap = builder.select(builder.fcmp_ordered("<", gap, one), gap, one)
        return _call(builder, "fmuladd", _FLOATS, gap, _repeat(builder, args[4], 64), args[0])

    return sums(sums, data, types.int64, types.float32, types.float32), emit


@intrinsic
def store_sums(typing: Any, array: Any, total: Any) -> Any:
    """Write the lanes to the start of a float32 array."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        builder.store(args[1], _address(context, builder, array, args[0], _WORD(0), _FLOATS), align=1)
        return context.get_dummy_value()

    return types.void(array, sums), emit


@intrinsic
def at_most(typing: Any, total: Any, limit: Any) -> Any:
    """One uint64, set in the lanes that do not exceed `limit`."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.bitcast(builder.fcmp_ordered("<=", args[0], _repeat(builder, args[1], 64)), _WORD)

    return types.uint64(sums, types.float32), emit


@intrinsic
def smallest(typing: Any, total: Any) -> Any:
    """The least of the lanes. None is negative, so they compare as integers do, which is quicker."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        bits = builder.bitcast(args[0], ir.VectorType(_INDEX, 64))
        return builder.bitcast(_call(builder, "vector.reduce.smin", _INDEX, bits), ir.FloatType())

    return types.float32(sums), emit


@intrinsic
def count_set(typing: Any, word: Any) -> Any:
    """How many bits of one uint64 are set."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.ctpop(args[0])

    return types.int64(types.uint64), emit


def _row_addresses(context: Any, builder: Any, array_type: Any, array: Any) -> list[Any]:
    starts = range(0, TILE_ROWS * TILE_COLUMNS, TILE_COLUMNS)
    return [_address(context, builder, array_type, array, _WORD(start), _DOUBLES) for start in starts]


@intrinsic
def load_tile(typing: Any, array: Any) -> Any:
    """A contiguous float64 array of `TILE_ROWS` by `TILE_COLUMNS`."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        rows = [builder.load(at, align=8) for at in _row_addresses(context, builder, array, args[0])]
        return context.make_tuple(builder, tile, rows)

    return tile(array), emit


@intrinsic
def store_tile(typing: Any, array: Any, total: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        rows = cgutils.unpack_tuple(builder, args[1])
        for row, at in zip(rows, _row_addresses(context, builder, array, args[0]), strict=True):
            builder.store(row, at, align=8)
        return context.get_dummy_value()

    return types.void(array, tile), emit


@intrinsic
def add_outer(typing: Any, total: Any, weight: Any, left: Any, down: Any, right: Any, across: Any) -> Any:
    """Add `weight` × left[`down` + row] × right[`across` + column], by flat index, to a tile's sums."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        shared = builder.load(_address(context, builder, right, args[4], args[5], _DOUBLES), align=8)
        shared = builder.fmul(shared, _repeat(builder, args[1], TILE_COLUMNS))
        factors = _address(context, builder, left, args[2], args[3], ir.DoubleType())
        rows = []
        for number, row in enumerate(cgutils.unpack_tuple(builder, args[0])):
            factor = _repeat(builder, builder.load(builder.gep(factors, [_WORD(number)])), TILE_COLUMNS)
            rows.append(_call(builder, "fmuladd", _DOUBLES, factor, shared, row))
        return context.make_tuple(builder, tile, rows)

    return tile(tile, types.float64, left, types.int64, right, types.int64), emit
