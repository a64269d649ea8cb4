"""The contact between two weathered layers."""

import numpy as np
import param

from mpsengine.core.display.progress import with_progress_bar
from mpsengine.core.errors import InputError, warn
from mpsengine.data.grid import Grid
from mpsengine.data.migration import migrate, off_grid_text
from mpsengine.data.samples import Samples
from mpsengine.data.space.geometry import Geometry, in_own_frame, own_frame, resized
from mpsengine.data.tables.as_samples import SamplesLike, as_samples
from mpsengine.fitting.variogram_models import Model, Structure
from mpsengine.images.declarations import number, seed
from mpsengine.images.generator import Generator, GeneratorTraits, Stages, noise
from mpsengine.runtime.threads import Progress, finish
from mpsengine.simulation.cleaning import cleaned, passes, radius
from mpsengine.simulation.covariance.fields import GaussianField
from mpsengine.simulation.covariance.normal_scores import NormalScores

LABELS = {0.0: "saprolite", 1.0: "laterite"}
DEPTH_NUGGET, DEPTH_RANGE = 0.2, 2.5  # Of the synthetic depths; the range is in hole spacings.


class Weathering(Generator):
    """Laterite over saprolite, with a ragged contact and pockets of each in the other.

    Control holes hold the normal scores of the height above the contact. A Gaussian field through them is
    cut at zero. Sizes are in nodes. A grid of one layer is taken for a section, with y up.

    Boisvert, J. B. (2007), MSc thesis, University of Alberta, chapter 4.

    Examples
    --------
    >>> section = mps.Weathering(spacing=5, skin="top and bottom").run(mps.Geometry((30, 16)))
    >>> [section.labels[code] for code in section.values[0, [0, -1], 0]]  # The bottom, then the top.
    ['saprolite', 'laterite']
    """

    range = number(
        30,
        (5, 100, 5),
        (0.1, 1e6),
        "Horizontal range",
        "The field is correlated over this many nodes sideways; a longer range leaves fewer pockets.",
    )
    vertical_range = number(
        10,
        (2, 40, 1),
        (0.1, 1e6),
        "Vertical range",
        "The field is correlated over this many nodes vertically; a longer range makes deeper tongues.",
    )
    spacing = param.Integer(
        default=20,
        bounds=(1, 100_000),
        softbounds=(5, 60),
        label="Hole spacing",
        doc="The synthetic control holes, which fix the contact, are this many nodes apart.",
    )
    skin: "param.Parameter[str]" = param.Selector(
        default="none",
        objects=["none", "top and bottom", "all round"],
        label="Skin",
        doc="A skin fixes the rock on the top and bottom faces of the grid, which leaves fewer "
        "stray pockets. All round also fixes its sides.",
    )
    cleaning = passes(1)
    depth = number(
        0.47,
        (0.1, 0.9, 0.01),
        (0.001, 0.999),
        "Mean depth",
        "On average, the synthetic holes meet the contact this share of the grid's height below its top.",
    )
    relief = number(
        0.12,
        (0, 0.3, 0.01),
        (0, 1),
        "Relief",
        "The contact's depth in the synthetic holes varies by this share of the grid's height.",
    )
    magnitude = number(
        1,
        (0.5, 4, 0.25),
        (0.01, 100),
        "Weight of holes",
        "The control holes pull this many times as hard on the contact. A harder pull leaves "
        "fewer stray pockets.",
    )
    skin_value = number(
        5,
        (1, 8, 0.5),
        (0.01, 100),
        "Skin value",
        "The skin has this normal score at the top of the grid, and its negative at the bottom.",
    )
    nugget = number(
        0,
        (0, 0.5, 0.05),
        (0, 0.99),
        "Nugget",
        "This share of the field's variance is pure noise, and any of it breaks up the contact.",
    )
    cleaning_radius = radius(2)
    seed = seed()

    traits = GeneratorTraits(
        "Weathering", unfolded=5, usual_geometry=Geometry((80, 80, 30)), start="contacts", is_solid=True
    )

    @with_progress_bar("Building")
    def run(
        self,
        geometry: Geometry | None = None,
        contacts: SamplesLike | None = None,
        *,
        progress: Progress | None = None,
    ) -> Grid:
        """Make a training image of a weathering profile.

        Parameters
        ----------
        geometry
            The grid to fill. By default it has 80×80×30 nodes.
        contacts
            Your own holes, as samples whose values are the contact's depth below the grid's top. By default
            synthetic ones are drawn.
        progress
            Called with (done, total) now and then. An exception from it cancels the run.

        Returns
        -------
        Grid
            The training image, with 0 for saprolite and 1 for laterite.
        """
        return self._made(geometry, progress, contacts=contacts)["image"]

    def _build(
        self, geometry: Geometry, progress: Progress | None, contacts: SamplesLike | None = None
    ) -> Stages:
        nx, ny, nz = geometry.size
        if (size := (nx, ny, nz) if nz > 1 else (nx, 1, ny))[2] < 3:
            raise InputError("The grid has under three levels, which is no room for a contact. Enlarge it.")
        upright, random = Geometry(size), np.random.default_rng(self.seed)
        depths = (
            _synthetic_depths(size, self, random)
            if contacts is None
            else _given_depths(as_samples(contacts), geometry)
        )
        holes, data = _control_data(depths, size[2], self)
        nodes = np.flatnonzero(~np.isnan(data))
        ranges = self.range, self.range, self.vertical_range
        model = Model([Structure("nugget", self.nugget), Structure("spherical", 1 - self.nugget, ranges)])
        field = finish(
            GaussianField(model, upright, nodes).simulate(random, data.flat[nodes]), progress
        ).reshape(upright.shape)
        image = finish(cleaned((field > 0).astype(float), nodes, self.cleaning, self.cleaning_radius))
        stages = {"holes": holes, "field": field, "image": image}
        shaped = {name: values.reshape(geometry.shape) for name, values in stages.items()}
        return {
            "holes": Grid(shaped["holes"], geometry, "Control holes", categorical=False),
            "field": Grid(shaped["field"], geometry, "Gaussian field", categorical=False),
            "image": Grid(shaped["image"], geometry, "Weathering", True, LABELS),
        }


def _synthetic_depths(
    size: tuple[int, ...], weathering: Weathering, random: np.random.Generator
) -> np.ndarray:
    """[y, x], in nodes below the top, and NaN where there is no hole. One row runs through the middle."""
    gap = weathering.spacing
    x, y = np.arange((size[0] - 1) % gap // 2, size[0], gap), np.arange(size[1] // 2 % gap, size[1], gap)
    smooth = noise((len(x), len(y), 1), [DEPTH_RANGE] * 3, random, "spherical")[0]
    scores = np.sqrt(1 - DEPTH_NUGGET) * smooth + np.sqrt(DEPTH_NUGGET) * random.normal(size=smooth.shape)
    depths = np.full((size[1], size[0]), np.nan)
    depths[np.ix_(y, x)] = np.clip(size[2] * (weathering.depth + weathering.relief * scores), 1, size[2] - 1)
    return depths


def _given_depths(contacts: Samples, geometry: Geometry) -> np.ndarray:
    nx, ny, nz = geometry.size
    levels, cell = (nz, geometry.spacing[2]) if nz > 1 else (ny, geometry.spacing[1])
    places, frame = in_own_frame(geometry, contacts.coordinates)[:, :2].copy(), own_frame(geometry)
    if nz == 1:
        places[:, 1] = frame.origin[1]
    points = Samples(places, contacts.values)
    migration = migrate(points, resized(frame, (nx, ny if nz > 1 else 1, 1)), categorical=False)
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


def _control_data(depths: np.ndarray, levels: int, weathering: Weathering) -> tuple[np.ndarray, np.ndarray]:
    """The holes' scores alone, and with the skin."""
    below_top = (levels - 0.5 - np.arange(levels))[:, None, None]
    heights = depths - below_top
    transform = NormalScores(heights)
    # Shifted, so that the contact itself scores zero.
    holes = weathering.magnitude * (transform.scores(heights) - transform.scores(np.zeros(1)))
    skin = np.full(heights.shape, np.nan)
    if weathering.skin == "all round":
        contact = levels - np.nanmean(depths)
        side = weathering.skin_value * np.interp(levels - below_top, [0, contact, levels], [-1, 0, 1])
        skin[:, :, [0, -1]] = side if depths.shape[1] > 1 else np.nan
        skin[:, [0, -1]] = side if depths.shape[0] > 1 else skin[:, [0, -1]]
    data = np.where(np.isnan(holes), skin, holes)
    if weathering.skin != "none":
        data[0], data[-1] = -weathering.skin_value, weathering.skin_value
    return holes, data
