"""Anisotropic Gaussian images."""

import numpy as np
import param

from mpsengine.core.display.progress import with_progress_bar
from mpsengine.core.errors import InputError
from mpsengine.core.messages import advice
from mpsengine.data.grid import Grid, GridLike, as_grid
from mpsengine.data.space.geometry import Geometry, flat_node_values
from mpsengine.fitting.variogram_models import SHAPES, Structure, VariogramModel
from mpsengine.images.declarations import number, numbers, seed
from mpsengine.images.generator import Generator, GeneratorTraits, Stages
from mpsengine.runtime.threads import Progress, finish, part_of
from mpsengine.simulation.covariance.fields import GaussianField


class GaussianImage(Generator):
    """A Gaussian field, alone or with one of its own in each category of another image. Ranges are in nodes.

    With a background, `mean` and `variance` also take a list, with a value for each category.

    Mariethoz, G. and Kelly, B. F. J. (2011), Water Resources Research 47, section 5.

    Examples
    --------
    >>> mps.GaussianImage(length=20, width=4).run(mps.Geometry((40, 30)))
    <Grid 'Gaussian field': 40×30×1, continuous>
    """

    length = number(
        60,
        (2, 200, 2),
        (0.1, 1e6),
        "Range along",
        "Along the azimuth, values are correlated over this many nodes.",
    )
    width = number(
        6,
        (2, 200, 2),
        (0.1, 1e6),
        "Range across",
        "Across the azimuth, values are correlated over this many nodes.",
    )
    azimuth = number(
        90,
        (0, 180, 5),
        (-360, 360),
        "Azimuth",
        "The long range points this many degrees clockwise from north.",
    )
    shape: "param.Parameter[str]" = param.Selector(
        default="exponential",
        objects=list(SHAPES)[1:],
        label="Variogram shape",
        doc="Gaussian and cubic variograms give smooth fields, and the others give rough ones.",
    )
    thickness = number(
        5,
        (1, 50, 1),
        (0.1, 1e6),
        "Vertical range",
        "Vertically, values are correlated over this many nodes; a map does not show it.",
    )
    dip = number(
        0, (-90, 90, 5), (-90, 90), "Dip", "The tilt of the long range, in degrees and negative downward."
    )
    mean = numbers(
        0,
        (-10, 10, 0.5),
        (None, None),
        "Mean",
        "The field has this mean; with a background, its lowest category does.",
    )
    variance = numbers(
        1,
        (0.1, 5, 0.1),
        (0, None),
        "Variance",
        "The values have this variance, within each category of any background.",
    )
    contrast = number(
        3, (-6, 6, 0.5), (None, None), "Contrast", "How far each category's mean lies above the one before."
    )
    seed = seed()

    traits = GeneratorTraits(
        "Gaussian field", unfolded=4, usual_geometry=Geometry((200, 200, 1)), start="background"
    )

    @with_progress_bar("Building")
    def run(
        self,
        geometry: Geometry | None = None,
        background: GridLike | None = None,
        *,
        progress: Progress | None = None,
    ) -> Grid:
        """Make a continuous training image.

        Parameters
        ----------
        geometry
            The grid to fill. By default it is the background's, or else has 200×200 nodes.
        background
            A grid of categories, each of which gets a field of its own.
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
        rocks = flat_node_values(host.values, geometry, "The background")
        codes = host.categories
        if not codes.size:
            raise InputError(
                "The background has no categories."
                + advice("Cut it into classes with {}.", "cuts", python="cut_classes")
            )
        for name, setting in ("mean", self.mean), ("variance", self.variance):
            count = np.size(setting)
            if count not in (1, len(codes)):
                raise InputError(
                    f"{name} has {count} values. Give one, or one for each category of a background."
                )
        means = np.broadcast_to(self.mean, len(codes))
        if np.isscalar(self.mean):
            means = means + self.contrast * np.arange(len(codes))
        variances = np.broadcast_to(self.variance, len(codes))

        ranges = self.length, self.width, self.thickness
        model = VariogramModel([Structure(self.shape, 1, ranges, self.azimuth, self.dip)])
        field = GaussianField(model, Geometry(geometry.size), np.empty(0, np.int64))
        values = np.full(geometry.nodes, np.nan)
        for index, (code, mean, variance) in enumerate(zip(codes, means, variances, strict=True)):
            random = np.random.default_rng([self.seed, index])
            scores = finish(field.simulate(random), part_of(progress, index, len(codes)))
            values = np.where(rocks == code, mean + np.sqrt(variance) * scores, values)

        image = Grid(values.reshape(geometry.shape), geometry, "Gaussian field", categorical=False)
        if background is None:
            return {"image": image}
        return {"background": host, "image": image}
