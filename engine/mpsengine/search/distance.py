"""Distances from an event to the placements in a search image (Mariethoz and Kelly 2011, equations 1 and 2).

Levels are scaled so that one formula serves both kinds: a node adds its weight times
min(|difference|, 1). Bit planes give the same sum far faster, for one categorical variable with
whole weights. Here a distance is that sum, not yet divided by the total weight.
"""

from typing import NamedTuple

import numpy as np

from mpsengine.runtime.kernels import Compiled, inlined
from mpsengine.search.scan import holds_planes
from mpsengine.search.search_image import SearchImage
from mpsengine.search.vectors import lanes
from mpsengine.search.vectors.sums import add_difference, at_most, new_sums, smallest

HEAVIEST_ON_PLANES = 2**12 - 1  # The widest counter has 12 digits.
WORDS = lanes.WIDTH // 64
GROUP = 4  # Terms added between checks for whether any placement is left.


class Terms(NamedTuple):
    """An event, addressed into a search image. Terms of no weight pad it to whole groups."""

    offsets: np.ndarray  # into the search image's data
    levels: np.ndarray  # float32
    weights: np.ndarray  # float32
    weighted: np.ndarray  # (1,): on planes, this many terms come first, and the others weigh 1 or are blank


@inlined
def offset_of(image: SearchImage, lag: int, variable: int, level: float, weight: float) -> int:
    """Where a node is found in the data, given its lag in places."""
    if holds_planes(image.data):
        # The low three bits choose the shifted copy, and the rest is whole bytes.
        offset = (8 * np.int32(level) + (lag & 7)) * (image.length >> 3) + (lag >> 3)
        return int(offset) if weight else len(image.data) - (image.length >> 3)  # The blank plane.
    return variable * image.length + lag


@inlined
def distance_at(image: SearchImage, terms: Terms, count: int, place: int, bound: float) -> float:
    """The distance at one place. It gives up with some larger number once it is past `bound`."""
    total = np.float32(0)
    for term in range(count):
        offset = terms.offsets[term]
        if holds_planes(image.data):
            byte = np.int64(image.data[np.uint64(offset + (place >> 3))])
            total += terms.weights[term] * np.float32(byte >> (place & 7) & 1)
        else:
            total += terms.weights[term] * min(
                abs(image.data[np.uint64(offset + place)] - terms.levels[term]), np.float32(1)
            )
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
    """The least distance in one block, or infinity if it is over `bound`. `marks` gets its placements.

    All distances up to `accept` are equally good, and count as `accept`. `barred` and `marks` are uint64
    words with one bit a placement.
    """
    if holds_planes(image.data):
        return _best_on_planes(image.data, terms, count, byte, barred, accept, bound, marks)
    return _best_on_levels(image.data, terms, count, 8 * byte, barred, accept, bound, marks)


@inlined
def _fewest(
    data: np.ndarray,
    terms: Terms,
    count: int,
    byte: int,
    dead: Compiled,
    allowed: int,
    digits: tuple[int, ...],
) -> Compiled:
    """The counter of mismatches."""
    counter = lanes.new_counter(digits, allowed, dead)
    for heavy in range(terms.weighted[0]):
        bits = lanes.load(data, terms.offsets[heavy] + byte)
        counter = lanes.add_weighted(counter, bits, int(terms.weights[heavy]))
        if lanes.all_set(counter[-1]):
            return counter
    for first in range(terms.weighted[0], count, GROUP):
        for member in range(GROUP):
            term = np.uint64(first + member)  # Unsigned, so that numba adds no test for a negative index.
            counter = lanes.add(counter, lanes.load(data, terms.offsets[term] + byte))
        if lanes.all_set(counter[-1]):
            break
    return counter


@inlined
def _mark(counter: Compiled, allowed: int, enough: int, marks: np.ndarray) -> int:
    """Mark the live lanes, or only the best if more than `enough` mismatches were allowed. -1 if none."""
    if lanes.all_set(counter[-1]):
        return -1
    dead, spare = (counter[-1], 0) if allowed == enough else lanes.keep_lowest(counter)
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
    dead, enough, allowed = lanes.load(barred, 0), int(accept), int(bound)
    while True:
        # Each counter width is its own compiled loop, so that its digits stay in registers.
        if allowed == 0:
            fewest = _mark(_fewest(data, terms, count, byte, dead, allowed, ()), allowed, enough, marks)
        elif allowed < 2:
            fewest = _mark(_fewest(data, terms, count, byte, dead, allowed, (0,)), allowed, enough, marks)
        elif allowed < 4:
            fewest = _mark(_fewest(data, terms, count, byte, dead, allowed, (0, 0)), allowed, enough, marks)
        elif allowed < 16:
            fewest = _mark(
                _fewest(data, terms, count, byte, dead, allowed, (0, 0, 0, 0)), allowed, enough, marks
            )
        else:
            widest = 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0
            fewest = _mark(_fewest(data, terms, count, byte, dead, allowed, widest), allowed, enough, marks)
        if fewest < 0:
            return np.inf
        if fewest >= enough:
            return max(fewest, accept)
        allowed = enough  # Only the very best were marked, but all that are accepted must be.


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
    best, limit = np.float32(np.inf), np.float32(bound)
    for word in range(WORDS):
        marks[word] = 0
        if not ~barred[word]:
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
