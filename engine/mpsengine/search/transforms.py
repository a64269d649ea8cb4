"""Random rotations and affinities of an event (Mariethoz and Kelly 2011, section 3)."""

import math
from typing import NamedTuple

import numpy as np

from mpsengine.runtime.kernels import inlined, kernel
from mpsengine.search.random_draws import random_share


class Transforms(NamedTuple):
    """Six ranges: azimuth, dip and roll in radians, then the logarithm of each axis's affinity."""

    ends: np.ndarray  # (6, 2): low and high
    rows: np.ndarray  # (6, 2): the row of `fields` that replaces each end, or -1
    fields: np.ndarray  # (fields, nodes)
    to_world: np.ndarray  # (3, 3): from a lag in the grid's nodes to a true vector
    to_layout: np.ndarray  # (3, 3): from a true vector to a lag along the search image's axes


def no_transforms(layout_axes: list[int]) -> Transforms:
    """Lags are only put in the order of the search image's axes."""
    fields = np.zeros((0, 1), np.float32)
    return Transforms(np.zeros((6, 2)), np.full((6, 2), -1), fields, np.eye(3), np.eye(3)[layout_axes])


@inlined
def ranges_at(transforms: Transforms, node: int, ranges: np.ndarray) -> bool:
    """Fill in the (6, 2) ranges at a node, and tell whether they leave any choice."""
    free = False
    for which in range(6):
        for end in range(2):
            row = transforms.rows[which, end]
            ranges[which, end] = transforms.ends[which, end] if row < 0 else transforms.fields[row, node]
        free |= ranges[which, 0] != ranges[which, 1]
    return free


@inlined
def _draw(ranges: np.ndarray, which: int, state: np.ndarray) -> float:
    low, high = ranges[which, 0], ranges[which, 1]
    return low if low == high else low + (high - low) * random_share(state, 0)


@inlined
def _turn(angle: float) -> tuple[float, float]:
    return (1.0, 0.0) if angle == 0 else (math.cos(np.float32(angle)), math.sin(np.float32(angle)))


@inlined
def _shrink(logarithm: float) -> float:
    return 1.0 if logarithm == 0 else math.exp(np.float32(-logarithm))


@inlined
def draw_matrix(transforms: Transforms, ranges: np.ndarray, state: np.ndarray, matrix: np.ndarray) -> None:
    """Draw a map from lags in the grid to lags in the search image.

    Structures are stretched, rolled, dipped and then turned, so a lag has those undone in reverse.
    """
    azimuth = _turn(_draw(ranges, 0, state))
    dip = _turn(_draw(ranges, 1, state))
    roll = _turn(_draw(ranges, 2, state))
    shrink = (
        _shrink(_draw(ranges, 3, state)),
        _shrink(_draw(ranges, 4, state)),
        _shrink(_draw(ranges, 5, state)),
    )
    before, after = transforms.to_world, transforms.to_layout
    for column in range(3):
        x, y, z = before[0, column], before[1, column], before[2, column]
        x, y = azimuth[0] * x - azimuth[1] * y, azimuth[1] * x + azimuth[0] * y
        y, z = dip[0] * y + dip[1] * z, dip[0] * z - dip[1] * y
        x, z = roll[0] * x - roll[1] * z, roll[0] * z + roll[1] * x
        x, y, z = x * shrink[0], y * shrink[1], z * shrink[2]
        for row in range(3):
            matrix[row, column] = after[row, 0] * x + after[row, 1] * y + after[row, 2] * z


@inlined
def mapped(
    row: tuple[np.float32, np.float32, np.float32], x: np.float32, y: np.float32, z: np.float32
) -> np.int32:
    """One component of a mapped lag, to the nearest node."""
    return np.int32(np.rint(row[0] * x + row[1] * y + row[2] * z))


def fixed_matrix(transforms: Transforms, values: np.ndarray) -> np.ndarray:
    """The map of `draw_matrix` for one value of each of the six ranges."""
    matrix = np.zeros((3, 3), np.float32)
    _fill_matrix(transforms, np.repeat(values[:, None], 2, axis=1), np.zeros(1, np.uint64), matrix)
    return matrix


@kernel
def _fill_matrix(transforms: Transforms, ranges: np.ndarray, state: np.ndarray, matrix: np.ndarray) -> None:
    draw_matrix(transforms, ranges, state, matrix)
