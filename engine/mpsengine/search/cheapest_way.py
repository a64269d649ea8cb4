"""Finds the cheapest way over a grid, by Dijkstra's method."""

import itertools
from typing import NamedTuple

import numpy as np

from mpsengine.runtime.kernels import inlined, kernel
from mpsengine.runtime.threads import Headway, Task

NODES_A_TURN = 20_000
UNSEEN, SETTLED = -1, -2  # In place of a slot in the heap.


class Moves(NamedTuple):
    """The steps from a node to its neighbours, on a grid that is padded by one node."""

    steps: np.ndarray  # (moves, 3): the offset of its end, then of two nodes that it passes, or 0
    costs: np.ndarray  # (moves,)


class Front(NamedTuple):
    """The nodes that have been reached, in a binary heap by their cost."""

    totals: np.ndarray
    came_by: np.ndarray  # the move that led to each node, or -1
    slots: np.ndarray  # of each node in the heap
    heap: np.ndarray
    length: np.ndarray  # (1,)


def neighbour_lags(size: tuple[int, int, int]) -> np.ndarray:
    """The (x, y, z) lags to the nodes that share a face, an edge or a corner."""
    lags = np.array(list(itertools.product(*((-1, 0, 1) if count > 1 else (0,) for count in size))))
    return lags[lags.any(axis=1)]


def cheapest_way(
    costs: np.ndarray, move_costs: np.ndarray, starts: np.ndarray, goals: np.ndarray, corners: bool
) -> Task[np.ndarray]:
    """The flat nodes of the cheapest way from any start to the nearest goal, which comes first; or none.

    `costs` is [z, y, x], and infinite where there is no way. A move costs that of its end, times its own
    among `move_costs`, which follow `neighbour_lags`. Without `corners`, it goes along x, then y, then z.
    """
    margin = (np.array(costs.shape) > 1).astype(int)
    padded = np.pad(costs.astype(np.float32), np.c_[margin, margin], constant_values=np.inf)
    lags = neighbour_lags(costs.shape[::-1]) * [1, padded.shape[2], padded.shape[1] * padded.shape[2]]
    passed = lags.cumsum(axis=1)[:, ::-1] * [1, not corners, not corners]
    moves, count = Moves(np.ascontiguousarray(passed), move_costs.astype(np.float32)), padded.size

    def spots(nodes: np.ndarray) -> np.ndarray:
        return np.ravel_multi_index(np.unravel_index(nodes, costs.shape) + margin[:, None], padded.shape)

    heap, is_goal = np.empty(count, np.int32), np.zeros(count, bool)
    totals, slots = np.full(count, np.inf, np.float32), np.full(count, UNSEEN, np.int32)
    front = Front(totals, np.full(count, -1, np.int8), slots, heap, np.zeros(1, np.int64))
    first, is_goal[spots(goals)] = np.unique(spots(starts)), True
    totals[first], slots[first], heap[: len(first)], front.length[0] = 0, range(len(first)), first, len(first)
    while (spot := _spread(padded.ravel(), moves, is_goal, front)) < 0:
        if not front.length[0]:
            return np.zeros(0, np.int64)
        yield Headway(0.0)
    way = [spot]
    while (move := front.came_by[spot]) >= 0:
        spot -= passed[move, 0]
        way += [spot + passed[move, 1], spot + passed[move, 2], spot]
    cells = np.unravel_index(list(dict.fromkeys(way)), padded.shape) - margin[:, None]
    return np.asarray(np.ravel_multi_index(cells, costs.shape))


@inlined
def _put(front: Front, spot: int, slot: int) -> None:
    front.heap[slot], front.slots[spot] = spot, slot


@inlined
def _lift(front: Front, spot: int, slot: int) -> None:
    while slot and front.totals[front.heap[(slot - 1) >> 1]] > front.totals[spot]:
        _put(front, front.heap[(slot - 1) >> 1], slot)
        slot = (slot - 1) >> 1
    _put(front, spot, slot)


@inlined
def _take_cheapest(front: Front) -> int:
    cheapest, length, slot = front.heap[0], front.length[0] - 1, 0
    last, front.length[0] = front.heap[length], length
    while 2 * slot + 1 < length:
        child = 2 * slot + 1
        child += child + 1 < length and front.totals[front.heap[child + 1]] < front.totals[front.heap[child]]
        if front.totals[front.heap[child]] >= front.totals[last]:
            break
        _put(front, front.heap[child], slot)
        slot = child
    _put(front, last, slot)
    front.slots[cheapest] = SETTLED
    return int(cheapest)


@kernel
def _spread(costs: np.ndarray, moves: Moves, is_goal: np.ndarray, front: Front) -> int:
    """Settle some more nodes. Returns the goal that is reached, or -1."""
    for _ in range(NODES_A_TURN):
        if not front.length[0]:
            break
        spot = _take_cheapest(front)
        if is_goal[spot]:
            return int(spot)
        for move in range(len(moves.costs)):
            end = spot + moves.steps[move, 0]
            total = front.totals[spot] + costs[end] * moves.costs[move]
            if total < front.totals[end] and front.slots[end] != SETTLED:
                if costs[spot + moves.steps[move, 1]] + costs[spot + moves.steps[move, 2]] == np.inf:
                    continue
                front.totals[end], front.came_by[end] = total, move
                slot = front.slots[end]
                if slot == UNSEEN:
                    slot, front.length[0] = front.length[0], front.length[0] + 1
                _lift(front, end, slot)
    return -1
