"""The Simulate page: what do realizations of an image look like, and what do the settings do to them?"""

from collections.abc import Mapping
from functools import partial

from panel.viewable import Viewable

import mpsengine as mps
from mpsengine.frontend.downloads import Offer
from mpsengine.frontend.drawing import image_azimuth
from mpsengine.frontend.provenance import content_key, is_same
from mpsengine.frontend.scripts import Script
from mpsengine.frontend.simulating import HoleReview, Simulator
from mpsengine.frontend.wording import counted, duration
from mpsengine.typing import Executor, GridLike, HardDataLike, ImageLike, Settings
from mpsviz.app.model.ground import ARROW_TOLERANCE, ARROWS, DRAWINGS, SIMULATED_COUNT
from mpsviz.app.model.growing import Sketch
from mpsviz.app.model.simulation import (
    ENSEMBLE,
    FIRST_REALIZATIONS,
    SIMULATION_CHOICES,
    SimulationRequest,
    checksums_of,
    ensemble_of,
    is_current,
    kept_ensemble,
    simulation_request,
)
from mpsviz.app.model.simulator import SIMULATOR, simulator_title
from mpsviz.app.page.attributes import (
    Attribute,
    choice_attribute,
    data_attribute,
    further_inputs_attribute,
    input_attribute,
)
from mpsviz.app.page.ground_controls import (
    COUNT_DOC,
    GroundControls,
    geometry_attribute,
    image_attribute,
    simulating_project,
)
from mpsviz.app.page.page import DONE, STALE, Page
from mpsviz.app.project.project import Project
from mpsviz.app.project.results import Shown
from mpsviz.app.project.work import Work
from mpsviz.pages.simulate.charts import BunchCharts
from mpsviz.pages.simulate.controls import FREEDOM_DOC, SimulatorControls, SketchingTools
from mpsviz.pages.simulate.downloads import bunch_offer, ensemble_offers, tuning_offer
from mpsviz.pages.simulate.hole_model import REVIEW, HoleModelView
from mpsviz.pages.simulate.line_section import SECTION_LINE, LineSectionView
from mpsviz.pages.simulate.tuning import SEARCH_SECONDS, TuningPanel
from mpsviz.pages.simulate.views import SimulationViews
from mpsviz.widgets.details import folded
from mpsviz.widgets.methods import next_seed
from mpsviz.widgets.panes import button, column
from mpsviz.widgets.parameters import in_labels

SECTION = "Section"
IDLE_REASONS = {
    "threshold": "A data event has a whole number of mismatches, so both thresholds accept the same "
    "matches. Try a larger step.",
    "fraction": "The search reads the image in strips, and ended in the same ones. Try a larger step.",
}


class SimulationExplorer(Page[SimulationRequest, mps.Ensemble]):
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

    title = "Simulate"
    question = "What might the rock look like?"
    choices = (*SIMULATION_CHOICES, SEARCH_SECONDS, SECTION_LINE)
    is_step = can_pin = needs_leader = shares_result = True
    needs_image = False

    method = choice_attribute(SIMULATOR, "The simulator behind the sliders.")
    image = image_attribute()
    geometry = geometry_attribute()
    samples = data_attribute("samples", "The hard data: points, or a partly filled grid.")
    mask = input_attribute("mask", "Where values are wanted.")
    inputs = further_inputs_attribute("The further inputs of a simulator's `run`, by name.")
    sample_count = choice_attribute(SIMULATED_COUNT, COUNT_DOC)
    arrows = Attribute(
        "(x, y, azimuth) of each place where the structures' direction is known.",
        lambda project: list(ARROWS.get(project)),
        ARROWS.set,
    )
    arrow_tolerance = choice_attribute(ARROW_TOLERANCE, FREEDOM_DOC)
    drawings = Attribute(
        "What is drawn on the realization, as rows such as ('sample', x, y, z, value).",
        DRAWINGS.rows,
        DRAWINGS.set,
    )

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
        project = simulating_project(image, geometry, samples, {"mask": mask, **inputs}, executor)
        if method is not None:
            SIMULATOR.set(project, method)
            # If the user then tries the recommendation, it makes as many realizations, from the same seed.
            advice = SIMULATOR.advice(project)
            advice.want(
                advice.wanted.with_settings({"realizations": method.realizations, "seed": method.seed})
            )
        super().__init__(project)

    @classmethod
    def request_of(cls, project: Project) -> SimulationRequest:
        return simulation_request(project)

    def simulation_in(self, request: SimulationRequest) -> SimulationRequest:
        return request

    @classmethod
    def standing(cls, project: Project) -> str:
        """Another page, or a workspace, may have brought the ensemble."""
        kept = kept_ensemble(project)
        if kept is None:
            return ""
        return DONE if is_current(project, kept) else STALE

    def build(self) -> None:
        self.tools = SketchingTools(self.project, self.bindings, lambda: self.views.redraw_realization())
        self.views: SimulationViews = SimulationViews(self.tools.arrows, self.tools.drawing, self.details)
        self.charts = BunchCharts()
        self.hole_model = HoleModelView()
        self.section = LineSectionView(self.bindings)
        self.bindings.on_value(self.views.number, lambda _: self._draw_section())
        self.tuning = TuningPanel(self.project, self.bindings, self._offer_tabs)
        self.side_task(self.tuning.task)
        self.simulator_controls = SimulatorControls(self.project, self.bindings)
        self.ground = GroundControls(self.project, self.bindings)
        self.new_seed = button("New seed", lambda: next_seed(self.method))
        simulator = self.simulator_controls
        more = folded("More settings", self.ground.size, self.tuning.budget, simulator.rest)
        self.controls = column(
            self.settings.view,
            simulator.menu.widget,
            simulator.note.view,
            self.ground.images.widget,
            simulator.common,
            self.new_seed,
            self.tuning.controls,
            self.ground.count,
            more,
            self.exports,
        )
        self.results = self.laid_out(self.views.verdict, self.views.view)
        self.results.insert(1, self.tuning.notices)

    @property
    def widgets(self) -> Mapping[str, Viewable]:
        return self.simulator_controls.widgets

    @property
    def ensemble(self) -> mps.Ensemble | None:
        """The realizations on show. They may be stale, or only the first of a run."""
        return self.views.ensemble

    def show_choices(self) -> None:
        self.views.arrows = ARROWS.get(self.project)
        self.views.drawings = DRAWINGS.get(self.project)
        self._offer_tabs()
        self._draw_section()
        self.views.show_preview(self._preview())

    def _preview(self) -> mps.Ensemble | None:
        """Give the first realizations of the present settings, while a finished ensemble stays on show."""
        first = self.project.results.latest(FIRST_REALIZATIONS)
        if first is None or self.worker.is_busy or not self.is_stale:
            return None
        return first.value if content_key(first.arguments[0]) == self.request_key(self.project) else None

    def in_page_words(self, message: str) -> str:
        return in_labels(message, type(self.method))

    def _offer_tabs(self) -> None:
        tabs: dict[str, Viewable] = {}
        if self.ensemble is not None and self.ensemble.geometry.size[2] > 1:
            tabs[SECTION] = self.section.view
        if self.hole_model.review is not None and not self.method.traits.needs_image:
            tabs["The model"] = self.hole_model.view
        if isinstance(self.method, mps.DirectSampling):
            tabs["Bunch size"] = self.charts.view
        if self.tuning.task.result is not None:
            tabs["Tuning"] = self.tuning.view
        self.views.offer(tabs)

    def _draw_section(self) -> None:
        """It is drawn only while its tab is open, since a slider may be moving."""
        ensemble = self.ensemble
        if ensemble is not None and ensemble.geometry.size[2] > 1 and self.tab.get(self.project) == SECTION:
            self.section.show(ensemble, self.views.shown(), self.views.palette)

    def _draw_review(self, review: HoleReview | None) -> None:
        self.hole_model.review = review
        if review is not None:
            self.hole_model.show(review)
        self._offer_tabs()

    def compute(self, work: Work, request: SimulationRequest) -> None:
        if self.shown is None and self.project.results.value(ENSEMBLE, request) is None:
            self.follower.fall_back(work)  # After a reload, the kept ones are on show while the new are made.
        ensemble = ensemble_of(work, request, partial(self._show_part, work))
        work.give(ensemble)
        self._publish(work, ensemble)
        checksums = checksums_of(ensemble)
        work.show(self.settings.explain_step, checksums, self.controls, self.widgets, IDLE_REASONS)
        is_from_holes = request.site.image_for(request.image) is None
        work.show(
            self._draw_review,
            work.run(REVIEW, request.site, request.image, ensemble) if is_from_holes else None,
        )
        has_parts = isinstance(
            request.site.image_for(request.image), mps.Zones | mps.Sections | mps.Scenarios
        )
        if "bunch" in ensemble.settings and not has_parts:
            self.charts.measure(work, ensemble)
        else:
            work.show(self.charts.clear)
        took = f"{counted(len(ensemble), 'realization')} took {duration(ensemble.seconds)}."
        work.last_words = " ".join([took, *ensemble.report_lines()])

    def show_kept(self, work: Work) -> None:
        kept = kept_ensemble(self.project)
        if kept is None:
            work.show(self.views.drop_sketch)
            return
        request = kept.arguments[0] if kept.arguments else None  # A stale one from a workspace has none.
        key = None if request is None else content_key(request)
        earlier = self.project.results.shown.get(self.title)
        if earlier is not None and key is not None and earlier.key == key:
            work.origin = earlier
        else:
            work.origin = Shown(request, key, kept.data_key, values={}, files=kept.files)
        work.note(*kept.warnings)
        self._publish(work, kept.value)

    def _show_part(self, work: Work, part: Sketch | mps.Ensemble) -> None:
        if isinstance(part, mps.Ensemble):
            work.note(*part.warnings)
            self._publish(work, part, image_only=len(part) == 1)
        elif part.values is not None or not self._shows_rock_of(part):
            if part.values is None:
                work.show(self.status.working, "Simulating…")
            for draw in self.views.sketch_drawings(part):
                work.show(draw)

    def _shows_rock_of(self, sketch: Sketch) -> bool:
        """Whether finished realizations of the same image and grid are on show. They then stay for now."""
        ensemble, domain = self.ensemble, sketch.domain
        if ensemble is None or self.views.sketch is not None:
            return False
        return is_same((ensemble.image, ensemble.geometry), (domain.variables[0].image, domain.geometry))

    def _publish(self, work: Work, ensemble: mps.Ensemble, image_only: bool = False) -> None:
        """Draw realizations. The one on show goes out alone, since a slider may still be moving."""
        work.show_result(self._draw_realization, ensemble)
        for draw in self.views.later_drawings(ensemble, image_only):
            work.show(draw)

    def _draw_realization(self, ensemble: mps.Ensemble) -> None:
        self.views.take(ensemble)
        self.views.draw_realization()
        self._offer_tabs()
        self._draw_section()
        azimuth = image_azimuth(ensemble.image, ensemble.geometry) if self.views.arrows else None
        self.tools.arrows.explain(azimuth)

    def to_pin(self) -> tuple[mps.Ensemble | None, int]:
        return self.ensemble, self.views.shown()

    def show_pin(self, content: tuple[mps.Ensemble, int] | None) -> None:
        self.views.pin(content)

    def reported_data(self, request: SimulationRequest) -> Mapping[str, object]:
        if self.ensemble is not None and self.shown is not None and self.shown.request is None:
            # That is all that a stale ensemble from a workspace knows of its data.
            return {"image": self.ensemble.image, "geometry": self.ensemble.geometry}
        return {"image": request.image, **request.site.keywords}

    def reported_settings(self, request: SimulationRequest) -> list[tuple[str, Settings]]:
        if self.ensemble is None:
            return []
        count = {"number of samples": self.ensemble.migration.migrated}
        return [(f"Settings of {simulator_title(self.ensemble)}", self.ensemble.settings | count)]

    def write_script(self, script: Script, request: SimulationRequest) -> None:
        count = request.realizations
        if self.ensemble is not None and not self.worker.is_busy:
            count = len(self.ensemble)  # The run may have been cut short.
        origin = request.simulation().origin(count)
        assert origin is not None
        for name, value in [*(origin.keywords or {}).items(), ("method", origin.parts[0])]:
            script.keep(name, value)
        script.add("result = {}\nprint(result, 'Copying:', result.copying.round(3))", origin)

    def offers(self) -> list[Offer]:
        if self.ensemble is None:
            return []
        offers = ensemble_offers(self.ensemble, self.views.shown())
        if self.tuning.task.result is not None:
            offers.append(tuning_offer(self.tuning.task.result))
        if self.charts.costs is not None and "bunch" in self.ensemble.settings:
            offers.append(bunch_offer(self.charts.costs))
        return offers
