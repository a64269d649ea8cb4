"""FILTERSIM's filters and their scores (Robles-Stefoni and Dimitrakopoulos 2016, equation 4)."""

from typing import NamedTuple

import numpy as np

from mpsengine.data.grid import Grid
from mpsengine.runtime.memory import check_memory

FILTERS = ("average", "gradient", "curvature")
MOST_PATTERNS = 500_000  # Of a larger image's, this many are drawn at random.


class ScoredPatterns(NamedTuple):
    """An image's patterns, by their filter scores. A *channel* is a category, or the continuous value."""

    centres: np.ndarray  # the image node in the middle of each pattern
    scores: np.ndarray  # (patterns, channels × axes × filters)
    available: int  # the patterns that the image has, of which these may be only some


def whole_weights(reach: int) -> np.ndarray:
    """Give the filters' weights along one axis, as (filters, nodes), times `reach`.

    That makes them whole numbers, whose sums are exact, so like patterns score alike.
    """
    lags = np.arange(-reach, reach + 1)
    return np.array([reach - np.abs(lags), lags, 2 * np.abs(lags) - reach])


def score_patterns(image: Grid, reach: np.ndarray, spacing: np.ndarray) -> ScoredPatterns:
    """Score each placement of the template that is wholly informed."""
    axes = np.flatnonzero(reach)
    check_memory(40 * image.values.size, "The filter scores", "Use a smaller image.")

    def summed_along(array: np.ndarray, summed_axes: np.ndarray) -> np.ndarray:
        for axis in summed_axes:
            array = _sliding_sums(array, np.ones(2 * reach[axis] + 1), axis, spacing[axis])
        return array

    hole_counts = summed_along(np.isnan(image.values).astype(np.float32), axes)
    placements = np.flatnonzero(hole_counts == 0)
    available = len(placements)
    if available > MOST_PATTERNS:
        placements = np.sort(np.random.default_rng(0).choice(placements, MOST_PATTERNS, replace=False))
    first_corners = np.unravel_index(placements, hole_counts.shape)
    centre_cells = np.add(first_corners, (reach * spacing)[::-1, None])

    codes = image.categories if image.categorical else [None]
    check_memory(40 * len(placements) * len(codes) * len(axes), "The filter scores", "Merge some categories.")
    scores = np.empty((len(codes), len(axes), len(FILTERS), len(placements)), np.float32)
    for code, channel_scores in zip(codes, scores, strict=True):
        channel = image.values - np.nanmean(image.values) if code is None else image.values == code
        for axis, axis_scores in zip(axes, channel_scores, strict=True):
            # A filter varies along one axis only, so the others are summed once for all three.
            sheets = summed_along(channel.astype(np.float32), axes[axes != axis])
            for weights, filter_scores in zip(whole_weights(reach[axis]), axis_scores, strict=True):
                sums = _sliding_sums(sheets, weights, axis, spacing[axis])
                filter_scores[:] = sums.ravel()[placements] / reach[axis]
    by_filter = scores.reshape(len(codes) * len(axes) * len(FILTERS), -1)
    return ScoredPatterns(
        centres=np.ravel_multi_index(centre_cells, image.values.shape),
        scores=np.ascontiguousarray(by_filter.T),
        available=available,
    )


def _sliding_sums(array: np.ndarray, weights: np.ndarray, axis: int | np.integer, gap: int) -> np.ndarray:
    """Sum a [z, y, x] array under weights that lie `gap` nodes apart along an axis, wherever they all fit."""
    along = np.moveaxis(array, 2 - axis, 0)
    length = len(along) - (len(weights) - 1) * gap
    total = np.zeros_like(along[:length])
    for number, weight in enumerate(weights.tolist()):
        shifted = along[number * gap : number * gap + length]
        total += shifted if weight == 1 else weight * shifted  # Most weights are 1, which needs no product.
    return np.moveaxis(total, 0, 2 - axis)
