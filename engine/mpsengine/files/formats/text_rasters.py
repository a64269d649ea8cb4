"""Esri's and Surfer's text grids.

GDAL places them. Their values are read here, since GDAL takes a damaged number for 0 and ignores extra ones.
"""

import re
from dataclasses import replace
from typing import BinaryIO

import numpy as np

from mpsengine.core.errors import InputError, warn
from mpsengine.data.grid import Grid
from mpsengine.data.space.reference_systems import LONGEST_WKT
from mpsengine.data.tables.cells import number_text, to_number
from mpsengine.files.formats import rasters
from mpsengine.files.formats.gslib import first_corner
from mpsengine.files.grids import placing_files
from mpsengine.files.grids.affine import raster_placement
from mpsengine.files.grids.contents import FileContents, FileVariable, ReadOptions
from mpsengine.files.numbers import parse_numbers, with_spaces
from mpsengine.files.sources import Source
from mpsengine.files.streams import put_text, rows_text

ESRI_KEY = r"(ncols|nrows|[xy]ll(?:corner|cent(?:er|re))|cellsize|d[xy]|nodata(?:_value)?)"
# A header must have one key of each group.
NEEDED_ESRI_KEYS = (
    ["ncols"],
    ["nrows"],
    ["xllcorner", "xllcenter"],
    ["yllcorner", "yllcenter"],
    ["cellsize", "dx"],
)
SURFER_BLANK = 1.70141e38  # This and all above it.
# Some programs put what belongs in the .prj file after the last row.
PROJECTION = re.compile(r"(?im)^[ \t]*(projection\b|(proj|geog|geod|local_|compd_|compound)cr?s\s*\[)")
SEPARATOR = r"[\s,;|]"


def is_esri(source: Source) -> bool:
    header_line = rf"\s*{ESRI_KEY}{SEPARATOR}+[-+.\d]\S*{SEPARATOR}+"
    return re.match(rf"(?i)({header_line}){{2}}", source.text[:2000]) is not None


def is_surfer(source: Source) -> bool:
    return re.match(rf"(?i)\s*DSAA{SEPARATOR}+\d+{SEPARATOR}+\d+{SEPARATOR}", source.text[:2000]) is not None


def read_esri(source: Source, options: ReadOptions) -> FileContents:
    text = source.text
    if projection := PROJECTION.search(text, max(len(text) - LONGEST_WKT, 0)):
        source = replace(source, beside={"crs": text[projection.start() :].encode(), **source.beside})
        text = text[: projection.start()]
    text = with_spaces(text)
    header = re.match(rf"(?i)(\s*{ESRI_KEY}[ \t]+\S+)*", text[:2000])
    assert header is not None  # The pattern matches even nothing.
    pairs = re.findall(r"(\S+)\s+(\S+)", header[0].lower().replace("centre", "center"))
    stated = {key.replace("_value", ""): _header_number(key, word) for key, word in pairs}
    for keys in NEEDED_ESRI_KEYS:
        if not any(key in stated for key in keys):
            raise InputError(f"Its header lacks {' or '.join(keys)}. Add that line, or export it again.")
    if ("xllcorner" in stated) != ("yllcorner" in stated):
        raise InputError("Its header mixes a corner with a centre. Give both x and y as one of them.")
    values = read_counted(*_after(header, text), stated["ncols"], stated["nrows"], options)
    if "nodata" in stated:
        code = stated.pop("nodata")
        # A huge code may be written in full in the header, and rounded among the values.
        tolerance = 1e-5 if abs(code) > 1e20 else 0
        values[np.isclose(values, code, rtol=tolerance, atol=0)] = np.nan
    tidy_header = "".join(f"{key} {number_text(number)}\n" for key, number in stated.items())
    return _place_by_gdal(values, tidy_header, "AAIGrid", source)._replace(north_first=True)


def read_surfer(source: Source, options: ReadOptions) -> FileContents:
    text = with_spaces(source.text)
    # After DSAA come the columns and rows, and the ranges of x, y and the values.
    header = re.match(r"\s*\S+((?:\s+\S+){8})", text[:2000])
    if header is None:
        raise InputError("The file ends inside its header. It looks truncated: export it again.")
    numbers = [_header_number("A number", word) for word in header[1].split()]
    values = read_counted(*_after(header, text), columns=numbers[0], rows=numbers[1], options=options)
    values[values >= SURFER_BLANK * (1 - 1e-6)] = np.nan
    tidy_header = "DSAA\n{} {}\n{} {}\n{} {}\n{} {}\n".format(*map(number_text, numbers))
    return _place_by_gdal(values, tidy_header, "GSAG", source)


def write_esri(stream: BinaryIO, grid: Grid) -> None:
    """Write a map as Esri's text. GDAL's writer would need a disk for the .prj, and rounds the values."""
    columns, rows, _ = grid.geometry.size
    width, height, _ = grid.geometry.spacing
    west, south, _ = map(float, first_corner(grid.geometry))
    header = {"ncols": columns, "nrows": rows, "xllcorner": west, "yllcorner": south}
    header |= {"cellsize": width} if width == height else {"dx": width, "dy": height}
    if width != height:
        warn(
            "Its cells are not square, so the header has dx and dy. "
            "GDAL reads those, but Esri's format lacks them."
        )
    codes = (1 - 10**digits for digits in range(4, 16))  # -9999, -99999, and so on.
    blank = next(code for code in codes if not (grid.values == code).any())
    lines = [f"{key} {number_text(number)}\n" for key, number in header.items()]
    put_text(stream, [*lines, f"NODATA_value {blank}\n"])
    put_text(stream, rows_text(grid.values[0, ::-1], " ", str(blank)))


def _header_number(key: str, word: str) -> float:
    number = to_number(word)
    if number is None or not (np.isfinite(number) or key.startswith("nodata")):
        raise InputError(f"{key} in its header is {word[:40]!r}, where a number belongs. Mend that line.")
    return number


def _after(header: re.Match[str], text: str) -> tuple[str, int]:
    """Give the text that follows a header, and the number of its first line."""
    return text[header.end() :], header[0].count("\n") + 1


def read_counted(body: str, first_line: int, columns: float, rows: float, options: ReadOptions) -> np.ndarray:
    """Read numbers as (rows, columns). Rows may wrap anywhere, so only the count is checked."""
    if not all(1 <= count <= 2**31 and count.is_integer() for count in (columns, rows)):
        raise InputError(f"Its header gives {columns:g} columns and {rows:g} rows. Mend it.")
    options.window.check((int(columns), int(rows), 1))
    values = parse_numbers(body, first_line)
    if values.size != columns * rows:
        cause = "It looks truncated" if values.size < columns * rows else "Check its columns and rows"
        raise InputError(
            f"Its header needs {columns * rows:,.0f} values, but it has {values.size:,}. {cause}."
        )
    return values.reshape(int(rows), int(columns))


def _place_by_gdal(values: np.ndarray, header: str, driver: str, source: Source) -> FileContents:
    # GDAL wants two bytes for each value of a large grid, though none is read from it.
    with rasters.open_raster(header.encode() + b"0 " * max(values.size, 40), driver) as raster:
        if not (raster.transform.a > 0 > raster.transform.e):
            raise InputError("Its header gives cells a size of 0 or less. Mend it.")
        geometry, _ = raster_placement(raster.width, raster.height, raster.transform)
    variable = FileVariable("value", values, categorical=placing_files.stated_kind(source.beside))
    return FileContents([variable], replace(geometry, crs=placing_files.stated_crs(source.beside)))
