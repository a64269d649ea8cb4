"""Between values, or categories, and standard Gaussian scores."""

from collections.abc import Callable

import numpy as np
from scipy.special import ndtr, ndtri

MOST_KNOTS = 2000
FAR = 8.0  # Standard deviations, in place of infinity.


class NormalScores:
    """Maps a distribution to the standard Gaussian and back. Neither way goes beyond its ends."""

    def __init__(self, values: np.ndarray) -> None:
        ordered = np.sort(values[~np.isnan(values)])
        ranks = np.unique(np.linspace(0, len(ordered) - 1, MOST_KNOTS).round().astype(int))
        self._values, self._shares = ordered[ranks], (ranks + 0.5) / len(ordered)
        self._distinct, where = np.unique(self._values, return_inverse=True)
        self._middles = np.bincount(where, self._shares) / np.bincount(where)  # Ties share their mean rank.

    def scores(self, values: np.ndarray) -> np.ndarray:
        return ndtri(np.interp(values, self._distinct, self._middles))

    def values(self, scores: np.ndarray) -> np.ndarray:
        return np.interp(ndtr(scores), self._shares, self._values)


def thresholds(shares: np.ndarray) -> np.ndarray:
    """(..., n + 1) edges that cut a standard Gaussian into (..., n) shares, which need not sum to 1."""
    ends = np.cumsum(shares + 1e-9, axis=-1)
    below = np.concatenate([np.zeros_like(ends[..., :1]), ends / ends[..., -1:]], axis=-1)
    return np.clip(ndtri(below), -FAR, FAR)


def hidden_variogram(shares: np.ndarray) -> Callable[[np.ndarray], np.ndarray]:
    """Turns the variogram of ordered categories into that of the Gaussian field they were cut from.

    The chance that two nodes agree grows with their correlation r at a rate set by the bivariate density at
    the corners of each category's square (Plackett 1954). Integrating over arcsin r removes its pole at 1.
    """
    edges, angles = thresholds(shares), np.linspace(-0.3, np.pi / 2, 401)
    middles = ((angles[1:] + angles[:-1]) / 2)[:, None]

    def density(first: np.ndarray, second: np.ndarray) -> np.ndarray:
        return np.exp(
            (2 * first * second * np.sin(middles) - first**2 - second**2) / (2 * np.cos(middles) ** 2)
        )

    low, high = edges[:-1], edges[1:]
    rates = (density(low, low) + density(high, high) - 2 * density(low, high)).sum(axis=1) / (2 * np.pi)
    unlike = np.append(0, np.cumsum(rates[::-1])) * (angles[1] - angles[0])
    return lambda variogram: np.interp(2 * variogram, unlike, 1 - np.sin(angles[::-1]))
