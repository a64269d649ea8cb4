"""Experimental variograms.

With `unlike`, the values are categories, and two that are not the same differ by 1.
"""

import math
from numbers import Real

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import fft

from mpsengine.core.errors import InputError
from mpsengine.data.editing.merging import DataLike
from mpsengine.data.grid import Grid
from mpsengine.data.named_categories import Categories
from mpsengine.data.space.geometry import Geometry
from mpsengine.measures.arguments import (
    Direction,
    as_data,
    indicator_values,
    is_categorical,
    lag_step,
    whole_number,
)
from mpsengine.measures.lags import grid_lags, pairs_along, ratio_or_nan
from mpsengine.runtime.kernels import kernel
from mpsengine.runtime.threads import run_chunks

SAMPLE_LAGS = 15  # Classes of distance by default. Narrower ones would each hold fewer pairs.
MOST_PARTNERS = 2000  # Of the average sample. More pairs would cost time, and hardly change the means.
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
        The "variogram" and the number of "pairs" at each distance. Of over 4,000 samples, if each has
        thousands within reach, a fixed random share of the pairs is taken.

    Examples
    --------
    >>> mps.statistics.variogram(np.array([[0, 1, 0, 1, 0]]), "x", lags=2).to_dict("list")
    {'variogram': [0.5, 0.0], 'pairs': [4, 3]}
    """
    data = as_data(data)
    values = data.values if indicator is None else indicator_values(data, indicator)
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
        step_in_nodes, distances = grid_lags(data.geometry, direction, count)
        sums, pairs = sums_along(values, step_in_nodes, len(distances), unlike)
    elif isinstance(data, Grid):
        size = np.array(data.geometry.size)
        spacing = np.array(data.geometry.spacing)
        is_spread = size > 1
        step = step or float(spacing[is_spread].min() if is_spread.any() else spacing[0])
        distances = _class_distances(count, step, extent=(size * spacing * is_spread).max())
        sums, pairs = _sums_all_round(values, data.geometry, step, len(distances), unlike)
    else:
        known = ~np.isnan(values)
        points = data.coordinates[known]
        extent = float(np.ptp(points, axis=0).max()) or 1.0
        step = step or extent / 2 / (count or SAMPLE_LAGS)
        distances = _class_distances(count, step, extent)
        sums, pairs = _sums_of_samples(points, values[known], direction, angle, step, len(distances), unlike)
    return pd.DataFrame(
        {"variogram": ratio_or_nan(sums / 2, pairs), "pairs": pairs.astype(np.int64)}, distances
    )


def sums_along(values: np.ndarray, step: np.ndarray, count: int, unlike: bool) -> np.ndarray:
    """Give (2, count): the summed squared difference, and the pairs, at each multiple of a step."""
    sums = np.zeros((2, count))
    for lag, (tails, heads) in enumerate(pairs_along(values, step, count)):
        gaps = np.abs(heads - tails)
        sums[0, lag] = np.count_nonzero(gaps > 0) if unlike else np.nansum(gaps * gaps)
        sums[1, lag] = np.count_nonzero(gaps >= 0)  # All but NaN.
    return sums


def _class_distances(count: int | None, step: float, extent: float) -> pd.Index:
    """Give the middle of each class of distance. By default they reach half across the extent."""
    if count is None:
        steps_to_half = int(min(extent / 2 / step + SLACK, 1e18))  # It may be infinite.
        count = whole_number(max(1, steps_to_half), "The number of classes")
    return pd.Index(np.arange(1, count + 1) * step, name="distance")


def _lags_within(reach: np.ndarray) -> tuple[np.ndarray, ...]:
    """Give the lags along each axis, shaped so that they broadcast to the whole box."""
    return np.ix_(*(np.arange(-longest, longest + 1) for longest in reach))


def sums_at_every_lag(values: np.ndarray, reach: np.ndarray, unlike: bool) -> tuple[np.ndarray, np.ndarray]:
    """Give the summed squared difference, and the pairs, at each lag within a [z, y, x] reach.

    Both are flat. They are found by Fourier transforms (Marcotte 1996).
    """
    shape = [fft.next_fast_len(int(length), real=True) for length in values.shape + reach]
    lags = _lags_within(reach)
    known = ~np.isnan(values)

    def at_lags(spectrum: ArrayLike) -> np.ndarray:
        return fft.irfftn(spectrum, shape)[lags].ravel()

    known_spectrum = fft.rfftn(known.astype(float), shape)
    pairs = np.rint(at_lags(np.abs(known_spectrum) ** 2))
    if unlike:
        codes = np.unique(values[known])
        alike = sum(np.abs(fft.rfftn((values == code).astype(float), shape)) ** 2 for code in codes)
        sums = pairs - np.rint(at_lags(alike))
    else:
        centred = np.where(known, values - values[known].mean(), 0)
        squares = (fft.rfftn(centred**2, shape) * known_spectrum.conj()).real
        sums = np.maximum(2 * at_lags(squares - np.abs(fft.rfftn(centred, shape)) ** 2), 0)
    return sums, pairs


def _sums_all_round(
    values: np.ndarray, geometry: Geometry, step: float, count: int, unlike: bool
) -> np.ndarray:
    """Give (2, count): a grid's sums and pairs in each class of distance, in all directions together."""
    spacing = np.array(geometry.spacing[::-1])
    reach = np.minimum((count + 0.5) * step / spacing, np.subtract(values.shape, 1)).astype(int)
    sums, pairs = sums_at_every_lag(values, reach, unlike)
    lags = _lags_within(reach)
    lengths = np.sqrt(sum((lag * cell) ** 2 for lag, cell in zip(lags, spacing, strict=True))).ravel()
    classes = np.minimum(lengths / step + 0.5 + SLACK, count + 1).astype(np.int64)
    # The first class is too near, and the last too far. Each pair appears at a lag and at its opposite.
    return np.array([np.bincount(classes, by_lag, count + 2)[1:-1] / 2 for by_lag in (sums, pairs)])


def _sums_of_samples(
    points: np.ndarray,
    values: np.ndarray,
    direction: Direction | None,
    angle: float,
    step: float,
    count: int,
    unlike: bool,
) -> np.ndarray:
    """Give (2, count): the samples' sums and pairs in each class of distance."""
    if direction is None:
        axis = np.zeros(3)
        cosine = 0.0
    else:
        vector = lag_step(direction)
        axis = vector / np.linalg.norm(vector)
        cosine = math.cos(math.radians(angle)) - SLACK
    # In order along their longest side, each sample's partners lie in one run before it.
    random = np.random.default_rng(0)
    places = points[:, np.ptp(points, axis=0).argmax()]
    order = np.lexsort([random.random(len(points)), places])
    points, values, places = points[order], values[order], places[order]
    firsts = places.searchsorted(places - (count + 1) * step).astype(float)
    partners = np.arange(len(points)) - firsts
    # Every pair has the same chance of being taken, so the means have no bias.
    stride = max(float(partners.mean()) / MOST_PARTNERS, 1.0)
    if stride > 1:
        firsts += random.uniform(0, stride, len(points))
    heads_a_chunk = max(2_000_000 // MOST_PARTNERS, len(points) // 256)
    starts = range(0, len(points), heads_a_chunk)
    sums = np.zeros((len(starts), 2, count))

    def add_chunk(chunk: int) -> None:
        start = starts[chunk]
        of_heads = firsts[start : start + heads_a_chunk]
        _add_pairs(points, values, start, of_heads, stride, axis, cosine, float(step), unlike, sums[chunk])

    run_chunks(add_chunk, range(len(starts)))
    return sums.sum(axis=0)


@kernel
def _add_pairs(
    points: np.ndarray,
    values: np.ndarray,
    start: int,
    firsts: np.ndarray,
    stride: float,
    axis: np.ndarray,
    cosine: float,
    step: float,
    unlike: bool,
    sums: np.ndarray,
) -> None:
    """Pair each sample from `start` with those from its first partner on that lie in the cone of `axis`."""
    for head in range(start, start + len(firsts)):
        first = firsts[head - start]
        for partner in range(math.ceil((head - first) / stride)):
            tail = int(first + partner * stride)
            squared = along = 0.0
            for coordinate in range(3):
                gap = points[head, coordinate] - points[tail, coordinate]
                squared += gap * gap
                along += gap * axis[coordinate]
            length = math.sqrt(squared)
            steps = length / step + 0.5 + SLACK  # Its whole part is the class, from 1.
            if 1 <= steps < sums.shape[1] + 1 and abs(along) >= cosine * length:
                difference = values[head] - values[tail]
                sums[0, int(steps) - 1] += np.float64(difference != 0) if unlike else difference**2
                sums[1, int(steps) - 1] += 1
