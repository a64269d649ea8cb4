"""geone's text grids: settings in comments, a line of names, then a row a node."""

import re

from mpsengine.core.errors import InputError
from mpsengine.data.tables.cells import to_number
from mpsengine.files.formats.gslib import from_corner
from mpsengine.files.grids.layers import FileVariable, Layers
from mpsengine.files.grids.window import Window
from mpsengine.files.numbers import parse_numbers, with_spaces


def is_geone(text: str) -> bool:
    return re.search(r"(?im)^#\s*NX\s+\d", text[:10_000]) is not None


def read(text: str, window: Window) -> Layers:
    header = re.match(r"(?:[ \t]*(?:#.*)?\n)*(.*)\n?", text)
    assert header is not None
    stated = {key.upper(): value for key, value in re.findall(r"(?m)^#[ \t]*(\w+)[ \t]+([^\s;]+)", header[0])}

    def numbers(letter: str, default: str) -> list[float]:
        found = [to_number(stated.get(letter + axis, default)) for axis in "XYZ"]
        if not all(number is not None and abs(number) < 1e300 for number in found):
            raise InputError(f"{letter}X, {letter}Y and {letter}Z in the header must be numbers. Mend them.")
        return [number or 0 for number in found]

    geometry = from_corner(numbers("N", "1"), numbers("S", "1"), numbers("O", "0"))
    separator = next((each for each in ",;|" if each in header[1]), None)
    names = [name.strip('" \t') for name in header[1].rstrip(",;| \t").split(separator)]
    sorting, body = stated.get("SORTING", "+X+Y+Z").upper(), text[header.end() :].replace('"', "")
    window.check(geometry.size, len(names))
    order = re.findall("([+-])([XYZ])", sorting)
    order += [("+", axis) for axis in "XYZ" if axis not in sorting and geometry.size["XYZ".index(axis)] == 1]
    if sorted(axis for _, axis in order) != list("XYZ") or not re.fullmatch("([+-][XYZ])+", sorting):
        raise InputError(f"SORTING is {sorting[:40]!r}. Give each axis once with its sign, as +X+Y+Z.")
    if not names or to_number(names[0]) is not None:
        raise InputError("A line of names must follow the comments. Add one.")
    table = parse_numbers(
        body.replace(",", " ") if separator == "," else with_spaces(body),
        header[0].count("\n") + 1,
        len(names),
    )
    if len(table) != geometry.nodes:
        cause = "It looks truncated" if len(table) < geometry.nodes else "Check NX, NY and NZ"
        raise InputError(f"Its header needs {geometry.nodes:,} rows, but it has {len(table):,}. {cause}.")
    slowest_first = [axis for _, axis in order[::-1]]
    stored = table.T.reshape(len(names), *(geometry.size["XYZ".index(axis)] for axis in slowest_first))
    stored = stored[:, *(slice(None, None, int(f"{sign}1")) for sign, _ in order[::-1])]
    stored = stored.transpose(0, *(1 + slowest_first.index(axis) for axis in "ZYX"))
    return Layers([FileVariable(*pair) for pair in zip(names, stored, strict=True)], geometry)
