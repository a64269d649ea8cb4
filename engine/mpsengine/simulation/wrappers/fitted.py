"""Gives each realization its own draw of the image, of its turn and stretches, and of the proportions."""

import inspect
from collections.abc import Callable

import numpy as np

from mpsengine.core.method import Snapshot, declarations
from mpsengine.runtime.threads import Task
from mpsengine.simulation.analogues.draws import Draw, drawn
from mpsengine.simulation.analogues.freedom import fit_for
from mpsengine.simulation.plans import Plan, Planner, Realization
from mpsengine.site.domain.domain import Domain


class FittedPlan:
    """Makes a plan for each realization, on what it drew. Sources are given in the image as it was given."""

    def __init__(
        self, plan_on: Callable[[Snapshot[Planner], Domain], Plan], method: Snapshot[Planner], domain: Domain
    ) -> None:
        self._plan_on = plan_on
        self._method = _in_plainest_class(method)
        self._domain = domain
        self._site = fit_for(method, domain)
        self._first = self._prepared(0)  # Whatever it refuses is refused now.

    def realize(self, number: int) -> Task[Realization]:
        is_shared = number == 0 or self._draws_nothing
        draw, plan = self._first if is_shared else self._prepared(number)
        realization = yield from plan.realize(number)
        values = realization.values
        if draw.values is not None:
            migration = self._domain.variables[0].migration
            values = draw.values.to_site(values)
            values[0, migration.nodes] = np.where(
                self._domain.wanted[migration.nodes], migration.values, np.nan
            )
        source = realization.source
        if draw.sources is not None:
            source = np.where(source < 0, source, draw.sources[source])
        return realization._replace(
            values=values, source=source, report={**realization.report, **draw.report}
        )

    @property
    def _draws_nothing(self) -> bool:
        draw, _ = self._first
        return draw.domain is self._domain and not draw.report

    def _prepared(self, number: int) -> tuple[Draw, Plan]:
        draw = drawn(self._site, self._method, self._domain, number)
        return draw, self._plan_on(draw.method, draw.domain)


def _in_plainest_class(method: Snapshot[Planner]) -> Snapshot[Planner]:
    """Pass over subclasses that only change defaults. A worker could not import one from a notebook."""
    kind = next(base for base in method.kind.__mro__ if any(map(inspect.isfunction, vars(base).values())))
    return Snapshot(
        kind, {name: method.settings[name] for name in declarations(kind) if name in method.settings}
    )
