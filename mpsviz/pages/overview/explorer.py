"""The Overview page: what do the five sliders do?"""

from functools import cache, partial
from typing import TypeAlias, cast

import numpy as np

import mpsengine as mps
from mpsengine.core.method import Method, Settings, Snapshot, settings_of
from mpsengine.core.provenance import Origin
from mpsengine.data.tables.as_samples import SamplesLike
from mpsengine.images.examples import OPENING_EXAMPLE
from mpsengine.runtime.executors import Executor
from mpsengine.selection.settings import SelectionSettings
from mpsengine.selection.study import ImagesLike
from mpsengine.simulation.direct.bunch_costs import usual_bunches
from mpsengine.simulation.published import title_of
from mpsengine.simulation.runner import is_warm
from mpsengine.simulation.simulator import Simulator
from mpsengine.validation.patterns.matching import nodes_spanned
from mpsengine.validation.settings import ValidationSettings
from mpsviz.app.advice import Advice
from mpsviz.app.export.scripts import Script
from mpsviz.app.jobs import pacing
from mpsviz.app.jobs.background import Job
from mpsviz.app.project import EXAMPLE_SAMPLES, REALIZATIONS
from mpsviz.app.state import holding
from mpsviz.arguments import Arguments, checked_inputs, declared_inputs, simulation_for
from mpsviz.compat.panel_speed import gather_changes
from mpsviz.pages import ranking_work
from mpsviz.pages.explorer import Explorer, Request, holding_method
from mpsviz.pages.growing import growing_ensemble
from mpsviz.pages.history import Values, differences, usual_values
from mpsviz.pages.overview.views import OverviewViews
from mpsviz.pages.overview.work import Overviewed, OverviewPlan, Site, Stages
from mpsviz.pages.ranking_notes import RankingNotes
from mpsviz.pages.ranking_work import SelectionInputs, ShownRanking
from mpsviz.widgets.downloads import Offer, grid_offer, table_offer
from mpsviz.widgets.panes import column, results_column
from mpsviz.widgets.parameters import StopsSlider, widget_for
from mpsviz.widgets.step_notes import note_html, note_pane

DATA = ("samples", "images", "geometry", "inputs")
OverviewRequest: TypeAlias = Request[mps.Selection, OverviewPlan, Overviewed]


class Overview(Explorer[mps.Selection, OverviewPlan, Overviewed, ShownRanking]):
    """Ranks the images, simulates from the leader and checks the result, as five sliders move.

    Without data it opens on a built-in example. Setting an attribute, or a parameter of `method`, `simulator`
    or `validation`, updates it. `result` has the `ranking`, the `ensemble` of one realization, and its
    `reproduction`. On large data the scans are estimates, and their `settings` say from how many events.

    Parameters
    ----------
    samples, images, geometry, **inputs
        The hard data, the candidate training images, the grid, and any further inputs of a simulator.
    method, simulator, validation
        Those whose parameters the sliders set. By default they are new, and the simulator is recommended.
    executor
        Makes the realization elsewhere, such as on a Dask cluster.

    Examples
    --------
    >>> images = [mps.elementary_image(kind, mps.Geometry((30, 30))) for kind in ("lines", "checkerboard")]
    >>> page = mpsviz.Overview(images[1].sample(200), images)
    >>> page.simulator.bunch = 9
    >>> page.result.ensemble.image.name, page.result.ensemble.settings["bunch"]
    ('Checkerboard', 9)
    """

    method = holding_method(
        mps.Selection, "It has the tolerance, the orders and the fraction.", constant=True
    )
    simulator = holding_method(Simulator, "Direct sampling has the bunch size.")
    validation = holding_method(mps.Validation, "It has the spacing.", constant=True)
    samples: SamplesLike = holding("The hard data.")
    images: ImagesLike = holding("The candidate training images.")
    geometry: mps.Geometry | None = holding("The grid to fill; by default it covers the samples.")
    inputs: Arguments = holding("The further inputs of a simulator's `run`, by name.", {})

    _question = "What do the five sliders do?"
    _can_pin, _undone = True, ("simulator",)

    def __init__(
        self,
        samples: SamplesLike | None = None,
        images: ImagesLike | None = None,
        geometry: mps.Geometry | None = None,
        *,
        method: mps.Selection | None = None,
        simulator: Simulator | None = None,
        validation: mps.Validation | None = None,
        executor: Executor | None = None,
        **inputs: object,
    ) -> None:
        self._example_samples = None
        if samples is None and images is None:
            samples, images, own_geometry = mps.example(OPENING_EXAMPLE)
            geometry, self._example_samples = geometry or own_geometry, samples
        self._ranked = SelectionInputs(*checked_inputs(samples, images, geometry))  # type: ignore[arg-type]  # It refuses None.
        self._conditions, self._advice = declared_inputs(inputs), self._first_advice()
        methods = {
            "simulator": simulator or self._advice.choice,
            "validation": validation or mps.Validation(),
        }
        data = dict(zip(DATA, (samples, images, geometry, inputs), strict=True))
        super().__init__(method or mps.Selection(), executor, **methods, **data)
        self._leader: mps.Grid | None = None
        self._stages, self._is_advising = Stages(), False
        self._marked_by: Values = {}
        self._build()
        self._advise()
        self.param.watch(self._change_data, list(DATA))
        self.param.watch(lambda _: self._change_simulator(), "simulator")
        self._advice.param.watch(lambda _: self._follow_advice(), "choice")
        self._change_simulator()

    def _build(self) -> None:
        self._views, self._notes = OverviewViews(), RankingNotes()
        owners: dict[str, Method] = {
            **dict.fromkeys(self._notes.panes, self.method),
            "spacing": self.validation,
        }
        self._widgets = {name: widget_for(owner, name, self._refuse) for name, owner in owners.items()}
        self._slider_of = cache(
            lambda method: StopsSlider(method, "bunch", partial(self._take_bunch, method))
        )
        self._bunch_box, self._spacing_note, self._bunch_note = column(), note_pane(2), note_pane(2)
        notes = self._notes.panes | {"spacing": self._spacing_note}
        sliders = (each for name, widget in self._widgets.items() for each in (widget, notes[name]))
        self._controls = column(
            self._actions,
            *sliders,
            self._bunch_box,
            self._bunch_note,
            self._status.activity,
            self._exports,
        )
        self._status.message.min_height = 0
        self._results = results_column(self._status.notices, self._views.view)

    def _first_advice(self) -> Advice:
        return Advice(REALIZATIONS)

    def _usual_site(self) -> Site:
        samples, images, geometry = self._ranked
        data = {"image": images[0], "geometry": geometry, "samples": samples, "inputs": self._conditions}
        return Site(data, EXAMPLE_SAMPLES if samples is self._example_samples else None)

    def _site(self) -> Site:
        return self._usual_site().with_image(self._leader or self._ranked.images[0])

    def _ranked_count(self) -> int | None:
        return None

    def _advise(self) -> None:
        """Bring the recommendation up to date. That starts no run."""
        self._is_advising = True
        try:
            self._update_advice()
            self._follow_advice()
        finally:
            self._is_advising = False

    def _update_advice(self) -> None:
        self._advice.follow(self._site().arguments)

    def _follow_advice(self) -> None:
        if self._advice.owns(self.simulator):
            self.simulator = self._advice.choice

    def _lead_with(self, image: mps.Grid) -> None:
        if image is not self._leader:
            if self._leader is not None:
                self._views.cards["rock"].is_marked = self._views.cards["scores"].is_marked = True
            self._leader = image
            self._advise()

    def _change_data(self, *_: object) -> None:
        with self._checking():
            self._ranked = SelectionInputs(*checked_inputs(self.samples, self.images, self.geometry))
            self._conditions, self._leader = declared_inputs(self.inputs), None
            self._advise()
        self._change_simulator()

    def _change_simulator(self) -> None:
        """The bunch slider belongs to direct sampling, even while another simulator is on show."""
        simulator, advice = self.simulator, self._advice
        if advice.owns(simulator) and simulator is not advice.choice:
            advice.take(simulator)
        has_bunch = isinstance(simulator, mps.DirectSampling) and simulator.bunch is not None
        direct = simulator if has_bunch else advice.direct
        (slider := self._slider_of(direct)).stop_at(usual_bunches(self._ranked.geometry))
        if slider.widget is not self._widgets.get("bunch"):
            self._widgets["bunch"], self._bunch_box.objects = slider.widget, [slider.widget]
        self._watch(dict.fromkeys([self.method, self.validation, direct, self.simulator]), self._start)
        self._start()

    def _take_bunch(self, direct: Simulator) -> None:
        self.simulator = direct

    def _history_data(self) -> object:
        return self._ranked

    def _usual_values(self) -> Values:
        direct = self._advice.direct
        usual = usual_values([self.method, self.validation, direct, self._advice.quilting])
        return {**usual, (self, "simulator"): self._advice.offered[0]}

    def _start(self, confirmed: bool = False) -> None:
        if self._is_advising:
            return
        with self._state:
            simulator, validation = self.simulator, cast(ValidationSettings, settings_of(self.validation))
            edits = self._advice.edits(simulator) if self._advice.owns(simulator) else None
            ranked = self._ranked, self._ranked_count(), self._leader
            self._inputs = OverviewPlan(
                *ranked, self._site(), self._usual_site(), Snapshot.of(simulator), edits, validation
            )
            super()._start(confirmed)
            self._mark_plots()

    def _mark_plots(self) -> None:
        before, self._marked_by = self._marked_by, self._present_values()
        acted_on: dict[object, set[str]] = {self.method: {"bars", "times"}, self.validation: {"scores"}}
        if moved := differences(before, self._marked_by):
            self._views.mark(
                {card for owner, _ in moved for card in acted_on.get(owner, {"rock", "scores", "times"})}
            )

    def _is_cold(self) -> bool:
        return ranking_work.nothing_compiled()

    def _compute(self, request: OverviewRequest, job: Job) -> None:
        plan, stages, views = request.inputs, self._stages, self._views
        outcome = stages.ranking(job, plan, cast(SelectionSettings, request.method.settings))
        simulator, site = plan.simulation_for(leader := plan.leader_by(outcome))
        if self._lacks(outcome):
            job.show(self._draw_ranking, outcome, leader)
            if plan.leader is not None:
                job.checkpoint(pacing.SETTLING_SECONDS)
        warnings, failure, last_words = list(outcome.ranking.warnings), None, ""
        try:
            ensemble = stages.result(
                job, "realization", (simulator, site), partial(self._simulate, request, job, simulator, site)
            )
            if views.scene is None or views.scene.ensemble is not ensemble:
                job.show(self._draw_ensemble, ensemble)
            reproduction = stages.reproduction(job, ensemble, plan.validation)
            request.answer = Overviewed(outcome.ranking, ensemble, reproduction)
            request.settled.set()
            warnings += [*ensemble.warnings, *reproduction.warnings]
            if views.scene is None or views.scene.reproduction is not reproduction:
                job.show(self._draw_reproduction, reproduction)
        except pacing.TooLong as forecast:
            last_words = f"A realization will take about {forecast}. The map is not up to date."
        except mps.InputError as error:  # The ranking holds all the same, so finish that first.
            failure = error
            job.show(views.take_reproduction, None)
        scans, fraction = stages.ranking_seconds(job, outcome), outcome.ranking.settings["fraction"]
        job.show(views.take_scan_times, scans, fraction)
        job.show(self._draw_ranking, stages.with_other_scan(job, outcome), leader)
        job.show(self._status.report, "", list(dict.fromkeys(warnings)))
        if failure is not None:
            raise failure
        job.show(self._status.idle, last_words, bool(last_words))
        if "bunch" in simulator.settings and request.answer is not None:
            job.checkpoint(pacing.SETTLING_SECONDS)
            bunch = request.answer.ensemble.settings["bunch"]
            times = [stages.bunch_seconds(job, simulator, site, size) for size in (1, bunch)]
            job.show(views.take_bunch_times, tuple(times), bunch)

    def _lacks(self, outcome: ShownRanking) -> bool:
        """Whether the bars on show are of another scan."""
        return self._drawn is None or self._drawn.ranking.events is not outcome.ranking.events

    def _simulate(
        self, request: OverviewRequest, job: Job, simulator: Snapshot[Simulator], site: Site
    ) -> mps.Ensemble:
        simulation = simulation_for(simulator, site.arguments)
        if not is_warm(simulator, simulation.domain):
            job.show(self._status.preparing)
        growing = growing_ensemble(
            job, simulation, request.confirmed, self._executor, self._status.working, lambda _: None
        )
        return list(growing)[-1]

    def _draw_ranking(self, outcome: ShownRanking, leader: mps.Grid) -> None:
        self._views.take_ranking(outcome)
        self._lead_with(leader)
        self._drawn = outcome
        self._notes.show(outcome.study, outcome.ranking)
        if outcome.other is not None:
            self._notes.show_direct(outcome.direct, outcome.direct is outcome.ranking)
        gather_changes(self._controls.objects, busy=False)

    def _draw_ensemble(self, ensemble: mps.Ensemble) -> None:
        before = self._views.scene.ensemble if self._views.scene else None
        self._views.take_ensemble(ensemble)
        if (bunch := ensemble.settings.get("bunch")) is None:
            title = title_of(Snapshot.of(self.simulator))
            words = f"{title} has no bunches. Move this to see direct sampling instead."
        elif bunch == 1:
            words = "Each search of the image fills one node, which is the slowest way."
        else:
            words = f"Each search of the image fills up to {bunch} nodes at once."
        is_idle = before is not None and np.array_equal(before[0].values, ensemble[0].values, equal_nan=True)
        self._bunch_note.object = note_html(
            words + " The larger bunches find no more empty nodes." * is_idle, is_idle
        )
        gather_changes(self._controls.objects, busy=False)

    def _draw_reproduction(self, reproduction: mps.Reproduction) -> None:
        before = self._views.scene
        self._views.take_reproduction(reproduction)
        spacing, highest = reproduction.settings["spacing"], reproduction.settings["orders"][1]
        words = (
            f"The patterns that are checked reach over the nearest {nodes_spanned(highest, spacing):,} nodes."
        )
        last = before and before.reproduction
        is_idle = bool(
            last
            and last.settings["spacing"] != spacing
            and before
            and self._views.scene
            and before.scores == self._views.scene.scores
        )
        self._spacing_note.object = note_html(
            "The same share of them is found at this scale." if is_idle else words, is_idle
        )
        gather_changes(self._controls.objects, busy=False)

    def _pin(self, is_wanted: bool) -> None:
        self._views.pin(is_wanted)

    def _reported_data(self, request: OverviewRequest) -> Arguments:
        return {**request.inputs.ranked._asdict(), **self._conditions}

    def _reported_settings(self) -> list[tuple[str, Settings]]:
        scene, settings = self._views.scene, super()._reported_settings()
        if scene is not None and scene.ensemble is not None:
            settings.append(("Settings of the simulation", scene.ensemble.settings))
        if scene is not None and scene.reproduction is not None:
            settings.append(("Settings of Validation", dict(scene.reproduction.settings)))
        return settings

    def _offers(self) -> list[Offer]:
        if (scene := self._views.scene) is None:
            return []
        offers = [
            table_offer(
                "Ranking" + " (an estimate)" * scene.outcome.estimate,
                "ranking",
                scene.outcome.ranking.to_pandas,
            )
        ]
        if scene.ensemble is not None:
            offers.append(grid_offer("The realization", "realization", scene.ensemble[0]))
        if scene.reproduction is not None:
            offers.append(table_offer("Quality and completeness", "validation", scene.reproduction.to_pandas))
        return offers

    def _write(self, script: Script) -> None:
        request, scene = self._sound_request, self._views.scene
        if request.answer is None or scene is None:
            raise mps.InputError("The page has no whole result yet. Try again once it has.")
        plan, (ranking, ensemble, reproduction) = request.inputs, request.answer
        samples, images, geometry = plan.ranked
        script.keep("samples", samples)
        script.keep("images", list(images))
        ranked = (
            samples
            if plan.ranked_count is None
            else samples.subset(plan.ranked_count, ranking.settings["seed"])
        )
        selection = Snapshot(mps.Selection, dict(ranking.settings))
        script.add(
            "ranking = {}",
            Origin("{}.run({}, images, {}, {})", (selection, ranked, geometry), dict(plan.steering)),
        )
        script.keep("ensemble", ensemble)
        script.add("reproduction = {}.run(ensemble)", Snapshot(mps.Validation, dict(reproduction.settings)))
        script.add("result = ranking, ensemble, reproduction\nprint(*result, sep='\\n')")
