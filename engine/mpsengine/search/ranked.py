"""Draws a placement evenly from the few that are closest to an event.

To draw evenly from the best n, it is enough to draw a rank below n first, and then to find a placement
of that rank. The scan keeps each distance met so far up to that rank, with one of its placements drawn
evenly, and the last of those distances bounds the next block.

A distance is here a share of the event's total weight. All up to `accept` count as `accept`.
"""

from typing import NamedTuple

import numpy as np

from mpsengine.runtime.kernels import inlined, kernel
from mpsengine.search.blocks import blocks_a_layer, cycle_of, next_block, open_block
from mpsengine.search.by_variable import sums_by_variable
from mpsengine.search.closest import (
    ENOUGH_MATCHES,
    FEWEST_BLOCKS,
    FEWEST_TRANSFORMS,
    SLACK,
    SearchState,
    draw_informed,
)
from mpsengine.search.distance import GROUP, WORDS, Terms, distance_at
from mpsengine.search.events import Triple
from mpsengine.search.gates import NO_GATES, Gates, is_shut, shut_block
from mpsengine.search.random_draws import nth_set_bit, random_below
from mpsengine.search.scan import holds_planes
from mpsengine.search.search_image import SearchImage, cell_at
from mpsengine.search.transformed_events import Event, fit_event
from mpsengine.search.transforms import Transforms, draw_matrix
from mpsengine.search.vectors import lanes
from mpsengine.search.vectors.lanes import WIDTH
from mpsengine.search.vectors.sums import Sums, add_difference, at_most, new_sums, smallest, store_sums
from mpsengine.search.weighted_mismatches import (
    Tally,
    digits_of,
    new_tally,
    sort_into_columns,
    take_lowest,
    tally_block,
)

WIDEST_POOL = 1024
GATED_EFFORT = 2  # With transforms to draw, gates may make a search visit this many times the blocks.
ENTRIES, PLACEMENTS = 0, 1  # The indices of `Pool.totals`.
NO_LIMIT = 1e30  # Beyond every weighted sum, but finite, so that a barred lane's infinite sum is past it.


class Wish(NamedTuple):
    """What is asked of one search."""

    rank: int  # from 0 for the very best, to under `WIDEST_POOL`
    threshold: float  # all distances up to this share of the event's weight are equally good
    floor: float  # a part of the weighted sum that no placement can avoid
    fraction: float  # of the image, to scan
    leads: int  # how many of `Pool.leads` are tried first; one within the threshold is taken at once
    node: int = 0  # of the grid, whose gates apply


class Pool(NamedTuple):
    """The least distances so far, ascending, with an *entry* for each; and one thread's room to find more."""

    distances: np.ndarray
    counts: np.ndarray  # of the placements at each distance
    places: np.ndarray  # one of those
    matrices: np.ndarray  # (entries, 3, 3): and its transform
    totals: np.ndarray  # (2,): the entries in use, and the sum of their counts
    leads: np.ndarray  # places that are likely to be good
    sums: np.ndarray  # float32: the distances of one word of placements
    tally: Tally
    gates: Gates


def usual_fraction(nodes: int, effort: float) -> float:
    """Give the share of an image that holds `effort` times the root of its nodes, to two digits.

    Ten times the image then costs about three times the time.
    """
    return min(1.0, float(f"{effort / nodes**0.5:.2g}"))


def new_pool(terms: int, leads: int = 0, gates: Gates = NO_GATES) -> Pool:
    """Make room for events of this many terms, once their weights are split into powers of two."""
    entries = WIDEST_POOL + 2
    return Pool(
        distances=np.zeros(entries),
        counts=np.zeros(entries, np.int64),
        places=np.zeros(entries, np.int64),
        matrices=np.zeros((entries, 3, 3), np.float32),
        totals=np.zeros(2, np.int64),
        leads=np.zeros(leads, np.int64),
        sums=np.zeros(64, np.float32),
        tally=new_tally(terms),
        gates=gates,
    )


@inlined
def _bound(pool: Pool, rank: int) -> float:
    """Give the distance beyond which no placement can have the rank."""
    return pool.distances[pool.totals[ENTRIES] - 1] if pool.totals[PLACEMENTS] > rank else np.inf


@inlined
def _copy_matrix(source: np.ndarray, copy: np.ndarray) -> None:
    for row in range(3):
        for column in range(3):
            copy[row, column] = source[row, column]


@inlined
def _admit(pool: Pool, distance: float, count: int, rank: int, free: bool, search: SearchState) -> int:
    """Note `count` placements within the bound. Returns the entry that one of them must stand for, or -1."""
    entries = entry = pool.totals[ENTRIES]
    while entry and pool.distances[entry - 1] >= distance:
        entry -= 1
    if entry == entries or pool.distances[entry] != distance:  # A new distance: the greater ones move up.
        for later in range(entries, entry, -1):
            pool.distances[later], pool.counts[later] = pool.distances[later - 1], pool.counts[later - 1]
            pool.places[later] = pool.places[later - 1]
            if free:
                _copy_matrix(pool.matrices[later - 1], pool.matrices[later])
        pool.distances[entry] = distance
        pool.counts[entry] = 0
        entries += 1
    pool.counts[entry] += count
    pool.totals[PLACEMENTS] += count
    while pool.totals[PLACEMENTS] - pool.counts[entries - 1] > rank:  # The last entry lies beyond the rank.
        entries -= 1
        pool.totals[PLACEMENTS] -= pool.counts[entries]
    pool.totals[ENTRIES] = entries
    # The newcomers take the entry with their share of its count as the chance, so all are equally likely.
    if pool.counts[entry] > count and random_below(search.state, 0, pool.counts[entry]) >= count:
        return -1
    if free:
        _copy_matrix(search.matrix, pool.matrices[entry])
    return entry


@inlined
def _offer(pool: Pool, distance: float, place: int, rank: int, free: bool, search: SearchState) -> None:
    """Admit one placement, if it is within the bound."""
    if distance <= _bound(pool, rank):
        entry = _admit(pool, distance, 1, rank, free, search)
        if entry >= 0:
            pool.places[entry] = place


@inlined
def _scan_planes(
    image: SearchImage,
    byte: int,
    total_weight: float,
    accept: float,
    rank: int,
    free: bool,
    pool: Pool,
    search: SearchState,
) -> None:
    """Admit a block's placements, a distance at a time from the least, until the bound is passed."""
    allowed = int(min((_bound(pool, rank) + SLACK) * total_weight, total_weight))
    digits = digits_of(allowed)
    if not tally_block(image.data, pool.tally, byte, allowed, digits, search.barred):
        return
    while True:
        lowest = take_lowest(pool.tally, allowed, digits, search.barred, search.marks)
        distance = max(lowest / total_weight, accept)
        if lowest < 0 or distance > _bound(pool, rank):
            return
        marked = lanes.count_clear(lanes.inverse(lanes.load(search.marks, 0)))
        entry = _admit(pool, distance, marked, rank, free, search)
        if entry >= 0:
            pool.places[entry] = 8 * byte + nth_set_bit(search.marks, random_below(search.state, 0, marked))


@inlined
def _is_plain(image: SearchImage, event: Event) -> bool:
    """Tell whether the distance is the plain sum of the terms."""
    return bool(holds_planes(image.data) or not (event.relative or len(event.thresholds)))


@inlined
def _word_sums(
    image: SearchImage, event: Event, count: int, place: int, barred: np.uint64, limit: np.float32
) -> Sums:
    """Give the weighted sums at 64 places. It gives up with some larger numbers once all are past `limit`."""
    if not _is_plain(image, event):
        return sums_by_variable(image, event, count, place, barred, limit)
    terms = event.terms
    sums = new_sums(barred)
    for first in range(0, count, GROUP):
        for member in range(GROUP):
            term = np.uint64(first + member)
            start = terms.offsets[term] + place
            sums = add_difference(sums, image.data, start, terms.levels[term], terms.weights[term])
        if not at_most(sums, limit):
            break
    return sums


@inlined
def _lead_sum(image: SearchImage, event: Event, count: int, place: int, bound: float) -> float:
    """Give the weighted sum at one place. It gives up with some larger number once it is past `bound`."""
    if _is_plain(image, event):
        return float(distance_at(image, event.terms, count, place, bound))
    limit = np.float32(min(bound, NO_LIMIT))
    all_but_first = ~np.uint64(1)
    return float(smallest(sums_by_variable(image, event, count, place, all_but_first, limit)))


@inlined
def _scan_levels(
    image: SearchImage,
    event: Event,
    count: int,
    byte: int,
    total_weight: float,
    accept: float,
    rank: int,
    free: bool,
    pool: Pool,
    search: SearchState,
) -> None:
    """Offer each of a block's placements that is within the bound, a word of 64 at a time."""
    for word in range(WORDS):
        if not ~search.barred[word]:
            continue
        place = 8 * byte + 64 * word
        limit = np.float32(min((_bound(pool, rank) + SLACK) * total_weight, NO_LIMIT))
        sums = _word_sums(image, event, count, place, search.barred[word], limit)
        near = at_most(sums, limit)
        if not near:
            continue
        store_sums(pool.sums, sums)
        while near:
            lane = lanes.count_set(~near & (near - np.uint64(1)))  # The zeros under the lowest set bit.
            near &= near - np.uint64(1)
            distance = max(pool.sums[lane] / total_weight, accept)
            _offer(pool, distance, place + lane, rank, free, search)


@inlined
def _is_open(image: SearchImage, corner: Triple, size: Triple, place: int) -> bool:
    """Tell whether a place is in the box, and informed."""
    if not image.first <= place < image.length:
        return False
    column, row, layer = cell_at(image, place)
    inside = 0 <= column - corner[0] < size[0] and 0 <= row - corner[1] < size[1]
    return inside and 0 <= layer - corner[2] < size[2] and not image.barred[place >> 3] >> (place & 7) & 1


@inlined
def _pad_to_groups(terms: Terms, count: int) -> None:
    for spare in range(count, count + GROUP):
        terms.offsets[spare] = 0
        terms.weights[spare] = 0


@kernel
def draw_ranked(
    image: SearchImage,
    event: Event,
    count: int,
    transforms: Transforms,
    free: bool,
    wish: Wish,
    pool: Pool,
    search: SearchState,
) -> int:
    """Draw a place for the first `count` of `event.ordered`. On bit planes their weights must be whole.

    `search.matrix` holds a transform on entry, and the one chosen afterwards. If `free`, each block draws
    its own. Should the image have fewer placements than the rank, the worst is taken. Should the gates
    shut every place, the least binding is opened.
    """
    nodes = image.size[0] * image.size[1] * image.size[2]
    terms = event.terms
    state = search.state
    pool.totals[ENTRIES] = pool.totals[PLACEMENTS] = 0
    corner = size = (0, 0, 0)
    total_weight = accept = 0.0
    blocks = cycle = block = visited = 0
    gates = pool.gates.rows.shape[1]
    scanned = 0.0  # In blocks. Places that a gate shuts do not count.
    drop = int(np.int64(0))  # A literal 0 would compile `fit_event` a second time.
    # In blocks too. Unless `free`, the box decides this below.
    to_scan = wish.fraction * max(nodes / WIDTH, FEWEST_TRANSFORMS)
    _pad_to_groups(terms, count)
    # The scan goes on past its share of the image for as long as the pool is empty.
    while (
        scanned < to_scan and visited < (max(to_scan, blocks) * GATED_EFFORT if free else blocks)
    ) or not pool.totals[ENTRIES]:
        if free or not visited:  # The transform or the event is new, and so is the box.
            corner, size, total_weight = fit_event(image, event, count, search.matrix, drop)
            total_weight = total_weight or 1.0
            accept = wish.threshold + wish.floor / total_weight + SLACK
            lead_count = 0 if visited else wish.leads
            for lead in pool.leads[:lead_count]:
                if _is_open(image, corner, size, lead) and not is_shut(pool.gates, wish.node, gates, lead):
                    bound = (_bound(pool, wish.rank) + SLACK) * total_weight
                    distance = max(_lead_sum(image, event, count, lead, bound) / total_weight, accept)
                    if distance == accept:
                        return lead
                    _offer(pool, distance, lead, wish.rank, free, search)
            blocks = blocks_a_layer(image, size) * size[2]
            block = random_below(state, 0, blocks)
            cycle = cycle_of(blocks)
            if not free:
                box_share = min(wish.fraction * nodes / (size[0] * size[1] * size[2]), 1)
                to_scan = blocks * box_share
            if holds_planes(image.data):
                sort_into_columns(image, terms, count, pool.tally)
        byte, _ = open_block(image, corner, size, block, search.barred)
        open_share = shut_block(pool.gates, wish.node, gates, byte, search.barred) if gates else 1.0
        if open_share and holds_planes(image.data):
            _scan_planes(image, byte, total_weight, accept, wish.rank, free, pool, search)
        elif open_share:
            _scan_levels(image, event, count, byte, total_weight, accept, wish.rank, free, pool, search)
        visited += 1
        scanned += open_share
        if (
            _bound(pool, wish.rank) <= accept
            and pool.totals[PLACEMENTS] >= ENOUGH_MATCHES
            and visited >= FEWEST_BLOCKS
        ):
            break
        if visited >= (max(to_scan, blocks) if free else blocks) and not pool.totals[ENTRIES]:
            if drop < count:  # The box held no open place. A smaller event has a larger box.
                drop = min(2 * drop + 1, count)
            elif gates:  # Nor did the whole image. Start again with the whole event, and one gate fewer.
                drop -= count
                gates -= 1
            else:
                break
            visited = 0
            scanned = 0.0
        if free:
            draw_matrix(transforms, search.ranges, state, search.matrix)
        else:
            block = next_block(block, blocks, cycle)
    if not pool.totals[ENTRIES]:
        return draw_informed(image, state)
    if free:
        _copy_matrix(pool.matrices[pool.totals[ENTRIES] - 1], search.matrix)
    return pool.places[pool.totals[ENTRIES] - 1]
