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
from mpsengine.data.space.geometry import Geometry
from mpsengine.data.tables.cells import is_numeric, number_text, to_number
from mpsengine.files.grids.marked_names import marked_name
from mpsengine.files.limits import check_claim
from mpsengine.files.numbers import parse_numbers
from mpsengine.files.streams import rows_text

TIMES = r"\s*(?:x|×|\*|by)\s*"
SIZES_IN_PROSE = (
    rf"(?<![\d.])(\d+){TIMES}(\d+)(?:{TIMES}(\d+))?(?!\.?\d)",
    r"dimensions\W+(\d+)\s+(\d+)(?:\s+(\d+))?",
)


class GslibTable(NamedTuple):
    title: str
    names: list[str]
    values: np.ndarray  # (rows, columns)
    geometries: list[Geometry]  # what the header may mean, most trusted first
    stated_rows: int | None  # from a count of points or of realizations


def is_gslib(text: str) -> bool:
    """Whether line 2 gives a column count, and a name follows."""
    lines = text[:100_000].split("\n", 3)
    if len(lines) < 3:
        return False
    count_line, name_line = lines[1:3]
    if count_line.strip() in ("grid", "pset"):
        return True
    if not re.match(r"\s*[1-9]\d*(\s|$)", count_line):
        return False
    if len(count_line.split()) > 2:  # Rows of a table may start with a whole number too, and may hold words.
        following = next((line for line in text[:100_000].split("\n")[2:] if line.strip()), None)
        if following is None or sum(map(is_numeric, following.split())) > 1:
            return False
    return not _is_row_of_numbers(name_line)


def parse(text: str) -> GslibTable:
    if not is_gslib(text):
        raise InputError(
            "This is not a GSLIB file. Line 1 must be a title, line 2 the number of columns, "
            "and their names must follow, one a line."
        )
    lines = _HeaderLines(text)
    title = lines.next()
    count_line = lines.next()
    geometries = _title_geometries(title)
    if count_line == "grid":  # GslibIO.jl, whose origin is a corner.
        size, corner, spacing = (_leading_numbers(lines.next()) for _ in range(3))
        if not len(size) == len(corner) == len(spacing):
            raise InputError("Lines 3 to 5 must give the size, origin and spacing, one number an axis.")
        geometries = [geometry_from_corner(size, spacing, corner)]
        count_line = lines.next()
    elif count_line == "pset":  # GslibIO.jl names the coordinates once more ahead of the count.
        while not count_line.isdecimal():
            count_line = lines.next()

    # After the count of columns may come a size, an origin, a spacing, and a count of realizations.
    numbers = _leading_numbers(count_line)
    if not numbers or numbers[0] < 1 or not numbers[0].is_integer():
        raise InputError(f"Line {lines.number} is {count_line[:60]!r}, but must be the number of columns.")
    stated_rows = None
    if len(numbers) >= 4 and _is_size(numbers[1:4]):
        if len(numbers) >= 10:
            geometries = [Geometry(numbers[1:4], origin=numbers[4:7], spacing=numbers[7:10])]
        else:
            geometries = [Geometry(numbers[1:4])]
        if len(numbers) >= 11:
            stated_rows = geometries[0].nodes * int(numbers[10])
    elif title.isdecimal():
        stated_rows = int(title)

    names = [lines.next() for _ in range(int(numbers[0]))]
    names = [re.sub(r"(?i) unit\d+ scale\d+$", "", name) for name in names]  # Petrel adds these.
    values = parse_numbers(lines.rest(), lines.number + 1, len(names))
    return GslibTable(title, names, values, geometries, stated_rows)


def grid_geometry(table: GslibTable, size: Sequence[int] | None) -> Geometry:
    """Choose the geometry that fits the count of values. A `size` overrides the header's."""
    rows = len(table.values)
    geometries = table.geometries
    stated_rows = table.stated_rows
    if size is not None:
        geometries = [geometries[0].resized(size) if geometries else Geometry(size)]
        stated_rows = None
    if not geometries:
        raise InputError(
            "The file does not state its size."
            + advice(f"{{Give}} {{}}{_size_suggestions(rows)}.", "size", python="size=(nx, ny, nz)")
        )
    if stated_rows in (None, rows):
        for geometry in geometries:
            if rows % geometry.nodes == 0:
                return geometry
    likeliest = geometries[0]
    check_claim(likeliest.size)
    needed_rows = stated_rows or likeliest.nodes
    cause = "It looks truncated" if rows < needed_rows else "It is cut short or has extra values"
    raise InputError(
        f"A grid of {likeliest.size} needs {needed_rows:,} values a variable, but the file has {rows:,}. "
        f"{cause}: export it again,"
        + advice(f"or {{give}} the true {{}}{_size_suggestions(rows)}.", "size", python="size")
    )


def grid_title(geometry: Geometry, georeference: bool) -> str:
    """Give `nx ny nz`, and then the spacing and the first corner if the grid is to keep its place."""
    words = [str(count) for count in geometry.size]
    if georeference:
        words += map(number_text, geometry.spacing)
        words += map(str, first_corner(geometry))
        if geometry.azimuth:
            words.append(f"azimuth={number_text(geometry.azimuth)}")
    return " ".join(words)


def lines_of(title: str, headings: Sequence[Heading], tables: Iterable[np.ndarray]) -> Iterator[str]:
    """Give a file's text. Each of the `tables` has some of its rows."""
    names = []
    for heading in headings:
        # A name must stay on its line, and must not read as a row of values.
        name = " ".join(heading.name.split()) or "value"
        if _is_row_of_numbers(name):
            name = f"variable {name}"
        names.append(marked_name(name, heading))
    yield "\n".join([title, str(len(names)), *names, ""])
    for table in tables:
        yield from rows_text(table, " ", "nan")


def geometry_from_corner(
    size: Sequence[float], spacing: Sequence[float], corner: Sequence[float | str]
) -> Geometry:
    """Make a geometry from its first cell's corner. Decimal arithmetic lets a round trip keep every digit."""
    origin = [float(_decimal(edge) + _decimal(step) / 2) for edge, step in zip(corner, spacing, strict=True)]
    return Geometry(size, origin, spacing)


def first_corner(geometry: Geometry) -> list[Decimal]:
    """Give the corner from which `geometry_from_corner` makes the very same origin."""
    return [
        _decimal(centre) - _decimal(step) / 2
        for centre, step in zip(geometry.origin, geometry.spacing, strict=True)
    ]


def _decimal(number: float | str) -> Decimal:
    return Decimal(str(number).lower().replace("d", "e").replace("−", "-"))


class _HeaderLines:
    """Reads the header line by line without splitting the body."""

    def __init__(self, text: str) -> None:
        self._text = text
        self._position = 0
        self.number = 0  # Of the last line that was read.

    def next(self) -> str:
        end = self._text.find("\n", self._position)
        if end < 0:
            raise InputError("The file ends inside its header. It looks truncated: export it again.")
        line = self._text[self._position : end]
        self._position = end + 1
        self.number += 1
        return line.strip()

    def rest(self) -> str:
        return self._text[self._position :]


def _title_geometries(title: str) -> list[Geometry]:
    """Read a title as `grid_title` writes it, or else find the sizes in its prose, the largest first."""
    numbers = _leading_numbers(title)
    if len(numbers) >= 3 and _is_size(numbers[:3]):
        size = numbers[:3]
        if len(numbers) >= 9:
            geometry = geometry_from_corner(size, spacing=numbers[3:6], corner=title.split()[6:9])
            azimuth = _leading_numbers(title.lower().partition(" azimuth=")[2]) or [0]
            return [replace(geometry, azimuth=azimuth[0])]
        spacing = numbers[3:6] if len(numbers) == 6 else (1, 1, 1)
        return [geometry_from_corner(size, spacing, corner=(0, 0, 0))]
    sizes = []
    for pattern in SIZES_IN_PROSE:
        for counts in re.findall(pattern, title[:1000], re.IGNORECASE):
            sizes.append([float(count or 1) for count in counts])
    return [Geometry(size) for size in sorted(sizes, key=math.prod, reverse=True) if _is_size(size)]


def _leading_numbers(line: str) -> list[float]:
    numbers = []
    for word in line.split():
        number = to_number(word)
        if number is None or not math.isfinite(number):
            break
        numbers.append(number)
    return numbers


def _is_row_of_numbers(line: str) -> bool:
    words = line.split()
    return bool(words) and len(_leading_numbers(line)) == len(words)


def _is_size(numbers: Sequence[float]) -> bool:
    return all(1 <= number < 2**31 and number.is_integer() for number in numbers)


def _size_suggestions(rows: int) -> str:
    """The end of a sentence, which offers the squarest sizes that so many values would fill."""
    sides = [side for side in range(math.isqrt(rows), 1, -1) if rows % side == 0][:3]
    sizes = [f"({rows // side}, {side}, 1)" for side in sides]
    edge = round(rows ** (1 / 3))
    if edge**3 == rows:
        sizes.append(f"({edge}, {edge}, {edge})")
    return f"; its {rows:,} values would fit {' or '.join(sizes)}" if sizes else ""
