"""Grids and wells as strings of values along one axis."""

from typing import NamedTuple

import numpy as np

from mpsengine.data.grid import Grid
from mpsengine.data.migration import merged, position_in_cells
from mpsengine.data.samples import Samples
from mpsengine.data.space.geometry import Geometry


class Strings(NamedTuple):
    values: np.ndarray  # (1, strings, length), so that they run along x. NaN is a gap, or a hole's end.
    repeated: int  # samples in a cell that their hole had already filled


def strings_of(data: Grid | Samples, values: np.ndarray, axis: int, lattice: Geometry, reach: int) -> Strings:
    """`values` stands in for the data's own. No lag up to `reach` leads from one hole to another."""
    if isinstance(data, Grid):
        return Strings(np.moveaxis(values, 2 - axis, -1).reshape(1, -1, data.geometry.size[axis]), 0)
    known = ~np.isnan(values)
    position = position_in_cells(data, lattice)[known]
    cells = np.floor(position)
    across = np.delete(cells, axis, axis=1) if data.holes is None else data.holes[known]
    holes = np.unique(across, axis=0, return_inverse=True)[1].ravel()
    places, members = np.unique(np.column_stack([holes, cells[:, axis]]), axis=0, return_inverse=True)
    off_centre = np.abs(position - cells - 0.5)[:, axis].round(6)
    next_hole, gaps = np.diff(places, axis=0).T
    steps = np.where(next_hole > 0, reach + 1, np.minimum(gaps, reach + 1)).astype(np.int64)
    string = np.full(steps.sum() + 1, np.nan)
    string[np.append(0, steps.cumsum())] = merged(
        members.ravel(), values[known], off_centre, categorical=True
    )[1]
    return Strings(string[None, None], len(cells) - len(places))


def stretch_lengths(strings: np.ndarray, alike: bool) -> np.ndarray:
    """How many stretches there are of each length from 1: of one value, or else of any informed ones."""
    flat = np.pad(strings[0], ((0, 0), (0, 1)), constant_values=np.nan).ravel()
    known = ~np.isnan(flat)
    goes_on = flat[1:] == flat[:-1] if alike else known[1:] & known[:-1]
    ends = np.flatnonzero(np.append(~goes_on, True))
    return np.bincount(np.diff(ends, prepend=-1)[known[ends]])[1:]


def contained(counts: np.ndarray) -> np.ndarray:
    """From stretches by length to windows by length: a stretch of n holds n - k + 1 windows of k."""
    return counts[::-1].cumsum().cumsum()[::-1]
