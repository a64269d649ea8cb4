"""How beds follow the horizons."""

import math
from dataclasses import replace

import numpy as np

from mpsengine.core.errors import InputError, collected_warnings, warn
from mpsengine.core.messages import named
from mpsengine.site.domain.demands import FlatGrid
from mpsengine.site.domain.draft import Draft
from mpsengine.site.knowledge.inputs import Input
from mpsengine.site.knowledge.knowledge import Knowledge
from mpsengine.site.statements.layering import MOST_LAYERS, STYLES, Layering, node_maps
from mpsengine.site.statements.surfaces import column_places, horizons, mask_between, upward_axis


class Beds(Knowledge[Layering | str]):
    """How beds lie: a whole `Layering`, or only a style, which then applies between the site's horizons."""

    input = Input(
        "layering",
        "Layering",
        "How beds follow the base and the top: proportional, or parallel to the top or to the base.",
        from_files=False,
        choices=STYLES,
        statement=Layering,
    )
    ground = "nothing"

    def place(self, draft: Draft) -> None:
        geometry = draft.geometry
        layering = self.given if isinstance(self.given, Layering) else _usual_layering(draft, self.given)
        draft.keep_within(mask_between(layering.base, layering.top, geometry, "Between the horizons"))
        with collected_warnings():  # These are dropped, since making the mask has just given the same.
            true_nodes, flat_nodes = node_maps(layering, geometry)
        if lost := np.count_nonzero(draft.wanted & (flat_nodes < 0)):
            warn(f"{lost:,} nodes between the horizons are in none of the layers, and are left out.")
        draft.keep_within(flat_nodes.reshape(geometry.shape) >= 0)
        # The flat grid's cells are as high as the true ones, so angles and variograms keep their meaning.
        flat = replace(layering.flat_geometry(geometry), spacing=geometry.spacing)
        draft.layering = layering
        draft.layers = FlatGrid(flat, true_nodes, flat_nodes, layering.count)


def _usual_layering(draft: Draft, style: object) -> Layering:
    """Make layers that are as thick as a cell: on average, if they are proportional."""
    base, top = draft.base, draft.top
    geometry = draft.geometry
    if not isinstance(style, str) or style not in STYLES:
        raise InputError(
            named("layering") + f" is {style!r}. Give a Layering, or one of {', '.join(STYLES)}."
        )
    if base is None or top is None:
        raise InputError("Layers need a base, and a top or a topography. Give those too.")
    up = upward_axis([base, top], geometry.size[2] == 1)
    with collected_warnings():  # These are dropped, since placing the horizons has given the same.
        low, high = horizons(base, top, column_places(geometry, up), geometry, up)
    unit_heights = (high - low)[high > low] / geometry.spacing[up]  # In cells, for each column.
    if style == "proportional":
        return Layering(base, top, _layers_to_fill(unit_heights.mean()), style)
    return Layering(base, top, _layers_to_fill(unit_heights.max()), style, thickness=geometry.spacing[up])


def _layers_to_fill(cells: float) -> int:
    """Round a height in cells up to a number of layers, though not for a rounding error."""
    return max(1, min(math.ceil(cells - 1e-9), MOST_LAYERS))
