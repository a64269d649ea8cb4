"""Shuts some of an image's places to the search, one bit a place.

A *gate* is a row of such bits. Each node of the grid passes through a few gates: its bounds, its zone and its
trend. They cost one vector operation a block, so a categorical image stays on bit planes.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mpsengine.runtime.kernels import inlined
from mpsengine.runtime.memory import check_memory
from mpsengine.search.search_image import SearchImage
from mpsengine.search.vectors import lanes

MOST_CLASSES = 256  # A range of values is rounded inward to these.


class Gates(NamedTuple):
    planes: np.ndarray  # (rows, bytes): 1 at the places that are shut
    rows: np.ndarray  # (nodes, gates) int32, the most binding first
    strict: int  # how many of the first hold for every node of a bunch, and not for its centre alone


class Gate(NamedTuple):
    """One gate at each node."""

    planes: np.ndarray  # (rows, bytes)
    rows: np.ndarray  # (nodes,)


NO_GATES = Gates(np.zeros((0, 0), np.uint8), np.zeros((0, 0), np.int32), 0)


def joined_gates(strict: Sequence[Gate], others: Sequence[Gate]) -> Gates:
    if not (gates := [*strict, *others]):
        return NO_GATES
    firsts = np.cumsum([0, *(len(each.planes) for each in gates)])
    rows = np.stack([each.rows + first for each, first in zip(gates, firsts, strict=False)], axis=1)
    return Gates(np.concatenate([each.planes for each in gates]), rows.astype(np.int32), len(strict))


def class_gate(image: SearchImage, classes: np.ndarray, allowed: np.ndarray) -> Gate:
    """`classes` numbers each node of the image, or is -1. `allowed` is (grid nodes, classes)."""
    planes = _class_planes(image, classes, allowed.shape[1])
    packed = np.ascontiguousarray(np.packbits(allowed, axis=1))
    _, examples, rows = np.unique(
        packed.view(f"V{packed.shape[1]}").ravel(), return_index=True, return_inverse=True
    )
    check_memory(2 * len(examples) * planes.shape[1], "The allowed categories", "Use fewer combinations.")
    return Gate(np.array([~np.bitwise_or.reduce(planes[allowed[each]]) for each in examples]), rows)


def part_planes(image: SearchImage, parts: np.ndarray) -> np.ndarray:
    """A row for each part of the image, which shuts all the others. `parts` numbers its nodes."""
    return np.asarray(~_class_planes(image, parts, int(parts.max()) + 1))


def range_gates(image: SearchImage, values: np.ndarray, low: np.ndarray, high: np.ndarray) -> list[Gate]:
    """Each node may take only values from its `low` to its `high`, or if there is none, those next to them.

    `values` are the image's. An end that is NaN is open.
    """
    values = values.ravel()
    ordered = np.sort(values[~np.isnan(values)])
    starts = np.unique(ordered)
    if len(starts) > MOST_CLASSES:
        starts = np.unique(ordered[np.arange(MOST_CLASSES) * len(ordered) // MOST_CLASSES])
    ends = np.append(ordered[ordered.searchsorted(starts[1:]) - 1], ordered[-1])
    first = starts.searchsorted(np.nan_to_num(low, nan=-np.inf))
    last = ends.searchsorted(np.nan_to_num(high, nan=np.inf), side="right") - 1
    first, last = (each(first, last).clip(0, len(starts) - 1) for each in (np.minimum, np.maximum))
    classes = np.where(np.isnan(values), -1, starts.searchsorted(values, side="right") - 1)
    planes = _class_planes(image, classes, len(starts))
    gates = [Gate(~np.bitwise_or.accumulate(planes[::-1])[::-1], first)] if first.any() else []
    return gates + ([Gate(~np.bitwise_or.accumulate(planes), last)] if (last < len(starts) - 1).any() else [])


def _class_planes(image: SearchImage, classes: np.ndarray, count: int) -> np.ndarray:
    """(classes, bytes): 1 at the places of each."""
    check_memory(4 * count * len(image.barred), "The constraints", "Use a smaller image.")
    layers, rows, columns = np.indices(image.size[::-1], sparse=True)
    places = (image.first + columns + rows * image.strides[1] + layers * image.strides[2]).ravel()
    steps = image.node_strides
    found = classes.ravel()[(columns * steps[0] + rows * steps[1] + layers * steps[2]).ravel()]
    places, found = places[found >= 0], found[found >= 0].astype(np.int64)
    planes = np.zeros(count * len(image.barred), np.uint8)
    np.add.at(planes, found * len(image.barred) + (places >> 3), (1 << (places & 7)).astype(np.uint8))
    return planes.reshape(count, -1)


@inlined
def is_shut(gates: Gates, node: int, count: int, place: int) -> bool:
    """Whether any of a node's first `count` gates shuts a place."""
    shut = 0
    for gate in range(count):
        shut |= gates.planes[gates.rows[node, gate], place >> 3] >> (place & 7) & 1
    return bool(shut)


@inlined
def shut_block(gates: Gates, node: int, count: int, byte: int, barred: np.ndarray) -> float:
    """Bar the lanes that a node's first `count` gates shut. Returns the share of open ones left."""
    closed = lanes.load(barred, 0)
    before = lanes.count_clear(closed)
    for gate in range(count):
        closed = lanes.either(closed, lanes.load(gates.planes[gates.rows[node, gate]], byte))
    lanes.store(barred, closed)
    return float(lanes.count_clear(closed) / max(before, 1))
