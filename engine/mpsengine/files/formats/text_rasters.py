"""Esri's and Surfer's text grids.

GDAL places them. Their values are read here, since GDAL takes a damaged number for 0 and ignores extra ones.
"""

import re
from dataclasses import replace
from typing import BinaryIO

import numpy as np

from mpsengine.core.errors import InputError
from mpsengine.data.grid import Grid
from mpsengine.data.tables.cells import number_text, to_number
from mpsengine.files.formats import rasters
from mpsengine.files.formats.gslib import shifted
from mpsengine.files.grids import sidecars
from mpsengine.files.grids.affine import raster_placement
from mpsengine.files.grids.layers import FileVariable, Layers, Options
from mpsengine.files.numbers import parse_numbers, with_spaces
from mpsengine.files.sources import Source
from mpsengine.files.text import put_text, rows_text

ESRI_KEYS = r"(ncols|nrows|[xy]ll(?:corner|cent(?:er|re))|cellsize|d[xy]|nodata(?:_value)?)"
SURFER_BLANK = 1.70141e38  # This and all above it.
SEPARATORS = r"[\s,;|]"


def is_esri(text: str) -> bool:
    return (
        re.match(rf"(?i)(\s*{ESRI_KEYS}{SEPARATORS}+[-+.\d]\S*{SEPARATORS}+){{2}}", text[:2000]) is not None
    )


def is_surfer(text: str) -> bool:
    return re.match(rf"(?i)\s*DSAA{SEPARATORS}+\d+{SEPARATORS}+\d+{SEPARATORS}", text[:2000]) is not None


def read_esri(source: Source, options: Options) -> Layers:
    text = with_spaces(source.text)
    header = re.match(rf"(?i)(\s*{ESRI_KEYS}[ \t]+\S+)*", text[:2000])
    assert header is not None
    pairs = re.findall(r"(\S+)\s+(\S+)", header[0].lower().replace("centre", "center"))
    stated = {key.replace("_value", ""): _number(key, word) for key, word in pairs}
    for keys in (
        ["ncols"],
        ["nrows"],
        ["xllcorner", "xllcenter"],
        ["yllcorner", "yllcenter"],
        ["cellsize", "dx"],
    ):
        if not stated.keys() & keys:
            raise InputError(f"Its header lacks {' or '.join(keys)}. Add that line, or export it again.")
    if ("xllcorner" in stated) != ("yllcorner" in stated):
        raise InputError("Its header mixes a corner with a centre. Give both x and y as one of them.")
    values = _checked_values(text, header.end(), stated["ncols"], stated["nrows"], options)
    if "nodata" in stated:  # A code may be written in full in the header, and rounded among the values.
        code = stated.pop("nodata")
        values[np.isclose(values, code, rtol=1e-5 * (abs(code) > 1e20), atol=0)] = np.nan
    lines = "".join(f"{key} {number_text(value)}\n" for key, value in stated.items())
    return _placed(values, lines, "AAIGrid", source)._replace(north_first=True)


def read_surfer(source: Source, options: Options) -> Layers:
    text = with_spaces(source.text)
    if not (header := re.match(r"\s*\S+((?:\s+\S+){8})", text[:2000])):
        raise InputError("The file ends inside its header. It looks truncated: export it again.")
    numbers = [_number("A number", word) for word in header[1].split()]
    values = _checked_values(text, header.end(), numbers[0], numbers[1], options)
    values[values >= SURFER_BLANK * (1 - 1e-6)] = np.nan
    lines = "DSAA\n" + "{} {}\n" * 4
    return _placed(values, lines.format(*map(number_text, numbers)), "GSAG", source)


def write_esri(stream: BinaryIO, grid: Grid) -> None:
    """GDAL's writer would need a disk for the .prj, and rounds the values."""
    (columns, rows, _), (width, height, _) = grid.geometry.size, grid.geometry.spacing
    west, south, _ = (
        shifted(*pair, -1) for pair in zip(grid.geometry.origin, grid.geometry.spacing, strict=True)
    )
    blank = next(code for digits in range(4, 16) if not (grid.values == (code := 1 - 10**digits)).any())
    cell = {"cellsize": width} if width == height else {"dx": width, "dy": height}
    header = {"ncols": columns, "nrows": rows, "xllcorner": west, "yllcorner": south} | cell
    lines = [f"{key} {number_text(float(str(value)))}\n" for key, value in header.items()]
    put_text(stream, [*lines, f"NODATA_value {blank}\n"])
    put_text(stream, rows_text(grid.values[0, ::-1], " ", str(blank)))


def _number(key: str, word: str) -> float:
    if (value := to_number(word)) is None or not (np.isfinite(value) or key.startswith("nodata")):
        raise InputError(f"{key} in its header is {word[:40]!r}, where a number belongs. Mend that line.")
    return value


def _checked_values(text: str, start: int, columns: float, rows: float, options: Options) -> np.ndarray:
    """Rows may wrap anywhere, so only the count of values tells whether they are all there."""
    if (
        min(columns, rows) < 1
        or not (columns.is_integer() and rows.is_integer())
        or max(columns, rows) > 2**31
    ):
        raise InputError(f"Its header gives {columns:g} columns and {rows:g} rows. Mend it.")
    options.window.check((int(columns), int(rows), 1))
    values = parse_numbers(text[start:], text.count("\n", 0, start) + 1)
    if values.size != columns * rows:
        cause = "It looks truncated" if values.size < columns * rows else "Check its columns and rows"
        raise InputError(
            f"Its header needs {columns * rows:,.0f} values, but it has {values.size:,}. {cause}."
        )
    return values.reshape(int(rows), int(columns))


def _placed(values: np.ndarray, header: str, driver: str, source: Source) -> Layers:
    # GDAL wants two bytes for each value of a large grid, though none is read from it.
    with rasters.opened(header.encode() + b"0 " * max(values.size, 40), driver) as raster:
        if not (raster.transform.a > 0 > raster.transform.e):
            raise InputError("Its header gives cells a size of 0 or less. Mend it.")
        geometry, _ = raster_placement(raster.width, raster.height, raster.transform)
    return Layers(
        [FileVariable("value", values, {}, sidecars.stated_kind(source))],
        replace(geometry, crs=sidecars.stated_crs(source)),
    )
