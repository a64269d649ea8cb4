"""The lessons on what a training image is, and on rock that changes from place to place."""

from typing import Any

import numpy as np
import pandas as pd

import mpsengine as mps
from mpsengine.frontend.methods import Traits
from mpsengine.frontend.sites import Site
from mpsengine.frontend.wording import collected_warnings
from mpsengine.typing import Progress
from mpsviz.lessons.figures import REFERENCE, categories_key, curves, rock_map, scaled_map
from mpsviz.lessons.lesson import Lesson
from mpsviz.lessons.rocks import SIDE, channels, lenses, thinning_channels
from mpsviz.lessons.topic import Figure, Numbers, Scene, choice, integer_slider, seed_slider

GRID = mps.Geometry((SIDE, SIDE, 1))
BAND = 10  # The width of a strip, in nodes.
IMAGES = {"channels": channels, "lenses": lenses, "thinning channels": thinning_channels}
EASTWARD = np.broadcast_to(np.linspace(0, 1, SIDE), GRID.shape)


def sand_by_band(grid: mps.Grid) -> pd.Series:
    """Give the share of sand in each strip from south to north, by the easting of the strip's middle."""
    columns = pd.Series(grid.values.mean(axis=(0, 1)))
    return columns.groupby(columns.index // BAND * BAND + BAND / 2).mean()


def _halves_text(grid: mps.Grid) -> str:
    west, east = (half.mean() for half in np.array_split(grid.values, 2, axis=2))
    return f"{west:.0%} sand in the west and {east:.0%} in the east"


def _sand_profiles(image: mps.Grid, realization: mps.Grid) -> Figure:
    lines = {REFERENCE: sand_by_band(image), "Realization": sand_by_band(realization)}
    return curves("Where the sand is", lines, "Distance east", "Share of sand")


class TrainingImage(Lesson):
    image = choice(list(IMAGES), "Training image", "The last is not stationary: it changes toward the east.")
    size = integer_slider(
        SIDE, 30, SIDE, "Size of the image", "Only a corner of the image, this many nodes wide, is used."
    )
    seed = seed_slider()

    key = "training-image"
    traits = Traits("A3. The training image, and stationarity")

    def run(self, *, progress: Progress | None = None) -> Numbers:
        image = mps.crop_grid(IMAGES[self.image](), (0, self.size), (0, self.size))
        with collected_warnings():  # That the image may be too small or uneven is the point.
            method = mps.recommend(image, GRID)
            method.seed = self.seed
            return {"image": image, "made": method.run(image, GRID, progress=progress)[0]}

    def scene(self, numbers: Numbers) -> Scene:
        image = numbers["image"]
        realization = numbers["made"]
        return Scene(
            f"The training image has {_halves_text(image)}. The realization has {_halves_text(realization)}.",
            [
                rock_map("Training image", image, key=categories_key(image)),
                rock_map("Realization", realization),
                _sand_profiles(image, realization),
            ],
        )


class TrendLesson(Lesson):
    steering = choice(
        ["a trend", "soft data", "nothing"], "Steered by", "What tells the simulator to put sand in the east."
    )
    weight = integer_slider(
        1, 0, 4, "Weight of the soft data", "This is τ. It acts only when soft data steer."
    )
    seed = seed_slider()

    key = "trends"
    traits = Traits("D2. Trends and soft data")

    def run(self, *, progress: Progress | None = None) -> Numbers:
        image = thinning_channels()
        shares = sand_by_band(image)
        wanted = mps.Grid(shares.min() + EASTWARD * np.ptp(shares), categorical=False)
        keywords: dict[str, Any] = self._site(wanted).keywords
        is_soft = self.steering == "soft data"
        method = mps.Snesim(soft_weight=self.weight) if is_soft else mps.recommend(image, **keywords)
        if self.steering == "a trend":
            method.param.update(mirror="x")  # The image's channels thin eastward, and the site's westward.
        method.seed = self.seed
        with collected_warnings():  # That the image is uneven is the point.
            return {"wanted": wanted, "made": method.run(image, progress=progress, **keywords)[0]}

    def scene(self, numbers: Numbers) -> Scene:
        image = thinning_channels()
        wanted = numbers["wanted"]
        realization = numbers["made"]
        return Scene(
            f"The site should have {_halves_text(wanted)}. "
            f"Steered by {self.steering}, it has {_halves_text(realization)}.",
            [
                rock_map("Training image", image, key=categories_key(image)),
                scaled_map("Sand expected at the site", wanted, 0, 0.6),
                rock_map("Realization", realization),
                _sand_profiles(image, realization),
            ],
        )

    def _site(self, wanted: mps.Grid) -> Site:
        if self.steering == "a trend":
            return Site.of(auxiliary=[(mps.Grid(1 - EASTWARD), mps.Grid(EASTWARD))])
        if self.steering == "soft data":
            return Site.of(soft=wanted)
        return Site()
