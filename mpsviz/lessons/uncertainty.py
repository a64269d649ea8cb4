"""The lessons on conditioning, and on whether an ensemble's spread is honest."""

import numpy as np

import mpsengine as mps
from mpsengine.frontend.methods import Traits
from mpsengine.frontend.teaching import reliability_against
from mpsengine.frontend.wording import collected_warnings
from mpsengine.typing import Progress
from mpsviz.lessons.figures import categories_key, rock_map, scaled_map
from mpsviz.lessons.lesson import Lesson
from mpsviz.lessons.rocks import channels
from mpsviz.lessons.topic import Figure, Numbers, Scene, choice, integer_slider
from mpsviz.plots.layers import Layer
from mpsviz.plots.maps import sample_points
from mpsviz.plots.sections import MAP_PLANE
from mpsviz.plots.style import HIGHLIGHT, palette_of
from mpsviz.plots.trust import reliability_chart

SIDE = 120
BLOCK = 20  # The side of a square whose forecasts are grouped, since near nodes err together.
MOST_SAMPLES = 400
BEST_MATCH = "always the best match"
WRONG_IMAGE = "the wrong image"
ENSEMBLES = ["recommended settings", BEST_MATCH, WRONG_IMAGE]


def true_rock() -> mps.Grid:
    """Make rock of the training image's kind, which the training image does not contain."""
    return channels(SIDE, seed=5)


def hard_data(count: int) -> mps.Samples | None:
    """Sample the true rock. A larger count keeps the samples of a smaller one."""
    return true_rock().sample(MOST_SAMPLES, 0).subset(count) if count else None


def _sample_dots(samples: mps.Samples | None) -> Layer:
    places = np.empty((0, 2)) if samples is None else samples.coordinates[:, :2]
    values = np.empty(0) if samples is None else samples.values
    dots = sample_points(places, values, palette_of([true_rock()]), MAP_PLANE, size=6)
    return dots.opts(line_color=HIGHLIGHT, line_width=1.2)


def _truth_map(samples: mps.Samples | None) -> Figure:
    key = [*categories_key(true_rock()), ("hard data", HIGHLIGHT)]
    return rock_map("The true rock", true_rock(), _sample_dots(samples), key=key)


class Conditioning(Lesson):
    samples = integer_slider(
        60, 0, MOST_SAMPLES, "Number of samples", "They are drawn at random from the true rock."
    )
    realizations = integer_slider(20, 2, 50, "Realizations", "The probabilities are counted over this many.")

    key = "conditioning"
    traits = Traits("B4. Hard data, and many realizations")

    def run(self, *, progress: Progress | None = None) -> Numbers:
        samples = hard_data(self.samples)
        geometry = true_rock().geometry
        method = mps.recommend(channels(), geometry, samples)
        method.realizations = self.realizations
        with collected_warnings():
            ensemble = method.run(channels(), geometry, samples, progress=progress)
        differences = ensemble.values[1:] != ensemble.values[:-1]
        return {
            "samples": samples,
            "made": ensemble,
            "disagreement": float(differences.mean()),
            "wrong": float(np.mean(ensemble.values != true_rock().values)),
        }

    def scene(self, numbers: Numbers) -> Scene:
        samples = numbers["samples"]
        ensemble = numbers["made"]
        return Scene(
            f"With {self.samples} samples, two realizations differ at {numbers['disagreement']:.0%} of the "
            f"nodes, and each differs from the true rock at {numbers['wrong']:.0%}.",
            [
                _truth_map(samples),
                *(
                    rock_map(f"Realization {number + 1}", ensemble[number], _sample_dots(samples))
                    for number in (0, 1)
                ),
                scaled_map("Probability of sand", ensemble.probability(1), 0, 1),
            ],
        )


class Honesty(Lesson):
    ensemble = choice(
        ENSEMBLES,
        "Ensemble made with",
        "The wrong image has the same channels, but from south to north. Each image is taken as given.",
    )
    samples = integer_slider(
        100, 20, MOST_SAMPLES, "Number of samples", "They are drawn at random from the true rock."
    )

    key = "honest-uncertainty"
    traits = Traits("C5. Is the uncertainty honest?")

    def run(self, *, progress: Progress | None = None) -> Numbers:
        truth = true_rock()
        samples = hard_data(self.samples)
        image = mps.turn_grid(channels(), 90) if self.ensemble == WRONG_IMAGE else channels()
        method = mps.recommend(image, truth.geometry, samples)
        if self.ensemble == BEST_MATCH:
            method = mps.DirectSampling.as_published(threshold=0, fraction=1)
        method.fit = "none"  # Fitting would turn the wrong image back. The others must be compared alike.
        method.realizations = 30
        with collected_warnings():
            ensemble = method.run(image, truth.geometry, samples, progress=progress)
        return {
            "samples": samples,
            "probability": ensemble.probability(1),
            "reliability": reliability_against(truth, ensemble, image, BLOCK),
        }

    def scene(self, numbers: Numbers) -> Scene:
        reliability = numbers["reliability"]
        return Scene(
            f"{reliability.verdict} Its skill is {reliability.skill:.2f}.",
            [
                _truth_map(numbers["samples"]),
                scaled_map("Probability of sand", numbers["probability"], 0, 1),
                Figure("Reliability plot", reliability_chart(reliability), width=260),
            ],
        )
