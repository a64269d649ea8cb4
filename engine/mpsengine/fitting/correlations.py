"""How alike an image's rock is at each lag: on the map, and up the vertical. No model is assumed."""

import math
from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy import fft, ndimage

WIDEST_PART = 256  # In nodes. More of a large image would cost time, and settle little.
MOST_NODES = 150_000  # Over the layers that are measured.
TAPER_REACH = 5.0  # In correlation lengths. Beyond this, an image's correlations are mostly chance.
ALIKE = 0.35  # The lags that correlate more than this show which way the bodies run.


class Correlations(NamedTuple):
    """Two tables with lag 0 in the middle, which fall to 0 at their rims."""

    plan: np.ndarray  # [y, x]
    upward: np.ndarray  # [1, z]


def image_correlations(
    residuals_of: Callable[[tuple[slice, ...]], np.ndarray], shape: tuple[int, ...]
) -> Correlations:
    """Measure them. `residuals_of` gives a part of the image as [z, y, x, indicator], with NaN in holes."""
    nz, ny, nx = shape
    rows, columns = (
        slice(max(count - WIDEST_PART, 0) // 2, (count + WIDEST_PART) // 2) for count in (ny, nx)
    )
    layer_step = math.ceil(nz * min(ny, WIDEST_PART) * min(nx, WIDEST_PART) / MOST_NODES)
    layers = residuals_of((slice(None, None, layer_step), rows, columns))
    column_step = math.ceil(math.sqrt(4 * nz * ny * nx / MOST_NODES))
    if nz == 1:
        return Correlations(_table_of(layers), np.pad(np.ones((1, 1), np.float32), 1))
    logs = residuals_of((slice(None), slice(None, None, column_step), slice(None, None, column_step)))
    return Correlations(
        _table_of(layers), _table_of(logs.transpose(1, 2, 0, 3).reshape(-1, 1, nz, logs.shape[-1]))
    )


def _table_of(maps: np.ndarray) -> np.ndarray:
    """Pool the covariances of some [map, y, x, indicator] at every lag up to half their size."""
    reach = np.array(maps.shape[1:3]) // 2
    padded = [fft.next_fast_len(int(count), real=True) for count in maps.shape[1:3] + reach]
    is_known = ~np.isnan(maps[..., 0])

    def sums_by_lag(fields: np.ndarray) -> np.ndarray:
        power = (np.abs(fft.rfft2(fields.astype(np.float32), padded)) ** 2).sum(axis=0)
        sums = np.roll(fft.irfft2(power, padded), tuple(reach), axis=(0, 1))
        return np.asarray(sums[: 2 * reach[0] + 1, : 2 * reach[1] + 1])

    fields = np.moveaxis(np.nan_to_num(maps), -1, 0).reshape(-1, *maps.shape[1:3])
    pairs = sums_by_lag(is_known[:1]) * len(maps) if is_known.all() else sums_by_lag(is_known)
    covariances = sums_by_lag(fields) / np.maximum(pairs, 0.1 * pairs.max())
    table = covariances / max(covariances[tuple(reach)], 1e-12)
    return np.pad(table * _taper(table), 1).astype(np.float32)


def _taper(table: np.ndarray) -> np.ndarray:
    y, x = _lags_of(table)
    length = max(np.hypot(x, y)[_central_lobe(table)].max(), 1)
    # Each factor is itself a correlation, so the product stays one.
    to_rim = np.cos(np.pi / 2 * y / (y.max() + 1)) * np.cos(np.pi / 2 * x / (x.max() + 1))
    return np.asarray(np.exp(-(x**2 + y**2) / (TAPER_REACH * length) ** 2) * to_rim)


def _lags_of(table: np.ndarray) -> np.ndarray:
    return np.indices(table.shape) - np.array(table.shape)[:, None, None] // 2


def _central_lobe(table: np.ndarray) -> np.ndarray:
    middle = table.shape[0] // 2, table.shape[1] // 2
    is_alike = table > ALIKE
    is_alike[middle] = True
    lobes, _ = ndimage.label(is_alike, np.ones((3, 3)))
    return np.asarray(lobes == lobes[middle])


class Grain(NamedTuple):
    """The way that an image's bodies run."""

    azimuth: float  # in degrees clockwise from the grid's y axis
    elongation: float  # their length over their width


def grain_of(plan: np.ndarray, cell_aspect: float) -> Grain:
    """Find it from a table. `cell_aspect` is a cell's side along y over that along x."""
    y, x = _lags_of(plan)
    lobe = _central_lobe(plan)
    lags = np.array([x[lobe], y[lobe] * cell_aspect])
    weights = np.maximum(plan[lobe] - ALIKE, 1e-6)
    spreads, axes = np.linalg.eigh((lags * weights) @ lags.T / weights.sum() + 0.05 * np.eye(2))
    east, north = axes[:, 1]
    return Grain(math.degrees(math.atan2(east, north)) % 180, math.sqrt(spreads[1] / spreads[0]))


PLAIN_RANGE = 6  # In nodes: where the short structure of `plain_tables` falls to 1 / e.


@cache
def plain_tables() -> tuple[np.ndarray, ...]:
    """Give the correlations of rock with no image: one exponential structure, or a short and a long one."""
    distance = np.hypot(*(np.indices((301, 301)) - 150))
    short = np.exp(-distance / PLAIN_RANGE)
    long = np.exp(-distance / (8 * PLAIN_RANGE)) * np.cos(np.pi / 2 * np.minimum(distance / 150, 1))
    return tuple(table.astype(np.float32) for table in (short, 0.6 * short + 0.4 * long))
