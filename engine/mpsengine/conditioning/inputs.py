"""How an input of the simulators is declared, beside their image and their hard data.

From one declaration come its keyword in Python, its role on the Data page, its flag, its place in workspaces
and scripts, and its way into comparisons, sweeps and cross-validation.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

import numpy as np

from mpsengine.conditioning.trends import lists_grids
from mpsengine.core.errors import InputError
from mpsengine.core.method import Method, Snapshot
from mpsengine.core.parameters import Value
from mpsengine.data.constraints import Constraint
from mpsengine.data.geometry import Geometry
from mpsengine.data.grid import Grid, GridLike
from mpsengine.data.layering import Layering
from mpsengine.data.mosaics import Sections, Zones
from mpsengine.data.samples import Samples
from mpsengine.data.statements import Field

FileData: TypeAlias = Grid | Samples


class Problem(NamedTuple):
    """What a simulator is asked to do. Each input adds itself by changing some part of it."""

    method: Snapshot[Method]
    images: tuple[GridLike, ...]  # one for each variable
    geometry: Geometry
    samples: tuple[Samples | Grid | np.ndarray | None, ...]  # the hard data of each variable
    mask: GridLike | None = None
    notes: tuple[str, ...] = ()  # what the user should be told
    constraints: tuple[Constraint, ...] = ()
    parts: Zones | Sections | None = None  # what the first image is a mosaic of
    horizons: tuple[Field | None, Field | None] = (None, None)  # the base and the top
    layering: Layering | None = None
    given_images: tuple[Grid, ...] = ()  # the first image, or each zone's, before it got the grid's cells


@dataclass(frozen=True)
class Input:
    """Something that the user knows of the rock.

    Attributes
    ----------
    name
        Its keyword and its flag. Saved workspaces depend on it.
    label
        Its name on the pages.
    doc
        One sentence that says what to give.
    apply
        Takes a `Problem` and the user's value, and gives the problem with that input in it.
    suits
        Tells whether a class of simulator can use it. By default all can.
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
    covers
        Whether it is needed all over the grid to fill. Others may speak of a part of it.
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
    apply: Callable[[Problem, Value], Problem]
    suits: Callable[[type[Method]], bool] = lambda kind: True
    parts: tuple[str, ...] = ()
    several: bool = False
    points: bool = False
    places: bool = False
    by_category: bool = False
    continuous: bool = False
    is_image: bool = False
    from_files: bool = True
    choices: tuple[str, ...] = ()
    covers: bool = False

    @property
    def takes_columns(self) -> bool:
        """Whether each column of a table of points is an item."""
        return self.several and not self.places

    @property
    def roles(self) -> tuple[str, ...]:
        """What each of its files is used as, on the Data page."""
        return tuple(f"{self.label}, over the {part}" for part in self.parts) or (self.label,)

    def joined(self, files: Sequence[Sequence[FileData]]) -> Value:
        """Make its value from the data in each role."""
        if self.parts and len(files[-1]) == 1 < len(files[0]):  # Each candidate image has its own.
            files = [[list(files[0])], *files[1:]]  # type: ignore[list-item]
        if len({len(each) for each in files}) > 1:
            counts = " and ".join(
                f"{len(each)} as “{role}”" for role, each in zip(self.roles, files, strict=True)
            )
            raise InputError(f"{self.label} needs as many grids in each role, but there are {counts}.")
        items = [each if self.parts else each[0] for each in zip(*files, strict=True)]
        if len(items) > 1 and not self.several:
            raise InputError(f"{len(items)} grids or tables are used as {self.label}. Keep one of them.")
        return items if self.several else items[0]

    def split(self, value: Value) -> list[list[Value]]:
        """Do the reverse of `joined`."""
        is_list = self.several and isinstance(value, list | tuple)
        items = list(value) if is_list else [value]
        if self.by_category:
            items = [
                field if category is None else (category, field) for category, field in with_categories(value)
            ]
        if not self.parts:
            return [items]
        parts = zip(*items, strict=True)
        return [[one for each in part for one in (each if lists_grids(each) else [each])] for part in parts]


def with_categories(given: Value) -> list[tuple[float | str | None, Value]]:
    """Give each item of an input that is `by_category`, with its category if it says one."""
    if isinstance(given, Mapping):
        return list(given.items())
    items = given if isinstance(given, list | tuple) else [given]
    return [each if isinstance(each, tuple) and len(each) == 2 else (None, each) for each in items]


def honours(kind: type[Method], name: str) -> bool:
    return name in getattr(kind.traits, "honours", ())
