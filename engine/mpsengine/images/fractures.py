"""A stochastic fracture model: sets of wavy sheets, of which younger ones may end on older ones."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from mpsengine.core.errors import InputError
from mpsengine.data.space.geometry import Geometry, turned_axes
from mpsengine.runtime.threads import Headway, Task

if TYPE_CHECKING:
    from mpsengine.images.veins import Veins

STEP = 0.45  # Between the points that mark a sheet's nodes.
LENGTH_SPREAD = 0.3  # Of the logarithm.
MOST_FRACTURES = 300_000


class FractureSet(NamedTuple):
    azimuth: float
    dip: float
    length: float
    spacing: float
    termination: float


def fracture_sets(veins: "Veins") -> list[FractureSet]:
    given = {
        "azimuth": veins.azimuth,
        "dip": veins.dip,
        "length": veins.length,
        "spacing": veins.spacing,
        "termination": veins.termination,
    }
    listed = {name: len(each) for name, each in given.items() if isinstance(each, tuple)}
    if len(set(listed.values())) > 1:
        counts = ", ".join(f"{name} has {count}" for name, count in listed.items())
        raise InputError(f"Give one value for all the sets, or one for each; but {counts}.")
    count = max(listed.values(), default=veins.sets)
    columns = {name: np.broadcast_to(each, count) for name, each in given.items()}
    if "azimuth" not in listed:
        columns["azimuth"] = veins.azimuth + veins.angle * np.arange(count)
    return [FractureSet(*row) for row in zip(*columns.values(), strict=True)]


def fracture_model(geometry: Geometry, veins: "Veins") -> Task[np.ndarray]:
    """[z, y, x]: the number of the youngest set at each node, from 1, and 0 in the host rock."""
    model, size, sets = np.zeros(geometry.shape, np.uint8), np.array(geometry.size), fracture_sets(veins)
    half = (veins.aperture - STEP) / 2
    offsets = np.linspace(-half, half, 1 + int(np.ceil(2 * half / STEP)))
    for number, own in enumerate(sets, 1):
        older = model > 0
        for points, normal, stops in _sheets(size, own, veins, np.random.default_rng([veins.seed, number])):
            nodes, middle = _nodes(points, size), points.shape[1] // 2
            blocked = older.flat[nodes] & (nodes >= 0)
            # Each line along the strike grows out from the middle, until it meets an older fracture.
            for stop, side in zip(stops, (blocked[:, middle::-1], blocked[:, middle + 1 :]), strict=True):
                side[:] = np.logical_or.accumulate(side, axis=1) & stop
            points = points[~blocked]
            for offset in offsets:
                nodes = _nodes(points + offset * normal, size)
                model.flat[nodes[nodes >= 0]] = number
            yield Headway((number - 1) / len(sets))
    return model


def _sheets(
    size: np.ndarray, own: FractureSet, veins: "Veins", random: np.random.Generator
) -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray]]:
    """For each fracture that may touch the grid: (down dip, along strike, 3) points, its normal, and whether
    each end can stop. Fractures are squares, and may be centred off the grid."""
    typical, waviness = min(own.length, 2 * size.max()), veins.waviness
    margin = typical * np.exp(2 * LENGTH_SPREAD) * 0.75
    # A line square to the set then meets one fracture in each spacing.
    count = round(np.prod(size + 2 * margin) / (own.spacing * typical**2 * np.exp(LENGTH_SPREAD**2)))
    if count > MOST_FRACTURES:
        raise InputError(f"That would make {count:,} fractures. Raise their length or their spacing.")
    lengths = typical * np.exp(
        LENGTH_SPREAD * (np.clip(random.normal(size=count), -2, 2) - LENGTH_SPREAD / 2)
    )
    centres = random.uniform(-margin, size + margin, (count, 3))
    turns = random.normal((own.azimuth, own.dip), veins.scatter, (count, 2))
    phases, stops = random.uniform(0, 2 * np.pi, (count, 3)), random.random((count, 2)) < own.termination
    for length, centre, (azimuth, dip), phase, stop in zip(
        lengths, centres, turns, phases, stops, strict=True
    ):
        down, strike, normal = turned_axes(azimuth + 90, -dip)
        reach = length / 2 * (np.abs(strike) + np.abs(down) + 3 * waviness * np.abs(normal)) + 1
        if (np.abs(centre - size / 2) > size / 2 + reach).any():
            continue
        along = STEP * np.arange(-int(length / 2 / STEP), int(length / 2 / STEP) + 1)
        swing = waviness * length
        lines = along[
            np.abs(centre[2] + along * down[2] - size[2] / 2)
            < size[2] / 2 + 1.5 * swing * abs(normal[2]) + 1,
            None,
        ]
        turn = 2 * np.pi / length
        wave = np.sin(0.9 * turn * along + phase[0] + np.sin(turn * lines / 2 + phase[2]))
        wave = swing * (wave + 0.4 * np.sin(2.3 * turn * along + phase[1]))
        yield (
            centre + along[:, None] * strike + lines[..., None] * down + wave[..., None] * normal,
            normal,
            stop,
        )


def _nodes(points: np.ndarray, size: np.ndarray) -> np.ndarray:
    """-1 off the grid."""
    x, y, z = np.moveaxis(np.floor(points).astype(np.int64), -1, 0)
    inside = (x >= 0) & (x < size[0]) & (y >= 0) & (y < size[1]) & (z >= 0) & (z < size[2])
    return np.where(inside, x + size[0] * (y + size[1] * z), -1)
