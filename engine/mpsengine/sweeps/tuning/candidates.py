"""The simulators that a search starts from, and the changes that it makes to the best of them."""

from collections.abc import Callable, Sequence

import numpy as np

from mpsengine.core.errors import InputError
from mpsengine.core.method import Snapshot
from mpsengine.core.parameters import Value
from mpsengine.simulation.covariance.gaussian import GaussianSimulation, TruncatedGaussian
from mpsengine.simulation.covariance.indicator import IndicatorSimulation
from mpsengine.simulation.direct.method import DirectSampling
from mpsengine.simulation.plans import Planner
from mpsengine.simulation.quilting.method import Quilting
from mpsengine.simulation.recommend import recommended_direct, recommended_quilting
from mpsengine.simulation.runner import SimulatorSnapshot
from mpsengine.simulation.simulator import Simulator
from mpsengine.simulation.snesim.method import Snesim
from mpsengine.site.domain.domain import Domain


def _scaled(value: Value) -> list[Value]:
    return [
        tuple(int(each > 0) * max(round(factor * each), 2) if each != 1 else 1 for each in value)
        for factor in (0.7, 1.4)
    ]


# For each parameter, the values to try; or how they follow from the one that it has.
CHANGES: dict[type[Planner], dict[str, Sequence[Value] | Callable[[Value], Sequence[Value]]]] = {
    DirectSampling: {
        "pool": (0, 0.1, 0.3, 0.7, 1.5, 3, 6, 12),
        "neighbors": (12, 16, 24, 32, 48),
        "lag_power": (0.5, 1.5, 2, 2.5, 3),
        "multigrids": lambda count: (max(count - 1, 1), count + 1),
        "radii": _scaled,
        "bunch": (1, 9, 27),
        "fraction": lambda share: (round(share / 2, 3), min(round(share * 2, 3), 1)),
        "passes": (0, 1, 2),
        "servosystem": (0, 0.3, 0.6),
        "data_weight": (1, 3, 10),
    },
    Quilting: {
        "patch": _scaled,
        "shortlist": (1, 2, 6, 20, 60, 200),
        "data_weight": (20, 60, 150),
        "servosystem": (0.3, 0.7, 0.9),
    },
    Snesim: {
        "template": (24, 40, 60, 80),
        "multigrids": (3, 4, 5),
        "min_replicates": (1, 5, 10, 20),
        "cleaning": (0, 1),
    },
    IndicatorSimulation: {"stretch": (0.7, 1, 1.4), "cleaning": (0, 1, 2)},
    TruncatedGaussian: {"stretch": (0.7, 1, 1.4)},
    GaussianSimulation: {"stretch": (0.7, 1, 1.4)},
}


def starting_candidates(domain: Domain, suits: Callable[[type[Simulator]], bool]) -> list[SimulatorSnapshot]:
    image = domain.variables[0].image
    methods = [recommended_direct(domain), recommended_quilting(domain), Snesim(), GaussianSimulation()]
    methods += [TruncatedGaussian(), IndicatorSimulation()]
    return [Snapshot.of(each) for each in methods if each.traits.suits(image) and suits(type(each))]


def varied(method: SimulatorSnapshot, random: np.random.Generator) -> SimulatorSnapshot:
    """Change one or two settings at random. The earlier in `CHANGES` matter more, and change more often."""
    changes = CHANGES[method.kind]
    weights = 1 / np.arange(2, len(changes) + 2)
    settings = {}
    for name in random.choice(list(changes), random.integers(1, 3), p=weights / weights.sum()).tolist():
        values = own(method.settings[name]) if callable(own := changes[name]) else own
        settings[name] = values[int(random.integers(len(values)))]
    try:
        return Snapshot.of(
            method.changed(**settings, **{"overlap": None} if "patch" in settings else {}).build()
        )
    except InputError:  # A value is beyond its bounds.
        return method
