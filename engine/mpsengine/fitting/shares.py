"""The share of each rock that a site may have, from its samples and from an image's.

Both count as so many independent draws, which makes the answer a Dirichlet distribution. An image is either
of the site's kind, and worth as much as a piece of the site's size says, or it has the wrong proportions.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import fft
from scipy.special import betainc, betaincinv, expit, gammaln

from mpsengine.fitting.likelihood import NUGGET, correlations_at

WIDEST_PLAN = 96  # In blocks. The map is averaged to this, to find its mean correlation with each hole.
MOST_GROUPS = 300  # Of the holes. Near ones are kriged as one, beyond this many.
ANALOGUE_VARIANCE = 0.022  # Between the shares of two deposits of one kind, over p (1 - p).
CHANCE_OF_LIKENESS = 0.7  # That an image has the site's proportions, before the samples are seen.
UNSEEN = 0.6  # The draws that each class counts for, where nothing is known.


class SampledShares(NamedTuple):
    """What the samples alone say of the nodes that are still to be filled."""

    shares: np.ndarray  # declustered
    worth: float  # the independent draws that would tell as much
    piece_variance: float  # of a share between pieces of the site's size, over p (1 - p)
    weights: np.ndarray  # of each sample


def sampled_shares(
    cells: np.ndarray,
    classes: np.ndarray,
    class_count: int,
    to_fill: np.ndarray,
    table: np.ndarray,
    matrix: np.ndarray,
    upward: np.ndarray,
) -> SampledShares:
    """Krige the mean of each indicator over the nodes `to_fill`, a [z, y, x] mask.

    A correlation is that on the map, from a `table` and its `matrix`, times the `upward` one.
    """
    nz, ny, nx = to_fill.shape
    block = math.ceil(max(nx, ny) / WIDEST_PLAN)
    plan = to_fill.sum(axis=0, dtype=float)
    for axis in 0, 1:
        plan = np.add.reduceat(plan, np.arange(0, plan.shape[axis], block), axis)
    plan /= plan.sum()
    rows, columns = plan.shape
    lags_y, lags_x = np.ogrid[1 - rows : rows, 1 - columns : columns]
    by_lag = correlations_at(table, matrix, block * lags_x, block * lags_y)
    padded = [fft.next_fast_len(count, real=True) for count in by_lag.shape]
    with_plan = fft.irfft2(fft.rfft2(by_lag, padded) * fft.rfft2(plan, padded), padded)
    with_plan = with_plan[rows - 1 : 2 * rows - 1, columns - 1 : 2 * columns - 1]
    between_layers = upward[np.abs(np.arange(nz)[:, None] - np.arange(nz))]
    layers = to_fill.sum(axis=(1, 2)) / np.count_nonzero(to_fill)

    group_of_sample = _groups_of(cells // [block, block, 1], nz)
    sizes = np.bincount(group_of_sample)
    x, y = (
        np.rint(np.bincount(group_of_sample, cells[:, axis] // block) / sizes).astype(int) for axis in (0, 1)
    )
    logs = np.zeros((len(sizes), nz))  # The share of each group's samples in each layer.
    np.add.at(logs, (group_of_sample, cells[:, 2]), 1 / sizes[group_of_sample])
    among_groups = by_lag[y[:, None] - y + rows - 1, x[:, None] - x + columns - 1] * (
        logs @ between_layers @ logs.T
    )
    among_groups = (1 - NUGGET) * among_groups + np.diag(NUGGET / sizes)
    with_site = (1 - NUGGET) * with_plan[y, x] * (logs @ between_layers @ layers)
    piece_variance = (1 - NUGGET) * (with_plan * plan).sum() * (layers @ between_layers @ layers)

    simple, of_mean = np.linalg.solve(among_groups, np.column_stack([with_site, np.ones(len(sizes))])).T
    weights = np.maximum(simple + of_mean * (1 - simple.sum()) / of_mean.sum(), 0)
    weights /= weights.sum()
    variance = weights @ among_groups @ weights - 2 * weights @ with_site + piece_variance
    of_samples = (weights / sizes)[group_of_sample]
    worth = 1 / np.clip(variance, 0.1 / len(cells), 0.5) - 1
    return SampledShares(
        np.bincount(classes, of_samples, class_count), float(worth), float(max(piece_variance, 0)), of_samples
    )


def _groups_of(blocks: np.ndarray, layers: int) -> np.ndarray:
    """Number the samples by their part of a hole. Parts are made larger until they are few enough."""
    side = 1.0
    while True:
        height = math.ceil(layers / 4 * side)
        x, y, z = (blocks // [side, side, height]).astype(np.int64).T
        distinct, groups = np.unique((z * (WIDEST_PLAN + 1) + y) * (WIDEST_PLAN + 1) + x, return_inverse=True)
        if len(distinct) <= MOST_GROUPS:
            return groups
        side *= 1.4


@dataclass(frozen=True, eq=False)
class ShareFit:
    """The counts of two Dirichlet distributions: if the image has the site's proportions, and if not."""

    if_alike: np.ndarray
    if_unlike: np.ndarray
    chance_alike: float

    @classmethod
    def of(cls, sampled: SampledShares, image_shares: np.ndarray | None) -> "ShareFit":
        counts = sampled.worth * sampled.shares
        unlike_prior = np.full(len(counts), UNSEEN * min(1, 3 / len(counts)))
        if image_shares is None:
            return cls(unlike_prior + counts, unlike_prior + counts, 0.0)
        image_worth = max(1 / (sampled.piece_variance + ANALOGUE_VARIANCE) - 1, 2)
        alike_prior = image_worth * image_shares + 1e-3
        log_odds = _log_evidence(alike_prior, counts) - _log_evidence(unlike_prior, counts)
        log_odds += math.log(CHANCE_OF_LIKENESS / (1 - CHANCE_OF_LIKENESS))
        return cls(alike_prior + counts, unlike_prior + counts, float(expit(log_odds)))

    @property
    def mean(self) -> np.ndarray:
        alike, unlike = (counts / counts.sum() for counts in (self.if_alike, self.if_unlike))
        return np.asarray(self.chance_alike * alike + (1 - self.chance_alike) * unlike)

    def drawn(self, is_alike: bool, shares: np.ndarray) -> np.ndarray:
        """Give the proportions at some shares from 0 to 1 of a distribution, one for each class."""
        counts = self.if_alike if is_alike else self.if_unlike
        proportions = np.zeros(len(counts))
        left = 1.0
        *larger, smallest = np.argsort(-counts).tolist()
        counts_left = counts.sum()
        for number, share in zip(larger, shares, strict=False):
            counts_left -= counts[number]
            proportions[number] = left * betaincinv(counts[number], counts_left, share)
            left -= proportions[number]
        proportions[smallest] = left
        return np.maximum(proportions, 1e-6)

    def interval(self, level: float) -> np.ndarray:
        """Give (2, classes): the ends between which each share lies with this chance."""
        shares = np.linspace(0, 1, 2001)[:, None]
        alike, unlike = (
            betainc(counts, counts.sum() - counts, shares) for counts in (self.if_alike, self.if_unlike)
        )
        below = self.chance_alike * alike + (1 - self.chance_alike) * unlike
        return np.array(
            [shares[(below >= end).argmax(axis=0), 0] for end in ((1 - level) / 2, (1 + level) / 2)]
        )


def _log_evidence(prior: np.ndarray, counts: np.ndarray) -> float:
    return float(
        (gammaln(prior + counts) - gammaln(prior)).sum()
        + gammaln(prior.sum())
        - gammaln(prior.sum() + counts.sum())
    )
