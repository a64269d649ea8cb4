"""Tries one simulator on hidden rock, and weighs what it did into one loss."""

import math
import time
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from mpsengine.core.errors import InputError, collected_warnings, message_of
from mpsengine.data.grid import Grid
from mpsengine.measures.copying import share_found
from mpsengine.measures.shares import proportion_error
from mpsengine.measures.structure import first_lag_variogram
from mpsengine.runtime.threads import Progress
from mpsengine.simulation.runner import Simulation, SimulatorSnapshot
from mpsengine.site.site import Site
from mpsengine.validation.prediction.blind_test import on_the_image
from mpsengine.validation.prediction.hiding import HiddenRock
from mpsengine.validation.prediction.reliability import reliability_of

REALIZATIONS, LOOKED_AT = 8, 3
# The sides of a pattern and of a copy: on a map, and in 3-D.
PATTERN_SIDES, COPY_SIDES = ((5, 5, 1), (3, 3, 3)), ((31, 31, 1), (21, 21, 9))
CONTINUOUS_COPY_SIDES = ((9, 9, 1), (5, 5, 5))
HARMLESS_COPYING, HARMLESS_OVERCONFIDENCE = 0.1, 0.05
WEIGHTS = {"looks": 1.0, "skill": 2.0, "spread": 0.6, "copying": 1.5, "doubling of the time": 0.02}
TOO_SLOW = "It was too slow for the budget."


class Trial(NamedTuple):
    method: SimulatorSnapshot
    rock: int  # 0 is searched on, and 1 is kept for the check
    seed: int
    allowance: float  # in seconds


class TrialGround(NamedTuple):
    rocks: list[HiddenRock]
    density: float


class Tried(NamedTuple):
    measures: dict[str, float]
    seconds: float  # of the whole trial; for one that was cut short, as forecast
    compiling: float
    problem: str = ""


class _OverdueError(Exception):
    """It carries the forecast for the whole trial."""


def tried(ground: TrialGround, trial: Trial, pause: Progress | None = None) -> Tried:
    rock, begun = ground.rocks[trial.rock], time.perf_counter()
    method = on_the_image(trial.method)[0].changed(realizations=REALIZATIONS, seed=trial.seed)
    holes, start = rock.drilled(ground.density, np.random.default_rng([trial.rock, trial.seed])), begun

    def watch(done: int, total: int) -> None:
        if pause:
            pause(done, total)
        if (spent := time.perf_counter() - start) > trial.allowance and done < total:
            raise _OverdueError(spent * total / max(done, total / 1000))

    try:
        with collected_warnings():  # They are about the hidden rock, and not the user's.
            Simulation.of(method, Site(holes), rock.image, kept=1).warmed()
            start = time.perf_counter()
            made = rock.simulated(method, holes, watch)
    except _OverdueError as overdue:
        return Tried({}, overdue.args[0], start - begun, TOO_SLOW)
    except InputError as error:
        return Tried({}, math.nan, 0, str(message_of(error)))
    each = (time.perf_counter() - start) / REALIZATIONS
    measures = measured(made, rock, holes) | {"seconds": each}
    return Tried({"loss": loss_of(measures), **measures}, time.perf_counter() - start, start - begun)


def measured(made: np.ndarray, rock: HiddenRock, holes: Grid) -> dict[str, float]:
    """`looks` is 0 for rock as like the image as the hidden rock itself is."""
    (image, truth), is_solid = rock, len(made[0]) > 1
    shown = np.where(np.isnan(truth.values), np.nan, made[:LOOKED_AT])
    sides = (COPY_SIDES if image.categorical else CONTINUOUS_COPY_SIDES)[is_solid]
    roughness = [first_lag_variogram(each, image.categorical) for each in (truth.values, image.values)]
    own = float(np.mean([first_lag_variogram(each, image.categorical) for each in shown]))
    excess = proportion_error(made, image) - proportion_error(truth.values, image)
    looks = 2 * max(excess, 0) + 0.7 * _beyond(own, roughness)
    if image.categorical:
        patterns = [share_found(each, image, PATTERN_SIDES[is_solid]) for each in (shown, truth.values[None])]
        bodies = [_bodies(each) for each in (truth.values, image.values)]
        looks += 2 * max(patterns[1] - patterns[0], 0) + 0.2 * _beyond(
            float(np.mean(list(map(_bodies, shown)))), bodies
        )
    reliability = reliability_of([rock.forecast(made, holes)], image.categorical)
    return {
        "looks": looks,
        "skill": float(np.nan_to_num(reliability.skill, neginf=-1)),
        "overconfidence": reliability.overconfidence,
        "copying": share_found(shown, image, sides),
    }


def loss_of(measures: dict[str, float]) -> float:
    dishonesty = abs(math.log(np.clip(measures["overconfidence"], 0.05, 20)))
    terms = {
        "looks": measures["looks"],
        "skill": 1 - measures["skill"],
        "spread": max(dishonesty - HARMLESS_OVERCONFIDENCE, 0),
        "copying": max(measures["copying"] - HARMLESS_COPYING, 0),
        "doubling of the time": math.log2(1 + 1000 * measures["seconds"]),
    }
    return sum(WEIGHTS[name] * term for name, term in terms.items())


def _beyond(value: float, ends: list[float]) -> float:
    """The logarithm of the factor by which a value lies outside those of the true rock."""
    own, *others = np.log(np.add([value, *ends], 1e-9))
    return float(min(max(min(others) - own, own - max(others), 0), 3))


def _bodies(values: np.ndarray) -> float:
    """To a node. Speckle and broken channels both raise it."""
    known = values[~np.isnan(values)]
    return float(sum(ndimage.label(values == code)[1] for code in np.unique(known)[:32]) / known.size)
