"""The Compare page's computing. Only a method whose settings have changed runs again."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property, partial

import mpsengine as mps
from mpsengine.core.method import Snapshot
from mpsengine.runtime.executors import Executor
from mpsengine.runtime.threads import Progress
from mpsengine.simulation.simulator import Simulator
from mpsengine.validation.comparison import compare
from mpsengine.validation.comparison.reference_statistics import ReferenceStatistics
from mpsviz.app.jobs.background import Job
from mpsviz.app.state import usual_method
from mpsviz.arguments import Arguments, site_of
from mpsviz.pages.simulating import SimulationData

REALIZATIONS = 4


def usual_rivals(data: SimulationData) -> list[Simulator]:
    """For the recommended simulator: a pattern method of the papers, and one that knows only a variogram.

    Only those that can use every input are among them.
    """
    kinds = data.able_simulators()
    if data.image is None:  # Then there is no recommended one either.
        rivals = [kind(realizations=REALIZATIONS) for kind in kinds]
        if len(kinds) == 1:  # A comparison needs two, so it meets itself with longer ranges.
            rivals.append(kinds[0](realizations=REALIZATIONS, stretch=2))
        return rivals
    usual: list[type[Simulator]] = [mps.Snesim, mps.IndicatorSimulation]
    if not data.first_image.categorical:
        usual = [mps.Filtersim, mps.GaussianSimulation]
    able = [kind for kind in usual if kind in kinds] or [mps.DirectSampling]
    return [usual_method(kind, realizations=REALIZATIONS) for kind in able]


@dataclass(frozen=True, eq=False)
class ComparisonPlan:
    """All that the page's comparison depends on."""

    data: SimulationData
    sample_count: int
    methods: dict[str, Snapshot[Simulator]]
    indicator: float | str | None
    direction: str | None

    @cached_property
    def arguments(self) -> Arguments:
        return self.data.arguments(self.sample_count)


@dataclass
class ScoredRun:
    """One method's realizations, and their curves by the indicator and direction last asked for."""

    method: Snapshot[Simulator]
    entry: compare.ScoredEnsemble
    measures: dict[tuple[object, str], compare.Measured] = field(default_factory=dict)


class ComparisonRuns:
    def __init__(self) -> None:
        self._plan: ComparisonPlan | None = None
        self._kept: list[ScoredRun] = []

    def scorecard(
        self,
        job: Job,
        plan: ComparisonPlan,
        executor: Executor | None,
        progress_for: Callable[[str], Progress],
        on_made: Callable[[int, mps.Ensemble], None],
    ) -> mps.Scorecard:
        before, self._plan = self._plan, plan
        same = before is not None and before.data is plan.data and before.sample_count == plan.sample_count
        wanted = [method.key for method in plan.methods.values()]
        self._kept = [each for each in self._kept if same and each.method.key in wanted]
        simulations = compare.simulations_of(plan.methods, site_of(plan.arguments), plan.arguments["image"])
        domain = next(iter(simulations.values())).domain
        image = domain.variables[0].image
        statistics = ReferenceStatistics(image, domain.geometry, plan.indicator, plan.direction)
        focus, measures = (statistics.indicator, statistics.direction), []
        entries: dict[str, compare.ScoredEnsemble] = {}
        for name, method in plan.methods.items():
            key = plan.data, plan.sample_count, method
            if (kept := next((each for each in self._kept if each.method.key == method.key), None)) is None:
                run = partial(compare.scored_ensemble, simulations[name], None, executor, progress_for(name))
                self._kept.append(kept := ScoredRun(method, job.shared(("entry", key), run)))
            on_made(len(entries), kept.entry.ensemble)
            if focus not in kept.measures:
                measure = partial(compare.measured, kept.entry.ensemble, statistics, progress_for(name))
                kept.measures = {focus: job.shared(("measures", key, focus), measure)}
            entries[name] = kept.entry
            measures.append(kept.measures[focus])
        return compare.scorecard_of(entries, measures, statistics)
