"""Makes the Gaussian simulators ready, and draws their realizations."""

from functools import partial
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from mpsengine.conditioning.domain import Domain
from mpsengine.conditioning.hard_data import LoneVariable
from mpsengine.conditioning.targets import target_proportions
from mpsengine.core.errors import InputError
from mpsengine.data.geometry import Geometry
from mpsengine.data.grid import codes_text
from mpsengine.runtime.threads import Task, as_part
from mpsengine.simulation.covariance.variograms import models_for, models_text
from mpsengine.simulation.plans import Realization
from mpsengine.twopoint.fields import GaussianField
from mpsengine.twopoint.fitting import fit_model
from mpsengine.twopoint.gibbs import values_within
from mpsengine.twopoint.models import Model
from mpsengine.twopoint.scores import NormalScores, hidden_variogram, thresholds

if TYPE_CHECKING:
    from mpsengine.simulation.covariance.gaussian import GaussianSimulation, Plurigaussian, TruncatedGaussian


class GaussianPlan:
    def __init__(self, domain: Domain, method: "GaussianSimulation") -> None:
        self.variable = variable = LoneVariable(domain)
        self.seed, self.transform = method.seed, NormalScores(variable.image.values)

        def fit(values: np.ndarray, geometry: Geometry) -> Model:
            return fit_model(self.transform.scores(values), geometry, ("cubic", "spherical"))

        (model,) = models_for(variable, method, [fit], "field")
        self.field, self.report = (
            GaussianField(model, variable.geometry, variable.nodes),
            {"variogram": str(model)},
        )

    def realize(self, number: int) -> Task[Realization]:
        variable = self.variable
        yield 0.0
        scores = yield from self.field.simulate(
            np.random.default_rng([self.seed, number]), self.transform.scores(variable.values)
        )
        values = variable.finished(self.transform.values(scores[variable.empty]))
        return Realization(
            values, variable.unset(), np.where(variable.empty, 0, variable.unset()), self.report
        )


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
        targets = target_proportions(variable, method)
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
