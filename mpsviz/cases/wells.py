"""Boisvert's ranking by statistics: of images against holes, and of realizations against their image."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

import mpsengine as mps
from mpsengine.core.method import Traits
from mpsengine.measures.arguments import lag_list
from mpsengine.measures.strings import strings_of
from mpsengine.validation.resemblance import profiles
from mpsviz.cases.case import Case, Finding, Stages, series_text
from mpsviz.cases.veins import BRIDGING
from mpsviz.lessons.figures import REFERENCE, curves, rock
from mpsviz.lessons.topic import HALF, THIRD, Figure, Numbers

HOLE_COUNTS, PATTERN_LENGTH = (10, 50, 100, 200), 6
MEASURES = ("Runs", "Pattern histogram")


def _profile(columns: np.ndarray) -> profiles.Profile:
    """Of (levels, holes). `Resemblance` would measure every image again for each of thousands of draws."""
    grid = mps.Grid(columns[:, None], categorical=True)
    strings = strings_of(grid, grid.values, 2, grid.geometry, profiles.VARIOGRAM_LAGS).values
    return profiles.profile_of(
        grid.values, [strings], np.arange(2.0), lag_list((PATTERN_LENGTH, 1, 1), "template"), True
    )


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

    def _measure(self, stages: Stages) -> Numbers:
        size, areas, draws = self._sized(((44, 44, 18), 3, 3), ((120, 120, 48), 5, 25))
        stages.count, random = areas + len(HOLE_COUNTS), np.random.default_rng(self.seed)
        models = [
            mps.Veins(**BRIDGING, seed=self.seed + at).run(mps.Geometry(size), progress=stages())
            for at in range(areas)
        ]
        images = [
            np.moveaxis(each.values, axis, 0).reshape(each.values.shape[axis], -1)
            for each in models
            for axis in range(3)
        ]
        known, penalties = list(map(_profile, images)), np.zeros((len(HOLE_COUNTS), draws, len(images), 2))
        for row, count in zip(penalties, HOLE_COUNTS, strict=True):
            progress = stages()
            for done, (draw, at) in enumerate(np.ndindex(draws, len(images))):
                holes = _profile(images[at][:, random.choice(images[at].shape[1], count, replace=False)])
                runs = [profiles.runs_difference(holes, each, True) for each in known]
                patterns = [profiles.patterns_difference(holes, each, False) for each in known]
                gaps = np.column_stack([runs, patterns])
                row[draw, at] = (gaps < gaps[at]).sum(axis=0)
                if progress:
                    progress(done, draws * len(images))
        wrong, penalty = (
            pd.DataFrame(each.sum(axis=2).mean(axis=1), HOLE_COUNTS, MEASURES)
            for each in (penalties > 0, penalties)
        )
        return {"models": models, "wrong": wrong, "penalty": penalty}

    def _findings(self, found: Numbers) -> Iterable[Finding]:
        theirs = (
            "Better than the histogram with few holes.",
            "Soon the better of the two, as holes are added.",
        )
        for name, words in zip(MEASURES, theirs, strict=True):
            ours = f"Wrong picks of {3 * len(found['models'])}: {series_text(found['wrong'][name], '.1f')}."
            yield Finding(f"{name}, with 10, 50, 100 and 200 holes", words, ours)

    def _figures(self, found: Numbers) -> Iterable[Figure]:
        return [
            curves("Wrong picks", found["wrong"], "Number of holes", "Wrong picks").sized(HALF),
            curves("Penalty", found["penalty"], "Number of holes", "Sum of (rank − 1)").sized(HALF),
            *(rock(f"Area {at}", model) for at, model in enumerate(found["models"], 1)),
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

    def _measure(self, stages: Stages) -> Numbers:
        size, count = self._sized(((48, 36, 12), 4), ((78, 59, 50), 30))
        stages.count, geometry = 3, mps.Geometry(size)
        shapes = {"width": (5, 10), "thickness": (4, 8), "azimuth": (75, 105), "amplitude": (2, 6)}
        image, truth = (mps.Objects(proportions=0.49, seed=seed, **shapes).run(geometry) for seed in (0, 1))
        shared = {"realizations": count, "seed": self.seed}
        methods = {
            "SNESIM": mps.Snesim(template=50, min_replicates=10, **shared),
            "Indicator": mps.IndicatorSimulation(**shared),
        }
        made = {
            name: each.run(image, samples=truth.wells(32, self.seed), progress=stages())
            for name, each in methods.items()
        }
        ranking = mps.Resemblance(direction="horizontal").run(
            image, [grid for each in made.values() for grid in each], progress=stages()
        )
        table = pd.DataFrame(
            {"method": np.repeat(list(made), count), MEASURES[0]: ranking.runs, MEASURES[1]: ranking.patterns}
        )
        return {"maps": {REFERENCE: image, **{name: each[0] for name, each in made.items()}}, "table": table}

    def _findings(self, found: Numbers) -> Iterable[Finding]:
        table, half = found["table"], len(found["table"]) // 2
        runs, patterns = (
            f"SNESIM has {(table.nsmallest(half, name).method == 'SNESIM').sum()} of the best {half}."
            for name in MEASURES
        )
        correlation = table[list(MEASURES)].corr("spearman").iloc[0, 1]
        return [
            Finding("Pattern histogram", "SNESIM is plainly nearer to the image.", patterns),
            Finding("Runs", "They do not tell the two apart.", runs),
            Finding("Rank correlation of the two", "0.43", f"{correlation:.2f}"),
        ]

    def _figures(self, found: Numbers) -> Iterable[Figure]:
        yield from (rock(name, grid).sized(THIRD) for name, grid in found["maps"].items())
        for name in MEASURES:
            ranked = found["table"].sort_values(name).set_axis(range(1, len(found["table"]) + 1))
            yield curves(name, dict(list(ranked.groupby("method")[name])), "Rank", "Difference").sized(HALF)
