"""What came of reading an entry."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from mpsengine.assembly.entries import Entry
from mpsengine.assembly.steps import Traced
from mpsengine.core.errors import warn
from mpsengine.data.grid import Grid, default_variable_grid, variable_name
from mpsengine.data.holes.drillholes import DrillHoles
from mpsengine.data.samples import Samples
from mpsengine.data.tables.as_samples import find_column
from mpsengine.data.tables.cells import fold_label
from mpsengine.files.sources import naming
from mpsengine.site.statements.statement import Statement


@dataclass
class Reading:
    """What came of reading an entry. Each step fills in its part, so an error leaves the earlier ones."""

    grids: tuple[Traced[Grid], ...] = ()
    samples: Traced[Samples] | None = None
    columns: tuple[Traced[Samples], ...] = ()  # each variable of the samples, for an input that takes all
    holes: DrillHoles | None = None
    collars: Traced[Samples] | None = None  # if they are to serve as an input's points
    companions: tuple[Traced[Grid], ...] = ()  # the further variables in an image's file
    statement: Traced[Statement] | None = None
    find_properties: Callable[[], list[Traced[Samples]]] = list  # the measurements; read when first asked for
    variables: tuple[str, ...] = ()  # to choose from, beyond the entry's columns
    warnings: tuple[str, ...] = ()
    error: str = ""
    before: Grid | None = None  # as read, to show while a later step is refused

    @property
    def contents(self) -> list[Traced[Any]]:
        """What it gives to its role: grids, columns of points, samples or a statement."""
        if self.grids or self.columns:
            return [*(self.grids or self.columns)]
        return [data for data in (self.samples, self.statement) if data is not None]


class ReadGroup(NamedTuple):
    """One entry, or all the tables of the drill holes, with what came of reading them."""

    entries: tuple[Entry, ...]
    reading: Reading

    @property
    def role(self) -> str:
        return self.entries[0].role

    @property
    def grids(self) -> list[Grid]:
        return [grid.value for grid in self.reading.grids]

    def with_grids(self, grids: Sequence[Grid]) -> "ReadGroup":
        """Say that its entry gives these grids instead."""
        return ReadGroup(self.entries, Reading(grids=tuple(Traced(grid, grid) for grid in grids)))

    def with_likeliest_grid(self, remedy: str = "") -> "ReadGroup":
        """Keep one of its file's grids, and say so if it has several."""
        grids = self.grids
        chosen = default_variable_grid(grids)
        if len(grids) > 1:
            which = "the first" if chosen is grids[0] else repr(chosen.name)
            warn(f"{self.entries[0].name} holds {len(grids)} grids, and {which} was taken.{remedy}")
        return self.with_grids([chosen])

    def with_variable(self, variable: str) -> "ReadGroup":
        """Keep the grid that has this name or position. A lone one is kept, whatever it is called."""
        grids = self.grids
        if len(grids) == 1:
            return self
        with naming(self.entries[0].name):
            position = find_column(list(map(variable_name, grids)), variable, "the variable")
        return self.with_grids([grids[position]])

    def with_shared_variables(self, groups: Sequence["ReadGroup"], image: Grid) -> "ReadGroup":
        """Keep the variables that are not the image, and of those the ones that all the groups have.

        A trend often shares the image's file. Neither step leaves it with none.
        """

        def name_of(grid: Grid) -> str:
            return fold_label(variable_name(grid))

        shared_names = set.intersection(*(set(map(name_of, group.grids)) for group in groups))
        others = [
            grid for grid in self.grids if not np.array_equal(grid.values, image.values, equal_nan=True)
        ]
        others = others or self.grids
        return self.with_grids([grid for grid in others if name_of(grid) in shared_names] or others)

    def split(self) -> list["ReadGroup"]:
        """Make a group of each of its grids or tables."""
        return [
            ReadGroup(
                self.entries,
                Reading(grids=(data,)) if isinstance(data.value, Grid) else Reading(samples=data),
            )
            for data in self.reading.contents
        ]

    def about_category(self, category: str) -> "ReadGroup":
        return ReadGroup((replace(self.entries[0], options={"category": category}),), self.reading)
