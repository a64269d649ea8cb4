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
from mpsviz.app.jobs.background import Job
from mpsviz.app.state import usual_method
from mpsviz.arguments import Arguments, site_of
from mpsviz.pages.simulating import SimulationData

REALIZATIONS = 4


def usual_rivals(data: SimulationData) -> list[Simulator]:
    """Give the recommended simulator's rivals: a pattern method of the papers, and a variogram method.

    Only those that can use every input are among them.
    """
    kinds = data.able_simulators()
    if data.image is None:  # Then there is no recommended one either.
        rivals = [kind(realizations=REALIZATIONS) for kind in kinds]
        if len(kinds) == 1:  # A comparison needs two, so it meets itself with longer ranges.
            rivals.append(kinds[0](realizations=REALIZATIONS, stretch=2))
        return rivals
    usual: list[type[Simulator]]
    if data.first_image.categorical:
        usual = [mps.Snesim, mps.IndicatorSimulation]
    else:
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
    """One method's realizations and scores, with those for the indicator and direction last asked for."""

    method: Snapshot[Simulator]
    entry: compare.ScoredEnsemble
    by_focus: dict[tuple[object, str], compare.IndicatorScores] = field(default_factory=dict)


class ComparisonRuns:
    """Keeps the runs of the methods on show, from one comparison to the next."""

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
        """Score the plan's methods. `on_made` gets each one's number and ensemble as soon as it is there."""
        self._drop_runs_not_in(plan)
        simulations = compare.simulations_of(plan.methods, site_of(plan.arguments), plan.arguments["image"])
        reference = compare.reference_for(simulations, plan.indicator, plan.direction)
        focus = reference.indicator, reference.direction
        entries = {}
        by_indicator = {}
        for number, (name, method) in enumerate(plan.methods.items()):
            key = plan.data, plan.sample_count, method
            run = next((kept for kept in self._kept if kept.method.key == method.key), None)
            if run is None:
                simulate = partial(
                    compare.scored_ensemble, simulations[name], None, executor, progress_for(name)
                )
                run = ScoredRun(method, job.shared(("entry", key), simulate))
                self._kept.append(run)
            on_made(number, run.entry.ensemble)
            if focus not in run.by_focus:
                score = partial(compare.indicator_scores, run.entry.ensemble, reference, progress_for(name))
                run.by_focus = {focus: job.shared(("measures", key, focus), score)}
            entries[name] = run.entry
            by_indicator[name] = run.by_focus[focus]
        return compare.scorecard_of(entries, by_indicator, reference)

    def _drop_runs_not_in(self, plan: ComparisonPlan) -> None:
        """Take a new plan, and keep only the runs that it would make again."""
        before = self._plan
        self._plan = plan
        if before is None or before.data is not plan.data or before.sample_count != plan.sample_count:
            self._kept = []
        wanted = [method.key for method in plan.methods.values()]
        self._kept = [run for run in self._kept if run.method.key in wanted]
