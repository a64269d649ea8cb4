"""The runs of a screening, by SALib's Morris or Sobol design, and the effects that follow from them."""

import math
import warnings
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from numbers import Real
from typing import NamedTuple

import numpy as np

from mpsengine.core.errors import InputError
from mpsengine.core.method import Snapshot, declarations
from mpsengine.core.parameters import is_whole
from mpsengine.sweeps.design import SAMPLE_COUNT, Design, Run

MORRIS_LEVELS, SOBOL_LEVELS = 4, 64
MORRIS_STEP = MORRIS_LEVELS / (2 * (MORRIS_LEVELS - 1))  # Of a range.
SEEDS = {"morris": MORRIS_LEVELS, "sobol": 1000}
RESAMPLES, CONFIDENCE = 500, 0.95


@dataclass(frozen=True, eq=False)
class ListedDesign(Design):
    """It makes only the runs listed, and not every combination."""

    listed: tuple[Run, ...] = ()

    @cached_property
    def runs(self) -> list[Run]:
        return list(self.listed)


class Effects(NamedTuple):
    """One number for each factor."""

    size: np.ndarray
    reach: np.ndarray  # of its interval, either way
    interaction: np.ndarray


def levels_of(name: str, given: object, owners: Mapping[str, Snapshot], design: str) -> Iterable[object]:
    """A tuple of two numbers is a range, which is cut into the design's levels. A list gives its own."""
    if not (isinstance(given, tuple) and len(given) == 2 and all(isinstance(each, Real) for each in given)):
        return given  # type: ignore[return-value]  # The sweep's own checks refuse what is no list.
    if not given[0] < given[1] or not np.isfinite(given).all():
        raise InputError(f"The range of {name} is {given!r}. Give (lowest, highest), or a list of values.")
    holder, _, own = name.rpartition(".")
    declared = declarations(owners[holder].kind).get(own) if holder in owners else None
    values = np.linspace(*given, MORRIS_LEVELS if design == "morris" else SOBOL_LEVELS)
    is_count = name == SAMPLE_COUNT or (declared is not None and is_whole(declared))
    return list(dict.fromkeys(round(each) if is_count else float(f"{each:.6g}") for each in values.tolist()))


def unit_points(factors: int, design: str, repeats: int, seed: int) -> np.ndarray:
    """(runs, factors), from 0 to 1. Each repeat is a block of runs that follow each other."""
    from SALib.sample import morris, sobol  # Slow to import.

    if design == "morris":
        return np.asarray(morris.sample(_problem(factors), repeats, MORRIS_LEVELS, seed=seed + 1))
    repeats = 2 ** math.ceil(math.log2(repeats))  # Sobol's sequence is even only in such numbers.
    return np.asarray(sobol.sample(_problem(factors), repeats, calc_second_order=False, seed=seed + 1))


def places_of(points: np.ndarray, counts: list[int]) -> np.ndarray:
    """Each point's place in each factor's values, which share out its range evenly."""
    return np.asarray(np.minimum(points * counts, np.subtract(counts, 1)).astype(int))


def block_length(factors: int, design: str) -> int:
    return factors + (1 if design == "morris" else 2)


def over_whole_ranges(
    results: np.ndarray, points: np.ndarray, values: Sequence[Sequence[object]]
) -> np.ndarray:
    """Rescale each step of Morris's paths to what it would be if the parameter had moved as far as its point.

    SALib takes every step for two thirds of a range. A parameter with two values, or with words, moves the
    whole way. `results` are (repeats, steps), and `values` has each parameter's; any seed comes after those.
    """
    counts = [*map(len, values), *[MORRIS_LEVELS] * (points.shape[1] - len(values))]
    places = places_of(points, counts).reshape(*results.shape, -1)
    moved = np.abs(np.diff(places, axis=1)) / np.subtract(counts, 1)
    for factor, own in enumerate(values):
        if all(isinstance(value, Real) for value in own):
            numbers = np.array(own, float)
            moved[..., factor] = np.abs(np.diff(numbers[places[..., factor]], axis=1)) / np.ptp(numbers)
        elif any(isinstance(value, str) for value in own):
            moved[..., factor] = moved[..., factor] > 0
    steps = np.diff(results, axis=1) * MORRIS_STEP / moved.sum(axis=2)
    return np.concatenate([results[:, :1], steps], axis=1).cumsum(axis=1)


def effects_of(points: np.ndarray, results: np.ndarray, design: str, seed: int) -> Effects:
    from SALib.analyze import morris, sobol

    problem, factors = _problem(points.shape[1]), points.shape[1]
    if not np.ptp(results):
        return Effects(*np.zeros((3, factors)))
    options = {"num_resamples": RESAMPLES, "conf_level": CONFIDENCE, "seed": seed + 1}
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")  # A resample may hold one value alone.
        if design == "morris":
            found = morris.analyze(problem, points, results, num_levels=MORRIS_LEVELS, **options)
            parts = found["mu_star"], found["mu_star_conf"], found["sigma"]
        else:
            found = sobol.analyze(problem, results, calc_second_order=False, **options)
            parts = found["ST"], found["ST_conf"], np.clip(found["ST"] - found["S1"], 0, found["ST"])
    return Effects(*(np.nan_to_num(np.asarray(each, float)) for each in parts))


def _problem(factors: int) -> dict[str, object]:
    return {"num_vars": factors, "names": [f"x{at}" for at in range(factors)], "bounds": [[0, 1]] * factors}
