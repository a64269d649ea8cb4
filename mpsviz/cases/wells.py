"""Boisvert's ranking by statistics: of images against holes, and of realizations against their image."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

import mpsengine as mps
from mpsengine.frontend.methods import Traits
from mpsengine.frontend.teaching import HoleStatistics
from mpsviz.cases.case import Case, Finding, StepProgress, series_text
from mpsviz.cases.veins import BRIDGING
from mpsviz.lessons.figures import REFERENCE, curves, rock_map
from mpsviz.lessons.topic import HALF, THIRD, Figure, Numbers

HOLE_COUNTS = (10, 50, 100, 200)
PATTERN_LENGTH = 6
RUNS = "Runs"
PATTERNS = "Pattern histogram"
MEASURES = (RUNS, PATTERNS)


def _columns_along(model: mps.Grid, axis: int) -> np.ndarray:
    """Give every hole that could be drilled along an axis of the array, as (levels, holes)."""
    return np.moveaxis(model.values, axis, 0).reshape(model.values.shape[axis], -1)


def _rivals_ahead(holes: HoleStatistics, images: list[HoleStatistics], drilled: int) -> np.ndarray:
    """Count the images that are nearer to some holes than the one `drilled`, by each of `MEASURES`."""
    differences = np.array([holes.differences_from(image) for image in images])
    return (differences < differences[drilled]).sum(axis=0)


class HoleCounts(Case):
    traits = Traits("Boisvert: how many holes?")
    _source = "Boisvert (2007), section 5.1.3"
    question = "How many drill holes does it take to pick the right image?"
    explanation = (
        "The vein models are a synthetic stand-in for those from Whiteshell, and are smaller than the "
        f"thesis's 200×200×80. Each is drilled along all three axes. Patterns are {PATTERN_LENGTH} nodes "
        "long."
    )
    background = (
        "The thesis drills each of several vein models, and asks whether the holes alone can pick out the "
        "model that they came from. It compares runs and pattern histograms along the holes, which lesson "
        "C4 explains.\n\n"
        "A wrong pick is a case where another model ranks first. The penalty also counts how far down the "
        "right one came. Both should fall as holes are added."
    )

    def _measure(self, steps: StepProgress) -> Numbers:
        geometry = mps.Geometry(self._sized((44, 44, 18), (120, 120, 48)))
        areas = self._sized(3, 5)
        draws = self._sized(3, 25)
        steps.count = areas + len(HOLE_COUNTS)
        models = [
            mps.Veins(**BRIDGING, seed=self.seed + area).run(geometry, progress=steps.next())
            for area in range(areas)
        ]
        images = [_columns_along(model, axis) for model in models for axis in range(3)]
        of_images = [HoleStatistics(columns, PATTERN_LENGTH) for columns in images]

        random = np.random.default_rng(self.seed)
        penalties = np.zeros((len(HOLE_COUNTS), draws, len(images), len(MEASURES)))
        for row, count in enumerate(HOLE_COUNTS):
            progress = steps.next()
            for done, (draw, drilled) in enumerate(np.ndindex(draws, len(images))):
                columns = images[drilled]
                holes = columns[:, random.choice(columns.shape[1], count, replace=False)]
                of_holes = HoleStatistics(holes, PATTERN_LENGTH)
                penalties[row, draw, drilled] = _rivals_ahead(of_holes, of_images, drilled)
                if progress:
                    progress(done, draws * len(images))

        def mean_total(scores: np.ndarray) -> pd.DataFrame:
            """Sum over the images, and take the mean over the draws."""
            return pd.DataFrame(scores.sum(axis=2).mean(axis=1), HOLE_COUNTS, MEASURES)

        return {"models": models, "wrong": mean_total(penalties > 0), "penalty": mean_total(penalties)}

    def _findings(self, numbers: Numbers) -> Iterable[Finding]:
        theirs = (
            "Better than the histogram with few holes.",
            "Soon the better of the two, as holes are added.",
        )
        for name, words in zip(MEASURES, theirs, strict=True):
            wrong = series_text(numbers["wrong"][name], ".1f")
            ours = f"Wrong picks of {3 * len(numbers['models'])}: {wrong}."
            yield Finding(f"{name}, with 10, 50, 100 and 200 holes", words, ours)

    def _figures(self, numbers: Numbers) -> Iterable[Figure]:
        return [
            curves("Wrong picks", numbers["wrong"], "Number of holes", "Wrong picks").sized(HALF),
            curves("Penalty", numbers["penalty"], "Number of holes", "Sum of (rank − 1)").sized(HALF),
            *(rock_map(f"Area {area}", model) for area, model in enumerate(numbers["models"], 1)),
        ]


class RealizationRanking(Case):
    traits = Traits("Boisvert: ranking realizations")
    _source = "Boisvert (2007), section 5.2.3"
    question = "Which statistic tells SNESIM's realizations from those of indicator simulation?"
    explanation = "The channels and their 32 wells are a synthetic stand-in for the West African reservoir."
    background = (
        "The thesis simulates one reservoir with SNESIM and with indicator simulation, and ranks all the "
        "realizations by their difference from the training image. A good statistic should put SNESIM's "
        "first.\n\n"
        "In each chart, rank 1 is nearest to the image. If the two colours do not mix, that statistic "
        "tells the methods apart."
    )

    def _measure(self, steps: StepProgress) -> Numbers:
        steps.count = 3
        geometry = mps.Geometry(self._sized((48, 36, 12), (78, 59, 50)))
        count = self._sized(4, 30)
        shapes = {"width": (5, 10), "thickness": (4, 8), "azimuth": (75, 105), "amplitude": (2, 6)}
        image, truth = (mps.Objects(proportions=0.49, seed=seed, **shapes).run(geometry) for seed in (0, 1))
        shared = {"realizations": count, "seed": self.seed}
        methods = {
            "SNESIM": mps.Snesim(template=50, min_replicates=10, **shared),
            "Indicator": mps.IndicatorSimulation(**shared),
        }
        wells = truth.wells(32, self.seed)
        ensembles = {
            name: method.run(image, samples=wells, progress=steps.next()) for name, method in methods.items()
        }
        realizations = [realization for ensemble in ensembles.values() for realization in ensemble]
        ranking = mps.Resemblance(direction="horizontal").run(image, realizations, progress=steps.next())
        table = pd.DataFrame({"method": np.repeat(list(ensembles), count)})
        table[RUNS] = ranking.runs
        table[PATTERNS] = ranking.patterns
        first_realizations = {name: ensemble[0] for name, ensemble in ensembles.items()}
        return {"maps": {REFERENCE: image, **first_realizations}, "table": table}

    def _findings(self, numbers: Numbers) -> Iterable[Finding]:
        table = numbers["table"]
        half = len(table) // 2

        def snesim_share(measure: str) -> str:
            best = table.nsmallest(half, measure)
            return f"SNESIM has {(best.method == 'SNESIM').sum()} of the best {half}."

        correlation = table[list(MEASURES)].corr("spearman").iloc[0, 1]
        return [
            Finding(PATTERNS, "SNESIM is plainly nearer to the image.", snesim_share(PATTERNS)),
            Finding(RUNS, "They do not tell the two apart.", snesim_share(RUNS)),
            Finding("Rank correlation of the two", "0.43", f"{correlation:.2f}"),
        ]

    def _figures(self, numbers: Numbers) -> Iterable[Figure]:
        yield from (rock_map(name, grid).sized(THIRD) for name, grid in numbers["maps"].items())
        table = numbers["table"]
        for measure in MEASURES:
            ranked = table.sort_values(measure).set_axis(range(1, len(table) + 1))
            lines = {method: rows[measure] for method, rows in ranked.groupby("method")}
            yield curves(measure, lines, "Rank", "Difference").sized(HALF)
