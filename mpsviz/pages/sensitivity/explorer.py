"""The Sensitivity page: does a conclusion survive a change of settings?"""

from collections.abc import Iterable, Mapping
from functools import partial

import pandas as pd
import panel as pn

import mpsengine as mps
from mpsengine.frontend.downloads import Offer
from mpsengine.frontend.methods import Method
from mpsengine.frontend.provenance import is_same
from mpsengine.frontend.scripts import Script
from mpsengine.frontend.wording import value_text
from mpsengine.typing import Executor, GridLike, ImagesLike, RealizationsLike, SamplesLike, Settings
from mpsviz.app.jobs.locks import drawing
from mpsviz.app.model.ground import IMAGE, SIMULATED_COUNT
from mpsviz.app.model.ranking import RANKED_COUNT
from mpsviz.app.model.simulation import SimulationRequest
from mpsviz.app.model.simulator import SIMULATOR
from mpsviz.app.page.attributes import Attribute, choice_attribute, data_attribute
from mpsviz.app.page.ground_controls import image_attribute
from mpsviz.app.page.page import Page
from mpsviz.app.project.data import GivenData
from mpsviz.app.project.project import Project
from mpsviz.app.project.results import Kept
from mpsviz.app.project.work import Work
from mpsviz.pages.sensitivity.choices import MEASURE, ORE_MEASURED, PARAMETERS, REPEATS, RIVAL, TIMED
from mpsviz.pages.sensitivity.clicks import BEFORE_CLICKS, apply_setting, present_places
from mpsviz.pages.sensitivity.controls import COUNT_DOC, REPEATS_DOC, TIMED_DOC, SweepControls
from mpsviz.pages.sensitivity.export import data_behind, settings_behind, write_sweep
from mpsviz.pages.sensitivity.methods import HOME, OWN_COUNT, SWEPT, owner_of, swept_count, swept_kind
from mpsviz.pages.sensitivity.plans import SweepPlan, rests_on_simulated_image, sweep_plan
from mpsviz.pages.sensitivity.screening import SCREENING_CHOICES, ScreeningPanel
from mpsviz.pages.sensitivity.views import SweepFocus, SweepViews
from mpsviz.pages.sensitivity.work import LAST_FINDINGS, Findings, Sweeping
from mpsviz.plots.drawing import DRAWING
from mpsviz.plots.markup import small
from mpsviz.widgets.copy_script import CopyScript
from mpsviz.widgets.downloads import Downloads
from mpsviz.widgets.panes import column, text_pane
from mpsviz.widgets.parameters import in_labels

SHARED_CHOICES = (RANKED_COUNT, SIMULATED_COUNT, SIMULATOR)  # A slider or a click here may set these.
SWEEP_CHOICES = (SWEPT, PARAMETERS, OWN_COUNT, REPEATS, TIMED, ORE_MEASURED, BEFORE_CLICKS)


class SensitivityExplorer(Page[SweepPlan, pd.DataFrame]):
    """Sweeps one or two parameters of a method. A click on a setting applies it to the method.

    Without data it opens on a built-in example. Setting an attribute, or a parameter of `method`, updates
    it. `result` is the sweep's table.

    Parameters
    ----------
    samples, images, geometry, image, realizations, **inputs
        The data, of which each method takes what its `run` needs.
    method
        The method to sweep. Pass another explorer's `method`, and a click moves that explorer's sliders.
    parameters
        {name: values} for one parameter or two, as the values of `sweep`.
    repeats, timed
        How many seeds each setting is run with, and whether each run is timed alone.
    executor
        Makes the runs elsewhere, such as on a Dask cluster.

    Examples
    --------
    >>> images = [mps.elementary_image(kind, mps.Geometry((30, 30))) for kind in ("lines", "checkerboard")]
    >>> page = mpsviz.SensitivityExplorer(images[1].sample(200), images, parameters={"tolerance": [0, 0.1]})
    >>> page.result["tolerance"].unique().tolist()
    [0.0, 0.1]
    """

    title = HOME
    question = "Does the conclusion survive other settings?"
    choices = (*SHARED_CHOICES, *SWEEP_CHOICES, MEASURE, RIVAL, *SCREENING_CHOICES)
    is_alone = False  # Whether it is a notebook's, with no other page to rank the images or take a click.

    method = choice_attribute(SWEPT, "The method to sweep; it gives the other settings.")
    parameters = choice_attribute(PARAMETERS, "{name: values}, for one parameter or two.")
    samples = data_attribute("samples", "All the samples.")
    images = data_attribute("images", "The candidate training images.")
    geometry = data_attribute("geometry", "The grid that the samples lie on, and that simulators fill.")
    image = Attribute(
        "For a method that takes one image; by default the first.", IMAGE.in_use, image_attribute().write
    )
    realizations = data_attribute("realizations", "For validation; by default, some are simulated.")
    inputs = data_attribute("inputs", "The further inputs of a simulator's `run`, by name.")
    sample_count = Attribute(
        COUNT_DOC,
        lambda project: swept_count(project).count(project),
        lambda project, count: swept_count(project).set(project, count),
    )
    repeats = choice_attribute(REPEATS, REPEATS_DOC)
    timed = choice_attribute(TIMED, TIMED_DOC)

    def __init__(
        self,
        samples: SamplesLike | None = None,
        images: ImagesLike | None = None,
        geometry: mps.Geometry | None = None,
        *,
        method: Method | None = None,
        parameters: Mapping[str, Iterable[object]] | None = None,
        image: GridLike | None = None,
        realizations: RealizationsLike | None = None,
        repeats: int = 3,
        timed: bool = True,
        executor: Executor | None = None,
        **inputs: object,
    ) -> None:
        if samples is None and images is None and image is None:
            samples, images, example_grid = mps.example()
            geometry = geometry or example_grid
            if realizations is None:
                image = images[1]  # The example's samples are of this one.
        project = Project(
            GivenData(samples, images, geometry, inputs, image, realizations), executor=executor
        )
        for choice, value in (SWEPT, method), (PARAMETERS, parameters), (REPEATS, repeats), (TIMED, timed):
            if value is not None:
                choice.set(project, value)
        self.is_alone = True
        super().__init__(project)

    @property
    def needs_leader(self) -> bool:  # type: ignore[override]
        """A sweep of a ranking needs none, so a click on it starts no work."""
        return not self.is_alone and rests_on_simulated_image(swept_kind(self.project))

    @classmethod
    def request_of(cls, project: Project) -> SweepPlan:
        return sweep_plan(project)

    def build(self) -> None:
        project = self.project
        self.findings: Findings | None = None  # That are on show.
        self.sweeping: Sweeping | None = None
        self.sweep_controls = SweepControls(project, self.bindings, self.refuse)
        self.controls = column(
            self.settings.view,
            *self.sweep_controls.widgets,
            Downloads(self.offers, label="Download the table as CSV", direct=True),
            Downloads(self._report_offers, label="Download a report", direct=True),
            CopyScript(self.script, label="Copy as Python", filename="mpsviz_page.py"),
        )

        self.views = SweepViews(self.apply, partial(MEASURE.set, project), partial(RIVAL.set, project))
        self.applied = text_pane(align="center")
        self.screening = ScreeningPanel(project, self.bindings)
        self.side_task(self.screening.task)
        self.tabs = self.details(
            {"Time and accuracy": self.views.tradeoffs, "Screen many at once": self.screening.view}
        )
        menus = pn.Row(self.views.menus, self.applied, margin=0, sizing_mode="stretch_width")
        self.results = self.laid_out(self.views.verdict, menus, self.views.view, self.tabs)

    def show_choices(self) -> None:
        with DRAWING:
            if self.worker.was_stopped and self.sweeping is not None:
                self._show_stop(self.sweeping)
            if self.findings is not None:
                self.views.refocus(self._focus_on(self.findings.plan))

    def simulation_in(self, request: SweepPlan) -> object:
        return request.data.realizations

    def compute(self, work: Work, request: SweepPlan) -> None:
        sweeping = Sweeping(work, partial(self._publish, work))
        work.show(self._begin, sweeping)
        sweeping.run(request, has_plots=self.findings is not None)

    def show_kept(self, work: Work) -> None:
        kept = self.project.results.latest(LAST_FINDINGS)
        if kept is not None and kept.value is not None:
            work.note(*kept.warnings)
            self._publish(work, kept.value)

    def apply(self, places: tuple[int, ...]) -> None:
        """Do what a click on a setting does, given its place in each list of values."""
        with drawing():
            kind = swept_kind(self.project)
            if self.findings is None or self.findings.plan.method.kind is not kind:
                return  # The plots are still those of another method.
            axes = zip(self.findings.plan.parameters.items(), places, strict=True)
            setting = {name: values[place] for (name, values), place in axes}
            self.bindings.attempt(self._apply, setting)

    def _apply(self, setting: Settings) -> None:
        applied = apply_setting(self.project, setting)
        owner = owner_of(swept_kind(self.project))
        taker = "The method" if owner is None or self.is_alone else f"The {owner.home} page"
        words = ", ".join(f"{name} {value_text(value)}" for name, value in applied.items())
        self.applied.object = small(f"{taker} now has {words}." if applied else "No page has that setting.")

    def _begin(self, sweeping: Sweeping) -> None:
        self.sweeping = sweeping
        self.applied.object = ""

    def _publish(self, work: Work, findings: Findings) -> None:
        work.show_result(self._take, work, findings)
        for draw in self.views.drawings:
            work.show(draw)

    def _take(self, work: Work, findings: Findings) -> None:
        self.findings = findings
        self.views.take(findings, self._focus_on(findings.plan))
        kept: Kept[Findings | None] = Kept(findings, (), None, work.data_key, tuple(work.warnings))
        self.project.results.keep(LAST_FINDINGS, kept)

    def _show_stop(self, sweeping: Sweeping) -> None:
        """The plots lag behind the runs, so they now catch up."""
        self.sweeping = None
        findings = sweeping.so_far() if sweeping.work is self.worker.work else None
        if findings is None:
            return
        if findings.done:
            self._take(sweeping.work, findings)
            self.views.draw()
            sweeping.work.on_result()
        count = f"{findings.done:,} of {findings.total:,} runs"
        self.status.idle(f"Stopped after {count}. Run goes on from there.", can_run=True)

    def _focus_on(self, plan: SweepPlan) -> SweepFocus:
        project = self.project
        is_present_method = plan.method.kind is swept_kind(project)
        mark = present_places(project, plan.parameters) if is_present_method else None
        return SweepFocus(MEASURE.get(project), RIVAL.get(project), mark)

    def notes(self) -> list[str]:
        request = None if self.shown is None else self.shown.request
        if request is not None and isinstance(request.data.realizations, SimulationRequest):
            return SIMULATED_COUNT.notes(self.project)
        return []

    def in_page_words(self, message: str) -> str:
        return in_labels(message, swept_kind(self.project))

    def reset(self) -> None:
        """The method's own settings, and its number of samples, belong to its own page."""
        for choice in PARAMETERS, REPEATS, TIMED, ORE_MEASURED, *SCREENING_CHOICES:
            choice.reset(self.project)

    def reported_data(self, request: SweepPlan) -> Mapping[str, object]:
        return data_behind(request if self.findings is None else self.findings.plan)

    def reported_settings(self, request: SweepPlan) -> list[tuple[str, Settings]]:
        return settings_behind(request if self.findings is None else self.findings.plan)

    def write_script(self, script: Script, request: SweepPlan) -> None:
        if self.findings is not None and self.shown is not None and is_same(self.shown.request, request):
            # The findings may be an estimate's, but their data hold the very realizations that were checked.
            write_sweep(script, request._replace(data=self.findings.plan.data), self.views.measure)
        else:
            write_sweep(script, request, None)
        self.screening.write(script)

    def offers(self) -> list[Offer]:
        return (
            [] if self.findings is None else [Offer.of_table("The table", "sweep", self.findings.table.copy)]
        )

    def _report_offers(self) -> list[Offer]:
        return [offer for offer in self.downloads() if offer.stem == "report"]
