"""Counts an event's matches at many orders and tolerances in one scan.

An event of a low order is the start of the same event at a higher one. So one counter climbs through the
nodes, and gives a *reading* at each setting: an order, with the mismatches allowed there.
"""

from typing import NamedTuple

import numpy as np

from mpsengine.runtime.kernels import inlined, kernel
from mpsengine.search.events import Events
from mpsengine.search.scan import Queries, address_events, allowed_mismatches, holds_planes
from mpsengine.search.stack import Stack
from mpsengine.search.vectors import lanes
from mpsengine.search.vectors.lanes import CounterDigits


class Readings(NamedTuple):
    """The readings to take of events of one order. They ascend by order, and no two are the same."""

    orders: np.ndarray
    allowed: np.ndarray  # mismatches


def nested_counts(stack: Stack, events: Events, highest: np.ndarray, tolerances: np.ndarray) -> np.ndarray:
    """Count the matches as (settings, events, images), where a setting is a highest order and a tolerance."""
    counts = np.empty((len(highest), len(events.orders), len(stack.data)), np.int32)
    queries = address_events(stack, events, 0)
    for order in np.unique(events.orders):
        rows = np.flatnonzero(events.orders == order)
        orders = np.minimum(highest, order)
        # One number holds both parts of a reading, so that settings which come to the same one share it.
        packed = orders << 16 | allowed_mismatches(tolerances, orders)
        distinct, reading_of_setting = np.unique(packed, return_inverse=True)
        readings = Readings(orders=distinct >> 16, allowed=distinct & 0xFFFF)
        matches = np.zeros((len(rows), len(stack.data), len(distinct)), np.int32)
        _count_readings(stack, queries, rows, readings, int(readings.allowed.max()), matches)
        counts[:, rows] = matches.transpose(2, 0, 1)[reading_of_setting]
    return counts


@inlined
def _count_blocks(
    stack: Stack,
    image: int,
    queries: Queries,
    event: int,
    readings: Readings,
    most_allowed: int,
    counts: np.ndarray,
    digits: CounterDigits,
) -> None:
    """Add one event's matches in one image to `counts`, which has an entry for each reading."""
    data = stack.data[image]
    offsets = queries.offsets[event]
    values = queries.values[event]
    every_lane = lanes.inverse(lanes.clear())
    for byte in stack.blocks:
        counter = lanes.new_counter(digits, most_allowed, lanes.load(stack.barred, byte))
        node = 0
        for reading in range(len(counts)):
            if node < readings.orders[reading] and lanes.all_set(counter[-1]):
                break
            while node < readings.orders[reading]:
                index = np.uint64(node)
                if holds_planes(data):
                    differing = lanes.load(data, offsets[index] + byte)
                else:
                    low, span = stack.windows[values[index], 0], stack.windows[values[index], 1]
                    differing = lanes.outside(data, offsets[index] + 8 * byte, low, span)
                counter = lanes.add(counter, differing)
                node += 1
            # The counter overflows past `most_allowed`. A handicap makes it do so past this reading's limit.
            handicap = most_allowed - readings.allowed[reading]
            dead = lanes.add_weighted(counter, every_lane, handicap)[-1]
            counts[reading] += lanes.count_clear(dead)


@kernel
def _count_readings(
    stack: Stack,
    queries: Queries,
    rows: np.ndarray,  # the events to count
    readings: Readings,
    most_allowed: int,
    matches: np.ndarray,  # (rows, images, readings)
) -> None:
    for image in range(len(stack.data)):
        for row in range(len(rows)):
            event = rows[row]
            counts = matches[row, image]
            if most_allowed < 4:
                _count_blocks(stack, image, queries, event, readings, most_allowed, counts, (0, 0))
            elif most_allowed < 16:
                _count_blocks(stack, image, queries, event, readings, most_allowed, counts, (0, 0, 0, 0))
            else:
                widest = 0, 0, 0, 0, 0, 0, 0, 0, 0
                _count_blocks(stack, image, queries, event, readings, most_allowed, counts, widest)
