"""Places a grid whose file gives a first point and a step for each axis, in any directions."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from mpsengine.core.errors import InputError, warn
from mpsengine.core.messages import advice
from mpsengine.data.space.geometry import Geometry, coordinates_at, turn_vectors

UNREMARKED_DRIFT = 0.05  # In cells, at the far corner. Files round their steps.
PLACE_BY_HAND = advice("Give its first cell with {},", "origin") + advice(
    "and its cell size with {}.", "spacing"
)


class Placement(NamedTuple):
    """Where a file's grid lies, and whether the file stores each of x, y and z against its axis."""

    geometry: Geometry
    backward: tuple[bool, ...] = (False, False, False)


def nearest_placement(size: Sequence[int], first: ArrayLike, steps: np.ndarray) -> Placement:
    """Find the upright grid with square corners that is nearest to a file's.

    `first` is the centre of the file's first cell, and the rows of `steps` lead to its three neighbours.
    """
    east, north = steps[0, :2]
    is_unturned = abs(north) <= 1e-12 * abs(east)
    azimuth = 0 if is_unturned else round(math.degrees(math.atan2(-north, east)), 10)
    steps_along_axes = np.diag(turn_vectors(steps, -azimuth))
    backward = steps_along_axes < 0
    origin = np.add(first, (backward * np.subtract(size, 1)) @ steps)
    spacing = np.abs(steps_along_axes).tolist()
    if azimuth:  # Turning has left noise in the last digits.
        spacing = [float(f"{step:.14g}") for step in spacing]
    geometry = Geometry(size, origin, [step or 1 for step in spacing], azimuth)
    return Placement(geometry, tuple(backward.tolist()))


def checked_placement(size: Sequence[int], first: ArrayLike, steps: np.ndarray) -> Placement:
    """Give the `nearest_placement`, unless the steps are so sheared or tilted that it misplaces cells."""
    with np.errstate(all="ignore"):  # A damaged file's steps may overflow, and `Geometry` then refuses them.
        placement = nearest_placement(size, first, steps)
        geometry = placement.geometry
        signed_spacing = np.where(placement.backward, -1, 1) * geometry.spacing
        upright_steps = turn_vectors(np.diag(signed_spacing), geometry.azimuth)
        drift = (np.abs(upright_steps - steps) * np.subtract(size, 1)[:, None] / geometry.spacing).max()
    if not drift <= 0.5:  # Some nodes would lie in other cells.
        raise InputError(
            f"The grid is sheared or tilted: its far corner would be {drift:.3g} cells out of place. "
            "Resample it to an upright grid."
        )
    if drift > UNREMARKED_DRIFT:
        warn(
            "The grid is sheared or tilted, and only a turn about the vertical is kept. Its far corner is "
            f"{drift:.3g} cells out of place."
        )
    return placement


def raster_placement(columns: int, rows: int, transform: Sequence[float], layers: int = 1) -> Placement:
    """Place a raster by GDAL's six numbers.

    They put a pixel's corner at (a col + b row + c, d col + e row + f).
    """
    a, b, c, d, e, f = transform[:6]
    first = c + (a + b) / 2, f + (d + e) / 2, 0.5
    return checked_placement((columns, rows, layers), first, np.array([[a, d, 0], [b, e, 0], [0, 0, 1]]))


def raster_transform(geometry: Geometry, north_first: bool) -> tuple[float, ...]:
    """Give GDAL's six numbers for a grid whose rows are stored from the north, or from the south."""
    (a, d, _), (b, e, _), _ = turn_vectors(np.diag(geometry.spacing), geometry.azimuth).tolist()
    first_edge = geometry.size[1] - 0.5 if north_first else -0.5
    c, f, _ = coordinates_at(geometry, [-0.5, first_edge, 0]).tolist()
    if north_first:
        return a, 0 - b, c, d, -e, f  # Unlike -b, this leaves no minus on a zero.
    return a, b, c, d, e, f
