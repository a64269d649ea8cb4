"""Reads the tables of drill holes together, and composites them into samples."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import cache, partial
from typing import NamedTuple

from mpsengine.assembly.entries import DRILL_ROLES, Entry
from mpsengine.assembly.measured import measured_among
from mpsengine.assembly.outcomes import Reading
from mpsengine.assembly.reader_calls import stated, value_keywords
from mpsengine.assembly.steps import Loaded, Traced, recoded
from mpsengine.assembly.typed import typed_number, typed_pairs
from mpsengine.core.errors import InputError
from mpsengine.core.method import Settings
from mpsengine.core.provenance import Origin
from mpsengine.data.samples import Samples
from mpsengine.files.tables.drilling import read_drillholes


class _DrillTables(NamedTuple):
    collars: Entry
    surveys: Entry | None
    intervals: list[Entry]

    @classmethod
    def among(cls, entries: Sequence[Entry]) -> "_DrillTables":
        collars, surveys, intervals = (
            [entry for entry in entries if entry.role == role] for role in DRILL_ROLES.values()
        )
        if len(collars) == 1 and not intervals:
            raise InputError(
                "The drill holes have no table of intervals, so they give no samples. "
                "Add one with the columns hole, from and to, and a rock type or a grade."
            )
        if intervals and not collars:
            raise InputError(
                "The drill holes have no table of collars, so their intervals have no place. "
                "Add one with the columns hole, x, y and z."
            )
        if len(collars) != 1 or len(surveys) > 1 or not intervals or not all(entry.size for entry in entries):
            raise InputError(
                "Drill holes need one table of collars, at most one of surveys, and one or more of "
                "intervals. "
                f"There are {len(collars)}, {len(surveys)} and {len(intervals)}. "
                "If these are located samples, use them as such."
            )
        return cls(collars[0], surveys[0] if surveys else None, intervals)

    def arguments(
        self, argument_for: Callable[[Entry], Loaded]
    ) -> tuple[Loaded, Loaded | None, list[Loaded]]:
        """Give the first arguments of `read_drillholes`."""
        surveys = None if self.surveys is None else argument_for(self.surveys)
        return argument_for(self.collars), surveys, list(map(argument_for, self.intervals))


def _drill_columns(options: Mapping[str, str]) -> dict[str, str]:
    """Give the columns that are named for the drill tables. Those for x, y and z are the collars'."""
    columns = dict(typed_pairs(options, "columns"))
    for axis in "xyz":
        if (name := options.get(axis)) and columns.setdefault(axis, name) != name:
            raise InputError(f"The collars' {axis} is given as {name!r} and as {columns[axis]!r}. Keep one.")
    return columns


def read_as_holes(entries: Sequence[Entry], reading: Reading) -> None:
    options = {name: text for entry in entries for name, text in entry.options.items()}
    tables = _DrillTables.among(entries)
    if options.get("downward") == "down":
        raise InputError(
            "A collar's z is an elevation, and lengths along a hole count from it, so z cannot be stated to "
            "count downward for drill holes. Leave that out, and negate the collars' z if it is a depth."
        )
    of_values = value_keywords(tables.intervals[0])
    keywords = stated(
        dip=options.get("dip"),
        columns=_drill_columns(options) or None,
        missing=of_values.get("missing"),
        encoding=of_values.get("encoding"),
        crs=options.get("crs", "").strip(),
    )
    holes = read_drillholes(*tables.arguments(lambda entry: replace(entry.source)), **keywords)
    reading.holes = holes
    reading.variables = holes.variables

    file_names = {entry.file for entry in entries}
    paths = tuple(file_names) if len(file_names) == 1 else tables.arguments(lambda entry: entry.source.name)
    gaps = ", ".join(["{}"] * (len(paths) + 1))  # For each path, and the keywords.
    origin = Origin(f"mps.read_drillholes({gaps})", paths, keywords, "holes")
    if options.get("ground"):
        reading.collars = Traced(holes.collars(), Origin("{}.collars()", (origin,)))
    within = options.get("within")
    compositing = stated(
        variable=options.get("variable"),
        length=typed_number(options, "length"),
        within=False if within == "none" else within,
        shortest=typed_number(options, "shortest"),
    )
    of_grades = stated(length=compositing.get("length"), unassayed=typed_number(options, "unassayed"))

    def composited(keywords: Settings) -> Traced[Samples]:
        return Traced(holes.composites(**keywords), Origin("{}.composites({})", (origin,), keywords))

    grades = [partial(composited, {"variable": name, **of_grades}) for name in holes.variables]
    reading.find_properties = cache(partial(measured_among, grades))
    reading.samples = recoded(composited(compositing | of_grades), options)
