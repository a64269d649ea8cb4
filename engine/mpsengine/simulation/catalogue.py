"""The simulators that the pages and the commands offer, by the name that `--method` takes."""

from mpsengine.conditioning.catalogue import Arguments, can_use
from mpsengine.conditioning.domain import SampleImage
from mpsengine.data.grid import Grid
from mpsengine.simulation.covariance.gaussian import GaussianSimulation, Plurigaussian, TruncatedGaussian
from mpsengine.simulation.covariance.indicator import IndicatorSimulation
from mpsengine.simulation.direct.method import DirectSampling
from mpsengine.simulation.filtersim.method import Filtersim
from mpsengine.simulation.quilting.method import Quilting
from mpsengine.simulation.simulator import Simulator
from mpsengine.simulation.snesim.method import Snesim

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


def suitable_simulators(image: Grid, arguments: Arguments) -> list[type[Simulator]]:
    """Those that can use every input. If the samples stand in for the image, only two-point ones can."""
    kinds = [kind for kind in SIMULATORS.values() if kind.traits.suits(image) and can_use(kind, arguments)]
    return [kind for kind in kinds if not (kind.traits.needs_image and isinstance(image, SampleImage))]
