"""Elementary images: a bare idea of continuity, for transforms to enrich (Mariethoz and Kelly 2011)."""

import numpy as np
import param

from mpsengine.core.errors import InputError
from mpsengine.core.provenance import Origin, record_origin
from mpsengine.data.grid import Grid
from mpsengine.data.space.geometry import Geometry, check_geometry
from mpsengine.images.generator import Generator, GeneratorTraits, Stages
from mpsengine.runtime.threads import Progress

# The axes along which category 1 alternates with 0, and the default size.
KINDS = {
    "lines": ("y", (100, 100, 1)),
    "checkerboard": ("xyz", (100, 100, 1)),
    "layers": ("z", (40, 40, 40)),
}


def elementary_image(kind: str, geometry: Geometry | None = None, *, width: int = 3, gap: int = 7) -> Grid:
    """Make the simplest of training images: sheets of category 1 in a background of category 0.

    Parameters
    ----------
    kind
        "lines" run east–west, and "layers" lie flat. A "checkerboard" has sheets across every axis, so they
        cut category 0 into separate blocks. In a vertical section, lines lie flat too.
    geometry
        The grid to fill. By default it has 100×100 nodes, or 40×40×40 for layers.
    width, gap
        The thickness of a sheet, and the distance between two sheets, in nodes.

    Returns
    -------
    Grid
        The training image.

    Examples
    --------
    >>> mps.elementary_image("lines", mps.Geometry((3, 6)), width=1, gap=2).values[0, :, 0]
    array([0., 1., 0., 0., 1., 0.])
    """
    if not isinstance(kind, str) or kind not in KINDS:
        raise InputError(f"There is no elementary image {kind!r}. Choose from {', '.join(map(repr, KINDS))}.")
    for name, count in (("width", width), ("gap", gap)):
        if not isinstance(count, int | np.integer) or count < 1:
            raise InputError(f"{name} is {count!r}. Give a whole number of nodes from 1 up.")
    across, size = KINDS[kind]
    geometry = Geometry(size) if geometry is None else geometry
    check_geometry(geometry)
    is_vertical_section = min(geometry.size[:2]) == 1 < geometry.size[2]
    if kind == "lines" and is_vertical_section:
        across = "z"
    sheets = np.zeros(geometry.shape, bool)
    period = width + gap
    first_sheet = gap // 2  # The grid starts in the middle of a gap.
    for axis, index in zip("zyx", np.indices(geometry.shape, sparse=True), strict=True):
        if axis in across and index.size > 1:
            sheets |= (index - first_sheet) % period < width
    if sheets.all() or not sheets.any():
        raise InputError(
            f"The grid is too thin along {' or '.join(across)} for {kind} of that width and gap."
        )
    origin = Origin("mps.elementary_image({}, {}, {})", (kind, geometry), {"width": width, "gap": gap})
    return record_origin(Grid(sheets, geometry, kind.capitalize(), categorical=True), origin)


class ElementaryImage(Generator):
    """Makes the images of `elementary_image`, as a generator that pages, sweeps and families can vary.

    Examples
    --------
    >>> mps.ElementaryImage(kind="checkerboard").run(mps.Geometry((40, 30)))
    <Grid 'Checkerboard': 40×30×1, 2 categories>
    """

    kind: "param.Parameter[str]" = param.Selector(
        default="lines",
        objects=list(KINDS),
        label="Kind",
        doc="The sheets form east–west lines, a checkerboard, or flat layers, which need a 3-D grid.",
    )
    width = param.Integer(
        default=3,
        bounds=(1, None),
        softbounds=(1, 20),
        label="Width",
        doc="Each sheet of category 1 is this many nodes thick.",
    )
    gap = param.Integer(
        default=7,
        bounds=(1, None),
        softbounds=(1, 30),
        label="Gap",
        doc="This many nodes of category 0 lie between two sheets.",
    )

    traits = GeneratorTraits("Elementary image")

    def _build(self, geometry: Geometry, progress: Progress | None) -> Stages:
        return {"image": elementary_image(self.kind, geometry, width=self.width, gap=self.gap)}
