"""What can be written under a name. It is checked before a run, so that none is lost in its writer."""

import mimetypes
import os
from collections.abc import Iterable, Sequence
from pathlib import Path

from mpsengine.core.errors import InputError
from mpsengine.core.extras import import_extra
from mpsengine.data.grid import Grid, distinct_values
from mpsengine.data.space.geometry import Geometry, size_text
from mpsengine.data.tables.cells import number_text
from mpsengine.files import limits, sidecars
from mpsengine.files.formats.tiff import MOST_PAGES
from mpsengine.files.formats.unread import UNREAD
from mpsengine.files.grids import placing_files
from mpsengine.files.sources import FilePath, naming
from mpsengine.files.streams import IN_USE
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
    """Whether so many grids fit in one Esri .asc file, which holds one unturned map of one layer."""
    return count == 1 and geometry.size[2] == 1 and not geometry.azimuth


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
    layers = count * geometry.size[2]
    most_layers = MOST_PAGES if first_row == "south" else limits.MOST_GRIDS  # As pages, or as bands.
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
    """Refuse now to make grids that could not be written.

    They will hold the values of `like`, or with None any numbers.
    """
    with naming(path):
        ending = ending_of(path, GRID_ENDINGS)
        check_fits(ending, geometry, count, first_row)
        size = _forecast_size(ending, geometry, count, like)
        check_file_size(size)
        if not Path(path).exists() or Path(path).is_file():  # A pipe needs no room.
            limits.check_disk(path, size)
        prj_text = placing_files.prj_text(geometry.crs) if geometry.crs else None
        stale_sidecars(Path(path), prj_text)  # Only for its refusal.


def _forecast_size(ending: str, geometry: Geometry, count: int, like: Grid | None) -> int:
    """Estimate a file's size in bytes, with no credit for compression."""
    value_count = count * geometry.nodes
    if ending == ".nc":
        return 16 * value_count
    if ending == ".npy":
        return 8 * value_count
    if ending in (*TIFF_ENDINGS, ".vti", ".vtk"):
        fits_single_precision = like is not None and like.categorical
        return (4 if fits_single_precision else 8) * value_count
    width = USUAL_NUMBER
    if like is not None:
        values = distinct_values(like)
        width = max(len(number_text(value)) for value in values[:: len(values) // 1000 + 1])
    if ending != ".csv":
        return (width + 1) * value_count
    if like is not None:  # A column of labels follows that of the codes.
        width += max((len(label.encode()) + 1 for label in like.labels.values()), default=0)
    coordinates_width = 3 * LONGEST_NUMBER
    return (width + 1) * value_count + coordinates_width * geometry.nodes


def stale_sidecars(path: Path, prj_text: str | None) -> list[Path]:
    """List the sidecars that must go with a file that is replaced. Refuse if another raster needs them.

    `prj_text` is that of the .prj that the new file would have.
    """
    if path.suffix.lower() != ".asc":
        return []
    stale = []
    for sidecar in sidecars.files_beside(path):
        ending = sidecar.suffix.lower()
        if ending == ".xml":
            stale.append(sidecar)
        elif ending == ".prj":
            is_still_true = prj_text is not None and sidecar.read_bytes().strip() == prj_text.encode()
            if not is_still_true:
                _check_prj_is_free(sidecar, path, has_new_prj=prj_text is not None)
                stale.append(sidecar)
    return stale


def _check_prj_is_free(prj: Path, path: Path, has_new_prj: bool) -> None:
    """Refuse to replace a .prj file unless it is that of `path` alone, or is nobody's and gets a new text."""
    owners = [
        file.name
        for file in path.parent.iterdir()
        if file.stem.casefold() == path.stem.casefold() and file.suffix.lower() in (*sidecars.RASTERS, ".shp")
    ]
    is_free = owners == [path.name] or (not owners and has_new_prj)
    if not is_free:
        raise InputError(
            f"{prj.name} belongs to another file, and states another reference system than this "
            "grid's. Choose another name."
        )


def check_grid_path(path: FilePath) -> None:
    """Refuse now a name that `write_grid` would refuse later."""
    with naming(path):
        if ending_of(path, GRID_ENDINGS) == ".nc":
            import_extra("xarray", "xarray", "NetCDF")
    check_writable(path)


def check_outside_stores(path: FilePath) -> None:
    store = store_around(path)
    if store is not None:
        raise InputError(f"It lies in {store.name}, which it could damage. Choose another folder.")


def check_writable(path: FilePath) -> None:
    with naming(path):
        target = Path(path).resolve()
        check_outside_stores(target)
        if target.is_dir():
            raise InputError("This is a folder. Name a file in it.")
        is_device = target.exists() and not target.is_file()
        if not os.access(target if is_device else target.parent, os.W_OK):
            raise InputError("Its folder is missing or read-only. Choose another.")
        # Only Windows refuses to replace a read-only file.
        if target.is_file() and (os.name == "nt" or os.access(target, os.W_OK)):
            try:
                target.open("r+b").close()
            except PermissionError:
                raise InputError(f"{IN_USE} Close it there, or choose another name.") from None


def check_outputs(
    inputs: Iterable[str | None],
    outputs: Iterable[str | None],
    *,
    as_text: bool = False,
) -> None:
    """Refuse an output that cannot be written, or that would spoil an input or another output.

    They are grids, unless they are written `as_text` under any name.
    Call it before the run, so that no long one is lost to a slip in a name.
    """
    check = check_writable if as_text else check_grid_path
    taken = [Path(path).resolve() for path in inputs if path]
    input_of_sidecar = {sidecar.resolve(): path for path in taken for sidecar in sidecars.files_beside(path)}
    for path in outputs:
        if path is None:
            continue
        check(path)
        target = Path(path).resolve()
        if any(_is_same_file(target, other) for other in taken):
            raise InputError(f"{path} is named twice, and would be overwritten. Choose another output.")
        if target in input_of_sidecar:
            raise InputError(
                f"{path} belongs to the input {input_of_sidecar[target].name}. Choose another output."
            )
        for folder in target.parents:
            if folder in taken:
                raise InputError(f"{path} lies in the input {folder.name}. Choose another folder.")
        taken.append(target)


def _is_same_file(first: Path, second: Path) -> bool:
    """Whether two paths are one file, also through a hard link or in another case."""
    return first == second or (first.exists() and second.exists() and first.samefile(second))
