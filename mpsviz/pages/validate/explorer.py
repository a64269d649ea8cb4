"""The Validate page: did the realizations keep the image's patterns?"""

from collections.abc import Mapping

import numpy as np

import mpsengine as mps
from mpsengine.frontend.downloads import Offer
from mpsengine.frontend.provenance import is_same
from mpsengine.frontend.ranking import tolerance_note
from mpsengine.frontend.scripts import Script
from mpsengine.frontend.validating import ValidatedData, ValidationSettings, ValidationSources
from mpsengine.typing import Executor, GridLike, RealizationsLike, SamplesLike, Settings
from mpsviz.app.model.ground import SIMULATED_COUNT
from mpsviz.app.model.simulation import ENSEMBLE, SimulationRequest, best_ensemble, kept_ensemble
from mpsviz.app.model.validation import (
    ENSEMBLE_DATA,
    VALIDATION,
    ShownValidation,
    full_validation,
    quick_validation,
)
from mpsviz.app.page.attributes import Attribute, choice_attribute, data_attribute, input_attribute
from mpsviz.app.page.page import Page
from mpsviz.app.project.data import GivenData
from mpsviz.app.project.project import Project
from mpsviz.app.project.work import Manner, Work
from mpsviz.pages.validate.charts import StatisticCharts
from mpsviz.pages.validate.exports import offers_of, run_arguments, write_validation
from mpsviz.pages.validate.reliability import WAY
from mpsviz.pages.validate.statistics import Summary
from mpsviz.pages.validate.trust import TrustPanel
from mpsviz.pages.validate.views import MARKS, SHOWN_REALIZATION, ValidationPin, ValidationViews
from mpsviz.pages.validate.work import (
    BASELINES,
    CATEGORY,
    DIRECTION,
    PROPORTION_NOTE,
    SPACING_CURVES,
    STANDING,
    SUMMARY,
    SURVEY,
    ValidationRequest,
    checked_realizations,
    checks_simulation,
    curve_arguments,
    validation_request,
)
from mpsviz.widgets.details import folded
from mpsviz.widgets.panes import column, results_column

COMMON = ("spacing", "orders", "tolerance", "fraction")
SAME_PATTERNS = "The same patterns are found with either value. Try a larger step."


class ValidationExplorer(Page[ValidationRequest, mps.Reproduction]):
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

    title = "Validate"
    question = "Did the realizations keep the image's patterns?"
    choices = (VALIDATION, CATEGORY, DIRECTION, WAY, SHOWN_REALIZATION, MARKS)
    is_step = can_pin = needs_leader = True

    method = choice_attribute(VALIDATION, "The settings behind the sliders.", is_constant=True)
    realizations = Attribute(
        "An ensemble, a grid, or several grids of one size.",
        checked_realizations,
        lambda project, realizations: project.change_data(realizations=realizations),
    )
    image = data_attribute("image", "The training image; an ensemble brings its own.")
    mask = input_attribute("mask", "Where the realizations count.")
    samples = data_attribute("samples", "Points to show beside the statistics; an ensemble brings its own.")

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
        if realizations is not None:
            given = GivenData(samples, inputs={"mask": mask}, image=image, realizations=realizations)
        elif image is None:
            given = GivenData()  # The example stands in.
        else:
            raise mps.InputError("There are no realizations. Pass a grid, several, or an ensemble.")
        project = Project(given, executor=executor)
        if method is not None:
            VALIDATION.set(project, method)
        super().__init__(project)

    @classmethod
    def request_of(cls, project: Project) -> ValidationRequest:
        return validation_request(project)

    def build(self) -> None:
        self.widgets = self.bindings.widgets_of(self.method).by_name
        common = [self.widgets[name] for name in COMMON]
        more = folded(
            "More settings", *(widget for name, widget in self.widgets.items() if name not in COMMON)
        )
        self.controls = column(self.settings.view, *common, more, self.exports, self.status.activity)

        self.views = views = ValidationViews(
            self.project, self.bindings, on_pick=lambda: self.charts.redraw()
        )
        self.charts: StatisticCharts = StatisticCharts(self.project, self.bindings, views.shown)
        self.trust = TrustPanel(self.project, self.bindings)
        self.side_task(self.trust.task)
        self.tabs = self.details(
            {
                "Baselines": views.baselines_tab,
                "By scale": views.scales_tab,
                "Realizations": views.ranks_tab,
                "Uncertainty": self.trust.view,
                "Statistics": self.charts.view,
                "Cumulants": self.charts.cumulants,
            }
        )
        answer = views.proportions, views.verdict, views.baseline_verdict, views.view
        self.results = results_column(self.status.notices, *answer, self.tabs)

    def notes(self) -> list[str]:
        return SIMULATED_COUNT.notes(self.project) if checks_simulation(self.project) else []

    def simulation_in(self, request: ValidationRequest) -> object:
        return request.subject

    def compute(self, work: Work, request: ValidationRequest) -> None:
        if isinstance(request.subject, SimulationRequest):
            data = work.run(ENSEMBLE_DATA, best_ensemble(work, request.subject))
        else:
            data = request.subject
        self._validate(work, data, request)

    def show_kept(self, work: Work) -> None:
        """It never simulates an earlier request, since that would replace the project's ensemble."""
        earlier = self.project.results.shown.get(self.title)
        if earlier is None:
            return
        work.is_stale = True
        if isinstance(earlier.request.subject, ValidatedData):
            self._validate(work, earlier.request.subject, earlier.request)
        elif (kept := kept_ensemble(self.project)) is not None:
            self._validate(work, work.run(ENSEMBLE_DATA, kept.value), earlier.request)

    def _validate(self, work: Work, data: ValidatedData, request: ValidationRequest) -> None:
        outcome = quick_validation(work, data, request.settings)
        if outcome.estimate:
            work.show_result(self._draw_outcome, work, outcome)
            work.show(self.views.draw_maps)
            if not work.question:  # Realizations that are about to be replaced are not worth a whole scan.
                outcome = full_validation(work, outcome, request.settings)
        work.give(None if work.question else outcome.reproduction)
        if not outcome.estimate:
            work.show_result(self._draw_outcome, work, outcome)
            work.show(self._explain_step, outcome.reproduction)
        work.pause()
        self._add_details(work, data, request)

    def _add_details(self, work: Work, data: ValidatedData, request: ValidationRequest) -> None:
        views, settings = self.views, request.settings
        work.show(views.draw_maps)
        work.show(views.take_proportion_note, work.run(PROPORTION_NOTE, data))
        baselines = work.run_as(Manner("Measuring the baselines…"), BASELINES, data, settings)
        work.show(views.take_baselines, baselines)
        curves = work.run_as(Manner("Tracing the curves…"), SPACING_CURVES, data, *curve_arguments(settings))
        work.show(views.take_curves, curves)
        work.show(views.draw_table)
        work.show(views.take_standing, work.run_as(Manner("Ranking the realizations…"), STANDING, data))
        survey = work.run(SURVEY, data, request.wanted_focus.for_data(data))
        work.show(self._take_summary, work.run_as(Manner("Measuring the statistics…"), SUMMARY, survey))
        for draw in self.charts.drawings:
            work.show(draw)

    def _draw_outcome(self, work: Work, outcome: ShownValidation) -> None:
        if self.views.has_other_data_than(outcome):
            self.charts.offer(outcome.data)
        self.views.take(outcome)
        self.status.idle(work.question, can_run=bool(work.question))

    def _take_summary(self, summary: Summary) -> None:
        self.charts.take(summary)
        self.views.take_summary(summary)

    def _explain_step(self, result: mps.Reproduction) -> None:
        lowest, highest = result.settings["orders"]
        reasons = dict.fromkeys(self.widgets, SAME_PATTERNS)
        reasons["tolerance"] = tolerance_note(result.settings["tolerance"], np.arange(lowest, highest + 1))
        scores = result.quality.tobytes(), result.completeness.tobytes()
        self.settings.explain_step(scores, self.controls, self.widgets, reasons)

    def to_pin(self) -> ValidationPin:
        return ValidationPin(self.views.reproduction, self.views.curve_results)

    def show_pin(self, content: ValidationPin | None) -> None:
        self.views.pin(content)

    def reported_data(self, request: ValidationRequest) -> Mapping[str, object]:
        data, _ = self._checked_for(request)
        image, geometry = data.comparison.image, data.comparison.realizations[0].geometry
        return run_arguments(data) | {"image": image, "geometry": geometry, "samples": data.samples}

    def reported_settings(self, request: ValidationRequest) -> list[tuple[str, Settings]]:
        settings: list[tuple[str, Settings]] = [("Settings of Validation", dict(request.settings))]
        realizations = self._checked_for(request)[0].sources.realizations
        if isinstance(realizations, mps.Ensemble) and realizations.settings:
            settings.append(("Settings of the simulation", realizations.settings))
        return settings

    def write_script(self, script: Script, request: ValidationRequest) -> None:
        write_validation(script, *self._checked_for(request), self.project.results)
        if (tested := self.trust.task.request) is not None:
            script.add("reliability = {}\nprint(reliability)", tested.call())

    def offers(self) -> list[Offer]:
        return [] if self.views.outcome is None else offers_of(self.views, self.trust.task.result)

    def _checked_for(self, request: ValidationRequest) -> tuple[ValidatedData, ValidationSettings]:
        """Give the data and the settings of a request's result. On show, it may be stale or an estimate."""
        outcome = self.views.outcome
        if outcome is not None and self.shown is not None and is_same(self.shown.request, request):
            return outcome.data, outcome.reproduction.settings
        if isinstance(request.subject, ValidatedData):
            return request.subject, request.settings
        ensemble = self.project.results.value(ENSEMBLE, request.subject)
        if ensemble is None:
            raise mps.InputError("There are no realizations yet. Try again once there are.")
        return ValidatedData.of(ValidationSources(ensemble)), request.settings
