"""Pairs of nodes at whole multiples of one step."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from mpsengine.core.errors import InputError
from mpsengine.data.space.geometry import Geometry, size_text
from mpsengine.measures.arguments import Direction, lag_step, whole_number


def grid_lags(geometry: Geometry, direction: Direction, lags: int | None) -> tuple[np.ndarray, pd.Index]:
    """Give the step in nodes, and the length of each multiple. By default they reach half across the grid."""
    step = lag_step(direction)
    if (step % 1).any():
        raise InputError(f"direction is {direction!r}. On a grid, give the step in whole nodes.")
    most_steps = int(min((geometry.size[axis] - 1) // abs(step[axis]) for axis in range(3) if step[axis]))
    if not most_steps:
        raise InputError(
            f"{size_text(geometry.size)} nodes have no pair along {direction!r}. Choose another direction."
        )
    count = (most_steps + 1) // 2 if lags is None else whole_number(lags, "lags")
    lengths = np.arange(1, count + 1) * np.linalg.norm(step * geometry.spacing)
    return step.astype(np.int64), pd.Index(lengths, name="distance")


def pairs_along(values: np.ndarray, step: np.ndarray, count: int) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Give the tails and the heads of all the pairs, for each of `count` multiples of an (x, y, z) step."""

    def heads_at(lag: np.ndarray) -> np.ndarray:
        return values[tuple(slice(shift, None) if shift >= 0 else slice(shift) for shift in lag[::-1])]

    for multiple in range(1, count + 1):
        yield heads_at(-multiple * step), heads_at(multiple * step)


def ratio_or_nan(top: np.ndarray, bottom: np.ndarray) -> np.ndarray:
    """Divide, giving NaN where there was nothing to count."""
    return top / np.where(bottom > 0, bottom, np.nan)
