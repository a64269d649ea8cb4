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
    """Make transforms that only put lags in the order of the search image's axes."""
    return Transforms(
        ends=np.zeros((6, 2)),
        rows=np.full((6, 2), -1),
        fields=np.zeros((0, 1), np.float32),
        to_world=np.eye(3),
        to_layout=np.eye(3)[layout_axes],
    )


@inlined
def ranges_at(transforms: Transforms, node: int, ranges: np.ndarray) -> bool:
    """Fill in the (6, 2) ranges at a node, and tell whether they leave any choice."""
    free = False
    for parameter in range(6):
        for end in range(2):
            row = transforms.rows[parameter, end]
            ranges[parameter, end] = (
                transforms.ends[parameter, end] if row < 0 else transforms.fields[row, node]
            )
        free |= ranges[parameter, 0] != ranges[parameter, 1]
    return free


@inlined
def _draw_in_range(ranges: np.ndarray, parameter: int, state: np.ndarray) -> float:
    low, high = ranges[parameter, 0], ranges[parameter, 1]
    return low if low == high else low + (high - low) * random_share(state, 0)


@inlined
def _cosine_and_sine(angle: float) -> tuple[float, float]:
    return (1.0, 0.0) if angle == 0 else (math.cos(np.float32(angle)), math.sin(np.float32(angle)))


@inlined
def _inverse_affinity(logarithm: float) -> float:
    return 1.0 if logarithm == 0 else math.exp(np.float32(-logarithm))


@inlined
def draw_matrix(transforms: Transforms, ranges: np.ndarray, state: np.ndarray, matrix: np.ndarray) -> None:
    """Draw a map from lags in the grid to lags in the search image.

    Structures are stretched, rolled, dipped and then turned, so a lag has those undone in reverse.
    """
    cos_azimuth, sin_azimuth = _cosine_and_sine(_draw_in_range(ranges, 0, state))
    cos_dip, sin_dip = _cosine_and_sine(_draw_in_range(ranges, 1, state))
    cos_roll, sin_roll = _cosine_and_sine(_draw_in_range(ranges, 2, state))
    shrink_x = _inverse_affinity(_draw_in_range(ranges, 3, state))
    shrink_y = _inverse_affinity(_draw_in_range(ranges, 4, state))
    shrink_z = _inverse_affinity(_draw_in_range(ranges, 5, state))
    to_world = transforms.to_world
    to_layout = transforms.to_layout
    for column in range(3):
        x, y, z = to_world[0, column], to_world[1, column], to_world[2, column]
        x, y = cos_azimuth * x - sin_azimuth * y, sin_azimuth * x + cos_azimuth * y
        y, z = cos_dip * y + sin_dip * z, cos_dip * z - sin_dip * y
        x, z = cos_roll * x - sin_roll * z, cos_roll * z + sin_roll * x
        x, y, z = x * shrink_x, y * shrink_y, z * shrink_z
        for row in range(3):
            matrix[row, column] = to_layout[row, 0] * x + to_layout[row, 1] * y + to_layout[row, 2] * z


@inlined
def mapped_component(
    row: tuple[np.float32, np.float32, np.float32], x: np.float32, y: np.float32, z: np.float32
) -> np.int32:
    """Map a lag by one row of a matrix, and round to the nearest node."""
    return np.int32(np.rint(row[0] * x + row[1] * y + row[2] * z))


def fixed_matrix(transforms: Transforms, values: np.ndarray) -> np.ndarray:
    """Give the map of `draw_matrix` for one value of each of the six ranges."""
    matrix = np.zeros((3, 3), np.float32)
    ranges = np.repeat(values[:, None], 2, axis=1)
    unused_state = np.zeros(1, np.uint64)
    _fill_matrix(transforms, ranges, unused_state, matrix)
    return matrix


@kernel
def _fill_matrix(transforms: Transforms, ranges: np.ndarray, state: np.ndarray, matrix: np.ndarray) -> None:
    draw_matrix(transforms, ranges, state, matrix)
