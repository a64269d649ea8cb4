"""The Overview's computing, in stages. Each keeps its last result, so a slider costs only what it acts on."""

from collections.abc import Callable, Hashable
from dataclasses import replace
from functools import partial
from typing import NamedTuple, TypeVar, cast

import mpsengine as mps
from mpsengine.core.method import Settings, Snapshot
from mpsengine.selection.settings import SelectionSettings
from mpsengine.selection.study import Study, prepare, steering_of
from mpsengine.simulation.direct.bunch_costs import measure_bunches, trial_settings
from mpsengine.simulation.simulator import Simulator
from mpsengine.validation.patterns.inputs import checked_validation_inputs
from mpsengine.validation.patterns.measuring import measure
from mpsengine.validation.settings import ValidationSettings
from mpsviz.app.advice import Advice
from mpsviz.app.jobs.background import Job
from mpsviz.app.project import subset_of
from mpsviz.arguments import Arguments, simulation_for, site_of
from mpsviz.pages import ranking_work, validation_work
from mpsviz.pages.ranking_work import SelectionInputs, ShownRanking
from mpsviz.serving.cache import key_of

Result = TypeVar("Result")


class Overviewed(NamedTuple):
    """The ranking, one realization of the leading image, and its check against that image."""

    ranking: mps.Ranking
    ensemble: mps.Ensemble
    reproduction: mps.Reproduction


class Site(NamedTuple):
    """What is simulated: `data` has the image, geometry, samples and inputs."""

    data: Arguments
    sample_count: int | None

    @property
    def arguments(self) -> Arguments:
        image, geometry, samples, inputs = (
            self.data[name] for name in ("image", "geometry", "samples", "inputs")
        )
        return {
            "image": image,
            "geometry": geometry,
            "samples": subset_of(samples, self.sample_count),
            **inputs,
        }

    def with_image(self, image: mps.Grid) -> "Site":
        return self._replace(data={**self.data, "image": image})


class OverviewPlan(NamedTuple):
    """All that the page rests on, but for the settings of the ranking."""

    ranked: SelectionInputs
    ranked_count: int | None
    leader: mps.Grid | None  # that was known before this ranking
    site: Site  # for that leader
    usual_site: Site  # for any other
    simulator: Snapshot[Simulator]
    edits: tuple[str, Settings] | None  # the user's, if the simulator is the recommended one
    validation: ValidationSettings

    @property
    def steering(self) -> Arguments:
        inputs = self.usual_site.data["inputs"]
        return steering_of(site_of(inputs))

    def leader_by(self, outcome: ShownRanking) -> mps.Grid:
        """An estimate that is unsure does not overturn what is known."""
        ranking = outcome.ranking
        if self.leader is not None and outcome.estimate and not ranking.decisive:
            return self.leader
        return self.ranked.images[0 if ranking.best is None else int(ranking.relative.argmax())]

    def simulation_for(self, leader: mps.Grid) -> tuple[Snapshot[Simulator], Site]:
        if leader is self.leader:
            return self.simulator.changed(realizations=1), self.site
        simulator, site = self.simulator, self.usual_site.with_image(leader)
        if self.edits is not None:  # The recommendation depends on the image.
            (advice := Advice()).follow(site.arguments)
            simulator = Snapshot.of(advice.restore(*self.edits))
        return simulator.changed(realizations=1), site


class Stages:
    def __init__(self) -> None:
        # Each request is held too, so that no other object takes an identity that is in its key.
        self._kept: dict[str, tuple[Hashable, object, object]] = {}

    def result(self, job: Job, name: str, request: object, compute: Callable[[], Result]) -> Result:
        if name not in self._kept or self._kept[name][0] != key_of(request):
            self._kept[name] = key_of(request), request, job.shared((f"overview's {name}", request), compute)
        return cast(Result, self._kept[name][2])

    def ranking(self, job: Job, plan: OverviewPlan, settings: SelectionSettings) -> ShownRanking:
        study = self._study(job, plan, settings)
        own = settings | {"fraction": 1.0} if settings["scan"] == "exhaustive" else settings
        outcome = self.result(
            job, "ranking", (study, own), partial(ranking_work.quick_outcome, job, study, own)
        )
        used = outcome.ranking.settings | {"fraction": settings["fraction"]}
        return replace(outcome, ranking=replace(outcome.ranking, settings=used))

    def ranking_seconds(self, job: Job, outcome: ShownRanking) -> tuple[float, float]:
        """Of the exhaustive scan, and of direct sampling alone."""
        study, settings = outcome.study, outcome.ranking.settings
        scans: list[SelectionSettings] = [
            settings | {"scan": "exhaustive", "fraction": 1.0},
            settings | {"scan": "direct"},
        ]
        whole, direct = (
            self.result(
                job,
                f"{each['scan']} time",
                (study, each),
                partial(ranking_work.scan_seconds, job, study, each),
            )
            for each in scans
        )
        return whole, direct

    def with_other_scan(self, job: Job, outcome: ShownRanking) -> ShownRanking:
        request = outcome.study, outcome.ranking.settings
        return self.result(job, "both scans", request, partial(ranking_work.with_other_scan, job, outcome))

    def reproduction(
        self, job: Job, ensemble: mps.Ensemble, settings: ValidationSettings
    ) -> mps.Reproduction:
        def check() -> mps.Reproduction:
            comparison = checked_validation_inputs(ensemble, None, None)
            own = validation_work.limited(comparison, settings)
            result = measure(comparison, own, None, lambda *_: job.checkpoint())[0]
            return (
                result
                if validation_work.is_estimate(result, settings)
                else replace(result, settings=settings)
            )

        return self.result(job, "validation", (ensemble, settings), check)

    def bunch_seconds(self, job: Job, simulator: Snapshot[Simulator], site: Site, bunch: int) -> float:
        """Of one realization on a small trial grid, since the whole grid may take minutes node by node."""

        def time_it() -> float:
            run = simulation_for(simulator, site.arguments).warmed()
            costs = measure_bunches(run.domain, run.method.settings, lambda *_: job.checkpoint(), [bunch])
            return float(costs.seconds[0])

        request = site, trial_settings(simulator.settings), bunch
        return self.result(job, "time node by node" if bunch == 1 else "time in bunches", request, time_it)

    def _study(self, job: Job, plan: OverviewPlan, settings: SelectionSettings) -> Study:
        (samples, images, geometry), layout = (
            plan.ranked,
            (settings["radii"], settings["epsilon"], settings["rotation"]),
        )
        count, seed = plan.ranked_count or len(samples), settings["seed"]

        def lay_out() -> Study:
            return prepare(
                site_of({"samples": samples.subset(count, seed), "geometry": geometry, **plan.steering}),
                images,
                *layout,
            )

        study = self.result(job, "study", (plan.ranked, count, seed, layout, plan.steering), lay_out)
        ranking_work.compile_kernels(study, settings)
        return study
