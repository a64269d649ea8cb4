"""The chance that an image gives to each sample's rock, from its neighbours; and that which kriging gives.

Correlations tell how an image must be turned, but hardly which image is right. Patterns do.
"""

import math

import numpy as np

from mpsengine.fitting.likelihood import COMMON, NEIGHBOURS, NUGGET, Neighbourhoods, correlations_at
from mpsengine.runtime.kernels import kernel

# A place in the image counts for this share if a neighbour differs there, from the nearest to the furthest.
MISMATCHES = np.geomspace(0.02, 0.5, NEIGHBOURS, dtype=np.float32)
REACH = 60  # In the image's nodes. Further neighbours say nothing.
MOST_PLACES = 12_000  # Of the image, at which each pattern is sought.
MOST_LAYERS = 12
WIDEST_PART = 300
ALIKE_PLACES = 12.0  # About so many places that are searched lie in one body, and count as one.
PRIOR_PLACES = 1.0  # The independent places that the site's own shares count for.
SURPRISE = 0.08  # The chance that a sample follows no model.
UNKNOWN = 255


def searched_part(values: np.ndarray) -> np.ndarray:
    """Give the middle of a few layers of an image."""
    nz, ny, nx = values.shape
    rows, columns = (
        slice(max(count - WIDEST_PART, 0) // 2, (count + WIDEST_PART) // 2) for count in (ny, nx)
    )
    return values[:: math.ceil(nz / MOST_LAYERS), rows, columns]


def pattern_chances(
    image: np.ndarray,
    neighbourhoods: Neighbourhoods,
    cells: np.ndarray,
    classes: np.ndarray,
    matrices: np.ndarray,
    shares: np.ndarray,
) -> np.ndarray:
    """Give (scored, classes) chances, by the places of a [z, y, x] image of classes like each pattern.

    `matrices` take each scored sample's lags to the image's. `shares` are the site's.
    """
    members = neighbourhoods.members[:, :-1]
    lags = np.rint(
        np.einsum("...ij,...nj->...ni", matrices, cells[members, :2] - cells[neighbourhoods.scored, None, :2])
    )
    is_used = (np.arange(members.shape[1]) < neighbourhoods.counts[:, None]) & (
        np.abs(lags).max(axis=2) <= REACH
    )
    padded = np.pad(image.astype(np.uint8), ((0, 0), (REACH, REACH), (REACH, REACH)), constant_values=UNKNOWN)
    nz, ny, nx = image.shape
    layers, rows = np.divmod(np.arange(0, nz * ny, math.ceil(image.size / MOST_PLACES)), ny)
    starts = np.ravel_multi_index((layers, rows + REACH, np.full(len(rows), REACH)), padded.shape)
    offsets = np.where(is_used, lags[..., 1] * padded.shape[2] + lags[..., 0], 0).astype(np.int64)
    # Beyond the image's edge, a neighbour counts as it does on average.
    in_image = np.bincount(image[image != UNKNOWN], minlength=len(shares))[: len(shares)] + 1e-3
    in_image /= in_image.sum()
    weights = np.empty((len(starts), nx), np.float32)
    centres = padded.ravel()[starts[:, None] + np.arange(nx)].ravel()
    indicators = (centres == np.arange(len(shares))[:, None]).astype(np.float32)
    sums = np.empty((len(members), len(shares)))
    squares = np.empty(len(members))
    for sample, used in enumerate(is_used):
        wanted = classes[members[sample, used]].astype(np.uint8)
        if_different = MISMATCHES[used]
        if_unknown = if_different + (1 - if_different) * in_image[wanted].astype(np.float32)
        weigh_places(padded.ravel(), starts, offsets[sample, used], wanted, if_different, if_unknown, weights)
        flat = weights.ravel()
        sums[sample] = indicators @ flat
        squares[sample] = flat @ flat
    totals = sums.sum(axis=1, keepdims=True) + 1e-30
    independent = totals**2 / (squares[:, None] + 1e-30) / ALIKE_PLACES
    chances = (independent * sums / totals + PRIOR_PLACES * shares) / (independent + PRIOR_PLACES)
    return _with_surprise(chances, shares)


@kernel
def weigh_places(
    image: np.ndarray,
    starts: np.ndarray,
    offsets: np.ndarray,
    classes: np.ndarray,
    if_different: np.ndarray,
    if_unknown: np.ndarray,
    weights: np.ndarray,
) -> None:
    """Weigh the places along some rows of a flat image, by how well the pattern fits there.

    Each neighbour has a factor for a place where it differs, and one for where it is unknown.
    """
    width = weights.shape[1]
    for row in range(len(starts)):
        weight = weights[row]
        weight[:] = 1
        for neighbour in range(len(offsets)):
            wanted = classes[neighbour]
            different_factor = if_different[neighbour]
            unknown_factor = if_unknown[neighbour]
            start = starts[row] + offsets[neighbour]
            found = image[start : start + width]
            for place in range(width):
                factor = different_factor
                if found[place] == UNKNOWN:
                    factor = unknown_factor
                if found[place] == wanted:
                    factor = np.float32(1)
                weight[place] *= factor


def kriged_chances(
    table: np.ndarray,
    matrix: np.ndarray,
    neighbourhoods: Neighbourhoods,
    classes: np.ndarray,
    shares: np.ndarray,
) -> np.ndarray:
    """Give (scored, classes) chances by the simple kriging of indicators, which needs no image."""
    by_lag = COMMON + (1 - NUGGET - COMMON) * correlations_at(table, matrix, *neighbourhoods.lags.T)
    lower = np.tril(by_lag[neighbourhoods.lag_numbers], -1)
    size = lower.shape[1]
    is_neighbour = np.arange(size) < neighbourhoods.counts[:, None]
    among = (lower + lower.transpose(0, 2, 1)) * is_neighbour[:, None] * is_neighbour[..., None] + np.eye(
        size
    )
    with_sample = lower[np.arange(len(lower)), neighbourhoods.counts]
    weights = np.linalg.solve(among, with_sample[..., None])
    residuals = (classes[neighbourhoods.members, None] == np.arange(len(shares))) - shares
    chances = np.maximum(shares + (weights * residuals).sum(axis=1), 0)
    return _with_surprise(chances / chances.sum(axis=1, keepdims=True), shares)


def _with_surprise(chances: np.ndarray, shares: np.ndarray) -> np.ndarray:
    return np.asarray((1 - SURPRISE) * chances + SURPRISE * shares)
