"""Rezaee's tests of bunch size, path and bunch shape."""

from collections.abc import Callable, Iterable, Sequence

import numpy as np
import pandas as pd
from scipy.ndimage import maximum_filter, minimum_filter

import mpsengine as mps
from mpsengine.frontend.methods import Traits
from mpsengine.frontend.sites import Site
from mpsengine.frontend.surveying import first_lag_variogram
from mpsviz.cases.case import Case, Finding, StepProgress, series_text, timed_run
from mpsviz.lessons.figures import REFERENCE, curves, rock_map
from mpsviz.lessons.rocks import channels
from mpsviz.lessons.topic import WHOLE, Figure, Numbers

PAPER = "Rezaee, Mariethoz, Koneshloo and Asghari (2013)"
# Of the paper's figures 16, 17 and 19.
SETTINGS = {
    "radii": 8,
    "fraction": 0.3,
    "threshold": 0.05,
    "neighbors": 30,
    "window": "square",
    "path": "unilateral",
    "bunch": 25,
}
BUNCHES = (1, 9, 25, 49, 81, 121)
AROUND = (1, 1, 3, 3)  # A node of one realization, and its eight neighbours.


def stones(side: int) -> mps.Grid:
    """Make smooth blocks, parted by a connected net of low values."""
    field = mps.GaussianImage(length=24, width=18, shape="cubic").run(mps.Geometry((side, side, 1)))
    return mps.Grid(np.tanh(2 * np.abs(field.values)), name="Stones", categorical=False)


def dykes() -> mps.Grid:
    method = mps.Objects(shape="cuboid", width=(2, 4), length=(30, 70), azimuth=(120, 140), proportions=0.15)
    return mps.Grid(method.run(mps.Geometry((75, 88, 1))).values, name="Dykes")


class BunchCase(Case):
    """A study that varies one of `SETTINGS`."""

    takes_image = True

    def _vary(
        self, parameter: str, values: Sequence[int | str], site: Site, image: mps.Grid, steps: StepProgress
    ) -> tuple[dict[int | str, mps.Grid], pd.DataFrame]:
        """Give a first realization for each value, and a table with the means of each one's measures."""
        first_realizations = {}
        measures = {}
        image_noise = first_lag_variogram(image.values, image.categorical)
        for value in values:
            settings = SETTINGS | {parameter: value, "realizations": self._sized(3, 12), "seed": self.seed}
            progress = steps.next()
            ensemble = timed_run(mps.DirectSampling.as_published(**settings), site, image, progress)
            first_realizations[value] = ensemble[0]
            noises = [first_lag_variogram(realization, image.categorical) for realization in ensemble.values]
            measures[value] = {
                "seconds": ensemble.seconds,
                "noise": np.mean(noises) / image_noise,
                "quality": mps.Validation(max_events=2000).run(ensemble, progress=progress).quality.mean(),
            }
            if site.samples is not None:
                measures[value]["on an edge"] = _share_on_edges(ensemble)
        return first_realizations, pd.DataFrame(measures).T


def _share_on_edges(ensemble: mps.Ensemble) -> float:
    """Give the share of the samples that have an unlike node beside them."""
    is_uniform = minimum_filter(ensemble.values, AROUND) == maximum_filter(ensemble.values, AROUND)
    return 1 - is_uniform.reshape(len(ensemble), -1)[:, ensemble.migration.nodes].mean()


def _speedups(table: pd.DataFrame) -> pd.Series:
    return table.seconds.loc[1] / table.seconds


class BunchSize(BunchCase):
    traits = Traits("Rezaee: bunch size")
    _source = f"{PAPER}, sections 5 and 7.3"
    question = "How large a bunch can be pasted?"
    explanation = (
        "Both images are synthetic stand-ins. Noise is the first-lag variogram, as a multiple of the image's."
    )
    background = (
        "Direct sampling makes one search for each node. The authors paste a whole bunch of nodes after "
        "each search, as in lesson B2, and ask what that gains and what it costs.\n\n"
        "They find that the time falls almost in step with the bunch, but that bunches which clash with "
        "their neighbours add noise. They recommend 9 to 25. In the charts, a noise of 1 is the training "
        "image's own."
    )

    def _measure(self, steps: StepProgress) -> Numbers:
        steps.count = 2 * len(BUNCHES)
        side = self._sized(80, 140)
        images = (channels(side), stones(side)) if self._image is None else (self._image,)
        return {
            "images": images,
            "trials": {image.name: self._vary("bunch", BUNCHES, Site(), image, steps) for image in images},
        }

    def _findings(self, numbers: Numbers) -> Iterable[Finding]:
        def by_image(measure: Callable[[pd.DataFrame], pd.Series], style: str = ".2f") -> str:
            trials = numbers["trials"].items()
            texts = [f"{name}: {series_text(measure(table)[:4], style)}" for name, (_, table) in trials]
            return "; ".join(texts).capitalize() + "."

        speedups = by_image(_speedups, ".1f")
        yield Finding("Speed-up at 1, 9, 25 and 49", "Nearly in proportion to the bunch.", speedups)
        yield Finding("Noise", "It rises sharply from about 9 to 25.", by_image(lambda table: table.noise))

    def _figures(self, numbers: Numbers) -> Iterable[Figure]:
        for image in numbers["images"]:
            first_realizations, _ = numbers["trials"][image.name]
            yield rock_map(image.name, image)
            for bunch in 1, 25, 121:
                yield rock_map(f"{image.name}, bunch {bunch}", first_realizations[bunch])
        tables = {name: table for name, (_, table) in numbers["trials"].items()}
        speedups = {name: _speedups(table) for name, table in tables.items()}
        yield curves("Speed-up", speedups, "Bunch size", "Speed-up")
        for title in "Noise", "Quality":
            lines = {name: table[title.lower()] for name, table in tables.items()}
            yield curves(title, lines, "Bunch size", title)


class OneChoice(BunchCase):
    """A study of a few named options, which shows a realization of each."""

    def _figures(self, numbers: Numbers) -> Iterable[Figure]:
        for name, grid in {REFERENCE: numbers["image"], **numbers["first"]}.items():
            yield rock_map(name.capitalize(), grid)
        yield Figure("Measures", numbers["table"].drop(columns="seconds").reset_index(names=""), width=WHOLE)


class PathChoice(OneChoice):
    traits = Traits("Rezaee: the path")
    _source = f"{PAPER}, section 7.1"
    question = "Row by row, or at random?"
    explanation = "The channels are a synthetic stand-in. A hundred samples come from a realization of them."
    background = (
        "The path is the order in which the nodes are filled. A unilateral path goes row by row, so each "
        "data event is a solid block behind the node. The authors find that this gives better patterns.\n\n"
        "The price is in conditioning: the simulation meets a sample late, when the rock beside it is "
        "already fixed. Such a sample ends up beside an unlike node, which is what is counted here."
    )

    def _measure(self, steps: StepProgress) -> Numbers:
        steps.count = 2
        image = self._image or channels(self._sized(100, 140))
        # As in the paper, the samples come from a realization, so that they suit the image.
        samples = mps.DirectSampling.as_published(seed=self.seed + 1).run(image)[0].sample(100, self.seed)
        first, table = self._vary("path", ("unilateral", "random"), Site.of(samples), image, steps)
        return {"image": image, "first": first, "table": table}

    def _findings(self, numbers: Numbers) -> Iterable[Finding]:
        table = numbers["table"]
        return [
            Finding(
                "Patterns, unilateral and random",
                "The unilateral path gives better ones.",
                f"Quality {series_text(table.quality)}; noise {series_text(table.noise, '.2f')}.",
            ),
            Finding(
                "Conditioning",
                "It is harder on the unilateral path.",
                f"Samples beside an unlike node: {series_text(table['on an edge'], '.0%')}.",
            ),
        ]


class BunchShape(OneChoice):
    traits = Traits("Rezaee: bunch shape")
    _source = f"{PAPER}, section 7.2"
    question = "Does the shape of a bunch matter?"
    explanation = (
        "The dykes are a synthetic stand-in. A circle of 25 nodes is the same as the square. "
        "Noise is the first-lag variogram, as a multiple of the image's."
    )
    background = (
        "A bunch may be a square, a filled circle, or what the paper calls a disc: a centre and an outer "
        "ring, with a hole between them. The authors find the first two alike.\n\n"
        "The disc pastes nodes that are not beside each other, and so leaves speckle. Look for it along "
        "the dykes."
    )

    def _measure(self, steps: StepProgress) -> Numbers:
        steps.count = 3
        image = self._image or dykes()
        first, table = self._vary("bunch_shape", ("square", "circle", "disc"), Site(), image, steps)
        return {"image": image, "first": first, "table": table}

    def _findings(self, numbers: Numbers) -> Iterable[Finding]:
        table = numbers["table"]
        theirs = "The first two are alike; the disc adds noise and breaks the dykes."
        ours = f"Noise {series_text(table.noise, '.2f')}; quality {series_text(table.quality)}."
        yield Finding("Square, circle and disc", theirs, ours)
