"""SNESIM with a range of turns or stretches. Its template is fixed, so each realization draws its own."""

from dataclasses import replace

import numpy as np

from mpsengine.core.method import Settings
from mpsengine.runtime.threads import Task
from mpsengine.simulation.plans import Realization
from mpsengine.simulation.snesim.plan import SnesimPlan
from mpsengine.simulation.snesim.settings import SnesimSettings
from mpsengine.site.domain.domain import Domain

TRANSFORMS = ("rotation", "affinity", "affinity_x", "affinity_y", "affinity_z")
# Strides of these shares of a range spread even a few realizations evenly over it, and tie no two ranges.
STRIDES = dict(zip(TRANSFORMS, np.sqrt([2, 3, 5, 7, 11]) % 1, strict=True))


def ranged_names(settings: SnesimSettings) -> list[str]:
    """List the turns and stretches whose two ends differ, at any node."""
    names = []
    for name in TRANSFORMS:
        ends = getattr(settings, name)
        if ends is not None and np.any(ends[0] != ends[1]):
            names.append(name)
    return names


class RangedPlan:
    """Makes a `SnesimPlan` for each realization, with one value from each range."""

    def __init__(self, domain: Domain, settings: SnesimSettings) -> None:
        self._domain = domain
        self._settings = settings
        self._first_plan = self._plan_for(0)  # Whatever it refuses is refused now.

    def realize(self, number: int) -> Task[Realization]:
        plan = self._first_plan if number == 0 else self._plan_for(number)
        return (yield from plan.realize(number))

    def _plan_for(self, number: int) -> SnesimPlan:
        random = np.random.default_rng(self._settings.seed)
        first_shares = dict(zip(TRANSFORMS, random.random(len(TRANSFORMS)), strict=True))
        settings = self._settings
        for name in ranged_names(self._settings):
            low, high = getattr(self._settings, name)
            share = float((first_shares[name] + number * STRIDES[name]) % 1)
            # An affinity of a half is as far from 1 as one of two.
            drawn = low + share * (high - low) if name == "rotation" else low * (high / low) ** share
            one_value: Settings = {name: (drawn, drawn)}
            settings = replace(settings, **one_value)
        return SnesimPlan(self._domain, settings)
