"""Draws a placement whose distance to an event is under a threshold, or else the best seen.

A few single placements come first. They are truly random, so common events are drawn exactly. Blocks
follow in a scattered order. The first block with a match would favour lone matches, which adds
speckle, so matches are pooled over several blocks and one is drawn evenly.
"""

from typing import NamedTuple

import numpy as np

from mpsengine.runtime.kernels import inlined
from mpsengine.search.blocks import blocks_a_layer, comb, cycle_of, narrow, next_block, open_block
from mpsengine.search.distance import WORDS, best_in_block, distance_at
from mpsengine.search.events import Triple
from mpsengine.search.random_draws import random_below, random_share, set_bit
from mpsengine.search.scan import holds_planes
from mpsengine.search.search_image import SearchImage
from mpsengine.search.transformed_events import Event, fit, order_nodes
from mpsengine.search.transforms import Transforms, draw_matrix
from mpsengine.search.vectors import lanes
from mpsengine.search.vectors.lanes import WIDTH

PROBES = 4
POOL = 16
FEWEST_BLOCKS = 2
FEWEST_ROWS = 1 / 8  # With fewer in a block, opening it would cost more than scanning it.
# A small image has too few blocks to try a range of transforms, so f also counts a share of these.
TRANSFORMS = 128
LEVELS_A_TRANSFORM = 256  # Placements; a test on levels costs more than a new transform does.
SLACK = 1e-6  # On a distance, against rounding in float32.


class Search(NamedTuple):
    """One thread's working space."""

    state: np.ndarray  # (1,) uint64: the random stream
    ranges: np.ndarray  # (6, 2): of the transforms at this node
    matrix: np.ndarray  # (3, 3) float32: the transform on trial, and afterwards the one chosen
    kept_matrix: np.ndarray
    barred: np.ndarray  # This and the next two are uint64 words, with one bit a placement of a block.
    marks: np.ndarray
    kept_marks: np.ndarray


def new_search(key: int) -> Search:
    matrices, words = np.zeros((2, 3, 3), np.float32), np.zeros((3, WORDS), np.uint64)
    return Search(np.array([key], np.uint64), np.zeros((6, 2)), *matrices, *words)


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
    """The first of a few random placements that is accepted, or else the best, with its distance."""
    chosen, best = -1, np.inf
    for _ in range(PROBES):
        place = image.first
        for axis in range(3):
            place += (corner[axis] + random_below(state, 0, size[axis])) * image.strides[axis]
        if not image.barred[place >> 3] >> (place & 7) & 1:
            distance = distance_at(image, event.terms, count, place, best)
            if distance < best:
                chosen, best = place, distance
            if best <= accept:
                break
    return chosen, best


@inlined
def _copy(source: np.ndarray, copy: np.ndarray) -> None:
    for at in range(source.size):
        copy.flat[at] = source.flat[at]


@inlined
def _seek(
    image: SearchImage,
    event: Event,
    count: int,
    padded: int,
    drop: int,
    transforms: Transforms,
    free: bool,
    threshold: float,
    fraction: float,
    search: Search,
) -> int:
    """As `closest`, but -1 if no informed node was met."""
    state, accept = search.state, threshold + SLACK
    nodes = image.size[0] * image.size[1] * image.size[2]
    piece = 1.0 if holds_planes(image.data) else LEVELS_A_TRANSFORM / WIDTH
    visits = fraction * max(nodes / (piece * WIDTH), TRANSFORMS)  # Unless `free`, the box decides this below.
    best, chosen, pooled, kept_byte, kept = 1 + SLACK, -1, 0, 0, 0
    corner, size, total = (0, 0, 0), (0, 0, 0), 0.0
    blocks = cycle = block = visited = 0
    rows_seen, phase = 1.0, 0.0
    while visited < visits or not (free or kept or chosen >= 0):
        if free or not cycle:
            corner, size, total = fit(image, event, padded, search.matrix, drop)
            total = total or 1.0
            blocks = blocks_a_layer(image, size) * size[2]
            block, cycle = random_below(state, 0, blocks), cycle_of(blocks)
            if not free:
                chosen, distance = _probe(image, event, count, corner, size, accept * total, state)
                if distance <= accept * total:
                    return chosen
                best = min(best, distance / total + SLACK)
                share = min(fraction * nodes / (size[0] * size[1] * size[2]), 1)
                if not holds_planes(image.data):
                    rows_seen, phase = max(share, FEWEST_ROWS), random_share(state, 0)
                visits = blocks * share / rows_seen
        byte, length = open_block(image, corner, size, block, search.barred)
        if rows_seen < 1:
            comb(image, byte, rows_seen, phase, search.barred)
        if 0 < (part := piece if free else visits - visited) < 1:
            narrow(image, length, part, state, search.barred)
        # Once the pool is full, only a better placement is of interest.
        bound = max(accept, best if pooled < POOL else best - 2 * SLACK)
        distance = best_in_block(
            image, event.terms, count, byte, search.barred, accept * total, bound * total, search.marks
        )
        if distance < np.inf:
            distance = accept if distance <= (accept + SLACK / 2) * total else distance / total + SLACK
            if distance < best - SLACK or distance == accept < best:
                best, pooled = distance, 0
            found = lanes.count_clear(lanes.inverse(lanes.load(search.marks, 0)))
            pooled += found
            if random_below(state, 0, pooled) < found:
                kept_byte, kept = byte, found
                lanes.store(search.kept_marks, lanes.load(search.marks, 0))
                if free:
                    _copy(search.matrix, search.kept_matrix)
        visited += 1
        if best <= accept and pooled >= POOL and (free or visited >= FEWEST_BLOCKS):
            break
        if free:
            draw_matrix(transforms, search.ranges, state, search.matrix)
        elif visited == blocks:
            break
        else:
            block = next_block(block, blocks, cycle)
    if not kept:
        return chosen
    if free:
        _copy(search.kept_matrix, search.matrix)
    return 8 * kept_byte + set_bit(search.kept_marks, random_below(state, 0, kept))


@inlined
def closest(
    image: SearchImage,
    event: Event,
    count: int,
    transforms: Transforms,
    free: bool,
    threshold: float,
    fraction: float,
    search: Search,
) -> int:
    """The place drawn for an event of `count` nodes, after seeing at most `fraction` of the image.

    `search.matrix` holds a transform on entry. If `free`, each further block draws its own.
    """
    padded = order_nodes(image, event, count)
    drop: int | np.int64 = np.int64(0)  # A literal 0 would compile the search a second time.
    while drop < max(count, 1):
        place = _seek(image, event, count, padded, drop, transforms, free, threshold, fraction, search)
        if place >= 0:
            return place
        drop = 2 * drop + 1  # The box held only holes. A smaller event has a larger box.
    return any_informed(image, search.state)


@inlined
def any_informed(image: SearchImage, state: np.ndarray) -> int:
    """The last resort, when no placement of the event is informed."""
    while True:
        place = random_below(state, 0, image.length)
        if not image.barred[place >> 3] >> (place & 7) & 1:
            return place
