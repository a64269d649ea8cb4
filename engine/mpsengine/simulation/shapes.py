"""The shapes of search windows and of bunches, as lists of (x, y, z) lags."""

from functools import lru_cache

import numpy as np

from mpsengine.data.arrays import frozen
from mpsengine.search.events import Triple


def _box(lows: np.ndarray, highs: np.ndarray) -> np.ndarray:
    """Every lag between two corners, in (z, y, x) order."""
    return np.indices(tuple((highs - lows + 1)[::-1])).reshape(3, -1)[::-1].T + lows


@lru_cache(maxsize=2)
def spiral(radii: Triple, window: str) -> np.ndarray:
    """The lags of a "square" or "circle" window, by length and then by (dz, dy, dx)."""
    reach = np.array(radii)
    z, y, x = np.ogrid[tuple(slice(-radius, radius + 1) for radius in radii[::-1])]
    rx, ry, rz = np.maximum(reach, 1)
    inside = np.flatnonzero(
        ((x / rx) ** 2 + (y / ry) ** 2 + (z / rz) ** 2 <= 1 + 1e-9) | (window == "square")
    )
    squared = (x * x + y * y + z * z).ravel()[inside]
    # numpy sorts 16-bit numbers by radix, several times faster.
    order = np.argsort(squared.astype(np.min_scalar_type(squared.max())), kind="stable")
    return frozen(np.stack(np.unravel_index(inside[order], (z.size, y.size, x.size))[::-1], axis=1) - reach)


def bunch_lags(count: int, shape: str, size: Triple) -> np.ndarray:
    """The `count` nodes of a bunch, centre first, on a grid of this size (Rezaee et al. 2013, figure 17).

    A "disc" is the centre and a ring, around a gap as large as the bunch.
    """
    spread = np.array(size) > 1
    side = 1
    while spread.any() and side ** spread.sum() < count:
        side += 1
    if shape == "square":
        lags = _box(-((side - 1) // 2) * spread, side // 2 * spread)
        # Where the count is no full square, the corners go.
        return lags[np.argsort((lags**2).sum(axis=1), kind="stable")[:count]]
    reach = (side + 1) * spread
    lags = spiral((reach[0], reach[1], reach[2]), "square")
    return lags[:count].copy() if shape == "circle" else np.vstack([lags[:1], lags[count : 2 * count - 1]])


def tiling_nodes(bunch: np.ndarray, size: Triple) -> np.ndarray:
    """Flat nodes, in order, at which bunches cover the grid with the least overlap that a lattice allows.

    Its step is the side of the largest square in the bunch; a bunch that lacks only corners counts as whole.
    """
    dimensions = max(1, int(np.count_nonzero(np.ptp(bunch, axis=0))))
    # Squares grow east and north first, so a lag of 1 needs a side of 2, and a lag of -1 a side of 3.
    sides = np.where(bunch > 0, 2 * bunch, 1 - 2 * bunch).max(axis=1)
    held = np.bincount(sides, minlength=sides.max() + 2).cumsum()
    side = int(np.argmax(held < 0.9 * np.arange(len(held)) ** dimensions)) - 1
    steps = np.where(np.ptp(bunch, axis=0) > 0, side, 1)
    x, y, z = (
        np.minimum(np.arange(0, count, step) + (step - 1) // 2, count - 1)
        for count, step in zip(size, steps, strict=True)
    )
    return ((z[:, None, None] * size[1] + y[:, None]) * size[0] + x).ravel()
