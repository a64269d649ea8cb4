"""What the explorers that simulate share: their data, and the recommendation that follows those."""

from collections.abc import Mapping
from functools import cache, partial
from typing import NamedTuple

import pandas as pd
import param

import mpsengine as mps
from mpsengine.data.editing.rock_names import in_codes_of
from mpsengine.data.grid import GridLike
from mpsengine.data.tables.as_samples import as_samples
from mpsengine.images.examples import OPENING_EXAMPLE
from mpsengine.runtime.executors import Executor
from mpsengine.simulation.catalogue import suitable_simulators
from mpsengine.simulation.simulator import Simulator
from mpsengine.site.domain.domain import HardDataLike, ImageLike
from mpsviz.app.advice import Advice
from mpsviz.app.project import EXAMPLE_SAMPLES, REALIZATIONS, subset_of
from mpsviz.app.state import holding
from mpsviz.arguments import Arguments, declared_inputs, domain_to_advise_on, grid_to_fill, site_of
from mpsviz.pages.explorer import Inputs, Result, SamplingExplorer
from mpsviz.widgets.image_menu import DataWidgets
from mpsviz.widgets.methods import AdviceNote

DATA = ("image", "geometry", "samples", "mask", "inputs")


def opening_example() -> tuple[mps.Grid, mps.Geometry, mps.Samples]:
    """Give what a page simulates when it is given nothing."""
    samples, (_, image, _), geometry = mps.example(OPENING_EXAMPLE)
    return image, geometry, samples.subset(EXAMPLE_SAMPLES)


@cache
def example_ensemble() -> mps.Ensemble:
    method = mps.recommend(*opening_example())
    method.realizations = REALIZATIONS
    return method.run(*opening_example())


class SimulationData(NamedTuple):
    """A page's data once they are checked."""

    image: ImageLike | None
    geometry: mps.Geometry
    samples: HardDataLike | None
    inputs: Arguments
    first_image: mps.Grid  # `image` may be an array, or a list of variables

    @classmethod
    def of(cls, given: Arguments) -> "SimulationData":
        if not isinstance(given["inputs"], Mapping):
            raise mps.InputError("inputs must be {name: value}, such as {'soft': grid}.")
        image, inputs = given["image"], declared_inputs({"mask": given["mask"], **given["inputs"]})
        samples = given["samples"]
        samples = as_samples(samples) if isinstance(samples, pd.DataFrame) else samples
        geometry = grid_to_fill({"image": image, "geometry": given["geometry"], "samples": samples, **inputs})
        uses_points = isinstance(samples, mps.Samples) and image is not None  # The run may use none of them.
        arguments = {"image": image, "geometry": geometry, "samples": None if uses_points else samples}
        first_image = domain_to_advise_on(arguments | inputs).variables[0].image
        if isinstance(samples, mps.Samples | mps.Grid):  # Drawn samples join them, in the image's codes.
            samples = in_codes_of(samples, [first_image])  # type: ignore[type-var]  # It gives back what it takes.
        return cls(image, geometry, samples, inputs, first_image)

    def able_simulators(self) -> list[type[Simulator]]:
        return suitable_simulators(site_of(self.arguments()), self.arguments()["image"])

    @property
    def points(self) -> int:
        """How many samples there are to draw from. A grid of samples is always used whole."""
        return len(self.samples) if isinstance(self.samples, mps.Samples) else 0

    def arguments(self, sample_count: int | None = None) -> Arguments:
        samples = subset_of(self.samples, sample_count)
        return {"image": self.image, "geometry": self.geometry, "samples": samples, **self.inputs}


class SimulatingExplorer(SamplingExplorer[Simulator, Inputs, Result, Result]):
    image: ImageLike | None = holding(
        "The training image. Without one, the two-point simulators are offered."
    )
    geometry: mps.Geometry | None = holding("The grid to fill.")
    samples: HardDataLike | None = holding("The hard data: points, or a partly filled grid.")
    mask: GridLike | None = holding("Where values are wanted.")
    inputs: Arguments = holding("The further inputs of a simulator's `run`, by name.", {})
    sample_count = param.Integer(
        bounds=(0, None),
        label="Number of samples",
        doc="Condition on this many of the samples, drawn at random.",
    )

    def _take_data(self, realizations: int, **given: object) -> Arguments:
        """Check what the constructor was given, or take the example. Give the values of the parameters."""
        if given["image"] is None and given["samples"] is None:
            given["image"], geometry, given["samples"] = opening_example()
            if given["geometry"] is None and given["mask"] is None:
                given["geometry"] = geometry
        self._data = SimulationData.of(given)
        self._advice, self._is_changing = Advice(realizations), False
        self._advice.follow(self._data.arguments())
        return given | {"sample_count": self._data.points}

    def __init__(self, method: Simulator, executor: Executor | None, **values: object) -> None:
        super().__init__(method, executor=executor, **values)
        self._data_widgets = DataWidgets(partial(setattr, self), self._refuse)
        self._note = AdviceNote(self._reset)

    def _check_data(self) -> None:
        self._data = SimulationData.of({name: getattr(self, name) for name in DATA})

    def _show_data(self, changed: set[str], points_before: int) -> None:
        data = self._data
        self._limit_sample_count(data.points, "sample_count" not in changed and data.points != points_before)
        self._count.visible = data.points > 0
        self._data_widgets.show(data.image, data.geometry)

    def _history_data(self) -> object:
        return self._data

    def _note_settings(self) -> None:
        super()._note_settings()
        self._note.show(self._advice, self.method, self._data.image is None)

    def _reset(self) -> None:
        with self._state:
            self._advice.reset()
            self._start()

    def _start(self, confirmed: bool = False) -> None:
        if not self._is_changing:
            super()._start(confirmed)
