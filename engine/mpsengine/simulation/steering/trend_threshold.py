"""Chooses how closely a simulation should follow an auxiliary variable."""

import numpy as np

from mpsengine.simulation.steering.classes import class_edges, in_classes
from mpsengine.site.domain.domain import Variable
from mpsengine.site.domain.image_levels import image_levels, levels_of

THRESHOLDS = (0.05, 0.1, 0.15, 0.2, 0.3, 0.5, 1.0)
CLEAR_GAIN = 3.0  # In the logarithm of the samples' likelihood. A looser threshold must gain more than this.
STRAYS = 0.01  # The share of samples that may be anywhere, so that no single one decides.


def trend_threshold(first: Variable, trend: Variable) -> float:
    """The tightest threshold for a trend that its own roughness and the first variable's samples allow.

    A rough variable needs a loose one, since no place would match both it and the patterns. So does a trend
    that puts some rock elsewhere than the samples do.
    """
    if trend.image.categorical:
        return 0.0
    trend_levels = image_levels([trend.image])
    tightest = round(min(max(THRESHOLDS[0], 2 * trend_levels.tolerance), 1), 2)
    candidates = [tightest, *(threshold for threshold in THRESHOLDS if threshold > tightest)]

    # The samples at which the trend is known too.
    _, in_first, in_trend = np.intersect1d(
        first.migration.nodes, trend.migration.nodes, assume_unique=True, return_indices=True
    )
    usable = first.usable[in_first]
    if not usable.any():
        return tightest
    image = first.image
    edges = image.categories[1:] if image.categorical else class_edges(image, None)
    sample_classes = in_classes(first.migration.values[in_first[usable]], edges)
    sample_levels = levels_of(trend.image, trend.migration.values[in_trend[usable]])

    # A sample's likelihood is the share of its class among the places that the threshold leaves open to it.
    image_classes = in_classes(image.values, edges).ravel()
    levels = trend_levels.levels.ravel()
    log_likelihoods = np.zeros(len(candidates))
    for number in np.unique(sample_classes):
        centres = sample_levels[sample_classes == number]
        open_in_class = _count_within(levels[image_classes == number], centres, candidates)
        open_in_all = _count_within(levels, centres, candidates)
        log_likelihoods += np.log(open_in_class / np.maximum(open_in_all, 1) + STRAYS).sum(axis=1)
    is_good_enough = log_likelihoods >= log_likelihoods.max() - CLEAR_GAIN
    return candidates[int(np.argmax(is_good_enough))]


def _count_within(levels: np.ndarray, centres: np.ndarray, thresholds: list[float]) -> np.ndarray:
    """(thresholds, centres): how many of the levels lie within that threshold of that centre."""
    ordered = np.sort(levels)
    reach = np.array(thresholds)[:, None] + 1e-6
    return np.asarray(ordered.searchsorted(centres + reach) - ordered.searchsorted(centres - reach))
