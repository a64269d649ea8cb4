"""Lessons 4 and 5: choosing an image, and the two ways to scan."""

import numpy as np
import pandas as pd
import param

import mpsengine as mps
from mpsengine.core.errors import collected_warnings
from mpsengine.core.method import Traits
from mpsengine.data.migration import migrate
from mpsengine.runtime.threads import Progress
from mpsviz.lessons.figures import curves, ranking_bars, rock
from mpsviz.lessons.topic import Numbers, Scene, Topic, choice, whole
from mpsviz.plots.maps import migrated_in, sample_points
from mpsviz.plots.sections import MAP, MAP_PLANE
from mpsviz.plots.style import palette_of

PERCENTS = (1, 3, 10, 30, 60, 100)


def _order(default: int) -> "param.Integer[int]":
    return whole(default, 1, 30, "Event order", "How many samples an event has.")


class Choosing(Topic):
    guess = choice(["not yet", "A", "B", "C"], "Your guess", "The bars appear once you have made one.")
    order = _order(10)
    samples = whole(600, 20, 1000, "Number of samples", "Drawn at random from the hidden rock.")
    tolerance = whole(
        0, 0, 50, "Tolerance, in percent", "How many of an event's samples may disagree in a match."
    )

    traits = Traits("4. Which image?", unfolded=3)
    question = "Which of three images did these samples come from?"
    explanation = (
        "The samples nearest to each node form an event, and the order is how many. Each event has one "
        "vote, shared among the images by how often they hold it. Guess from the map first."
    )
    exercise = (
        "Set the order to 1. Then put it back, and cut the samples to 80. What does each do to the bars?"
    )
    answer = (
        "At order 1 they are level, since one sample sees only proportions, and all three images have the "
        "same. With 80 samples there is still a leader, but the whiskers grow: all the events are made of "
        "the same few samples, so luck counts for more."
    )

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


class Scanning(Topic):
    fraction = whole(
        10, 1, 100, "Fraction f, in percent", "The most of each image that direct sampling visits."
    )
    order = _order(15)

    traits = Traits("5. Exhaustive scan or direct sampling?")
    question = "Must every place in every image be looked at?"
    explanation = (
        "The exhaustive scan counts every match. Direct sampling walks through the images at random, and "
        "gives the event's vote to the first that matches. It gives up after a fraction f of them."
    )
    exercise = "At order 3, does f matter? At order 25?"
    answer = (
        "At order 3 a match comes within a few steps, so f is never reached. At order 25 most events are "
        "rare: a small f saves work, but gives up on the very events that tell the images apart best."
    )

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
            f"At f = {self.fraction}%, direct sampling does {work[self.fraction]:.2g}% of the work and "
            f"collects {votes[self.fraction]:.0f}% of the votes. Its shares are off by at most {gap:.3f}.",
            [
                ranking_bars("Bars are exhaustive, diamonds direct", exhaustive, diamonds=direct),
                curves("What f buys", {"Work": work}, "f, in percent", "Places examined (%)"),
                curves("What f costs", {"Votes": votes}, "f, in percent", "Votes collected (%)"),
            ],
        )
