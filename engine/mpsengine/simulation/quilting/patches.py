"""The sizes of a quilt's patches, and where its tiles lie."""

from typing import NamedTuple

import numpy as np

from mpsengine.core.errors import InputError, warn
from mpsengine.data.space.geometry import Geometry, size_text
from mpsengine.search.events import Triple

WIDTHS_A_PATCH = 4
# In nodes. Under these, seams would spoil much of the grid; over them, much would be copied whole.
FLAT_SIDES, SOLID_SIDES, THICKNESSES = (20, 64), (32, 48), (6, 12)
OVERLAP_SHARE = 0.28
LARGEST_SHARE = 0.75  # Of the image's side. A larger patch would have too few places to come from.


class Sizes(NamedTuple):
    """Along x, y and z, in nodes."""

    patch: np.ndarray
    overlap: np.ndarray
    core: np.ndarray  # how far from a sample a mend replaces all
    mend: np.ndarray  # how far it reaches


def usual_patch(widths: np.ndarray, image: Geometry) -> np.ndarray:
    """A few bodies wide, and longer where they are long.

    In 3-D it is a slab, since each further layer makes its sides harder to match, and a level seam
    passes for a surface of erosion.
    """
    size = np.array(image.size)
    is_solid = size.min() > 1
    across = (size > 1) & [True, True, not is_solid]
    if not across.any():
        return np.ones(3, np.int64)
    widths = np.maximum(widths, 1)
    typical = np.exp(np.log(widths[across]).mean())
    side = np.clip(WIDTHS_A_PATCH * typical, *(SOLID_SIDES if is_solid else FLAT_SIDES))
    patch = np.where(
        across, side * np.sqrt(widths / typical).clip(0.5, 2), np.clip(WIDTHS_A_PATCH * widths, *THICKNESSES)
    )
    return np.maximum(np.minimum(np.rint(patch), size // 2), 1).astype(np.int64)


def usual_overlap(patch: np.ndarray) -> np.ndarray:
    return np.rint(OVERLAP_SHARE * patch).astype(np.int64)


def patch_sizes(
    patch: Triple | None, overlap: Triple | None, widths: np.ndarray, image: Geometry, grid: Geometry
) -> Sizes:
    spread = np.minimum(image.size, grid.size) > 1
    asked = np.where(spread, usual_patch(widths, image) if patch is None else patch, 1)
    sides = np.minimum(asked, np.maximum(LARGEST_SHARE * np.array(image.size), 1)).astype(np.int64)
    if (sides < asked).any():
        warn(
            f"A patch of {size_text(asked)} nodes is too large for the image's {size_text(image.size)}, so "
            f"it was cut to {size_text(sides)}."
        )
    if overlap is None:
        shared = usual_overlap(sides)
    else:
        shared = np.where(asked > 1, overlap, 0)
        if (shared >= asked).any():
            raise InputError(
                f"An overlap of {size_text(shared)} nodes leaves nothing of a patch of {size_text(asked)}. "
                "Make it smaller than the patch along each axis."
            )
        shared = shared * sides // asked
    half = (sides - 1) // 2
    body = np.minimum(np.rint(np.clip(widths, 1, np.maximum(sides / 4, 1))), half).astype(np.int64)
    core = np.minimum(np.maximum(np.rint(body / 2), 1), body).astype(np.int64)  # It is one body across.
    return Sizes(sides, shared, core, np.minimum(2 * body, half))


def tile_centres(sizes: Sizes, grid: Geometry, random: np.random.Generator) -> np.ndarray:
    """(tiles, 3), in the order of laying.

    The tiling's shift, its first corner and the order of its axes are drawn, so that no node is near a
    seam, or copied without constraint, more often than another.
    """
    steps = sizes.patch - sizes.overlap
    rows = [
        np.arange(-random.integers(step), max(count - overlap, 1), step)[:: random.choice([1, -1])]
        for step, count, overlap in zip(steps, grid.size, sizes.overlap, strict=True)
    ]
    corners = np.stack(np.meshgrid(*rows, indexing="ij"), axis=-1)
    return corners.transpose(*random.permutation(3), 3).reshape(-1, 3) + sizes.patch // 2
