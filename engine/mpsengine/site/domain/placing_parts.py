"""Lays zones and sections on the grid."""

import numpy as np

from mpsengine.core.errors import InputError, warn
from mpsengine.data.grid import Grid, codes_text
from mpsengine.data.samples import Samples
from mpsengine.data.space.geometry import Geometry, size_text
from mpsengine.site.domain.demands import Parts
from mpsengine.site.domain.node_fields import NodeFields
from mpsengine.site.domain.placing_constraints import SUM_SLACK
from mpsengine.site.statements.mosaics import Sections, Zones, mosaic_in, sections_of
from mpsengine.site.statements.statement import Field


def placed_parts(parts: Zones | Sections, image: Grid, geometry: Geometry, wanted: np.ndarray) -> Parts:
    """Say how the images of a mosaic are used at each node."""
    columns = mosaic_in(parts).parts
    if isinstance(parts, Sections):
        if min(geometry.size) == 1:
            raise InputError(
                f"Sections make a volume, but the grid has {size_text(geometry.size)} nodes. "
                "Give it a size along x, y and z."
            )
        return Parts(columns, planes=tuple(sections_of(parts)))
    names = tuple(zone.name or f"Image {number}" for number, zone in enumerate(parts.images))
    return Parts(columns, chances=_chances(parts, NodeFields(image, geometry), wanted), names=names)


def _chances(given: Zones, fields: NodeFields, wanted: np.ndarray) -> np.ndarray:
    count = len(given.images)
    grids = np.stack([fields.values(each, "The grid of zones") for each in given.zones], axis=1)
    if (unknown := np.isnan(grids).any(axis=1) & wanted).any():
        raise InputError(
            f"The zones say nothing of {fields.where(np.flatnonzero(unknown))}. Give every node a zone, or "
            "leave those out with a mask."
        )
    grids[~wanted] = grids[wanted.argmax()]
    if len(given.zones) == 1:
        grids = _from_numbers(grids[:, 0], _all_numbers(given.zones[0]), count, fields)
    sums = grids.sum(axis=1)
    if (wrong := wanted & ((np.abs(sums - 1) > SUM_SLACK) | (grids < -1e-6).any(axis=1))).any():
        raise InputError(
            f"The zones' chances must be from 0 up and sum to 1, and do not at "
            f"{fields.where(np.flatnonzero(wrong))}: the first sums to {sums[wrong.argmax()]:.4g}."
        )
    return np.asarray(grids.clip(0) / sums[:, None], np.float32)


def _all_numbers(zones: Field) -> np.ndarray:
    """Also those that the mask hides or the grid misses, since they tell how the zones are numbered."""
    numbers = np.unique(zones.values if isinstance(zones, Grid | Samples) else zones)
    return numbers[~np.isnan(numbers)]


def _from_numbers(numbers: np.ndarray, codes: np.ndarray, count: int, fields: NodeFields) -> np.ndarray:
    """`numbers` are those of the wanted nodes, and `codes` all that the grid of zones holds."""
    shown, from_0 = np.unique(numbers), np.arange(count)
    if count == 2 and shown[0] >= 0 and shown[-1] <= 1 and (shown % 1).any():
        return np.column_stack([1 - numbers, numbers])
    # Where nothing is wanted there may be a code for "no zone", such as 0 or -1.
    for zones in codes, codes[codes > 0], shown:
        if len(zones) == count and not (zones % 1).any() and np.isin(shown, zones).all():
            if (zones != from_0).any():
                warn(f"The zones {codes_text(zones)} were given the {count} images, in that order.")
            return numbers[:, None] == zones
    if np.isin(shown, from_0).all():
        if 0 in codes or (count == 2 and (codes % 1).any()):
            return numbers[:, None] == from_0
        raise InputError(
            f"The grid of zones holds {codes_text(codes)}, so its {count} images could be numbered from 0 or "
            "from 1. Give one image for each zone, or a grid of chances for each image."
        )
    wrong = np.flatnonzero(~np.isin(numbers, np.arange(count)))
    raise InputError(
        f"The grid of zones has {numbers[wrong[0]]:.6g} at {fields.where(wrong)}, but the {count} images "
        f"have the numbers 0 to {count - 1}. Give an image for each zone."
    )
