"""The lessons on what statistics can and cannot see."""

from collections.abc import Callable

import numpy as np
import pandas as pd

import mpsengine as mps
from mpsengine import statistics
from mpsengine.frontend.methods import Traits
from mpsengine.typing import Progress
from mpsviz.lessons.figures import REFERENCE, categories_key, curves, name_for, rock_map
from mpsviz.lessons.lesson import Lesson
from mpsviz.lessons.rocks import channels
from mpsviz.lessons.topic import Figure, Numbers, Scene, choice, seed_slider
from mpsviz.plots.cumulants import cumulant_map, diverging_colors
from mpsviz.plots.markup import ramp_key
from mpsviz.plots.sections import MAP

LAGS = 40
COMMONEST = 25  # How many of the image's patterns are charted.
SIMULATORS = {
    "indicator simulation": mps.IndicatorSimulation,
    "truncated Gaussian": mps.TruncatedGaussian,
    "SNESIM": mps.Snesim,
}


def _statistic_table(grids: dict[str, mps.Grid], statistic: Callable[[mps.Grid], pd.Series]) -> pd.DataFrame:
    return pd.DataFrame({name: statistic(grid) for name, grid in grids.items()})


class VariogramLesson(Lesson):
    simulator = choice(list(SIMULATORS), "Simulator", "The first two know only the image's variogram.")
    seed = seed_slider()

    key = "variogram"
    traits = Traits("A1. What a variogram cannot see")

    def run(self, *, progress: Progress | None = None) -> Numbers:
        realization = SIMULATORS[self.simulator](seed=self.seed).run(channels(), progress=progress)[0]
        grids = {REFERENCE: channels(), "Realization": realization}
        return {
            "grids": grids,
            "variogram": _statistic_table(
                grids, lambda grid: statistics.variogram(grid, "x", LAGS)["variogram"]
            ),
            "connectivity": _statistic_table(grids, lambda grid: statistics.connectivity(grid, "x", LAGS)),
        }

    def scene(self, numbers: Numbers) -> Scene:
        image_variogram, realization_variogram = numbers["variogram"].iloc[-1]
        image_joined, realization_joined = numbers["connectivity"].iloc[-1]
        return Scene(
            f"At {LAGS} nodes the variograms are {image_variogram:.2f} and {realization_variogram:.2f}. Sand "
            f"is joined {image_joined:.0%} of the time in the image, and {realization_joined:.0%} in the "
            "realization.",
            [
                *(rock_map(name, grid, key=categories_key(grid)) for name, grid in numbers["grids"].items()),
                curves("Variogram", numbers["variogram"], "Distance east", "Variogram"),
                curves("Connectivity", numbers["connectivity"], "Distance east", "Chance of being joined"),
            ],
        )


class HigherOrders(Lesson):
    other = choice(
        ["indicator simulation", "SNESIM", "the image, turned"],
        "Compare with",
        "This rock is measured beside the training image.",
    )
    axis = choice(["x", "y"], "Runs along", "The axis x points east, along the channels.")

    key = "runs"
    traits = Traits("C4. Runs, histograms and cumulants")

    def run(self, *, progress: Progress | None = None) -> Numbers:
        image = channels()
        if self.other in SIMULATORS:
            other = SIMULATORS[self.other]().run(image, progress=progress)[0]
        else:
            other = mps.turn_grid(image, 90)
        grids = {REFERENCE: image, "Other": other}
        runs = _statistic_table(grids, lambda grid: statistics.runs(grid, self.axis)["cumulative"]).fillna(0)
        counts = {name: statistics.pattern_histogram(grid, (3, 3)) for name, grid in grids.items()}
        commonest = counts[REFERENCE].index[:COMMONEST]
        patterns = pd.DataFrame(
            {name: histogram.reindex(commonest).to_numpy() for name, histogram in counts.items()},
            index=range(1, len(commonest) + 1),
        )
        image_map = statistics.cumulants(image, lags=(25, 25))
        other_map = statistics.cumulants(other, lags=(25, 25))
        differences = mps.Resemblance(direction=self.axis, template=(3, 3, 1)).run(image, other)
        cumulant_error = statistics.cumulant_error(other_map, image_map)
        return {
            "other": other,
            "runs": (runs / runs.sum()).iloc[:LAGS],
            "patterns": patterns,
            "cumulants": [image_map, other_map],
            "differences": (differences.runs[0], differences.patterns[0], cumulant_error),
        }

    def scene(self, numbers: Numbers) -> Scene:
        reach = float(f"{np.abs(numbers['cumulants'][0].values).max() / 2:.2g}")
        key = [(f"±{reach:g}", colors) for _, colors in ramp_key(diverging_colors(), (-reach, reach))]
        runs, patterns, cumulants = numbers["differences"]
        figures = [
            rock_map("Training image", channels(), key=categories_key(channels())).sized(120),
            rock_map("Other", numbers["other"]).sized(120),
            curves("Runs", numbers["runs"], "Run length", "Share of runs").sized(170),
            curves("Patterns", numbers["patterns"], "Rank in the image", "Count", logarithmic=True).sized(
                170
            ),
        ]
        titles = "Image's cumulants", "Other's cumulants"
        for title, grid in zip(titles, numbers["cumulants"], strict=True):
            picture = cumulant_map(grid, MAP, reach, name_for(title))
            figures.append(Figure(title, picture.opts(toolbar=None), key, width=150))
        return Scene(
            f"It differs from the image by {runs:.2f} in runs, {patterns:.2f} in patterns "
            f"and {cumulants:.2f} in cumulants; 0 would be a perfect match.",
            figures,
        )
