"""The lessons on what statistics can and cannot see."""

from collections.abc import Callable

import numpy as np
import pandas as pd

import mpsengine as mps
from mpsengine import statistics
from mpsengine.core.method import Traits
from mpsengine.runtime.threads import Progress
from mpsviz.lessons.figures import REFERENCE, categories_key, curves, name_for, rock
from mpsviz.lessons.lesson import Lesson
from mpsviz.lessons.rocks import channels
from mpsviz.lessons.topic import Figure, Numbers, Scene, choice, seed_slider
from mpsviz.plots.cumulants import cumulant_map, diverging_colors
from mpsviz.plots.markup import ramp_key
from mpsviz.plots.sections import MAP

LAGS, COMMONEST = 40, 25
SIMULATED = {
    "indicator simulation": mps.IndicatorSimulation,
    "truncated Gaussian": mps.TruncatedGaussian,
    "SNESIM": mps.Snesim,
}


def _table(grids: dict[str, mps.Grid], statistic: Callable[[mps.Grid], pd.Series]) -> pd.DataFrame:
    return pd.DataFrame({name: statistic(grid) for name, grid in grids.items()})


class VariogramLesson(Lesson):
    simulator = choice(list(SIMULATED), "Simulator", "The first two know only the image's variogram.")
    seed = seed_slider()

    key, traits = "variogram", Traits("A1. What a variogram cannot see")

    def run(self, *, progress: Progress | None = None) -> Numbers:
        made = SIMULATED[self.simulator](seed=self.seed).run(channels(), progress=progress)[0]
        grids = {REFERENCE: channels(), "Realization": made}
        return {
            "grids": grids,
            "variogram": _table(grids, lambda grid: statistics.variogram(grid, "x", LAGS)["variogram"]),
            "connectivity": _table(grids, lambda grid: statistics.connectivity(grid, "x", LAGS)),
        }

    def scene(self, found: Numbers) -> Scene:
        (own, made), (joined, kept) = found["variogram"].iloc[-1], found["connectivity"].iloc[-1]
        return Scene(
            f"At {LAGS} nodes the variograms are {own:.2f} and {made:.2f}. Sand is joined {joined:.0%} of "
            f"the time in the image, and {kept:.0%} in the realization.",
            [
                *(rock(name, grid, key=categories_key(grid)) for name, grid in found["grids"].items()),
                curves("Variogram", found["variogram"], "Distance east", "Variogram"),
                curves("Connectivity", found["connectivity"], "Distance east", "Chance of being joined"),
            ],
        )


class HigherOrders(Lesson):
    other = choice(
        ["indicator simulation", "SNESIM", "the image, turned"],
        "Compare with",
        "This rock is measured beside the training image.",
    )
    axis = choice(["x", "y"], "Runs along", "The axis x points east, along the channels.")

    key, traits = "runs", Traits("C4. Runs, histograms and cumulants")

    def run(self, *, progress: Progress | None = None) -> Numbers:
        image = channels()
        if self.other in SIMULATED:
            other = SIMULATED[self.other]().run(image, progress=progress)[0]
        else:
            other = mps.turn_grid(image, 90)
        grids = {REFERENCE: image, "Other": other}
        runs = _table(grids, lambda grid: statistics.runs(grid, self.axis)["cumulative"]).fillna(0)
        counts = [statistics.pattern_histogram(grid, (3, 3)) for grid in grids.values()]
        common = [each.reindex(counts[0].index[:COMMONEST]).to_numpy() for each in counts]
        maps = [statistics.cumulants(grid, lags=(25, 25)) for grid in grids.values()]
        differences = mps.Resemblance(direction=self.axis, template=(3, 3, 1)).run(image, other)
        cumulant_error = statistics.cumulant_error(maps[1], maps[0])
        return {
            "other": other,
            "runs": (runs / runs.sum()).iloc[:LAGS],
            "patterns": pd.DataFrame(dict(zip(grids, common, strict=True)), range(1, len(common[0]) + 1)),
            "cumulants": maps,
            "differences": (differences.runs[0], differences.patterns[0], cumulant_error),
        }

    def scene(self, found: Numbers) -> Scene:
        reach = float(f"{np.abs(found['cumulants'][0].values).max() / 2:.2g}")
        key = [(f"±{reach:g}", colors) for _, colors in ramp_key(diverging_colors(), (-reach, reach))]
        runs, patterns, cumulants = found["differences"]
        figures = [
            rock("Training image", channels(), key=categories_key(channels())).sized(120),
            rock("Other", found["other"]).sized(120),
            curves("Runs", found["runs"], "Run length", "Share of runs").sized(170),
            curves("Patterns", found["patterns"], "Rank in the image", "Count", logarithmic=True).sized(170),
        ]
        for title, each in zip(("Image's cumulants", "Other's cumulants"), found["cumulants"], strict=True):
            picture = cumulant_map(each, MAP, reach, name_for(title))
            figures.append(Figure(title, picture.opts(toolbar=None), key, 150))
        return Scene(
            f"It differs from the image by {runs:.2f} in runs, {patterns:.2f} in patterns "
            f"and {cumulants:.2f} in cumulants; 0 would be a perfect match.",
            figures,
        )
