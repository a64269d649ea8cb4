"""Moving means over boxes, for a stack of grids. SciPy's filter takes five times as long."""

import numpy as np

from mpsengine.runtime.kernels import kernel


def odd_sides(sides: np.ndarray, most: int) -> list[int]:
    """Turn sides along x, y and z into the odd ones of a [z, y, x] window."""
    return [int(side) | 1 for side in np.minimum(sides, most)[::-1]]


def box_means(grids: np.ndarray, sides: list[int]) -> np.ndarray:
    """Average float32 [grid, z, y, x] over a window of odd sides. Beyond an edge, its own value goes on."""
    means = grids
    spare = None
    for axis, side in enumerate(sides, 1):
        if side == 1:
            continue
        result = np.empty_like(grids) if spare is None else spare
        lines = (-1, grids.shape[axis], int(np.prod(grids.shape[axis + 1 :])))
        if axis == 3:
            _average_along_rows(means.reshape(lines[:2]), side // 2, result.reshape(lines[:2]))
        else:
            _average_across_rows(means.reshape(lines), side // 2, result.reshape(lines))
        spare = None if means is grids else means
        means = result
    return grids.copy() if means is grids else means


@kernel
def _average_along_rows(rows: np.ndarray, reach: int, means: np.ndarray) -> None:
    last = rows.shape[1] - 1
    share = np.float32(1 / (2 * reach + 1))
    for row in range(len(rows)):
        values = rows[row]
        total = np.float32(0)
        for place in range(-reach, reach + 1):
            total += values[min(max(place, 0), last)]
        for place in range(last + 1):
            means[row, place] = total * share
            total += (
                values[np.uint64(min(place + reach + 1, last))] - values[np.uint64(max(place - reach, 0))]
            )


@kernel
def _average_across_rows(blocks: np.ndarray, reach: int, means: np.ndarray) -> None:
    """Average (blocks, rows, length) over its rows, a whole row at a time."""
    last = blocks.shape[1] - 1
    length = blocks.shape[2]
    share = np.float32(1 / (2 * reach + 1))
    for block in range(len(blocks)):
        first = means[block, 0]
        first[:] = 0
        for row in range(-reach, reach + 1):
            entering = blocks[block, min(max(row, 0), last)]
            for place in range(length):
                first[place] += share * entering[place]
        for row in range(1, last + 1):
            entering = blocks[block, min(row + reach, last)]
            leaving = blocks[block, max(row - reach - 1, 0)]
            before = means[block, row - 1]
            mean = means[block, row]
            for place in range(length):
                mean[place] = before[place] + share * (entering[place] - leaving[place])
