"""How a kind of knowledge reaches the engine: its keyword, its words, and the form of its files.

From one declaration come its keyword in Python, its role on the Data page, its flag, and its place in
workspaces and scripts.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TypeAlias, TypeGuard, cast

import numpy as np

from mpsengine.core.errors import InputError
from mpsengine.data.grid import Grid, GridLike
from mpsengine.data.samples import Samples
from mpsengine.site.statements.statement import FieldLike

FileData: TypeAlias = Grid | Samples


@dataclass(frozen=True)
class Input:
    """How the user gives one kind of knowledge.

    Attributes
    ----------
    name
        Its keyword and its flag. Saved workspaces depend on it.
    label
        Its name on the pages.
    doc
        One sentence that says what to give.
    parts
        If it is read from several files, a word for each. Its value is then a tuple with one grid each.
    several
        Whether its value is a list, to which each further grid or file adds.
    points
        Whether its file may hold points in place of a grid. With `several`, each column of them counts.
    places
        Whether it needs only where its points are. A file of them is then one item, and may have no variable.
    by_category
        Whether each item may say which category it is for. It is then a pair, (category, item).
    continuous
        Whether its grids are measurements, however few values they have.
    is_image
        Whether it is a training image, and so does not lie on the grid to fill.
    from_files
        If not, it has no role. It comes from Python or a workspace, or is one of `choices`.
    choices
        The words that it may be, which a flag and a menu offer.
    """

    name: str
    label: str
    doc: str
    parts: tuple[str, ...] = ()
    several: bool = False
    points: bool = False
    places: bool = False
    by_category: bool = False
    continuous: bool = False
    is_image: bool = False
    from_files: bool = True
    choices: tuple[str, ...] = ()

    @property
    def takes_columns(self) -> bool:
        """Whether each column of a table of points is an item."""
        return self.several and not self.places

    @property
    def roles(self) -> tuple[str, ...]:
        """What each of its files is used as, on the Data page."""
        return tuple(f"{self.label}, over the {part}" for part in self.parts) or (self.label,)

    def joined(self, files: Sequence[Sequence[object]]) -> object:
        """Make its value from the data in each role."""
        if self.parts and len(files[-1]) == 1 < len(files[0]):  # Each candidate image has its own.
            files = [[list(files[0])], *files[1:]]
        if len({len(each) for each in files}) > 1:
            counts = " and ".join(
                f"{len(each)} as “{role}”" for role, each in zip(self.roles, files, strict=True)
            )
            raise InputError(f"{self.label} needs as many grids in each role, but there are {counts}.")
        items = [each if self.parts else each[0] for each in zip(*files, strict=True)]
        if len(items) > 1 and not self.several:
            raise InputError(f"{len(items)} grids or tables are used as {self.label}. Keep one of them.")
        return items if self.several else items[0]

    def split(self, value: object) -> list[list[object]]:
        """List the data in each role. It is the reverse of `joined`."""
        items = list(value) if self.several and isinstance(value, list | tuple) else [value]
        if self.by_category:
            items = [
                field if category is None else (category, field) for category, field in with_categories(value)
            ]
        if not self.parts:
            return [items]
        roles: list[list[object]] = [[] for _ in self.parts]
        for item in cast(list[Sequence[object]], items):
            for role, part in zip(roles, item, strict=True):
                role.extend(part if lists_grids(part) else [part])
        return roles


def with_categories(given: object) -> list[tuple[float | str | None, FieldLike]]:
    """Give each item of an input that is `by_category`, with its category if it says one."""
    if isinstance(given, Mapping):
        return list(given.items())
    items = given if isinstance(given, list | tuple) else [given]
    return [item if isinstance(item, tuple) and len(item) == 2 else (None, item) for item in items]


def lists_grids(given: object) -> TypeGuard[Sequence[GridLike]]:
    """Tell a list of grids from one grid that is written as a list of rows."""
    if not isinstance(given, list | tuple):
        return False
    return all(isinstance(item, Grid) or np.ndim(item) > 1 for item in given)
