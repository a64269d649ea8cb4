"""Gives the memory of visitors who have left back to the system."""

import ctypes
import gc
import os
import platform
import sys

HAS_GLIBC = platform.libc_ver()[0] == "glibc"  # Only it keeps so much, and only it can be asked.


def restart_with_system_allocator() -> None:
    """Python's own allocator keeps a whole megabyte for the sake of one object, and is chosen at start-up."""
    if HAS_GLIBC and "PYTHONMALLOC" not in os.environ:
        os.execve(
            sys.executable, [sys.executable, *sys.orig_argv[1:]], os.environ | {"PYTHONMALLOC": "malloc"}
        )


def give_back_memory() -> None:
    for _ in range(2):  # A finalizer may let go of more.
        gc.collect()
    if HAS_GLIBC:
        ctypes.CDLL("libc.so.6").malloc_trim(0)
