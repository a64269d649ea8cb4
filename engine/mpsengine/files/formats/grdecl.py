"""Eclipse's GRDECL text: keywords, each with its values and a closing slash. Layers count from the top."""

import math
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mpsengine.core.errors import InputError, warn
from mpsengine.core.messages import advice
from mpsengine.data.space.frames import unit_factors
from mpsengine.data.space.geometry import Geometry
from mpsengine.data.tables.as_samples import listed
from mpsengine.data.tables.name_words import METRES_IN
from mpsengine.files.formats.grdecl_geometry import from_cell_sizes, from_corner_points, on_map
from mpsengine.files.grids.affine import Placement
from mpsengine.files.grids.layers import FileVariable, Layers, Options, named_variable
from mpsengine.files.grids.window import forward
from mpsengine.files.limits import check_claim
from mpsengine.files.numbers import parse_numbers, with_spaces

GEOMETRY = ("SPECGRID", "DIMENS", "COORD", "ZCORN", "MAPAXES", "DX", "DY", "DZ", "DXV", "DYV", "DZV", "TOPS")
NO_VALUES = ("MAPUNITS", "GRIDUNIT", "COORDSYS", "PINCH", "GDORIENT", "GRIDFILE", "MINPV", "START")
TABLES = ("FAULTS", "MULTFLT", "NNC", "EDITNNC")  # Their rows go on until an empty one.
EDITS = ("BOX", "EQUALS", "COPY", "ADD", "MULTIPLY", "OPERATE", "MINVALUE", "MAXVALUE", "COPYBOX", "CARFIN")
EDITS_BY_REGION = ("EQUALREG", "COPYREG", "ADDREG", "MULTIREG", "OPERATER")
RESERVED = (*GEOMETRY, *NO_VALUES, *TABLES, *EDITS, *EDITS_BY_REGION, "ACTNUM", "INCLUDE", "TITLE")
KEYWORD = re.compile(r"\s*(?!nan\b)([a-z][\w+-]{0,63})(?=\s|$)", re.IGNORECASE)
MOST_SETTINGS = 12  # An unknown keyword with more values than this was meant as a property.


class Record(NamedTuple):
    body: str
    line: int


def is_grdecl(text: str) -> bool:
    top = with_spaces(_bare(text[:100_000]))
    if not (first := KEYWORD.match(top)):
        return False
    if re.search(
        r"(?im)^\s*(SPECGRID|DIMENS|COORD|ZCORN|MAPAXES|INCLUDE)\s+(\d+\s+\d|[-\d.*']+[\s*/.])", top
    ):
        return "/" in top
    values = re.match(
        r"(?i)(\s+(NO)?ECHO|\s+[a-z]\w*(?=\s*\n))?\s[-+.*\de\s]*\d[-+.*\de\s]*(/|$)",
        top[first.end() :][:5000],
    )
    return values is not None and (bool(values[3]) or "*" in values[0] or "/" in _bare(text[-2000:]))


def read(text: str, options: Options) -> Layers:
    records = dict(_records(with_spaces(_bare(text))))
    size = _size(records, options)
    nodes, shape = math.prod(size), size[::-1]
    properties = [name for name in records if name not in RESERVED]
    check_claim(size, len(properties) + 8 * ("ZCORN" in records))
    brief = [name for name in properties if len(records[name].body) < 1000]
    settings = [name for name in brief if nodes != _count(records[name]) <= MOST_SETTINGS]
    if re.search(r"(?m)^RUNSPEC\b", text[:100_000]):  # A whole deck also has tables of any length.
        settings = [name for name in properties if _count(records[name]) != nodes]
    properties = [name for name in properties if name not in settings]
    if _is_on_map(text):
        records.pop("MAPAXES", None)
    if not properties and (settings or "ACTNUM" not in records):
        if settings:
            _numbers(records, settings[-1], nodes)  # This names the count that is wrong.
        raise InputError("It holds no property. Add the property's keyword and values to it.")
    if settings:
        warn(f"Passed over {listed(settings)}, which do not have a value for each cell.")
    active = _numbers(records, "ACTNUM", nodes) != 0 if "ACTNUM" in records else np.ones(nodes, bool)
    geometry, backward = _placement(records, size, active.reshape(shape), _to_map_unit(text, records))
    is_own = re.match(r"(?i)--\smpsviz", text) is not None
    comments = re.findall(r"(?im)^--\s(\w+)\sis\s(.*)$", text) if is_own else []
    titles = {name.upper(): title.strip() for name, title in comments}
    variables: list[FileVariable] = []
    for name in properties or ["ACTNUM"]:
        values = np.where(active | (not properties), _numbers(records, name, nodes), np.nan)
        variables.append(named_variable(titles.get(name, name), forward(values.reshape(shape), backward)))
    return Layers(variables, replace(geometry, crs=titles.get("CRS")), is_own=is_own)


def _stated_unit(text: str, keyword: str) -> re.Match[str] | None:
    """Its groups are the unit, and the word MAP if that follows."""
    return re.search(
        rf"(?m)^\s*{keyword}\b.*\n(?:\s*--.*\n)*\s*'?(\w+)\s*'?[ \t]*'?(MAP)?", text[:100_000].upper()
    )


def _is_on_map(text: str) -> bool:
    """Whether GRIDUNIT says that MAPAXES has been applied already."""
    stated = _stated_unit(text, "GRIDUNIT")
    return bool(stated and stated[2])


def _to_map_unit(text: str, records: dict[str, Record]) -> float:
    """What takes the grid's lengths to the unit of MAPAXES, which by default is the metre."""
    if "MAPAXES" not in records or (on_grid := _stated_unit(text, "GRIDUNIT")) is None:
        return 1.0
    on_map = _stated_unit(text, "MAPUNITS")
    names = on_grid[1], on_map[1] if on_map else "METRES"
    grid_unit, map_unit = (METRES_IN.get(name.lower()) for name in names)
    if names[0] != names[1] and not (grid_unit and map_unit):
        raise InputError(
            f"Its grid is in {names[0]} and its map in {names[1]}. Export both in metres or feet."
        )
    return unit_factors(["the grid's lengths"], [grid_unit], map_unit)[0]


def _bare(text: str) -> str:
    """Without quoted text, comments, and what follows a slash. Lines keep their numbers."""
    text = re.sub(r"(?m)^[ \t]*TITLE[ \t]*\n.*", "\n", text) if "TITLE" in text else text
    return re.sub(r"--.*|('[^'\n]*')|(/).*", lambda found: "''" if found[1] else found[2] or "", text)


def _records(text: str) -> Iterator[tuple[str, Record]]:
    *closed, rest = text.split("/")
    line, in_table, seen = 1, False, set[str]()
    for chunk in closed:
        at, names = 0, list[str]()
        while not in_table and (found := KEYWORD.match(chunk, at)):
            at, names = found.end(), [*names[-20:], found[1].upper()]
            in_table = names[-1] in TABLES
        if edits := [name for name in names if name in (*EDITS, *EDITS_BY_REGION)]:
            raise InputError(
                f"It edits its grid with {edits[0]}, which is not carried out here. Export the finished "
                "properties from the program that made it."
            )
        if "INCLUDE" in names:
            warn("It has an INCLUDE, which was not followed. Join the files into one to read them all.")
        elif names and chunk[at:].strip():
            if names[-1] in seen and names[-1] not in (*NO_VALUES, *TABLES):
                warn(f"It gives {names[-1]} more than once, and the last was taken.")
            seen.add(names[-1])
            yield names[-1], Record(chunk[at:], line + chunk.count("\n", 0, at))
        in_table = in_table and bool(chunk[at:].strip())
        line += chunk.count("\n")
    if re.search(r"(^|\s)[-+.]?\d", rest):
        raise InputError("Its last keyword has no closing slash. It looks truncated: export it again.")


def _size(records: dict[str, Record], options: Options) -> tuple[int, ...]:
    stated = records.get("SPECGRID") or records.get("DIMENS")
    if options.size is not None:
        return Geometry(options.size).size
    if stated is None:
        count = max((_count(each) for name, each in records.items() if name not in RESERVED), default=0)
        raise InputError(
            f"This GRDECL file has {count:,} values a property, but no SPECGRID to state its size."
            + advice("{Give} {}.", "size", python="size=(nx, ny, nz)")
        )
    if not (counts := re.match(r"\s*(\d{1,9})\s+(\d{1,9})\s+(\d{1,9})(\s|$)", stated.body)):
        raise InputError(f"The size at line {stated.line} must be three whole numbers. Mend it.")
    return Geometry([int(counts[at]) for at in (1, 2, 3)]).size


def _runs(record: Record) -> tuple[np.ndarray, np.ndarray]:
    """Each value, and how often it repeats: 3*0.2 is three of 0.2, and 3* is three with no value."""
    if "*" not in record.body:
        values = parse_numbers(record.body, record.line).ravel()
        return values, np.ones(len(values))
    pairs = re.sub(r"(?<!\S)([^\s*]+)(?!\S)", r"1*\1", re.sub(r"\*(?!\S)", "*nan", record.body))
    numbers = parse_numbers(pairs.replace("*", " "), record.line).ravel()
    counts = numbers[::2]
    if (
        len(numbers) != 2 * pairs.count("*")
        or not ((counts >= 1) & (counts < 1e15)).all()
        or (counts % 1).any()
    ):
        raise InputError(
            f"The values from line {record.line} have a repeat that is not as in 3*0.2. Mend it."
        )
    return numbers[1::2], counts


def _count(record: Record) -> int:
    with suppress(InputError):
        return int(_runs(record)[1].sum())
    return len(record.body.split())


def _numbers(records: dict[str, Record], name: str, *wanted: int) -> np.ndarray:
    values, counts = _runs(records[name])
    if counts.sum() not in wanted:
        cause = "It looks truncated" if counts.sum() < wanted[0] else "Check the grid's size"
        raise InputError(f"{name} needs {wanted[0]:,} values, but it has {counts.sum():,.0f}. {cause}.")
    return np.repeat(values, counts.astype(np.int64))


def _placement(
    records: dict[str, Record], size: tuple[int, ...], active: np.ndarray, scale: float
) -> Placement:
    (nx, ny, _), nodes = size, math.prod(size)

    def finite(name: str, *wanted: int) -> np.ndarray:
        if not (np.abs(values := _numbers(records, name, *wanted)) < 1e20).all():
            raise InputError(f"{name} has values that are missing or huge. Export the grid again.")
        return values if name == "MAPAXES" else values * scale

    axes = finite("MAPAXES", 6) if "MAPAXES" in records else None
    if "COORD" in records and "ZCORN" in records:
        pillars = finite("COORD", 6 * (nx + 1) * (ny + 1)).reshape(ny + 1, nx + 1, 2, 3)
        return from_corner_points(on_map(pillars, axes), finite("ZCORN", 8 * nodes), active)
    sides = [
        finite(f"{name}V", count)
        if f"{name}V" in records
        else finite(name, nodes, nx * ny)
        if name in records
        else None
        for name, count in zip(("DX", "DY", "DZ"), size, strict=True)
    ]
    if all(each is None for each in sides):
        return Placement(Geometry(size), (False, False, True))
    tops = finite("TOPS", nx * ny, nodes)[: nx * ny] if "TOPS" in records else np.zeros(1)
    return from_cell_sizes(size, [np.ones(1) if each is None else each for each in sides], tops, axes)
