"""The lessons on choosing an image, and on the two ways to scan."""

import numpy as np
import pandas as pd
import param

import mpsengine as mps
from mpsengine.core.errors import collected_warnings
from mpsengine.core.method import Traits
from mpsengine.data.migration import migrate
from mpsengine.runtime.threads import Progress
from mpsviz.lessons.figures import curves, ranking_bars, rock
from mpsviz.lessons.lesson import Lesson
from mpsviz.lessons.topic import Numbers, Scene, choice, whole
from mpsviz.plots.maps import migrated_in, sample_points
from mpsviz.plots.sections import MAP, MAP_PLANE
from mpsviz.plots.style import palette_of

PERCENTS = (1, 3, 10, 30, 60, 100)


def _order(default: int) -> "param.Integer[int]":
    return whole(default, 1, 30, "Event order", "A data event has this many samples.")


class Choosing(Lesson):
    guess = choice(["not yet", "A", "B", "C"], "Your guess", "The bars appear once you have made one.")
    order = _order(10)
    samples = whole(600, 20, 1000, "Number of samples", "They are drawn at random from the hidden rock.")
    tolerance = whole(
        0, 0, 50, "Tolerance, in percent", "This share of an event's samples may disagree in a match."
    )

    key, traits = "choosing", Traits("C1. Which training image?", unfolded=3)

    def run(self, *, progress: Progress | None = None) -> Numbers:
        samples, images, geometry = mps.example("ellipses")
        named = [mps.Grid(image.values, name=name) for image, name in zip(images[::-1], "ABC", strict=True)]
        method = mps.Selection(orders=self.order, tolerance=self.tolerance / 100)
        drawn = samples.subset(self.samples)
        with collected_warnings():  # The verdict says the same.
            ranking = method.run(drawn, named, geometry, progress=progress)
        return {"ranking": ranking, "samples": migrate(drawn, geometry)}

    def scene(self, found: Numbers) -> Scene:
        ranking, migration, shown = found["ranking"], found["samples"], self.guess != "not yet"
        blank = mps.Grid(np.full(migration.geometry.shape, np.nan))
        palette = palette_of(ranking.images)
        dots = sample_points(*migrated_in(migration, MAP), palette, MAP_PLANE, 5)
        said = f"{'Right' if self.guess == 'C' else 'No'}: they are from another image like C."
        return Scene(
            f"{said} {ranking.verdict}" if shown else "Look at the samples, and make your guess.",
            [
                rock("Samples", blank, dots.opts(line_width=0), palette=palette),
                *(rock(image.name, image).sized(130) for image in ranking.images),
                ranking_bars("Votes", ranking, shown).sized(220),
            ],
        )


class Scanning(Lesson):
    fraction = whole(
        10, 1, 100, "Fraction f, in percent", "The direct scan gives up after this share of each image."
    )
    order = _order(15)

    key, traits = "ranking-scan", Traits("C2. Ranking without a full scan")

    def run(self, *, progress: Progress | None = None) -> Numbers:
        def rank(**settings: object) -> mps.Ranking:
            return mps.Selection(orders=self.order, **settings).run(*mps.example(), progress=progress)

        with collected_warnings():
            exhaustive = rank()
            direct = {
                each: rank(scan="direct", fraction=each / 100) for each in sorted({*PERCENTS, self.fraction})
            }
        placements = {each: own.placements for each, own in direct.items()}
        voters = {each: np.count_nonzero(own.events.score.any(axis=1)) for each, own in direct.items()}
        return {
            "exhaustive": exhaustive,
            "direct": direct[self.fraction],
            "work": 100 * pd.Series(placements) / exhaustive.placements,
            "votes": 100 * pd.Series(voters) / np.count_nonzero(exhaustive.events.score.any(axis=1)),
        }

    def scene(self, found: Numbers) -> Scene:
        work, votes = found["work"], found["votes"]
        exhaustive, direct = found["exhaustive"], found["direct"].relative
        gap = np.abs(direct - exhaustive.relative).max()
        return Scene(
            f"At f = {self.fraction}%, the direct scan does {work[self.fraction]:.2g}% of the work and "
            f"collects {votes[self.fraction]:.0f}% of the votes. Its shares are off by at most {gap:.3f}.",
            [
                ranking_bars("Bars are exhaustive, diamonds direct", exhaustive, diamonds=direct),
                curves("What f buys", {"Work": work}, "f, in percent", "Places examined (%)"),
                curves("What f costs", {"Votes": votes}, "f, in percent", "Votes collected (%)"),
            ],
        )
