"""Keeps two runs, or two servers, from writing to one place."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from mpsengine.core.errors import InputError
from mpsengine.files.sources import FilePath, naming

if TYPE_CHECKING:
    from filelock import BaseFileLock


def try_lock(lock_file: Path) -> "BaseFileLock | None":
    """Take a lock, or give None if someone else holds it. The system frees that of a dead process."""
    from filelock import FileLock, Timeout  # Slow to import.

    lock = FileLock(lock_file, blocking=False, thread_local=False)
    try:
        lock.acquire()
    except Timeout:
        return None
    return lock


@contextmanager
def sole_writer(folder: FilePath) -> Iterator[None]:
    """Refuse a folder that another run is filling. The lock lies beside it, since Zarr allows no stranger."""
    with naming(folder):
        path = Path(folder).resolve()
        path.parent.mkdir(parents=True, exist_ok=True)
        lock = try_lock(path.parent / f".{path.name}.lock")
        if lock is None:
            raise InputError("Another run is writing to this folder. Wait for it to end, or name another.")
    try:
        yield
    finally:
        lock.release()
