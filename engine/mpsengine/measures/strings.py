"""Grids and wells as strings of values along one axis."""

from typing import NamedTuple

import numpy as np

from mpsengine.data.grid import Grid
from mpsengine.data.migration import merge_by_cell, position_in_cells
from mpsengine.data.samples import Samples
from mpsengine.data.space.geometry import Geometry


class Strings(NamedTuple):
    """The lines of a grid along one axis, or all the holes end to end."""

    values: np.ndarray  # (1, strings, length), so that they run along x. NaN is a gap, or a hole's end.
    repeated: int  # samples in a cell that their hole had already filled


def strings_of(data: Grid | Samples, values: np.ndarray, axis: int, lattice: Geometry, reach: int) -> Strings:
    """Arrange `values`, which stand in for the data's own, as strings along an axis.

    Samples with no names of holes form one for each line of cells. No lag up to `reach` leads from one hole
    to another.
    """
    if isinstance(data, Grid):
        return Strings(np.moveaxis(values, 2 - axis, -1).reshape(1, -1, data.geometry.size[axis]), 0)
    known = ~np.isnan(values)
    position = position_in_cells(data, lattice)[known]
    cells = np.floor(position)
    hole_keys = np.delete(cells, axis, axis=1) if data.holes is None else data.holes[known]
    _, hole_of_sample = np.unique(hole_keys, axis=0, return_inverse=True)
    # A place is a hole, and a cell along it.
    places, place_of_sample = np.unique(
        np.column_stack([hole_of_sample.ravel(), cells[:, axis]]), axis=0, return_inverse=True
    )
    off_centre = np.abs(position - cells - 0.5)[:, axis].round(6)
    _, place_values = merge_by_cell(place_of_sample.ravel(), values[known], off_centre, categorical=True)
    hole_steps, cell_steps = np.diff(places, axis=0).T
    steps = np.where(hole_steps > 0, reach + 1, np.minimum(cell_steps, reach + 1)).astype(np.int64)
    string = np.full(steps.sum() + 1, np.nan)
    string[np.append(0, steps.cumsum())] = place_values
    return Strings(string[None, None], repeated=len(cells) - len(places))


def stretch_lengths(strings: np.ndarray, alike: bool) -> np.ndarray:
    """Count the stretches of each length from 1: of one value if `alike`, or else of any informed ones."""
    flat = np.pad(strings[0], ((0, 0), (0, 1)), constant_values=np.nan).ravel()
    known = ~np.isnan(flat)
    goes_on = flat[1:] == flat[:-1] if alike else known[1:] & known[:-1]
    ends = np.flatnonzero(np.append(~goes_on, True))
    lengths = np.diff(ends, prepend=-1)
    return np.bincount(lengths[known[ends]])[1:]


def windows_by_length(counts: np.ndarray) -> np.ndarray:
    """Count the windows of each length, from the stretches: one of n holds n - k + 1 windows of k."""
    return counts[::-1].cumsum().cumsum()[::-1]
