"""Spiral events: the nearest samples around a node (Pérez 2013, section 3.1.2).

The spiral orders the lags of the search box by length, and ties by (dz, dy, dx). Walking it is slow
where samples are sparse, so the samples near a node are read row by row and then ranked instead.
"""

import math
from typing import NamedTuple

import numpy as np

from mpsengine.runtime.kernels import inlined, kernel

Triple = tuple[int, int, int]

# A key is a squared distance above a sample's number. Samples are numbered in (z, y, x) order, so
# keys sort as the spiral does. The limits on nodes and on radii keep a key within 62 bits.
SAMPLE_BITS = 26


class Events(NamedTuple):
    """A batch of events. Row i holds `orders[i]` nodes, nearest first."""

    orders: np.ndarray  # (events,)
    lags: np.ndarray  # (events, nodes, 3), as x, y, z
    values: np.ndarray  # (events, nodes), as indices into the distinct sample values


class SampleIndex(NamedTuple):
    """Samples on a grid, in node order, arranged for finding those near a node."""

    size: Triple
    radii: Triple
    cells: np.ndarray  # (samples, 3), as x, y, z
    values: np.ndarray  # (samples,)
    before: np.ndarray  # (nodes + 1,): samples at lower nodes, so a stretch of a row is a slice of samples
    in_box: np.ndarray  # (nodes,): samples in the search box around each node


def cut_radii(radii: Triple, size: Triple) -> Triple:
    """Shorten each radius to the longest lag that the grid has."""
    x, y, z = (min(radius, count - 1) for radius, count in zip(radii, size, strict=True))
    return x, y, z


def index_samples(size: Triple, radii: Triple, nodes: np.ndarray, values: np.ndarray) -> SampleIndex:
    """Index samples given by their ascending flat `nodes`. Radii are cut to the grid."""
    radii = cut_radii(radii, size)
    shape = size[::-1]
    occupied = np.zeros(math.prod(size) + 1, np.int32)
    occupied[nodes + 1] = 1
    in_box = count_in_boxes(occupied[1:].reshape(shape), radii)
    return SampleIndex(
        size=size,
        radii=radii,
        cells=np.stack(np.unravel_index(nodes, shape)[::-1], axis=1),
        values=values.astype(np.int32),
        before=np.cumsum(occupied, dtype=np.int32),
        in_box=in_box.ravel(),
    )


def gather_events(index: SampleIndex, nodes: np.ndarray, highest_order: int) -> Events:
    """Take the first `highest_order` samples on the spiral around each node, or all in its box."""
    in_box = index.in_box[nodes].astype(np.int64)
    events = Events(
        orders=np.minimum(in_box, highest_order),
        lags=np.zeros((len(nodes), highest_order, 3), np.int32),
        values=np.zeros((len(nodes), highest_order), np.int32),
    )
    keys = np.empty(in_box.max(initial=0) + 1, np.int64)
    _fill_events(index, nodes, events, keys)
    return events


def count_in_boxes(counts: np.ndarray, radii: Triple) -> np.ndarray:
    """Sum a [z, y, x] array over the box around each node. Radii must be under the array's size."""
    for axis, radius in enumerate(radii[::-1]):
        if radius:
            counts = _moving_sum(counts, radius, axis)
    return counts


def _moving_sum(counts: np.ndarray, radius: int, axis: int) -> np.ndarray:
    running = np.cumsum(counts, axis=axis, dtype=np.int32).swapaxes(0, axis)
    sums = np.empty_like(running)
    sums[:-radius] = running[radius:]
    sums[-radius:] = running[-1]
    sums[radius + 1 :] -= running[: -radius - 1]
    return sums.swapaxes(0, axis)


@inlined
def _collect_keys(index: SampleIndex, cell: Triple, reach: float, keys: np.ndarray) -> int:
    """Write the keys of the samples in the box and within `reach` of the cell. Returns how many."""
    x, y, z = cell
    nx, ny, nz = index.size
    limit = int(reach * reach)
    reach_x = min(int(reach), index.radii[0])
    reach_y = min(int(reach), index.radii[1])
    reach_z = min(int(reach), index.radii[2])
    west = max(x - reach_x, 0)
    east = min(x + reach_x + 1, nx)
    key_count = 0
    for layer in range(max(z - reach_z, 0), min(z + reach_z + 1, nz)):
        for row in range(max(y - reach_y, 0), min(y + reach_y + 1, ny)):
            start = (layer * ny + row) * nx
            across = (layer - z) ** 2 + (row - y) ** 2
            for sample in range(index.before[start + west], index.before[start + east]):
                squared = across + (index.cells[sample, 0] - x) ** 2
                keys[key_count] = squared << SAMPLE_BITS | sample
                key_count += squared <= limit  # Keeps the key without a branch.
    return key_count


@inlined
def _count_below(keys: np.ndarray, key_count: int, limit: int) -> int:
    below = 0
    for slot in range(key_count):
        below += keys[slot] < limit
    return below


@inlined
def _drop_far_keys(keys: np.ndarray, key_count: int, order: int) -> int:
    """Bisect far keys away until not many more than `order` remain, since ranking is quadratic.

    Returns how many do.
    """
    low = high = 0
    for slot in range(key_count):
        high = max(high, keys[slot] + 1)
    while key_count > 2 * order + 32:
        middle = low + (high - low) // 2
        if _count_below(keys, key_count, middle) < order:
            low = middle
            continue
        kept = high = 0
        for slot in range(key_count):
            if keys[slot] < middle:
                high = max(high, keys[slot] + 1)
                keys[kept] = keys[slot]
                kept += 1
        key_count = kept
    return key_count


@kernel
def _fill_events(index: SampleIndex, nodes: np.ndarray, events: Events, keys: np.ndarray) -> None:
    nx, ny, _ = index.size
    reach = 4.0  # A first guess. It grows until it holds enough samples.
    for event in range(len(nodes)):
        node = nodes[event]
        order = events.orders[event]
        cell = (node % nx, node // nx % ny, node // (nx * ny))
        key_count = _collect_keys(index, cell, reach, keys)
        while key_count < order:
            reach = 1.5 * reach + 1
            key_count = _collect_keys(index, cell, reach, keys)
        key_count = _drop_far_keys(keys, key_count, order)
        for slot in range(key_count):
            rank = _count_below(keys, key_count, keys[slot])
            if rank < order:
                sample = keys[slot] & ((1 << SAMPLE_BITS) - 1)
                events.values[event, rank] = index.values[sample]
                for axis in range(3):
                    events.lags[event, rank, axis] = index.cells[sample, axis] - cell[axis]
            if rank == order - 1:  # The next node is usually a neighbour, and needs at most one more.
                reach = math.sqrt(keys[slot] >> SAMPLE_BITS) + 1
