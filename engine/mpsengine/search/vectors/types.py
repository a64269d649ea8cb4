"""What the vector types of numba kernels are built from.

They are LLVM's portable types, so they stay in registers and lower to AVX-512, AVX2 or NEON.
Loads and stores are unchecked: callers pad their arrays.
"""

from llvmlite import ir
from numba.core import cgutils

from mpsengine.runtime.kernels import Llvm, Numba

WORD = ir.IntType(64)
INDEX = ir.IntType(32)


def address_of(
    context: Numba, builder: Llvm, array_type: Numba, array: Llvm, index: Llvm, vector: Llvm
) -> Llvm:
    data = context.make_array(array_type)(context, builder, array).data
    return builder.bitcast(builder.gep(data, [index]), vector.as_pointer())


def repeated(builder: Llvm, value: Llvm, count: int) -> Llvm:
    empty = ir.Constant(ir.VectorType(value.type, count), None)
    first = builder.insert_element(empty, value, INDEX(0))
    return builder.shuffle_vector(first, empty, ir.Constant(ir.VectorType(INDEX, count), None))


def call_vector(builder: Llvm, name: str, result: Llvm, *arguments: Llvm) -> Llvm:
    vector = arguments[0].type
    suffix = f"v{vector.count}{vector.element.intrinsic_name}"
    signature = ir.FunctionType(result, [argument.type for argument in arguments])
    function = cgutils.get_or_insert_function(builder.module, signature, f"llvm.{name}.{suffix}")
    return builder.call(function, arguments)
