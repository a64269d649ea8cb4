"""The stages of a validation: the checked inputs, an estimate if need be, and the whole scan."""

from collections.abc import Hashable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, cast

import numpy as np

import mpsengine as mps
from mpsengine.core.method import settings_of
from mpsengine.data.content import Keyed, content_key
from mpsengine.data.grid import GridLike
from mpsengine.data.space.geometry import coordinates_of
from mpsengine.data.tables.as_samples import SamplesLike, as_samples
from mpsengine.search.scan import LEVEL_COST
from mpsengine.search.vectors.lanes import WIDTH
from mpsengine.validation.patterns.inputs import RealizationsLike, ValidationInputs, checked_validation_inputs
from mpsengine.validation.patterns.measuring import reproductions_of
from mpsengine.validation.settings import ValidationSettings
from mpsviz.app.model.leader import leading_image
from mpsviz.app.project.method_choices import MethodChoice
from mpsviz.app.project.project import Project
from mpsviz.app.project.results import Pace, Stage
from mpsviz.app.project.work import Work

# Blocks scanned that still follow a slider: about a fifth of a second on one core with AVX-512.
QUICK_BLOCKS = 20_000_000
BLOCKS_TO_GATHER = 40  # What building an event costs, in those terms.
FEWEST_QUICK_EVENTS = 200  # Fewer would be quicker on large grids, but give a noisier estimate.

VALIDATION = MethodChoice("Validate", mps.Validation)

_compiled: set[bool] = set()  # Whether the grids were categorical, for each kind that has been scanned.


class ValidationSources(NamedTuple):
    """Realizations and what goes with them, as they were given. An ensemble brings the rest itself."""

    realizations: RealizationsLike
    image: GridLike | None = None
    mask: GridLike | None = None
    samples: SamplesLike | None = None


@dataclass(frozen=True, eq=False)
class ValidatedData(Keyed):
    """Realizations, their image and their samples, checked against each other."""

    comparison: ValidationInputs
    samples: mps.Samples | None
    sources: ValidationSources

    @cached_property
    def key(self) -> Hashable:
        """The rest follows from the sources, so checking those again leaves every later stage as it is."""
        return content_key(self.sources)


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


def validated_data(sources: ValidationSources) -> ValidatedData:
    comparison = checked_validation_inputs(sources.realizations, sources.image, sources.mask)
    return ValidatedData(comparison, _samples_of(sources), sources)


def quick_validation(work: Work, data: ValidatedData, settings: ValidationSettings) -> ShownValidation:
    """Give the result itself if that is cheap or known, or else an estimate from some of the events."""
    if not _compiled:
        work.show(work.reporter.preparing)
    _compile_kernels(data.comparison.image.categorical)
    reproduction = work.project.results.value(FULL_VALIDATION, data, settings)
    if reproduction is None:
        reproduction = work.run(QUICK_VALIDATION, data, with_few_events(data.comparison, settings))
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


def with_few_events(
    comparison: ValidationInputs, settings: ValidationSettings, runs: int = 1
) -> ValidationSettings:
    """Give the settings, with no more events than keep this many runs quick."""
    image, realizations = comparison.image, comparison.realizations
    kind_cost = 1 if image.categorical else LEVEL_COST
    block_cost = kind_cost * (1 + 10 * settings["tolerance"])  # A tolerant scan gives up on a place later.
    blocks_an_event = sum(
        BLOCKS_TO_GATHER + block_cost * grid.geometry.nodes / WIDTH for grid in (image, realizations[0])
    )
    affordable = max(FEWEST_QUICK_EVENTS, int(QUICK_BLOCKS / blocks_an_event / len(realizations) / runs))
    return settings | {"max_events": min(affordable, settings["max_events"] or affordable)}


def skips_events(reproduction: mps.Reproduction) -> bool:
    """Whether some valid event, of the image or of a realization, was not scanned."""
    return bool(reproduction.skipped_events.any()) or reproduction.image_skipped_events > 0


def _ensemble_data(pace: Pace, ensemble: mps.Ensemble) -> ValidatedData:
    return validated_data(ValidationSources(ensemble))


def _reproduction(pace: Pace, data: ValidatedData, settings: ValidationSettings) -> mps.Reproduction:
    (reproduction,) = reproductions_of(data.comparison, settings, None, pace.progress)
    return reproduction


# Overview checks one realization and Validate all of them, so these two keep a result for each page.
ENSEMBLE_DATA = Stage(_ensemble_data, kept=2)
QUICK_VALIDATION = Stage(_reproduction, kept=2)
FULL_VALIDATION = Stage(_reproduction)


def _samples_of(sources: ValidationSources) -> mps.Samples | None:
    """Give the stated samples, or else those that an ensemble was conditioned on."""
    if sources.samples is not None:
        return as_samples(sources.samples)
    if isinstance(sources.realizations, mps.Ensemble) and sources.realizations.migration.migrated:
        migration = sources.realizations.migration
        return mps.Samples(coordinates_of(migration.geometry, migration.nodes), migration.values)
    return None


def _compile_kernels(categorical: bool) -> None:
    """Run them once, so that compiling is never taken for the cost of the work."""
    if categorical not in _compiled:
        grid = mps.Grid(np.eye(3), categorical=categorical)
        mps.Validation(orders=1).run(grid, grid)
        _compiled.add(categorical)


def _full_seconds(estimate: mps.Reproduction, settings: ValidationSettings) -> float:
    """Forecast the time of the whole scan. The image's events are sought once in each realization."""
    count = len(estimate.names)
    scanned = np.append(estimate.valid_events, np.full(count, estimate.image_valid_events))
    skipped = np.append(estimate.skipped_events, np.full(count, estimate.image_skipped_events))
    wanted = np.minimum(scanned + skipped, settings["max_events"] or np.inf)
    return float(estimate.seconds * wanted.sum() / scanned.sum())
