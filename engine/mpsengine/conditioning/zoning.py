"""Lays zones, sections and layers on the grid."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from mpsengine.conditioning.demands import Layers, Parts
from mpsengine.conditioning.domain import Domain
from mpsengine.conditioning.node_fields import NodeFields
from mpsengine.conditioning.placing_constraints import SUM_SLACK
from mpsengine.conditioning.trends import lists_grids
from mpsengine.core.errors import InputError, collected_warnings
from mpsengine.core.parameters import Value
from mpsengine.data.geometry import Geometry, check_geometry, coordinates_at, size_text
from mpsengine.data.grid import Grid, codes_text
from mpsengine.data.layering import Layering, node_maps
from mpsengine.data.mosaics import PLANES, Sections, Zones, mosaic_in, sections_of

USUAL_SIDE = 64  # Of a volume whose size is not given, at most.


def image_in(arguments: Mapping[str, Value]) -> Value:
    """Give the training image, or the zones or sections that the declared inputs make of it."""
    image, zones, further = (arguments.get(name) for name in ("image", "zones", "zone_images"))
    sections = {plane: each for plane in PLANES if (each := arguments.get(f"section_{plane}")) is not None}
    if not sections and zones is None and further is None:
        return image
    if isinstance(image, Zones | Sections) or (sections and (zones is not None or further is not None)):
        raise InputError(
            "Zones and sections each take the place of the training image. Give only one of them."
        )
    if sections:
        spare = next(plane for plane in (*PLANES, "") if plane not in sections)
        return Sections(**sections, **({spare: image} if len(sections) == 1 else {}))
    if zones is None or further is None or image is None:
        raise InputError(
            "Zones need three things: a grid of zones, a training image for zone 0, and an image for each "
            "further zone. Give all of them."
        )
    return Zones([image, *(further if lists_grids(further) else [further])], zones)


def usual_geometry(given: Zones | Sections) -> Geometry:
    """The grid to fill, if nothing else says."""
    if isinstance(given, Sections):
        flat = mosaic_in(given).image.geometry
        side = min(
            USUAL_SIDE, *(n for each in sections_of(given).values() for n in each.geometry.size if n > 1)
        )
        return Geometry((side,) * 3, spacing=np.take(flat.spacing, (0, 0, 1)))
    first, cells = given.zones[0], given.images[0].geometry
    if isinstance(first, np.ndarray) and first.ndim > 1:
        return Geometry(first.shape[::-1], np.divide(cells.spacing, 2), cells.spacing)
    if not isinstance(first, Grid):
        return cells
    # Patterns keep the images' cells, however coarse the map of zones is.
    own, is_map = first.geometry, first.geometry.size[2] == 1 < cells.size[2]
    spacing = np.where(np.greater(cells.size, 1), cells.spacing, own.spacing)
    size = np.maximum(np.rint(np.multiply(own.size, own.spacing) / spacing), 1)
    origin = coordinates_at(own, (spacing / own.spacing - 1) / 2)
    if is_map:
        size[2], origin[2], spacing[2] = cells.size[2], cells.origin[2], cells.spacing[2]
    return Geometry(size, origin, spacing, own.azimuth, own.crs)


def with_parts(domain: Domain, given: Zones | Sections | None) -> Domain:
    if given is None:
        return domain
    columns = mosaic_in(given).parts
    if isinstance(given, Sections):
        if min(domain.geometry.size) == 1:
            raise InputError(
                f"Sections make a volume, but the grid has {size_text(domain.geometry.size)} nodes. "
                "Give it a size along x, y and z."
            )
        return replace(domain, parts=Parts(columns, planes=tuple(sections_of(given))))
    fields = NodeFields(domain.variables[0].image, domain.geometry)
    parts = Parts(columns, chances=_chances(given, fields, domain.wanted))
    return replace(domain, parts=parts, warnings=(*domain.warnings, *fields.notes))


def layers_of(layering: Layering, domain: Domain) -> Layers:
    """The flat grid's cells are as high as the true ones, so angles and variograms keep their meaning."""
    flat = layering.flat_geometry(domain.geometry)
    check_geometry(flat)
    with collected_warnings():  # The mask has given them.
        return Layers(replace(flat, spacing=domain.geometry.spacing), *node_maps(layering, domain.geometry))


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
        grids = _from_numbers(grids[:, 0], count, fields)
    sums = grids.sum(axis=1)
    if (wrong := wanted & ((np.abs(sums - 1) > SUM_SLACK) | (grids < -1e-6).any(axis=1))).any():
        raise InputError(
            f"The zones' chances must be from 0 up and sum to 1, and do not at "
            f"{fields.where(np.flatnonzero(wrong))}: the first sums to {sums[wrong.argmax()]:.4g}."
        )
    return np.asarray(grids.clip(0) / sums[:, None], np.float32)


def _from_numbers(numbers: np.ndarray, count: int, fields: NodeFields) -> np.ndarray:
    if count == 2 and numbers.min() >= 0 and numbers.max() <= 1:
        return np.column_stack([1 - numbers, numbers])
    codes = np.unique(numbers)
    if np.isin(codes, np.arange(count)).all():
        return numbers[:, None] == np.arange(count)
    if len(codes) == count and not (codes % 1).any():
        fields.notes.append(f"The zones {codes_text(codes)} were given the {count} images, in that order.")
        return numbers[:, None] == codes
    wrong = np.flatnonzero(~np.isin(numbers, np.arange(count)))
    raise InputError(
        f"The grid of zones has {numbers[wrong[0]]:.6g} at {fields.where(wrong)}, but the {count} images "
        f"have the numbers 0 to {count - 1}. Give an image for each zone."
    )
