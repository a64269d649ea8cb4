"""The spiral, and the spaced events that it picks from a full grid (Pérez 2013, section 3.2.1)."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from mpsengine.core.arrays import frozen
from mpsengine.runtime.kernels import inlined, kernel
from mpsengine.search.events import Events, Triple


@lru_cache(maxsize=4)
def spiral(radii: Triple, window: str) -> np.ndarray:
    """List the lags of a "square" or "circle" window, by length and then by (dz, dy, dx)."""
    reach = np.array(radii)
    z, y, x = np.ogrid[tuple(slice(-radius, radius + 1) for radius in radii[::-1])]
    shape = z.size, y.size, x.size
    if window == "square":
        inside = np.arange(z.size * y.size * x.size)
    else:
        rx, ry, rz = np.maximum(reach, 1)
        inside = np.flatnonzero((x / rx) ** 2 + (y / ry) ** 2 + (z / rz) ** 2 <= 1 + 1e-9)
    squared = (x * x + y * y + z * z).ravel()[inside]
    # numpy sorts 16-bit numbers by radix, several times faster.
    order = np.argsort(squared.astype(np.min_scalar_type(squared.max())), kind="stable")
    return frozen(np.stack(np.unravel_index(inside[order], shape)[::-1], axis=1) - reach)


class PaddedGrid(NamedTuple):
    """A grid to take events from. A *spot* indexes it once it is padded by the radii."""

    numbers: np.ndarray  # (spots,): the number of each value among the distinct ones, or -1
    distinct: int  # how many values there are
    spots: np.ndarray  # (nodes,)
    lags: np.ndarray  # (steps, 3): the spiral
    spot_steps: np.ndarray  # (steps,): the spiral, as offsets between spots


def spiral_source(numbers: np.ndarray, radii: Triple) -> PaddedGrid:
    """Pad a grid so that events can be taken from it. `numbers` is [z, y, x], with -1 at uninformed nodes."""
    margins = [(radius, radius) for radius in radii[::-1]]
    padded = np.pad(numbers.astype(np.int32), margins, constant_values=-1)
    strides = np.array(padded.strides[::-1]) // padded.itemsize
    z, y, x = np.ogrid[tuple(slice(count) for count in numbers.shape)]
    spots = (z * strides[2] + y * strides[1] + x + strides @ radii).ravel()
    lags = spiral(radii, "square")
    return PaddedGrid(
        numbers=padded.ravel(),
        distinct=int(numbers.max()) + 1,
        spots=spots,
        lags=lags,
        spot_steps=lags @ strides,
    )


def spaced_events(source: PaddedGrid, nodes: np.ndarray, orders: np.ndarray, spacing: int) -> Events:
    """Take every `spacing`th informed node on the spiral around each node, until its order or the radii.

    An event lists one node of each value, then a second of each, and so on, which ends a scan soonest.
    """
    highest_order = int(orders.max(initial=1))
    events = Events(
        orders=orders.astype(np.int64),
        lags=np.empty((len(nodes), highest_order, 3), np.int32),
        values=np.empty((len(nodes), highest_order), np.int32),
    )
    scratch = np.empty((4, highest_order + 1), np.int64)
    times_met = np.zeros(source.distinct, np.int16)
    _fill_spaced_events(source, source.spots[nodes], spacing, events, scratch, times_met)
    return events


@inlined
def _walk_spiral(source: PaddedGrid, spot: int, order: int, spacing: int, steps: np.ndarray) -> int:
    """Note the spiral's step to each node that is kept, and return how many are."""
    kept = step = 0
    ahead = 1  # The informed nodes up to the next that is kept.
    while kept < order and step < len(source.spot_steps):
        ahead -= source.numbers[np.uint64(spot + source.spot_steps[np.uint64(step)])] >= 0
        if ahead == 0:
            steps[np.uint64(kept)] = step
            kept += 1
            ahead = spacing
        step += 1
    return kept


@kernel
def _fill_spaced_events(
    source: PaddedGrid,
    spots: np.ndarray,
    spacing: int,
    events: Events,
    scratch: np.ndarray,
    times_met: np.ndarray,  # (values,): zeros, before and after each event
) -> None:
    """Walk each event's spiral, and put its nodes in order by a counting sort.

    They are sorted by their *round*: how many nodes of the same value came before.
    """
    steps = scratch[0]
    numbers = scratch[1]
    rounds = scratch[2]
    next_slots = scratch[3]  # Of each round in the event.
    for event in range(len(spots)):
        spot = spots[event]
        kept = _walk_spiral(source, spot, events.orders[event], spacing, steps)
        events.orders[event] = kept
        for node in range(kept + 1):
            next_slots[node] = 0
        for node in range(kept):
            numbers[node] = source.numbers[np.uint64(spot + source.spot_steps[np.uint64(steps[node])])]
            rounds[node] = times_met[np.uint64(numbers[node])]
            times_met[np.uint64(numbers[node])] += 1
            next_slots[np.uint64(rounds[node] + 1)] += 1
        for node in range(kept):
            next_slots[node + 1] += next_slots[node]
        for node in range(kept):
            slot = np.uint64(next_slots[np.uint64(rounds[node])])
            next_slots[np.uint64(rounds[node])] += 1
            events.values[event, slot] = numbers[node]
            times_met[np.uint64(numbers[node])] = 0
            for axis in range(3):
                events.lags[event, slot, axis] = source.lags[np.uint64(steps[node]), axis]
