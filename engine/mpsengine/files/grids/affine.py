"""Places a grid whose file gives a first point and a step for each axis, in any directions."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from mpsengine.core.errors import InputError, warn
from mpsengine.core.messages import advice
from mpsengine.data.space.geometry import Geometry, coordinates_at, turned

SKEW = 0.05  # In cells, at the far corner. Files round their steps.
BY_HAND = advice("Give its first cell with {},", "origin") + advice("and its cell size with {}.", "spacing")


class Placement(NamedTuple):
    geometry: Geometry
    backward: tuple[bool, ...] = (
        False,
        False,
        False,
    )  # whether the file stores x, y and z against their axes


def nearest_placement(size: Sequence[int], first: ArrayLike, steps: np.ndarray) -> Placement:
    """`first` is the centre of the file's first cell, and the rows of `steps` lead to its three neighbours.

    The result is upright and has square corners, whatever the steps.
    """
    east, north = steps[0, :2]
    azimuth = 0 if abs(north) <= 1e-12 * abs(east) else round(math.degrees(math.atan2(-north, east)), 10)
    along = np.diag(turned(steps, -azimuth))
    backward = along < 0
    origin = np.add(first, (backward * np.subtract(size, 1)) @ steps)
    spacing = [float(f"{abs(step):.14g}") if azimuth else abs(step) for step in along.tolist()]
    return Placement(
        Geometry(size, origin, [step or 1 for step in spacing], azimuth), tuple(backward.tolist())
    )


def checked_placement(size: Sequence[int], first: ArrayLike, steps: np.ndarray) -> Placement:
    """Do the same, unless the steps are so sheared or tilted that it would misplace cells."""
    with np.errstate(all="ignore"):  # A damaged file's steps may overflow, and `Geometry` then refuses them.
        geometry, backward = placement = nearest_placement(size, first, steps)
        own = turned(np.diag(np.where(backward, -1, 1) * geometry.spacing), geometry.azimuth)
        drift = np.abs(own - steps) * np.subtract(size, 1)[:, None] / geometry.spacing
    if not drift.max() <= 0.5:  # Some nodes would lie in other cells.
        raise InputError(
            f"The grid is sheared or tilted: its far corner would be {drift.max():.3g} cells out of place. "
            "Resample it to an upright grid."
        )
    if drift.max() > SKEW:
        warn(
            "The grid is sheared or tilted, and only a turn about the vertical is kept. Its far corner is "
            f"{drift.max():.3g} cells out of place."
        )
    return placement


def raster_placement(columns: int, rows: int, transform: Sequence[float], layers: int = 1) -> Placement:
    """From GDAL's six numbers, which put a pixel's corner at (a col + b row + c, d col + e row + f)."""
    a, b, c, d, e, f = transform[:6]
    first = c + (a + b) / 2, f + (d + e) / 2, 0.5
    return checked_placement((columns, rows, layers), first, np.array([[a, d, 0], [b, e, 0], [0, 0, 1]]))


def raster_transform(geometry: Geometry, north_first: bool) -> tuple[float, ...]:
    """The six numbers for a grid whose rows are stored from the north, or from the south."""
    (a, d, _), (b, e, _), _ = turned(np.diag(geometry.spacing), geometry.azimuth).tolist()
    c, f, _ = coordinates_at(geometry, [-0.5, geometry.size[1] * north_first - 0.5, 0]).tolist()
    return (a, 0 - b, c, d, -e, f) if north_first else (a, b, c, d, e, f)
