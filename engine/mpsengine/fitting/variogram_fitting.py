"""Fits a nested, anisotropic model to the variogram map of a grid, however sparsely it is informed."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from mpsengine.core.errors import InputError
from mpsengine.data.space.geometry import Geometry
from mpsengine.fitting.variogram_models import Model, Structure
from mpsengine.measures.variograms import sums_at_every_lag

FEWEST_VALUES = 10
MOST_LAG_NODES = 64
EXACT_LAGS = 3  # Beyond about this many nodes, lags are pooled in ever wider classes.
PULL_TO_ROUND = 0.004  # Settles the ranges along which there are no pairs, and barely moves the others.


class Points(NamedTuple):
    """An experimental variogram map."""

    lags: np.ndarray  # (3, points), in the coordinates' units
    variogram: np.ndarray
    weights: np.ndarray


def fit_model(
    values: np.ndarray,
    geometry: Geometry,
    shapes: tuple[str, str],
    unlike: bool = False,
    standardize: Callable[[np.ndarray], np.ndarray] | None = None,
) -> Model:
    """A nugget and two structures that share their axes, with sills that sum to 1.

    `standardize` turns the experimental variogram into one with a sill of 1; by default it is divided by
    the variance. With `unlike`, values are categories.
    """
    from scipy.optimize import least_squares  # It is slow to import.

    values = values.reshape(geometry.shape)
    known = values[~np.isnan(values)]
    if len(known) < FEWEST_VALUES or len((points := _pooled(values, geometry, unlike)).weights) < 2:
        raise InputError(
            f"{len(known)} values are too few, or too far apart, to fit a variogram. "
            f"Give more, or give variogram."
        )
    if known.min() == known.max():  # With nothing to vary, any model will do.
        return Model([Structure("nugget", 1.0)])
    wanted = standardize(points.variogram) if standardize else points.variogram / known.var()
    spread = np.array(geometry.size) > 1
    cells = np.array(geometry.spacing)[spread]
    shortest, longest = np.log(cells.min()), np.log(4 * (np.array(geometry.size)[spread] * cells).max())

    def misfit(numbers: np.ndarray) -> np.ndarray:
        gaps = 1 - _model(numbers, shapes, spread).correlation(*points.lags) - wanted
        ranges = numbers[2:8].reshape(2, 3)
        return np.concatenate(
            [gaps * points.weights, PULL_TO_ROUND * np.diff(ranges).ravel(), 1e-5 * numbers[8:]]
        )

    middle = (shortest + longest) / 2
    fits = [
        least_squares(
            misfit,
            [0.02, 0.5, middle, middle - 1, middle - 1, middle + 0.5, middle - 0.5, middle - 0.5, azimuth, 0],
            bounds=([0, 0, *[shortest - 1.5] * 6, -7, -1.5], [1, 1, *[longest + 1] * 6, 7, 1.5]),
            ftol=1e-3,
            max_nfev=40,
        )
        for azimuth in ((0.3, 1.87) if spread[:2].all() else (0,))
    ]
    return _rounded(_model(min(fits, key=lambda fit: fit.cost).x, shapes, spread), spread)


def _model(numbers: np.ndarray, shapes: tuple[str, str], spread: np.ndarray) -> Model:
    """`numbers` holds the nugget, the first structure's share of the rest, six log ranges and two angles."""
    nugget, share = numbers[:2].tolist()
    azimuth, dip = np.degrees(numbers[8:]).tolist()
    angles = azimuth if spread[:2].all() else 90.0 * spread[0], dip if spread[2] else 0.0
    sills = (1 - nugget) * share, (1 - nugget) * (1 - share)
    ranges = np.exp(numbers[2:8]).reshape(2, 3).tolist()
    parts = zip(shapes, sills, map(tuple, ranges), strict=True)
    return Model([Structure("nugget", nugget), *(Structure(*part, *angles) for part in parts)])


def _rounded(model: Model, spread: np.ndarray) -> Model:
    """So that its text is short, and is the very model that was used."""
    structures = []
    for each in model:
        along, across, up = (float(f"{own:.3g}") for own in each.ranges)
        turns, azimuth = divmod(round(each.azimuth), 180)
        dip = round(each.dip) * (-1) ** turns
        across = across if spread[:2].all() else up
        if along < across and not dip and spread[:2].all():  # The longer range goes first.
            along, across, azimuth = across, along, (azimuth + 90) % 180
        ranges = along, across, up if spread[2] else across
        structures.append(Structure(each.shape, round(each.sill, 3), ranges, azimuth, dip))
    return Model(each for each in structures if each.sill)


def _pooled(values: np.ndarray, geometry: Geometry, unlike: bool) -> Points:
    reach = np.minimum(np.array(values.shape) // 2, MOST_LAG_NODES)
    sums, pairs = sums_at_every_lag(values, reach, unlike)
    # A lag and its opposite hold the same pairs, so only those after the middle count.
    kept = np.flatnonzero(pairs[len(pairs) // 2 + 1 :]) + len(pairs) // 2 + 1
    lags = (np.array(np.unravel_index(kept, 2 * reach + 1)) - reach[:, None])[::-1]
    classes = np.rint(EXACT_LAGS * np.arcsinh(lags / EXACT_LAGS)).astype(np.int64)
    _, where = np.unique(np.array([1, 100, 10_000]) @ classes, return_inverse=True)
    sums, pairs = sums[kept], pairs[kept]
    counts = np.bincount(where, pairs)
    mean_lags = np.array([np.bincount(where, pairs * part) / counts for part in lags])
    # Short lags matter most to a simulation, and a class with few pairs is mostly noise.
    trust = counts / (counts + 100)
    weights = np.sqrt(trust) / np.linalg.norm(mean_lags, axis=0) ** (np.count_nonzero(reach) / 3)
    scaled = mean_lags * np.array(geometry.spacing)[:, None]
    return Points(scaled, np.bincount(where, sums) / counts / 2, weights / (np.linalg.norm(weights) or 1))
