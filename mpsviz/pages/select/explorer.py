"""The Select page: which training image do the data support?"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial

import panel as pn

import mpsengine as mps
from mpsengine.frontend.downloads import Offer
from mpsengine.frontend.methods import Snapshot
from mpsengine.frontend.provenance import Origin, is_same
from mpsengine.frontend.ranking import steering_of
from mpsengine.frontend.scripts import Script
from mpsengine.typing import Executor, ImagesLike, SamplesLike, Settings
from mpsviz.app.jobs.locks import drawing
from mpsviz.app.model.leader import LEADER, name_leader
from mpsviz.app.model.ranking import (
    RANKED_COUNT,
    SELECTION,
    Curves,
    RankingRequest,
    ShownRanking,
    curves_of,
    found_maps,
    full_ranking,
    quick_ranking,
    ranking_request,
    with_other_scan,
)
from mpsviz.app.page.attributes import choice_attribute, data_attribute
from mpsviz.app.page.page import DONE, Page
from mpsviz.app.project.data import GivenData
from mpsviz.app.project.project import Project
from mpsviz.app.project.work import Work
from mpsviz.compat.material import pmui
from mpsviz.pages.ranking_notes import RankingNotes
from mpsviz.pages.select.charts import Bars, OrderCharts
from mpsviz.pages.select.fits import Fits
from mpsviz.pages.select.maps import Maps
from mpsviz.pages.select.opinions import Opinions
from mpsviz.plots.bars import shown_images
from mpsviz.plots.markup import small
from mpsviz.widgets.details import folded
from mpsviz.widgets.panes import column, results_column, text_pane

COMMON = ("tolerance", "orders", "fraction")
IMAGES_A_PAGE = 6
COUNT_DOC = "Use this many of the samples, drawn at random, to see how many the answer needs."


@dataclass
class RankedScene:
    """What the page draws. The curves come last."""

    request: RankingRequest
    outcome: ShownRanking
    curves: Curves | None = None


class SelectionExplorer(Page[RankingRequest, mps.Ranking]):
    """Ranks training images against samples, and follows its sliders.

    Without data it opens on a built-in example. Setting an attribute, or a parameter of `method`, updates
    it. `result` is the `Ranking`.

    Parameters
    ----------
    samples, images, geometry, **inputs
        The hard data, the candidate training images, the grid, and any trend or orientations,
        as for `Selection.run`.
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

    title = "Select"
    question = "Which training image do the data support?"
    choices = (SELECTION, RANKED_COUNT)
    is_step = can_pin = arrives_drawn = True

    method = choice_attribute(SELECTION, "The settings behind the sliders.", is_constant=True)
    samples = data_attribute("samples", "All the samples.")
    images = data_attribute("images", "The candidate training images.")
    geometry = data_attribute("geometry", "The grid that the samples migrate to; by default it covers them.")
    inputs = data_attribute("inputs", "The trend, the orientations and any further inputs, by name.")
    sample_count = choice_attribute(RANKED_COUNT, COUNT_DOC)

    def __init__(
        self,
        samples: SamplesLike | None = None,
        images: ImagesLike | None = None,
        geometry: mps.Geometry | None = None,
        *,
        method: mps.Selection | None = None,
        executor: Executor | None = None,
        **inputs: object,
    ) -> None:
        if samples is None and images is None:
            samples, images, example_grid = mps.example()
            geometry = geometry or example_grid
        project = Project(GivenData(samples, images, geometry, inputs), executor=executor)
        if method is not None:
            SELECTION.set(project, method)
        super().__init__(project)

    @classmethod
    def is_offered(cls, project: Project) -> bool:
        return project.data.site.points is not None

    @classmethod
    def standing(cls, project: Project) -> str:
        """Another page may have ranked the images."""
        is_ranked = project.problem is None and LEADER.get(project) is not None
        return DONE if is_ranked else super().standing(project)

    @classmethod
    def request_of(cls, project: Project) -> RankingRequest:
        return ranking_request(project)

    def build(self) -> None:
        self.scene: RankedScene | None = None
        self.pinned: RankedScene | None = None
        self.widgets = self.bindings.widgets_of(self.method).by_name
        self.count = self.bindings.count_slider(RANKED_COUNT, COUNT_DOC)
        self.slider_notes = RankingNotes()
        sliders = [part for name in COMMON for part in (self.widgets[name], self.slider_notes.panes[name])]
        in_sight = (*COMMON, "fit")
        more = folded(
            "More settings", *(widget for name, widget in self.widgets.items() if name not in in_sight)
        )
        self.controls = column(
            self.settings.view,
            *sliders,
            self.count,
            self.widgets["fit"],
            more,
            self.exports,
            self.status.activity,
        )

        self.bars = Bars()
        self.charts = OrderCharts()
        self.maps = Maps()
        self.opinions = Opinions(self.project)
        self.fits = Fits(self.project)
        self.side_workers += [self.fits.worker, self.opinions.worker]
        self.pager = pmui.Pagination(count=1, value=0, size="small")
        self.bindings.on_value(self.pager, lambda _: self._redraw())
        self.pager_text = text_pane(align="center")
        self.paging = pn.Row(self.pager, self.pager_text, visible=False, sizing_mode="stretch_width")
        self.tabs = self.details(
            {
                "Samples and images": self.maps.view,
                "Fitted to the samples": self.fits.view,
                "Other measures": self.opinions.view,
                "By event order": self.charts.view,
                "Time saved": self.charts.costs,
                "Table": self.bars.details,
            }
        )
        answer = self.bars.verdict, self.opinions.warning, self.paging, self.bars.view, self.bars.counts
        self.results = results_column(self.status.notices, *answer, self.tabs)

    def compute(self, work: Work, request: RankingRequest) -> None:
        outcome = quick_ranking(work, request)
        if outcome.estimate:
            outcome = self._publish(work, request, outcome)
            outcome = full_ranking(work, request, outcome)
        if not outcome.estimate:
            work.give(outcome.ranking)
            self._publish(work, request, outcome)
        curves = curves_of(work, outcome.ranker, request.settings)
        work.show(self._take_curves, curves)
        for name in self.charts.plots:
            work.show(self._draw_curve, name)
        work.show(self.fits.begin)  # Not before, or they would spoil the timings.
        work.show(self.opinions.begin)

    def _publish(self, work: Work, request: RankingRequest, outcome: ShownRanking) -> ShownRanking:
        """Draw a ranking, its bars first. Give it back with the other scan added."""
        if self.bars.lacks(outcome.ranking):  # With f on an exhaustive scan, only the diamonds move.
            work.show_result(self._take_ranking, request, outcome)
            work.pause()
        if outcome.other is None:
            outcome = with_other_scan(work, outcome)
        work.show_result(self._take_ranking, request, outcome)
        work.show(self._hand_to_maps)
        for draw in self.maps.drawings:
            work.show(draw)
        return outcome

    def _take_ranking(self, request: RankingRequest, outcome: ShownRanking) -> None:
        self.scene = RankedScene(request, outcome)
        self._draw_bars(self.scene)
        if self.shown is not None and self.shown.data_key != self.project.data.key:
            for name in self.charts.plots:  # Curves of other data must not linger.
                self._draw_curve(name)
        name_leader(self.project, request, outcome)

    def _take_curves(self, curves: Curves) -> None:
        assert self.scene is not None
        self.scene.curves = curves
        if self.pinned is not None and is_same(self.pinned.request, self.scene.request):
            self.pinned.curves = curves  # It may have been pinned before they came.

    def _pinned_beside(self, scene: RankedScene) -> RankedScene | None:
        """Give the pin, unless its data have just come back while other images are still on show."""
        if self.pinned is not None and is_same(self.pinned.request.images, scene.request.images):
            return self.pinned
        return None

    def _images_on_page(self, ranking: mps.Ranking) -> tuple[list[int], int]:
        """Give the numbers of the images on show, and the most that a page holds."""
        numbers = shown_images(ranking, IMAGES_A_PAGE, self.pager.value or 0)
        return numbers, min(len(ranking.names), IMAGES_A_PAGE)

    def _redraw(self) -> None:
        with drawing():
            if self.scene is not None:
                self._draw_bars(self.scene)
                self._hand_to_maps()
                self.maps.draw()
                for name in self.charts.plots:
                    self._draw_curve(name)

    def _draw_bars(self, scene: RankedScene) -> None:
        outcome = scene.outcome
        image_count = len(scene.request.images)
        page_count = math.ceil(image_count / IMAGES_A_PAGE)
        page = min(self.pager.value or 0, page_count - 1)
        with self.bindings.paused():
            self.pager.param.update(count=page_count, value=page)
        numbers, rows = self._images_on_page(outcome.ranking)
        pinned = self._pinned_beside(scene)
        self.bars.pinned = None if pinned is None else pinned.outcome.ranking
        self.bars.show(outcome, numbers, rows)
        first = page * IMAGES_A_PAGE
        self.pager_text.object = small(f"Ranks {first + 1} to {first + len(numbers)} of {image_count} images")
        self.paging.visible = page_count > 1
        self.slider_notes.show(outcome.ranker, outcome.ranking)
        if outcome.other is not None:
            self.slider_notes.show_direct(outcome.direct, outcome.direct is outcome.ranking)

    def _hand_to_maps(self) -> None:
        assert self.scene is not None and self.shown is not None
        request, outcome = self.scene.request, self.scene.outcome
        self.bars.show_numbers(outcome)
        self.opinions.take(request, outcome.ranking)
        self.fits.take(request, outcome.ranking)
        data = self.project.data
        site = (
            data.site if self.shown.data_key == data.key else request.site
        )  # The first has all the samples.
        numbers, rows = self._images_on_page(outcome.ranking)
        self.maps.take(outcome, numbers, rows, site.points)

    def _draw_curve(self, name: str) -> None:
        assert self.scene is not None
        numbers, _ = self._images_on_page(self.scene.outcome.ranking)
        pinned = self._pinned_beside(self.scene)
        self.charts.pinned = None if pinned is None else pinned.curves
        self.charts.show(name, self.scene.curves, numbers, self.scene.request.settings["orders"])

    def to_pin(self) -> RankedScene | None:
        return self.scene

    def show_pin(self, content: RankedScene | None) -> None:
        self.pinned = content
        self._redraw()

    def reported_data(self, request: RankingRequest) -> Mapping[str, object]:
        return {**request.site.keywords, "images": request.images}

    def reported_settings(self, request: RankingRequest) -> list[tuple[str, Settings]]:
        count = {"number of samples": len(request.site.points or ())}
        return [("Settings of Selection", {**request.settings, **count})]

    def write_script(self, script: Script, request: RankingRequest) -> None:
        site, images, settings = request
        is_on_show = self.scene is not None and is_same(self.scene.request, request)
        scene = self.scene if is_on_show else None
        inputs = site.points, list(images), site.geometry
        for name, value in zip(("samples", "images", "geometry"), inputs, strict=True):
            script.keep(name, value)
        if scene is not None and scene.outcome.estimate:
            settings = scene.outcome.ranking.settings
            script.add("# The page shows an estimate. Without max_events, every event is scanned.")
        script.keep("method", Snapshot(mps.Selection, dict(settings)))
        steering = steering_of(site)
        script.add(
            "result = {}\nprint(result)", Origin("method.run(samples, images, geometry, {})", (), steering)
        )
        if scene is not None and scene.curves is not None:
            curve = scene.curves.chosen
            method = Snapshot(mps.Selection, dict(curve.settings))
            keywords = {"orders": curve.orders.tolist(), **steering}
            script.add("curve = {}", Origin("{}.curve({}, {}, {}, {})", (method, *inputs), keywords))
        if scene is not None:
            self.fits.write(script, *inputs)
            self.opinions.write(script, *inputs)

    def offers(self) -> list[Offer]:
        if self.scene is None:
            return []
        outcome, curves = self.scene.outcome, self.scene.curves
        opinions = self.opinions
        tables = [
            ("Ranking (an estimate)" if outcome.estimate else "Ranking", "ranking", outcome.ranking),
            ("Curves by event order", "curves", None if curves is None else curves.chosen),
            ("Fit of each image", "fit", self.fits.fit),
            ("Differences in statistics", "differences", opinions.differences),
            ("Plausibility", "plausibility", opinions.plausibility),
            ("Cross-validation scores", "scores", opinions.scores),
        ]
        offers = [
            Offer.of_table(title, name, table.to_pandas) for title, name, table in tables if table is not None
        ]
        geometry = outcome.ranking.migration.geometry
        maps = partial(found_maps, outcome.ranking)
        return [*offers, Offer.of_later_grids("Where each image holds the event", "found", geometry, maps)]
