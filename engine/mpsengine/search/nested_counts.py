"""Counts an event's matches at many orders and tolerances in one scan.

An event of a low order is the start of the same event at a higher one. So one counter climbs through the
nodes, and gives a *reading* at each setting: an order, with the mismatches allowed there.
"""

from typing import NamedTuple

import numpy as np

from mpsengine.runtime.kernels import inlined, kernel
from mpsengine.search.events import Events
from mpsengine.search.scan import Queries, address, allowed_mismatches, holds_planes
from mpsengine.search.stack import Stack
from mpsengine.search.vectors import lanes


class Readings(NamedTuple):
    """For events of one order. They ascend by order, and no two are the same."""

    orders: np.ndarray
    allowed: np.ndarray


def nested_counts(stack: Stack, events: Events, highest: np.ndarray, tolerances: np.ndarray) -> np.ndarray:
    """The matches as (settings, events, images), where a setting is a highest order and a tolerance."""
    counts = np.empty((len(highest), len(events.orders), len(stack.data)), np.int32)
    queries = address(stack, events, 0)
    for order in np.unique(events.orders):
        rows, orders = np.flatnonzero(events.orders == order), np.minimum(highest, order)
        keys, reading_of = np.unique(
            orders << 16 | allowed_mismatches(tolerances, orders), return_inverse=True
        )
        found = np.zeros((len(rows), len(stack.data), len(keys)), np.int32)
        _count(stack, queries, rows, Readings(keys >> 16, keys & 0xFFFF), int((keys & 0xFFFF).max()), found)
        counts[:, rows] = found.transpose(2, 0, 1)[reading_of]
    return counts


@inlined
def _count_blocks(
    stack: Stack,
    image: int,
    queries: Queries,
    event: int,
    readings: Readings,
    most: int,
    found: np.ndarray,
    digits: tuple[int, ...],
) -> None:
    data, offsets, values = stack.data[image], queries.offsets[event], queries.values[event]
    every_lane = lanes.inverse(lanes.clear())
    for byte in stack.blocks:
        counter, node = lanes.new_counter(digits, most, lanes.load(stack.barred, byte)), 0
        for reading in range(len(found)):
            if node < readings.orders[reading] and lanes.all_set(counter[-1]):
                break
            while node < readings.orders[reading]:
                at = np.uint64(node)
                if holds_planes(data):
                    differing = lanes.load(data, offsets[at] + byte)
                else:
                    low, span = stack.windows[values[at], 0], stack.windows[values[at], 1]
                    differing = lanes.outside(data, offsets[at] + 8 * byte, low, span)
                counter, node = lanes.add(counter, differing), node + 1
            # The counter overflows past `most`. A handicap makes it overflow past this reading's limit.
            dead = lanes.add_weighted(counter, every_lane, most - readings.allowed[reading])[-1]
            found[reading] += lanes.count_clear(dead)


@kernel
def _count(
    stack: Stack, queries: Queries, rows: np.ndarray, readings: Readings, most: int, found: np.ndarray
) -> None:
    for image in range(len(stack.data)):
        for row in range(len(rows)):
            event, own = rows[row], found[row, image]
            if most < 4:
                _count_blocks(stack, image, queries, event, readings, most, own, (0, 0))
            elif most < 16:
                _count_blocks(stack, image, queries, event, readings, most, own, (0, 0, 0, 0))
            else:
                _count_blocks(stack, image, queries, event, readings, most, own, (0, 0, 0, 0, 0, 0, 0, 0, 0))
