"""The baselines: compiled scalar loops. A scan leaves a placement once it fails.

A scan is given every advantage short of vectors: events built beforehand, padded images that need no
bounds checks, flat offsets, and one byte a category.
"""

import numpy as np
from numba import njit


@njit
def _count_categories(image, starts, width, offsets, values, allowed):
    count = 0
    for start in starts:
        for place in range(start, start + width):
            mismatches = 0
            for node in range(len(offsets)):
                if image[np.uint64(place + offsets[node])] != values[node]:
                    mismatches += 1
                    if mismatches > allowed:
                        break
            count += mismatches <= allowed
    return count


@njit
def _count_continuous(image, starts, width, offsets, values, allowed, epsilon):
    count = 0
    for start in starts:
        for place in range(start, start + width):
            mismatches = 0
            for node in range(len(offsets)):
                if not abs(image[np.uint64(place + offsets[node])] - values[node]) < epsilon:
                    mismatches += 1
                    if mismatches > allowed:
                        break
            count += mismatches <= allowed
    return count


def count_matches(images, events, distinct, radius, tolerance, epsilon):
    """(events, images) match counts on 2-D images."""
    counts = np.zeros((len(events.orders), len(images)), np.int64)
    for number, image in enumerate(images):
        height, width = image.values[0].shape
        padded = np.pad(image.values[0], radius, constant_values=255 if epsilon is None else np.nan)
        flat = padded.ravel().astype(np.uint8 if epsilon is None else np.float64)
        starts = (np.arange(height) + radius) * padded.shape[1] + radius
        offsets = events.lags[:, :, 1].astype(np.int64) * padded.shape[1] + events.lags[:, :, 0]
        values = distinct[events.values].astype(flat.dtype)
        for event, order in enumerate(events.orders):
            allowed = int(tolerance * order + 1e-9)
            job = flat, starts, width, offsets[event, :order], values[event, :order], allowed
            counts[event, number] = (
                _count_categories(*job) if epsilon is None else _count_continuous(*job, epsilon)
            )
    return counts


@njit
def _follow_paths(image, path, starts, length, orders, offsets, values):
    is_found = np.zeros(len(starts), np.bool_)
    for event in range(len(starts)):
        own_offsets, own_values, order = offsets[event], values[event], orders[event]
        for place in path[starts[event] : starts[event] + length]:
            node = 0
            while node < order and image[np.uint64(place + own_offsets[node])] == own_values[node]:
                node += 1
            if node == order:
                is_found[event] = True
                break
    return is_found


def path_search(image, events, distinct, radii, fraction):
    """A function that seeks the first so many events, each until its first exact match.

    One shuffle serves every path, from a random start. A whole image is read in order, which is quicker.
    Each event tests its rarest categories first.
    """
    padding = [(radius, radius) for radius in radii[::-1]]
    padded = np.pad(image.astype(np.uint8), padding, constant_values=255)
    random = np.random.default_rng(0)
    places = np.flatnonzero(padded != 255).astype(np.int32)
    path = np.tile(places if fraction == 1 else random.permutation(places), 2)
    starts = random.integers(len(places), size=len(events.orders))
    offsets = events.lags @ np.array(padded.strides[::-1], np.int32)
    values = distinct.astype(np.uint8).take(events.values, mode="clip")
    unused = np.arange(values.shape[1]) >= events.orders[:, None]
    order = np.lexsort((np.bincount(padded.ravel())[values], unused))
    offsets, values = (np.take_along_axis(columns, order, axis=1) for columns in (offsets, values))
    job = int(fraction * len(places)), events.orders, offsets, values
    return lambda count: _follow_paths(padded.ravel(), path, starts[:count], *job)


@njit(inline="always")
def _cumulant(grid, east, north, up, has_holes):
    nz, ny, nx = grid.shape
    count = four = ab = ac = ad = bc = bd = cd = 0.0
    for z in range(nz - up):
        for y in range(ny - north):
            row, beside, above = grid[z, y], grid[z, y + north], grid[z + up, y]
            for x in range(nx - east):
                at = np.uint64(x)
                a, b, c, d = row[at], row[np.uint64(x + east)], beside[at], above[at]
                if has_holes and np.isnan(a * b * c * d):
                    continue
                count, four = count + 1, four + (a * b) * (c * d)
                ab = ab + a * b
                ac = ac + a * c
                ad = ad + a * d
                bc = bc + b * c
                bd = bd + b * d
                cd = cd + c * d
    return four / count - (ab * cd + ac * bd + ad * bc) / count**2 if count else np.nan


@njit
def fourth_cumulants(values):
    """Every lag of the fourth-order map, each by one pass over the grid. A full one has no NaN test."""
    grid, has_holes, result = values - np.nanmean(values), np.isnan(values).any(), np.empty_like(values)
    for up, north, east in np.ndindex(values.shape):
        result[up, north, east] = (
            _cumulant(grid, east, north, up, True) if has_holes else _cumulant(grid, east, north, up, False)
        )
    return result
