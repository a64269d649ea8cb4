"""Keeps compiled kernels on disk for as long as all their sources stay the same.

numba's own cache watches only the file that holds a kernel, so it misses a change to a helper in another.
"""

from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from numba.core.caching import CompileResultCacheImpl, FunctionCache

from mpsengine.runtime.sources import module_checksum


class _CacheFiles(CompileResultCacheImpl):
    """Names a kernel's files on disk after the checksum of its sources.

    So a stale index is never opened. It might name classes that are gone.
    """

    def __init__(self, function: Callable[..., object]) -> None:
        self.checksum = module_checksum(function.__module__)
        super().__init__(function)

    def get_filename_base(self, fullname: str, abiflags: str) -> str:
        return f"{super().get_filename_base(fullname, abiflags)}.{self.checksum}"


class _KernelCache(FunctionCache):
    """numba's cache, which also deletes what older sources of the kernel left."""

    _impl_class = _CacheFiles

    def save_overload(self, signature: object, compiled: object) -> None:
        with suppress(OSError):  # A full or read-only disk costs only the time to compile again.
            super().save_overload(signature, compiled)
            kernel_name = self._impl.filename_base.partition("-")[0]
            for path in Path(self.cache_path).glob(f"{kernel_name}-*.nb[ic]"):
                if self._impl.checksum not in path.name:
                    path.unlink()


def with_disk_cache(dispatcher: Any) -> Any:  # numba's stubs lack its cache.
    """Give one of numba's functions a cache. With no writable folder, each process compiles it anew."""
    with suppress(RuntimeError, OSError):
        dispatcher._cache = _KernelCache(dispatcher.py_func)
    return dispatcher
