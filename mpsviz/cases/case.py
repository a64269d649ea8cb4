"""What all case studies share."""

from collections.abc import Iterable
from typing import ClassVar, NamedTuple, TypeVar

import pandas as pd
import param

from mpsengine import Ensemble, Grid
from mpsengine.frontend.methods import Snapshot
from mpsengine.frontend.running import part_of
from mpsengine.frontend.simulating import Simulation, Simulator
from mpsengine.frontend.sites import Site
from mpsengine.frontend.wording import collected_warnings
from mpsengine.typing import Progress
from mpsviz.lessons.topic import WHOLE, Figure, Numbers, Scene, Topic, choice

Size = TypeVar("Size")


class Finding(NamedTuple):
    """What the paper found on one subject, beside what this run finds."""

    subject: str
    theirs: str
    ours: str


class StepProgress:
    """Shares a study's progress among its steps. The study sets their `count` before the first."""

    def __init__(self, progress: Progress | None) -> None:
        self.count = 1
        self._progress = progress
        self._begun = 0

    def next(self) -> Progress | None:
        """Begin a step, and give what it is to report to."""
        self._begun += 1
        return part_of(self._progress, self._begun - 1, max(self.count, self._begun))


class Case(Topic):
    """A paper's experiment, run again.

    A subclass writes `_measure`, `_findings` and `_figures`. Its `explanation` says what the data are.
    """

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
            numbers = self._measure(StepProgress(progress))
        table = pd.DataFrame(self._findings(numbers), columns=["Subject", "The paper", "This run"])
        return numbers | {"findings": table, "warnings": tuple(dict.fromkeys(warnings))}

    def use_image(self, image: Grid) -> None:
        self._image = image

    def describe_data(self) -> str:
        return self.explanation if self._image is None else f"The image is {self._image.name or 'your own'}."

    def scene(self, numbers: Numbers) -> Scene:
        form = "A small form" if self.size == "small" else "A rerun"
        findings = Figure("Findings", numbers["findings"], width=WHOLE)
        return Scene(f"{form} of {self._source}.", [findings, *self._figures(numbers)])

    def _sized(self, small: Size, full: Size) -> Size:
        return small if self.size == "small" else full

    def _measure(self, steps: StepProgress) -> Numbers:
        raise NotImplementedError

    def _findings(self, numbers: Numbers) -> Iterable[Finding]:
        raise NotImplementedError

    def _figures(self, numbers: Numbers) -> Iterable[Figure]:
        raise NotImplementedError


def timed_run(method: Simulator, site: Site, image: Grid, progress: Progress | None) -> Ensemble:
    """Run a simulator after its kernels are compiled, so that its `seconds` are the simulation's alone."""
    return Simulation.of(Snapshot.of(method), site, image).warmed().ensemble(progress=progress)


def series_text(values: Iterable[float], style: str = ".3f") -> str:
    return ", ".join(f"{value:{style}}" for value in values)
