"""What larger bunches save in time and cost in noise (Rezaee et al. 2013, figures 11 and 18)."""

import time
from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from mpsengine.core.method import Settings
from mpsengine.data.space.geometry import Geometry
from mpsengine.measures.structure import first_lag_variogram
from mpsengine.runtime.threads import Progress, run_tasks
from mpsengine.simulation.direct.method import DirectSampling
from mpsengine.simulation.plans import Plan
from mpsengine.simulation.wrappers.noted import NotedPlan
from mpsengine.site.domain.domain import Domain
from mpsengine.site.site import Site

LONGEST_SIDE = {2: 100, 3: 20}  # Of the trial grid, by its dimensions.
MOST_REPEATS, SECONDS_A_SIZE = 8, 0.25
NO_TARGET = {"proportions": None, "proportions_from": "image", "trend": "none"}  # A trial has no samples.


class BunchCosts(NamedTuple):
    bunches: np.ndarray
    seconds: np.ndarray  # the median for one realization, on one thread
    noise: np.ndarray  # the mean first-lag variogram
    image_noise: float
    geometry: Geometry


def usual_bunches(geometry: Geometry) -> list[int]:
    """Whole squares, or whole cubes."""
    return [1, 8, 27, 64, 125] if min(geometry.size) > 1 else [1, 4, 9, 25, 49, 81, 121]


def trial_settings(settings: Settings) -> Settings:
    """What the costs depend on. A field becomes its mean, since the trial grid is another size."""
    plain = {
        name: tuple(float(np.mean(end)) for end in value)
        if isinstance(value, tuple) and any(map(np.ndim, value))
        else value
        for name, value in settings.items()
    }
    alone = {"variable_weights": None, "variable_thresholds": None}
    return plain | {"bunch": 1, "seed": 0, "realizations": 1} | alone | NO_TARGET


def measure_bunches(
    domain: Domain, settings: Settings, progress: Progress, sizes: Sequence[int] = ()
) -> BunchCosts:
    """Simulate the first variable on a small grid with no samples, at these bunch sizes or the usual ones."""
    image, whole = domain.variables[0].image, domain.geometry
    side = LONGEST_SIDE[3 if min(whole.size) > 1 else 2]
    trial = Site(geometry=Geometry(np.minimum(whole.size, side), spacing=whole.spacing)).place(image)
    bunches, rows = sizes or usual_bunches(whole), list[tuple[float, float]]()
    for bunch in bunches:
        seconds, noise = _repeated(
            NotedPlan(partial(DirectSampling(**trial_settings(settings) | {"bunch": bunch}).plan, trial)),
            trial,
            lambda *_: progress(len(rows), len(bunches)),
        )
        rows.append((float(np.median(seconds)), float(np.mean(noise))))
    times, noises = np.transpose(rows)
    return BunchCosts(
        np.array(bunches), times, noises, first_lag_variogram(image.values, image.categorical), trial.geometry
    )


def _repeated(plan: Plan, trial: Domain, progress: Progress) -> tuple[list[float], list[float]]:
    seconds: list[float] = []
    noise = []
    while len(seconds) < MOST_REPEATS and sum(seconds) < SECONDS_A_SIZE:
        start = time.perf_counter()
        (realization,) = run_tasks(lambda _: plan.realize(len(seconds)), 1, progress)
        seconds.append(time.perf_counter() - start)
        values = realization.values[0].reshape(trial.geometry.shape)
        noise.append(first_lag_variogram(values, trial.variables[0].image.categorical))
    return seconds, noise
