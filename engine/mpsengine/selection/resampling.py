"""How sure a ranking is. Events overlap, so whole spatial blocks are resampled, not single events."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from mpsengine.core.arrays import frozen
from mpsengine.search.events import Triple

RESAMPLES = 1000  # More steady the ends of the intervals, and take longer.
MOST_BLOCKS = 1024  # The time for the resamples grows with the blocks, so beyond this they are made larger.
FEWEST_BLOCKS = 4  # With fewer, resamples agree with each other whatever the data say.
CONFIDENCE = 0.95


class ResampledShares(NamedTuple):
    """A share for each image, and what it is in each resample."""

    value: np.ndarray  # (images,)
    interval: np.ndarray  # (images, 2)
    resampled: np.ndarray  # (resamples, images); no rows if there are too few blocks


def block_numbers(size: Triple, radii: Triple, nodes: np.ndarray) -> np.ndarray:
    """Give the block of each node. Blocks are even, and about a radius wide unless that makes too many."""
    counts = [
        max(math.ceil((length - 1) / max(radius, 1)), 1) for length, radius in zip(size, radii, strict=True)
    ]
    while counts[0] * counts[1] * counts[2] > MOST_BLOCKS:
        finest = counts.index(max(counts))
        counts[finest] = counts[finest] * 3 // 4
    block_x, block_y, block_z = (
        np.arange(length, dtype=np.int64) * count // length
        for length, count in zip(size, counts, strict=True)
    )
    # Every node of the grid gets a number, so those are kept small.
    first_in_row = ((block_z[:, None] * counts[1] + block_y) * counts[0]).astype(np.int16)
    blocks = first_in_row[:, :, None] + block_x.astype(np.int16)
    return blocks.ravel()[nodes].astype(np.int64)


def sum_by_block(blocks: np.ndarray, table: np.ndarray) -> np.ndarray:
    """Sum the rows of an (events, images) table within each block."""
    return np.stack([np.bincount(blocks, weights=column) for column in table.T], axis=1)


def resample_shares(parts: np.ndarray, wholes: np.ndarray) -> ResampledShares:
    """Give the ratio of (blocks, images) `parts` to (blocks,) `wholes`, with its bootstrap interval."""
    has_events = wholes > 0
    parts = parts[has_events]
    wholes = wholes[has_events]
    images = parts.shape[1]
    value = parts.sum(axis=0) / wholes.sum() if len(wholes) else np.full(images, np.nan)
    if len(wholes) < FEWEST_BLOCKS:
        return ResampledShares(value, np.full((images, 2), np.nan), np.empty((0, images)))
    # einsum, not BLAS, which has threads of its own and may round equal columns differently.
    sums = np.einsum("ib,br->ir", np.vstack([parts.T, wholes]), _block_counts(len(wholes)))
    resampled = sums[:-1] / sums[-1]
    tail = round(RESAMPLES * (1 - CONFIDENCE) / 2)
    return ResampledShares(value, np.sort(resampled)[:, [tail, -1 - tail]], resampled.T)


def leader_wins(shares: ResampledShares) -> float:
    """Give the share of resamples in which the leader is strictly ahead of every other image."""
    if not len(shares.resampled) or len(shares.value) < 2:
        return float("nan")
    leader = int(shares.value.argmax())
    runner_up = np.delete(shares.resampled, leader, axis=1).max(axis=1)
    return float(np.mean(shares.resampled[:, leader] > runner_up + 1e-12))


@lru_cache(maxsize=8)
def _block_counts(blocks: int) -> np.ndarray:
    """Count how often each block is drawn in each resample.

    The draws are always the same, so an exhaustive scan needs no seed.
    """
    picks = np.random.default_rng(0).integers(0, blocks, (blocks, RESAMPLES))
    counts = np.bincount((picks * RESAMPLES + np.arange(RESAMPLES)).ravel(), minlength=picks.size)
    return frozen(counts.reshape(picks.shape).astype(float))
