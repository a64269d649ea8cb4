"""The regular grid nearest to a reservoir grid, whose cells have pillars and corners, or sizes and tops."""

from collections.abc import Sequence

import numpy as np

from mpsengine.core.errors import InputError, warn
from mpsengine.core.messages import advice
from mpsengine.files.grids.affine import Placement, checked_placement
from mpsengine.files.tables.lattice import MOST_FITTED, fitted_placement, warn_of_warping


def apply_map_axes(points: np.ndarray, map_axes: np.ndarray | None) -> np.ndarray:
    """Put points on the map by MAPAXES, which is a point on the y axis, the origin, and one on the x axis."""
    if map_axes is None:
        return points
    on_y, origin, on_x = map_axes.reshape(3, 2)
    directions = np.array([on_x - origin, on_y - origin])
    if not abs(np.linalg.det(directions)) > 1e-12:
        raise InputError("MAPAXES does not give two directions. Mend or remove it.")
    directions /= np.linalg.norm(directions, axis=1)[:, None]
    return np.concatenate([points[..., :2] @ directions + origin, points[..., 2:]], axis=-1)


def place_by_corner_points(pillars: np.ndarray, depths: np.ndarray, active: np.ndarray) -> Placement:
    """Fit a grid to the corners of the active cells. `pillars` is [j, i, top or bottom, coordinate]."""
    nz, ny, nx = active.shape
    cells = np.flatnonzero(active) if active.any() else np.arange(active.size)
    cells = np.random.default_rng(0).choice(cells, min(len(cells), MOST_FITTED // 8), replace=False)
    # For each of a cell's eight corners: the cell, and 0 or 1 for the corner's side along each axis.
    k, j, i = (np.repeat(index, 8) for index in np.unravel_index(cells, active.shape))
    below, north, east = np.tile(np.indices((2, 2, 2)).reshape(3, -1), len(cells))
    depth = depths.reshape(nz, 2, ny, 2, nx, 2)[k, below, j, north, i, east]
    # A corner lies on its pillar, at its depth.
    top, bottom = pillars[j + north, i + east].transpose(1, 0, 2)
    height = bottom[:, 2] - top[:, 2]
    share = np.divide(depth - top[:, 2], height, out=np.zeros(len(depth)), where=np.abs(height) > 1e-9)
    points = np.column_stack([top[:, :2] + share[:, None] * (bottom - top)[:, :2], -depth])
    corners = np.column_stack([i + east, j + north, k + below]) - 0.5
    placement, misfit = fitted_placement(corners, points, (nx, ny, nz))
    warn_of_warping(placement.geometry, misfit)
    return placement


def place_by_cell_sizes(
    size: Sequence[int], sides: Sequence[np.ndarray], tops: np.ndarray, map_axes: np.ndarray | None
) -> Placement:
    """Place a grid by the means of DX, DY and DZ, which are its `sides`, and of TOPS."""
    if any(np.ptp(lengths) > 1e-6 * np.abs(lengths).max() for lengths in (*sides, tops)):
        warn(
            "Its cells differ in size or follow a surface, so they were placed by i, j and k on a regular "
            "grid with their mean size." + advice("Correct that with {}.", "spacing")
        )
    width, length, height, top = (float(f"{lengths.mean():.12g}") for lengths in (*sides, tops))
    if min(width, length, height) <= 0:
        raise InputError("DX, DY and DZ must be above 0. Mend them.")
    steps = np.diag([width, length, -height])
    first = steps.sum(axis=0) / 2 - [0, 0, top]
    if map_axes is not None:
        first, *neighbours = apply_map_axes(np.vstack([first, first + steps]), map_axes)
        steps = np.subtract(neighbours, first)
    return checked_placement(size, first, steps)
