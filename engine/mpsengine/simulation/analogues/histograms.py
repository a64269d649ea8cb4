"""Maps the values of a continuous image to those of a histogram that was drawn for the site, and back."""

from typing import NamedTuple

import numpy as np

KNOTS = 256


class ValueMap(NamedTuple):
    """A rising function, by its knots."""

    in_image: np.ndarray
    on_site: np.ndarray

    def to_site(self, values: np.ndarray) -> np.ndarray:
        return np.interp(values, self.in_image, self.on_site)

    def to_image(self, values: np.ndarray) -> np.ndarray:
        # Where many knots have one value, it takes their middle.
        distinct, ties = np.unique(self.on_site, return_inverse=True)
        return np.interp(values, distinct, np.bincount(ties, self.in_image) / np.bincount(ties))


def value_map(image_values: np.ndarray, values: np.ndarray, weights: np.ndarray) -> ValueMap:
    """Match the quantiles of an image's values to those of some weighted values."""
    shares = np.linspace(0, 1, KNOTS)
    order = np.argsort(values)
    ends = np.cumsum(weights[order] + 1e-12)
    middles = (ends - weights[order] / 2) / ends[-1]
    on_site = np.interp(shares, middles, values[order])
    on_site[[0, -1]] = values.min(), values.max()
    in_image, ties = np.unique(np.nanquantile(image_values, shares), return_inverse=True)
    return ValueMap(in_image, np.bincount(ties, on_site) / np.bincount(ties))


def reweighted(weights: np.ndarray, classes: np.ndarray, shares: np.ndarray) -> np.ndarray:
    """Scale the weights in each class, so that the classes have these shares."""
    weights = weights + 1e-9
    return np.asarray(
        weights * (shares / np.maximum(np.bincount(classes, weights, len(shares)), 1e-300))[classes]
    )
