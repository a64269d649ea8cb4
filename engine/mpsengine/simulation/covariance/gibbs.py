"""Gaussian values at samples that tell only an interval for each, by Gibbs sampling."""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

from mpsengine.runtime.kernels import kernel
from mpsengine.runtime.threads import Headway, Task, stretches
from mpsengine.search.random_draws import random_share
from mpsengine.simulation.covariance.fields import GaussianField

# The sweeps are as many as this many updates allow, within limits. More forget the start, and cost time.
UPDATES = 2_000_000
FEWEST_SWEEPS = 30
MOST_SWEEPS = 400


class SparseColumns(NamedTuple):
    """A sparse matrix by columns, as a kernel can read it."""

    starts: np.ndarray  # (columns + 1,): where each column begins in the other two
    rows: np.ndarray
    entries: np.ndarray


def values_within(
    field: GaussianField,
    low: np.ndarray,
    high: np.ndarray,
    random: np.random.Generator,
    most_sweeps: int = MOST_SWEEPS,
) -> Task[np.ndarray]:
    """Draw a value for each of the field's nodes, between bounds that may be infinite."""
    if not len(low):
        return np.empty(0)
    # Each value starts at the median of its interval.
    middle_shares = np.clip((ndtr(low) + ndtr(high)) / 2, 1e-9, 1 - 1e-9)
    values = np.clip(ndtri(middle_shares), low, high)
    whitener = field.whitener
    errors = whitener @ values
    columns = SparseColumns(
        whitener.indptr.astype(np.int64), whitener.indices.astype(np.int64), whitener.data
    )
    state = random.integers(2**63, size=1, dtype=np.uint64)
    sweeps = min(max(UPDATES // len(values), FEWEST_SWEEPS), most_sweeps)
    updates = sweeps * len(values)
    for part in stretches(updates):
        _update_values(columns, low, high, values, errors, part.start, part.stop, state)
        yield Headway(part.stop / updates)
    return values


@kernel
def _update_values(
    whitener: SparseColumns,
    low: np.ndarray,
    high: np.ndarray,
    values: np.ndarray,
    errors: np.ndarray,
    first: int,
    end: int,
    state: np.ndarray,
) -> None:
    """Make the updates from `first` to before `end`. Each draws one value anew, given all the others.

    `errors` is the whitener times the values, and is kept so.
    """
    starts = whitener.starts
    rows = whitener.rows
    entries = whitener.entries
    for update in range(first, end):
        datum = update % len(values)
        pull = 0.0
        precision = 0.0
        for entry in range(starts[datum], starts[datum + 1]):
            pull += entries[entry] * errors[rows[entry]]
            precision += entries[entry] ** 2
        mean = values[datum] - pull / precision
        # A slice step (Damien and Walker 2001) keeps a truncated normal without needing its quantiles.
        width = math.sqrt((pull / precision) ** 2 - 2 * math.log(1 - random_share(state, 0)) / precision)
        least = max(low[datum], mean - width)
        most = min(high[datum], mean + width)
        change = least + (most - least) * random_share(state, 0) - values[datum]
        values[datum] += change
        for entry in range(starts[datum], starts[datum + 1]):
            errors[rows[entry]] += entries[entry] * change
