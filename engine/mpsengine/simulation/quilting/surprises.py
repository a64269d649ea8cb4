"""An image laid out by how much each rock would surprise at each node, given the rock around it.

Counted by mismatches, a channel that misses a well by one node is as wrong as plain shale, and the safest
patch is the plainest. A surprise is a log score: a near miss costs little, and a rock that is nowhere near
costs most. So a patch agrees with its neighbours and its wells in its coarse proportions too.
"""

from weakref import WeakKeyDictionary

import numpy as np

from mpsengine.data.grid import Grid
from mpsengine.runtime.kernels import inlined
from mpsengine.search.search_image import SearchImage, make_search_image
from mpsengine.search.transformed_events import Event, add_node
from mpsengine.simulation.quilting.box_means import box_means, odd_sides
from mpsengine.site.domain.image_levels import image_levels

# What a rock's chance is made of: the node itself, its near and its far surroundings, and the whole image.
OWN_WEIGHT, NEAR_WEIGHT, FAR_WEIGHT, IMAGE_WEIGHT = 0.4, 0.4, 0.2, 0.6
NEAR_WIDTHS, FAR_WIDTHS = 1.4, 5.0  # The sides of those surroundings on the map, in the bodies' widths.
WIDEST_NEAR, WIDEST_FAR = 11, 27  # In nodes.
DIGITS = 3  # Of a surprise. Planes of bits are searched several times as fast as numbers.
LEAST_SHARE = 0.02  # So that a very rare rock does not set the scale.

_layouts: WeakKeyDictionary[Grid, SearchImage] = WeakKeyDictionary()


def surprise_ranges(shares: np.ndarray) -> np.ndarray:
    """Give how much each category's greatest surprise weighs. Their mean over the image is 1."""
    ranges = np.log1p(1 / _floors_of(shares))
    return np.asarray(ranges / (ranges @ shares))


def _floors_of(shares: np.ndarray) -> np.ndarray:
    return np.asarray(IMAGE_WEIGHT * np.maximum(shares, LEAST_SHARE))


def surprises_of(image: Grid) -> np.ndarray:
    """Give [category, z, y, x] surprises, each from 0 to 1 of its own range. In a hole they are 1."""
    levels = image_levels([image])
    on_map = levels.widths * [1, 1, 0]
    numbers = np.arange(len(levels.shares), dtype=np.float32)[:, None, None, None]
    chances = (levels.levels[0] == numbers).astype(np.float32)
    near = box_means(chances, odd_sides(NEAR_WIDTHS * on_map, WIDEST_NEAR))
    chances *= OWN_WEIGHT
    chances += NEAR_WEIGHT * near
    chances += FAR_WEIGHT * box_means(near, odd_sides(FAR_WIDTHS * on_map, WIDEST_FAR))
    chances[:, np.isnan(levels.levels[0])] = 0
    floors = _floors_of(levels.shares).astype(np.float32)[:, None, None, None]
    return np.asarray(np.log((1 + floors) / (chances + floors)) / np.log1p(1 / floors))


def surprise_image(image: Grid) -> SearchImage:
    """Lay the surprises out for the search, as a plane for each of their `DIGITS` binary digits."""
    if image not in _layouts:
        levels = image_levels([image])
        steps = np.rint(surprises_of(image) * (2**DIGITS - 1)).astype(np.uint8)
        planes = [category >> digit & 1 for category in steps for digit in range(DIGITS)]
        _layouts[image] = make_search_image(list(levels.levels), levels.axes, None, costs=planes)
    return _layouts[image]


@inlined
def ask_for_surprises(event: Event, count: int) -> int:
    """Rewrite an event of categories, so that each node asks for every digit of its own rock's surprise."""
    nodes = event.given
    total = count
    for member in range(count):
        first_plane = DIGITS * nodes.levels[member]
        nodes.levels[member] = first_plane
        lag = nodes.lags[0, member], nodes.lags[1, member], nodes.lags[2, member]
        for digit in range(1, DIGITS):
            total = add_node(nodes, total, lag, 0, first_plane + digit, nodes.weights[member] * 2**digit)
    return total
