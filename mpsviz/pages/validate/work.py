"""What the Validate page rests on, and the stages that only it has."""

import math
from collections.abc import Collection, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import pandas as pd

import mpsengine as mps
from mpsengine.frontend.surveying import Survey
from mpsengine.frontend.validating import Standing, ValidatedData, ValidationSettings, ValidationSources
from mpsengine.typing import GridLike, RealizationsLike, SamplesLike
from mpsviz.app.model.simulation import SimulationRequest, kept_ensemble, realizations_to_check
from mpsviz.app.model.validation import brought_sources, validation_settings
from mpsviz.app.project.choices import Choice
from mpsviz.app.project.project import Project
from mpsviz.app.project.results import Pace, Stage
from mpsviz.pages.validate.statistics import Focus, Summary, palette_for, summary_of
from mpsviz.plots.style import indicators_of

CURVE_SPACINGS = (1, 2, 4, 6, 10, 15, 20)


def _checked_category(value: Any) -> float | None:
    if value is None:
        return None
    if type(value) not in (int, float) or not math.isfinite(value):
        raise mps.InputError(f"The category is {str(value)[:60]!r}. Give its code, or a cutoff.")
    return float(value)


def _checked_direction(value: Any) -> str:
    if value not in ("x", "y", "z"):
        raise mps.InputError(f"The direction is {str(value)[:60]!r}. Give x, y or z.")
    return str(value)


# The code of a rock, or a cutoff. None stands for the first that the image offers.
CATEGORY: Choice[float | None] = Choice(
    "Validate", "category", None, check=_checked_category, about=lambda data, _: (data.images, data.image)
)
DIRECTION = Choice("Validate", "direction", "x", check=_checked_direction)


class WantedFocus(NamedTuple):
    """What the user would like the statistics to be about. The realizations may not allow it."""

    category: float | None
    direction: str

    def among(self, categories: Collection[float], axes: Sequence[str]) -> Focus:
        """Give the wishes that can be met, and the first on offer for the others."""
        category = self.category
        if category is None or category not in categories:
            category = next(iter(categories))
        return Focus(category, self.direction if self.direction in axes else axes[0])

    def for_data(self, data: ValidatedData) -> Focus:
        return self.among(indicators_of(data.comparison.image).values(), data.axes)


class ValidationRequest(NamedTuple):
    """All that the page rests on."""

    subject: ValidatedData | SimulationRequest  # the realizations that were brought, or how to make some
    settings: ValidationSettings
    wanted_focus: WantedFocus


def validation_request(project: Project) -> ValidationRequest:
    return ValidationRequest(subject_of(project), validation_settings(project), wanted_focus(project))


def wanted_focus(project: Project) -> WantedFocus:
    return WantedFocus(CATEGORY.get(project), DIRECTION.get(project))


def subject_of(project: Project) -> ValidatedData | SimulationRequest:
    realizations = realizations_to_check(project)
    if isinstance(realizations, SimulationRequest):
        return realizations
    return project.derived(_brought_data, *brought_sources(project))


def checks_simulation(project: Project) -> bool:
    """Whether the page checks the project's own realizations, and not some that were brought."""
    with suppress(mps.InputError):  # Only a simulation's request is ever refused.
        return isinstance(realizations_to_check(project), SimulationRequest)
    return True


def checked_realizations(project: Project) -> RealizationsLike | None:
    """Give the realizations that the page checks, if there are any yet."""
    kept = kept_ensemble(project)
    return kept.value if kept is not None and checks_simulation(project) else project.given.realizations


def curve_arguments(settings: ValidationSettings) -> tuple[ValidationSettings, list[int]]:
    """Give the settings and the spacings of the curves. The spacing only shades them, or extends them."""
    spacings = list(CURVE_SPACINGS)
    widest = settings["spacing"]
    if widest > spacings[-1]:
        spacings += sorted({(spacings[-1] + widest + 1) // 2, widest})
    return settings | {"spacing": spacings[0]}, spacings


def _brought_data(
    realizations: RealizationsLike, image: GridLike | None, mask: GridLike | None, samples: SamplesLike | None
) -> ValidatedData:
    """It takes the sources one by one, since a project then knows each again without reading it through."""
    return ValidatedData.of(ValidationSources(realizations, image, mask, samples))


def _proportion_note(pace: Pace, data: ValidatedData) -> str:
    return data.proportion_note()


def _baselines(pace: Pace, data: ValidatedData, settings: ValidationSettings) -> pd.DataFrame:
    return data.baselines(settings, pace.progress)


def _curves(
    pace: Pace, data: ValidatedData, settings: ValidationSettings, spacings: list[int]
) -> list[mps.Reproduction]:
    quick = data.with_few_events(settings, runs=len(spacings) // 2)
    return data.reproductions(quick, spacings, pace.progress)


def _standing(pace: Pace, data: ValidatedData) -> Standing:
    return data.standing(pace.progress)


def _survey(pace: Pace, data: ValidatedData, focus: Focus) -> Survey:
    return Survey(data, focus.indicator, focus.axis, palette_for(data).limits)


def _summary(pace: Pace, survey: Survey) -> Summary:
    return summary_of(survey, pace.progress)


PROPORTION_NOTE = Stage(_proportion_note)
BASELINES = Stage(_baselines)
SPACING_CURVES = Stage(_curves)
STANDING = Stage(_standing)
# A survey is kept before it is summed up, so that the grids measured before a slider moves are not lost.
SURVEY = Stage(_survey)
SUMMARY = Stage(_summary)
