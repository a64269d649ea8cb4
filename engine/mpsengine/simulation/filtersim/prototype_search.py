"""The search for the prototypes nearest to an event, and for a pattern among theirs.

See Robles-Stefoni and Dimitrakopoulos (2016), equations 5 to 7. Kernels pass the `count` of an event's terms
beside it.
"""

import math
from typing import NamedTuple

import numpy as np

from mpsengine.runtime.kernels import inlined, kernel, prefetch
from mpsengine.search.random_draws import random_below, random_share
from mpsengine.search.vectors.lanes import count_set
from mpsengine.search.vectors.sums import add_difference, at_most, new_sums, store_sums
from mpsengine.simulation.filtersim.partitions import LANES
from mpsengine.simulation.filtersim.pattern_bits import (
    EventBits,
    count_mismatches,
    mark_event,
    new_event_bits,
)
from mpsengine.simulation.filtersim.prototype_index import PrototypeIndex

ROUNDING = 1e-5  # How far a block's bound may be over a true distance, in float32.
FARTHEST = 2.0  # Distances run from 0 to 1.
TERMS_BETWEEN_CHECKS = 8  # Of whether a sum is already too far. Each check costs time, and may save more.
TERMS_AHEAD = 24  # How long before its turn a prototype's row is fetched from memory.


class TemplateEvent(NamedTuple):
    """Room for the terms of one data event, both as the prototypes hold them and as the image does."""

    rows: np.ndarray  # in a prototype
    values: np.ndarray  # 1 for a category, whose distance is 1 less its share in the prototype
    offsets: np.ndarray  # in the image
    levels: np.ndarray
    weights: np.ndarray


class Shortlist(NamedTuple):
    """The nearest groups so far, in order, and room to find more."""

    groups: np.ndarray  # -1 where there is none yet
    distances: np.ndarray
    luck: np.ndarray  # breaks ties
    lanes: np.ndarray  # room for the distances of one block
    bounds: np.ndarray  # room for the least distance that each block of classes could have
    event_bits: EventBits


def new_template_event(most_terms: int) -> TemplateEvent:
    return TemplateEvent(
        rows=np.empty(most_terms, np.int64),
        values=np.empty(most_terms, np.float32),
        offsets=np.empty(most_terms, np.int64),
        levels=np.empty(most_terms, np.float32),
        weights=np.empty(most_terms, np.float32),
    )


def new_shortlist(length: int, index: PrototypeIndex) -> Shortlist:
    return Shortlist(
        groups=np.full(length, -1),
        distances=np.full(length, FARTHEST, np.float32),
        luck=np.zeros(length),
        lanes=np.empty(LANES, np.float32),
        bounds=np.empty(index.spans.shape[2], np.float32),
        event_bits=new_event_bits(index.bits),
    )


@inlined
def _clear(shortlist: Shortlist) -> None:
    shortlist.groups[:] = -1
    shortlist.distances[:] = FARTHEST


@inlined
def _limit(shortlist: Shortlist) -> float:
    """Say how far a group may be and still count. Beside a perfect fit, only others of its kind do."""
    return shortlist.distances[-1] if shortlist.distances[0] else shortlist.distances[0]


@inlined
def _offer(shortlist: Shortlist, group: int, distance: float, luck: float) -> None:
    """Put a group in its place on the shortlist, if it has one. The last then drops off."""
    length = len(shortlist.groups)
    rank = length
    while rank and (distance, luck) < (shortlist.distances[rank - 1], shortlist.luck[rank - 1]):
        rank -= 1
        if rank + 1 < length:
            shortlist.groups[rank + 1] = shortlist.groups[rank]
            shortlist.distances[rank + 1] = shortlist.distances[rank]
            shortlist.luck[rank + 1] = shortlist.luck[rank]
    if rank < length:
        shortlist.groups[rank] = group
        shortlist.distances[rank] = distance
        shortlist.luck[rank] = luck


@kernel
def shortlist_groups(
    index: PrototypeIndex,
    first: int,
    end: int,
    event: TemplateEvent,
    count: int,
    shortlist: Shortlist,
    state: np.ndarray,
) -> None:
    """Offer the groups from `first` to before `end`. Ties are drawn in proportion to their patterns."""
    one = np.uint64(1)
    for block in range(first // LANES, (end - 1) // LANES + 1):
        first_lane = max(first - block * LANES, 0)
        end_lane = min(end - block * LANES, LANES)
        # One bit for each lane from the first to before the end.
        offered = ~np.uint64(0) >> np.uint64(LANES - end_lane + first_lane) << np.uint64(first_lane)
        sums = new_sums(~offered)
        first_row = block * index.prototypes.shape[1]
        limit = _limit(shortlist)
        for term in range(count):
            later_term = min(term + TERMS_AHEAD, count - 1)
            prefetch(index.prototypes, (first_row + event.rows[later_term]) * LANES)
            row_start = (first_row + event.rows[term]) * LANES
            sums = add_difference(sums, index.prototypes, row_start, event.values[term], event.weights[term])
            if term % TERMS_BETWEEN_CHECKS == TERMS_BETWEEN_CHECKS - 1 and not at_most(sums, limit):
                break
        close = at_most(sums, limit)
        store_sums(shortlist.lanes, sums)
        while close:
            lane = count_set(~close & (close - one))  # The zeros under the lowest set bit.
            if shortlist.lanes[lane] <= _limit(shortlist):
                group = block * LANES + lane
                # The least of exponential draws falls to each in proportion to its rate.
                luck = -math.log(1 - random_share(state, 0)) / index.sizes[group]
                _offer(shortlist, group, shortlist.lanes[lane], luck)
            close &= close - one  # Clears the lowest set bit.


@kernel
def shortlist_classes(
    index: PrototypeIndex, event: TemplateEvent, count: int, shortlist: Shortlist, state: np.ndarray
) -> None:
    """Offer the blocks of classes in the order of their bounds, until none could hold a nearer class."""
    bounds = shortlist.bounds
    bounds[:] = 0
    for term in range(count):
        low = index.spans[event.rows[term], 0]
        high = index.spans[event.rows[term], 1]
        value = event.values[term]
        weight = event.weights[term]
        for block in range(len(bounds)):
            bounds[block] += weight * max(low[block] - value, value - high[block], np.float32(0))
    class_count = index.children[0]
    while True:
        nearest_block = 0
        least_bound = bounds[0]
        for block in range(len(bounds)):
            if bounds[block] < least_bound:
                nearest_block = block
                least_bound = bounds[block]
        if least_bound > _limit(shortlist) + ROUNDING:
            return
        end = min((nearest_block + 1) * LANES, class_count)
        shortlist_groups(index, nearest_block * LANES, end, event, count, shortlist, state)
        bounds[nearest_block] = np.inf


@inlined
def _pattern_distance(
    levels: np.ndarray, centre: int, event: TemplateEvent, count: int, limit: float
) -> float:
    """Measure the distance from the event to one pattern, or stop once it is past the limit."""
    total = np.float32(0)
    for term in range(count):
        gap = abs(levels[np.uint64(centre + event.offsets[term])] - event.levels[term])
        # Category numbers are whole, so any two differ by 1 or more.
        total += event.weights[term] * min(gap, np.float32(1))
        if term % TERMS_BETWEEN_CHECKS == 0 and total >= limit:
            break
    return float(total)


@inlined
def _nearest_pattern(
    index: PrototypeIndex,
    levels: np.ndarray,
    event: TemplateEvent,
    count: int,
    subclasses: Shortlist,
    state: np.ndarray,
) -> int:
    """Try a few patterns of each subclass, evenly spaced from a random one. Give the nearest one's centre."""
    best_centre = 0
    best_distance = FARTHEST
    best_mismatches = -1
    parts = mark_event(event.rows[:count], event.weights, subclasses.event_bits)
    for group in subclasses.groups:
        if group >= 0 and best_distance > 0:
            size = index.sizes[group]
            tries = min(size, len(subclasses.groups))
            start = random_below(state, 0, size)
            for turn in range(tries):
                pattern = index.firsts[group] + (start + turn * size // tries) % size
                bound, mismatches = count_mismatches(index.bits, pattern, subclasses.event_bits, parts)
                # A tie goes to the earlier.
                if bound > best_distance or (parts and mismatches == best_mismatches):
                    continue
                centre = index.centres[pattern]
                distance = _pattern_distance(levels, centre, event, count, best_distance)
                if distance < best_distance:
                    best_centre = centre
                    best_distance = distance
                    best_mismatches = mismatches
    return best_centre


@kernel
def draw_pattern(
    index: PrototypeIndex,
    levels: np.ndarray,
    event: TemplateEvent,
    count: int,
    classes: Shortlist,
    subclasses: Shortlist,
    state: np.ndarray,
) -> int:
    """Give the centre of the nearest among some patterns of the nearest subclasses of the nearest classes.

    With shortlists of one, that is any pattern of the nearest subclass of the nearest class.
    """
    if not count:
        return int(index.centres[random_below(state, 0, len(index.centres))])
    _clear(classes)
    _clear(subclasses)
    shortlist_classes(index, event, count, classes, state)
    for rank, group in enumerate(classes.groups):
        if group >= 0 and classes.distances[rank] <= _limit(classes):
            first, end = index.children[group], index.children[group + 1]
            shortlist_groups(index, first, end, event, count, subclasses, state)
    return _nearest_pattern(index, levels, event, count, subclasses, state)
