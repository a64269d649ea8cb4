"""The Validate page: did the realizations keep the image's patterns?"""

from dataclasses import replace
from functools import partial
from typing import Any

import pandas as pd
import panel as pn
import param

import mpsengine as mps
from mpsengine.conditioning.catalogue import Arguments
from mpsengine.core.method import Snapshot
from mpsengine.core.provenance import run_origin
from mpsengine.display.results import columns_in
from mpsengine.validation.measuring import measure
from mpsengine.validation.reproduction import found_maps
from mpsviz.app.state import holding
from mpsviz.compat.panel_speed import gather_changes
from mpsviz.explorers.explorer import Explorer, Request
from mpsviz.explorers.validate import statistics, work
from mpsviz.explorers.validate.charts import StatisticCharts
from mpsviz.explorers.validate.views import Views
from mpsviz.export.scripts import Script, image_beside
from mpsviz.jobs import pacing
from mpsviz.jobs.background import Job
from mpsviz.plots.drawing import DRAWING
from mpsviz.plots.style import indicators_of
from mpsviz.widgets.downloads import Offer, grid_offer, table_offer
from mpsviz.widgets.panes import folded

COMMON = ("spacing", "orders", "tolerance", "fraction")
DATA = ("realizations", "image", "mask", "samples")


class ValidationExplorer(Explorer):
    """Checks realizations against their training image, and follows its sliders.

    It takes the arguments of `Validation.run`, and opens on a built-in example without them. Setting any of
    those, `samples` or a parameter of `method` updates it. `result` is the `Reproduction`.
    """

    method: Any = param.ClassSelector(
        class_=mps.Validation, constant=True, doc="The settings behind the sliders."
    )
    realizations: Any = holding("An ensemble, a grid, or several grids of one size.")
    image: Any = holding("The training image; an ensemble brings its own.")
    mask: Any = holding("Where the realizations count.")
    samples: Any = holding("Points to show beside the statistics; an ensemble brings its own.")

    _question = "Did the realizations keep the image's patterns?"

    def __init__(
        self,
        realizations: Any = None,
        image: Any = None,
        mask: Any = None,
        samples: Any = None,
        *,
        method: mps.Validation | None = None,
    ) -> None:
        self._inputs = work.checked_inputs(realizations, image, mask, samples)
        method = mps.Validation() if method is None else method
        super().__init__(method, realizations=realizations, image=image, mask=mask, samples=samples)
        # Each stage keeps its latest result, with what that depends on.
        self._scanned: tuple[tuple, mps.Reproduction] | None = None
        self._traced: tuple[tuple, list[mps.Reproduction]] | None = None
        self._ranked: tuple[work.Inputs, statistics.Standing] | None = None
        self._survey: statistics.Survey | None = None
        self._build()
        self.param.watch(self._change, list(DATA))
        self._start()

    def _build(self) -> None:
        self._follow(self.method)
        self._views: Views = Views(self._draw_charts)
        self._charts = StatisticCharts(on_focus=self._start, on_slice=self._draw_charts)
        rest = [widget for name, widget in self._widgets.items() if name not in COMMON]
        self._controls = pn.Column(
            *(self._widgets[name] for name in COMMON),
            folded("More settings", *rest),
            self._download,
            self._copy,
            self._status.activity,
            sizing_mode="stretch_width",
        )
        self._results = pn.Column(
            self._status.notices,
            self._views.verdict,
            self._views.view,
            self._charts.view,
            sizing_mode="stretch_width",
            styles={"min-width": "0"},
        )

    def _change(self, *_: Any) -> None:
        with self._checking():
            self._inputs = work.checked_inputs(*(getattr(self, name) for name in DATA))
        self._start()

    def _write(self, script: Script) -> None:
        request, kind = self._request, type(self.method)
        inputs, settings = request.inputs or work.example_inputs(), request.settings
        if self._drawn is not None and request.answer is None and request.settled.is_set():
            inputs, settings = (
                self._drawn,
                self._drawn_result.settings,
            )  # It failed, was stopped, or waits for Run.
        given = vars(inputs.given) | {"image": image_beside(inputs.given.realizations, inputs.given.image)}
        origin = run_origin(Snapshot(kind, settings), given)
        for name, value in [*(origin.keywords or {}).items(), ("method", origin.parts[0])]:
            script.keep(name, value)
        script.add("result = {}\nprint(result)", origin)
        if (
            self._traced is not None
            and self._traced[0] == (inputs, work.curve_key(settings))
            and self._traced[1]
        ):
            traced = [each.settings for each in self._traced[1]]
            spacings = {"spacing": [each["spacing"] for each in traced]}
            method = Snapshot(kind, traced[0] | {"spacing": settings["spacing"]})
            script.add("curves = mps.sweep({}, {}, result.realizations, result.image)", method, spacings)
        if self._ranked is not None and self._ranked[0] is inputs:
            script.add("differences = mps.Resemblance().run(result.image, result.realizations)")

    def _reported_settings(self) -> list[tuple[str, dict[str, Any]]]:
        made = getattr(self._drawn and self._drawn.given.realizations, "settings", None)
        return super()._reported_settings() + ([("Settings of the simulation", made)] if made else [])

    def _reported_data(self, request: Request) -> Arguments:
        inputs = self._drawn or request.inputs or work.example_inputs()
        checked = {"image": inputs.comparison.image, "geometry": inputs.comparison.realizations[0].geometry}
        return vars(inputs.given) | checked | {"samples": inputs.samples}

    def _offers(self) -> list[Offer]:
        if self._drawn is None:
            return []
        result, standing, summary = self._drawn_result, self._views.standing, self._views.summary
        offers = [
            table_offer("Quality and completeness", "validation", result.to_pandas),
            grid_offer("Where the image has the event", "found", partial(found_maps, result)),
        ]
        if self._traced is not None and self._traced[0][0] is self._drawn and self._traced[1]:
            tables = {each.settings["spacing"]: pd.DataFrame(columns_in(each)) for each in self._traced[1]}
            offers.append(
                table_offer(
                    "Curves by spacing", "curves", lambda: pd.concat(tables, names=["spacing"]).reset_index(0)
                )
            )
        if standing is not None:
            offers.append(
                table_offer("Differences in statistics", "differences", standing.differences.to_pandas)
            )
        if summary is not None:
            offers.append(
                table_offer(
                    "The statistics' curves",
                    "statistics",
                    partial(statistics.band_table, summary, result.names),
                )
            )
            if summary.cumulants:
                named = zip(summary.cumulants, ("Image", *result.names), strict=False)
                maps = [mps.Grid(each.values, each.geometry, name, False) for each, name in named]
                offers.append(grid_offer("Cumulant maps", "cumulants", maps.copy))
        return offers

    def _is_cold(self) -> bool:
        return work.nothing_compiled()

    def _compute(self, request: Request, job: Job) -> None:
        inputs, settings = request.inputs or work.example_inputs(), request.settings
        work.compile_kernels(inputs.comparison.image.categorical)
        last_words = self._scan(request, inputs, job)

        def reporting(activity: str) -> Any:  # Run must stay on offer while the rest is drawn.
            return pacing.reporter(
                job, (lambda _: None) if last_words else partial(self._status.working, activity)
            )

        job.checkpoint(pacing.SETTLING_SECONDS)
        job.show(self._views.draw_maps)
        key = inputs, work.curve_key(settings)
        if self._traced is None or self._traced[0] != key:
            trace = partial(work.trace, inputs.comparison, settings, reporting("Tracing the curves…"))
            self._traced = key, job.shared(("curves by spacing", inputs.source, key[1]), trace)
        job.show(self._views.draw_curves, self._traced[1], settings["spacing"])
        job.show(self._views.draw_table)
        if self._ranked is None or self._ranked[0] is not inputs:
            rank = partial(statistics.rank, inputs, reporting("Ranking the realizations…"))
            self._ranked = inputs, job.shared(("standing", inputs.source), rank)
        job.show(self._draw_standing, self._ranked[1])
        focus = self._charts.focus_among(indicators_of(inputs.comparison.image), statistics.axes_of(inputs))
        if self._survey is None or (self._survey.inputs, self._survey.focus) != (inputs, focus):
            self._survey = statistics.Survey(inputs, focus)
        survey = partial(self._survey.summary, reporting("Measuring the statistics…"))
        job.show(self._take_summary, job.shared(("statistics", inputs.source, focus), survey))
        for draw in self._charts.drawings(self._views.shown):
            job.show(draw)
        job.show(self._status.idle, last_words, bool(last_words))

    def _scan(self, request: Request, inputs: work.Inputs, job: Job) -> str:
        """Draw the result, after an estimate if it is costly. Returns a forecast if it waits for Run."""
        comparison, settings = inputs.comparison, request.settings

        def scan(own: dict[str, Any], progress: Any) -> mps.Reproduction:
            return job.shared(
                ("validation", inputs.source, own), partial(measure, comparison, own, None, progress)
            )[0]

        if self._scanned is not None and self._scanned[0] == (inputs, settings):
            result = self._scanned[1]
        else:
            result = scan(work.limited(comparison, settings), lambda *_: job.checkpoint())
        if work.is_estimate(result, settings):
            job.show(self._draw_result, inputs, result, True)
            seconds = work.full_seconds(result, settings)
            if pacing.needs_asking(seconds) and not request.confirmed:
                forecast = f"Scanning every event will take about {pacing.duration(seconds)}."
                job.show(self._status.idle, forecast, True)
                request.settled.set()
                return forecast
            scanning = partial(
                self._status.working, f"Scanning every event, about {pacing.duration(seconds)}…"
            )
            job.show(scanning)
            job.show(self._views.draw_maps)
            result = scan(settings, pacing.reporter(job, scanning))
        request.answer = result = replace(result, settings=settings)
        self._scanned = (inputs, settings), result
        request.settled.set()
        job.show(self._draw_result, inputs, result, False)
        return ""

    def _draw_result(self, inputs: work.Inputs, result: mps.Reproduction, estimate: bool) -> None:
        if self._drawn is not inputs:
            self._views.standing = self._views.summary = None
            self._palette = statistics.palette_for(inputs)
            self._charts.offer(indicators_of(inputs.comparison.image), statistics.axes_of(inputs))
        self._drawn, self._drawn_result = inputs, result
        self._views.take(result, estimate, self._palette)
        self._views.draw_scatter()
        self._status.report(warnings=result.warnings)
        self._status.idle()
        gather_changes(self._controls.objects, busy=False)

    def _draw_standing(self, standing: statistics.Standing) -> None:
        if self._views.standing is not standing:
            self._views.standing = standing
            self._views.draw_scatter()
            self._views.draw_table()

    def _take_summary(self, summary: statistics.Summary) -> None:
        if self._views.summary is not summary:
            self._views.summary = summary
            self._charts.take(summary)
            self._views.draw_table()
            self._views.draw_maps()

    def _draw_charts(self) -> None:
        with self._state, DRAWING:
            for draw in self._charts.drawings(self._views.shown):
                draw()
