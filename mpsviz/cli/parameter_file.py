"""GSLIB-style parameter files: a header, then values at the start of each line and a comment after."""

import math
import re

from mpsengine import Geometry, InputError
from mpsengine.io.text import FilePath, naming, read_text, to_number

START = "START OF PARAMETERS"


class ParameterFile:
    """Hands out the lines' values in order. `what` names a line in errors."""

    def __init__(self, path: FilePath) -> None:
        self._path = path
        with naming(path):
            lines = list(enumerate(read_text(path).split("\n"), 1))
            starts = [number for number, line in lines if line.strip().upper().startswith(START)]
            if not starts:
                raise InputError(f"There is no line '{START}:'. Put it above the first parameter.")
        self._lines = ((number, line.strip()) for number, line in lines[starts[0] :] if line.strip())
        self._number = 0

    def file_name(self, what: str) -> str:
        """The text up to the comment, or in quotes."""
        line = self._next(what)
        if quoted := re.match(r"""(["'])(.+?)\1""", line):
            return quoted[2]
        return re.split(r"\s+[-\\!#]|\s{2,}|\t", line)[0]

    def numbers(self, what: str, count: int) -> list[float]:
        line = self._next(what)
        words = re.split(r"[\s,]+" if count > 1 else r",?\s+|,$", line)[:count]
        values = [value for value in map(to_number, words) if value is not None and math.isfinite(value)]
        if len(values) < count:
            raise self.error(
                f"it must start with {count} number{'s' * (count > 1)} ({what}), but is {line[:50]!r}"
            )
        return values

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
            return Geometry(*zip(*axes, strict=True))
        except InputError as error:
            raise InputError(f"{self._path}, {what}: {error}") from None

    def error(self, problem: str) -> InputError:
        return InputError(f"{self._path}, line {self._number}: {problem}.")

    def _next(self, what: str) -> str:
        self._number, line = next(self._lines, (0, ""))
        if not line:
            raise InputError(f"{self._path} ends before the {what}. Add the missing lines.")
        return line
