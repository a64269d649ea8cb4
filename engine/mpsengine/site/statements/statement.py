"""The base of what a user states about the rock beside grids and samples, such as bounds or zones."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, fields
from os import PathLike
from typing import TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from mpsengine.core.arrays import float_array, frozen
from mpsengine.core.errors import InputError
from mpsengine.data.content import Keyed
from mpsengine.data.grid import Grid
from mpsengine.data.samples import Samples
from mpsengine.data.tables.as_samples import as_samples

FieldLike: TypeAlias = Grid | Samples | pd.DataFrame | ArrayLike
Field: TypeAlias = Grid | Samples | np.ndarray | float  # A value at some or all nodes.
# A field for each category: in the order of their codes, or by code or label.
FieldsLike: TypeAlias = FieldLike | list[FieldLike] | Mapping[float | str, FieldLike]
CategoryFields: TypeAlias = tuple[Field, ...] | dict[float | str, Field]


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Statement(Keyed):
    """Something that a user states in Python, which cannot change once it is made.

    Its fields are its constructor's keywords, so workspaces, scripts and sweeps can all record it.
    """

    def _set_fields(self, **values: object) -> None:
        """Set the fields of the frozen dataclass, from its constructor."""
        for name, value in values.items():
            object.__setattr__(self, name, value)

    def __repr__(self) -> str:
        parts = ", ".join(f"{name}={_short_repr(value)}" for name, value in keywords_of(self).items())
        return f"{type(self).__name__}({parts})"


def keywords_of(statement: Statement) -> dict[str, object]:
    """Give the keywords that make it again."""
    values = {field.name: getattr(statement, field.name) for field in fields(statement)}
    return {name: value for name, value in values.items() if value is not None}


def checked_field(field: FieldLike, what: str) -> Field:
    """Turn what a user gave into a grid, points, an array or a number.

    An array is copied, so that the user may go on to change theirs.
    """
    if isinstance(field, Grid | Samples):
        return field
    if isinstance(field, pd.DataFrame):
        return as_samples(field)
    if isinstance(field, str | PathLike):
        raise InputError(f"{what} is the name {str(field)!r}. Read it first, with read_grid or read_samples.")
    values = float_array(field, f"The values of {mid_sentence(what)}")
    return frozen(values) if values.ndim else float(values)


def checked_fields(by_category: FieldsLike, what: str) -> CategoryFields:
    """Check a field for each category. They come as a dictionary, as a list, or as one alone."""
    checked: CategoryFields
    if isinstance(by_category, Mapping):
        checked = {category: checked_field(field, what) for category, field in by_category.items()}
    elif isinstance(by_category, list | tuple) or (
        isinstance(by_category, np.ndarray) and by_category.ndim in (1, 4)  # Numbers, or stacked grids.
    ):
        checked = tuple(checked_field(field, what) for field in by_category)
    else:
        checked = (checked_field(by_category, what),)
    if not checked:
        raise InputError(f"{what} is empty. Give one for each category.")
    return checked


def mid_sentence(what: str) -> str:
    """Lower the first letter of a name that was written for the start of a sentence."""
    return what[0].lower() + what[1:]


def point_text(coordinates: Iterable[float]) -> str:
    """Write a point for a message, as "(125, 235)"."""
    return "(" + ", ".join(f"{coordinate:.10g}" for coordinate in coordinates) + ")"


def _short_repr(value: object) -> str:
    """Do as `repr`, but give only the shape of an array."""
    if isinstance(value, np.ndarray):
        return f"<array of shape {value.shape}>"
    if isinstance(value, tuple):
        return f"[{', '.join(map(_short_repr, value))}]"
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key!r}: {_short_repr(field)}" for key, field in value.items()) + "}"
    return repr(value)
