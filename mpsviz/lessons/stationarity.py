"""The lessons on what a training image is, and on rock that changes from place to place."""

import numpy as np
import pandas as pd

import mpsengine as mps
from mpsengine.core.errors import collected_warnings
from mpsengine.core.method import Traits
from mpsengine.runtime.threads import Progress
from mpsviz.arguments import Arguments
from mpsviz.lessons.figures import REFERENCE, categories_key, curves, rock, scaled_map
from mpsviz.lessons.lesson import Lesson
from mpsviz.lessons.rocks import SIDE, channels, lenses, thinning_channels
from mpsviz.lessons.topic import Figure, Numbers, Scene, choice, seed_slider, whole

GRID, BAND = mps.Geometry((SIDE, SIDE, 1)), 10
IMAGES = {"channels": channels, "lenses": lenses, "thinning channels": thinning_channels}
EASTWARD = np.broadcast_to(np.linspace(0, 1, SIDE), GRID.shape)


def sand_by_band(grid: mps.Grid) -> pd.Series:
    """The share of sand in each strip from south to north, by the easting of the strip's middle."""
    columns = pd.Series(grid.values.mean(axis=(0, 1)))
    return columns.groupby(columns.index // BAND * BAND + BAND / 2).mean()


def _halves(grid: mps.Grid) -> str:
    west, east = (each.mean() for each in np.array_split(grid.values, 2, axis=2))
    return f"{west:.0%} sand in the west and {east:.0%} in the east"


def _profiles(image: mps.Grid, made: mps.Grid) -> Figure:
    lines = {REFERENCE: sand_by_band(image), "Realization": sand_by_band(made)}
    return curves("Where the sand is", lines, "Distance east", "Share of sand")


class TrainingImage(Lesson):
    image = choice(list(IMAGES), "Training image", "The last is not stationary: it changes toward the east.")
    size = whole(
        SIDE, 30, SIDE, "Size of the image", "Only a corner of the image, this many nodes wide, is used."
    )
    seed = seed_slider()

    key, traits = "training-image", Traits("A3. The training image, and stationarity")

    def run(self, *, progress: Progress | None = None) -> Numbers:
        image = mps.crop_grid(IMAGES[self.image](), (0, self.size), (0, self.size))
        with collected_warnings():  # That the image may be too small or uneven is the point.
            method = mps.recommend(image, GRID)
            method.seed = self.seed
            return {"image": image, "made": method.run(image, GRID, progress=progress)[0]}

    def scene(self, found: Numbers) -> Scene:
        image, made = found["image"], found["made"]
        return Scene(
            f"The training image has {_halves(image)}. The realization has {_halves(made)}.",
            [
                rock("Training image", image, key=categories_key(image)),
                rock("Realization", made),
                _profiles(image, made),
            ],
        )


class Trends(Lesson):
    steering = choice(
        ["a trend", "soft data", "nothing"], "Steered by", "What tells the simulator to put sand in the east."
    )
    weight = whole(1, 0, 4, "Weight of the soft data", "This is τ. It acts only when soft data steer.")
    seed = seed_slider()

    key, traits = "trends", Traits("D2. Trends and soft data")

    def run(self, *, progress: Progress | None = None) -> Numbers:
        image = thinning_channels()
        shares = sand_by_band(image)
        wanted = mps.Grid(shares.min() + EASTWARD * np.ptp(shares), categorical=False)
        inputs: Arguments = {}
        if self.steering == "a trend":
            inputs = {"auxiliary": [(mps.Grid(1 - EASTWARD), mps.Grid(EASTWARD))]}
            method = mps.recommend(image, **inputs)
            method.param.update(mirror="x")  # The image's channels thin eastward, and the site's westward.
        elif self.steering == "soft data":
            method, inputs = mps.Snesim(soft_weight=self.weight), {"soft": wanted}
        else:
            method = mps.recommend(image)
        method.seed = self.seed
        with collected_warnings():  # That the image is uneven is the point.
            return {"wanted": wanted, "made": method.run(image, progress=progress, **inputs)[0]}

    def scene(self, found: Numbers) -> Scene:
        image, wanted, made = thinning_channels(), found["wanted"], found["made"]
        return Scene(
            f"The site should have {_halves(wanted)}. Steered by {self.steering}, it has {_halves(made)}.",
            [
                rock("Training image", image, key=categories_key(image)),
                scaled_map("Sand expected at the site", wanted, 0, 0.6),
                rock("Realization", made),
                _profiles(image, made),
            ],
        )
