"""Bodies of rock: sets of nodes that touch face to face. An uninformed node joins nothing."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import ndimage

from mpsengine.data.grid import Grid
from mpsengine.statistics.arguments import grid_only, phase_of
from mpsengine.statistics.lags import grid_lags, pairs_along, ratio


def connectivity(
    grid: Any, direction: Any = "x", lags: int | None = None, indicator: Any = None
) -> pd.Series:
    """By distance, the chance that two nodes of the indicator lie in one body (Renard and Allard 2013).

    It is NaN where no two are that far apart. `direction` and `lags` are as for `variogram`.
    """
    grid = grid_only(grid, "Connectivity")
    bodies, _ = ndimage.label(phase_of(grid, indicator))
    step, index = grid_lags(grid.geometry, direction, lags)
    joined, pairs = np.zeros((2, len(index)))
    for lag, (tails, heads) in enumerate(pairs_along(bodies, step, len(index))):
        inside = tails > 0
        joined[lag] = np.count_nonzero(inside & (tails == heads))
        pairs[lag] = np.count_nonzero(inside & (heads > 0))
    return pd.Series(ratio(joined, pairs), index, name="connectivity")


def geobodies(grid: Any, indicator: Any = None) -> pd.DataFrame:
    """A row for each body, largest first: its "nodes", and its extent along "x", "y" and "z"."""
    grid = grid_only(grid, "Sizing geobodies")
    bodies, count = ndimage.label(phase_of(grid, indicator))
    spans = [[part.stop - part.start for part in box[::-1]] for box in ndimage.find_objects(bodies)]
    table = pd.DataFrame(np.reshape(spans, (count, 3)) * grid.geometry.spacing, columns=["x", "y", "z"])
    table.insert(0, "nodes", np.bincount(bodies.ravel(), minlength=count + 1)[1:])
    return table.sort_values("nodes", ascending=False, kind="stable", ignore_index=True).rename_axis("body")


def skeleton(grid: Any, indicator: Any = None) -> Grid:
    """The bodies thinned to their centre lines (Lee, Kashyap and Chu 1994), with NaN elsewhere.

    A value is the body's width there, in nodes: the side of the largest ball that fits, to within a node.
    """
    from skimage.morphology import skeletonize  # Slow to import.

    grid = grid_only(grid, "A skeleton")
    phase = phase_of(grid, indicator)
    widths = np.full(phase.shape, np.nan)
    # Thin axes go, or every node of a section would count as surface.
    flat = np.atleast_2d(phase.squeeze())
    if flat.any():
        line = skeletonize(flat, method="lee").astype(bool)
        depth = ndimage.distance_transform_edt(np.pad(flat, 1) if flat.all() else flat)
        depth = depth[(slice(1, -1),) * flat.ndim] if flat.all() else depth
        widths = np.where(line, 2 * depth - 1, np.nan).reshape(phase.shape)
    return Grid(widths, grid.geometry, "Width along the skeleton", categorical=False)
