"""Reads a reservoir grid from Eclipse's GRDECL text. Its layers count from the top."""

import math
import re
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from mpsengine.core.errors import InputError, collected_warnings, message_of, warn
from mpsengine.core.messages import advice
from mpsengine.data.space.frames import unit_factors
from mpsengine.data.space.geometry import Geometry
from mpsengine.data.tables.as_samples import quoted_names
from mpsengine.data.tables.name_words import METRES_IN
from mpsengine.files.formats.grdecl_geometry import (
    apply_map_axes,
    place_by_cell_sizes,
    place_by_corner_points,
)
from mpsengine.files.formats.grdecl_keywords import (
    GEOMETRY,
    KEYWORD,
    RESERVED,
    SIZES,
    Keyword,
    keywords_of,
    strip_comments,
)
from mpsengine.files.grids.affine import Placement
from mpsengine.files.grids.contents import FileContents, ReadOptions
from mpsengine.files.grids.marked_names import named_variable
from mpsengine.files.grids.window import flip_backward_axes
from mpsengine.files.limits import check_claim
from mpsengine.files.numbers import with_spaces
from mpsengine.files.sidecars import GRID
from mpsengine.files.sources import Source

MOST_SETTINGS = 12  # An unknown keyword with more values than this was meant as a property.
TELLING_KEYWORD = re.compile(
    r"(?im)^\s*(SPECGRID|DIMENS|COORD|ZCORN|MAPAXES|INCLUDE)\s+(\d+\s+\d|[-\d.*]+[\s*/.]|'|\w+\.\w+\s+/)"
)
# What follows the first keyword of a file with properties alone: perhaps another keyword, and then numbers.
FIRST_VALUES = re.compile(
    r"(?i)(\s+(NO)?ECHO|\s+[a-z]\w*(?=\s*\n))?\s[-+.*\de\s]*\d[-+.*\de\s]*(?P<slash>/|$)"
)


def is_grdecl(source: Source) -> bool:
    text = source.text
    top = with_spaces(strip_comments(text[:100_000]))
    first_keyword = KEYWORD.match(top)
    if first_keyword is None:
        return False
    if TELLING_KEYWORD.search(top):
        return "/" in top
    values = FIRST_VALUES.match(top[first_keyword.end() :][:5000])
    if values is None:
        return False
    # A word and numbers could also be a column of a table, so a slash or a repeat must show.
    return bool(values["slash"]) or "*" in values[0] or "/" in strip_comments(text[-2000:])


def read(source: Source, options: ReadOptions) -> FileContents:
    keywords = keywords_of(source)
    if GRID in source.beside:
        keywords = _with_grid_beside(keywords, source, options)
    size = _grid_size(keywords, options)
    nodes = math.prod(size)
    shape = size[::-1]
    properties = _property_names(source.text, keywords, size)
    active = keywords["ACTNUM"].values(nodes) != 0 if "ACTNUM" in keywords else np.ones(nodes, bool)
    placement = _placement(keywords, size, active.reshape(shape))
    is_mirrored, starts_north, starts_at_top = placement.backward
    if options.first_row is None and size[1] > 1 and not keywords.keys() & set(SIZES):
        warn(
            f"{source.name} has no grid to say which way j runs, so its first row was taken as the south."
            + advice("If j runs south, {give} {}.", "first_row", "north")
        )
    if is_mirrored:
        warn(
            f"The i of {source.name} runs west. "
            "A GRDECL file that is written from it will have i running east."
        )

    # Our own writer keeps full names and the reference system in comments, as "-- PORO is porosity".
    is_ours = re.match(r"(?i)--\smpsviz", source.text) is not None
    comments = re.findall(r"(?im)^--\s(\w+)\sis\s(.*)$", source.text) if is_ours else []
    meanings = {name.upper(): meaning.strip() for name, meaning in comments}
    variables = []
    for name in properties or ["ACTNUM"]:
        values = keywords[name].values(nodes)
        if properties:
            values = np.where(active, values, np.nan)
        rising = flip_backward_axes(values.reshape(shape), (is_mirrored, False, starts_at_top))
        variables.append(named_variable(meanings.get(name, name), rising))
    first_row = "north" if options.starts_north(starts_north) else None
    geometry = replace(placement.geometry, crs=meanings.get("CRS"), first_row=first_row)
    return FileContents(variables, geometry, north_first=starts_north, has_keywords=not is_ours)


def _with_grid_beside(
    properties: dict[str, Keyword], source: Source, options: ReadOptions
) -> dict[str, Keyword]:
    """Add the grid of a file beside this one, if that has a cell for each of its values."""
    try:
        with collected_warnings() as notes:
            beside = keywords_of(Source(GRID, source.beside[GRID], beside=source.beside))
            size = _grid_size(beside, ReadOptions())
    except InputError as error:
        warn(f"The GRDECL grid beside {source.name} cannot be read, so it was not used: " + message_of(error))
        return properties
    has_wanted_size = options.size is None or Geometry(options.size).size == size
    has_each_cell = any(keyword.value_count() == math.prod(size) for keyword in properties.values())
    if not (has_wanted_size and has_each_cell):
        return properties
    warn(f"Placed {source.name} on the grid of the GRDECL file beside it.")
    for note in notes:
        warn(f"The GRDECL grid beside {source.name}: " + note)
    return {name: beside[name] for name in (*GEOMETRY, "ACTNUM") if name in beside} | properties


def _grid_size(keywords: Mapping[str, Keyword], options: ReadOptions) -> tuple[int, ...]:
    if options.size is not None:
        return Geometry(options.size).size
    stated = keywords.get("SPECGRID") or keywords.get("DIMENS")
    if stated is None:
        counts = [keyword.value_count() for name, keyword in keywords.items() if name not in RESERVED]
        raise InputError(
            f"This GRDECL file has {max(counts, default=0):,} values a property, but no SPECGRID to state "
            "its size. Put the file of its grid beside it."
            + advice("Or {give} {}.", "size", python="size=(nx, ny, nz)")
        )
    size = re.match(r"\s*(\d{1,9})\s+(\d{1,9})\s+(\d{1,9})(?:\s|$)", stated.body)
    if size is None:
        raise InputError(f"The size at line {stated.line} must be three whole numbers. Mend it.")
    return Geometry([int(count) for count in size.groups()]).size


def _property_names(text: str, keywords: Mapping[str, Keyword], size: tuple[int, ...]) -> list[str]:
    """List the unknown keywords that are properties, and not settings. With none, ACTNUM is the variable."""
    nodes = math.prod(size)
    unknown = [name for name in keywords if name not in RESERVED]
    corner_grids = 8 if "ZCORN" in keywords else 0
    check_claim(size, len(unknown) + corner_grids)
    if re.search(r"(?m)^RUNSPEC\b", text[:100_000]):  # A whole deck also has tables of any length.
        settings = [name for name in unknown if keywords[name].value_count() != nodes]
    else:
        settings = [name for name in unknown if _is_setting(keywords[name], nodes)]
    properties = [name for name in unknown if name not in settings]
    if not properties and (settings or "ACTNUM" not in keywords):
        if settings:
            keywords[settings[-1]].values(nodes)  # This names the count that is wrong.
        raise InputError("It holds no property. Add the property's keyword and values to it.")
    if settings:
        warn(f"Passed over {quoted_names(settings)}, which do not have a value for each cell.")
    return properties


def _is_setting(keyword: Keyword, nodes: int) -> bool:
    if len(keyword.body) >= 1000:  # A long one is not parsed merely to be counted.
        return False
    count = keyword.value_count()
    return count != nodes and count <= MOST_SETTINGS


def _scale_to_map_unit(keywords: Mapping[str, Keyword]) -> float:
    """Give the factor that takes the grid's lengths to the unit of MAPAXES, which by default is the metre."""
    grid_unit = keywords["GRIDUNIT"].words()[0].upper() if "GRIDUNIT" in keywords else "1*"
    if grid_unit.endswith("*"):
        return 1.0
    map_unit = keywords["MAPUNITS"].words()[0].upper() if "MAPUNITS" in keywords else "METRES"
    grid_metres = METRES_IN.get(grid_unit.lower())
    map_metres = METRES_IN.get(map_unit.lower())
    if grid_unit != map_unit and not (grid_metres and map_metres):
        raise InputError(
            f"Its grid is in {grid_unit} and its map in {map_unit}. Export both in metres or feet."
        )
    return unit_factors(["the grid's lengths"], [grid_metres], map_metres)[0]


def _placement(keywords: Mapping[str, Keyword], size: tuple[int, ...], active: np.ndarray) -> Placement:
    """Place the grid by its corner points, or else by its cells' sizes, or else as plain cells."""
    nx, ny, _ = size
    nodes = math.prod(size)
    is_on_map_already = "GRIDUNIT" in keywords and "MAP" in map(str.upper, keywords["GRIDUNIT"].words())
    map_axes = (
        None if is_on_map_already or "MAPAXES" not in keywords else _finite_values(keywords["MAPAXES"], 6)
    )
    scale = 1.0 if map_axes is None else _scale_to_map_unit(keywords)

    def lengths(name: str, *allowed_counts: int) -> np.ndarray:
        return _finite_values(keywords[name], *allowed_counts) * scale

    if "COORD" in keywords and "ZCORN" in keywords:
        pillars = lengths("COORD", 6 * (nx + 1) * (ny + 1)).reshape(ny + 1, nx + 1, 2, 3)
        return place_by_corner_points(apply_map_axes(pillars, map_axes), lengths("ZCORN", 8 * nodes), active)
    side_names = ("DX", "DY", "DZ")
    sides = {}
    for name, count in zip(side_names, size, strict=True):
        if f"{name}V" in keywords:  # One length for each step along the axis.
            sides[name] = lengths(f"{name}V", count)
        elif name in keywords:  # One for each cell, or for each of the top layer.
            sides[name] = lengths(name, nodes, nx * ny)
    if not sides:
        return Placement(Geometry(size), backward=(False, False, True))
    if "DEPTHZ" in keywords:  # The depth of each corner of the top.
        tops = lengths("DEPTHZ", (nx + 1) * (ny + 1))
    elif "TOPS" in keywords:
        tops = lengths("TOPS", nx * ny, nodes)[: nx * ny]
    else:
        tops = np.zeros(1)
    return place_by_cell_sizes(size, [sides.get(name, np.ones(1)) for name in side_names], tops, map_axes)


def _finite_values(keyword: Keyword, *allowed_counts: int) -> np.ndarray:
    values = keyword.values(*allowed_counts)
    if not (np.abs(values) < 1e20).all():
        raise InputError(f"{keyword.name} has values that are missing or huge. Export the grid again.")
    return values
