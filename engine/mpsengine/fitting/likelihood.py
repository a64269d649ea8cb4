"""How well each of many turns and stretches of a table of correlations predicts the samples.

Each sample is kriged from its nearest among those before it, in a fixed random order. The product of those
Gaussian densities is close to the whole likelihood (Vecchia 1988), and its cost grows with the samples alone.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from mpsengine.runtime.kernels import inlined, kernel

NEIGHBOURS = 10
MOST_SCORED = 600  # More samples would cost time, and an analogue is never so exact as to need them.
MOST_CANDIDATE_NEIGHBOURS = 2000  # Nearer ones would tell only how rough the contacts are.
LANES = 64  # The transforms that are worked on at once.
NUGGET = 0.06  # Logs have mistakes, and no image has every detail of a site.
COMMON = 0.03  # The variance that all samples share, since their mean is not known.
LEAST_VARIANCE = 0.04  # A measured table is not quite a correlation, and may promise more.
LEAST_LOG_DENSITY = -1e4  # For the same reason, kriging may run away to infinity.


class Neighbourhoods(NamedTuple):
    """The samples that are scored, each with its neighbours. A row has those first, then its sample."""

    members: np.ndarray  # (scored, NEIGHBOURS + 1), of which the first `counts` + 1 are in use
    counts: np.ndarray
    lags: np.ndarray  # (distinct, 2)
    lag_numbers: np.ndarray  # (scored, NEIGHBOURS + 1, NEIGHBOURS + 1): the lag between two members

    @property
    def scored(self) -> np.ndarray:
        return np.asarray(self.members[np.arange(len(self.counts)), self.counts])


def neighbourhoods_of(places: np.ndarray, groups: np.ndarray, most: int = NEIGHBOURS) -> Neighbourhoods:
    """Find them for samples at (n, 2) whole cells. Neighbours are of one group, such as a layer."""
    random = np.random.default_rng(0)
    order = random.permutation(len(places))
    order = order[np.argsort(groups[order], kind="stable")]
    group_starts = np.searchsorted(groups[order], groups[order])
    ranks = np.arange(len(order)) - group_starts
    eligible = np.flatnonzero((ranks > 0) & (ranks < MOST_CANDIDATE_NEIGHBOURS))
    scored = np.sort(random.permutation(eligible)[:MOST_SCORED])
    nearest = np.repeat(scored[:, None], most + 1, axis=1)
    _find_nearest_before(places[order].astype(np.float64), group_starts, nearest, np.empty(most))
    members = order[nearest]

    x, y = (places[members, axis].astype(np.int64) for axis in (0, 1))
    rows, columns = np.tril_indices(most + 1, -1)
    span = 2 * int(np.ptp(places, axis=0).max(initial=0)) + 1
    # A lag and its opposite correlate alike.
    keys = np.abs((y[:, rows] - y[:, columns]) * span + x[:, rows] - x[:, columns])
    distinct, numbers = np.unique(keys, return_inverse=True)
    lag_y, lag_x = np.divmod(distinct + span // 2, span)
    lag_numbers = np.zeros((len(scored), most + 1, most + 1), np.int32)
    lag_numbers[:, rows, columns] = numbers.reshape(keys.shape)
    lags = np.column_stack([lag_x - span // 2, lag_y]).astype(np.float32)
    return Neighbourhoods(members, np.minimum(ranks[scored], most), lags, lag_numbers)


@kernel
def _find_nearest_before(
    places: np.ndarray, starts: np.ndarray, nearest: np.ndarray, gaps: np.ndarray
) -> None:
    """Each row comes filled with one sample. Put its nearest earlier ones at the front, the nearest first."""
    most = len(gaps)
    for row in range(len(nearest)):
        sample = nearest[row, most]
        gaps[:] = np.inf
        for other in range(starts[sample], sample):
            gap = (places[other, 0] - places[sample, 0]) ** 2 + (places[other, 1] - places[sample, 1]) ** 2
            if gap >= gaps[most - 1]:
                continue
            slot = most - 1
            while slot and gaps[slot - 1] > gap:
                gaps[slot] = gaps[slot - 1]
                nearest[row, slot] = nearest[row, slot - 1]
                slot -= 1
            gaps[slot] = gap
            nearest[row, slot] = other


def log_densities(
    neighbourhoods: Neighbourhoods, residuals: np.ndarray, table: np.ndarray, matrices: np.ndarray
) -> np.ndarray:
    """Give (scored, transforms): each sample's log density for one independent indicator, less a constant.

    `residuals` is (samples, indicators), with variances that sum to 1. A matrix takes lags to the table's.
    """
    count = len(matrices)
    padded = np.resize(matrices.reshape(count, 4), (math.ceil(count / LANES) * LANES, 4))
    by_lane = np.ascontiguousarray(padded.reshape(-1, LANES, 4).transpose(0, 2, 1), np.float32)
    scored, size = neighbourhoods.members.shape
    variances = np.empty((scored, len(padded)), np.float32)
    errors = np.empty_like(variances)
    _krige(
        neighbourhoods,
        np.ascontiguousarray(residuals, np.float32),
        table,
        by_lane,
        variances,
        errors,
        np.empty((len(neighbourhoods.lags), LANES), np.float32),
        np.empty((size, size, LANES), np.float32),
        np.empty((size + 1, LANES), np.float32),
    )
    return np.asarray(np.fmax(-0.5 * (np.log(variances) + errors)[:, :count], LEAST_LOG_DENSITY))


@inlined
def _between_nodes(table: np.ndarray, x: np.float32, y: np.float32) -> np.float32:
    """Interpolate a table at a lag. Its rim is 0, and so is all beyond."""
    rows, columns = table.shape
    x = min(max(x + np.float32(columns // 2), np.float32(0)), np.float32(columns - 1.001))
    y = min(max(y + np.float32(rows // 2), np.float32(0)), np.float32(rows - 1.001))
    column = np.uint32(x)
    row = np.uint32(y)
    east = x - np.float32(column)
    north = y - np.float32(row)
    one = np.uint32(1)
    low = table[row, column] + east * (table[row, column + one] - table[row, column])
    high = table[row + one, column] + east * (table[row + one, column + one] - table[row + one, column])
    return low + north * (high - low)


@kernel
def _krige(
    neighbourhoods: Neighbourhoods,
    residuals: np.ndarray,
    table: np.ndarray,
    matrices: np.ndarray,
    variances: np.ndarray,
    errors: np.ndarray,
    correlations: np.ndarray,
    factor: np.ndarray,
    whitened: np.ndarray,
) -> None:
    """Fill in each scored sample's kriging variance, and its squared errors over that.

    The last row of a neighbourhood's Cholesky factor gives both. Every inner loop runs over the lanes.
    """
    lags = neighbourhoods.lags
    scale = np.float32(1 - NUGGET - COMMON)
    lanes = factor.shape[2]
    for block in range(len(matrices)):
        xx, xy, yx, yy = matrices[block, 0], matrices[block, 1], matrices[block, 2], matrices[block, 3]
        for number in range(len(lags)):
            x, y = lags[number, 0], lags[number, 1]
            for lane in range(lanes):
                alike = _between_nodes(table, xx[lane] * x + xy[lane] * y, yx[lane] * x + yy[lane] * y)
                correlations[number, lane] = np.float32(COMMON) + scale * alike
        for sample in range(len(neighbourhoods.counts)):
            last = neighbourhoods.counts[sample]
            _factorize(correlations, neighbourhoods.lag_numbers[sample], last, factor)
            error = errors[sample, block * lanes : (block + 1) * lanes]
            error[:] = 0
            for indicator in range(residuals.shape[1]):
                for row in range(last + 1):
                    total = whitened[row]
                    total[:] = residuals[neighbourhoods.members[sample, row], indicator]
                    for column in range(row):
                        _subtract_product(total, factor[row, column], whitened[column])
                    _multiply(total, factor[row, row])
                for lane in range(lanes):
                    error[lane] += whitened[last, lane] ** 2
            for lane in range(lanes):
                variances[sample, block * lanes + lane] = np.float32(1) / factor[last, last, lane] ** 2


@inlined
def _factorize(correlations: np.ndarray, lag_numbers: np.ndarray, last: int, factor: np.ndarray) -> None:
    """Make the lower Cholesky factor, with the inverse of each pivot on its diagonal."""
    lanes = factor.shape[2]
    for row in range(last + 1):
        for column in range(row):
            entry = factor[row, column]
            source = correlations[lag_numbers[row, column]]
            for lane in range(lanes):
                entry[lane] = source[lane]
            for earlier in range(column):
                _subtract_product(entry, factor[row, earlier], factor[column, earlier])
            _multiply(entry, factor[column, column])
        pivot = factor[row, row]
        pivot[:] = 1
        for earlier in range(row):
            _subtract_product(pivot, factor[row, earlier], factor[row, earlier])
        for lane in range(lanes):
            pivot[lane] = np.float32(1) / np.sqrt(max(pivot[lane], np.float32(LEAST_VARIANCE)))


@inlined
def _subtract_product(total: np.ndarray, first: np.ndarray, second: np.ndarray) -> None:
    for lane in range(len(total)):
        total[lane] -= first[lane] * second[lane]


@inlined
def _multiply(total: np.ndarray, factors: np.ndarray) -> None:
    for lane in range(len(total)):
        total[lane] *= factors[lane]


def correlations_at(table: np.ndarray, matrix: np.ndarray, x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """Give a transformed table at some lags, with no nugget."""
    columns, rows = np.tensordot(matrix, np.broadcast_arrays(x, y), 1)
    return np.asarray(
        ndimage.map_coordinates(table, [rows + len(table) // 2, columns + table.shape[1] // 2], order=1)
    )
