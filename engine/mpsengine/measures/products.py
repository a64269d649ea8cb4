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

Factors = tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]  # At the corner, then at each arm's tip.


class Arms(NamedTuple):
    """The factors, laid out for the kernel. A *layer* is one place along the third arm."""

    corners: np.ndarray  # [third, first, second]
    tips: np.ndarray  # of the third arm, likewise
    places: np.ndarray  # the flat indices of the tips that count
    starts: np.ndarray  # where each layer's places begin
    rows: np.ndarray  # [third, second, first]
    columns: np.ndarray  # [third, first, second]


class Corners(NamedTuple):
    """Scratch space for the corners of one layer that count."""

    weights: np.ndarray
    seconds: np.ndarray  # each one's place along the second arm
    starts: np.ndarray  # where those at each place along the first arm begin


def product_sums(factors: Factors, counts: Triple, base: float = 0.0) -> np.ndarray:
    """For lags up to `counts` along each arm, the sum of the four factors' product over all corners.

    `base` is first taken off the product of the corner's factor and the third arm's. Where that leaves
    0 or NaN, the corner is left out, and costs almost nothing.
    """
    corner, first, second, third = factors
    # The kernel wants each of two arms contiguous, with zeros past the grid's end.
    corners, tips = (np.ascontiguousarray(each.transpose(2, 0, 1)) for each in (corner, third))
    rows = np.pad(first.transpose(2, 1, 0), ((0, 0), (0, 0), (0, TILE_ROWS))).copy()
    columns = np.pad(second.transpose(2, 0, 1), ((0, 0), (0, 0), (0, TILE_COLUMNS))).copy()
    down = round_up(counts[0], TILE_ROWS) // TILE_ROWS
    across = round_up(counts[1], TILE_COLUMNS) // TILE_COLUMNS
    tiles = np.zeros((counts[2], down, across, TILE_ROWS, TILE_COLUMNS))
    places = np.flatnonzero(~np.isnan(tips) if base else tips)
    starts = places.searchsorted(tips[0].size * np.arange(len(tips) + 1))
    arms = Arms(corners, tips, places, starts, rows, columns)

    def add(lag: int) -> None:
        terms = Corners(
            np.empty(tips[0].size), np.empty(tips[0].size, np.int64), np.empty(tips.shape[1] + 1, np.int64)
        )
        _add_tiles(arms, lag, base, terms, tiles[lag])

    run_chunks(add, range(counts[2]))
    sums = tiles.transpose(1, 3, 2, 4, 0).reshape(down * TILE_ROWS, across * TILE_COLUMNS, counts[2])
    return sums[: counts[0], : counts[1]]


def masked_sums(values: np.ndarray, known: np.ndarray, points: tuple[int, ...], counts: Triple) -> np.ndarray:
    """`product_sums` with `values` at these points (0 is the corner), and `known` at one arm or more.

    From one lag of such an arm to the next, the sum changes only where the tip crosses an edge of what is
    known. Edges are few, so those changes are summed instead.
    """
    edges = {arm: np.diff(known, axis=arm, append=0) for arm in range(3) if arm + 1 not in points}
    last = min(edges, key=lambda arm: np.count_nonzero(edges[arm]) * counts[arm] / known.shape[arm])
    order = [*(arm for arm in range(3) if arm != last), last]
    corner, first, second, third = (
        (values if point in points else known).transpose(order) for point in (0, *(arm + 1 for arm in order))
    )
    down, across, deep = (counts[arm] for arm in order)
    start = product_sums((corner, first, second, third), (down, across, 1))
    changes = product_sums((corner, first, second, edges[last].transpose(order)), (down, across, deep - 1))
    return np.dstack([start, changes]).cumsum(axis=2).transpose(np.argsort(order))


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


@inlined
def _gather_terms(arms: Arms, layer: int, lag: int, base: float, terms: Corners) -> int:
    _, firsts, seconds = arms.tips.shape
    count, at, end = 0, arms.starts[layer + lag], arms.starts[layer + lag + 1]
    for first in range(firsts):
        terms.starts[first], line = count, ((layer + lag) * firsts + first) * seconds
        corners, tips = arms.corners[layer, first], arms.tips[layer + lag, first]
        while at < end and arms.places[np.uint64(at)] < line + seconds:
            second = arms.places[np.uint64(at)] - line
            weight = corners[np.uint64(second)] * tips[np.uint64(second)] - base
            terms.weights[np.uint64(count)], terms.seconds[np.uint64(count)] = weight, second
            count, at = count + (abs(weight) > 0), at + 1
    terms.starts[firsts] = count
    return count


@kernel
def _add_tiles(arms: Arms, lag: int, base: float, terms: Corners, tiles: np.ndarray) -> None:
    """One lag of the third arm. A tile's sums stay in registers for a whole layer."""
    layers, firsts, seconds = arms.tips.shape
    rows, columns = arms.rows, arms.columns
    for layer in range(layers - lag):
        if not _gather_terms(arms, layer, lag, base, terms):
            continue
        for row in range(tiles.shape[0]):
            for column in range(tiles.shape[1]):
                tile = load_tile(tiles[row, column])
                for first in range(firsts - row * TILE_ROWS):
                    left = layer * seconds * rows.shape[2] + first + row * TILE_ROWS
                    right = (layer * firsts + first) * columns.shape[2] + column * TILE_COLUMNS
                    for at in range(terms.starts[first], terms.starts[first + 1]):
                        second = terms.seconds[np.uint64(at)]
                        if second >= seconds - column * TILE_COLUMNS:
                            break
                        weight, start = terms.weights[np.uint64(at)], left + second * rows.shape[2]
                        tile = add_outer(tile, weight, rows, start, columns, right + second)
                store_tile(tiles[row, column], tile)
