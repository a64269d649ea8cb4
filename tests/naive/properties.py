"""Slow and plain twins of the blocks, the curves and the masks."""

import itertools

import numpy as np


def blocks_of(values, block):
    """Yield each block's (z, y, x) index and the slices of its cells."""
    sides = block[::-1]
    for index in itertools.product(
        *(range(-(-count // side)) for count, side in zip(values.shape, sides, strict=True))
    ):
        yield index, tuple(slice(at * side, (at + 1) * side) for at, side in zip(index, sides, strict=True))


def averaged(values, block, average):
    blocks = np.full(np.array(values.shape) // block[::-1], np.nan)
    for index, cells in blocks_of(values, block):
        known = values[cells][~np.isnan(values[cells])]
        if 2 * known.size >= values[cells].size:
            blocks[index] = average(known)
    return blocks


def commonest(values):
    return max(sorted(set(values)), key=list(values).count)


def ore_above(cutoff, grades, rocks, zones, densities, block, rock, zone):
    """Give the cells, the mass and the mass times the grade. A rock or a zone of None is any."""
    totals = np.zeros(3)
    for _, cells in blocks_of(grades, block):
        counts = ~np.isnan(grades[cells] + zones[cells])
        if not counts.any():
            continue
        masses = np.array([densities[code] for code in rocks[cells][counts]])
        content = masses @ grades[cells][counts]
        is_chosen = rock in (None, commonest(rocks[cells][counts])) and zone in (
            None,
            commonest(zones[cells][counts]),
        )
        if is_chosen and content / masses.sum() >= cutoff:
            totals += counts.sum(), masses.sum(), content
    return totals


def winding_numbers(triangles, points):
    """How many times the faces wrap each point, by their solid angles (Van Oosterom and Strackee 1983)."""
    angles = np.zeros(len(points))
    for triangle in triangles:
        a, b, c = (corner - points for corner in triangle)
        la, lb, lc = (np.linalg.norm(arm, axis=1) for arm in (a, b, c))
        below = la * lb * lc + (a * b).sum(1) * lc + (b * c).sum(1) * la + (c * a).sum(1) * lb
        angles += 2 * np.arctan2((a * np.cross(b, c)).sum(1), below)
    return np.rint(angles / 4 / np.pi)


def kriged(model, points, sampled, data):
    """Give the mean and the covariance at all the points, by simple kriging from all the data."""
    covariance = model.correlation(*np.moveaxis(points[:, None] - points, -1, 0))
    weights = np.linalg.solve(covariance[np.ix_(sampled, sampled)], covariance[sampled])
    return data @ weights, covariance - covariance[:, sampled] @ weights
