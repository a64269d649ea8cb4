"""Makes the truncated and the plurigaussian simulation ready, and cuts their fields into categories.

Thresholds cut all of a field's values into a *series* of groups of categories. The first field has one
series, whose groups are the bands. The second has a series for each band of several categories.
"""

from dataclasses import dataclass
from functools import partial
from typing import NamedTuple, TypeAlias

import numpy as np

from mpsengine.core.errors import InputError
from mpsengine.data.grid import codes_text
from mpsengine.data.space.geometry import Geometry
from mpsengine.fitting.variogram_fitting import fit_variogram
from mpsengine.fitting.variogram_models import VariogramModel
from mpsengine.runtime.threads import Task, as_part
from mpsengine.simulation.covariance.fields import GaussianField
from mpsengine.simulation.covariance.gibbs import values_within
from mpsengine.simulation.covariance.normal_scores import hidden_variogram, thresholds
from mpsengine.simulation.covariance.variograms import VariogramSettings, models_for, models_text
from mpsengine.simulation.plans import Realization
from mpsengine.simulation.steering.targets import StatedShares, target_proportions
from mpsengine.site.domain.demands import Demands
from mpsengine.site.domain.domain import Domain
from mpsengine.site.domain.hard_data import LoneVariable

GroupSeries: TypeAlias = list[np.ndarray]  # The category numbers in each group, from the low values up.

LEAST_TARGET = 1e-3  # It is added to each allowed category's share, so that no node is left with none.


@dataclass(frozen=True)
class TruncatedSettings(VariogramSettings):
    """The parameters of `TruncatedGaussian` and `Plurigaussian` that their plan reads."""

    seed: int
    proportions: StatedShares | None
    proportions_from: str
    trend: str


class TruncatedField(NamedTuple):
    """A field, and the interval that each category takes of it.

    The intervals have one row for the whole grid, or one for each layer, or one for each node.
    """

    field: GaussianField
    low: np.ndarray  # (rows, categories)
    high: np.ndarray
    samples: np.ndarray  # the category at each of the field's nodes


class TruncatedPlan:
    """One or two fields with their thresholds. `stated_by` names the parameter that gave the bands."""

    def __init__(
        self, domain: Domain, settings: TruncatedSettings, bands: list[list[float]], stated_by: str
    ) -> None:
        self.variable = variable = LoneVariable(domain)
        self.seed = settings.seed
        codes = variable.image.categories
        listed_codes = np.hstack(bands)
        if not np.array_equal(np.sort(listed_codes), codes):
            raise InputError(
                f"{stated_by} lists {codes_text(listed_codes)}. "
                f"List each of the categories {codes_text(codes)} once."
            )
        targets = _local_targets(target_proportions(variable, settings), domain.demands)
        self.nodes_a_row = variable.geometry.nodes // len(targets)

        series_by_field = _series_by_field([codes.searchsorted(band) for band in bands])
        fits = [partial(_fit_hidden_field, codes, _commonest(series, targets)) for series in series_by_field]
        models = models_for(domain, settings, fits, "field", is_hidden=True)
        self.report = {"variogram": models_text(models)}
        if stated_by == "rule" and len(series_by_field) == 1:
            self.report["note"] = "No band holds two categories, so this is one truncated Gaussian field."
        self.fields = [
            _truncated_field(variable, model, series, targets)
            for series, model in zip(series_by_field, models, strict=True)
        ]

    def realize(self, number: int) -> Task[Realization]:
        variable = self.variable
        random = np.random.default_rng([self.seed, number])
        codes = variable.image.categories
        rows = np.flatnonzero(variable.empty) // self.nodes_a_row
        fits_category = np.ones((len(codes), len(rows)), bool)
        parts = 2 * len(self.fields)  # Of the headway: each field's data, and then the field.
        for field_number, truncated in enumerate(self.fields):
            field = truncated.field
            low, high = truncated.low, truncated.high
            at_samples = field.nodes // self.nodes_a_row, truncated.samples
            sampling = values_within(field, low[at_samples], high[at_samples], random)
            data = yield from as_part(sampling, 2 * field_number, parts)
            scores = yield from as_part(field.simulate(random, data), 2 * field_number + 1, parts)
            scores = scores[variable.empty]
            for category in range(len(codes)):
                fits_category[category] &= (low[rows, category] <= scores) & (scores < high[rows, category])
        return Realization(
            values=variable.finished(codes[fits_category.argmax(axis=0)]),
            source=variable.unset(),
            step=np.where(variable.empty, 0, variable.unset()),  # All nodes are drawn at once.
            report=self.report,
        )


def _local_targets(targets: np.ndarray, demands: Demands) -> np.ndarray:
    """Give each node its own row of target shares, if there are local proportions or bounds."""
    if demands.shares is not None:
        usual = targets.repeat(len(demands.shares) // len(targets), axis=0)
        targets = np.where(np.isnan(demands.shares), usual, demands.shares)
    if demands.allowed is not None:
        by_node = targets.repeat(len(demands.allowed) // len(targets), axis=0)
        targets = (by_node + LEAST_TARGET) * demands.allowed
    return targets


def _series_by_field(bands: GroupSeries) -> list[list[GroupSeries]]:
    """List the series of each field. There is no second field if every band is one category."""
    within_bands = [[np.array([category]) for category in band] for band in bands if len(band) > 1]
    if not within_bands:
        return [[bands]]
    return [[bands], within_bands]


def _commonest(series: list[GroupSeries], targets: np.ndarray) -> GroupSeries:
    """Choose the series whose categories fill most of the grid. Its field's variogram is fitted to it."""
    return max(series, key=lambda groups: targets[:, np.hstack(groups)].sum())


def _truncated_field(
    variable: LoneVariable, model: VariogramModel, series: list[GroupSeries], targets: np.ndarray
) -> TruncatedField:
    """Set a field's thresholds so that each group has its target share of its series."""
    low = np.full(targets.shape, -np.inf)
    high = np.full(targets.shape, np.inf)
    for groups in series:
        shares = np.column_stack([targets[:, group].sum(axis=1) for group in groups])
        edges = thresholds(shares)
        for rank, group in enumerate(groups):
            low[:, group] = edges[:, rank, None]
            high[:, group] = edges[:, rank + 1, None]
        low[:, groups[0]] = -np.inf
        high[:, groups[-1]] = np.inf
    # A sample says nothing of a field in which its category may have any value.
    is_telling = (np.isfinite(low) | np.isfinite(high))[0, variable.numbers]
    field = GaussianField(model, variable.geometry, variable.nodes[is_telling], bounded=True)
    return TruncatedField(field, low, high, variable.numbers[is_telling])


def _fit_hidden_field(
    codes: np.ndarray, groups: GroupSeries, values: np.ndarray, geometry: Geometry
) -> VariogramModel:
    """Fit the variogram of the Gaussian field that these groups could have been cut from."""
    ranks = np.full(values.shape, np.nan)
    for rank, group in enumerate(groups):
        ranks[np.isin(values, codes[group])] = rank
    counts = np.array([np.count_nonzero(ranks == rank) for rank in range(len(groups))], float)
    # Bodies with clean edges need a field that is smooth at the origin.
    return fit_variogram(
        ranks, geometry, ("cubic", "cubic"), unlike=True, standardize=hidden_variogram(counts)
    )
