"""The statistics that Boisvert (2007, chapter 5) compares, and the difference that each makes."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mpsengine.measures.patterns import Census, take_census
from mpsengine.measures.strings import stretch_lengths, windows_by_length
from mpsengine.measures.variograms import sums_along
from mpsengine.validation.variogram_error import VARIOGRAM_LAGS, variogram_error

FIT_REACH = 2  # The exponential is fitted to this many lengths on each side.


class Profile(NamedTuple):
    """What is compared of one grid, or of a set of wells.

    The lists have an entry for each axis; but a box template has one census in all.
    """

    shares: np.ndarray
    unlike_pairs: list[np.ndarray]  # (2, lags): the pairs that differ, and all pairs
    uniform: list[np.ndarray]  # by length, windows of one category: the cumulative runs
    windows: list[np.ndarray]  # by length, windows that are wholly informed
    censuses: list[Census]


def profile_of(
    values: np.ndarray, strings: Sequence[np.ndarray], codes: np.ndarray, lags: np.ndarray, on_strings: bool
) -> Profile:
    """Measure some values and their `strings` along each axis. Wells have their patterns `on_strings`."""
    counts = np.bincount(codes.searchsorted(values[~np.isnan(values)]), minlength=len(codes))
    along_x = np.array([1, 0, 0])
    pattern_sources = strings if on_strings else [values]
    return Profile(
        shares=counts / counts.sum(),
        unlike_pairs=[sums_along(lines, along_x, VARIOGRAM_LAGS, unlike=True) for lines in strings],
        uniform=[windows_by_length(stretch_lengths(lines, alike=True)) for lines in strings],
        windows=[windows_by_length(stretch_lengths(lines, alike=False)) for lines in strings],
        censuses=[take_census(source, codes, lags) for source in pattern_sources],
    )


def histogram_difference(reference: Profile, other: Profile) -> float:
    return float(np.abs(reference.shares - other.shares).sum())


def variogram_difference(reference: Profile, other: Profile) -> float:
    """Give the `variogram_error` of the categories, of which any two differ by 1."""
    chance_of_unlike = 1 - (reference.shares**2).sum()
    sill = (chance_of_unlike or 1) / 2  # A reference of one category must still rank its candidates.
    return variogram_error(other.unlike_pairs, reference.unlike_pairs, sill)


def runs_difference(reference: Profile, other: Profile, fit: bool) -> float:
    """Give the difference in cumulative runs by equation 5-1, averaged over the axes.

    Short wells and gaps cut runs short. So the candidate's runs are counted as if it had been seen through
    the reference's windows, which changes nothing where the two have strings of one length.
    """
    differences = []
    for axis, (reference_windows, windows) in enumerate(zip(reference.windows, other.windows, strict=True)):
        longest = min(len(reference_windows), len(windows))
        if longest < 2:
            continue
        reference_runs = _cut_or_padded(reference.uniform[axis], longest)
        runs = _cut_or_padded(other.uniform[axis], longest) * reference_windows[:longest] / windows[:longest]
        if fit:
            reference_runs = locally_exponential(reference_runs)
            runs = locally_exponential(runs)
        differences.append(np.abs(reference_runs / reference_runs.sum() - runs / runs.sum()).sum())
    return float(np.mean(differences)) if differences else np.nan


def _cut_or_padded(counts: np.ndarray, length: int) -> np.ndarray:
    return np.pad(counts, (0, length))[:length].astype(float)


def locally_exponential(counts: np.ndarray) -> np.ndarray:
    """Replace each count by an exponential fitted around it: a line in the logarithms, weighted by count."""
    offsets = np.arange(-FIT_REACH, FIT_REACH + 1)
    around = np.lib.stride_tricks.sliding_window_view(np.pad(counts, FIT_REACH), len(offsets))
    can_fit = np.count_nonzero(around, axis=1) > 1
    around = around[can_fit]
    weights = around / around.sum(axis=1, keepdims=True)
    logs = np.log(np.where(around > 0, around, 1))
    middle = weights @ offsets
    centred = offsets - middle[:, None]
    slopes = (weights * centred * logs).sum(axis=1) / (weights * centred**2).sum(axis=1)
    fitted = counts.copy()
    fitted[can_fit] = np.exp((weights * logs).sum(axis=1) - slopes * middle)
    return fitted


def patterns_difference(reference: Profile, other: Profile, shared_only: bool) -> float:
    """Give the difference in patterns by equation 5-2, or with `shared_only` 5-3, averaged over the axes."""
    differences = [
        _census_difference(reference_census, census, shared_only)
        for reference_census, census in zip(reference.censuses, other.censuses, strict=True)
        if len(reference_census.keys) and len(census.keys)
    ]
    return float(np.mean(differences)) if differences else np.nan


def _census_difference(first: Census, second: Census, shared_only: bool) -> float:
    shared, in_first, in_second = np.intersect1d(
        first.keys, second.keys, assume_unique=True, return_indices=True
    )
    first_counts, second_counts = first.counts[in_first], second.counts[in_second]
    first_total = first.counts.sum()
    second_total = second.counts.sum()
    gap = np.abs(first_counts / first_total - second_counts / second_total).sum()
    if shared_only and len(shared):  # With nothing in common, equation 5-3 would give a perfect score.
        return float(gap)
    unshared = (1 - first_counts.sum() / first_total) + (1 - second_counts.sum() / second_total)
    return float(gap + unshared)
