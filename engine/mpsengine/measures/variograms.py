"""Experimental variograms."""

import math
from numbers import Real

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import fft

from mpsengine.core.errors import InputError
from mpsengine.data.editing.merging import DataLike
from mpsengine.data.grid import Categories, Grid
from mpsengine.data.space.geometry import Geometry
from mpsengine.measures.arguments import (
    Direction,
    as_data,
    indicated,
    is_categorical,
    lag_step,
    whole_number,
)
from mpsengine.measures.lags import grid_lags, pairs_along, ratio
from mpsengine.runtime.kernels import kernel
from mpsengine.runtime.threads import run_chunks

SAMPLE_LAGS = 15
SLACK = 1e-9  # A pair on the edge of a class or of the cone falls the same way, whatever the rounding.


def variogram(
    data: DataLike,
    direction: Direction | None = None,
    lags: int | None = None,
    step: float | None = None,
    indicator: Categories | None = None,
    angle: float = 22.5,
) -> pd.DataFrame:
    """Measure the experimental variogram: half the mean squared difference between values, by distance.

    Parameters
    ----------
    data
        A `Grid` or an array; or `Samples` or a DataFrame.
    direction
        "x", "y", "z" or a vector, which on a grid is a step in nodes. None takes all directions together.
    lags
        The number of distances. By default they reach half across the data.
    step
        The width of a class of distance; class k is centred on k steps. By default the smallest cell size
        or, for samples, what gives 15 classes. Along a direction, a grid has exact lags instead.
    indicator
        The categories that count as 1, by code or label; or a cutoff that such values exceed. Without it,
        two unlike categories differ by 1.
    angle
        The degrees by which a pair of samples may stray from the direction.

    Returns
    -------
    DataFrame
        The "variogram" and the number of "pairs" at each distance.

    Examples
    --------
    >>> mps.statistics.variogram(np.array([[0, 1, 0, 1, 0]]), "x", lags=2).to_dict("list")
    {'variogram': [0.5, 0.0], 'pairs': [4, 3]}
    """
    data = as_data(data)
    values = data.values if indicator is None else indicated(data, indicator)
    unlike = indicator is None and is_categorical(data)
    count = None if lags is None else whole_number(lags, "lags")
    if step is not None and not (isinstance(step, Real) and 0 < float(step) < math.inf):
        raise InputError(f"step is {step!r}. Give a distance above 0.")
    if not (isinstance(angle, Real) and 0 <= float(angle) <= 90):
        raise InputError(f"angle is {angle!r}. Give degrees from 0 to 90.")
    if isinstance(data, Grid) and direction is not None:
        if step is not None:
            raise InputError(
                "Along a direction, a grid has exact lags. Leave out step, or lengthen direction."
            )
        nodes, index = grid_lags(data.geometry, direction, count)
        sums, pairs = sums_along(values, nodes, len(index), unlike)
    elif isinstance(data, Grid):
        size, spacing = np.array(data.geometry.size), np.array(data.geometry.spacing)
        step = step or float(spacing[size > 1].min() if size.max() > 1 else spacing[0])
        index = _classes(count, step, (size * spacing * (size > 1)).max())
        sums, pairs = _sums_all_round(values, data.geometry, step, len(index), unlike)
    else:
        known = ~np.isnan(values)
        points = data.coordinates[known]
        extent = float(np.ptp(points, axis=0).max()) or 1.0
        step = step or extent / 2 / (count or SAMPLE_LAGS)
        index = _classes(count, step, extent)
        sums, pairs = _sums_of_samples(points, values[known], direction, angle, step, len(index), unlike)
    return pd.DataFrame({"variogram": ratio(sums / 2, pairs), "pairs": pairs.astype(np.int64)}, index)


def sums_along(values: np.ndarray, step: np.ndarray, count: int, unlike: bool) -> np.ndarray:
    """(2, count): the summed squared difference, and the pairs, at each multiple of a step."""
    sums = np.zeros((2, count))
    for lag, (tails, heads) in enumerate(pairs_along(values, step, count)):
        gaps = np.abs(heads - tails)
        sums[0, lag] = np.count_nonzero(gaps > 0) if unlike else np.nansum(gaps * gaps)
        sums[1, lag] = np.count_nonzero(gaps >= 0)
    return sums


def _classes(count: int | None, step: float, extent: float) -> pd.Index:
    count = count or whole_number(max(1, int(min(extent / 2 / step + SLACK, 1e18))), "The number of classes")
    return pd.Index(np.arange(1, count + 1) * step, name="distance")


def sums_at_every_lag(values: np.ndarray, reach: np.ndarray, unlike: bool) -> tuple[np.ndarray, np.ndarray]:
    """The same, flat, over the box of lags within a [z, y, x] reach, by Fourier (Marcotte 1996)."""
    shape = [fft.next_fast_len(int(length), real=True) for length in values.shape + reach]
    lags = np.ix_(*(np.arange(-most, most + 1) for most in reach))
    known = ~np.isnan(values)

    def at_lags(spectrum: ArrayLike) -> np.ndarray:
        return fft.irfftn(spectrum, shape)[lags].ravel()

    mask = fft.rfftn(known * 1.0, shape)
    pairs = np.rint(at_lags(np.abs(mask) ** 2))
    if unlike:
        alike = sum(
            np.abs(fft.rfftn((values == code) * 1.0, shape)) ** 2 for code in np.unique(values[known])
        )
        sums = pairs - np.rint(at_lags(alike))
    else:
        centred = np.where(known, values - values[known].mean(), 0)
        squares = (fft.rfftn(centred**2, shape) * mask.conj()).real
        sums = np.maximum(2 * at_lags(squares - np.abs(fft.rfftn(centred, shape)) ** 2), 0)
    return sums, pairs


def _sums_all_round(
    values: np.ndarray, geometry: Geometry, step: float, count: int, unlike: bool
) -> np.ndarray:
    spacing = np.array(geometry.spacing[::-1])
    reach = np.minimum((count + 0.5) * step / spacing, np.subtract(values.shape, 1)).astype(int)
    sums, pairs = sums_at_every_lag(values, reach, unlike)
    lags = np.ix_(*(np.arange(-most, most + 1) for most in reach))
    lengths = np.sqrt(sum((lag * cell) ** 2 for lag, cell in zip(lags, spacing, strict=True))).ravel()
    classes = np.minimum(lengths / step + 0.5 + SLACK, count + 1).astype(np.int64)
    # Each pair appears at a lag and at its opposite.
    return np.array([np.bincount(classes, each, count + 2)[1:-1] / 2 for each in (sums, pairs)])


def _sums_of_samples(
    points: np.ndarray,
    values: np.ndarray,
    direction: Direction | None,
    angle: float,
    step: float,
    count: int,
    unlike: bool,
) -> np.ndarray:
    axis, cosine = np.zeros(3), 0.0
    if direction is not None:
        axis = lag_step(direction)
        axis, cosine = axis / np.linalg.norm(axis), math.cos(math.radians(angle)) - SLACK
    rows = max(1, 2_000_000 // len(points))
    starts = range(0, len(points), max(rows, len(points) // 256))
    sums = np.zeros((len(starts), 2, count))

    def add(part: int) -> None:
        end = min(starts[part] + starts.step, len(points))
        _add_pairs(points, values, starts[part], end, axis, cosine, float(step), unlike, sums[part])

    run_chunks(add, range(len(starts)))
    return sums.sum(axis=0)


@kernel
def _add_pairs(
    points: np.ndarray,
    values: np.ndarray,
    start: int,
    end: int,
    axis: np.ndarray,
    cosine: float,
    step: float,
    unlike: bool,
    sums: np.ndarray,
) -> None:
    for head in range(start, end):
        for tail in range(head):
            squared = along = 0.0
            for part in range(3):
                gap = points[head, part] - points[tail, part]
                squared, along = squared + gap * gap, along + gap * axis[part]
            length = math.sqrt(squared)
            place = length / step + 0.5 + SLACK
            if 1 <= place < sums.shape[1] + 1 and abs(along) >= cosine * length:
                difference = values[head] - values[tail]
                sums[0, int(place) - 1] += (difference != 0) * 1.0 if unlike else difference**2
                sums[1, int(place) - 1] += 1
