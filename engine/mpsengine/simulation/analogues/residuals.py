"""An image and its samples as classes and as residuals, whether they are categories or continuous."""

import math
from weakref import WeakKeyDictionary

import numpy as np

from mpsengine.data.grid import Grid
from mpsengine.fitting.correlations import Correlations, image_correlations
from mpsengine.fitting.shapes import Observations
from mpsengine.simulation.covariance.normal_scores import NormalScores

HISTOGRAM_CLASSES = 5
MOST_INDICATORS = 6  # The commonest rocks. Rarer ones say little of the shapes, and each costs time.
TREND_CLASSES = 8
MOST_COUNTED = 200_000  # Of an image's nodes, for its histogram.


def counted_values(image: Grid) -> np.ndarray:
    """Give an even part of an image's values, with NaN in its holes."""
    step = image.geometry.nodes // MOST_COUNTED + 1
    while math.gcd(step, image.geometry.size[0]) > 1:  # It would keep to some columns.
        step += 1
    return image.values.ravel()[::step]


def quantile_edges(values: np.ndarray, count: int) -> np.ndarray:
    """Give the values that part some others into equally common classes, as far as ties allow."""
    edges = np.unique(np.nanquantile(values, np.arange(1, count) / count, method="higher"))
    return np.asarray(edges[edges > np.nanmin(values)])


class Residuals:
    """Turns values into what correlations are measured on: indicators or normal scores, less their means.

    It learns those from some values. With a trend, it learns a mean for each of the trend's classes.
    """

    def __init__(self, values: np.ndarray, categorical: bool, trend: np.ndarray | None = None) -> None:
        is_known = ~np.isnan(values)
        values = values[is_known]
        self._scores = None if categorical else NormalScores(values)
        self._codes = np.zeros(0)
        if categorical:
            codes, counts = np.unique(values, return_counts=True)
            commonest = codes[np.argsort(-counts, kind="stable")][:MOST_INDICATORS]
            self._codes = commonest[:1] if len(codes) == 2 else commonest  # The other says the same.
        indicators = self._indicators(values)
        self._means = indicators.mean(axis=0, keepdims=True)
        self._trend_edges = np.zeros(0)
        if trend is not None and not np.isnan(trend[is_known]).all():
            classes = min(TREND_CLASSES, len(values) // 30 + 1)
            self._trend_edges = quantile_edges(trend[is_known], classes)
            class_of_value = self._trend_edges.searchsorted(trend[is_known], "right")
            members = class_of_value == np.arange(len(self._trend_edges) + 1)[:, None]
            self._means = members @ indicators / np.maximum(members.sum(axis=1, keepdims=True), 1)

    def of(self, values: np.ndarray, trend: np.ndarray | None = None) -> np.ndarray:
        """Give [..., indicator], with NaN where there is no value."""
        means = (
            self._means[0] if trend is None else self._means[self._trend_edges.searchsorted(trend, "right")]
        )
        return np.where(np.isnan(values)[..., None], np.nan, self._indicators(values) - means)

    def _indicators(self, values: np.ndarray) -> np.ndarray:
        if self._scores is not None:
            return self._scores.scores(values)[..., None].astype(np.float32)
        return (values[..., None] == self._codes).astype(np.float32)


def observations_of(
    cells: np.ndarray, values: np.ndarray, categorical: bool, trend: np.ndarray | None, cell_aspect: float
) -> Observations:
    residuals = Residuals(values, categorical, trend).of(values, trend)
    covariances = residuals.T @ residuals / len(residuals) + 1e-9 * np.eye(residuals.shape[1])
    variance = np.trace(covariances)
    return Observations(
        cells, residuals / np.sqrt(variance), float(variance**2 / (covariances**2).sum()), cell_aspect
    )


_correlations: WeakKeyDictionary[Grid, Correlations] = WeakKeyDictionary()


def correlations_of(image: Grid, trend: Grid | None) -> Correlations:
    """Measure an image's correlations. Those of one with no trend are kept while it lasts."""
    if trend is None and image in _correlations:
        return _correlations[image]
    residuals = Residuals(
        counted_values(image), image.categorical, None if trend is None else counted_values(trend)
    )
    correlations = image_correlations(
        lambda part: residuals.of(image.values[part], None if trend is None else trend.values[part]),
        image.geometry.shape,
    )
    if trend is None:
        _correlations[image] = correlations
    return correlations
