"""The spiral, and the spaced events that it picks from a full grid (Pérez 2013, section 3.2.1)."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from mpsengine.core.arrays import frozen
from mpsengine.runtime.kernels import inlined, kernel
from mpsengine.search.events import Events, Triple


@lru_cache(maxsize=4)
def spiral(radii: Triple, window: str) -> np.ndarray:
    """The lags of a "square" or "circle" window, by length and then by (dz, dy, dx)."""
    reach = np.array(radii)
    z, y, x = np.ogrid[tuple(slice(-radius, radius + 1) for radius in radii[::-1])]
    rx, ry, rz = np.maximum(reach, 1)
    inside = np.flatnonzero(
        ((x / rx) ** 2 + (y / ry) ** 2 + (z / rz) ** 2 <= 1 + 1e-9) | (window == "square")
    )
    squared = (x * x + y * y + z * z).ravel()[inside]
    # numpy sorts 16-bit numbers by radix, several times faster.
    order = np.argsort(squared.astype(np.min_scalar_type(squared.max())), kind="stable")
    return frozen(np.stack(np.unravel_index(inside[order], (z.size, y.size, x.size))[::-1], axis=1) - reach)


class PaddedGrid(NamedTuple):
    """A grid to take events from. A *spot* indexes it once it is padded by the radii."""

    numbers: np.ndarray  # (spots,): the number of each value among the distinct ones, or -1
    distinct: int
    spots: np.ndarray  # (nodes,)
    lags: np.ndarray  # (steps, 3): the spiral
    spot_steps: np.ndarray  # (steps,)


def spiral_source(numbers: np.ndarray, radii: Triple) -> PaddedGrid:
    """`numbers` is [z, y, x], with -1 at uninformed nodes."""
    padded = np.pad(
        numbers.astype(np.int32), [(radius, radius) for radius in radii[::-1]], constant_values=-1
    )
    strides = np.array(padded.strides[::-1]) // padded.itemsize
    z, y, x = np.ogrid[tuple(slice(count) for count in numbers.shape)]
    spots = (z * strides[2] + y * strides[1] + x + strides @ radii).ravel()
    lags = spiral(radii, "square")
    return PaddedGrid(padded.ravel(), int(numbers.max()) + 1, spots, lags, lags @ strides)


def spaced_events(source: PaddedGrid, nodes: np.ndarray, orders: np.ndarray, spacing: int) -> Events:
    """Every `spacing`th informed node on the spiral around each node, until its order or the radii.

    An event lists one node of each value, then a second of each, and so on, which ends a scan soonest.
    """
    shape = len(nodes), int(orders.max(initial=1))
    events = Events(orders.astype(np.int64), np.empty((*shape, 3), np.int32), np.empty(shape, np.int32))
    room, met = np.empty((4, shape[1] + 1), np.int64), np.zeros(source.distinct, np.int16)
    _gather(source, source.spots[nodes], spacing, events, room, met)
    return events


@inlined
def _walk(source: PaddedGrid, spot: int, order: int, spacing: int, steps: np.ndarray) -> int:
    """Note the spiral's step to each node that is kept, and return how many are."""
    kept, step, ahead = 0, 0, 1  # `ahead` counts the informed nodes up to the next that is kept.
    while kept < order and step < len(source.spot_steps):
        ahead -= source.numbers[np.uint64(spot + source.spot_steps[np.uint64(step)])] >= 0
        if ahead == 0:
            steps[np.uint64(kept)], kept, ahead = step, kept + 1, spacing
        step += 1
    return kept


@kernel
def _gather(
    source: PaddedGrid,
    spots: np.ndarray,
    spacing: int,
    events: Events,
    room: np.ndarray,
    met: np.ndarray,  # (values,): zeros
) -> None:
    """A counting sort, by how many nodes of its value came before a node."""
    steps, numbers, rounds, starts = room[0], room[1], room[2], room[3]
    for event in range(len(spots)):
        spot = spots[event]
        events.orders[event] = kept = _walk(source, spot, events.orders[event], spacing, steps)
        for node in range(kept + 1):
            starts[node] = 0
        for node in range(kept):
            numbers[node] = source.numbers[np.uint64(spot + source.spot_steps[np.uint64(steps[node])])]
            rounds[node] = met[np.uint64(numbers[node])]
            met[np.uint64(numbers[node])] += 1
            starts[np.uint64(rounds[node] + 1)] += 1
        for node in range(kept):
            starts[node + 1] += starts[node]
        for node in range(kept):
            place = np.uint64(starts[np.uint64(rounds[node])])
            starts[np.uint64(rounds[node])] += 1
            events.values[event, place], met[np.uint64(numbers[node])] = numbers[node], 0
            for axis in range(3):
                events.lags[event, place, axis] = source.lags[np.uint64(steps[node]), axis]
