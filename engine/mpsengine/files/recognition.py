"""Tells a file's format by its content, and hands it to the right reader."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import NamedTuple

from mpsengine.core.errors import InputError
from mpsengine.core.messages import advice, named
from mpsengine.data.tables.as_samples import is_position
from mpsengine.data.tables.cells import Table
from mpsengine.data.tables.column_names import names_coordinates
from mpsengine.files.formats import (
    geone,
    grdecl,
    gslib,
    gslib_columns,
    irap,
    las,
    matlab,
    netcdf,
    npy,
    pictures,
    plain_text,
    rasters,
    raw,
    rms_well,
    sgems,
    sgems_project,
    text_rasters,
    tiff,
    unread,
    vectors,
    vti,
    vtk,
    zmap,
)
from mpsengine.files.grids import placing_files
from mpsengine.files.grids.contents import HOLDS_GRID, HOLDS_POINTS, FileContents, ReadOptions
from mpsengine.files.sources import NotData, Source, parsed_once
from mpsengine.files.tables.unnamed import POINT_WIDTHS, is_unnamed


def _refuse_as_grid(source: Source, options: ReadOptions) -> FileContents:
    raise InputError(HOLDS_POINTS)


class Format(NamedTuple):
    """A format that is read: how to tell it, and its readers. One that never holds points has no `table`."""

    name: str
    fits: Callable[[Source], bool]
    grids: Callable[[Source, ReadOptions], FileContents] = _refuse_as_grid
    table: Callable[[Source], Table] | None = None
    has_places: Callable[[Source], bool] = lambda source: True  # whether this file's rows may be points


def _starts_with(*magic: bytes) -> Callable[[Source], bool]:
    return lambda source: source.data.startswith(magic)


def _is_tiff(kind: str) -> Callable[[Source], bool]:
    return lambda source: source.data.startswith(tiff.MAGIC) and tiff.kind_of(source) == kind


def _never(source: Source) -> bool:
    return False


PICTURE = Format(
    "picture", lambda source: pictures.is_picture(source) or _is_tiff("picture")(source), pictures.read
)
RAW = Format("raw", raw.is_raw, raw.read)
GSLIB = Format(
    "GSLIB",
    lambda source: gslib.is_gslib(source.text),
    gslib_columns.read,
    gslib_columns.table_of,
    gslib_columns.has_places,
)
PLAIN_TEXT = Format("table", lambda source: True, plain_text.read, plain_text.table_of)
BINARY_FORMATS = (
    Format("SGeMS binary", _starts_with(sgems.MAGIC), sgems.read, sgems.table_of, sgems.holds_points),
    Format("VTK", _starts_with(vtk.MAGIC), vtk.read),
    Format("GeoTIFF", _is_tiff("GeoTIFF"), tiff.read),
    Format("TIFF", _is_tiff("TIFF"), tiff.read),
    Format("NumPy", _starts_with(npy.MAGIC), npy.read, npy.table_of, _never),
    Format("NetCDF", _starts_with(*netcdf.MAGIC), netcdf.read),
    Format("MATLAB", _starts_with(matlab.MAGIC), matlab.read, matlab.table_of, _never),
    Format("Surfer binary", _starts_with(*rasters.SURFER_DRIVERS), rasters.read_surfer),
    Format("Irap binary", _starts_with(irap.BINARY_MAGIC), irap.read),
    Format("shapefile", _starts_with(vectors.SHAPEFILE_MAGIC), table=vectors.table_of_shapefile),
    Format("GeoPackage", vectors.is_geopackage, table=vectors.table_of_geopackage),
    PICTURE,
    Format("VTK image", vti.is_xml_vtk, vti.read),
    Format("SGeMS project", sgems_project.is_project_grid, sgems_project.read),
)
# In this order, since a GSLIB title may be anything.
TEXT_FORMATS = (
    Format("VTK", vtk.is_vtk, vtk.read),
    Format("Esri ASCII", text_rasters.is_esri, text_rasters.read_esri),
    Format("Surfer", text_rasters.is_surfer, text_rasters.read_surfer),
    Format("Irap", irap.is_irap_text, irap.read),
    Format("ZMAP", zmap.is_zmap, zmap.read, zmap.table_of, zmap.holds_points),
    Format("GeoJSON", vectors.is_geojson, table=vectors.table_of_geojson),
    Format("LAS", las.is_las, table=las.table_of),
    Format("RMS well", rms_well.is_rms_well, table=rms_well.table_of),
    Format("geone", geone.is_geone, geone.read),
    Format("GRDECL", grdecl.is_grdecl, grdecl.read),
    GSLIB,
    PLAIN_TEXT,
)


@parsed_once
def format_of(source: Source) -> Format:
    for file_format in BINARY_FORMATS:
        if file_format.fits(source):
            return file_format
    unread.refuse_by_content(source.data)
    if RAW.fits(source):
        return RAW
    if _is_binary(source):
        unread.refuse_by_name(source)
    return next(file_format for file_format in TEXT_FORMATS if file_format.fits(source))


def contents_of(source: Source, options: ReadOptions) -> FileContents:
    """Read a file of any format as a grid's variables."""
    try:
        file_format = RAW if options.dtype is not None else format_of(source)
    except NotData as refusal:
        with suppress(InputError):  # Bytes that just fill a given size are a raw volume, whatever their name.
            if options.size is not None and _is_binary(source):
                return raw.read(source, options)
        raise refusal from None
    placing_files.warn_of_unread(source.name, source.beside)
    if file_format.name == "TIFF" and options.classes is not None:
        file_format = PICTURE
    if file_format.name not in ("picture", "GeoTIFF") and (options.classes is not None or options.smooth):
        for_others = advice("For other grids, use {}.", "cuts", python="cut_classes")
        raise InputError(named("classes") + " and " + named("smooth") + " are for pictures." + for_others)
    return file_format.grids(source, options)


def table_of(source: Source, wanted: Sequence[str | int] = ()) -> Table:
    """Read a file of any format as a table.

    `wanted` are columns that the user gave. If they are positions, the table needs no names.
    """
    file_format = format_of(source)
    if file_format.name == "VTK" and b"POLYDATA" in source.data[:400]:
        raise InputError("Points are written to VTK, but not read from it. Use CSV or GSLIB.")
    wanted_names = tuple(str(column) for column in wanted if not is_position(column))
    if file_format is PLAIN_TEXT and wanted_names:
        return plain_text.table_of(source, wanted_names)
    table = _whole_table(source)
    if table is None:
        raise InputError(HOLDS_GRID)
    if wanted or names_coordinates(table.names):
        return table
    if file_format is GSLIB:
        if gslib_columns.columns_of(source).geometries:
            raise InputError(HOLDS_GRID)
    elif is_unnamed(table) and len(table.names) > max(POINT_WIDTHS):
        raise InputError(HOLDS_GRID + " If its rows are points, give their columns by position.")
    return table


@parsed_once
def _whole_table(source: Source) -> Table | None:
    read = format_of(source).table
    return None if read is None else read(source)


def _is_binary(source: Source) -> bool:
    return b"\0" in source.data[:4096]
