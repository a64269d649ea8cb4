"""Validation on a page: how many events follow a slider, and at which spacings the curves are traced."""

from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np

import mpsengine as mps
from mpsengine.data.grid import GridLike
from mpsengine.data.space.geometry import coordinates_of
from mpsengine.data.tables.as_samples import SamplesLike, as_samples
from mpsengine.runtime.threads import Progress
from mpsengine.search.scan import LEVEL_COST
from mpsengine.search.vectors.lanes import WIDTH
from mpsengine.validation.patterns.inputs import RealizationsLike, ValidationInputs, checked_validation_inputs
from mpsengine.validation.patterns.measuring import measure
from mpsengine.validation.settings import ValidationSettings
from mpsviz.pages.simulating import example_ensemble

# Blocks scanned that still follow a slider: about a fifth of a second on one core with AVX-512.
QUICK_BLOCKS = 20_000_000
BLOCKS_TO_GATHER = 40  # What building an event costs, in those terms.
FEWEST_QUICK_EVENTS = 200
CURVE_SPACINGS = (1, 2, 4, 6, 10, 15, 20)


@dataclass(frozen=True, eq=False)
class RunArguments:
    """The inputs of `run` as they came, for a script."""

    realizations: RealizationsLike
    image: GridLike | None
    mask: GridLike | None


class ValidatedData(NamedTuple):
    comparison: ValidationInputs
    samples: mps.Samples | None
    given: RunArguments
    source: tuple  # the objects that it was made from, by which visitors share results


def validated_data(
    realizations: RealizationsLike | None,
    image: GridLike | None,
    mask: GridLike | None,
    samples: SamplesLike | None,
) -> ValidatedData | None:
    """None stands for the example, which is simulated in the background."""
    if realizations is None and image is None:
        return None
    source = realizations, image, mask, samples
    if samples is None and isinstance(realizations, mps.Ensemble) and realizations.migration.migrated:
        migration = realizations.migration
        samples = mps.Samples(coordinates_of(migration.geometry, migration.nodes), migration.values)
    comparison = checked_validation_inputs(realizations, image, mask)  # type: ignore[arg-type]  # It refuses None.
    if not isinstance(realizations, mps.Ensemble):  # It may have been an iterator, or an array since changed.
        realizations, image, mask = list(comparison.realizations), comparison.image, None
    points = None if samples is None else as_samples(samples)
    return ValidatedData(comparison, points, RunArguments(realizations, image, mask), source)


@cache
def example_inputs() -> ValidatedData:
    data = validated_data(example_ensemble(), None, None, None)
    assert data is not None
    return data


@cache
def compile_kernels(categorical: bool) -> None:
    """Run them once, so that compiling is never taken for the cost of the work."""
    grid = mps.Grid(np.eye(3), categorical=categorical)
    mps.Validation(orders=1).run(grid, grid)


def nothing_compiled() -> bool:
    return not compile_kernels.cache_info().currsize


def limited(comparison: ValidationInputs, settings: ValidationSettings, runs: int = 1) -> ValidationSettings:
    """The settings, with no more events than keep this many runs quick."""
    grids = comparison.image, comparison.realizations[0]
    cost = (1 if grids[0].categorical else LEVEL_COST) * (1 + 10 * settings["tolerance"])
    blocks = sum(BLOCKS_TO_GATHER + cost * grid.geometry.nodes / WIDTH for grid in grids)
    affordable = max(FEWEST_QUICK_EVENTS, int(QUICK_BLOCKS / blocks / len(comparison.realizations) / runs))
    return settings | {"max_events": min(affordable, settings["max_events"] or affordable)}


def is_estimate(result: mps.Reproduction, settings: ValidationSettings) -> bool:
    skipped = result.skipped_events.any() or result.image_skipped_events > 0
    return bool(skipped) and result.settings["max_events"] != settings["max_events"]


def full_seconds(estimate: mps.Reproduction, settings: ValidationSettings) -> float:
    """How long the whole scan should take, going by its estimate."""
    scanned = np.append(estimate.valid_events, [estimate.image_valid_events] * len(estimate.names))
    skipped = np.append(estimate.skipped_events, [estimate.image_skipped_events] * len(estimate.names))
    wanted = np.minimum(scanned + skipped, settings["max_events"] or np.inf)
    return float(estimate.seconds * wanted.sum() / scanned.sum())


def curve_spacings(widest: int) -> list[int]:
    beyond = sorted({(CURVE_SPACINGS[-1] + widest + 1) // 2, widest}) if widest > CURVE_SPACINGS[-1] else []
    return [*CURVE_SPACINGS, *beyond]


def curve_key(settings: ValidationSettings) -> dict[str, object]:
    """What the curves depend on. The spacing only shades them, unless it lies beyond their end."""
    return {**settings, "spacing": curve_spacings(settings["spacing"])}


def trace(
    comparison: ValidationInputs, settings: ValidationSettings, progress: Progress
) -> list[mps.Reproduction]:
    spacings = curve_spacings(settings["spacing"])
    return measure(comparison, limited(comparison, settings, len(spacings) // 2), spacings, progress)
