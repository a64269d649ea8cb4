"""Which files belong to which: a raster's world file, a shapefile's table, a GRDECL property's grid.

One rule serves a folder on a disk, an archive, and the files that are dropped on a page.
"""

import os
import posixpath
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path, PurePosixPath
from typing import Protocol

from mpsengine.data.tables.name_words import words_of
from mpsengine.files.formats import grdecl_keywords
from mpsengine.files.sources import Source

RASTERS = (
    ".asc", ".bmp", ".gif", ".grd", ".gri", ".irap", ".jpeg", ".jpg", ".png", ".tif", ".tiff", ".zmap",
)  # fmt: skip
SHAPEFILE_PARTS = (".shx", ".dbf", ".prj", ".cpg")
DECKS = (".grdecl", ".inc", ".data", ".grid", ".prop")
GRID = "grid"  # The use of the GRDECL file that places a bare property.
START_BYTES = 200_000  # A GRDECL file states its size within these.


class Folder(Protocol):
    """The files around one, by their paths from its own folder."""

    names: list[str]

    def find(self, name: str) -> str | None:
        """Give a file's name as it is spelled here, or None if there is no such file."""

    def read(self, name: str, most_bytes: int = -1) -> bytes: ...


def sidecar_uses(name: str) -> dict[str, str]:
    """Give the names that a file's sidecars may have, each with its use."""
    ending = PurePosixPath(name).suffix.lower()
    stem = name[: -len(ending)]
    if ending == ".shp":
        return {stem + part: part for part in SHAPEFILE_PARTS}
    if ending not in RASTERS:
        return {}
    world_endings = ".wld", f"{ending}w", f".{ending[1]}{ending[-1]}w"  # For .tif: .wld, .tifw and .tfw.
    uses = {stem + world_ending: "world" for world_ending in world_endings}
    return uses | {f"{stem}.prj": "crs", f"{name}.aux.xml": "notes", f"{name}.msk": "mask"}


def has_sidecars(name: str) -> bool:
    """Whether a file of this name may have any."""
    return name.lower().endswith((".shp", *RASTERS, *DECKS))


def is_sidecar(source: Source) -> bool:
    """Whether a file is named as the sidecar of a raster or of a shapefile would be."""
    stem = "any"
    names = [name for ending in (".shp", *RASTERS) for name in sidecar_uses(stem + ending)]
    return source.name.lower().endswith(tuple(name.removeprefix(stem) for name in names))


def sidecars_of(source: Source, folder: Folder) -> dict[str, str]:
    """Give the names of the files that one needs, by their use."""
    name = PurePosixPath(source.name).name
    if source.ending not in DECKS:
        uses = sidecar_uses(name).items()
        return {use: spelled for wanted, use in uses if (spelled := folder.find(wanted))}
    needed = _included_files(source.data, folder)
    states_size = any(map(grdecl_keywords.states_size, [source.data, *map(folder.read, needed.values())]))
    if not states_size and (grid := _grid_file_for(name, folder)):
        needed |= {GRID: grid} | _included_files(folder.read(grid), folder)
    return needed


def with_sidecars(files: Sequence[Source]) -> list[Source | None]:
    """Give each file in memory the others that it needs. One that only serves others becomes None."""
    folders = {
        place: _FolderInMemory(files, place) for place in {posixpath.dirname(file.name) for file in files}
    }
    needs: dict[Source, dict[str, Source]] = {}
    for file in files:
        folder = folders[posixpath.dirname(file.name)]
        names = sidecars_of(file, folder) if has_sidecars(file.name) else {}
        needs[file] = {
            use: folder.files[name] for use, name in names.items() if folder.files[name] is not file
        }
    serving = {sidecar for file in files for use, sidecar in needs[file].items() if use != GRID}
    joined = {}
    for file in files:
        beside = {use: sidecar.data for use, sidecar in needs[file].items()}
        joined[file] = replace(file, beside={**file.beside, **beside}) if beside else file
    grids = {sidecars[GRID] for file, sidecars in needs.items() if GRID in sidecars and file not in serving}
    serving |= {grid for grid in grids if grdecl_keywords.is_bare_grid(joined[grid])}
    return [None if file in serving else joined[file] for file in files]


def files_beside(path: Path) -> list[Path]:
    """List the sidecars that a raster has on disk, in any letter case."""
    names = {name.casefold() for name in sidecar_uses(path.name)}
    if not names or not path.parent.is_dir():
        return []
    return [file for file in path.parent.iterdir() if file.name.casefold() in names]


class _FolderInMemory:
    def __init__(self, files: Sequence[Source], place: str) -> None:
        prefix = f"{place}/" if place else ""
        self.files = {file.name.removeprefix(prefix): file for file in files if file.name.startswith(prefix)}
        self.names = list(self.files)
        self._spellings = {name.casefold(): name for name in self.names}

    def find(self, name: str) -> str | None:
        # Files that are dropped on a page have lost their folders.
        return self._spellings.get(name.casefold()) or self._spellings.get(
            posixpath.basename(name).casefold()
        )

    def read(self, name: str, most_bytes: int = -1) -> bytes:
        data = self.files[name].data
        return data if most_bytes < 0 else data[:most_bytes]


def _included_files(deck: bytes, folder: Folder) -> dict[str, str]:
    """Find the files that a GRDECL file includes, and those that they include in turn."""
    included: dict[str, str] = {}
    waiting = grdecl_keywords.included_paths(deck)
    while waiting:
        path = waiting.pop()
        use = grdecl_keywords.use_of_included(path)
        portable_path = posixpath.normpath(path.replace("\\", "/"))  # It may have been written on Windows.
        if use not in included and (name := folder.find(portable_path)):
            included[use] = name
            waiting += grdecl_keywords.included_paths(folder.read(name))
    return included


def _grid_file_for(name: str, folder: Folder) -> str | None:
    """Find the grid of a bare GRDECL property: the only one there, or the one that is named most like it."""
    decks = [other for other in folder.names if other.lower().endswith(DECKS) and folder.find(other)]
    grids = [deck for deck in decks if grdecl_keywords.states_size(folder.read(deck, START_BYTES))]

    def likeness(grid: str) -> tuple[int, bool]:
        shared_start = os.path.commonprefix([name.casefold(), grid.casefold()])  # noqa: RUF071
        return len(shared_start), "grid" in words_of(PurePosixPath(grid).stem)

    best = max(map(likeness, grids), default=None)
    likeliest = [grid for grid in grids if likeness(grid) == best]
    return likeliest[0] if len(likeliest) == 1 else None
