"""Counts an event's matches at many orders and tolerances in one scan.

An event of a low order is the start of the same event at a higher one. So one counter climbs through the
nodes, and is read at each *rung*: an order, with the mismatches allowed there.
"""

from typing import Any, NamedTuple

import numpy as np

from mpsengine.search import lanes
from mpsengine.search.compiled import inlined, kernel
from mpsengine.search.events import Events
from mpsengine.search.scan import Queries, address, allowed_mismatches, holds_planes
from mpsengine.search.stack import Stack


class Rungs(NamedTuple):
    """For events of one order. They ascend by order, and no two are the same."""

    orders: np.ndarray
    allowed: np.ndarray


def count_on_rungs(stack: Stack, events: Events, highest: np.ndarray, tolerances: np.ndarray) -> np.ndarray:
    """The matches as (settings, events, images), where a setting is a highest order and a tolerance."""
    counts = np.empty((len(highest), len(events.orders), len(stack.data)), np.int32)
    queries = address(stack, events, 0)
    for order in np.unique(events.orders):
        rows, orders = np.flatnonzero(events.orders == order), np.minimum(highest, order)
        keys, rung_of = np.unique(orders << 16 | allowed_mismatches(tolerances, orders), return_inverse=True)
        found = np.zeros((len(rows), len(stack.data), len(keys)), np.int32)
        _climb(stack, queries, rows, Rungs(keys >> 16, keys & 0xFFFF), int((keys & 0xFFFF).max()), found)
        counts[:, rows] = found.transpose(2, 0, 1)[rung_of]
    return counts


@inlined
def _climb_blocks(
    stack: Stack, image: int, queries: Queries, event: int, rungs: Rungs, most: int, found: Any, digits: Any
) -> None:
    data, offsets, values = stack.data[image], queries.offsets[event], queries.values[event]
    every_lane = lanes.inverse(lanes.clear())
    for byte in stack.blocks:
        counter, node = lanes.new_counter(digits, most, lanes.load(stack.barred, byte)), 0
        for rung in range(len(found)):
            if node < rungs.orders[rung] and lanes.all_set(counter[-1]):
                break
            while node < rungs.orders[rung]:
                at = np.uint64(node)
                if holds_planes(data):
                    differing = lanes.load(data, offsets[at] + byte)
                else:
                    low, span = stack.windows[values[at], 0], stack.windows[values[at], 1]
                    differing = lanes.outside(data, offsets[at] + 8 * byte, low, span)
                counter, node = lanes.add(counter, differing), node + 1
            # The counter overflows past `most`. A handicap makes it overflow past this rung's limit.
            dead = lanes.add_weighted(counter, every_lane, most - rungs.allowed[rung])[-1]
            found[rung] += lanes.count_clear(dead)


@kernel
def _climb(stack: Stack, queries: Queries, rows: np.ndarray, rungs: Rungs, most: int, found: Any) -> None:
    for image in range(len(stack.data)):
        for row in range(len(rows)):
            event, own = rows[row], found[row, image]
            if most < 4:
                _climb_blocks(stack, image, queries, event, rungs, most, own, (0, 0))
            elif most < 16:
                _climb_blocks(stack, image, queries, event, rungs, most, own, (0, 0, 0, 0))
            else:
                _climb_blocks(stack, image, queries, event, rungs, most, own, (0, 0, 0, 0, 0, 0, 0, 0, 0))
