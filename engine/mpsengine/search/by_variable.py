"""Distances on levels that are no plain sum of their terms.

Each variable may have a threshold of its own, and then only what lies beyond that counts. The first variable
may be compared about its mean, so that a pattern fits at any height (Mariethoz, Renard and Straubhaar 2010).
The terms of one variable must follow each other.
"""

import numpy as np

from mpsengine.runtime.kernels import inlined
from mpsengine.search.distance import GROUP
from mpsengine.search.search_image import SearchImage
from mpsengine.search.transformed_events import Event
from mpsengine.search.vectors.sums import Sums, add_difference, at_most, larger, new_sums, shifted


@inlined
def _weighted_means(image: SearchImage, event: Event, end: int, place: int) -> tuple[Sums, np.float32]:
    """Give the weighted mean of the first `end` terms at each of 64 places, and that of the event."""
    terms = event.terms
    image_means = new_sums(np.uint64(0))
    event_mean = np.float32(0)
    total_weight = np.float32(0)
    for term in range(end):
        total_weight += terms.weights[term]
    for term in range(end):
        weight = terms.weights[term] / max(total_weight, np.float32(1e-20))
        start = terms.offsets[term] + place
        image_means = add_difference(image_means, image.data, start, np.float32(0), weight)
        event_mean += weight * terms.levels[term]
    return image_means, event_mean


@inlined
def sums_by_variable(
    image: SearchImage, event: Event, count: int, place: int, barred: np.uint64, limit: np.float32
) -> Sums:
    """Give the distances at 64 places. It gives up with some larger numbers once all are past `limit`."""
    terms = event.terms
    variables = event.ordered.variables
    sums = new_sums(barred)
    first = 0
    while first < count:
        variable = variables[first]
        end = first
        while end < count and variables[end] == variable:
            end += 1
        image_means = new_sums(np.uint64(0))
        event_mean = np.float32(0)
        earlier_sums = sums
        if event.relative and variable == 0:
            image_means, event_mean = _weighted_means(image, event, end, place)
        if variable < len(event.thresholds):
            sums = shifted(sums, np.float32(-event.thresholds[variable] * event.shares[variable]))
        for term in range(first, end):
            wanted = shifted(image_means, terms.levels[term] - event_mean)
            sums = add_difference(sums, image.data, terms.offsets[term] + place, wanted, terms.weights[term])
            if term % GROUP == GROUP - 1 and not at_most(sums, limit):
                return sums
        sums = larger(sums, earlier_sums)  # A variable within its threshold adds nothing, and takes nothing.
        first = end
    return sums
