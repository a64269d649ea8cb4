"""A stochastic fracture model: sets of wavy sheets, of which younger ones may end on older ones."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from mpsengine.core.errors import InputError
from mpsengine.data.space.geometry import Geometry, turned_axes
from mpsengine.runtime.threads import Headway, Task

STEP = 0.45  # In nodes, between the points that mark a sheet. Longer steps are quicker, but may leave holes.
LENGTH_SPREAD = 0.3  # The standard deviation of the logarithm of a fracture's length.
MOST_FRACTURES = 300_000


class FractureSet(NamedTuple):
    """A family of nearly parallel fractures. Each field means what the parameter of `Veins` does."""

    azimuth: float
    dip: float
    length: float
    spacing: float
    termination: float
    scatter: float
    waviness: float
    aperture: float


class FractureSheet(NamedTuple):
    """One fracture, as points on its middle surface."""

    points: np.ndarray  # (down the dip, along the strike, 3)
    normal: np.ndarray
    can_stop: np.ndarray  # for each end of its strike: whether it stops at an older fracture


def fracture_model(geometry: Geometry, sets: Sequence[FractureSet], seed: int) -> Task[np.ndarray]:
    """Draw sets of fractures, the oldest first.

    It gives a [z, y, x] array with the number of the youngest set at each node, from 1; the host rock has 0.
    """
    model = np.zeros(geometry.shape, np.uint8)
    size = np.array(geometry.size)
    for number, fracture_set in enumerate(sets, 1):
        half_width = (fracture_set.aperture - STEP) / 2
        offsets = np.linspace(-half_width, half_width, 1 + int(np.ceil(2 * half_width / STEP)))
        is_older = model > 0
        for sheet in _draw_sheets(size, fracture_set, np.random.default_rng([seed, number])):
            points = _points_short_of_older(sheet, is_older, size)
            for offset in offsets:
                nodes = _nodes_at(points + offset * sheet.normal, size)
                model.flat[nodes[nodes >= 0]] = number
            yield Headway((number - 1) / len(sets))
    return model


def _points_short_of_older(sheet: FractureSheet, is_older: np.ndarray, size: np.ndarray) -> np.ndarray:
    """Keep the points that a sheet reaches before an older fracture stops it.

    Each of its lines along the strike grows out from the middle, to both sides.
    """
    nodes = _nodes_at(sheet.points, size)
    is_blocked = is_older.flat[nodes] & (nodes >= 0)
    middle = sheet.points.shape[1] // 2
    sides = is_blocked[:, middle::-1], is_blocked[:, middle + 1 :]  # Views that run outward.
    for side, can_stop in zip(sides, sheet.can_stop, strict=True):
        side[:] = np.logical_or.accumulate(side, axis=1) & can_stop
    return sheet.points[~is_blocked]


def _draw_sheets(
    size: np.ndarray, fracture_set: FractureSet, random: np.random.Generator
) -> Iterator[FractureSheet]:
    """Yield the fractures of a set that may touch the grid. They are squares, and may be centred off it."""
    mean_length = min(fracture_set.length, 2 * size.max())
    margin = mean_length * np.exp(2 * LENGTH_SPREAD) * 0.75  # Half the diagonal of the largest, and a little.
    # A line square to the set then meets one fracture in each spacing.
    volume_a_fracture = fracture_set.spacing * mean_length**2 * np.exp(LENGTH_SPREAD**2)
    count = round(np.prod(size + 2 * margin) / volume_a_fracture)
    if count > MOST_FRACTURES:
        raise InputError(f"That would make {count:,} fractures. Raise their length or their spacing.")

    scores = np.clip(random.normal(size=count), -2, 2)
    lengths = mean_length * np.exp(LENGTH_SPREAD * (scores - LENGTH_SPREAD / 2))
    centres = random.uniform(-margin, size + margin, (count, 3))
    attitudes = random.normal((fracture_set.azimuth, fracture_set.dip), fracture_set.scatter, (count, 2))
    phases = random.uniform(0, 2 * np.pi, (count, 3))
    stops = random.random((count, 2)) < fracture_set.termination

    waviness = fracture_set.waviness
    fractures = zip(lengths, centres, attitudes, phases, stops, strict=True)
    for length, centre, (azimuth, dip), phase, can_stop in fractures:
        down_dip, strike, normal = turned_axes(azimuth + 90, -dip)
        reach = length / 2 * (np.abs(strike) + np.abs(down_dip) + 3 * waviness * np.abs(normal)) + 1
        if (np.abs(centre - size / 2) > size / 2 + reach).any():
            continue
        half_count = int(length / 2 / STEP)
        along = STEP * np.arange(-half_count, half_count + 1)
        swing = waviness * length
        # Only the lines that come within the grid's height are made, which spares a thin grid most of them.
        from_mid_height = np.abs(centre[2] + along * down_dip[2] - size[2] / 2)
        down = along[from_mid_height < size[2] / 2 + 1.5 * swing * abs(normal[2]) + 1, None]
        aside = swing * _wave(along, down, length, phase)
        points = centre + along[:, None] * strike + down[..., None] * down_dip + aside[..., None] * normal
        yield FractureSheet(points, normal, can_stop)


def _wave(along: np.ndarray, down: np.ndarray, length: float, phase: np.ndarray) -> np.ndarray:
    """Give a sheet's shape: a long wave along the strike that shifts down the dip, and a short one."""
    frequency = 2 * np.pi / length
    long_wave = np.sin(0.9 * frequency * along + phase[0] + np.sin(frequency * down / 2 + phase[2]))
    return long_wave + 0.4 * np.sin(2.3 * frequency * along + phase[1])


def _nodes_at(points: np.ndarray, size: np.ndarray) -> np.ndarray:
    """Give the flat index of the node that each point lies in, or -1 off the grid."""
    x, y, z = np.moveaxis(np.floor(points).astype(np.int64), -1, 0)
    inside = (x >= 0) & (x < size[0]) & (y >= 0) & (y < size[1]) & (z >= 0) & (z < size[2])
    return np.where(inside, x + size[0] * (y + size[1] * z), -1)
