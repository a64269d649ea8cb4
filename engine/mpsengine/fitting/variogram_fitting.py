"""Fits a nested, anisotropic model to the variogram map of a grid, however sparsely it is informed."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from mpsengine.core.errors import InputError
from mpsengine.data.space.geometry import Geometry
from mpsengine.fitting.variogram_models import Structure, VariogramModel
from mpsengine.measures.variograms import sums_at_every_lag

FEWEST_VALUES = 10
MOST_LAG_NODES = 64  # Along each axis. Longer lags would settle long ranges, and cost time and memory.
EXACT_LAGS = 3  # Beyond about this many nodes, lags are pooled in ever wider classes.
PULL_TO_ROUND = 0.004  # Settles the ranges along which there are no pairs, and barely moves the others.


# Where each unknown lies in the vector that the solver moves.
NUGGET = 0
FIRST_SHARE = 1  # The first structure's, of the sill that the nugget leaves.
LOG_RANGES = slice(2, 8)  # Three for each structure.
ANGLES = slice(8, 10)  # The azimuth and the dip, in radians.


class VariogramMap(NamedTuple):
    """The experimental variogram at some lags, and how much each counts in the fit."""

    lags: np.ndarray  # (3, points), in the coordinates' units
    variogram: np.ndarray
    weights: np.ndarray


def fit_variogram(
    values: np.ndarray,
    geometry: Geometry,
    shapes: tuple[str, str],
    unlike: bool = False,
    standardize: Callable[[np.ndarray], np.ndarray] | None = None,
) -> VariogramModel:
    """Fit a nugget and two structures that share their axes, with sills that sum to 1.

    `standardize` turns the experimental variogram into one with a sill of 1; by default it is divided by
    the variance. With `unlike`, values are categories.
    """
    from scipy.optimize import least_squares  # It is slow to import.

    values = values.reshape(geometry.shape)
    known = values[~np.isnan(values)]
    experimental = _variogram_map(values, geometry, unlike) if len(known) >= FEWEST_VALUES else None
    if experimental is None or len(experimental.weights) < 2:
        raise InputError(too_few_text(len(known)))
    if known.min() == known.max():  # With nothing to vary, any model will do.
        return VariogramModel([Structure("nugget", 1.0)])
    wanted = standardize(experimental.variogram) if standardize else experimental.variogram / known.var()
    is_spread = np.array(geometry.size) > 1
    cell = np.array(geometry.spacing)[is_spread]
    extent = np.array(geometry.size)[is_spread] * cell

    def misfit(unknowns: np.ndarray) -> np.ndarray:
        gaps = 1 - _model_from(unknowns, shapes, is_spread).correlation(*experimental.lags) - wanted
        log_anisotropies = np.diff(unknowns[LOG_RANGES].reshape(2, 3)).ravel()
        # The faint pull on the angles settles those that make no difference.
        return np.concatenate(
            [gaps * experimental.weights, PULL_TO_ROUND * log_anisotropies, 1e-5 * unknowns[ANGLES]]
        )

    log_shortest = np.log(cell.min())
    log_longest = np.log(4 * extent.max())
    middle = (log_shortest + log_longest) / 2
    first_log_ranges = [middle, middle - 1, middle - 1, middle + 0.5, middle - 0.5, middle - 0.5]
    lowest = _unknowns(nugget=0, first_share=0, log_ranges=[log_shortest - 1.5] * 6, azimuth=-7, dip=-1.5)
    highest = _unknowns(nugget=1, first_share=1, log_ranges=[log_longest + 1] * 6, azimuth=7, dip=1.5)
    # The solver finds only a local best, so on a map it starts from two azimuths at right angles.
    first_azimuths = (0.3, 1.87) if is_spread[:2].all() else (0.0,)
    fits = []
    for azimuth in first_azimuths:
        start = _unknowns(nugget=0.02, first_share=0.5, log_ranges=first_log_ranges, azimuth=azimuth, dip=0)
        fits.append(least_squares(misfit, start, bounds=(lowest, highest), ftol=1e-3, max_nfev=40))
    best = min(fits, key=lambda fit: fit.cost)
    return rounded_model(_model_from(best.x, shapes, is_spread), is_spread)


def too_few_text(count: int) -> str:
    return f"{count} values are too few, or too far apart, to fit a variogram. Give more, or give variogram."


def _unknowns(
    *, nugget: float, first_share: float, log_ranges: list[float], azimuth: float, dip: float
) -> list[float]:
    return [nugget, first_share, *log_ranges, azimuth, dip]


def _model_from(unknowns: np.ndarray, shapes: tuple[str, str], is_spread: np.ndarray) -> VariogramModel:
    """Make the model that the solver's vector stands for. `is_spread` tells which axes the grid has."""
    nugget = float(unknowns[NUGGET])
    first_share = float(unknowns[FIRST_SHARE])
    azimuth, dip = np.degrees(unknowns[ANGLES]).tolist()
    if not is_spread[:2].all():  # The main axis lies in the section.
        azimuth = 90.0 if is_spread[0] else 0.0
    if not is_spread[2]:
        dip = 0.0
    sills = (1 - nugget) * first_share, (1 - nugget) * (1 - first_share)
    both_ranges = np.exp(unknowns[LOG_RANGES]).reshape(2, 3).tolist()
    structures = [Structure("nugget", nugget)]
    for shape, sill, ranges in zip(shapes, sills, both_ranges, strict=True):
        structures.append(Structure(shape, sill, tuple(ranges), azimuth, dip))
    return VariogramModel(structures)


def rounded_model(model: VariogramModel, is_spread: np.ndarray) -> VariogramModel:
    """Round a model, so that its text is short, and is the very model that was used."""
    has_map = is_spread[:2].all()
    structures = []
    for structure in model:
        along, across, up = (float(f"{length:.3g}") for length in structure.ranges)
        half_turns, azimuth = divmod(round(structure.azimuth), 180)
        dip = round(structure.dip) * (-1) ** half_turns
        if not has_map:
            across = up
        elif along < across and not dip:  # The longer range goes first.
            along, across = across, along
            azimuth = (azimuth + 90) % 180
        if not is_spread[2]:
            up = across
        sill = round(structure.sill, 3)
        if sill:
            structures.append(Structure(structure.shape, sill, (along, across, up), azimuth, dip))
    return VariogramModel(structures)


def _variogram_map(values: np.ndarray, geometry: Geometry, unlike: bool) -> VariogramMap:
    """Measure the variogram at every lag, and pool the lags in classes that widen with distance."""
    reach = np.minimum(np.array(values.shape) // 2, MOST_LAG_NODES)
    sums, pairs = sums_at_every_lag(values, reach, unlike)
    # A lag and its opposite hold the same pairs, so only those after the middle count.
    after_middle = len(pairs) // 2 + 1
    kept = after_middle + np.flatnonzero(pairs[after_middle:])
    sums = sums[kept]
    pairs = pairs[kept]
    lags = (np.array(np.unravel_index(kept, 2 * reach + 1)) - reach[:, None])[::-1]
    classes_by_axis = np.rint(EXACT_LAGS * np.arcsinh(lags / EXACT_LAGS)).astype(np.int64)
    _, class_of_lag = np.unique(np.array([1, 100, 10_000]) @ classes_by_axis, return_inverse=True)
    class_pairs = np.bincount(class_of_lag, pairs)
    mean_lags = np.array([np.bincount(class_of_lag, pairs * along_axis) / class_pairs for along_axis in lags])
    # Short lags matter most to a simulation, and a class with few pairs is mostly noise.
    trust = class_pairs / (class_pairs + 100)
    dimensions = np.count_nonzero(reach)
    weights = np.sqrt(trust) / np.linalg.norm(mean_lags, axis=0) ** (dimensions / 3)
    return VariogramMap(
        lags=mean_lags * np.array(geometry.spacing)[:, None],
        variogram=np.bincount(class_of_lag, sums) / class_pairs / 2,
        weights=weights / (np.linalg.norm(weights) or 1),
    )
