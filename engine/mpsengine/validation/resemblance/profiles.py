"""The statistics that Boisvert (2007, chapter 5) compares, and the difference that each makes."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mpsengine.measures.lags import ratio
from mpsengine.measures.patterns import Census, take_census
from mpsengine.measures.strings import contained, stretch_lengths
from mpsengine.measures.variograms import sums_along

VARIOGRAM_LAGS = 10
FIT_REACH = 2  # The exponential is fitted to this many lengths on each side.


class Profile(NamedTuple):
    """The lists have an entry for each axis; but a box template has one census in all."""

    shares: np.ndarray
    unlike_pairs: list[np.ndarray]  # (2, lags): the pairs that differ, and all pairs
    uniform: list[np.ndarray]  # by length, windows of one category: the cumulative runs
    windows: list[np.ndarray]  # by length, windows that are wholly informed
    censuses: list[Census]


def profile_of(
    values: np.ndarray, strings: Sequence[np.ndarray], codes: np.ndarray, lags: np.ndarray, on_strings: bool
) -> Profile:
    counts = np.bincount(codes.searchsorted(values[~np.isnan(values)]), minlength=len(codes))
    return Profile(
        counts / counts.sum(),
        [sums_along(each, np.array([1, 0, 0]), VARIOGRAM_LAGS, unlike=True) for each in strings],
        [contained(stretch_lengths(each, alike=True)) for each in strings],
        [contained(stretch_lengths(each, alike=False)) for each in strings],
        [take_census(each, codes, lags) for each in (strings if on_strings else [values])],
    )


def histogram_difference(reference: Profile, other: Profile) -> float:
    return float(np.abs(reference.shares - other.shares).sum())


def variogram_difference(reference: Profile, other: Profile) -> float:
    """The mean gap, weighted by the reference's pairs, as a share of its sill."""
    own, theirs = np.array(reference.unlike_pairs), np.array(other.unlike_pairs)
    gaps = np.abs(ratio(own[:, 0], own[:, 1]) - ratio(theirs[:, 0], theirs[:, 1]))
    weights = own[:, 1] * ~np.isnan(gaps)
    sill = 1 - (reference.shares**2).sum() or 1
    return float(np.nansum(gaps * weights) / weights.sum() / sill) if weights.any() else np.nan


def runs_difference(reference: Profile, other: Profile, fit: bool) -> float:
    """Equation 5-1, averaged over the axes.

    Short wells and gaps cut runs short. So the candidate's runs are counted as if it had been seen through
    the reference's windows, which changes nothing where the two have strings of one length.
    """
    differences = []
    for own, room, theirs, their_room in zip(
        reference.uniform, reference.windows, other.uniform, other.windows, strict=True
    ):
        if (longest := min(len(room), len(their_room))) < 2:
            continue
        own, theirs = (np.pad(each, (0, longest))[:longest] for each in (own, theirs))
        pair = [own * 1.0, theirs * room[:longest] / their_room[:longest]]
        pair = [locally_exponential(each) for each in pair] if fit else pair
        differences.append(np.abs(pair[0] / pair[0].sum() - pair[1] / pair[1].sum()).sum())
    return float(np.mean(differences)) if differences else np.nan


def locally_exponential(counts: np.ndarray) -> np.ndarray:
    """Each count from an exponential fitted around it: a line in the logarithms, weighted by count."""
    offsets = np.arange(-FIT_REACH, FIT_REACH + 1)
    around = np.lib.stride_tricks.sliding_window_view(np.pad(counts, FIT_REACH), len(offsets))
    fits = np.count_nonzero(around, axis=1) > 1
    around = around[fits]
    weights, logs = around / around.sum(axis=1, keepdims=True), np.log(np.where(around > 0, around, 1))
    middle = weights @ offsets
    centred = offsets - middle[:, None]
    slopes = (weights * centred * logs).sum(axis=1) / (weights * centred**2).sum(axis=1)
    fitted = counts.copy()
    fitted[fits] = np.exp((weights * logs).sum(axis=1) - slopes * middle)
    return fitted


def patterns_difference(reference: Profile, other: Profile, shared_only: bool) -> float:
    """Equation 5-2, or with `shared_only` 5-3, averaged over the axes."""
    differences = []
    for own, theirs in zip(reference.censuses, other.censuses, strict=True):
        if not (len(own.keys) and len(theirs.keys)):
            continue
        _, here, there = np.intersect1d(own.keys, theirs.keys, assume_unique=True, return_indices=True)
        shared = [each.counts[at] for each, at in ((own, here), (theirs, there))]
        totals = own.counts.sum(), theirs.counts.sum()
        gap = np.abs(shared[0] / totals[0] - shared[1] / totals[1]).sum()
        alone = sum(1 - counts.sum() / total for counts, total in zip(shared, totals, strict=True))
        # With nothing in common, equation 5-3 would give a perfect score.
        differences.append(gap if shared_only and len(here) else gap + alone)
    return float(np.mean(differences)) if differences else np.nan
