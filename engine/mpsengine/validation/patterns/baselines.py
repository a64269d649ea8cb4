"""Yardsticks for quality and completeness, so that a good score can be told from a bad one."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from mpsengine.core.errors import InputError, collected_warnings
from mpsengine.core.wording import listed
from mpsengine.data.grid import Grid
from mpsengine.data.migration import hole_numbers, migrate
from mpsengine.data.samples import Samples
from mpsengine.measures.declustering import Declustering
from mpsengine.runtime.threads import Progress, part_of
from mpsengine.simulation.covariance.gaussian import GaussianSimulation
from mpsengine.simulation.covariance.indicator import IndicatorSimulation
from mpsengine.validation.patterns.inputs import ValidationInputs, checked_validation_inputs
from mpsengine.validation.patterns.measuring import reproductions_of
from mpsengine.validation.prediction.hiding import shrunk_sides
from mpsengine.validation.settings import ValidationSettings

REAL_ROCK = "one half of the image against the other"
VARIOGRAM = "a variogram method"
# A yardstick need only be rough, and must be quick beside the validation itself.
MOST_EVENTS, MOST_SIMULATED_NODES = 4000, 150_000
# A gap in a share is worth a word if it is this large, and this many standard errors.
LEAST_GAP, STANDARD_ERRORS = 0.05, 2
MOST_SAMPLES_A_HOLE = 5  # Samples down one hole repeat each other, so a hole counts for no more than a few.
MOST_CATEGORIES_CHECKED, MOST_CATEGORIES_NAMED = 32, 3


class BaselineRow(NamedTuple):
    baseline: str
    quality: float = np.nan
    completeness: float = np.nan
    problem: str | None = None


def baselines_of(
    inputs: ValidationInputs, samples: Samples | None, settings: ValidationSettings, progress: Progress | None
) -> pd.DataFrame:
    """Give the table of `Validation.baselines`."""
    settings = settings | {"max_events": min(settings["max_events"] or MOST_EVENTS, MOST_EVENTS)}
    halves = partial(_halves_of, inputs.image)
    two_point = partial(_two_point_realization, inputs, samples, part_of(progress, 1, 3))
    table = pd.DataFrame(
        [
            _baseline_row(REAL_ROCK, halves, settings, part_of(progress, 0, 3)),
            _baseline_row(VARIOGRAM, two_point, settings, part_of(progress, 2, 3)),
        ]
    )
    return table if table.problem.notna().any() else table.drop(columns="problem")


def _baseline_row(
    name: str,
    make_inputs: Callable[[], ValidationInputs],
    settings: ValidationSettings,
    progress: Progress | None,
) -> BaselineRow:
    try:
        with collected_warnings():  # They are about the yardstick, and not the user's realizations.
            (result,) = reproductions_of(make_inputs(), settings, progress=progress)
    except InputError as error:
        return BaselineRow(name, problem=str(error))
    return BaselineRow(name, result.quality[0], result.completeness[0])


def _halves_of(image: Grid) -> ValidationInputs:
    """Cut the longer side of the image's map in two, and take one half for a realization of the other."""
    axis = 2 - int(np.argmax(image.geometry.size[:2]))
    if image.values.shape[axis] < 4:
        raise InputError("The image is too small to cut in two.")
    first, second = (
        Grid(half, image.geometry.resized(half.shape[::-1]), "", image.categorical)
        for half in np.array_split(image.values, 2, axis)
    )
    return checked_validation_inputs(first, second)


def _two_point_realization(
    inputs: ValidationInputs, samples: Samples | None, progress: Progress | None
) -> ValidationInputs:
    """Simulate from a variogram on the realizations' grid, or on a corner of it if it is large."""
    model = inputs.realizations[0]
    sides = shrunk_sides(model.geometry.size, MOST_SIMULATED_NODES)
    is_whole = tuple(sides) == model.geometry.size
    mask = ~np.isnan(model.values) if is_whole else None
    method = IndicatorSimulation() if inputs.image.categorical else GaussianSimulation()
    ensemble = method.run(inputs.image, model.geometry.resized(sides), samples, mask, progress=progress)
    return checked_validation_inputs(ensemble[0], inputs.image)


def standing_text(quality: float, baselines: pd.DataFrame) -> str:
    """Say where a quality lies between the two yardsticks."""
    real_rock, two_point = baselines.quality
    if np.isnan([quality, real_rock, two_point]).any():
        return ""
    if real_rock < two_point + LEAST_GAP:
        return "At these settings a variogram method scores as well as real rock, so quality tells little."
    if quality >= real_rock - LEAST_GAP / 2:
        return "Their quality is as high as real rock's, which is as much as can be asked."
    if quality <= two_point + LEAST_GAP / 2:
        return "Their quality is no better than a variogram method's, so they lack the image's shapes."
    share = (quality - two_point) / (real_rock - two_point)
    return f"Their quality is {share:.0%} of the way from a variogram method's to real rock's."


class WeightedSamples(NamedTuple):
    """Declustered samples. Their weights sum to 1."""

    values: np.ndarray
    weights: np.ndarray
    effective_count: float  # how many independent samples they are worth


def proportion_note(realizations: Sequence[Grid], samples: Samples) -> str:
    """Say where the model's proportions, or its mean, differ from the declustered samples', if they do."""
    model = realizations[0]
    inside = ~np.isnan(model.values)
    migration = migrate(samples, model.geometry, model.categorical)
    if np.count_nonzero(inside.ravel()[migration.nodes]) < 2:
        return ""
    with collected_warnings():  # The user did not ask for this declustering.
        weights = np.nan_to_num(Declustering(kind="polygonal").run(samples, model.geometry, inside).weights)
    values = samples.values[weights > 0]
    weights = weights[weights > 0] / weights.sum()
    holes = hole_numbers(samples, migration).max() + 1
    effective_count = min(1 / np.square(weights).sum(), MOST_SAMPLES_A_HOLE * holes)
    declustered = WeightedSamples(values, weights, effective_count)
    if model.categorical:
        return _shares_note(realizations, declustered, samples.labels)
    return _mean_note(realizations, declustered)


def _mean_note(realizations: Sequence[Grid], samples: WeightedSamples) -> str:
    model_mean = np.mean([np.nanmean(grid.values) for grid in realizations])
    sample_mean = samples.weights @ samples.values
    deviation = np.sqrt(samples.weights @ np.square(samples.values - sample_mean))
    allowed = deviation * max(2 * LEAST_GAP, STANDARD_ERRORS / np.sqrt(samples.effective_count))
    if abs(model_mean - sample_mean) > allowed:
        return f"The model's mean is {model_mean:.4g}, and the declustered samples' is {sample_mean:.4g}."
    return ""


def _shares_note(
    realizations: Sequence[Grid], samples: WeightedSamples, sample_labels: Mapping[float, str]
) -> str:
    model = realizations[0]
    inside = ~np.isnan(model.values)
    gaps = []  # The size of each, with its words.
    for code in np.union1d(model.categories, samples.values)[:MOST_CATEGORIES_CHECKED]:
        sample_share = samples.weights @ (samples.values == code)
        model_share = np.mean([np.mean(grid.values[inside] == code) for grid in realizations])
        standard_error = np.sqrt(model_share * (1 - model_share) / samples.effective_count)
        gap = abs(model_share - sample_share)
        if gap > max(LEAST_GAP, STANDARD_ERRORS * standard_error):
            name = model.labels.get(code) or sample_labels.get(code, f"category {code:.10g}")
            gaps.append((gap, f"{model_share:.0%} {name} against their {sample_share:.0%}"))
    if not gaps:
        return ""
    gaps.sort(key=lambda gap_and_words: -gap_and_words[0])
    widest = [words for _, words in gaps[:MOST_CATEGORIES_NAMED]]
    return f"The model's proportions differ from the declustered samples': it has {listed(widest)}."
