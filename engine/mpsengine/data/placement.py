"""Lays a grid that a user gives, such as a mask, on the grid that is being filled, by its coordinates."""

import numpy as np
from numpy.typing import ArrayLike

from mpsengine.core.arrays import float_array, frozen
from mpsengine.core.errors import InputError, warn
from mpsengine.core.messages import advice
from mpsengine.data.grid import Grid
from mpsengine.data.space.geometry import Geometry, corners_of, offsets_in, on_grid, size_text, turned
from mpsengine.data.space.reference_systems import crs_name, systems_differ

SLACK = 1e-6  # Of a cell. Coordinates from files are rounded.


class PlacedArray(np.ndarray):
    """A setting's values, which remember the grid that they came from. Arrays made from them do not."""

    geometry: Geometry | None = None

    def __array_wrap__(self, array: np.ndarray, context: object = None, return_scalar: bool = False):  # type: ignore[no-untyped-def]
        return array[()] if return_scalar else np.asarray(array)

    def __reduce__(self) -> tuple[object, tuple[np.ndarray, Geometry | None]]:
        return placed_array, (np.asarray(self), self.geometry)


def placed_array(values: np.ndarray, geometry: Geometry | None) -> np.ndarray:
    """Give read-only values that remember a geometry, if there is one."""
    if geometry is None:
        return frozen(values)
    array = values.view(PlacedArray)
    array.geometry = geometry
    return frozen(array)


def as_given(values: np.ndarray) -> Grid | np.ndarray:
    """Give a setting's values as the grid or the bare array that they were."""
    geometry = getattr(values, "geometry", None)
    return np.asarray(values) if geometry is None else Grid(np.asarray(values), geometry, categorical=False)


def has_place(geometry: Geometry) -> bool:
    """Whether its origin was stated. Arrays, and files that give none, start at zero."""
    at_zero = any(np.allclose(geometry.origin, first) for first in (0.5, np.divide(geometry.spacing, 2)))
    return bool(geometry.azimuth) or not at_zero


def lies_on_ground(geometry: Geometry) -> bool:
    """Whether it has a real place, and not one of the origins at 0 or 1 that programs write by default."""
    is_far = (np.abs(geometry.origin[:2]) > np.maximum(geometry.spacing[:2], 1)).any()
    return bool(geometry.crs or geometry.azimuth or is_far)


def place(given: Grid | ArrayLike, geometry: Geometry, what: str, beyond: str = "") -> np.ndarray:
    """Give each node the value of the given cell that it lies in, as [z, y, x], or NaN if there is none.

    A bare array has no place, so it must have the grid's shape. A grid that is one node thick along an axis
    holds all along it, as a map does at every depth. `what` names the input at the start of a sentence.
    `beyond` says what becomes of the nodes that it does not reach; without it, they are an error.
    """
    own = given.geometry if isinstance(given, Grid | PlacedArray) else None
    values = np.asarray(given.values if isinstance(given, Grid) else given)
    if not isinstance(given, Grid | PlacedArray):
        values = float_array(given, f"{what}'s values")
    if own is not None:
        check_systems(own, geometry, what)
    if own is None or own == geometry or _goes_node_for_node(own, geometry):
        if own is not None and not _coincide(own, geometry):
            warn(f"{what} does not say where it lies on the grid, so it was taken node for node.")
        return on_grid(values, geometry, what).reshape(geometry.shape)
    x, y, z = _cells_under(own, geometry)
    unreached = geometry.nodes - int(np.count_nonzero((x >= 0) & (y >= 0)) * np.count_nonzero(z >= 0))
    if unreached == geometry.nodes or (unreached and not beyond):
        raise InputError(
            f"{what} misses {'all' if unreached == geometry.nodes else f'{unreached:,}'} of the grid's "
            f"nodes. It spans {extent_text(own)}, and the grid {extent_text(geometry)}. Correct the "
            "origin or the cell size of one of them." + advice("The grid's is set with {}.", "geometry")
        )
    if unreached:
        warn(f"{what} misses {unreached:,} of the grid's {geometry.nodes:,} nodes. {beyond}")
    padded = np.pad(values, (0, 1), constant_values=np.nan)  # Cell -1 is now NaN.
    return np.asarray(padded[z, y, x])


def place_grid(grid: Grid, geometry: Geometry, what: str, beyond: str = "") -> Grid:
    """Lay a grid on another geometry, as `place` does. It is the same object if no value has to move."""
    values = place(grid, geometry, what, beyond)
    if grid.geometry in (geometry, Geometry(geometry.size)):
        return grid
    return Grid(values, geometry, grid.name, grid.categorical, grid.labels)


def checked_mask(mask: Grid | ArrayLike | None, geometry: Geometry) -> np.ndarray:
    """Say whether each node, by flat index, is inside the mask."""
    if mask is None:
        return np.ones(geometry.nodes, bool)
    values = place(mask, geometry, "The mask", "They count as outside it.")
    wanted = np.nan_to_num(values.ravel()) != 0
    if not wanted.any():
        raise InputError("The mask leaves no node. Make it true, or 1, where values are wanted.")
    return np.asarray(wanted)


def _goes_node_for_node(own: Geometry, geometry: Geometry) -> bool:
    """Whether it has the grid's nodes, and either states no place or is a map that stands for a section."""
    if [count for count in own.size if count > 1] != [count for count in geometry.size if count > 1]:
        return False
    return own.size != geometry.size or (not has_place(own) and own.spacing in ((1, 1, 1), geometry.spacing))


def _coincide(own: Geometry, geometry: Geometry) -> bool:
    numbers = np.indices(geometry.shape, sparse=True)[::-1]
    return all(
        (cells == each).all() for cells, each in zip(_cells_under(own, geometry), numbers, strict=True)
    )


def _cells_under(own: Geometry, geometry: Geometry) -> list[np.ndarray]:
    """Give the x, y and z cell of `own` that each node lies in, or -1. They broadcast to the grid's shape."""
    z, y, x = np.indices(geometry.shape, sparse=True)
    # Both grids turn about the vertical, so a step along x or y is a fixed step in the other's frame.
    first = offsets_in(own, geometry.origin)
    along_x, along_y = turned(np.diag(geometry.spacing)[:2], geometry.azimuth - own.azimuth)
    offsets = [first[axis] + x * along_x[axis] + y * along_y[axis] for axis in (0, 1)]
    offsets.append(first[2] + z * geometry.spacing[2])
    found = []
    for distances, step, count in zip(offsets, own.spacing, own.size, strict=True):
        cells = np.floor(distances / step + 0.5 + SLACK) * (count > 1)
        found.append(np.where((cells >= 0) & (cells < count), cells, -1).astype(np.intp))
    return found


def check_systems(own: Geometry, geometry: Geometry, what: str) -> None:
    """Points are converted, but a grid's cells would have to be warped."""
    if own.crs and geometry.crs and systems_differ(own.crs, geometry.crs):
        raise InputError(
            f"{what} is in {crs_name(own.crs)} and the grid in {crs_name(geometry.crs)}. Reproject it in a "
            "GIS. If the two are one system on the ground, read it with the grid's."
        )


def extent_text(geometry: Geometry) -> str:
    low, high = np.sort(corners_of(geometry), axis=0)[[0, -1]]
    spans = [f"{'xyz'[at]} {low[at]:.10g} to {high[at]:.10g}" for at in range(3) if geometry.size[at] > 1]
    return ", ".join(spans) or f"{size_text(geometry.size)} nodes"
