"""Refuses work that would not fit in memory, before it starts."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path

import psutil

from mpsengine.core.errors import InputError

# A container's limit, under cgroups 2 and 1. psutil sees only the host's memory.
LIMIT_FILES = "/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes"


_cap: ContextVar[tuple[float, str] | None] = ContextVar("cap", default=None)


@contextmanager
def memory_cap(most: float, reason: str) -> Iterator[None]:
    """For this thread's work. `reason` ends the sentence that refuses any more."""
    token = _cap.set((most, reason))
    try:
        yield
    finally:
        _cap.reset(token)


def free_bytes() -> int:
    free = psutil.virtual_memory().available
    for name in LIMIT_FILES:
        with suppress(OSError, ValueError):
            free = min(free, int(Path(name).read_text()) - psutil.Process().memory_info().rss)
    return int(free)


def check_memory(needed: int, what: str, remedy: str) -> None:
    if (cap := _cap.get()) is not None and needed > cap[0]:
        raise InputError(f"{what} would need {needed / 1e9:,.2f} GB of memory, and {cap[1]} {remedy}")
    if needed > 50_000_000 and needed > (free := free_bytes()):  # Asking takes longer than small work.
        raise InputError(
            f"{what} would need {needed / 1e9:,.1f} GB of memory, and {free / 1e9:,.1f} GB are free. {remedy}"
        )
