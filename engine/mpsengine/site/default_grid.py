"""The rule for the grid to fill when none is stated. `Site.grid_for` applies it for every front end."""

from collections.abc import Sequence

import numpy as np

from mpsengine.core.errors import InputError
from mpsengine.data.grid import Grid
from mpsengine.data.migration import covering_geometry, grid_around, nodes_of
from mpsengine.data.placement import has_place
from mpsengine.data.samples import Samples
from mpsengine.data.space.geometry import Geometry, coordinates_at
from mpsengine.site.domain.image_scale import has_cells_of
from mpsengine.site.statements.mosaics import (
    Scenarios,
    Sections,
    SeveralImages,
    Zones,
    mosaic_in,
    sections_of,
)

USUAL_SIDE = 64  # In nodes, at most, of a volume that is made from sections and has no stated size.


def default_grid(
    image: Grid | SeveralImages | None,
    samples: Samples | None,
    outlines: Sequence[Geometry] = (),
    fields: Sequence[Geometry] = (),
    parts: Sequence[Geometry] = (),
    *,
    keeps_cells: bool = False,
) -> Geometry:
    """Give the first of these that there is:

    1. One of the `outlines`: those of a mask and of gridded hard data, which say what is wanted.
    2. One of the `fields`, such as a trend's, if it has the image's cells and holds every sample.
       So may one of the `parts`, such as soft data's, unless it lies within the image's own grid.
    3. The image's own grid, if it holds every sample.
    4. The image's cells over the samples; or with no image, cells of a round size.

    A ranking needs the image's cells. With `keeps_cells`, an outline is filled with those.
    """
    if image is None:
        return _grid_without_image(samples, outlines, [*fields, *parts])
    image_grid = _grid_of_image(image)
    for outline in outlines:
        if _has_axes_of(outline, image_grid):
            if keeps_cells and not has_cells_of(image_grid, outline):
                return cells_over_ground(outline, image_grid)
            return outline
    overhanging_parts = [part for part in parts if not _lies_within(part, image_grid)]
    for field in *fields, *overhanging_parts:
        if _suits_image(field, image_grid) and _holds_samples(field, samples):
            return field
    if isinstance(image, Zones) and _has_map(image):  # The zones say nothing beyond their map.
        return image_grid
    return default_grid_on(image_grid, samples)


def default_grid_on(cells: Geometry, samples: Samples | None) -> Geometry:
    """Give that grid itself if it holds every sample, and else as many of its cells as cover them."""
    if samples is None or _holds_samples(cells, samples):
        return cells
    return covering_geometry(samples, cells)


def _grid_without_image(
    samples: Samples | None, outlines: Sequence[Geometry], fields: Sequence[Geometry]
) -> Geometry:
    if outlines:
        return outlines[0]
    if samples is None:
        raise InputError("There is no image. Pass one, or else samples.")
    for field in fields:
        samples_vary_in_z = bool(np.ptp(samples.coordinates[:, 2]))
        if (field.size[2] > 1) == samples_vary_in_z and _holds_samples(field, samples):
            return field
    return grid_around(samples)


def _suits_image(field: Geometry, image_grid: Geometry) -> bool:
    """Whether a field's grid has the image's axes and cells, and says where the grid to fill lies."""
    # A field with no place of its own goes node for node on whichever grid has its size.
    is_placeless = field.size == image_grid.size and not has_place(field)
    return _has_axes_of(field, image_grid) and has_cells_of(image_grid, field) and not is_placeless


def _holds_samples(geometry: Geometry, samples: Samples | None) -> bool:
    """Whether every sample that has a value lies on a grid."""
    if samples is None:
        return True
    if not samples.has_z and geometry.size[2] > 1:
        return False
    nodes, _ = nodes_of(samples, geometry)
    return bool((nodes[~np.isnan(samples.values)] >= 0).all())


def _lies_within(part: Geometry, whole: Geometry) -> bool:
    return _holds_samples(whole, Samples(part.corners, np.zeros(8)))


def _has_axes_of(geometry: Geometry, image: Geometry) -> bool:
    """Whether a grid is 3-D if the image is. A map cannot say how deep a volume is."""
    return geometry.size[2] > 1 or image.size[2] == 1


def _has_map(zones: Zones) -> bool:
    """Whether zones are given over a grid, and not as points, a number or a vertical curve."""
    first = zones.zones[0]
    return isinstance(first, Grid) or (isinstance(first, np.ndarray) and first.ndim > 1)


def _grid_of_image(image: Grid | SeveralImages) -> Geometry:
    """Give the grid that an image suggests by itself."""
    if isinstance(image, Sections):
        return _cube_for_sections(image)
    if isinstance(image, Zones):
        return _grid_of_zones(image)
    if isinstance(image, Scenarios):
        return image.images[0].geometry
    return image.geometry


def _cube_for_sections(sections: Sections) -> Geometry:
    """Give a cube of nodes that is no larger than the shortest side of any section."""
    sides = [count for section in sections_of(sections).values() for count in section.geometry.size]
    side = min(USUAL_SIDE, *(count for count in sides if count > 1))
    horizontal, vertical, _ = mosaic_in(sections).image.geometry.spacing  # The sections lie flat there.
    spacing = np.array([horizontal, horizontal, vertical])
    return Geometry((side, side, side), spacing / 2, spacing)


def _grid_of_zones(zones: Zones) -> Geometry:
    """Cover the map of zones with the images' cells. Patterns keep those, however coarse the map is."""
    zone_map = zones.zones[0]
    cells = zones.images[0].geometry
    if isinstance(zone_map, Grid):
        return cells_over_ground(zone_map.geometry, cells)
    if isinstance(zone_map, np.ndarray) and zone_map.ndim > 1:
        return Geometry(zone_map.shape[::-1], np.divide(cells.spacing, 2), cells.spacing)
    return cells


def cells_over_ground(ground: Geometry, cells: Geometry) -> Geometry:
    """Cover the same ground with an image's cells. A map gets the image's layers."""
    spacing = np.where(np.greater(cells.size, 1), cells.spacing, ground.spacing)
    size = np.maximum(np.rint(np.multiply(ground.size, ground.spacing) / spacing), 1)
    origin = coordinates_at(ground, (spacing / ground.spacing - 1) / 2)
    if ground.size[2] == 1 < cells.size[2]:
        size[2] = cells.size[2]
        origin[2] = cells.origin[2]
        spacing[2] = cells.spacing[2]
    return Geometry(size, origin, spacing, ground.azimuth, ground.crs, ground.first_row)
