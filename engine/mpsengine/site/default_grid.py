"""The rule for the grid to fill when none is stated. `Site.grid_for` applies it for every front end."""

from collections.abc import Sequence

import numpy as np

from mpsengine.core.errors import InputError
from mpsengine.data.grid import Grid
from mpsengine.data.migration import covering_geometry, grid_around, nodes_of
from mpsengine.data.placement import has_place
from mpsengine.data.samples import Samples
from mpsengine.data.space.geometry import Geometry, coordinates_at, corners_of
from mpsengine.site.domain.image_scale import has_cells_of
from mpsengine.site.statements.mosaics import Sections, Zones, mosaic_in, sections_of

USUAL_SIDE = 64  # Of a volume whose size is not given, at most.


def default_grid(
    image: Grid | Zones | Sections | None,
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
    own = None if image is None else _own_grid(image)
    for outline in outlines:
        if own is None or _has_axes_of(outline, own):
            return (
                over_ground(outline, own)
                if own and keeps_cells and not has_cells_of(own, outline)
                else outline
            )
    for field in *fields, *(part for part in parts if own is None or not _lies_within(part, own)):
        if own is None:
            fits = samples is not None and (field.size[2] > 1) == bool(np.ptp(samples.coordinates[:, 2]))
        else:
            # A field with no place of its own goes node for node on whichever grid has its size.
            is_placeless = field.size == own.size and not has_place(field)
            fits = _has_axes_of(field, own) and has_cells_of(own, field) and not is_placeless
        if fits and _holds(field, samples):
            return field
    if own is None:
        if samples is None:
            raise InputError("There is no image. Pass one, or else samples.")
        return grid_around(samples)
    return own if isinstance(image, Zones) and _has_map(image) else default_grid_on(own, samples)


def default_grid_on(cells: Geometry, samples: Samples | None) -> Geometry:
    """That grid itself if it holds every sample, and else as many of its cells as cover them."""
    return cells if samples is None or _holds(cells, samples) else covering_geometry(samples, cells)


def _holds(geometry: Geometry, samples: Samples | None) -> bool:
    if samples is None:
        return True
    if not samples.has_z and geometry.size[2] > 1:
        return False
    return bool((nodes_of(samples, geometry)[0] >= 0)[~np.isnan(samples.values)].all())


def _lies_within(part: Geometry, whole: Geometry) -> bool:
    return _holds(whole, Samples(corners_of(part), np.zeros(8)))


def _has_axes_of(geometry: Geometry, image: Geometry) -> bool:
    """A map cannot say how deep a volume is."""
    return not (geometry.size[2] == 1 < image.size[2])


def _has_map(zones: Zones) -> bool:
    """Then its zones say nothing beyond that."""
    return isinstance(zones.zones[0], Grid) or np.ndim(zones.zones[0]) > 1  # type: ignore[arg-type]


def _own_grid(image: Grid | Zones | Sections) -> Geometry:
    if isinstance(image, Grid):
        return image.geometry
    if isinstance(image, Sections):
        flat, sections = mosaic_in(image).image.geometry, sections_of(image).values()
        side = min(
            USUAL_SIDE, *(count for section in sections for count in section.geometry.size if count > 1)
        )
        spacing = np.take(flat.spacing, (0, 0, 1))
        return Geometry((side,) * 3, spacing / 2, spacing)
    first, cells = image.zones[0], image.images[0].geometry
    if isinstance(first, np.ndarray) and first.ndim > 1:
        return Geometry(first.shape[::-1], np.divide(cells.spacing, 2), cells.spacing)
    # Patterns keep the images' cells, however coarse the map of zones is.
    return over_ground(first.geometry, cells) if isinstance(first, Grid) else cells


def over_ground(ground: Geometry, cells: Geometry) -> Geometry:
    """Cover the same ground with an image's cells. A map gets the image's layers."""
    spacing = np.where(np.greater(cells.size, 1), cells.spacing, ground.spacing)
    size = np.maximum(np.rint(np.multiply(ground.size, ground.spacing) / spacing), 1)
    origin = coordinates_at(ground, (spacing / ground.spacing - 1) / 2)
    if ground.size[2] == 1 < cells.size[2]:
        size[2], origin[2], spacing[2] = cells.size[2], cells.origin[2], cells.spacing[2]
    return Geometry(size, origin, spacing, ground.azimuth, ground.crs)
