"""The shapes of bunches, as lists of (x, y, z) lags."""

import numpy as np

from mpsengine.search.events import Triple
from mpsengine.search.spirals import spiral

WHOLE_SHARE = 0.9  # A bunch that holds this share of a square lacks only its corners.


def bunch_lags(count: int, shape: str, size: Triple) -> np.ndarray:
    """The `count` nodes of a bunch, centre first, on a grid of this size (Rezaee et al. 2013, figure 17).

    A "disc" is the centre and a ring, around a gap as large as the bunch.
    """
    spread = np.array(size) > 1
    side = 1
    while spread.any() and side ** spread.sum() < count:
        side += 1
    if shape == "square":
        lags = _lags_in_box(-((side - 1) // 2) * spread, side // 2 * spread)
        # Where the count is no full square, the corners go.
        return lags[np.argsort((lags**2).sum(axis=1), kind="stable")[:count]]
    reach = (side + 1) * spread
    lags = spiral((reach[0], reach[1], reach[2]), "square")
    if shape == "circle":
        return lags[:count].copy()
    return np.vstack([lags[:1], lags[count : 2 * count - 1]])


def tiling_nodes(bunch: np.ndarray, size: Triple) -> np.ndarray:
    """Flat nodes, in order, at which bunches cover the grid with the least overlap that a lattice allows.

    Its step is the side of the largest square in the bunch; a bunch that lacks only corners counts as whole.
    """
    spread = np.ptp(bunch, axis=0) > 0
    dimensions = max(1, int(np.count_nonzero(spread)))
    # Squares grow east and north first, so a lag of 1 needs a side of 2, and a lag of -1 a side of 3.
    sides_needed = np.where(bunch > 0, 2 * bunch, 1 - 2 * bunch).max(axis=1)
    members_by_side = np.bincount(sides_needed, minlength=sides_needed.max() + 2).cumsum()
    nodes_by_side = np.arange(len(members_by_side)) ** dimensions
    side = int(np.argmax(members_by_side < WHOLE_SHARE * nodes_by_side)) - 1
    steps = np.where(spread, side, 1)
    x, y, z = (
        np.minimum(np.arange(0, count, step) + (step - 1) // 2, count - 1)
        for count, step in zip(size, steps, strict=True)
    )
    return ((z[:, None, None] * size[1] + y[:, None]) * size[0] + x).ravel()


def _lags_in_box(lows: np.ndarray, highs: np.ndarray) -> np.ndarray:
    """Every lag between two corners, in (z, y, x) order."""
    return np.indices(tuple((highs - lows + 1)[::-1])).reshape(3, -1)[::-1].T + lows
