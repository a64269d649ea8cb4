"""A file's bytes, and those of the files or sheets packed inside it."""

import gzip
import io
import re
import zipfile
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path, PurePosixPath

from mpsengine.core.errors import InputError
from mpsengine.data.tables import listed
from mpsengine.io import limits, spreadsheet
from mpsengine.io.text import FilePath, decoded

DEEPEST = 3  # A workbook in a zip file, say, but no endless nest.


@dataclass(frozen=True, eq=False)
class Source:
    """The name is only ever shown, never opened."""

    name: str
    data: bytes
    encoding: str | None = None

    @property
    def stem(self) -> str:
        return PurePosixPath(self.name).stem

    @cached_property
    def text(self) -> str:
        return decoded(self.data, self.name, self.encoding)


def load(path: FilePath | Source) -> Source:
    if isinstance(path, Source):
        return path
    limits.check_bytes(Path(path).stat().st_size, "The file has")
    with Path(path).open("rb") as stream:
        data = stream.read() if Path(path).is_file() else stream.read(limits.MOST_BYTES + 1)
    limits.check_bytes(len(data), "The file has over")
    return Source(Path(path).name, data)


def members_of(source: Source, wanted: str | None = None, encoding: str | None = None) -> list[Source]:
    """The file itself if it is no archive."""
    members = _unpacked(source, [0], DEEPEST)
    if encoding is not None:
        members = [Source(each.name, each.data, each.encoding or encoding) for each in members]
    if not members:
        raise InputError("There is nothing in it. Export it again.")
    if wanted is None:
        return members
    for spelling in (
        str,
        lambda name: PurePosixPath(name).name.casefold(),
        lambda name: Path(name).stem.casefold(),
    ):
        if found := [each for each in members if spelling(each.name) in (wanted, str(wanted).casefold())]:
            return found
    raise InputError(f"There is no member {wanted!r}. It holds {listed([each.name for each in members])}.")


def opened_zip(data: bytes, spent: list[int]) -> zipfile.ZipFile:
    """`spent` holds the bytes claimed so far, over all levels."""
    archive = zipfile.ZipFile(io.BytesIO(data))
    entries = archive.infolist()
    spent[0] += sum(entry.file_size for entry in entries)
    limits.check_bytes(spent[0], "It would unpack to")
    if any(entry.flag_bits & 1 for entry in entries):
        raise InputError("The archive has a password. Unpack it first.")
    # The other methods cannot be stopped at the size that the archive claims.
    if any(entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for entry in entries):
        raise InputError("The archive uses an unusual compression. Unpack it first, or zip it as Deflate.")
    return archive


def member_bytes(archive: zipfile.ZipFile, name: str | zipfile.ZipInfo) -> bytes:
    entry = archive.getinfo(name) if isinstance(name, str) else name
    with archive.open(entry) as stream:
        return stream.read(entry.file_size + 1)


def _unpacked(source: Source, spent: list[int], depth: int) -> list[Source]:
    is_zip = source.data.startswith((b"PK\x03\x04", b"PK\x05\x06"))
    is_gzip = source.data.startswith(b"\x1f\x8b")
    if not (is_zip or is_gzip):
        return [source]
    if not depth:
        raise InputError("It holds archives within archives. Unpack it first.")
    with limits.damaged("archive"):
        inner = _zipped(source, spent) if is_zip else [_gunzipped(source, spent)]
    members: list[Source] = []
    for each in inner:
        members += _unpacked(each, spent, depth - 1)
        _check_count(len(members))
    return members


def _zipped(source: Source, spent: list[int]) -> list[Source]:
    archive = opened_zip(source.data, spent)
    if "xl/workbook.xml" in archive.namelist():
        parts = (member_bytes(archive, entry) for entry in archive.infolist())
        return [Source(*sheet, "utf-8") for sheet in spreadsheet.sheets_as_text(source.data, parts)]
    if "workspace.json" in archive.namelist():
        raise InputError("This is a saved workspace. Open it with read_workspace.")
    entries = [
        entry
        for entry in archive.infolist()
        if not entry.is_dir() and not re.search(r"(^|/)(__MACOSX/|\.[^./]|Thumbs\.db$)", entry.filename)
    ]
    _check_count(len(entries))
    return [Source(entry.filename, member_bytes(archive, entry)) for entry in entries]


def _gunzipped(source: Source, spent: list[int]) -> Source:
    """Its stated size may be false, so it is first measured without being kept."""
    with gzip.open(io.BytesIO(source.data)) as stream:
        stream.peek(1)
        before, claimed = spent[0], int.from_bytes(source.data[-4:], "little")
        if claimed < 1100 * len(source.data):  # Deflate can do no better, so more is the end of a cut file.
            limits.check_bytes(before + claimed, "It would unpack to")
        while piece := stream.read(1 << 24):
            spent[0] += len(piece)
            limits.check_bytes(spent[0], "It would unpack to more than")
    return Source(re.sub(r"(?i)\.gz$", "", source.name), gzip.decompress(source.data))


def _check_count(members: int) -> None:
    if members > limits.MOST_MEMBERS:
        raise InputError(f"It holds over {limits.MOST_MEMBERS:,} files, which is the limit. Split it.")
