"""Finds the grid that rows of coordinates fill."""

import numpy as np

from mpsengine.data.geometry import MOST_NODES, Geometry

LEAST_FILLED = 0.5
SLACK = 0.06  # In cells: coordinates are often rounded.


def filled_lattice(points: np.ndarray) -> tuple[Geometry, np.ndarray] | None:
    """The geometry and each point's node, or None if they are scattered, or too few to be a grid."""
    axes = [found for column in points.T if (found := _axis(column)) is not None]
    if len(axes) < points.shape[1]:
        return None
    cells, origin, spacing = zip(*axes, strict=True)
    size = [int(each.max()) + 1 for each in cells]
    if sum(count > 1 for count in size) < 2 or len(points) < LEAST_FILLED * np.prod(size, dtype=float):
        return None
    nodes = np.ravel_multi_index(cells[::-1], size[::-1])
    return (Geometry(size, origin, spacing), nodes) if np.bincount(nodes).max() == 1 else None


def _axis(places: np.ndarray) -> tuple[np.ndarray, float, float] | None:
    distinct, where = np.unique(places, return_inverse=True)
    if not np.isfinite(distinct).all() or np.abs(distinct).max() > 1e20:
        return None
    if len(distinct) == 1:
        return where, float(distinct[0]), 1.0
    gaps, offsets = np.diff(distinct), distinct - distinct[0]
    if offsets[-1] > MOST_NODES * gaps.min():
        return None
    cells = np.append(0, np.cumsum(np.round(gaps / gaps.min()))).astype(np.int64)
    measured, rounding = offsets[-1] / cells[-1], 4 * np.spacing(np.abs(distinct).max())
    # The shortest number that fits as well, so that 0.1 does not come back as 0.10000000001.
    shortened = (float(f"{measured:.{digits}g}") for digits in range(1, 18))
    step = next((each for each in shortened if abs(each * cells[-1] - offsets[-1]) <= rounding), measured)
    fits = np.abs(cells * step - offsets).max() <= SLACK * step
    return (cells[where], float(distinct[0]), float(step)) if fits else None
