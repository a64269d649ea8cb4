"""What the four questions share: the data, the rock that is asked about, and the form of an answer."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import TypeVar

import numpy as np
import pandas as pd

import mpsengine as mps
from mpsengine.frontend.answering import Model, reach_of, reach_text
from mpsengine.frontend.provenance import Origin
from mpsengine.frontend.running import part_of
from mpsengine.frontend.surveying import usual_indicators
from mpsengine.typing import GridLike, Settings
from mpsviz.app.model.rock import Rock
from mpsviz.app.project.results import Pace
from mpsviz.pages.answers.wells import Well, hole_names
from mpsviz.plots.style import short

Result = TypeVar("Result")


@dataclass(frozen=True, eq=False)
class AnswerData:
    """What a question is put to."""

    realizations: Rock  # as the engine's functions and a script take them
    model: Model
    samples: mps.Samples | None
    zones: GridLike | None

    @cached_property
    def hole_names(self) -> list[str]:
        return hole_names(self.samples)

    def collar_of(self, name: str) -> np.ndarray:
        """Give the x, y and z of a hole's first sample."""
        assert self.samples is not None
        return np.asarray(self.samples.coordinates[np.argmax(self.samples.holes == name)])

    def place_of(self, well: Well) -> np.ndarray:
        """Give the x, y and z at which a well is marked."""
        if isinstance(well, str):
            return self.collar_of(well)
        return np.array([*well, self.model.geometry.origin[2]][:3])

    def realization(self, number: int) -> mps.Grid:
        model = self.model
        name = f"Realization {number + 1}"
        return mps.Grid(model.rows[number], model.geometry, name, model.is_categorical, model.labels)


@dataclass(frozen=True, eq=False, kw_only=True)
class Answer:
    """A question's table, with the words and the map that go with it."""

    table: pd.DataFrame
    call: Origin  # that gives the table
    sentence: str
    note: str
    summary: list[list[str]]  # a small table, with its header first
    map: mps.Grid  # Its name is its caption.
    marked: dict[str, np.ndarray] = field(default_factory=dict)  # places on the map, by their labels
    has_wells: bool = False  # whether a click on the map places one
    spread: mps.Distribution | None = None
    spread_label: str = ""
    levels: pd.DataFrame | None = None  # the rock's volumes by level


class Asking:
    """One question, while it is being put to some realizations."""

    def __init__(self, data: AnswerData, settings: Settings, pace: Pace) -> None:
        self.data = data
        self.model = data.model
        self.settings = settings
        self.pace = pace

    @cached_property
    def rock(self) -> float:
        """The category's code, or the cut-off."""
        if self.model.is_categorical:
            category = self.settings["category"]
            is_known = category is not None and category in self.model.codes
            return float(category if is_known else self._usual_indicator())
        cutoff = self.settings["cutoff"]
        return float(f"{self._usual_indicator():.3g}" if cutoff is None else cutoff)

    @property
    def rock_name(self) -> str:
        if not self.model.is_categorical:
            return f"rock at or above {self.rock:.6g}"
        return short(self.model.labels.get(self.rock, f"category {self.rock:.10g}"))

    @cached_property
    def chance(self) -> np.ndarray:
        """The share of the realizations that have the rock, at each node."""
        return self.model.chance_of(self.rock)

    def call_engine(
        self, function: Callable[..., Result], *arguments: object, step: int, steps: int, **options: object
    ) -> tuple[Result, Origin]:
        """Give a function's result for the realizations, and the call that a script writes for it.

        Its progress is one `step` of so many `steps`. Options that are None or False are left out.
        """
        arguments = (self.data.realizations, *arguments)
        stated = {name: value for name, value in options.items() if value is not None and value is not False}
        progress = part_of(self.pace.progress, step, steps)
        result = function(*arguments, **stated, executor=self.pace.executor, progress=progress)
        blanks = ", ".join("{}" for _ in (*arguments, stated))
        return result, Origin(f"mps.{function.__name__}({blanks})", arguments, stated)

    def beyond_reach(self, weights: np.ndarray, subject: str) -> str:
        """Say how much of something lies far from the samples. `weights` are its chance at each node."""
        reach = reach_of(self.model, None)
        total = np.nansum(weights)
        if reach is None or not total:
            return ""
        return reach_text(float(np.nansum(weights[reach.is_beyond]) / total), reach.distance, subject) + " "

    def chance_map(self) -> mps.Grid:
        name = f"The chance of {self.rock_name}"
        return self.seen_from_above(self.chance, name, _column_means, "as a mean down each column")

    def seen_from_above(
        self, values: np.ndarray, name: str, flatten: Callable[[np.ndarray], np.ndarray], flatten_words: str
    ) -> mps.Grid:
        """Make a map of values on the model's grid. Only those of a volume need to be flattened."""
        geometry = self.model.geometry
        if min(geometry.size) == 1:
            return mps.Grid(values, geometry, name, categorical=False)
        cells = mps.Geometry(
            geometry.size[:2], geometry.origin, geometry.spacing, geometry.azimuth, geometry.crs
        )
        return mps.Grid(flatten(values), cells, f"{name}, {flatten_words}", categorical=False)

    def _usual_indicator(self) -> float:
        return usual_indicators(self.data.realization(0))[0]


def _column_means(values: np.ndarray) -> np.ndarray:
    """Average the informed nodes of each column. One with none gives NaN, and no warning."""
    informed = np.count_nonzero(~np.isnan(values), axis=0)
    return np.where(informed, np.nansum(values, axis=0) / np.maximum(informed, 1), np.nan)
