"""Sums of products over every L-shaped template at once, which is the costly part of a cumulant map.

Arrays are indexed [first, second, third], by the template's three arms.
"""

import numpy as np
from scipy import fft

from mpsengine.search import lanes
from mpsengine.search.compiled import kernel
from mpsengine.search.events import Triple
from mpsengine.search.lanes import TILE_COLUMNS, TILE_ROWS
from mpsengine.search.stack import round_up
from mpsengine.threads import run_chunks

Factors = tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]  # At the corner, then at each arm's tip.


def product_sums(factors: Factors, counts: Triple, base: float = 0.0) -> np.ndarray:
    """For lags up to `counts` along each arm, the sum of the four factors' product over all corners.

    `base` is first taken off the product of the corner's factor and the third arm's. Zeros cost nothing.
    """
    corner, first, second, third = factors
    # The kernel wants each of two arms contiguous, with zeros past the grid's end.
    corners, tips = (np.ascontiguousarray(each.transpose(2, 0, 1)) for each in (corner, third))
    rows = np.pad(first.transpose(2, 1, 0), ((0, 0), (0, 0), (0, TILE_ROWS))).copy()
    columns = np.pad(second.transpose(2, 0, 1), ((0, 0), (0, 0), (0, TILE_COLUMNS))).copy()
    down = round_up(counts[0], TILE_ROWS) // TILE_ROWS
    across = round_up(counts[1], TILE_COLUMNS) // TILE_COLUMNS
    tiles = np.zeros((counts[2], down, across, TILE_ROWS, TILE_COLUMNS))

    def add(lag: int) -> None:
        weights = corners[: len(corners) - lag] * tips[lag:]
        weights -= base
        _add_tiles(weights, weights != 0, rows, columns, tiles[lag])

    run_chunks(add, range(counts[2]))
    sums = tiles.transpose(1, 3, 2, 4, 0).reshape(down * TILE_ROWS, across * TILE_COLUMNS, -1)
    return sums[: counts[0], : counts[1]]


def pair_sums(values: np.ndarray, one: int, other: int, counts: Triple) -> np.ndarray:
    """`product_sums` with `values` at two points of the template (0 is the corner) and 1 at the rest.

    That is an autocorrelation along the arms involved, and a running sum along the others.
    """
    arms = [point - 1 for point in (one, other) if point]
    lengths = [fft.next_fast_len(values.shape[arm] + counts[arm], real=True) for arm in arms]
    spectrum = fft.rfftn(values, lengths, arms)
    sums = spectrum.real**2 + spectrum.imag**2
    if len(arms) == 2:  # From one tip to the other, the first arm runs backward.
        sums = fft.ihfft(sums, axis=arms[0]).take(np.arange(counts[arms[0]]), arms[0]).conj()
    sums = fft.irfft(sums, lengths[-1], arms[-1]).take(np.arange(counts[arms[-1]]), arms[-1])
    for arm in {0, 1, 2} - set(arms):
        sums = sums.cumsum(arm).take(values.shape[arm] - 1 - np.arange(counts[arm]), arm)
    return sums


@kernel
def _add_tiles(
    weights: np.ndarray,  # [third, first, second]: the corner's factor times that of the third arm
    counted: np.ndarray,  # where those are not 0; among wells, few are
    rows: np.ndarray,  # [third, second, first]
    columns: np.ndarray,  # [third, first, second]
    tiles: np.ndarray,
) -> None:
    """One lag of the third arm. A tile's sums stay in registers for a whole layer."""
    layers, firsts, seconds = weights.shape
    for layer in range(layers):
        for row in range(tiles.shape[0]):
            for column in range(tiles.shape[1]):
                tile = lanes.load_tile(tiles[row, column])
                for first in range(firsts - row * TILE_ROWS):
                    own, wanted = weights[layer, first], counted[layer, first]
                    left = layer * seconds * rows.shape[2] + first + row * TILE_ROWS
                    right = (layer * firsts + first) * columns.shape[2] + column * TILE_COLUMNS
                    for second in range(seconds - column * TILE_COLUMNS):
                        if wanted[np.uint64(second)]:
                            weight, start = own[np.uint64(second)], left + second * rows.shape[2]
                            tile = lanes.add_outer(tile, weight, rows, start, columns, right + second)
                lanes.store_tile(tiles[row, column], tile)
