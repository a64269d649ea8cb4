"""What all case studies share."""

from collections.abc import Iterable
from typing import ClassVar, NamedTuple, TypeVar

import pandas as pd
import param

from mpsengine import Ensemble, Geometry, Grid, Samples
from mpsengine.core.errors import collected_warnings
from mpsengine.core.method import Snapshot
from mpsengine.runtime.threads import Progress, part_of
from mpsengine.simulation.simulator import Simulator
from mpsviz.arguments import simulation_for
from mpsviz.lessons.topic import WHOLE, Figure, Numbers, Scene, Topic, choice

Size = TypeVar("Size")


class Finding(NamedTuple):
    subject: str
    theirs: str
    ours: str


class Stages:
    """Hands out the progress of one step after another."""

    def __init__(self, progress: Progress | None) -> None:
        self._progress, self._done, self.count = progress, -1, 1

    def __call__(self) -> Progress | None:
        self._done += 1
        return part_of(self._progress, self._done, max(self.count, self._done + 1))


class Case(Topic):
    """A subclass writes `_measure`, `_findings` and `_figures`. `explanation` says what the data are."""

    size = choice(["small", "full"], "Size", "The full experiment may take minutes.")
    seed = param.Integer(
        default=0,
        bounds=(0, None),
        softbounds=(0, 20),
        label="Seed",
        doc="Fixes all that is drawn at random.",
    )

    _source: ClassVar[str]
    takes_image: ClassVar[bool] = False
    _image: Grid | None = None  # In place of its stand-ins.

    def run(self, *, progress: Progress | None = None) -> Numbers:
        with collected_warnings() as warnings:
            found = self._measure(Stages(progress))
        table = pd.DataFrame(self._findings(found), columns=["Subject", "The paper", "This run"])
        return found | {"findings": table, "warnings": tuple(dict.fromkeys(warnings))}

    def use_image(self, image: Grid) -> None:
        self._image = image

    def data_words(self) -> str:
        return self.explanation if self._image is None else f"The image is {self._image.name or 'your own'}."

    def scene(self, found: Numbers) -> Scene:
        size = "A small form" if self.size == "small" else "A rerun"
        findings = Figure("Findings", found["findings"], width=WHOLE)
        return Scene(f"{size} of {self._source}.", [findings, *self._figures(found)])

    def _sized(self, small: Size, full: Size) -> Size:
        return small if self.size == "small" else full

    def _measure(self, stages: Stages) -> Numbers:
        raise NotImplementedError

    def _findings(self, found: Numbers) -> Iterable[Finding]:
        raise NotImplementedError

    def _figures(self, found: Numbers) -> Iterable[Figure]:
        raise NotImplementedError


def timed_run(
    method: Simulator,
    image: Grid,
    geometry: Geometry | None,
    samples: Samples | None,
    progress: Progress | None,
) -> Ensemble:
    """As the simulator's `run`, but no compiling spoils its time."""
    arguments = {"image": image, "geometry": geometry, "samples": samples}
    return simulation_for(Snapshot.of(method), arguments).warmed().ensemble(None, progress)


def series_text(values: Iterable[float], style: str = ".3f") -> str:
    return ", ".join(f"{value:{style}}" for value in values)
