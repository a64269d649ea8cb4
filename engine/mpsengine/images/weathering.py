"""The contact between two weathered layers."""

import numpy as np
import param

from mpsengine.core.display.progress import with_progress_bar
from mpsengine.core.errors import InputError, warn
from mpsengine.core.messages import named
from mpsengine.core.parameters import Codes
from mpsengine.data.grid import Grid
from mpsengine.data.migration import migrate, off_grid_text
from mpsengine.data.samples import Samples
from mpsengine.data.space.geometry import Geometry, in_own_frame, own_frame
from mpsengine.data.tables.as_samples import SamplesLike, as_samples
from mpsengine.fitting.variogram_models import Structure, VariogramModel
from mpsengine.images.declarations import number, seed
from mpsengine.images.generator import Generator, GeneratorTraits, Stages, gaussian_noise
from mpsengine.runtime.threads import Progress, finish
from mpsengine.simulation.cleaning import cleaned, passes, radius
from mpsengine.simulation.covariance.fields import GaussianField
from mpsengine.simulation.covariance.normal_scores import NormalScores

LABELS = {0.0: "saprolite", 1.0: "laterite"}
# The variogram of the synthetic holes' depths.
DEPTH_NUGGET = 0.2
DEPTH_RANGE = 2.5  # In hole spacings.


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
    horizons: "param.Parameter[tuple[float, ...] | None]" = Codes(
        default=None,
        label="Further horizons",
        doc="The mean depths of further contacts, as shares of the grid's height. They follow the first, and "
        "the layers are numbered from 0 at the bottom.",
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
            The training image, with 0 for saprolite and 1 for laterite, unless there are further horizons.
        """
        return self._generate(geometry, progress, contacts=contacts)["image"]

    def _build(
        self, geometry: Geometry, progress: Progress | None, contacts: SamplesLike | None = None
    ) -> Stages:
        nx, ny, nz = geometry.size
        size = (nx, ny, nz) if nz > 1 else (nx, 1, ny)  # A section is stood up, so that z is always up.
        if size[2] < 3:
            raise InputError(
                "The grid is under three nodes high, which is no room for a contact. Enlarge it."
            )
        upright = Geometry(size)
        random = np.random.default_rng(self.seed)
        if contacts is None:
            depths = self._synthetic_depths(size, random)
        else:
            depths = _depths_of_contacts(as_samples(contacts), geometry)
        holes = self._hole_scores(depths, size[2])
        control = self._with_skin(holes, depths)
        control_nodes = np.flatnonzero(~np.isnan(control))

        cuts = self._cuts(depths, size[2])

        ranges = self.range, self.range, self.vertical_range
        model = VariogramModel(
            [Structure("nugget", self.nugget), Structure("spherical", 1 - self.nugget, ranges)]
        )
        simulation = GaussianField(model, upright, control_nodes).simulate(
            random, control.flat[control_nodes]
        )
        field = finish(simulation, progress).reshape(upright.shape)
        rocks = finish(
            cleaned(
                np.digitize(field, cuts, right=True).astype(float),
                control_nodes,
                self.cleaning,
                self.cleaning_radius,
            )
        )

        shape = geometry.shape
        labels = LABELS if len(cuts) == 1 else {float(code): f"layer {code}" for code in range(len(cuts) + 1)}
        return {
            "holes": Grid(holes.reshape(shape), geometry, "Control holes", categorical=False),
            "field": Grid(field.reshape(shape), geometry, "Gaussian field", categorical=False),
            "image": Grid(rocks.reshape(shape), geometry, "Weathering", categorical=True, labels=labels),
        }

    def _synthetic_depths(self, size: tuple[int, int, int], random: np.random.Generator) -> np.ndarray:
        """Draw the contact's depth in a regular pattern of holes, of which one row runs through the middle.

        The depths are [y, x], in nodes below the top, and NaN where there is no hole.
        """
        nx, ny, nz = size
        x = np.arange((nx - 1) % self.spacing // 2, nx, self.spacing)
        y = np.arange(ny // 2 % self.spacing, ny, self.spacing)
        smooth = gaussian_noise((len(x), len(y), 1), [DEPTH_RANGE] * 3, random, "spherical")[0]
        scores = np.sqrt(1 - DEPTH_NUGGET) * smooth + np.sqrt(DEPTH_NUGGET) * random.normal(size=smooth.shape)
        depths = np.full((ny, nx), np.nan)
        depths[np.ix_(y, x)] = np.clip(nz * (self.depth + self.relief * scores), 1, nz - 1)
        return depths

    def _hole_scores(self, depths: np.ndarray, layers: int) -> np.ndarray:
        """Give the normal score of the height above the contact, [z, y, x], with NaN between the holes."""
        return self._scores_of(depths - _layer_depths(layers), depths, layers)

    def _cuts(self, depths: np.ndarray, layers: int) -> np.ndarray:
        """Give the field's rising values at the contacts."""
        further = np.array(self.horizons or ())
        if not ((further > 0) & (further < 1)).all():
            raise InputError(named("horizons") + " must be shares of the grid's height, between 0 and 1.")
        return np.unique(np.append(0, self._scores_of(np.nanmean(depths) - further * layers, depths, layers)))

    def _scores_of(self, heights: np.ndarray, depths: np.ndarray, layers: int) -> np.ndarray:
        transform = NormalScores(depths - _layer_depths(layers))
        # Shifted, so that the contact itself scores zero.
        return self.magnitude * (transform.scores(heights) - transform.scores(np.zeros(1)))

    def _with_skin(self, holes: np.ndarray, depths: np.ndarray) -> np.ndarray:
        """Add the scores on the grid's faces to those of the holes."""
        layers, ny, nx = holes.shape
        sides = np.full(holes.shape, np.nan)
        if self.skin == "all round":
            heights = layers - _layer_depths(layers)
            mean_contact = layers - np.nanmean(depths)
            side_scores = self.skin_value * np.interp(heights, [0, mean_contact, layers], [-1, 0, 1])
            # A section has only its two ends.
            if nx > 1:
                sides[:, :, [0, -1]] = side_scores
            if ny > 1:
                sides[:, [0, -1]] = side_scores
        scores = np.where(np.isnan(holes), sides, holes)
        if self.skin != "none":
            scores[0] = -self.skin_value
            scores[-1] = self.skin_value
        return scores


def _layer_depths(layers: int) -> np.ndarray:
    """Give the depth of each layer's centre below the top, in nodes, as (layers, 1, 1)."""
    return (layers - 0.5 - np.arange(layers))[:, None, None]


def _depths_of_contacts(contacts: Samples, geometry: Geometry) -> np.ndarray:
    """Lay the user's contacts on the map: [y, x], in nodes below the top, and NaN where there is no hole."""
    nx, ny, nz = geometry.size
    is_section = nz == 1
    up = 1 if is_section else 2
    cell_height = geometry.spacing[up]
    frame = own_frame(geometry)
    places = in_own_frame(geometry, contacts.coordinates)[:, :2].copy()
    if is_section:
        places[:, 1] = frame.origin[1]
    points = Samples(places, contacts.values)
    columns = frame.resized((nx, 1 if is_section else ny, 1))
    migration = migrate(points, columns, categorical=False)
    if not migration.migrated:
        raise InputError(off_grid_text(points, migration))
    if migration.migrated < len(points):
        warn(f"Not every contact is used: {migration}.")

    shallowest = cell_height / 2
    deepest = (geometry.size[up] - 0.5) * cell_height
    if beyond := np.count_nonzero((migration.values <= shallowest) | (migration.values >= deepest)):
        raise InputError(
            f"{beyond:,} of the contacts lie above or below the grid's nodes. Give depths below its top, "
            f"between {shallowest:g} and {deepest:g}."
        )
    depths = np.full(migration.geometry.shape[1:], np.nan)
    depths.flat[migration.nodes] = migration.values / cell_height
    return depths
