"""Chooses how closely a simulation should follow an auxiliary variable."""

import numpy as np

from mpsengine.simulation.steering.proportions import class_edges, in_classes
from mpsengine.site.domain.domain import Variable
from mpsengine.site.domain.image_levels import image_levels, levels_of

THRESHOLDS = (0.05, 0.1, 0.15, 0.2, 0.3, 0.5, 1.0)
CLEAR_GAIN = 3.0  # In the logarithm of the samples' likelihood. A looser threshold must gain more than this.
STRAYS = 0.01  # The share of samples that may be anywhere, so that no single one decides.


def trend_threshold(first: Variable, trend: Variable) -> float:
    """The tightest that the variable's own roughness and the samples allow.

    A rough variable needs a loose one, since no place would match both it and the patterns. So does a trend
    that puts some rock elsewhere than the samples do.
    """
    if trend.image.categorical:
        return 0.0
    least = round(min(max(THRESHOLDS[0], 2 * image_levels([trend.image]).tolerance), 1), 2)
    candidates = [least, *(each for each in THRESHOLDS if each > least)]
    shared, of_first, of_trend = np.intersect1d(first.migration.nodes, trend.migration.nodes, True, True)
    usable = first.usable[of_first]
    if not len(shared) or not usable.any():
        return least
    image = first.image
    edges = image.categories[1:] if image.categorical else class_edges(image, None)
    classes, levels = in_classes(image.values, edges).ravel(), image_levels([trend.image]).levels.ravel()
    sampled = in_classes(first.migration.values[of_first[usable]], edges)
    at_samples = levels_of(trend.image, trend.migration.values[of_trend[usable]])

    def near(values: np.ndarray, centres: np.ndarray) -> np.ndarray:
        """(thresholds, centres): how many of the values are within each of each."""
        ordered, reach = np.sort(values), np.array(candidates)[:, None] + 1e-6
        return np.asarray(ordered.searchsorted(centres + reach) - ordered.searchsorted(centres - reach))

    likelihoods = np.zeros(len(candidates))
    for number in np.unique(sampled):
        centres = at_samples[sampled == number]
        shares = near(levels[classes == number], centres) / np.maximum(near(levels, centres), 1)
        likelihoods += np.log(shares + STRAYS).sum(axis=1)
    return candidates[int(np.argmax(likelihoods >= likelihoods.max() - CLEAR_GAIN))]
