"""What came of reading an entry."""

from dataclasses import dataclass
from typing import Any, NamedTuple

from mpsengine.assembly.entries import Entry
from mpsengine.assembly.steps import Traced
from mpsengine.data.grid import Grid
from mpsengine.data.holes.drillholes import DrillHoles
from mpsengine.data.samples import Samples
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
