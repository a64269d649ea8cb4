"""Opens up the methods for lessons and case studies: one step, one count or one measure at a time."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mpsengine.core.method import settings_of
from mpsengine.data.ensembles.ensemble import Ensemble
from mpsengine.data.grid import Grid
from mpsengine.data.space.geometry import Geometry
from mpsengine.images.flow import solve_flow
from mpsengine.measures.arguments import lag_list
from mpsengine.measures.strings import strings_of
from mpsengine.runtime.threads import Progress, finish
from mpsengine.search.spirals import spiral
from mpsengine.simulation.direct.plan import DirectPlan
from mpsengine.simulation.direct.plan_settings import DirectSettings
from mpsengine.simulation.simulator import Simulator
from mpsengine.simulation.snesim.replicates import count_replicates, list_patterns, new_survivors
from mpsengine.site.site import Site
from mpsengine.validation.prediction.reliability import Reliability, RockForecast, reliability_of
from mpsengine.validation.resemblance import profiles

__all__ = ["EventCounter", "HoleStatistics", "reliability_against", "sampling_step", "solve_flow"]


class EventCounter:
    """Counts data events in an image of the codes 0 and 1, as SNESIM does."""

    def __init__(self, image: np.ndarray, lags: Sequence[tuple[int, int, int]]) -> None:
        self._patterns = list_patterns(image, 2, np.array(lags))

    def count(self, event: Sequence[int | None], fewest: int = 0) -> tuple[tuple[int, ...], int]:
        """Count an event's replicates around each code, and the nodes dropped to find `fewest`.

        The event has the codes at the first lags, with None where one is unknown.
        """
        # SNESIM keeps a plane of bits for each rock at each node of the template.
        planes = [2 * node + code for node, code in enumerate(event) if code is not None]
        counts = np.empty(2)
        survivors = new_survivors(self._patterns)
        kept = count_replicates(self._patterns, 0, np.array(planes, np.int64), fewest, survivors, counts)
        return tuple(map(int, counts)), len(planes) - kept


class SamplingStep(NamedTuple):
    """One step of direct sampling on a map. Cells and lags are (x, y)."""

    step: int  # counted from 1
    steps: int
    after: Grid  # the realization, once the step is taken
    centre: np.ndarray  # the cell that it simulates
    lags: np.ndarray
    event: np.ndarray  # the value at each lag
    distance: np.ndarray  # of the event from each place of the image
    source: np.ndarray  # the cell of the image that was taken


def sampling_step(
    method: Simulator,
    image: Grid,
    geometry: Geometry,
    step: int,
    *,
    radius: int,
    neighbors: int,
    progress: Progress | None,
) -> SamplingStep:
    """Simulate a map of the codes 0 and 1 by direct sampling, and look back at one step, or else the last.

    `step` counts from 1. The event is found again, within the method's `radius` and `neighbors`.
    """
    plan = DirectPlan(Site(geometry=geometry).place(image), DirectSettings.of(settings_of(method)))
    realization = finish(plan.realize(0), progress)
    values, steps = realization.values, realization.step

    earlier_steps = min(step - 1, int(steps.max()))
    path = plan.random_path(0)
    node = path[steps[path] == earlier_steps][0]  # The others of its bunch come later on the path.
    centre = geometry.cells_of(node)[:2]
    before = np.where(steps < earlier_steps, values, np.nan).reshape(geometry.shape[1:])
    after = np.where(steps <= earlier_steps, values, np.nan).reshape(geometry.shape)
    lags, event = _data_event(before, centre, radius, neighbors)
    return SamplingStep(
        step=earlier_steps + 1,
        steps=int(steps.max()) + 1,
        after=Grid(after, categorical=True),
        centre=centre,
        lags=lags,
        event=event,
        distance=_distances(image.values[0], lags, event, radius),
        source=image.geometry.cells_of(realization.source[node])[:2],
    )


def _data_event(
    known: np.ndarray, centre: np.ndarray, radius: int, neighbors: int
) -> tuple[np.ndarray, np.ndarray]:
    """The (x, y) lags and the values of the known nodes of a map that are nearest to a cell."""
    lags = spiral((radius, radius, 0), "circle")[1:, :2]
    x, y = (centre + lags + radius).T
    values = np.pad(known, radius, constant_values=np.nan)[y, x]
    is_known = ~np.isnan(values)
    return lags[is_known][:neighbors], values[is_known][:neighbors]


def _distances(image: np.ndarray, lags: np.ndarray, event: np.ndarray, radius: int) -> np.ndarray:
    """The share of an event that differs at each place of a map, or NaN where it would leave the map."""
    if not len(event):
        return np.zeros(image.shape)
    rows, columns = image.shape
    padded = np.pad(image, radius, constant_values=np.nan)
    mismatches = [
        np.abs(padded[y : y + rows, x : x + columns] - value)
        for (x, y), value in zip(lags + radius, event, strict=True)
    ]
    return np.mean(mismatches, axis=0)


def reliability_against(truth: Grid, ensemble: Ensemble, image: Grid, block: int) -> Reliability:
    """Judge an ensemble of categorical maps against the true map, wherever it had no sample.

    The intervals come of resampling squares whose side is `block` nodes.
    """
    hidden = np.setdiff1d(np.arange(truth.geometry.nodes), ensemble.migration.nodes)
    width = truth.geometry.size[0]
    rows, columns = np.divmod(hidden, width)
    blocks = rows // block * width + columns // block
    guesses = ensemble.values.reshape(len(ensemble), -1)[:, hidden]
    forecast = RockForecast(guesses, truth.values.ravel()[hidden], image.values.ravel(), blocks)
    return reliability_of([forecast], True)


class HoleStatistics:
    """The runs and patterns of the codes 0 and 1 down some holes, whose values come as (levels, holes).

    `Resemblance` would measure every image again for each of thousands of draws.
    """

    def __init__(self, columns: np.ndarray, pattern_length: int) -> None:
        grid = Grid(columns[:, None], categorical=True)
        strings = strings_of(grid, grid.values, 2, grid.geometry, profiles.VARIOGRAM_LAGS).values
        template = lag_list((pattern_length, 1, 1), "template")
        self._profile = profiles.profile_of(grid.values, [strings], np.arange(2.0), template, True)

    def differences_from(self, image: "HoleStatistics") -> tuple[float, float]:
        """Give how far these holes lie from an image's: by their runs, and by their patterns."""
        runs = profiles.runs_difference(self._profile, image._profile, True)
        patterns = profiles.patterns_difference(self._profile, image._profile, False)
        return runs, patterns
