"""Yardsticks for quality and completeness, so that a good score can be told from a bad one."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from mpsengine.core.errors import InputError, collected_warnings
from mpsengine.core.wording import listed
from mpsengine.data.grid import Grid
from mpsengine.data.migration import migrate
from mpsengine.data.samples import Samples
from mpsengine.data.space.geometry import Geometry, resized
from mpsengine.measures.declustering import Declustering
from mpsengine.runtime.threads import Progress, part_of
from mpsengine.simulation.covariance.gaussian import GaussianSimulation
from mpsengine.simulation.covariance.indicator import IndicatorSimulation
from mpsengine.validation.patterns.inputs import ValidationInputs, checked_validation_inputs
from mpsengine.validation.patterns.measuring import measure
from mpsengine.validation.prediction.dealing import hole_numbers
from mpsengine.validation.settings import ValidationSettings

REAL_ROCK, VARIOGRAM = "one half of the image against the other", "a variogram method"
MOST_EVENTS, MOST_SIMULATED_NODES = 4000, 150_000
LEAST_GAP, ERRORS = (
    0.05,
    2,
)  # A gap in a share is worth a word if it is this large, and this many standard errors.


def baselines_of(
    inputs: ValidationInputs, samples: Samples | None, settings: ValidationSettings, progress: Progress | None
) -> pd.DataFrame:
    settings = settings | {"max_events": min(settings["max_events"] or MOST_EVENTS, MOST_EVENTS)}
    rows, steps = list[tuple[str, float, float, str | None]](), [part_of(progress, at, 3) for at in range(3)]
    trials = {
        REAL_ROCK: lambda: _halves(inputs.image),
        VARIOGRAM: lambda: _two_point(inputs, samples, steps[1]),
    }
    for (name, make), step in zip(trials.items(), steps[::2], strict=True):
        try:
            with collected_warnings():  # They are about the yardstick, and not the user's realizations.
                (result,) = measure(checked_validation_inputs(*make()), settings, progress=step)
            rows.append((name, result.quality[0], result.completeness[0], None))
        except InputError as error:
            rows.append((name, np.nan, np.nan, str(error)))
    table = pd.DataFrame(rows, columns=["baseline", "quality", "completeness", "problem"])
    return table if table.problem.notna().any() else table.drop(columns="problem")


def standing_text(quality: float, baselines: pd.DataFrame) -> str:
    """Say where a quality lies between the two yardsticks."""
    real, plain = baselines.quality
    if np.isnan([quality, real, plain]).any():
        return ""
    if real < plain + LEAST_GAP:
        return "At these settings a variogram method scores as well as real rock, so quality tells little."
    if quality >= real - LEAST_GAP / 2:
        return "Their quality is as high as real rock's, which is as much as can be asked."
    if quality <= plain + LEAST_GAP / 2:
        return "Their quality is no better than a variogram method's, so they lack the image's shapes."
    share = (quality - plain) / (real - plain)
    return f"Their quality is {share:.0%} of the way from a variogram method's to real rock's."


def _halves(image: Grid) -> tuple[Grid, Grid]:
    axis = 2 - int(np.argmax(image.geometry.size[:2]))
    if image.values.shape[axis] < 4:
        raise InputError("The image is too small to cut in two.")
    first, second = (
        Grid(each, resized(image.geometry, each.shape[::-1]), "", image.categorical)
        for each in np.array_split(image.values, 2, axis)
    )
    return first, second


def _two_point(
    inputs: ValidationInputs, samples: Samples | None, progress: Progress | None
) -> tuple[Grid, Grid]:
    """One realization like the user's, or like a corner of theirs if they are large."""
    image, like = inputs.image, inputs.realizations[0]
    sides = np.array(like.geometry.size)
    while sides.prod() > MOST_SIMULATED_NODES:
        sides[sides.argmax()] -= 1
    is_whole = tuple(sides) == like.geometry.size
    method = IndicatorSimulation() if image.categorical else GaussianSimulation()
    mask = ~np.isnan(like.values) if is_whole else None
    return method.run(image, resized(like.geometry, sides), samples, mask, progress=progress)[0], image


def proportion_note(realizations: Sequence[Grid], samples: Samples) -> str:
    """Say where the model's proportions, or its mean, differ from the declustered samples', if they do."""
    first = realizations[0]
    geometry: Geometry = first.geometry
    inside = ~np.isnan(first.values)
    migration = migrate(samples, geometry, first.categorical)
    if np.count_nonzero(inside.ravel()[migration.nodes]) < 2:
        return ""
    with collected_warnings():
        weights = np.nan_to_num(Declustering(kind="polygonal").run(samples, geometry, inside).weights)
    values, weights = samples.values[weights > 0], weights[weights > 0] / weights.sum()
    # Samples down one hole repeat each other, so a hole counts for no more than a few.
    holes = 5 * (hole_numbers(samples, migration).max() + 1)
    worth = min(1 / np.square(weights).sum(), holes)
    if not first.categorical:
        mean, own = weights @ values, np.mean([np.nanmean(each.values) for each in realizations])
        spread = np.sqrt(weights @ np.square(values - mean))
        differs = abs(own - mean) > spread * max(2 * LEAST_GAP, ERRORS / np.sqrt(worth))
        return f"The model's mean is {own:.4g}, and the declustered samples' is {mean:.4g}." * bool(differs)
    gaps = []
    for code in np.union1d(first.categories, values)[:32]:
        share = weights @ (values == code)
        own = np.mean([np.mean(each.values[inside] == code) for each in realizations])
        if abs(own - share) > max(LEAST_GAP, ERRORS * np.sqrt(own * (1 - own) / worth)):
            name = first.labels.get(code) or samples.labels.get(code, f"category {code:.10g}")
            gaps.append((own - share, f"{own:.0%} {name} against their {share:.0%}"))
    worst = [words for _, words in sorted(gaps, key=lambda gap: -abs(gap[0]))[:3]]
    return (
        f"The model's proportions differ from the declustered samples': it has {listed(worst)}."
        if gaps
        else ""
    )
