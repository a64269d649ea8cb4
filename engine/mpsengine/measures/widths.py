"""How wide an image's bodies are along each axis."""

import numpy as np

MOST_NODES = 40_000  # Along each axis, only as many whole lines are read as hold about this many.
LAGS = (1, 2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 64, 96, 128)


def body_widths(image: np.ndarray, categorical: bool) -> np.ndarray:
    """Give the width in nodes along x, y and z: twice the lag at which the variogram is half the variance.

    For separate bodies that is near their mean chord. It is 0 along an axis that the image lacks, and at
    most the image's own size. Categories count as alike or unlike, whatever their codes.
    """
    values = image.ravel()[np.random.default_rng(0).integers(image.size, size=MOST_NODES)]
    values = values[~np.isnan(values)]
    # The sill of the mean squared step, which is twice the variogram.
    if categorical:
        _, counts = np.unique(values, return_counts=True)
        shares = counts / max(len(values), 1)
        sill = 1 - (shares**2).sum()
    else:
        sill = 2 * values.var() if len(values) else 0
    return np.array([_width_along(thinned_lines(image, axis), categorical, sill) for axis in (2, 1, 0)])


def thinned_lines(values: np.ndarray, axis: int) -> np.ndarray:
    """Give (lines, nodes): a fair sample of the lines along one axis of a [z, y, x] array."""
    lines = np.moveaxis(values, axis, -1)
    count = lines.shape[0] * lines.shape[1]
    wanted = min(count, 1 + MOST_NODES // lines.shape[2])
    picks = np.random.default_rng(0).choice(count, wanted, replace=False)
    return lines[np.unravel_index(picks, lines.shape[:2])]


def _width_along(lines: np.ndarray, categorical: bool, sill: float) -> float:
    length = lines.shape[1]
    if length == 1:
        return 0.0
    last_lag = 0
    last_square = 0.0
    for lag in LAGS:
        if lag > length / 2:
            break
        steps = lines[:, lag:] - lines[:, :-lag]
        steps = steps[~np.isnan(steps)]
        square = float(np.mean(steps != 0 if categorical else steps**2)) if steps.size else last_square
        if square > sill / 2:  # It crossed half the sill since the last lag, in a straight line.
            return 2 * (last_lag + (lag - last_lag) * (sill / 2 - last_square) / (square - last_square))
        last_lag = lag
        last_square = square
    return float(min(length, 2 * LAGS[-1]))
