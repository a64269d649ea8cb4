"""Fits a transformed event inside a search image, and finds the box of its placements."""

from typing import NamedTuple

import numpy as np

from mpsengine.runtime.kernels import inlined
from mpsengine.search.distance import GROUP, Terms, offset_of
from mpsengine.search.events import Triple
from mpsengine.search.scan import holds_planes
from mpsengine.search.search_image import SearchImage
from mpsengine.search.transforms import mapped

ROUND = 8  # Nodes of no weight pad an event to a multiple of this, so that its loops run as whole vectors.
NO_THRESHOLDS = np.zeros(0)


class Nodes(NamedTuple):
    """Room for the nodes of one event. Kernels pass the number in use beside it."""

    lags: np.ndarray  # (3, nodes), as x, y, z in the grid
    variables: np.ndarray
    levels: np.ndarray
    weights: np.ndarray


class Event(NamedTuple):
    given: Nodes
    shares: np.ndarray  # (variables,): how much each counts in the distance
    extent: np.ndarray  # (3,): half the size of what will be pasted, which should fit too
    ordered: Nodes  # This and the rest are filled in here.
    cells: np.ndarray  # (3, nodes): the lags in the search image
    terms: Terms
    thresholds: np.ndarray = NO_THRESHOLDS  # (variables,), if each has its own
    relative: bool = False  # whether the first variable is compared about its mean


def new_event(longest: int, shares: np.ndarray, in_order: bool = False) -> Event:
    """If `in_order`, its nodes are searched as they are given, with no call to `order_nodes`."""
    room = longest + GROUP + ROUND
    given, ordered = (
        Nodes(np.zeros((3, room), np.float32), np.zeros(room, np.int32), *np.zeros((2, room), np.float32))
        for _ in range(2)
    )
    terms = Terms(np.zeros(room, np.int64), ordered.levels, np.zeros(room, np.float32), np.zeros(1, np.int64))
    return Event(
        ordered if in_order else given, shares, np.zeros(3), ordered, np.zeros((3, room), np.int32), terms
    )


@inlined
def add_node(
    event: Nodes, count: int, lag: np.ndarray | Triple, variable: int, level: float, weight: float
) -> int:
    """Append a node to the first `count`, and return the new count."""
    at = np.uint64(count)
    for axis in range(3):
        event.lags[axis, at] = lag[axis]
    event.variables[at], event.levels[at], event.weights[at] = variable, level, weight
    return count + 1


@inlined
def _move(event: Event, node: int, slot: int) -> None:
    given, ordered, at = event.given, event.ordered, np.uint64(slot)
    for axis in range(3):
        ordered.lags[axis, at] = given.lags[axis, node]
    ordered.variables[at], ordered.levels[at] = given.variables[node], given.levels[node]
    ordered.weights[at] = given.weights[node]


@inlined
def order_nodes(image: SearchImage, event: Event, count: int) -> int:
    """Put the most telling nodes first, so that poor placements are left sooner. Returns the padded count."""
    given, front = event.given, 0
    if holds_planes(image.data):  # Sorting would cost more than it saves: the heavy go first, then the far.
        back = count - 1
        for node in range(count):
            heavy = given.weights[node] != 1
            _move(event, node, front if heavy else back)
            front, back = front + heavy, back - (not heavy)
        event.terms.weighted[0] = front
    else:
        telling = event.terms.weights
        for node in range(count):
            unusual = abs(given.levels[node] - image.means[given.variables[node]])
            telling[node] = given.weights[node] * (min(unusual, 1) + 0.1)
        for node in range(count):
            slot = 0
            for other in range(count):
                slot += (telling[other] > telling[node]) | (
                    (telling[other] == telling[node]) & (other < node)
                )
            _move(event, node, slot)
    grouped = count + (front - count) % GROUP
    padded = grouped + -grouped % ROUND
    for spare in range(count, padded):
        event.ordered.weights[spare] = event.ordered.variables[spare] = 0
        for axis in range(3):
            event.ordered.lags[axis, spare] = 0
    return padded


@inlined
def _span(image: SearchImage, event: Event, count: int, matrix: np.ndarray, axis: int) -> tuple[int, int]:
    """The first centre along an axis at which the event fits, and how many there are."""
    pasted = 0.0
    for column in range(3):
        pasted += abs(matrix[axis, column]) * event.extent[column]
    overhang = image.overhang[axis]
    high = np.int32(min(int(pasted + 0.5), image.size[axis] // 4) + overhang)
    low = np.int32(-high)
    for node in range(count):
        low, high = min(low, event.cells[axis, node]), max(high, event.cells[axis, node])
    return -int(low) - overhang, image.size[axis] - int(high) + int(low) + 2 * overhang


@inlined
def _drop_farthest(event: Event, count: int) -> None:
    lags, farthest, longest = event.ordered.lags, 0, np.float32(-1)
    for node in range(count):
        length = lags[0, node] ** 2 + lags[1, node] ** 2 + lags[2, node] ** 2
        if event.terms.weights[node] and length > longest:
            farthest, longest = node, length
    event.terms.weights[farthest] = 0
    for axis in range(3):
        event.cells[axis, farthest] = 0


@inlined
def _total_weight(image: SearchImage, event: Event, count: int) -> float:
    """On levels, this first scales each variable's weights to sum to its share."""
    weights, variables = event.terms.weights, event.ordered.variables
    if holds_planes(image.data):
        whole = 0
        for node in range(count):
            whole += int(weights[node])
        return float(whole)
    total = 0.0
    for variable in range(len(event.shares)):
        own = 0.0
        for node in range(count):
            own += weights[node] * (variables[node] == variable)
        if own:
            total += event.shares[variable]
            scale = np.float32(event.shares[variable] / own)
            for node in range(count):
                weights[node] *= scale if variables[node] == variable else np.float32(1)
    return total


@inlined
def fit(
    image: SearchImage, event: Event, count: int, matrix: np.ndarray, drop: int
) -> tuple[Triple, Triple, float]:
    """Address an ordered event. Returns the first corner and the size of its box, and its total weight.

    Its farthest nodes lose their weight: `drop` of them, and as many more as it takes to fit.
    """
    (lags, variables, levels, weights), cells, terms = event.ordered, event.cells, event.terms
    for axis in range(3):
        row = matrix[axis, 0], matrix[axis, 1], matrix[axis, 2]
        for node in range(count):
            cells[axis, node] = mapped(row, lags[0, node], lags[1, node], lags[2, node])
    for node in range(count):
        terms.weights[node] = weights[node]
    while True:
        x, columns = _span(image, event, count, matrix, 0)
        y, rows = _span(image, event, count, matrix, 1)
        z, layers = _span(image, event, count, matrix, 2)
        if drop <= 0 and min(columns, rows, layers) > 0:
            break
        _drop_farthest(event, count)
        drop -= 1
    for node in range(count):
        lag = cells[0, node] + cells[1, node] * image.strides[1] + cells[2, node] * image.strides[2]
        terms.offsets[node] = offset_of(image, lag, variables[node], levels[node], terms.weights[node])
    return (x, y, z), (columns, rows, layers), _total_weight(image, event, count)
