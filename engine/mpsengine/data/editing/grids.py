"""Crops, turns and resamples a grid. Each node takes its nearest old node, so no new value is invented."""

import re
from collections.abc import Sequence
from numbers import Real

import numpy as np
from numpy.typing import ArrayLike
from scipy.ndimage import affine_transform

from mpsengine.core.errors import InputError, warn
from mpsengine.core.provenance import Origin, record_origin
from mpsengine.data.grid import Grid, GridLike, as_grid
from mpsengine.data.space.geometry import (
    Geometry,
    check_geometry,
    coordinates_at,
    flat_axis,
    restated_geometry,
)

SLACK = 1e-9  # Of a cell. It keeps rounding from adding a node, or from picking the cell before.


def crop_grid(
    grid: GridLike,
    x: Sequence[int] | None = None,
    y: Sequence[int] | None = None,
    z: Sequence[int] | None = None,
) -> Grid:
    """Cut a box out of a grid.

    Parameters
    ----------
    grid
        A `Grid` or an array.
    x, y, z
        Each is (start, stop) in nodes from 0, as in a slice. An axis that is left out is kept whole.

    Returns
    -------
    Grid
        The part, at the coordinates that it had.

    Examples
    --------
    >>> part = mps.crop_grid(mps.elementary_image("lines"), x=(10, 40), y=(0, 20))
    >>> part.geometry.size, part.geometry.origin
    ((30, 20, 1), (10.5, 0.5, 0.5))
    """
    grid = as_grid(grid)
    nx, ny, nz = grid.geometry.size
    along_x = _checked_slice("x", x, nx)
    along_y = _checked_slice("y", y, ny)
    along_z = _checked_slice("z", z, nz)
    values = grid.values[along_z, along_y, along_x]
    origin = coordinates_at(grid.geometry, [along_x.start, along_y.start, along_z.start])
    geometry = restated_geometry(grid.geometry.resized(values.shape[::-1]), origin=origin)
    return _grid_like(grid, values, geometry)


def reorder_axes(grid: GridLike, axes: str) -> Grid:
    """Swap or mirror the axes of a grid.

    Parameters
    ----------
    grid
        A `Grid` or an array.
    axes
        The old axis for each new one, with a minus sign to mirror it. "xzy" stands a map up as a section,
        "yxz" swaps x and y, and "x-yz" mirrors north and south.

    Returns
    -------
    Grid
        The same values, rearranged.

    Examples
    --------
    >>> mps.reorder_axes(np.zeros((20, 30)), "xzy").geometry.size
    (30, 1, 20)
    """
    grid = as_grid(grid)
    text = re.sub(r"[\s,+]", "", str(axes).lower())
    signed_axes = re.findall("(-?)([xyz])", text if "z" in text else f"{text}z")
    if sorted(axis for _, axis in signed_axes) != list("xyz") or not re.fullmatch("(-?[xyz])+", text):
        raise InputError(f"axes is {axes!r}. Name x, y and z once each, with - to mirror one, as 'x-yz'.")
    order = ["xyz".index(axis) for _, axis in signed_axes]
    mirrored = tuple(number for number, (minus, _) in enumerate(signed_axes) if minus)
    by_xyz = grid.values.T
    values = np.flip(by_xyz.transpose(order), mirrored).T
    geometry = grid.geometry
    if order != [0, 1, 2]:  # With its coordinates swapped, it no longer lies on the ground.
        geometry = Geometry(
            np.take(geometry.size, order), np.take(geometry.origin, order), np.take(geometry.spacing, order)
        )
    return _grid_like(grid, values, geometry)


def turn_grid(grid: GridLike, degrees: float) -> Grid:
    """Turn a grid clockwise: as seen from above, or in its own plane if it is a section.

    Parameters
    ----------
    grid
        A `Grid` or an array.
    degrees
        The angle. Quarter turns are exact. Other angles enlarge the grid, and leave its corners uninformed.

    Returns
    -------
    Grid
        The turned grid, whose first corner is where the old one's was.

    Examples
    --------
    >>> mps.turn_grid(np.zeros((20, 30)), 90).geometry.size
    (20, 30, 1)
    """
    grid = as_grid(grid)
    if not isinstance(degrees, Real) or not np.isfinite(float(degrees)):
        raise InputError(f"degrees is {degrees!r}. Give a number.")
    old = grid.geometry
    plane = [axis for axis in range(3) if axis != flat_axis(old.size)]
    sine, cosine = np.round([np.sin(np.radians(degrees)), np.cos(np.radians(degrees))], 15)
    turn_back = np.eye(3)
    turn_back[np.ix_(plane, plane)] = [[cosine, -sine], [sine, cosine]]
    spacing = np.array(old.spacing)
    if cosine == 0:  # A quarter turn swaps the cells' sides too, so that each cell stays one.
        spacing[plane] = spacing[plane[::-1]]
    sides = np.abs(turn_back.T) @ np.multiply(old.size, old.spacing)
    new = restated_geometry(old.resized(np.ceil(sides / spacing - SLACK)), spacing=spacing)
    matrix = turn_back * spacing / np.array(old.spacing)[:, None]
    old_middle = (np.array(old.size) - 1) / 2
    new_middle = (np.array(new.size) - 1) / 2
    return _look_up_nearest(grid, new, matrix, offset=old_middle - matrix @ new_middle)


def resample_grid(grid: GridLike, spacing: ArrayLike) -> Grid:
    """Cover the same ground with cells of another size.

    Each node takes the nearest old node. That keeps the histogram, as a training image needs. The values of
    larger blocks vary less, so for grades and conductivities use `average_blocks`.

    Parameters
    ----------
    grid
        A `Grid` or an array.
    spacing
        The new cell size: one number, or (x, y, z). An axis one node thick stays so.

    Returns
    -------
    Grid
        The resampled grid.

    Examples
    --------
    >>> mps.resample_grid(mps.elementary_image("lines"), 2).geometry.size
    (50, 50, 1)
    """
    grid = as_grid(grid)
    old = grid.geometry
    sides = np.ravel(spacing).tolist()
    if len(sides) == 1:
        sides = sides * 3
    elif len(sides) == 2:
        sides = [*sides, old.spacing[2]]
    new = restated_geometry(old, spacing=sides)
    ratio = np.where(np.equal(old.size, 1), 1, np.divide(new.spacing, old.spacing))  # Old cells a new one.
    new = new.resized(np.maximum(np.ceil(old.size / ratio - 0.5 - SLACK), 1))
    if not grid.categorical and ratio.prod() >= 2:
        warn(
            "Each larger cell took one old value, and not their mean. That suits a training image, but would "
            "overstate the ore over a cut-off. For the values of blocks, use average_blocks."
        )
    ratio = np.minimum(ratio, old.size)  # A cell larger than the whole grid takes the middle node.
    return _look_up_nearest(grid, new, np.diag(ratio), offset=ratio / 2 - 0.5)


def restated_grid(
    grid: Grid,
    origin: ArrayLike | None = None,
    spacing: ArrayLike | None = None,
    categorical: bool | None = None,
    azimuth: float | None = None,
    crs: str | None = None,
) -> Grid:
    """Put the same values in another place, or take them as another kind. What is None stays as it was."""
    if all(change is None for change in (origin, spacing, categorical, azimuth, crs)):
        return grid
    if categorical is None:
        categorical = grid.categorical
    geometry = restated_geometry(grid.geometry, origin, spacing, azimuth, crs)
    labels = grid.labels if categorical else {}
    restated = Grid(grid.values, geometry, grid.name, categorical, labels)
    call = Origin("mps.Grid({}.values, {}, {}, {}, {})", (grid, geometry, grid.name, categorical, labels))
    return record_origin(restated, call)


def _checked_slice(axis: str, ends: Sequence[int] | None, count: int) -> slice:
    if ends is None:
        return slice(0, count)
    are_whole = np.shape(ends) == (2,) and all(isinstance(end, int | np.integer) for end in ends)
    if not (are_whole and 0 <= ends[0] < ends[1] <= count):
        raise InputError(f"{axis} is {ends!r}. Give (start, stop) as whole numbers within 0 to {count}.")
    return slice(ends[0], ends[1])


def _look_up_nearest(grid: Grid, geometry: Geometry, matrix: np.ndarray, offset: np.ndarray) -> Grid:
    """Fill a new geometry from a grid. A new (x, y, z) cell takes the old one at `matrix @ cell + offset`."""
    check_geometry(geometry)
    values = affine_transform(
        grid.values,
        matrix[::-1, ::-1],
        offset[::-1] + SLACK,
        geometry.shape,
        order=0,
        mode="grid-constant",
        cval=np.nan,
    )
    return _grid_like(grid, values, geometry)


def _grid_like(grid: Grid, values: np.ndarray, geometry: Geometry) -> Grid:
    return Grid(values, geometry, grid.name, grid.categorical, grid.labels)
