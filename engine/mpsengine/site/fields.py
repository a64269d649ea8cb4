"""Parameters whose values vary over the grid, such as soft probabilities and local rotations."""

from typing import ClassVar, TypeAlias, TypeVar, cast

import numpy as np
import param

from mpsengine.core.arrays import float_array, frozen
from mpsengine.core.method import Settings
from mpsengine.core.parameters import checked_number, checked_numbers, refusal
from mpsengine.data.grid import Grid
from mpsengine.data.placement import PlacedArray, place, placed_array
from mpsengine.data.space.geometry import Geometry

# The low and the high end of a `LocalRange`. Each is a number, or has one for each node.
LocalEnds: TypeAlias = tuple[float | np.ndarray, float | np.ndarray]
End = TypeVar("End", bound=float | np.ndarray)


class Fields(param.Parameter):
    """Grids of probabilities, kept as a tuple of arrays."""

    beyond: ClassVar[str] = "Nothing steers them."  # What becomes of the nodes that a grid does not reach.

    def cleaned(self, value: object) -> tuple[np.ndarray, ...]:
        """Give an array for each grid."""
        arrays = [_as_array(field, self.name) for field in _listed_fields(value)]
        if not arrays or any(array.ndim < 2 or (array < 0).any() or (array > 1).any() for array in arrays):
            raise refusal(self, "must be a grid, or a list of grids, with values from 0 to 1.")
        return tuple(arrays)


class LocalRange(param.Range):
    """A range whose ends may be grids or arrays, which give a range at each node."""

    beyond: ClassVar[str] = ""  # A grid must reach every node.

    def _validate(self, value: object) -> None:
        """`cleaned` checks it, since param cannot compare arrays."""

    def cleaned(self, value: object) -> tuple[float | np.ndarray, ...]:
        """Give (low, high). One field is both ends."""
        fields = _listed_fields(value)
        if not any(map(_varies_over_grid, fields)):
            return checked_numbers(self, value)
        if len(fields) > 2:
            raise refusal(self, f"has {len(fields)} fields. Give one, or two as (low, high).")
        ends = [_as_array(field, self.name) for field in fields]
        for end in ends:
            if np.isnan(end).any() or not end.size:
                raise refusal(self, "has a field with nodes that have no value. Fill them in.")
            checked_number(self, end.min())
            checked_number(self, end.max())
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


def placed_fields(
    declared: Fields | LocalRange, ends: tuple[End, ...], geometry: Geometry
) -> tuple[End, ...]:
    """Lay those parts of a setting that were given as grids on the grid to fill."""
    what = f"The grid of {str(declared.label).lower()}"
    placed = []
    for end in ends:
        if isinstance(end, PlacedArray):
            placed.append(cast(End, frozen(place(end, geometry, what, declared.beyond))))
        else:
            placed.append(end)
    return tuple(placed)


def _listed_fields(value: object) -> list[object]:
    """List the fields in a setting: one, a list of them, or an array that stacks them on a fourth axis."""
    if isinstance(value, list | tuple) or (isinstance(value, np.ndarray) and value.ndim == 4):
        return list(value)
    return [value]


def _varies_over_grid(field: object) -> bool:
    values = getattr(field, "values", field)
    return isinstance(values, np.ndarray) and values.ndim > 1


def _as_array(field: object, name: str | None) -> np.ndarray:
    """Copy a field's values, which remember its grid if it has one. A number gives an array with no axes."""
    values = float_array(getattr(field, "values", field), f"The values of {name}")
    if not values.ndim:
        return values
    geometry = field.geometry if isinstance(field, Grid | PlacedArray) else None
    return placed_array(values.astype(np.float32), geometry)
