"""Makes indicator simulation ready, and walks each realization's grids."""

from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from mpsengine.data.space.geometry import Geometry, count_layers
from mpsengine.fitting.variogram_fitting import fit_variogram
from mpsengine.fitting.variogram_models import VariogramModel
from mpsengine.runtime.memory import check_memory
from mpsengine.runtime.threads import Headway, Task, stretches
from mpsengine.search.events import Triple, gather_events, index_samples
from mpsengine.search.spirals import spiral
from mpsengine.simulation.covariance.indicator_kernel import (
    IndicatorStretch,
    Kriging,
    Neighbourhood,
    krige_stretch,
    new_system,
)
from mpsengine.simulation.covariance.variograms import VariogramSettings, models_for, models_text
from mpsengine.simulation.multigrids import Padding, grid_nodes, grid_spacings
from mpsengine.simulation.plans import Realization
from mpsengine.simulation.steering.targets import StatedShares, make_steering, target_proportions
from mpsengine.site.domain.domain import Domain
from mpsengine.site.domain.hard_data import EMPTY, LoneVariable

# The most that the default radii reach, in nodes. Wider ones keep longer ranges, and need larger tables.
WIDEST_FLAT = 64
WIDEST_SOLID = 24


@dataclass(frozen=True)
class IndicatorSettings(VariogramSettings):
    """The parameters of `IndicatorSimulation` that its plan reads."""

    seed: int
    neighbors: int
    sample_neighbors: int
    radii: Triple | None
    multigrids: int

    servosystem: float
    proportions: StatedShares | None
    proportions_from: str
    trend: str
    soft: tuple[np.ndarray, ...] | None
    soft_weight: float


class IndicatorGrid(NamedTuple):
    """One of the multigrids."""

    nodes: np.ndarray  # those without a sample, some of which a coarser grid will have filled
    neighbourhood: Neighbourhood


class IndicatorPlan:
    """The categories' correlations as tables, and where each multigrid seeks its neighbours."""

    def __init__(self, domain: Domain, settings: IndicatorSettings) -> None:
        self.variable = variable = LoneVariable(domain)
        self.seed = settings.seed
        self.neighbors = settings.neighbors
        self.sample_neighbors = min(settings.sample_neighbors, max(len(variable.nodes), 1))
        geometry = variable.geometry
        targets = target_proportions(variable, settings)
        self.steering = make_steering(domain, targets, settings)

        models = _category_models(domain, settings)
        self.report = {"variogram": models_text(models)}
        radii = settings.radii or _usual_radii(models, geometry)
        radii = _cut_to_grid(radii, geometry)
        self.kriging = _tabulate(models, targets, radii, geometry)
        self.padding = Padding(geometry, np.array(radii))
        self.sample_index = index_samples(geometry.size, radii, variable.nodes, variable.numbers)

        lags = _by_falling_correlation(spiral(radii, "circle")[1:], self.kriging, targets.mean(axis=0))
        self.grids: list[IndicatorGrid] = []
        for spacing in grid_spacings(settings.multigrids, np.ones(3), 2 * np.array(radii)):
            grid_lags = lags[(lags % spacing == 0).all(axis=1)]  # No other node is simulated yet.
            neighbourhood = Neighbourhood(self.padding.offsets(grid_lags), grid_lags, settings.neighbors)
            self.grids.append(IndicatorGrid(grid_nodes(variable.empty, geometry, spacing), neighbourhood))

    def realize(self, number: int) -> Task[Realization]:
        variable = self.variable
        random = np.random.default_rng([self.seed, number])
        steering = self.steering.anew(random)
        canvas = self.padding.padded(np.full(variable.geometry.nodes, EMPTY, np.uint8), EMPTY)
        step = variable.unset()
        system = new_system(self.neighbors + self.sample_neighbors, len(variable.image.categories))
        nodes_a_layer = variable.geometry.nodes // len(self.kriging.means)
        to_fill = np.count_nonzero(variable.empty)
        filled = 0
        for grid in self.grids:
            path = random.permutation(grid.nodes[step[grid.nodes] < 0])
            spots = self.padding.spots(path)
            for part in stretches(len(path)):
                stretch = IndicatorStretch(
                    nodes=path[part],
                    spots=spots[part],
                    layers=path[part] // nodes_a_layer,
                    samples=gather_events(self.sample_index, path[part], self.sample_neighbors),
                )
                krige_stretch(self.kriging, grid.neighbourhood, stretch, canvas, steering, system)
                yield Headway((filled + part.stop) / to_fill)
            step[path] = np.arange(filled, filled + len(path))
            filled += len(path)
        numbers = canvas[self.padding.spots(np.flatnonzero(variable.empty))]
        values = variable.finished(variable.image.categories[numbers])
        return Realization(values, variable.unset(), step, self.report)


def _category_models(domain: Domain, settings: IndicatorSettings) -> list[VariogramModel]:
    """Give the variogram model of each category's indicator."""
    fits = [partial(_fit_indicator, code) for code in domain.variables[0].image.categories]
    if len(fits) == 2 and settings.variogram is None:
        # Of two categories, each indicator has the other's variogram.
        (model,) = models_for(domain, settings, fits[-1:], "category")
        return [model, model]
    return models_for(domain, settings, fits, "category")


def _fit_indicator(code: float, values: np.ndarray, geometry: Geometry) -> VariogramModel:
    indicator = np.where(np.isnan(values), np.nan, values == code)
    return fit_variogram(indicator, geometry, ("spherical", "spherical"))


def _usual_radii(models: list[VariogramModel], geometry: Geometry) -> Triple:
    """Choose search radii that reach as far as the longest ranges, within limits."""
    ranges = np.max([model.extent() for model in models], axis=0) / geometry.spacing
    widest = WIDEST_SOLID if min(geometry.size) > 1 else WIDEST_FLAT
    x, y, z = np.clip(np.ceil(ranges), 2, widest).astype(int).tolist()
    return x, y, z


def _cut_to_grid(radii: Triple, geometry: Geometry) -> Triple:
    x, y, z = (min(radius, length - 1) for radius, length in zip(radii, geometry.size, strict=True))
    return int(x), int(y), int(z)


def _tabulate(
    models: list[VariogramModel], targets: np.ndarray, radii: Triple, geometry: Geometry
) -> Kriging:
    """Tabulate each distinct model out to twice the radii, which is as far as two neighbours can be apart."""
    distinct = list(dict.fromkeys(models))
    lags_by_axis = [
        np.arange(-2 * radius, 2 * radius + 1) * cell
        for radius, cell in zip(radii, geometry.spacing, strict=True)
    ]
    z, y, x = np.ix_(*lags_by_axis[::-1])
    check_memory(
        z.size * y.size * x.size * (50 + 8 * len(distinct)), "The search window", "Reduce the radii."
    )
    return Kriging(
        tables=np.array([model.correlation(x, y, z).ravel() for model in distinct]),
        strides=(1, x.size, x.size * y.size),
        model_of=np.array([distinct.index(model) for model in models]),
        means=np.broadcast_to(targets, (count_layers(geometry), len(models))).copy(),
        vertical_axis=2 if geometry.size[2] > 1 else 1,
    )


def _by_falling_correlation(lags: np.ndarray, kriging: Kriging, shares: np.ndarray) -> np.ndarray:
    """Sort lags by their mean correlation, in which each category counts for its share."""
    middle = kriging.tables.shape[1] // 2
    by_model = kriging.tables[:, middle + lags @ kriging.strides]
    # It is rounded, so that lags of one correlation tie, and keep their order.
    correlations = (shares @ by_model[kriging.model_of]).round(12)
    return lags[np.argsort(-correlations, kind="stable")]
