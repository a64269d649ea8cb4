"""How kernels are compiled."""

from collections.abc import Callable
from typing import Any, TypeAlias

import numba
import numba.extending
import numpy as np
from llvmlite import ir
from numba.core import cgutils

from mpsengine.runtime.kernel_cache import cached

# What numba and llvmlite give no Python type to.
Compiled: TypeAlias = Any  # A function that numba compiles, or a value that exists only inside one.
Numba: TypeAlias = Any  # The compiler's own objects: its contexts, types and signatures.
Llvm: TypeAlias = Any  # The builder of instructions, and the values and types that it works on.

# numba's stubs lack its private options, and count an intrinsic's typing context as an argument.
njit: Numba = numba.njit
intrinsic: Callable[[Callable[..., object]], Compiled] = numba.extending.intrinsic


def kernel(function: Callable[..., object]) -> Compiled:
    """Compile a function that Python calls, and that releases the GIL.

    Kernels allocate nothing: callers hand them their outputs and scratch space. That lets numba's runtime
    be switched off, and with it an atomic reference count on each array at each inner call.
    """
    return cached(njit(nogil=True, error_model="numpy", _nrt=False)(function))


# For helpers that only kernels call. They are merged into the caller and cached with it.
inlined: Callable[[Callable[..., object]], Compiled] = njit(
    forceinline=True, error_model="numpy", _nrt=False, no_cpython_wrapper=True, no_cfunc_wrapper=True
)


@inlined
def divide(number: int, divisor: int) -> tuple[int, int]:
    """`divmod` for numbers from 0 to 2³², which spares the fix for signs and the wide division."""
    quotient = int(np.int64(np.uint32(number) // np.uint32(divisor)))
    return quotient, number - quotient * divisor


@intrinsic
def prefetch(typing: Numba, array: Numba, index: Numba) -> Numba:
    """Start to load an entry, by flat index, into the cache. An index out of range is harmless."""

    def emit(context: Numba, builder: Llvm, signature: Numba, args: Llvm) -> Llvm:
        data = context.make_array(array)(context, builder, args[0]).data
        address, flag = builder.bitcast(builder.gep(data, [args[1]]), cgutils.voidptr_t), ir.IntType(32)
        kind = ir.FunctionType(ir.VoidType(), [address.type, flag, flag, flag])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        builder.call(function, [address, flag(0), flag(3), flag(1)])  # To read, to keep near, and as data.
        return context.get_dummy_value()

    return numba.types.void(array, numba.types.int64), emit
