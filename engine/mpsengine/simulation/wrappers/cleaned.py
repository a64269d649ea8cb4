"""Any simulator's realizations, cleaned as they are made."""

import numpy as np

from mpsengine.runtime.threads import Task, as_part
from mpsengine.simulation.cleaning import Cleaning, cleaned
from mpsengine.simulation.plans import Plan, Realization
from mpsengine.site.domain.domain import Domain


class CleanedPlan:
    def __init__(self, plan: Plan, domain: Domain, passes: int) -> None:
        self._plan, self._passes = plan, passes
        self._shape, self._kept = domain.geometry.shape, domain.variables[0].migration.nodes
        self._demands, self._codes = domain.demands, domain.variables[0].image.categories

    def realize(self, number: int) -> Task[Realization]:
        made = yield from self._plan.realize(number)
        values = made.values.reshape(-1, *self._shape).copy()
        task = cleaned(values[0], self._kept, self._passes, Cleaning.radius)
        first = yield from as_part(task, 999, 1000)
        barred = self._demands.beyond_bounds(first.ravel(), self._codes).reshape(self._shape)
        first = np.where(barred, values[0], first)
        source = np.where((first == values[0]).ravel(), made.source.ravel(), -1)
        values[0] = first
        return made._replace(values=values.reshape(len(values), -1), source=source)
