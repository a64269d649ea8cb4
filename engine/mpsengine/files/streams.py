"""Writes files safely, and tables as text."""

import os
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from itertools import count
from pathlib import Path
from typing import BinaryIO

import numpy as np

from mpsengine.core.errors import InputError
from mpsengine.data.tables.cells import number_text
from mpsengine.files.sources import FilePath, naming

IN_USE = "Another program, such as Excel, has this file open, or it is read-only."
REPLACING_PAUSES = (0, 0.05, 0.2, 0.5)  # Seconds before each try.
ROWS_A_BATCH = 65536  # Turned into text together, so that a long table is never in memory as text.


def write_text(path: FilePath, pieces: Iterable[str]) -> None:
    write_file(path, lambda stream: put_text(stream, pieces))


def put_text(stream: BinaryIO, pieces: Iterable[str]) -> None:
    stream.writelines(piece.encode() for piece in pieces)


def write_file(path: FilePath, fill: Callable[[BinaryIO], object], is_output: bool = True) -> None:
    """Write whole or not at all, so that neither a failure nor a crash leaves half a file.

    An output is the result of a run. If another program holds the file, it is kept under another name.
    """
    with naming(path):
        target = Path(path).resolve()
        if target.exists() and not target.is_file():  # A pipe or device cannot be swapped.
            with target.open("wb") as stream:
                fill(stream)
            return
        draft = target.with_name(f".{target.name[:40]}.{os.urandom(4).hex()}")  # Windows limits a path.
        try:
            with draft.open("wb") as stream:
                fill(stream)
                stream.flush()
                with suppress(OSError):  # Some network drives cannot.
                    os.fsync(stream.fileno())
            if _try_to_replace(target, draft):
                return
            if not is_output:
                raise InputError(IN_USE)
            kept = draft.rename(_free_name_beside(target))
            raise InputError(f"{IN_USE} The result is kept as {kept.name}.")
        finally:
            draft.unlink(missing_ok=True)


def _try_to_replace(target: Path, draft: Path) -> bool:
    # Windows refuses while a file is open, even for the moment that a virus scanner takes.
    for pause in REPLACING_PAUSES:
        time.sleep(pause)
        with suppress(PermissionError):
            draft.replace(target)
            return True
    return False


def _free_name_beside(target: Path) -> Path:
    candidates = (target.with_stem(f"{target.stem} ({number})") for number in count(2))
    return next(candidate for candidate in candidates if not candidate.exists())


def rows_text(table: np.ndarray, separator: str, blank: str) -> Iterator[str]:
    """Give the rows of a table as lines, a batch at a time."""
    for start in range(0, len(table), ROWS_A_BATCH):
        batch = table[start : start + ROWS_A_BATCH]
        distinct, inverse = np.unique(batch, return_inverse=True)
        words = np.array([blank if np.isnan(value) else number_text(value) for value in distinct], object)
        rows = words[inverse].reshape(batch.shape).tolist()
        yield "\n".join(map(separator.join, rows)) + "\n"
