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

MOST_CLASSES = 256  # A range of values is rounded inward to these. Each costs a plane of memory.


class Gates(NamedTuple):
    """All the gates of every node of the grid."""

    planes: np.ndarray  # (rows, bytes): 1 at the places that are shut
    rows: np.ndarray  # (nodes, gates) int32: rows of `planes`, the most binding first
    strict: int  # how many of the first hold for every node of a bunch, and not for its centre alone


class Gate(NamedTuple):
    """One gate at each node."""

    planes: np.ndarray  # (rows, bytes)
    rows: np.ndarray  # (nodes,)


NO_GATES = Gates(planes=np.zeros((0, 0), np.uint8), rows=np.zeros((0, 0), np.int32), strict=0)


def joined_gates(strict: Sequence[Gate], others: Sequence[Gate]) -> Gates:
    """Put gates in one table for the kernels, in the order in which they bind."""
    gates = [*strict, *others]
    if not gates:
        return NO_GATES
    first_rows = np.cumsum([0, *(len(gate.planes) for gate in gates[:-1])])
    rows = np.stack([gate.rows + first for gate, first in zip(gates, first_rows, strict=True)], axis=1)
    planes = np.concatenate([gate.planes for gate in gates])
    return Gates(planes=planes, rows=rows.astype(np.int32), strict=len(strict))


def class_gate(image: SearchImage, classes: np.ndarray, allowed: np.ndarray) -> Gate:
    """Make a gate that lets each node of the grid take only its `allowed` classes.

    `classes` numbers each node of the image, or is -1. `allowed` is (grid nodes, classes).
    """
    planes = _class_planes(image, classes, allowed.shape[1])
    # Nodes that allow the same classes share a row. Packed into one item a node, they sort quickly.
    packed = np.ascontiguousarray(np.packbits(allowed, axis=1))
    combinations = packed.view(f"V{packed.shape[1]}").ravel()
    _, example_nodes, rows = np.unique(combinations, return_index=True, return_inverse=True)
    check_memory(
        2 * len(example_nodes) * planes.shape[1], "The allowed categories", "Use fewer combinations."
    )
    shut = [~np.bitwise_or.reduce(planes[allowed[node]]) for node in example_nodes]
    return Gate(np.array(shut), rows)


def part_planes(image: SearchImage, parts: np.ndarray) -> np.ndarray:
    """Make a row for each part of the image, which shuts all the others. `parts` numbers its nodes."""
    return np.asarray(~_class_planes(image, parts, int(parts.max()) + 1))


def range_gates(image: SearchImage, values: np.ndarray, low: np.ndarray, high: np.ndarray) -> list[Gate]:
    """Make gates that let each node take only the image's `values` from its `low` to its `high`.

    If there is none, it may take those next to them. An end that is NaN is open.
    """
    values = values.ravel()
    starts, ends = _class_limits(values)
    top_class = len(starts) - 1
    first_inside = starts.searchsorted(np.nan_to_num(low, nan=-np.inf))
    last_inside = ends.searchsorted(np.nan_to_num(high, nan=np.inf), side="right") - 1
    # Where no class lies wholly inside the range, the two have crossed.
    first = np.minimum(first_inside, last_inside).clip(0, top_class)
    last = np.maximum(first_inside, last_inside).clip(0, top_class)
    classes = np.where(np.isnan(values), -1, starts.searchsorted(values, side="right") - 1)
    planes = _class_planes(image, classes, len(starts))
    gates = []
    if first.any():
        at_or_above = np.bitwise_or.accumulate(planes[::-1])[::-1]
        gates.append(Gate(~at_or_above, first))
    if (last < top_class).any():
        at_or_below = np.bitwise_or.accumulate(planes)
        gates.append(Gate(~at_or_below, last))
    return gates


def _class_limits(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Give the least and the greatest value of each class. Few values get a class each."""
    ordered = np.sort(values[~np.isnan(values)])
    starts = np.unique(ordered)
    if len(starts) > MOST_CLASSES:
        starts = np.unique(ordered[np.arange(MOST_CLASSES) * len(ordered) // MOST_CLASSES])
    ends = np.append(ordered[ordered.searchsorted(starts[1:]) - 1], ordered[-1])
    return starts, ends


def _class_planes(image: SearchImage, classes: np.ndarray, count: int) -> np.ndarray:
    """Make a row of bits for each of `count` classes, which is 1 at its places."""
    plane_bytes = len(image.barred)
    check_memory(4 * count * plane_bytes, "The constraints", "Use a smaller image.")
    layers, rows, columns = np.indices(image.size[::-1], sparse=True)
    places = (image.first + columns + rows * image.strides[1] + layers * image.strides[2]).ravel()
    steps = image.node_strides
    place_classes = classes.ravel()[(columns * steps[0] + rows * steps[1] + layers * steps[2]).ravel()]
    has_class = place_classes >= 0
    places = places[has_class]
    place_classes = place_classes[has_class].astype(np.int64)
    planes = np.zeros(count * plane_bytes, np.uint8)
    np.add.at(planes, place_classes * plane_bytes + (places >> 3), (1 << (places & 7)).astype(np.uint8))
    return planes.reshape(count, -1)


@inlined
def is_shut(gates: Gates, node: int, count: int, place: int) -> bool:
    """Tell whether any of a node's first `count` gates shuts a place."""
    shut = 0
    for gate in range(count):
        shut |= gates.planes[gates.rows[node, gate], place >> 3] >> (place & 7) & 1
    return bool(shut)


@inlined
def shut_block(gates: Gates, node: int, count: int, byte: int, barred: np.ndarray) -> float:
    """Bar the lanes that a node's first `count` gates shut. Returns the share of open ones left."""
    closed = lanes.load(barred, 0)
    open_before = lanes.count_clear(closed)
    for gate in range(count):
        closed = lanes.either(closed, lanes.load(gates.planes[gates.rows[node, gate]], byte))
    lanes.store(barred, closed)
    return float(lanes.count_clear(closed) / max(open_before, 1))
