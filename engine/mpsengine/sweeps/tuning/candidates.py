"""The simulators that a search starts from, and the changes that it makes to the best of them."""

from collections.abc import Callable, Sequence
from typing import TypeAlias

import numpy as np

from mpsengine.core.errors import InputError
from mpsengine.core.method import Snapshot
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


def _smaller_and_larger(box: tuple[int, ...]) -> list[tuple[int, ...]]:
    """Give a box or some radii at two other sizes. A side of 0 or 1 is a flat axis, and stays."""
    return [
        tuple(side if side <= 1 else max(round(factor * side), 2) for side in box) for factor in (0.7, 1.4)
    ]


# The values of a parameter to try, or a function that gives them from the value that it has.
ValuesToTry: TypeAlias = Sequence[float] | Callable[..., Sequence[object]]

# Turns, ranges and proportions are the fit's to find, so nothing here may fix them or stop their pull.
CHANGES: dict[type[Planner], dict[str, ValuesToTry]] = {
    DirectSampling: {
        "pool": (0, 0.1, 0.3, 0.7, 1.5, 3, 6, 12),
        "neighbors": (12, 16, 24, 32, 48),
        "lag_power": (0.5, 1.5, 2, 2.5, 3),
        "multigrids": lambda count: (max(count - 1, 1), count + 1),
        "radii": _smaller_and_larger,
        "bunch": (1, 9, 27),
        "fraction": lambda share: (round(share / 2, 3), min(round(share * 2, 3), 1)),
        "passes": (0, 1, 2),
        "servosystem": (0.15, 0.3, 0.6),
        "data_weight": (1, 3, 10),
    },
    Quilting: {
        "patch": _smaller_and_larger,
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
    IndicatorSimulation: {"cleaning": (0, 1, 2)},
}


def starting_candidates(
    domain: Domain, can_run: Callable[[type[Simulator]], bool]
) -> list[SimulatorSnapshot]:
    """Give one simulator of each kind that suits the image, and that `can_run` on the user's site.

    Each fits the image, so that whichever wins will simulate the rock that it was tried on.
    """
    image = domain.variables[0].image
    methods = [
        recommended_direct(domain),
        recommended_quilting(domain),
        *(kind(fit="all") for kind in (Snesim, GaussianSimulation, TruncatedGaussian, IndicatorSimulation)),
    ]
    return [Snapshot.of(method) for method in methods if method.traits.suits(image) and can_run(type(method))]


def varied(method: SimulatorSnapshot, random: np.random.Generator) -> SimulatorSnapshot:
    """Change one or two settings at random. The earlier in `CHANGES` matter more, and change more often."""
    changes = CHANGES.get(method.kind)
    if changes is None:
        return method
    weights = 1 / np.arange(2, len(changes) + 2)
    names = random.choice(list(changes), random.integers(1, 3), p=weights / weights.sum()).tolist()
    settings: dict[str, object] = {}
    for name in names:
        to_try = changes[name]
        values = to_try(method.settings[name]) if callable(to_try) else to_try
        settings[name] = values[int(random.integers(len(values)))]
    if "patch" in settings:
        settings["overlap"] = None  # So that it follows the new patch.
    try:
        return Snapshot.of(method.changed(**settings).build())
    except InputError:  # A value is beyond its bounds.
        return method
