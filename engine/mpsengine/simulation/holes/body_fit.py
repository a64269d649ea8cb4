"""What the holes say of bodies of rock: each rock's chance anywhere, their sizes, and how they touch."""

import threading
from collections.abc import Hashable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from cachetools import LRUCache, cached
from scipy.ndimage import gaussian_filter1d
from scipy.spatial import KDTree

from mpsengine.core.arrays import frozen
from mpsengine.data.content import content_key
from mpsengine.data.space.geometry import turned_axes
from mpsengine.fitting.kriging import kriged_elsewhere, kriged_grid, with_nugget_spread
from mpsengine.fitting.sample_variograms import SampleVariogram, fit_sample_variogram
from mpsengine.fitting.variogram_models import Structure, VariogramModel
from mpsengine.simulation.holes.contact_rules import ContactRule, HiddenPairs
from mpsengine.simulation.holes.logged import Logged

TREND_LAYERS = 1.5  # The spread over which the shares by layer are smoothed.
TREND_PRIOR = 10  # The samples that the overall shares count for, in each layer.
LEAST_CHANCE = 0.002
# Kriged indicators tend to be too timid. They are raised to whichever of these powers predicts best.
SHARPNESSES = np.geomspace(0.8, 2.5, 12)
MOST_PAIRS, FEWEST_PAIRS = 400, 30
# A smooth field that is cut into rock needs this range, over the lag at which the rock's correlation halves.
RANGE_A_HALF_LAG = 2.9
FREE_SHARE = RANGE_A_HALF_LAG * np.log(2) / 3  # The same, over the range of an exponential structure.
SPACINGS_A_FIELD = 2.5  # Its range on the map is at most this many holes, since longer ones are known.
FEWEST_CELLS = (5, 5, 1)
LONGEST_LAYERS = 40


@dataclass(frozen=True, eq=False)
class BodyFit:
    """Each part is worked out when it is first wanted."""

    logged: Logged
    stretch: float
    stated: VariogramModel | None = None

    @cached_property
    def trend(self) -> np.ndarray:
        """(layers, classes): the shares that the chances go back to, far from the holes."""
        logged = self.logged
        counts = np.zeros((logged.holes.geometry.size[2], logged.class_count))
        np.add.at(counts, (logged.holes.cells[:, 2], logged.classes), 1)
        counts = gaussian_filter1d(counts, TREND_LAYERS, axis=0)
        counts += TREND_PRIOR * logged.indicators.mean(axis=0)
        return np.asarray(counts / counts.sum(axis=1, keepdims=True))

    @cached_property
    def variogram(self) -> SampleVariogram:
        """The one that all the rocks' indicators share, about their trend."""
        if self.stated is not None:
            return SampleVariogram(self.stated)
        if self.stretch != 1:  # A slider that moves then fits nothing anew.
            return body_fit(self.logged, 1.0, None).variogram
        return fit_sample_variogram(self.logged.holes, self.residuals_of(self.logged), ("exponential",))

    @property
    def model(self) -> VariogramModel:
        return self.variogram.model.stretched(self.stretch)

    def residuals_of(self, logged: Logged) -> np.ndarray:
        return np.asarray(logged.indicators - self.trend[logged.holes.cells[:, 2]])

    @cached_property
    def hidden_chances(self) -> np.ndarray:
        """(scored, classes): what the other holes say of each scored sample."""
        return self._scored_chances(self._sharpness)

    def chances(self, guiding: Logged, wanted: np.ndarray) -> np.ndarray:
        """Give (classes, nodes) chances, from these samples. Each realization asks, so they are kept."""
        return _kept_chances(self, guiding, wanted)

    def kriged_chances(self, guiding: Logged, wanted: np.ndarray) -> np.ndarray:
        model = with_nugget_spread(self.model, self.logged.holes)
        kriged = kriged_grid(model, guiding.holes, self.residuals_of(guiding), wanted)
        return _sharpened(kriged, self.trend_at_nodes(), self._sharpness, axis=0)

    def trend_at_nodes(self) -> np.ndarray:
        """Give the trend as (classes, nodes)."""
        nx, ny, _ = self.logged.holes.geometry.size
        return np.maximum(self.trend.T, LEAST_CHANCE).astype(np.float32).repeat(nx * ny, axis=1)

    @cached_property
    def rule(self) -> ContactRule:
        holes = self.logged.holes
        lags = np.abs(np.diff(holes.points[self._pairs], axis=1)[:, 0]).T
        correlations = self._smooth_model(self.model, None).correlation(*lags)
        return self._hidden_pairs.likeliest_rule(float(np.median(correlations)))

    def field_model(self, range_share: float) -> VariogramModel:
        """Give the model of the rule's fields. `range_share` is as for `SampleVariogram.at`."""
        return self._smooth_model(
            self.variogram.at(range_share).stretched(self.stretch), self._field_thickness
        )

    @property
    def free_field_model(self) -> VariogramModel:
        """The same where there are no holes, so that the fields alone make the bodies."""
        fewest = self._fewest_ranges
        return VariogramModel(
            part._replace(
                shape="gaussian",
                ranges=tuple(np.maximum(FREE_SHARE * np.array(part.ranges), fewest).tolist()),
            )
            for part in self.model
            if part.shape != "nugget"
        )

    @property
    def _fewest_ranges(self) -> np.ndarray:
        cell_x, cell_y, cell_z = self.logged.holes.geometry.spacing
        return np.asarray(np.multiply(FEWEST_CELLS, [max(cell_x, cell_y)] * 2 + [cell_z]))

    def _smooth_model(self, model: VariogramModel, thickness: float | None) -> VariogramModel:
        holes = self.logged.holes
        parts = VariogramModel(part for part in model if part.shape != "nugget") or model
        main = max(parts, key=lambda part: part.sill)
        ranges = RANGE_A_HALF_LAG * np.array([_half_lag(parts, main, axis) for axis in range(3)])
        ranges[:2] *= min(SPACINGS_A_FIELD * self.stretch * holes.spacing / np.sqrt(ranges[:2].prod()), 1)
        ranges[2] = thickness or ranges[2]
        ranges = np.maximum(ranges, self._fewest_ranges)
        ranges[2] = min(ranges[2], LONGEST_LAYERS * self.stretch * holes.geometry.spacing[2])
        return VariogramModel([Structure("gaussian", 1.0, tuple(ranges.tolist()), main.azimuth, main.dip)])

    @cached_property
    def _field_thickness(self) -> float | None:
        """The vertical range that gives as many contacts down hidden holes as they logged, if any."""
        holes = self.logged.holes
        if len(holes.stacked_pairs) < FEWEST_PAIRS or self.stated is not None:
            return None
        correlation = self._hidden_pairs.likeliest_correlation(self.rule)
        return float(self.stretch * holes.geometry.spacing[2] * np.sqrt(-3 / np.log(correlation)))

    @cached_property
    def _pairs(self) -> np.ndarray:
        """(pairs, 2): samples that lie on each other, or if those are few, the nearest neighbours."""
        holes = self.logged.holes
        pairs = holes.stacked_pairs
        if len(pairs) < FEWEST_PAIRS:
            _, pairs = KDTree(holes.cells).query(holes.cells[holes.scored], 2)
        return np.random.default_rng(0).permutation(pairs)[:MOST_PAIRS]

    @cached_property
    def _hidden_pairs(self) -> HiddenPairs:
        samples = self._pairs.T
        chances = _sharpened(*self._kriged_at(samples.ravel()), self._sharpness, axis=1)
        return HiddenPairs(chances.reshape(*samples.shape, -1), self.logged.classes[samples])

    @cached_property
    def _kriged_at_scored(self) -> tuple[np.ndarray, np.ndarray]:
        return self._kriged_at(self.logged.holes.scored)

    def _scored_chances(self, power: float) -> np.ndarray:
        return _sharpened(*self._kriged_at_scored, power, axis=1)

    def _kriged_at(self, samples: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Give the residuals that other holes predict at some samples, and the trend there."""
        holes = self.logged.holes
        residuals = self.residuals_of(self.logged)
        kriged, _ = kriged_elsewhere(
            self.model, holes, residuals, holes.points[samples], holes.groups[samples]
        )
        return kriged, self.trend[holes.cells[samples, 2]]

    @cached_property
    def _sharpness(self) -> float:
        skills = [self.logged.skill_of(self._scored_chances(power)) for power in SHARPNESSES]
        return float(SHARPNESSES[np.argmax(skills)])


@cached(LRUCache(maxsize=8), lambda logged, stretch, stated: (logged.key, stretch, stated), threading.Lock())
def body_fit(logged: Logged, stretch: float, stated: VariogramModel | None) -> BodyFit:
    """Give the same fit for the same inputs, since each realization has a plan of its own."""
    return BodyFit(logged, stretch, stated)


def _key_of(fit: BodyFit, guiding: Logged, wanted: np.ndarray) -> Hashable:
    return fit, guiding.key, content_key(wanted)


@cached(LRUCache(maxsize=2), _key_of, threading.Lock())
def _kept_chances(fit: BodyFit, guiding: Logged, wanted: np.ndarray) -> np.ndarray:
    return frozen(fit.kriged_chances(guiding, wanted))


def _sharpened(residuals: np.ndarray, trend: np.ndarray, power: float, axis: int) -> np.ndarray:
    """Sharpen the kriged chances, but not the trend alone, or rare rocks would dwindle far from the holes."""
    trend = np.maximum(trend, LEAST_CHANCE)
    silence = np.maximum(1 - np.abs(residuals).sum(axis=axis, keepdims=True), 0)
    chances = np.maximum(trend + residuals, LEAST_CHANCE) ** float(power)
    chances /= trend ** (silence * float(power - 1))
    chances /= chances.sum(axis=axis, keepdims=True)
    return np.asarray(chances)


def _half_lag(model: VariogramModel, main: Structure, axis: int) -> float:
    """Give the lag at which a model has fallen by half, along one of its main structure's axes."""
    lags = np.geomspace(0.002, 1, 60) * max(part.ranges[axis] for part in model)
    correlations = model.correlation(*np.outer(turned_axes(main.azimuth, main.dip)[axis], lags))
    return float(lags[np.argmax(correlations < 0.5)])
