"""Finds where events fit in the images of a stack."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numba import types
from numba.extending import overload

from mpsengine.runtime.kernels import inlined, kernel
from mpsengine.search.events import Events
from mpsengine.search.stack import Stack
from mpsengine.search.vectors import lanes
from mpsengine.search.vectors.lanes import CounterDigits, Lanes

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
    """Where a scan starts on its round of the blocks, and how many matches end it."""

    enough: int
    first_block: int | np.int64


EVERY_MATCH = Goal(enough=2**62, first_block=0)
ANY_MATCH = Goal(enough=1, first_block=0)


def allowed_mismatches(tolerance: float | np.ndarray, orders: np.ndarray) -> np.ndarray:
    """Turn a tolerance into the mismatches that an event of each order may have (Pérez 2013, equation 13).

    The slack keeps a product such as 0.29 × 100 from rounding down.
    """
    return (tolerance * orders + 1e-9).astype(np.int64)


def scan_work(stack: Stack, order: int) -> int:
    """Estimate the node tests that one event needs in all of a stack's images."""
    placements = len(stack.data) * len(stack.blocks) * lanes.WIDTH
    return placements * (order + 4) * (1 if holds_planes(stack.data) else LEVEL_COST)


def address_events(stack: Stack, events: Events, tolerance: float, backward: bool = False) -> Queries:
    """Turn lags into offsets, and the tolerance into a count.

    `backward` puts the farthest nodes first. They are the least alike, so they end a scan sooner.
    """
    queries = Queries(
        orders=events.orders,
        allowed=allowed_mismatches(tolerance, events.orders),
        offsets=np.empty(events.values.shape, np.int64),
        values=np.empty_like(events.values),
    )
    _fill_queries(stack, events, backward, queries)
    return queries


def count_matches(stack: Stack, queries: Queries) -> np.ndarray:
    """Count the matches of each event in each image, as (events, images)."""
    counts = np.empty((len(queries.orders), len(stack.data)), np.int64)
    _fill_counts(stack, queries, counts, np.empty(0, np.uint8))
    return counts


def reach_counts(stack: Stack, queries: Queries, enough: np.ndarray) -> np.ndarray:
    """Tell whether each event has at least its number of matches in the stack's first image."""
    reached = np.empty(len(enough), bool)
    _fill_reached(stack, queries, enough, reached, np.empty(0, np.uint8))
    return reached


def locate_matches(stack: Stack, image: int, queries: Queries, event: int) -> np.ndarray:
    """Tell whether one event matches one image at each of its informed nodes."""
    marks = np.zeros_like(stack.barred)
    scan_image(stack, image, queries, event, EVERY_MATCH, marks)
    return np.unpackbits(marks, bitorder="little").view(bool)[stack.centres]


def holds_planes(data: np.ndarray) -> bool:
    """Tell whether an image's data are bit planes, and not levels."""
    return bool(data.dtype == np.uint8)


@overload(holds_planes, inline="always")
def _holds_planes_in_kernels(data: types.Array) -> Callable[[types.Array], bool]:
    """Make the answer a constant, so that the compiler drops the other branch."""
    answer = data.dtype == types.uint8

    def constant(data: types.Array) -> bool:
        return answer

    return constant


@kernel
def _fill_queries(stack: Stack, events: Events, backward: bool, queries: Queries) -> None:
    for event in range(len(events.orders)):
        for node in range(events.orders[event]):
            offset = 0
            value = events.values[event, node]
            for axis in range(3):
                lag = min(max(events.lags[event, node, axis], -stack.size[axis]), stack.size[axis])
                offset += lag * stack.strides[axis]
            if holds_planes(stack.data):
                # The low three bits choose the shifted copy, and the rest is whole bytes.
                offset = stack.windows[value, 0] + (offset & 7) * stack.windows[value, 1] + (offset >> 3)
            slot = events.orders[event] - 1 - node if backward else node
            queries.offsets[event, slot] = offset
            queries.values[event, slot] = value


@inlined
def matches_at(stack: Stack, image: int, queries: Queries, event: int, place: int) -> bool:
    """Tell whether an event matches one image at one place."""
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
    stack: Stack, data: np.ndarray, queries: Queries, event: int, byte: int, digits: CounterDigits
) -> tuple[Lanes, bool]:
    """Give the lanes of a block where the event does not match, and whether the block was left early."""
    counter = lanes.new_counter(digits, queries.allowed[event], lanes.clear())
    offsets = queries.offsets[event]
    values = queries.values[event]
    order = queries.orders[event]
    if holds_planes(data):
        for start in range(0, order - 3, 4):
            for node in range(4):
                counter = lanes.add(counter, lanes.load(data, offsets[np.uint64(start + node)] + byte))
            if lanes.all_set(counter[-1]):
                return counter[-1], True
        for node in range(order & -4, order):  # Those left over from the fours.
            counter = lanes.add(counter, lanes.load(data, offsets[np.uint64(node)] + byte))
    else:
        for node in range(order):
            low, span = stack.windows[values[node], 0], stack.windows[values[node], 1]
            counter = lanes.add(counter, lanes.outside(data, offsets[node] + 8 * byte, low, span))
            if lanes.all_set(counter[-1]):
                return counter[-1], True
    # The barred lanes come last, since loads set the pace, and most blocks never get this far.
    return lanes.either(counter[-1], lanes.load(stack.barred, byte)), False


@inlined
def _scan_blocks(
    stack: Stack,
    data: np.ndarray,
    queries: Queries,
    event: int,
    goal: Goal,
    marks: np.ndarray,
    digits: CounterDigits,
) -> tuple[int, int | np.int64]:
    count = 0
    block = goal.first_block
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
    data = stack.data[image]
    allowed = queries.allowed[event]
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
def _fill_counts(stack: Stack, queries: Queries, counts: np.ndarray, no_marks: np.ndarray) -> None:
    for image in range(len(stack.data)):
        for event in range(len(counts)):
            counts[event, image] = scan_image(stack, image, queries, event, EVERY_MATCH, no_marks)[0]


@kernel
def _fill_reached(
    stack: Stack, queries: Queries, enough: np.ndarray, reached: np.ndarray, no_marks: np.ndarray
) -> None:
    # Neighbouring events match at neighbouring places, so each scan starts where the last one ended.
    # A literal 0 would compile scan_image a second time.
    image = block = np.int64(0)
    for event in range(len(reached)):
        count, block = scan_image(stack, image, queries, event, Goal(enough[event], block), no_marks)
        reached[event] = count >= enough[event]
