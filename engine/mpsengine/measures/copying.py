"""How much of a grid was lifted whole from an image, told from the values alone."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from mpsengine.data.grid import Grid, GridLike, as_grid
from mpsengine.measures.arguments import box_size
from mpsengine.search.events import Triple

SIDES = {0: 1, 1: 50, 2: 15, 3: 6}  # By the number of dimensions; about 220 nodes in 2-D and 3-D.
# Patches that recur only if they are copied, as in benchmarks/realism_measures.py. Continuous values seldom
# agree by chance, so theirs can be smaller.
OBVIOUS_MAP_PATCH, OBVIOUS_SOLID_PATCH = (31, 31, 1), (21, 21, 9)
OBVIOUS_CONTINUOUS_MAP_PATCH, OBVIOUS_CONTINUOUS_SOLID_PATCH = (9, 9, 1), (5, 5, 5)
MOST_PLAIN_WINDOWS = 255  # One is made for each category.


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
    grid = as_grid(grid)
    image = as_grid(image)
    size = patch_size(grid, image) if patch is None else box_size(patch, "patch")
    occurrences = _occurrences(_fingerprints(grid.values, size), image, size)
    telling = np.count_nonzero(occurrences <= 1)
    return float(np.count_nonzero(occurrences == 1) / telling) if telling else float("nan")


def share_of_familiar_windows(realizations: np.ndarray, image: Grid, sides: Triple) -> float:
    """Of the windows with more than one category, give the share that the image has; 0 if there are none.

    `realizations` is indexed [realization, z, y, x]. Small windows recur by nature, so this is no copying.
    """
    x, y, z = np.min([sides, realizations.shape[:0:-1], image.geometry.size], axis=0).tolist()
    size = x, y, z
    windows = np.concatenate([_fingerprints(values, size) for values in realizations])
    plain = [_fingerprints(np.full((z, y, x), code), size) for code in image.categories[:MOST_PLAIN_WINDOWS]]
    mixed = windows[~np.isin(windows, plain)]
    return float(np.mean(_occurrences(mixed, image, size) > 0)) if mixed.size else 0.0


def patch_size(grid: Grid, image: Grid) -> Triple:
    """Give the usual patch of `verbatim_copy`, cut to what both grids have room for."""
    room = np.minimum(grid.geometry.size, image.geometry.size)
    x, y, z = np.minimum(room, SIDES[int(np.count_nonzero(room > 1))]).tolist()
    return x, y, z


def obvious_patch_size(grid: Grid, image: Grid) -> Triple:
    """Give a patch too large to recur by chance, cut to what both grids have room for."""
    is_solid = grid.geometry.size[2] > 1
    if image.categorical:
        sides = OBVIOUS_SOLID_PATCH if is_solid else OBVIOUS_MAP_PATCH
    else:
        sides = OBVIOUS_CONTINUOUS_SOLID_PATCH if is_solid else OBVIOUS_CONTINUOUS_MAP_PATCH
    x, y, z = np.min([sides, grid.geometry.size, image.geometry.size], axis=0).tolist()
    return x, y, z


def _occurrences(fingerprints: np.ndarray, image: Grid, size: Triple) -> np.ndarray:
    """Count how often the image holds each of some patches. The counts are not in the patches' order."""
    in_image, counts = _census(image, size)
    if not in_image.size:
        return np.zeros(len(fingerprints), int)
    fingerprints = np.sort(fingerprints)  # A search is much quicker in order.
    places = in_image.searchsorted(fingerprints).clip(max=len(in_image) - 1)
    return np.where(in_image[places] == fingerprints, counts[places], 0)


@lru_cache(maxsize=2)
def _census(image: Grid, size: Triple) -> tuple[np.ndarray, np.ndarray]:
    """Give the image's distinct fingerprints, ascending, and the count of each."""
    return np.unique(_fingerprints(image.values, size), return_counts=True)


def _fingerprints(values: np.ndarray, size: Triple) -> np.ndarray:
    """Hash each wholly informed patch to 64 bits. It goes an axis at a time, so size costs little."""
    if any(count < side for count, side in zip(values.shape, size[::-1], strict=True)):
        return np.empty(0, np.uint64)
    hashes = (values + 0.0).view(np.uint64)  # Adding 0 turns -0 into 0.
    has_gap = np.isnan(values)
    for axis, side in enumerate(size[::-1]):
        terms = _mixed(hashes).swapaxes(0, axis)
        gaps = has_gap.swapaxes(0, axis)
        count = len(terms) - side + 1
        hashes = np.zeros_like(terms[:count])
        has_gap = np.zeros_like(gaps[:count])
        # Odd weights lose no bit of a term.
        weights = _mixed(np.arange(1, side + 1, dtype=np.uint64)) | np.uint64(1)
        for lag, weight in enumerate(weights):
            hashes += terms[lag : lag + count] * weight
            has_gap |= gaps[lag : lag + count]
        hashes = hashes.swapaxes(0, axis)
        has_gap = has_gap.swapaxes(0, axis)
    return hashes[~has_gap]


def _mixed(bits: np.ndarray) -> np.ndarray:
    """Apply the last step of MurmurHash3, which makes every bit depend on every other."""
    for factor in 0xFF51AFD7ED558CCD, 0xC4CEB9FE1A85EC53:
        bits = (bits ^ bits >> np.uint64(33)) * np.uint64(factor)
    return bits ^ bits >> np.uint64(33)
