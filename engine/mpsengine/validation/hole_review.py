"""Sets a model that was made from holes beside them: its variograms, and its contacts."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from mpsengine.data.ensembles.ensemble import Ensemble
from mpsengine.data.space.geometry import turned_axes
from mpsengine.fitting.holes import Holes
from mpsengine.fitting.variogram_models import VariogramModel, as_variogram_models
from mpsengine.simulation.covariance.gaussian import GaussianSimulation
from mpsengine.simulation.covariance.indicator import IndicatorSimulation
from mpsengine.simulation.covariance.normal_scores import NormalScores
from mpsengine.simulation.holes.bodies_plan import fit_of_bodies
from mpsengine.simulation.holes.logged import contacts_between
from mpsengine.simulation.holes.methods import Bodies, OrderedUnits
from mpsengine.simulation.holes.units_plan import fit_of_units
from mpsengine.simulation.wrappers.layered import flat_domain
from mpsengine.site.domain.domain import Domain
from mpsengine.site.domain.hard_data import LoneVariable, category_numbers, holes_of
from mpsengine.site.domain.node_fields import NodeFields

PAIRS = 100_000  # They are drawn at random, so that many samples cost no more.
LAG_CLASSES = 10
FEWEST_PAIRS = 8  # Of a class that is shown.
CURVE_POINTS = 40
MOST_COUNTED = 3  # The realizations whose contacts are counted.


class VariogramCurve(NamedTuple):
    """One direction of a variogram, as a share of the sill."""

    direction: str
    is_vertical: bool
    lags: np.ndarray
    experimental: np.ndarray
    model_lags: np.ndarray
    model: np.ndarray


class HoleReview(NamedTuple):
    """What the Simulate page shows of a model with no image."""

    variograms: dict[str, list[VariogramCurve]]  # by the rock or the thickness that they are of
    contacts: pd.DataFrame  # "upper", "lower", and that kind's share in the "logs" and in the "model"
    order: tuple[str, ...]  # of the units from the top, if it has any

    @classmethod
    def of(cls, domain: Domain, ensemble: Ensemble) -> "HoleReview":
        """The ensemble must have been made on this domain."""
        flat = domain if domain.layers is None else flat_domain(domain)
        image = domain.variables[0].image
        names = [NodeFields(image, domain.geometry).category_name(code) for code in image.categories]
        order: tuple[str, ...] = ()
        if ensemble.simulator == OrderedUnits.__name__:
            fit = fit_of_units(flat, ensemble.settings["order"])
            order = tuple(names[number] for number in fit.order)
            subjects = ["The ground", *(f"Thickness of {name}" for name in order)]
            variograms = {
                subjects[surface.number]: _curves(
                    surface.telling,
                    surface.scores,
                    surface.variogram.model.stretched(ensemble.settings["stretch"]),
                )
                for surface in fit.surfaces
                if len(surface.scores) > 1
            }
        else:
            variograms = _variograms_of_values(flat, ensemble, names)
        return cls(variograms, _contacts(domain, ensemble, names), order)

    @property
    def upside_down(self) -> tuple[float, float]:
        """The share of the contacts among the ordered units that are, in the logs and in the model."""
        ranks = {name: rank for rank, name in enumerate(self.order)}
        falls = self.contacts.lower.map(ranks) - self.contacts.upper.map(ranks)
        shares = self.contacts[["logs", "model"]]
        in_logs, in_model = (shares[falls < 0].sum() / shares[falls.notna()].sum()).fillna(0)
        return float(in_logs), float(in_model)


def _variograms_of_values(
    domain: Domain, ensemble: Ensemble, names: list[str]
) -> dict[str, list[VariogramCurve]]:
    holes = holes_of(domain)
    variable = LoneVariable(domain).measured
    if ensemble.simulator == Bodies.__name__:
        fit = fit_of_bodies(domain, ensemble.settings["stretch"], ensemble.settings["variogram"])
        residuals = fit.residuals_of(fit.logged).T
        return {
            name: _curves(holes, values, fit.model) for name, values in zip(names, residuals, strict=True)
        }
    if ensemble.simulator not in (GaussianSimulation.__name__, IndicatorSimulation.__name__):
        return {}  # The truncated methods' are of fields that no sample shows.
    models = as_variogram_models(ensemble.report["variogram"])
    if not names:
        return {
            "Normal scores": _curves(holes, NormalScores(variable.values).scores(variable.values), models[0])
        }
    return {
        name: _curves(holes, (variable.numbers == number) * 1.0, models[number % len(models)])
        for number, name in enumerate(names)
    }


def _curves(holes: Holes, values: np.ndarray, model: VariogramModel) -> list[VariogramCurve]:
    """Measure along the model's main axis, across it and down the holes. Pairs count for the nearer axis."""
    main = max(model, key=lambda part: (part.shape != "nugget", part.sill))
    along, across, up = turned_axes(main.azimuth, 0)
    nx, ny, _ = holes.geometry.size
    layers, columns = np.divmod(holes.nodes, nx * ny)
    in_layers = _pairs_within(layers)
    lags = np.diff(holes.points[in_layers], axis=0)[0]
    runs_along = np.abs(lags @ along) >= np.abs(lags @ across)
    directions = {
        f"toward {main.azimuth:.0f}°": (along, in_layers[:, runs_along]),
        f"toward {(main.azimuth + 90) % 180:.0f}°": (across, in_layers[:, ~runs_along]),
        "vertical": (up, _pairs_within(columns)),
    }
    curves = []
    for direction, (axis, pairs) in directions.items():
        distances = np.linalg.norm(np.diff(holes.points[pairs], axis=0)[0], axis=1)
        if not len(distances):
            continue
        halves = np.diff(values[pairs], axis=0)[0] ** 2 / 2 / max(values.var(), 1e-12)
        reach = np.quantile(distances, 0.7)  # Longer lags join only the ends of the site.
        classes = (np.sqrt(distances / reach) * LAG_CLASSES).astype(int)
        counts = np.bincount(classes, minlength=LAG_CLASSES + 1)
        shown = np.flatnonzero(counts[: LAG_CLASSES + 1] >= FEWEST_PAIRS)
        means = [np.bincount(classes, part)[shown] / counts[shown] for part in (distances, halves)]
        model_lags = np.linspace(0.001, 1.2, CURVE_POINTS) * reach
        falls = 1 - model.correlation(*np.outer(axis, model_lags))
        curves.append(
            VariogramCurve(direction, direction == "vertical", means[0], means[1], model_lags, falls)
        )
    return curves


def _pairs_within(groups: np.ndarray) -> np.ndarray:
    """Draw (2, pairs) samples that share a group. No pair comes twice."""
    random = np.random.default_rng(0)
    order = np.argsort(groups, kind="stable")
    first = random.integers(len(groups), size=PAIRS)
    starts, ends = (
        groups[order].searchsorted(groups[first]),
        groups[order].searchsorted(groups[first], "right"),
    )
    second = order[random.integers(starts, ends)]
    keys = np.unique(np.minimum(first, second) * len(groups) + np.maximum(first, second))
    pairs = np.array(np.divmod(keys, len(groups)))
    return np.asarray(pairs[:, pairs[0] != pairs[1]])


def _contacts(domain: Domain, ensemble: Ensemble, names: list[str]) -> pd.DataFrame:
    """List each kind of contact, the commonest first. There are none on a map, or among values."""
    variable = LoneVariable(domain).measured
    logged = modelled = np.zeros((len(names), len(names)))
    pairs = holes_of(domain).stacked_pairs
    if names and len(pairs):
        logged = contacts_between(variable.numbers[pairs[:, 0]], variable.numbers[pairs[:, 1]], len(names))
        for number in range(min(len(ensemble), MOST_COUNTED)):
            numbers = category_numbers(variable.image, ensemble[number].values)
            is_pair = np.maximum(numbers[1:], numbers[:-1]) < len(names)
            modelled = modelled + contacts_between(numbers[1:][is_pair], numbers[:-1][is_pair], len(names))
    upper, lower = np.nonzero(logged + modelled)
    table = pd.DataFrame(
        {
            "upper": np.array(names)[upper],
            "lower": np.array(names)[lower],
            "logs": logged[upper, lower] / max(logged.sum(), 1),
            "model": modelled[upper, lower] / max(modelled.sum(), 1),
        }
    )
    return table.iloc[np.argsort(-np.maximum(table.logs, table.model), kind="stable")]
