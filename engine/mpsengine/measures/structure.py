"""How rough a [z, y, x] array is, and which way it runs."""

import numpy as np
from scipy.fft import irfft2, rfft2
from scipy.ndimage import map_coordinates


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
    """The whole degree, from 0 to 179, along which a stack of [north, east] slices stays most alike.

    It looks half across the image, since over short lags a meander's limbs would hide its course.
    """
    _, rows, columns = values.shape
    known = ~np.isnan(values)
    centred = np.where(known, values - np.nanmean(values), 0)
    products, pairs = (
        irfft2((np.abs(rfft2(each, (2 * rows, 2 * columns))) ** 2).sum(axis=0))
        for each in (centred, known * 1.0)
    )
    covariance = products / np.maximum(pairs, 1)
    lags = np.linspace(0, min(columns * spacing[0], rows * spacing[1]) / 2, 200)
    angles = np.radians(np.arange(180))[:, None]
    rays = [lags * np.cos(angles) / spacing[1], lags * np.sin(angles) / spacing[0]]
    return float(map_coordinates(covariance, rays, order=1, mode="grid-wrap").mean(axis=1).argmax())
