"""What can be written under a name. It is checked before a run, so that none is lost in its writer."""

import mimetypes
import os
from collections.abc import Sequence
from pathlib import Path

from mpsengine.core.errors import InputError
from mpsengine.data.grid import Grid, distinct_values
from mpsengine.data.space.geometry import Geometry, size_text
from mpsengine.data.tables.cells import number_text
from mpsengine.files import limits
from mpsengine.files.formats import netcdf
from mpsengine.files.formats.tiff import MOST_PAGES
from mpsengine.files.formats.unread import UNREAD
from mpsengine.files.grids import sidecars
from mpsengine.files.text import IN_USE, FilePath, naming
from mpsengine.storage.ensemble_store import store_around

GRID_ENDINGS = (".asc", ".csv", ".grdecl", ".nc", ".npy", ".tif", ".tiff", ".vti", ".vtk")
SAMPLE_ENDINGS = (".csv", ".vtk")
TIFF_ENDINGS = (".tif", ".tiff")
# GSLIB text under one of these names would mislead every program that opens it.
OTHER_FORMATS = """
    .7z .accdb .arrow .bin .bz2 .cdf .db .dem .egrid .feather .gdb .geojson .gml .gpkg .grb .grd .grib
    .gtiff .gz .h5 .hdf .hdf4 .hdf5 .img .inc .init .irap .jp2 .kml .kmz .las .laz .mat .mdb .mpsviz .msk
    .nc4 .netcdf .nii .npz .nrrd .obj .ods .parquet .pgw .ply .prj .pvd .rar .raw .rds .roff .sav .sqlite
    .stl .tfw .tgz .toml .ts .vrt .vtp .vtr .vts .vtu .webp .wld .xlsm .xlsx .xyz .xz .yaml .yml .zarr
    .zmap .zst
"""
FOREIGN_ENDINGS = frozenset(OTHER_FORMATS.split()).union(
    GRID_ENDINGS, *(unread.endings.split() for unread in UNREAD)
)
LONGEST_NUMBER = 24  # Characters, as in -1.2345678901234567e-100.
USUAL_NUMBER = 20  # The most that a simulated measure takes on average: 17 digits, a sign, a point and a 0.
USE_A_STORE = "Ask for fewer, or write a .zarr folder, which has no such limit."


def ending_of(path: FilePath, written: Sequence[str]) -> str:
    """Give one of the endings that are `written`, or another that stands for no format and so gets GSLIB."""
    ending = Path(path).suffix.lower()
    # Python's own table, and not the system's, so that every machine refuses the same names.
    is_standard = ending != ".txt" and ending in mimetypes.MimeTypes().types_map[True]
    if ending not in written and (is_standard or ending in FOREIGN_ENDINGS):
        raise InputError(
            f"Cannot write this as a {ending} file. Use {', '.join(written)}, or .gslib for GSLIB text."
        )
    return ending


def fits_esri(geometry: Geometry, count: int) -> bool:
    return count == geometry.size[2] == 1 and not geometry.azimuth


def check_fits(ending: str, geometry: Geometry, count: int, first_row: str | None = None) -> None:
    """Refuse grids that the format has no room for, or that our own reader would refuse."""
    if ending == ".asc" and not fits_esri(geometry, count):
        raise InputError(
            "An Esri .asc file holds one unturned map of one layer. Write .tif for a GIS, or else .gslib."
        )
    if count > limits.MOST_GRIDS or count * geometry.nodes > limits.MOST_VALUES:
        raise InputError(
            f"{count:,} grids of {size_text(geometry.size)} nodes could not be read back, since a file "
            f"holds at most {limits.MOST_GRIDS:,} grids and {limits.MOST_VALUES:,} values. {USE_A_STORE}"
        )
    layers, most_layers = count * geometry.size[2], MOST_PAGES if first_row == "south" else limits.MOST_GRIDS
    if ending in TIFF_ENDINGS and layers > most_layers:
        raise InputError(f"That makes {layers:,} layers, over a TIFF's limit of {most_layers:,}. Use NetCDF.")


def check_file_size(size: float) -> None:
    if size > limits.MOST_BYTES:
        raise InputError(
            f"It would take {size / 1e9:,.1f} GB and could not be read back, since a file holds at most "
            f"{limits.MOST_BYTES / 1e9:g} GB. {USE_A_STORE}"
        )


def check_room_for(
    path: FilePath, geometry: Geometry, count: int, like: Grid | None, first_row: str | None = None
) -> None:
    """For grids that are yet to be made. They will hold the values of `like`, or with None any numbers."""
    with naming(path):
        ending = ending_of(path, GRID_ENDINGS)
        check_fits(ending, geometry, count, first_row)
        size = _forecast_size(ending, geometry, count, like)
        check_file_size(size)
        if not Path(path).exists() or Path(path).is_file():  # A pipe needs no room.
            limits.check_disk(path, size)
        stale_sidecars(Path(path), sidecars.prj_text(geometry.crs) if geometry.crs else None)


def _forecast_size(ending: str, geometry: Geometry, count: int, like: Grid | None) -> int:
    """In bytes, with no credit for compression."""
    is_coded = like is not None and like.categorical
    binary = 4 if is_coded else 8
    binary_sizes = {".nc": 16, ".npy": 8, ".tif": binary, ".tiff": binary, ".vti": binary, ".vtk": binary}
    if ending in binary_sizes:
        return binary_sizes[ending] * count * geometry.nodes
    width = USUAL_NUMBER
    if like is not None:
        values = distinct_values(like)
        width = max(len(number_text(value)) for value in values[:: len(values) // 1000 + 1])
    placing = 0
    if ending == ".csv":
        labels = [] if like is None else [len(label.encode()) + 1 for label in like.labels.values()]
        width, placing = width + max(labels, default=0), 3 * LONGEST_NUMBER
    return ((width + 1) * count + placing) * geometry.nodes


def stale_sidecars(path: Path, system: str | None) -> list[Path]:
    """List the sidecars that must go with a file that is replaced. Refuse if another raster needs them.

    `system` is the text of the .prj that the new file would have.
    """
    if path.suffix.lower() != ".asc":
        return []
    stale = []
    for sidecar in sidecars.files_beside(path):
        ending = sidecar.suffix.lower()
        if ending == ".prj" and system is not None and sidecar.read_bytes().strip() == system.encode():
            continue
        if ending == ".prj":
            owners = [
                entry
                for entry in path.parent.iterdir()
                if entry.stem.casefold() == path.stem.casefold()
                and entry.suffix.lower() in (*sidecars.RASTERS, ".shp")
            ]
            if [owner.name for owner in owners] != [path.name] and (owners or system is None):
                raise InputError(
                    f"{sidecar.name} belongs to another file, and states another reference system than this "
                    "grid's. Choose another name."
                )
        if ending in (".prj", ".xml"):
            stale.append(sidecar)
    return stale


def check_grid_path(path: FilePath) -> None:
    """Refuse now a name that `write_grid` would refuse later."""
    with naming(path):
        if ending_of(path, GRID_ENDINGS) == ".nc":
            netcdf.library("xarray")
    check_writable(path)


def check_outside_stores(path: FilePath) -> None:
    if (store := store_around(path)) is not None:
        raise InputError(f"It lies in {store.name}, which it could damage. Choose another folder.")


def check_writable(path: FilePath) -> None:
    with naming(path):
        target = Path(path).resolve()
        check_outside_stores(target)
        if target.is_dir():
            raise InputError("This is a folder. Name a file in it.")
        if not os.access(target if target.exists() and not target.is_file() else target.parent, os.W_OK):
            raise InputError("Its folder is missing or read-only. Choose another.")
        # Only Windows refuses to replace a read-only file.
        if target.is_file() and (os.name == "nt" or os.access(target, os.W_OK)):
            try:
                target.open("r+b").close()
            except PermissionError:
                raise InputError(f"{IN_USE} Close it there, or choose another name.") from None
