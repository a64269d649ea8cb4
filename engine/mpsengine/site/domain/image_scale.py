"""Gives a training image the grid's cells and its turn, so that bodies keep their true size and direction."""

from dataclasses import replace
from functools import lru_cache

import numpy as np

from mpsengine.core.errors import InputError, warn
from mpsengine.core.messages import advice
from mpsengine.data.editing.grids import resample_grid, turn_grid
from mpsengine.data.grid import Grid
from mpsengine.data.placement import lies_on_ground
from mpsengine.data.space.geometry import Geometry, size_text
from mpsengine.data.space.reference_systems import unit_factor, unit_of
from mpsengine.site.statements.mosaics import PLANES, Sections, Zones, laid_flat, sections_of

MOST_ENLARGEMENT = 10  # Beyond this the image's cells would be the shapes, and a unit is probably wrong.
FEWEST_NODES = 3  # Along an axis of a resampled image. Fewer hold no pattern.
LEAST_TURN = 0.5  # In degrees. A smaller difference from the grid's azimuth is left as it is.


def states_cells(image: Geometry) -> bool:
    """Whether an image says how large its cells are.

    Arrays, and files that give no cell size, have cells of 1 and no place. Those take the grid's cells.
    """
    sides = np.compress(np.greater(image.size, 1), image.spacing)
    return bool((sides != 1).any()) or lies_on_ground(image)


def has_cells_of(image: Geometry, geometry: Geometry) -> bool:
    """Whether an image has a grid's cell size, along the axes that both have."""
    shared = np.minimum(image.size, geometry.size) > 1
    return bool(np.isclose(image.spacing, geometry.spacing, rtol=1e-6, atol=0)[shared].all())


def on_cells_of(image: Grid, geometry: Geometry) -> Grid:
    """Resample and turn an image to a grid's cells. It is the same object if nothing has to change."""
    return along_with(image, image, geometry)


def along_with(variable: Grid, image: Grid, geometry: Geometry) -> Grid:
    """Do to a further variable on the image's nodes what is done to the image."""
    cells = _in_unit_of(image.geometry, geometry)
    if variable.geometry.size != cells.size or not states_cells(cells):
        return variable
    turn = _turn_between(image.geometry, geometry)
    if has_cells_of(cells, geometry) and not turn:
        return variable
    shared = np.minimum(cells.size, geometry.size) > 1
    spacing = np.where(shared, geometry.spacing, cells.spacing)
    _check_scale(image.name, cells, spacing)
    return _resampled(variable, cells, tuple(spacing.tolist()), turn)


def parts_on_cells_of(parts: Zones | Sections, geometry: Geometry) -> Zones | Sections:
    """Give each zone's image or section the grid's cells. It is the same object if nothing has to change."""
    if isinstance(parts, Zones):
        images = [on_cells_of(image, geometry) for image in parts.images]
        return parts if images == list(parts.images) else Zones(images, list(parts.zones))
    originals = sections_of(parts)
    sections = {}
    for plane, section in originals.items():
        axes = PLANES[plane]
        grid_slice = Geometry(np.take(geometry.size, axes), spacing=np.take(geometry.spacing, axes))
        flat = laid_flat(plane, section)
        resampled = on_cells_of(flat, grid_slice)
        sections[plane] = section if resampled is flat else resampled
    return parts if sections == originals else Sections(**sections)


def warn_of_scale(image: Grid, geometry: Geometry) -> None:
    """Say what `on_cells_of` does to an image."""
    cells = _in_unit_of(image.geometry, geometry)
    wanted = size_text(geometry.spacing)
    if not has_cells_of(cells, geometry):
        if states_cells(cells):
            warn(
                f"The image was resampled from its cells of {size_text(cells.spacing)} to the grid's of "
                f"{wanted}."
            )
        else:
            warn(f"The image states no cell size, so it was given the grid's cells of {wanted}.")
    if turn := _turn_between(cells, geometry):
        warn(f"The image was turned by {turn:g}° on the grid, so that it keeps its direction on the map.")


def _in_unit_of(image: Geometry, geometry: Geometry) -> Geometry:
    """Convert an image's cell size to the unit of a grid's reference system."""
    factor = unit_factor(unit_of(image.crs), unit_of(geometry.crs))
    if factor == 1:
        return image
    return Geometry(image.size, image.origin, np.multiply(image.spacing, factor), image.azimuth)


def _turn_between(image: Geometry, geometry: Geometry) -> float:
    """Give the degrees by which an image must turn on a grid, to keep its direction on the map.

    An image with no real place follows the grid's axes, and so does a section.
    """
    turn = (image.azimuth - geometry.azimuth + 180) % 360 - 180
    is_map = min(*image.size[:2], *geometry.size[:2]) > 1
    return turn if is_map and lies_on_ground(image) and abs(turn) > LEAST_TURN else 0.0


def _check_scale(name: str, cells: Geometry, spacing: np.ndarray) -> None:
    """Refuse to resample an image whose cells are far larger or far smaller than the new spacing."""
    factors = cells.spacing / spacing
    size = np.array(cells.size)
    if factors.max() > MOST_ENLARGEMENT:
        cause = f"over {MOST_ENLARGEMENT} times as large"
    elif (np.rint(size * factors) < np.minimum(size, FEWEST_NODES)).any():
        cause = f"so small that it would be under {FEWEST_NODES} of the grid's cells wide"
    else:
        return
    raise InputError(
        f"The cells of {name or 'the image'} are {size_text(cells.spacing)} and the grid's "
        f"{size_text(spacing)}. Its own are {cause}, so it cannot be resampled. Check both, and their units."
        + advice("The grid's are set with {}.", "geometry", python="Geometry(size, spacing=...)")
    )


@lru_cache(maxsize=8)  # A slider that moves then finds the same image, already laid out.
def _resampled(variable: Grid, cells: Geometry, spacing: tuple[float, ...], turn: float) -> Grid:
    """Put a variable on the image's `cells`, turn it, and resample it to a spacing."""
    grid = Grid(variable.values, cells, variable.name, variable.categorical, variable.labels)
    if turn:
        turned = turn_grid(grid, turn)
        turned_cells = replace(turned.geometry, azimuth=cells.azimuth - turn)
        grid = Grid(turned.values, turned_cells, grid.name, grid.categorical, grid.labels)
    return resample_grid(grid, spacing)
