"""The Simulate page: what do realizations of an image look like, and what do the settings do to them?"""

from collections.abc import Sequence
from contextlib import suppress
from functools import partial
from zlib import crc32

import pandas as pd
import param
from param.parameterized import Event

import mpsengine as mps
from mpsengine.core.method import Settings, settings_of
from mpsengine.core.wording import counted, duration
from mpsengine.data.ensembles.ensemble import report_lines, summary_maps
from mpsengine.data.ensembles.rows import rows_of
from mpsengine.data.ensembles.series import source_maps
from mpsengine.data.grid import GridLike
from mpsengine.runtime.executors import Executor
from mpsengine.simulation.direct.bunch_costs import BunchCosts, measure_bunches, trial_settings, usual_bunches
from mpsengine.simulation.runner import is_warm
from mpsengine.simulation.simulator import Simulator
from mpsengine.site.domain.domain import Domain, HardDataLike, ImageLike
from mpsviz.app.advice import WISHES, Advice
from mpsviz.app.export.scripts import Script
from mpsviz.app.jobs import pacing
from mpsviz.app.jobs.background import Job
from mpsviz.app.project import REALIZATIONS
from mpsviz.app.state import holding
from mpsviz.arguments import Arguments
from mpsviz.compat.material import pmui
from mpsviz.compat.panel_speed import gather_changes
from mpsviz.pages.explorer import holding_method
from mpsviz.pages.growing import Sketch, growing_ensemble
from mpsviz.pages.simulate import work
from mpsviz.pages.simulate.arrows import ArrowTools, checked_arrows, image_azimuth
from mpsviz.pages.simulate.charts import BunchCharts
from mpsviz.pages.simulate.draw_tools import DrawTools
from mpsviz.pages.simulate.drawings import ZONE, checked_drawings
from mpsviz.pages.simulate.tuning import TuningPanel
from mpsviz.pages.simulate.views import SimulationViews
from mpsviz.pages.simulate.work import SimulateRequest
from mpsviz.pages.simulating import DATA, SimulatingExplorer
from mpsviz.plots.slices import Arrow
from mpsviz.plots.style import palette_of
from mpsviz.widgets.details import folded
from mpsviz.widgets.downloads import Offer, grid_offer, later_grid_offer, table_offer
from mpsviz.widgets.methods import MethodMenu, next_seed
from mpsviz.widgets.panes import button, column
from mpsviz.widgets.parameters import StopsSlider


class SimulationExplorer(SimulatingExplorer[work.SimulationInputs, mps.Ensemble]):
    """Simulates with any simulator, by default the recommended one, and follows its sliders.

    Without data it opens on a built-in example. Setting an attribute, or a parameter of `method`, updates
    it. `result` is the `Ensemble`.

    The recommended simulator follows the data, but for the parameters that you set.

    Parameters
    ----------
    image, geometry, samples, mask, **inputs
        The training image, the grid to fill, the hard data and the rest, as for a simulator's `run`.
    method
        The simulator to start with; by default the recommended one.
    executor
        Makes the realizations elsewhere, such as on a Dask cluster.

    Examples
    --------
    >>> image = mps.elementary_image("lines", mps.Geometry((30, 30)))
    >>> page = mpsviz.SimulationExplorer(image, method=mps.Snesim())
    >>> page.method.realizations = 2
    >>> len(page.result)
    2
    """

    method = holding_method(Simulator, "The simulator behind the sliders.")
    arrows: Sequence[Arrow] = holding(
        "(x, y, azimuth) of each place where the structures' direction is known.", ()
    )
    drawings: Sequence[Sequence[str | float]] = holding(
        "What is drawn on the realization, as rows such as ('sample', x, y, z, value).", ()
    )
    arrow_tolerance = param.Number(
        default=45.0,
        bounds=(0, 180),
        step=5,
        label="Freedom between arrows",
        doc="The degrees by which structures may stray, a whole grid's length from the nearest arrow.",
    )

    _question = "What might the rock look like?"
    _can_pin, _undone = True, ("method", "sample_count")

    def __init__(
        self,
        image: ImageLike | None = None,
        geometry: mps.Geometry | None = None,
        samples: HardDataLike | None = None,
        mask: GridLike | None = None,
        *,
        method: Simulator | None = None,
        executor: Executor | None = None,
        **inputs: object,
    ) -> None:
        data = self._take_data(
            REALIZATIONS, image=image, geometry=geometry, samples=samples, mask=mask, inputs=inputs
        )
        super().__init__(self._advice.choice if method is None else method, executor, **data)
        self._inputs = work.SimulationInputs(self._data, (), self.arrow_tolerance)
        self._stand_in: Simulator | None = None  # The simulator that was taken for want of an image.
        self._costs: tuple[tuple, BunchCosts] | None = None
        self._stored: tuple[SimulateRequest, mps.Ensemble] | None = None
        self._build()
        self.param.watch(
            self._change, [*DATA, "arrows", "drawings", "arrow_tolerance", "method", "sample_count"]
        )
        self._take_advice(self._advice)

    def _take_advice(self, advice: Advice) -> None:
        """From now on this page keeps it up to date, and follows its choice."""

        def follow_choice(_: object) -> None:
            if advice.owns(self.method) and not self._is_changing:
                self.method = advice.choice

        self._advice = advice
        advice.param.watch(follow_choice, "choice")
        self._change()

    def _build(self) -> None:
        self._menu = MethodMenu("Method", self._choose)
        self._stops: dict[Simulator, StopsSlider | None] = {}
        self._arrows = ArrowTools(
            on_arrow=lambda arrow: setattr(self, "arrows", [*self._inputs.arrows, arrow]),
            on_clear=lambda: setattr(self, "arrows", []),
            redraw=lambda: self._views.redraw_realization(),
        )
        self._draw_tools = DrawTools(
            on_draw=lambda new: setattr(self, "drawings", [*self.drawings, new.as_row()]),
            on_undo=lambda: setattr(self, "drawings", list(self.drawings)[:-1]),
            on_clear=lambda: setattr(self, "drawings", []),
            redraw=lambda: self._views.redraw_realization(),
        )
        self._views: SimulationViews = SimulationViews(self._arrows, self._draw_tools)
        self._charts = BunchCharts()
        self._new_seed = button("New seed", lambda: next_seed(self.method))
        self._freedom = pmui.FloatSlider.from_param(self.param.arrow_tolerance, sizing_mode="stretch_width")
        self._common, self._more = column(), column()
        self._tuning = TuningPanel(self._tuning_inputs, self._take_tuned, self._executor)
        self._fold = folded("More settings", self._data_widgets.size, self._tuning.budget, self._more)
        first = self._actions, self._menu.widget, self._note.view, self._data_widgets.menu, self._common
        self._controls = column(
            *first, self._new_seed, self._tuning.controls, self._count, self._fold, self._exports
        )
        self._results = self._laid_out(self._views.verdict, self._views.view)
        self._results.insert(1, self._tuning.notices)

    def _tuning_inputs(self) -> Arguments:
        if self._input_error is not None:
            raise self._input_error
        return self._inputs.arguments(self.sample_count)

    def _take_tuned(self, tuning: mps.Tuning) -> None:
        """What the user wishes of the result, such as the number of realizations, stays as it is."""
        wishes = {
            name: value
            for name, value in settings_of(self.method).items()
            if name in WISHES and name != "cleaning"
        }
        if tuning.improves:
            found = tuning.best
            method = self._menu.method_of(type(found))
            method.param.update(
                **settings_of(found) | {name: wishes[name] for name in wishes.keys() & set(found.param)}
            )
            self.method = method
        else:
            self._advice.reset()
            self.method = self._advice.choice
        self._offer_tabs()

    def _close(self) -> None:
        super()._close()
        self._tuning.task.background.cancel()

    def _choose(self, method: Simulator) -> None:
        self._stand_in = None
        if method not in self._stops and method not in self._menu.methods.values():
            method.param.update(realizations=self.method.realizations, seed=self.method.seed)
        self.method = method

    def _advise(self, picked: bool) -> None:
        """Bring the recommendation up to date. Its changes start no run, since one follows anyway."""
        advice, inputs, self._is_changing = self._advice, self._inputs, True
        try:
            if picked and advice.owns(self.method):
                advice.take(self.method)
            arguments = self._data.arguments(self.sample_count)
            with suppress(mps.InputError):  # It is for the run to say what is wrong with a drawing.
                arguments = inputs.arguments(self.sample_count)
            advice.follow(arguments, turns=bool(inputs.arrows))
            kinds = self._data.able_simulators()
            if self._data.image is None and kinds and type(self.method) not in kinds:
                self.method = self._stand_in = self._menu.methods.get(kinds[0]) or kinds[0](
                    realizations=REALIZATIONS
                )
            elif advice.owns(self.method) or (self._data.image is not None and self.method is self._stand_in):
                self.method, self._stand_in = advice.choice, None
        finally:
            self._is_changing = False

    def _show_method(self) -> None:
        """Its declarations decide the widgets, and whether there are arrows and bunch charts."""
        method, panel = self.method, self._panel_of(self.method)
        if method not in self._stops:
            has_bunches = isinstance(method, mps.DirectSampling) and method.bunch is not None
            self._stops[method] = stops = StopsSlider(method, "bunch") if has_bunches else None
            panel.by_name.update({"bunch": stops.widget} if stops else {})
        stops = self._stops[method]
        self._menu.show(
            method,
            self._inputs.able_simulators(self.sample_count),
            self._advice.offered * (self._data.image is not None),
        )
        if stops is not None:
            stops.stop_at(usual_bunches(self._data.geometry))
        turns = "rotation" in panel.by_name
        self._arrows.offer(turns or bool(self._inputs.arrows))  # Or they could not be cleared.
        self._views.arrows = self._inputs.arrows
        if getattr(self, "_widgets", None) is not panel.by_name:
            self._follow(method)
            self._more.objects = [*panel.rest, *[self._freedom] * turns]
            self._common.objects = panel.common

    def _offer_tabs(self) -> None:
        bunches = {"Bunch size": self._charts.view} if isinstance(self.method, mps.DirectSampling) else {}
        self._views.offer(
            bunches | ({} if self._tuning.task.result is None else {"Tuning": self._tuning.found})
        )

    def _pin(self, is_wanted: bool) -> None:
        self._views.pin(is_wanted)

    def _why_idle(self, name: str, settings: Settings) -> str:
        if name == "threshold":
            return (
                "A data event has a whole number of mismatches, so both thresholds accept the same "
                "matches. Try a larger step."
            )
        if name == "fraction":
            return "The search reads the image in strips, and ended in the same ones. Try a larger step."
        return super()._why_idle(name, settings)

    def _change(self, *events: Event) -> None:
        if self._is_changing:
            return
        changed, before = {event.name for event in events}, self._data.points
        if changed - {"method", "sample_count"}:
            with self._checking():
                if changed != {"drawings"} or self._input_error is not None:
                    self._check_data()
                drawn = checked_arrows(self.arrows), self.arrow_tolerance, checked_drawings(self.drawings)
                self._inputs = work.SimulationInputs(self._data, *drawn)
        if changed & set(DATA):
            self._tuning.forget()
        if "geometry" in changed:
            self._arrows.drop_pending()
        self._show_data(changed, before)
        self._show_drawings()
        self._advise(picked="method" in changed and self.method is not self._advice.choice)
        self._show_method()
        self._offer_tabs()
        self._arrows.show(len(self._inputs.arrows))
        self._start()

    def _show_drawings(self) -> None:
        image, drawings = self._data.first_image, self._inputs.drawings
        choices = {} if self._data.image is None else self._data_widgets.choices
        if any(each.kind == ZONE for each in drawings):
            self._inputs = self._inputs._replace(zone_images=tuple(choices.values()))
        self._draw_tools.offer(palette_of([image]), choices, self._data.image, self._data.geometry)
        self._draw_tools.show(len(drawings))
        self._views.drawings = drawings

    def _write(self, script: Script) -> None:
        request, count = self._request, self._request.method.settings["realizations"]
        if self._drawn is not None and request.is_unanswered:
            request, count = self._shown_request, len(self._drawn)
        origin = work.simulation_of(request).origin(count)
        assert origin is not None
        for name, value in [*(origin.keywords or {}).items(), ("method", origin.parts[0])]:
            script.keep(name, value)
        script.add("result = {}\nprint(result, 'Copying:', result.copying.round(3))", origin)

    def _reported_data(self, request: SimulateRequest) -> Arguments:
        if request.is_held_back and self._drawn is not None:  # A saved ensemble knows only this much.
            return {"image": self._drawn.image, "geometry": self._drawn.geometry}
        return request.inputs.arguments(request.sample_count)

    def _offers(self) -> list[Offer]:
        if (ensemble := self._drawn) is None:
            return []
        number, costs = self._views.shown(), self._costs
        offers = [
            later_grid_offer(
                "This realization", f"realization_{number + 1}", ensemble.geometry, lambda: ensemble[number]
            ),
            grid_offer(f"All {len(ensemble):,} realizations", "realizations", ensemble),
            later_grid_offer(
                "E-type, spread and probabilities", "maps", ensemble.geometry, partial(summary_maps, ensemble)
            ),
        ]
        if rows_of(ensemble, "source")[0].max() >= 0:
            offers.append(
                later_grid_offer("Source nodes", "sources", ensemble.geometry, partial(source_maps, ensemble))
            )
        if (tuning := self._tuning.task.result) is not None:
            offers.append(table_offer("The tuning's trials", "tuning", tuning.table.copy))
        if costs is not None and "bunch" in ensemble.settings:
            columns = {"bunch": costs[1].bunches, "seconds": costs[1].seconds, "noise": costs[1].noise}
            offers.append(table_offer("Time and noise by bunch", "bunches", partial(pd.DataFrame, columns)))
        return offers

    def _take_stored(self, ensemble: mps.Ensemble) -> None:
        """Show a saved ensemble, which then need not be simulated again."""
        with self._state:
            self._start()
            self._stored = self._request, ensemble

    def _is_cold(self) -> bool:
        return not is_warm(self._request.method)

    def _hold_back(self, request: SimulateRequest, job: Job) -> None:
        if self._stored and self._stored[0] is request:
            self._publish(job, request, self._stored[1])
        super()._hold_back(request, job)

    def _compute(self, request: SimulateRequest, job: Job) -> None:
        simulation = work.simulation_of(request)
        if not self._shows_data_of(request):
            job.show(self._status.working, "Simulating…")
            self._sketch(job, Sketch(simulation.domain))
        if not is_warm(simulation.method, simulation.domain):
            job.show(self._status.preparing)
        count = request.method.settings["realizations"]
        work_text = counted(count, "realization")
        with self._state:
            stored = self._stored[1] if self._stored and self._stored[0] is request else None

        def grow() -> mps.Ensemble:
            show = self._status.working, partial(self._sketch, job)
            for ensemble in growing_ensemble(job, simulation, request.confirmed, self._executor, *show):
                if len(ensemble) < count:
                    self._publish(job, request, ensemble)
            return ensemble

        try:
            key = "ensemble", request.inputs, request.sample_count, request.method
            request.answer = stored or job.shared(key, grow)
            request.settled.set()
            self._publish(job, request, request.answer)
            rows = rows_of(request.answer)
            job.show(
                self._explain_step, request, [crc32(rows[at].tobytes()) for at in range(len(request.answer))]
            )
        except pacing.TooLong as forecast:
            words = f"Simulating {work_text} will take about {forecast}."
            if self._drawn is not None and self._drawn.settings is simulation.method.settings:
                for draw in self._views.later_drawings(self._drawn):
                    job.show(draw)
            elif self._drawn is not None:
                job.show(self._views.drop_sketch)
                words += " The maps are from earlier settings."
            job.show(self._status.idle, words, True)
            return
        if issubclass(request.method.kind, mps.DirectSampling) and not simulation.domain.parts:
            self._measure(job, simulation.domain, simulation.method.settings)
        took = f"{work_text} took {duration(request.answer.seconds)}."
        job.show(self._status.idle, " ".join([took, *report_lines(request.answer)]))

    def _shows_data_of(self, request: SimulateRequest) -> bool:
        """Whether finished realizations of its image and its grid are on show."""
        with self._state:
            if self._drawn is None or self._views.is_sketching or self._shown_request.is_held_back:
                return False
            shown, wanted = self._shown_request.inputs.data, request.inputs.data
        return shown.image is wanted.image and shown.geometry == wanted.geometry

    def _sketch(self, job: Job, sketch: Sketch) -> None:
        for draw in self._views.sketch_drawings(sketch):
            job.show(draw)

    def _fail(self, error: Exception) -> None:
        self._views.drop_sketch()
        super()._fail(error)

    def _publish(self, job: Job, request: SimulateRequest, ensemble: mps.Ensemble) -> None:
        """The first realization goes out alone, since a slider may still be moving."""
        job.show(self._draw_realization, request, ensemble)
        is_first = len(ensemble) == 1 < ensemble.settings["realizations"]
        for draw in self._views.later_drawings(ensemble, image_only=is_first):
            job.show(draw)

    def _draw_realization(self, request: SimulateRequest, ensemble: mps.Ensemble) -> None:
        self._drawn = ensemble
        self._views.take(ensemble)
        self._views.draw_realization()
        self._arrows.explain(image_azimuth(ensemble.image, ensemble.geometry) if self._views.arrows else None)
        self._status.report(warnings=ensemble.warnings)
        gather_changes(self._controls.objects, busy=False)

    def _measure(self, job: Job, domain: Domain, settings: Settings) -> None:
        key = domain.variables[0].image, domain.geometry, trial_settings(settings)
        if self._costs is None or self._costs[0] != key:
            job.checkpoint(pacing.SETTLING_SECONDS)
            measuring = self._status.progress(job, "Timing each bunch size…")
            timing = partial(measure_bunches, domain, settings, measuring)
            self._costs = key, job.shared(("bunches", key), timing)
        for measure in self._charts.plots:
            job.show(self._charts.show, measure, self._costs[1], settings["bunch"])
