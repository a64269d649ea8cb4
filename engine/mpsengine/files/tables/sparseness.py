"""Tells a model of the ore alone from scattered points, and from a model with sub-blocks."""

from itertools import product

import numpy as np

from mpsengine.files.tables.lattice import MOST_FITTED, Lattice

LEAST_FILLED = 0.5  # Rows that fill this share of their grid need no further proof.
MOST_PARTS = 16  # Of a parent, along one axis.
FEWEST_BLOCKS = 8  # Fewer could keep to a grid by chance.


def blocks_touch(lattice: Lattice) -> bool:
    """Whether most have a neighbour to one side. A drill hole's samples have them only above and below."""
    size = np.array(lattice.geometry.size)
    occupied = np.sort(lattice.nodes)
    cells = lattice.geometry.cells_of(occupied[:: len(occupied) // MOST_FITTED + 1])
    has_neighbour = np.zeros(len(cells), bool)
    for lag in product((-1, 0, 1), repeat=3):
        if lag[:2] == (0, 0):
            continue
        neighbours = cells + lag
        is_on_grid = ((neighbours >= 0) & (neighbours < size)).all(axis=1)
        nodes = np.ravel_multi_index(tuple(neighbours.T[::-1]), size[::-1].tolist(), mode="clip")
        is_occupied = occupied[np.minimum(occupied.searchsorted(nodes), len(occupied) - 1)] == nodes
        has_neighbour |= is_on_grid & is_occupied
    return len(occupied) >= FEWEST_BLOCKS and bool(has_neighbour.mean() >= 0.5)


def has_two_sizes(lattice: Lattice) -> bool:
    """Whether the rows look like the centres of parents and sub-blocks, which lie on one finer grid."""
    cells = lattice.geometry.cells_of(lattice.nodes)
    size = np.array(lattice.geometry.size)
    is_sparse = len(cells) < LEAST_FILLED * lattice.geometry.nodes
    for axis in range(3):
        # Sort the cells into lines along this axis. A gap of 0 stands for the end of a line.
        axis_last = [*(other for other in range(3) if other != axis), axis]
        in_lines = np.sort(np.ravel_multi_index(tuple(cells.T[axis_last]), size[axis_last].tolist()))
        lines, places = np.divmod(in_lines, size[axis])
        gaps = np.where(np.diff(lines) == 0, np.diff(places), 0)
        # After an even split, the centres of neighbouring sub-blocks are two cells apart.
        if is_sparse and (gaps == 2).sum() > max(2 * (gaps == 1).sum(), 3, len(cells) / 20):
            return True
        # After an odd one, the parents are the rows with no neighbour, and they keep to a coarser grid.
        is_alone = (np.append(gaps, 0) != 1) & (np.append(0, gaps) != 1)
        if _keep_to_odd_steps(places[is_alone]):
            return True
    return False


def _keep_to_odd_steps(places: np.ndarray) -> bool:
    """Whether nearly all these cells are some multiple of 3, 5, 7 or more cells apart."""
    if len(np.unique(places)) <= 2 or len(places) < FEWEST_BLOCKS:
        return False
    return any(np.bincount(places % step).max() > 0.95 * len(places) for step in range(3, MOST_PARTS, 2))
