"""Converts between values, or categories, and standard Gaussian scores."""

from collections.abc import Callable

import numpy as np
from scipy.special import ndtr, ndtri

# Of the table of quantiles. More follow a histogram more closely, and are slower to search.
MOST_KNOTS = 2000
FAR = 8.0  # Standard deviations, in place of infinity.


class NormalScores:
    """Maps a distribution to the standard Gaussian and back. Neither way goes beyond its ends."""

    def __init__(self, values: np.ndarray, weights: np.ndarray | None = None) -> None:
        """Values that have `weights` must have no NaN."""
        ordered = np.sort(values[~np.isnan(values)])
        ranks = np.unique(np.linspace(0, len(ordered) - 1, MOST_KNOTS).round().astype(int))
        self._quantiles = ordered[ranks]
        if weights is None:
            self._shares = (ranks + 0.5) / len(ordered)
        else:
            shares = weights[np.argsort(values)] / weights.sum()
            self._shares = (shares.cumsum() - shares / 2)[ranks]
        # Ties share their mean rank.
        self._distinct_quantiles, ties = np.unique(self._quantiles, return_inverse=True)
        self._distinct_shares = np.bincount(ties, self._shares) / np.bincount(ties)

    def scores(self, values: np.ndarray) -> np.ndarray:
        return ndtri(np.interp(values, self._distinct_quantiles, self._distinct_shares))

    def values(self, scores: np.ndarray) -> np.ndarray:
        return np.interp(ndtr(scores), self._shares, self._quantiles)


def thresholds(shares: np.ndarray) -> np.ndarray:
    """Give the (..., n + 1) edges that cut a standard Gaussian into (..., n) shares, of any sum."""
    ends = np.cumsum(shares + 1e-9, axis=-1)
    below = np.concatenate([np.zeros_like(ends[..., :1]), ends / ends[..., -1:]], axis=-1)
    return np.clip(ndtri(below), -FAR, FAR)


def hidden_variogram(shares: np.ndarray) -> Callable[[np.ndarray], np.ndarray]:
    """Give a function from the variogram of ordered categories to that of the field they were cut from.

    The chance that two nodes agree grows with their correlation r at a rate set by the bivariate density at
    the corners of each category's square (Plackett 1954). Integrating over arcsin r removes its pole at 1.
    """
    edges = thresholds(shares)
    angles = np.linspace(-0.3, np.pi / 2, 401)  # The arcsine of r.
    middles = ((angles[1:] + angles[:-1]) / 2)[:, None]

    def density(first: np.ndarray, second: np.ndarray) -> np.ndarray:
        return np.exp(
            (2 * first * second * np.sin(middles) - first**2 - second**2) / (2 * np.cos(middles) ** 2)
        )

    low, high = edges[:-1], edges[1:]
    rates = (density(low, low) + density(high, high) - 2 * density(low, high)).sum(axis=1) / (2 * np.pi)
    # Both run down from r = 1, where two nodes always agree.
    chances_of_differing = np.append(0, np.cumsum(rates[::-1])) * (angles[1] - angles[0])
    field_variogram = 1 - np.sin(angles[::-1])
    return lambda variogram: np.interp(2 * variogram, chances_of_differing, field_variogram)
