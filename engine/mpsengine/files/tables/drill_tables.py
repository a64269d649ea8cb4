"""The tables of a drill-hole database, and which column is which."""

import re
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from mpsengine.core.errors import InputError, warn
from mpsengine.core.messages import advice
from mpsengine.data.holes.drillholes import LoggedVariable
from mpsengine.data.space.frames import first_unit, in_one_frame, unit_factors
from mpsengine.data.space.reference_systems import converted_points, is_geographic, unit_of
from mpsengine.data.tables.as_samples import axis_columns, find_column, quoted_names, variable_columns
from mpsengine.data.tables.cells import Table, fold_label
from mpsengine.data.tables.column_names import names_degrees, names_depth, names_hole, role_columns
from mpsengine.data.tables.drill_columns import drill_role, hole_columns
from mpsengine.data.tables.name_words import LEVEL_WORDS, metres_in, plain_name, words_of
from mpsengine.files.archives import members_of
from mpsengine.files.grids.missing import Missing, blank_assays, blank_places
from mpsengine.files.loading import load
from mpsengine.files.reading import read_first_table
from mpsengine.files.recognition import table_of
from mpsengine.files.sources import FilePath, NotData, Source, naming

ROLES = ("hole", "depth", "azimuth", "dip", "inclination", "from", "to", "end", "x", "y", "z")
MOST_UNNAMED = 0.2  # Of the rows.
CHOOSE = advice("Choose with {}.", "columns")

TableLike: TypeAlias = FilePath | Source | pd.DataFrame


class HoleProblem(NamedTuple):
    """A row of `DrillHoles.problems`: what does not fit in a hole, and what was done about it."""

    hole: str
    problem: str
    action: str
    top: float = np.nan
    bottom: float = np.nan


class DrillTable:
    """A table of collars, surveys or intervals, whose columns are asked for by their role.

    It remembers which have been asked for, so that the rest can be read as the logged variables.
    """

    def __init__(
        self, source: TableLike, kind: str, column_names: Mapping[str, str], encoding: str | None
    ) -> None:
        self._column_names = column_names  # The user's, by role.
        self.map_unit: float | None = None  # In metres. Lengths along a hole are converted to it.
        self.crs: str | None = None  # Of the collars' places. Reading those in degrees changes it.
        self.title = f"The {kind}" if isinstance(source, pd.DataFrame) else source
        with naming(self.title):
            if isinstance(source, pd.DataFrame):
                self.table = Table.of_frame(source)
            else:
                self.table = read_first_table(source, encoding)
            if not self.table.names or not len(self.table):
                raise InputError("The table is empty. Export it again.")
            self.hole_columns = self._named_columns("hole") or hole_columns(self.table.names)
            if not self.hole_columns:
                raise self._unknown_column("hole")
        self._used_columns = set(self.hole_columns)
        self.holes = self.table.words(self.hole_columns[0])

    def use_hole_column(self, column: int) -> None:
        """Name the holes by this column. A few rows with none, as a laboratory's standards, are left out."""
        table = self.table
        has_hole = table.words(column) != ""
        unnamed = np.flatnonzero(~has_hole)
        if unnamed.size > MOST_UNNAMED * len(table):
            with naming(self.title):
                raise InputError(f"{table.place(unnamed[0])} names no hole. Fill that in on every row.")
        if unnamed.size:
            warn(f"Left out {unnamed.size:,} rows with no hole, from {table.place(unnamed[0]).lower()} on.")
            self.table = table.rows(has_hole)
        self.holes = self.table.words(column)

    def has(self, role: str) -> bool:
        with naming(self.title):
            return self._find_column(role) is not None

    def numbers(self, role: str) -> np.ndarray:
        """Read the column of a role, with NaN for codes, and any length in the unit of the map."""
        with naming(self.title):
            values = self.table.numbers(self._column(role))
        if role in ("dip", "inclination"):  # A conversion from radians may leave one just past the vertical.
            values = np.where(np.abs(np.abs(values) - 90) < 0.01, np.clip(values, -90, 90), values)
        values = np.where((values <= -999) | (np.abs(values) > 1e20), np.nan, values)
        if role in ("from", "to", "depth", "end") and self.map_unit:
            unit = metres_in(self._name_of(role))
            if role in ("from", "to"):  # "To" beside "From (ft)" is in feet too.
                unit = first_unit([self._name_of(role), self._name_of("from"), self._name_of("to")])
            values *= unit_factors([self._name_of(role)], [unit], self.map_unit)[0]
        return values

    def names_levels(self) -> bool:
        """Whether the names of its from and to say that they are elevations, as "Top (m AOD)" does."""
        return all(
            LEVEL_WORDS & set(re.findall("[a-z]+", plain_name(self._name_of(role))))
            for role in ("from", "to")
        )

    def dips(self) -> tuple[np.ndarray, bool]:
        """Give a survey's dips, and whether they come from inclinations, which fixes their sign as down.

        An oil well's inclination counts from the vertical, but a mine's is often just its word for dip.
        """
        if self._named_columns("inclination"):
            return 90 - self.numbers("inclination"), True
        if self.has("dip") or not self.has("inclination"):
            return self.numbers("dip"), False
        angles = self.numbers("inclination")
        if (angles < 0).any():  # Only a dip can be negative.
            return angles, False
        with naming(self.title):
            is_oil_well = bool({"md", "measured"} & set(words_of(self._name_of("depth"))))
            if not is_oil_well:
                raise InputError(
                    "Its inclinations may count from the horizontal or from the vertical."
                    + advice("In {}, name their column as dip for the first, or as inclination.", "columns")
                )
        warn(
            "Took the inclinations to count from the vertical, as in oil wells."
            + advice("If not, name them as dip in {}.", "columns")
        )
        return 90 - angles, True

    def names_by_unit(self) -> dict[float, str]:
        """For each unit that the columns in use end in, give one of those columns."""
        names = [self.table.names[column] for column in sorted(self._used_columns)]
        return {unit: name for name in names if (unit := metres_in(name))}

    def places(self) -> np.ndarray:
        """Read the collars' x, y and z, and set `map_unit` to theirs."""
        with naming(self.title):
            axes = self._axis_columns()
            places = np.column_stack([blank_places(self.table.numbers(column)) for column in axes])
        self._used_columns.update(axes)
        names = [self.table.names[column] for column in axes]
        places = in_one_frame(names, places, downward=False, crs=self.crs)
        if is_geographic(self.crs):
            places, self.crs = _in_nearest_utm_zone(places, str(self.crs))
        self.map_unit = unit_of(self.crs) or first_unit(names)
        if _look_like_degrees(places[~np.isnan(places).any(axis=1), :2]):
            warn("The collars' x and y look like degrees. If so, the holes are misplaced: project them.")
        return places

    def logs(self, missing: Missing) -> list[tuple[str, LoggedVariable]]:
        """Read each column that has no role, with its name."""
        logs = []
        with naming(self.title):
            for column in variable_columns(self.table, self._used_columns):
                name = self.table.names[column]
                values, labels = self._read_variable(column)
                if not labels:
                    values = blank_assays(values, missing, name, repr(name))
                logs.append((name, LoggedVariable(values, labels)))
        return logs

    def _named_columns(self, role: str) -> list[int]:
        """Find the name that the user gave. It may be absent, since tables may spell a role differently."""
        if role not in self._column_names:
            return []
        wanted = plain_name(str(self._column_names[role]))
        return [column for column, name in enumerate(self.table.names) if plain_name(name) == wanted]

    def _find_column(self, role: str) -> int | None:
        names = self.table.names
        named = self._named_columns(role)
        matches = named or role_columns(names, role)
        if not matches:
            return None
        if len(matches) > 1:
            raise InputError(
                f"{quoted_names([names[column] for column in matches])} could each be {role!r}." + CHOOSE
            )
        (chosen,) = matches
        if role in ("azimuth", "dip") and not named and chosen not in self._used_columns:
            rivals = [names[column] for column in role_columns(names, role, every=True)]
            if len(rivals) > 1:
                warn(f"Took {names[chosen]!r} as the {role}, out of {quoted_names(rivals)}." + CHOOSE)
        self._used_columns.add(chosen)
        return chosen

    def _column(self, role: str) -> int:
        column = self._find_column(role)
        if column is None:
            raise self._unknown_column(role)
        return column

    def _name_of(self, role: str) -> str:
        return self.table.names[self._column(role)]

    def _unknown_column(self, role: str) -> InputError:
        return InputError(
            f"Cannot tell the column for {role!r} among {quoted_names(self.table.names)}."
            + advice("Name it with {}.", "columns")
        )

    def _axis_columns(self) -> list[int]:
        names = ["" if names_depth(name) else name for name in self.table.names]  # A hole's depth is no z.
        named_axes = {
            axis: find_column(self.table.names, self._column_names[axis], axis)
            for axis in "xyz"
            if axis in self._column_names
        }
        axes = axis_columns(names, named_axes, advice("Name them with {}.", "columns"))
        if len(axes) < 3:
            raise self._unknown_column("z")
        if "x" not in named_axes and names_degrees(names[axes[0]]) and not is_geographic(self.crs):
            raise InputError(
                "The collars are in degrees, to which lengths along a hole cannot be added. Project them."
                + advice("Or, if they are in WGS 84, {give} {}.", "crs", "EPSG:4326")
            )
        return axes

    def _read_variable(self, column: int) -> tuple[np.ndarray, dict[float, str]]:
        """Give a column's values and labels. One untidy column must not cost the others."""
        try:
            return self.table.variable(column)
        except InputError as error:
            fault = str(error).partition(", where")[0]
        warn(
            f"{self.table.names[column]!r} has both words and numbers, so it was read as categories. {fault}."
        )
        return self.table.variable(column, categorical=True)


def match_holes(collars: DrillTable, others: Sequence[DrillTable]) -> None:
    """Choose each table's column of holes: the likeliest that they share, of a database's names and keys."""
    holes_in = {
        (table, column): set(map(fold_label, table.table.words(column))) - {""}
        for table in (collars, *others)
        for column in table.hole_columns
    }

    def matching_columns(other: DrillTable, collar_column: int) -> list[int]:
        # Where a table names its holes, a bare ID only numbers its rows.
        named = [column for column in other.hole_columns if names_hole(other.table.names[column])]
        candidates = named or other.hole_columns
        return [column for column in candidates if holes_in[other, column] & holes_in[collars, collar_column]]

    shared = [
        column for column in collars.hole_columns if all(matching_columns(other, column) for other in others)
    ]
    collar_column = (shared or collars.hole_columns)[0]
    collars.use_hole_column(collar_column)
    for other in others:
        other.use_hole_column((matching_columns(other, collar_column) or other.hole_columns)[0])


def respell_holes(holes: np.ndarray, collar_holes: Iterable[str]) -> list[str]:
    """Spell each hole as the collars do, whatever its letter case and spaces."""
    spellings = {fold_label(hole): hole for hole in collar_holes}
    return [spellings.get(fold_label(hole), hole) for hole in map(str, holes)]


def unpack_tables(
    path: FilePath | Source, encoding: str | None
) -> tuple[Source, Source | None, list[Source]]:
    """Find the collars, any surveys, and the intervals in one workbook or archive."""
    by_role: dict[str | None, list[Source]] = defaultdict(list)
    with naming(path):
        for source in members_of(load(path), encoding=encoding):
            try:
                role = drill_role(table_of(source).names, source.name)
            except NotData:
                role = None
            by_role[role].append(source)
        if len(by_role["collars"]) != 1 or len(by_role["surveys"]) > 1 or not by_role["intervals"]:
            raise InputError(
                "It does not hold one table of collars, at most one of surveys, and intervals. Pass each."
            )
    if by_role[None]:
        warn(
            f"Passed over {quoted_names([source.name for source in by_role[None]])}, which is no "
            "drill-hole table."
        )
    surveys = by_role["surveys"][0] if by_role["surveys"] else None
    return by_role["collars"][0], surveys, by_role["intervals"]


def _in_nearest_utm_zone(places: np.ndarray, crs: str) -> tuple[np.ndarray, str]:
    """Project collars in degrees, to which lengths along a hole cannot be added."""
    is_placed = ~np.isnan(places[:, :2]).any(axis=1)
    longitude, latitude = np.median(places[is_placed, :2], axis=0)
    zone = f"EPSG:{(32600 if latitude >= 0 else 32700) + int((longitude + 180) // 6) % 60 + 1}"
    warn(f"The collars are in degrees, so they were projected to {zone}.")
    projected = places.copy()
    projected[is_placed, :2] = converted_points(places[is_placed, :2], crs, zone)
    return projected, zone


def _look_like_degrees(plan: np.ndarray) -> bool:
    """Whether places on a map are in the range of degrees, within one of each other, and finely given."""
    if not len(plan) or not (np.abs(plan) <= (360, 90)).all():
        return False
    return bool(np.ptp(plan, axis=0).max() < 1 and (plan.round(2) != plan).any())
