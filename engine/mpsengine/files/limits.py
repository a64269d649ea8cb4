"""How large a file may be. Each claim is checked before anything is allocated for it."""

import math
import shutil
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from os import PathLike
from pathlib import Path

from mpsengine.core.errors import InputError
from mpsengine.data.space.geometry import MOST_NODES, size_text
from mpsengine.runtime.memory import check_memory

MOST_BYTES = 2_000_000_000  # Of a file, and of all that an archive unpacks to.
MOST_VALUES = 250_000_000  # Over a file's variables and realizations.
MOST_SCANNED = 5_000_000_000  # Values that may be decoded, to keep a few by a stride.
MOST_GRIDS = 10_000
MOST_MEMBERS = 1000
MOST_SHEET_CELLS = 20_000_000


def check_bytes(count: int, what: str) -> None:
    """Refuse too many bytes. `what` starts the message, as in "The file has"."""
    if count > MOST_BYTES:
        raise InputError(
            f"{what} {count / 1e9:,.1f} GB, over the limit of {MOST_BYTES / 1e9:g} GB. "
            "Split or crop the data."
        )
    check_memory(5 * count, "Reading it", "Split or crop the data.")


def check_claim(size: Collection[float], grids: int = 1, remedy: str = " Export a smaller part.") -> None:
    """Refuse a header that claims too much: so many grids, each of this (nx, ny, nz)."""
    nodes = math.prod(map(int, size))
    if nodes > MOST_NODES:
        raise InputError(
            f"It claims a grid of {size_text(size)} nodes, over the limit of {MOST_NODES:,}. "
            "Check its header." + remedy
        )
    if grids > MOST_GRIDS or nodes * grids > MOST_VALUES:
        raise InputError(
            f"It claims {grids:,} grids of {size_text(size)} nodes, over the limit of {MOST_GRIDS:,} grids "
            f"or {MOST_VALUES:,} values. Check its size." + remedy
        )
    check_memory(24 * nodes * grids, "Its grids", "Split or crop the data.")


def check_members(count: int) -> None:
    if count > MOST_MEMBERS:
        raise InputError(f"It holds over {MOST_MEMBERS:,} files, which is the limit. Split it.")


def check_cells(rows: int, columns: int) -> None:
    """Refuse a table that has too many cells."""
    if rows * columns > MOST_VALUES:
        raise InputError(
            f"It has {rows:,} rows of {columns:,} columns, over the limit of {MOST_VALUES:,} values. "
            "Split it."
        )
    check_memory(24 * rows * columns, "Its table", "Split it.")


def check_disk(path: str | PathLike[str], needed: float) -> None:
    """Refuse to start on a file or a folder for whose `needed` bytes the disk has no room."""
    folder = next(parent for parent in Path(path).resolve().parents if parent.exists())
    free = shutil.disk_usage(folder).free
    if needed > free:
        raise InputError(
            f"It would take about {needed / 1e9:,.2f} GB, and its disk has {free / 1e9:,.2f} GB free. "
            "Make room, or ask for less."
        )


@contextmanager
def reporting_damage(kind: str) -> Iterator[None]:
    """Report any failure as a damaged file of this kind. A library may fail in any way on a broken one."""
    try:
        yield
    except (InputError, Warning):
        raise
    except Exception as error:
        cause = str(error)[:120] or type(error).__name__
        raise InputError(f"This {kind} is damaged or cut short ({cause}). Export it again.") from None
