"""The simulators that the pages and the commands offer, by the name that `--method` takes."""

from mpsengine.simulation.covariance.gaussian import GaussianSimulation, Plurigaussian, TruncatedGaussian
from mpsengine.simulation.covariance.indicator import IndicatorSimulation
from mpsengine.simulation.direct.method import DirectSampling
from mpsengine.simulation.filtersim.method import Filtersim
from mpsengine.simulation.holes.methods import Bodies, OrderedUnits
from mpsengine.simulation.quilting.method import Quilting
from mpsengine.simulation.simulator import Simulator
from mpsengine.simulation.snesim.method import Snesim

# Saved workspaces depend on these names.
SIMULATORS: dict[str, type[Simulator]] = {
    "direct": DirectSampling,
    "quilting": Quilting,
    "snesim": Snesim,
    "filtersim": Filtersim,
    "bodies": Bodies,
    "units": OrderedUnits,
    "indicator": IndicatorSimulation,
    "gaussian": GaussianSimulation,
    "truncated": TruncatedGaussian,
    "plurigaussian": Plurigaussian,
}
