"""Crops, turns and resamples a grid. Each node takes its nearest old node, so no new value is invented."""

import re
from collections.abc import Sequence
from numbers import Real

import numpy as np
from numpy.typing import ArrayLike
from scipy.ndimage import affine_transform

from mpsengine.core.errors import InputError
from mpsengine.core.provenance import Origin, record_origin
from mpsengine.data.grid import Grid, GridLike, as_grid
from mpsengine.data.space.geometry import Geometry, check_geometry, coordinates_at, resized, restated_geometry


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
    cells, ranges = grid.geometry, []
    for axis, given, count in zip("xyz", (x, y, z), cells.size, strict=True):
        ends = (0, count) if given is None else given
        whole = np.shape(ends) == (2,) and all(isinstance(end, int | np.integer) for end in ends)
        if not (whole and 0 <= ends[0] < ends[1] <= count):
            raise InputError(f"{axis} is {given!r}. Give (start, stop) as whole numbers within 0 to {count}.")
        ranges.append(slice(*ends))
    values = grid.values[tuple(ranges[::-1])]
    origin = coordinates_at(cells, [each.start for each in ranges])
    return _like(grid, values, restated_geometry(resized(cells, values.shape[::-1]), origin))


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
    parts = re.findall("(-?)([xyz])", text if "z" in text else f"{text}z")
    if sorted(axis for _, axis in parts) != list("xyz") or not re.fullmatch("(-?[xyz])+", text):
        raise InputError(f"axes is {axes!r}. Name x, y and z once each, with - to mirror one, as 'x-yz'.")
    order = ["xyz".index(axis) for _, axis in parts]
    values = grid.values.transpose([2 - axis for axis in order[::-1]])
    values = values[tuple(slice(None, None, -1 if sign else 1) for sign, _ in parts[::-1])]
    cells = grid.geometry
    size, origin, spacing = (np.take(each, order) for each in (cells.size, cells.origin, cells.spacing))
    if order != [0, 1, 2]:  # With its coordinates swapped, it no longer lies on the ground.
        return _like(grid, values, Geometry(size, origin, spacing))
    return _like(grid, values, cells)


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
    cells = grid.geometry
    normal = next((axis for axis in (2, 1, 0) if cells.size[axis] == 1), 2)
    plane = [axis for axis in range(3) if axis != normal]
    sine, cosine = np.round([np.sin(np.radians(degrees)), np.cos(np.radians(degrees))], 15)
    back, spacing = np.eye(3), np.array(cells.spacing)
    back[np.ix_(plane, plane)] = [[cosine, -sine], [sine, cosine]]
    if not cosine:
        spacing[plane] = spacing[plane[::-1]]
    sides = np.abs(back.T) @ np.multiply(cells.size, cells.spacing)
    turned = restated_geometry(resized(cells, np.ceil(sides / spacing - 1e-9)), None, spacing)
    matrix = back * spacing / np.array(cells.spacing)[:, None]
    middles = [(np.array(each.size) - 1) / 2 for each in (cells, turned)]
    return _looked_up(grid, turned, matrix, middles[0] - matrix @ middles[1])


def resample_grid(grid: GridLike, spacing: ArrayLike) -> Grid:
    """Cover the same ground with cells of another size.

    Each node takes the nearest old node. That keeps the histogram, which a mean would shrink.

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
    cells, sides = grid.geometry, np.ravel(spacing).tolist()
    sides = sides * 3 if len(sides) == 1 else [*sides, cells.spacing[2]] if len(sides) == 2 else sides
    new = restated_geometry(cells, None, sides)
    ratio = np.where(np.equal(cells.size, 1), 1, np.divide(new.spacing, cells.spacing))
    geometry = resized(new, np.maximum(np.ceil(cells.size / ratio - 0.5 - 1e-9), 1))
    ratio = np.minimum(ratio, cells.size)
    return _looked_up(grid, geometry, np.diag(ratio), ratio / 2 - 0.5)


def restated_grid(
    grid: Grid,
    origin: ArrayLike | None = None,
    spacing: ArrayLike | None = None,
    categorical: bool | None = None,
    azimuth: float | None = None,
    crs: str | None = None,
) -> Grid:
    """The same values in another place, or as another kind."""
    if all(each is None for each in (origin, spacing, categorical, azimuth, crs)):
        return grid
    kind = grid.categorical if categorical is None else categorical
    geometry = restated_geometry(grid.geometry, origin, spacing, azimuth, crs)
    stated = geometry, grid.name, kind, grid.labels if kind else {}
    return record_origin(
        Grid(grid.values, *stated), Origin("mps.Grid({}.values, {}, {}, {}, {})", (grid, *stated))
    )


def _looked_up(grid: Grid, geometry: Geometry, matrix: np.ndarray, offset: np.ndarray) -> Grid:
    """`matrix` and `offset` take a new (x, y, z) cell to an old one."""
    check_geometry(geometry)
    values = affine_transform(
        grid.values,
        matrix[::-1, ::-1],
        offset[::-1] + 1e-9,
        geometry.shape,
        order=0,
        mode="grid-constant",
        cval=np.nan,
    )
    return _like(grid, values, geometry)


def _like(grid: Grid, values: np.ndarray, geometry: Geometry) -> Grid:
    return Grid(values, geometry, grid.name, grid.categorical, grid.labels)
