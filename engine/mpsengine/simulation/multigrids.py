"""Nested grids, from coarse to fine, and the padded canvas on which templates are read."""

from typing import NamedTuple

import numpy as np

from mpsengine.data.space.geometry import Geometry, cells_of
from mpsengine.search.stack import lay_out


class Padding:
    """A grid made flat, with room around it, so that a lag is one step at every node. A *spot* indexes it."""

    def __init__(self, geometry: Geometry, reach: np.ndarray) -> None:
        x, y, z = map(int, reach)
        self._geometry, self._layout = geometry, lay_out(geometry.shape, (x, y, z))
        self._strides = np.array([1, self._layout.row, self._layout.layer])

    def padded(self, values: np.ndarray, fill: float) -> np.ndarray:
        return self._layout.padded(values.reshape(self._geometry.shape), fill, values.dtype.type)

    def spots(self, nodes: np.ndarray) -> np.ndarray:
        nx, ny, _ = self._geometry.size
        rows = nodes // nx
        return self._layout.first + nodes % nx + rows % ny * self._strides[1] + rows // ny * self._strides[2]

    def steps(self, lags: np.ndarray) -> np.ndarray:
        """A lag as long as the grid is off it at every node, so longer ones are cut to that."""
        size = np.array(self._geometry.size)
        return np.clip(lags, -size, size) @ self._strides


class Moved(NamedTuple):
    """Samples that stand on a coarse grid's nodes while it is simulated."""

    nodes: np.ndarray
    samples: np.ndarray  # the number of the sample that each node takes


def grid_spacings(count: int, reach: np.ndarray, room: np.ndarray) -> list[np.ndarray]:
    """The (x, y, z) spacing of up to `count` grids, coarsest first.

    Along each axis it doubles only while a template of that reach still fits in `room` nodes.
    """
    spacings = [np.ones(3, np.int64)]
    while len(spacings) < count and (wider := (reach > 0) & (4 * reach * spacings[0] < room)).any():
        spacings.insert(0, spacings[0] * (1 + wider))
    return spacings


def grid_nodes(wanted: np.ndarray, geometry: Geometry, spacing: np.ndarray) -> np.ndarray:
    """Those of the wanted nodes that are on a grid."""
    on_grid = np.zeros(geometry.shape, bool)
    on_grid[:: spacing[2], :: spacing[1], :: spacing[0]] = True
    return np.flatnonzero(on_grid.ravel() & wanted)


def moved_samples(nodes: np.ndarray, geometry: Geometry, spacing: np.ndarray) -> Moved:
    """Each sample goes to the nearest node of a grid, where the nearest sample wins."""
    cells = cells_of(geometry, nodes)
    nearest = (
        np.minimum((cells + spacing // 2) // spacing, (np.array(geometry.size) - 1) // spacing) * spacing
    )
    distances = ((cells - nearest) ** 2).sum(axis=1)
    order = np.argsort(distances, kind="stable")
    targets, first = np.unique(
        np.ravel_multi_index(nearest[order].T[::-1], geometry.shape), return_index=True
    )
    has_moved = distances[order[first]] > 0
    return Moved(targets[has_moved], order[first][has_moved])
