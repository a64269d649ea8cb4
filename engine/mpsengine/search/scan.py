"""Finds where events fit in the images of a stack."""

from typing import NamedTuple

import numpy as np
from numba import types
from numba.extending import overload

from mpsengine.runtime.kernels import Compiled, Numba, inlined, kernel
from mpsengine.search.events import Events
from mpsengine.search.stack import Stack
from mpsengine.search.vectors import lanes

HIGHEST_ORDER = 500  # Counters have up to 9 binary digits.

# Node tests in a chunk: a few milliseconds, long enough to hide Python and short enough to cancel.
CHUNK_WORK = 2_000_000_000
LEVEL_COST = 6  # A test on levels costs about this many tests on bit planes.


class Queries(NamedTuple):
    """A batch of events, addressed into one stack."""

    orders: np.ndarray  # (events,)
    allowed: np.ndarray  # (events,): mismatches that still count as a match
    offsets: np.ndarray  # (events, nodes): into an image's data
    values: np.ndarray  # (events, nodes)


class Goal(NamedTuple):
    """A scan goes round the blocks from `first_block`, and ends with the one that brings `enough` matches."""

    enough: int
    first_block: int | np.int64


EVERY_MATCH, ANY_MATCH = Goal(2**62, 0), Goal(1, 0)


def allowed_mismatches(tolerance: float | np.ndarray, orders: np.ndarray) -> np.ndarray:
    """Equation 13 of Pérez (2013). The slack keeps a product such as 0.29 × 100 from rounding down."""
    return (tolerance * orders + 1e-9).astype(np.int64)


def scan_work(stack: Stack, order: int) -> int:
    """Roughly, the node tests that one event needs in all of a stack's images."""
    placements = len(stack.data) * len(stack.blocks) * lanes.WIDTH
    return placements * (order + 4) * (1 if stack.data.dtype == np.uint8 else LEVEL_COST)


def address(stack: Stack, events: Events, tolerance: float, backward: bool = False) -> Queries:
    """Turn lags into offsets, and the tolerance into a count.

    `backward` puts the farthest nodes first. They are the least alike, so they end a scan sooner.
    """
    allowed, values = allowed_mismatches(tolerance, events.orders), np.empty_like(events.values)
    queries = Queries(events.orders, allowed, np.empty(values.shape, np.int64), values)
    _address(stack, events, backward, queries)
    return queries


def count_matches(stack: Stack, queries: Queries) -> np.ndarray:
    """The number of matches of each event in each image, as (events, images)."""
    counts = np.empty((len(queries.orders), len(stack.data)), np.int64)
    _count(stack, queries, counts, np.empty(0, np.uint8))
    return counts


def reach_counts(stack: Stack, queries: Queries, enough: np.ndarray) -> np.ndarray:
    """Whether each event has at least its number of matches in the stack's first image."""
    met = np.empty(len(enough), bool)
    _reach(stack, queries, enough, met, np.empty(0, np.uint8))
    return met


def locate_matches(stack: Stack, image: int, queries: Queries, event: int) -> np.ndarray:
    """Whether one event matches one image at each of its informed nodes."""
    marks = np.zeros_like(stack.barred)
    scan_image(stack, image, queries, event, EVERY_MATCH, marks)
    return np.unpackbits(marks, bitorder="little").view(bool)[stack.centres]


def holds_planes(data: np.ndarray) -> Compiled:
    """In a kernel: whether a stack's data are bit planes. The compiler drops the other branch."""


@overload(holds_planes, inline="always")
def _holds_planes_compiled(data: Numba) -> Numba:
    answer = data.dtype == types.uint8

    def constant(data: Numba) -> Numba:
        return answer

    return constant


@kernel
def _address(stack: Stack, events: Events, backward: bool, queries: Queries) -> None:
    for event in range(len(events.orders)):
        for node in range(events.orders[event]):
            offset, value = 0, events.values[event, node]
            for axis in range(3):
                lag = min(max(events.lags[event, node, axis], -stack.size[axis]), stack.size[axis])
                offset += lag * stack.strides[axis]
            if holds_planes(stack.data):
                # The low three bits choose the shifted copy, and the rest is whole bytes.
                offset = stack.windows[value, 0] + (offset & 7) * stack.windows[value, 1] + (offset >> 3)
            turn = events.orders[event] - 1 - node if backward else node
            queries.offsets[event, turn], queries.values[event, turn] = offset, value


@inlined
def matches_at(stack: Stack, image: int, queries: Queries, event: int, place: int) -> bool:
    """In a kernel: whether an event matches one image at one place."""
    mismatches = 0
    for node in range(queries.orders[event]):
        offset = queries.offsets[event, node]
        if holds_planes(stack.data):
            mismatches += stack.data[image, offset + (place >> 3)] >> (place & 7) & 1
        else:
            value = queries.values[event, node]
            above = np.int64(stack.data[image, offset + place]) - stack.windows[value, 0]
            mismatches += (above < 0) | (above >= stack.windows[value, 1])
    return mismatches <= queries.allowed[event]


@inlined
def _dead_lanes(
    stack: Stack, data: np.ndarray, queries: Queries, event: int, byte: int, digits: tuple[int, ...]
) -> Compiled:
    """The placements of one block where the event does not match, and whether it was left early."""
    counter = lanes.new_counter(digits, queries.allowed[event], lanes.clear())
    offsets, values, order = queries.offsets[event], queries.values[event], queries.orders[event]
    if holds_planes(data):
        for start in range(0, order - 3, 4):
            for node in range(4):
                counter = lanes.add(counter, lanes.load(data, offsets[np.uint64(start + node)] + byte))
            if lanes.all_set(counter[-1]):
                return counter[-1], True
        for node in range(order & -4, order):
            counter = lanes.add(counter, lanes.load(data, offsets[np.uint64(node)] + byte))
    else:
        for node in range(order):
            low, span = stack.windows[values[node], 0], stack.windows[values[node], 1]
            counter = lanes.add(counter, lanes.outside(data, offsets[node] + 8 * byte, low, span))
            if lanes.all_set(counter[-1]):
                return counter[-1], True
    # Loads set the pace, and most blocks never get this far.
    return lanes.either(counter[-1], lanes.load(stack.barred, byte)), False


@inlined
def _scan_blocks(
    stack: Stack,
    data: np.ndarray,
    queries: Queries,
    event: int,
    goal: Goal,
    marks: np.ndarray,
    digits: tuple[int, ...],
) -> tuple[int, int | np.int64]:
    count, block = 0, goal.first_block
    for _ in range(len(stack.blocks)):
        byte = stack.blocks[np.uint64(block)]
        dead, left_early = _dead_lanes(stack, data, queries, event, byte, digits)
        if not left_early:
            count += lanes.count_clear(dead)
            if len(marks):
                lanes.mark_clear(marks, byte, dead)
            if count >= goal.enough:
                break
        block = block + 1 if block + 1 < len(stack.blocks) else 0
    return count, block


@kernel
def scan_image(
    stack: Stack, image: int, queries: Queries, event: int, goal: Goal, marks: np.ndarray
) -> tuple[int, int]:
    """Count the matches of one event in one image. Also gives the block where the scan ended.

    `marks` is empty, or has one bit a place, like `stack.barred`, and gains a bit at each match.
    """
    data, allowed = stack.data[image], queries.allowed[event]
    # Each counter width is its own compiled loop, so that its digits stay in registers.
    if allowed == 0:
        return _scan_blocks(stack, data, queries, event, goal, marks, ())
    if allowed < 2:
        return _scan_blocks(stack, data, queries, event, goal, marks, (0,))
    if allowed < 4:
        return _scan_blocks(stack, data, queries, event, goal, marks, (0, 0))
    if allowed < 16:
        return _scan_blocks(stack, data, queries, event, goal, marks, (0, 0, 0, 0))
    return _scan_blocks(stack, data, queries, event, goal, marks, (0, 0, 0, 0, 0, 0, 0, 0, 0))


@kernel
def _count(stack: Stack, queries: Queries, counts: np.ndarray, no_marks: np.ndarray) -> None:
    for image in range(len(stack.data)):
        for event in range(len(counts)):
            counts[event, image] = scan_image(stack, image, queries, event, EVERY_MATCH, no_marks)[0]


@kernel
def _reach(stack: Stack, queries: Queries, enough: np.ndarray, met: np.ndarray, no_marks: np.ndarray) -> None:
    # Neighbouring events match at neighbouring places, so each scan starts where the last one ended.
    # A literal 0 would compile scan_image a second time.
    image = block = np.int64(0)
    for event in range(len(met)):
        count, block = scan_image(stack, image, queries, event, Goal(enough[event], block), no_marks)
        met[event] = count >= enough[event]
