"""How well would a simulator do, on rock like the image's, with holes as dense as these?"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import param

from mpsengine.core.display.progress import with_progress_bar
from mpsengine.core.errors import InputError, collected_warnings, warn
from mpsengine.core.method import Method, Snapshot, Traits, is_field
from mpsengine.data.grid import GridLike, as_grid
from mpsengine.data.migration import Migration, hole_numbers
from mpsengine.runtime.executors import Executor, in_order
from mpsengine.runtime.threads import Progress, part_of
from mpsengine.simulation.recommend import recommend
from mpsengine.simulation.runner import SimulatorSnapshot
from mpsengine.simulation.simulator import Simulator
from mpsengine.validation.prediction.hiding import HiddenRock, hidden_parts
from mpsengine.validation.prediction.reliability import Reliability, RockForecast, reliability_of
from mpsengine.validation.prediction.volume_coverage import VolumeCoverage, VolumeTrial, volume_trials

# Settings that describe the site and not the simulator. So do the affinities, and any that is a field.
SITE_SETTINGS = (
    "rotation",
    "dip",
    "roll",
    "proportions",
    "soft",
    "envelope",
    "variable_thresholds",
    "variable_weights",
)
MOST_DENSITY = 0.5


class BlindSetup(NamedTuple):
    """What every draw of a blind test shares."""

    rock: HiddenRock
    method: SimulatorSnapshot
    density: float | None
    seed: int


class DrawOutcome(NamedTuple):
    """What the realizations from one draw of holes said of each hidden place, and of the whole piece."""

    forecast: RockForecast
    volume_trials: list[VolumeTrial]


class BlindTest(Method):
    """Hides a third of the training image, drills it, and simulates it from the other two thirds.

    It serves when the samples are too few to cross-validate. It takes the image to be right, so it tells
    whether the simulator and its settings are honest, and not whether the image is.

    The same realizations test volumes: does P10 to P90 of each rock's share, or of the mean of continuous
    values, hold the hidden piece's? Judging that takes about 20 draws.

    Examples
    --------
    >>> result = mps.BlindTest(draws=1).run(mps.example("channels")[1][1], mps.Snesim())
    >>> result.categorical, result.stated.shape
    (True, (6,))
    """

    density = param.Number(
        default=None,
        bounds=(0, MOST_DENSITY),
        inclusive_bounds=(False, True),
        label="Density of holes",
        doc="The share of the map's nodes that are drilled; by default 1.5% of a map, or 1% as wells in 3-D.",
    )
    draws = param.Integer(
        default=3,
        bounds=(1, 1000),
        softbounds=(1, 30),
        label="Draws",
        doc="How many times the holes are placed anew. Judging volumes takes about 20.",
    )
    realizations = param.Integer(
        default=20,
        bounds=(2, None),
        softbounds=(5, 50),
        label="Realizations",
        doc="How many are simulated from each draw of holes.",
    )
    seed = param.Integer(
        default=0, bounds=(0, None), label="Seed", doc="The same seed places the same holes."
    )

    traits = Traits("Blind test")

    @with_progress_bar("Testing")
    def run(
        self,
        image: GridLike,
        simulator: Simulator | None = None,
        *,
        progress: Progress | None = None,
        executor: Executor | None = None,
    ) -> Reliability:
        """Score a simulator's predictions of the hidden rock.

        Parameters
        ----------
        image
            The training image.
        simulator
            By default it is the one that `recommend` gives for the drilled part.
        progress, executor
            As for a simulator's `run`. An executor gets one task for each draw.

        Returns
        -------
        Reliability
            The skill against guessing, whether the ensemble is overconfident, and how often its volumes held.
        """
        (rock,) = hidden_parts(as_grid(image), 1)
        density, seed = self.density, self.seed
        draws = list(range(self.draws))
        if simulator is None:
            first_holes = rock.drilled(density, np.random.default_rng([seed, 0]))
            simulator = recommend(rock.image, samples=first_holes)
        if not isinstance(simulator, Simulator):
            raise InputError(f"simulator is {simulator!r}. Pass one such as DirectSampling().")
        with collected_warnings() as warnings:
            method = without_site_settings(Snapshot.of(simulator))
        setup = BlindSetup(rock, method.changed(realizations=self.realizations), density, seed)
        if executor is None:
            outcomes = [_outcome_of_draw(setup, draw, part_of(progress, draw, len(draws))) for draw in draws]
        else:
            outcomes = list(in_order(executor, _outcome_of_draw, setup, draws, progress))
        for message in warnings:
            warn(message)
        reliability = reliability_of([outcome.forecast for outcome in outcomes], rock.image.categorical)
        trials = tuple(trial for outcome in outcomes for trial in outcome.volume_trials)
        volumes = VolumeCoverage(trials, reliability.realizations)
        return replace(reliability, volumes=volumes, warnings=tuple(warnings))


def without_site_settings(method: SimulatorSnapshot) -> SimulatorSnapshot:
    """Give the defaults back to the settings that describe the site, and warn of each."""
    defaults = Snapshot.of(method.kind()).settings
    restored = {}
    for name, value in method.settings.items():
        describes_site = name in SITE_SETTINGS or name.startswith("affinity")
        if is_field(value) or (describes_site and not np.array_equal(value, defaults[name])):
            warn(f"The hidden rock is the image's own, so {name} was left out.")
            restored[name] = defaults[name]
    return method.changed(**restored)


def density_of(samples: object, migration: Migration, wanted: np.ndarray | None = None) -> float | None:
    """Give the holes to a column of the grid, or None if there are none. Only `wanted` columns count."""
    if not migration.migrated:
        return None
    nx, ny, nz = migration.geometry.size
    columns = nx * ny if wanted is None else wanted.reshape(nz, ny, nx).any(axis=0).sum()
    holes = migration.migrated if nz == 1 else hole_numbers(samples, migration).max() + 1
    return float(min(holes / columns, MOST_DENSITY))


def _outcome_of_draw(setup: BlindSetup, draw: int, progress: Progress | None = None) -> DrawOutcome:
    """Drill the hidden rock anew, and simulate it."""
    rock = setup.rock
    holes = rock.drilled(setup.density, np.random.default_rng([setup.seed, draw]))
    method = setup.method.changed(seed=setup.method.settings["seed"] + draw)
    simulated = rock.values_of(rock.simulate(method, holes, progress))
    trials = volume_trials(simulated, rock.truth.values, rock.image.categorical, draw)
    return DrawOutcome(rock.forecast(simulated, holes), trials)
