"""What all files share: errors that name the file, text as people save it, and writing that is safe."""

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
from typing import BinaryIO, Protocol, runtime_checkable

import numpy as np

from mpsengine.core.errors import InputError, message_of, warn
from mpsengine.core.messages import advice
from mpsengine.data.tables.cells import number_text

FilePath = str | os.PathLike[str]

IN_USE = "Another program, such as Excel, has this file open, or it is read-only."
REPLACING_PAUSES = (0, 0.05, 0.2, 0.5)  # Seconds before each try.
ROWS_A_BATCH = 65536  # Turned into text together, so that a long table is never in memory as text.
CODE_PAGES = ["cp1252", "cp1251", "cp1253", "gbk", "cp932", "cp949", "cp950"]
BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


class NotData(InputError):
    """A file of no known format. In an archive it is passed over."""


@runtime_checkable
class LoadedFile(Protocol):
    """A `Source`, as seen by the modules on which that class is built."""

    @property
    def name(self) -> str: ...

    @property
    def stem(self) -> str: ...

    @property
    def data(self) -> bytes: ...


@contextmanager
def naming(path: object) -> Iterator[None]:
    """Put the name of a file, or of a `Source`, in front of any error about it."""
    if isinstance(path, str | os.PathLike):
        name = path
    elif isinstance(path, LoadedFile):
        name = path.name
    else:
        raise InputError(f"The path is a {type(path).__name__}. Give the file's name first.")
    try:
        yield
    except InputError as error:
        raise type(error)(f"{name}: " + message_of(error)) from None
    except OSError as error:
        raise InputError(f"{name}: {error.strerror or error}. Check the path and its permissions.") from None


def read_text(path: FilePath) -> str:
    return decode_text(Path(path).read_bytes(), Path(path).name)


def decode_text(raw: bytes, name: str, stated_encoding: str | None = None) -> str:
    """Give a file's text, with lines ending in a bare newline.

    A byte-order mark overrides a stated encoding.
    """
    encoding = _marked_encoding(raw) or stated_encoding
    if encoding is None:
        encoding = _unmarked_utf16(raw)
    guessed_encoding = None
    try:
        text = raw.decode(encoding or "utf-8")
    except (UnicodeError, LookupError, TypeError) as error:
        if stated_encoding is not None:
            raise InputError(
                f"It cannot be read as {stated_encoding!r} ({error})." + advice("Correct {}.", "encoding")
            ) from None
        text, guessed_encoding = _decode_by_guess(raw)
    text = text.rstrip("\x1a")  # The DOS end-of-file mark.
    if re.search(r"[\x00-\x08]", text[:4096]):
        raise NotData(
            "This is not a text file, nor any other format that can be read. Export it as GSLIB or CSV."
        )
    if not text or text.isspace():
        raise NotData("The file is empty. Export it again.")
    if guessed_encoding:
        warn(
            f"{name} is not UTF-8, so it was read as {guessed_encoding}."
            + advice("If names or labels look wrong, {give} {}.", "encoding")
        )
    if "\r\r\n" in text[:10_000]:  # From a program that added a second CR to each line.
        text = re.sub(r"\r+\n?", "\n", text)
    text = io.IncrementalNewlineDecoder(None, translate=True).decode(text, final=True)
    return text if text.isascii() else unicodedata.normalize("NFC", text.replace("\ufeff", ""))


def _marked_encoding(raw: bytes) -> str | None:
    return next((encoding for mark, encoding in BYTE_ORDER_MARKS if raw.startswith(mark)), None)


def _unmarked_utf16(raw: bytes) -> str | None:
    """Tell UTF-16 that has no byte-order mark: every other byte of it is zero."""
    if len(raw) < 4:
        return None
    for encoding, high_bytes in ("utf-16-le", raw[1:64:2]), ("utf-16-be", raw[0:64:2]):
        if high_bytes.count(0) > 0.8 * len(high_bytes):
            return encoding
    return None


def _decode_by_guess(raw: bytes) -> tuple[str, str]:
    """Give the text of bytes that are not Unicode, and the encoding that was taken."""
    start = raw[:1_000_000]
    runs = re.findall(rb"[\x80-\xff]+", start)  # Of bytes beyond ASCII.
    runs_in_utf8 = sum("\ufffd" not in run.decode(errors="replace") for run in runs)
    if runs_in_utf8 > len(runs) / 2:
        # "surrogateescape" turns each byte that is not UTF-8 into the character 0xDC00 + byte.
        strays = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)}
        return raw.decode(errors="surrogateescape").translate(strays), "UTF-8 with a few bytes of cp1252"
    # Western text has its accents one at a time. Other scripts come in runs, which can tell them apart.
    code_page = "cp1252"
    bytes_in_long_runs = sum(len(run) for run in runs if len(run) > 2)
    if bytes_in_long_runs > sum(map(len, runs)) / 2:
        from charset_normalizer import from_bytes

        words = b" ".join(re.findall(rb"[\x80-\xff][\x40-\xff]*", start)[:2000])
        best = from_bytes(words, cp_isolation=CODE_PAGES).best()
        if best is not None:
            code_page = best.encoding
    return raw.decode(code_page, errors="replace"), code_page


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
