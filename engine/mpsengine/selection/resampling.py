"""How sure a ranking is. Events overlap, so whole spatial blocks are resampled, not single events."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from mpsengine.core.arrays import frozen
from mpsengine.search.events import Triple

RESAMPLES = 1000
MOST_BLOCKS = 1024
FEWEST_BLOCKS = 4  # With fewer, resamples agree with each other whatever the data say.
CONFIDENCE = 0.95


class ResampledShares(NamedTuple):
    value: np.ndarray  # (images,)
    interval: np.ndarray  # (images, 2)
    resampled: np.ndarray  # (resamples, images); no rows if there are too few blocks


def block_numbers(size: Triple, radii: Triple, nodes: np.ndarray) -> np.ndarray:
    """The block of each node. Blocks are even, and about a radius wide unless that makes too many."""
    counts = [max(-(-(length - 1) // max(radius, 1)), 1) for length, radius in zip(size, radii, strict=True)]
    while counts[0] * counts[1] * counts[2] > MOST_BLOCKS:
        finest = counts.index(max(counts))
        counts[finest] = counts[finest] * 3 // 4
    x, y, z = (
        np.arange(length, dtype=np.int64) * count // length
        for length, count in zip(size, counts, strict=True)
    )
    rows = ((z[:, None] * counts[1] + y) * counts[0]).astype(np.int16)
    return (rows[:, :, None] + x.astype(np.int16)).ravel()[nodes].astype(np.int64)


def sum_by_block(blocks: np.ndarray, table: np.ndarray) -> np.ndarray:
    """Sum the rows of an (events, images) table within each block."""
    return np.stack([np.bincount(blocks, weights=column) for column in table.T], axis=1)


def resample_shares(parts: np.ndarray, wholes: np.ndarray) -> ResampledShares:
    """The ratio of (blocks, images) `parts` to (blocks,) `wholes`, with its bootstrap interval."""
    parts, wholes = parts[wholes > 0], wholes[wholes > 0]
    images = parts.shape[1]
    value = parts.sum(axis=0) / wholes.sum() if len(wholes) else np.full(images, np.nan)
    if len(wholes) < FEWEST_BLOCKS:
        return ResampledShares(value, np.full((images, 2), np.nan), np.empty((0, images)))
    # einsum, not BLAS, which has threads of its own and may round equal columns differently.
    sums = np.einsum("ib,br->ir", np.vstack([parts.T, wholes]), _draws(len(wholes)))
    resampled = sums[:-1] / sums[-1]
    tail = round(RESAMPLES * (1 - CONFIDENCE) / 2)
    return ResampledShares(value, np.sort(resampled)[:, [tail, -1 - tail]], resampled.T)


def leader_wins(shares: ResampledShares) -> float:
    """The share of resamples in which the leader is strictly ahead of every other image."""
    if not len(shares.resampled) or len(shares.value) < 2:
        return float("nan")
    leader = int(shares.value.argmax())
    runner_up = np.delete(shares.resampled, leader, axis=1).max(axis=1)
    return float(np.mean(shares.resampled[:, leader] > runner_up + 1e-12))


@lru_cache(maxsize=8)
def _draws(blocks: int) -> np.ndarray:
    """How often each block is drawn in each resample. Fixed, so an exhaustive scan needs no seed."""
    picks = np.random.default_rng(0).integers(0, blocks, (blocks, RESAMPLES))
    counts = np.bincount((picks * RESAMPLES + np.arange(RESAMPLES)).ravel(), minlength=picks.size)
    return frozen(counts.reshape(picks.shape).astype(float))
