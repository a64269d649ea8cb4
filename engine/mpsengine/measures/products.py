"""Sums of products over every L-shaped template at once, which is the costly part of a cumulant map.

Arrays are indexed [first, second, third], by the template's three arms.
"""

from typing import NamedTuple

import numpy as np
from scipy import fft

from mpsengine.measures.tiles import TILE_COLUMNS, TILE_ROWS, add_outer, load_tile, store_tile
from mpsengine.runtime.kernels import inlined, kernel
from mpsengine.runtime.threads import run_chunks
from mpsengine.search.events import Triple
from mpsengine.search.stack import round_up


class Factors(NamedTuple):
    """The arrays whose product is summed: one is read at the template's corner, and one at each arm's tip."""

    corner: np.ndarray
    first: np.ndarray
    second: np.ndarray
    third: np.ndarray


class Arms(NamedTuple):
    """The factors, laid out for the kernel. A *layer* is one place along the third arm."""

    corners: np.ndarray  # [third, first, second]
    tips: np.ndarray  # of the third arm, likewise
    places: np.ndarray  # the flat indices of the tips that count
    starts: np.ndarray  # where each layer's places begin
    rows: np.ndarray  # the first arm's factor, as [third, second, first]
    columns: np.ndarray  # the second arm's, as [third, first, second]


class Corners(NamedTuple):
    """Scratch space for the corners of one layer that count."""

    weights: np.ndarray  # the corner's factor times the third arm's, less the base
    seconds: np.ndarray  # each one's place along the second arm
    starts: np.ndarray  # where those at each place along the first arm begin


def product_sums(factors: Factors, counts: Triple, base: float = 0.0) -> np.ndarray:
    """Sum the four factors' product over all corners, for `counts` lags along each arm.

    `base` is first taken off the product of the corner's factor and the third arm's. Where that leaves
    0 or NaN, the corner is left out, and costs almost nothing.
    """
    arms = _arms_of(factors, base)
    down = round_up(counts[0], TILE_ROWS) // TILE_ROWS
    across = round_up(counts[1], TILE_COLUMNS) // TILE_COLUMNS
    tiles = np.zeros((counts[2], down, across, TILE_ROWS, TILE_COLUMNS))
    _, firsts, seconds = arms.tips.shape

    def add_lag(lag: int) -> None:
        corners = Corners(
            weights=np.empty(firsts * seconds),
            seconds=np.empty(firsts * seconds, np.int64),
            starts=np.empty(firsts + 1, np.int64),
        )
        _add_tiles(arms, lag, base, corners, tiles[lag])

    run_chunks(add_lag, range(counts[2]))
    sums = tiles.transpose(1, 3, 2, 4, 0).reshape(down * TILE_ROWS, across * TILE_COLUMNS, counts[2])
    return sums[: counts[0], : counts[1]]


def masked_sums(values: np.ndarray, known: np.ndarray, points: tuple[int, ...], counts: Triple) -> np.ndarray:
    """Give `product_sums` with `values` at these points (0 is the corner), and `known` at one arm or more.

    From one lag of such an arm to the next, the sum changes only where the tip crosses an edge of what is
    known. Edges are few, so those changes are summed instead.
    """
    edges = {arm: np.diff(known, axis=arm, append=0) for arm in range(3) if arm + 1 not in points}
    # The arm with the fewest edges to cross goes last, where the kernel skips zeros.
    last = min(edges, key=lambda arm: np.count_nonzero(edges[arm]) * counts[arm] / known.shape[arm])
    first, second = (arm for arm in range(3) if arm != last)
    order = [first, second, last]

    def factor_at(point: int) -> np.ndarray:
        return (values if point in points else known).transpose(order)

    factors = Factors(
        corner=factor_at(0),
        first=factor_at(first + 1),
        second=factor_at(second + 1),
        third=factor_at(last + 1),
    )
    at_lag_zero = product_sums(factors, (counts[first], counts[second], 1))
    at_edges = factors._replace(third=edges[last].transpose(order))
    changes = product_sums(at_edges, (counts[first], counts[second], counts[last] - 1))
    return np.dstack([at_lag_zero, changes]).cumsum(axis=2).transpose(np.argsort(order))


def pair_sums(values: np.ndarray, one: int, other: int, counts: Triple) -> np.ndarray:
    """Give `product_sums` with `values` at two points of the template (0 is the corner) and 1 at the rest.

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


def _arms_of(factors: Factors, base: float) -> Arms:
    tips = np.ascontiguousarray(factors.third.transpose(2, 0, 1))
    places = np.flatnonzero(~np.isnan(tips) if base else tips)
    return Arms(
        corners=np.ascontiguousarray(factors.corner.transpose(2, 0, 1)),
        tips=tips,
        places=places,
        starts=places.searchsorted(tips[0].size * np.arange(len(tips) + 1)),
        # The kernel wants each of these two arms contiguous, with zeros past the grid's end.
        rows=np.pad(factors.first.transpose(2, 1, 0), ((0, 0), (0, 0), (0, TILE_ROWS))).copy(),
        columns=np.pad(factors.second.transpose(2, 0, 1), ((0, 0), (0, 0), (0, TILE_COLUMNS))).copy(),
    )


@inlined
def _gather_corners(arms: Arms, layer: int, lag: int, base: float, corners: Corners) -> int:
    """List the corners of a layer that have some weight at one lag of the third arm. Returns how many."""
    _, firsts, seconds = arms.tips.shape
    count = 0
    tip = arms.starts[layer + lag]
    end = arms.starts[layer + lag + 1]
    for first in range(firsts):
        corners.starts[first] = count
        line_start = ((layer + lag) * firsts + first) * seconds
        corner_line = arms.corners[layer, first]
        tip_line = arms.tips[layer + lag, first]
        while tip < end and arms.places[np.uint64(tip)] < line_start + seconds:
            second = arms.places[np.uint64(tip)] - line_start
            weight = corner_line[np.uint64(second)] * tip_line[np.uint64(second)] - base
            corners.weights[np.uint64(count)] = weight
            corners.seconds[np.uint64(count)] = second
            count += abs(weight) > 0  # Keeps the corner without a branch, unless its weight is 0 or NaN.
            tip += 1
    corners.starts[firsts] = count
    return count


@kernel
def _add_tiles(arms: Arms, lag: int, base: float, corners: Corners, tiles: np.ndarray) -> None:
    """Add up the sums at one lag of the third arm. A tile's sums stay in registers for a whole layer."""
    layers, firsts, seconds = arms.tips.shape
    rows, columns = arms.rows, arms.columns
    for layer in range(layers - lag):
        if not _gather_corners(arms, layer, lag, base, corners):
            continue
        for row in range(tiles.shape[0]):
            for column in range(tiles.shape[1]):
                tile = load_tile(tiles[row, column])
                for first in range(firsts - row * TILE_ROWS):
                    # Flat indices of the tile's first factors, for a corner at the start of the second arm.
                    in_rows = layer * seconds * rows.shape[2] + first + row * TILE_ROWS
                    in_columns = (layer * firsts + first) * columns.shape[2] + column * TILE_COLUMNS
                    for corner in range(corners.starts[first], corners.starts[first + 1]):
                        second = corners.seconds[np.uint64(corner)]
                        if second >= seconds - column * TILE_COLUMNS:
                            break
                        weight = corners.weights[np.uint64(corner)]
                        row_start = in_rows + second * rows.shape[2]
                        tile = add_outer(tile, weight, rows, row_start, columns, in_columns + second)
                store_tile(tiles[row, column], tile)
