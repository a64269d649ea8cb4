"""Direct sampling's events and distances, written as the papers define them."""

import itertools
import math

import numpy as np

from tests.naive.search import spiral


def window(radii, shape):
    def in_ellipsoid(lag):
        return sum((step / max(radius, 1)) ** 2 for step, radius in zip(lag, radii, strict=True)) <= 1 + 1e-9

    return [lag for lag in spiral(radii) if shape == "square" or in_ellipsoid(lag)]


def nearest(known, cell, lags, count):
    """The first `count` of `lags` that lead from an (x, y, z) cell to one of the `known`."""
    to_known = (lag for lag in lags if moved(cell, lag) in known)
    return list(itertools.islice(to_known, count))


def moved(cell, lag):
    return tuple(start + step for start, step in zip(cell, lag, strict=True))


def image_lag(lag, rotation, dip, roll, affinity):
    """Where a lag of the grid falls in the image, if structures are stretched, rolled, dipped and turned."""
    (a, b), (c, d), (e, f) = ((math.cos(t), math.sin(t)) for t in map(math.radians, (rotation, dip, roll)))
    north_to_east = np.array([[a, b, 0], [-b, a, 0], [0, 0, 1]])
    north_to_up = np.array([[1, 0, 0], [0, c, -d], [0, d, c]])
    east_to_down = np.array([[e, 0, f], [0, 1, 0], [-f, 0, e]])
    forward = north_to_east @ north_to_up @ east_to_down @ np.diag(affinity)
    return tuple(np.rint(np.linalg.solve(forward, lag)).astype(int).tolist())


def fits(lags, size):
    return bool((np.ptp([(0, 0, 0), *lags], axis=0) < size).all())


def distances(image, lags, values, weights):
    """Equation 1 or 2 of Mariethoz and Kelly at each node; NaN where the event leaves the image."""
    nx, ny, nz = image.geometry.size
    z, y, x = np.indices((nz, ny, nx))
    span = np.nanmax(image.values) - np.nanmin(image.values)
    total = np.zeros((nz, ny, nx))
    for (dx, dy, dz), value, weight in zip(lags, values, weights, strict=True):
        inside = (x + dx >= 0) & (x + dx < nx) & (y + dy >= 0) & (y + dy < ny) & (z + dz >= 0) & (z + dz < nz)
        there = image.values[(z + dz) % nz, (y + dy) % ny, (x + dx) % nx]
        gap = there != value if image.categorical else np.where(np.isnan(there), 1, abs(there - value) / span)
        total += np.where(inside, weight * gap, np.nan)
    return total / sum(weights)


def overhanging_distances(image, lags, values, weights, overhang):
    """As `distances`, but an event may reach `overhang` nodes off the image, where all is mismatch."""
    margins = [(reach, reach) for reach in overhang[::-1]]
    padded = type(image)(np.pad(image.values, margins, constant_values=np.nan), categorical=image.categorical)
    inner = tuple(
        slice(reach, reach + count) for (reach, _), count in zip(margins, image.values.shape, strict=True)
    )
    return np.where(np.isnan(image.values), np.nan, distances(padded, lags, values, weights)[inner])


def lag_weights(lags, power, heavy):
    """32 for the nearest node, falling with distance to `power`, as the nearest power of two from 1 up."""
    lengths = np.maximum(np.linalg.norm(lags, axis=1), 1)
    return 2 ** np.maximum(
        np.floor(np.log2(32 * np.array(heavy) * (lengths.min() / lengths) ** power) + 0.5), 0
    )


def seam_cost(costs, is_new):
    """`costs` maps each pair of neighbouring nodes to what a seam between them costs."""
    return sum(cost for (first, second), cost in costs.items() if is_new[first] != is_new[second])


def least_seam_cost(costs, settled, count):
    """Over every way to make each node new or old, but for the `settled` ones."""
    choices = [[settled[node]] if node in settled else [False, True] for node in range(count)]
    return min(seam_cost(costs, is_new) for is_new in itertools.product(*choices))
