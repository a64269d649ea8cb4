"""The Compare page's stages. Only a method whose settings have changed runs again."""

from collections.abc import Callable
from typing import NamedTuple

import mpsengine as mps
from mpsengine.frontend.methods import Snapshot
from mpsengine.frontend.simulating import Simulation, Simulator
from mpsengine.frontend.validating import IndicatorScores, ReferenceStatistics, ScoredEnsemble, compare
from mpsengine.typing import Categories
from mpsviz.app.model.advice import Recommended, simulator_for
from mpsviz.app.model.ground import GROUND_CHOICES, SimulatedGround, simulated_ground
from mpsviz.app.project.project import Project
from mpsviz.app.project.results import Pace, Stage
from mpsviz.app.project.work import Manner, Work
from mpsviz.pages.compare.choices import DIRECTION, INDICATOR, METHODS
from mpsviz.pages.compare.lineup import MOST_METHODS
from mpsviz.pages.compare.picks import COMPARED

# After new data, a change to one of these counts as a press of Run.
SETTINGS = (*GROUND_CHOICES, *COMPARED, METHODS, INDICATOR, DIRECTION)


class ComparisonRequest(NamedTuple):
    """All that a comparison rests on."""

    ground: SimulatedGround
    simulators: tuple[Recommended | Snapshot[Simulator], ...]
    indicator: Categories | None
    direction: str | None

    def named_methods(self) -> dict[str, Snapshot[Simulator]]:
        """Give the simulators that it comes to, by their names on the scorecard."""
        site, image = self.ground
        return compare.named_methods(
            [simulator_for(wanted, site, image).build() for wanted in self.simulators]
        )


class ComparisonPlan(NamedTuple):
    """The simulators of a request, which can all run, and what they are set against."""

    methods: dict[str, Snapshot[Simulator]]
    image: mps.Grid
    geometry: mps.Geometry


def comparison_request(project: Project) -> ComparisonRequest:
    return ComparisonRequest(
        simulated_ground(project, COMPARED),
        METHODS.wanted(project),
        INDICATOR.get(project),
        DIRECTION.get(project),
    )


def scorecard_of(
    work: Work, request: ComparisonRequest, preview: Callable[[list[str], int, mps.Ensemble], None]
) -> mps.Scorecard:
    """Run and score the methods. If any must run, `preview` gets all names, and each place and ensemble."""
    ground = request.ground
    methods, image, geometry = work.run(PLAN, request)
    reference = work.run(REFERENCE, image, geometry, request.indicator, request.direction)
    names = list(methods)
    unmade = [name for name in names if work.project.results.value(RUN, ground, methods[name]) is None]
    runs: dict[str, ScoredEnsemble] = {}
    indicator_scores: dict[str, IndicatorScores] = {}
    # The kept runs go first, so that what a new one pushes out of the project is none of them.
    for name in sorted(names, key=lambda name: name in unmade):
        manner = Manner(f"Running {name}…", subject="The next method", kept_until=SETTINGS)
        if name in unmade:
            work.show(work.reporter.working, manner.activity)
        runs[name] = work.run_as(manner, RUN, ground, methods[name])
        ensemble = runs[name].ensemble
        if unmade:
            preview(names, names.index(name), ensemble)
        scoring = Manner(manner.activity, manner.subject)
        indicator_scores[name] = work.run_as(scoring, INDICATOR_SCORES, ensemble, reference)
    return work.run(
        SCORECARD,
        {name: runs[name] for name in names},
        {name: indicator_scores[name] for name in names},
        reference,
    )


def _plan(pace: Pace, request: ComparisonRequest) -> ComparisonPlan:
    """Set up every run, so that one that is refused says so before the others have taken their time."""
    methods = request.named_methods()
    first, *_ = compare.simulations_of(methods, request.ground.site, request.ground.image).values()
    return ComparisonPlan(methods, first.domain.variables[0].image, first.domain.geometry)


def _reference(
    pace: Pace, image: mps.Grid, geometry: mps.Geometry, indicator: Categories | None, direction: str | None
) -> ReferenceStatistics:
    return ReferenceStatistics(image, geometry, indicator, direction)


def _scored_run(pace: Pace, ground: SimulatedGround, method: Snapshot[Simulator]) -> ScoredEnsemble:
    simulation = Simulation.of(method, ground.site, ground.image)
    if not simulation.is_warm(on_any_domain=True):
        pace.job.show(pace.reporter.preparing)
    return compare.scored_ensemble(simulation, None, pace.executor, pace.progress)


def _indicator_scores(pace: Pace, ensemble: mps.Ensemble, reference: ReferenceStatistics) -> IndicatorScores:
    return compare.indicator_scores(ensemble, reference, pace.progress)


def _scorecard(
    pace: Pace,
    runs: dict[str, ScoredEnsemble],
    indicator_scores: dict[str, IndicatorScores],
    reference: ReferenceStatistics,
) -> mps.Scorecard:
    return compare.scorecard_of(runs, indicator_scores, reference)


PLAN = Stage(_plan)
REFERENCE = Stage(_reference)
RUN = Stage(_scored_run, kept=MOST_METHODS)
INDICATOR_SCORES = Stage(_indicator_scores, kept=MOST_METHODS)
SCORECARD = Stage(_scorecard)
