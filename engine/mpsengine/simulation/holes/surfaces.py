"""The surfaces between ordered units: what the holes allow of each, and its fit.

Heights are in layers, with each node at its own number. Surface 0 is the ground, and surface k is the top of
unit k. Each lies below the last by a Gaussian thickness, and where that is negative the unit pinches out.
"""

from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree
from scipy.special import log_ndtr, ndtr

from mpsengine.data.space.geometry import Geometry
from mpsengine.fitting.holes import Holes
from mpsengine.fitting.kriging import kriged_elsewhere
from mpsengine.fitting.sample_variograms import SampleVariogram, fit_sample_variogram, unseen_variogram
from mpsengine.fitting.variogram_fitting import FEWEST_VALUES
from mpsengine.fitting.variogram_models import Structure, VariogramModel

MARGIN = 0.01  # Between a surface and the centre of a sample, so that rounding cannot move it across.
LEAST_SPREAD = 0.25  # In layers.
TELLING = 0.7  # A column tells of the variogram if its log rules out all but this share of the thicknesses.
FAR = 30.0  # In standard deviations, in place of infinity.
NO_GROUP = -1
COLLAR_NEIGHBOURS = 9
UNUSUAL_DROP = 5  # Times the usual gap between a collar and its neighbours.


class Allowed(NamedTuple):
    """The heights that each surface may have in the columns that hold samples."""

    columns: Holes  # on the map
    lowest: np.ndarray  # (surfaces, columns), and -inf where the hole ended above it
    highest: np.ndarray

    @classmethod
    def by(cls, holes: Holes, ranks: np.ndarray, unit_count: int) -> "Allowed":
        """`ranks` are as from `ranks_in_order`."""
        nx, ny, _ = holes.geometry.size
        heights, nodes = np.divmod(holes.nodes, nx * ny)
        distinct, firsts, column = np.unique(nodes, return_index=True, return_inverse=True)
        lowest = np.full((unit_count, len(distinct)), -np.inf)
        highest = np.full_like(lowest, np.inf)
        for surface in range(unit_count):
            is_below = (ranks >= surface) | (surface == 0)
            is_above = (ranks >= 0) & (ranks < surface)
            np.maximum.at(lowest[surface], column[is_below], heights[is_below] + MARGIN)
            np.minimum.at(highest[surface], column[is_above], heights[is_above] - MARGIN)
        _, from_end = np.unique(
            holes.numbers[::-1], return_index=True
        )  # The nodes ascend, so these are tops.
        collars = column[::-1][from_end]
        columns = Holes(Geometry((nx, ny), spacing=holes.geometry.spacing), distinct, holes.numbers[firsts])
        collars = collars[_is_at_ground(columns.points[collars], lowest[0, collars])]
        highest[0, collars] = lowest[0, collars] + 1
        return cls(columns, lowest, highest)

    def thicknesses(self, surface: int, above: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Give the least and the most by which a surface may lie below the last, in each column."""
        least, most = above - self.highest[surface], above - self.lowest[surface]
        if surface == 0:
            return least, most
        return np.where(least > 0, least, -np.inf), most


def _is_at_ground(points: np.ndarray, tops: np.ndarray) -> np.ndarray:
    """Whether each log begins at the ground. One that begins far below its neighbours has an unlogged top."""
    _, nearest = KDTree(points).query(points, np.arange(min(COLLAR_NEIGHBOURS, len(tops))) + 1)
    drops = np.median(tops[nearest], axis=1) - tops
    return np.asarray(drops <= 1 + UNUSUAL_DROP * np.median(np.abs(drops)))


class Surface(NamedTuple):
    """How far one surface lies below the last. The ground lies below height 0, by a negative thickness."""

    number: int
    mean: float  # where the last has height 0
    slope: float  # with the last's height: 0 if this follows it, and 1 if this pays it no heed
    spread: float
    variogram: SampleVariogram
    telling: Holes
    scores: np.ndarray  # of the thickness in each of those columns, in standard deviations

    def scores_of(self, thicknesses: np.ndarray, above: np.ndarray) -> np.ndarray:
        return (thicknesses - self.mean - self.slope * above) / self.spread

    def heights(self, scores: np.ndarray, above: np.ndarray) -> np.ndarray:
        thicknesses = self.mean + self.slope * above + self.spread * scores
        return np.asarray(above - (np.maximum(thicknesses, 0) if self.number else thicknesses))

    def kriged(self, points: np.ndarray, groups: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Give the mean and the spread of the scores at some points, without the holes of their groups."""
        if not len(self.scores):
            return np.zeros(len(points)), np.ones(len(points))
        means, variances = kriged_elsewhere(
            self.variogram.model, self.telling, self.scores[:, None], points, groups
        )
        return means[:, 0], np.sqrt(variances)


def fitted_surface(allowed: Allowed, number: int, above: np.ndarray) -> tuple[Surface, np.ndarray]:
    """Fit a surface under one with these heights. Give its own likeliest heights in the columns too."""
    columns = allowed.columns
    least, most = allowed.thicknesses(number, above)
    mean, slope, spread = _fitted_line(least, most, above, columns.numbers)
    low, high = (np.clip((end - mean - slope * above) / spread, -FAR, FAR) for end in (least, most))
    is_telling = ndtr(high) - ndtr(low) < TELLING
    telling = Holes(columns.geometry, columns.nodes[is_telling], columns.numbers[is_telling])
    scores = _mean_between(low, high)
    if is_telling.sum() >= FEWEST_VALUES:
        variogram = fit_sample_variogram(telling, scores[is_telling, None], ("exponential",))
    else:
        variogram = unseen_variogram(VariogramModel([Structure("exponential", 1.0)]), columns)
    surface = Surface(number, mean, slope, spread, variogram, telling, scores[is_telling])
    if not is_telling.all():
        kriged, _ = surface.kriged(columns.points[~is_telling], np.full((~is_telling).sum(), NO_GROUP))
        scores[~is_telling] = kriged
    return surface, surface.heights(scores.clip(low, high), above)


def _fitted_line(
    least: np.ndarray, most: np.ndarray, above: np.ndarray, holes: np.ndarray
) -> tuple[float, ...]:
    """Find the likeliest mean, slope and spread of thicknesses that are known only within bounds."""
    from scipy.optimize import minimize  # It is slow to import.

    ends = np.append(least, most)
    ends = ends[np.isfinite(ends)] if np.isfinite(ends).any() else np.zeros(1)
    usual, doubt = ends.mean(), ends.std() + 1
    rises = above - above.mean()
    weights = 1 / np.bincount(holes)[holes] ** 0.5  # The many columns of a leaning hole tell much the same.

    def cost(unknowns: np.ndarray) -> float:
        middle, slope, log_spread = unknowns
        low, high = ((end - middle - slope * rises) / np.exp(log_spread) for end in (least, most))
        # A faint pull holds the unknowns where the holes only bound them.
        pull = ((middle - usual) / (3 * doubt)) ** 2 + (log_spread - np.log(doubt)) ** 2 + slope**2
        return float(0.5 * pull - weights @ _log_share_between(low, high))

    bounds = [(None, None), (0, 1), (np.log(LEAST_SPREAD), np.log(10 * doubt))]
    middle, slope, log_spread = minimize(cost, [usual, 0, np.log(doubt)], bounds=bounds, tol=1e-5).x.tolist()
    return middle - slope * above.mean(), slope, float(np.exp(log_spread))


def _log_share_between(low: np.ndarray, high: np.ndarray) -> np.ndarray:
    """Of a standard Gaussian. The upper tail is mirrored, since it would round to 1."""
    low, high = np.where(low > 0, (-high, -low), (low, high))
    below_high = log_ndtr(high)
    return np.asarray(below_high + np.log1p(1e-12 - np.exp(log_ndtr(low) - below_high)))


def _mean_between(low: np.ndarray, high: np.ndarray) -> np.ndarray:
    log_shares = _log_share_between(low, high) + 0.5 * np.log(2 * np.pi)
    return np.asarray(np.exp(-0.5 * low**2 - log_shares) - np.exp(-0.5 * high**2 - log_shares)).clip(
        low, high
    )
