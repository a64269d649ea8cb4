"""The seam of least error through a box of nodes: a minimum cut, by Dinic's method (Kwatra et al. 2003)."""

from typing import NamedTuple

import numpy as np

from mpsengine.runtime.kernels import inlined, kernel
from mpsengine.search.events import Triple

# Which patch a node of the box takes its value from. An absent node takes neither, and has no seams.
OPEN, OLD, NEW, ABSENT = range(4)
UNREACHED = -1


class Graph(NamedTuple):
    """Room for a box, with x fastest. Direction 2a leads forward along axis a, and 2a + 1 back."""

    sides: np.ndarray  # (nodes,) uint8
    spare: np.ndarray  # (nodes, 6) int32: the cost of a seam in each direction, less the flow across it
    depths: np.ndarray  # from the nodes that must be old
    next_ways: np.ndarray  # the first direction from each node that may still lead somewhere
    queue: np.ndarray
    steps: np.ndarray  # (6,)


def new_graph(nodes: int) -> Graph:
    depths, next_ways, queue = np.zeros((3, nodes), np.int32)
    spare = np.zeros((nodes, 6), np.int32)
    return Graph(np.zeros(nodes, np.uint8), spare, depths, next_ways, queue, np.zeros(6, np.int64))


@inlined
def _measure_depths(graph: Graph, nodes: int) -> bool:
    """Breadth first, through spare capacity. True if that reaches a node which must be new."""
    head = tail = 0
    for node in range(nodes):
        graph.depths[node], graph.next_ways[node] = UNREACHED, 0
        if graph.sides[node] == OLD:
            graph.depths[node], graph.queue[tail], tail = 0, node, tail + 1
    reached = False
    while head < tail:
        here, head = np.uint64(graph.queue[head]), head + 1
        for way in range(6):
            there = np.uint64(np.int64(here) + graph.steps[way])
            if graph.spare[here, way] and graph.depths[there] == UNREACHED:
                if graph.sides[there] == NEW:
                    reached = True
                else:
                    graph.depths[there], graph.queue[tail], tail = graph.depths[here] + 1, there, tail + 1
    return reached


@inlined
def _push_from(graph: Graph, start: int) -> None:
    """Fill every path that goes one deeper at each step. The queue holds the path so far."""
    path, length = graph.queue, 0
    path[0] = start
    while length >= 0:
        here = path[length]
        way = graph.next_ways[here]
        if way == 6:
            graph.depths[here], length = UNREACHED, length - 1  # A dead end.
            continue
        there = here + graph.steps[way]
        if not graph.spare[here, way]:
            graph.next_ways[here] += 1
        elif graph.sides[there] == NEW:
            flow = graph.spare[here, way]
            for node in path[:length]:
                flow = min(flow, graph.spare[node, graph.next_ways[node]])
            for node in path[: length + 1]:
                onward = graph.next_ways[node]
                graph.spare[node, onward] -= flow
                graph.spare[node + graph.steps[onward], onward ^ 1] += flow
            length = 0
        elif graph.depths[there] == length + 1:
            length += 1
            path[length] = there
        else:
            graph.next_ways[here] += 1


@kernel
def cut_seam(graph: Graph, size: Triple) -> None:
    """Make each open node old or new, so that the seams between the two cost least.

    `graph.spare` holds the costs on entry, and must be 0 in every direction that leaves the box.
    """
    nodes = size[0] * size[1] * size[2]
    for axis, step in enumerate((1, size[0], size[0] * size[1])):
        graph.steps[2 * axis], graph.steps[2 * axis + 1] = step, -step
    while _measure_depths(graph, nodes):
        for node in range(nodes):
            if graph.sides[node] == OLD:
                _push_from(graph, node)
    for node in range(nodes):
        if graph.sides[node] == OPEN:
            graph.sides[node] = NEW if graph.depths[node] == UNREACHED else OLD
