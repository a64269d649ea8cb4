"""Keeps a server's garbage collections short, and gives the memory of those who left back to the system."""

import ctypes
import gc
import os
import platform
import sys
from collections.abc import Iterator
from contextlib import contextmanager

HAS_GLIBC = platform.libc_ver()[0] == "glibc"  # Only it keeps so much, and only it can be asked.
# Python's own allocator keeps a whole megabyte for the sake of one object, and glibc cannot trim the ends
# of the extra heaps that it makes for threads.
ALLOCATOR = {"PYTHONMALLOC": "malloc", "MALLOC_ARENA_MAX": "1"}
YOUNG_OBJECTS = 100_000  # Between garbage collections. Imports and pages make many small objects that last.


def collect_seldom() -> None:
    gc.set_threshold(YOUNG_OBJECTS)


@contextmanager
def lasting_objects() -> Iterator[None]:
    """Look for no garbage while modules are imported, since nearly all that they make is there to stay."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()  # Or the next collection would walk through it all.
        if was_enabled:
            gc.enable()


def restart_with_system_allocator() -> None:
    """Run this program again with `ALLOCATOR`, which can be chosen only as a process starts."""
    if HAS_GLIBC and "PYTHONMALLOC" not in os.environ:
        os.execve(sys.executable, [sys.executable, *sys.orig_argv[1:]], ALLOCATOR | dict(os.environ))


def give_back_memory() -> None:
    for _ in range(2):  # A finalizer may let go of more.
        gc.collect()
    if HAS_GLIBC:
        ctypes.CDLL("libc.so.6").malloc_trim(0)
