"""The Simulate page: what do realizations of an image look like, and what do the settings do to them?"""

from functools import partial
from typing import Any

import pandas as pd
import panel as pn
import panel_material_ui as pmui
import param

import mpsengine as mps
from mpsengine.conditioning.domain import Domain
from mpsengine.core.provenance import noted
from mpsengine.core.wording import counted, duration
from mpsengine.data.ensemble import report_lines, source_maps, summary_maps
from mpsengine.simulation.catalogue import suitable_simulators
from mpsengine.simulation.direct.bunch_costs import BunchCosts, measure_bunches, trial_settings, usual_bunches
from mpsengine.simulation.simulator import Simulator
from mpsengine.simulation.warming import is_warm
from mpsviz.app.advice import Advice
from mpsviz.app.project import Workspace
from mpsviz.explorers.explorer import Request, SamplingExplorer
from mpsviz.explorers.simulate import work
from mpsviz.explorers.simulate.arrows import ArrowTools, image_azimuth
from mpsviz.explorers.simulate.charts import BunchCharts
from mpsviz.explorers.simulate.sketch import Sketch
from mpsviz.explorers.simulate.views import Views
from mpsviz.explorers.simulation_inputs import (
    REALIZATIONS,
    DataWidgets,
    checked_inputs,
    opening_example,
)
from mpsviz.export.scripts import Script
from mpsviz.jobs import pacing
from mpsviz.jobs.background import Job
from mpsviz.jobs.locks import DRAWING
from mpsviz.widgets.downloads import Offer, grid_offer, table_offer
from mpsviz.widgets.methods import AdviceNote, MethodMenu, MethodWidgets
from mpsviz.widgets.panes import folded
from mpsviz.widgets.parameters import StopsSlider, gather_changes

DATA = ("image", "geometry", "samples", "mask", "arrows", "arrow_tolerance")


class SimulationExplorer(SamplingExplorer):
    """Simulates with any simulator, by default the recommended one, and follows its sliders.

    It takes the arguments of `DirectSampling.run`, and opens on a built-in example without them. Setting
    any of those, `sample_count`, `arrows`, `method` or one of its parameters updates it. `result` is the
    `Ensemble`. An `executor` makes the realizations.

    The recommended simulator follows the data, but for the parameters that you set. If it is quilting,
    setting one that only direct sampling has, such as `method.bunch`, changes over to that.
    """

    method: Any = param.ClassSelector(class_=Simulator, doc="The simulator behind the sliders.")
    image: Any = param.Parameter(doc="The training image.")
    geometry: Any = param.Parameter(doc="The grid to fill.")
    samples: Any = param.Parameter(doc="Points, or a partly filled grid.")
    mask: Any = param.Parameter(doc="Where values are wanted.")
    sample_count: Any = param.Integer(
        default=0,
        bounds=(0, None),
        label="Number of samples",
        doc="Condition on this many of the samples, drawn at random.",
    )
    arrows: Any = param.Parameter(
        default=(), doc="(x, y, azimuth) of each place where the structures' direction is known."
    )
    arrow_tolerance: Any = param.Number(
        default=45.0,
        bounds=(0, 180),
        step=5,
        label="Freedom between arrows",
        doc="The degrees by which structures may stray, a whole grid's length from the nearest arrow.",
    )

    _question = "What might the rock look like?"

    def __init__(
        self,
        image: Any = None,
        geometry: mps.Geometry | None = None,
        samples: Any = None,
        mask: Any = None,
        *,
        method: Simulator | None = None,
        executor: Any = None,
    ) -> None:
        if image is None and samples is None:
            image, own_geometry, samples = opening_example()
            geometry = own_geometry if geometry is None and mask is None else geometry
        self._inputs = checked_inputs(image, geometry, samples, mask, (), type(self).arrow_tolerance)
        self._advice, self._is_changing = Advice(REALIZATIONS), False
        if method is None:
            self._advice.follow(self._inputs.to_advise_on(self._inputs.points))
            method = self._advice.choice
        super().__init__(
            method,
            executor=executor,
            image=image,
            geometry=geometry,
            samples=samples,
            mask=mask,
            sample_count=self._inputs.points,
        )
        self._costs: tuple[tuple, BunchCosts] | None = None
        self._stored: tuple[Request, mps.Ensemble] | None = None
        self._workspace = Workspace()
        self._build()
        self.param.watch(self._change, [*DATA, "method", "sample_count"])
        self._take_advice(self._advice)

    def _take_advice(self, advice: Advice) -> None:
        """From now on this page keeps it up to date, and follows its choice."""

        def follow_choice(_: object) -> None:
            if advice.owns(self.method) and not self._is_changing:
                self.method = advice.choice

        self._advice = advice
        advice.param.watch(follow_choice, "choice")
        self._change()

    def _follow(self, method: Any) -> None:
        """`_show_method` does, once the page is built."""

    def _build(self) -> None:
        self._files = DataWidgets(partial(setattr, self), self._refuse)
        self._menu = MethodMenu("Method", self._choose)
        self._note = AdviceNote(self._reset)
        self._panels: dict[Any, tuple[MethodWidgets, StopsSlider | None]] = {}
        self._arrows = ArrowTools(
            on_arrow=lambda arrow: setattr(self, "arrows", [*self._inputs.arrows, arrow]),
            on_clear=lambda: setattr(self, "arrows", []),
            redraw=lambda: self._views.redraw_realization(),
        )
        self._views: Views = Views(self._arrows)
        self._charts = BunchCharts()
        self._new_seed = pmui.Button(
            label="New seed",
            sizing_mode="stretch_width",
            on_click=lambda _: setattr(self.method, "seed", self.method.seed + 1),
        )
        self._freedom = pmui.FloatSlider.from_param(self.param.arrow_tolerance, sizing_mode="stretch_width")
        wide: dict[str, Any] = {"sizing_mode": "stretch_width", "margin": 0}
        self._common, self._more = pn.Column(**wide), pn.Column(**wide)
        self._fold = folded("More settings", self._files.size, self._more)
        first = self._menu.widget, self._note.view, self._files.menu, self._common
        self._controls = pn.Column(
            *first, self._new_seed, self._count, self._fold, self._download, self._copy, **wide
        )
        self._results = self._laid_out(self._views.verdict, self._views.view)

    def _choose(self, method: Any) -> None:
        if method not in self._panels and method not in self._menu.methods.values():
            method.param.update(realizations=self.method.realizations, seed=self.method.seed)
        self.method = method

    def _reset(self) -> None:
        with DRAWING:
            self._advice.reset()
            self._start()

    def _advise(self, picked: bool) -> None:
        """Bring the recommendation up to date. Its changes start no run, since one follows anyway."""
        advice, inputs, self._is_changing = self._advice, self._inputs, True
        try:
            if picked and advice.owns(self.method):
                advice.take(self.method)
            advice.follow(inputs.to_advise_on(self.sample_count), turns=bool(inputs.arrows))
            if advice.owns(self.method):
                self.method = advice.choice
        finally:
            self._is_changing = False

    def _start(self, confirmed: bool = False) -> None:
        if not self._is_changing:
            self._note.show(self._advice, self.method)
            super()._start(confirmed)

    def _show_method(self) -> None:
        """Its declarations decide the widgets, and whether there are arrows and bunch charts."""
        method = self.method
        if method not in self._panels:
            stops = StopsSlider(method, "bunch") if isinstance(method, mps.DirectSampling) else None
            self._panels[method] = MethodWidgets(method, self._refuse), stops
            self._panels[method][0].by_name.update({"bunch": stops.widget} if stops else {})
        panel, stops = self._panels[method]
        self._menu.show(method, suitable_simulators(self._inputs.first_image), self._advice.offered)
        if stops is not None:
            stops.stop_at(usual_bunches(self._inputs.geometry))
        turns = "rotation" in panel.by_name
        self._arrows.offer(turns)
        self._views.arrows = self._inputs.arrows if turns else ()
        if getattr(self, "_widgets", None) is not panel.by_name:
            self._widgets = panel.by_name
            self._watch([method], self._start)
            self._more.objects = [*panel.rest, *[self._freedom] * turns]
            self._common.objects = panel.common
            above = [each for each in self._results.objects if each is not self._charts.view]
            self._results.objects = above + [self._charts.view] * (stops is not None)

    def _change(self, *events: Any) -> None:
        if self._is_changing:
            return
        changed, before = {event.name for event in events}, self._inputs.points
        if changed & set(DATA):
            try:
                self._inputs = checked_inputs(*(getattr(self, name) for name in DATA))
                self._input_error = None
            except mps.InputError as error:
                self._input_error = error
        inputs = self._inputs
        if "geometry" in changed:
            self._arrows.drop_pending()
        self._limit_sample_count(
            inputs.points, use_all="sample_count" not in changed and inputs.points != before
        )
        self._count.visible = inputs.points > 0
        self._files.show(inputs.image, inputs.geometry)
        self._advise(picked="method" in changed and self.method is not self._advice.choice)
        self._show_method()
        self._arrows.show(len(inputs.arrows))
        self._start()

    def _write(self, script: Script) -> None:
        request, count = self._request, self._request.settings["realizations"]
        if self._drawn is not None and request.answer is None and request.settled.is_set():
            request, count = self._drawn_for, len(self._drawn)  # It failed, was stopped, or waits for Run.
        origin = work.make_order(request).origin(count)
        for name, value in [*(origin.keywords or {}).items(), ("method", origin.parts[0])]:
            script.keep(name, value)
        script.add("result = {}\nprint(result, 'Copying:', result.copying.round(3))", origin)

    def _offers(self) -> list[Offer]:
        if (ensemble := self._drawn) is None:
            return []
        number, costs = self._views._shown(), self._costs
        offers = [
            grid_offer("This realization", f"realization_{number + 1}", lambda: ensemble[number]),
            grid_offer(f"All {len(ensemble):,} realizations", "realizations", lambda: ensemble),
            grid_offer("E-type, spread and probabilities", "maps", partial(summary_maps, ensemble)),
        ]
        if ensemble.source.max() >= 0:
            offers.append(grid_offer("Source nodes", "sources", partial(source_maps, ensemble)))
        if costs is not None and "bunch" in ensemble.settings:
            columns = {"bunch": costs[1].bunches, "seconds": costs[1].seconds, "noise": costs[1].noise}
            offers.append(table_offer("Time and noise by bunch", "bunches", partial(pd.DataFrame, columns)))
        return offers

    def _take_stored(self, ensemble: mps.Ensemble) -> None:
        """Show a saved ensemble of the present settings, which then need not be simulated again."""
        with DRAWING:
            self._start()
            self._stored = self._request, ensemble

    def _is_cold(self) -> bool:
        return not is_warm(self._request.kind, self._request.settings)

    def _compute(self, request: Request, job: Job) -> None:
        order = work.make_order(request)
        if not self._shows_data_of(request):
            job.show(self._status.working, "Simulating…")
            self._sketch(job, Sketch(order.domain))
        if not is_warm(request.kind, request.settings, order.domain):
            job.show(self._status.preparing)
        count = request.settings["realizations"]
        work_text = counted(count, "realization")
        with DRAWING:
            stored = self._stored[1] if self._stored and self._stored[0] is request else None

        def grow() -> mps.Ensemble:
            for ensemble in work.growing_ensemble(
                job,
                order,
                request.confirmed,
                self._executor,
                self._status.working,
                partial(self._sketch, job),
            ):
                noted(ensemble, order.origin(len(ensemble)))
                if len(ensemble) < count:
                    self._publish(job, request, ensemble)
            return ensemble

        try:
            key = "ensemble", request.inputs.source, request.sample_count, request.kind, request.settings
            request.answer = stored or job.shared(key, grow)
            request.settled.set()
            self._publish(job, request, request.answer)
        except pacing.TooLong as forecast:
            words = f"Simulating {work_text} will take about {pacing.duration(forecast.args[0])}."
            if self._drawn is not None and self._drawn.settings is order.method.settings:
                for draw in self._views.later_drawings(self._drawn):
                    job.show(draw)
            elif self._drawn is not None:
                job.show(self._views.drop_sketch)
                words += " The maps are from earlier settings."
            job.show(self._status.idle, words, True)
            return
        if issubclass(request.kind, mps.DirectSampling):
            self._measure(job, order.domain, order.method.settings)
        took = f"{work_text} took {duration(request.answer.seconds)}."
        job.show(self._status.idle, " ".join([took, *report_lines(request.answer)]))

    def _shows_data_of(self, request: Request) -> bool:
        """Whether finished realizations of its image and its grid are on show."""
        with DRAWING:
            if self._drawn is None or self._views.is_sketching:
                return False
            shown, wanted = self._drawn_for.inputs, request.inputs
        return shown.image is wanted.image and shown.geometry == wanted.geometry

    def _sketch(self, job: Job, sketch: Sketch) -> None:
        for draw in self._views.sketch_drawings(sketch):
            job.show(draw)

    def _fail(self, error: Exception) -> None:
        self._views.drop_sketch()
        super()._fail(error)

    def _publish(self, job: Job, request: Request, ensemble: mps.Ensemble) -> None:
        """The first realization goes out alone, since a slider may still be moving."""
        job.show(self._draw_realization, request, ensemble)
        is_first = len(ensemble) == 1 < ensemble.settings["realizations"]
        for draw in self._views.later_drawings(ensemble, image_only=is_first):
            job.show(draw)

    def _draw_realization(self, request: Request, ensemble: mps.Ensemble) -> None:
        self._drawn, self._drawn_for = ensemble, request
        self._views.take(ensemble)
        self._views.draw_realization()
        self._arrows.explain(image_azimuth(ensemble.image, ensemble.geometry) if self._views.arrows else None)
        self._status.report(warnings=ensemble.warnings)
        self._workspace.ensemble = ensemble
        gather_changes(self._controls.objects, busy=False)

    def _measure(self, job: Job, domain: Domain, settings: dict[str, Any]) -> None:
        key = domain.variables[0].image, domain.geometry, trial_settings(settings)
        if self._costs is None or self._costs[0] != key:
            job.checkpoint(pacing.SETTLING_SECONDS)
            measuring = pacing.reporter(job, partial(self._status.working, "Timing each bunch size…"))
            self._costs = (
                key,
                job.shared(("bunches", key), partial(measure_bunches, domain, settings, measuring)),
            )
        for measure in self._charts.plots:
            job.show(self._charts.show, measure, self._costs[1], settings["bunch"])
