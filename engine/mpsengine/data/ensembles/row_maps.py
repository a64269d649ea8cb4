"""Sums an ensemble up node by node, with only a few of its realizations in memory."""

from collections.abc import Callable, Iterator, Sequence
from functools import reduce

import numpy as np

from mpsengine.data.ensembles.rows import Index, Rows, in_batches
from mpsengine.runtime.executors import Executor, in_order

VALUES_A_SLAB = 8_000_000  # Of all the realizations. Larger slabs take fewer readings, and more memory.
SLABS_AT_ONCE = 8  # On an executor.


def mean_map(rows: Rows, executor: Executor | None = None) -> np.ndarray:
    return _sum_of_batches(in_batches(rows, _sum_of_values, None, executor)) / len(rows)


def variance_map(rows: Rows, executor: Executor | None = None) -> np.ndarray:
    mean = mean_map(rows, executor)
    return _sum_of_batches(in_batches(rows, _sum_of_squares, mean, executor)) / len(rows)


def share_map(rows: Rows, codes: Sequence[float], executor: Executor | None = None) -> np.ndarray:
    """Map the share of the realizations that have any of these categories."""
    return _sum_of_batches(in_batches(rows, _count_of_codes, codes, executor), np.int32) / len(rows)


def entropy_map(rows: Rows, edges: np.ndarray, executor: Executor | None = None) -> np.ndarray:
    """Map the entropy in bits, over the classes that these rising `edges` part."""
    return _map_by_slabs(rows, _entropy, edges, executor)


def commonest_map(rows: Rows, codes: np.ndarray, executor: Executor | None = None) -> np.ndarray:
    """Map the commonest of these categories; of equally common ones, the first."""
    return _map_by_slabs(rows, _commonest, codes, executor)


def interquartile_map(rows: Rows, executor: Executor | None = None) -> np.ndarray:
    return _map_by_slabs(rows, _range_of_quantiles, np.array([0.25, 0.75]), executor)


def _sum_of_batches(sums: Iterator[np.ndarray], dtype: type = float) -> np.ndarray:
    total: np.ndarray = next(sums).astype(dtype)
    for batch_sum in sums:
        total += batch_sum
    return total


def _sum_of_values(_: None, rows: Rows) -> np.ndarray:
    return reduce(np.add, rows)


def _sum_of_squares(mean: np.ndarray, rows: Rows) -> np.ndarray:
    return reduce(np.add, (np.square(values - mean) for values in rows))


def _count_of_codes(codes: Sequence[float], rows: Rows) -> np.ndarray:
    """Count the rows that have one of the codes at each node. A batch is small enough to count in bytes."""
    return reduce(np.add, (rows.has(number, codes).view(np.uint8) for number in range(len(rows))))


def _map_by_slabs(
    rows: Rows,
    statistic: Callable[[np.ndarray, Rows], np.ndarray],
    shared: np.ndarray,
    executor: Executor | None,
) -> np.ndarray:
    """Map a `statistic(shared, rows)` that needs every realization at a node, a few nodes at a time."""
    whole_map = np.empty(rows.shape)
    slabs = list(_slabs(rows.shape, most_nodes=VALUES_A_SLAB // len(rows)))
    if executor is None:
        for slab in slabs:
            whole_map[slab] = statistic(shared, rows.within(slab))
        return whole_map
    for start in range(0, len(slabs), SLABS_AT_ONCE):
        wave = slabs[start : start + SLABS_AT_ONCE]
        pieces = [rows.within(slab) for slab in wave]
        slab_maps = in_order(executor, statistic, shared, pieces, progress=None)
        for slab, slab_map in zip(wave, slab_maps, strict=True):
            whole_map[slab] = slab_map
    return whole_map


def _slabs(shape: tuple[int, ...], most_nodes: int) -> Iterator[Index]:
    """Cover a grid with boxes of whole layers, or else of whole lines along x."""
    nz, ny, nx = shape
    layers = max(most_nodes // (ny * nx), 1)
    lines = max(most_nodes // nx, 1)
    for z in range(0, nz, layers):
        for y in range(0, ny, lines):
            yield slice(z, z + layers), slice(y, y + lines)


def _range_of_quantiles(quantiles: np.ndarray, rows: Rows) -> np.ndarray:
    lower, upper = np.quantile(rows.whole(), quantiles, axis=0)
    return np.asarray(upper - lower)


def _commonest(codes: np.ndarray, rows: Rows) -> np.ndarray:
    values = rows.whole()
    counts = np.array([(values == code).sum(axis=0) for code in codes])
    return np.where(counts.any(axis=0), codes[counts.argmax(axis=0)], np.nan)


def _entropy(edges: np.ndarray, rows: Rows) -> np.ndarray:
    values = rows.whole()
    bits = np.zeros(rows.shape)
    below_last_edge = np.zeros(rows.shape)
    for edge in [*edges, np.inf]:
        below_edge = (values < edge).mean(axis=0)
        share = below_edge - below_last_edge
        bits -= share * np.log2(np.where(share > 0, share, 1))
        below_last_edge = below_edge
    return bits
