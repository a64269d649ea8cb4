"""Finds the cheapest way over a grid, by Dijkstra's method.

The grid is padded with impassable nodes, so no move needs a test for the edge. A *spot* indexes it then.
"""

import itertools
from typing import NamedTuple

import numpy as np

from mpsengine.runtime.kernels import inlined, kernel
from mpsengine.runtime.threads import Headway, Task

NODES_A_TURN = 20_000  # Settled between pauses. Longer turns save calls, but delay a cancellation.
UNSEEN, SETTLED = -1, -2  # In place of a slot in the heap.


class Moves(NamedTuple):
    """The steps from a spot to its neighbours."""

    steps: np.ndarray  # (moves, 3): the offset of its end, then of two spots that it passes, or 0
    costs: np.ndarray  # (moves,)


class Front(NamedTuple):
    """The spots that have been reached, in a binary heap by their cost."""

    totals: np.ndarray  # the cost of the cheapest way so far to each spot
    came_by: np.ndarray  # the move that led to each spot, or -1
    slots: np.ndarray  # of each spot in the heap
    heap: np.ndarray
    length: np.ndarray  # (1,): of the heap


def neighbour_lags(size: tuple[int, int, int]) -> np.ndarray:
    """List the (x, y, z) lags to the nodes that share a face, an edge or a corner."""
    steps_by_axis = [(-1, 0, 1) if count > 1 else (0,) for count in size]
    lags = np.array(list(itertools.product(*steps_by_axis)))
    return lags[lags.any(axis=1)]


def cheapest_way(
    costs: np.ndarray, move_costs: np.ndarray, starts: np.ndarray, goals: np.ndarray, corners: bool
) -> Task[np.ndarray]:
    """Find the cheapest way from any start to the nearest goal, as flat nodes from that goal back; or none.

    `costs` is [z, y, x], and infinite where there is no way. A move costs that of its end, times its own
    among `move_costs`, which follow `neighbour_lags`. Without `corners`, it goes along x, then y, then z.
    """
    margin = (np.array(costs.shape) > 1).astype(int)
    padded = np.pad(costs.astype(np.float32), np.c_[margin, margin], constant_values=np.inf)

    def spots_of(nodes: np.ndarray) -> np.ndarray:
        return np.ravel_multi_index(np.unravel_index(nodes, costs.shape) + margin[:, None], padded.shape)

    _, rows, columns = padded.shape
    offsets_by_axis = neighbour_lags(costs.shape[::-1]) * [1, columns, rows * columns]
    steps = np.ascontiguousarray(offsets_by_axis.cumsum(axis=1)[:, ::-1])
    if corners:  # A move then goes straight to its end.
        steps[:, 1:] = 0
    moves = Moves(steps, move_costs.astype(np.float32))
    is_goal = np.zeros(padded.size, bool)
    is_goal[spots_of(goals)] = True
    front = _first_front(np.unique(spots_of(starts)), padded.size)
    while (goal := _spread(padded.ravel(), moves, is_goal, front)) < 0:
        if not front.length[0]:
            return np.zeros(0, np.int64)
        yield Headway(0.0)
    cells = np.unravel_index(_way_back(goal, moves, front), padded.shape) - margin[:, None]
    return np.asarray(np.ravel_multi_index(cells, costs.shape))


def _first_front(starts: np.ndarray, spot_count: int) -> Front:
    """Make a front that holds only these distinct spots, at no cost."""
    front = Front(
        totals=np.full(spot_count, np.inf, np.float32),
        came_by=np.full(spot_count, -1, np.int8),
        slots=np.full(spot_count, UNSEEN, np.int32),
        heap=np.empty(spot_count, np.int32),
        length=np.array([len(starts)], np.int64),
    )
    front.totals[starts] = 0
    front.slots[starts] = np.arange(len(starts))
    front.heap[: len(starts)] = starts
    return front


def _way_back(goal: int, moves: Moves, front: Front) -> list[int]:
    """List the spots from a goal to its start, each once."""
    spot = goal
    way = [spot]
    while (move := front.came_by[spot]) >= 0:
        spot -= moves.steps[move, 0]
        way += [spot + moves.steps[move, 1], spot + moves.steps[move, 2], spot]
    return list(dict.fromkeys(way))


@inlined
def _put(front: Front, spot: int, slot: int) -> None:
    front.heap[slot] = spot
    front.slots[spot] = slot


@inlined
def _lift(front: Front, spot: int, slot: int) -> None:
    """Move a spot up the heap from a slot, past all that cost more. A slot's parent is (slot - 1) >> 1."""
    while slot and front.totals[front.heap[(slot - 1) >> 1]] > front.totals[spot]:
        _put(front, front.heap[(slot - 1) >> 1], slot)
        slot = (slot - 1) >> 1
    _put(front, spot, slot)


@inlined
def _take_cheapest(front: Front) -> int:
    """Settle the spot at the top of the heap, and let the last one sink from there."""
    cheapest = front.heap[0]
    length = front.length[0] - 1
    last = front.heap[length]
    front.length[0] = length
    slot = 0
    while 2 * slot + 1 < length:
        child = 2 * slot + 1
        # The cheaper of the two children, without a branch.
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
    """Settle some more spots. Returns the goal that is reached, or -1."""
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
                front.totals[end] = total
                front.came_by[end] = move
                slot = front.slots[end]
                if slot == UNSEEN:
                    slot = front.length[0]
                    front.length[0] += 1
                _lift(front, end, slot)
    return -1
