"""Which way structures run, and fields of angles from a few measurements (Mariethoz and Kelly 2011)."""

from numbers import Real

import numpy as np
import pandas as pd
import param

from mpsengine.core.errors import InputError
from mpsengine.data.grid import Grid
from mpsengine.data.placement import place
from mpsengine.data.samples import Samples
from mpsengine.data.space.geometry import Geometry, check_geometry, in_own_frame, own_frame
from mpsengine.data.tables.as_samples import SamplesLike, as_samples
from mpsengine.site.domain.domain import Domain
from mpsengine.site.domain.draft import Draft
from mpsengine.site.fields import LocalEnds, LocalRange
from mpsengine.site.knowledge.inputs import Input
from mpsengine.site.knowledge.knowledge import Knowledge, Need, preview_map
from mpsengine.site.statements.statement import FieldLike


class _AngleSetting(param.Parameterized):
    """Declares orientations like the simulators' `rotation`, so that they get the same checks."""

    orientations = LocalRange(bounds=(-720, 720))


class Orientations(Knowledge[FieldLike | LocalEnds]):
    """Measured angles, a field of them, or a pair of fields for the ends of a range."""

    input = Input(
        "orientations",
        "Orientations",
        "The degrees by which the image's structures turn clockwise, as a grid or at a few points.",
        points=True,
    )
    ground = "whole"

    def needs(self) -> list[Need]:
        return [self.need_for(Orientations)]

    def place(self, draft: Draft) -> None:
        draft.orientations = self.on(draft.geometry)

    def on(self, geometry: Geometry) -> LocalEnds:
        """Give the low and the high end of each node's range of angles."""
        field: object = self.given
        if isinstance(field, Samples | pd.DataFrame):
            field = orientation_field(field, geometry)
        low, high = _AngleSetting.param.orientations.cleaned(field)
        return placed_angles((low, high), geometry)

    def preview(self, domain: Domain) -> Grid | None:
        if domain.orientations is None:
            return None
        low, high = domain.orientations
        if not np.ndim(low) and not np.ndim(high):  # One angle for all nodes makes no map.
            return None
        return preview_map(domain, np.ravel(low + high) / 2, "The rotation, in degrees")


def placed_angles(ends: LocalEnds, geometry: Geometry) -> LocalEnds:
    """Lay the ends of a range of angles on the grid. A single number stays one."""
    low, high = (place(end, geometry, "The grid of orientations") if np.ndim(end) else end for end in ends)
    return low, high


def orientation_field(
    measurements: SamplesLike, geometry: Geometry, tolerance: float = 90
) -> tuple[np.ndarray, np.ndarray]:
    """Spread a few measured angles over a grid, for direct sampling's `rotation`, `dip` or `roll`.

    Each node gets a range of angles, which widens away from the measurements. Its middle is the
    inverse-square-distance mean of the measured angles, taken through their sines and cosines
    (Mariethoz and Kelly 2011, equations 4 and 5).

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
    measured = as_samples(measurements).to_crs(geometry.crs)
    if not len(measured) or np.isnan(measured.values).any():
        raise InputError("Orientation needs at least one measurement, and an angle for each.")
    if not isinstance(tolerance, Real) or not 0 <= float(tolerance) <= 360:
        raise InputError(f"tolerance is {tolerance!r}. Give 0 to 360 degrees.")
    sides = np.multiply(geometry.size, geometry.spacing)[np.array(geometry.size) > 1]
    longest = sides.max() if sides.size else geometry.spacing[0]
    sine, cosine = np.zeros((2, *geometry.shape), np.float32)
    nearest = np.full(geometry.shape, np.inf, np.float32)  # The squared distance to a measurement.
    # All places are in the grid's own frame, and distances are shares of its longest side.
    points = in_own_frame(geometry, measured.coordinates)
    node_places = [
        first + step * np.arange(count)
        for first, step, count in zip(
            own_frame(geometry).origin, geometry.spacing, geometry.size, strict=True
        )
    ]
    for point, angle in zip(points, np.radians(measured.values).tolist(), strict=True):
        x_squared, y_squared, z_squared = (
            (((along_axis - coordinate) / longest) ** 2).astype(np.float32)
            for along_axis, coordinate in zip(node_places, point, strict=True)
        )
        squared = x_squared + y_squared[:, None]
        if measured.has_z:
            squared = squared + z_squared[:, None, None]
        np.minimum(nearest, squared, out=nearest)
        weight = 1 / np.maximum(squared, 1e-20)  # At a measurement, its own weight swamps the rest.
        sine += weight * np.float32(np.sin(angle))
        cosine += weight * np.float32(np.cos(angle))
    middle = np.degrees(np.arctan2(sine, cosine))
    half = np.minimum(np.sqrt(nearest) * np.float32(tolerance), 180)
    return middle - half, middle + half
