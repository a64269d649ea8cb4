"""The seam of least error through a box of nodes: a minimum cut, by Dinic's method (Kwatra et al. 2003)."""

from typing import NamedTuple

import numpy as np

from mpsengine.runtime.kernels import inlined, kernel
from mpsengine.search.events import Triple

# Which patch a node of the box takes its value from. An absent node takes neither, and has no seams.
OPEN, OLD, NEW, ABSENT = range(4)
UNREACHED = -1
DIRECTIONS = 6


class SeamGraph(NamedTuple):
    """Room for a box's nodes, with x fastest. Direction 2a leads forward along axis a, and 2a + 1 back."""

    sides: np.ndarray  # (nodes,) uint8
    spare: np.ndarray  # (nodes, 6) int32: the cost of a seam in each direction, less the flow across it
    depths: np.ndarray  # from the nodes that must be old
    next_directions: np.ndarray  # the first direction from each node that may still lead somewhere
    queue: np.ndarray
    offsets: np.ndarray  # (6,): to the next node in each direction


def new_graph(nodes: int) -> SeamGraph:
    return SeamGraph(
        sides=np.zeros(nodes, np.uint8),
        spare=np.zeros((nodes, DIRECTIONS), np.int32),
        depths=np.zeros(nodes, np.int32),
        next_directions=np.zeros(nodes, np.int32),
        queue=np.zeros(nodes, np.int32),
        offsets=np.zeros(DIRECTIONS, np.int64),
    )


@inlined
def _measure_depths(graph: SeamGraph, nodes: int) -> bool:
    """Search from the old nodes through spare capacity, breadth first. Tell whether a new one is reached."""
    head = 0
    tail = 0
    for node in range(nodes):
        graph.depths[node] = UNREACHED
        graph.next_directions[node] = 0
        if graph.sides[node] == OLD:
            graph.depths[node] = 0
            graph.queue[tail] = node
            tail += 1
    reaches_new = False
    while head < tail:
        here = np.uint64(graph.queue[head])
        head += 1
        for direction in range(DIRECTIONS):
            there = np.uint64(np.int64(here) + graph.offsets[direction])
            if graph.spare[here, direction] and graph.depths[there] == UNREACHED:
                if graph.sides[there] == NEW:
                    reaches_new = True
                else:
                    graph.depths[there] = graph.depths[here] + 1
                    graph.queue[tail] = there
                    tail += 1
    return reaches_new


@inlined
def _push_from(graph: SeamGraph, start: int) -> None:
    """Fill with flow every path from an old node to a new one that goes one deeper at each step."""
    path = graph.queue  # It is free until the depths are measured again.
    path[0] = start
    length = 0
    while length >= 0:
        here = path[length]
        direction = graph.next_directions[here]
        if direction == DIRECTIONS:  # A dead end.
            graph.depths[here] = UNREACHED
            length -= 1
            continue
        there = here + graph.offsets[direction]
        if not graph.spare[here, direction]:
            graph.next_directions[here] += 1
        elif graph.sides[there] == NEW:
            flow = graph.spare[here, direction]
            for node in path[:length]:
                flow = min(flow, graph.spare[node, graph.next_directions[node]])
            for node in path[: length + 1]:
                onward = graph.next_directions[node]
                opposite = onward ^ 1
                graph.spare[node, onward] -= flow
                graph.spare[node + graph.offsets[onward], opposite] += flow
            length = 0
        elif graph.depths[there] == length + 1:
            length += 1
            path[length] = there
        else:
            graph.next_directions[here] += 1


@kernel
def cut_seam(graph: SeamGraph, size: Triple) -> None:
    """Make each open node old or new, so that the seams between the two cost least.

    `graph.spare` holds the costs on entry, and must be 0 in every direction that leaves the box.
    """
    nodes = size[0] * size[1] * size[2]
    for axis, stride in enumerate((1, size[0], size[0] * size[1])):
        graph.offsets[2 * axis] = stride
        graph.offsets[2 * axis + 1] = -stride
    while _measure_depths(graph, nodes):
        for node in range(nodes):
            if graph.sides[node] == OLD:
                _push_from(graph, node)
    # No more can flow, so the nodes that the old ones still reach are on their side of the cheapest cut.
    for node in range(nodes):
        if graph.sides[node] == OPEN:
            graph.sides[node] = NEW if graph.depths[node] == UNREACHED else OLD
