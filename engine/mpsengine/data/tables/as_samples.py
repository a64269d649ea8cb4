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
from mpsengine.data.tables.bookkeeping import bookkeeping_columns
from mpsengine.data.tables.cells import Table
from mpsengine.data.tables.column_names import (
    MOST_EXAMINED_COLUMNS,
    AxisRank,
    axis_name,
    best_for_axis,
    is_generic,
    map_pairs,
    names_degrees,
    names_hole,
    role_columns,
)
from mpsengine.data.tables.name_words import plain_name

Column: TypeAlias = str | int | None  # By name or by position, or None to have it guessed.
SamplesLike: TypeAlias = Samples | pd.DataFrame

NUMBERED = "Numbered the categories"
MOST_UNPLACED = 0.5  # Of the rows. With more, the wrong columns were taken.
MOST_LISTED_LABELS = 8  # In a message.


def find_column(names: Sequence[str], wanted: str | int, argument: str) -> int:
    """Give the position of a column that is wanted by name in any letter case, or by position from 0."""
    columns = _matching_columns(names, wanted)
    if not columns:
        raise InputError(
            f"There is no column {wanted!r} for {argument}. The columns are {quoted_names(names)}."
        )
    if len(columns) > 1:
        raise InputError(
            f"{len(columns)} columns are named {wanted!r}. Give {argument} as a position, from 0."
        )
    return columns[0]


def _matching_columns(names: Sequence[str], wanted: str | int) -> list[int]:
    if not isinstance(wanted, int | np.integer):
        if exact := [column for column, name in enumerate(names) if name == wanted]:
            return exact
        if alike := [
            column for column, name in enumerate(names) if plain_name(name) == plain_name(str(wanted))
        ]:
            return alike
    if is_position(wanted) and 0 <= int(wanted) < len(names):
        return [int(wanted)]
    return []


def is_position(column: object) -> bool:
    """Whether a column is given by its position, which a command line does as text."""
    return isinstance(column, int | np.integer) or re.fullmatch("[0-9]{1,6}", str(column)) is not None


def axis_columns(
    names: Sequence[str], given: Mapping[str, int] | None = None, remedy: str | None = None
) -> list[int]:
    """Give the positions of the two or three coordinates. `given` holds those of any roles already known.

    `remedy` takes the place of the advice to pass x, y or z, for a caller that has no such arguments.
    """
    roles = dict(given or {})

    def free_names() -> list[str]:
        """Blank the names of the columns that have a role."""
        return ["" if column in roles.values() else name for column, name in enumerate(names)]

    def settle(axis: str, candidates: Sequence[int]) -> None:
        """Give an axis its one candidate, if it has any. A tie is for the user to break."""
        distinct = list(dict.fromkeys(candidates))
        if len(distinct) > 1:
            tie = f"{quoted_names([names[column] for column in distinct])} could each be {axis}."
            raise InputError(tie + (advice("Choose with {}.", axis) if remedy is None else remedy))
        if distinct:
            roles[axis] = distinct[0]

    if "x" not in roles and "y" not in roles:
        pairs = map_pairs(free_names())
        settle("x", [x_column for x_column, _ in pairs])
        settle("y", [y_column for _, y_column in pairs])
    for axis, partner in ("x", "y"), ("y", "x"), ("z", "x"):
        if axis not in roles and partner in roles:
            settle(axis, best_for_axis(free_names(), axis, partner=names[roles[partner]]))
    if "x" not in roles or "y" not in roles:
        if remedy is None:
            remedy = advice("Name them with {}", "x") + advice("and {}.", "y")
        raise InputError(f"Cannot tell the x and y columns among {quoted_names(names)}." + remedy)
    return [roles[axis] for axis in "xyz" if axis in roles]


def value_columns(table: Table, taken: Collection[int | None]) -> list[int]:
    """Give the positions of the columns that are left for values: no labels, and no unnamed index."""
    label_columns = set()
    if len(table.names) < MOST_EXAMINED_COLUMNS:
        label_columns = {table.label_column(column) for column in range(len(table.names))}
    return [
        column
        for column, name in enumerate(table.names)
        if column not in taken and column not in label_columns and not _is_unnamed(name)
    ]


def _is_unnamed(name: str) -> bool:
    return not name or re.fullmatch(r"Unnamed: \d+", name) is not None


def variable_columns(table: Table, taken: Collection[int | None]) -> list[int]:
    """Give the `value_columns`, of which there must be at least one."""
    columns = value_columns(table, taken)
    if not columns:
        raise InputError(f"The columns {quoted_names(table.names)} hold no variable. Add a column of values.")
    return columns


def sample_columns(table: Table, chosen: Mapping[str, Column]) -> dict[str, int]:
    """Give the position of x, y, the variable, and any z and hole. Those not `chosen` are guessed."""
    names = table.names
    roles = {role: find_column(names, wanted, role) for role, wanted in chosen.items() if wanted is not None}
    if len(set(roles.values())) < len(roles):
        raise InputError(
            f"One column is given two roles among {quoted_names(list(roles))}. Give each its own."
        )
    if all(map(is_generic, names)) and len(names) > 2 and not roles.keys() & set("xyz"):
        roles |= _axes_by_position(table, roles)
    roles |= dict(zip("xyz", axis_columns(names, roles), strict=False))
    if "variable" not in roles and chosen.get("z") is None and _is_surface(table, roles):
        roles["variable"] = roles.pop("z")
        warn(f"Took {names[roles['variable']]!r} as the variable, and not as z, since there is no other.")
    if "hole" not in roles:
        holes = [
            column for column, name in enumerate(names) if names_hole(name) and column not in roles.values()
        ]
        # If it is the only column left, it is wanted as the variable.
        if holes and ("variable" in roles or len(variable_columns(table, roles.values())) > 1):
            roles["hole"] = holes[0]
    if "variable" not in roles:
        roles["variable"] = _guess_variable(table, roles)
    if chosen.get("x") is None and names_degrees(names[roles["x"]]):
        warn(
            f"Took {names[roles['x']]!r} and {names[roles['y']]!r} as x and y. They are degrees, which are "
            "shorter eastward than northward, so project the samples if distances matter."
        )
    return roles


def place_columns(table: Table, chosen: Mapping[str, Column]) -> dict[str, int]:
    """Give the position of x, y and any z, in a table that need have no variable."""
    axes = {}
    for axis in "xyz":
        wanted = chosen.get(axis)
        if wanted is not None:
            axes[axis] = find_column(table.names, wanted, axis)
    if all(map(is_generic, table.names)) and not axes:
        return dict(zip("xyz", range(len(table.names)), strict=False))
    return dict(zip("xyz", axis_columns(table.names, axes), strict=False))


def _axes_by_position(table: Table, roles: Mapping[str, int]) -> dict[str, int]:
    """Take the first free columns for the coordinates, leaving one for the variable."""
    free = [column for column in range(len(table.names)) if column not in roles.values()]
    axes = dict(zip("xyz", free if "variable" in roles else free[:-1], strict=False))
    warn(
        f"The columns have no names, so the first {len(axes)} were taken as {', '.join(axes)}."
        + advice("If they are not, choose with {}", "x")
        + advice("and {}.", "y")
    )
    return axes


def _is_surface(table: Table, roles: Mapping[str, int]) -> bool:
    """Whether the only thing measured is a height such as RL. A plain z with no variable is an error."""
    z_name = axis_name(table.names[roles["z"]], "z") if "z" in roles else None
    return z_name is not None and z_name.rank > AxisRank.PLAIN and not value_columns(table, roles.values())


def _guess_variable(table: Table, roles: Mapping[str, int]) -> int:
    names = table.names
    bookkeeping = bookkeeping_columns(names)
    columns = variable_columns(table, roles.values())
    candidates = [column for column in columns if column not in bookkeeping] or columns
    # Numbers come before words. Columns ahead of the coordinates are usually identifiers.
    guess = min(candidates, key=lambda column: (table.is_text(column), column < roles["y"], column))
    if len(candidates) > 1:
        candidate_names = [names[column] for column in candidates]
        warn(
            f"Took {names[guess]!r} as the variable, out of {quoted_names(candidate_names)}."
            + advice("Choose with {}.", "variable")
        )
    elif guess in bookkeeping:
        warn(f"Took {names[guess]!r} as the variable, though it looks like a depth, a place or an index.")
    return guess


def placed_rows(table: Table, points: np.ndarray, what: str = "samples") -> np.ndarray:
    """Say which rows have every coordinate. A few that do not are reported, and many are an error."""
    placed = ~np.isnan(points).any(axis=1)
    unplaced = np.flatnonzero(~placed)
    if unplaced.size:
        finding = (
            f"{unplaced.size:,} of {len(points):,} {what} lack a coordinate, the first at "
            f"{table.place(unplaced[0]).lower()}."
        )
        if unplaced.size >= MOST_UNPLACED * len(points):
            raise InputError(f"{finding} Fill in the coordinates or remove those {what}.")
        warn(f"{finding} They were left out.")
    return placed


def table_samples(
    table: Table,
    chosen: Mapping[str, Column],
    categorical: bool | None = None,
    downward: bool | None = None,
    cleaned: Callable[[np.ndarray, str, bool], np.ndarray] = lambda values, name, has_labels: values,
    located: Callable[[np.ndarray], np.ndarray] = lambda values: values,
    crs: str | int | None = None,
) -> Samples:
    """Make samples of a table's rows.

    `chosen` has the user's column for any of x, y, z, variable and hole. If the variable is False, the
    samples are bare places. `cleaned(values, name, has_labels)` blanks the codes for no value in the
    variable, and `located(values)` does so in each coordinate.
    """
    are_bare_places = chosen.get("variable") is False
    roles = place_columns(table, chosen) if are_bare_places else sample_columns(table, chosen)
    axes = [roles[axis] for axis in "xyz" if axis in roles]
    points = np.column_stack([located(table.numbers(column)) for column in axes])
    if downward and "z" not in roles:
        raise InputError("downward is set, but there is no z column." + advice("Name one with {}.", "z"))
    remedy = advice("If it points up, {give} {}.", "downward", False)
    axis_names = [table.names[column] for column in axes]
    crs = checked_crs(crs) or table.crs
    points = in_one_frame(axis_names, points, downward, remedy, crs)
    unit = None if crs else first_unit(axis_names[:2])
    kept = placed_rows(table, points)
    holes = None if table.parts is None else table.parts[kept]
    if "variable" not in roles:
        no_values = np.full(np.count_nonzero(kept), np.nan)
        return Samples(points[kept], no_values, "place", holes, crs=crs, unit=unit)
    name = table.names[roles["variable"]]
    values, labels = table.variable(roles["variable"], categorical)
    if labels and table.is_text(roles["variable"]):
        warn_of_numbering(name, labels)
    else:
        values = cleaned(values, name, bool(labels))
    if chosen.get("x") is None and chosen.get("z") is None:
        _refuse_collars(table, roles, points[kept])
    if holes is None and "hole" in roles:
        holes = table.words(roles["hole"])[kept]
    return Samples(points[kept], values[kept], name, holes, labels, crs, unit)


def _refuse_collars(table: Table, roles: Mapping[str, int], points: np.ndarray) -> None:
    """Refuse a table that repeats each hole's collar on every row, and has the depth in another column."""
    depth_columns = role_columns(table.names, "from") + role_columns(table.names, "depth")
    depths = [column for column in depth_columns if column not in roles.values()]
    if depths and len(np.unique(points, axis=0)) <= len(points) / 2:
        raise InputError(
            f"Many samples share one place, and only {table.names[depths[0]]!r} parts them. If these "
            "are collars, read the table as drill holes, which locates each sample down its hole."
            + advice("To take them as they are, name their columns with {}", "x")
            + advice("and {}.", "y")
        )


def as_samples(samples: object) -> Samples:
    """Make samples of a DataFrame, guessing its columns, and pass samples through."""
    if isinstance(samples, Samples):
        return samples
    if not isinstance(samples, pd.DataFrame):
        raise InputError(
            f"samples is a {type(samples).__name__}. Pass Samples, a DataFrame, or read_samples(path)."
        )
    return table_samples(Table.of_frame(samples), chosen={})


def warn_of_numbering(name: str, labels: Mapping[float, str]) -> None:
    warn(
        f"{NUMBERED} of {name!r}: {labels_text(labels)}. They take an image's codes by name."
        + advice("If it has no names, state the codes with {}.", "codes", python="match_categories")
    )


def labels_text(labels: Mapping[float, str]) -> str:
    """List the first few codes with their labels, for a message."""
    pairs = [f"{code:.10g} is {label[:40]!r}" for code, label in labels.items()]
    text = ", ".join(pairs[:MOST_LISTED_LABELS])
    return f"{text}, …" if len(pairs) > MOST_LISTED_LABELS else text


def quoted_names(names: Sequence[str], most: int = 15) -> str:
    """List the first few names in quotes, for a message."""
    text = ", ".join(repr(name[:60]) for name in names[:most])
    return f"{text}, …" if len(names) > most else text
