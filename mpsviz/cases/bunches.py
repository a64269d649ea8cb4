"""Rezaee's tests of bunch size, path and bunch shape."""

from collections.abc import Callable, Iterable, Sequence

import numpy as np
import pandas as pd
from scipy.ndimage import maximum_filter, minimum_filter

import mpsengine as mps
from mpsengine.core.method import Traits
from mpsengine.measures.structure import first_lag_variogram
from mpsviz.cases.case import Case, Finding, Stages, series_text, timed_run
from mpsviz.lessons.figures import REFERENCE, curves, rock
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
    """Smooth blocks, parted by a connected net of low values."""
    field = mps.GaussianImage(length=24, width=18, shape="cubic").run(mps.Geometry((side, side, 1)))
    return mps.Grid(np.tanh(2 * np.abs(field.values)), name="Stones", categorical=False)


def dykes() -> mps.Grid:
    method = mps.Objects(shape="cuboid", width=(2, 4), length=(30, 70), azimuth=(120, 140), proportions=0.15)
    return mps.Grid(method.run(mps.Geometry((75, 88, 1))).values, name="Dykes")


class BunchCase(Case):
    takes_image = True

    def _trials(
        self,
        image: mps.Grid,
        name: str,
        values: Sequence[int | str],
        stages: Stages,
        samples: mps.Samples | None = None,
    ) -> tuple[dict[int | str, mps.Grid], pd.DataFrame]:
        """For each value, a first realization, and the means of its measures."""
        first, rows, count = {}, {}, self._sized(3, 12)
        own = first_lag_variogram(image.values, image.categorical)
        for value in values:
            method = mps.DirectSampling.as_published(
                **SETTINGS | {name: value}, realizations=count, seed=self.seed
            )
            progress = stages()
            made = timed_run(method, image, None, samples, progress)
            first[value] = made[0]
            noise = np.mean([first_lag_variogram(each, image.categorical) for each in made.values])
            rows[value] = {
                "seconds": made.seconds,
                "noise": noise / own,
                "quality": mps.Validation(max_events=2000).run(made, progress=progress).quality.mean(),
            }
            if samples is not None:
                alike = minimum_filter(made.values, AROUND) == maximum_filter(made.values, AROUND)
                rows[value]["on an edge"] = 1 - alike.reshape(count, -1)[:, made.migration.nodes].mean()
        return first, pd.DataFrame(rows).T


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

    def _measure(self, stages: Stages) -> Numbers:
        side, stages.count = self._sized(80, 140), 2 * len(BUNCHES)
        images = (channels(side), stones(side)) if self._image is None else (self._image,)
        return {
            "images": images,
            "trials": {each.name: self._trials(each, "bunch", BUNCHES, stages) for each in images},
        }

    def _findings(self, found: Numbers) -> Iterable[Finding]:
        def both(measure: Callable[[pd.DataFrame], pd.Series], style: str = ".2f") -> str:
            trials = found["trials"].items()
            texts = [f"{name}: {series_text(measure(table)[:4], style)}" for name, (_, table) in trials]
            return "; ".join(texts).capitalize() + "."

        speedups = both(lambda table: table.seconds[1] / table.seconds, ".1f")
        yield Finding("Speed-up at 1, 9, 25 and 49", "Nearly in proportion to the bunch.", speedups)
        yield Finding("Noise", "It rises sharply from about 9 to 25.", both(lambda table: table.noise))

    def _figures(self, found: Numbers) -> Iterable[Figure]:
        for image in found["images"]:
            first = found["trials"][image.name][0]
            yield rock(image.name, image)
            yield from (rock(f"{image.name}, bunch {each}", first[each]) for each in (1, 25, 121))
        tables = {name: table for name, (_, table) in found["trials"].items()}
        speedups = {name: each.seconds[1] / each.seconds for name, each in tables.items()}
        yield curves("Speed-up", speedups, "Bunch size", "Speed-up")
        for up in "Noise", "Quality":
            yield curves(up, {name: each[up.lower()] for name, each in tables.items()}, "Bunch size", up)


class OneChoice(BunchCase):
    def _figures(self, found: Numbers) -> Iterable[Figure]:
        for name, grid in {REFERENCE: found["image"], **found["first"]}.items():
            yield rock(name.capitalize(), grid)
        yield Figure("Measures", found["table"].drop(columns="seconds").reset_index(names=""), width=WHOLE)


class Path(OneChoice):
    traits = Traits("Rezaee: the path")
    _source, question = f"{PAPER}, section 7.1", "Row by row, or at random?"
    explanation = "The channels are a synthetic stand-in. A hundred samples come from a realization of them."
    background = (
        "The path is the order in which the nodes are filled. A unilateral path goes row by row, so each "
        "data event is a solid block behind the node. The authors find that this gives better patterns.\n\n"
        "The price is in conditioning: the simulation meets a sample late, when the rock beside it is "
        "already fixed. Such a sample ends up beside an unlike node, which is what is counted here."
    )

    def _measure(self, stages: Stages) -> Numbers:
        side, stages.count = self._sized(100, 140), 2
        image = self._image or channels(side)
        # As in the paper, the samples come from a realization, so that they suit the image.
        samples = mps.DirectSampling.as_published(seed=self.seed + 1).run(image)[0].sample(100, self.seed)
        first, table = self._trials(image, "path", ("unilateral", "random"), stages, samples)
        return {"image": image, "first": first, "table": table}

    def _findings(self, found: Numbers) -> Iterable[Finding]:
        table = found["table"]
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

    def _measure(self, stages: Stages) -> Numbers:
        stages.count = 3
        image = self._image or dykes()
        first, table = self._trials(image, "bunch_shape", ("square", "circle", "disc"), stages)
        return {"image": image, "first": first, "table": table}

    def _findings(self, found: Numbers) -> Iterable[Finding]:
        table = found["table"]
        theirs = "The first two are alike; the disc adds noise and breaks the dykes."
        ours = f"Noise {series_text(table.noise, '.2f')}; quality {series_text(table.quality)}."
        yield Finding("Square, circle and disc", theirs, ours)
