"""Bends a quilt on the map, so that its bodies pass through the wells with their banks and levees intact.

The shifts are set at the knots of a lattice, and change evenly between them. Each knot tries small moves, and
keeps those that bring the samples higher bids for their own rocks than the strain costs.
"""

from typing import NamedTuple

import numpy as np

from mpsengine.runtime.kernels import inlined, kernel
from mpsengine.search.random_draws import random_share
from mpsengine.simulation.quilting.bids import Logs

LATTICE_WIDTHS = (1.5, 0.7)  # Between the knots of each lattice in turn, in the bodies' widths,
CLOSEST_KNOTS, FURTHEST_KNOTS = (3, 5, 5), (8, 30, 30)  # but within these nodes along z, y and x.
MOVE_SHARE = 0.25  # Of the distance between knots: the longest move that one tries,
LONGEST_MOVE = 4.0  # up to so many nodes.
SWEEPS = 30
# What a shift of that length costs, in bids: against the next knot along z, y and x, and against none at all.
STIFFNESS = (0.2, 0.07, 0.07)
ANCHORING = 0.015


class Lattice(NamedTuple):
    """The knots, with the samples that each one moves."""

    shifts: np.ndarray  # (z, y, x knots, 2): along y and x, in nodes
    moves: np.ndarray  # (2,): the longest that is tried along y and x
    starts: np.ndarray  # (knots + 1,): where each knot's entries begin in the next two
    samples: np.ndarray
    pulls: np.ndarray  # the share of the knot's shift that the sample gets


def bent_nodes(bids: np.ndarray, logs: Logs, widths: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """Give for each node the flat node whose rock it should take."""
    shape = bids.shape[1:]
    places = logs.cells[:, 1:].astype(float)  # Where each sample looks for its rock, along y and x.
    shifts = np.zeros((*shape, 2), np.float32)
    state = random.integers(2**63, size=1, dtype=np.uint64)
    for apart in LATTICE_WIDTHS:
        spacing = np.clip(apart * widths[::-1], CLOSEST_KNOTS, FURTHEST_KNOTS)
        # The lattice lies at random, so that no node is stiffer than another in every realization.
        positions = [
            np.arange(count) / step + random.random() for count, step in zip(shape, spacing, strict=True)
        ]
        lattice = lattice_of(logs.cells, positions, np.minimum(MOVE_SHARE * spacing[1:], LONGEST_MOVE))
        move_knots(bids, logs, lattice, places, state)
        shifts += shifts_at_nodes(lattice.shifts, positions)
    z, y, x = np.ogrid[: shape[0], : shape[1], : shape[2]]
    cells = z, np.rint(y + shifts[..., 0]).astype(int), np.rint(x + shifts[..., 1]).astype(int)
    return np.asarray(np.ravel_multi_index(cells, shape, mode="clip")).ravel()


def lattice_of(cells: np.ndarray, positions: list[np.ndarray], moves: np.ndarray) -> Lattice:
    """Make a lattice with no shifts. `positions` has those of the nodes among its knots, along z, y and x."""
    counts = [int(along[-1]) + 2 for along in positions]
    among_knots = np.column_stack([along[cells[:, axis]] for axis, along in enumerate(positions)])
    corners = among_knots.astype(int)[:, None] + list(np.ndindex(2, 2, 2))
    pulls = (1 - np.abs(corners - among_knots[:, None])).prod(axis=-1).ravel()
    knots = np.ravel_multi_index(tuple(corners.reshape(-1, 3).T), counts)
    order = np.argsort(knots, kind="stable")
    starts = np.searchsorted(knots[order], np.arange(np.prod(counts) + 1))
    return Lattice(np.zeros((*counts, 2)), moves, starts, order // 8, pulls[order])


def shifts_at_nodes(shifts: np.ndarray, positions: list[np.ndarray]) -> np.ndarray:
    """Interpolate the knots' shifts, an axis at a time."""
    shifts = shifts.astype(np.float32)
    for axis in 2, 1, 0:
        before = positions[axis].astype(int)
        onward = (positions[axis] - before).astype(np.float32).reshape(-1, *[1] * (3 - axis))
        shifts = (1 - onward) * shifts.take(before, axis) + onward * shifts.take(before + 1, axis)
    return shifts


@inlined
def _bid_between_nodes(layer: np.ndarray, y: float, x: float) -> float:
    y = min(max(y, 0.0), layer.shape[0] - 1.001)
    x = min(max(x, 0.0), layer.shape[1] - 1.001)
    row, column = int(y), int(x)
    north, east = y - row, x - column
    low = (1 - east) * layer[row, column] + east * layer[row, column + 1]
    high = (1 - east) * layer[row + 1, column] + east * layer[row + 1, column + 1]
    return float((1 - north) * low + north * high)


@inlined
def _strain(lattice: Lattice, z: int, y: int, x: int, axis: int, move: float) -> float:
    """Price one knot's shift along y or x, if it made this move."""
    shifts = lattice.shifts
    shift = shifts[z, y, x, axis] + move
    strain = ANCHORING * shift**2
    for sign in -1, 1:
        if 0 <= z + sign < shifts.shape[0]:
            strain += STIFFNESS[0] * (shift - shifts[z + sign, y, x, axis]) ** 2
        if 0 <= y + sign < shifts.shape[1]:
            strain += STIFFNESS[1] * (shift - shifts[z, y + sign, x, axis]) ** 2
        if 0 <= x + sign < shifts.shape[2]:
            strain += STIFFNESS[2] * (shift - shifts[z, y, x + sign, axis]) ** 2
    return float(strain / lattice.moves[axis] ** 2)


@inlined
def _try_move(
    bids: np.ndarray, logs: Logs, lattice: Lattice, places: np.ndarray, knot: int, north: float, east: float
) -> None:
    _, rows, columns, _ = lattice.shifts.shape
    z, y, x = knot // (rows * columns), knot // columns % rows, knot % columns
    gain = _strain(lattice, z, y, x, 0, 0.0) - _strain(lattice, z, y, x, 0, north)
    gain += _strain(lattice, z, y, x, 1, 0.0) - _strain(lattice, z, y, x, 1, east)
    entries = range(lattice.starts[knot], lattice.starts[knot + 1])
    for entry in entries:
        sample, pull = lattice.samples[entry], lattice.pulls[entry]
        layer = bids[logs.numbers[sample], logs.cells[sample, 0]]
        gain += _bid_between_nodes(layer, places[sample, 0] + pull * north, places[sample, 1] + pull * east)
        gain -= _bid_between_nodes(layer, places[sample, 0], places[sample, 1])
    if gain > 0:
        lattice.shifts[z, y, x, 0] += north
        lattice.shifts[z, y, x, 1] += east
        for entry in entries:
            places[lattice.samples[entry], 0] += lattice.pulls[entry] * north
            places[lattice.samples[entry], 1] += lattice.pulls[entry] * east


@kernel
def move_knots(bids: np.ndarray, logs: Logs, lattice: Lattice, places: np.ndarray, state: np.ndarray) -> None:
    """Shift the knots, and with them the (samples, 2) `places`."""
    for _ in range(SWEEPS):
        for knot in range(len(lattice.starts) - 1):
            north = lattice.moves[0] * (random_share(state, 0) - random_share(state, 0))
            east = lattice.moves[1] * (random_share(state, 0) - random_share(state, 0))
            _try_move(bids, logs, lattice, places, knot, north, east)
