"""geone's text grids: settings in comments, a line of names, then a row a node."""

import re
from collections.abc import Mapping

import numpy as np

from mpsengine.core.errors import InputError
from mpsengine.data.space.geometry import Geometry
from mpsengine.data.tables.cells import to_number
from mpsengine.files.formats.gslib import geometry_from_corner
from mpsengine.files.grids.contents import FileContents, FileVariable, ReadOptions
from mpsengine.files.numbers import parse_numbers, with_spaces
from mpsengine.files.sources import Source

HEADER = re.compile(r"(?:[ \t]*(?:#.*)?\n)*(?P<names>.*)\n?")  # Comments and blank lines, then the names.
SETTING = re.compile(r"(?m)^#[ \t]*(\w+)[ \t]+([^\s;]+)")


def is_geone(source: Source) -> bool:
    return re.search(r"(?im)^#\s*NX\s+\d", source.text[:10_000]) is not None


def read(source: Source, options: ReadOptions) -> FileContents:
    text = source.text
    header = HEADER.match(text)
    assert header is not None  # Every part of the pattern is optional.
    settings = {key.upper(): value for key, value in SETTING.findall(header[0])}
    geometry = geometry_from_corner(
        size=_for_each_axis(settings, "N", default="1"),
        spacing=_for_each_axis(settings, "S", default="1"),
        corner=_for_each_axis(settings, "O", default="0"),
    )
    separator = next((mark for mark in ",;|" if mark in header["names"]), None)
    names = [name.strip('" \t') for name in header["names"].rstrip(",;| \t").split(separator)]
    options.window.check(geometry.size, len(names))
    order = _storage_order(settings.get("SORTING", "+X+Y+Z").upper(), geometry)
    if not names or to_number(names[0]) is not None:
        raise InputError("A line of names must follow the comments. Add one.")

    body = text[header.end() :].replace('"', "")
    body = body.replace(",", " ") if separator == "," else with_spaces(body)
    table = parse_numbers(body, header[0].count("\n") + 1, len(names))
    if len(table) != geometry.nodes:
        cause = "It looks truncated" if len(table) < geometry.nodes else "Check NX, NY and NZ"
        raise InputError(f"Its header needs {geometry.nodes:,} rows, but it has {len(table):,}. {cause}.")
    variables = [
        FileVariable(name, _arrange(column, order, geometry))
        for name, column in zip(names, table.T, strict=True)
    ]
    return FileContents(variables, geometry)


def _for_each_axis(settings: Mapping[str, str], letter: str, default: str) -> list[float]:
    """Read three settings such as NX, NY and NZ."""
    numbers = []
    for axis in "XYZ":
        number = to_number(settings.get(letter + axis, default))
        if number is None or not abs(number) < 1e300:
            raise InputError(f"{letter}X, {letter}Y and {letter}Z in the header must be numbers. Mend them.")
        numbers.append(number or 0)  # A plain 0, also for -0.0.
    return numbers


def _storage_order(sorting: str, geometry: Geometry) -> list[tuple[str, str]]:
    """Read SORTING as (sign, axis), the fastest axis first. It may leave out an axis of one node."""
    order = re.findall("([+-])([XYZ])", sorting)
    for axis, count in zip("XYZ", geometry.size, strict=True):
        if axis not in sorting and count == 1:
            order.append(("+", axis))
    if sorted(axis for _, axis in order) != list("XYZ") or not re.fullmatch("([+-][XYZ])+", sorting):
        raise InputError(f"SORTING is {sorting[:40]!r}. Give each axis once with its sign, as +X+Y+Z.")
    return order


def _arrange(column: np.ndarray, order: list[tuple[str, str]], geometry: Geometry) -> np.ndarray:
    """Give a view of one variable's values as [z, y, x], with every axis rising."""
    counts = dict(zip("XYZ", geometry.size, strict=True))
    slowest_first = [axis for _, axis in reversed(order)]
    values = column.reshape([counts[axis] for axis in slowest_first])
    values = np.flip(values, tuple(slowest_first.index(axis) for sign, axis in order if sign == "-"))
    return values.transpose([slowest_first.index(axis) for axis in "ZYX"])
