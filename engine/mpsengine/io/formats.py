"""Tells a file's format by its content, and hands it to the right reader."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mpsengine.core.errors import InputError, warn
from mpsengine.core.messages import advice, named
from mpsengine.data.cells import Table
from mpsengine.data.geometry import Geometry
from mpsengine.data.lattice import filled_lattice
from mpsengine.data.tables import Column, axis_columns, names_coordinates, variable_columns
from mpsengine.io import delimited, geone, gslib, netcdf, npy, pictures, sgems, tiff, vtk
from mpsengine.io.layers import FileVariable, Layers, named_variable, without_labels
from mpsengine.io.sources import Source
from mpsengine.io.text import NotData

SIGNATURES: dict[str, bytes | tuple[bytes, ...]] = {
    "SGeMS binary": sgems.MAGIC,
    "VTK": vtk.MAGIC,
    "TIFF": tiff.MAGIC,
    "NumPy": npy.MAGIC,
    "NetCDF": netcdf.MAGIC,
}
UNREAD = {
    b"\xd0\xcf\x11\xe0": "This is an old Office file, or has a password. Save it as .xlsx or CSV.",
    b"%PDF": "This is a PDF. Export its picture as PNG, or its table as CSV.",
    b"CDF\x05": "This is NetCDF's 64-bit-data format. Convert it with: nccopy -k nc4",
    b"Rar!": "This is a RAR archive. Unpack it first.",
    b"7z\xbc\xaf": "This is a 7-Zip archive. Unpack it first.",
}
HOLDS_POINTS = "The file holds points, not a grid." + advice("Read it {}.", "role", "samples", "as samples")
HOLDS_GRID = "The file holds a grid, not points." + advice("Read it {}.", "role", "a grid", "as a grid")


class Options(NamedTuple):
    variable: Column = None
    size: Sequence[int] | None = None
    first_row: str | None = None
    classes: int | str | None = None
    smooth: int = 0
    categorical: bool | None = None


def format_of(source: Source) -> str:
    data = source.data
    if found := next((name for name, magic in SIGNATURES.items() if data.startswith(magic)), None):
        return "picture" if found == "TIFF" and tiff.is_picture(data) else found
    if pictures.is_picture(data):
        return "picture"
    if refusal := next((text for magic, text in UNREAD.items() if data.startswith(magic)), None):
        raise NotData(refusal)
    if data[257:262] == b"ustar":
        raise NotData("This is a tar archive. Unpack it first, or zip its files.")
    if source.text.startswith(vtk.MAGIC.decode()):
        return "VTK"
    return "geone" if geone.is_geone(source.text) else "GSLIB" if gslib.is_gslib(source.text) else "table"


def layers_of(source: Source, options: Options) -> Layers:
    kind, data = format_of(source), source.data
    if kind == "picture" or (kind == "TIFF" and options.classes is not None):
        return pictures.read(data, options.classes, options.smooth)
    if options.classes is not None or options.smooth:
        raise InputError(
            named("classes")
            + " and "
            + named("smooth")
            + " are for pictures."
            + advice("For other grids, use {}.", "cuts", python="cut_classes")
        )
    match kind:
        case "SGeMS binary":
            if isinstance(layers := sgems.read(data), Table):
                raise InputError(HOLDS_POINTS)
            return layers
        case "VTK":
            is_binary = b"BINARY" in data[:400].upper().split()
            return vtk.read(data if is_binary else source.text.encode())
        case "TIFF":
            return tiff.read(data, options.first_row is not None)
        case "NumPy":
            return npy.read(data, options.size is not None)
        case "NetCDF":
            return netcdf.read(data, options.variable)
        case "geone":
            return geone.read(source.text)
        case "GSLIB":
            parsed = gslib.parse(source.text)
            if options.size is None and not parsed.geometries and names_coordinates(parsed.names):
                return _gridded(_gslib_table(parsed), options)
            variables = [named_variable(*pair) for pair in zip(parsed.names, parsed.values.T, strict=True)]
            return Layers(variables, gslib.grid_geometry(parsed, options.size))
    if delimited.names_places(source.text):
        return _gridded(delimited.parse(source.text), options)
    return _matrix(source, options)


def table_of(source: Source, wanted: Sequence[str | int] = ()) -> Table:
    """`wanted` are columns that the user gave. If they are positions, the table needs no names."""
    kind, by_position = format_of(source), bool(wanted) and all(isinstance(each, int) for each in wanted)
    if kind == "SGeMS binary" and isinstance(table := sgems.read(source.data), Table):
        return table
    if kind == "VTK" and b"POLYDATA" in source.data[:400]:
        raise InputError("Points are written to VTK, but not read from it. Use CSV or GSLIB.")
    if kind == "GSLIB":
        parsed = gslib.parse(source.text)
        if parsed.geometries and not wanted and not names_coordinates(parsed.names):
            raise InputError(HOLDS_GRID)
        return _gslib_table(parsed)
    if kind == "table":
        try:
            return delimited.parse(source.text, [each for each in wanted if isinstance(each, str)])
        except NotData:
            if not by_position:
                raise
            matrix = delimited.parse_matrix(source.text)
    elif kind != "NumPy" or (matrix := npy.read_array(source.data)).ndim != 2 or not matrix.size:
        raise InputError(HOLDS_GRID)
    return Table([f"column {at}" for at in range(matrix.shape[1])], list(matrix.T))


def _gslib_table(parsed: gslib.GslibTable) -> Table:
    if not parsed.geometries and parsed.stated_rows and len(parsed.values) < parsed.stated_rows:
        raise InputError(
            f"The title says {parsed.stated_rows} points but the file has {len(parsed.values)}. "
            "It looks truncated: export it again, or correct the title."
        )
    names, labels = zip(*map(without_labels, parsed.names), strict=True)
    return Table(list(names), list(parsed.values.T), labels=dict(enumerate(labels)))


def _gridded(table: Table, options: Options) -> Layers:
    """From rows of x, y, z and values, in any order."""
    axes = axis_columns(table.names)
    found = filled_lattice(np.column_stack([table.numbers(at) for at in axes]))
    if found is None:
        raise InputError(HOLDS_POINTS)
    geometry, nodes = found
    if options.size is not None and Geometry(options.size).size != geometry.size:
        raise InputError(f"Its coordinates make a grid of {geometry.size}. Leave out the size.")
    if len(nodes) < geometry.nodes:
        warn(f"{geometry.nodes - len(nodes):,} of {geometry.nodes:,} nodes have no row, and so no value.")
    variables = []
    for column in variable_columns(table, axes):
        values = np.full(geometry.nodes, np.nan)
        values[nodes], labels = table.variable(column, options.categorical)
        variables.append(FileVariable(table.names[column], values, labels))
    return Layers(variables, geometry)


def _matrix(source: Source, options: Options) -> Layers:
    matrix = delimited.parse_matrix(source.text)
    rows, columns = matrix.shape
    if options.size is None and columns <= 4 < rows / columns:
        raise InputError(
            f"Its {rows:,} rows of {columns} numbers look like points. Give the columns names, such as "
            "x,y,facies." + advice("If it is a grid, {give} {}.", "size", (columns, rows, 1))
        )
    if options.first_row is None:
        warn(
            "Took the first row of the matrix as the north."
            + advice("If it is the south, {give} {}.", "first_row", "south")
        )
    return Layers([FileVariable("value", matrix)], Geometry((columns, rows)), north_first=True)
