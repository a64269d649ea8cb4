"""The Overview page: what do the five sliders do?"""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any, Self

import mpsengine as mps
from mpsengine.frontend.downloads import Offer
from mpsengine.frontend.provenance import is_same
from mpsengine.frontend.scripts import Script
from mpsengine.frontend.simulating import Simulator
from mpsengine.typing import Executor, ImagesLike, SamplesLike, Settings
from mpsviz.app.model.ground import IMAGE, SIMULATED_COUNT
from mpsviz.app.model.leader import name_leader
from mpsviz.app.model.plausibility import PLAUSIBILITY
from mpsviz.app.model.ranking import (
    RANKED_COUNT,
    SELECTION,
    RankingRequest,
    ShownRanking,
    quick_ranking,
    with_other_scan,
)
from mpsviz.app.model.simulator import SIMULATOR
from mpsviz.app.model.validation import VALIDATION
from mpsviz.app.page.attributes import Attribute, choice_attribute, data_attribute
from mpsviz.app.page.page import Page
from mpsviz.app.project.choices import Choice
from mpsviz.app.project.data import GivenData
from mpsviz.app.project.history import Values, differences
from mpsviz.app.project.project import Project
from mpsviz.app.project.work import Work
from mpsviz.compat.panel_speed import gather_changes
from mpsviz.pages.overview.controls import OverviewSliders
from mpsviz.pages.overview.exports import offers_of, settings_behind, write_overview
from mpsviz.pages.overview.views import OverviewScene, OverviewViews
from mpsviz.pages.overview.work import (
    Overviewed,
    OverviewRequest,
    bunch_times,
    overview_request,
    plausibility_of,
    realization_of,
    reproduction_of,
    scan_times,
)
from mpsviz.widgets.panes import column, results_column

CARDS_MOVED_BY: dict[Choice[Any], set[str]] = {
    SELECTION: {"bars", "times"},
    VALIDATION: {"scores"},
    SIMULATOR: {"rock", "scores", "times"},
}
OTHER_IMAGE = "The realization is of the image that was chosen on Simulate, and not of the leading one."


def _given_or_example(project: Project) -> GivenData:
    if not project.on_example:
        return project.given
    site = project.data.site
    return replace(project.given, samples=site.samples, images=project.data.images, geometry=site.geometry)


def _example_attribute(name: str, doc: str) -> Any:
    """Stand for a field of `GivenData`, or for the example's. Setting one keeps the rest of the example."""
    return Attribute(
        doc,
        lambda project: getattr(_given_or_example(project), name),
        lambda project, value: project.take(replace(_given_or_example(project), **{name: value})),
    )


class Overview(Page[OverviewRequest, Overviewed]):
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

    title = "Overview"
    question = "What do the five sliders do?"
    choices = (SELECTION, VALIDATION, SIMULATOR)
    # It has no `needs_leader`, since it names the leader itself, and its bars must not wait for that.
    can_pin = arrives_drawn = True

    method = choice_attribute(
        SELECTION, "It has the tolerance, the orders and the fraction.", is_constant=True
    )
    simulator = choice_attribute(SIMULATOR, "Direct sampling has the bunch size.")
    validation = choice_attribute(VALIDATION, "It has the spacing.", is_constant=True)
    samples = _example_attribute("samples", "The hard data.")
    images = _example_attribute("images", "The candidate training images.")
    geometry = _example_attribute("geometry", "The grid to fill; by default it covers the samples.")
    inputs = data_attribute("inputs", "The further inputs of a simulator's `run`, by name.")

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
        candidates = () if images is None else images
        project = Project(GivenData(samples, candidates, geometry, inputs), executor=executor)
        for choice, chosen in (SELECTION, method), (SIMULATOR, simulator), (VALIDATION, validation):
            if chosen is not None:
                choice.set(project, chosen)
        super().__init__(project)

    @classmethod
    def on(cls, project: Project) -> Self:
        """Only in a workbench are there full pages for the cards to lead to."""
        page = super().on(project)
        page.views.link_cards(page._open_full_page)
        return page

    @classmethod
    def is_offered(cls, project: Project) -> bool:
        return project.data.site.points is not None

    @classmethod
    def standing(cls, project: Project) -> str:
        """It is brought up to date whenever it is opened."""
        return ""

    @classmethod
    def home_of_key(cls, key: str) -> str:
        return {"bunch": SIMULATOR.home, "spacing": VALIDATION.home}.get(key, SELECTION.home)

    @classmethod
    def request_of(cls, project: Project) -> OverviewRequest:
        return overview_request(project)

    def build(self) -> None:
        self._last_answer: tuple[OverviewRequest, Overviewed] | None = None  # For the script.
        self._last_values: Values | None = None
        self.views = OverviewViews()
        self.sliders = OverviewSliders(self.project, self.bindings, self.refuse)
        self.widgets = self.sliders.widgets
        self.status.message.min_height = 0
        self.controls = column(self.settings.view, *self.sliders.rows, self.status.activity, self.exports)
        self.results = results_column(self.status.notices, self.views.view)

    def show_choices(self) -> None:
        """Light up the cards that the last move acts on."""
        values = self.settings.values()
        moved = differences(self._last_values or values, values)
        self._last_values = values
        if moved:
            self.views.mark({card for choice, _ in moved for card in CARDS_MOVED_BY[choice]})

    def notes(self) -> list[str]:
        notes = [*RANKED_COUNT.notes(self.project), *SIMULATED_COUNT.notes(self.project)]
        if IMAGE.get(self.project) is not None:
            notes.append(OTHER_IMAGE)
        return notes

    def reset(self) -> None:
        """It has no menu of simulators, so Reset is also the way back to the recommended one."""
        SIMULATOR.recommend(self.project, SIMULATOR.advice(self.project).wanted)
        super().reset()

    def compute(self, work: Work, request: OverviewRequest) -> None:
        outcome = quick_ranking(work, request.ranking)
        work.note(*outcome.ranking.warnings)
        if request.simulation is None or self.views.lacks(outcome):
            work.show(self._draw_ranking, request.ranking, outcome)
        if request.simulation is None:  # That drawing names the leader, which starts the work anew.
            return
        if self.views.has_new_bars:
            work.show(partial(gather_changes, self.controls.objects, busy=False))
            work.pause()

        ensemble = realization_of(work, request.simulation)
        if ensemble is not self.views.ensemble:
            work.show(self._draw_ensemble, ensemble)
        reproduction = None if ensemble is None else reproduction_of(work, ensemble, request.validation)
        answer = None
        if ensemble is not None and reproduction is not None and not work.is_stale:
            answer = Overviewed(outcome.ranking, ensemble, reproduction)
            self._last_answer = request, answer
        work.give(answer)
        work.show_result(self._draw_reproduction, work, reproduction)
        if work.error is not None:
            work.show(self.refuse, work.error)

        work.show(self.views.take_scan_times, scan_times(work, outcome))
        work.show(self._draw_ranking, request.ranking, with_other_scan(work, outcome))
        work.pause()
        work.show(self.views.take_plausibility, plausibility_of(work, request.ranking))
        if answer is not None and "bunch" in answer.ensemble.settings:
            work.show(self.views.take_bunch_times, bunch_times(work, request.simulation, answer.ensemble))

    def _draw_ranking(self, request: RankingRequest, outcome: ShownRanking) -> None:
        known_plausibility = self.project.results.value(PLAUSIBILITY, request.site, request.images)
        self.views.take_ranking(outcome, known_plausibility)
        self.sliders.explain_ranking(outcome)
        name_leader(self.project, request, outcome)

    def _draw_ensemble(self, ensemble: mps.Ensemble | None) -> None:
        earlier = self.views.ensemble
        self.views.take_ensemble(ensemble)
        if ensemble is None:
            return
        self.sliders.explain_bunch(ensemble, earlier)
        if earlier is not None and not is_same(earlier.image, ensemble.image):  # Another image now leads.
            self.views.cards["rock"].is_marked = self.views.cards["scores"].is_marked = True

    def _draw_reproduction(self, work: Work, reproduction: mps.Reproduction | None) -> None:
        self.status.idle(work.question, can_run=bool(work.question))
        earlier = self.views.reproduction
        if reproduction is None:
            if earlier is not None:
                self.views.take_reproduction(None)
        elif earlier is None or earlier.quality is not reproduction.quality:  # It is of another scan.
            self.views.take_reproduction(reproduction)
            self.sliders.explain_spacing(reproduction, earlier)

    def _open_full_page(self, title: str) -> None:
        if self.go_to is not None:
            self.go_to(title)

    def to_pin(self) -> OverviewScene | None:
        return self.views.scene

    def show_pin(self, content: OverviewScene | None) -> None:
        self.views.pin(content)

    def reported_data(self, request: OverviewRequest) -> Mapping[str, object]:
        return {**request.ranking.site.keywords, "images": request.ranking.images}

    def reported_settings(self, request: OverviewRequest) -> list[tuple[str, Settings]]:
        return settings_behind(request.ranking, self.views.scene)

    def write_script(self, script: Script, request: OverviewRequest) -> None:
        answered, answer = self._last_answer or (None, None)
        if answer is None or not is_same(answered, request):
            raise mps.InputError("The page has no whole result yet. Try again once it has.")
        write_overview(script, request, answer)

    def offers(self) -> list[Offer]:
        return [] if self.views.scene is None else offers_of(self.views.scene)
