"""Distances on levels that are no plain sum of their terms.

Each variable may have a threshold of its own, and then only what lies beyond that counts. The first variable
may be compared about its mean, so that a pattern fits at any height (Mariethoz, Renard and Straubhaar 2010).
The terms of one variable must follow each other.
"""

import numpy as np

from mpsengine.runtime.kernels import Compiled, inlined
from mpsengine.search.distance import GROUP
from mpsengine.search.search_image import SearchImage
from mpsengine.search.transformed_events import Event
from mpsengine.search.vectors.sums import add_difference, at_most, larger, new_sums, shifted


@inlined
def _means(image: SearchImage, event: Event, end: int, place: int) -> tuple[Compiled, np.float32]:
    """The weighted mean of the first `end` terms at each of 64 places, and that of the event."""
    terms, means, own, total = event.terms, new_sums(np.uint64(0)), np.float32(0), np.float32(0)
    for term in range(end):
        total += terms.weights[term]
    for term in range(end):
        weight = terms.weights[term] / max(total, np.float32(1e-20))
        means = add_difference(means, image.data, terms.offsets[term] + place, np.float32(0), weight)
        own += weight * terms.levels[term]
    return means, own


@inlined
def sums_by_variable(
    image: SearchImage, event: Event, count: int, place: int, barred: np.uint64, limit: np.float32
) -> Compiled:
    """The distances at 64 places. It gives up with some larger numbers once all are past `limit`."""
    terms, variables, sums, first = event.terms, event.ordered.variables, new_sums(barred), 0
    while first < count:
        variable, end = variables[first], first
        while end < count and variables[end] == variable:
            end += 1
        means, own, before = new_sums(np.uint64(0)), np.float32(0), sums
        if event.relative and variable == 0:
            means, own = _means(image, event, end, place)
        if variable < len(event.thresholds):
            sums = shifted(sums, np.float32(-event.thresholds[variable] * event.shares[variable]))
        for term in range(first, end):
            wanted = shifted(means, terms.levels[term] - own)
            sums = add_difference(sums, image.data, terms.offsets[term] + place, wanted, terms.weights[term])
            if term % GROUP == GROUP - 1 and not at_most(sums, limit):
                return sums
        sums, first = larger(sums, before), end
    return sums
