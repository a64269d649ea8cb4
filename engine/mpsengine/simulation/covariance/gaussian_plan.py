"""Makes Gaussian simulation ready, and draws its realizations."""

from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from mpsengine.data.grid import Grid
from mpsengine.data.space.geometry import Geometry
from mpsengine.fitting.variogram_models import VariogramModel
from mpsengine.runtime.threads import Headway, Task, as_part
from mpsengine.simulation.covariance.fields import GaussianField
from mpsengine.simulation.covariance.gibbs import values_within
from mpsengine.simulation.covariance.normal_scores import NormalScores
from mpsengine.simulation.covariance.variograms import VariogramSettings, fit_normal_scores, models_for
from mpsengine.simulation.plans import Realization
from mpsengine.site.domain.demands import Block, Demands
from mpsengine.site.domain.domain import Domain
from mpsengine.site.domain.hard_data import LoneVariable

# The nodes at which a field is drawn within its bounds. More leave less to cut off, and take longer to krige.
MOST_BOUNDED = 1000
SWEEPS = 6  # Over the blocks, since moving one moves its neighbours too.
FURTHEST_RISE = 8.0  # Of a block's scores toward its mean, in standard deviations.


@dataclass(frozen=True)
class GaussianSettings(VariogramSettings):
    """The parameters of `GaussianSimulation` that its plan reads."""

    seed: int


class NodeBounds(NamedTuple):
    """The least and the greatest value of each node, which are infinite where nothing is asked."""

    low: np.ndarray
    high: np.ndarray


class GaussianPlan:
    """A field of normal scores, with the samples and some of the bounded nodes as its data."""

    def __init__(self, domain: Domain, settings: GaussianSettings) -> None:
        self.variable = variable = LoneVariable(domain)
        self.seed = settings.seed
        self.blocks = domain.demands.blocks
        self.bounds = _node_bounds(domain.demands)
        self.transform = NormalScores(variable.image.values)

        (model,) = models_for(domain, settings, [partial(_fit_scores, variable.image)], "field")
        self.report = {"variogram": str(model)}

        # Each datum is an interval. That of a sample has no width.
        nodes = variable.nodes
        lowest = highest = variable.values
        if self.bounds is not None:
            bounded_nodes = self._bounded_nodes(self.bounds)
            nodes = np.append(nodes, bounded_nodes)
            lowest = np.append(lowest, self.bounds.low[bounded_nodes])
            highest = np.append(highest, self.bounds.high[bounded_nodes])
        self.has_intervals = len(nodes) > len(variable.nodes)
        self.field = GaussianField(model, variable.geometry, nodes, bounded=self.has_intervals)
        self.lowest_scores = self.transform.scores(lowest)
        self.highest_scores = self.transform.scores(highest)

    def realize(self, number: int) -> Task[Realization]:
        variable = self.variable
        random = np.random.default_rng([self.seed, number])
        yield Headway(0.0)
        data = self.lowest_scores
        if self.has_intervals:
            sampling = values_within(self.field, self.lowest_scores, self.highest_scores, random)
            data = yield from as_part(sampling, 0, 2)
        scores = yield from self.field.simulate(random, data)
        for _ in range(SWEEPS):
            for block in self.blocks:
                if abs(self._excess(block, scores[block.nodes])) > block.tolerance / 2:
                    bump = yield from self.field.bump(block.nodes)
                    scores += self._rise(block, scores[block.nodes], bump[block.nodes]) * bump
        nodes = np.flatnonzero(variable.empty)
        return Realization(
            values=variable.finished(self._values_at(nodes, scores[nodes])),
            source=variable.unset(),
            step=np.where(variable.empty, 0, variable.unset()),  # All nodes are drawn at once.
            report=self.report,
        )

    def _bounded_nodes(self, bounds: NodeBounds) -> np.ndarray:
        """Choose the nodes where the field is drawn within its bounds. Between them it is only cut off."""
        image = self.variable.image.values
        has_effect = (bounds.low > np.nanmin(image)) | (bounds.high < np.nanmax(image))
        nodes = np.flatnonzero(has_effect & self.variable.empty)
        return np.sort(np.random.default_rng(0).permutation(nodes)[:MOST_BOUNDED])

    def _values_at(self, nodes: np.ndarray, scores: np.ndarray) -> np.ndarray:
        """Turn the scores at some nodes into values within their bounds."""
        values = self.transform.values(scores)
        if self.bounds is None:
            return values
        return np.asarray(values.clip(self.bounds.low[nodes], self.bounds.high[nodes]))

    def _excess(self, block: Block, scores: np.ndarray) -> float:
        """Measure how far a block with these scores is above its stated mean."""
        return float(self._values_at(block.nodes, scores).mean() - block.mean)

    def _rise(self, block: Block, scores: np.ndarray, bump: np.ndarray) -> float:
        """Find the multiple of a bump that gives a block its mean, or else comes nearest."""

        def excess_after(rise: float) -> float:
            return self._excess(block, scores + rise * bump)

        furthest = FURTHEST_RISE / max(bump.mean(), 1e-3)
        at_lowest = excess_after(-furthest)
        at_highest = excess_after(furthest)
        if at_lowest == at_highest:  # Nothing moves it.
            return 0.0
        if at_lowest * at_highest >= 0:  # The mean is out of reach.
            return furthest if abs(at_highest) < abs(at_lowest) else -furthest
        from scipy.optimize import brentq  # Slow to import, and only block means need it.

        return float(brentq(excess_after, -furthest, furthest))


def _fit_scores(image: Grid, values: np.ndarray, geometry: Geometry) -> VariogramModel:
    return fit_normal_scores(NormalScores(image.values), values, geometry)


def _node_bounds(demands: Demands) -> NodeBounds | None:
    if demands.low is None or demands.high is None:
        return None
    return NodeBounds(
        low=np.where(np.isnan(demands.low), -np.inf, demands.low),
        high=np.where(np.isnan(demands.high), np.inf, demands.high),
    )
