"""Distances from an event to the placements in a search image (Mariethoz and Kelly 2011, equations 1 and 2).

Levels are scaled so that one formula serves both kinds: a node adds its weight times
min(|difference|, 1). Bit planes give the same sum far faster, for one categorical variable with
whole weights. Here a distance is that sum, not yet divided by the total weight.
"""

from typing import NamedTuple

import numpy as np

from mpsengine.runtime.kernels import inlined
from mpsengine.search.scan import holds_planes
from mpsengine.search.search_image import SearchImage
from mpsengine.search.vectors import lanes
from mpsengine.search.vectors.lanes import CounterDigits, LaneCounter, Lanes
from mpsengine.search.vectors.sums import add_difference, at_most, new_sums, smallest

HEAVIEST_ON_PLANES = 2**12 - 1  # The widest counter has 12 digits.
WORDS = lanes.WIDTH // 64  # In a block.
# Terms added between checks for whether any placement is left. A larger group checks less, but stops later.
GROUP = 4


class Terms(NamedTuple):
    """An event, addressed into a search image. Terms of no weight pad it to whole groups."""

    offsets: np.ndarray  # into the search image's data
    levels: np.ndarray  # float32
    weights: np.ndarray  # float32
    weighted: np.ndarray  # (1,): on planes, this many terms come first, and the others weigh 1 or are blank


@inlined
def offset_of(image: SearchImage, lag: int, variable: int, level: float, weight: float) -> int:
    """Give a node's offset into the data, from its lag in places."""
    if holds_planes(image.data):
        # The low three bits choose the shifted copy, and the rest is whole bytes.
        offset = (8 * np.int32(level) + (lag & 7)) * (image.length >> 3) + (lag >> 3)
        return int(offset) if weight else len(image.data) - (image.length >> 3)  # The blank plane.
    return variable * image.length + lag


@inlined
def distance_at(image: SearchImage, terms: Terms, count: int, place: int, bound: float) -> float:
    """Give the distance at one place. It gives up with some larger number once it is past `bound`."""
    total = np.float32(0)
    for term in range(count):
        offset = terms.offsets[term]
        if holds_planes(image.data):
            byte = np.int64(image.data[np.uint64(offset + (place >> 3))])
            total += terms.weights[term] * np.float32(byte >> (place & 7) & 1)
        else:
            weight = terms.weights[term]
            gap = abs(image.data[np.uint64(offset + place)] - terms.levels[term])
            total += weight * min(gap, np.float32(1))
        if total > bound:
            break
    return float(total)


@inlined
def best_in_block(
    image: SearchImage,
    terms: Terms,
    count: int,
    byte: int,
    barred: np.ndarray,
    accept: float,
    bound: float,
    marks: np.ndarray,
) -> float:
    """Give the least distance in one block, or infinity if it is over `bound`. `marks` gets its placements.

    All distances up to `accept` are equally good, and count as `accept`. `barred` and `marks` are uint64
    words with one bit a placement.
    """
    if holds_planes(image.data):
        return _best_on_planes(image.data, terms, count, byte, barred, accept, bound, marks)
    return _best_on_levels(image.data, terms, count, 8 * byte, barred, accept, bound, marks)


@inlined
def _count_mismatches(
    data: np.ndarray,
    terms: Terms,
    count: int,
    byte: int,
    dead: Lanes,
    allowed: int,
    digits: CounterDigits,
) -> LaneCounter:
    """Sum the weights of the mismatches in each lane of a block. It stops once all are over `allowed`."""
    counter = lanes.new_counter(digits, allowed, dead)
    for heavy in range(terms.weighted[0]):
        bits = lanes.load(data, terms.offsets[heavy] + byte)
        counter = lanes.add_weighted(counter, bits, int(terms.weights[heavy]))
        if lanes.all_set(counter[-1]):
            return counter
    for first in range(terms.weighted[0], count, GROUP):
        for member in range(GROUP):
            term = np.uint64(first + member)
            counter = lanes.add(counter, lanes.load(data, terms.offsets[term] + byte))
        if lanes.all_set(counter[-1]):
            break
    return counter


@inlined
def _mark_best(counter: LaneCounter, allowed: int, accepted: int, marks: np.ndarray) -> int:
    """Mark the live lanes, or only the best if more mismatches were allowed than are accepted.

    Returns the most mismatches that a marked lane can have, or -1 if none is live.
    """
    if lanes.all_set(counter[-1]):
        return -1
    dead, spare = (counter[-1], 0) if allowed == accepted else lanes.keep_lowest(counter)
    lanes.store(marks, lanes.inverse(dead))
    return allowed - spare


@inlined
def _best_on_planes(
    data: np.ndarray,
    terms: Terms,
    count: int,
    byte: int,
    barred: np.ndarray,
    accept: float,
    bound: float,
    marks: np.ndarray,
) -> float:
    dead = lanes.load(barred, 0)
    accepted = int(accept)
    allowed = int(bound)
    while True:
        # Each counter width is its own compiled loop, so that its digits stay in registers.
        if allowed == 0:
            no_digits = _count_mismatches(data, terms, count, byte, dead, allowed, ())
            fewest = _mark_best(no_digits, allowed, accepted, marks)
        elif allowed < 2:
            one_digit = _count_mismatches(data, terms, count, byte, dead, allowed, (0,))
            fewest = _mark_best(one_digit, allowed, accepted, marks)
        elif allowed < 4:
            two_digits = _count_mismatches(data, terms, count, byte, dead, allowed, (0, 0))
            fewest = _mark_best(two_digits, allowed, accepted, marks)
        elif allowed < 16:
            four_digits = _count_mismatches(data, terms, count, byte, dead, allowed, (0, 0, 0, 0))
            fewest = _mark_best(four_digits, allowed, accepted, marks)
        else:
            widest = 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0
            twelve_digits = _count_mismatches(data, terms, count, byte, dead, allowed, widest)
            fewest = _mark_best(twelve_digits, allowed, accepted, marks)
        if fewest < 0:
            return np.inf
        if fewest >= accepted:
            return max(fewest, accept)
        allowed = accepted  # Only the very best were marked, but all that are accepted must be.


@inlined
def _best_on_levels(
    data: np.ndarray,
    terms: Terms,
    count: int,
    place: int,
    barred: np.ndarray,
    accept: float,
    bound: float,
    marks: np.ndarray,
) -> float:
    best = np.float32(np.inf)
    limit = np.float32(bound)
    for word in range(WORDS):
        marks[word] = 0
        if not ~barred[word]:  # All 64 are barred.
            continue
        sums = new_sums(barred[word])
        for first in range(0, count, GROUP):
            for member in range(GROUP):
                term = np.uint64(first + member)
                start = terms.offsets[term] + place + 64 * word
                sums = add_difference(sums, data, start, terms.levels[term], terms.weights[term])
            if not at_most(sums, limit):
                break
        if at_most(sums, limit):
            limit = max(smallest(sums), np.float32(accept))
            if limit < best:
                best = limit
                for earlier in range(word):
                    marks[earlier] = 0
            marks[word] = at_most(sums, limit)
    return float(best)
