"""Lays zones and sections on the grid."""

import numpy as np

from mpsengine.core.errors import InputError, warn
from mpsengine.data.grid import Grid, codes_text
from mpsengine.data.samples import Samples
from mpsengine.data.space.geometry import Geometry, size_text
from mpsengine.site.domain.demands import MosaicParts
from mpsengine.site.domain.node_fields import SUM_SLACK, NodeFields
from mpsengine.site.statements.mosaics import Sections, Zones, mosaic_in, sections_of
from mpsengine.site.statements.statement import Field


def placed_parts(parts: Zones | Sections, image: Grid, geometry: Geometry, wanted: np.ndarray) -> MosaicParts:
    """Say how the images of a mosaic are used at each node."""
    columns = mosaic_in(parts).columns
    if isinstance(parts, Sections):
        if min(geometry.size) == 1:
            raise InputError(
                f"Sections make a volume, but the grid has {size_text(geometry.size)} nodes. "
                "Give it a size along x, y and z."
            )
        return MosaicParts(columns, planes=tuple(sections_of(parts)))
    names = tuple(zone.name or f"Image {number}" for number, zone in enumerate(parts.images))
    chances = _chances_of_images(parts, NodeFields(image, geometry), wanted)
    return MosaicParts(columns, chances=chances, names=names)


def _chances_of_images(zones: Zones, fields: NodeFields, wanted: np.ndarray) -> np.ndarray:
    """Give the chance that each node takes each zone's image, as (nodes, images)."""
    chances = np.stack([fields.values(field, "The grid of zones") for field in zones.zones], axis=1)
    unknown = np.isnan(chances).any(axis=1) & wanted
    if unknown.any():
        raise InputError(
            f"The zones say nothing of {fields.where(np.flatnonzero(unknown))}. Give every node a zone, or "
            "leave those out with a mask."
        )
    chances[~wanted] = chances[wanted.argmax()]  # So that what the mask hides adds no zone.
    if len(zones.zones) == 1:
        chances = _chances_from_map(chances[:, 0], _codes_in(zones.zones[0]), len(zones.images), fields)
    sums = chances.sum(axis=1)
    wrong = wanted & ((np.abs(sums - 1) > SUM_SLACK) | (chances < -1e-6).any(axis=1))
    if wrong.any():
        raise InputError(
            f"The zones' chances must be from 0 up and sum to 1, and do not at "
            f"{fields.where(np.flatnonzero(wrong))}: the first sums to {sums[wrong.argmax()]:.4g}."
        )
    return np.asarray(chances.clip(0) / sums[:, None], np.float32)


def _codes_in(zone_map: Field) -> np.ndarray:
    """List a map's values. Those that the mask hides or the grid misses also tell how zones are numbered."""
    codes = np.unique(zone_map.values if isinstance(zone_map, Grid | Samples) else zone_map)
    return codes[~np.isnan(codes)]


def _chances_from_map(
    zone_of_node: np.ndarray, codes: np.ndarray, count: int, fields: NodeFields
) -> np.ndarray:
    """Turn one map into the chances of `count` images, by working out what its values mean.

    `zone_of_node` has only the values at the wanted nodes, and `codes` are all that the map holds.
    """
    on_grid = np.unique(zone_of_node)
    is_chance_of_second = count == 2 and on_grid[0] >= 0 and on_grid[-1] <= 1 and (on_grid % 1).any()
    if is_chance_of_second:
        return np.column_stack([1 - zone_of_node, zone_of_node])

    # If there are as many zones as images, they go in order. Where nothing is wanted there may be a code for
    # "no zone", such as 0 or -1, so the zones are also counted without those.
    image_numbers = np.arange(count)
    for zones in codes, codes[codes > 0], on_grid:
        if len(zones) == count and not (zones % 1).any() and np.isin(on_grid, zones).all():
            if (zones != image_numbers).any():
                warn(f"The zones {codes_text(zones)} were given the {count} images, in that order.")
            return zone_of_node[:, None] == zones

    # Otherwise the values must be the images' numbers, and some image goes unused.
    if np.isin(on_grid, image_numbers).all():
        if 0 in codes or (count == 2 and (codes % 1).any()):
            return zone_of_node[:, None] == image_numbers
        raise InputError(
            f"The grid of zones holds {codes_text(codes)}, so its {count} images could be numbered from 0 or "
            "from 1. Give one image for each zone, or a grid of chances for each image."
        )
    wrong = np.flatnonzero(~np.isin(zone_of_node, image_numbers))
    raise InputError(
        f"The grid of zones has {zone_of_node[wrong[0]]:.6g} at {fields.where(wrong)}, but the {count} "
        f"images have the numbers 0 to {count - 1}. Give an image for each zone."
    )
