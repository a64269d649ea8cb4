"""How kernels are compiled."""

from collections.abc import Callable, Sequence
from typing import Any

import numba
import numba.extending
import numpy as np
from llvmlite import ir
from numba.core import cgutils, types
from numba.core.base import BaseContext
from numba.core.typing import Context, Signature

from mpsengine.runtime.kernel_cache import with_disk_cache

# What numba and llvmlite give no Python type to.

# numba's stubs lack its private options, and count an intrinsic's typing context as an argument.
njit: Callable[..., Callable[[Callable[..., object]], Callable[..., Any]]] = numba.njit
intrinsic: Callable[[Callable[..., object]], Callable[..., Any]] = numba.extending.intrinsic


def kernel(function: Callable[..., object]) -> Callable[..., Any]:
    """Compile a function that Python calls, and that releases the GIL.

    Kernels allocate nothing: callers hand them their outputs and scratch space. That lets numba's runtime
    be switched off, and with it an atomic reference count on each array at each inner call.
    """
    return with_disk_cache(njit(nogil=True, error_model="numpy", _nrt=False)(function))


# For helpers that only kernels call. They are merged into the caller and cached with it.
inlined = njit(
    forceinline=True, error_model="numpy", _nrt=False, no_cpython_wrapper=True, no_cfunc_wrapper=True
)


@inlined
def divide(number: int, divisor: int) -> tuple[int, int]:
    """Give `divmod` of numbers from 0 to 2³², which spares the fix for signs and the wide division."""
    quotient = int(np.int64(np.uint32(number) // np.uint32(divisor)))
    return quotient, number - quotient * divisor


# The last three arguments of LLVM's prefetch.
FOR_READING = 0
KEEP_NEAREST = 3
AS_DATA = 1


@intrinsic
def prefetch(
    typing: Context, array: types.Array, index: types.Integer
) -> tuple[Signature, Callable[..., ir.Value]]:
    """Start to load an entry, by flat index, into the cache. An index out of range is harmless."""

    def emit(
        context: BaseContext, builder: ir.IRBuilder, signature: Signature, arguments: Sequence[ir.Value]
    ) -> ir.Value:
        array_value, index_value = arguments
        data = context.make_array(array)(context, builder, array_value).data
        address = builder.bitcast(builder.gep(data, [index_value]), cgutils.voidptr_t)
        int32 = ir.IntType(32)
        function_type = ir.FunctionType(ir.VoidType(), [address.type, int32, int32, int32])
        function = cgutils.get_or_insert_function(builder.module, function_type, "llvm.prefetch.p0")
        builder.call(function, [address, int32(FOR_READING), int32(KEEP_NEAREST), int32(AS_DATA)])
        return context.get_dummy_value()

    return types.void(array, types.int64), emit
