"""Finds the grid that rows of coordinates lie on."""

from collections.abc import Sequence
from typing import NamedTuple, TypeAlias

import numpy as np

from mpsengine.core.errors import warn
from mpsengine.data.space.geometry import (
    MOST_NODES,
    Geometry,
    coordinates_at,
    offsets_in,
    size_text,
    turn_vectors,
)
from mpsengine.files.grids.affine import Placement, nearest_placement

BlockSides: TypeAlias = Sequence[float | None]  # The cell size along x, y and z, where the file states it.

SLACK = 0.06  # In cells: coordinates are often rounded.
MOST_FITTED = 20_000  # This many rows fix a grid's place.
MOST_INDEXED = 2**60  # Nodes, so that a flat index fits in 64 bits.
UNSTATED = (None, None, None)


class Lattice(NamedTuple):
    """A grid, and the node at which each row of a table lies."""

    geometry: Geometry
    nodes: np.ndarray


class RegularAxis(NamedTuple):
    """Evenly spaced places along one axis, and the cell at which each row lies."""

    cells: np.ndarray
    origin: float
    spacing: float


def aligned_lattice(points: np.ndarray, block: BlockSides = UNSTATED) -> Lattice | None:
    """Find the unturned grid that the points lie on, if any."""
    axes = []
    for places, side in zip(points.T, block, strict=False):
        axis = _regular_axis(places, side)
        if axis is None:
            return None
        axes.append(axis)
    size = [int(axis.cells.max()) + 1 for axis in axes]
    if np.prod(size, dtype=float) > MOST_INDEXED:
        return None
    geometry = Geometry(size, tuple(axis.origin for axis in axes), tuple(axis.spacing for axis in axes))
    return Lattice(geometry, np.ravel_multi_index([axis.cells for axis in reversed(axes)], size[::-1]))


def turned_lattice(points: np.ndarray, block: BlockSides = UNSTATED) -> Lattice | None:
    """Find the grid, turned about the vertical, that the points lie on, if any."""
    layers = np.zeros(len(points), int)
    if points.shape[1] == 3:
        z_axis = _regular_axis(points[:, 2], block[2])
        if z_axis is None:
            return None
        layers = z_axis.cells
    shortest_step = _shortest_step(points)
    if shortest_step is None:
        return None
    length, azimuth = shortest_step
    if abs(azimuth) < 1e-6:
        return None

    on_map = np.pad(points[:, :2] - points[0, :2], ((0, 0), (0, 1)))
    numberings = []  # Each row's cell, for each of the four directions that x may have.
    for quarter in range(4):
        along_x, along_y, _ = turn_vectors(on_map, -azimuth - 90 * quarter).T
        columns = _line_numbers(along_x, length)
        rows = _line_numbers(along_y, length)
        if columns is None or rows is None:
            return None
        cells = np.column_stack([columns, rows, layers])
        if np.prod(cells.max(axis=0) + 1.0) > MOST_INDEXED:
            return None
        numberings.append(cells)
    # Rows with x fastest show which axis is x. Otherwise y is the one that is nearest to north.
    in_file_order = (cells for cells in numberings if (np.diff(nodes_of(cells)) > 0).all())
    cells = next(in_file_order, numberings[0])
    placement, misfit = fitted_placement(cells, points, cells.max(axis=0) + 1, block)
    if misfit <= SLACK and not any(placement.backward):
        return Lattice(placement.geometry, nodes_of(cells))
    return None


def draped_lattice(points: np.ndarray, block: BlockSides) -> Lattice | None:
    """Find a grid for full columns of equally many cells whose layers follow a surface, as in a reservoir."""
    plan = aligned_lattice(points[:, :2]) if points.shape[1] == 3 else None
    if plan is None or min(plan.geometry.size[:2]) < 2 or len(points) % plan.geometry.nodes:
        return None
    layer_count = len(points) // plan.geometry.nodes
    if layer_count < 2 or (np.bincount(plan.nodes, minlength=plan.geometry.nodes) != layer_count).any():
        return None
    up_each_column = np.lexsort((points[:, 2], plan.nodes))
    z_axis = _regular_axis(points[:, 2], block[2])
    if z_axis is not None and (np.diff(z_axis.cells[up_each_column].reshape(-1, layer_count)) == 1).all():
        return None  # It is a slab of ore in a regular grid.
    cells = plan.geometry.cells_of(plan.nodes)
    cells[up_each_column, 2] = np.arange(len(points)) % layer_count
    return fitted_lattice(cells, points, block)


def fitted_lattice(cells: np.ndarray, points: np.ndarray, block: BlockSides) -> Lattice:
    """Fit a grid to rows that give both their (i, j, k) from 0 and their coordinates."""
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
    cells: np.ndarray, points: np.ndarray, size: Sequence[int] | np.ndarray, block: BlockSides = UNSTATED
) -> tuple[Placement, float]:
    """Find the regular grid that puts `cells` nearest to `points`, and its worst miss, in cells."""
    if points.shape[1] == 2:
        points = np.column_stack([points, cells[:, 2] + 0.5])
    drawn = np.random.default_rng(0).permutation(len(cells))[:MOST_FITTED]
    mean_cell = cells[drawn].mean(axis=0)
    mean_point = points[drawn].mean(axis=0)
    centred_cells = cells[drawn] - mean_cell
    steps = np.linalg.lstsq(centred_cells, points[drawn] - mean_point)[0]
    steps[:2, 2] = steps[2, :2] = 0  # The grid is upright, whatever the layers do.
    for axis in np.flatnonzero(np.ptp(centred_cells, axis=0) == 0).tolist():  # One cell shows no step.
        steps[axis] = _square_direction(steps, axis) * (block[axis] or 1)
    geometry, backward = nearest_placement(np.asarray(size).tolist(), mean_point - mean_cell @ steps, steps)
    rising_cells = np.where(backward, np.subtract(size, 1) - cells, cells)
    geometry = _with_short_numbers(geometry, rising_cells[drawn], points[drawn])
    misfit = np.abs(offsets_in(geometry, points) / geometry.spacing - rising_cells).max()
    return Placement(geometry, backward), float(misfit)


def nodes_of(cells: np.ndarray) -> np.ndarray:
    """Give the flat index of each (x, y, z) cell, in the smallest grid that holds them all."""
    return np.asarray(np.ravel_multi_index(tuple(cells.T[::-1]), cells.max(axis=0)[::-1] + 1))


def _square_direction(steps: np.ndarray, axis: int) -> np.ndarray:
    """A unit step for an axis: for x or y it is square to the other, if that has a direction."""
    if axis < 2:
        across = turn_vectors(steps[1 - axis], 90 if axis == 0 else -90)
        if length := np.linalg.norm(across):
            return across / length
    return np.eye(3)[axis]


def _with_short_numbers(geometry: Geometry, cells: np.ndarray, points: np.ndarray) -> Geometry:
    """Round a fitted geometry as far as it fits about as well, so that 30° is not given as 29.99997°."""

    def geometry_of(numbers: list[float]) -> Geometry:
        return Geometry(geometry.size, azimuth=numbers[0], spacing=numbers[1:4], origin=numbers[4:])

    def worst_misses(candidate: Geometry) -> np.ndarray:
        return np.abs(coordinates_at(candidate, cells) - points).max(axis=0)

    best = worst_misses(geometry)
    best[:2] = best[:2].max()  # A turn mixes x and y.
    allowed = best + np.minimum(best, 1e-3 * np.array(geometry.spacing)) + 1e-12 * (np.abs(points).max() + 1)
    numbers = [geometry.azimuth, *geometry.spacing, *geometry.origin]
    for position in range(len(numbers)):
        for digits in range(13):
            shorter = numbers.copy()
            shorter[position] = round(numbers[position], digits)
            keeps_spacing = min(shorter[1:4]) > 0
            if keeps_spacing and (worst_misses(geometry_of(shorter)) <= allowed).all():
                numbers = shorter
                break
    return geometry_of(numbers)


def _shortest_step(points: np.ndarray) -> tuple[float, float] | None:
    """Give the length of the shortest steps between points on a map, and their azimuth, from −45° to 45°."""
    from scipy.spatial import KDTree

    plan = np.unique(points[:, 0] + 1j * points[:, 1])  # As complex numbers, which sort and turn easily.
    if len(plan) < 4:
        return None
    pairs = np.column_stack([plan.real, plan.imag])
    thinning = slice(None, None, len(plan) // MOST_FITTED + 1)
    distances, neighbours = KDTree(pairs).query(pairs[thinning], [2])  # The first is the point itself.
    length = distances.min()
    if not length > 1e-9:
        return None
    is_shortest = distances[:, 0] < (1 + SLACK) * length
    directions = (plan[neighbours[:, 0]] - plan[thinning])[is_shortest] / length
    azimuth = -np.degrees(np.angle(np.sum(directions**4))) / 4  # The fourth power forgets quarter turns.
    return length, azimuth


def _line_numbers(places: np.ndarray, shortest_step: float) -> np.ndarray | None:
    """Number the lines of a turned grid. Rounding has blurred them, but by far less than a step."""
    distinct, inverse = np.unique(places, return_inverse=True)
    clusters = np.append(0, np.cumsum(np.diff(distinct) > shortest_step / 3))
    cluster_centres = np.bincount(clusters, distinct) / np.bincount(clusters)
    gaps = np.diff(cluster_centres)
    if not len(gaps) or gaps.sum() > MOST_NODES * gaps.min():
        return None
    return _cells_between(gaps, gaps.min())[clusters[inverse]]


def _regular_axis(places: np.ndarray, side: float | None) -> RegularAxis | None:
    """Find the even steps that the places lie on, if any. They are `side` long, if that is stated."""
    distinct, inverse = np.unique(places, return_inverse=True)
    if not np.isfinite(distinct).all() or np.abs(distinct).max() > 1e20:
        return None
    origin = float(distinct[0])
    if len(distinct) == 1:
        return RegularAxis(inverse, origin, side or 1.0)
    gaps = np.diff(distinct)
    offsets = distinct - origin
    rough_step = side or gaps.min()
    if offsets[-1] > MOST_NODES * rough_step:
        return None
    cells = _cells_between(gaps, rough_step)
    if cells[-1] == 0:
        return None
    step = side or _short_quotient(offsets[-1], cells[-1], tolerance=4 * np.spacing(np.abs(distinct).max()))
    if np.abs(cells * step - offsets).max() <= SLACK * step:
        return RegularAxis(cells[inverse], origin, float(step))
    return None


def _cells_between(gaps: np.ndarray, step: float) -> np.ndarray:
    """Number rising places from 0, by the whole steps in the gaps between them."""
    return np.append(0, np.cumsum(np.round(gaps / step))).astype(np.int64)


def _short_quotient(length: float, count: int, tolerance: float) -> float:
    """Divide a length, in the fewest digits that give it back, so that 0.1 is not given as 0.10000000001."""
    exact = length / count
    for digits in range(1, 18):
        short = float(f"{exact:.{digits}g}")
        if abs(short * count - length) <= tolerance:
            return short
    return exact
