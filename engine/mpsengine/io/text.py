"""Text files as people save them: bytes to text, and text to numbers."""

import codecs
import os
import re
import unicodedata
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from mpsengine.errors import InputError, warn

FilePath = str | os.PathLike[str]

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_BLANKS = frozenset({"", "na", "n/a", "#n/a", "nan", "null", "none", "-"})


@contextmanager
def naming(path: FilePath) -> Iterator[None]:
    """Put the file's name in front of any error about it."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"The path is a {type(path).__name__}. Give the file's name first.")
    try:
        yield
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except OSError as error:
        raise InputError(f"{path}: {error.strerror or error}. Check the path and its permissions.") from None


def read_text(path: FilePath) -> str:
    """A file's text, with lines ending in a bare newline."""
    raw = Path(path).read_bytes()
    encoding = next((name for mark, name in _MARKS if raw.startswith(mark)), "utf-8-sig")
    if encoding == "utf-8-sig" and len(raw) > 3:  # UTF-16 with no mark: every other byte is zero.
        halves = (raw[1:64:2], "utf-16-le"), (raw[0:64:2], "utf-16-be")
        encoding = next((name for half, name in halves if half.count(0) > 0.8 * len(half)), encoding)
    try:
        text, guessed = raw.decode(encoding), False
    except UnicodeDecodeError:
        text, guessed = raw.decode("cp1252", errors="replace"), True
    text = text.rstrip("\x1a")  # The DOS end-of-file mark.
    if re.search(r"[\x00-\x08]", text[:4096]):
        raise InputError("This is not a text file. Export it as GSLIB or CSV text.")
    if not text.strip():
        raise InputError("The file is empty. Export it again.")
    if guessed:
        warn(f"{Path(path).name} is not UTF-8, so it was read as Windows-1252. Only names can be affected.")
    if "\r" in text:
        text = (
            re.sub(r"\r+\n?", "\n", text)
            if "\r\r\n" in text
            else text.replace("\r\n", "\n").replace("\r", "\n")
        )
    return text if text.isascii() else unicodedata.normalize("NFC", text.replace("\ufeff", ""))


def write_text(path: FilePath, pieces: Iterable[str]) -> None:
    """Write whole or not at all, so that a failure never leaves half a file."""
    with naming(path):
        target = Path(path).resolve()
        if target.exists() and not target.is_file():  # A pipe or device cannot be swapped.
            with target.open("w", encoding="utf-8") as stream:
                stream.writelines(pieces)
            return
        partial = target.with_name(f".{target.name}.{os.urandom(4).hex()}")
        try:
            with partial.open("w", encoding="utf-8", newline="\n") as stream:
                stream.writelines(pieces)
            partial.replace(target)
        finally:
            partial.unlink(missing_ok=True)


def to_number(token: str) -> float | None:
    """A number in Python's or Fortran's spelling, NaN for a blank, or None for anything else."""
    token = token.strip().replace("−", "-")
    if token.casefold() in _BLANKS:
        return np.nan
    try:
        return None if "_" in token else float(token.lower().replace("d", "e"))
    except ValueError:
        return None


def number_text(value: float) -> str:
    """The shortest text that reads back as the same number."""
    return repr(float(value)).removesuffix(".0")


def rows_text(table: np.ndarray, separator: str, blank: str) -> Iterator[str]:
    """The rows of a table as lines, a batch at a time."""
    for start in range(0, len(table), 65536):
        batch = table[start : start + 65536]
        distinct, where = np.unique(batch, return_inverse=True)
        words = np.array([blank if np.isnan(value) else number_text(value) for value in distinct], object)
        yield "\n".join(map(separator.join, words[where].reshape(batch.shape).tolist())) + "\n"
