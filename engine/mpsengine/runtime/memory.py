"""Refuses work that would not fit in memory, before it starts."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path

import psutil

from mpsengine.core.errors import InputError

# A container's limit, under cgroups 2 and 1. psutil sees only the host's memory.
LIMIT_FILES = "/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes"
UNCHECKED_BYTES = 50_000_000  # Asking how much is free takes longer than work this small.

_cap: ContextVar[Callable[[int], str] | None] = ContextVar("cap", default=None)


@contextmanager
def memory_cap(refusal: Callable[[int], str]) -> Iterator[None]:
    """Set a further limit on the memory of this thread's work.

    `refusal` takes the bytes needed. It gives the end of a sentence that refuses them, or "" to allow them.
    """
    token = _cap.set(refusal)
    try:
        yield
    finally:
        _cap.reset(token)


def free_bytes() -> int:
    """Measure the memory that is still free on the machine, or in the container if that has less."""
    free = psutil.virtual_memory().available
    for limit_file in LIMIT_FILES:
        with suppress(OSError, ValueError):
            limit = int(Path(limit_file).read_text())
            free = min(free, limit - psutil.Process().memory_info().rss)
    return int(free)


def check_memory(needed: int, what: str, remedy: str) -> None:
    """Refuse work that needs more bytes than there are. `what` starts the error, and `remedy` ends it."""
    refusal = _cap.get()
    reason = "" if refusal is None else refusal(needed)
    if reason:
        raise InputError(f"{what} would need {needed / 1e9:,.2f} GB of memory, and {reason} {remedy}")
    if needed <= UNCHECKED_BYTES:
        return
    free = free_bytes()
    if needed > free:
        raise InputError(
            f"{what} would need {needed / 1e9:,.1f} GB of memory, and {free / 1e9:,.1f} GB are free. {remedy}"
        )
