"""How an input of the simulators is declared, beside their image and their hard data.

From one declaration come its keyword in Python, its role on the Data page, its flag, its place in workspaces
and scripts, and its way into comparisons, sweeps and cross-validation.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

import numpy as np

from mpsengine.core.errors import InputError
from mpsengine.core.method import Method, Snapshot
from mpsengine.core.parameters import Value
from mpsengine.data.geometry import Geometry
from mpsengine.data.grid import Grid, GridLike
from mpsengine.data.samples import Samples

FileData: TypeAlias = Grid | Samples


class Problem(NamedTuple):
    """What a simulator is asked to do. Each input adds itself by changing some part of it."""

    method: Snapshot[Method]
    images: tuple[GridLike, ...]  # one for each variable
    geometry: Geometry
    samples: tuple[Samples | Grid | np.ndarray | None, ...]  # the hard data of each variable
    mask: GridLike | None = None
    notes: tuple[str, ...] = ()  # what the user should be told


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
    """

    name: str
    label: str
    doc: str
    apply: Callable[[Problem, Value], Problem]
    suits: Callable[[type[Method]], bool] = lambda kind: True
    parts: tuple[str, ...] = ()
    several: bool = False
    points: bool = False

    @property
    def roles(self) -> tuple[str, ...]:
        """What each of its files is used as, on the Data page."""
        return tuple(f"{self.label}, over the {part}" for part in self.parts) or (self.label,)

    def joined(self, files: Sequence[Sequence[FileData]]) -> Value:
        """Make its value from the data in each role."""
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
        return [list(each) for each in zip(*items, strict=True)] if self.parts else [items]
