"""Refuses work that would not fit in memory, before it starts."""

from contextlib import suppress
from pathlib import Path

import psutil

from mpsengine.errors import InputError

# A container's limit, under cgroups 2 and 1. psutil sees only the host's memory.
LIMIT_FILES = "/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes"


def free_bytes() -> int:
    free = psutil.virtual_memory().available
    for name in LIMIT_FILES:
        with suppress(OSError, ValueError):
            free = min(free, int(Path(name).read_text()) - psutil.Process().memory_info().rss)
    return int(free)


def check_memory(needed: int, what: str, remedy: str) -> None:
    if needed > 50_000_000 and needed > (free := free_bytes()):  # Asking takes longer than small work.
        raise InputError(
            f"{what} would need {needed / 1e9:,.1f} GB of memory, and {free / 1e9:,.1f} GB are free. {remedy}"
        )
