"""An image laid out by how much each rock would surprise at each node, given the rock around it.

Counted by mismatches, a channel that misses a well by one node is as wrong as plain shale, and the safest
patch is the plainest. A surprise is a log score: a near miss costs little, and a rock that is nowhere near
costs most. So a patch agrees with its neighbours and its wells in its coarse proportions too.
"""

from weakref import WeakKeyDictionary

import numpy as np
from scipy import ndimage

from mpsengine.data.grid import Grid
from mpsengine.runtime.kernels import inlined
from mpsengine.search.search_image import SearchImage, make_search_image
from mpsengine.search.transformed_events import Event
from mpsengine.site.domain.image_levels import image_levels

# What a rock's chance is made of: the node itself, its near and its far surroundings, and the whole image.
OWN_WEIGHT, NEAR_WEIGHT, FAR_WEIGHT, IMAGE_WEIGHT = 0.4, 0.4, 0.2, 0.6
NEAR_WIDTHS, FAR_WIDTHS = 1.4, 5.0  # The sides of those surroundings on the map, in the bodies' widths.
WIDEST_NEAR, WIDEST_FAR = 11, 27  # In nodes.
LEAST_SHARE = 0.02  # So that a very rare rock does not set the scale.

_layouts: WeakKeyDictionary[Grid, SearchImage] = WeakKeyDictionary()


def odd_sides(sides: np.ndarray, most: int) -> list[int]:
    """Turn sides along x, y and z into the odd ones of a [z, y, x] window."""
    return [int(side) | 1 for side in np.minimum(sides, most)[::-1]]


def surprises_of(image: Grid) -> list[np.ndarray]:
    """Give each category's surprise at each node, from 0 to 1, and NaN in a hole."""
    levels = image_levels([image])
    numbers = levels.levels[0]
    on_map = levels.widths * [1, 1, 0]
    near = odd_sides(NEAR_WIDTHS * on_map, WIDEST_NEAR)
    far = odd_sides(FAR_WIDTHS * on_map, WIDEST_FAR)
    floors = IMAGE_WEIGHT * np.maximum(levels.shares, LEAST_SHARE)
    surest = 1 + floors.max()
    surprises = []
    for number, floor in enumerate(floors.tolist()):
        indicator = (numbers == number).astype(np.float32)
        nearby = ndimage.uniform_filter(indicator, near)
        chance = (
            OWN_WEIGHT * indicator + NEAR_WEIGHT * nearby + FAR_WEIGHT * ndimage.uniform_filter(nearby, far)
        )
        surprise = np.log(np.float32(surest) / (chance + floor)) / np.float32(np.log(surest / floors.min()))
        surprises.append(np.where(np.isnan(numbers), np.float32(np.nan), surprise))
    return surprises


def surprise_image(image: Grid) -> SearchImage:
    """Lay the surprises out for the search, with a variable for each category."""
    if image not in _layouts:
        _layouts[image] = make_search_image(surprises_of(image), image_levels([image]).axes, None)
    return _layouts[image]


@inlined
def ask_for_surprises(event: Event, count: int) -> None:
    """Rewrite an event of categories, so that each node asks for no surprise in its own category."""
    nodes = event.given
    event.shares[:] = 0
    for member in range(count):
        category = int(nodes.levels[member])
        nodes.variables[member] = category
        nodes.levels[member] = 0
        event.shares[category] += nodes.weights[member]
