"""What a format's reader is asked for, and what it gives back."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from mpsengine.core.messages import advice
from mpsengine.data.space.geometry import Geometry
from mpsengine.data.tables.as_samples import Column
from mpsengine.files.grids.window import WHOLE, ReadWindow

HOLDS_POINTS = "The file holds points, not a grid." + advice("Read it {}.", "role", "samples", "as samples")
HOLDS_GRID = "The file holds a grid, not points." + advice("Read it {}.", "role", "a grid", "as a grid")


class ReadOptions(NamedTuple):
    """Those arguments of `read_grids` that a format's reader may need."""

    variable: Column = None
    size: Sequence[int] | None = None
    first_row: str | None = None
    classes: int | str | None = None
    smooth: int = 0
    categorical: bool | None = None
    window: ReadWindow = WHOLE
    dtype: str | None = None
    wants_one_variable: bool = False  # even if none is named

    @property
    def early_window(self) -> ReadWindow:
        """The part that a reader may cut out itself. With a new size, it cannot know where that lies."""
        return self.window if self.size is None else WHOLE

    def starts_north(self, by_default: bool) -> bool:
        """Whether the first row is the northern one: as the user says, or else as the format has it."""
        return by_default if self.first_row is None else self.first_row == "north"


class FileVariable(NamedTuple):
    """One variable of a file. If it has no values, it has been listed but not read."""

    name: str
    values: np.ndarray = np.empty(0)  # of any shape, in file order, with one realization after another
    labels: Mapping[float, str] = {}
    categorical: bool | None = None


class FileContents(NamedTuple):
    """What a grid file of any format is read into. `grids_of` makes grids of it."""

    variables: list[FileVariable]
    geometry: Geometry  # of the whole file
    north_first: bool = False
    is_cut: bool = False  # whether the values are already those of the early window, with row 0 in the south
    has_keywords: bool = False  # whether even a lone variable's name matters, as a simulator's PORO does
    unread_turn: str = ""  # a sentence that says so, if the file is turned in a way that `geometry` lacks
