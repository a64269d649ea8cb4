"""An image's patterns in classes, and the search for the prototype nearest to an event (equations 5 to 7)."""

import math
from typing import NamedTuple

import numpy as np

from mpsengine.runtime.kernels import inlined, kernel, prefetch
from mpsengine.runtime.memory import check_memory
from mpsengine.search.random_draws import random_below, random_share
from mpsengine.search.vectors.lanes import count_set
from mpsengine.search.vectors.sums import add_difference, at_most, new_sums, store_sums
from mpsengine.simulation.filtersim.partitions import LANES, Partition
from mpsengine.simulation.filtersim.pattern_bits import (
    EventBits,
    mark_event,
    new_event_bits,
    pattern_bits,
    tally,
)

ROUNDING = 1e-5
FARTHEST = 2.0  # Distances run from 0 to 1.
NODES_BETWEEN_CHECKS, AHEAD = 8, 24


class PrototypeIndex(NamedTuple):
    """A *group* is a class or a subclass. The classes come first."""

    # (blocks, template nodes × channels, LANES): group g is lane g % LANES of its block. The search waits on
    # memory, so the shares of categories are kept as bytes, in 255ths.
    prototypes: np.ndarray
    sizes: np.ndarray  # (groups,): the patterns in each
    firsts: np.ndarray  # (groups,): where its patterns begin in `centres`
    children: np.ndarray  # (classes + 1,): the group that is each class's first subclass
    centres: np.ndarray  # the image node in the middle of each pattern
    spans: np.ndarray  # (rows, 2, blocks of classes): the least and the most that a block's prototypes hold
    bits: np.ndarray  # (patterns, words), in the order of `centres`


class TemplateEvent(NamedTuple):
    """Its nodes, as the prototypes hold them and as the image does."""

    rows: np.ndarray
    values: np.ndarray  # 1 for a category, whose distance is 1 less its share in the prototype
    steps: np.ndarray
    levels: np.ndarray
    weights: np.ndarray


class Shortlist(NamedTuple):
    """The nearest groups so far, in order."""

    groups: np.ndarray
    distances: np.ndarray
    luck: np.ndarray  # breaks ties
    lanes: np.ndarray  # scratch space
    bounds: np.ndarray  # scratch space: the least distance that each block of classes could have
    marked: EventBits  # scratch space


def new_event(most: int) -> TemplateEvent:
    (rows, steps), (values, levels, weights) = np.empty((2, most), np.int64), np.empty((3, most), np.float32)
    return TemplateEvent(rows, values, steps, levels, weights)


def new_shortlist(length: int, prototype_index: PrototypeIndex) -> Shortlist:
    return Shortlist(
        np.full(length, -1),
        np.full(length, FARTHEST, np.float32),
        np.zeros(length),
        np.empty(LANES, np.float32),
        np.empty(prototype_index.spans.shape[2], np.float32),
        new_event_bits(prototype_index.bits),
    )


def scale_of(prototype_index: PrototypeIndex) -> float:
    """From what its prototypes hold to shares or levels."""
    return 1 / 255 if prototype_index.prototypes.dtype == np.uint8 else 1


def build_index(
    levels: np.ndarray,
    categories: int,
    centres: np.ndarray,
    steps: np.ndarray,
    parts: Partition,
    with_bits: bool,
) -> PrototypeIndex:
    """`levels` is the flat image, and `steps` the template in it. `categories` is 0 if it is continuous.

    Bits are worth their memory only if several patterns are tried for each paste.
    """
    order = np.argsort(parts.subclasses, kind="stable")
    sizes = [np.bincount(each) for each in parts]
    firsts = [each.cumsum() - each for each in sizes]
    children = len(sizes[0]) + np.append(firsts[1].searchsorted(firsts[0]), len(sizes[1]))
    shape = -(-children[-1] // LANES), len(steps) * max(categories, 1), LANES
    check_memory(
        (1 if categories else 4) * int(np.prod(shape)),
        "The prototypes",
        "Use a smaller template, or fewer classes or divisions.",
    )
    spans = np.empty((shape[1], 2, -(-children[0] // LANES)), np.float32)
    prototype_index = PrototypeIndex(
        np.zeros(shape, np.uint8 if categories else np.float32),
        np.hstack(sizes),
        np.hstack(firsts),
        children,
        centres[order],
        spans,
        pattern_bits(levels, categories * with_bits, centres[order], steps),
    )
    _average(levels, categories, steps, prototype_index, np.empty(shape[1]))
    blocks = prototype_index.prototypes[: spans.shape[2]]
    spans[:, 0], spans[:, 1] = blocks.min(axis=2).T, blocks.max(axis=2).T
    spans *= scale_of(prototype_index)
    return prototype_index


@kernel
def _average(
    levels: np.ndarray, categories: int, steps: np.ndarray, prototype_index: PrototypeIndex, sums: np.ndarray
) -> None:
    for group in range(len(prototype_index.sizes)):
        sums[:], first, size = 0, prototype_index.firsts[group], prototype_index.sizes[group]
        for centre in prototype_index.centres[first : first + size]:
            for node in range(len(steps)):
                level = levels[np.uint64(centre + steps[node])]
                if categories:
                    sums[np.uint64(node * categories + int(level))] += 1
                else:
                    sums[node] += level
        for row in range(len(sums)):
            mean = sums[row] / size
            prototype_index.prototypes[group // LANES, row, group % LANES] = (
                255 * mean + 0.5 if categories else mean
            )


@inlined
def _limit(best: Shortlist) -> float:
    """How far a group may be and still count. Beside a perfect fit, only others of its kind do."""
    return best.distances[-1] if best.distances[0] else best.distances[0]


@inlined
def _offer(best: Shortlist, group: int, distance: float, luck: float) -> None:
    at = len(best.groups)
    while at and (distance, luck) < (best.distances[at - 1], best.luck[at - 1]):
        at -= 1
        if at + 1 < len(best.groups):
            best.groups[at + 1], best.distances[at + 1] = best.groups[at], best.distances[at]
            best.luck[at + 1] = best.luck[at]
    if at < len(best.groups):
        best.groups[at], best.distances[at], best.luck[at] = group, distance, luck


@kernel
def shortlist_groups(
    prototype_index: PrototypeIndex,
    first: int,
    end: int,
    event: TemplateEvent,
    order: int,
    best: Shortlist,
    state: np.ndarray,
) -> None:
    """Offer the groups from `first` to before `end`. Ties are drawn in proportion to their patterns."""
    one = np.uint64(1)
    for block in range(first // LANES, (end - 1) // LANES + 1):
        low, high = max(first - block * LANES, 0), min(end - block * LANES, LANES)
        allowed = ~np.uint64(0) >> np.uint64(LANES - high + low) << np.uint64(low)
        total, start, limit = new_sums(~allowed), block * prototype_index.prototypes.shape[1], _limit(best)
        for node in range(order):
            prefetch(prototype_index.prototypes, (start + event.rows[min(node + AHEAD, order - 1)]) * LANES)
            row = (start + event.rows[node]) * LANES
            total = add_difference(
                total, prototype_index.prototypes, row, event.values[node], event.weights[node]
            )
            if node % NODES_BETWEEN_CHECKS == NODES_BETWEEN_CHECKS - 1 and not at_most(total, limit):
                break
        close = at_most(total, limit)
        store_sums(best.lanes, total)
        while close:
            lane = count_set(~close & (close - one))  # The zeros under the lowest set bit.
            if best.lanes[lane] <= _limit(best):
                group = block * LANES + lane
                # The least of exponential draws falls to each in proportion to its rate.
                _offer(
                    best,
                    group,
                    best.lanes[lane],
                    -math.log(1 - random_share(state, 0)) / prototype_index.sizes[group],
                )
            close &= close - one


@kernel
def shortlist_classes(
    prototype_index: PrototypeIndex, event: TemplateEvent, order: int, best: Shortlist, state: np.ndarray
) -> None:
    """Take the blocks in the order of their bounds, until none could hold a nearer class."""
    bounds = best.bounds
    bounds[:] = 0
    for node in range(order):
        low, high = prototype_index.spans[event.rows[node], 0], prototype_index.spans[event.rows[node], 1]
        value, weight = event.values[node], event.weights[node]
        for block in range(len(bounds)):
            bounds[block] += weight * max(low[block] - value, value - high[block], np.float32(0))
    while True:
        block, least = 0, bounds[0]
        for other in range(len(bounds)):
            if bounds[other] < least:
                block, least = other, bounds[other]
        if least > _limit(best) + ROUNDING:
            return
        end = min((block + 1) * LANES, prototype_index.children[0])
        shortlist_groups(prototype_index, block * LANES, end, event, order, best, state)
        bounds[block] = np.inf


@inlined
def _distance(levels: np.ndarray, centre: int, event: TemplateEvent, order: int, limit: float) -> float:
    """To one pattern. Category numbers are whole, so any two differ by 1 or more."""
    total = np.float32(0)
    for node in range(order):
        gap = abs(levels[np.uint64(centre + event.steps[node])] - event.levels[node])
        total += event.weights[node] * min(gap, np.float32(1))
        if node % NODES_BETWEEN_CHECKS == 0 and total >= limit:
            break
    return float(total)


@kernel
def draw_pattern(
    prototype_index: PrototypeIndex,
    levels: np.ndarray,
    event: TemplateEvent,
    order: int,
    shortlists: tuple[Shortlist, Shortlist],
    state: np.ndarray,
) -> int:
    """The centre of the nearest among some patterns of the nearest subclasses of the nearest classes.

    With shortlists of one, that is any pattern of the nearest subclass of the nearest class.
    """
    if not order:
        return int(prototype_index.centres[random_below(state, 0, len(prototype_index.centres))])
    classes, subclasses = shortlists
    for each in shortlists:
        each.groups[:], each.distances[:] = -1, FARTHEST
    shortlist_classes(prototype_index, event, order, classes, state)
    for at, group in enumerate(classes.groups):
        if group >= 0 and classes.distances[at] <= _limit(classes):
            shortlist_groups(
                prototype_index,
                prototype_index.children[group],
                prototype_index.children[group + 1],
                event,
                order,
                subclasses,
                state,
            )
    chosen, least, chosen_counts = 0, FARTHEST, -1
    parts = mark_event(event.rows[:order], event.weights, subclasses.marked)
    for group in subclasses.groups:
        if group >= 0 and least > 0:
            size = prototype_index.sizes[group]
            tries, start = min(size, len(subclasses.groups)), random_below(state, 0, size)
            for turn in range(tries):
                pattern = prototype_index.firsts[group] + (start + turn * size // tries) % size
                bound, counts = tally(prototype_index.bits, pattern, subclasses.marked, parts)
                if bound > least or (parts and counts == chosen_counts):  # A tie goes to the earlier.
                    continue
                centre = prototype_index.centres[pattern]
                distance = _distance(levels, centre, event, order, least)
                if distance < least:
                    chosen, least, chosen_counts = centre, distance, counts
    return chosen
