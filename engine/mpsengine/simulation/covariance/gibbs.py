"""Gaussian values at samples that tell only an interval for each, by Gibbs sampling."""

import math

import numpy as np
from scipy.special import ndtr, ndtri

from mpsengine.runtime.kernels import kernel
from mpsengine.runtime.threads import Headway, Task, stretches
from mpsengine.search.random_draws import random_share
from mpsengine.simulation.covariance.fields import GaussianField

# The sweeps are as many as this many updates allow, within limits.
UPDATES, FEWEST_SWEEPS, MOST_SWEEPS = 2_000_000, 30, 400


def values_within(
    field: GaussianField, low: np.ndarray, high: np.ndarray, random: np.random.Generator
) -> Task[np.ndarray]:
    """One value for each of the field's nodes. Bounds may be infinite."""
    if not len(low):
        return np.empty(0)
    whitener = field.whitener
    values = np.clip(ndtri(np.clip((ndtr(low) + ndtr(high)) / 2, 1e-9, 1 - 1e-9)), low, high)
    errors, state = whitener @ values, random.integers(2**63, size=1, dtype=np.uint64)
    columns = whitener.indptr.astype(np.int64), whitener.indices.astype(np.int64), whitener.data
    updates = len(values) * min(max(UPDATES // len(values), FEWEST_SWEEPS), MOST_SWEEPS)
    for part in stretches(updates):
        _update(columns, low, high, values, errors, part.start, part.stop, state)
        yield Headway(part.stop / updates)
    return values


@kernel
def _update(
    columns: tuple[np.ndarray, np.ndarray, np.ndarray],
    low: np.ndarray,
    high: np.ndarray,
    values: np.ndarray,
    errors: np.ndarray,  # the whitener times the values
    first: int,
    end: int,
    state: np.ndarray,
) -> None:
    starts, rows, entries = columns
    for turn in range(first, end):
        at = turn % len(values)
        pull = precision = 0.0
        for entry in range(starts[at], starts[at + 1]):
            pull += entries[entry] * errors[rows[entry]]
            precision += entries[entry] ** 2
        mean = values[at] - pull / precision
        # A slice step (Damien and Walker 2001) keeps a truncated normal without needing its quantiles.
        width = math.sqrt((pull / precision) ** 2 - 2 * math.log(1 - random_share(state, 0)) / precision)
        least, most = max(low[at], mean - width), min(high[at], mean + width)
        change = least + (most - least) * random_share(state, 0) - values[at]
        values[at] += change
        for entry in range(starts[at], starts[at + 1]):
            errors[rows[entry]] += entries[entry] * change
