"""Finds the coordinates and the variable among a table's columns, for DataFrames and files alike."""

import re
from collections.abc import Callable, Collection, Mapping, Sequence
from typing import TypeAlias

import numpy as np
import pandas as pd

from mpsengine.core.errors import InputError, warn
from mpsengine.core.messages import advice
from mpsengine.data.cells import Table
from mpsengine.data.samples import Samples

Column = str | int | None

SamplesLike: TypeAlias = Samples | pd.DataFrame

NUMBERED = "Numbered the categories"
_SUFFIX = r"(loc|location|coord|coordinate|pos|position|utm|m|ft)?"
_AXIS_NAMES = {
    "x": rf"(utm ?)?x{_SUFFIX}|east(ing)?",
    "y": rf"(utm ?)?y{_SUFFIX}|north(ing)?",
    "z": rf"(utm ?)?z{_SUFFIX}|elev(ation)?|depth",
}
_HOLE_NAMES = r"((drill|bore) ?)?(hole|well|bh|dh) ?(id|name|no\.?|number)?"


def find_column(names: Sequence[str], wanted: str | int, argument: str) -> int:
    """The position of a column given by position, from 0, or by name in any letter case."""
    if isinstance(wanted, int | np.integer):
        found = [int(wanted)] if 0 <= wanted < len(names) else []
    else:
        found = [at for at, name in enumerate(names) if name == wanted] or [
            at for at, name in enumerate(names) if plain(name) == plain(str(wanted))
        ]
    if not found:
        raise InputError(f"There is no column {wanted!r} for {argument}. The columns are {listed(names)}.")
    if len(found) > 1:
        raise InputError(f"{len(found)} columns are named {wanted!r}. Give {argument} as a position, from 0.")
    return found[0]


def axis_columns(names: Sequence[str], given: Mapping[str, int] | None = None) -> list[int]:
    """The positions of the two or three coordinates. `given` holds those of any roles already known."""
    at = dict(given or {})
    for axis in _AXIS_NAMES:
        if axis not in at and (column := _axis_column(names, axis, set(at.values()))) is not None:
            at[axis] = column
    if "x" not in at or "y" not in at:
        raise InputError(
            f"Cannot tell the x and y columns among {listed(names)}."
            + advice("Name them with {}", "x")
            + advice("and {}.", "y")
        )
    return [at[axis] for axis in "xyz" if axis in at]


def variable_columns(table: Table, taken: Collection[int | None]) -> list[int]:
    """Those left for values. An unnamed one is an index."""
    labelling = (
        {table.label_column(at) for at in range(len(table.names))} if len(table.names) < 1000 else set()
    )
    columns = [
        at
        for at, name in enumerate(table.names)
        if at not in taken and at not in labelling and not re.fullmatch(r"|Unnamed: \d+", name)
    ]
    if not columns:
        raise InputError(f"The columns {listed(table.names)} hold no variable. Add a column of values.")
    return columns


def sample_columns(table: Table, given: Mapping[str, Column], downward: bool | None = None) -> dict[str, int]:
    """The position of x, y, the variable, and any z and hole."""
    names = table.names
    at = {role: find_column(names, wanted, role) for role, wanted in given.items() if wanted is not None}
    if len(set(at.values())) < len(at):
        raise InputError(f"One column is given two roles among {listed(list(at))}. Give each its own.")
    at |= dict(zip("xyz", axis_columns(names, at), strict=False))
    holes = [column for column, name in enumerate(names) if names_hole(name) and column not in at.values()]
    if holes and "hole" not in at and ("variable" in at or len(variable_columns(table, at.values())) > 1):
        at["hole"] = holes[0]
    if "variable" not in at:
        others = variable_columns(table, at.values())
        # Columns ahead of the coordinates are usually identifiers.
        at["variable"] = min(others, key=lambda column: (table.is_text(column), column < at["y"], column))
        if len(others) > 1:
            warn(
                f"Took {names[at['variable']]!r} as the variable, out of "
                f"{listed([names[column] for column in others])}." + advice("Choose with {}.", "variable")
            )
    if (
        "z" in at
        and downward is None
        and given.get("z") is None
        and plain(names[at["z"]]).startswith("depth")
    ):
        warn(
            f"Took {names[at['z']]!r} as z, which points up."
            + advice("If it counts downward, {give} {}.", "downward", True)
        )
    return at


def table_samples(
    table: Table,
    given: Mapping[str, Column],
    categorical: bool | None = None,
    downward: bool | None = None,
    cleaned: Callable[[np.ndarray, str], np.ndarray] = lambda values, name: values,
) -> Samples:
    at = sample_columns(table, given, downward)
    points = np.column_stack([table.numbers(at[axis]) for axis in "xyz" if axis in at])
    if downward:
        if "z" not in at:
            raise InputError("downward is set, but there is no z column." + advice("Name one with {}.", "z"))
        points[:, 2] = 0 - points[:, 2]
    if (unplaced := np.flatnonzero(np.isnan(points).any(axis=1))).size:
        raise InputError(
            f"{unplaced.size:,} of {len(points):,} samples lack a coordinate, the first at "
            f"{table.place(unplaced[0]).lower()}. Fill in the coordinates or remove those samples."
        )
    name, (values, labels) = table.names[at["variable"]], table.variable(at["variable"], categorical)
    if labels and table.is_text(at["variable"]):
        warn_of_numbering(name, labels)
    else:
        values = cleaned(values, name)
    return Samples(points, values, name, table.words(at["hole"]) if "hole" in at else None, labels)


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
        f"{NUMBERED} of {name!r}: {labels_text(labels)}."
        + advice("Give them an image's codes with {}.", "codes", python="match_categories")
    )


def labels_text(labels: Mapping[float, str], most: int = 8) -> str:
    pairs = [f"{code:.10g} is {label[:40]!r}" for code, label in labels.items()]
    return ", ".join(pairs[:most]) + ", …" * (len(pairs) > most)


def names_hole(name: str) -> bool:
    return re.fullmatch(_HOLE_NAMES, plain(name)) is not None


def is_reserved(name: str) -> bool:
    return names_hole(name) or any(names_axis(name, axis) for axis in "xyz")


def listed(names: Sequence[str], most: int = 15) -> str:
    return ", ".join(repr(name[:60]) for name in names[:most]) + (", …" if len(names) > most else "")


def names_coordinates(names: Sequence[str]) -> bool:
    """Whether there are columns that look like x and y."""
    return all(any(names_axis(name, axis) for name in names) for axis in "xy")


def _axis_column(names: Sequence[str], axis: str, taken: set[int]) -> int | None:
    found = [at for at, name in enumerate(names) if at not in taken and names_axis(name, axis)]
    found = [at for at in found if plain(names[at]) == axis] or found
    if len(found) > 1:
        raise InputError(f"{listed([names[at] for at in found])} could each be {axis}. Choose with {axis}=.")
    return found[0] if found else None


def names_axis(name: str, axis: str) -> bool:
    return re.match(rf"({_AXIS_NAMES[axis]})\b", plain(name)) is not None


def plain(name: str) -> str:
    return " ".join(name.replace("_", " ").casefold().split())
