"""Object-based training images."""

from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np
import param

from mpsengine.core.display.progress import with_progress_bar
from mpsengine.core.errors import InputError
from mpsengine.core.messages import named
from mpsengine.core.parameters import Codes, Proportions
from mpsengine.data.grid import Grid, GridLike, as_grid
from mpsengine.data.space.geometry import Geometry, size_text
from mpsengine.images.declarations import seed
from mpsengine.images.generator import Generator, GeneratorTraits, Stages
from mpsengine.images.shapes import ENDLESS, Body
from mpsengine.runtime.threads import Progress

CLOSE_ENOUGH = 0.005  # How far from its target a proportion may end, if the objects are small enough.
FURTHEST_OFF = 0.05  # A proportion that ends further than this from its target is refused.
MOST_TRIES = 100  # Of scattering a category afresh. More come nearer to the target, and take longer.
MOST_MISSES = 5000  # After this many objects in a row that cover no free node, the grid counts as full.
ELLIPSOID_ELONGATION = 5  # Its length over its width, if no length is given.

Span: TypeAlias = tuple[float, float]  # The lowest and the highest value that an object may draw.
DrawBody: TypeAlias = Callable[[np.random.Generator], Body]


class Footprint(NamedTuple):
    """The nodes that one object took."""

    box: tuple[slice, ...]  # around the object, as [z, y, x]
    nodes: tuple[np.ndarray, ...]  # their indices within that box


def _size_range(default: Span, label: str, doc: str, most: float) -> "param.Range[Span]":
    return param.Range(
        default=default, bounds=(0.5, 1e6), softbounds=(1, most), step=0.5, label=label, doc=doc
    )


class Objects(Generator):
    """Scatters objects over a background of category 0 until each category has its proportion.

    Each size and angle is a range (low, high), drawn evenly for each object, or a single number.
    Sizes are full extents in nodes. Objects may be centred off the grid, so its edges are as full
    as its middle.

    After TiGenerator in SGeMS (Maharaja 2008), as used by Pérez (2013, section 4.1).

    Examples
    --------
    >>> image = mps.Objects(shape="ellipsoid", width=3, proportions=0.2).run(mps.Geometry((60, 60)))
    >>> mps.statistics.proportions(image).round(1).to_dict()
    {0.0: 0.8, 1.0: 0.2}
    """

    shape: "param.Parameter[str]" = param.Selector(
        default="sinusoid",
        objects=["ellipsoid", "sinusoid", "cuboid"],
        label="Shape",
        doc="Objects are lenses (ellipsoid), winding channels (sinusoid) or straight bars (cuboid).",
    )
    proportions = Proportions(
        default=(0.3,), label="Proportions", doc="The share of the grid for each new category."
    )
    length = param.Range(
        default=None,
        bounds=(0.5, 1e6),
        softbounds=(1, 200),
        step=0.5,
        label="Length",
        doc="The extent along the azimuth; by default 5 widths for an ellipsoid, and endless otherwise.",
    )
    width = _size_range((5.0, 5.0), "Width", "The horizontal extent across the azimuth.", 50)
    thickness = _size_range(
        (3.0, 3.0), "Thickness", "The vertical extent, which a flat map does not show.", 30
    )
    azimuth = param.Range(
        default=(0.0, 0.0),
        bounds=(-360, 360),
        softbounds=(-90, 180),
        label="Azimuth",
        doc="The direction of the length, in degrees clockwise from north.",
    )
    dip = param.Range(
        default=(0.0, 0.0),
        bounds=(-90, 90),
        label="Dip",
        doc="The tilt of the length, in degrees from horizontal and negative downward, as in GSLIB.",
    )
    amplitude = param.Range(
        default=(5.0, 5.0),
        bounds=(0, 1e6),
        softbounds=(0, 50),
        label="Amplitude",
        doc="How far a sinusoid's centreline swings to each side.",
    )
    wavelength = _size_range((50.0, 50.0), "Wavelength", "The length of one full wave of a sinusoid.", 200)
    codes: "param.Parameter[tuple[float, ...] | None]" = Codes(
        default=None,
        label="Codes",
        doc="The code of the host rock and then of each new category, when there is no background.",
    )
    seed = seed()

    traits = GeneratorTraits("Objects", unfolded=8, start="background")

    @with_progress_bar("Placing objects")
    def run(
        self,
        geometry: Geometry | None = None,
        background: GridLike | None = None,
        *,
        progress: Progress | None = None,
    ) -> Grid:
        """Make a training image of objects.

        Parameters
        ----------
        geometry
            The grid to fill. By default it is the background's, or else has 100×100 nodes.
        background
            A grid of categories. The objects fill only its category 0, and take the next free codes. That
            gives each category a shape of its own.
        progress
            Called with (done, total) now and then. An exception from it cancels the run.

        Returns
        -------
        Grid
            The training image.
        """
        return self._generate(geometry, progress, background=background)["image"]

    def _build(
        self, geometry: Geometry, progress: Progress | None, background: GridLike | None = None
    ) -> Stages:
        host = Grid(np.zeros(geometry.shape)) if background is None else as_grid(background)
        if host.values.shape != geometry.shape or not host.categories.size:
            raise InputError(f"background is {host!r}. Pass categories on {size_text(geometry.size)} nodes.")
        values = host.values.copy()
        informed = int(np.count_nonzero(~np.isnan(values)))
        free_share = np.count_nonzero(values == 0) / informed
        proportions = self.proportions
        if sum(proportions) >= free_share:
            raise InputError(
                f"Only {free_share:.3f} of the background is category 0. Ask for less than that."
            )
        if self.codes is not None and not len(set(self.codes)) == len(self.codes) == len(proportions) + 1:
            raise InputError(
                named("codes")
                + f" must be {len(proportions) + 1} different ones: the host rock's, and one a proportion."
            )

        first_code = int(host.categories.max()) + 1
        for number, proportion in enumerate(proportions):
            code = first_code + number
            # The code is in the seed, so that a background and the objects over it may share one seed.
            random = np.random.default_rng([self.seed, code])
            reached = _fill_category(values, code, proportion, informed, self._body_drawer(), random)
            if abs(reached - proportion) > FURTHEST_OFF:
                raise InputError(
                    f"Category {code} reached a proportion of {reached:.3f}, not "
                    f"{proportion:g}. Size the objects to suit a grid of {size_text(geometry.size)} nodes."
                )
            if progress:
                progress(number + 1, len(proportions))

        if self.codes is not None and background is None:
            values = np.take(self.codes, values.astype(int))
        image = Grid(values, geometry, f"{self.shape.capitalize()}s", categorical=True, labels=host.labels)
        if background is None:
            return {"image": image}
        return {"background": host, "image": image}

    def _body_drawer(self) -> DrawBody:
        """Make a function that draws one object's sizes and angles.

        It reads the parameters once, since thousands of objects may be drawn.
        """
        shape = self.shape
        lengths = self.length
        spans = {
            "width": self.width,
            "thickness": self.thickness,
            "azimuth": self.azimuth,
            "dip": self.dip,
            "amplitude": self.amplitude,
            "wavelength": self.wavelength,
        }

        def draw_body(random: np.random.Generator) -> Body:
            drawn = {name: random.uniform(*span) for name, span in spans.items()}
            if lengths is not None:
                length = random.uniform(*lengths)
            elif shape == "ellipsoid":
                length = ELLIPSOID_ELONGATION * drawn["width"]
            else:
                length = ENDLESS
            return Body(shape, length, phase=random.uniform(), **drawn)

        return draw_body


def _fill_category(
    values: np.ndarray,
    code: int,
    target: float,
    informed: int,
    draw_body: DrawBody,
    random: np.random.Generator,
) -> float:
    """Add objects of one category, and return the proportion reached.

    If the last object overshoots, all are taken up again. Turning that one away instead would let in only
    those that the grid's edge has clipped to slivers, and the edges would fill up.
    """
    wanted = target * informed
    slack = min(CLOSE_ENOUGH, target / 20) * informed
    best: list[Footprint] = []
    least_error = wanted
    for _ in range(MOST_TRIES):
        footprints, covered = _scatter_objects(values, code, wanted - slack, draw_body, random)
        for box, nodes in footprints:
            values[box][nodes] = 0
        error = abs(covered - wanted)
        if error < least_error:
            best = footprints
            least_error = error
        if covered <= wanted + slack:
            break
    for box, nodes in best:
        values[box][nodes] = code
    return np.count_nonzero(values == code) / informed


def _scatter_objects(
    values: np.ndarray, code: int, enough: float, draw_body: DrawBody, random: np.random.Generator
) -> tuple[list[Footprint], int]:
    """Add objects until they cover enough nodes, or find no more room. Also returns the nodes covered."""
    footprints = []
    covered = 0
    misses = 0
    while covered < enough and misses < MOST_MISSES:
        box, inside = _drop_body(draw_body(random), values.shape, random)
        inside &= values[box] == 0
        gain = int(np.count_nonzero(inside))
        if not gain:
            misses += 1
            continue
        values[box][inside] = code
        footprints.append(Footprint(box, np.nonzero(inside)))
        covered += gain
        misses = 0
    return footprints, covered


def _drop_body(
    body: Body, shape: tuple[int, ...], random: np.random.Generator
) -> tuple[tuple[slice, ...], np.ndarray]:
    """Drop a body anywhere that it might touch the grid; return its box of nodes, and those inside."""
    size = np.array(shape[::-1])
    axes = body.axes()
    half = body.half_sizes()
    middle = (size - 1) / 2
    # Draw along the body's own axes, in a region that covers the grid whatever the angles. An
    # endless body looks the same wherever it slides along its length.
    grid_radius = float(np.linalg.norm(middle)) + 0.5
    grid_half = np.array([grid_radius, grid_radius, np.abs(axes[2]) @ (size / 2)])
    offset = random.uniform(-1, 1, 3) * (grid_half + half)
    if body.length >= ENDLESS:
        offset[0] = 0
        half[0] = grid_radius
    centre = middle + offset @ axes
    flat = size[2] == 1 and not body.dip
    if flat:
        centre[2] = 0
    reach = half @ np.abs(axes)
    lows = np.clip(np.ceil(centre - reach), 0, size).astype(int)
    highs = np.clip(np.floor(centre + reach) + 1, lows, size).astype(int)
    box = tuple(slice(low, high) for low, high in zip(lows[::-1], highs[::-1], strict=True))
    z, y, x = np.ogrid[box]
    return box, body.holds(x - centre[0], y - centre[1], z - centre[2], flat)
