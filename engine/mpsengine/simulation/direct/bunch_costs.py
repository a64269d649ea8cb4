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
from mpsengine.simulation.direct.search_choice import chosen_search
from mpsengine.simulation.plans import Plan
from mpsengine.simulation.wrappers.noted import NotedPlan
from mpsengine.site.domain.domain import Domain
from mpsengine.site.site import Site

LONGEST_SIDE = {2: 100, 3: 20}  # Of the trial grid, by its dimensions.
MOST_REPEATS, SECONDS_A_SIZE = 8, 0.25  # More of either steadies the times, and keeps the user waiting.
NO_TARGET = {"proportions": None, "proportions_from": "image", "trend": "none"}  # A trial has no samples.


class BunchCosts(NamedTuple):
    """The time and the noise at each of several bunch sizes, on a trial grid."""

    bunches: np.ndarray
    seconds: np.ndarray  # the median for one realization, on one thread
    noise: np.ndarray  # the mean first-lag variogram
    image_noise: float
    geometry: Geometry


def usual_bunches(geometry: Geometry) -> list[int]:
    """The sizes worth a trial on a grid: whole squares, or whole cubes."""
    return [1, 8, 27, 64, 125] if min(geometry.size) > 1 else [1, 4, 9, 25, 49, 81, 121]


def trial_settings(settings: Settings, domain: Domain | None = None) -> Settings:
    """Keep the settings that the costs depend on, for a trial of one variable with nothing else known.

    A field becomes its mean, since the trial grid is another size. `domain` is what they were settled for.
    """
    trial = {name: _without_fields(value) for name, value in settings.items()}
    trial |= {"bunch": 1, "seed": 0, "realizations": 1}
    trial |= {"variable_weights": None, "variable_thresholds": None} | NO_TARGET
    # A search that merely followed from the rest is chosen anew, since its cause may have been left out.
    if settings["search"] == chosen_search(settings | {"search": None}, domain):
        trial["search"] = None
    return trial


def measure_bunches(
    domain: Domain, settings: Settings, progress: Progress, sizes: Sequence[int] = ()
) -> BunchCosts:
    """Simulate the first variable on a small grid with no samples, at these bunch sizes or the usual ones."""
    image = domain.variables[0].image
    whole = domain.geometry
    side = LONGEST_SIDE[3 if min(whole.size) > 1 else 2]
    trial = Site(geometry=Geometry(np.minimum(whole.size, side), spacing=whole.spacing)).place(image)
    bunches = sizes or usual_bunches(whole)
    seconds: list[float] = []
    noise: list[float] = []

    def report(*_: int) -> None:
        progress(len(seconds), len(bunches))

    for bunch in bunches:
        method = DirectSampling(**trial_settings(settings, domain) | {"bunch": bunch})
        plan = NotedPlan(partial(method.plan, trial))  # Its warnings would be of the trial, not of the site.
        median_seconds, mean_noise = _time_and_noise(plan, trial, report)
        seconds.append(median_seconds)
        noise.append(mean_noise)
    return BunchCosts(
        bunches=np.array(bunches),
        seconds=np.array(seconds),
        noise=np.array(noise),
        image_noise=first_lag_variogram(image.values, image.categorical),
        geometry=trial.geometry,
    )


def _without_fields(setting: object) -> object:
    if isinstance(setting, tuple) and any(np.ndim(end) for end in setting):
        return tuple(float(np.mean(end)) for end in setting)
    return setting


def _time_and_noise(plan: Plan, trial: Domain, progress: Progress) -> tuple[float, float]:
    """The median seconds and the mean first-lag variogram of as many realizations as there is time for."""
    seconds: list[float] = []
    noise = []
    while len(seconds) < MOST_REPEATS and sum(seconds) < SECONDS_A_SIZE:
        start = time.perf_counter()
        (realization,) = run_tasks(lambda _: plan.realize(len(seconds)), 1, progress)
        seconds.append(time.perf_counter() - start)
        values = realization.values[0].reshape(trial.geometry.shape)
        noise.append(first_lag_variogram(values, trial.variables[0].image.categorical))
    return float(np.median(seconds)), float(np.mean(noise))
