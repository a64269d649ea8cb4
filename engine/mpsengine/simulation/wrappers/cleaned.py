"""Any simulator's realizations, cleaned as they are made."""

import math

import numpy as np

from mpsengine.runtime.threads import Task, as_part
from mpsengine.simulation.cleaning import Cleaning, cleaned
from mpsengine.simulation.plans import Plan, Realization
from mpsengine.site.domain.domain import Domain


class CleanedPlan:
    """Cleans the first variable of another plan's realizations, and keeps its samples and bounds."""

    def __init__(self, plan: Plan, domain: Domain, passes: int) -> None:
        self._plan = plan
        self._passes = passes
        self._shape = domain.geometry.shape
        self._demands = domain.demands
        self._sampled_nodes = domain.variables[0].migration.nodes
        self._codes = domain.variables[0].image.categories

    def realize(self, number: int) -> Task[Realization]:
        realization = yield from self._plan.realize(number)
        values = realization.values.reshape(-1, math.prod(self._shape)).copy()
        before = values[0].copy()
        cleaning = cleaned(before.reshape(self._shape), self._sampled_nodes, self._passes, Cleaning.radius)
        # The plan's own headway has run to its end, so the cleaning counts as the last thousandth.
        after = (yield from as_part(cleaning, 999, 1000)).ravel()
        after = np.where(self._demands.beyond_bounds(after, self._codes), before, after)
        values[0] = after
        source = np.where(after == before, realization.source.ravel(), -1)  # A changed node is no copy.
        return realization._replace(values=values, source=source)
