"""Fits a nugget, a short and a long structure to samples in holes, by their likelihood.

Each scored sample is kriged twice: from the nearest in other holes, which tells of the map, and from the
nearest in its own, which tells of the vertical. Binned variograms would let the many pairs down the holes
drown the few between them.
"""

from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from mpsengine.core.errors import InputError
from mpsengine.fitting.holes import Holes
from mpsengine.fitting.kriging import COMMON, LAYERS_A_SPACING
from mpsengine.fitting.variogram_fitting import FEWEST_VALUES, rounded_model, too_few_text
from mpsengine.fitting.variogram_models import Structure, VariogramModel

NEIGHBOURS, LOG_NEIGHBOURS = 16, 4
MOST_LOG_SCORED = 300
LOG_WEIGHT = 0.3  # Of a sample that is kriged down its own hole.
POWERS = {"exponential": 1, "gaussian": 2}  # Of the distance, in the exponent of each shape.
ITERATIONS = 25
# Of the whole sill's logarithm. A simulation scales the sill to the samples' variance, so a higher one with
# longer ranges, which the holes cannot tell from this, would come out too smooth and too sure.
SILL_DOUBT = 0.03
LEAST_CELLS = 2.0  # Of a range on the map. Anything shorter would be white noise.
SURE_ERRORS = 2.0  # The holes show a range if they predict each other by so many standard errors.
UNSEEN_SPAN = (0.25, 1.5)  # If not, it is taken to lie between these times their spacing,
FEWEST_UNSEEN_CELLS = 4  # and to be at least so many cells.

# Where each unknown lies in the vector that the solver moves. Sills and ranges are logarithms.
NUGGET = 0
SILLS, MAP_RANGES, UP_RANGES = slice(1, 3), slice(3, 5), slice(5, 7)  # The short and the long structure's.
ELONGATION = slice(7, 9)  # Along the axes, and along the diagonals.
DOUBTS = np.array([1.5] * 7 + [0.6] * 2)  # How far each may well be from its first guess.


class SampleVariogram(NamedTuple):
    """A model, and the span of the range on the map if the holes are too far apart to show that."""

    model: VariogramModel
    span: tuple[float, float] | None = None

    def at(self, share: float) -> VariogramModel:
        """Give the model with its range a share of the way through the span, if there is one."""
        return self.spanning(self.model, share)

    def spanning(self, model: VariogramModel, share: float) -> VariogramModel:
        """Do that to any model."""
        if self.span is None:
            return model
        shortest, longest = self.span
        length = float(f"{shortest * (longest / shortest) ** share:.3g}")
        return VariogramModel(
            part
            if part.shape == "nugget"
            else Structure(part.shape, part.sill, (length, length, part.ranges[2]))
            for part in model
        )

    @property
    def caution(self) -> str:
        if self.span is None:
            return ""
        return (
            "The holes are too far apart to show a range on the map, so each realization draws one from "
            f"{self.span[0]:.3g} to {self.span[1]:.3g}."
        )


class Systems(NamedTuple):
    """Samples with their neighbours. A row has those first, and its own sample last."""

    lags: np.ndarray  # (3, rows, pairs), between each two members, in the order of `np.triu_indices`
    is_paired: np.ndarray  # (rows, pairs): whether both members exist
    residuals: np.ndarray  # (rows, members, indicators)
    weight: float

    @classmethod
    def of(cls, points: np.ndarray, residuals: np.ndarray, members: np.ndarray, weight: float) -> "Systems":
        first, second = (members[:, places] for places in np.triu_indices(members.shape[1], 1))
        lags = np.moveaxis(points[first] - points[second], -1, 0).astype(np.float32, order="C")
        return cls(
            lags, np.minimum(first, second) >= 0, residuals[members] * (members >= 0)[..., None], weight
        )


def fit_sample_variogram(holes: Holes, residuals: np.ndarray, shapes: tuple[str, ...]) -> SampleVariogram:
    """Fit one model to (samples, indicators) residuals. Of several `shapes`, the likeliest is taken."""
    from scipy.optimize import minimize  # It is slow to import.

    if len(residuals) < FEWEST_VALUES:
        raise InputError(too_few_text(len(residuals)))
    residuals = residuals / (np.sqrt((residuals**2).sum(axis=1).mean()) or 1)
    cell_x, cell_y, cell_z = holes.geometry.spacing
    cell = max(cell_x, cell_y)
    systems = _systems_of(holes, residuals)
    between = systems[0]
    map_ranges = np.array([3, 15]) * max(holes.spacing, cell)
    guess = np.log([0.05, 0.45, 0.45, *map_ranges, 6 * cell_z, 22 * cell_z, 1, 1])
    least = np.log([1e-3, 1e-3, 1e-3, *[LEAST_CELLS * cell] * 2, cell_z, cell_z, 0.02, 0.02])

    def cost(unknowns: np.ndarray, power: int) -> tuple[float, np.ndarray]:
        strays = (unknowns - guess) / DOUBTS
        total, slopes = 0.5 * strays @ strays, strays / DOUBTS
        sills = np.exp(unknowns[: SILLS.stop])
        excess = np.log(sills.sum()) / SILL_DOUBT
        total += 0.5 * excess**2
        slopes[: SILLS.stop] += excess / SILL_DOUBT * sills / sills.sum()
        for system in systems:
            costs, system_slopes = costs_and_slopes(unknowns, system, power)
            total += system.weight * costs.sum()
            slopes = slopes + system.weight * system_slopes
        return float(total), slopes

    bounds = np.column_stack([least, guess + 5])
    options = {"maxiter": ITERATIONS, "ftol": 1e-4}
    fits = {
        shape: minimize(cost, guess, (POWERS[shape],), "L-BFGS-B", jac=True, bounds=bounds, options=options)
        for shape in shapes
    }
    shape = min(shapes, key=lambda name: fits[name].fun)
    model = rounded_model(_model_from(fits[shape].x, shape), np.array(holes.geometry.size) > 1)
    costs, _ = costs_and_slopes(fits[shape].x, between, POWERS[shape])
    gains = np.bincount(holes.numbers[holes.scored], _costs_of_guessing(between) - costs)
    if gains.sum() > SURE_ERRORS * np.linalg.norm(gains):
        return SampleVariogram(model)
    return unseen_variogram(model, holes)


def unseen_variogram(model: VariogramModel, holes: Holes) -> SampleVariogram:
    """Put a span in the place of a model's range on the map."""
    shortest = max(UNSEEN_SPAN[0] * holes.spacing, FEWEST_UNSEEN_CELLS * max(holes.geometry.spacing[:2]))
    unseen = SampleVariogram(model, (shortest, max(UNSEEN_SPAN[1] * holes.spacing, 2 * shortest)))
    return unseen._replace(model=unseen.at(0.5))


def _systems_of(holes: Holes, residuals: np.ndarray) -> list[Systems]:
    """Give those between the holes, and those down them if there are any."""
    scored = holes.scored
    points = holes.points
    metric = np.diag([1, 1, holes.spacing / (LAYERS_A_SPACING * holes.geometry.spacing[2])])
    neighbours = holes.nearest_elsewhere(points[scored], holes.groups[scored], metric, NEIGHBOURS)
    systems = [Systems.of(points, residuals, np.column_stack([neighbours, scored]), 1)]
    if holes.count < len(points):
        by_hole = np.column_stack([holes.cells, holes.numbers * 2.0 * sum(holes.geometry.size)])
        logged = np.random.default_rng(0).permutation(scored)[:MOST_LOG_SCORED]
        _, nearest = KDTree(by_hole).query(by_hole[logged], LOG_NEIGHBOURS + 1)
        nearest = np.where(holes.numbers[nearest] == holes.numbers[logged, None], nearest, -1)
        systems.append(Systems.of(points, residuals, nearest[:, ::-1], LOG_WEIGHT))
    return systems


def costs_and_slopes(unknowns: np.ndarray, system: Systems, power: int) -> tuple[np.ndarray, np.ndarray]:
    """Give minus the log density of each row's sample, and how the sum of those changes with each unknown."""
    x, y, z = system.lags
    along_axes, along_diagonals = unknowns[ELONGATION].tolist()
    roundness = (1 + along_axes**2 + along_diagonals**2) ** 0.5  # It keeps the ellipse's area.
    round_part, axis_part, diagonal_part, up_squared = x * x + y * y, x * x - y * y, 2 * x * y, z * z
    map_squared = np.maximum(
        roundness * round_part + along_axes * axis_part + along_diagonals * diagonal_part, 0
    )
    nugget, *sills = np.exp(unknowns[: SILLS.stop]).tolist()
    map_scales, up_scales = (np.exp(-2 * unknowns[ranges]).tolist() for ranges in (MAP_RANGES, UP_RANGES))

    covariances, falls = [], []  # Of each structure. It falls with the square of the reach.
    for sill, map_scale, up_scale in zip(sills, map_scales, up_scales, strict=True):
        reach_squared = map_squared * map_scale + up_squared * up_scale + 1e-12
        exponent = 3 * reach_squared ** (power / 2)
        covariances.append(sill * np.exp(-exponent) * system.is_paired)
        falls.append(covariances[-1] * exponent * (power / 2) / reach_squared)

    pairs = sum(covariances) + COMMON * system.is_paired
    costs, by_pair, by_variance = _kriging_costs(pairs, nugget + sum(sills) + COMMON, system.residuals)

    slopes = np.zeros(len(unknowns))
    slopes[NUGGET] = nugget * by_variance
    slopes[SILLS] = [
        np.vdot(by_pair, part) + sill * by_variance for part, sill in zip(covariances, sills, strict=True)
    ]
    by_fall = [by_pair * fall for fall in falls]
    slopes[MAP_RANGES] = [
        2 * scale * np.vdot(part, map_squared) for part, scale in zip(by_fall, map_scales, strict=True)
    ]
    slopes[UP_RANGES] = [
        2 * scale * np.vdot(part, up_squared) for part, scale in zip(by_fall, up_scales, strict=True)
    ]
    by_map_squared = -(by_fall[0] * map_scales[0] + by_fall[1] * map_scales[1])
    by_roundness = np.vdot(by_map_squared, round_part) / roundness
    slopes[ELONGATION] = [
        np.vdot(by_map_squared, axis_part) + along_axes * by_roundness,
        np.vdot(by_map_squared, diagonal_part) + along_diagonals * by_roundness,
    ]
    return costs, slopes


def _kriging_costs(
    pairs: np.ndarray, variance: float, residuals: np.ndarray
) -> tuple[np.ndarray, np.ndarray, float]:
    """Give each row's cost, its slope with each pair's covariance, and the sum's with the variance."""
    rows, members, _ = residuals.shape
    first, second = np.triu_indices(members, 1)
    pair_numbers = np.full((members, members), len(first))
    pair_numbers[first, second] = pair_numbers[second, first] = np.arange(len(first))
    matrices = np.column_stack([pairs, np.full(rows, variance)])[:, pair_numbers]
    solved = np.linalg.solve(
        matrices[:, :-1, :-1], np.concatenate([matrices[:, :-1, -1:], residuals[:, :-1]], 2)
    )
    contrasts = np.column_stack([-solved[..., 0], np.ones(rows)])  # A sample less its kriging.
    variances = (contrasts * matrices[:, -1]).sum(axis=1)
    errors = np.einsum("rm,rmi->ri", contrasts, residuals)
    squares = (errors**2).sum(axis=1)
    # The slope with a whole matrix is the outer product of `pulls` and `contrasts`.
    pulls = contrasts * (0.5 * (1 - squares / variances))[:, None]
    pulls[:, :-1] -= np.einsum("rmi,ri->rm", solved[..., 1:], errors)
    pulls /= variances[:, None]
    by_pair = pulls[:, first] * contrasts[:, second] + pulls[:, second] * contrasts[:, first]
    costs = 0.5 * (np.log(variances) + squares / variances)
    return costs, by_pair.astype(np.float32), float(np.vdot(pulls, contrasts))


def _costs_of_guessing(system: Systems) -> np.ndarray:
    squares = (system.residuals[:, -1] ** 2).sum(axis=1)
    variance = squares.mean() + 1e-9
    return np.asarray(0.5 * (np.log(variance) + squares / variance))


def _model_from(unknowns: np.ndarray, shape: str) -> VariogramModel:
    sills = np.exp(unknowns[: SILLS.stop])
    nugget, *shares = (sills / sills.sum()).tolist()
    along_axes, along_diagonals = unknowns[ELONGATION]
    stretch = np.exp(np.arcsinh(np.hypot(along_axes, along_diagonals)) / 2)
    # Lags count most at half this angle from x, anticlockwise, so the bodies run across that.
    azimuth = float(-np.degrees(np.arctan2(along_diagonals, along_axes)) / 2)
    structures = [
        Structure(shape, share, (on_map * stretch, on_map / stretch, up), azimuth)
        for share, on_map, up in zip(
            shares, np.exp(unknowns[MAP_RANGES]), np.exp(unknowns[UP_RANGES]), strict=True
        )
    ]
    return VariogramModel([Structure("nugget", nugget), *sorted(structures, key=lambda part: part.ranges)])
