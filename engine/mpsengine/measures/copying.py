"""How much of a grid was lifted whole from an image, told from the values alone."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from mpsengine.data.grid import Grid, GridLike, as_grid
from mpsengine.measures.arguments import box_size
from mpsengine.search.events import Triple

SIDES = {0: 1, 1: 50, 2: 15, 3: 6}  # By the number of dimensions; about 220 nodes in 2-D and 3-D.


def verbatim_copy(grid: GridLike, image: GridLike, patch: Sequence[int] | None = None) -> float:
    """Measure how much of a grid was copied whole from the training image.

    Patches that the image holds more than once, such as plain background, tell nothing and are left out.

    Parameters
    ----------
    grid, image
        A realization and its training image, each a `Grid` or an array.
    patch
        The size of a patch, as (x, y, z) in nodes. By default it is 15 a side on a map, and 6 in 3-D.

    Returns
    -------
    float
        The share of the grid's patches that are exact copies of one place in the image. It is NaN if no
        patch is left.

    Examples
    --------
    >>> image = np.random.default_rng(0).integers(2, size=(40, 40))
    >>> mps.statistics.verbatim_copy(image[:20, :20], image), mps.statistics.verbatim_copy(image.T, image)
    (1.0, 0.0)
    """
    grid, image = as_grid(grid), as_grid(image)
    size = patch_size(grid, image) if patch is None else box_size(patch, "patch")
    known, counts = _census(image, size)
    own, repeats = np.unique(_fingerprints(grid.values, size), return_counts=True)
    _, here, there = np.intersect1d(own, known, assume_unique=True, return_indices=True)
    copied = repeats[here][counts[there] == 1].sum()
    telling = repeats.sum() - repeats[here].sum() + copied
    return float(copied / telling) if telling else float("nan")


def share_found(realizations: np.ndarray, image: Grid, sides: Triple) -> float:
    """Give the share of the windows with more than one value that the image has too; 0 if there are none."""
    x, y, z = np.min([sides, realizations.shape[:0:-1], image.geometry.size], axis=0).tolist()
    known = _census(image, (x, y, z))[0]
    own = np.concatenate([_fingerprints(each, (x, y, z)) for each in realizations])
    plain = [_fingerprints(np.full((z, y, x), code), (x, y, z)) for code in image.categories[:255]]
    own = own[~np.isin(own, plain)]
    return (
        float(np.mean(known.take(known.searchsorted(own), mode="clip") == own))
        if own.size and known.size
        else 0.0
    )


def patch_size(grid: Grid, image: Grid) -> Triple:
    room = np.minimum(grid.geometry.size, image.geometry.size)
    x, y, z = np.minimum(room, SIDES[int(np.count_nonzero(room > 1))]).tolist()
    return x, y, z


@lru_cache(maxsize=2)
def _census(image: Grid, size: Triple) -> tuple[np.ndarray, np.ndarray]:
    return np.unique(_fingerprints(image.values, size), return_counts=True)


def _fingerprints(values: np.ndarray, size: Triple) -> np.ndarray:
    """A 64-bit hash of each wholly informed patch. It is built an axis at a time, so size costs little."""
    if any(count < side for count, side in zip(values.shape, size[::-1], strict=True)):
        return np.empty(0, np.uint64)
    hashes, holes = (values + 0.0).view(np.uint64), np.isnan(values)  # Adding 0 turns -0 into 0.
    for axis, side in enumerate(size[::-1]):
        mixed, gaps = _mixed(hashes).swapaxes(0, axis), holes.swapaxes(0, axis)
        count = len(mixed) - side + 1
        hashes, holes = np.zeros_like(mixed[:count]), np.zeros_like(gaps[:count])
        for lag, weight in enumerate(_mixed(np.arange(1, side + 1, dtype=np.uint64)) | np.uint64(1)):
            hashes += mixed[lag : lag + count] * weight
            holes |= gaps[lag : lag + count]
        hashes, holes = hashes.swapaxes(0, axis), holes.swapaxes(0, axis)
    return hashes[~holes]


def _mixed(bits: np.ndarray) -> np.ndarray:
    """The last step of MurmurHash3, which makes every bit depend on every other."""
    for factor in 0xFF51AFD7ED558CCD, 0xC4CEB9FE1A85EC53:
        bits = (bits ^ bits >> np.uint64(33)) * np.uint64(factor)
    return bits ^ bits >> np.uint64(33)
