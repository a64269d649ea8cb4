"""What every grid format is read into, and how a variable's name can carry its labels."""

import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple
from urllib.parse import unquote

import numpy as np

from mpsengine.data.ensembles.series import Heading
from mpsengine.data.space.geometry import Geometry
from mpsengine.data.tables.as_samples import Column
from mpsengine.data.tables.cells import number_text, to_number
from mpsengine.files.grids.window import WHOLE, Window

KIND_MARKS = {True: " [categorical]", False: " [continuous]"}


class Options(NamedTuple):
    """Those arguments of `read_grids` that a format's reader may need."""

    variable: Column = None
    size: Sequence[int] | None = None
    first_row: str | None = None
    classes: int | str | None = None
    smooth: int = 0
    categorical: bool | None = None
    window: Window = WHOLE
    dtype: str | None = None
    is_single: bool = False  # whether only one variable is wanted, even if none is named

    @property
    def early_window(self) -> Window:
        """The part that a reader may cut out itself. With a new size, it cannot know where that lies."""
        return self.window if self.size is None else WHOLE

    def starts_north(self, by_default: bool) -> bool:
        return by_default if self.first_row is None else self.first_row == "north"


class FileVariable(NamedTuple):
    name: str
    values: np.ndarray  # of any shape, in file order, with one realization after another
    labels: Mapping[float, str] = {}
    categorical: bool | None = None
    span: tuple[float, float] | None = None  # the lowest and the highest value, if the reader knows them


class Layers(NamedTuple):
    variables: list[FileVariable]
    geometry: Geometry  # of the whole file
    north_first: bool = False
    is_cut: bool = False  # whether the values are already those of the early window, with row 0 in the south
    is_own: bool = False  # whether we wrote the file, and so used no code for a missing value
    unread_turn: str = ""  # says so, if the file is turned in a way that `geometry` lacks


def with_labels(name: str, labels: Mapping[float, str]) -> str:
    """As `facies [0=shale; 1=sand]`, for a format that has no other place for them."""

    def escaped(label: str) -> str:
        odd = r"[%;\[\]]|[^\S ]|^ | $|(?<= ) "
        return re.sub(odd, lambda found: "".join(f"%{byte:02X}" for byte in found[0].encode()), label)

    pairs = "; ".join(f"{number_text(code)}={escaped(label)}" for code, label in labels.items())
    return f"{name} [{pairs}]" if labels else name


def with_kind(name: str, heading: Heading) -> str:
    """As `zone [categorical]`, where a reader would take the values for the other kind."""
    return name if heading.is_kind_plain else name + KIND_MARKS[heading.categorical]


def marked_name(name: str, heading: Heading) -> str:
    return with_labels(with_kind(name, heading), heading.labels)


def without_kind(text: str) -> tuple[str, bool | None]:
    for categorical, mark in KIND_MARKS.items():
        if text.endswith(mark):
            return text.removesuffix(mark), categorical
    return text, None


def without_labels(text: str) -> tuple[str, dict[float, str]]:
    name, bracket, rest = text.rpartition(" [")
    pairs = [pair.partition("=") for pair in rest.removesuffix("]").split("; ")]
    codes = [to_number(code) if equals else None for code, equals, _ in pairs]
    labels = {
        code: unquote(pair[2])
        for code, pair in zip(codes, pairs, strict=True)
        if code is not None and code == code
    }
    return (name, labels) if bracket and rest.endswith("]") and len(labels) == len(pairs) else (text, {})


def named_variable(text: str, values: np.ndarray) -> FileVariable:
    name, labels = without_labels(text)
    name, categorical = without_kind(name)
    return FileVariable(name, values, labels, categorical)
