"""Draws a placement evenly from the few that are closest to an event.

To draw evenly from the best n, it is enough to draw a rank below n first, and then to find a placement
of that rank. The scan keeps each distance met so far up to that rank, with one of its placements drawn
evenly, and the last of those distances bounds the next block.
"""

from typing import NamedTuple

import numpy as np

from mpsengine.runtime.kernels import Compiled, inlined, kernel
from mpsengine.search.blocks import blocks_a_layer, cycle_of, next_block, open_block
from mpsengine.search.by_variable import sums_by_variable
from mpsengine.search.closest import FEWEST_BLOCKS, POOL, SLACK, TRANSFORMS, Search, any_informed
from mpsengine.search.distance import GROUP, WORDS, Terms, distance_at
from mpsengine.search.events import Triple
from mpsengine.search.gates import NO_GATES, Gates, is_shut, shut_block
from mpsengine.search.random_draws import random_below, set_bit
from mpsengine.search.scan import holds_planes
from mpsengine.search.search_image import SearchImage, cell_at
from mpsengine.search.transformed_events import Event, fit
from mpsengine.search.transforms import Transforms, draw_matrix
from mpsengine.search.vectors import lanes
from mpsengine.search.vectors.lanes import WIDTH
from mpsengine.search.vectors.sums import add_difference, at_most, new_sums, smallest, store_sums
from mpsengine.search.weighted_mismatches import (
    Tally,
    digits_of,
    new_tally,
    sort_into_columns,
    take_lowest,
    tally_block,
)

WIDEST_POOL = 1024
GATED = 2  # With transforms to draw, gates may make a search visit this many times the blocks.
SIZE, HELD = 0, 1  # The entries of `Pool.totals`.


class Wish(NamedTuple):
    """What is asked of one search."""

    rank: int  # from 0 for the very best, to under `WIDEST_POOL`
    threshold: float  # all distances up to this share of the event's weight are equally good
    floor: float  # a part of the weighted sum that no placement can avoid
    fraction: float  # of the image, to scan
    leads: int  # how many of `Pool.leads` are tried first; one within the threshold is taken at once
    node: int = 0  # of the grid, whose gates apply


class Pool(NamedTuple):
    """The least distances so far, ascending, and one thread's room to find more."""

    distances: np.ndarray
    counts: np.ndarray  # of the placements at each distance
    places: np.ndarray  # one of those
    matrices: np.ndarray  # (entries, 3, 3): and its transform
    totals: np.ndarray  # the entries in use, and the sum of their counts
    leads: np.ndarray  # places that are likely to be good
    sums: np.ndarray  # float32: the distances of one word of placements
    tally: Tally
    gates: Gates


def usual_fraction(nodes: int, effort: float) -> float:
    """The share of an image that holds `effort` times the root of its nodes, so that ten times the image
    costs about three times the time."""
    return min(1.0, float(f"{effort / nodes**0.5:.2g}"))


def new_pool(terms: int, leads: int = 0, gates: Gates = NO_GATES) -> Pool:
    """Room for events of this many terms, once their weights are split into powers of two."""
    entries = WIDEST_POOL + 2
    return Pool(
        np.zeros(entries),
        np.zeros(entries, np.int64),
        np.zeros(entries, np.int64),
        np.zeros((entries, 3, 3), np.float32),
        np.zeros(2, np.int64),
        np.zeros(leads, np.int64),
        np.zeros(64, np.float32),
        new_tally(terms),
        gates,
    )


@inlined
def _bound(pool: Pool, rank: int) -> float:
    """No placement further than this can have the rank."""
    return pool.distances[pool.totals[SIZE] - 1] if pool.totals[HELD] > rank else np.inf


@inlined
def _copy_matrix(source: np.ndarray, copy: np.ndarray) -> None:
    for row in range(3):
        for column in range(3):
            copy[row, column] = source[row, column]


@inlined
def _admit(pool: Pool, distance: float, count: int, rank: int, free: bool, search: Search) -> int:
    """Note placements within the bound. Returns the entry that one of them must now stand for, or -1."""
    size = slot = pool.totals[SIZE]
    while slot and pool.distances[slot - 1] >= distance:
        slot -= 1
    if slot == size or pool.distances[slot] != distance:
        for entry in range(size, slot, -1):
            pool.distances[entry], pool.counts[entry] = pool.distances[entry - 1], pool.counts[entry - 1]
            pool.places[entry] = pool.places[entry - 1]
            if free:
                _copy_matrix(pool.matrices[entry - 1], pool.matrices[entry])
        pool.distances[slot], pool.counts[slot] = distance, 0
        size += 1
    pool.counts[slot] += count
    pool.totals[HELD] += count
    while pool.totals[HELD] - pool.counts[size - 1] > rank:
        size -= 1
        pool.totals[HELD] -= pool.counts[size]
    pool.totals[SIZE] = size
    if pool.counts[slot] > count and random_below(search.state, 0, pool.counts[slot]) >= count:
        return -1
    if free:
        _copy_matrix(search.matrix, pool.matrices[slot])
    return slot


@inlined
def _offer(pool: Pool, distance: float, place: int, rank: int, free: bool, search: Search) -> None:
    if distance <= _bound(pool, rank):
        slot = _admit(pool, distance, 1, rank, free, search)
        if slot >= 0:
            pool.places[slot] = place


@inlined
def _scan_planes(
    image: SearchImage,
    byte: int,
    total: float,
    accept: float,
    rank: int,
    free: bool,
    pool: Pool,
    search: Search,
) -> None:
    allowed = int(min((_bound(pool, rank) + SLACK) * total, total))
    digits = digits_of(allowed)
    if not tally_block(image.data, pool.tally, byte, allowed, digits, search.barred):
        return
    while True:
        lowest = take_lowest(pool.tally, allowed, digits, search.barred, search.marks)
        distance = max(lowest / total, accept)
        if lowest < 0 or distance > _bound(pool, rank):
            return
        count = lanes.count_clear(lanes.inverse(lanes.load(search.marks, 0)))
        slot = _admit(pool, distance, count, rank, free, search)
        if slot >= 0:
            pool.places[slot] = 8 * byte + set_bit(search.marks, random_below(search.state, 0, count))


@inlined
def _is_plain(image: SearchImage, event: Event) -> bool:
    """Whether the distance is the plain sum of the terms."""
    return bool(holds_planes(image.data) or not (event.relative or len(event.thresholds)))


@inlined
def _word_sums(
    image: SearchImage, event: Event, count: int, place: int, barred: np.uint64, limit: np.float32
) -> Compiled:
    if not _is_plain(image, event):
        return sums_by_variable(image, event, count, place, barred, limit)
    terms, sums = event.terms, new_sums(barred)
    for first in range(0, count, GROUP):
        for member in range(GROUP):
            term = np.uint64(first + member)
            start = terms.offsets[term] + place
            sums = add_difference(sums, image.data, start, terms.levels[term], terms.weights[term])
        if not at_most(sums, limit):
            break
    return sums


@inlined
def _lead_distance(image: SearchImage, event: Event, count: int, place: int, bound: float) -> float:
    if _is_plain(image, event):
        return float(distance_at(image, event.terms, count, place, bound))
    limit = np.float32(min(bound, 1e30))
    return float(smallest(sums_by_variable(image, event, count, place, ~np.uint64(1), limit)))


@inlined
def _scan_levels(
    image: SearchImage,
    event: Event,
    count: int,
    byte: int,
    total: float,
    accept: float,
    rank: int,
    free: bool,
    pool: Pool,
    search: Search,
) -> None:
    for word in range(WORDS):
        if not ~search.barred[word]:
            continue
        place, limit = 8 * byte + 64 * word, np.float32(min((_bound(pool, rank) + SLACK) * total, 1e30))
        sums = _word_sums(image, event, count, place, search.barred[word], limit)
        near = at_most(sums, limit)
        if not near:
            continue
        store_sums(pool.sums, sums)
        while near:
            lane = lanes.count_set(~near & (near - np.uint64(1)))  # The zeros under the lowest set bit.
            near &= near - np.uint64(1)
            distance = max(pool.sums[lane] / total, accept)
            _offer(pool, distance, place + lane, rank, free, search)


@inlined
def _is_open(image: SearchImage, corner: Triple, size: Triple, place: int) -> bool:
    """Whether a place is in the box, and informed."""
    if not image.first <= place < image.length:
        return False
    column, row, layer = cell_at(image, place)
    inside = 0 <= column - corner[0] < size[0] and 0 <= row - corner[1] < size[1]
    return inside and 0 <= layer - corner[2] < size[2] and not image.barred[place >> 3] >> (place & 7) & 1


@inlined
def _pad_to_groups(terms: Terms, count: int) -> None:
    for spare in range(count, count + GROUP):
        terms.offsets[spare], terms.weights[spare] = 0, 0


@kernel
def draw_ranked(
    image: SearchImage,
    event: Event,
    count: int,
    transforms: Transforms,
    free: bool,
    wish: Wish,
    pool: Pool,
    search: Search,
) -> int:
    """The place drawn for the first `count` of `event.ordered`. On bit planes their weights must be whole.

    `search.matrix` holds a transform on entry, and the one chosen afterwards. If `free`, each block draws
    its own. Should the image have fewer placements than the rank, the worst is taken. Should the gates
    shut every place, the least binding is opened.
    """
    nodes, terms, state = image.size[0] * image.size[1] * image.size[2], event.terms, search.state
    pool.totals[SIZE] = pool.totals[HELD] = 0
    corner, size, total, accept = (0, 0, 0), (0, 0, 0), 0.0, 0.0
    blocks = cycle = block = visited = 0
    gates, scanned = pool.gates.rows.shape[1], 0.0  # Places that a gate shuts do not count as scanned.
    drop = int(np.int64(0))  # A literal 0 would compile `fit` a second time.
    visits = wish.fraction * max(nodes / WIDTH, TRANSFORMS)  # Unless `free`, the box decides this below.
    _pad_to_groups(terms, count)
    while (scanned < visits and visited < (max(visits, blocks) * GATED if free else blocks)) or not (
        pool.totals[SIZE]
    ):
        if free or not visited:
            corner, size, total = fit(image, event, count, search.matrix, drop)
            total = total or 1.0
            accept = wish.threshold + wish.floor / total + SLACK
            for lead in pool.leads[: wish.leads * (not visited)]:
                if _is_open(image, corner, size, lead) and not is_shut(pool.gates, wish.node, gates, lead):
                    bound = (_bound(pool, wish.rank) + SLACK) * total
                    distance = max(_lead_distance(image, event, count, lead, bound) / total, accept)
                    if distance == accept:
                        return lead
                    _offer(pool, distance, lead, wish.rank, free, search)
            blocks = blocks_a_layer(image, size) * size[2]
            block, cycle = random_below(state, 0, blocks), cycle_of(blocks)
            if not free:
                share = min(wish.fraction * nodes / (size[0] * size[1] * size[2]), 1)
                visits = blocks * share
            if holds_planes(image.data):
                sort_into_columns(image, terms, count, pool.tally)
        byte, _ = open_block(image, corner, size, block, search.barred)
        left = shut_block(pool.gates, wish.node, gates, byte, search.barred) if gates else 1.0
        if left and holds_planes(image.data):
            _scan_planes(image, byte, total, accept, wish.rank, free, pool, search)
        elif left:
            _scan_levels(image, event, count, byte, total, accept, wish.rank, free, pool, search)
        visited, scanned = visited + 1, scanned + left
        if _bound(pool, wish.rank) <= accept and pool.totals[HELD] >= POOL and visited >= FEWEST_BLOCKS:
            break
        if visited >= (max(visits, blocks) if free else blocks) and not pool.totals[SIZE]:
            if drop < count:  # The box held no open place. A smaller event has a larger box.
                drop = min(2 * drop + 1, count)
            elif gates:
                drop, gates = drop - count, gates - 1
            else:
                break
            visited, scanned = 0, 0.0
        if free:
            draw_matrix(transforms, search.ranges, state, search.matrix)
        else:
            block = next_block(block, blocks, cycle)
    if not pool.totals[SIZE]:
        return any_informed(image, state)
    if free:
        _copy_matrix(pool.matrices[pool.totals[SIZE] - 1], search.matrix)
    return pool.places[pool.totals[SIZE] - 1]
