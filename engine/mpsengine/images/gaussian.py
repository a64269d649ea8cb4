"""Anisotropic Gaussian images."""

from typing import Any

import numpy as np
import param

from mpsengine.core.errors import InputError
from mpsengine.core.messages import advice
from mpsengine.data.geometry import Geometry, on_grid
from mpsengine.data.grid import Grid, as_grid
from mpsengine.display.progress import with_progress_bar
from mpsengine.images.declarations import number, seed
from mpsengine.images.generator import Generator, GeneratorTraits, Stages
from mpsengine.runtime.threads import Progress, finish, part_of
from mpsengine.twopoint.fields import GaussianField
from mpsengine.twopoint.models import SHAPES, Model, Structure


class GaussianImage(Generator):
    """A Gaussian field, alone or with one of its own in each category of another image. Ranges are in nodes.

    With a background, `mean` and `variance` also take a list, with a value for each category.

    Mariethoz, G. and Kelly, B. F. J. (2011), Water Resources Research 47, section 5.
    """

    length: Any = number(60, (2, 200, 2), (0.1, 1e6), "Range along", "Of the variogram, along the azimuth.")
    width: Any = number(6, (2, 200, 2), (0.1, 1e6), "Range across", "The horizontal range across it.")
    azimuth: Any = number(90, (0, 180, 5), (-360, 360), "Azimuth", "In degrees clockwise from north.")
    shape: Any = param.Selector(
        default="exponential",
        objects=list(SHAPES)[1:],
        label="Variogram shape",
        doc="Gaussian and cubic ones give smooth fields.",
    )
    thickness: Any = number(5, (1, 50, 1), (0.1, 1e6), "Vertical range", "A flat map does not show it.")
    dip: Any = number(
        0, (-90, 90, 5), (-90, 90), "Dip", "The tilt of the long range, in degrees and negative downward."
    )
    mean: Any = number(
        0, (-10, 10, 0.5), (None, None), "Mean", "Of the field, or of the lowest category's.", True
    )
    variance: Any = number(1, (0.1, 5, 0.1), (0, None), "Variance", "Of each field.", True)
    contrast: Any = number(
        3, (-6, 6, 0.5), (None, None), "Contrast", "How far each category's mean lies above the one before."
    )
    seed: Any = seed()

    traits = GeneratorTraits(
        "Gaussian field", unfolded=4, usual_geometry=Geometry((200, 200, 1)), start="background"
    )

    @with_progress_bar("Building")
    def run(
        self, geometry: Geometry | None = None, background: Any = None, *, progress: Progress | None = None
    ) -> Grid:
        """Make an image. `background` is a grid of categories to fill."""
        return self._made(geometry, progress, background=background)["image"]

    @staticmethod
    def _stages(
        geometry: Geometry, settings: dict[str, Any], progress: Progress | None, background: Any = None
    ) -> Stages:
        under = Grid(np.zeros(geometry.shape)) if background is None else as_grid(background)
        zones, codes = on_grid(under.values, geometry, "The background"), under.categories
        if not codes.size:
            raise InputError(
                "The background has no categories."
                + advice("Cut it into classes with {}.", "cuts", python="cut_classes")
            )
        for name in "mean", "variance":
            if np.size(settings[name]) not in (1, len(codes)):
                raise InputError(
                    f"{name} has {len(settings[name])} values. Give one, or one for each category of a "
                    "background."
                )
        means = settings["mean"] + settings["contrast"] * np.arange(len(codes)) * np.isscalar(
            settings["mean"]
        )
        ranges = settings["length"], settings["width"], settings["thickness"]
        model = Model([Structure(settings["shape"], 1, ranges, settings["azimuth"], settings["dip"])])
        field = GaussianField(model, Geometry(geometry.size), np.empty(0, np.int64))
        values = np.full(geometry.nodes, np.nan)
        for at, (code, mean, variance) in enumerate(np.broadcast(codes, means, settings["variance"])):
            scores = finish(
                field.simulate(np.random.default_rng([settings["seed"], at])),
                part_of(progress, at, len(codes)),
            )
            values = np.where(zones == code, mean + np.sqrt(variance) * scores, values)
        image = Grid(values.reshape(geometry.shape), geometry, "Gaussian field", categorical=False)
        return ({} if background is None else {"background": under}) | {"image": image}
