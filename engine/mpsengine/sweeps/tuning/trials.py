"""Tries one simulator on hidden rock, and weighs what it did into one loss."""

import math
import time
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from mpsengine.core.errors import InputError, collected_warnings, message_of
from mpsengine.data.grid import Grid
from mpsengine.measures.copying import share_of_familiar_windows
from mpsengine.measures.shares import proportion_error
from mpsengine.runtime.threads import Progress
from mpsengine.simulation.plans import Realization
from mpsengine.simulation.runner import Simulation, SimulatorSnapshot
from mpsengine.site.site import Site
from mpsengine.validation.prediction.blind_test import without_site_settings
from mpsengine.validation.prediction.hiding import HiddenRock
from mpsengine.validation.prediction.reliability import reliability_of
from mpsengine.validation.scorer import Scorer

REALIZATIONS = 8  # All count toward skill, spread and proportions.
LOOKED_AT = 3  # Only the first few count toward patterns and copies, to save time.
MAP_PATTERN, SOLID_PATTERN = (5, 5, 1), (3, 3, 3)
TOO_SLOW = "It was too slow for the budget."

# What the loss weighs. Each weight says how much of the looks would be given up for a unit of that term.
SKILL_WEIGHT = 2.0
SPREAD_WEIGHT = 0.6  # For each factor of e by which the overconfidence is off 1.
COPY_WEIGHT = 1.5
TIME_WEIGHT = 0.02  # For each doubling.
HARMLESS_COPY, HARMLESS_OVERCONFIDENCE = 0.1, 0.05  # Only what lies beyond these counts.
LEAST_OVERCONFIDENCE, MOST_OVERCONFIDENCE = 0.05, 20  # So that its logarithm is finite.

# What the looks weigh: a gap in a share, or the logarithm of a ratio.
PROPORTION_WEIGHT, PATTERN_WEIGHT = 2, 2
NOISE_WEIGHT, BODY_WEIGHT = 0.7, 0.2
MOST_LOG_RATIO = 3


class Trial(NamedTuple):
    """One simulator, to be tried on one of the hidden rocks with one draw of holes."""

    method: SimulatorSnapshot
    rock: int  # 0 is searched on, and 1 is kept for the check
    seed: int
    allowance: float  # in seconds


class TrialGround(NamedTuple):
    """What all trials share: the hidden rocks, and how densely they are drilled."""

    rocks: list[HiddenRock]
    density: float


class TrialResult(NamedTuple):
    """A trial's measures by the names of their columns, or else the `problem` that stopped it."""

    measures: dict[str, float]
    seconds: float  # of the whole trial; for one that was cut short, as forecast
    compiling: float  # the seconds spent before it could start
    problem: str = ""


class _OverdueError(Exception):
    """Stops a trial that has used up its allowance."""

    def __init__(self, forecast_seconds: float) -> None:
        self.forecast_seconds = forecast_seconds


def run_trial(ground: TrialGround, trial: Trial, progress: Progress | None = None) -> TrialResult:
    """Drill a hidden rock, simulate it, and measure the realizations."""
    arrival = start = time.perf_counter()
    rock = ground.rocks[trial.rock]
    holes = rock.drilled(ground.density, np.random.default_rng([trial.rock, trial.seed]))

    def watch_clock(done: int, total: int) -> None:
        if progress:
            progress(done, total)
        spent = time.perf_counter() - start
        if spent > trial.allowance and done < total:
            raise _OverdueError(spent * total / max(done, total / 1000))

    try:
        with collected_warnings():  # They are about the hidden rock, and not the user's.
            method = without_site_settings(trial.method).changed(realizations=REALIZATIONS, seed=trial.seed)
            Simulation.of(method, Site(holes), rock.image, kept=1).warmed()
            start = time.perf_counter()
            realizations = list(rock.simulate(method, holes, watch_clock))
    except _OverdueError as overdue:
        return TrialResult({}, overdue.forecast_seconds, compiling=start - arrival, problem=TOO_SLOW)
    except InputError as error:
        return TrialResult({}, math.nan, compiling=0, problem=str(message_of(error)))
    seconds_a_realization = (time.perf_counter() - start) / REALIZATIONS
    measures = _measures_of(realizations, rock, holes) | {"seconds": seconds_a_realization}
    return TrialResult(
        {"loss": _loss_of(measures), **measures}, time.perf_counter() - start, compiling=start - arrival
    )


def _measures_of(realizations: list[Realization], rock: HiddenRock, holes: Grid) -> dict[str, float]:
    image, truth = rock.image, rock.truth
    simulated = rock.values_of(realizations)
    looked_at = np.where(np.isnan(truth.values), np.nan, simulated[:LOOKED_AT])
    scorer = Scorer(
        [Grid(values, truth.geometry, categorical=image.categorical) for values in looked_at],
        image,
        sources=[
            realization.source.reshape(truth.geometry.shape) for realization in realizations[:LOOKED_AT]
        ],
    )
    reliability = reliability_of([rock.forecast(simulated, holes)], image.categorical)
    return {
        "looks": _looks_of(scorer, simulated, rock),
        "skill": float(np.nan_to_num(reliability.skill, neginf=-1)),
        "overconfidence": reliability.overconfidence,
        # It is NaN if the image itself repeats every patch, and then nothing counts as copied.
        "obvious_copy": float(np.nan_to_num(scorer.score("obvious_copy")).mean()),
        "copying": float(scorer.score("copying").mean()),
    }


def _looks_of(scorer: Scorer, simulated: np.ndarray, rock: HiddenRock) -> float:
    """Say how much less like the image the realizations are than the hidden rock itself is. 0 is no less."""
    image, truth = rock.image, rock.truth

    def log_ratio(name: str) -> float:
        return _log_ratio_outside(float(scorer.score(name).mean()), _scores_of_real_rock(rock, name))

    # The realizations are pooled here, since it is a fault of the simulator only if they all stray one way.
    proportion_gap = proportion_error(simulated, image) - proportion_error(truth.values, image)
    looks = PROPORTION_WEIGHT * max(proportion_gap, 0) + NOISE_WEIGHT * log_ratio("noise")
    if image.categorical:
        sides = SOLID_PATTERN if truth.geometry.size[2] > 1 else MAP_PATTERN
        looked_at = np.array([grid.values for grid in scorer.realizations])
        in_truth = share_of_familiar_windows(truth.values[None], image, sides)
        pattern_gap = in_truth - share_of_familiar_windows(looked_at, image, sides)
        looks += PATTERN_WEIGHT * max(pattern_gap, 0) + BODY_WEIGHT * log_ratio("bodies")
    return looks


@lru_cache(maxsize=2)
def _scores_of_real_rock(rock: HiddenRock, name: str) -> np.ndarray:
    """Score the hidden rock and the image themselves. They are the same for every trial on that rock."""
    return Scorer([rock.truth, rock.image], rock.image).score(name)


def _log_ratio_outside(score: float, real_scores: np.ndarray) -> float:
    """Give the logarithm of the factor by which a score lies outside those of real rock, or 0 among them."""
    log_score = np.log(score + 1e-9)
    real_logs = np.log(real_scores + 1e-9)
    outside = max(real_logs.min() - log_score, log_score - real_logs.max(), 0)
    return float(min(outside, MOST_LOG_RATIO))


def dishonesty_of(overconfidence: float) -> float:
    """Give the logarithm of the factor by which an ensemble's spread is too narrow or too wide."""
    return abs(math.log(np.clip(overconfidence, LEAST_OVERCONFIDENCE, MOST_OVERCONFIDENCE)))


def _loss_of(measures: dict[str, float]) -> float:
    return (
        measures["looks"]
        + SKILL_WEIGHT * (1 - measures["skill"])
        + SPREAD_WEIGHT * max(dishonesty_of(measures["overconfidence"]) - HARMLESS_OVERCONFIDENCE, 0)
        + COPY_WEIGHT * max(measures["obvious_copy"] - HARMLESS_COPY, 0)
        + TIME_WEIGHT * math.log2(1 + 1000 * measures["seconds"])
    )
