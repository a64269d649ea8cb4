"""Carries a plan's warnings back with each realization, from whichever thread or worker made it."""

from collections.abc import Callable

from mpsengine.core.errors import collected_warnings
from mpsengine.runtime.threads import Task
from mpsengine.simulation.plans import Plan, Realization


class NotedPlan:
    """Puts in each realization's `notes` the warnings of making the plan, and of making that realization."""

    def __init__(self, make_plan: Callable[[], Plan]) -> None:
        with collected_warnings() as self._warnings:
            self._plan = make_plan()

    def realize(self, number: int) -> Task[Realization]:
        task = self._plan.realize(number)
        notes = dict.fromkeys(self._warnings)  # Each once, in order.
        while True:
            # Anew at each step, since the next may run on another thread.
            with collected_warnings() as warnings:
                try:
                    headway = next(task)
                except StopIteration as end:
                    realization: Realization = end.value
                    return realization._replace(notes=tuple(notes | dict.fromkeys(warnings)))
            notes |= dict.fromkeys(warnings)
            yield headway
