"""Finds where events fit in the images of a stack."""

from typing import Any, NamedTuple

import numpy as np
from numba import types
from numba.extending import overload

from mpsengine.search import lanes
from mpsengine.search.compiled import inlined, kernel
from mpsengine.search.events import Events
from mpsengine.search.stack import Stack

HIGHEST_ORDER = 500  # Counters have up to 9 binary digits.


class Queries(NamedTuple):
    """A batch of events, addressed into one stack."""

    orders: np.ndarray  # (events,)
    allowed: np.ndarray  # (events,): mismatches that still count as a match
    offsets: np.ndarray  # (events, nodes): into an image's data
    values: np.ndarray  # (events, nodes)


def allowed_mismatches(tolerance: float, orders: np.ndarray) -> np.ndarray:
    """Equation 13 of Pérez (2013). The slack keeps a product such as 0.29 × 100 from rounding down."""
    return (tolerance * orders + 1e-9).astype(np.int64)


def address(stack: Stack, events: Events, tolerance: float) -> Queries:
    """Turn lags into offsets, and the tolerance into a count."""
    allowed = allowed_mismatches(tolerance, events.orders)
    queries = Queries(events.orders, allowed, np.empty(events.values.shape, np.int64), events.values)
    _address(stack, events, queries.offsets)
    return queries


def count_matches(stack: Stack, queries: Queries) -> np.ndarray:
    """The number of matches of each event in each image, as (events, images)."""
    counts = np.empty((len(queries.orders), len(stack.data)), np.int64)
    _count(stack, queries, counts, np.empty(0, np.uint8))
    return counts


def locate_matches(stack: Stack, image: int, queries: Queries, event: int) -> np.ndarray:
    """Whether one event matches one image at each of its informed nodes."""
    marks = np.zeros_like(stack.barred)
    scan_image(stack, image, queries, event, False, marks)
    return np.unpackbits(marks, bitorder="little").view(bool)[stack.centres]


def holds_planes(data: Any) -> Any:
    """In a kernel: whether a stack's data are bit planes. The compiler drops the other branch."""


@overload(holds_planes, inline="always")
def _holds_planes_compiled(data: Any) -> Any:
    answer = data.dtype == types.uint8

    def constant(data: Any) -> Any:
        return answer

    return constant


@kernel
def _address(stack: Stack, events: Events, offsets: np.ndarray) -> None:
    for event in range(len(offsets)):
        for node in range(events.orders[event]):
            offset = 0
            for axis in range(3):
                lag = min(max(events.lags[event, node, axis], -stack.size[axis]), stack.size[axis])
                offset += lag * stack.strides[axis]
            if holds_planes(stack.data):
                value = events.values[event, node]
                # The low three bits choose the shifted copy, and the rest is whole bytes.
                offset = stack.windows[value, 0] + (offset & 7) * stack.windows[value, 1] + (offset >> 3)
            offsets[event, node] = offset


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
def _dead_lanes(stack: Stack, data: np.ndarray, queries: Queries, event: int, byte: int, digits: Any) -> Any:
    """The placements of one block where the event does not match."""
    counter = lanes.new_counter(digits, queries.allowed[event], lanes.load(stack.barred, byte))
    offsets, values = queries.offsets[event], queries.values[event]
    for node in range(queries.orders[event]):
        if holds_planes(data):
            counter = lanes.add(counter, lanes.load(data, offsets[node] + byte))
            if node & 3 == 3 and lanes.all_set(counter[-1]):
                break
        else:
            low, span = stack.windows[values[node], 0], stack.windows[values[node], 1]
            counter = lanes.add(counter, lanes.outside(data, offsets[node] + 8 * byte, low, span))
            if lanes.all_set(counter[-1]):
                break
    return counter[-1]


@inlined
def _scan_blocks(
    stack: Stack, data: np.ndarray, queries: Queries, event: int, stop: bool, marks: np.ndarray, digits: Any
) -> int:
    count = 0
    for byte in stack.blocks:
        dead = _dead_lanes(stack, data, queries, event, byte, digits)
        count += lanes.count_clear(dead)
        if len(marks):
            lanes.mark_clear(marks, byte, dead)
        if stop and count:
            break
    return count


@kernel
def scan_image(stack: Stack, image: int, queries: Queries, event: int, stop: bool, marks: np.ndarray) -> int:
    """Count the matches of one event in one image; with `stop`, only up to the first block with any.

    `marks` is empty, or has one bit a place, like `stack.barred`, and gains a bit at each match.
    """
    data, allowed = stack.data[image], queries.allowed[event]
    # Each counter width is its own compiled loop, so that its digits stay in registers.
    if allowed == 0:
        return _scan_blocks(stack, data, queries, event, stop, marks, ())
    if allowed < 2:
        return _scan_blocks(stack, data, queries, event, stop, marks, (0,))
    if allowed < 4:
        return _scan_blocks(stack, data, queries, event, stop, marks, (0, 0))
    if allowed < 16:
        return _scan_blocks(stack, data, queries, event, stop, marks, (0, 0, 0, 0))
    return _scan_blocks(stack, data, queries, event, stop, marks, (0, 0, 0, 0, 0, 0, 0, 0, 0))


@kernel
def _count(stack: Stack, queries: Queries, counts: np.ndarray, no_marks: np.ndarray) -> None:
    for image in range(len(stack.data)):
        for event in range(len(counts)):
            # A literal False would compile scan_image a second time.
            counts[event, image] = scan_image(stack, image, queries, event, np.bool_(False), no_marks)
