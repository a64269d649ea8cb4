"""The last touches to a settled quilt: each node's source has its rock, and no sliver is left."""

import numpy as np

from mpsengine.runtime.kernels import inlined, kernel
from mpsengine.search.events import Triple
from mpsengine.simulation.quilting.windows import Rock, cell_of
from mpsengine.site.domain.hard_data import EMPTY

SOURCE_REACH = 3  # A node whose rock has changed takes a source this near its old one, if one has that rock.
FACES = ((-1, 0, 0), (1, 0, 0), (0, -1, 0), (0, 1, 0), (0, 0, -1), (0, 0, 1))


@inlined
def _category_at(numbers: np.ndarray, z: int, y: int, x: int) -> int:
    nz, ny, nx = numbers.shape
    return int(numbers[z, y, x]) if 0 <= z < nz and 0 <= y < ny and 0 <= x < nx else EMPTY


@inlined
def _like_neighbours(numbers: np.ndarray, cell: Triple, category: int) -> int:
    """Count the nodes of a category that share a face with a cell."""
    count = 0
    for up, north, east in FACES:
        count += _category_at(numbers, cell[0] + up, cell[1] + north, cell[2] + east) == category
    return count


@inlined
def _nearest_source(image: np.ndarray, source: int, category: int, fallback: int) -> int:
    _, ny, nx = image.shape
    at_z, at_y, at_x = cell_of(image, source)
    if image[at_z, at_y, at_x] == category:
        return source
    nearest, least_gap = fallback, np.inf
    for z in range(at_z - 1, at_z + 2):
        for y in range(at_y - SOURCE_REACH, at_y + SOURCE_REACH + 1):
            for x in range(at_x - SOURCE_REACH, at_x + SOURCE_REACH + 1):
                gap = (z - at_z) ** 2 + (y - at_y) ** 2 + (x - at_x) ** 2
                if gap < least_gap and _category_at(image, z, y, x) == category:
                    nearest, least_gap = (z * ny + y) * nx + x, gap
    return nearest


@kernel
def match_sources(image: np.ndarray, numbers: np.ndarray, fallbacks: np.ndarray, sources: np.ndarray) -> None:
    """Move each flat node's source to the nearest with its rock, or else to that category's fallback."""
    for node, category in enumerate(numbers):
        if category != EMPTY:
            sources[node] = _nearest_source(image, int(sources[node]), category, fallbacks[category])


@kernel
def drop_slivers(image: np.ndarray, rock: Rock, may_change: np.ndarray) -> None:
    """Give a lone node the commonest rock beside it, unless its source is alone in the image too."""
    numbers = rock.numbers
    for node in may_change:
        cell = cell_of(numbers, node)
        own = numbers[cell]
        if _like_neighbours(numbers, cell, own):
            continue
        if not _like_neighbours(image, cell_of(image, rock.sources[cell]), own):
            continue
        most = 0
        for up, north, east in FACES:
            beside = cell[0] + up, cell[1] + north, cell[2] + east
            category = _category_at(numbers, beside[0], beside[1], beside[2])
            count = _like_neighbours(numbers, cell, category)
            if category != EMPTY and count > most:
                most = count
                numbers[cell] = category
                rock.sources[cell] = rock.sources[beside]
