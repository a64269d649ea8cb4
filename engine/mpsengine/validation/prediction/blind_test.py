"""How well would a simulator do, on rock like the image's, with holes as dense as these?"""

from dataclasses import replace

import numpy as np
import param

from mpsengine.core.display.progress import with_progress_bar
from mpsengine.core.errors import InputError, warn
from mpsengine.core.method import Method, Snapshot, Traits, is_field
from mpsengine.data.grid import GridLike, as_grid
from mpsengine.data.migration import Migration
from mpsengine.data.space.geometry import Geometry
from mpsengine.runtime.executors import Executor, in_order
from mpsengine.runtime.threads import Progress, part_of
from mpsengine.simulation.recommend import recommend
from mpsengine.simulation.runner import SimulatorSnapshot
from mpsengine.simulation.simulator import Simulator
from mpsengine.validation.prediction.dealing import hole_numbers
from mpsengine.validation.prediction.hiding import HiddenRock, hidden_parts
from mpsengine.validation.prediction.reliability import Forecast, Reliability, reliability_of

OF_THE_SITE = ("envelope", "variable_thresholds", "variable_weights")  # Settings that the hidden rock lacks.


class BlindTest(Method):
    """Hides a third of the training image, drills it, and simulates it from the other two thirds.

    It serves when the samples are too few to cross-validate. It takes the image to be right, so it tells
    whether the simulator and its settings are honest, and not whether the image is.

    Examples
    --------
    >>> result = mps.BlindTest(draws=1).run(mps.example("channels")[1][1], mps.Snesim())
    >>> result.categorical, result.stated.shape
    (True, (6,))
    """

    density = param.Number(
        default=None,
        bounds=(0, 0.5),
        inclusive_bounds=(False, True),
        label="Density of holes",
        doc="The share of the map's nodes that are drilled; by default 1.5% of a map, or 1% as wells in 3-D.",
    )
    draws = param.Integer(
        default=3,
        bounds=(1, 1000),
        softbounds=(1, 10),
        label="Draws",
        doc="How many times the holes are placed anew.",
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
            The skill against guessing, and whether the ensemble is overconfident.
        """
        (rock,) = hidden_parts(as_grid(image), 1)
        density, seed, draws = self.density, self.seed, list(range(self.draws))
        if simulator is None:
            simulator = recommend(rock.image, samples=rock.drilled(density, np.random.default_rng([seed, 0])))
        if not isinstance(simulator, Simulator):
            raise InputError(f"simulator is {simulator!r}. Pass one such as DirectSampling().")
        method, left_out = on_the_image(Snapshot.of(simulator))
        test = rock, method.changed(realizations=self.realizations), density, seed
        if executor is None:
            forecasts = [_forecast(test, draw, part_of(progress, draw, len(draws))) for draw in draws]
        else:
            forecasts = list(in_order(executor, _forecast, test, draws, progress))
        warnings = (f"The hidden rock is the image's own, so {name} was left out." for name in left_out)
        result = replace(reliability_of(forecasts, rock.image.categorical), warnings=tuple(warnings))
        for message in result.warnings:
            warn(message)
        return result


def on_the_image(method: SimulatorSnapshot) -> tuple[SimulatorSnapshot, list[str]]:
    """Take out the settings that describe the site and not the simulator. Also give their names."""
    plain = Snapshot.of(method.kind()).settings
    of_the_site = ("rotation", "dip", "roll", "proportions", "soft", *OF_THE_SITE)
    names = [
        name
        for name, value in method.settings.items()
        if is_field(value)
        or ((name in of_the_site or name.startswith("affinity")) and not np.array_equal(value, plain[name]))
    ]
    return method.changed(**{name: plain[name] for name in names}), names


def density_of(samples: object, migration: Migration, wanted: np.ndarray | None = None) -> float | None:
    """Give the holes to a column of the grid, or None if there are none."""
    geometry: Geometry = migration.geometry
    if not migration.migrated:
        return None
    columns = (
        geometry.size[0] * geometry.size[1]
        if wanted is None
        else wanted.reshape(geometry.shape).any(axis=0).sum()
    )
    holes = migration.migrated if geometry.size[2] == 1 else hole_numbers(samples, migration).max() + 1
    return float(min(holes / columns, 0.5))


def _forecast(
    test: tuple[HiddenRock, SimulatorSnapshot, float | None, int], draw: int, progress: Progress | None = None
) -> Forecast:
    rock, method, density, seed = test
    holes = rock.drilled(density, np.random.default_rng([seed, draw]))
    return rock.forecast(
        rock.simulated(method.changed(seed=method.settings["seed"] + draw), holes, progress), holes
    )
