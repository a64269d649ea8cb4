"""Tells a model of the ore alone from scattered points, and from a model with sub-blocks."""

from itertools import product

import numpy as np

from mpsengine.data.space.geometry import cells_of
from mpsengine.files.tables.lattice import MOST_FITTED, Lattice

LEAST_FILLED = 0.5  # Rows that fill this share of their grid need no further proof.
MOST_PARTS = 16  # Of a parent, along one axis.
FEWEST_BLOCKS = 8  # Fewer could keep to a grid by chance.


def blocks_touch(lattice: Lattice) -> bool:
    """Whether most have a neighbour to one side. A drill hole's samples have them only above and below."""
    size, occupied = np.array(lattice.geometry.size), np.sort(lattice.nodes)
    cells = cells_of(lattice.geometry, occupied[:: len(occupied) // MOST_FITTED + 1])
    touching = np.zeros(len(cells), bool)
    for lag in product((-1, 0, 1), repeat=3):
        beside = cells + lag
        nodes = np.ravel_multi_index(tuple(beside.T[::-1]), size[::-1].tolist(), mode="clip")
        found = occupied[np.minimum(occupied.searchsorted(nodes), len(occupied) - 1)] == nodes
        touching |= found & ((beside >= 0) & (beside < size)).all(axis=1) & any(lag[:2])
    return len(occupied) >= FEWEST_BLOCKS and bool(touching.mean() >= 0.5)


def has_two_sizes(lattice: Lattice) -> bool:
    """Whether the rows look like the centres of parents and sub-blocks, which lie on one finer grid."""
    cells, size = cells_of(lattice.geometry, lattice.nodes), np.array(lattice.geometry.size)
    is_sparse = len(cells) < LEAST_FILLED * lattice.geometry.nodes
    for axis in range(3):
        order = [*(other for other in range(3) if other != axis), axis]
        along = np.sort(np.ravel_multi_index(tuple(cells.T[order]), size[order].tolist()))
        lines, places = np.divmod(along, size[axis])
        gaps = np.where(np.diff(lines) == 0, np.diff(places), 0)
        # After an even split, the centres of neighbouring sub-blocks are two cells apart.
        if is_sparse and (gaps == 2).sum() > max(2 * (gaps == 1).sum(), 3, len(cells) / 20):
            return True
        # After an odd one, the parents are the rows with no neighbour, and they keep to a coarser grid.
        lone = places[(np.append(gaps, 0) != 1) & (np.append(0, gaps) != 1)]
        coarser = (np.bincount(lone % parts).max() > 0.95 * len(lone) for parts in range(3, MOST_PARTS, 2))
        if len(np.unique(lone)) > 2 and len(lone) >= FEWEST_BLOCKS and any(coarser):
            return True
    return False
