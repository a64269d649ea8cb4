"""Makes indicator simulation ready, and kriges along each realization's path."""

import math
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from mpsengine.data.space.geometry import Geometry, level_count
from mpsengine.fitting.variogram_fitting import fit_model
from mpsengine.fitting.variogram_models import Model
from mpsengine.runtime.kernels import inlined, kernel
from mpsengine.runtime.memory import check_memory
from mpsengine.runtime.threads import Headway, Task, stretches
from mpsengine.search.events import Events, Triple, gather_events, index_samples
from mpsengine.search.spirals import spiral
from mpsengine.simulation.covariance.fields import JITTER
from mpsengine.simulation.covariance.variograms import models_for, models_text
from mpsengine.simulation.multigrids import Padding, grid_nodes, grid_spacings
from mpsengine.simulation.plans import Realization
from mpsengine.simulation.steering.targets import (
    Steering,
    draw_category,
    make_steering,
    target_proportions,
    weigh_wants,
)
from mpsengine.site.domain.domain import Domain
from mpsengine.site.domain.hard_data import EMPTY, LoneVariable

if TYPE_CHECKING:
    from mpsengine.simulation.covariance.indicator import IndicatorSimulation

WIDEST_FLAT, WIDEST_SOLID = 64, 24  # The default radii, in nodes.


class Kriging(NamedTuple):
    """A *place* is a lag's offset in a table of correlations, so the lag between two is their difference."""

    tables: np.ndarray  # (models, places)
    strides: tuple[int, int, int]  # of a table
    model_of: np.ndarray  # (categories,)
    means: np.ndarray  # (levels, categories)
    level_axis: int


class Window(NamedTuple):
    """Lags by falling correlation."""

    steps: np.ndarray
    lags: np.ndarray
    most: int


class System(NamedTuple):
    """Scratch space for one node's neighbours."""

    places: np.ndarray
    levels: np.ndarray
    categories: np.ndarray
    factor: np.ndarray
    weights: np.ndarray
    chances: np.ndarray


class IndicatorPlan:
    def __init__(self, domain: Domain, method: "IndicatorSimulation") -> None:
        self.variable = variable = LoneVariable(domain)
        self.seed, self.neighbors, self.sample_neighbors = (
            method.seed,
            method.neighbors,
            method.sample_neighbors,
        )
        geometry, codes = variable.geometry, variable.image.categories
        targets = target_proportions(variable, method)
        self.steering = make_steering(domain, targets, method)
        # Of two categories, each indicator has the other's variogram.
        fitted = codes[-1:] if len(codes) == 2 and method.variogram is None else codes
        models = models_for(variable, method, [partial(_fit_indicator, code) for code in fitted], "category")
        models *= len(codes) // len(models)
        distinct, self.report = list(dict.fromkeys(models)), {"variogram": models_text(models)}
        radii = _radii(method.radii, distinct, geometry)
        z, y, x = np.ix_(
            *(np.arange(-2 * radii[axis], 2 * radii[axis] + 1) * geometry.spacing[axis] for axis in (2, 1, 0))
        )
        check_memory(
            z.size * y.size * x.size * (50 + 8 * len(distinct)), "The search window", "Reduce the radii."
        )
        self.kriging = Kriging(
            tables=np.array([model.correlation(x, y, z).ravel() for model in distinct]),
            strides=(1, x.size, x.size * y.size),
            model_of=np.array([distinct.index(model) for model in models]),
            means=np.broadcast_to(targets, (level_count(geometry), len(codes))).copy(),
            level_axis=2 if geometry.size[2] > 1 else 1,
        )
        lags = spiral(radii, "circle")[1:]
        tables = self.kriging.tables[:, lags @ self.kriging.strides + self.kriging.tables.shape[1] // 2]
        lags = lags[
            np.argsort(-(targets.mean(axis=0) @ tables[self.kriging.model_of]).round(12), kind="stable")
        ]
        self.padding = Padding(geometry, np.array(radii))
        self.stages = []
        for spacing in grid_spacings(method.multigrids, np.ones(3), 2 * np.array(radii)):
            own = lags[(lags % spacing == 0).all(axis=1)]  # No other node is simulated yet.
            window = Window(self.padding.steps(own), own, method.neighbors)
            self.stages.append((grid_nodes(variable.empty, geometry, spacing), window))
        self.index = index_samples(geometry.size, radii, variable.nodes, variable.numbers)

    def realize(self, number: int) -> Task[Realization]:
        random, variable = np.random.default_rng([self.seed, number]), self.variable
        steering, step = self.steering.anew(random), variable.unset()
        canvas = self.padding.padded(np.full(variable.geometry.nodes, EMPTY, np.uint8), EMPTY)
        nearest = min(self.sample_neighbors, max(len(variable.nodes), 1))
        system = new_system(self.neighbors + nearest, len(variable.image.categories))
        work = np.count_nonzero(variable.empty)
        done = 0
        nodes_a_level = variable.geometry.nodes // len(self.kriging.means)
        for nodes, window in self.stages:
            path = random.permutation(nodes[step[nodes] < 0])
            spots = self.padding.spots(path)
            for part in stretches(len(path)):
                walk = path[part], spots[part], path[part] // nodes_a_level
                _simulate(
                    self.kriging,
                    window,
                    walk,
                    gather_events(self.index, path[part], nearest),
                    canvas,
                    steering,
                    system,
                )
                yield Headway((done + part.stop) / work)
            step[path] = np.arange(done, done := done + len(path))
        simulated = variable.image.categories[canvas[self.padding.spots(np.flatnonzero(variable.empty))]]
        return Realization(variable.finished(simulated), variable.unset(), step, self.report)


def new_system(most: int, categories: int) -> System:
    places, levels, kinds = np.empty((3, most + 1), np.int64)
    return System(places, levels, kinds, np.empty((most, most + 1)), np.empty(most + 1), np.empty(categories))


def _fit_indicator(code: float, values: np.ndarray, geometry: Geometry) -> Model:
    return fit_model(np.where(np.isnan(values), np.nan, values == code), geometry, ("spherical", "spherical"))


def _radii(given: Triple | None, models: list[Model], geometry: Geometry) -> Triple:
    if given is None:
        reach = np.max([model.extent() for model in models], axis=0) / geometry.spacing
        given = np.clip(np.ceil(reach), 2, WIDEST_SOLID if min(geometry.size) > 1 else WIDEST_FLAT)
    x, y, z = (int(min(radius, count - 1)) for radius, count in zip(given, geometry.size, strict=True))
    return x, y, z


@inlined
def _note(kriging: Kriging, lag: np.ndarray, level: int, category: int, system: System, at: int) -> None:
    system.places[at] = lag[0] + lag[1] * kriging.strides[1] + lag[2] * kriging.strides[2]
    system.levels[at], system.categories[at] = level + lag[kriging.level_axis], category


@inlined
def _solve(table: np.ndarray, count: int, system: System) -> None:
    """Fill the weights, by Gaussian elimination on the upper triangle. The right side is one more column."""
    middle, rows, weights = len(table) // 2, system.factor, system.weights
    system.places[count] = 0
    for row in range(count):
        for column in range(row, count + 1):
            rows[row, np.uint64(column)] = table[
                np.uint64(middle + system.places[row] - system.places[np.uint64(column)])
            ]
        rows[row, row] += JITTER
    for pivot in range(count):
        inverse = 1 / rows[pivot, pivot]
        for row in range(pivot + 1, count):
            ratio = rows[pivot, np.uint64(row)] * inverse
            for column in range(row, count + 1):
                rows[np.uint64(row), np.uint64(column)] -= ratio * rows[pivot, np.uint64(column)]
    for row in range(count - 1, -1, -1):
        rest = rows[row, count]
        for column in range(row + 1, count):
            rest -= rows[row, np.uint64(column)] * weights[np.uint64(column)]
        weights[row] = rest / rows[row, row]


@kernel
def krige(kriging: Kriging, level: int, count: int, system: System) -> None:
    """Fill the chances from the first `count` neighbours. They are cut to [0, 1], and need not sum to 1."""
    for model in range(len(kriging.tables)):
        _solve(kriging.tables[model], count, system)
        for category in range(len(system.chances)):
            if kriging.model_of[category] == model:
                chance = kriging.means[level, category]
                for at in range(count):
                    mean = kriging.means[system.levels[at], category]
                    chance += system.weights[at] * ((system.categories[at] == category) - mean)
                system.chances[category] = min(chance, 1.0) if chance > 0 and math.isfinite(chance) else 0.0


@kernel
def _simulate(
    kriging: Kriging,
    window: Window,
    walk: tuple[np.ndarray, np.ndarray, np.ndarray],
    samples: Events,
    canvas: np.ndarray,
    steering: Steering,
    system: System,
) -> None:
    nodes, spots, levels = walk
    for at in range(len(nodes)):
        count = samples.orders[at]
        for sample in range(count):
            _note(kriging, samples.lags[at, sample], levels[at], samples.values[at, sample], system, sample)
        for lag in range(len(window.steps)):
            category = canvas[np.uint64(spots[at] + window.steps[lag])]
            if category != EMPTY:
                _note(kriging, window.lags[lag], levels[at], category, system, count)
                count += 1
                if count == samples.orders[at] + window.most:
                    break
        krige(kriging, levels[at], count, system)
        weigh_wants(nodes[at], steering)
        canvas[spots[at]] = draw_category(system.chances, nodes[at], steering)
