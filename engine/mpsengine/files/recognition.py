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
from mpsengine.files.grids.layers import FileVariable, Layers, Options, named_variable, without_labels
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
    "Surfer binary": tuple(rasters.SURFER),
}
BY_BYTES: dict[str, Callable[[bytes], bool]] = {
    "picture": pictures.is_picture,
    "VTK image": vti.is_xml_vtk,
    "SGeMS project": sgems_project.is_project_grid,
}
# In this order, since a GSLIB title may be anything.
BY_TEXT: dict[str, Callable[[str], bool]] = {
    "VTK": lambda text: text[: len(vtk.MAGIC)].lower().split() == vtk.MAGIC.decode().lower().split(),
    "Esri ASCII": text_rasters.is_esri,
    "Surfer": text_rasters.is_surfer,
    "LAS": las.is_las,
    "geone": geone.is_geone,
    "GRDECL": grdecl.is_grdecl,
    "GSLIB": gslib.is_gslib,
    "table": lambda text: True,
}
HOLDS_GRID = "The file holds a grid, not points." + advice("Read it {}.", "role", "a grid", "as a grid")


def format_of(source: Source) -> str:
    data = source.data
    if found := next((name for name, magic in SIGNATURES.items() if data.startswith(magic)), None):
        return tiff.kind_of(data) if found == "TIFF" else found
    if found := next((name for name, fits in BY_BYTES.items() if fits(data)), None):
        return found
    unread.refuse_by_content(data)
    if raw.is_raw(source):
        return "raw"
    if b"\0" in data[:4096]:
        unread.refuse_by_name(source)
    return next(name for name, fits in BY_TEXT.items() if fits(source.text))


def layers_of(source: Source, options: Options) -> Layers:
    try:
        kind = "raw" if options.dtype is not None else format_of(source)
    except NotData as refusal:
        with suppress(InputError):  # Bytes that just fill a given size are a raw volume, whatever their name.
            if options.size is not None and b"\0" in source.data[:4096]:
                return raw.read(source, options)
        raise refusal from None
    sidecars.warn_of_unread(source)
    if kind == "picture" or (kind == "TIFF" and options.classes is not None):
        return pictures.read(source, options)
    if kind != "GeoTIFF" and (options.classes is not None or options.smooth):
        raise InputError(
            named("classes")
            + " and "
            + named("smooth")
            + " are for pictures."
            + advice("For other grids, use {}.", "cuts", python="cut_classes")
        )
    return READERS[kind](source, options)


def table_of(source: Source, wanted: Sequence[str | int] = ()) -> Table:
    """`wanted` are columns that the user gave. If they are positions, the table needs no names."""
    kind, by_position = format_of(source), bool(wanted) and all(map(is_position, wanted))
    if kind == "SGeMS binary" and isinstance(table := sgems.read(source.data), Table):
        return table
    if kind == "VTK" and b"POLYDATA" in source.data[:400]:
        raise InputError("Points are written to VTK, but not read from it. Use CSV or GSLIB.")
    if kind == "LAS":
        return las.table_of(source.text)
    if kind == "GSLIB":
        parsed = gslib.parse(source.text)
        if parsed.geometries and not wanted and not names_coordinates(parsed.names):
            raise InputError(HOLDS_GRID)
        return _gslib_table(parsed)
    if kind == "table":
        try:
            return delimited.parse(source.text, [str(each) for each in wanted if not is_position(each)])
        except NotData:
            unread.refuse_by_name(source)
            if not by_position and not delimited.is_bare(source.text, widths=(3, 4)):
                raise
        return _unnamed(delimited.parse_matrix(source.text))
    if kind not in ("NumPy", "MATLAB"):
        raise InputError(HOLDS_GRID)
    matrix = (
        npy.read_array(source.data)
        if kind == "NumPy"
        else next(iter(matlab.read_arrays(source.data).values()))
    )
    if matrix.ndim != 2 or not matrix.size or not (by_position or matrix.shape[1] in (3, 4)):
        raise InputError(HOLDS_GRID + " If its rows are points, give their columns by position.")
    return _unnamed(matrix)


def placed_columns(table: Table) -> Table | None:
    """Name the first columns x, y and perhaps z, if they have no names and their rows fill a grid."""
    if not all(map(is_generic, table.names)) or len(table) <= len(table.names):
        return None
    for count in 2, 3:
        if len(table.names) <= count or (count == 2 < len(table.names) - 1 and _is_level(table.numbers(2))):
            continue
        points = np.column_stack([table.numbers(at) for at in range(count)])
        points = points[~np.isnan(points).any(axis=1)]
        found = aligned_lattice(points) if len(points) else None
        if (
            found is not None
            and sum(side > 1 for side in found.geometry.size) > 1
            and len(np.unique(found.nodes)) == len(points) >= LEAST_FILLED * found.geometry.nodes
        ):
            warn(
                f"The columns have no names. The first {count} fill a grid, so they were taken as its places."
            )
            return replace(table, names=[*"xyz"[:count], *table.names[count:]])
    return None


def _is_level(values: np.ndarray) -> bool:
    return len(np.unique(values[~np.isnan(values)])) == 1


def _unnamed(matrix: np.ndarray) -> Table:
    return Table([f"column {at}" for at in range(matrix.shape[1])], list(matrix.T))


def _gslib_table(parsed: gslib.GslibTable) -> Table:
    if not parsed.geometries and parsed.stated_rows and len(parsed.values) < parsed.stated_rows:
        raise InputError(
            f"The title says {parsed.stated_rows} points but the file has {len(parsed.values)}. "
            "It looks truncated: export it again, or correct the title."
        )
    names, labels = zip(*map(without_labels, parsed.names), strict=True)
    return Table(list(names), list(parsed.values.T), labels=dict(enumerate(labels)))


def _gslib_layers(source: Source, options: Options) -> Layers:
    parsed = gslib.parse(source.text)
    is_petrel = source.text[:6].upper() == "PETREL"
    if not parsed.geometries and (options.size is None or is_petrel):
        table = _gslib_table(parsed)
        if placed := table if blocks.names_blocks(table.names) else placed_columns(table):
            return blocks.gridded(placed, options, k_down=is_petrel)
    variables = [named_variable(*pair) for pair in zip(parsed.names, parsed.values.T, strict=True)]
    return Layers(variables, gslib.grid_geometry(parsed, options.size))


def _table_layers(source: Source, options: Options) -> Layers:
    if delimited.names_places(source.text):
        return blocks.gridded(delimited.parse(source.text), options)
    try:
        matrix = delimited.parse_matrix(source.text)
    except NotData:
        unread.refuse_by_name(source)
        raise
    rows, columns = matrix.shape
    if rows > 4 * columns and (options.size is None or Geometry(options.size).nodes != matrix.size):
        if table := placed_columns(_unnamed(matrix)):
            return blocks.gridded(table, options)
        if options.size is None and columns > 4 and (matrix[:-1, 0] + 1 == matrix[1:, 0]).all():
            raise InputError(
                f"Its {rows:,} rows are numbered, so it looks like a table of blocks or points. Start it "
                "with a line of names, such as id x y z grade."
                + advice("If it is a grid, {give} {}.", "size", (columns, rows, 1))
            )
        if options.size is None and columns <= 4:
            raise InputError(
                f"Its {rows:,} rows of {columns} numbers look like points."
                + advice("Read it {}.", "role", "samples", "as samples")
                + advice("If it is a grid, {give} {}.", "size", (columns, rows, 1))
            )
    if options.first_row is None:
        warn(
            "Took the first row of the matrix as the north."
            + advice("If it is the south, {give} {}.", "first_row", "south")
        )
    return Layers([FileVariable("value", matrix)], Geometry((columns, rows)), north_first=True)


def _sgems_layers(source: Source, options: Options) -> Layers:
    if isinstance(layers := sgems.read(source.data, options.window), Table):
        raise InputError(blocks.HOLDS_POINTS)
    return layers


def _vtk_layers(source: Source, options: Options) -> Layers:
    is_binary = b"BINARY" in source.data[:400].upper().split()
    return vtk.read(source.data if is_binary else source.text.encode(), options.window)


def _log_layers(source: Source, options: Options) -> Layers:
    raise InputError(blocks.HOLDS_POINTS)


READERS: dict[str, Callable[[Source, Options], Layers]] = {
    "Esri ASCII": text_rasters.read_esri,
    "geone": lambda source, options: geone.read(source.text, options.window),
    "GeoTIFF": tiff.read,
    "GRDECL": lambda source, options: grdecl.read(source.text, options),
    "GSLIB": _gslib_layers,
    "LAS": _log_layers,
    "MATLAB": lambda source, options: matlab.read(source.data, options),
    "NetCDF": lambda source, options: netcdf.read(source.data, options),
    "NumPy": lambda source, options: npy.read(source.data, options),
    "raw": raw.read,
    "SGeMS binary": _sgems_layers,
    "SGeMS project": sgems_project.read,
    "Surfer": text_rasters.read_surfer,
    "Surfer binary": lambda source, options: rasters.read(source, rasters.SURFER[source.data[:4]], options),
    "table": _table_layers,
    "TIFF": tiff.read,
    "VTK": _vtk_layers,
    "VTK image": lambda source, options: vti.read(source.data, options.window),
}
