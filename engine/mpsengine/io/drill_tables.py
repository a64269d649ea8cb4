"""The tables of a drill-hole database, and which column is which."""

import re
from collections.abc import Mapping
from typing import TypeAlias

import numpy as np
import pandas as pd

from mpsengine.core.errors import InputError, warn
from mpsengine.core.messages import advice
from mpsengine.data.cells import Table
from mpsengine.data.drillholes import Logged
from mpsengine.data.tables import (
    axis_columns,
    find_column,
    is_reserved,
    listed,
    names_coordinates,
    names_hole,
    plain,
    variable_columns,
)
from mpsengine.io.formats import table_of
from mpsengine.io.missing import Missing, blank_missing
from mpsengine.io.reading import from_members
from mpsengine.io.sources import Source, load, members_of
from mpsengine.io.text import FilePath, NotData, naming

NAMES = {
    "hole": r"id|name",  # Only if no column has a plainer name.
    "depth": r"at|(survey |measured )?depth|md|dist(ance)?",
    "azimuth": r"az(m|i|im|imuth)?|bearing|brg",
    "dip": r"dip|plunge",
    "from": r"(depth |m|samp ?)?from( depth)?|top( depth)?",
    "to": r"(depth |m|samp ?)?to( depth)?|(bottom|base)( depth)?",
    "end": r"(end|max|total|final|hole) ?(depth|length)|depth|length|eoh|td",
}
ROLES = (*NAMES, "x", "y", "z")
UNIT = r"(\s*[,(\[].*| m| ft| deg)?"

TableLike: TypeAlias = FilePath | Source | pd.DataFrame


def drill_role(names: list[str], title: str) -> str | None:
    """Which of collars, surveys and intervals a table holds, if its names tell."""

    def has(role: str) -> bool:
        return bool(_matching(names, role))

    if not has("hole"):
        return None
    if names_coordinates(names):
        roles = "hole", "end", "dip", "azimuth"
        rest = [name for name in names if name and not any(_matching([name], role) for role in roles)]
        only_places = len(rest) == 3 and all(is_reserved(name) or plain(name) == "rl" for name in rest)
        has_end = has("end") and not _matching(names, "depth")
        return "collars" if only_places or has_end or "collar" in title.lower() else None
    return "intervals" if has("from") and has("to") else "surveys" if has("dip") and has("azimuth") else None


def _matching(names: list[str], role: str) -> list[int]:
    plainly = [at for at, name in enumerate(names) if role == "hole" and names_hole(name)]
    return plainly or [
        at for at, name in enumerate(names) if re.fullmatch(f"({NAMES[role]}){UNIT}", plain(name))
    ]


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
            self.holes = self.table.words(self.column("hole"))
            if (unnamed := np.flatnonzero(self.holes == "")).size:
                raise InputError(f"{self.table.place(unnamed[0])} names no hole. Fill that in on every row.")

    def find(self, role: str) -> int | None:
        """The tables may spell one role in several ways, so a given name counts only where it occurs."""
        names = self.table.names
        given = [
            at
            for at, name in enumerate(names)
            if role in self._named and plain(name) == plain(str(self._named[role]))
        ]
        found = given or (_matching(names, role) if role in NAMES else [])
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
                + advice("Name it with {}.", "columns")
            )
        return found

    def numbers(self, role: str) -> np.ndarray:
        with naming(self.title):
            values = self.table.numbers(self.column(role))
        return np.where((values <= -999) | (np.abs(values) > 1e20), np.nan, values)

    def places(self) -> np.ndarray:
        with naming(self.title):
            names = [
                "" if plain(name).startswith("depth") else "z" if plain(name) == "rl" else name
                for name in self.table.names
            ]
            given = {
                axis: find_column(self.table.names, self._named[axis], axis)
                for axis in "xyz"
                if axis in self._named
            }
            if len(axes := axis_columns(names, given)) < 3:
                raise InputError(
                    f"Cannot tell the column for 'z' among {listed(self.table.names)}."
                    + advice("Name it with {}.", "columns")
                )
            places = np.column_stack([self.table.numbers(at) for at in axes])
        return np.where(np.abs(places) > 1e20, np.nan, places)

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
                    (name, Logged(values if labels else blank_missing(values, missing, repr(name)), labels))
                )
        return found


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
