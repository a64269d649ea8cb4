"""Sums an ensemble up node by node, with only a few of its realizations in memory."""

from collections.abc import Iterator, Sequence
from functools import reduce

import numpy as np

from mpsengine.data.ensembles.rows import Index, Rows, in_batches
from mpsengine.runtime.executors import Executor, in_order

VALUES_A_SLAB = 8_000_000


def mean_map(rows: Rows, executor: Executor | None = None) -> np.ndarray:
    return _added(in_batches(rows, _total, None, executor)) / len(rows)


def variance_map(rows: Rows, executor: Executor | None = None) -> np.ndarray:
    return _added(in_batches(rows, _squares, mean_map(rows, executor), executor)) / len(rows)


def share_map(rows: Rows, codes: Sequence[float], executor: Executor | None = None) -> np.ndarray:
    return _added(in_batches(rows, _having, codes, executor), np.int32) / len(rows)


def entropy_map(rows: Rows, edges: np.ndarray, executor: Executor | None = None) -> np.ndarray:
    return _by_slab(rows, edges, executor, quartiles=False)


def interquartile_map(rows: Rows, executor: Executor | None = None) -> np.ndarray:
    return _by_slab(rows, np.zeros(0), executor, quartiles=True)


def _added(parts: Iterator[np.ndarray], kind: type = float) -> np.ndarray:
    total: np.ndarray = next(parts).astype(kind)
    for part in parts:
        total += part
    return total


def _total(_: None, rows: Rows) -> np.ndarray:
    return reduce(np.add, rows)


def _squares(mean: np.ndarray, rows: Rows) -> np.ndarray:
    return reduce(np.add, (np.square(values - mean) for values in rows))


def _having(codes: Sequence[float], rows: Rows) -> np.ndarray:
    return reduce(np.add, (rows.has(number, codes).view(np.uint8) for number in range(len(rows))))


def _by_slab(rows: Rows, edges: np.ndarray, executor: Executor | None, quartiles: bool) -> np.ndarray:
    """These need every realization at a node, so they take a few nodes at a time."""
    found, slabs = np.empty(rows.shape), list(_slabs(rows.shape, VALUES_A_SLAB // len(rows)))
    work = _quartiles_apart if quartiles else _entropy
    for start in range(0, len(slabs), 1 if executor is None else 8):
        if executor is None:
            found[slabs[start]] = work(edges, rows.within(slabs[start]))
            continue
        pieces = list(map(rows.within, slabs[start : start + 8]))
        for index, part in zip(slabs[start:], in_order(executor, work, edges, pieces, None), strict=False):
            found[index] = part
    return found


def _slabs(shape: tuple[int, ...], most: int) -> Iterator[Index]:
    nz, ny, nx = shape
    layers, lines = max(most // (ny * nx), 1), max(most // nx, 1)
    for z in range(0, nz, layers):
        for y in range(0, ny, lines):
            yield slice(z, z + layers), slice(y, y + lines)


def _quartiles_apart(_: np.ndarray, rows: Rows) -> np.ndarray:
    lower, upper = np.quantile(rows.whole(), [0.25, 0.75], axis=0)
    return np.asarray(upper - lower)


def _entropy(edges: np.ndarray, rows: Rows) -> np.ndarray:
    values, bits, below = rows.whole(), np.zeros(rows.shape), np.zeros(rows.shape)
    for edge in [*edges, np.inf]:
        under = (values < edge).mean(axis=0)
        share, below = under - below, under
        bits -= share * np.log2(np.where(share > 0, share, 1))
    return bits
