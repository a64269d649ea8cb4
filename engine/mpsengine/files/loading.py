"""Takes a file from a disk into memory, with the files that belong to it."""

import io
import zipfile
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from mpsengine.files import limits
from mpsengine.files.formats import sgems
from mpsengine.files.formats.sgems_project import PROJECT_GRID
from mpsengine.files.sidecars import has_sidecars, sidecars_of
from mpsengine.files.sources import FilePath, Source


def load(path: FilePath | Source) -> Source:
    """Read a file and its sidecars into memory, or else an SGeMS project's folder."""
    if isinstance(path, Source):
        return path
    file = Path(path)
    if file.is_dir() and (project_files := _project_files(file)):
        return Source(file.resolve().name, _zip_folder(file, project_files), path=str(path))
    limits.check_bytes(file.stat().st_size, "The file has")
    with file.open("rb") as stream:
        # A pipe or a device states no size, and may never end.
        data = stream.read() if file.is_file() else stream.read(limits.MOST_BYTES + 1)
    limits.check_bytes(len(data), "The file has over")
    source = Source(file.name, data, path=str(path))
    if not has_sidecars(source.name):
        return source
    folder = _FolderOnDisk(file.resolve().parent)
    beside = {use: folder.read(name) for use, name in sidecars_of(source, folder).items()}
    limits.check_bytes(len(data) + sum(map(len, beside.values())), "With the files beside it, it has")
    return replace(source, beside=beside)


class _FolderOnDisk:
    """The files beside one that is being read. Nothing outside their folder is ever opened."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self.names = [file.name for file in folder.iterdir()]

    def find(self, name: str) -> str | None:
        path = Path()
        for part in Path(name.replace("\0", "")).parts:
            path /= self._spelling_in(path, part)
            if not (self._folder / path).resolve().is_relative_to(self._folder):
                return None
        return path.as_posix() if (self._folder / path).is_file() else None

    def _spelling_in(self, subfolder: Path, name: str) -> str:
        """A name that was written on Windows may differ from the file's in letter case."""
        folder = self._folder / subfolder
        if not folder.is_dir() or (folder / name).exists():
            return name
        return next((file.name for file in folder.iterdir() if file.name.casefold() == name.casefold()), name)

    def read(self, name: str, most_bytes: int = -1) -> bytes:
        file = self._folder / name
        if most_bytes < 0:
            limits.check_bytes(file.stat().st_size, f"{name}, beside it, has")
        with file.open("rb") as stream:
            return stream.read(most_bytes)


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
    limits.check_members(len(files))
    limits.check_bytes(sum(file.stat().st_size for file in files), "The folder has")
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w") as archive:
        for file in files:
            archive.writestr(file.relative_to(folder).as_posix(), file.read_bytes())
    return stream.getvalue()
