"""The contact between two weathered layers."""

from typing import Any

import numpy as np
import param

from mpsengine.core.errors import InputError, warn
from mpsengine.data.geometry import Geometry
from mpsengine.data.grid import Grid
from mpsengine.data.migration import migrate, off_grid_text
from mpsengine.data.samples import Samples
from mpsengine.data.tables import as_samples
from mpsengine.display.progress import with_progress_bar
from mpsengine.images.declarations import number, seed
from mpsengine.images.generator import Generator, GeneratorTraits, Stages, noise
from mpsengine.runtime.threads import Progress, finish
from mpsengine.simulation.cleaning import clean, passes, radius
from mpsengine.twopoint.fields import GaussianField
from mpsengine.twopoint.models import Model, Structure
from mpsengine.twopoint.scores import NormalScores

LABELS = {0.0: "saprolite", 1.0: "laterite"}
DEPTH_NUGGET, DEPTH_RANGE = 0.2, 2.5  # Of the synthetic depths; the range is in hole spacings.


class Weathering(Generator):
    """Laterite over saprolite, with a ragged contact and pockets of each in the other.

    Control holes hold the normal scores of the height above the contact. A Gaussian field through them is
    cut at zero. Sizes are in nodes. A grid of one layer is taken for a section, with y up.

    Boisvert, J. B. (2007), MSc thesis, University of Alberta, chapter 4.
    """

    range: Any = number(
        30,
        (5, 100, 5),
        (0.1, 1e6),
        "Horizontal range",
        "Of the field's variogram; a longer one leaves fewer pockets.",
    )
    vertical_range: Any = number(
        10, (2, 40, 1), (0.1, 1e6), "Vertical range", "A longer one makes deeper tongues."
    )
    spacing: Any = param.Integer(
        default=20,
        bounds=(1, 100_000),
        softbounds=(5, 60),
        label="Hole spacing",
        doc="Between the synthetic control holes.",
    )
    skin: Any = param.Selector(
        default="none",
        objects=["none", "top and bottom", "all round"],
        label="Skin",
        doc="Further data on the grid's faces, which leave fewer pockets; all round also fixes the edges.",
    )
    cleaning: Any = passes(1)
    depth: Any = number(
        0.47,
        (0.1, 0.9, 0.01),
        (0.001, 0.999),
        "Mean depth",
        "Of the synthetic contacts, as a share of the grid's height.",
    )
    relief: Any = number(
        0.12, (0, 0.3, 0.01), (0, 1), "Relief", "Their standard deviation, as a share of the grid's height."
    )
    magnitude: Any = number(
        1,
        (0.5, 4, 0.25),
        (0.01, 100),
        "Weight of holes",
        "Multiplies their scores; more leaves fewer pockets.",
    )
    skin_value: Any = number(
        5, (1, 8, 0.5), (0.01, 100), "Skin value", "At the top, in normal units; the bottom has its negative."
    )
    nugget: Any = number(
        0, (0, 0.5, 0.05), (0, 0.99), "Nugget", "As a share of the sill; any breaks up the contact."
    )
    cleaning_radius: Any = radius(2)
    seed: Any = seed()

    traits = GeneratorTraits(
        "Weathering", unfolded=5, usual_geometry=Geometry((80, 80, 30)), start="contacts", is_solid=True
    )

    @with_progress_bar("Building")
    def run(
        self, geometry: Geometry | None = None, contacts: Any = None, *, progress: Progress | None = None
    ) -> Grid:
        """Make an image. `contacts` are your own holes, whose values are depths below the grid's top."""
        return self._made(geometry, progress, contacts=contacts)["image"]

    @staticmethod
    def _stages(
        geometry: Geometry, settings: dict[str, Any], progress: Progress | None, contacts: Any = None
    ) -> Stages:
        nx, ny, nz = geometry.size
        if (size := (nx, ny, nz) if nz > 1 else (nx, 1, ny))[2] < 3:
            raise InputError("The grid has under three levels, which is no room for a contact. Enlarge it.")
        upright, random = Geometry(size), np.random.default_rng(settings["seed"])
        depths = (
            _synthetic_depths(size, settings, random)
            if contacts is None
            else _given_depths(as_samples(contacts), geometry)
        )
        holes, data = _control_data(depths, size[2], settings)
        nodes = np.flatnonzero(~np.isnan(data))
        ranges = settings["range"], settings["range"], settings["vertical_range"]
        model = Model(
            [Structure("nugget", settings["nugget"]), Structure("spherical", 1 - settings["nugget"], ranges)]
        )
        field = finish(
            GaussianField(model, upright, nodes).simulate(random, data.flat[nodes]), progress
        ).reshape(upright.shape)
        stages = {"holes": holes, "field": field, "image": clean(field > 0, nodes, settings)}
        shaped = {name: values.reshape(geometry.shape) for name, values in stages.items()}
        return {
            "holes": Grid(shaped["holes"], geometry, "Control holes", categorical=False),
            "field": Grid(shaped["field"], geometry, "Gaussian field", categorical=False),
            "image": Grid(shaped["image"], geometry, "Weathering", True, LABELS),
        }


def _synthetic_depths(
    size: tuple[int, ...], settings: dict[str, Any], random: np.random.Generator
) -> np.ndarray:
    """[y, x], in nodes below the top, and NaN where there is no hole. One row runs through the middle."""
    gap = settings["spacing"]
    x, y = np.arange((size[0] - 1) % gap // 2, size[0], gap), np.arange(size[1] // 2 % gap, size[1], gap)
    smooth = noise((len(x), len(y), 1), [DEPTH_RANGE] * 3, random, "spherical")[0]
    scores = np.sqrt(1 - DEPTH_NUGGET) * smooth + np.sqrt(DEPTH_NUGGET) * random.normal(size=smooth.shape)
    depths = np.full((size[1], size[0]), np.nan)
    depths[np.ix_(y, x)] = np.clip(
        size[2] * (settings["depth"] + settings["relief"] * scores), 1, size[2] - 1
    )
    return depths


def _given_depths(contacts: Samples, geometry: Geometry) -> np.ndarray:
    nx, ny, nz = geometry.size
    levels, cell = (nz, geometry.spacing[2]) if nz > 1 else (ny, geometry.spacing[1])
    places = contacts.coordinates[:, :2].copy()
    if nz == 1:
        places[:, 1] = geometry.origin[1]
    points = Samples(places, contacts.values)
    migration = migrate(points, Geometry((nx, ny if nz > 1 else 1, 1), geometry.origin, geometry.spacing))
    if not migration.migrated:
        raise InputError(off_grid_text(points, migration))
    if migration.migrated < len(points):
        warn(f"Not every contact is used: {migration}.")
    if wrong := np.count_nonzero(
        (migration.values <= cell / 2) | (migration.values >= (levels - 0.5) * cell)
    ):
        raise InputError(
            f"{wrong:,} of the contacts lie above or below the grid's nodes. Give depths below its top, "
            f"between {cell / 2:g} and {(levels - 0.5) * cell:g}."
        )
    depths = np.full(migration.geometry.shape[1:], np.nan)
    depths.flat[migration.nodes] = migration.values / cell
    return depths


def _control_data(depths: np.ndarray, levels: int, settings: dict[str, Any]) -> tuple[np.ndarray, np.ndarray]:
    """The holes' scores alone, and with the skin."""
    below_top = (levels - 0.5 - np.arange(levels))[:, None, None]
    heights = depths - below_top
    transform = NormalScores(heights)
    # Shifted, so that the contact itself scores zero.
    holes = settings["magnitude"] * (transform.scores(heights) - transform.scores(np.zeros(1)))
    skin = np.full(heights.shape, np.nan)
    if settings["skin"] == "all round":
        contact = levels - np.nanmean(depths)
        side = settings["skin_value"] * np.interp(levels - below_top, [0, contact, levels], [-1, 0, 1])
        skin[:, :, [0, -1]] = side if depths.shape[1] > 1 else np.nan
        skin[:, [0, -1]] = side if depths.shape[0] > 1 else skin[:, [0, -1]]
    data = np.where(np.isnan(holes), skin, holes)
    if settings["skin"] != "none":
        data[0], data[-1] = -settings["skin_value"], settings["skin_value"]
    return holes, data
