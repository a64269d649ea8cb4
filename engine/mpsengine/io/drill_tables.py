"""The tables of a drill-hole database, and which column is which."""

from collections.abc import Mapping, Sequence
from typing import TypeAlias

import numpy as np
import pandas as pd

from mpsengine.core.errors import InputError, warn
from mpsengine.core.messages import advice
from mpsengine.data.cells import Table, folded
from mpsengine.data.column_names import (
    drill_role,
    hole_columns,
    names_degrees,
    names_depth,
    plain,
    role_columns,
)
from mpsengine.data.drillholes import Logged
from mpsengine.data.tables import axis_columns, find_column, listed, variable_columns
from mpsengine.io.formats import table_of
from mpsengine.io.missing import Missing, blank_assays, blank_places
from mpsengine.io.reading import from_members
from mpsengine.io.sources import Source, load, members_of
from mpsengine.io.text import FilePath, NotData, naming

ROLES = ("hole", "depth", "azimuth", "dip", "from", "to", "end", "x", "y", "z")
NAME_IT = advice("Name it with {}.", "columns")

TableLike: TypeAlias = FilePath | Source | pd.DataFrame


class Sheet:
    def __init__(self, given: TableLike, kind: str, named: Mapping[str, str], encoding: str | None) -> None:
        self._named, self._taken = named, set[int]()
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
        self.holes = self.table.words(column)
        with naming(self.title):
            if (unnamed := np.flatnonzero(self.holes == "")).size:
                raise InputError(f"{self.table.place(unnamed[0])} names no hole. Fill that in on every row.")

    def _named_columns(self, role: str) -> list[int]:
        """The tables may spell one role in several ways, so a given name counts only where it occurs."""
        wanted = plain(str(self._named[role])) if role in self._named else None
        return [at for at, name in enumerate(self.table.names) if plain(name) == wanted]

    def find(self, role: str) -> int | None:
        names = self.table.names
        found = self._named_columns(role) or role_columns(names, role)
        if (
            role == "dip" and not found
        ):  # An inclination from the vertical, as in oil wells, is never negative.
            found = [at for at in role_columns(names, "inclination") if (self.table.numbers(at) < 0).any()]
        if len(found) > 1:
            raise InputError(
                f"{listed([names[at] for at in found])} could each be {role!r}."
                + advice("Choose with {}.", "columns")
            )
        self._taken.update(found)
        return found[0] if found else None

    def column(self, role: str) -> int:
        if (found := self.find(role)) is None:
            raise InputError(
                f"Cannot tell the column for {role!r} among {listed(self.table.names)}."
                + " It counts from the horizontal." * (role == "dip")
                + NAME_IT
            )
        return found

    def numbers(self, role: str) -> np.ndarray:
        with naming(self.title):
            values = self.table.numbers(self.column(role))
        if role == "dip":  # A conversion from radians may leave a vertical hole just past the vertical.
            values = np.where(np.abs(np.abs(values) - 90) < 0.01, np.clip(values, -90, 90), values)
        return np.where((values <= -999) | (np.abs(values) > 1e20), np.nan, values)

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
            return np.column_stack([blank_places(self.table.numbers(at)) for at in axes])

    def logs(self, missing: Missing) -> list[tuple[str, Logged]]:
        found = []
        with naming(self.title):
            for at in variable_columns(self.table, self._taken):
                name = self.table.names[at]
                try:
                    values, labels = self.table.variable(at)
                except InputError as error:  # One untidy column must not cost the others.
                    warn(
                        f"{name!r} has both words and numbers, so it was read as categories. "
                        f"{str(error).partition(', where')[0]}."
                    )
                    values, labels = self.table.variable(at, categorical=True)
                found.append(
                    (name, Logged(values if labels else blank_assays(values, missing, repr(name)), labels))
                )
        return found


def match_holes(collars: Sheet, others: Sequence[Sheet]) -> None:
    """A database may have both names and keys for its holes. Take the likeliest that its tables share."""
    spelled = {
        (sheet, at): set(map(folded, sheet.table.words(at))) - {""}
        for sheet in (collars, *others)
        for at in sheet.hole_columns
    }

    def sharing(sheet: Sheet, own: int) -> list[int]:
        return [at for at in sheet.hole_columns if spelled[sheet, at] & spelled[collars, own]]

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
