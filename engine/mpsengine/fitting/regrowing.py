"""Thickens and thins an image's bodies, until its rocks have other proportions."""

import numpy as np
from scipy import ndimage

from mpsengine.data.grid import Grid

SMOOTHING = 0.8  # In nodes. Distances on a grid tie, and whole rings of nodes would change at once.
MOST_JUDGED = 20_000  # The nodes on which the proportions are measured.
ROUNDS = 12


def regrown_sources(image: Grid, shares: np.ndarray, widths: np.ndarray) -> np.ndarray:
    """Give for each node the flat node whose rock it takes: itself, or the nearest of a rock that grows.

    Each rock bids its signed distance plus an offset of its own, and the highest bid wins. Distances count in
    the bodies' `widths` along x, y and z, so that those keep their shape.
    """
    values = image.values
    sides = widths.min() / widths[::-1]
    is_flat = np.array(values.shape) == 1
    bids = np.empty((len(image.categories), values.size), np.float32)
    nearest = np.empty(bids.shape, np.int32)
    for number, code in enumerate(image.categories):
        outside, cells = ndimage.distance_transform_edt(values != code, sides, return_indices=True)
        bids[number] = -outside.ravel()
        nearest[number] = np.ravel_multi_index(tuple(cells), values.shape).ravel()
    depth = -np.sort(bids, axis=0)[-2]  # To the nearest other rock.
    bids = np.where(bids == 0, depth, bids)
    for bid in bids.reshape(-1, *values.shape):
        bid[...] = ndimage.gaussian_filter(bid, np.where(is_flat, 0, SMOOTHING * sides.min() / sides))

    known = np.flatnonzero(~np.isnan(values))
    judged = bids[:, np.random.default_rng(0).choice(known, min(len(known), MOST_JUDGED), replace=False)]
    offsets = np.zeros((len(bids), 1), np.float32)
    for _ in range(ROUNDS):
        for number, share in enumerate(shares / shares.sum()):
            best_rival = np.delete(judged + offsets, number, axis=0).max(axis=0)
            offsets[number] = np.quantile(best_rival - judged[number], share)
    sources = np.arange(values.size, dtype=np.int32)
    sources[known] = nearest[(bids[:, known] + offsets).argmax(axis=0), known]
    return sources
