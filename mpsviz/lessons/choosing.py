"""The lessons on choosing an image, and on the two ways to scan."""

import numpy as np
import pandas as pd
import param

import mpsengine as mps
from mpsengine.frontend.methods import Traits
from mpsengine.frontend.wording import collected_warnings
from mpsengine.typing import Progress
from mpsviz.lessons.figures import curves, ranking_bars, rock_map
from mpsviz.lessons.lesson import Lesson
from mpsviz.lessons.topic import Numbers, Scene, choice, integer_slider
from mpsviz.plots.maps import migrated_in, sample_points
from mpsviz.plots.sections import MAP, MAP_PLANE
from mpsviz.plots.style import palette_of

PERCENTS = (1, 3, 10, 30, 60, 100)  # The fractions f that the curves pass through.


def _order_slider(default: int) -> "param.Integer[int]":
    return integer_slider(default, 1, 30, "Event order", "A data event has this many samples.")


def _votes_in(ranking: mps.Ranking) -> int:
    """Count the data events that gave some image a vote."""
    return int(np.count_nonzero(ranking.events.score.any(axis=1)))


class Choosing(Lesson):
    guess = choice(["not yet", "A", "B", "C"], "Your guess", "The bars appear once you have made one.")
    order = _order_slider(10)
    samples = integer_slider(
        600, 20, 1000, "Number of samples", "They are drawn at random from the hidden rock."
    )
    tolerance = integer_slider(
        0, 0, 50, "Tolerance, in percent", "This share of an event's samples may disagree in a match."
    )

    key = "choosing"
    traits = Traits("C1. Which training image?", unfolded=3)

    def run(self, *, progress: Progress | None = None) -> Numbers:
        samples, images, geometry = mps.example("ellipses")
        lettered = [
            mps.Grid(image.values, name=name) for image, name in zip(images[::-1], "ABC", strict=True)
        ]
        method = mps.Selection(orders=self.order, tolerance=self.tolerance / 100)
        with collected_warnings():  # The verdict says the same.
            ranking = method.run(samples.subset(self.samples), lettered, geometry, progress=progress)
        return {"ranking": ranking, "samples": ranking.migration}

    def scene(self, numbers: Numbers) -> Scene:
        ranking = numbers["ranking"]
        migration = numbers["samples"]
        has_guessed = self.guess != "not yet"
        blank = mps.Grid(np.full(migration.geometry.shape, np.nan))
        palette = palette_of(ranking.images)
        dots = sample_points(*migrated_in(migration, MAP), palette, MAP_PLANE, size=5)
        verdict = "Look at the samples, and make your guess."
        if has_guessed:
            reply = "Right" if self.guess == "C" else "No"
            verdict = f"{reply}: they are from another image like C. {ranking.verdict}"
        return Scene(
            verdict,
            [
                rock_map("Samples", blank, dots.opts(line_width=0), palette=palette),
                *(rock_map(image.name, image).sized(130) for image in ranking.images),
                ranking_bars("Votes", ranking, shown=has_guessed).sized(220),
            ],
        )


class Scanning(Lesson):
    fraction = integer_slider(
        10, 1, 100, "Fraction f, in percent", "The direct scan gives up after this share of each image."
    )
    order = _order_slider(15)

    key = "ranking-scan"
    traits = Traits("C2. Ranking without a full scan")

    def run(self, *, progress: Progress | None = None) -> Numbers:
        def rank(**settings: object) -> mps.Ranking:
            return mps.Selection(orders=self.order, **settings).run(*mps.example(), progress=progress)

        percents = sorted({*PERCENTS, self.fraction})
        with collected_warnings():
            exhaustive = rank()
            direct = {percent: rank(scan="direct", fraction=percent / 100) for percent in percents}
        placements = pd.Series({percent: ranking.placements for percent, ranking in direct.items()})
        votes = pd.Series({percent: _votes_in(ranking) for percent, ranking in direct.items()})
        return {
            "exhaustive": exhaustive,
            "direct": direct[self.fraction],
            "work": 100 * placements / exhaustive.placements,
            "votes": 100 * votes / _votes_in(exhaustive),
        }

    def scene(self, numbers: Numbers) -> Scene:
        work = numbers["work"]
        votes = numbers["votes"]
        exhaustive = numbers["exhaustive"]
        direct_shares = numbers["direct"].relative
        gap = np.abs(direct_shares - exhaustive.relative).max()
        return Scene(
            f"At f = {self.fraction}%, the direct scan does {work[self.fraction]:.2g}% of the work and "
            f"collects {votes[self.fraction]:.0f}% of the votes. Its shares are off by at most {gap:.3f}.",
            [
                ranking_bars("Bars are exhaustive, diamonds direct", exhaustive, diamonds=direct_shares),
                curves("What f buys", {"Work": work}, "f, in percent", "Places examined (%)"),
                curves("What f costs", {"Votes": votes}, "f, in percent", "Votes collected (%)"),
            ],
        )
