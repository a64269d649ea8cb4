"""Which simulators suit a site, and which is best."""

from typing import NamedTuple
from weakref import WeakKeyDictionary

from mpsengine.core.errors import InputError
from mpsengine.data.grid import Grid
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
from mpsengine.site.domain.domain import ImageLike
from mpsengine.site.site import Site
from mpsengine.validation.hole_review import HoleReview, VariogramCurve

__all__ = [
    "SIMULATORS",
    "BunchCosts",
    "HoleReview",
    "PublishedSimulator",
    "Recommendation",
    "Simulation",
    "Simulator",
    "VariogramCurve",
    "measure_bunches",
    "recommended_with_parameters",
    "recommended_without_image",
    "simulators_for",
    "trial_settings",
    "usual_bunches",
]


class Recommendation(NamedTuple):
    """Each form of simulator at its best for some data. Nobody may change them."""

    direct: Simulator
    quilting: Simulator
    quilts: bool  # whether quilting is the better

    @staticmethod
    def of(site: Site, image: ImageLike | None) -> "Recommendation":
        """Give the best simulators for a site and an image. Neither may change afterwards."""
        last_image, recommendation = _last_recommendations.get(site, (None, None))
        if recommendation is None or last_image is not image:
            recommendation = _new_recommendation(site, image)
            _last_recommendations[site] = image, recommendation
        return recommendation

    def explain(self, direct: Simulator, quilting: Simulator) -> None:
        """Give its reasons to two other simulators of these forms. Quilting has one only where it is best."""
        with_reason(direct, self.direct.reason)
        with_reason(quilting, self.quilting.reason if self.quilts else "")


# Every run of a recommended simulator asks again, and so does every move of a slider.
_last_recommendations: WeakKeyDictionary[Site, tuple[ImageLike | None, Recommendation]] = WeakKeyDictionary()


def _new_recommendation(site: Site, image: ImageLike | None) -> Recommendation:
    try:
        domain = site.place(image)
    except InputError:  # It is for the run to say what is wrong with the samples or the inputs.
        domain = Site(geometry=site.geometry).place(image)
    quilts = isinstance(recommended_for(domain), Quilting)
    return Recommendation(recommended_direct(domain), recommended_quilting(domain), quilts)


def simulators_for(site: Site, image: ImageLike | None, rocks: Grid) -> list[type[Simulator]]:
    """List the simulators that suit these rocks and all that is known. With no image, the best is first."""
    kinds = [kind for kind in SIMULATORS.values() if kind.traits.suits(rocks) and can_use(kind, site, image)]
    has_layers = site.geometry is None or site.geometry.size[2] > 1
    kinds = [
        kind
        for kind in kinds
        if (site.samples is not None or not kind.traits.needs_holes)
        and (has_layers or not kind.traits.needs_layers)
    ]
    if site.image_for(image) is not None:
        return kinds
    best = type(recommended_without_image(site))
    return sorted((kind for kind in kinds if not kind.traits.needs_image), key=lambda kind: kind is not best)


def recommended_without_image(site: Site) -> Simulator | None:
    """Give None if the samples or the inputs are at fault. It is for the run to say so."""
    try:
        return recommended_for(site.place(None))
    except InputError:
        return None
