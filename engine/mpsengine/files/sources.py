"""A file's bytes, and those of the files or sheets packed inside it."""

import gzip
import io
import re
import zipfile
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import nullcontext
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path, PurePosixPath
from typing import TypeVar

from mpsengine.core.errors import InputError, warn
from mpsengine.core.messages import advice
from mpsengine.data.tables.as_samples import quoted_names
from mpsengine.files import limits
from mpsengine.files.formats import sgems
from mpsengine.files.grids import sidecars
from mpsengine.files.tables import spreadsheet
from mpsengine.files.text import FilePath, NotData, decode_text, naming

Parsed = TypeVar("Parsed")

DEEPEST = 3  # A workbook in a zip file, say, but no endless nest.
PROJECT_GRID = "grid_geometry.xml"  # Each grid of an SGeMS project has one, in a folder of its own.
ZIP_MAGIC = (b"PK\x03\x04", b"PK\x05\x06")
GZIP_MAGIC = b"\x1f\x8b"
BEST_DEFLATE_RATIO = 1100  # The method cannot pack tighter than this.
SYSTEM_CLUTTER = re.compile(r"(^|/)(__MACOSX/|\.[^./]|Thumbs\.db$)")  # What a desktop adds to a zip file.


@dataclass(frozen=True, eq=False)
class Source:
    """A file in memory: from a disk, from an upload, or out of an archive. A workbook's sheet is one too.

    The name is only ever shown, never opened.
    """

    name: str
    data: bytes
    encoding: str | None = None
    beside: Mapping[str, bytes] = field(default_factory=dict)  # the other files that it needs, by their use
    is_hidden: bool = False  # whether it is a hidden sheet

    @property
    def stem(self) -> str:
        return PurePosixPath(self.name).stem

    @cached_property
    def text(self) -> str:
        return decode_text(self.data, self.name, self.encoding)


@dataclass
class UnpackedSize:
    """A running count of the bytes that one file unpacks to, over all the archives within it."""

    total: int = 0


def load(path: FilePath | Source) -> Source:
    """Read a file and its sidecars into memory, or else an SGeMS project's folder."""
    if isinstance(path, Source):
        return path
    file = Path(path)
    if file.is_dir() and (project_files := _project_files(file)):
        return Source(file.resolve().name, _zip_folder(file, project_files))
    limits.check_bytes(file.stat().st_size, "The file has")
    with file.open("rb") as stream:
        # A pipe or a device states no size, and may never end.
        data = stream.read() if file.is_file() else stream.read(limits.MOST_BYTES + 1)
    limits.check_bytes(len(data), "The file has over")
    return Source(file.name, data, beside=_load_sidecars(file))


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
        is_packed = source.data is not whole.data  # The caller names the whole file in any error.
        try:
            with naming(source) if is_packed else nullcontext():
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


def _load_sidecars(file: Path) -> dict[str, bytes]:
    beside = {}
    for name, use in sidecars.sidecar_uses(file.name).items():
        in_small_letters = file.with_name(name)
        in_capitals = in_small_letters.with_suffix(in_small_letters.suffix.upper())
        for sidecar in in_small_letters, in_capitals:
            if sidecar.is_file():
                with sidecar.open("rb") as stream:
                    beside[use] = stream.read(sidecars.LARGEST)
    return beside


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
        _check_member_count(len(members))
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
    _check_member_count(len(entries))
    members = [Source(entry.filename, member_bytes(archive, entry)) for entry in entries]
    return _join_project_grids(_join_sidecars(members))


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


def _join_sidecars(members: Sequence[Source]) -> list[Source]:
    """Give each raster the sidecars that came with it, which then are no members of their own."""
    by_name = {member.name.casefold(): member for member in members}
    used_as_sidecars: set[Source] = set()
    joined: dict[Source, Source] = {}
    for member in members:
        beside = dict(member.beside)
        uses = sidecars.sidecar_uses(member.name.casefold())
        sidecar_by_use = {use: by_name[name] for name, use in uses.items() if name in by_name}
        for use, sidecar in sidecar_by_use.items():
            beside[use] = sidecar.data
            used_as_sidecars.add(sidecar)
        joined[member] = replace(member, beside=beside)
    return [joined[member] for member in members if member not in used_as_sidecars]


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


def _project_files(folder: Path) -> list[Path]:
    """List the data in an SGeMS project's folder, or in that of one of its grids. Links out are left."""
    files: list[Path] = []
    for geometry_file in [*folder.glob(PROJECT_GRID), *folder.glob(f"*/{PROJECT_GRID}")]:
        files += [geometry_file, *geometry_file.parent.glob("properties/*")]
    if folder.suffix.lower() == ".prj":  # Version 2 has a binary file for each object.
        files += [file for file in folder.iterdir() if file.is_file() and _starts_with(file, sgems.MAGIC)]
    return sorted(
        file for file in files if file.is_file() and file.resolve().is_relative_to(folder.resolve())
    )


def _starts_with(file: Path, magic: bytes) -> bool:
    with file.open("rb") as stream:
        return stream.read(len(magic)) == magic


def _zip_folder(folder: Path, files: Sequence[Path]) -> bytes:
    """Pack a folder's files, so that it is read as the zip file that a page would be given."""
    _check_member_count(len(files))
    limits.check_bytes(sum(file.stat().st_size for file in files), "The folder has")
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w") as archive:
        for file in files:
            archive.writestr(file.relative_to(folder).as_posix(), file.read_bytes())
    return stream.getvalue()


def _check_member_count(count: int) -> None:
    if count > limits.MOST_MEMBERS:
        raise InputError(f"It holds over {limits.MOST_MEMBERS:,} files, which is the limit. Split it.")
