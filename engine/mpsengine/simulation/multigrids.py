"""Nested grids, from coarse to fine, and the padded canvas on which templates are read."""

from typing import NamedTuple

import numpy as np

from mpsengine.data.space.geometry import Geometry
from mpsengine.search.stack import lay_out


class Padding:
    """A grid made flat, with room around it, so that a lag is the same offset at every node.

    An array in this layout is a *canvas*, and an index into it is a *spot*.
    """

    def __init__(self, geometry: Geometry, reach: np.ndarray) -> None:
        x, y, z = map(int, reach)
        self._geometry = geometry
        self._layout = lay_out(geometry.shape, (x, y, z))
        self._strides = np.array([1, self._layout.row, self._layout.layer])

    def padded(self, values: np.ndarray, fill: float) -> np.ndarray:
        """Make a canvas of one value a node, with `fill` around the grid."""
        return self._layout.padded(values.reshape(self._geometry.shape), fill, values.dtype.type)

    def spots(self, nodes: np.ndarray) -> np.ndarray:
        """Find some of the grid's flat nodes on the canvas."""
        nx, ny, _ = self._geometry.size
        rows = nodes // nx
        return self._layout.first + nodes % nx + rows % ny * self._strides[1] + rows // ny * self._strides[2]

    def offsets(self, lags: np.ndarray) -> np.ndarray:
        """Turn (x, y, z) lags into differences between spots."""
        # A lag as long as the grid is off it at every node, so longer ones are cut to that.
        size = np.array(self._geometry.size)
        return np.clip(lags, -size, size) @ self._strides


class MovedSamples(NamedTuple):
    """Samples that stand on a coarse grid's nodes while it is simulated."""

    nodes: np.ndarray
    samples: np.ndarray  # the number of the sample that each node takes


def grid_spacings(count: int, reach: np.ndarray, room: np.ndarray) -> list[np.ndarray]:
    """List the (x, y, z) spacing of up to `count` grids, coarsest first.

    Along each axis it doubles only while a template of that reach still fits in `room` nodes.
    """
    spacings = [np.ones(3, np.int64)]
    while len(spacings) < count:
        coarsest = spacings[0]
        can_double = (reach > 0) & (4 * reach * coarsest < room)
        if not can_double.any():
            break
        spacings.insert(0, np.where(can_double, 2 * coarsest, coarsest))
    return spacings


def grid_nodes(wanted: np.ndarray, geometry: Geometry, spacing: np.ndarray) -> np.ndarray:
    """List those of the wanted nodes that are on the grid of this spacing."""
    on_grid = np.zeros(geometry.shape, bool)
    on_grid[:: spacing[2], :: spacing[1], :: spacing[0]] = True
    return np.flatnonzero(on_grid.ravel() & wanted)


def moved_samples(nodes: np.ndarray, geometry: Geometry, spacing: np.ndarray) -> MovedSamples:
    """Move each sample to the nearest node of a coarse grid. Where several meet, the nearest wins.

    Those that are on the coarse grid already are not listed.
    """
    cells = geometry.cells_of(nodes)
    last_coarse_cell = (np.array(geometry.size) - 1) // spacing
    nearest_cells = np.minimum((cells + spacing // 2) // spacing, last_coarse_cell) * spacing
    distances = ((cells - nearest_cells) ** 2).sum(axis=1)
    by_distance = np.argsort(distances, kind="stable")
    nearest_nodes = np.ravel_multi_index(nearest_cells[by_distance].T[::-1], geometry.shape)
    coarse_nodes, firsts = np.unique(nearest_nodes, return_index=True)
    winners = by_distance[firsts]
    has_moved = distances[winners] > 0
    return MovedSamples(coarse_nodes[has_moved], winners[has_moved])
