"""The stages of a validation: the checked inputs, an estimate if need be, and the whole scan."""

from dataclasses import replace
from typing import NamedTuple, cast

import numpy as np

import mpsengine as mps
from mpsengine.frontend.methods import settings_of
from mpsengine.frontend.validating import ValidatedData, ValidationSettings, ValidationSources
from mpsengine.typing import GridLike, SamplesLike
from mpsviz.app.model.leader import leading_image
from mpsviz.app.project.method_choices import MethodChoice
from mpsviz.app.project.project import Project
from mpsviz.app.project.results import Pace, Stage
from mpsviz.app.project.work import Work

VALIDATION = MethodChoice("Validate", mps.Validation)


class ShownValidation(NamedTuple):
    """A result to draw. The settings of an `estimate` say how many events it scanned."""

    data: ValidatedData
    reproduction: mps.Reproduction
    estimate: bool


def validation_settings(project: Project) -> ValidationSettings:
    return cast(ValidationSettings, settings_of(VALIDATION.get(project)))


def brought_sources(project: Project) -> ValidationSources:
    """Give the realizations that the user brought, with what they are checked against.

    Unless an image is stated, an ensemble has its own, and other grids get the leader.
    """
    data = project.data
    assert data.realizations is not None
    image = data.image
    if image is None and not isinstance(data.realizations, mps.Ensemble):
        image = leading_image(project)
    return ValidationSources(
        data.realizations,
        image=cast(GridLike | None, image),
        mask=cast(GridLike | None, data.site.inputs.get("mask")),
        samples=cast(SamplesLike | None, data.site.samples),
    )


def quick_validation(work: Work, data: ValidatedData, settings: ValidationSettings) -> ShownValidation:
    """Give the result itself if that is cheap or known, or else an estimate from some of the events."""
    if not ValidatedData.has_compiled():
        work.show(work.reporter.preparing)
    data.compile_kernels()
    reproduction = work.project.results.value(FULL_VALIDATION, data, settings)
    if reproduction is None:
        reproduction = work.run(QUICK_VALIDATION, data, data.with_few_events(settings))
    work.note(*reproduction.warnings)
    if skips_events(reproduction) and reproduction.settings["max_events"] != settings["max_events"]:
        return ShownValidation(data, reproduction, estimate=True)
    return ShownValidation(data, replace(reproduction, settings=settings), estimate=False)


def full_validation(work: Work, outcome: ShownValidation, settings: ValidationSettings) -> ShownValidation:
    """Refine an estimate. If that would take long, ask for Run, and give the estimate back."""
    seconds = _full_seconds(outcome.reproduction, settings)
    reproduction = work.refined(seconds, FULL_VALIDATION, outcome.data, settings)
    if reproduction is None:
        return outcome
    work.note(*reproduction.warnings)
    return ShownValidation(outcome.data, reproduction, estimate=False)


def skips_events(reproduction: mps.Reproduction) -> bool:
    """Whether some valid event, of the image or of a realization, was not scanned."""
    return bool(reproduction.skipped_events.any()) or reproduction.image_skipped_events > 0


def _ensemble_data(pace: Pace, ensemble: mps.Ensemble) -> ValidatedData:
    return ValidatedData.of(ValidationSources(ensemble))


def _reproduction(pace: Pace, data: ValidatedData, settings: ValidationSettings) -> mps.Reproduction:
    (reproduction,) = data.reproductions(settings, None, pace.progress)
    return reproduction


# Overview checks one realization and Validate all of them, so these two keep a result for each page.
ENSEMBLE_DATA = Stage(_ensemble_data, kept=2)
QUICK_VALIDATION = Stage(_reproduction, kept=2)
FULL_VALIDATION = Stage(_reproduction)


def _full_seconds(estimate: mps.Reproduction, settings: ValidationSettings) -> float:
    """Forecast the time of the whole scan. The image's events are sought once in each realization."""
    count = len(estimate.names)
    scanned = np.append(estimate.valid_events, np.full(count, estimate.image_valid_events))
    skipped = np.append(estimate.skipped_events, np.full(count, estimate.image_skipped_events))
    wanted = np.minimum(scanned + skipped, settings["max_events"] or np.inf)
    return float(estimate.seconds * wanted.sum() / scanned.sum())
