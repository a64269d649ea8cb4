"""GSLIB-style programs. Their parameter files have a header, then lines of values with a comment after."""

import itertools
import math
import os
import re
from collections import deque
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import NamedTuple, TextIO, TypeVar

from mpsengine.core.errors import InputError
from mpsengine.core.method import Method
from mpsengine.core.wording import counted
from mpsengine.data.grid import Grid
from mpsengine.data.space.geometry import Geometry
from mpsengine.data.tables.cells import to_number
from mpsengine.files.outputs import check_outputs
from mpsengine.files.reading import read_grids
from mpsengine.files.sources import naming, read_text
from mpsengine.runtime.threads import Progress

START = "START OF PARAMETERS"
AnyMethod = TypeVar("AnyMethod", bound=Method)


class Program(NamedTuple):
    """A stand-in for an older program, which takes only the name of a parameter file."""

    title: str
    summary: str
    template: str
    wording: Mapping[str, str]  # What its parameter file calls the engine's parameters.
    run: Callable[[str, TextIO, Progress | None], None]  # With the file's name, and where to report.
    activity: str = "Scanning"


class ParameterFile:
    """Hands out the lines' values in order. `what` names a line in errors."""

    def __init__(self, path: str) -> None:
        self._path = path
        with naming(path):
            lines = list(enumerate(read_text(path).split("\n"), 1))
            starts = [number for number, line in lines if line.strip().upper().startswith(START)]
            if not starts:
                raise InputError(f"There is no line '{START}:'. Put it above the first parameter.")
        self._lines = deque((number, line.strip()) for number, line in lines[starts[0] :] if line.strip())
        self._number = 0

    def file_name(self, what: str) -> str:
        """Take the next line's text up to its comment, or that in quotes."""
        line = self._next(what)
        if quoted := re.match(r"""(["'])(.+?)\1""", line):
            return quoted[2]
        return name_in(line)

    def numbers(self, what: str, count: int) -> list[float]:
        """Take `count` numbers from the start of the next line."""
        line = self._next(what)
        # Within a lone number, a comma is no separator.
        separator = r"[\s,]+" if count > 1 else r",?\s+|,$"
        words = re.split(separator, line)[:count]
        values = [number for number in map(_finite_number, words) if number is not None]
        if len(values) < count:
            raise self.error(f"it must start with {counted(count, 'number')} ({what}), but is {line[:50]!r}")
        return values

    def leading_numbers(self, what: str) -> list[float]:
        """Take all the numbers that the next line starts with, and at least one."""
        return self.numbers(what, max(self._numbers_ahead(), 1))

    def starts_with_number(self) -> bool:
        return self._numbers_ahead() > 0

    def has_more(self) -> bool:
        return bool(self._lines)

    def number(self, what: str) -> float:
        return self.numbers(what, 1)[0]

    def whole(self, what: str) -> int:
        value = self.number(what)
        if not value.is_integer():
            raise self.error(f"the {what} must be a whole number, not {value:g}")
        return int(value)

    def switch(self, what: str) -> bool:
        value = self.number(what)
        if value not in (0, 1):
            raise self.error(f"the {what} must be 0 or 1, not {value:g}")
        return value == 1

    def geometry(self, what: str) -> Geometry:
        """Take three lines, each with the size, origin and spacing along one axis."""
        axes = [self.numbers(f"n{axis}, {axis}mn, {axis}siz of the {what}", 3) for axis in "xyz"]
        try:
            size, origin, spacing = zip(*axes, strict=True)
            return Geometry(size, origin, spacing)
        except InputError as error:
            raise InputError(f"{self._path}, {what}: {error}") from None

    def output_name(self, *inputs: str) -> str:
        name = self.file_name("output file")
        if Path(name).resolve() in [Path(path).resolve() for path in (self._path, *inputs)]:
            raise self.error(f"the output would overwrite the input {name!r}; choose another name")
        check_outputs(inputs, [name], as_text=True)
        return name

    def method(self, kind: type[AnyMethod], **settings: object) -> AnyMethod:
        """Make a method. If it refuses a setting, the error names this file."""
        try:
            return kind(**settings)
        except InputError as error:
            raise InputError(f"{self._path}: {error}") from None

    def error(self, problem: str) -> InputError:
        return InputError(f"{self._path}, line {self._number}: {problem}.")

    def _numbers_ahead(self) -> int:
        if not self._lines:
            return 0
        _, line = self._lines[0]
        numbers = map(_finite_number, re.split(r"[\s,]+", line))
        return len(list(itertools.takewhile(lambda number: number is not None, numbers)))

    def _next(self, what: str) -> str:
        if not self._lines:
            raise InputError(f"{self._path} ends before the {what}. Add the missing lines.")
        self._number, line = self._lines.popleft()
        return line


def name_in(line: str) -> str:
    """Give the file name that a line starts with.

    A comment starts with a dash or a wide gap, but names such as "wells - copy.dat" have those too.
    """
    comment_starts = re.finditer(r"\s+[-\\!#]|\s{2,}|\t|$", line)
    names = [line[: match.start()].rstrip() for match in comment_starts]  # The shortest is first.
    for name in names:
        if os.path.isfile(name):  # noqa: PTH113  Unlike that of Path, it never raises.
            return name
    for name in names:  # It is still to be written, so its ending tells where it stops.
        has_ending = re.search(r"\.\w{1,8}$", name)
        if has_ending and (name == names[0] or name != line or not _ends_in_prose(name)):
            return name
        is_surely_comment = re.match(r"\s{2}|\t|\s[-\\!#]\S", line[len(name) :])
        if is_surely_comment:
            break
    return names[0]


def _ends_in_prose(line: str) -> bool:
    """Whether several words and no path follow the last dash, as in "out - see the file notes.txt"."""
    last_part = re.split(r"\s+[-\\!#]\s*", line)[-1]
    return " " in last_part and not re.search(r"[/\\]", last_part)


def _finite_number(word: str) -> float | None:
    """Parse a word, or give None. The dash before a comment would read as a missing value."""
    number = to_number(word)
    return number if number is not None and math.isfinite(number) else None


def read_columns(path: str, geometry: Geometry, column: int | None, continuous: bool) -> list[Grid]:
    """Read every column of a grid file, or the one at `column`, from 1."""
    grids = read_grids(path, size=geometry.size)
    if grids[0].name.endswith(" #1"):
        raise InputError(
            f"{path} holds several times the {geometry.nodes} rows of one grid. "
            "Correct the size in the parameter file, and give each grid a column."
        )
    if column is not None:
        if not 1 <= column <= len(grids):
            raise InputError(
                f"The column is {column}, but {path} has 1 to {len(grids)}. Choose one of those."
            )
        grids = [grids[column - 1]]
    return [Grid(grid.values, geometry, grid.name, categorical=not continuous) for grid in grids]


def report_text(results: Mapping[str, object]) -> str:
    """Write results as the older programs do, each on a line under its label."""
    return "".join(f" {label}:\n {result}\n" for label, result in results.items())
