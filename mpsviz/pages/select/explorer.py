"""The Select page: which training image do the data support?"""

from dataclasses import replace
from functools import partial
from typing import NamedTuple, TypeAlias, cast

import panel as pn
import param
from param.parameterized import Event

import mpsengine as mps
from mpsengine.core.parameters import Value
from mpsengine.core.provenance import Origin
from mpsengine.data.tables.as_samples import SamplesLike
from mpsengine.runtime.executors import Executor
from mpsengine.selection.ranking import rank
from mpsengine.selection.settings import SelectionSettings
from mpsengine.selection.study import ImagesLike, prepare, steering_of
from mpsviz.app.export.scripts import Script
from mpsviz.app.jobs import pacing
from mpsviz.app.jobs.background import Job
from mpsviz.app.state import holding
from mpsviz.arguments import Arguments, checked_inputs, site_of
from mpsviz.compat.material import pmui
from mpsviz.compat.panel_speed import gather_changes
from mpsviz.pages import ranking_work as work
from mpsviz.pages.explorer import Request, SamplingExplorer, holding_method
from mpsviz.pages.history import Values
from mpsviz.pages.ranking_notes import RankingNotes
from mpsviz.pages.ranking_work import SelectionInputs
from mpsviz.pages.select.charts import Bars, OrderCharts
from mpsviz.pages.select.maps import Maps
from mpsviz.pages.select.opinions import Opinions
from mpsviz.plots.bars import shown_images
from mpsviz.plots.drawing import DRAWING
from mpsviz.plots.markup import small
from mpsviz.serving.cache import key_of
from mpsviz.widgets.details import Details, folded
from mpsviz.widgets.downloads import Offer, later_grid_offer, table_offer
from mpsviz.widgets.panes import column, results_column, text_pane

COMMON = ("tolerance", "orders", "fraction")
IMAGES_A_PAGE = 6

SelectRequest: TypeAlias = Request[mps.Selection, SelectionInputs, mps.Ranking]
Drawn: TypeAlias = tuple[SelectRequest, work.ShownRanking]


class RankedData(NamedTuple):
    """All that a ranking rests on beside its settings. Every key of the shared cache holds it whole."""

    inputs: SelectionInputs
    sample_count: int
    steering: dict[str, Value]  # the trend and the orientations


class SelectionExplorer(SamplingExplorer[mps.Selection, SelectionInputs, mps.Ranking, Drawn]):
    """Ranks training images against samples, and follows its sliders.

    Without data it opens on a built-in example. Setting an attribute, or a parameter of `method`, updates
    it. `result` is the `Ranking`.

    Parameters
    ----------
    samples, images, geometry
        The hard data, the candidate training images and the grid, as for `Selection.run`.
    method
        The `Selection` whose parameters the sliders set; by default a new one.
    executor
        Runs the cross-validation elsewhere, such as on a Dask cluster.

    Examples
    --------
    >>> images = [mps.elementary_image(kind, mps.Geometry((30, 30))) for kind in ("lines", "checkerboard")]
    >>> mpsviz.SelectionExplorer(images[1].sample(200), images).result.best.name
    'Checkerboard'
    """

    method = holding_method(mps.Selection, "The settings behind the sliders.", constant=True)
    samples: SamplesLike = holding("All the samples.")
    images: ImagesLike = holding("The candidate training images.")
    geometry: mps.Geometry | None = holding(
        "The grid that the samples migrate to; by default it covers them."
    )
    sample_count = param.Integer(
        default=1,
        bounds=(1, None),
        label="Number of samples",
        doc="Use this many of the samples, drawn at random, to see how many the answer needs.",
    )

    _question = "Which training image do the data support?"
    _can_pin, _undone = True, ("sample_count",)

    def __init__(
        self,
        samples: SamplesLike | None = None,
        images: ImagesLike | None = None,
        geometry: mps.Geometry | None = None,
        *,
        method: mps.Selection | None = None,
        executor: Executor | None = None,
    ) -> None:
        if samples is None and images is None:
            samples, images, own_geometry = mps.example()
            geometry = geometry or own_geometry
        checked = checked_inputs(samples, images, geometry)  # type: ignore[arg-type]  # It refuses None.
        self._inputs = SelectionInputs(*checked)
        method, count = mps.Selection() if method is None else method, len(self._inputs.samples)
        super().__init__(
            method, executor, samples=samples, images=images, geometry=geometry, sample_count=count
        )
        self._mapped: SelectionInputs | None = None
        self._curves: tuple[tuple, work.Curves] | None = None
        self._conditions: Arguments = {}  # The declared inputs that the rankings heed.
        self._build()
        self.param.watch(self._change, ["samples", "images", "geometry", "sample_count"])
        self._start()

    def _build(self) -> None:
        self._follow(self.method)
        self._bars, self._charts, self._maps = Bars(), OrderCharts(), Maps()
        self._opinions = Opinions(self._executor)
        self._pages = pmui.Pagination(count=1, value=0, size="small")
        self._pages.param.watch(self._turn_page, "value")
        self._page_text = text_pane(align="center")
        self._paging = pn.Row(self._pages, self._page_text, visible=False, sizing_mode="stretch_width")
        more = folded("More settings", *(each for name, each in self._widgets.items() if name not in COMMON))
        self._notes = RankingNotes()
        common = (each for name in COMMON for each in (self._widgets[name], self._notes.panes[name]))
        self._controls = column(
            self._actions, *common, self._count, more, self._exports, self._status.activity
        )
        answer = self._bars.verdict, self._opinions.warning, self._paging, self._bars.view, self._bars.counts
        self._details = Details(
            {
                "Samples and images": self._maps.view,
                "Other measures": self._opinions.view,
                "By event order": self._charts.view,
                "Time saved": self._charts.costs,
                "Table": self._bars.details,
            }
        )
        self._results = results_column(self._status.notices, *answer, self._details)

    def _usual_values(self) -> Values:
        return {**super()._usual_values(), (self, "sample_count"): len(self._inputs.samples)}

    def _history_data(self) -> object:
        return self._inputs

    def _pin(self, is_wanted: bool) -> None:
        assert self._drawn is not None
        request, outcome = self._drawn
        self._bars.pinned = outcome.ranking if is_wanted else None
        self._charts.pinned = self._curves_for(request) if is_wanted else None
        self._turn_page(None)

    def _change(self, *events: Event) -> None:
        changed, before = {event.name for event in events}, len(self._inputs.samples)
        if changed - {"sample_count"}:
            with self._checking():
                self._inputs = SelectionInputs(*checked_inputs(self.samples, self.images, self.geometry))
        total = len(self._inputs.samples)
        self._limit_sample_count(total, use_all="sample_count" not in changed and total != before)
        self._start()

    @property
    def _steering(self) -> dict[str, Value]:
        return steering_of(site_of(self._conditions))

    def _source(self, request: SelectRequest) -> RankedData:
        return RankedData(request.inputs, request.sample_count, self._steering)

    def _lead_with(self, image: mps.Grid) -> None:
        """Learn which image leads the ranking on show."""

    def _reported_data(self, request: SelectRequest) -> Arguments:
        return request.inputs._asdict()

    def _write(self, script: Script) -> None:
        request, settings = self._request, _settings(self._request)
        if self._drawn and request.answer is None and (self._drawn[0] is request or request.error):
            request, settings = self._drawn[0], self._drawn[1].ranking.settings
        samples, images, geometry = request.inputs
        if request.sample_count < len(samples):
            samples = samples.subset(request.sample_count, settings["seed"])
        inputs = samples, list(images), geometry
        for name, value in zip(SelectionInputs._fields, inputs, strict=True):
            script.keep(name, value)
        if settings["max_events"] != _settings(request)["max_events"]:
            script.add("# The page shows an estimate. Without max_events, every event is scanned.")
        script.keep("method", request.method.changed(**settings))
        call = Origin("method.run(samples, images, geometry, {})", (), self._steering)
        script.add("result = {}\nprint(result)", call)
        if curves := self._curves_for(request):
            method, orders = request.method.changed(**curves.chosen.settings), curves.chosen.orders.tolist()
            keywords = {"orders": orders, **self._steering}
            script.add("curve = {}", Origin("{}.curve({}, {}, {}, {})", (method, *inputs), keywords))
        self._opinions.write(script, *inputs)

    def _offers(self) -> list[Offer]:
        if self._drawn is None:
            return []
        request, outcome = self._drawn
        curves, opinions = self._curves_for(request), self._opinions
        tables = {
            ("Ranking" + " (an estimate)" * outcome.estimate, "ranking"): outcome.ranking,
            ("Curves by event order", "curves"): curves and curves.chosen,
            ("Differences in statistics", "differences"): opinions.differences,
            ("Plausibility", "plausibility"): opinions.plausibility,
            ("Cross-validation scores", "scores"): opinions.scores,
        }
        offers = [table_offer(*names, each.to_pandas) for names, each in tables.items() if each is not None]
        found = partial(work.found_maps, outcome.ranking)
        return [
            *offers,
            later_grid_offer(
                "Where each image holds the event", "found", outcome.ranking.migration.geometry, found
            ),
        ]

    def _close(self) -> None:
        super()._close()
        self._opinions.background.cancel()

    def _is_cold(self) -> bool:
        return work.nothing_compiled()

    def _compute(self, request: SelectRequest, job: Job) -> None:
        settings, (samples, images, geometry) = _settings(request), request.inputs
        source = self._source(request)
        subset, steering = samples.subset(request.sample_count, settings["seed"]), source.steering
        study = prepare(
            site_of({"samples": subset, "geometry": geometry, **steering}),
            images,
            settings["radii"],
            settings["epsilon"],
            settings["rotation"],
        )
        work.compile_kernels(study, settings)
        outcome = job.shared(("ranking", source, settings), partial(work.quick_outcome, job, study, settings))
        last_words, can_run = "", False
        if outcome.estimate:
            outcome = self._publish(request, job, source, outcome)
            seconds = work.full_seconds(outcome.ranking, settings)
            if pacing.needs_asking(seconds) and not request.confirmed:
                last_words = f"Scanning every event will take about {pacing.duration(seconds)}."
                can_run = True
                job.show(self._status.idle, last_words, can_run)
                request.settled.set()
            else:
                words = f"Scanning every event, about {pacing.duration(seconds)}…"
                job.show(self._status.working, words)
                scan = partial(rank, study, settings, self._status.progress(job, words))
                ranking = job.shared(("full ranking", source, settings), scan)
                outcome = replace(outcome, ranking=ranking, estimate=False)
        if not outcome.estimate:
            request.answer = outcome.ranking
            request.settled.set()
            self._publish(request, job, source, outcome)
        key = source, work.curve_key(settings)
        if self._curves_for(request) is None:
            if self._curves is not None and self._curves[0][0].inputs is not request.inputs:
                for name in self._charts.plots:  # Curves of other images must not linger.
                    job.show(self._draw_curve, name)
            tracing = (lambda _: None) if can_run else partial(self._status.working, "Tracing the curves…")
            trace = partial(work.both_curves, job, study, settings, pacing.reporter(job, tracing))
            self._curves = key, job.shared(("curves by order", key), trace)
        for name in self._charts.plots:
            job.show(self._draw_curve, name)
        job.show(self._status.idle, last_words, can_run)
        job.show(self._opinions.begin)  # Not before, or it would spoil the timings.

    def _publish(
        self, request: SelectRequest, job: Job, source: RankedData, outcome: work.ShownRanking
    ) -> work.ShownRanking:
        """Draw a ranking, its bars first. Returns it with the other scan added."""
        if self._bars.lacks(outcome.ranking):  # With f on an exhaustive scan, only the diamonds move.
            job.show(self._draw_bars, request, outcome)
            job.checkpoint(pacing.SETTLING_SECONDS)
        if outcome.other is None:
            key = "both scans", source, outcome.ranking.settings
            outcome = job.shared(key, partial(work.with_other_scan, job, outcome))
        job.show(self._draw_bars, request, outcome)
        job.show(self._hand_to_maps)
        for draw in self._maps.drawings:
            job.show(draw)
        return outcome

    def _page(self, ranking: mps.Ranking) -> tuple[list[int], int]:
        """The images on show, and the most that a page holds."""
        shown = shown_images(ranking, IMAGES_A_PAGE, self._pages.value or 0)
        return shown, min(len(ranking.names), IMAGES_A_PAGE)

    def _turn_page(self, _: object) -> None:
        with self._state, DRAWING:
            if self._drawn is not None:
                self._draw_bars(*self._drawn)
                self._hand_to_maps()
                self._maps.draw()
                for name in self._charts.plots:
                    self._draw_curve(name)

    def _draw_bars(self, request: SelectRequest, outcome: work.ShownRanking) -> None:
        images = len(outcome.ranking.names)
        pages = -(-images // IMAGES_A_PAGE)
        self._drawn = None  # So that a change of page does not draw the old result.
        self._pages.param.update(count=pages, value=(page := min(self._pages.value or 0, pages - 1)))
        self._drawn = request, outcome
        self._drawn_request = request  # A newer one may have failed since.
        shown, rows = self._page(outcome.ranking)
        self._bars.show(outcome, shown, rows)
        first = page * IMAGES_A_PAGE
        self._page_text.object = small(f"Ranks {first + 1} to {first + len(shown)} of {images} images")
        self._paging.visible = pages > 1
        self._status.report(warnings=outcome.ranking.warnings)
        self._notes.show(outcome.study, outcome.ranking)
        if outcome.other is not None:
            self._notes.show_direct(outcome.direct, outcome.direct is outcome.ranking)
        gather_changes(self._controls.objects, busy=False)

    def _hand_to_maps(self) -> None:
        assert self._drawn is not None
        request, outcome = self._drawn
        self._bars.show_numbers(outcome)
        ranking, (samples, images, _) = outcome.ranking, request.inputs
        self._lead_with(images[0 if ranking.best is None else int(ranking.relative.argmax())])
        draw = request.sample_count, _settings(request)["seed"] if request.sample_count < len(samples) else 0
        ranked = request.inputs._replace(samples=samples.subset(*draw))
        self._opinions.take(
            (request.inputs, draw, ranking.settings["rotation"]), ranked, self._conditions, ranking
        )
        new_inputs, self._mapped = self._mapped is not request.inputs, request.inputs
        self._maps.take(outcome, *self._page(ranking), samples if new_inputs else None)

    def _curves_for(self, request: SelectRequest) -> work.Curves | None:
        traced, key = self._curves, (self._source(request), work.curve_key(_settings(request)))
        return traced[1] if traced is not None and key_of(traced[0]) == key_of(key) else None

    def _draw_curve(self, name: str) -> None:
        assert self._drawn is not None
        request, outcome = self._drawn
        shown = self._page(outcome.ranking)[0]
        if self._bars.pinned is outcome.ranking:  # It may have been pinned before its curves came.
            self._charts.pinned = self._curves_for(request)
        self._charts.show(name, self._curves_for(request), shown, _settings(request)["orders"])


def _settings(request: SelectRequest) -> SelectionSettings:
    return cast(SelectionSettings, request.method.settings)
