"""Lays a grid that a user gives, such as a mask, on the grid that is being filled, by its coordinates."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mpsengine.core.arrays import float_array, frozen
from mpsengine.core.errors import InputError, warn
from mpsengine.core.messages import advice
from mpsengine.data.grid import Grid
from mpsengine.data.space.geometry import (
    Geometry,
    flat_node_values,
    offsets_in,
    size_text,
    turn_vectors,
    without_flat_axes,
)
from mpsengine.data.space.reference_systems import crs_name, systems_differ

SLACK = 1e-6  # Of a cell. Coordinates from files are rounded.


class PlacedArray(np.ndarray):
    """A setting's values, which remember the grid that they came from. Arrays made from them do not."""

    geometry: Geometry | None = None

    def __array_wrap__(self, array: np.ndarray, context: object = None, return_scalar: bool = False) -> Any:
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


def as_grid_or_array(values: np.ndarray) -> Grid | np.ndarray:
    """Give a setting's values as the grid or the bare array that they were."""
    geometry = getattr(values, "geometry", None)
    if geometry is None:
        return np.asarray(values)
    return Grid(np.asarray(values), geometry, categorical=False)


def has_place(geometry: Geometry) -> bool:
    """Whether its origin was stated. Arrays, and files that give none, start at zero."""
    if geometry.azimuth:
        return True
    has_default_origin = np.allclose(geometry.origin, 0.5)
    has_corner_at_zero = np.allclose(geometry.origin, np.divide(geometry.spacing, 2))
    return not (has_default_origin or has_corner_at_zero)


def lies_on_ground(geometry: Geometry) -> bool:
    """Whether it has a real place, and not one of the origins at 0 or 1 that programs write by default."""
    is_far = (np.abs(geometry.origin[:2]) > np.maximum(geometry.spacing[:2], 1)).any()
    return bool(geometry.crs or geometry.azimuth or is_far)


def place(field: Grid | ArrayLike, geometry: Geometry, what: str, beyond: str = "") -> np.ndarray:
    """Give each node the value of the field's cell that it lies in, as [z, y, x], or NaN if there is none.

    A bare array has no place, so it must have the grid's shape. A grid that is one node thick along an axis
    holds all along it, as a map does at every depth. `what` names the input at the start of a sentence.
    `beyond` says what becomes of the nodes that it does not reach; without it, they are an error.
    """
    if isinstance(field, Grid):
        return _place_values(field.values, field.geometry, geometry, what, beyond)
    if isinstance(field, PlacedArray) and field.geometry is not None:
        return _place_values(np.asarray(field), field.geometry, geometry, what, beyond)
    values = np.asarray(field)
    if not isinstance(field, PlacedArray):
        values = float_array(field, f"{what}'s values")
    return _node_for_node(values, geometry, what)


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


def check_systems(source: Geometry, geometry: Geometry, what: str) -> None:
    """Refuse a field in another reference system than the grid's. Its cells would have to be warped."""
    if source.crs and geometry.crs and systems_differ(source.crs, geometry.crs):
        raise InputError(
            f"{what} is in {crs_name(source.crs)} and the grid in {crs_name(geometry.crs)}. Reproject it in "
            "a GIS. If the two are one system on the ground, read it with the grid's."
        )


def extent_text(geometry: Geometry) -> str:
    """Say what a grid spans along each axis that has several nodes, as "x 0 to 30, y 0 to 20"."""
    corners = geometry.corners
    ends = zip("xyz", geometry.size, corners.min(axis=0), corners.max(axis=0), strict=True)
    spans = [f"{axis} {low:.10g} to {high:.10g}" for axis, count, low, high in ends if count > 1]
    return ", ".join(spans) or f"{size_text(geometry.size)} nodes"


def _place_values(
    values: np.ndarray, source: Geometry, geometry: Geometry, what: str, beyond: str
) -> np.ndarray:
    """Do the work of `place`, for values that lie on the `source` geometry."""
    check_systems(source, geometry, what)
    if source == geometry or _goes_node_for_node(source, geometry):
        if not _nodes_coincide(source, geometry):
            warn(f"{what} does not say where it lies on the grid, so it was taken node for node.")
        return _node_for_node(values, geometry, what)
    x, y, z = _cells_under(source, geometry)
    reached_columns = np.count_nonzero((x >= 0) & (y >= 0))
    reached_layers = np.count_nonzero(z >= 0)
    missed = geometry.nodes - int(reached_columns * reached_layers)
    if missed == geometry.nodes or (missed and not beyond):
        how_many = "all" if missed == geometry.nodes else f"{missed:,}"
        raise InputError(
            f"{what} misses {how_many} of the grid's nodes. It spans {extent_text(source)}, and the grid "
            f"{extent_text(geometry)}. Correct the origin or the cell size of one of them."
            + advice("The grid's is set with {}.", "geometry")
        )
    if missed:
        warn(f"{what} misses {missed:,} of the grid's {geometry.nodes:,} nodes. {beyond}")
    padded = np.pad(values, (0, 1), constant_values=np.nan)  # Cell -1 is now NaN.
    return np.asarray(padded[z, y, x])


def _node_for_node(values: np.ndarray, geometry: Geometry, what: str) -> np.ndarray:
    return flat_node_values(values, geometry, what).reshape(geometry.shape)


def _goes_node_for_node(source: Geometry, geometry: Geometry) -> bool:
    """Whether it has the grid's nodes, and either states no place or is a map that stands for a section."""
    if without_flat_axes(source.size) != without_flat_axes(geometry.size):
        return False
    if source.size != geometry.size:
        return True
    return not has_place(source) and source.spacing in ((1, 1, 1), geometry.spacing)


def _nodes_coincide(source: Geometry, geometry: Geometry) -> bool:
    """Whether each node lies in the cell of `source` that has the same (x, y, z) numbers."""
    z, y, x = np.indices(geometry.shape, sparse=True)
    source_x, source_y, source_z = _cells_under(source, geometry)
    return bool((source_x == x).all() and (source_y == y).all() and (source_z == z).all())


def _cells_under(source: Geometry, geometry: Geometry) -> list[np.ndarray]:
    """Give the x, y and z cell of `source` that each node lies in, or -1.

    The three arrays broadcast to the grid's shape.
    """
    z, y, x = np.indices(geometry.shape, sparse=True)
    # Both grids turn about the vertical, so a step along x or y is a fixed step in the other's frame.
    first = offsets_in(source, geometry.origin)
    along_x, along_y = turn_vectors(np.diag(geometry.spacing)[:2], geometry.azimuth - source.azimuth)
    offsets = [first[axis] + x * along_x[axis] + y * along_y[axis] for axis in (0, 1)]
    offsets.append(first[2] + z * geometry.spacing[2])
    cells_by_axis = []
    for distances, step, count in zip(offsets, source.spacing, source.size, strict=True):
        if count == 1:  # Its one cell holds all along this axis.
            cells_by_axis.append(np.zeros(distances.shape, np.intp))
            continue
        cells = np.floor(distances / step + 0.5 + SLACK)
        cells_by_axis.append(np.where((cells >= 0) & (cells < count), cells, -1).astype(np.intp))
    return cells_by_axis
