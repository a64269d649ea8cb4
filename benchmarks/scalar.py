"""The baseline: a compiled scan, one placement at a time, that leaves a placement once it fails.

It is given every advantage short of vectors: events built beforehand, padded images that need no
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
