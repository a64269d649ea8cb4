"""Reads a model at some points, or down a line on the map."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from mpsengine.core.arrays import float_array
from mpsengine.core.errors import InputError
from mpsengine.data.ensembles.ensemble import Ensemble
from mpsengine.data.grid import Grid
from mpsengine.data.migration import nodes_of
from mpsengine.data.placement import extent_text
from mpsengine.data.samples import Samples
from mpsengine.data.space.geometry import Geometry

STEPS_A_CELL = 2  # Along a section, so that it shows the corners of the cells that it cuts.
MOST_STEPS = 20_000
NEAR_CELLS = 2  # A section shows the samples within so many cells of its line, unless that is stated.


def values_at(model: Grid | Ensemble, points: Samples | ArrayLike) -> np.ndarray:
    """Read a model in the cells that some points lie in.

    Parameters
    ----------
    model
        A grid, or an ensemble.
    points
        Samples, or an array of shape (n, 2) or (n, 3).

    Returns
    -------
    ndarray
        A value for each point, with NaN off the grid. An ensemble gives a row for each realization.

    Examples
    --------
    >>> mps.values_at(mps.Grid([[1.5, 2.5]]), [[1.2, 0.5], [9, 9]])
    array([2.5, nan])
    """
    if not isinstance(model, Grid | Ensemble):
        raise InputError(f"model is a {type(model).__name__}. Pass a Grid or an Ensemble.")
    if not isinstance(points, Samples):
        coordinates = np.atleast_2d(float_array(points, "The points"))
        points = Samples(coordinates, np.zeros(len(coordinates)))
    if not points.has_z and model.geometry.size[2] > 1:
        raise InputError("The points have no z, but the model is 3-D. Give each its z.")
    nodes, _ = nodes_of(points, model.geometry)
    if isinstance(model, Grid):
        return np.where(nodes < 0, np.nan, model.values.flat[nodes])
    return np.array([np.where(nodes < 0, np.nan, grid.values.flat[nodes]) for grid in model])


@dataclass(frozen=True, eq=False)
class LineSection:
    """A vertical cut through a model. Its x is the distance along the line, and its y is the height.

    Attributes
    ----------
    grid
        The model's values on the cut.
    samples
        Those near the line, projected onto it; or None.

    Examples
    --------
    >>> model = mps.Grid(np.arange(24.0).reshape(2, 3, 4))
    >>> mps.section_along(model, [(0, 0.5), (4, 0.5)]).grid.geometry.size
    (8, 2, 1)
    """

    grid: Grid
    samples: Samples | None


def section_along(
    model: Grid, line: ArrayLike, samples: Samples | None = None, within: float | None = None
) -> LineSection:
    """Cut a 3-D model along any line, which may bend. `mpsviz.plot` draws that, with the holes on it.

    Parameters
    ----------
    model
        A grid, such as one realization or an ensemble's `most_likely()`.
    line
        The (x, y) of two or more points on the map.
    samples
        The holes to show.
    within
        How far from the line a sample may lie; by default two cells.

    Returns
    -------
    LineSection
        The cut, and the samples near it.

    Examples
    --------
    >>> model = mps.Grid(np.arange(24.0).reshape(2, 3, 4))
    >>> len(mps.section_along(model, [(0, 0), (4, 3)], model.wells(3), within=9).samples)
    6
    """
    if not isinstance(model, Grid) or model.geometry.size[2] == 1:
        raise InputError("A section is cut from a 3-D Grid. Of an ensemble, pass one realization.")
    corners = _checked_corners(line)
    geometry = model.geometry
    distances = np.append(0, np.linalg.norm(np.diff(corners, axis=0), axis=1).cumsum())
    cell = min(geometry.spacing[:2])
    count = int(min(np.ceil(STEPS_A_CELL * distances[-1] / cell), MOST_STEPS))
    step = distances[-1] / count
    along = (np.arange(count) + 0.5) * step
    places = [np.interp(along, distances, coordinates) for coordinates in corners.T]
    columns, _ = nodes_of(
        Samples(np.column_stack([*places, np.full(count, geometry.origin[2])]), along), geometry
    )
    if (columns < 0).all():
        raise InputError(f"The line misses the model, which spans {extent_text(geometry)}.")
    values = np.where(columns < 0, np.nan, model.values.reshape(geometry.size[2], -1)[:, columns])
    plane = Geometry((count, geometry.size[2]), (step / 2, geometry.origin[2]), (step, geometry.spacing[2]))
    grid = Grid(values, plane, model.name, model.categorical, model.labels)
    if samples is None:
        return LineSection(grid, None)
    reach = NEAR_CELLS * max(geometry.spacing[:2]) if within is None else within
    return LineSection(grid, _projected(samples.to_crs(geometry.crs), corners, distances, reach))


def _checked_corners(line: ArrayLike) -> np.ndarray:
    corners = float_array(line, "The line")
    if corners.ndim != 2 or corners.shape[1] != 2 or not np.isfinite(corners).all():
        raise InputError("The line must list the (x, y) of two or more points.")
    corners = corners[np.append(True, np.diff(corners, axis=0).any(axis=1))]
    if len(corners) < 2:
        raise InputError("The line has no length. Give two or more different points.")
    return corners


def _projected(samples: Samples, corners: np.ndarray, distances: np.ndarray, reach: float) -> Samples:
    """Move each sample that is within reach onto the nearest leg of the line."""
    gaps = np.full(len(samples), np.inf)
    along = np.zeros(len(samples))
    for start, leg, distance in zip(corners, np.diff(corners, axis=0), distances, strict=False):
        offsets = samples.coordinates[:, :2] - start
        shares = np.clip(offsets @ leg / (leg @ leg), 0, 1)
        to_leg = np.linalg.norm(offsets - shares[:, None] * leg, axis=1)
        along = np.where(to_leg < gaps, distance + shares * np.linalg.norm(leg), along)
        gaps = np.minimum(gaps, to_leg)
    places = np.column_stack([along, samples.coordinates[:, 2]])
    flat = Samples(places, samples.values, samples.name, samples.holes, samples.labels)
    return flat.take((gaps <= reach) & ~np.isnan(samples.values))
