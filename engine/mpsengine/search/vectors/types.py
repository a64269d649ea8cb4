"""What the vector types of numba kernels are built from.

They are LLVM's portable types, so they stay in registers and lower to AVX-512, AVX2 or NEON.
Loads and stores are unchecked: callers pad their arrays.
"""

from typing import Any

from llvmlite import ir
from numba.core import cgutils

WORD = ir.IntType(64)
INDEX = ir.IntType(32)


def address_of(context: Any, builder: Any, array_type: Any, array: Any, index: Any, vector: Any) -> Any:
    data = context.make_array(array_type)(context, builder, array).data
    return builder.bitcast(builder.gep(data, [index]), vector.as_pointer())


def repeated(builder: Any, value: Any, count: int) -> Any:
    empty = ir.Constant(ir.VectorType(value.type, count), None)
    first = builder.insert_element(empty, value, INDEX(0))
    return builder.shuffle_vector(first, empty, ir.Constant(ir.VectorType(INDEX, count), None))


def call_vector(builder: Any, name: str, result: Any, *arguments: Any) -> Any:
    vector = arguments[0].type
    suffix = f"v{vector.count}{vector.element.intrinsic_name}"
    signature = ir.FunctionType(result, [argument.type for argument in arguments])
    function = cgutils.get_or_insert_function(builder.module, signature, f"llvm.{name}.{suffix}")
    return builder.call(function, arguments)
