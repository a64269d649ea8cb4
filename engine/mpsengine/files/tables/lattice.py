"""Finds the grid that rows of coordinates lie on."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mpsengine.core.errors import warn
from mpsengine.data.space.geometry import (
    MOST_NODES,
    Geometry,
    cells_of,
    coordinates_at,
    offsets_in,
    size_text,
    turned,
)
from mpsengine.files.grids.affine import Placement, nearest_placement

SLACK = 0.06  # In cells: coordinates are often rounded.
MOST_FITTED = 20_000  # This many rows fix a grid's place.
UNSTATED = (None, None, None)


class Lattice(NamedTuple):
    geometry: Geometry
    nodes: np.ndarray  # of each row


def aligned_lattice(points: np.ndarray, block: Sequence[float | None] = UNSTATED) -> Lattice | None:
    """The unturned grid that the points lie on, if any. `block` holds the cell sizes that the file states."""
    axes = [found for column, side in zip(points.T, block, strict=False) if (found := _axis(column, side))]
    if len(axes) < points.shape[1]:
        return None
    cells, origin, spacing = zip(*axes, strict=True)
    size = [int(each.max()) + 1 for each in cells]
    if np.prod(size, dtype=float) > 2**60:
        return None
    return Lattice(Geometry(size, origin, spacing), np.ravel_multi_index(cells[::-1], size[::-1]))


def turned_lattice(points: np.ndarray, block: Sequence[float | None] = UNSTATED) -> Lattice | None:
    """The same for a grid that is turned about the vertical. Its nearest neighbours show the direction."""
    from scipy.spatial import KDTree

    plan = np.unique(points[:, 0] + 1j * points[:, 1])  # As complex numbers, which sort and turn easily.
    levels = _axis(points[:, 2], block[2]) if points.shape[1] == 3 else (np.zeros(len(points), int), 0, 1)
    if len(plan) < 4 or levels is None:
        return None
    pairs, some = np.column_stack([plan.real, plan.imag]), slice(None, None, len(plan) // MOST_FITTED + 1)
    distances, nearest = KDTree(pairs).query(pairs[some], [2])
    least = distances.min()
    if not least > 1e-9:
        return None
    steps = (plan[nearest[:, 0]] - plan[some])[distances[:, 0] < (1 + SLACK) * least] / least
    azimuth = -np.degrees(np.angle(np.sum(steps**4))) / 4  # The fourth power forgets quarter turns.
    if abs(azimuth) < 1e-6:
        return None
    flat, options = np.pad(points[:, :2] - points[0, :2], ((0, 0), (0, 1))), []
    for quarter in range(4):
        along = [_lines(each, least) for each in turned(flat, -azimuth - 90 * quarter).T[:2]]
        if along[0] is None or along[1] is None:
            return None
        options.append(np.column_stack([along[0], along[1], levels[0]]))
        if np.prod(options[-1].max(axis=0) + 1.0) > 2**60:
            return None
    # Rows with x fastest show which axis is x. Otherwise y is the one that is nearest to north.
    cells = next((each for each in options if (np.diff(nodes_of(each)) > 0).all()), options[0])
    placement, misfit = fitted_placement(cells, points, cells.max(axis=0) + 1, block)
    return (
        Lattice(placement.geometry, nodes_of(cells))
        if misfit <= SLACK and not any(placement.backward)
        else None
    )


def draped_lattice(points: np.ndarray, block: Sequence[float | None]) -> Lattice | None:
    """The same for full columns of equally many cells whose layers follow a surface, as a reservoir's do."""
    plan = aligned_lattice(points[:, :2]) if points.shape[1] == 3 else None
    if plan is None or min(plan.geometry.size[:2]) < 2 or len(points) % plan.geometry.nodes:
        return None
    layers, order = len(points) // plan.geometry.nodes, np.lexsort((points[:, 2], plan.nodes))
    if layers < 2 or (np.bincount(plan.nodes, minlength=plan.geometry.nodes) != layers).any():
        return None
    levels = _axis(points[:, 2], block[2])
    if levels is not None and (np.diff(levels[0][order].reshape(-1, layers)) == 1).all():
        return None  # It is a slab of ore in a regular grid.
    cells = cells_of(plan.geometry, plan.nodes)
    cells[order, 2] = np.arange(len(points)) % layers
    return fitted_lattice(cells, points, block)


def fitted_lattice(cells: np.ndarray, points: np.ndarray, block: Sequence[float | None]) -> Lattice:
    """The grid for rows that give both their (i, j, k) from 0 and their coordinates."""
    size = cells.max(axis=0) + 1
    (geometry, backward), misfit = fitted_placement(cells, points, size, block)
    warn_of_warping(geometry, misfit)
    return Lattice(geometry, nodes_of(np.where(backward, size - 1 - cells, cells)))


def warn_of_warping(geometry: Geometry, misfit: float) -> None:
    if not misfit <= SLACK:
        warn(
            "Its cells follow layers or faults, so they were placed by i, j and k on a regular grid, with "
            f"cells of {size_text(float(f'{side:.4g}') for side in geometry.spacing)}. Some lie up to "
            f"{misfit:.2g} cells from their true places, so give samples in the same flattened frame."
        )


def fitted_placement(
    cells: np.ndarray,
    points: np.ndarray,
    size: Sequence[int] | np.ndarray,
    block: Sequence[float | None] = UNSTATED,
) -> tuple[Placement, float]:
    """The regular grid that puts `cells` nearest to `points`, and its worst miss, in cells."""
    some = np.random.default_rng(0).permutation(len(cells))[:MOST_FITTED]
    if points.shape[1] == 2:
        points = np.column_stack([points, cells[:, 2] + 0.5])
    own, places = cells[some] - cells[some].mean(axis=0), points[some] - points[some].mean(axis=0)
    steps = np.linalg.lstsq(own, places)[0]
    steps[:2, 2] = steps[2, :2] = 0  # The grid is upright, whatever the layers do.
    for axis in np.flatnonzero(np.ptp(own, axis=0) == 0).tolist():  # One layer does not show its size.
        across = turned(steps[1 - axis], 90 if axis == 0 else -90) if axis < 2 else np.zeros(3)
        length = np.linalg.norm(across)
        steps[axis] = (across / length if length else np.eye(3)[axis]) * (block[axis] or 1)
    first = points[some].mean(axis=0) - cells[some].mean(axis=0) @ steps
    geometry, backward = nearest_placement(np.asarray(size).tolist(), first, steps)
    rising = np.where(backward, np.subtract(size, 1) - cells, cells)
    geometry = _rounded(geometry, rising[some], points[some])
    return Placement(geometry, backward), float(
        np.abs(offsets_in(geometry, points) / geometry.spacing - rising).max()
    )


def _rounded(geometry: Geometry, cells: np.ndarray, points: np.ndarray) -> Geometry:
    """The shortest numbers that fit about as well, so that 30° does not come back as 29.99997°."""

    def made(numbers: list[float]) -> Geometry:
        return Geometry(geometry.size, numbers[4:], numbers[1:4], numbers[0])

    def misses(tried: Geometry) -> np.ndarray:
        return np.abs(coordinates_at(tried, cells) - points).max(axis=0)

    best = misses(geometry)
    best[:2] = best[:2].max()
    allowed = best + np.minimum(best, 1e-3 * np.array(geometry.spacing)) + 1e-12 * (np.abs(points).max() + 1)
    numbers = [geometry.azimuth, *geometry.spacing, *geometry.origin]
    for at, exact in enumerate(numbers):
        for digits in range(13):
            tried = [*numbers[:at], round(exact, digits), *numbers[at + 1 :]]
            if min(tried[1:4]) > 0 and (misses(made(tried)) <= allowed).all():
                numbers[at] = tried[at]
                break
    return made(numbers)


def nodes_of(cells: np.ndarray) -> np.ndarray:
    """The flat index of each (x, y, z) cell, in the smallest grid that holds them all."""
    return np.asarray(np.ravel_multi_index(tuple(cells.T[::-1]), cells.max(axis=0)[::-1] + 1))


def _lines(places: np.ndarray, least: float) -> np.ndarray | None:
    """Number the lines of a turned grid. Rounding has blurred them, but by far less than `least`."""
    distinct, where = np.unique(places, return_inverse=True)
    line = np.append(0, np.cumsum(np.diff(distinct) > least / 3))
    gaps = np.diff(np.bincount(line, distinct) / np.bincount(line))
    if not len(gaps) or gaps.sum() > MOST_NODES * gaps.min():
        return None
    return np.append(0, np.cumsum(np.round(gaps / gaps.min()))).astype(np.int64)[line[where]]


def _axis(places: np.ndarray, side: float | None) -> tuple[np.ndarray, float, float] | None:
    distinct, where = np.unique(places, return_inverse=True)
    if not np.isfinite(distinct).all() or np.abs(distinct).max() > 1e20:
        return None
    if len(distinct) == 1:
        return where, float(distinct[0]), side or 1.0
    gaps, offsets = np.diff(distinct), distinct - distinct[0]
    if offsets[-1] > MOST_NODES * (least := side or gaps.min()):
        return None
    cells = np.append(0, np.cumsum(np.round(gaps / least))).astype(np.int64)
    if not cells[-1]:
        return None
    measured, rounding = offsets[-1] / cells[-1], 4 * np.spacing(np.abs(distinct).max())
    # The shortest number that fits as well, so that 0.1 does not come back as 0.10000000001.
    shortened = (float(f"{measured:.{digits}g}") for digits in range(1, 18))
    step = side or next(
        (each for each in shortened if abs(each * cells[-1] - offsets[-1]) <= rounding), measured
    )
    fits = np.abs(cells * step - offsets).max() <= SLACK * step
    return (cells[where], float(distinct[0]), float(step)) if fits else None
