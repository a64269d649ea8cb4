"""Vectors of one bit a placement, for use inside numba kernels.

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

_WORD = ir.IntType(64)
_INDEX = ir.IntType(32)
_WORDS = ir.VectorType(_WORD, WIDTH // 64)


class Lanes(types.Type):
    """`WIDTH` neighbouring placements, one bit each."""


lanes = Lanes("Lanes")


@register_model(Lanes)
class LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _WORDS)


def _address(context: Any, builder: Any, array_type: Any, array: Any, index: Any, vector: Any) -> Any:
    data = context.make_array(array_type)(context, builder, array).data
    return builder.bitcast(builder.gep(data, [index]), vector.as_pointer())


def _repeat(builder: Any, value: Any, count: int) -> Any:
    empty = ir.Constant(ir.VectorType(value.type, count), None)
    first = builder.insert_element(empty, value, _INDEX(0))
    return builder.shuffle_vector(first, empty, ir.Constant(ir.VectorType(_INDEX, count), None))


def _call(builder: Any, name: str, result: Any, argument: Any) -> Any:
    signature = ir.FunctionType(result, [argument.type])
    function = cgutils.get_or_insert_function(builder.module, signature, f"llvm.{name}.v{_WORDS.count}i64")
    return builder.call(function, [argument])


@intrinsic
def load(typing: Any, plane: Any, byte: Any) -> Any:
    """The bits of a uint8 array from `byte` on."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load(_address(context, builder, plane, args[0], args[1], _WORDS), align=1)

    return lanes(plane, types.int64), emit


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
        return builder.icmp_signed("==", _call(builder, "vector.reduce.and", _WORD, args[0]), _WORD(-1))

    return types.boolean(lanes), emit


@intrinsic
def new_counter(typing: Any, digits: Any, allowed: Any, dead: Any) -> Any:
    """A binary counter in each lane, as one vector a digit and then `dead`.

    `digits` is any tuple; only its length is used, which the compiler knows. The counters start at
    the complement of `allowed`, so they overflow into `dead` at mismatch number `allowed` + 1.
    """
    counter = types.UniTuple(lanes, len(digits) + 1)

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        bits = [builder.and_(builder.lshr(args[1], _WORD(digit)), _WORD(1)) for digit in range(len(digits))]
        preset = [_repeat(builder, builder.sub(bit, _WORD(1)), _WORDS.count) for bit in bits]
        return context.make_tuple(builder, counter, [*preset, args[2]])

    return counter(digits, types.int64, lanes), emit


@intrinsic
def add(typing: Any, counter: Any, bits: Any) -> Any:
    """The counter, one higher in the lanes set in `bits`. An overflow stays set."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        *digits, dead = cgutils.unpack_tuple(builder, args[0])
        carry, sums = args[1], []
        for digit in digits:
            sums.append(builder.xor(digit, carry))
            carry = builder.and_(digit, carry)
        return context.make_tuple(builder, counter, [*sums, builder.or_(dead, carry)])

    return counter(counter, lanes), emit


@intrinsic
def count_set(typing: Any, word: Any) -> Any:
    """How many bits of one uint64 are set."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.ctpop(args[0])

    return types.int64(types.uint64), emit
