"""Which simulators suit a site, and the orientations that arrows drawn on it come to."""

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple, TypeAlias
from weakref import WeakKeyDictionary

import numpy as np

from mpsengine.core.errors import InputError, collected_warnings
from mpsengine.core.provenance import Origin, record_origin
from mpsengine.data.grid import Grid
from mpsengine.data.samples import Samples
from mpsengine.data.space.geometry import Geometry, from_own_frame, own_frame
from mpsengine.measures.structure import main_azimuth
from mpsengine.simulation.catalogue import SIMULATORS
from mpsengine.simulation.direct.bunch_costs import BunchCosts, measure_bunches, trial_settings, usual_bunches
from mpsengine.simulation.published import PublishedSimulator
from mpsengine.simulation.quilting.method import Quilting
from mpsengine.simulation.recommend import (
    recommended_direct,
    recommended_for,
    recommended_quilting,
    recommended_with_parameters,
)
from mpsengine.simulation.runner import Simulation
from mpsengine.simulation.simulator import Simulator, with_reason
from mpsengine.simulation.suiting import can_use
from mpsengine.simulation.transforms import plane_axes
from mpsengine.site.domain.domain import ImageLike
from mpsengine.site.knowledge.orientations import Orientations, orientation_field
from mpsengine.site.site import Site

__all__ = [
    "SIMULATORS",
    "BunchCosts",
    "PublishedSimulator",
    "Recommendation",
    "Simulation",
    "Simulator",
    "image_azimuth",
    "measure_bunches",
    "recommendation_for",
    "recommended_with_parameters",
    "simulators_for",
    "trial_settings",
    "turned_along",
    "usual_bunches",
]

TailAndAzimuth: TypeAlias = tuple[float, float, float]  # Of an arrow: across, up, and degrees.


class Recommendation(NamedTuple):
    """Each form of simulator at its best for some data. Nobody may change them."""

    direct: Simulator
    quilting: Simulator
    quilts: bool  # whether quilting is the better

    def explain(self, direct: Simulator, quilting: Simulator) -> None:
        """Give its reasons to two other simulators of these forms. Quilting has one only where it is best."""
        with_reason(direct, self.direct.reason)
        with_reason(quilting, self.quilting.reason if self.quilts else "")


# Every run of a recommended simulator asks again, and so does every move of a slider.
_last_recommendations: WeakKeyDictionary[Site, tuple[ImageLike | None, Recommendation]] = WeakKeyDictionary()


def recommendation_for(site: Site, image: ImageLike | None) -> Recommendation:
    """Give the best simulators for a site and an image. Neither may change afterwards."""
    last_image, recommendation = _last_recommendations.get(site, (None, None))
    if recommendation is None or last_image is not image:
        recommendation = _new_recommendation(site, image)
        _last_recommendations[site] = image, recommendation
    return recommendation


def _new_recommendation(site: Site, image: ImageLike | None) -> Recommendation:
    try:
        domain = site.place(image)
    except InputError:  # It is for the run to say what is wrong with the samples or the inputs.
        domain = Site(geometry=site.geometry).place(image)
    quilts = isinstance(recommended_for(domain), Quilting)
    return Recommendation(recommended_direct(domain), recommended_quilting(domain), quilts)


def simulators_for(site: Site, image: ImageLike | None, rocks: Grid) -> list[type[Simulator]]:
    """List the simulators that suit these rocks and can use all that is known."""
    kinds = [kind for kind in SIMULATORS.values() if kind.traits.suits(rocks) and can_use(kind, site, image)]
    if site.image_for(image) is None:
        return [kind for kind in kinds if not kind.traits.needs_image]
    return kinds


@lru_cache(maxsize=2)
def image_azimuth(image: Grid, geometry: Geometry) -> float:
    """The direction of the image's structures, once they are laid on the grid's cells."""
    east, north, up = plane_axes(image.geometry)
    slices = image.values.transpose(2 - up, 2 - north, 2 - east)
    return main_azimuth(slices[:: 1 + len(slices) // 16], (geometry.spacing[east], geometry.spacing[north]))


def turned_along(
    site: Site, image: Grid, arrows: Sequence[TailAndAzimuth], tolerance: float, normal: int
) -> Site:
    """Add the orientations that turn an image's structures along some arrows to any that a site has.

    The arrows are drawn on a slice across the axis `normal`.
    """
    geometry = site.grid_for(image)
    measurements = _turns(arrows, image, geometry, normal)
    ends = orientation_field(measurements, geometry, tolerance)
    if (known := site.known(Orientations)) is not None:
        with collected_warnings():  # Placing the site without arrows has given them.
            low, high = known.on(geometry)
        return site.with_inputs(orientations=(ends[0] + low, ends[1] + high))
    field = Origin("mps.orientation_field({}, {}, {})", (measurements, geometry, tolerance), name="field")
    grids = tuple(
        record_origin(
            Grid(end, geometry, categorical=False),
            Origin("mps.Grid({}[{}], {}, categorical=False)", (field, number, geometry)),
        )
        for number, end in enumerate(ends)
    )
    return site.with_inputs(orientations=grids)


def _turns(arrows: Sequence[TailAndAzimuth], image: Grid, geometry: Geometry, normal: int) -> Samples:
    """Give, at each arrow's tail, the degrees by which the image must turn to follow it."""
    east, north, up = plane_axes(image.geometry)
    if normal != up:
        raise InputError(
            "Arrows need the image and the grid to lie in one plane. Clear them, or set dip and roll."
        )
    table = np.array(arrows)
    points = np.tile(own_frame(geometry).origin, (len(table), 1))
    points[:, [east, north]] = table[:, :2]
    points = from_own_frame(geometry, points)
    azimuth = image_azimuth(image, geometry)
    # Structures have no front end, so take the one that needs the smaller turn at the first arrow.
    azimuth += 180 * round((table[0, 2] - azimuth) / 180)
    return Samples(points[:, :2] if up == 2 else points, table[:, 2] - azimuth, "turn")
