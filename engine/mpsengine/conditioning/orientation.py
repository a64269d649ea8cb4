"""Fields of angles from a few measurements (Mariethoz and Kelly 2011, equations 4 and 5)."""

from numbers import Real
from typing import cast

import numpy as np
import pandas as pd
import param

from mpsengine.conditioning.fields import LocalEnds, LocalRange
from mpsengine.core.errors import InputError
from mpsengine.core.parameters import checked_value
from mpsengine.data.geometry import Geometry, check_geometry, in_own_frame, own_frame
from mpsengine.data.samples import Samples
from mpsengine.data.tables import SamplesLike, as_samples


class _Orientations(param.Parameterized):
    orientations = LocalRange(bounds=(-720, 720))


def checked_orientations(given: object, geometry: Geometry) -> LocalEnds:
    """Give the two ends of a range of angles, from measured ones, a field, or a pair of fields."""
    field = orientation_field(given, geometry) if isinstance(given, Samples | pd.DataFrame) else given
    return cast(LocalEnds, checked_value(_Orientations.param.orientations, field))


def orientation_field(
    measurements: SamplesLike, geometry: Geometry, tolerance: float = 90
) -> tuple[np.ndarray, np.ndarray]:
    """Spread a few measured angles over a grid, for direct sampling's `rotation`, `dip` or `roll`.

    Each node gets a range of angles, which widens away from the measurements. Its middle is the
    inverse-square-distance mean of the measured angles, taken through their sines and cosines.

    Parameters
    ----------
    measurements
        `Samples` whose values are angles in degrees. Without z, each holds at every depth.
    geometry
        The grid that will be simulated.
    tolerance
        In degrees. A range's half-width is this times the distance to the nearest measurement, over the
        grid's longest side.

    Returns
    -------
    low, high : numpy.ndarray
        The ends of each node's range in degrees, as arrays of the grid's shape.

    Examples
    --------
    >>> measured = mps.Samples([[0, 0]], [30])
    >>> low, high = mps.orientation_field(measured, mps.Geometry((3, 1), origin=(0, 0)), tolerance=30)
    >>> low.ravel().round().tolist(), high.ravel().round().tolist()
    ([30.0, 20.0, 10.0], [30.0, 40.0, 50.0])
    """
    check_geometry(geometry)
    measured = as_samples(measurements)
    if not len(measured) or np.isnan(measured.values).any():
        raise InputError("Orientation needs at least one measurement, and an angle for each.")
    if not isinstance(tolerance, Real) or not 0 <= float(tolerance) <= 360:
        raise InputError(f"tolerance is {tolerance!r}. Give 0 to 360 degrees.")
    sides = np.multiply(geometry.size, geometry.spacing)[np.array(geometry.size) > 1]
    longest = sides.max() if sides.size else geometry.spacing[0]
    sine, cosine = np.zeros((2, *geometry.shape), np.float32)
    nearest = np.full(geometry.shape, np.inf, np.float32)
    points, firsts = in_own_frame(geometry, measured.coordinates), own_frame(geometry).origin
    for point, angle in zip(points, np.radians(measured.values).tolist(), strict=True):
        x, y, z = (
            (((first + step * np.arange(count) - at) / longest) ** 2).astype(np.float32)
            for first, step, count, at in zip(firsts, geometry.spacing, geometry.size, point, strict=True)
        )
        squared = x + y[:, None] + z[:, None, None] * measured.has_z
        np.minimum(nearest, squared, out=nearest)
        weight = 1 / np.maximum(squared, 1e-20)  # At a measurement, its own weight swamps the rest.
        sine += weight * np.float32(np.sin(angle))
        cosine += weight * np.float32(np.cos(angle))
    middle = np.degrees(np.arctan2(sine, cosine))
    half = np.minimum(np.sqrt(nearest) * np.float32(tolerance), 180)
    return middle - half, middle + half
