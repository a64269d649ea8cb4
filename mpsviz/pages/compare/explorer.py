"""The Compare page: which simulator suits this image and these samples?"""

from collections.abc import Mapping, Sequence
from functools import partial

import pandas as pd

import mpsengine as mps
from mpsengine.frontend.downloads import Offer
from mpsengine.frontend.provenance import Origin, inputs_to_name
from mpsengine.frontend.scripts import Script
from mpsengine.frontend.simulating import Simulator
from mpsengine.frontend.wording import counted, listed, notes_on
from mpsengine.typing import Executor, GridLike, HardDataLike, ImageLike, Settings
from mpsviz.app.model.ground import ARROWS, DRAWINGS
from mpsviz.app.model.simulation import checksums_of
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
from mpsviz.app.page.page import Page
from mpsviz.app.project.project import Project
from mpsviz.app.project.work import Work
from mpsviz.pages.compare.choices import (
    DIRECTION,
    EDITED,
    HOME,
    INDICATOR,
    METHODS,
    edit_method,
    edited_method,
)
from mpsviz.pages.compare.controls import FocusMenus, MethodControls
from mpsviz.pages.compare.picks import COMPARED
from mpsviz.pages.compare.views import ComparisonViews
from mpsviz.pages.compare.work import SCORECARD, ComparisonRequest, comparison_request, scorecard_of
from mpsviz.plots.comparison import lettered
from mpsviz.widgets.details import folded
from mpsviz.widgets.panes import column
from mpsviz.widgets.parameters import in_labels


class ComparisonExplorer(Page[ComparisonRequest, mps.Scorecard]):
    """Runs two to four simulators on the same image and samples, and scores them.

    Without data it opens on a built-in example. Setting an attribute, or a parameter of one of `methods`,
    updates it. `result` is the `Scorecard`.

    Parameters
    ----------
    image, geometry, samples, mask, **inputs
        The training image, the grid to fill, the hard data and the rest, as for `compare_simulators`.
    methods
        Two to four simulators. By default the first is the recommended one, which follows the data.
    executor
        Runs the simulations elsewhere, such as on a Dask cluster.

    Examples
    --------
    >>> image = mps.elementary_image("lines", mps.Geometry((30, 30)))
    >>> page = mpsviz.ComparisonExplorer(image, methods=[mps.DirectSampling(), mps.Snesim()])
    >>> len(page.result.ensembles)
    2
    """

    title = HOME
    question = "Which simulator does best here?"
    choices = (*COMPARED, METHODS, EDITED, INDICATOR, DIRECTION)
    needs_leader = True
    needs_image = False

    method = Attribute("The one of `methods` whose sliders are on show.", edited_method, edit_method)
    methods = choice_attribute(METHODS, "A list of two to four simulators.")
    indicator = choice_attribute(INDICATOR, "The category that the curves are about, or a cutoff.")
    direction = choice_attribute(DIRECTION, "The axis of the connectivity and of the variogram on show.")
    image = image_attribute(COMPARED)
    geometry = geometry_attribute(COMPARED)
    samples = data_attribute("samples", "The hard data: points, or a partly filled grid.")
    mask = input_attribute("mask", "Where values are wanted.")
    inputs = further_inputs_attribute("The further inputs of a simulator's `run`, by name.")
    sample_count = choice_attribute(COMPARED.samples, COUNT_DOC)

    def __init__(
        self,
        image: ImageLike | None = None,
        geometry: mps.Geometry | None = None,
        samples: HardDataLike | None = None,
        mask: GridLike | None = None,
        *,
        methods: Sequence[Simulator] | None = None,
        executor: Executor | None = None,
        **inputs: object,
    ) -> None:
        project = simulating_project(image, geometry, samples, {"mask": mask, **inputs}, executor)
        if methods is not None and project.problem is None:
            METHODS.set(project, methods)
        super().__init__(project)

    @classmethod
    def request_of(cls, project: Project) -> ComparisonRequest:
        return comparison_request(project)

    def build(self) -> None:
        self.ground = GroundControls(self.project, self.bindings, COMPARED)
        self.method_controls = methods = MethodControls(self.project, self.bindings)
        self.focus = FocusMenus(self.project, self.bindings)
        self.views = ComparisonViews([self.focus.indicator.widget, self.focus.direction.widget], self.details)
        self.controls = column(
            self.settings.view,
            self.ground.images.widget,
            methods.menus,
            methods.edited.widget,
            methods.note.view,
            methods.common,
            folded("More settings", methods.rest, self.ground.size),
            methods.realizations,
            self.ground.count,
            methods.new_seed,
            self.exports,
        )
        self.results = self.laid_out(self.views.verdict, self.views.view)

    def show_choices(self) -> None:
        self.focus.show(self.views.card)

    def notes(self) -> list[str]:
        drawn = []
        if drawings := DRAWINGS.get(self.project):
            drawn.append(counted(len(drawings), "drawing"))
        if arrows := ARROWS.get(self.project):
            drawn.append(counted(len(arrows), "arrow"))
        return [f"Every method uses the {listed(drawn)} made on Simulate."] if drawn else []

    def in_page_words(self, message: str) -> str:
        return in_labels(message, type(edited_method(self.project)))

    def compute(self, work: Work, request: ComparisonRequest) -> None:
        card = scorecard_of(work, request, partial(self._preview, work))
        work.give(card)
        self._publish(work, card)
        work.show(self._explain_step, [checksums_of(ensemble) for ensemble in card.ensembles])
        work.last_words = " ".join(["All the methods have run.", *notes_on(card)])

    def show_kept(self, work: Work) -> None:
        if (kept := self.project.results.latest(SCORECARD)) is not None:
            self._publish(work, kept.value)

    def _preview(self, work: Work, names: list[str], place: int, ensemble: mps.Ensemble) -> None:
        if self.views.card is None:  # Otherwise the last comparison stays whole until the next is.
            work.show(self.views.preview, names, place, ensemble)

    def _publish(self, work: Work, card: mps.Scorecard) -> None:
        work.note(*card.warnings)
        work.show_result(self.views.take, card)
        for draw in self.views.drawings:
            work.show(draw, card)

    def _explain_step(self, checksums: list[list[int]]) -> None:
        self.settings.explain_step(checksums, self.controls, self.method_controls.widgets_by_key())

    def reported_data(self, request: ComparisonRequest) -> Mapping[str, object]:
        return request.ground.keywords

    def reported_settings(self, request: ComparisonRequest) -> list[tuple[str, Settings]]:
        count = {"number of samples": len(request.ground.site.points or ())}
        methods = request.named_methods()
        return [(f"Settings of {name}", method.settings | count) for name, method in methods.items()]

    def write_script(self, script: Script, request: ComparisonRequest) -> None:
        data = inputs_to_name(request.ground.keywords)
        for name, value in data.items():
            script.keep(name, value)
        script.keep("methods", list(request.named_methods().values()))
        focus = inputs_to_name({"indicator": request.indicator, "direction": request.direction})
        call = Origin("mps.compare_simulators(methods, {})", (), data | focus)
        script.add("result = {}\nprint(result)", call)

    def offers(self) -> list[Offer]:
        if (card := self.views.card) is None:
            return []
        curves = {name: table.rename_axis("place") for name, table in card.curves.items()}
        offers = [
            Offer.of_table("The mean scores", "comparison", card.to_pandas),
            Offer.of_table("Each realization's scores", "scores", card.scores.copy),
            Offer.of_table("The curves", "curves", lambda: pd.concat(curves, names=["curve"]).reset_index()),
        ]
        for name, ensemble in zip(lettered(card.names), card.ensembles, strict=True):
            offers.append(Offer.of_grids(f"Realizations of {name}", f"realizations_{name[0]}", ensemble))
        return offers
