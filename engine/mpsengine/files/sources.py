"""A file in memory, its text, and errors that name it."""

import io
import os
import re
import unicodedata
from collections.abc import Callable, Hashable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property, wraps
from pathlib import Path, PurePosixPath
from typing import Concatenate, ParamSpec, TypeVar, cast

from mpsengine.core.errors import InputError, collected_warnings, message_of, warn
from mpsengine.core.messages import advice

FilePath = str | os.PathLike[str]
Parsed = TypeVar("Parsed")
Arguments = ParamSpec("Arguments")

# What a file's text may be in. Of those that fit it equally well, the earlier is taken.
ENCODINGS = (
    "utf_8", "utf_16", "utf_32", "cp1252", "cp1251", "cp1253", "gbk", "cp932", "cp949", "cp950",
    "utf_16_le", "utf_16_be",
)  # fmt: skip
ANY_MESS = 100.0  # A table of codes and symbols looks like no language, so no encoding is ruled out for that.
JUDGED_BYTES = 4096


class NotData(InputError):
    """A file of no known format. In an archive it is passed over."""


@dataclass(frozen=True, eq=False)
class Source:
    """A file in memory: from a disk, from an upload, or out of an archive. A workbook's sheet is one too.

    The name is only ever shown, never opened. A copy by `replace` shares what is parsed, but not the text.
    """

    name: str
    data: bytes
    encoding: str | None = None
    beside: Mapping[str, bytes] = field(default_factory=dict)  # the other files that it needs, by their use
    is_hidden: bool = False  # whether it is a hidden sheet
    path: str = ""  # as the user gave it, if it is on a disk
    parsed: dict[Hashable, tuple[object, list[str]]] = field(default_factory=dict, repr=False)

    @property
    def stem(self) -> str:
        return PurePosixPath(self.name).stem

    @property
    def ending(self) -> str:
        return PurePosixPath(self.name).suffix.lower()

    @cached_property
    def text(self) -> str:
        return decode_text(self.data, self.name, self.encoding)


def parsed_once(
    parse: Callable[Concatenate[Source, Arguments], Parsed],
) -> Callable[Concatenate[Source, Arguments], Parsed]:
    """Make a function keep its result with the file. Each call gives its notes again."""

    @wraps(parse)
    def parse_or_recall(
        source: Source, /, *arguments: Arguments.args, **keywords: Arguments.kwargs
    ) -> Parsed:
        key = parse, source.encoding, tuple(source.beside.items()), arguments, tuple(keywords.items())
        if key not in source.parsed:
            with collected_warnings() as notes:
                result = parse(source, *arguments, **keywords)
            source.parsed[key] = result, notes
        recalled, notes = source.parsed[key]
        for note in notes:
            warn(note)
        return cast(Parsed, recalled)

    return parse_or_recall


@contextmanager
def naming(path: object) -> Iterator[None]:
    """Put the name of a file, or of a `Source`, in front of any error about it."""
    if isinstance(path, str | os.PathLike):
        name = path
    elif isinstance(path, Source):
        name = path.path or path.name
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
    """Give a file's text, with lines ending in a bare newline."""
    from charset_normalizer import CharsetMatch, from_bytes

    encodings = ENCODINGS if stated_encoding is None else (str(stated_encoding),)
    matches = from_bytes(
        raw, steps=1, chunk_size=JUDGED_BYTES, threshold=ANY_MESS, cp_isolation=list(encodings),
        preemptive_behaviour=False,
    )  # fmt: skip
    if not matches and stated_encoding is not None:
        raise InputError(f"It cannot be read as {stated_encoding!r}." + advice("Correct {}.", "encoding"))

    def doubt(match: CharsetMatch) -> tuple[bool, bool, float, int]:
        # The library's own order suits prose. On short tables it takes even UTF-8 for something else.
        places = [
            place for place, encoding in enumerate(encodings) if encoding in match.could_be_from_charset
        ]
        return _is_binary(str(match)), match.encoding != "utf_8", match.chaos, min(places, default=0)

    best = min(matches, key=doubt, default=None)
    if (
        best is None
        or _is_binary(str(best))
        or (best.encoding.startswith("utf_16_") and "\n" not in str(best))
    ):
        raise NotData(
            "This is not a text file, nor any other format that can be read. Export it as GSLIB or CSV."
        )
    text = io.IncrementalNewlineDecoder(None, translate=True).decode(str(best).rstrip("\x1a"), final=True)
    if not text or text.isspace():
        raise NotData("The file is empty. Export it again.")
    if stated_encoding is None and not best.encoding.startswith("utf"):
        warn(
            f"{name} is not UTF-8, so it was read as {encodings[doubt(best)[-1]]}."
            + advice("If names or labels look wrong, {give} {}.", "encoding")
        )
    return unicodedata.normalize("NFC", text.replace("\ufeff", ""))


def _is_binary(text: str) -> bool:
    return re.search(r"[\x00-\x08]", text[:JUDGED_BYTES]) is not None
