"""Draws a placement whose distance to an event is under a threshold, or else the best seen.

A few single placements come first. They are truly random, so common events are drawn exactly. Blocks
follow in a scattered order. The first block with a match would favour lone matches, which adds
speckle, so matches are pooled over several blocks and one is drawn evenly.
"""

from typing import NamedTuple

import numpy as np

from mpsengine.runtime.kernels import inlined
from mpsengine.search.blocks import (
    blocks_a_layer,
    cycle_of,
    keep_spread_rows,
    keep_stretch,
    next_block,
    open_block,
)
from mpsengine.search.distance import WORDS, best_in_block, distance_at
from mpsengine.search.events import Triple
from mpsengine.search.random_draws import nth_set_bit, random_below, random_share
from mpsengine.search.scan import holds_planes
from mpsengine.search.search_image import SearchImage
from mpsengine.search.transformed_events import Event, fit_event, order_nodes
from mpsengine.search.transforms import Transforms, draw_matrix
from mpsengine.search.vectors import lanes
from mpsengine.search.vectors.lanes import WIDTH

# Single placements tried first. With more, rarer events are drawn exactly, and the rarest waste more time.
PROBES = 4
# A search ends once it has this many matches, and has seen this many blocks. With more of either, it favours
# lone matches less, and takes longer.
ENOUGH_MATCHES = 16
FEWEST_BLOCKS = 2
FEWEST_ROWS = 1 / 8  # Of a block. With fewer, opening it would cost more than scanning it.
# A small image has too few blocks to try a range of transforms, so `fraction` also counts a share of these.
FEWEST_TRANSFORMS = 128
PLACEMENTS_A_TRANSFORM = 256  # On levels, where a test costs more than a new transform does.
SLACK = 1e-6  # On a distance, against rounding in float32.


class SearchState(NamedTuple):
    """One thread's working space."""

    state: np.ndarray  # (1,) uint64: the random stream
    ranges: np.ndarray  # (6, 2): of the transforms at this node
    matrix: np.ndarray  # (3, 3) float32: the transform on trial, and afterwards the one chosen
    kept_matrix: np.ndarray  # that of the block from which the placement will be drawn
    # These three are uint64 words, with one bit a placement of a block.
    barred: np.ndarray
    marks: np.ndarray  # the best placements of the block on trial
    kept_marks: np.ndarray  # those of the block from which the placement will be drawn


def new_search(key: int) -> SearchState:
    """Make a working space whose random stream starts from `key`."""
    matrix, kept_matrix = np.zeros((2, 3, 3), np.float32)
    barred, marks, kept_marks = np.zeros((3, WORDS), np.uint64)
    return SearchState(
        state=np.array([key], np.uint64),
        ranges=np.zeros((6, 2)),
        matrix=matrix,
        kept_matrix=kept_matrix,
        barred=barred,
        marks=marks,
        kept_marks=kept_marks,
    )


@inlined
def _probe(
    image: SearchImage,
    event: Event,
    count: int,
    corner: Triple,
    size: Triple,
    accept: float,
    state: np.ndarray,
) -> tuple[int, float]:
    """Try a few random placements. Returns the first that is accepted, or else the best, and its distance."""
    best_place = -1
    best = np.inf
    for _ in range(PROBES):
        place = image.first
        for axis in range(3):
            place += (corner[axis] + random_below(state, 0, size[axis])) * image.strides[axis]
        if not image.barred[place >> 3] >> (place & 7) & 1:
            distance = distance_at(image, event.terms, count, place, best)
            if distance < best:
                best_place = place
                best = distance
            if best <= accept:
                break
    return best_place, best


@inlined
def _copy(source: np.ndarray, copy: np.ndarray) -> None:
    for index in range(source.size):
        copy.flat[index] = source.flat[index]


@inlined
def _draw_in_box(
    image: SearchImage,
    event: Event,
    count: int,
    padded_count: int,
    drop: int,
    transforms: Transforms,
    free: bool,
    threshold: float,
    fraction: float,
    search: SearchState,
) -> int:
    """Draw a place for the event without its `drop` farthest nodes, or -1 if no informed node was met."""
    state = search.state
    accept = threshold + SLACK
    nodes = image.size[0] * image.size[1] * image.size[2]
    part_a_transform = 1.0 if holds_planes(image.data) else PLACEMENTS_A_TRANSFORM / WIDTH  # Of a block.
    # Unless `free`, the box decides this below.
    wanted_visits = fraction * max(nodes / (part_a_transform * WIDTH), FEWEST_TRANSFORMS)
    best = 1 + SLACK  # As a share of the event's weight.
    probed_place = -1
    pooled = 0  # The placements at the best distance, in all blocks so far.
    kept_byte = kept_count = 0  # Of the block from which the placement will be drawn.
    corner = size = (0, 0, 0)
    total_weight = 0.0
    blocks = cycle = block = visited = 0
    row_share = 1.0
    row_phase = 0.0
    # With a fixed transform, the scan goes on past its share of the image until it has some placement.
    while visited < wanted_visits or not (free or kept_count or probed_place >= 0):
        if free or not cycle:  # The transform is new, and so is the box.
            corner, size, total_weight = fit_event(image, event, padded_count, search.matrix, drop)
            total_weight = total_weight or 1.0
            blocks = blocks_a_layer(image, size) * size[2]
            block = random_below(state, 0, blocks)
            cycle = cycle_of(blocks)
            if not free:
                probed_place, distance = _probe(
                    image, event, count, corner, size, accept * total_weight, state
                )
                if distance <= accept * total_weight:
                    return probed_place
                best = min(best, distance / total_weight + SLACK)
                box_share = min(fraction * nodes / (size[0] * size[1] * size[2]), 1)
                if not holds_planes(image.data):
                    row_share = max(box_share, FEWEST_ROWS)
                    row_phase = random_share(state, 0)
                wanted_visits = blocks * box_share / row_share
        byte, length = open_block(image, corner, size, block, search.barred)
        if row_share < 1:
            keep_spread_rows(image, byte, row_share, row_phase, search.barred)
        part = part_a_transform if free else wanted_visits - visited
        if 0 < part < 1:
            keep_stretch(image, length, part, state, search.barred)
        # Once the pool is full, only a better placement is of interest.
        bound = max(accept, best if pooled < ENOUGH_MATCHES else best - 2 * SLACK)
        accepted_sum = accept * total_weight
        distance = best_in_block(
            image, event.terms, count, byte, search.barred, accepted_sum, bound * total_weight, search.marks
        )
        if distance < np.inf:
            is_accepted = distance <= (accept + SLACK / 2) * total_weight
            distance = accept if is_accepted else distance / total_weight + SLACK
            if distance < best - SLACK or distance == accept < best:
                best = distance
                pooled = 0
            marked = lanes.count_clear(lanes.inverse(lanes.load(search.marks, 0)))
            pooled += marked
            # A block is kept with its share of the pool as the chance, so all placements are equally likely.
            if random_below(state, 0, pooled) < marked:
                kept_byte = byte
                kept_count = marked
                lanes.store(search.kept_marks, lanes.load(search.marks, 0))
                if free:
                    _copy(search.matrix, search.kept_matrix)
        visited += 1
        if best <= accept and pooled >= ENOUGH_MATCHES and (free or visited >= FEWEST_BLOCKS):
            break
        if free:
            draw_matrix(transforms, search.ranges, state, search.matrix)
        elif visited == blocks:
            break
        else:
            block = next_block(block, blocks, cycle)
    if not kept_count:
        return probed_place
    if free:
        _copy(search.kept_matrix, search.matrix)
    return 8 * kept_byte + nth_set_bit(search.kept_marks, random_below(state, 0, kept_count))


@inlined
def draw_closest(
    image: SearchImage,
    event: Event,
    count: int,
    transforms: Transforms,
    free: bool,
    threshold: float,
    fraction: float,
    search: SearchState,
) -> int:
    """Draw a place for an event of `count` nodes, after seeing at most `fraction` of the image.

    `search.matrix` holds a transform on entry. If `free`, the ranges of the transforms leave a choice, and
    each further block draws its own.
    """
    padded_count = order_nodes(image, event, count)
    drop: int | np.int64 = np.int64(0)  # A literal 0 would compile the search a second time.
    while drop < max(count, 1):
        place = _draw_in_box(
            image, event, count, padded_count, drop, transforms, free, threshold, fraction, search
        )
        if place >= 0:
            return place
        drop = 2 * drop + 1  # The box held only holes. A smaller event has a larger box.
    return draw_informed(image, search.state)


@inlined
def draw_informed(image: SearchImage, state: np.ndarray) -> int:
    """Draw any informed place. It is the last resort, when no placement of the event is informed."""
    while True:
        place = random_below(state, 0, image.length)
        if not image.barred[place >> 3] >> (place & 7) & 1:
            return place
