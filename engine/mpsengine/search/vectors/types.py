"""What the vector types of numba kernels are built from.

They are LLVM's portable types, so they stay in registers and lower to AVX-512, AVX2 or NEON.
Loads and stores are unchecked: callers pad their arrays.

Kernels work on them through *intrinsics*. numba calls an intrinsic with the types of the kernel's arguments.
It gives back its signature, and a function `emit` that gets the arguments and writes the instructions.
"""

from collections.abc import Callable, Sequence
from typing import TypeAlias

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.base import BaseContext
from numba.core.typing import Signature

Operands: TypeAlias = Sequence[ir.Value]
Lowering: TypeAlias = tuple[Signature, Callable[[BaseContext, ir.IRBuilder, Signature, Operands], ir.Value]]

WORD = ir.IntType(64)
INDEX = ir.IntType(32)


def address_of(
    context: BaseContext,
    builder: ir.IRBuilder,
    array_type: types.Array,
    array: ir.Value,
    index: ir.Value,
    vector: ir.Type,
) -> ir.Value:
    """Point at an array's entry, by flat index, as if a `vector` began there."""
    data = context.make_array(array_type)(context, builder, array).data
    return builder.bitcast(builder.gep(data, [index]), vector.as_pointer())


def repeated(builder: ir.IRBuilder, value: ir.Value, count: int) -> ir.Value:
    """Make a vector that holds one value `count` times."""
    empty = ir.Constant(ir.VectorType(value.type, count), None)
    first = builder.insert_element(empty, value, INDEX(0))
    return builder.shuffle_vector(first, empty, ir.Constant(ir.VectorType(INDEX, count), None))


def call_vector(builder: ir.IRBuilder, name: str, result: ir.Type, *arguments: ir.Value) -> ir.Value:
    """Call one of LLVM's own functions, such as "fabs", in its form for the first argument's vectors."""
    vector = arguments[0].type
    suffix = f"v{vector.count}{vector.element.intrinsic_name}"
    signature = ir.FunctionType(result, [argument.type for argument in arguments])
    function = cgutils.get_or_insert_function(builder.module, signature, f"llvm.{name}.{suffix}")
    return builder.call(function, arguments)
