"""GSLIB (Geo-EAS) text: a title, a column count, the names, then the values."""

import math
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from decimal import Decimal
from typing import NamedTuple

import numpy as np

from mpsengine.core.errors import InputError
from mpsengine.core.messages import advice
from mpsengine.data.ensembles.series import Heading
from mpsengine.data.space.geometry import Geometry, resized
from mpsengine.data.tables.cells import is_numeric, number_text, to_number
from mpsengine.files.grids.layers import marked_name
from mpsengine.files.limits import check_claim
from mpsengine.files.numbers import parse_numbers
from mpsengine.files.text import rows_text

_BY = r"\s*(?:x|×|\*|by)\s*"
_SIZES_IN_PROSE = (
    rf"(?<![\d.])(\d+){_BY}(\d+)(?:{_BY}(\d+))?(?!\.?\d)",
    r"dimensions\W+(\d+)\s+(\d+)(?:\s+(\d+))?",
)


class GslibTable(NamedTuple):
    names: list[str]
    values: np.ndarray  # (rows, columns)
    geometries: list[Geometry]  # what the header may mean, most trusted first
    stated_rows: int | None  # from a count of points or of realizations


def is_gslib(text: str) -> bool:
    """Whether line 2 gives a column count, and a name follows."""
    lines = text[:100_000].split("\n", 3)
    if len(lines) < 3:
        return False
    if lines[1].strip() in ("grid", "pset"):
        return True
    counted = re.match(r"\s*[1-9]\d*(\s|$)", lines[1]) is not None
    # Rows of a table may start with a whole number too, and may hold words.
    following = next((line for line in text[:100_000].split("\n")[2:] if line.strip()), None)
    if len(lines[1].split()) > 2 and (following is None or sum(map(is_numeric, following.split())) > 1):
        return False
    return counted and len(leading_numbers(lines[2])) < max(len(lines[2].split()), 1)


def parse(text: str) -> GslibTable:
    if not is_gslib(text):
        raise InputError(
            "This is not a GSLIB file. Line 1 must be a title, line 2 the number of columns, "
            "and their names must follow, one a line."
        )
    lines = _Lines(text)
    title, second = lines.next(), lines.next()
    geometries, stated_rows = _title_geometries(title), None
    if second == "grid":  # GslibIO.jl, whose origin is a corner.
        size, corner, spacing = (leading_numbers(lines.next()) for _ in range(3))
        if not len(size) == len(corner) == len(spacing):
            raise InputError("Lines 3 to 5 must give the size, origin and spacing, one number an axis.")
        geometries, second = [from_corner(size, spacing, corner)], lines.next()
    elif second == "pset":  # GslibIO.jl names the coordinates once more ahead of the count.
        while not (second := lines.next()).isdecimal():
            pass
    numbers = leading_numbers(second)
    if not numbers or numbers[0] < 1 or not numbers[0].is_integer():
        raise InputError(f"Line {lines.number} is {second[:60]!r}, but must be the number of columns.")
    if len(numbers) >= 4 and _is_size(numbers[1:4]):
        placed = (numbers[4:7], numbers[7:10]) if len(numbers) >= 10 else ()
        geometries = [Geometry(numbers[1:4], *placed)]
        if len(numbers) >= 11:
            stated_rows = geometries[0].nodes * int(numbers[10])
    elif title.isdecimal():
        stated_rows = int(title)
    names = [lines.next() for _ in range(int(numbers[0]))]
    names = [re.sub(r"(?i) unit\d+ scale\d+$", "", name) for name in names]  # Petrel adds these.
    values = parse_numbers(lines.rest(), lines.number + 1, len(names))
    return GslibTable(names, values, geometries, stated_rows)


def grid_geometry(table: GslibTable, size: Sequence[int] | None) -> Geometry:
    """The geometry that fits the count of values; `size` overrides the header's."""
    rows = len(table.values)
    geometries = table.geometries
    if size is not None:
        stated = geometries[0] if geometries else Geometry(size)
        geometries = [resized(stated, size)]
    if not geometries:
        raise InputError(
            "The file does not state its size."
            + advice(f"{{Give}} {{}}{_suggestions(rows)}.", "size", python="size=(nx, ny, nz)")
        )
    fitting = [geometry for geometry in geometries if rows % geometry.nodes == 0]
    wanted = geometries[0].nodes
    if fitting and (size is not None or table.stated_rows in (None, rows)):
        return fitting[0]
    if size is None and table.stated_rows:
        wanted = table.stated_rows
    check_claim(geometries[0].size)
    cause = "It looks truncated" if rows < wanted else "It is cut short or has extra values"
    raise InputError(
        f"A grid of {geometries[0].size} needs {wanted:,} values a variable, but the file has {rows:,}. "
        f"{cause}: export it again,"
        + advice(f"or {{give}} the true {{}}{_suggestions(rows)}.", "size", python="size")
    )


def grid_title(geometry: Geometry, georeference: bool) -> str:
    """`nx ny nz`, and then the spacing and the first corner if the grid is to keep its place."""
    words = [str(count) for count in geometry.size]
    if georeference:
        words += map(number_text, geometry.spacing)
        words += (str(shifted(*pair, -1)) for pair in zip(geometry.origin, geometry.spacing, strict=True))
        words += [f"azimuth={number_text(geometry.azimuth)}"] * bool(geometry.azimuth)
    return " ".join(words)


def lines_of(title: str, headings: Sequence[Heading], tables: Iterable[np.ndarray]) -> Iterator[str]:
    # A name must stay on its line, and must not read as a row of values.
    names = [" ".join(name.split()) or "value" for name, *_ in headings]
    names = [name if len(leading_numbers(name)) < len(name.split()) else f"variable {name}" for name in names]
    names = [marked_name(*pair) for pair in zip(names, headings, strict=True)]
    yield "\n".join([title, str(len(names)), *names, ""])
    for table in tables:
        yield from rows_text(table, " ", "nan")


class _Lines:
    """Reads the header line by line without splitting the body."""

    def __init__(self, text: str) -> None:
        self.text, self.at, self.number = text, 0, 0

    def next(self) -> str:
        end = self.text.find("\n", self.at)
        if end < 0:
            raise InputError("The file ends inside its header. It looks truncated: export it again.")
        line, self.at, self.number = self.text[self.at : end], end + 1, self.number + 1
        return line.strip()

    def rest(self) -> str:
        return self.text[self.at :]


def _title_geometries(title: str) -> list[Geometry]:
    numbers = leading_numbers(title)
    if len(numbers) >= 3 and _is_size(numbers[:3]):
        if len(numbers) >= 9:
            azimuth = leading_numbers(title.lower().partition(" azimuth=")[2]) or [0]
            return [replace(from_corner(numbers[:3], numbers[3:6], title.split()[6:9]), azimuth=azimuth[0])]
        return [from_corner(numbers[:3], numbers[3:6] if len(numbers) == 6 else (1, 1, 1), (0, 0, 0))]
    found = (
        match for pattern in _SIZES_IN_PROSE for match in re.findall(pattern, title[:1000], re.IGNORECASE)
    )
    sizes = [[float(count or 1) for count in match] for match in found]
    return [Geometry(size) for size in sorted(sizes, key=math.prod, reverse=True) if _is_size(size)]


def from_corner(size: Sequence[float], spacing: Sequence[float], corner: Sequence[float | str]) -> Geometry:
    return Geometry(size, [float(shifted(*pair, +1)) for pair in zip(corner, spacing, strict=True)], spacing)


def shifted(coordinate: float | str, spacing: float, half_cells: int) -> Decimal:
    """Between corner and centre in decimal arithmetic, so that a round trip keeps every digit."""
    return (
        Decimal(str(coordinate).lower().replace("d", "e").replace("−", "-"))
        + half_cells * Decimal(str(spacing)) / 2
    )


def leading_numbers(line: str) -> list[float]:
    numbers = []
    for token in line.split():
        if (value := to_number(token)) is None or not math.isfinite(value):
            break
        numbers.append(value)
    return numbers


def _is_size(numbers: Sequence[float]) -> bool:
    return all(1 <= number < 2**31 and number.is_integer() for number in numbers)


def _suggestions(rows: int) -> str:
    sides = [side for side in range(math.isqrt(rows), 1, -1) if rows % side == 0][:3]
    sizes = [f"({rows // side}, {side}, 1)" for side in sides]
    if (side := round(rows ** (1 / 3))) ** 3 == rows:
        sizes.append(f"({side}, {side}, {side})")
    return f"; its {rows:,} values would fit {' or '.join(sizes)}" if sizes else ""
