"""Finds the coordinates and the variable among a table's columns, for DataFrames and files alike."""

import re
from collections.abc import Collection, Sequence
from typing import Any

import numpy as np
import pandas as pd

from mpsengine.data.samples import Samples
from mpsengine.errors import InputError, warn

Column = str | int | None

_SUFFIX = r"(loc|location|coord|coordinate|pos|position|utm|m|ft)?"
_AXIS_NAMES = {
    "x": rf"(utm ?)?x{_SUFFIX}|east(ing)?",
    "y": rf"(utm ?)?y{_SUFFIX}|north(ing)?",
    "z": rf"(utm ?)?z{_SUFFIX}|elev(ation)?|depth",
}


def find_column(names: Sequence[str], wanted: str | int, argument: str) -> int:
    """The position of a column given by position, from 0, or by name in any letter case."""
    if isinstance(wanted, int | np.integer):
        found = [int(wanted)] if 0 <= wanted < len(names) else []
    else:
        found = [at for at, name in enumerate(names) if name == wanted] or [
            at for at, name in enumerate(names) if _plain(name) == _plain(str(wanted))
        ]
    if not found:
        raise InputError(f"There is no column {wanted!r} for {argument}. The columns are {listed(names)}.")
    if len(found) > 1:
        raise InputError(f"{len(found)} columns are named {wanted!r}. Give {argument} as a position, from 0.")
    return found[0]


def sample_columns(
    names: Sequence[str],
    variable: Column = None,
    x: Column = None,
    y: Column = None,
    z: Column = None,
    text: Collection[int] = (),
) -> tuple[list[int], int]:
    """The positions of the two or three coordinate columns, and of the variable.

    A column of `text` is taken for the variable only if nothing else is left.
    """
    given = {"x": x, "y": y, "z": z, "variable": variable}
    at = {role: find_column(names, wanted, role) for role, wanted in given.items() if wanted is not None}
    if len(set(at.values())) < len(at):
        raise InputError(f"One column is given two roles among {listed(list(at))}. Give each its own.")
    for axis in _AXIS_NAMES:
        if axis not in at and (column := _axis_column(names, axis, set(at.values()))) is not None:
            at[axis] = column
    if "x" not in at or "y" not in at:
        raise InputError(f"Cannot tell the x and y columns among {listed(names)}. Name them with x= and y=.")
    if "variable" not in at:
        others = [column for column, name in enumerate(names) if column not in at.values() and name]
        if not others:
            raise InputError(f"The columns {listed(names)} hold no variable. Add a column of values.")
        # Columns ahead of the coordinates are usually identifiers.
        at["variable"] = min(others, key=lambda column: (column in text, column < at["y"], column))
        if len(others) > 1:
            warn(
                f"Took {names[at['variable']]!r} as the variable, out of "
                f"{listed([names[column] for column in others])}. Choose with variable=."
            )
    if "z" in at and z is None and _plain(names[at["z"]]).startswith("depth"):
        warn(f"Took {names[at['z']]!r} as z, which points up. Negate it if it counts downward.")
    return [at[axis] for axis in "xyz" if axis in at], at["variable"]


def as_samples(given: Any) -> Samples:
    if isinstance(given, Samples):
        return given
    if not isinstance(given, pd.DataFrame):
        raise InputError(
            f"samples is a {type(given).__name__}. Pass Samples, a DataFrame, or read_samples(path)."
        )
    names = [str(name) for name in given.columns]
    text = [at for at, kind in enumerate(given.dtypes) if not pd.api.types.is_numeric_dtype(kind)]
    axes, variable = sample_columns(names, text=text)
    columns = []
    for column in [*axes, variable]:
        try:
            columns.append(given.iloc[:, column].to_numpy(dtype=float, na_value=np.nan))
        except (TypeError, ValueError) as error:
            raise InputError(f"Column {names[column]!r} is not numeric ({error}). Give numbers.") from None
    return Samples(np.stack(columns[:-1], axis=1), columns[-1], names[variable])


def listed(names: Sequence[str], most: int = 15) -> str:
    return ", ".join(repr(name[:60]) for name in names[:most]) + (", …" if len(names) > most else "")


def names_coordinates(names: Sequence[str]) -> bool:
    """Whether there are columns that look like x and y."""
    return all(any(names_axis(name, axis) for name in names) for axis in "xy")


def _axis_column(names: Sequence[str], axis: str, taken: set[int]) -> int | None:
    found = [at for at, name in enumerate(names) if at not in taken and names_axis(name, axis)]
    found = [at for at in found if _plain(names[at]) == axis] or found
    if len(found) > 1:
        raise InputError(f"{listed([names[at] for at in found])} could each be {axis}. Choose with {axis}=.")
    return found[0] if found else None


def names_axis(name: str, axis: str) -> bool:
    return re.match(rf"({_AXIS_NAMES[axis]})\b", _plain(name)) is not None


def _plain(name: str) -> str:
    return " ".join(name.replace("_", " ").casefold().split())
