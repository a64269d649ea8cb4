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
from mpsengine.data.geometry import size_text
from mpsengine.data.grid import Grid, codes_text
from mpsengine.data.layering import Layering, node_maps
from mpsengine.data.mosaics import PLANES, Sections, Zones, mosaic_in, sections_of
from mpsengine.data.samples import Samples
from mpsengine.data.statements import Field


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
                fields.notes.append(
                    f"The zones {codes_text(zones)} were given the {count} images, in that order."
                )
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
