"""Refuses work that would not fit in memory, before it starts."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path

import psutil

from mpsengine.core.errors import InputError

# A container's limit, under cgroups 2 and 1. psutil sees only the host's memory.
LIMIT_FILES = "/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes"


_cap: ContextVar[Callable[[int], str] | None] = ContextVar("cap", default=None)


@contextmanager
def memory_cap(refusal: Callable[[int], str]) -> Iterator[None]:
    """For this thread's work. Given the bytes needed, `refusal` ends any sentence that refuses them."""
    token = _cap.set(refusal)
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
    if (refusal := _cap.get()) is not None and (reason := refusal(needed)):
        raise InputError(f"{what} would need {needed / 1e9:,.2f} GB of memory, and {reason} {remedy}")
    if needed > 50_000_000 and needed > (free := free_bytes()):  # Asking takes longer than small work.
        raise InputError(
            f"{what} would need {needed / 1e9:,.1f} GB of memory, and {free / 1e9:,.1f} GB are free. {remedy}"
        )
