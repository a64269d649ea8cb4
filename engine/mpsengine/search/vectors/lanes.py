"""Vectors of one bit a placement, and counters made of them. Bit i of a byte is its i-th placement."""

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import models, register_model

from mpsengine.runtime.kernels import Llvm, Numba, intrinsic
from mpsengine.search.vectors.types import INDEX, WORD, address_of, call_vector, repeated

WIDTH = 1024
WIDTH_BYTES = WIDTH // 8

_WORDS = ir.VectorType(WORD, WIDTH // 64)


class Lanes(types.Type):
    """`WIDTH` neighbouring placements, one bit each."""


lanes = Lanes("Lanes")


@register_model(Lanes)
class LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Numba, numba_type: Numba) -> None:
        super().__init__(manager, numba_type, _WORDS)


def _bit_of(builder: Llvm, number: Llvm, digit: int) -> Llvm:
    return builder.trunc(builder.lshr(number, WORD(digit)), ir.IntType(1))


def _everywhere(builder: Llvm, condition: Llvm) -> Llvm:
    """Lanes that are all set if the condition holds, and otherwise all clear."""
    return repeated(builder, builder.sext(condition, WORD), _WORDS.count)


def _all_set(builder: Llvm, bits: Llvm) -> Llvm:
    """Comparing word by word takes fewer steps than folding the words into one."""
    flags = ir.IntType(_WORDS.count)
    differ = builder.bitcast(builder.icmp_signed("!=", bits, _WORDS([-1] * _WORDS.count)), flags)
    return builder.icmp_signed("==", differ, flags(0))


@intrinsic
def load(typing: Numba, plane: Numba, byte: Numba) -> Numba:
    """The bits of an unsigned array, from the entry `byte` on."""

    def emit(context: Numba, builder: Llvm, signature: Numba, args: Llvm) -> Llvm:
        return builder.load(address_of(context, builder, plane, args[0], args[1], _WORDS), align=1)

    return lanes(plane, types.int64), emit


@intrinsic
def clear(typing: Numba) -> Numba:
    def emit(context: Numba, builder: Llvm, signature: Numba, args: Llvm) -> Llvm:
        return ir.Constant(_WORDS, None)

    return lanes(), emit


@intrinsic
def store(typing: Numba, words: Numba, bits: Numba) -> Numba:
    """Write the lanes to the start of a uint64 array."""

    def emit(context: Numba, builder: Llvm, signature: Numba, args: Llvm) -> Llvm:
        builder.store(args[1], address_of(context, builder, words, args[0], WORD(0), _WORDS), align=1)
        return context.get_dummy_value()

    return types.void(words, lanes), emit


@intrinsic
def either(typing: Numba, first: Numba, second: Numba) -> Numba:
    """Set where one or both are."""

    def emit(context: Numba, builder: Llvm, signature: Numba, args: Llvm) -> Llvm:
        return builder.or_(*args)

    return lanes(lanes, lanes), emit


@intrinsic
def store_at(typing: Numba, words: Numba, start: Numba, bits: Numba) -> Numba:
    """Write the lanes to a uint64 array, from the entry `start` on."""

    def emit(context: Numba, builder: Llvm, signature: Numba, args: Llvm) -> Llvm:
        builder.store(args[2], address_of(context, builder, words, args[0], args[1], _WORDS), align=1)
        return context.get_dummy_value()

    return types.void(words, types.int64, lanes), emit


@intrinsic
def filled(typing: Numba, bit: Numba) -> Numba:
    """All set if the number is odd, and otherwise all clear."""

    def emit(context: Numba, builder: Llvm, signature: Numba, args: Llvm) -> Llvm:
        return _everywhere(builder, _bit_of(builder, args[0], 0))

    return lanes(types.int64), emit


@intrinsic
def add_three(typing: Numba, first: Numba, second: Numba, third: Numba) -> Numba:
    """A full adder: the low digit of the sum of three bits, and its carry."""
    result = types.UniTuple(lanes, 2)

    def emit(context: Numba, builder: Llvm, signature: Numba, args: Llvm) -> Llvm:
        half = builder.xor(args[1], args[2])
        carry = builder.or_(builder.and_(args[1], args[2]), builder.and_(args[0], half))
        return context.make_tuple(builder, result, [builder.xor(args[0], half), carry])

    return result(lanes, lanes, lanes), emit


@intrinsic
def inverse(typing: Numba, bits: Numba) -> Numba:
    def emit(context: Numba, builder: Llvm, signature: Numba, args: Llvm) -> Llvm:
        return builder.not_(args[0])

    return lanes(lanes), emit


@intrinsic
def mark_clear(typing: Numba, plane: Numba, byte: Numba, bits: Numba) -> Numba:
    """Set the bits of a uint8 array, from `byte` on, in the lanes where `bits` is clear."""

    def emit(context: Numba, builder: Llvm, signature: Numba, args: Llvm) -> Llvm:
        address = address_of(context, builder, plane, args[0], args[1], _WORDS)
        builder.store(builder.or_(builder.load(address, align=1), builder.not_(args[2])), address, align=1)
        return context.get_dummy_value()

    return types.void(plane, types.int64, lanes), emit


@intrinsic
def outside(typing: Numba, levels: Numba, start: Numba, low: Numba, span: Numba) -> Numba:
    """Set in the lanes where an unsigned array, from `start` on, is not in [low, low + span)."""

    def emit(context: Numba, builder: Llvm, signature: Numba, args: Llvm) -> Llvm:
        level = context.get_data_type(levels.dtype)
        # Flipping the top bit of both sides makes the comparison signed. AVX2 has no other kind.
        flipped = (builder.xor(value, WORD(1 << level.width - 1)) for value in args[2:])
        lows, spans = (repeated(builder, builder.trunc(value, level), 64) for value in flipped)
        result = ir.Constant(_WORDS, None)
        for word in range(_WORDS.count):
            index = builder.add(args[1], WORD(64 * word))
            values = builder.load(address_of(context, builder, levels, args[0], index, lows.type), align=1)
            # A level under `low` wraps round to a large number, so one comparison tests both ends.
            inside = builder.icmp_signed("<", builder.sub(values, lows), spans)
            result = builder.insert_element(result, builder.bitcast(inside, WORD), INDEX(word))
        return builder.not_(result)

    return lanes(levels, types.int64, types.int64, types.int64), emit


@intrinsic
def count_clear(typing: Numba, bits: Numba) -> Numba:
    """How many lanes are clear."""

    def emit(context: Numba, builder: Llvm, signature: Numba, args: Llvm) -> Llvm:
        counts = call_vector(builder, "ctpop", _WORDS, builder.not_(args[0]))
        return call_vector(builder, "vector.reduce.add", WORD, counts)

    return types.int64(lanes), emit


@intrinsic
def all_set(typing: Numba, bits: Numba) -> Numba:
    """Whether every lane is set."""

    def emit(context: Numba, builder: Llvm, signature: Numba, args: Llvm) -> Llvm:
        return _all_set(builder, args[0])

    return types.boolean(lanes), emit


@intrinsic
def new_counter(typing: Numba, digits: Numba, allowed: Numba, dead: Numba) -> Numba:
    """A binary counter in each lane, as one vector a digit and then `dead`.

    `digits` is any tuple; only its length is used, which the compiler knows. The counters start at
    the complement of `allowed`, so they overflow into `dead` at mismatch number `allowed` + 1.
    """
    counter = types.UniTuple(lanes, len(digits) + 1)

    def emit(context: Numba, builder: Llvm, signature: Numba, args: Llvm) -> Llvm:
        start = builder.not_(args[1])
        preset = [_everywhere(builder, _bit_of(builder, start, digit)) for digit in range(len(digits))]
        return context.make_tuple(builder, counter, [*preset, args[2]])

    return counter(digits, types.int64, lanes), emit


@intrinsic
def add(typing: Numba, counter: Numba, bits: Numba) -> Numba:
    """The counter, one higher in the lanes set in `bits`. An overflow stays set."""

    def emit(context: Numba, builder: Llvm, signature: Numba, args: Llvm) -> Llvm:
        *digits, dead = cgutils.unpack_tuple(builder, args[0])
        carry, added = args[1], []
        for digit in digits:
            added.append(builder.xor(digit, carry))
            carry = builder.and_(digit, carry)
        return context.make_tuple(builder, counter, [*added, builder.or_(dead, carry)])

    return counter(counter, lanes), emit


@intrinsic
def add_weighted(typing: Numba, counter: Numba, bits: Numba, weight: Numba) -> Numba:
    """The counter, `weight` higher in the lanes set in `bits`."""

    def emit(context: Numba, builder: Llvm, signature: Numba, args: Llvm) -> Llvm:
        *digits, dead = cgutils.unpack_tuple(builder, args[0])
        carry, added = ir.Constant(_WORDS, None), []
        for place, digit in enumerate(digits):
            term = builder.and_(args[1], _everywhere(builder, _bit_of(builder, args[2], place)))
            half = builder.xor(digit, term)
            added.append(builder.xor(half, carry))
            carry = builder.or_(builder.and_(digit, term), builder.and_(half, carry))
        too_heavy = builder.icmp_signed(">=", args[2], WORD(1 << len(digits)))
        carry = builder.or_(carry, builder.and_(args[1], _everywhere(builder, too_heavy)))
        return context.make_tuple(builder, counter, [*added, builder.or_(dead, carry)])

    return counter(counter, lanes, types.int64), emit


@intrinsic
def keep_lowest(typing: Numba, counter: Numba) -> Numba:
    """`dead` with all but the lowest live counters set, and how many more mismatches those could take."""
    result = types.Tuple([lanes, types.int64])

    def emit(context: Numba, builder: Llvm, signature: Numba, args: Llvm) -> Llvm:
        *digits, dead = cgutils.unpack_tuple(builder, args[0])
        spare = WORD(0)
        for place in reversed(range(len(digits))):
            fewer = builder.or_(dead, digits[place])
            none_left = _all_set(builder, fewer)
            dead = builder.select(none_left, dead, fewer)
            spare = builder.or_(spare, builder.select(none_left, WORD(0), WORD(1 << place)))
        return context.make_tuple(builder, result, [dead, spare])

    return result(counter), emit


@intrinsic
def count_set(typing: Numba, word: Numba) -> Numba:
    """How many bits of one uint64 are set."""

    def emit(context: Numba, builder: Llvm, signature: Numba, args: Llvm) -> Llvm:
        return builder.ctpop(args[0])

    return types.int64(types.uint64), emit
