"""A file's bytes, and those of the files or sheets packed inside it."""

import gzip
import io
import re
import zipfile
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path, PurePosixPath

from mpsengine.core.errors import InputError, warn
from mpsengine.core.messages import advice
from mpsengine.data.tables.as_samples import listed
from mpsengine.files import limits
from mpsengine.files.formats import sgems
from mpsengine.files.grids import sidecars
from mpsengine.files.tables import spreadsheet
from mpsengine.files.text import FilePath, decoded

DEEPEST = 3  # A workbook in a zip file, say, but no endless nest.
PROJECT_GRID = "grid_geometry.xml"  # Each grid of an SGeMS project has one, in a folder of its own.


@dataclass(frozen=True, eq=False)
class Source:
    """The name is only ever shown, never opened."""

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
        return decoded(self.data, self.name, self.encoding)


def load(path: FilePath | Source) -> Source:
    if isinstance(path, Source):
        return path
    file = Path(path)
    if file.is_dir() and (parts := _project_files(file)):
        return Source(file.resolve().name, _zip_of(file, parts))
    limits.check_bytes(file.stat().st_size, "The file has")
    with file.open("rb") as stream:
        data = stream.read() if file.is_file() else stream.read(limits.MOST_BYTES + 1)
    limits.check_bytes(len(data), "The file has over")
    beside = {}
    for name, use in sidecars.companions(file.name).items():
        for other in file.with_name(name), file.with_name(name).with_suffix(Path(name).suffix.upper()):
            if other.is_file():
                with other.open("rb") as stream:
                    beside[use] = stream.read(sidecars.LARGEST)
    return Source(file.name, data, beside=beside)


def with_sidecars(sources: Sequence[Source]) -> list[Source]:
    """Give each raster the sidecars that came with it, which then are no members of their own."""
    by_name, used = {each.name.casefold(): each for each in sources}, set[Source]()
    joined = {}
    for source in sources:
        names = sidecars.companions(source.name.casefold())
        if own := {use: by_name[name] for name, use in names.items() if name in by_name}:
            used.update(own.values())
            joined[source] = replace(
                source, beside={**source.beside, **{use: each.data for use, each in own.items()}}
            )
    return [joined.get(each, each) for each in sources if each not in used]


def all_members(source: Source) -> list[Source]:
    """The file itself if it is no archive."""
    if not (members := _unpacked(source, [0], DEEPEST)):
        raise InputError("There is nothing in it. Export it again.")
    return members


def members_of(source: Source, wanted: str | None = None, encoding: str | None = None) -> list[Source]:
    """Those with the wanted name, or else all but hidden sheets."""
    members = all_members(source)
    if encoding is not None:
        members = [replace(each, encoding=each.encoding or encoding) for each in members]
    if wanted is None:
        shown = [each for each in members if not each.is_hidden] or members
        if hidden := [each.name for each in members if each not in shown]:
            warn(
                f"{source.name}: passed over the hidden {listed(hidden)}."
                + advice("Read one with {}.", "member")
            )
        return shown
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
        sheets = spreadsheet.sheets_as_text(source.data, parts)
        return [Source(name, text, "utf-8", is_hidden=is_hidden) for name, text, is_hidden in sheets]
    if "workspace.json" in archive.namelist():
        raise InputError("This is a saved workspace. Open it with read_workspace.")
    entries = [
        entry
        for entry in archive.infolist()
        if not entry.is_dir() and not re.search(r"(^|/)(__MACOSX/|\.[^./]|Thumbs\.db$)", entry.filename)
    ]
    _check_count(len(entries))
    return _project_grids(
        with_sidecars([Source(entry.filename, member_bytes(archive, entry)) for entry in entries])
    )


def _project_grids(members: list[Source]) -> list[Source]:
    """Make one member of each folder that holds an SGeMS grid."""
    for head in [each for each in members if PurePosixPath(each.name).name == PROJECT_GRID]:
        folder = head.name.removesuffix(PROJECT_GRID)
        inside = {
            each.name.removeprefix(folder): each.data for each in members if each.name.startswith(folder)
        }
        members = [each for each in members if not each.name.startswith(folder)]
        members.append(Source(folder.rstrip("/") or head.name, head.data, beside=inside))
    return members


def _project_files(folder: Path) -> list[Path]:
    """The data in an SGeMS project's folder, or in that of one of its grids. Links are not followed."""
    heads = [*folder.glob(PROJECT_GRID), *folder.glob(f"*/{PROJECT_GRID}")]
    files = [each for head in heads for each in (head, *head.parent.glob("properties/*"))]
    if folder.suffix.lower() == ".prj":  # Version 2 has a binary file for each object.
        files += [each for each in folder.iterdir() if each.is_file() and _starts_with(each, sgems.MAGIC)]
    return sorted(
        each for each in files if each.is_file() and each.resolve().is_relative_to(folder.resolve())
    )


def _starts_with(file: Path, magic: bytes) -> bool:
    with file.open("rb") as stream:
        return stream.read(len(magic)) == magic


def _zip_of(folder: Path, files: Sequence[Path]) -> bytes:
    """A folder is read as the zip file that a page would be given."""
    _check_count(len(files))
    limits.check_bytes(sum(each.stat().st_size for each in files), "The folder has")
    with zipfile.ZipFile(stream := io.BytesIO(), "w") as archive:
        for each in files:
            archive.writestr(each.relative_to(folder).as_posix(), each.read_bytes())
    return stream.getvalue()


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
