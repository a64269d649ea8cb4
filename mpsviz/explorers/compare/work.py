"""The Compare page's computing. Only a method whose settings have changed runs again."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import mpsengine as mps
from mpsengine.comparison.compare import (
    ScoredEnsemble,
    measured,
    scorecard_of,
    scored_ensemble,
    simulations_of,
)
from mpsengine.comparison.reference_statistics import ReferenceStatistics
from mpsengine.conditioning.catalogue import Arguments
from mpsengine.core.method import Snapshot
from mpsengine.runtime.executors import Executor
from mpsengine.runtime.threads import Progress
from mpsengine.simulation.simulator import Simulator
from mpsviz.explorers.simulating import SimulationData
from mpsviz.jobs.background import Job

REALIZATIONS = 4


def usual_rivals(image: mps.Grid) -> list[Simulator]:
    """For the recommended simulator: a pattern method of the papers, and one that knows only a variogram."""
    kinds = (
        (mps.Snesim, mps.IndicatorSimulation)
        if image.categorical
        else (mps.Filtersim, mps.GaussianSimulation)
    )
    return [kind(realizations=REALIZATIONS) for kind in kinds]


@dataclass(frozen=True, eq=False)
class ComparisonRequest:
    data: SimulationData
    sample_count: int
    methods: dict[str, Snapshot]
    indicator: float | str | None
    direction: str | None

    @cached_property
    def inputs(self) -> Arguments:
        return self.data.arguments(self.sample_count)


@dataclass
class Kept:
    method: Snapshot
    entry: ScoredEnsemble
    focus: tuple = ()
    measures: Any = None


class Runs:
    def __init__(self) -> None:
        self._choice: ComparisonRequest | None = None
        self._kept: list[Kept] = []

    def scorecard(
        self,
        job: Job,
        choice: ComparisonRequest,
        executor: Executor | None,
        progress_for: Callable[[str], Progress],
    ) -> mps.Scorecard:
        before, self._choice = self._choice, choice
        same = (
            before is not None and before.data is choice.data and before.sample_count == choice.sample_count
        )
        wanted = [method.key for method in choice.methods.values()]
        self._kept = [each for each in self._kept if same and each.method.key in wanted]
        simulations = simulations_of(choice.methods, choice.inputs)
        domain = next(iter(simulations.values())).domain
        statistics = ReferenceStatistics(
            domain.variables[0].image, domain.geometry, choice.indicator, choice.direction
        )
        focus, found = (statistics.indicator, statistics.direction), {}
        for name, method in choice.methods.items():
            request = choice.data, choice.sample_count, method
            if (kept := next((each for each in self._kept if each.method.key == method.key), None)) is None:
                run = partial(scored_ensemble, simulations[name], None, executor, progress_for(name))
                self._kept.append(kept := Kept(method, job.shared(("entry", request), run)))
            if kept.focus != focus:
                measure = partial(measured, kept.entry.ensemble, statistics, progress_for(name))
                kept.measures, kept.focus = job.shared(("measures", request, focus), measure), focus
            found[name] = kept
        entries = {name: each.entry for name, each in found.items()}
        return scorecard_of(entries, [each.measures for each in found.values()], statistics)
