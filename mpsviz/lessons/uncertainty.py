"""The lessons on conditioning, and on whether an ensemble's spread is honest."""

import numpy as np

import mpsengine as mps
from mpsengine.core.errors import collected_warnings
from mpsengine.core.method import Traits
from mpsengine.runtime.threads import Progress
from mpsengine.validation.prediction.reliability import Forecast, reliability_of
from mpsviz.lessons.figures import categories_key, rock, scaled_map
from mpsviz.lessons.lesson import Lesson
from mpsviz.lessons.rocks import channels
from mpsviz.lessons.topic import Figure, Numbers, Scene, choice, whole
from mpsviz.plots.layers import Layer
from mpsviz.plots.maps import sample_points
from mpsviz.plots.sections import MAP_PLANE
from mpsviz.plots.style import HIGHLIGHT, palette_of
from mpsviz.plots.trust import reliability_chart

SIDE, BLOCK, MOST_SAMPLES = 120, 20, 400
ENSEMBLES = ["recommended settings", "always the best match", "the wrong image"]


def site() -> mps.Grid:
    """Rock of the training image's kind, which the training image does not contain."""
    return channels(SIDE, seed=5)


def drilled(count: int) -> mps.Samples | None:
    """A larger count keeps the samples of a smaller one."""
    return site().sample(MOST_SAMPLES, 0).subset(count) if count else None


def _dots(samples: mps.Samples | None) -> Layer:
    places, values = (
        (np.empty((0, 3)), np.empty(0)) if samples is None else (samples.coordinates, samples.values)
    )
    dots = sample_points(places[:, :2], values, palette_of([site()]), MAP_PLANE, 6)
    return dots.opts(line_color=HIGHLIGHT, line_width=1.2)


def _truth(samples: mps.Samples | None) -> Figure:
    return rock(
        "The true rock", site(), _dots(samples), key=[*categories_key(site()), ("hard data", HIGHLIGHT)]
    )


class Conditioning(Lesson):
    samples = whole(60, 0, MOST_SAMPLES, "Number of samples", "They are drawn at random from the true rock.")
    realizations = whole(20, 2, 50, "Realizations", "The probabilities are counted over this many.")

    key, traits = "conditioning", Traits("B4. Hard data, and many realizations")

    def run(self, *, progress: Progress | None = None) -> Numbers:
        samples, geometry = drilled(self.samples), site().geometry
        method = mps.recommend(channels(), geometry, samples)
        method.realizations = self.realizations
        with collected_warnings():
            made = method.run(channels(), geometry, samples, progress=progress)
        differences = made.values[1:] != made.values[:-1]
        return {
            "samples": samples,
            "made": made,
            "disagreement": float(differences.mean()),
            "wrong": float(np.mean(made.values != site().values)),
        }

    def scene(self, found: Numbers) -> Scene:
        samples, made = found["samples"], found["made"]
        return Scene(
            f"With {self.samples} samples, two realizations differ at {found['disagreement']:.0%} of the "
            f"nodes, and each differs from the true rock at {found['wrong']:.0%}.",
            [
                _truth(samples),
                *(rock(f"Realization {at + 1}", made[at], _dots(samples)) for at in (0, 1)),
                scaled_map("Probability of sand", made.probability(1), 0, 1),
            ],
        )


class Honesty(Lesson):
    ensemble = choice(
        ENSEMBLES, "Ensemble made with", "The wrong image has the same channels, but from south to north."
    )
    samples = whole(
        100, 20, MOST_SAMPLES, "Number of samples", "They are drawn at random from the true rock."
    )

    key, traits = "honest-uncertainty", Traits("C5. Is the uncertainty honest?")

    def run(self, *, progress: Progress | None = None) -> Numbers:
        truth, samples = site(), drilled(self.samples)
        image = mps.turn_grid(channels(), 90) if self.ensemble == ENSEMBLES[2] else channels()
        method = mps.recommend(image, truth.geometry, samples)
        if self.ensemble == ENSEMBLES[1]:
            method = mps.DirectSampling.as_published(threshold=0, fraction=1)
        method.realizations = 30
        with collected_warnings():
            made = method.run(image, truth.geometry, samples, progress=progress)
        hidden = np.setdiff1d(np.arange(truth.geometry.nodes), made.migration.nodes)
        blocks = hidden // SIDE // BLOCK * SIDE + hidden % SIDE // BLOCK
        guesses = made.values.reshape(len(made), -1)[:, hidden]
        forecast = Forecast(guesses, truth.values.ravel()[hidden], image.values.ravel(), blocks)
        return {
            "samples": samples,
            "probability": made.probability(1),
            "reliability": reliability_of([forecast], True),
        }

    def scene(self, found: Numbers) -> Scene:
        reliability = found["reliability"]
        return Scene(
            f"{reliability.verdict} Its skill is {reliability.skill:.2f}.",
            [
                _truth(found["samples"]),
                scaled_map("Probability of sand", found["probability"], 0, 1),
                Figure("Reliability plot", reliability_chart(reliability), width=260),
            ],
        )
