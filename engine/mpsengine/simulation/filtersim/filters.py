"""FILTERSIM's filters and their scores (Robles-Stefoni and Dimitrakopoulos 2016, equation 4)."""

from typing import NamedTuple

import numpy as np

from mpsengine.core.errors import InputError
from mpsengine.data.grid import Grid
from mpsengine.runtime.memory import check_memory

FILTERS = ("average", "gradient", "curvature")
MOST_PATTERNS = 500_000  # Of a larger image's, this many are drawn at random.


class Scored(NamedTuple):
    centres: np.ndarray  # the image node in the middle of each pattern
    scores: np.ndarray  # (patterns, channels × axes × filters)
    available: int  # the patterns that the image has


def whole_weights(reach: int) -> np.ndarray:
    """(filters, nodes), times `reach`. Sums of whole numbers are exact, so like patterns score alike."""
    offsets = np.arange(-reach, reach + 1)
    return np.array([reach - np.abs(offsets), offsets, 2 * np.abs(offsets) - reach])


def score_patterns(image: Grid, reach: np.ndarray, spacing: np.ndarray) -> Scored:
    """For each placement of the template that is wholly informed. A *channel* is a category, or the value."""
    axes = np.flatnonzero(reach)
    check_memory(40 * image.values.size, "The filter scores", "Use a smaller image.")

    def slid(array: np.ndarray, weights: np.ndarray, axis: int | np.integer) -> np.ndarray:
        along, gap = np.moveaxis(array, 2 - axis, 0), spacing[axis]
        length = len(along) - (len(weights) - 1) * gap
        total = np.zeros_like(along[:length])
        for at, weight in enumerate(weights.tolist()):
            part = along[at * gap : at * gap + length]
            total += part if weight == 1 else weight * part
        return np.moveaxis(total, 0, 2 - axis)

    def summed(array: np.ndarray, along: np.ndarray) -> np.ndarray:
        for axis in along:
            array = slid(array, np.ones(2 * reach[axis] + 1), axis)
        return array

    holes = summed(np.isnan(image.values).astype(np.float32), axes)
    places = np.flatnonzero(holes == 0)
    if (available := len(places)) > MOST_PATTERNS:
        places = np.sort(np.random.default_rng(0).choice(places, MOST_PATTERNS, replace=False))
    cells = np.add(np.unravel_index(places, holes.shape), (reach * spacing)[::-1, None])
    codes = image.categories if image.categorical else [None]
    check_memory(40 * len(places) * len(codes) * len(axes), "The filter scores", "Merge some categories.")
    scores = np.empty((len(codes), len(axes), len(FILTERS), len(places)), np.float32)
    for code, of_channel in zip(codes, scores, strict=True):
        channel = image.values - np.nanmean(image.values) if code is None else image.values == code
        for axis, of_axis in zip(axes, of_channel, strict=True):
            sheets = summed(channel.astype(np.float32), axes[axes != axis])
            for weights, row in zip(whole_weights(reach[axis]), of_axis, strict=True):
                row[:] = slid(sheets, weights, axis).ravel()[places] / reach[axis]
    flat = scores.reshape(len(codes) * len(axes) * len(FILTERS), -1)
    return Scored(np.ravel_multi_index(cells, image.values.shape), np.ascontiguousarray(flat.T), available)


def box_reach(name: str, sides: tuple[int, ...], spread: np.ndarray) -> np.ndarray:
    """From the middle to each face, in nodes. An axis that does not spread has none."""
    if (np.array(sides)[spread] % 2 == 0).any():
        raise InputError(f"{name} is {sides}. Give odd sides, so that it has a middle node.")
    return np.where(spread, np.array(sides) // 2, 0)


def box_lags(reach: np.ndarray) -> np.ndarray:
    """(nodes, 3) as x, y, z, in file order."""
    return np.indices(2 * reach[::-1] + 1).reshape(3, -1)[::-1].T - reach
