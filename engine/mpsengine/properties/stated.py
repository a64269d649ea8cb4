"""A property that has no samples, as the user states it for each rock."""

from collections.abc import Mapping
from numbers import Real
from typing import Protocol, TypeAlias, runtime_checkable

import numpy as np
from scipy.special import ndtri

from mpsengine.answers.models import Category
from mpsengine.core.errors import InputError
from mpsengine.core.wording import listed
from mpsengine.fitting.holes import Holes
from mpsengine.fitting.variogram_models import Structure, VariogramModel
from mpsengine.measures.widths import body_widths
from mpsengine.properties.ground import Ground
from mpsengine.properties.laws import Law
from mpsengine.simulation.covariance.normal_scores import MOST_KNOTS, NormalScores

SHARES = (np.arange(MOST_KNOTS) + 0.5) / MOST_KNOTS
FEWEST_CELLS = 4  # Of a range.


@runtime_checkable
class HasQuantiles(Protocol):
    """A distribution, such as one of scipy.stats with its parameters."""

    def ppf(self, shares: np.ndarray, /) -> np.ndarray: ...


StatedValues: TypeAlias = Mapping[Category, float | tuple[float, float] | HasQuantiles]


def stated_quantiles(stated: StatedValues, ground: Ground) -> np.ndarray:
    """Give the (rocks, `SHARES`) values that are stated."""
    model = ground.model
    by_code = {model.code_of(category): statement for category, statement in stated.items()}
    if lacking := [model.name_of(code) for code in model.codes.tolist() if code not in by_code]:
        raise InputError(f"No value is stated for {listed(lacking)}. Give one for each rock.")
    return np.array([_quantiles_of(by_code[code], model.name_of(code)) for code in model.codes.tolist()])


def _quantiles_of(statement: object, rock: str) -> np.ndarray:
    quantiles = np.array(np.nan)
    if isinstance(statement, Real):
        quantiles = np.full(len(SHARES), float(statement))
    elif isinstance(statement, HasQuantiles):
        quantiles = np.asarray(statement.ppf(SHARES), float)
    elif isinstance(statement, tuple | list) and len(statement) == 2:
        low, high = statement
        if isinstance(low, Real) and isinstance(high, Real) and float(low) <= float(high):
            quantiles = _between(float(low), float(high))
    if quantiles.shape != SHARES.shape or not np.isfinite(quantiles).all():
        raise InputError(
            f"The value for {rock} is {statement!r}. Give a number, its P10 and P90 as (low, high), or a "
            "distribution of scipy.stats."
        )
    return quantiles


def _between(low: float, high: float) -> np.ndarray:
    """Give the quantiles with this P10 and P90. Positive ones are lognormal, as conductivities are."""
    shares_of_gap = 0.5 + ndtri(SHARES) / ndtri(0.9) / 2
    if low > 0:
        return np.asarray(low * (high / low) ** shares_of_gap)
    values = low + (high - low) * shares_of_gap
    return np.asarray(np.maximum(values, 0) if low == 0 else values)


def stated_laws(quantiles: np.ndarray, ground: Ground, model: VariogramModel | None) -> list[list[Law]]:
    """With no variogram, the property varies over about the width of the rock's bodies."""
    if model is None:
        widths = np.maximum(body_widths(ground.model.rows[0], True), FEWEST_CELLS)
        x, y, z = (widths * ground.lattice.spacing).tolist()
        model = VariogramModel([Structure("exponential", 1.0, (round(y, 6), round(x, 6), round(z, 6)))])
    no_nodes = np.zeros(0, np.int64)
    no_holes = Holes(ground.lattice, no_nodes, no_nodes)
    return [[Law(NormalScores(values), model, no_holes, np.zeros(0), np.ones(1))] for values in quantiles]
