"""Elementary images: a bare idea of continuity, for transforms to enrich (Mariethoz and Kelly 2011)."""

from typing import Any

import numpy as np
import param

from mpsengine.core.errors import InputError
from mpsengine.core.provenance import Origin, noted
from mpsengine.data.geometry import Geometry, check_geometry
from mpsengine.data.grid import Grid
from mpsengine.images.generator import Generator, GeneratorTraits, Stages
from mpsengine.runtime.threads import Progress

# The axes along which category 1 alternates with 0, and the default size.
KINDS = {
    "lines": ("y", (100, 100, 1)),
    "checkerboard": ("xyz", (100, 100, 1)),
    "layers": ("z", (40, 40, 40)),
}


def elementary_image(kind: str, geometry: Geometry | None = None, *, width: int = 3, gap: int = 7) -> Grid:
    """Sheets of category 1, `width` nodes thick, with `gap` nodes of category 0 between them.

    "lines" run east–west, and "layers" lie flat. A "checkerboard" has sheets across every axis, so they
    cut category 0 into separate blocks. In a vertical section, lines lie flat too.
    """
    if not isinstance(kind, str) or kind not in KINDS:
        raise InputError(f"There is no elementary image {kind!r}. Choose from {', '.join(map(repr, KINDS))}.")
    for name, count in (("width", width), ("gap", gap)):
        if not isinstance(count, int | np.integer) or count < 1:
            raise InputError(f"{name} is {count!r}. Give a whole number of nodes from 1 up.")
    across, size = KINDS[kind]
    geometry = Geometry(size) if geometry is None else geometry
    check_geometry(geometry)
    if kind == "lines" and min(geometry.size[:2]) == 1 < geometry.size[2]:
        across = "z"
    sheets = np.zeros(geometry.shape, bool)
    for axis, index in zip("zyx", np.indices(geometry.shape, sparse=True), strict=True):
        if axis in across and index.size > 1:
            sheets |= (index + width + gap - gap // 2) % (width + gap) < width
    if sheets.all() or not sheets.any():
        raise InputError(
            f"The grid is too thin along {' or '.join(across)} for {kind} of that width and gap."
        )
    origin = Origin("mps.elementary_image({}, {}, {})", (kind, geometry), {"width": width, "gap": gap})
    return noted(Grid(sheets, geometry, kind.capitalize(), categorical=True), origin)


class ElementaryImage(Generator):
    """`elementary_image` as a generator, for pages, sweeps and families."""

    kind: Any = param.Selector(
        default="lines", objects=list(KINDS), label="Kind", doc="Layers need a 3-D grid."
    )
    width: Any = param.Integer(
        default=3, bounds=(1, None), softbounds=(1, 20), label="Width", doc="Of a sheet, in nodes."
    )
    gap: Any = param.Integer(
        default=7, bounds=(1, None), softbounds=(1, 30), label="Gap", doc="Between two sheets."
    )

    traits = GeneratorTraits("Elementary image")

    @staticmethod
    def _stages(geometry: Geometry, settings: dict[str, Any], progress: Progress | None) -> Stages:
        return {"image": elementary_image(geometry=geometry, **settings)}
