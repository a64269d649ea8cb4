"""What the kernels of quilting work on, and how they find their way about a patch.

A *tile* fills empty nodes. A *mend* is a smaller patch around a sample that the tiles got wrong. It
replaces its core whatever lies there, so that the sample becomes part of a body.

In these kernels, `x`, `y` and `z` are lags from a patch's centre, a `node` is the grid's, and a `source`
is a node of the image. A patch's `origin` is the source of its centre.
"""

from typing import NamedTuple

import numpy as np

from mpsengine.runtime.kernels import inlined
from mpsengine.search.events import Triple

# In place of a source.
UNFILLED = -1
UNWANTED = -2  # Outside the mask.

NO_CORE = (-1, -1, -1)


class Cloth(NamedTuple):
    """The image and the site, which all realizations share."""

    size: Triple  # of the grid
    image: np.ndarray  # (image nodes,): levels
    image_strides: Triple
    samples: np.ndarray  # (nodes,): levels, and NaN where there is no sample
    tolerance: float  # between levels that agree
    contrast: float  # between the levels of two unrelated nodes; 1 for categories
    rarities: np.ndarray  # (categories,): what a node of each weighs; none if the image is continuous
    shares: np.ndarray  # (nodes, categories): the local ones, or no rows
    allowed: np.ndarray  # (nodes, categories), or no rows
    bounds: np.ndarray  # (2, nodes) in levels, or no columns


class PatchRules(NamedTuple):
    """How one kind of patch is shaped and chosen. Its box runs from `-behind` to `ahead` of its centre."""

    behind: Triple
    ahead: Triple
    core: Triple  # how far its core reaches to each side; `NO_CORE` for a tile
    shortlist: int
    fraction: float
    data_weight: float
    pull: float  # toward the proportions and constraints; 0 for none
    most_compared: int  # of the nodes that it covers; more are thinned at random
    by_surprise: bool  # whether the image is laid out as `surprises`, and not as its own levels
    meets_samples: bool  # whether it must; if not, the quilt is brought to them later
    reworks: bool = False  # whether it replaces sound rock, wherever a block's mean wants another


class Quilt(NamedTuple):
    """A realization as it grows."""

    source: np.ndarray  # (nodes,)
    step: np.ndarray  # (nodes,): the number of patches before the one that a node came with
    pasted: np.ndarray  # (1,): the patches so far


class PatchBox(NamedTuple):
    """The nodes of a patch, cut to the grid."""

    centre: Triple
    low: Triple  # the lags of its first node
    size: Triple


@inlined
def _span(cloth: Cloth, rules: PatchRules, centre: np.ndarray, axis: int) -> tuple[int, int, int]:
    """Give, along one axis, the centre moved onto the grid, the first lag from it, and the count of nodes."""
    first = max(centre[axis] - rules.behind[axis], 0)
    last = min(centre[axis] + rules.ahead[axis], cloth.size[axis] - 1)
    middle = min(max(centre[axis], first), last)
    return middle, first - middle, last - first + 1


@inlined
def patch_box(cloth: Cloth, rules: PatchRules, centre: np.ndarray) -> PatchBox:
    """Cut the patch around an (x, y, z) cell to the grid."""
    centre_x, low_x, size_x = _span(cloth, rules, centre, 0)
    centre_y, low_y, size_y = _span(cloth, rules, centre, 1)
    centre_z, low_z, size_z = _span(cloth, rules, centre, 2)
    return PatchBox((centre_x, centre_y, centre_z), (low_x, low_y, low_z), (size_x, size_y, size_z))


@inlined
def lags_along(box: PatchBox, axis: int) -> range:
    return range(box.low[axis], box.low[axis] + box.size[axis])


@inlined
def strides_of(size: Triple) -> Triple:
    """Give the offsets to the next node along x, y and z, in a flat grid or box of this size."""
    return 1, size[0], size[0] * size[1]


@inlined
def node_at_lag(cloth: Cloth, box: PatchBox, x: int, y: int, z: int) -> int:
    return ((box.centre[2] + z) * cloth.size[1] + box.centre[1] + y) * cloth.size[0] + box.centre[0] + x


@inlined
def source_at_lag(cloth: Cloth, origin: int, x: int, y: int, z: int) -> int:
    return origin + x + y * cloth.image_strides[1] + z * cloth.image_strides[2]


@inlined
def has_core(rules: PatchRules) -> bool:
    return rules.core[0] >= 0


@inlined
def in_core(rules: PatchRules, x: int, y: int, z: int) -> bool:
    """Whether a lag lies in the ellipsoid that a patch replaces whatever is there."""
    reach = rules.core
    return (
        has_core(rules)
        and (x / (reach[0] + 0.5)) ** 2 + (y / (reach[1] + 0.5)) ** 2 + (z / (reach[2] + 0.5)) ** 2 <= 1
    )


@inlined
def has_sample(cloth: Cloth, node: int) -> bool:
    return not np.isnan(cloth.samples[node])


@inlined
def matches_sample(cloth: Cloth, source: int, node: int) -> bool:
    """Whether a node of the image agrees with the sample at a node of the grid."""
    return source >= 0 and abs(cloth.image[source] - cloth.samples[node]) <= cloth.tolerance
