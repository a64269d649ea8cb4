"""GSLIB-style programs. Their parameter files have a header, then lines of values with a comment after."""

import argparse
import itertools
import math
import os
import re
import sys
from collections import deque
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from mpsengine import Geometry, Grid, InputError, read_grids
from mpsengine.core.method import Own
from mpsengine.data.tables.cells import to_number
from mpsengine.files.outputs import check_writable
from mpsengine.files.text import FilePath, naming, read_text, write_text
from mpsviz.cli.console import run_command
from mpsviz.cli.files import check_outputs

START = "START OF PARAMETERS"


class Program(NamedTuple):
    command: str
    title: str
    summary: str
    template: str
    wording: Mapping[str, str]  # What its parameter file calls the engine's parameters.

    def main(self, run: Callable[[str], None], argv: Sequence[str] | None) -> int:
        """Call `run` with the parameter file's name, and return the exit status."""
        parser = argparse.ArgumentParser(prog=self.command, description=self.summary)
        parser.add_argument("file", nargs="?", help="The parameter file. Without it, the name is asked for.")
        given = parser.parse_args(argv).file

        def command() -> int:
            run(self._file(given))
            return 0

        return run_command(self.command, command, lambda mention: self.wording.get(mention.parameter))

    def _file(self, name: str | None) -> str:
        if name is None:
            print(f" {self.title}\n Which parameter file do you want to use?", flush=True)
            name = sys.stdin.readline().strip()
        default = f"{self.command}.par"
        if (name := name or default) == default and not Path(name).exists():
            write_text(name, [self.template])
            raise InputError(f"{name} did not exist, so a template was written there. Edit it and run again.")
        return name


class ParameterFile:
    """Hands out the lines' values in order. `what` names a line in errors."""

    def __init__(self, path: FilePath) -> None:
        self._path = path
        with naming(path):
            lines = list(enumerate(read_text(path).split("\n"), 1))
            starts = [number for number, line in lines if line.strip().upper().startswith(START)]
            if not starts:
                raise InputError(f"There is no line '{START}:'. Put it above the first parameter.")
        self._lines = deque((number, line.strip()) for number, line in lines[starts[0] :] if line.strip())
        self._number = 0

    def file_name(self, what: str) -> str:
        """The text up to the comment, or in quotes."""
        line = self._next(what)
        if quoted := re.match(r"""(["'])(.+?)\1""", line):
            return quoted[2]
        return name_in(line)

    def numbers(self, what: str, count: int) -> list[float]:
        line = self._next(what)
        words = re.split(r"[\s,]+" if count > 1 else r",?\s+|,$", line)[:count]
        values = [value for value in map(to_number, filter(_is_number, words)) if value is not None]
        if len(values) < count:
            raise self.error(
                f"it must start with {count} number{'s' * (count > 1)} ({what}), but is {line[:50]!r}"
            )
        return values

    def leading_numbers(self, what: str) -> list[float]:
        """All those that the line starts with, and at least one."""
        return self.numbers(what, max(self._numbers_ahead(), 1))

    def starts_with_number(self) -> bool:
        return self._numbers_ahead() > 0

    def has_more(self) -> bool:
        return bool(self._lines)

    def _numbers_ahead(self) -> int:
        words = re.split(r"[\s,]+", self._lines[0][1]) if self._lines else []
        return len(list(itertools.takewhile(_is_number, words)))

    def number(self, what: str) -> float:
        return self.numbers(what, 1)[0]

    def whole(self, what: str) -> int:
        if not (value := self.number(what)).is_integer():
            raise self.error(f"the {what} must be a whole number, not {value:g}")
        return int(value)

    def switch(self, what: str) -> bool:
        if (value := self.number(what)) not in (0, 1):
            raise self.error(f"the {what} must be 0 or 1, not {value:g}")
        return value == 1

    def geometry(self, what: str) -> Geometry:
        """Three lines of size, origin and spacing."""
        axes = [self.numbers(f"n{axis}, {axis}mn, {axis}siz of the {what}", 3) for axis in "xyz"]
        try:
            size, origin, spacing = zip(*axes, strict=True)
            return Geometry(size, origin, spacing)
        except InputError as error:
            raise InputError(f"{self._path}, {what}: {error}") from None

    def output_name(self, *inputs: str) -> str:
        name = self.file_name("output file")
        if Path(name).resolve() in [Path(given).resolve() for given in (self._path, *inputs)]:
            raise self.error(f"the output would overwrite the input {name!r}; choose another name")
        check_outputs(inputs, [name], check_writable)
        return name

    def method(self, kind: type[Own], **settings: object) -> Own:
        try:
            return kind(**settings)
        except InputError as error:
            raise InputError(f"{self._path}: {error}") from None

    def error(self, problem: str) -> InputError:
        return InputError(f"{self._path}, line {self._number}: {problem}.")

    def _next(self, what: str) -> str:
        if not self._lines:
            raise InputError(f"{self._path} ends before the {what}. Add the missing lines.")
        self._number, line = self._lines.popleft()
        return line


def name_in(line: str) -> str:
    """A comment starts with a dash or a wide gap, but names such as "wells - copy.dat" have those too."""
    ends = [each.start() for each in re.finditer(r"\s+[-\\!#]|\s{2,}|\t|$", line)]
    names = [line[:end].rstrip() for end in ends]
    if found := next((name for name in names if os.path.isfile(name)), None):  # noqa: PTH113  It never raises.
        return found
    for name in names:  # It is still to be written, so its ending tells where it stops.
        last = re.split(r"\s+[-\\!#]\s*", name)[-1]
        is_plain = name is names[0] or " " not in last or re.search(r"[/\\]", last) or name != line
        if re.search(r"\.\w{1,8}$", name) and is_plain:
            return name
        if re.match(r"\s{2}|\t|\s[-\\!#]\S", line[len(name) :]):
            break
    return names[0]


def _is_number(word: str) -> bool:
    """The dash before a comment would read as a missing value."""
    return (value := to_number(word)) is not None and math.isfinite(value)


def read_columns(path: str, geometry: Geometry, column: int | None, continuous: bool) -> list[Grid]:
    """Every column of a grid file, or the one at `column`, from 1."""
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


def labelled(entries: Mapping[str, object]) -> str:
    return "".join(f" {label}:\n {value}\n" for label, value in entries.items())
