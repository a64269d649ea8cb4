"""The boxes of FILTERSIM: its template, its inner patch, and their spacings on the multigrids.

A box is given by its *reach*: the nodes from its middle to each face, along x, y and z.
"""

import numpy as np

from mpsengine.core.errors import InputError
from mpsengine.data.grid import Grid
from mpsengine.data.space.geometry import Geometry, size_text
from mpsengine.search.events import Triple
from mpsengine.simulation.multigrids import grid_spacings

# Of the template, where none is stated.
FLAT_SIDES = (11, 11, 11)
SOLID_SIDES = (7, 7, 5)


def template_reach(sides: Triple | None, image: Grid, shared_axes: np.ndarray) -> np.ndarray:
    """Check the stated template against the image, or else choose one of at most about half its size."""
    size = np.array(image.geometry.size)
    if sides is None:
        usual = np.array(SOLID_SIDES if shared_axes.all() else FLAT_SIDES) // 2
        reach = np.where(shared_axes, np.minimum(usual, (size + 1) // 4), 0)
    else:
        reach = _stated_reach("template", sides, shared_axes)
    if (2 * reach >= size).any():
        raise InputError(
            f"A template of {sides_text(reach)} nodes is larger than the image's {size_text(size)}. "
            "Reduce it."
        )
    if not reach.any():
        raise InputError(
            "The template is one node, which holds no pattern. Enlarge it, the image or the grid."
        )
    return reach


def patch_reach(sides: Triple | None, template: np.ndarray, shared_axes: np.ndarray) -> np.ndarray:
    """Check the stated inner patch against the `template`'s reach, or else take half of that."""
    if sides is None:
        return (template + 1) // 2
    reach = _stated_reach("patch", sides, shared_axes)
    if (reach > template).any():
        raise InputError(
            f"The patch ({sides_text(reach)}) is larger than the template ({sides_text(template)}). "
            "Reduce it."
        )
    return reach


def template_spacings(count: int, reach: np.ndarray, image: Grid) -> list[np.ndarray]:
    """List the spacings of up to `count` multigrids, coarsest first."""
    # A template over half as wide as the image would leave it few patterns.
    return grid_spacings(count, reach, np.array(image.geometry.size) // 2 + 1)


def box_lags(reach: np.ndarray) -> np.ndarray:
    """List the (x, y, z) lags of a box's nodes from its middle, with x fastest."""
    sides = 2 * reach + 1
    cells = np.indices(sides[::-1]).reshape(3, -1)[::-1].T
    return cells - reach


def flat_offsets(lags: np.ndarray, geometry: Geometry) -> np.ndarray:
    """Turn (x, y, z) lags into differences between a grid's flat nodes."""
    nx, ny, _ = geometry.size
    return lags @ [1, nx, nx * ny]


def sides_text(reach: np.ndarray) -> str:
    return size_text(2 * reach + 1)


def _stated_reach(name: str, sides: Triple, shared_axes: np.ndarray) -> np.ndarray:
    """Give the reach of the box that a parameter states. It has none along an axis that is not shared."""
    if (np.array(sides)[shared_axes] % 2 == 0).any():
        raise InputError(f"{name} is {sides}. Give odd sides, so that it has a middle node.")
    return np.where(shared_axes, np.array(sides) // 2, 0)
