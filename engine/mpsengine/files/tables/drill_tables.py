"""The tables of a drill-hole database, and which column is which."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TypeAlias

import numpy as np
import pandas as pd

from mpsengine.core.errors import InputError, warn
from mpsengine.core.messages import advice
from mpsengine.data.holes.drillholes import Logged
from mpsengine.data.space.frames import first_unit, in_one_frame, unit_factors
from mpsengine.data.tables.as_samples import axis_columns, find_column, listed, variable_columns
from mpsengine.data.tables.cells import Table, folded
from mpsengine.data.tables.column_names import (
    drill_role,
    hole_columns,
    names_degrees,
    names_depth,
    names_hole,
    role_columns,
)
from mpsengine.data.tables.name_words import metres_in, plain, words_of
from mpsengine.files.grids.missing import Missing, blank_assays, blank_places
from mpsengine.files.reading import from_members
from mpsengine.files.recognition import table_of
from mpsengine.files.sources import Source, load, members_of
from mpsengine.files.text import FilePath, NotData, naming

ROLES = ("hole", "depth", "azimuth", "dip", "inclination", "from", "to", "end", "x", "y", "z")
MOST_UNNAMED = 0.2  # Of the rows.
NAME_IT = advice("Name it with {}.", "columns")

TableLike: TypeAlias = FilePath | Source | pd.DataFrame


class Sheet:
    def __init__(self, given: TableLike, kind: str, named: Mapping[str, str], encoding: str | None) -> None:
        self._named, self._taken = named, set[int]()
        self.map_unit: float | None = None  # In metres. Lengths along a hole are converted to it.
        self.title = f"The {kind}" if isinstance(given, pd.DataFrame) else given
        with naming(self.title):
            self.table = (
                Table.of_frame(given)
                if isinstance(given, pd.DataFrame)
                else next(from_members(given, None, encoding, table_of, True))
            )
            if not self.table.names or not len(self.table):
                raise InputError("The table is empty. Export it again.")
            self.hole_columns = self._named_columns("hole") or hole_columns(self.table.names)
            if not self.hole_columns:
                raise InputError(
                    f"Cannot tell the column for 'hole' among {listed(self.table.names)}." + NAME_IT
                )
        self._taken.update(self.hole_columns)
        self.holes = self.table.words(self.hole_columns[0])

    def take_holes(self, column: int) -> None:
        """A few rows with no hole, such as a laboratory's standards, are left out."""
        table, has_hole = self.table, self.table.words(column) != ""
        if (unnamed := np.flatnonzero(~has_hole)).size > MOST_UNNAMED * len(table):
            with naming(self.title):
                raise InputError(f"{table.place(unnamed[0])} names no hole. Fill that in on every row.")
        if unnamed.size:
            warn(f"Left out {unnamed.size:,} rows with no hole, from {table.place(unnamed[0]).lower()} on.")
            lines = None if table.lines is None else np.array(table.lines)[has_hole].tolist()
            self.table = replace(table, columns=[each[has_hole] for each in table.columns], lines=lines)
        self.holes = self.table.words(column)

    def _named_columns(self, role: str) -> list[int]:
        """The tables may spell one role in several ways, so a given name counts only where it occurs."""
        wanted = plain(str(self._named[role])) if role in self._named else None
        return [at for at, name in enumerate(self.table.names) if plain(name) == wanted]

    def find(self, role: str) -> int | None:
        names, given = self.table.names, self._named_columns(role)
        if len(found := given or role_columns(names, role)) > 1:
            raise InputError(
                f"{listed([names[at] for at in found])} could each be {role!r}."
                + advice("Choose with {}.", "columns")
            )
        rivals = role_columns(names, role, every=True) if role in ("azimuth", "dip") and not given else []
        if len(rivals) > 1 and found[0] not in self._taken:
            warn(
                f"Took {names[found[0]]!r} as the {role}, out of {listed([names[at] for at in rivals])}."
                + advice("Choose with {}.", "columns")
            )
        self._taken.update(found)
        return found[0] if found else None

    def column(self, role: str) -> int:
        if (found := self.find(role)) is None:
            raise InputError(
                f"Cannot tell the column for {role!r} among {listed(self.table.names)}." + NAME_IT
            )
        return found

    def numbers(self, role: str) -> np.ndarray:
        with naming(self.title):
            values = self.table.numbers(self.column(role))
        if role in (
            "dip",
            "inclination",
        ):  # A conversion from radians may leave a hole just past the vertical.
            values = np.where(np.abs(np.abs(values) - 90) < 0.01, np.clip(values, -90, 90), values)
        values = np.where((values <= -999) | (np.abs(values) > 1e20), np.nan, values)
        if role in ("from", "to", "depth", "end") and self.map_unit:
            # "To" beside "From (ft)" is in feet too.
            own = [role, "from", "to"] if role in ("from", "to") else [role]
            units = [metres_in(self.table.names[self.column(partner)]) for partner in own]
            name = self.table.names[self.column(role)]
            values *= unit_factors([name], [next(filter(None, units), None)], self.map_unit)[0]
        return values

    def dips(self) -> tuple[np.ndarray, bool]:
        """Give a survey's dips, and whether they come from inclinations, which fixes their sign as down.

        An oil well's inclination counts from the vertical, but a mine's is often just its word for dip.
        """
        with naming(self.title):
            is_named = bool(self._named_columns("inclination"))
            is_dip = not is_named and (self.find("dip") is not None or self.find("inclination") is None)
        if is_dip:
            return self.numbers("dip"), False
        angles = self.numbers("inclination")
        if not is_named and (angles < 0).any():
            return angles, False
        if not is_named:
            with naming(self.title):
                if not {"md", "measured"} & set(words_of(self.table.names[self.column("depth")])):
                    raise InputError(
                        "Its inclinations may count from the horizontal or from the vertical."
                        + advice(
                            "In {}, name their column as dip for the first, or as inclination.", "columns"
                        )
                    )
            warn(
                "Took the inclinations to count from the vertical, as in oil wells."
                + advice("If not, name them as dip in {}.", "columns")
            )
        return 90 - angles, True

    def lengths(self) -> dict[float, str]:
        """For each unit that the columns in use end in, one of those columns."""
        names = [self.table.names[at] for at in sorted(self._taken)]
        return {unit: name for name in names if (unit := metres_in(name))}

    def places(self) -> np.ndarray:
        with naming(self.title):
            names = ["" if names_depth(name) else name for name in self.table.names]
            given = {
                axis: find_column(self.table.names, self._named[axis], axis)
                for axis in "xyz"
                if axis in self._named
            }
            if len(axes := axis_columns(names, given, advice("Name them with {}.", "columns"))) < 3:
                raise InputError(
                    f"Cannot tell the column for 'z' among {listed(self.table.names)}." + NAME_IT
                )
            if "x" not in given and names_degrees(names[axes[0]]):
                raise InputError(
                    "The collars are in degrees, to which lengths along a hole cannot be added. Project them."
                )
            places = np.column_stack([blank_places(self.table.numbers(at)) for at in axes])
        self._taken.update(axes)
        names = [self.table.names[at] for at in axes]
        places, self.map_unit = in_one_frame(names, places, False), first_unit(names)
        plan = places[~np.isnan(places).any(axis=1), :2]
        if (
            len(plan)
            and (np.abs(plan) <= (360, 90)).all()
            and np.ptp(plan, axis=0).max() < 1
            and (plan.round(2) != plan).any()
        ):
            warn("The collars' x and y look like degrees. If so, the holes are misplaced: project them.")
        return places

    def logs(self, missing: Missing) -> list[tuple[str, Logged]]:
        found = []
        with naming(self.title):
            for at in variable_columns(self.table, self._taken):
                name = self.table.names[at]
                try:
                    values, labels = self.table.variable(at)
                except InputError as error:  # One untidy column must not cost the others.
                    if (graded := self._with_limits(at)) is not None:
                        found.append((name, Logged(blank_assays(graded, missing, repr(name)), {})))
                        continue
                    warn(
                        f"{name!r} has both words and numbers, so it was read as categories. "
                        f"{str(error).partition(', where')[0]}."
                    )
                    values, labels = self.table.variable(at, categorical=True)
                found.append(
                    (name, Logged(values if labels else blank_assays(values, missing, repr(name)), labels))
                )
        return found

    def _with_limits(self, column: int) -> np.ndarray | None:
        """An assay's numbers, if all that is untidy in it is a laboratory's "<0.01" or ">10"."""
        cells, name = self.table.columns[column], self.table.names[column]
        bare = np.array([cell.lstrip("<> ") for cell in cells], object)
        try:
            values = Table([name], [bare], marks=self.table.marks).numbers(0)
        except InputError:
            return None
        warn(
            f"{name!r} has {np.count_nonzero(bare != cells):,} values beyond a detection limit. "
            "Took <d as d/2, and >d as d."
        )
        return np.where([cell.startswith("<") for cell in cells], values / 2, values)


def match_holes(collars: Sheet, others: Sequence[Sheet]) -> None:
    """A database may have both names and keys for its holes. Take the likeliest that its tables share."""
    spelled = {
        (sheet, at): set(map(folded, sheet.table.words(at))) - {""}
        for sheet in (collars, *others)
        for at in sheet.hole_columns
    }

    def sharing(sheet: Sheet, own: int) -> list[int]:
        # Where a table names its holes, a bare ID only numbers its rows.
        named = [at for at in sheet.hole_columns if names_hole(sheet.table.names[at])] or sheet.hole_columns
        return [at for at in named if spelled[sheet, at] & spelled[collars, own]]

    shared = (own for own in collars.hole_columns if all(sharing(sheet, own) for sheet in others))
    collars.take_holes(own := next(shared, collars.hole_columns[0]))
    for sheet in others:
        sheet.take_holes((sharing(sheet, own) or sheet.hole_columns)[0])


def packed_tables(
    path: FilePath | Source, encoding: str | None
) -> tuple[Source, Source | None, list[Source]]:
    found: dict[str | None, list[Source]] = {}
    with naming(path):
        for source in members_of(load(path), None, encoding):
            try:
                role = drill_role(table_of(source).names, source.name)
            except NotData:
                role = None
            found.setdefault(role, []).append(source)
        if (
            len(found.get("collars", [])) != 1
            or len(found.get("surveys", [])) > 1
            or "intervals" not in found
        ):
            raise InputError(
                "It does not hold one table of collars, at most one of surveys, and intervals. Pass each."
            )
    if None in found:
        warn(f"Passed over {listed([each.name for each in found[None]])}, which is no drill-hole table.")
    return found["collars"][0], next(iter(found.get("surveys", [])), None), found["intervals"]
