"""Orientation arrows, and the orientations that they come to."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

import mpsengine as mps
from mpsengine.core.arrays import float_array
from mpsengine.core.errors import collected_warnings
from mpsengine.core.provenance import Origin, record_origin
from mpsengine.data.space.geometry import from_own_frame, own_frame
from mpsengine.measures.structure import main_azimuth
from mpsengine.simulation.transforms import plane_axes
from mpsengine.site.knowledge.orientations import Orientations
from mpsengine.site.site import Site
from mpsviz.plots.sections import middle_section
from mpsviz.plots.slices import Arrow


def checked_arrows(arrows: object) -> tuple[Arrow, ...]:
    table = float_array(arrows, "arrows")
    if table.size and (table.shape[1:] != (3,) or np.isnan(table).any()):
        raise mps.InputError("Give arrows as a list of (x, y, azimuth), with the azimuth in degrees.")
    return tuple((across, up, azimuth) for across, up, azimuth in table.reshape(-1, 3).tolist())


@lru_cache(maxsize=2)
def image_azimuth(image: mps.Grid, geometry: mps.Geometry) -> float:
    """The direction of the image's structures, once they are laid on the grid's cells."""
    east, north, up = plane_axes(image.geometry)
    slices = image.values.transpose(2 - up, 2 - north, 2 - east)
    return main_azimuth(slices[:: 1 + len(slices) // 16], (geometry.spacing[east], geometry.spacing[north]))


def with_arrows(site: Site, image: mps.Grid, arrows: Sequence[Arrow], tolerance: float) -> Site:
    """Add the orientations that turn an image's structures along some arrows to any that a site has."""
    geometry = site.grid_for(image)
    measurements = _turns(arrows, image, geometry)
    ends = mps.orientation_field(measurements, geometry, tolerance)
    if (known := site.known(Orientations)) is not None:
        with collected_warnings():  # Placing the site without arrows has given them.
            low, high = known.on(geometry)
        return site.with_inputs(orientations=(ends[0] + low, ends[1] + high))
    field = Origin("mps.orientation_field({}, {}, {})", (measurements, geometry, tolerance), name="field")
    grids = tuple(
        record_origin(
            mps.Grid(end, geometry, categorical=False),
            Origin("mps.Grid({}[{}], {}, categorical=False)", (field, number, geometry)),
        )
        for number, end in enumerate(ends)
    )
    return site.with_inputs(orientations=grids)


def _turns(arrows: Sequence[Arrow], image: mps.Grid, geometry: mps.Geometry) -> mps.Samples:
    """Give, at each arrow's tail, the degrees by which the image must turn to follow it."""
    east, north, up = plane_axes(image.geometry)
    if middle_section(geometry).normal != up:
        raise mps.InputError(
            "Arrows need the image and the grid to lie in one plane. Clear them, or set dip and roll."
        )
    table = np.array(arrows)
    points = np.tile(own_frame(geometry).origin, (len(table), 1))
    points[:, [east, north]] = table[:, :2]
    points = from_own_frame(geometry, points)
    azimuth = image_azimuth(image, geometry)
    # Structures have no front end, so take the one that needs the smaller turn at the first arrow.
    azimuth += 180 * round((table[0, 2] - azimuth) / 180)
    return mps.Samples(points[:, :2] if up == 2 else points, table[:, 2] - azimuth, "turn")
