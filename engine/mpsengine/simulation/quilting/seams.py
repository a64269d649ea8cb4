"""The seam of least error through a box of nodes: a minimum cut (Kwatra et al. 2003).

It is found as by Boykov and Kolmogorov (2004). A tree grows from the old nodes, and one from the new,
through the edges that have room to spare. Where they meet, flow is pushed from root to root. That fills some
edges, whose branches are *orphans* until they find another way to a root.
"""

from typing import NamedTuple

import numpy as np

from mpsengine.runtime.kernels import inlined, kernel
from mpsengine.search.events import Triple

# Which patch a node of the box takes its value from. An absent node takes neither, and has no seams.
OPEN, OLD, NEW, ABSENT = range(4)
DIRECTIONS = 6
ROOT, ORPHAN = 6, 7  # In place of the direction to a parent.
HEAD, TAIL, ORPHANS, CLOCK = range(4)  # The entries of `SeamGraph.counters`.
NO_WAY = 2**30


class SeamGraph(NamedTuple):
    """Room for a box's nodes, with x fastest. Direction 2a leads forward along axis a, and 2a + 1 back."""

    sides: np.ndarray  # (nodes,) uint8; during the cut, the tree that each is in
    spare: np.ndarray  # (nodes, 6) int32: the cost of a seam in each direction, less the flow across it
    edges: np.ndarray  # a bit for each direction in which a seam costs anything
    parents: np.ndarray  # the direction toward the root
    depths: np.ndarray  # the steps to the root,
    checked: np.ndarray  # and when those were last counted
    is_queued: np.ndarray
    queue: np.ndarray  # a ring of the nodes that a tree may grow from
    orphans: np.ndarray
    counters: np.ndarray
    offsets: np.ndarray  # (6,): to the next node in each direction


def new_graph(nodes: int) -> SeamGraph:
    return SeamGraph(
        sides=np.zeros(nodes, np.uint8),
        spare=np.zeros((nodes, DIRECTIONS), np.int32),
        edges=np.zeros(nodes, np.uint8),
        parents=np.zeros(nodes, np.uint8),
        depths=np.zeros(nodes, np.int32),
        checked=np.zeros(nodes, np.int32),
        is_queued=np.zeros(nodes, bool),
        queue=np.zeros(1 << nodes.bit_length(), np.uint32),
        orphans=np.zeros(nodes, np.uint32),
        counters=np.zeros(4, np.uint64),
        offsets=np.zeros(DIRECTIONS, np.int64),
    )


@inlined
def _beside(graph: SeamGraph, node: np.uint64, direction: int) -> np.uint64:
    """Nodes are unsigned, which spares each use of one a test for a negative index."""
    return np.uint64(np.int64(node) + graph.offsets[direction])


@inlined
def _room(graph: SeamGraph, tree: int, parent: np.uint64, direction: int) -> int:
    """Give what can still flow between a node and its child in some direction, from old toward new."""
    if tree == OLD:
        return int(graph.spare[parent, direction])
    return int(graph.spare[_beside(graph, parent, direction), direction ^ 1])


@inlined
def _enqueue(graph: SeamGraph, node: np.uint64) -> None:
    if not graph.is_queued[node]:
        graph.is_queued[node] = True
        graph.queue[graph.counters[TAIL] & np.uint64(len(graph.queue) - 1)] = node
        graph.counters[TAIL] += np.uint64(1)


@inlined
def _orphan(graph: SeamGraph, node: np.uint64) -> None:
    graph.parents[node] = ORPHAN
    graph.orphans[graph.counters[ORPHANS]] = node
    graph.counters[ORPHANS] += np.uint64(1)


@inlined
def _least_room(graph: SeamGraph, tree: int, node: np.uint64, least: int) -> int:
    while graph.parents[node] != ROOT:
        direction = graph.parents[node]
        node = _beside(graph, node, direction)
        least = min(least, _room(graph, tree, node, direction ^ 1))
    return least


@inlined
def _push(graph: SeamGraph, tree: int, parent: np.uint64, direction: int, flow: int) -> None:
    onward = flow if tree == OLD else -flow
    graph.spare[parent, direction] -= onward
    graph.spare[_beside(graph, parent, direction), direction ^ 1] += onward


@inlined
def _push_to_root(graph: SeamGraph, tree: int, node: np.uint64, flow: int) -> None:
    while graph.parents[node] != ROOT:
        direction = graph.parents[node]
        parent = _beside(graph, node, direction)
        _push(graph, tree, parent, direction ^ 1, flow)
        if not _room(graph, tree, parent, direction ^ 1):
            _orphan(graph, node)
        node = parent


@inlined
def _depth_of(graph: SeamGraph, start: np.uint64) -> int:
    """Count the steps to a root, or give `NO_WAY` if they lead to an orphan. The count is kept on the way."""
    now = np.int32(graph.counters[CLOCK])
    node, steps = start, 0
    while graph.checked[node] != now and graph.parents[node] < ROOT:
        node = _beside(graph, node, graph.parents[node])
        steps += 1
    if graph.parents[node] == ORPHAN:
        return NO_WAY
    depth = int(steps + graph.depths[node])
    node = start
    for step in range(steps):
        graph.checked[node] = now
        graph.depths[node] = depth - step
        node = _beside(graph, node, graph.parents[node])
    return depth


@inlined
def _adopt(graph: SeamGraph, node: np.uint64) -> None:
    """Give an orphan the parent that is nearest a root. With none it is open, and its children orphans."""
    tree = graph.sides[node]
    best, least_depth = ORPHAN, NO_WAY
    for direction in range(DIRECTIONS):
        if graph.edges[node] >> direction & 1:
            other = _beside(graph, node, direction)
            if graph.sides[other] == tree and _room(graph, tree, other, direction ^ 1):
                depth = _depth_of(graph, other)
                if depth < least_depth:
                    best, least_depth = direction, depth
    if best != ORPHAN:
        graph.parents[node] = best
        return
    graph.sides[node] = OPEN
    for direction in range(DIRECTIONS):
        other = _beside(graph, node, direction)
        if graph.edges[node] >> direction & 1 and graph.sides[other] == tree:
            if _room(graph, tree, other, direction ^ 1):
                _enqueue(graph, other)
            if graph.parents[other] == direction ^ 1:
                _orphan(graph, other)


@inlined
def _join_trees(graph: SeamGraph, node: np.uint64, direction: int) -> None:
    """Push all that can flow across an edge between the two trees, and mend those."""
    other = _beside(graph, node, direction)
    tree, other_tree = graph.sides[node], graph.sides[other]
    flow = _least_room(graph, tree, node, _room(graph, tree, node, direction))
    flow = _least_room(graph, other_tree, other, flow)
    _push(graph, tree, node, direction, flow)
    _push_to_root(graph, tree, node, flow)
    _push_to_root(graph, other_tree, other, flow)
    graph.counters[CLOCK] += np.uint64(1)
    while graph.counters[ORPHANS]:
        graph.counters[ORPHANS] -= np.uint64(1)
        _adopt(graph, np.uint64(graph.orphans[graph.counters[ORPHANS]]))


@inlined
def _grow_from(graph: SeamGraph, node: np.uint64) -> None:
    tree = graph.sides[node]
    for direction in range(DIRECTIONS):
        if not graph.edges[node] >> direction & 1:
            continue
        other = _beside(graph, node, direction)
        while graph.sides[other] != tree and _room(graph, tree, node, direction):
            if graph.sides[other] == OPEN:
                graph.sides[other] = tree
                graph.parents[other] = direction ^ 1
                _enqueue(graph, other)
            else:
                _join_trees(graph, node, direction)
                if graph.sides[node] != tree:
                    return


@kernel
def cut_seam(graph: SeamGraph, size: Triple) -> None:
    """Make each open node old or new, so that the seams between the two cost least.

    `graph.spare` holds the costs on entry. They are the same both ways, and 0 where they leave the box.
    """
    nodes = size[0] * size[1] * size[2]
    for axis, stride in enumerate((1, size[0], size[0] * size[1])):
        graph.offsets[2 * axis] = stride
        graph.offsets[2 * axis + 1] = -stride
    graph.counters[:] = 0
    for node in range(nodes):
        edges = 0
        for direction in range(DIRECTIONS):
            edges |= (graph.spare[node, direction] > 0) << direction
        graph.edges[node] = edges
        graph.parents[node] = ROOT
        graph.depths[node] = 0
        graph.checked[node] = 0
        if edges and graph.sides[node] != OPEN:
            _enqueue(graph, np.uint64(node))
    while graph.counters[HEAD] < graph.counters[TAIL]:
        next_node = np.uint64(graph.queue[graph.counters[HEAD] & np.uint64(len(graph.queue) - 1)])
        graph.counters[HEAD] += np.uint64(1)
        graph.is_queued[next_node] = False
        if graph.sides[next_node] != OPEN:
            _grow_from(graph, next_node)
    # No more can flow, so the nodes that the old tree still holds are on its side of the cheapest cut.
    for node in range(nodes):
        if graph.sides[node] == OPEN:
            graph.sides[node] = NEW
