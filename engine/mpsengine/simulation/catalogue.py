"""The simulators that the pages and the commands offer, by the name that `--method` takes."""

from mpsengine.simulation.covariance.gaussian import GaussianSimulation, Plurigaussian, TruncatedGaussian
from mpsengine.simulation.covariance.indicator import IndicatorSimulation
from mpsengine.simulation.direct.method import DirectSampling
from mpsengine.simulation.filtersim.method import Filtersim
from mpsengine.simulation.quilting.method import Quilting
from mpsengine.simulation.simulator import Simulator
from mpsengine.simulation.snesim.method import Snesim
from mpsengine.simulation.suiting import can_use
from mpsengine.site.domain.domain import ImageLike, SampleImage
from mpsengine.site.site import Site

# Saved workspaces depend on these names.
SIMULATORS: dict[str, type[Simulator]] = {
    "direct": DirectSampling,
    "quilting": Quilting,
    "snesim": Snesim,
    "filtersim": Filtersim,
    "indicator": IndicatorSimulation,
    "gaussian": GaussianSimulation,
    "truncated": TruncatedGaussian,
    "plurigaussian": Plurigaussian,
}


def suitable_simulators(site: Site, image: ImageLike | None) -> list[type[Simulator]]:
    """List those that can use all that is known. With no image, only the two-point ones can."""
    first_image = site.place(image).variables[0].image
    has_image = not isinstance(first_image, SampleImage)
    return [
        kind
        for kind in SIMULATORS.values()
        if kind.traits.suits(first_image)
        and can_use(kind, site, image)
        and (has_image or not kind.traits.needs_image)
    ]
