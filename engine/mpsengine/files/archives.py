"""The files, sheets and layers that are packed inside a file."""

import gzip
import io
import re
import zipfile
from collections.abc import Callable, Iterator
from contextlib import nullcontext
from dataclasses import dataclass, replace
from pathlib import Path, PurePosixPath

from mpsengine.core.errors import InputError, distinct_warnings, warn
from mpsengine.core.messages import advice
from mpsengine.data.tables.as_samples import quoted_names
from mpsengine.files import limits
from mpsengine.files.formats import vectors
from mpsengine.files.formats.sgems_project import PROJECT_GRID
from mpsengine.files.loading import load
from mpsengine.files.sidecars import with_sidecars
from mpsengine.files.sources import FilePath, NotData, Parsed, Source, naming
from mpsengine.files.tables import spreadsheet

DEEPEST = 3  # A workbook in a zip file, say, but no endless nest.
ZIP_MAGIC = (b"PK\x03\x04", b"PK\x05\x06")
GZIP_MAGIC = b"\x1f\x8b"
BEST_DEFLATE_RATIO = 1100  # The method cannot pack tighter than this.
SYSTEM_CLUTTER = re.compile(r"(^|/)(__MACOSX/|\.[^./]|Thumbs\.db$)")  # What a desktop adds to a zip file.


@dataclass
class UnpackedSize:
    """A running count of the bytes that one file unpacks to, over all the archives within it."""

    total: int = 0


def all_members(source: Source) -> list[Source]:
    """List the files and sheets in an archive or a workbook. Any other file is its own only member."""
    members = _unpack(source, UnpackedSize(), DEEPEST)
    if not members:
        raise InputError("There is nothing in it. Export it again.")
    return members


def members_of(source: Source, wanted: str | None = None, encoding: str | None = None) -> list[Source]:
    """List the members that have the wanted name, or else all but hidden sheets."""
    members = all_members(source)
    if encoding is not None:
        members = [replace(member, encoding=member.encoding or encoding) for member in members]
    if wanted is not None:
        return _members_named(members, wanted)
    shown = [member for member in members if not member.is_hidden] or members
    if hidden := [member.name for member in members if member not in shown]:
        warn(
            f"{source.name}: passed over the hidden {quoted_names(hidden)}."
            + advice("Read one with {}.", "member")
        )
    return shown


def read_first_member(
    path: FilePath | Source, member: str | None, encoding: str | None, read: Callable[[Source], Parsed]
) -> Parsed:
    """Read a file, or the first in an archive that is in a known format, and say what was left."""
    return next(read_members(path, member, encoding, read, warns_of_rest=True))


def read_members(
    path: FilePath | Source,
    member: str | None,
    encoding: str | None,
    read: Callable[[Source], Parsed],
    warns_of_rest: bool = False,
) -> Iterator[Parsed]:
    """Read a file, or each in an archive. Those of no known format, such as notes, are passed over."""
    whole = load(path)
    members = members_of(whole, member, encoding)
    refusals = []
    for number, source in enumerate(members):
        is_packed = source.name != whole.name  # The caller names the whole file in any error.
        try:
            with naming(source) if is_packed else nullcontext(), distinct_warnings():
                parsed = read(source)
        except NotData as error:
            refusals.append(error)
            if len(refusals) == len(members):
                raise refusals[0] from None
            warn(f"{whole.name}: passed over {source.name!r}, which is in no known format.")
            continue
        rest = members[number + 1 :]
        if warns_of_rest and rest:
            warn(
                f"{whole.name}: took {source.name!r}, and not {quoted_names([other.name for other in rest])}."
                + advice("Choose with {}.", "member")
            )
        yield parsed


def open_zip(data: bytes, unpacked: UnpackedSize) -> zipfile.ZipFile:
    """Open a zip file that is safe to unpack, and add the size that it claims to `unpacked`."""
    archive = zipfile.ZipFile(io.BytesIO(data))
    entries = archive.infolist()
    unpacked.total += sum(entry.file_size for entry in entries)
    limits.check_bytes(unpacked.total, "It would unpack to")
    if any(entry.flag_bits & 1 for entry in entries):
        raise InputError("The archive has a password. Unpack it first.")
    # The other methods cannot be stopped at the size that the archive claims.
    if any(entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for entry in entries):
        raise InputError("The archive uses an unusual compression. Unpack it first, or zip it as Deflate.")
    return archive


def member_bytes(archive: zipfile.ZipFile, name: str | zipfile.ZipInfo) -> bytes:
    """Unpack one file of a zip file, no further than the size that is claimed for it."""
    entry = archive.getinfo(name) if isinstance(name, str) else name
    with archive.open(entry) as stream:
        return stream.read(entry.file_size + 1)


def _members_named(members: list[Source], wanted: str) -> list[Source]:
    """Match the whole name; failing that, the name without its folder; and then without its ending too."""
    spellings: list[Callable[[str], str]] = [
        lambda name: name,
        lambda name: PurePosixPath(name).name.casefold(),
        lambda name: Path(name).stem.casefold(),
    ]
    for spell in spellings:
        matches = [member for member in members if spell(member.name) in (wanted, str(wanted).casefold())]
        if matches:
            return matches
    names = [member.name for member in members]
    raise InputError(f"There is no member {wanted!r}. It holds {quoted_names(names)}.")


def _unpack(source: Source, unpacked: UnpackedSize, depth_left: int) -> list[Source]:
    if vectors.is_geopackage(source):
        return vectors.layers_of(source)
    is_zip = source.data.startswith(ZIP_MAGIC)
    if not is_zip and not source.data.startswith(GZIP_MAGIC):
        return [source]
    if not depth_left:
        raise InputError("It holds archives within archives. Unpack it first.")
    with limits.reporting_damage("archive"):
        inner_files = _unzip(source, unpacked) if is_zip else [_gunzip(source, unpacked)]
    members: list[Source] = []
    for inner_file in inner_files:
        members += _unpack(inner_file, unpacked, depth_left - 1)
        limits.check_members(len(members))
    return members


def _unzip(source: Source, unpacked: UnpackedSize) -> list[Source]:
    archive = open_zip(source.data, unpacked)
    if "xl/workbook.xml" in archive.namelist():
        parts = (member_bytes(archive, entry) for entry in archive.infolist())
        sheets = spreadsheet.sheets_as_text(source.data, parts)
        return [Source(sheet.name, sheet.text, "utf-8", is_hidden=sheet.is_hidden) for sheet in sheets]
    if "workspace.json" in archive.namelist():
        raise InputError("This is a saved workspace. Open it with read_workspace.")
    entries = [
        entry
        for entry in archive.infolist()
        if not entry.is_dir() and not SYSTEM_CLUTTER.search(entry.filename)
    ]
    limits.check_members(len(entries))
    members = [Source(entry.filename, member_bytes(archive, entry)) for entry in entries]
    return _join_project_grids([member for member in with_sidecars(members) if member is not None])


def _gunzip(source: Source, unpacked: UnpackedSize) -> Source:
    """Unpack a gzip file. Its stated size may be false, so it is first measured without being kept."""
    with gzip.open(io.BytesIO(source.data)) as stream:
        stream.peek(1)
        claimed = int.from_bytes(source.data[-4:], "little")
        if claimed < BEST_DEFLATE_RATIO * len(source.data):  # More is no size, but the end of a cut file.
            limits.check_bytes(unpacked.total + claimed, "It would unpack to")
        while piece := stream.read(1 << 24):
            unpacked.total += len(piece)
            limits.check_bytes(unpacked.total, "It would unpack to more than")
    return Source(re.sub(r"(?i)\.gz$", "", source.name), gzip.decompress(source.data))


def _join_project_grids(members: list[Source]) -> list[Source]:
    """Make one member of each folder that holds an SGeMS grid."""
    geometry_files = [member for member in members if PurePosixPath(member.name).name == PROJECT_GRID]
    for geometry_file in geometry_files:
        folder = geometry_file.name.removesuffix(PROJECT_GRID)
        inside = {
            member.name.removeprefix(folder): member.data
            for member in members
            if member.name.startswith(folder)
        }
        members = [member for member in members if not member.name.startswith(folder)]
        members.append(Source(folder.rstrip("/") or geometry_file.name, geometry_file.data, beside=inside))
    return members
