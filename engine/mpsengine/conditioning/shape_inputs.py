"""The model's shape as declared inputs: its surfaces, outline and layering, and its zones and sections."""

import math
from collections.abc import Callable

import numpy as np

from mpsengine.conditioning.inputs import Input, Problem, honours
from mpsengine.conditioning.usual_inputs import within
from mpsengine.core.errors import InputError, collected_warnings
from mpsengine.core.messages import named
from mpsengine.core.parameters import Value
from mpsengine.data.grid import Grid
from mpsengine.data.layering import MOST_LAYERS, STYLES, Layering, node_maps
from mpsengine.data.mosaics import PLANES
from mpsengine.data.placement import checked_mask
from mpsengine.data.statements import Field
from mpsengine.data.surfaces import (
    checked_surface,
    column_places,
    horizons,
    inside,
    mask_between,
    upward_axis,
)


def _masked(problem: Problem, make: Callable[[], Grid]) -> Problem:
    with collected_warnings() as notes:
        mask = make()
    return within(problem._replace(notes=(*problem.notes, *notes)), mask)


def _between(problem: Problem, base: Field | None, top: Field | None, name: str) -> Problem:
    problem = problem._replace(horizons=(base, top))
    return _masked(problem, lambda: mask_between(base, top, problem.geometry, name))


def _with_topography(problem: Problem, given: Value) -> Problem:
    return _between(problem, None, checked_surface(given, "The topography"), "Below the topography")


def _with_base(problem: Problem, given: Value) -> Problem:
    """The topography may cut it, as erosion does, so the two are not held to each other."""
    base = checked_surface(given, "The base")
    return _between(problem, base, None, "Above the base")._replace(horizons=(base, problem.horizons[1]))


def _with_top(problem: Problem, given: Value) -> Problem:
    return _between(problem, problem.horizons[0], checked_surface(given, "The top"), "Between the horizons")


def _with_layering(problem: Problem, given: Value) -> Problem:
    geometry = problem.geometry
    layering = given if isinstance(given, Layering) else _usual_layering(problem, given)
    problem = _between(problem, layering.base, layering.top, "Between the horizons")
    with collected_warnings():  # The mask has given them.
        layered = node_maps(layering, geometry)[1].reshape(geometry.shape) >= 0
    if lost := np.count_nonzero(checked_mask(problem.mask, geometry)[0] & ~layered.ravel()):
        note = f"{lost:,} nodes between the horizons are in none of the layers, and are left out."
        problem = problem._replace(notes=(*problem.notes, note))
    return within(problem, layered)._replace(layering=layering)


def _usual_layering(problem: Problem, style: Value) -> Layering:
    """The layers are as thick as a cell: on average if they are proportional."""
    (base, top), geometry = problem.horizons, problem.geometry
    if not isinstance(style, str) or style not in STYLES:
        raise InputError(
            named("layering") + f" is {style!r}. Give a Layering, or one of {', '.join(STYLES)}."
        )
    if base is None or top is None:
        raise InputError("Layers need a base, and a top or a topography. Give those too.")
    up = upward_axis([base, top], geometry.size[2] == 1)
    with collected_warnings():
        low, high = horizons(base, top, column_places(geometry, up), geometry, up)
    cells = (high - low)[high > low] / geometry.spacing[up]
    count = min(math.ceil((cells.mean() if style == "proportional" else cells.max()) - 1e-9), MOST_LAYERS)
    return Layering(
        base, top, max(count, 1), style, None if style == "proportional" else geometry.spacing[up]
    )


def _in_place_of_image(problem: Problem, _: Value) -> Problem:
    """`zoning.image_in` has made the image from it already, since the grid's default depends on that."""
    return problem


TOPOGRAPHY = Input(
    "topography",
    "Topography",
    "A map of elevations, or points such as collars; nothing above it is simulated.",
    _with_topography,
    points=True,
    places=True,
    continuous=True,
)
BASE = Input(
    "base",
    "Base horizon",
    "A map of elevations, or points; nothing below it is simulated.",
    _with_base,
    points=True,
    places=True,
    continuous=True,
)
TOP = Input(
    "top",
    "Top horizon",
    "A map of elevations, or points; nothing above it is simulated.",
    _with_top,
    points=True,
    places=True,
    continuous=True,
)
OUTLINE = Input(
    "outline",
    "Outline",
    "The corners of a polygon, in order; nothing outside it is simulated.",
    lambda problem, given: _masked(problem, lambda: inside(given, problem.geometry)),
    points=True,
    places=True,
)
LAYERING = Input(
    "layering",
    "Layering",
    "How beds follow the base and the top: proportional, or parallel to the top or to the base.",
    _with_layering,
    from_files=False,
    choices=STYLES,
)
ZONES = Input(
    "zones",
    "Zones",
    "A grid of image numbers, where 0 is the training image; or a grid of chances for each image.",
    _in_place_of_image,
    suits=lambda kind: honours(kind, "Zones"),
    several=True,
)
ZONE_IMAGES = Input(
    "zone_images",
    "Image of a further zone",
    "The training images of zones 1, 2 and so on.",
    _in_place_of_image,
    suits=ZONES.suits,
    several=True,
    is_image=True,
)
XZ, YZ, XY = (
    Input(
        f"section_{plane}",
        f"Section in {plane}",
        f"A flat training image for the {plane} slices of a volume; the "
        "image serves as a second, if need be.",
        _in_place_of_image,
        suits=lambda kind: honours(kind, "Sections"),
        is_image=True,
    )
    for plane in PLANES
)
