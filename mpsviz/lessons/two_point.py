"""Lessons 1 and 9: what statistics can and cannot see."""

from collections.abc import Callable

import numpy as np
import pandas as pd

import mpsengine as mps
from mpsengine import statistics
from mpsengine.core.method import Traits
from mpsengine.runtime.threads import Progress
from mpsviz.lessons.figures import REFERENCE, categories_key, curves, name_for, rock
from mpsviz.lessons.rocks import channels
from mpsviz.lessons.topic import Figure, Numbers, Scene, Topic, choice, whole
from mpsviz.plots.cumulants import cumulant_map
from mpsviz.plots.sections import MAP

LAGS, COMMONEST = 40, 25
SIMULATED = {
    "indicator simulation": mps.IndicatorSimulation,
    "truncated Gaussian": mps.TruncatedGaussian,
    "SNESIM": mps.Snesim,
}


def _table(grids: dict[str, mps.Grid], statistic: Callable[[mps.Grid], pd.Series]) -> pd.DataFrame:
    return pd.DataFrame({name: statistic(grid) for name, grid in grids.items()})


class VariogramLesson(Topic):
    simulator = choice(list(SIMULATED), "Simulator", "The first two know only the image's variogram.")
    seed = whole(0, 0, 20, "Seed", "Each gives another realization.")

    traits = Traits("1. What a variogram cannot see")
    question = "Can two rocks share a variogram, and still conduct differently?"
    explanation = (
        "A variogram says how often two points a given distance apart differ. It never looks at what lies "
        "between them. Connectivity does: it is the chance that two points of sand are joined through sand."
    )
    exercise = (
        "Try a few seeds, then switch to SNESIM. "
        "Which of the two charts tells you that the method has changed?"
    )
    answer = (
        "The connectivity. Every simulator here keeps the variogram roughly, but SNESIM keeps more of the "
        "sand joined over long distances. It reads many points at once, and so knows that a channel which "
        "enters a place must also leave it."
    )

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


class HigherOrders(Topic):
    other = choice(
        ["indicator simulation", "SNESIM", "the image, turned"],
        "Compare with",
        "What to set beside the channels.",
    )
    axis = choice(["x", "y"], "Runs along", "x is east, along the channels.")

    traits = Traits("9. Runs, histograms and cumulants")
    question = "How else can many points be measured at once?"
    explanation = (
        "A run is an unbroken stretch of one rock along a line, as in a well. A pattern histogram counts "
        "each arrangement of a small window, here 3×3. A third-order cumulant map shows how three points in "
        "an L vary together."
    )
    exercise = (
        "You have only wells that run along x. "
        "Which of the three could you measure, and would it expose the turned image?"
    )
    answer = (
        "Only the runs, or a histogram of windows along the well. They would expose it, since its runs "
        "along x are much shorter. The square window and the L need values side by side, which wells rarely "
        "give."
    )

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
        reach = np.abs(found["cumulants"][0].values).max() / 2
        runs, patterns, cumulants = found["differences"]
        figures = [
            rock("Other", found["other"]).sized(140),
            curves("Runs", found["runs"], "Run length", "Share of runs").sized(190),
            curves("Patterns", found["patterns"], "Rank in the image", "Count", logarithmic=True).sized(190),
        ]
        for title, each in zip(("Image's cumulants", "Other's cumulants"), found["cumulants"], strict=True):
            picture = cumulant_map(each, MAP, reach, name_for(title))
            figures.append(Figure(title, picture.opts(toolbar=None), width=170))
        return Scene(
            f"It differs from the image by {runs:.2f} in runs, {patterns:.2f} in patterns "
            f"and {cumulants:.2f} in cumulants; 0 would be a perfect match.",
            figures,
        )
