"""Text files as people save them: bytes to text, and text to numbers."""

import codecs
import io
import os
import re
import time
import unicodedata
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path
from typing import Any, BinaryIO, TypeAlias

import numpy as np

from mpsengine.core.errors import InputError, message_of, warn
from mpsengine.core.messages import advice
from mpsengine.data.tables.cells import number_text

FilePath = str | os.PathLike[str]
Json: TypeAlias = Any  # What the json module reads and writes. A reader finds out its shape by using it.

IN_USE = "Another program, such as Excel, has this file open, or it is read-only."
REPLACING_PAUSES = (0, 0.05, 0.2, 0.5)
_CODE_PAGES = ["cp1252", "cp1251", "cp1253", "gbk", "cp932", "cp949", "cp950"]
_MARKS = (
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


class NotData(InputError):
    """A file of no known format. In an archive it is passed over."""


@contextmanager
def naming(path: object) -> Iterator[None]:
    """Put the name of a file, or of a `Source`, in front of any error about it."""
    path = getattr(path, "name", path) if hasattr(path, "data") and hasattr(path, "stem") else path
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"The path is a {type(path).__name__}. Give the file's name first.")
    try:
        yield
    except InputError as error:
        raise type(error)(f"{path}: " + message_of(error)) from None
    except OSError as error:
        raise InputError(f"{path}: {error.strerror or error}. Check the path and its permissions.") from None


def read_text(path: FilePath) -> str:
    return decoded(Path(path).read_bytes(), Path(path).name)


def decoded(raw: bytes, name: str, stated: str | None = None) -> str:
    """A file's text, with lines ending in a bare newline. A byte-order mark overrides a `stated` encoding."""
    encoding = next((name for mark, name in _MARKS if raw.startswith(mark)), stated)
    if encoding is None and len(raw) > 3:  # UTF-16 with no mark: every other byte is zero.
        halves = (raw[1:64:2], "utf-16-le"), (raw[0:64:2], "utf-16-be")
        encoding = next((name for half, name in halves if half.count(0) > 0.8 * len(half)), None)
    try:
        text, guessed = raw.decode(encoding or "utf-8"), ""
    except (UnicodeError, LookupError, TypeError) as error:
        if stated is not None:
            raise InputError(
                f"It cannot be read as {stated!r} ({error})." + advice("Correct {}.", "encoding")
            ) from None
        text, guessed = _guessed_text(raw)
    text = text.rstrip("\x1a")  # The DOS end-of-file mark.
    if re.search(r"[\x00-\x08]", text[:4096]):
        raise NotData(
            "This is not a text file, nor any other format that can be read. Export it as GSLIB or CSV."
        )
    if not text or text.isspace():
        raise NotData("The file is empty. Export it again.")
    if guessed:
        warn(
            f"{name} is not UTF-8, so it was read as {guessed}."
            + advice("If names or labels look wrong, {give} {}.", "encoding")
        )
    if "\r\r\n" in text[:10_000]:  # From a program that added a second CR to each line.
        text = re.sub(r"\r+\n?", "\n", text)
    text = io.IncrementalNewlineDecoder(None, translate=True).decode(text, final=True)
    return text if text.isascii() else unicodedata.normalize("NFC", text.replace("\ufeff", ""))


def _guessed_text(raw: bytes) -> tuple[str, str]:
    """Western text has its accents one at a time. Other scripts come in runs, which can tell them apart."""
    runs = re.findall(rb"[\x80-\xff]+", raw[:1_000_000])
    if sum("\ufffd" not in run.decode(errors="replace") for run in runs) > len(runs) / 2:
        strays = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)}
        return raw.decode(errors="surrogateescape").translate(strays), "UTF-8 with a few bytes of cp1252"
    page = "cp1252"
    if sum(len(run) for run in runs if len(run) > 2) > sum(map(len, runs)) / 2:
        from charset_normalizer import from_bytes

        words = b" ".join(re.findall(rb"[\x80-\xff][\x40-\xff]*", raw[:1_000_000])[:2000])
        page = getattr(from_bytes(words, cp_isolation=_CODE_PAGES).best(), "encoding", page)
    return raw.decode(page, errors="replace"), page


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
        partial = target.with_name(f".{target.name[:40]}.{os.urandom(4).hex()}")  # Windows limits a path.
        try:
            with partial.open("wb") as stream:
                fill(stream)
                stream.flush()
                with suppress(OSError):  # Some network drives cannot.
                    os.fsync(stream.fileno())
            if not _replaced(target, partial):
                kept = f" The result is kept as {_set_beside(target, partial).name}." if is_output else ""
                raise InputError(f"{IN_USE}{kept}")
        finally:
            partial.unlink(missing_ok=True)


def _replaced(target: Path, new: Path) -> bool:
    """Windows refuses while a file is open, even for the moment that a virus scanner takes."""
    for pause in REPLACING_PAUSES:
        time.sleep(pause)
        with suppress(PermissionError):
            return bool(new.replace(target))
    return False


def _set_beside(target: Path, new: Path) -> Path:
    names = (target.with_stem(f"{target.stem} ({number})") for number in count(2))
    return new.rename(next(each for each in names if not each.exists()))


def rows_text(table: np.ndarray, separator: str, blank: str) -> Iterator[str]:
    """The rows of a table as lines, a batch at a time."""
    for start in range(0, len(table), 65536):
        batch = table[start : start + 65536]
        distinct, where = np.unique(batch, return_inverse=True)
        words = np.array([blank if np.isnan(value) else number_text(value) for value in distinct], object)
        yield "\n".join(map(separator.join, words[where].reshape(batch.shape).tolist())) + "\n"
