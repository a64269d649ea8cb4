"""SNESIM with a range of turns or stretches. Its template is fixed, so each realization draws its own."""

from typing import TYPE_CHECKING

import numpy as np

from mpsengine.core.method import Settings, Snapshot
from mpsengine.runtime.threads import Task
from mpsengine.simulation.plans import Realization
from mpsengine.simulation.snesim.plan import SnesimPlan
from mpsengine.site.domain.domain import Domain

if TYPE_CHECKING:
    from mpsengine.simulation.snesim.method import Snesim

TRANSFORMS = ("rotation", "affinity", "affinity_x", "affinity_y", "affinity_z")
# Steps of these shares of a range spread even a few realizations evenly over it, and tie no two ranges.
STEPS = dict(zip(TRANSFORMS, np.sqrt([2, 3, 5, 7, 11]) % 1, strict=True))


def ranged_names(settings: Settings) -> list[str]:
    return [name for name in TRANSFORMS if settings[name] and np.any(settings[name][0] != settings[name][1])]


class RangedPlan:
    def __init__(self, domain: Domain, method: "Snapshot[Snesim]") -> None:
        self._domain, self._method = domain, method
        self._first = self._plan(0)  # Whatever it refuses is refused now.

    def realize(self, number: int) -> Task[Realization]:
        plan = self._plan(number) if number else self._first
        return (yield from plan.realize(number))

    def _plan(self, number: int) -> SnesimPlan:
        settings, drawn = self._method.settings, {}
        starts = dict(
            zip(TRANSFORMS, np.random.default_rng(settings["seed"]).random(len(TRANSFORMS)), strict=True)
        )
        for name in ranged_names(settings):
            (low, high), share = settings[name], float((starts[name] + number * STEPS[name]) % 1)
            # An affinity of a half is as far from 1 as one of two.
            value = low + share * (high - low) if name == "rotation" else low * (high / low) ** share
            drawn[name] = value, value
        return SnesimPlan(self._domain, self._method.changed(**drawn).build())
