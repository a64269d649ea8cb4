"""Lays the Data page's further inputs on the grid, to refuse contradictions there and to preview each."""

from collections.abc import Mapping
from typing import NamedTuple

import mpsengine as mps
from mpsengine.site.site import Site
from mpsviz.arguments import inputs_among


class PlacedInputs(NamedTuple):
    previews: Mapping[str, mps.Grid] = {}  # By the input's name. Each grid's own name is its caption.
    warnings: tuple[str, ...] = ()


def placed_inputs(data: mps.Workspace, geometry: mps.Geometry | None) -> PlacedInputs:
    if not inputs_among(data.inputs) or not (data.images or (geometry and data.samples is not None)):
        return PlacedInputs()
    image, site = next(iter(data.images), None), Site.of(data.samples, geometry, **data.inputs)
    domain = site.place(image)
    # What the samples and the image alone give rise to is said elsewhere.
    usual = Site(site.samples, domain.geometry).place(image)
    warnings = tuple(warning for warning in domain.warnings if warning not in usual.warnings)
    return PlacedInputs(site.previews(image), warnings)
