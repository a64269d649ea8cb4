"""The correlations of Gaussian scores that give several properties the rank correlations of their samples."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np
import pandas as pd
from scipy.special import ndtr, ndtri

from mpsengine.properties.assays import Assays, RockAssays

LEAST_OWN_VARIANCE = 0.01  # Of a factor. Two properties may be one in all but name.
TRIED = np.sin(np.linspace(-np.pi / 2, np.pi / 2, 17))  # Correlations of the scores.
# Pairs of standard values that cover their plane evenly: a Fibonacci lattice.
EVEN_PAIRS = ndtri((np.outer([1, 987], np.arange(1597)) + 0.5) / 1597 % 1)


def loadings_by_rock(properties: Sequence[Assays], rock_count: int, fewest: int) -> list[np.ndarray]:
    """Give each rock's (properties, factors) loadings. With under `fewest` pairs, it takes the usual tie."""
    count = len(properties)
    correlations = np.tile(np.eye(count), (rock_count, 1, 1))
    for first, second in combinations(range(count), 2):
        pairs = list(map(_paired_values, properties[first].by_rock, properties[second].by_rock))
        weights = np.array([len(both) * (len(both) >= fewest and both.nunique().min() > 1) for both in pairs])
        ties = np.array(
            [_tie_of(both) if weight else 0.0 for both, weight in zip(pairs, weights, strict=True)]
        )
        ties[weights == 0] = ties @ weights / max(weights.sum(), 1)
        correlations[:, first, second] = correlations[:, second, first] = ties
    return list(map(_loadings_for, correlations))


def _paired_values(first: RockAssays, second: RockAssays) -> pd.DataFrame:
    return pd.concat(
        [pd.Series(own.values, own.holes.nodes) for own in (first, second)], axis=1, join="inner"
    )


def _tie_of(pairs: pd.DataFrame) -> float:
    """Find the scores' correlation by trial. Equal values, as at a detection limit, weaken the ranks'."""
    ranks = pairs.rank().to_numpy().T
    ordered = np.sort(ranks)

    def ranks_at(number: int, scores: np.ndarray) -> np.ndarray:
        return np.asarray(ordered[number].take((ndtr(scores) * len(pairs)).astype(int), mode="clip"))

    own, other = EVEN_PAIRS
    tried = ranks_at(1, np.outer(TRIED, own) + np.outer(np.sqrt(1 - TRIED**2), other))
    with np.errstate(invalid="ignore"):  # Nearly all the values may be equal.
        reached = np.nan_to_num(np.corrcoef(ranks_at(0, own), tried)[0, 1:])
    return (
        float(np.interp(np.corrcoef(ranks)[0, 1], np.maximum.accumulate(reached), TRIED))
        if reached.any()
        else 0.0
    )


def _loadings_for(correlations: np.ndarray) -> np.ndarray:
    # Pairs that were measured at different places need not fit together.
    variances, axes = np.linalg.eigh(correlations)
    loadings = np.linalg.cholesky(axes * np.maximum(variances, LEAST_OWN_VARIANCE) @ axes.T)
    return np.asarray(loadings / np.linalg.norm(loadings, axis=1, keepdims=True))
