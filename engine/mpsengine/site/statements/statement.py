"""The base of what a user states about the rock beside grids and samples, such as bounds or zones."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from os import PathLike
from typing import TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from mpsengine.core.arrays import float_array, frozen
from mpsengine.core.errors import InputError
from mpsengine.core.parameters import Value
from mpsengine.data.content import Keyed
from mpsengine.data.grid import Grid
from mpsengine.data.samples import Samples
from mpsengine.data.tables.as_samples import as_samples

FieldLike: TypeAlias = Grid | Samples | pd.DataFrame | ArrayLike
Field: TypeAlias = Grid | Samples | np.ndarray | float  # A value at some or all nodes.
# A field for each category: in the order of their codes, or by code or label.
FieldsLike: TypeAlias = FieldLike | list[FieldLike] | Mapping[float | str, FieldLike]
Fields: TypeAlias = tuple[Field, ...] | dict[float | str, Field]


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Statement(Keyed):
    """Its fields are its constructor's keywords, so workspaces, scripts and sweeps can all record it."""

    def _hold(self, **values: object) -> None:
        for name, value in values.items():
            object.__setattr__(self, name, value)

    def __repr__(self) -> str:
        parts = ", ".join(f"{name}={_brief(value)}" for name, value in keywords_of(self).items())
        return f"{type(self).__name__}({parts})"


def keywords_of(statement: Statement) -> dict[str, Value]:
    """Give the keywords that make it again."""
    values = {each.name: getattr(statement, each.name) for each in fields(statement)}
    return {name: value for name, value in values.items() if value is not None}


def checked_field(given: FieldLike, what: str) -> Field:
    """An array is copied, so that the user may go on to change theirs."""
    if isinstance(given, Grid | Samples):
        return given
    if isinstance(given, pd.DataFrame):
        return as_samples(given)
    if isinstance(given, str | PathLike):
        raise InputError(f"{what} is the name {str(given)!r}. Read it first, with read_grid or read_samples.")
    values = float_array(given, f"The values of {what[0].lower()}{what[1:]}")
    return frozen(values) if values.ndim else float(values)


def checked_fields(given: FieldsLike, what: str) -> Fields:
    if isinstance(given, Mapping):
        made: Fields = {key: checked_field(each, what) for key, each in given.items()}
    elif isinstance(given, list | tuple) or (isinstance(given, np.ndarray) and given.ndim in (1, 4)):
        made = tuple(checked_field(each, what) for each in given)
    else:
        made = (checked_field(given, what),)
    if not made:
        raise InputError(f"{what} is empty. Give one for each category.")
    return made


def _brief(value: object) -> str:
    if isinstance(value, np.ndarray):
        return f"<array of shape {value.shape}>"
    if isinstance(value, tuple):
        return f"[{', '.join(map(_brief, value))}]"
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key!r}: {_brief(each)}" for key, each in value.items()) + "}"
    return repr(value)
