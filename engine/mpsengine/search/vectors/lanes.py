"""Vectors of one bit a placement, and counters made of them. Bit i of a byte is its i-th placement."""

from typing import TypeAlias

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.base import BaseContext
from numba.core.datamodel import DataModelManager
from numba.core.typing import Context, Signature
from numba.extending import models, register_model

from mpsengine.runtime.kernels import intrinsic
from mpsengine.search.vectors.types import INDEX, WORD, Lowering, Operands, address_of, call_vector, repeated

WIDTH = 1024
WIDTH_BYTES = WIDTH // 8

_WORDS = ir.VectorType(WORD, WIDTH // 64)


class Lanes:
    """`WIDTH` neighbouring placements, one bit each.

    Such a value exists only inside a kernel, so this class serves annotations alone. It has no operators:
    `load`, `clear` and `filled` make one, and the other intrinsics here combine, count and store it.
    """


# A count of mismatches in each lane: its binary digits from the lowest, and last the lanes that are dead.
LaneCounter: TypeAlias = tuple[Lanes, ...]
# A zero for each digit of a counter. The compiler knows a tuple's length, as it would not know a number.
CounterDigits: TypeAlias = tuple[int, ...]


class LanesType(types.Type):
    """numba's type for `Lanes`."""


LANES = LanesType("Lanes")


@register_model(LanesType)
class LanesModel(models.PrimitiveModel):
    def __init__(self, manager: DataModelManager, numba_type: LanesType) -> None:
        super().__init__(manager, numba_type, _WORDS)


def _bit_of(builder: ir.IRBuilder, number: ir.Value, position: int) -> ir.Value:
    return builder.trunc(builder.lshr(number, WORD(position)), ir.IntType(1))


def _everywhere(builder: ir.IRBuilder, condition: ir.Value) -> ir.Value:
    """Make lanes that are all set if the condition holds, and otherwise all clear."""
    return repeated(builder, builder.sext(condition, WORD), _WORDS.count)


def _all_set(builder: ir.IRBuilder, bits: ir.Value) -> ir.Value:
    # Comparing word by word takes fewer steps than folding the words into one.
    flags = ir.IntType(_WORDS.count)
    differ = builder.bitcast(builder.icmp_signed("!=", bits, _WORDS([-1] * _WORDS.count)), flags)
    return builder.icmp_signed("==", differ, flags(0))


@intrinsic
def load(typing: Context, array_type: types.Array, start_type: types.Integer) -> Lowering:
    """Read the bits of an unsigned array, from the entry `start` on."""

    def emit(context: BaseContext, builder: ir.IRBuilder, signature: Signature, args: Operands) -> ir.Value:
        array, start = args
        return builder.load(address_of(context, builder, array_type, array, start, _WORDS), align=1)

    return LANES(array_type, types.int64), emit


@intrinsic
def clear(typing: Context) -> Lowering:
    """Make lanes that are all clear."""

    def emit(context: BaseContext, builder: ir.IRBuilder, signature: Signature, args: Operands) -> ir.Value:
        return ir.Constant(_WORDS, None)

    return LANES(), emit


@intrinsic
def filled(typing: Context, number_type: types.Integer) -> Lowering:
    """Make lanes that are all set if the number is odd, and otherwise all clear."""

    def emit(context: BaseContext, builder: ir.IRBuilder, signature: Signature, args: Operands) -> ir.Value:
        (number,) = args
        return _everywhere(builder, _bit_of(builder, number, 0))

    return LANES(types.int64), emit


@intrinsic
def outside(
    typing: Context,
    levels_type: types.Array,
    start_type: types.Integer,
    low_type: types.Integer,
    span_type: types.Integer,
) -> Lowering:
    """Make lanes that are set where an unsigned array, from `start` on, is not in [low, low + span)."""

    def emit(context: BaseContext, builder: ir.IRBuilder, signature: Signature, args: Operands) -> ir.Value:
        levels, start, low, span = args
        level_type = context.get_data_type(levels_type.dtype)

        def in_every_lane(number: ir.Value) -> ir.Value:
            # Flipping the top bit of both sides makes the comparison signed. AVX2 has no other kind.
            flipped = builder.xor(number, WORD(1 << level_type.width - 1))
            return repeated(builder, builder.trunc(flipped, level_type), 64)

        lows = in_every_lane(low)
        spans = in_every_lane(span)
        result = ir.Constant(_WORDS, None)
        for word in range(_WORDS.count):
            index = builder.add(start, WORD(64 * word))
            address = address_of(context, builder, levels_type, levels, index, lows.type)
            # A level under `low` wraps round to a large number, so one comparison tests both ends.
            inside = builder.icmp_signed("<", builder.sub(builder.load(address, align=1), lows), spans)
            result = builder.insert_element(result, builder.bitcast(inside, WORD), INDEX(word))
        return builder.not_(result)

    return LANES(levels_type, types.int64, types.int64, types.int64), emit


@intrinsic
def store(typing: Context, words_type: types.Array, bits_type: LanesType) -> Lowering:
    """Write the lanes to the start of a uint64 array."""

    def emit(context: BaseContext, builder: ir.IRBuilder, signature: Signature, args: Operands) -> ir.Value:
        words, bits = args
        builder.store(bits, address_of(context, builder, words_type, words, WORD(0), _WORDS), align=1)
        return context.get_dummy_value()

    return types.void(words_type, LANES), emit


@intrinsic
def store_at(
    typing: Context, words_type: types.Array, start_type: types.Integer, bits_type: LanesType
) -> Lowering:
    """Write the lanes to a uint64 array, from the entry `start` on."""

    def emit(context: BaseContext, builder: ir.IRBuilder, signature: Signature, args: Operands) -> ir.Value:
        words, start, bits = args
        builder.store(bits, address_of(context, builder, words_type, words, start, _WORDS), align=1)
        return context.get_dummy_value()

    return types.void(words_type, types.int64, LANES), emit


@intrinsic
def mark_clear(
    typing: Context, marks_type: types.Array, byte_type: types.Integer, bits_type: LanesType
) -> Lowering:
    """Set the bits of a uint8 array, from `byte` on, in the lanes where `bits` is clear."""

    def emit(context: BaseContext, builder: ir.IRBuilder, signature: Signature, args: Operands) -> ir.Value:
        marks, byte, bits = args
        address = address_of(context, builder, marks_type, marks, byte, _WORDS)
        builder.store(builder.or_(builder.load(address, align=1), builder.not_(bits)), address, align=1)
        return context.get_dummy_value()

    return types.void(marks_type, types.int64, LANES), emit


@intrinsic
def either(typing: Context, first_type: LanesType, second_type: LanesType) -> Lowering:
    """Make lanes that are set where one or both are."""

    def emit(context: BaseContext, builder: ir.IRBuilder, signature: Signature, args: Operands) -> ir.Value:
        first, second = args
        return builder.or_(first, second)

    return LANES(LANES, LANES), emit


@intrinsic
def inverse(typing: Context, bits_type: LanesType) -> Lowering:
    def emit(context: BaseContext, builder: ir.IRBuilder, signature: Signature, args: Operands) -> ir.Value:
        (bits,) = args
        return builder.not_(bits)

    return LANES(LANES), emit


@intrinsic
def add_three(
    typing: Context, first_type: LanesType, second_type: LanesType, third_type: LanesType
) -> Lowering:
    """Add three bits in each lane, as a full adder does. Returns the low digit of the sum, and its carry."""
    pair_type = types.UniTuple(LANES, 2)

    def emit(context: BaseContext, builder: ir.IRBuilder, signature: Signature, args: Operands) -> ir.Value:
        first, second, third = args
        half_sum = builder.xor(second, third)
        carry = builder.or_(builder.and_(second, third), builder.and_(first, half_sum))
        return context.make_tuple(builder, pair_type, [builder.xor(first, half_sum), carry])

    return pair_type(LANES, LANES, LANES), emit


@intrinsic
def count_clear(typing: Context, bits_type: LanesType) -> Lowering:
    """Count the lanes that are clear."""

    def emit(context: BaseContext, builder: ir.IRBuilder, signature: Signature, args: Operands) -> ir.Value:
        (bits,) = args
        counts = call_vector(builder, "ctpop", _WORDS, builder.not_(bits))
        return call_vector(builder, "vector.reduce.add", WORD, counts)

    return types.int64(LANES), emit


@intrinsic
def count_set(typing: Context, word_type: types.Integer) -> Lowering:
    """Count the bits of one uint64 that are set."""

    def emit(context: BaseContext, builder: ir.IRBuilder, signature: Signature, args: Operands) -> ir.Value:
        (word,) = args
        return builder.ctpop(word)

    return types.int64(types.uint64), emit


@intrinsic
def all_set(typing: Context, bits_type: LanesType) -> Lowering:
    """Tell whether every lane is set."""

    def emit(context: BaseContext, builder: ir.IRBuilder, signature: Signature, args: Operands) -> ir.Value:
        (bits,) = args
        return _all_set(builder, bits)

    return types.boolean(LANES), emit


@intrinsic
def new_counter(
    typing: Context, digits_type: types.BaseTuple, allowed_type: types.Integer, dead_type: LanesType
) -> Lowering:
    """Make a `LaneCounter` with these `CounterDigits`, in which some lanes are `dead` already.

    The counts start at the complement of `allowed`, so they overflow into `dead` at mismatch number
    `allowed` + 1.
    """
    digit_count = len(digits_type)
    counter_type = types.UniTuple(LANES, digit_count + 1)

    def emit(context: BaseContext, builder: ir.IRBuilder, signature: Signature, args: Operands) -> ir.Value:
        _, allowed, dead = args
        start = builder.not_(allowed)
        digits = [_everywhere(builder, _bit_of(builder, start, position)) for position in range(digit_count)]
        return context.make_tuple(builder, counter_type, [*digits, dead])

    return counter_type(digits_type, types.int64, LANES), emit


@intrinsic
def add(typing: Context, counter_type: types.UniTuple, bits_type: LanesType) -> Lowering:
    """Give the counter, one higher in the lanes set in `bits`. An overflow stays set."""

    def emit(context: BaseContext, builder: ir.IRBuilder, signature: Signature, args: Operands) -> ir.Value:
        counter, bits = args
        *digits, dead = cgutils.unpack_tuple(builder, counter)
        carry = bits
        new_digits = []
        for digit in digits:
            new_digits.append(builder.xor(digit, carry))
            carry = builder.and_(digit, carry)
        return context.make_tuple(builder, counter_type, [*new_digits, builder.or_(dead, carry)])

    return counter_type(counter_type, LANES), emit


@intrinsic
def add_weighted(
    typing: Context, counter_type: types.UniTuple, bits_type: LanesType, weight_type: types.Integer
) -> Lowering:
    """Give the counter, `weight` higher in the lanes set in `bits`."""

    def emit(context: BaseContext, builder: ir.IRBuilder, signature: Signature, args: Operands) -> ir.Value:
        counter, bits, weight = args
        *digits, dead = cgutils.unpack_tuple(builder, counter)
        carry = ir.Constant(_WORDS, None)
        new_digits = []
        for position, digit in enumerate(digits):
            term = builder.and_(bits, _everywhere(builder, _bit_of(builder, weight, position)))
            half_sum = builder.xor(digit, term)
            new_digits.append(builder.xor(half_sum, carry))
            carry = builder.or_(builder.and_(digit, term), builder.and_(half_sum, carry))
        too_heavy = builder.icmp_signed(">=", weight, WORD(1 << len(digits)))
        carry = builder.or_(carry, builder.and_(bits, _everywhere(builder, too_heavy)))
        return context.make_tuple(builder, counter_type, [*new_digits, builder.or_(dead, carry)])

    return counter_type(counter_type, LANES, types.int64), emit


@intrinsic
def keep_lowest(typing: Context, counter_type: types.UniTuple) -> Lowering:
    """Find the live lanes with the lowest count.

    Returns lanes that are set at all the others, and how many more mismatches the lowest could take.
    """
    pair_type = types.Tuple([LANES, types.int64])

    def emit(context: BaseContext, builder: ir.IRBuilder, signature: Signature, args: Operands) -> ir.Value:
        (counter,) = args
        *digits, dead = cgutils.unpack_tuple(builder, counter)
        spare = WORD(0)
        # From the highest digit down, the lanes with a 1 drop out, unless that would leave none.
        for position in reversed(range(len(digits))):
            with_ones_dead = builder.or_(dead, digits[position])
            none_left = _all_set(builder, with_ones_dead)
            dead = builder.select(none_left, dead, with_ones_dead)
            spare = builder.or_(spare, builder.select(none_left, WORD(0), WORD(1 << position)))
        return context.make_tuple(builder, pair_type, [dead, spare])

    return pair_type(counter_type), emit
