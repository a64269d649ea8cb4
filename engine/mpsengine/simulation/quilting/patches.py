"""The sizes of a quilt's patches, and where its tiles lie."""

from typing import NamedTuple

import numpy as np

from mpsengine.core.errors import InputError, warn
from mpsengine.data.space.geometry import Geometry, size_text
from mpsengine.search.events import Triple
from mpsengine.simulation.quilting.settling import blends, settles
from mpsengine.site.domain.domain import Domain
from mpsengine.site.domain.image_levels import image_levels

WIDTHS_A_PATCH = 4  # Of the image's bodies. More keep them whole, and copy larger pieces.
# In nodes. Under these, seams would spoil much of the grid; over them, much would be copied whole.
FLAT_SIDES = (20, 64)
SOLID_SIDES = (32, 48)
THICKNESSES = (6, 12)
SAMPLES_A_SLAB = 60  # With more, no place in an image fits them much better than chance.
FEWEST_LAYERS = 4
# With local proportions and no settling, this many patches fit along each axis of the grid. More of them
# follow a trend more closely, and leave more seams.
PATCHES_A_TREND = 3
LEAST_PATCH = 10  # In nodes. A smaller one would hold too little of a body.
OVERLAP_SHARE = 0.28  # Of a patch's side. More gives a seam more room, and takes more patches.
LARGEST_SHARE = 0.75  # Of the image's side. A larger patch would have too few places to come from.


class PatchSizes(NamedTuple):
    """The sizes of tiles and mends along x, y and z, in nodes."""

    patch: np.ndarray  # a tile's sides
    overlap: np.ndarray
    core: np.ndarray  # how far from a sample a mend replaces all
    mend: np.ndarray  # how far a mend reaches


def usual_patch(domain: Domain) -> np.ndarray:
    """Choose a patch that is a few bodies wide, and longer where they are long.

    In 3-D it is a slab, since each further layer makes its sides harder to match, and a level seam
    passes for a surface of erosion. A thinner slab also follows its wells and a survey more closely.
    """
    image = domain.variables[0].image
    size = np.array(image.geometry.size)
    is_solid = size.min() > 1
    is_broad_axis = (size > 1) & [True, True, not is_solid]
    if not is_broad_axis.any():
        return np.ones(3, np.int64)
    widths = np.maximum(image_levels([image]).widths, 1)
    typical_width = np.exp(np.log(widths[is_broad_axis]).mean())
    shortest, longest = SOLID_SIDES if is_solid else FLAT_SIDES
    typical_side = np.clip(WIDTHS_A_PATCH * typical_width, shortest, longest)
    elongation = np.sqrt(widths / typical_width).clip(0.5, 2)
    thickness = np.clip(WIDTHS_A_PATCH * widths, *THICKNESSES)
    patch = np.where(is_broad_axis, typical_side * elongation, thickness)
    patch = np.minimum(np.rint(patch), size // 2)
    if settles(domain) or blends(domain):
        patch[2] = min(patch[2], _most_layers(domain, patch[0] * patch[1], widths[2]))
    elif domain.demands.shares is not None:  # No patch of the image has a trend across the whole grid.
        patch = np.minimum(patch, np.maximum(np.array(domain.geometry.size) // PATCHES_A_TREND, LEAST_PATCH))
    return np.maximum(patch, 1).astype(np.int64)


def _most_layers(domain: Domain, area: float, thickness: float) -> float:
    """Give the layers that a slab of this area may have, among bodies of this thickness."""
    fewest = max(np.rint(1.1 * thickness), FEWEST_LAYERS)
    if domain.demands.shares is not None:
        return float(fewest)
    samples_a_layer = area * domain.variables[0].usable.sum() / domain.wanted.sum()
    return float(max(np.rint(SAMPLES_A_SLAB / max(samples_a_layer, 1e-9)), fewest))


def usual_overlap(patch: np.ndarray) -> np.ndarray:
    return np.rint(OVERLAP_SHARE * patch).astype(np.int64)


def patch_sizes(patch: Triple | None, overlap: Triple | None, domain: Domain) -> PatchSizes:
    """Fit the stated or the usual patch and overlap to the image, and size the mends by its bodies."""
    widths = image_levels([domain.variables[0].image]).widths
    image, grid = domain.variables[0].image.geometry, domain.geometry
    shared_axes = np.minimum(image.size, grid.size) > 1
    asked = np.where(shared_axes, usual_patch(domain) if patch is None else patch, 1)
    largest = np.maximum(LARGEST_SHARE * np.array(image.size), 1)
    sides = np.minimum(asked, largest).astype(np.int64)
    if (sides < asked).any():
        warn(
            f"A patch of {size_text(asked)} nodes is too large for the image's {size_text(image.size)}, so "
            f"it was cut to {size_text(sides)}."
        )
    if overlap is None:
        fitted_overlap = usual_overlap(sides)
    else:
        asked_overlap = np.where(asked > 1, overlap, 0)
        if (asked_overlap >= asked).any():
            raise InputError(
                f"An overlap of {size_text(asked_overlap)} nodes leaves nothing of a patch of "
                f"{size_text(asked)}. Make it smaller than the patch along each axis."
            )
        fitted_overlap = asked_overlap * sides // asked  # It shrinks with a patch that was cut.
    half_side = (sides - 1) // 2
    widest_body = np.maximum(sides / 4, 1)
    body = np.minimum(np.rint(np.clip(widths, 1, widest_body)), half_side).astype(np.int64)
    core = np.minimum(np.maximum(np.rint(body / 2), 1), body).astype(np.int64)  # It is one body across.
    return PatchSizes(patch=sides, overlap=fitted_overlap, core=core, mend=np.minimum(2 * body, half_side))


def tile_centres(sizes: PatchSizes, grid: Geometry, random: np.random.Generator) -> np.ndarray:
    """List the (x, y, z) centres of one realization's tiles, in the order of laying.

    The tiling's shift, its first corner and the order of its axes are drawn, so that no node is near a
    seam, or copied without constraint, more often than another.
    """
    starts_by_axis = []
    for side, overlap, length in zip(sizes.patch, sizes.overlap, grid.size, strict=True):
        pitch = side - overlap
        shift = random.integers(pitch)
        direction = random.choice([1, -1])
        starts = np.arange(-shift, max(length - overlap, 1), pitch)
        starts_by_axis.append(starts[::direction])
    corners = np.stack(np.meshgrid(*starts_by_axis, indexing="ij"), axis=-1)
    axis_order = random.permutation(3)
    return corners.transpose(*axis_order, 3).reshape(-1, 3) + sizes.patch // 2


def as_triple(numbers: np.ndarray) -> Triple:
    """Give three numbers as the tuple that a kernel takes."""
    x, y, z = numbers.tolist()
    return x, y, z
