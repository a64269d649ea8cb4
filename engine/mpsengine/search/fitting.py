"""Fits a transformed event inside a target, and finds the box of its placements."""

from typing import NamedTuple

import numpy as np

from mpsengine.search.compiled import inlined
from mpsengine.search.distance import GROUP, Terms, offset_of
from mpsengine.search.events import Triple
from mpsengine.search.scan import holds_planes
from mpsengine.search.target import Target
from mpsengine.search.transforms import mapped


class Event(NamedTuple):
    """Room for the nodes of one event. Kernels pass the number in use beside it."""

    lags: np.ndarray  # (3, nodes), as x, y, z in the grid
    variables: np.ndarray
    levels: np.ndarray
    weights: np.ndarray
    shares: np.ndarray  # (variables,): how much each counts in the distance
    extent: np.ndarray  # (3,): half the size of what will be pasted, which should fit too
    # Fitting fills in the rest.
    cells: np.ndarray  # (3, nodes): the lags in the target
    kept: np.ndarray  # the weights, with 0 for the nodes dropped
    slots: np.ndarray  # each node's position among the terms
    terms: Terms


def new_event(nodes: int, shares: np.ndarray) -> Event:
    nodes += GROUP

    def floats() -> np.ndarray:
        return np.zeros(nodes, np.float32)

    lags, cells = np.zeros((3, nodes), np.float32), np.zeros((3, nodes), np.int32)
    variables, offsets = np.zeros((2, nodes), np.int64)
    terms = Terms(offsets, floats(), floats(), np.zeros(1, np.int64))
    return Event(
        lags, variables, floats(), floats(), shares, np.zeros(3), cells, floats(), np.arange(nodes), terms
    )


@inlined
def order_terms(target: Target, event: Event, count: int) -> None:
    """Put the most telling nodes first, so that poor placements are left sooner: the heavy and unusual."""
    if holds_planes(target.data):  # Sorting would cost more than it saves; far nodes are less alike.
        front, back = 0, count - 1
        for node in range(count):
            heavy = event.weights[node] != 1
            event.slots[node] = front if heavy else back
            front, back = front + heavy, back - (not heavy)
        event.terms.weighted[0] = front
        return
    telling = event.kept
    for node in range(count):
        unusual = abs(event.levels[node] - target.means[event.variables[node]])
        telling[node] = event.weights[node] * (min(unusual, 1) + 0.1)
    for node in range(count):
        slot = 0
        for other in range(count):
            slot += (telling[other] > telling[node]) | ((telling[other] == telling[node]) & (other < node))
        event.slots[node] = slot


@inlined
def _span(target: Target, event: Event, count: int, matrix: np.ndarray, axis: int) -> tuple[int, int]:
    """The first centre along an axis at which the event is inside, and how many there are."""
    pasted = 0.0
    for column in range(3):
        pasted += abs(matrix[axis, column]) * event.extent[column]
    high = np.int32(min(int(pasted + 0.5), target.size[axis] // 4))
    low = np.int32(-high)
    for node in range(count):
        low, high = min(low, event.cells[axis, node]), max(high, event.cells[axis, node])
    return -int(low), target.size[axis] - int(high) + int(low)


@inlined
def _drop_farthest(event: Event, count: int) -> None:
    farthest, longest = 0, np.float32(-1)
    for node in range(count):
        length = event.lags[0, node] ** 2 + event.lags[1, node] ** 2 + event.lags[2, node] ** 2
        if event.kept[node] and length >= longest:
            farthest, longest = node, length
    event.kept[farthest] = 0
    for axis in range(3):
        event.cells[axis, farthest] = 0


@inlined
def _total_weight(event: Event, count: int) -> float:
    """With several variables, this first scales each one's weights to sum to its share."""
    weights, total = event.kept, 0.0
    if len(event.shares) == 1:
        for node in range(count):
            total += weights[node]
        return total
    for variable in range(len(event.shares)):
        own = 0.0
        for node in range(count):
            own += weights[node] * (event.variables[node] == variable)
        if own:
            total += event.shares[variable]
            for node in range(count):
                if event.variables[node] == variable:
                    weights[node] *= event.shares[variable] / own
    return total


@inlined
def fit(
    target: Target, event: Event, count: int, matrix: np.ndarray, drop: int
) -> tuple[Triple, Triple, float]:
    """Address the event. Returns the first corner and the size of its box, and its total weight.

    Its farthest nodes lose their weight: `drop` of them, and as many more as it takes to fit.
    """
    lags, cells = event.lags, event.cells
    for axis in range(3):
        for node in range(count):
            cells[axis, node] = mapped(matrix, axis, lags[0, node], lags[1, node], lags[2, node])
    for node in range(count):
        event.kept[node] = event.weights[node]
    while True:
        x, columns = _span(target, event, count, matrix, 0)
        y, rows = _span(target, event, count, matrix, 1)
        z, layers = _span(target, event, count, matrix, 2)
        if drop <= 0 and min(columns, rows, layers) > 0:
            break
        _drop_farthest(event, count)
        drop -= 1
    total = _total_weight(event, count)
    for node in range(count):
        lag = cells[0, node] + cells[1, node] * target.strides[1] + cells[2, node] * target.strides[2]
        slot = np.uint64(event.slots[node])
        event.terms.offsets[slot] = offset_of(
            target, lag, event.variables[node], event.levels[node], event.kept[node]
        )
        event.terms.levels[slot], event.terms.weights[slot] = event.levels[node], event.kept[node]
    for spare in range(count, count + GROUP):
        event.terms.offsets[spare], event.terms.weights[spare] = offset_of(target, 0, 0, 0, 0), 0
    return (x, y, z), (columns, rows, layers), total
