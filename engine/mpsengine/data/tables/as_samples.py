"""Finds the coordinates and the variable among a table's columns, for DataFrames and files alike."""

import re
from collections.abc import Callable, Collection, Mapping, Sequence
from typing import TypeAlias

import numpy as np
import pandas as pd

from mpsengine.core.errors import InputError, warn
from mpsengine.core.messages import advice
from mpsengine.data.samples import Samples
from mpsengine.data.space.frames import first_unit, in_one_frame
from mpsengine.data.space.reference_systems import checked_crs
from mpsengine.data.tables.cells import Table
from mpsengine.data.tables.column_names import (
    PLAIN,
    axis_name,
    best_for_axis,
    bookkeeping_columns,
    is_generic,
    map_pairs,
    names_degrees,
    names_hole,
    role_columns,
)
from mpsengine.data.tables.name_words import plain

Column = str | int | None

SamplesLike: TypeAlias = Samples | pd.DataFrame

NUMBERED = "Numbered the categories"
MOST_UNPLACED = 0.5  # Of the rows. With more, the wrong columns were taken.


def find_column(names: Sequence[str], wanted: str | int, argument: str) -> int:
    """The position of a column given by name in any letter case, or by position from 0."""
    if isinstance(wanted, int | np.integer):
        found = [int(wanted)] if 0 <= wanted < len(names) else []
    else:
        found = [at for at, name in enumerate(names) if name == wanted] or [
            at for at, name in enumerate(names) if plain(name) == plain(str(wanted))
        ]
        if not found and is_position(wanted) and int(wanted) < len(names):
            found = [int(wanted)]
    if not found:
        raise InputError(f"There is no column {wanted!r} for {argument}. The columns are {listed(names)}.")
    if len(found) > 1:
        raise InputError(f"{len(found)} columns are named {wanted!r}. Give {argument} as a position, from 0.")
    return found[0]


def is_position(column: object) -> bool:
    """A command line gives a position as text."""
    return isinstance(column, int | np.integer) or re.fullmatch("[0-9]{1,6}", str(column)) is not None


def axis_columns(
    names: Sequence[str], given: Mapping[str, int] | None = None, remedy: str | None = None
) -> list[int]:
    """The positions of the two or three coordinates. `given` holds those of any roles already known.

    `remedy` takes the place of the advice to pass x, y or z, for a caller that has no such arguments.
    """
    at = dict(given or {})

    def free() -> list[str]:
        return ["" if column in at.values() else name for column, name in enumerate(names)]

    def settle(axis: str, found: Sequence[int]) -> None:
        if len(found) > 1:
            tie = f"{listed([names[column] for column in found])} could each be {axis}."
            raise InputError(tie + (advice("Choose with {}.", axis) if remedy is None else remedy))
        at.update(dict.fromkeys([axis] * len(found), *found))

    if "x" not in at and "y" not in at:
        for axis, found in zip("xy", zip(*map_pairs(free()), strict=True), strict=False):
            settle(axis, list(dict.fromkeys(found)))
    for axis, partner in "xy", "yx", "zx":
        if axis not in at and partner in at:
            settle(axis, best_for_axis(free(), axis, names[at[partner]]))
    if "x" not in at or "y" not in at:
        usual = advice("Name them with {}", "x") + advice("and {}.", "y")
        raise InputError(
            f"Cannot tell the x and y columns among {listed(names)}." + (usual if remedy is None else remedy)
        )
    return [at[axis] for axis in "xyz" if axis in at]


def value_columns(table: Table, taken: Collection[int | None]) -> list[int]:
    """Those left for values. An unnamed one is an index."""
    labelling = (
        {table.label_column(at) for at in range(len(table.names))} if len(table.names) < 1000 else set()
    )
    return [
        at
        for at, name in enumerate(table.names)
        if at not in taken and at not in labelling and not re.fullmatch(r"|Unnamed: \d+", name)
    ]


def variable_columns(table: Table, taken: Collection[int | None]) -> list[int]:
    """The same, where there must be at least one."""
    if not (columns := value_columns(table, taken)):
        raise InputError(f"The columns {listed(table.names)} hold no variable. Add a column of values.")
    return columns


def sample_columns(table: Table, given: Mapping[str, Column]) -> dict[str, int]:
    """The position of x, y, the variable, and any z and hole."""
    names = table.names
    at = {role: find_column(names, wanted, role) for role, wanted in given.items() if wanted is not None}
    if len(set(at.values())) < len(at):
        raise InputError(f"One column is given two roles among {listed(list(at))}. Give each its own.")
    if all(map(is_generic, names)) and len(names) > 2 and not at.keys() & set("xyz"):
        at |= _by_position(table, at)
    at |= dict(zip("xyz", axis_columns(names, at), strict=False))
    if "variable" not in at and given.get("z") is None and _is_surface(table, at):
        at["variable"] = at.pop("z")
        warn(f"Took {names[at['variable']]!r} as the variable, and not as z, since there is no other.")
    holes = [column for column, name in enumerate(names) if names_hole(name) and column not in at.values()]
    if holes and "hole" not in at and ("variable" in at or len(variable_columns(table, at.values())) > 1):
        at["hole"] = holes[0]
    if "variable" not in at:
        at["variable"] = _default_variable(table, at)
    if given.get("x") is None and names_degrees(names[at["x"]]):
        warn(
            f"Took {names[at['x']]!r} and {names[at['y']]!r} as x and y. They are degrees, which are shorter "
            "eastward than northward, so project the samples if distances matter."
        )
    return at


def place_columns(table: Table, given: Mapping[str, Column]) -> dict[str, int]:
    """The position of x, y and any z, in a table that need have no variable."""
    at = {axis: find_column(table.names, own, axis) for axis in "xyz" if (own := given.get(axis)) is not None}
    if all(map(is_generic, table.names)) and not at:
        return dict(zip("xyz", range(len(table.names)), strict=False))
    return dict(zip("xyz", axis_columns(table.names, at), strict=False))


def _by_position(table: Table, taken: Mapping[str, int]) -> dict[str, int]:
    free = [at for at in range(len(table.names)) if at not in taken.values()]
    axes = dict(zip("xyz", free if "variable" in taken else free[:-1], strict=False))
    warn(
        f"The columns have no names, so the first {len(axes)} were taken as {', '.join(axes)}."
        + advice("If they are not, choose with {}", "x")
        + advice("and {}.", "y")
    )
    return axes


def _is_surface(table: Table, at: Mapping[str, int]) -> bool:
    """Whether the only thing measured is a level such as RL. A plain z with no variable is an error."""
    meant = axis_name(table.names[at["z"]], "z") if "z" in at else None
    return meant is not None and meant.rank > PLAIN and not value_columns(table, at.values())


def _default_variable(table: Table, at: Mapping[str, int]) -> int:
    names, spare = table.names, bookkeeping_columns(table.names)
    columns = variable_columns(table, at.values())
    others = [column for column in columns if column not in spare] or columns
    # Columns ahead of the coordinates are usually identifiers.
    chosen = min(others, key=lambda column: (table.is_text(column), column < at["y"], column))
    if len(others) > 1:
        warn(
            f"Took {names[chosen]!r} as the variable, out of {listed([names[each] for each in others])}."
            + advice("Choose with {}.", "variable")
        )
    elif chosen in spare:
        warn(f"Took {names[chosen]!r} as the variable, though it looks like a depth, a place or an index.")
    return chosen


def placed_rows(table: Table, points: np.ndarray, what: str = "samples") -> np.ndarray:
    """Say which rows have every coordinate. A few that do not are reported, and many are an error."""
    placed = ~np.isnan(points).any(axis=1)
    if (unplaced := np.flatnonzero(~placed)).size:
        counted = (
            f"{unplaced.size:,} of {len(points):,} {what} lack a coordinate, the first at "
            f"{table.place(unplaced[0]).lower()}."
        )
        if unplaced.size >= MOST_UNPLACED * len(points):
            raise InputError(f"{counted} Fill in the coordinates or remove those {what}.")
        warn(f"{counted} They were left out.")
    return placed


def table_samples(
    table: Table,
    given: Mapping[str, Column],
    categorical: bool | None = None,
    downward: bool | None = None,
    cleaned: Callable[[np.ndarray, str, bool], np.ndarray] = lambda values, name, has_labels: values,
    located: Callable[[np.ndarray], np.ndarray] = lambda values: values,
    crs: str | int | None = None,
) -> Samples:
    """`cleaned` and `located` blank the codes for no value, in the variable and in each coordinate."""
    at = place_columns(table, given) if given.get("variable") is False else sample_columns(table, given)
    axes = [at[axis] for axis in "xyz" if axis in at]
    points = np.column_stack([located(table.numbers(each)) for each in axes])
    if downward and "z" not in at:
        raise InputError("downward is set, but there is no z column." + advice("Name one with {}.", "z"))
    remedy = advice("If it points up, {give} {}.", "downward", False)
    names, crs = [table.names[at] for at in axes], checked_crs(crs)
    points = in_one_frame(names, points, downward, remedy, crs)
    unit = None if crs else first_unit(names[:2])
    kept = placed_rows(table, points)
    if "variable" not in at:
        return Samples(points[kept], np.full(np.count_nonzero(kept), np.nan), "place", crs=crs, unit=unit)
    name, (values, labels) = table.names[at["variable"]], table.variable(at["variable"], categorical)
    if labels and table.is_text(at["variable"]):
        warn_of_numbering(name, labels)
    else:
        values = cleaned(values, name, bool(labels))
    if given.get("x") is None and given.get("z") is None:
        _refuse_collars(table, at, points[kept])
    holes = table.words(at["hole"])[kept] if "hole" in at else None
    return Samples(points[kept], values[kept], name, holes, labels, crs, unit)


def _refuse_collars(table: Table, at: Mapping[str, int], points: np.ndarray) -> None:
    """A table may repeat each hole's collar on every row, and leave the depth to another column."""
    depths = [
        each
        for role in ("from", "depth")
        for each in role_columns(table.names, role)
        if each not in at.values()
    ]
    if depths and len(np.unique(points, axis=0)) <= len(points) / 2:
        raise InputError(
            f"Many samples share one place, and only {table.names[depths[0]]!r} parts them. If these "
            "are collars, read the table as drill holes, which locates each sample down its hole."
            + advice("To take them as they are, name their columns with {}", "x")
            + advice("and {}.", "y")
        )


def as_samples(given: object) -> Samples:
    if isinstance(given, Samples):
        return given
    if not isinstance(given, pd.DataFrame):
        raise InputError(
            f"samples is a {type(given).__name__}. Pass Samples, a DataFrame, or read_samples(path)."
        )
    return table_samples(Table.of_frame(given), {})


def warn_of_numbering(name: str, labels: Mapping[float, str]) -> None:
    warn(
        f"{NUMBERED} of {name!r}: {labels_text(labels)}. They take an image's codes by name."
        + advice("If it has no names, state the codes with {}.", "codes", python="match_categories")
    )


def labels_text(labels: Mapping[float, str], most: int = 8) -> str:
    pairs = [f"{code:.10g} is {label[:40]!r}" for code, label in labels.items()]
    return ", ".join(pairs[:most]) + ", …" * (len(pairs) > most)


def listed(names: Sequence[str], most: int = 15) -> str:
    return ", ".join(repr(name[:60]) for name in names[:most]) + (", …" if len(names) > most else "")
