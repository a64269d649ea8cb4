"""Fits a transformed event inside a search image, and finds the box of its placements."""

from typing import NamedTuple

import numpy as np

from mpsengine.runtime.kernels import inlined
from mpsengine.search.distance import GROUP, Terms, offset_of
from mpsengine.search.events import Triple
from mpsengine.search.scan import holds_planes
from mpsengine.search.search_image import SearchImage
from mpsengine.search.transforms import mapped_component

# Nodes of no weight pad an event to a multiple of this, so that its loops run as whole vectors.
NODES_A_VECTOR = 8
NO_THRESHOLDS = np.zeros(0)


class Nodes(NamedTuple):
    """Room for the nodes of one event. Kernels pass the number in use beside it."""

    lags: np.ndarray  # (3, nodes), as x, y, z in the grid
    variables: np.ndarray
    levels: np.ndarray
    weights: np.ndarray


class Event(NamedTuple):
    """Room for one event at each step from the grid to the search image."""

    given: Nodes  # as the simulator gathers them
    shares: np.ndarray  # (variables,): how much each counts in the distance
    extent: np.ndarray  # (3,): half the size of what will be pasted, which should fit too
    ordered: Nodes  # as they are searched; filled in by `order_nodes`
    cells: np.ndarray  # (3, nodes): the lags in the search image
    terms: Terms  # This and the cells are filled in by `fit_event`.
    thresholds: np.ndarray = NO_THRESHOLDS  # (variables,), if each has its own
    relative: bool = False  # whether the first variable is compared about its mean


def new_event(longest: int, shares: np.ndarray, in_order: bool = False) -> Event:
    """Make room for events of up to `longest` nodes.

    If `in_order`, the nodes are searched as they are gathered, with no call to `order_nodes`.
    """
    room = longest + GROUP + NODES_A_VECTOR
    ordered = _new_nodes(room)
    gathered = ordered if in_order else _new_nodes(room)
    terms = Terms(
        offsets=np.zeros(room, np.int64),
        levels=ordered.levels,
        weights=np.zeros(room, np.float32),
        weighted=np.zeros(1, np.int64),
    )
    cells = np.zeros((3, room), np.int32)
    return Event(gathered, shares, extent=np.zeros(3), ordered=ordered, cells=cells, terms=terms)


def _new_nodes(room: int) -> Nodes:
    return Nodes(
        lags=np.zeros((3, room), np.float32),
        variables=np.zeros(room, np.int32),
        levels=np.zeros(room, np.float32),
        weights=np.zeros(room, np.float32),
    )


@inlined
def add_node(
    nodes: Nodes, count: int, lag: np.ndarray | Triple, variable: int, level: float, weight: float
) -> int:
    """Append a node to the first `count`, and return the new count."""
    index = np.uint64(count)
    for axis in range(3):
        nodes.lags[axis, index] = lag[axis]
    nodes.variables[index] = variable
    nodes.levels[index] = level
    nodes.weights[index] = weight
    return count + 1


@inlined
def _copy_to_slot(event: Event, node: int, slot: int) -> None:
    """Copy one of the gathered nodes to its slot among the ordered ones."""
    gathered = event.given
    ordered = event.ordered
    index = np.uint64(slot)
    for axis in range(3):
        ordered.lags[axis, index] = gathered.lags[axis, node]
    ordered.variables[index], ordered.levels[index] = gathered.variables[node], gathered.levels[node]
    ordered.weights[index] = gathered.weights[node]


@inlined
def order_nodes(image: SearchImage, event: Event, count: int) -> int:
    """Put the most telling nodes first, so that poor placements are left sooner. Returns the padded count."""
    gathered = event.given
    front = 0
    if holds_planes(image.data):  # Sorting would cost more than it saves: the heavy go first, then the far.
        back = count - 1
        for node in range(count):
            is_heavy = gathered.weights[node] != 1
            _copy_to_slot(event, node, front if is_heavy else back)
            front += is_heavy
            back -= not is_heavy
        event.terms.weighted[0] = front
    else:
        telling = event.terms.weights  # Borrowed, since `fit_event` will write over them.
        for node in range(count):
            unusual = abs(gathered.levels[node] - image.means[gathered.variables[node]])
            telling[node] = gathered.weights[node] * (min(unusual, 1) + 0.1)
        for node in range(count):
            # Its slot is the number of nodes that tell more, or as much and came first.
            slot = 0
            for other in range(count):
                tells_more = telling[other] > telling[node]
                slot += tells_more | ((telling[other] == telling[node]) & (other < node))
            _copy_to_slot(event, node, slot)
    grouped_count = count + (front - count) % GROUP  # Those after the heavy ones come in whole groups.
    padded_count = grouped_count + -grouped_count % NODES_A_VECTOR
    for spare in range(count, padded_count):
        event.ordered.weights[spare] = event.ordered.variables[spare] = 0
        for axis in range(3):
            event.ordered.lags[axis, spare] = 0
    return padded_count


@inlined
def _span(image: SearchImage, event: Event, count: int, matrix: np.ndarray, axis: int) -> tuple[int, int]:
    """Give the first centre along an axis at which the event fits, and how many there are."""
    pasted_reach = 0.0
    for column in range(3):
        pasted_reach += abs(matrix[axis, column]) * event.extent[column]
    overhang = image.overhang[axis]
    high = np.int32(min(int(pasted_reach + 0.5), image.size[axis] // 4) + overhang)
    low = np.int32(-high)
    for node in range(count):
        low = min(low, event.cells[axis, node])
        high = max(high, event.cells[axis, node])
    return -int(low) - overhang, image.size[axis] - int(high) + int(low) + 2 * overhang


@inlined
def _drop_farthest(event: Event, count: int) -> None:
    """Take the weight off the farthest node that has any, and move it to the centre."""
    lags = event.ordered.lags
    farthest = 0
    longest = np.float32(-1)
    for node in range(count):
        length = lags[0, node] ** 2 + lags[1, node] ** 2 + lags[2, node] ** 2
        if event.terms.weights[node] and length > longest:
            farthest = node
            longest = length
    event.terms.weights[farthest] = 0
    for axis in range(3):
        event.cells[axis, farthest] = 0


@inlined
def _total_weight(image: SearchImage, event: Event, count: int) -> float:
    """Sum the event's weights. On levels, each variable's are first scaled to sum to its share."""
    weights = event.terms.weights
    variables = event.ordered.variables
    if holds_planes(image.data):
        whole = 0
        for node in range(count):
            whole += int(weights[node])
        return float(whole)
    total = 0.0
    for variable in range(len(event.shares)):
        variable_weight = 0.0
        for node in range(count):
            variable_weight += weights[node] * (variables[node] == variable)
        if variable_weight:
            total += event.shares[variable]
            scale = np.float32(event.shares[variable] / variable_weight)
            for node in range(count):
                weights[node] *= scale if variables[node] == variable else np.float32(1)
    return total


@inlined
def fit_event(
    image: SearchImage, event: Event, count: int, matrix: np.ndarray, drop: int
) -> tuple[Triple, Triple, float]:
    """Address an ordered event. Returns the first corner and the size of its box, and its total weight.

    Its farthest nodes lose their weight: `drop` of them, and as many more as it takes to fit.
    """
    lags, variables, levels, weights = event.ordered
    cells = event.cells
    terms = event.terms
    for axis in range(3):
        row = matrix[axis, 0], matrix[axis, 1], matrix[axis, 2]
        for node in range(count):
            cells[axis, node] = mapped_component(row, lags[0, node], lags[1, node], lags[2, node])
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
