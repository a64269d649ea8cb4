"""How rough a [z, y, x] array is, and which way it runs."""

import numpy as np
from scipy.fft import irfft2, rfft2
from scipy.ndimage import map_coordinates


def first_lag_variogram(values: np.ndarray, categorical: bool) -> float:
    """Give half the mean squared step between neighbours, as a mean over the axes. A change of code is 1."""
    by_axis = []
    for axis in range(3):
        steps = np.diff(values, axis=axis)
        steps = steps[~np.isnan(steps)]
        if steps.size:
            by_axis.append(np.mean(steps != 0 if categorical else steps**2) / 2)
    return float(np.mean(by_axis)) if by_axis else float("nan")


def main_azimuth(values: np.ndarray, spacing: tuple[float, float]) -> float:
    """Find the whole degree, from 0 to 179, along which a stack of [north, east] slices stays most alike.

    It looks half across the image, since over short lags a meander's limbs would hide its course.
    """
    _, rows, columns = values.shape
    known = ~np.isnan(values)
    centred = np.where(known, values - np.nanmean(values), 0)

    def sums_at_each_lag(slices: np.ndarray) -> np.ndarray:
        power = np.abs(rfft2(slices, (2 * rows, 2 * columns))) ** 2
        return irfft2(power.sum(axis=0))

    products = sums_at_each_lag(centred)
    pairs = sums_at_each_lag(known.astype(float))
    covariance = products / np.maximum(pairs, 1)
    lags = np.linspace(0, min(columns * spacing[0], rows * spacing[1]) / 2, 200)
    angles = np.radians(np.arange(180))[:, None]
    rays = [lags * np.cos(angles) / spacing[1], lags * np.sin(angles) / spacing[0]]
    along_rays = map_coordinates(covariance, rays, order=1, mode="grid-wrap")
    return float(along_rays.mean(axis=1).argmax())
