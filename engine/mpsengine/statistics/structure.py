"""What neighbouring nodes say about a [z, y, x] array."""

import numpy as np


def first_lag_variogram(values: np.ndarray, categorical: bool) -> float:
    """Half the mean squared step between neighbours, averaged over the axes. A change of category is 1."""
    halves = []
    for axis in range(3):
        steps = np.diff(values, axis=axis)
        steps = steps[~np.isnan(steps)]
        if steps.size:
            halves.append(np.mean(steps != 0 if categorical else steps**2) / 2)
    return float(np.mean(halves)) if halves else float("nan")


def main_azimuth(values: np.ndarray, spacing: tuple[float, float]) -> float:
    """The direction along which a stack of [north, east] slices changes least, from 0 up to 180 degrees."""
    east, north = np.diff(values, axis=2) / spacing[0], np.diff(values, axis=1) / spacing[1]
    east, north = east[:, 1:] + east[:, :-1], north[:, :, 1:] + north[:, :, :-1]  # Both at the cell corners.
    doubled = np.arctan2(-2 * np.nansum(east * north), np.nansum(east**2) - np.nansum(north**2))
    return float(np.degrees(doubled) / 2 % 180)
