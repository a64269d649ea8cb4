"""Pairs of nodes at whole multiples of one step."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from mpsengine.core.errors import InputError
from mpsengine.data.space.geometry import Geometry, size_text
from mpsengine.measures.arguments import Direction, lag_step, whole_number


def grid_lags(geometry: Geometry, direction: Direction, lags: int | None) -> tuple[np.ndarray, pd.Index]:
    """The step in nodes, and the length of each multiple. By default they reach half across the grid."""
    step = lag_step(direction)
    if (step % 1).any():
        raise InputError(f"direction is {direction!r}. On a grid, give the step in whole nodes.")
    most = int(min((count - 1) // abs(own) for count, own in zip(geometry.size, step, strict=True) if own))
    if not most:
        raise InputError(
            f"{size_text(geometry.size)} nodes have no pair along {direction!r}. Choose another direction."
        )
    count = (most + 1) // 2 if lags is None else whole_number(lags, "lags")
    lengths = np.arange(1, count + 1) * np.linalg.norm(step * geometry.spacing)
    return step.astype(np.int64), pd.Index(lengths, name="distance")


def pairs_along(values: np.ndarray, step: np.ndarray, count: int) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """For each multiple of an (x, y, z) step, the tails and the heads of all its pairs."""

    def ends(lags: np.ndarray) -> np.ndarray:
        return values[tuple(slice(lag, None) if lag >= 0 else slice(lag) for lag in lags[::-1])]

    return ((ends(-multiple * step), ends(multiple * step)) for multiple in range(1, count + 1))


def ratio(top: np.ndarray, bottom: np.ndarray) -> np.ndarray:
    """NaN where there was nothing to count."""
    return top / np.where(bottom > 0, bottom, np.nan)
