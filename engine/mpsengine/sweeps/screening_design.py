"""The runs of a screening, by SALib's Morris or Sobol design, and the effects that follow from them."""

import math
import warnings
from collections.abc import Iterable, Sequence
from numbers import Real
from typing import NamedTuple, TypeGuard, cast

import numpy as np

from mpsengine.core.errors import InputError
from mpsengine.core.method import declarations
from mpsengine.core.parameters import is_whole
from mpsengine.sweeps.design import SAMPLE_COUNT, ParameterOwner

MORRIS_LEVELS, SOBOL_LEVELS = 4, 64  # The values into which a range is cut.
MORRIS_STEP = MORRIS_LEVELS / (2 * (MORRIS_LEVELS - 1))  # Of a range.
SEEDS = {"morris": MORRIS_LEVELS, "sobol": 1000}  # The seed is a factor too, with this many values.
RESAMPLES, CONFIDENCE = 500, 0.95


class Effects(NamedTuple):
    """What a screening finds, with one number of each kind for every factor."""

    size: np.ndarray
    reach: np.ndarray  # of its interval, either way
    interaction: np.ndarray


def levels_of(
    name: str, ends_or_values: object, owner: ParameterOwner | None, design: str
) -> Iterable[object]:
    """Give a parameter's values. A tuple of two numbers is a range, and is cut into the design's levels."""
    if not _is_range(ends_or_values):
        return cast(Iterable[object], ends_or_values)  # The sweep's own checks refuse what is no list.
    lowest, highest = ends_or_values
    if not lowest < highest or not np.isfinite(ends_or_values).all():
        raise InputError(
            f"The range of {name} is {ends_or_values!r}. Give (lowest, highest), or a list of values."
        )
    levels = np.linspace(lowest, highest, MORRIS_LEVELS if design == "morris" else SOBOL_LEVELS).tolist()
    if name == SAMPLE_COUNT or (owner is not None and is_whole(declarations(owner.kind)[owner.parameter])):
        rounded = [round(level) for level in levels]
    else:
        rounded = [float(f"{level:.6g}") for level in levels]
    return list(dict.fromkeys(rounded))


def _is_range(ends: object) -> TypeGuard[tuple[float, float]]:
    return isinstance(ends, tuple) and len(ends) == 2 and all(isinstance(end, Real) for end in ends)


def unit_points(factors: int, design: str, repeats: int, seed: int) -> np.ndarray:
    """Give the design's points as (runs, factors), from 0 to 1. The runs of a repeat follow each other."""
    from SALib.sample import morris, sobol  # Slow to import.

    if design == "morris":
        return np.asarray(morris.sample(_problem(factors), repeats, MORRIS_LEVELS, seed=seed + 1))
    repeats = 2 ** math.ceil(math.log2(repeats))  # Sobol's sequence is even only in such numbers.
    return np.asarray(sobol.sample(_problem(factors), repeats, calc_second_order=False, seed=seed + 1))


def places_of(points: np.ndarray, counts: list[int]) -> np.ndarray:
    """Give each point's place in each factor's values, which share out its range evenly."""
    return np.asarray(np.minimum(points * counts, np.subtract(counts, 1)).astype(int))


def block_length(factors: int, design: str) -> int:
    """Count the runs of one repeat."""
    return factors + (1 if design == "morris" else 2)


def over_whole_ranges(
    results: np.ndarray, points: np.ndarray, values: Sequence[Sequence[object]]
) -> np.ndarray:
    """Rescale each step of Morris's paths to what it would be if the parameter had moved as far as its point.

    SALib takes every step for two thirds of a range. A parameter with two values, or with words, moves the
    whole way. `results` are (repeats, steps), and `values` has each parameter's; any seed comes after those.
    """
    counts = [len(levels) for levels in values]
    if points.shape[1] > len(values):
        counts.append(SEEDS["morris"])
    places = places_of(points, counts).reshape(*results.shape, -1)
    moved = np.abs(np.diff(places, axis=1)) / np.subtract(counts, 1)  # As a share of each factor's range.
    for factor, levels in enumerate(values):
        if all(isinstance(level, Real) for level in levels):
            numbers = np.array(levels, float)
            moved[..., factor] = np.abs(np.diff(numbers[places[..., factor]], axis=1)) / np.ptp(numbers)
        elif any(isinstance(level, str) for level in levels):
            moved[..., factor] = moved[..., factor] > 0
    steps = np.diff(results, axis=1) * MORRIS_STEP / moved.sum(axis=2)
    return np.concatenate([results[:, :1], steps], axis=1).cumsum(axis=1)


def effects_of(points: np.ndarray, results: np.ndarray, design: str, seed: int) -> Effects:
    from SALib.analyze import morris, sobol

    factors = points.shape[1]
    if not np.ptp(results):
        return Effects(*np.zeros((3, factors)))
    options = {"num_resamples": RESAMPLES, "conf_level": CONFIDENCE, "seed": seed + 1}
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")  # A resample may hold one value alone.
        if design == "morris":
            indices = morris.analyze(_problem(factors), points, results, num_levels=MORRIS_LEVELS, **options)
            effects = Effects(indices["mu_star"], indices["mu_star_conf"], indices["sigma"])
        else:
            indices = sobol.analyze(_problem(factors), results, calc_second_order=False, **options)
            interaction = np.clip(indices["ST"] - indices["S1"], 0, indices["ST"])
            effects = Effects(indices["ST"], indices["ST_conf"], interaction)
    return Effects(*(np.nan_to_num(np.asarray(numbers, float)) for numbers in effects))


def _problem(factors: int) -> dict[str, object]:
    """Describe factors that each run from 0 to 1, in SALib's terms."""
    names = [f"x{factor}" for factor in range(factors)]
    return {"num_vars": factors, "names": names, "bounds": [[0, 1]] * factors}
