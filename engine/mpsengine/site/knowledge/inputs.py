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
from mpsengine.site.statements.statement import FieldLike, Statement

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
        If one item is made of several grids, a word for each, such as a trend's "image" and "grid". An item
        is then a tuple of them, and each part has a role of its own.
    several
        Whether its value is a list of items, to which each further grid or file adds. If not, it is one item.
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
    is_mesh
        Whether its file is a wireframe, and neither a grid nor points.
    from_files
        If not, it has no role. It comes from Python or a workspace, or is one of `choices`.
    choices
        The words that it may be, which a flag and a menu offer.
    statement
        The class of the statements that Python or a workspace may give for it, if there are any.
    takes_collars
        Whether the collars of drill holes may serve as its points.
    beside_image
        Whether its first part may be a further variable in the training image's own file.
    stands_for_image
        Whether it may be shown as the training image, while there is no other.
    file_words
        A file with one of these in its name is first taken for this input, and not for a training image.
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
    is_mesh: bool = False
    from_files: bool = True
    choices: tuple[str, ...] = ()
    statement: type[Statement] | None = None
    takes_collars: bool = False
    beside_image: bool = False
    stands_for_image: bool = False
    file_words: tuple[str, ...] = ()

    @property
    def takes_columns(self) -> bool:
        """Whether each column of a table of points is an item."""
        return self.several and not self.places

    @property
    def roles(self) -> tuple[str, ...]:
        """What each of its files is used as, on the Data page."""
        if not self.parts:
            return (self.label,)
        return tuple(f"{self.label}, over the {part}" for part in self.parts)

    def joined(self, by_role: Sequence[Sequence[object]]) -> object:
        """Make the value of its keyword from the grids or tables in each of its `roles`."""
        if self.parts and len(by_role[-1]) == 1 < len(by_role[0]):
            # These are one item, whose first part lists a grid for each candidate image.
            over_images = list(by_role[0])
            by_role = [[over_images], *by_role[1:]]
        if len({len(in_role) for in_role in by_role}) > 1:
            counts = " and ".join(
                f"{len(in_role)} as “{role}”" for role, in_role in zip(self.roles, by_role, strict=True)
            )
            raise InputError(f"{self.label} needs as many grids in each role, but there are {counts}.")
        items: list[object] = list(zip(*by_role, strict=True) if self.parts else by_role[0])
        if len(items) > 1 and not self.several:
            raise InputError(f"{len(items)} grids or tables are used as {self.label}. Keep one of them.")
        return items if self.several else items[0]

    def split(self, value: object) -> list[list[object]]:
        """List the grids or tables in each of its `roles`. It is the reverse of `joined`."""
        items: list[object]
        if self.by_category:
            pairs = with_categories(value)
            items = [field if category is None else (category, field) for category, field in pairs]
        elif self.several and isinstance(value, list | tuple):
            items = list(value)
        else:
            items = [value]
        if not self.parts:
            return [items]
        by_role: list[list[object]] = [[] for _ in self.parts]
        for item in cast(list[Sequence[object]], items):
            for in_role, part in zip(by_role, item, strict=True):
                in_role.extend(part if lists_grids(part) else [part])
        return by_role


def with_categories(fields: object) -> list[tuple[float | str | None, FieldLike]]:
    """Give each item of an input that is `by_category` as (category, field). None says no category."""
    if isinstance(fields, Mapping):
        return list(fields.items())
    items = fields if isinstance(fields, list | tuple) else [fields]
    return [item if isinstance(item, tuple) and len(item) == 2 else (None, item) for item in items]


def lists_grids(grids: object) -> TypeGuard[Sequence[GridLike]]:
    """Tell a list of grids from one grid that is written as a list of rows."""
    if not isinstance(grids, list | tuple):
        return False
    return all(isinstance(grid, Grid) or np.ndim(grid) > 1 for grid in grids)
