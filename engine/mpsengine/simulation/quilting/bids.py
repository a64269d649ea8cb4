"""Each rock's bid for each node, which samples and target shares raise or lower. The highest bid wins.

A bid is high within a rock's bodies, and falls off around them. So a rock that must gain ground takes it
beside its own bodies, and a contact moves to meet a well before any new body appears.
Bids are [category, z, y, x], and rock is [z, y, x] category numbers, with `EMPTY` outside the mask.
"""

from typing import NamedTuple

import numpy as np

from mpsengine.runtime.kernels import inlined, kernel
from mpsengine.simulation.quilting.box_means import box_means, odd_sides

NEAR_WIDTHS, FAR_WIDTHS = 1.2, 3.5  # The sides of the windows over which a bid falls off.
WIDEST_NEAR, WIDEST_FAR = 11, 25  # In nodes.
FAR_SHARE = 0.25

LIFT_WIDTHS = 1.0  # A sample's lift falls to 1 / e at this distance,
WIDEST_LIFT = 4.0  # or at so many nodes.
LIFT_REACH = 2.0  # It ends at this many times that.
LIFTING_ROUNDS = 4  # One sample's lift may spoil its neighbour's.

MOST_JUDGED = 12_000  # The nodes on which the shares are counted.
BALANCING_ROUNDS = 24
BALANCING_STEP = 0.12
SHARE_STEPS = 8  # A rock's bid changes by its own amount at each of so many steps of its target, and between.


class Logs(NamedTuple):
    """The samples within the mask."""

    cells: np.ndarray  # (samples, 3): z, y and x
    numbers: np.ndarray  # their categories
    is_empty: np.ndarray  # [z, y, x]: whether a node is within the mask, and has no sample


def bids_of(votes: np.ndarray, widths: np.ndarray, sharpness: float) -> np.ndarray:
    """Spread each rock's share of the votes around. `sharpness` is how much stays at the node itself."""
    near = box_means(votes, odd_sides(NEAR_WIDTHS * widths, WIDEST_NEAR))
    far = box_means(near, odd_sides(FAR_WIDTHS * widths, WIDEST_FAR))
    # In place, since each of these is large.
    near *= (1 - sharpness) * (1 - FAR_SHARE)
    far *= (1 - sharpness) * FAR_SHARE
    near += far
    near += np.multiply(votes, sharpness, out=far)
    return np.asarray(near)


def lift_of(widths: np.ndarray) -> np.ndarray:
    """Give the [z, y, x] shape by which a sample raises its rock's bids, with 1 in the middle."""
    scales = np.clip(LIFT_WIDTHS * widths, 1, WIDEST_LIFT)[::-1]
    reach = (LIFT_REACH * scales).astype(int)
    lags = np.indices(2 * reach + 1).T - reach
    distance = np.linalg.norm(lags / scales, axis=-1).T
    return np.ascontiguousarray(np.exp(-(distance**1.5)), np.float32)


@inlined
def _lead_at(bids: np.ndarray, z: int, y: int, x: int, own: int) -> tuple[float, int]:
    """Give by how much a rock outbids its best rival at a node, and that rival."""
    rival = 1 if own == 0 else 0
    for category in range(len(bids)):
        if category != own and bids[category, z, y, x] > bids[rival, z, y, x]:
            rival = category
    return float(bids[own, z, y, x] - bids[rival, z, y, x]), rival


@inlined
def _lead_of_sample(bids: np.ndarray, logs: Logs, z: int, y: int, x: int, own: int) -> tuple[float, int]:
    """Give the lesser of a rock's lead at its sample and its best lead beside that, with the rival there."""
    _, _, ny, nx = bids.shape
    best_beside = -np.inf, own
    for north, east in (0, -1), (0, 1), (-1, 0), (1, 0):
        if 0 <= y + north < ny and 0 <= x + east < nx and logs.is_empty[z, y + north, x + east]:
            beside = _lead_at(bids, z, y + north, x + east, own)
            if beside[0] > best_beside[0]:
                best_beside = beside
    at_sample = _lead_at(bids, z, y, x, own)
    return best_beside if -np.inf < best_beside[0] < at_sample[0] else at_sample


@kernel
def lift_samples(bids: np.ndarray, logs: Logs, order: np.ndarray, lift: np.ndarray, due_lead: float) -> None:
    """Around each sample whose rock does not win, raise its bids and lower its best rival's until it does.

    It is to win by `due_lead`, there and at one node beside it.
    """
    _, nz, ny, nx = bids.shape
    reach_z, reach_y, reach_x = lift.shape[0] // 2, lift.shape[1] // 2, lift.shape[2] // 2
    for _ in range(LIFTING_ROUNDS):
        for sample in order:
            at_z, at_y, at_x = logs.cells[sample, 0], logs.cells[sample, 1], logs.cells[sample, 2]
            own = logs.numbers[sample]
            lead, rival = _lead_of_sample(bids, logs, at_z, at_y, at_x, own)
            if lead >= due_lead / 2:
                continue
            height = np.float32((due_lead - lead) / 2)
            for z in range(max(at_z - reach_z, 0), min(at_z + reach_z + 1, nz)):
                for y in range(max(at_y - reach_y, 0), min(at_y + reach_y + 1, ny)):
                    for x in range(max(at_x - reach_x, 0), min(at_x + reach_x + 1, nx)):
                        rise = height * lift[z - at_z + reach_z, y - at_y + reach_y, x - at_x + reach_x]
                        bids[own, z, y, x] += rise
                        bids[rival, z, y, x] -= rise


def balance_bids(
    bids: np.ndarray, targets: np.ndarray, nodes: np.ndarray, most_change: float, random: np.random.Generator
) -> None:
    """Change the bids until, of some nodes, a rock wins a share p wherever its target is p.

    `targets` has a row of shares for the whole grid, for each layer or for each node. NaN asks nothing.
    """
    flat_bids = bids.reshape(len(bids), -1)
    judged = (
        nodes if len(nodes) <= MOST_JUDGED else nodes[np.sort(random.integers(len(nodes), size=MOST_JUDGED))]
    )
    nodes_a_row = flat_bids.shape[1] // len(targets)
    changes = np.zeros((len(bids), SHARE_STEPS + 1), np.float32)
    counts = np.zeros((2, *changes.shape))
    find_changes(flat_bids.T[judged], targets[judged // nodes_a_row], most_change, changes, counts)
    add_changes(flat_bids, targets, changes)


def winners_of(bids: np.ndarray) -> np.ndarray:
    """Give the flat number of the highest bidder. numpy's `argmax` is ten times as slow along this axis."""
    flat_bids = bids.reshape(len(bids), -1)
    numbers = np.zeros(flat_bids.shape[1], np.uint8)
    highest = flat_bids[0].copy()
    for category in range(1, len(bids)):
        np.maximum(numbers, (flat_bids[category] > highest) * np.uint8(category), out=numbers)
        np.maximum(highest, flat_bids[category], out=highest)
    return numbers


@inlined
def _step_of(target: float) -> tuple[int, float]:
    """Give the step below a target, and how far it is toward the next."""
    position = min(target * SHARE_STEPS, SHARE_STEPS - 1e-4)
    return int(position), position - int(position)


@inlined
def _change_at(changes: np.ndarray, category: int, target: float) -> float:
    step, onward = _step_of(target)
    return float((1 - onward) * changes[category, step] + onward * changes[category, step + 1])


@kernel
def find_changes(
    bids: np.ndarray, targets: np.ndarray, most_change: float, changes: np.ndarray, counts: np.ndarray
) -> None:
    """Fill in the (categories, steps) changes that balance some (nodes, categories) bids."""
    due, won = counts[0], counts[1]
    for balancing_round in range(BALANCING_ROUNDS):
        counts[:] = 1
        for node in range(len(bids)):
            winner, highest = 0, -np.inf
            for category in range(len(changes)):
                target = targets[node, category]
                step, onward = _step_of(target)
                due[category, step] += (1 - onward) * target
                due[category, step + 1] += onward * target
                bid = bids[node, category] + _change_at(changes, category, target)
                if bid > highest:
                    winner, highest = category, bid
            step, onward = _step_of(targets[node, winner])
            won[winner, step] += 1 - onward
            won[winner, step + 1] += onward
        # Many bids tie, so the steps must shrink or they would swing for ever.
        pace = BALANCING_STEP * (2 - 2 * balancing_round / BALANCING_ROUNDS)
        for category in range(len(changes)):
            for step in range(SHARE_STEPS + 1):
                lack = min(max(np.log(due[category, step] / won[category, step]), -1.0), 1.0)
                changes[category, step] = min(
                    max(changes[category, step] + pace * lack, -most_change), most_change
                )


@kernel
def add_changes(bids: np.ndarray, targets: np.ndarray, changes: np.ndarray) -> None:
    nodes_a_row = bids.shape[1] // len(targets)
    for category in range(len(changes)):
        for row in range(len(targets)):
            if not np.isnan(targets[row, category]):
                change = np.float32(_change_at(changes, category, targets[row, category]))
                row_bids = bids[category, row * nodes_a_row : (row + 1) * nodes_a_row]
                for node in range(nodes_a_row):
                    row_bids[node] += change
