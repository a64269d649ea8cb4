"""The Validate page: did the realizations keep the image's patterns?"""

from dataclasses import replace
from functools import partial
from typing import TypeAlias, cast

import numpy as np
import pandas as pd

import mpsengine as mps
from mpsengine.core.display.results import columns_in
from mpsengine.core.method import Settings
from mpsengine.core.provenance import run_origin
from mpsengine.data.grid import GridLike
from mpsengine.data.tables.as_samples import SamplesLike
from mpsengine.runtime.executors import Executor
from mpsengine.runtime.threads import Progress
from mpsengine.validation.patterns.baselines import baselines_of, proportion_note
from mpsengine.validation.patterns.inputs import RealizationsLike
from mpsengine.validation.patterns.measuring import measure
from mpsengine.validation.patterns.reproduction import found_maps
from mpsengine.validation.prediction.reliability import reliability_table
from mpsengine.validation.settings import ValidationSettings
from mpsviz.app.export.scripts import Script, image_beside
from mpsviz.app.jobs import pacing
from mpsviz.app.jobs.background import Job
from mpsviz.app.state import holding
from mpsviz.arguments import Arguments
from mpsviz.compat.panel_speed import gather_changes
from mpsviz.pages import validation_work as work
from mpsviz.pages.explorer import Explorer, Request, holding_method
from mpsviz.pages.ranking_notes import tolerance_note
from mpsviz.pages.validate import statistics
from mpsviz.pages.validate.charts import StatisticCharts
from mpsviz.pages.validate.trust import TrustPanel
from mpsviz.pages.validate.views import ValidationViews
from mpsviz.plots.drawing import DRAWING
from mpsviz.plots.style import indicators_of
from mpsviz.widgets.details import Details, folded
from mpsviz.widgets.downloads import Offer, later_grid_offer, table_offer
from mpsviz.widgets.panes import column, results_column

COMMON = ("spacing", "orders", "tolerance", "fraction")
DATA = ("realizations", "image", "mask", "samples")
ValidateRequest: TypeAlias = Request[mps.Validation, work.ValidatedData | None, mps.Reproduction]


class ValidationExplorer(
    Explorer[mps.Validation, work.ValidatedData | None, mps.Reproduction, work.ValidatedData]
):
    """Checks realizations against their training image, and follows its sliders.

    Without data it opens on a built-in example. Setting an attribute, or a parameter of `method`, updates
    it. `result` is the `Reproduction`.

    Parameters
    ----------
    realizations, image, mask
        The realizations, their training image and where they count, as for `Validation.run`.
    samples
        The hard data, to show beside the statistics.
    method
        The `Validation` whose parameters the sliders set; by default a new one.
    executor
        Runs the test of the uncertainty elsewhere, such as on a Dask cluster.

    Examples
    --------
    >>> image = mps.elementary_image("lines", mps.Geometry((30, 30)))
    >>> mpsviz.ValidationExplorer([image], image).result.quality.tolist()
    [1.0]
    """

    method = holding_method(mps.Validation, "The settings behind the sliders.", constant=True)
    realizations: RealizationsLike | None = holding("An ensemble, a grid, or several grids of one size.")
    image: GridLike | None = holding("The training image; an ensemble brings its own.")
    mask: GridLike | None = holding("Where the realizations count.")
    samples: SamplesLike | None = holding("Points to show beside the statistics; an ensemble brings its own.")

    _question = "Did the realizations keep the image's patterns?"
    _can_pin = True

    def __init__(
        self,
        realizations: RealizationsLike | None = None,
        image: GridLike | None = None,
        mask: GridLike | None = None,
        samples: SamplesLike | None = None,
        *,
        method: mps.Validation | None = None,
        executor: Executor | None = None,
    ) -> None:
        self._inputs = work.validated_data(realizations, image, mask, samples)
        method = mps.Validation() if method is None else method
        super().__init__(method, executor, realizations=realizations, image=image, mask=mask, samples=samples)
        # Each stage keeps its latest result, with what that depends on.
        self._scanned: tuple[tuple, mps.Reproduction] | None = None
        self._traced: tuple[tuple, list[mps.Reproduction]] | None = None
        self._ranked: tuple[work.ValidatedData, statistics.Standing] | None = None
        self._survey: statistics.Survey | None = None
        self._yardsticks: tuple[tuple, pd.DataFrame] | None = None
        self._gaps: tuple[work.ValidatedData, str] | None = None
        self._build()
        self.param.watch(self._change, list(DATA))
        self._start()

    def _build(self) -> None:
        self._follow(self.method)
        self._views: ValidationViews = ValidationViews(self._draw_charts)
        self._charts = StatisticCharts(on_focus=self._start, on_slice=self._draw_charts)
        more = folded("More settings", *(each for name, each in self._widgets.items() if name not in COMMON))
        common, views = (self._widgets[name] for name in COMMON), self._views
        self._controls = column(self._actions, *common, more, self._exports, self._status.activity)
        self._trust = TrustPanel(self._executor)
        top = self._status.notices, views.proportions, views.verdict, views.yardstick
        self._details = Details(
            {
                "Baselines": views.yardsticks,
                "By scale": views.scales,
                "Realizations": views.ranks,
                "Uncertainty": self._trust.view,
                "Statistics": self._charts.view,
                "Cumulants": self._charts.cumulants,
            }
        )
        self._results = results_column(*top, views.view, self._details)

    def _pin(self, is_wanted: bool) -> None:
        views, traced = self._views, self._traced[1] if self._traced else []
        views.pinned, views.pinned_curves = (self._drawn_result, traced) if is_wanted else (None, ())
        views.draw_scatter()
        if self._traced:
            views.draw_curves(traced, self._drawn_result.settings["spacing"])

    def _why_idle(self, name: str, settings: Settings) -> str:
        if name == "tolerance":
            return tolerance_note(
                settings["tolerance"], np.arange(settings["orders"][0], settings["orders"][1] + 1)
            )
        return "The same patterns are found with either value. Try a larger step."

    def _change(self, *_: object) -> None:
        with self._checking():
            self._inputs = work.validated_data(*(getattr(self, name) for name in DATA))
        self._start()

    def _write(self, script: Script) -> None:
        request = self._request
        inputs, settings = request.inputs or work.example_inputs(), _settings(request)
        if self._drawn is not None and request.is_unanswered:
            inputs, settings = self._drawn, self._drawn_result.settings
        given = vars(inputs.given) | {"image": image_beside(inputs.given.realizations, inputs.given.image)}
        origin = run_origin(request.method.changed(**settings), given)
        for name, value in [*(origin.keywords or {}).items(), ("method", origin.parts[0])]:
            script.keep(name, value)
        script.add("result = {}\nprint(result)", origin)
        if self._traced and self._traced[0] == (inputs, work.curve_key(settings)) and self._traced[1]:
            traced = [each.settings for each in self._traced[1]]
            spacings = {"spacing": [each["spacing"] for each in traced]}
            method = request.method.changed(**traced[0] | {"spacing": settings["spacing"]})
            script.add("curves = mps.sweep({}, {}, result.realizations, result.image)", method, spacings)
        if self._ranked is not None and self._ranked[0] is inputs:
            script.add("differences = mps.Resemblance().run(result.image, result.realizations)")
        if self._yardsticks is not None and self._yardsticks[0] == (inputs, settings):
            script.add(
                "baselines = method.baselines(result.realizations, result.image, samples={})", inputs.samples
            )
        self._trust.task.write(script, "reliability")

    def _close(self) -> None:
        super()._close()
        self._trust.task.background.cancel()

    def _reported_settings(self) -> list[tuple[str, Settings]]:
        made = getattr(self._drawn and self._drawn.given.realizations, "settings", None)
        return super()._reported_settings() + ([("Settings of the simulation", made)] if made else [])

    def _reported_data(self, request: ValidateRequest) -> Arguments:
        inputs = self._drawn or request.inputs or work.example_inputs()
        checked = {"image": inputs.comparison.image, "geometry": inputs.comparison.realizations[0].geometry}
        return vars(inputs.given) | checked | {"samples": inputs.samples}

    def _offers(self) -> list[Offer]:
        if self._drawn is None:
            return []
        result, standing, summary = self._drawn_result, self._views.standing, self._views.summary
        offers = [
            table_offer("Quality and completeness", "validation", result.to_pandas),
            later_grid_offer(
                "Where the image has the event",
                "found",
                result.realizations[0].geometry,
                partial(found_maps, result),
            ),
        ]
        if self._traced is not None and self._traced[0][0] is self._drawn and self._traced[1]:
            tables = {each.settings["spacing"]: pd.DataFrame(columns_in(each)) for each in self._traced[1]}
            curves = partial(pd.concat, tables, names=["spacing"])
            offers.append(table_offer("Curves by spacing", "curves", lambda: curves().reset_index(0)))
        if (reliability := self._trust.task.result) is not None:
            offers.append(
                table_offer("The reliability plot", "reliability", partial(reliability_table, reliability))
            )
        if standing is not None:
            differences = standing.differences.to_pandas
            offers.append(table_offer("Differences in statistics", "differences", differences))
        if summary is not None:
            bands = partial(statistics.band_table, summary, result.names)
            offers.append(table_offer("The statistics' curves", "statistics", bands))
            if summary.cumulants:
                named = zip(summary.cumulants, ("Image", *result.names), strict=False)
                maps = [mps.Grid(each.values, each.geometry, name, False) for each, name in named]
                offers.append(later_grid_offer("Cumulant maps", "cumulants", maps[0].geometry, lambda: maps))
        return offers

    def _is_cold(self) -> bool:
        return work.nothing_compiled()

    def _compute(self, request: ValidateRequest, job: Job) -> None:
        inputs, settings = request.inputs or work.example_inputs(), _settings(request)
        work.compile_kernels(inputs.comparison.image.categorical)
        last_words = self._scan(request, inputs, job)

        def reporting(activity: str) -> Progress:  # Run must stay on offer while the rest is drawn.
            quiet = pacing.reporter(job, lambda _: None)
            return quiet if last_words else self._status.progress(job, activity)

        job.checkpoint(pacing.SETTLING_SECONDS)
        job.show(self._views.draw_maps)
        self._compare(inputs, settings, job, reporting("Measuring the baselines…"))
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

    def _compare(
        self, inputs: work.ValidatedData, settings: ValidationSettings, job: Job, progress: Progress
    ) -> None:
        """Set the realizations beside the samples' proportions, and their scores beside the baselines."""
        if self._gaps is None or self._gaps[0] is not inputs:
            grids, samples = inputs.comparison.realizations, inputs.samples
            self._gaps = inputs, "" if samples is None else proportion_note(grids, samples)
        job.show(self._trust.take, inputs)
        job.show(self._views.show_proportions, self._gaps[1])
        if self._yardsticks is None or self._yardsticks[0] != (inputs, settings):
            measure_them = partial(baselines_of, inputs.comparison, inputs.samples, settings, progress)
            self._yardsticks = (
                (inputs, settings),
                job.shared(("baselines", inputs.source, settings), measure_them),
            )
        job.show(self._views.show_baselines, self._yardsticks[1])

    def _scan(self, request: ValidateRequest, inputs: work.ValidatedData, job: Job) -> str:
        """Draw the result, after an estimate if it is costly. Returns a forecast if it waits for Run."""
        comparison, settings = inputs.comparison, _settings(request)

        def scan(own: ValidationSettings, progress: Progress) -> mps.Reproduction:
            run = partial(measure, comparison, own, None, progress)
            return job.shared(("validation", inputs.source, own), run)[0]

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
            words = f"Scanning every event, about {pacing.duration(seconds)}…"
            job.show(self._status.working, words)
            job.show(self._views.draw_maps)
            result = scan(settings, self._status.progress(job, words))
        request.answer = result = replace(result, settings=settings)
        self._scanned = (inputs, settings), result
        request.settled.set()
        job.show(self._draw_result, inputs, result, False)
        job.show(self._explain_step, request, (result.quality.tobytes(), result.completeness.tobytes()))
        return ""

    def _draw_result(self, inputs: work.ValidatedData, result: mps.Reproduction, estimate: bool) -> None:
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


def _settings(request: ValidateRequest) -> ValidationSettings:
    return cast(ValidationSettings, request.method.settings)
