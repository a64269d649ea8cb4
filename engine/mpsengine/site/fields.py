"""Parameters whose values vary over the grid, such as soft probabilities and local rotations."""

from typing import ClassVar, TypeAlias, TypeVar, cast

import numpy as np
import param

from mpsengine.core.arrays import float_array, frozen
from mpsengine.core.method import Settings
from mpsengine.core.parameters import Value, checked_number, checked_numbers, refusal
from mpsengine.data.grid import Grid
from mpsengine.data.placement import PlacedArray, place, placed_array
from mpsengine.data.space.geometry import Geometry

# The low and the high end of a `LocalRange`. Each is a number, or has one for each node.
LocalEnds: TypeAlias = tuple[float | np.ndarray, float | np.ndarray]
End = TypeVar("End", bound=float | np.ndarray)


class Fields(param.Parameter):
    """Grids of probabilities, kept as a tuple of arrays."""

    beyond: ClassVar[str] = "Nothing steers them."

    def cleaned(self, value: Value) -> tuple[np.ndarray, ...]:
        several = isinstance(value, list | tuple) or (isinstance(value, np.ndarray) and value.ndim == 4)
        arrays = [_field(each, self.name) for each in (value if several else [value])]
        if not arrays or any(array.ndim < 2 or (array < 0).any() or (array > 1).any() for array in arrays):
            raise refusal(self, "must be a grid, or a list of grids, with values from 0 to 1.")
        return tuple(arrays)


class LocalRange(param.Range):
    """A range whose ends may be grids or arrays, which give a range at each node."""

    beyond: ClassVar[str] = ""

    def _validate(self, value: Value) -> None:
        """`cleaned` checks it, since param cannot compare arrays."""

    def cleaned(self, value: Value) -> tuple[Value, ...]:
        """Give (low, high). One field is both ends."""
        is_pair = isinstance(value, list | tuple) or (isinstance(value, np.ndarray) and value.ndim == 4)
        given = list(value) if is_pair else [value]
        arrays = [getattr(end, "values", end) for end in given]
        if not any(isinstance(end, np.ndarray) and end.ndim > 1 for end in arrays):
            return checked_numbers(self, value)
        if len(given) > 2:
            raise refusal(self, f"has {len(given)} fields. Give one, or two as (low, high).")
        ends = [_field(end, self.name) for end in given]
        for end in ends:
            if np.isnan(end).any() or not end.size:
                raise refusal(self, "has a field with nodes that have no value. Fill them in.")
            checked_number(self, end.min()), checked_number(self, end.max())
        low, high = ends[0], ends[-1]
        if low.ndim and high.ndim and low.shape != high.shape:
            raise refusal(self, f"has ends of shapes {low.shape} and {high.shape}. Give them one shape.")
        if reversed_nodes := np.count_nonzero(low > high):
            raise refusal(self, f"is reversed at {reversed_nodes:,} nodes. Put the lower end first.")
        return tuple(end if end.ndim else float(end) for end in (low, high))


def field_geometries(settings: Settings) -> list[Geometry]:
    """List where the settings that were given as grids lie."""
    ends = [end for value in settings.values() if isinstance(value, tuple) for end in value]
    return [end.geometry for end in ends if isinstance(end, PlacedArray) and end.geometry is not None]


def placed_ends(declared: Fields | LocalRange, ends: tuple[End, ...], geometry: Geometry) -> tuple[End, ...]:
    """Lay those parts of a setting that were given as grids on the grid to fill."""
    what = f"The grid of {str(declared.label).lower()}"
    return tuple(
        cast(End, frozen(place(end, geometry, what, declared.beyond)))
        if isinstance(end, PlacedArray)
        else end
        for end in ends
    )


def _field(given: Value, name: str | None) -> np.ndarray:
    values = float_array(getattr(given, "values", given), f"The values of {name}")
    geometry = given.geometry if isinstance(given, Grid | PlacedArray) else None
    return placed_array(values.astype(np.float32), geometry) if values.ndim else values
