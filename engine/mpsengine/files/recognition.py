"""Tells a file's format by its content, and hands it to the right reader."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from mpsengine.core.errors import InputError, warn
from mpsengine.core.messages import advice, named
from mpsengine.data.space.geometry import Geometry
from mpsengine.data.tables.as_samples import is_position
from mpsengine.data.tables.cells import Table
from mpsengine.data.tables.column_names import is_generic, names_coordinates
from mpsengine.files.formats import (
    geone,
    grdecl,
    gslib,
    matlab,
    netcdf,
    npy,
    pictures,
    rasters,
    raw,
    sgems,
    sgems_project,
    text_rasters,
    tiff,
    unread,
    vti,
    vtk,
)
from mpsengine.files.grids import sidecars
from mpsengine.files.grids.contents import FileContents, FileVariable, ReadOptions
from mpsengine.files.grids.marked_names import named_variable, split_labels
from mpsengine.files.sources import Source
from mpsengine.files.tables import blocks, delimited, las
from mpsengine.files.tables.lattice import aligned_lattice
from mpsengine.files.tables.sparseness import LEAST_FILLED
from mpsengine.files.text import NotData

SIGNATURES: dict[str, bytes | tuple[bytes, ...]] = {
    "SGeMS binary": sgems.MAGIC,
    "VTK": vtk.MAGIC,
    "TIFF": tiff.MAGIC,
    "NumPy": npy.MAGIC,
    "NetCDF": netcdf.MAGIC,
    "MATLAB": matlab.MAGIC,
    "Surfer binary": tuple(rasters.SURFER_DRIVERS),
}
BY_BYTES: dict[str, Callable[[bytes], bool]] = {
    "picture": pictures.is_picture,
    "VTK image": vti.is_xml_vtk,
    "SGeMS project": sgems_project.is_project_grid,
}
# In this order, since a GSLIB title may be anything.
BY_TEXT: dict[str, Callable[[str], bool]] = {
    "VTK": vtk.is_vtk,
    "Esri ASCII": text_rasters.is_esri,
    "Surfer": text_rasters.is_surfer,
    "LAS": las.is_las,
    "geone": geone.is_geone,
    "GRDECL": grdecl.is_grdecl,
    "GSLIB": gslib.is_gslib,
}
POINT_WIDTHS = (3, 4)  # The columns of points that have no names: x, y, perhaps z, and a value.
HOLDS_GRID = "The file holds a grid, not points." + advice("Read it {}.", "role", "a grid", "as a grid")


def format_of(source: Source) -> str:
    """Name a file's format, as a key of `READERS` or as "picture". Any other text is a "table"."""
    data = source.data
    for name, magic in SIGNATURES.items():
        if data.startswith(magic):
            return tiff.format_of_tiff(data) if name == "TIFF" else name
    for name, fits_bytes in BY_BYTES.items():
        if fits_bytes(data):
            return name
    unread.refuse_by_content(data)
    if raw.is_raw(source):
        return "raw"
    if _is_binary(data):
        unread.refuse_by_name(source)
    for name, fits_text in BY_TEXT.items():
        if fits_text(source.text):
            return name
    return "table"


def contents_of(source: Source, options: ReadOptions) -> FileContents:
    """Read a file of any format as a grid's variables."""
    try:
        file_format = "raw" if options.dtype is not None else format_of(source)
    except NotData as refusal:
        with suppress(InputError):  # Bytes that just fill a given size are a raw volume, whatever their name.
            if options.size is not None and _is_binary(source.data):
                return raw.read(source, options)
        raise refusal from None
    sidecars.warn_of_unread(source.name, source.beside)
    if file_format == "picture" or (file_format == "TIFF" and options.classes is not None):
        return pictures.read(source, options)
    if file_format != "GeoTIFF" and (options.classes is not None or options.smooth):
        raise InputError(
            named("classes")
            + " and "
            + named("smooth")
            + " are for pictures."
            + advice("For other grids, use {}.", "cuts", python="cut_classes")
        )
    return READERS[file_format](source, options)


def table_of(source: Source, wanted: Sequence[str | int] = ()) -> Table:
    """Read a file of any format as a table.

    `wanted` are columns that the user gave. If they are positions, the table needs no names.
    """
    file_format = format_of(source)
    by_position = bool(wanted) and all(map(is_position, wanted))
    if file_format == "SGeMS binary" and isinstance(table := sgems.read(source.data), Table):
        return table
    if file_format == "VTK" and b"POLYDATA" in source.data[:400]:
        raise InputError("Points are written to VTK, but not read from it. Use CSV or GSLIB.")
    if file_format == "LAS":
        return las.table_of(source.text)
    if file_format == "GSLIB":
        parsed = gslib.parse(source.text)
        if parsed.geometries and not wanted and not names_coordinates(parsed.names):
            raise InputError(HOLDS_GRID)
        return _gslib_table(parsed)
    if file_format == "table":
        return _delimited_table(source, wanted, by_position)
    if file_format == "NumPy":
        return _array_table(npy.read_array(source.data), by_position)
    if file_format == "MATLAB":
        first_array = next(iter(matlab.read_arrays(source.data).values()))
        return _array_table(first_array, by_position)
    raise InputError(HOLDS_GRID)


def with_coordinate_names(table: Table) -> Table | None:
    """Name the first columns x, y and perhaps z, if they have no names and their rows fill a grid."""
    width = len(table.names)
    if not all(map(is_generic, table.names)) or len(table) <= width:
        return None
    for axis_count in 2, 3:
        if width <= axis_count:  # No column would be left for a variable.
            continue
        if axis_count == 2 and width > 3 and _is_constant(table.numbers(2)):  # That is the z of a map.
            continue
        if _fill_a_grid(np.column_stack([table.numbers(column) for column in range(axis_count)])):
            warn(
                f"The columns have no names. The first {axis_count} fill a grid, so they were taken as its "
                "places."
            )
            return replace(table, names=[*"xyz"[:axis_count], *table.names[axis_count:]])
    return None


def _fill_a_grid(points: np.ndarray) -> bool:
    """Whether points fill much of a map or a volume, with no two at one node."""
    points = points[~np.isnan(points).any(axis=1)]
    lattice = aligned_lattice(points) if len(points) else None
    if lattice is None or sum(count > 1 for count in lattice.geometry.size) < 2:
        return False
    return len(np.unique(lattice.nodes)) == len(points) >= LEAST_FILLED * lattice.geometry.nodes


def _is_binary(data: bytes) -> bool:
    return b"\0" in data[:4096]


def _is_constant(values: np.ndarray) -> bool:
    return len(np.unique(values[~np.isnan(values)])) == 1


def _unnamed_table(matrix: np.ndarray) -> Table:
    return Table([f"column {column}" for column in range(matrix.shape[1])], list(matrix.T))


def _array_table(array: np.ndarray, by_position: bool) -> Table:
    if array.ndim != 2 or not array.size or not (by_position or array.shape[1] in POINT_WIDTHS):
        raise InputError(HOLDS_GRID + " If its rows are points, give their columns by position.")
    return _unnamed_table(array)


def _delimited_table(source: Source, wanted: Sequence[str | int], by_position: bool) -> Table:
    try:
        return delimited.parse(source.text, [str(column) for column in wanted if not is_position(column)])
    except NotData:  # It has no line of names.
        unread.refuse_by_name(source)
        if not by_position and not delimited.is_bare(source.text, POINT_WIDTHS):
            raise
    return _unnamed_table(delimited.parse_matrix(source.text))


def _gslib_table(parsed: gslib.GslibTable) -> Table:
    if not parsed.geometries and parsed.stated_rows and len(parsed.values) < parsed.stated_rows:
        raise InputError(
            f"The title says {parsed.stated_rows} points but the file has {len(parsed.values)}. "
            "It looks truncated: export it again, or correct the title."
        )
    names, labels = zip(*map(split_labels, parsed.names), strict=True)
    return Table(list(names), list(parsed.values.T), labels=dict(enumerate(labels)))


def _read_gslib(source: Source, options: ReadOptions) -> FileContents:
    parsed = gslib.parse(source.text)
    is_petrel = source.text[:6].upper() == "PETREL"
    if not parsed.geometries and (options.size is None or is_petrel):  # Its columns may place its rows.
        table = _gslib_table(parsed)
        placed_table = table if blocks.names_blocks(table.names) else with_coordinate_names(table)
        if placed_table:
            return blocks.read_block_model(placed_table, options, k_down=is_petrel)
    variables = [
        named_variable(name, values) for name, values in zip(parsed.names, parsed.values.T, strict=True)
    ]
    return FileContents(variables, gslib.grid_geometry(parsed, options.size))


def _read_delimited(source: Source, options: ReadOptions) -> FileContents:
    """Read a table that has a row for each node, or else a matrix that is itself a map."""
    if delimited.names_places(source.text):
        return blocks.read_block_model(delimited.parse(source.text), options)
    try:
        matrix = delimited.parse_matrix(source.text)
    except NotData:
        unread.refuse_by_name(source)
        raise
    rows, columns = matrix.shape
    is_tall = rows > 4 * columns
    if is_tall and (options.size is None or Geometry(options.size).nodes != matrix.size):
        if table := with_coordinate_names(_unnamed_table(matrix)):
            return blocks.read_block_model(table, options)
        if options.size is None:
            _refuse_rows_of_points(matrix)
    if options.first_row is None:
        warn(
            "Took the first row of the matrix as the north."
            + advice("If it is the south, {give} {}.", "first_row", "south")
        )
    return FileContents([FileVariable("value", matrix)], Geometry((columns, rows)), north_first=True)


def _refuse_rows_of_points(matrix: np.ndarray) -> None:
    """Refuse a tall matrix that looks like a list of points or blocks, and not like a map."""
    rows, columns = matrix.shape
    if_a_grid = advice("If it is a grid, {give} {}.", "size", (columns, rows, 1))
    if columns <= max(POINT_WIDTHS):
        raise InputError(
            f"Its {rows:,} rows of {columns} numbers look like points."
            + advice("Read it {}.", "role", "samples", "as samples")
            + if_a_grid
        )
    if (matrix[:-1, 0] + 1 == matrix[1:, 0]).all():
        raise InputError(
            f"Its {rows:,} rows are numbered, so it looks like a table of blocks or points. Start it "
            "with a line of names, such as id x y z grade." + if_a_grid
        )


def _read_sgems(source: Source, options: ReadOptions) -> FileContents:
    contents = sgems.read(source.data, options.window)
    if isinstance(contents, Table):
        raise InputError(blocks.HOLDS_POINTS)
    return contents


def _read_surfer_binary(source: Source, options: ReadOptions) -> FileContents:
    return rasters.read(source, rasters.SURFER_DRIVERS[source.data[:4]], options)


def _read_vtk(source: Source, options: ReadOptions) -> FileContents:
    is_binary = b"BINARY" in source.data[:400].upper().split()
    return vtk.read(source.data if is_binary else source.text.encode(), options.window)


def _refuse_well_log(source: Source, options: ReadOptions) -> FileContents:
    raise InputError(blocks.HOLDS_POINTS)


READERS: dict[str, Callable[[Source, ReadOptions], FileContents]] = {
    "Esri ASCII": text_rasters.read_esri,
    "geone": lambda source, options: geone.read(source.text, options.window),
    "GeoTIFF": tiff.read,
    "GRDECL": lambda source, options: grdecl.read(source.text, options),
    "GSLIB": _read_gslib,
    "LAS": _refuse_well_log,
    "MATLAB": lambda source, options: matlab.read(source.data, options),
    "NetCDF": lambda source, options: netcdf.read(source.data, options),
    "NumPy": lambda source, options: npy.read(source.data, options),
    "raw": raw.read,
    "SGeMS binary": _read_sgems,
    "SGeMS project": sgems_project.read,
    "Surfer": text_rasters.read_surfer,
    "Surfer binary": _read_surfer_binary,
    "table": _read_delimited,
    "TIFF": tiff.read,
    "VTK": _read_vtk,
    "VTK image": lambda source, options: vti.read(source.data, options.window),
}
