"""Makes the Gaussian simulators ready, and draws their realizations."""

from functools import partial
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from mpsengine.core.errors import InputError
from mpsengine.data.grid import codes_text
from mpsengine.data.space.geometry import Geometry
from mpsengine.fitting.variogram_fitting import fit_model
from mpsengine.fitting.variogram_models import Model
from mpsengine.runtime.threads import Headway, Task, as_part
from mpsengine.simulation.covariance.fields import GaussianField
from mpsengine.simulation.covariance.gibbs import values_within
from mpsengine.simulation.covariance.normal_scores import NormalScores, hidden_variogram, thresholds
from mpsengine.simulation.covariance.variograms import models_for, models_text
from mpsengine.simulation.plans import Realization
from mpsengine.simulation.steering.targets import target_proportions
from mpsengine.site.domain.demands import Block, Demands
from mpsengine.site.domain.domain import Domain
from mpsengine.site.domain.hard_data import LoneVariable

if TYPE_CHECKING:
    from mpsengine.simulation.covariance.gaussian import GaussianSimulation, Plurigaussian, TruncatedGaussian

MOST_BOUNDED = 1000
SWEEPS = 6  # Over the blocks, since moving one moves its neighbours too.
FURTHEST_RISE = 8.0  # In standard deviations.


class GaussianPlan:
    def __init__(self, domain: Domain, method: "GaussianSimulation") -> None:
        self.variable = variable = LoneVariable(domain)
        self.seed, self.transform = method.seed, NormalScores(variable.image.values)

        def fit(values: np.ndarray, geometry: Geometry) -> Model:
            return fit_model(self.transform.scores(values), geometry, ("cubic", "spherical"))

        (model,) = models_for(variable, method, [fit], "field")
        self.report, self.blocks, demands = {"variogram": str(model)}, domain.demands.blocks, domain.demands
        self.low, self.high = (
            np.where(np.isnan(end), far, end) if end is not None else np.full(1, far)
            for end, far in ((demands.low, -np.inf), (demands.high, np.inf))
        )
        bounded = self._bounded_nodes() if demands.has_bounds else np.zeros(0, int)
        self.field = GaussianField(
            model, variable.geometry, np.append(variable.nodes, bounded), len(bounded) > 0
        )
        self.ends = [
            self.transform.scores(np.append(variable.values, end[bounded])) for end in (self.low, self.high)
        ]

    def realize(self, number: int) -> Task[Realization]:
        variable, random, data = self.variable, np.random.default_rng([self.seed, number]), self.ends[0]
        yield Headway(0.0)
        if len(data) > len(variable.nodes):
            data = yield from as_part(values_within(self.field, self.ends[0], self.ends[1], random), 0, 2)
        scores = yield from self.field.simulate(random, data)
        for block in self.blocks * SWEEPS:
            if abs(self._gap(block, scores[block.nodes])) > block.tolerance / 2:
                bump = yield from self.field.bump(block.nodes)
                scores += self._rise(block, scores[block.nodes], bump[block.nodes]) * bump
        nodes = np.flatnonzero(variable.empty)
        values = variable.finished(self._values(scores[nodes], nodes))
        return Realization(
            values, variable.unset(), np.where(variable.empty, 0, variable.unset()), self.report
        )

    def _bounded_nodes(self) -> np.ndarray:
        """The field is drawn within the bounds at these. Between them it is cut off at its bounds."""
        values = self.variable.image.values
        nodes = np.flatnonzero(
            ((self.low > np.nanmin(values)) | (self.high < np.nanmax(values))) & self.variable.empty
        )
        return np.sort(np.random.default_rng(0).permutation(nodes)[:MOST_BOUNDED])

    def _values(self, scores: np.ndarray, nodes: np.ndarray) -> np.ndarray:
        return np.asarray(
            self.transform.values(scores).clip(
                self.low[nodes % len(self.low)], self.high[nodes % len(self.low)]
            )
        )

    def _gap(self, block: Block, scores: np.ndarray) -> float:
        return float(self._values(scores, block.nodes).mean() - block.mean)

    def _rise(self, block: Block, scores: np.ndarray, bump: np.ndarray) -> float:
        """The multiple of a bump that gives a block its mean, or else comes nearest."""
        most = FURTHEST_RISE / max(bump.mean(), 1e-3)
        gaps = [self._gap(block, scores + each * bump) for each in (-most, most)]
        if gaps[0] * gaps[1] >= 0:
            return 0.0 if gaps[0] == gaps[1] else (-most, most)[int(abs(gaps[1]) < abs(gaps[0]))]
        from scipy.optimize import brentq  # Slow to import, and only block means need it.

        return float(brentq(lambda rise: self._gap(block, scores + rise * bump), -most, most))


class Cut(NamedTuple):
    """A field, and the interval that each category takes of it."""

    field: GaussianField
    low: np.ndarray  # (levels, categories)
    high: np.ndarray
    samples: np.ndarray  # the category at each of the field's nodes


class TruncatedPlan:
    def __init__(
        self, domain: Domain, method: "TruncatedGaussian | Plurigaussian", bands: list[list[float]], name: str
    ) -> None:
        self.variable = variable = LoneVariable(domain)
        self.seed, codes, listed = method.seed, variable.image.categories, np.hstack(bands)
        if not np.array_equal(np.sort(listed), codes):
            raise InputError(
                f"{name} lists {codes_text(listed)}. List each of the categories {codes_text(codes)} once."
            )
        targets = _node_targets(target_proportions(variable, method), domain.demands)
        self.nodes_a_level = variable.geometry.nodes // len(targets)
        members = [codes.searchsorted(band) for band in bands]
        # Each field has one or more series of groups of categories, and each series spans all its values.
        fields = [[members], [list(band[:, None]) for band in members if len(band) > 1]]
        fields = [series for series in fields if series]
        commonest = [max(series, key=lambda groups: targets[:, np.hstack(groups)].sum()) for series in fields]
        models = models_for(
            variable, method, [partial(_fit_hidden, codes, groups) for groups in commonest], "field"
        )
        self.report = {"variogram": models_text(models)}
        if name == "rule" and len(fields) == 1:
            self.report["note"] = "No band holds two categories, so this is one truncated Gaussian field."
        self.cuts = []
        for series, model in zip(fields, models, strict=True):
            low, high = np.full(targets.shape, -np.inf), np.full(targets.shape, np.inf)
            for groups in series:
                edges = thresholds(np.column_stack([targets[:, group].sum(axis=1) for group in groups]))
                for at, group in enumerate(groups):
                    low[:, group], high[:, group] = edges[:, at, None], edges[:, at + 1, None]
                low[:, groups[0]], high[:, groups[-1]] = -np.inf, np.inf
            telling = (np.isfinite(low) | np.isfinite(high))[0, variable.numbers]
            self.cuts.append(
                Cut(
                    GaussianField(model, variable.geometry, variable.nodes[telling], bounded=True),
                    low,
                    high,
                    variable.numbers[telling],
                )
            )

    def realize(self, number: int) -> Task[Realization]:
        random, variable = np.random.default_rng([self.seed, number]), self.variable
        codes, levels = variable.image.categories, np.flatnonzero(variable.empty) // self.nodes_a_level
        inside = np.ones((len(codes), len(levels)), bool)
        for at, (field, low, high, samples) in enumerate(self.cuts):
            where, parts = (field.nodes // self.nodes_a_level, samples), 2 * len(self.cuts)
            data = yield from as_part(values_within(field, low[where], high[where], random), 2 * at, parts)
            scores = (yield from as_part(field.simulate(random, data), 2 * at + 1, parts))[variable.empty]
            for category in range(len(codes)):
                inside[category] &= (low[levels, category] <= scores) & (scores < high[levels, category])
        values = variable.finished(codes[inside.argmax(axis=0)])
        return Realization(
            values, variable.unset(), np.where(variable.empty, 0, variable.unset()), self.report
        )


def _node_targets(targets: np.ndarray, demands: Demands) -> np.ndarray:
    """With local proportions or bounds, each node is a level of its own, with its own thresholds."""
    if demands.shares is not None:
        usual = targets.repeat(len(demands.shares) // len(targets), axis=0)
        targets = np.where(np.isnan(demands.shares), usual, demands.shares)
    if demands.allowed is not None:
        targets = (targets.repeat(len(demands.allowed) // len(targets), axis=0) + 1e-3) * demands.allowed
    return targets


def bands_of(rule: str) -> list[list[float]]:
    try:
        bands = [list(map(float, band.replace(",", " ").split())) for band in rule.split("|")]
    except ValueError:
        bands = [[]]
    if not all(bands):
        raise InputError(f"rule is {rule[:80]!r}. Give codes, with | between the bands, as '0 | 1 2'.")
    return bands


def _fit_hidden(codes: np.ndarray, groups: list[np.ndarray], values: np.ndarray, geometry: Geometry) -> Model:
    ranks = np.full(values.shape, np.nan)
    for rank, group in enumerate(groups):
        ranks[np.isin(values, codes[group])] = rank
    shares = np.array([np.count_nonzero(ranks == rank) for rank in range(len(groups))], float)
    # Bodies with clean edges need a field that is smooth at the origin.
    return fit_model(ranks, geometry, ("cubic", "cubic"), True, hidden_variogram(shares))
