"""Bodies of rock: sets of nodes that touch face to face. An uninformed node joins nothing."""

import numpy as np
import pandas as pd
from scipy import ndimage

from mpsengine.data.grid import Grid, GridLike
from mpsengine.data.named_categories import Categories
from mpsengine.measures.arguments import Direction, phase_of, required_grid
from mpsengine.measures.lags import grid_lags, pairs_along, ratio_or_nan


def connectivity(
    grid: GridLike, direction: Direction = "x", lags: int | None = None, indicator: Categories | None = None
) -> pd.Series:
    """Measure the chance that two nodes of the indicator lie in one body (Renard and Allard 2013).

    Parameters
    ----------
    grid
        A `Grid` or an array.
    direction, lags
        As for `variogram`.
    indicator
        The categories that make up the bodies, by code or label; or a cutoff that their values exceed. With
        two categories, it is by default the higher.

    Returns
    -------
    Series
        The chance at each distance. It is NaN where no two such nodes are that far apart.

    Examples
    --------
    >>> mps.statistics.connectivity(np.array([[1, 1, 0, 1, 1]]), "x", lags=3).to_dict()
    {1.0: 1.0, 2.0: 0.0, 3.0: 0.0}
    """
    grid = required_grid(grid, "Connectivity")
    bodies, _ = ndimage.label(phase_of(grid, indicator))
    step, distances = grid_lags(grid.geometry, direction, lags)
    joined = np.zeros(len(distances))
    pairs = np.zeros(len(distances))
    for lag, (tails, heads) in enumerate(pairs_along(bodies, step, len(distances))):
        tail_in_body = tails > 0
        joined[lag] = np.count_nonzero(tail_in_body & (tails == heads))
        pairs[lag] = np.count_nonzero(tail_in_body & (heads > 0))
    return pd.Series(ratio_or_nan(joined, pairs), distances, name="connectivity")


def geobodies(grid: GridLike, indicator: Categories | None = None) -> pd.DataFrame:
    """Measure each body of nodes that touch face to face.

    Parameters
    ----------
    grid, indicator
        As for `connectivity`.

    Returns
    -------
    DataFrame
        A row for each body, largest first: its "nodes", and its extent along "x", "y" and "z".

    Examples
    --------
    >>> mps.statistics.geobodies(np.array([[1, 0, 1, 1], [0, 0, 0, 1]]))["nodes"].tolist()
    [3, 1]
    """
    grid = required_grid(grid, "Sizing geobodies")
    bodies, count = ndimage.label(phase_of(grid, indicator))
    spans = [
        [x.stop - x.start, y.stop - y.start, z.stop - z.start] for z, y, x in ndimage.find_objects(bodies)
    ]
    table = pd.DataFrame(np.reshape(spans, (count, 3)) * grid.geometry.spacing, columns=["x", "y", "z"])
    table.insert(0, "nodes", np.bincount(bodies.ravel(), minlength=count + 1)[1:])
    return table.sort_values("nodes", ascending=False, kind="stable", ignore_index=True).rename_axis("body")


def skeleton(grid: GridLike, indicator: Categories | None = None) -> Grid:
    """Thin the bodies to their centre lines (Lee, Kashyap and Chu 1994).

    Parameters
    ----------
    grid, indicator
        As for `connectivity`.

    Returns
    -------
    Grid
        On the centre lines, the body's width in nodes: that of the largest ball that fits, to within a
        node. Elsewhere it is NaN.

    Examples
    --------
    >>> lines = mps.elementary_image("lines", mps.Geometry((30, 20)), width=3)
    >>> float(np.nanmedian(mps.statistics.skeleton(lines).values))
    3.0
    """
    from skimage.morphology import skeletonize  # Slow to import.

    grid = required_grid(grid, "A skeleton")
    phase = phase_of(grid, indicator)
    widths = np.full(phase.shape, np.nan)
    # Thin axes go, or every node of a section would count as surface.
    squeezed = np.atleast_2d(phase.squeeze())
    if squeezed.any():
        on_line = skeletonize(squeezed, method="lee").astype(bool)
        widths = np.where(on_line, 2 * _depths(squeezed) - 1, np.nan).reshape(phase.shape)
    return Grid(widths, grid.geometry, "Width along the skeleton", categorical=False)


def _depths(phase: np.ndarray) -> np.ndarray:
    """Measure each node's distance to the nearest outside the phase, or if there is none, off the grid."""
    if not phase.all():
        return ndimage.distance_transform_edt(phase)
    without_margin = (slice(1, -1),) * phase.ndim
    return ndimage.distance_transform_edt(np.pad(phase, 1))[without_margin]
