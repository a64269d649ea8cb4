"""ZMAP Plus text: a header between two lines that start with @, and then a grid, or the corners of lines.

GDAL has a driver for its grids, but takes a damaged number for 0, and needs every field in its exact columns.
"""

import re
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mpsengine.core.errors import InputError
from mpsengine.data.space.geometry import Geometry
from mpsengine.data.tables.cells import Table
from mpsengine.files.formats.text_rasters import read_counted
from mpsengine.files.grids.contents import HOLDS_GRID, HOLDS_POINTS, FileContents, FileVariable, ReadOptions
from mpsengine.files.grids.placing_files import stated_crs
from mpsengine.files.limits import reporting_damage
from mpsengine.files.sources import Source
from mpsengine.files.tables import delimited
from mpsengine.files.tables.header import split_line

REMARKS = re.compile(r"(?m)^[ \t]*[!+].*$")
HEADER = re.compile(r"\s*@[^\n,]*,\s*(?P<kind>\w+).*\n(?P<lines>[^@]*)@.*\n")
FIELD_NAMES = {"1": "x", "2": "y", "35": "segment"}  # By the type of a field of points.


class ZmapText(NamedTuple):
    is_grid: bool
    header: list[list[str]]  # the cells of each line
    body: str
    first_line: int


def is_zmap(source: Source) -> bool:
    return HEADER.match(REMARKS.sub("", source.text[:100_000])) is not None


def holds_points(source: Source) -> bool:
    return not _parts_of(source.text[:100_000]).is_grid


def read(source: Source, options: ReadOptions) -> FileContents:
    """Read a grid. Its values lie on the nodes, and go down each column from the north."""
    zmap = _parts_of(source.text)
    if not zmap.is_grid:
        raise InputError(HOLDS_POINTS)
    with reporting_damage("ZMAP grid"):
        (_, null, null_text, *_), extent = zmap.header[:2]
        rows, columns, west, east, south, north = map(float, extent[:6])
        code = float(null or null_text)
    values = read_counted(zmap.body, zmap.first_line, columns, rows, options).reshape(int(columns), -1).T
    values[np.isclose(values, code, rtol=1e-6, atol=0)] = np.nan
    spacing = (east - west) / max(columns - 1, 1) or 1, (north - south) / max(rows - 1, 1) or 1
    geometry = Geometry((columns, rows), (west, south), spacing, crs=stated_crs(source.beside))
    return FileContents([FileVariable("value", values, categorical=False)], geometry, north_first=True)


def table_of(source: Source) -> Table:
    """Read points, or the corners of polygons and faults, which a field of segments tells apart."""
    zmap = _parts_of(source.text)
    if zmap.is_grid:
        raise InputError(HOLDS_GRID)
    names = [FIELD_NAMES.get(cells[2], cells[0]) for cells in zmap.header if len(cells) > 2]
    if len(names) < 2:
        raise InputError("Its header describes no x and y. Export it again.")
    table = delimited.read_rows(delimited.Lines.of(zmap.body, zmap.first_line), names, " ")
    if "segment" not in names:
        return table
    return replace(table, parts=table.words(names.index("segment")))


def _parts_of(text: str) -> ZmapText:
    text = REMARKS.sub("", text)
    header = HEADER.match(text)
    if header is None:
        raise InputError("The file ends inside its header. It looks truncated: export it again.")
    lines = [split_line(line, ",") for line in header["lines"].split("\n") if line.strip()]
    return ZmapText(header["kind"].upper() == "GRID", lines, text[header.end() :], header[0].count("\n") + 1)
