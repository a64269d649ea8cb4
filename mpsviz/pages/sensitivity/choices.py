"""What the user chooses of a sweep, beside its method."""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from typing import Any, TypeAlias, cast

import numpy as np

import mpsengine as mps
from mpsengine.frontend.sweeping import listed_values
from mpsengine.typing import SweptValue
from mpsviz.app.model.advice import TITLES
from mpsviz.app.project.choices import Choice, State
from mpsviz.app.project.project import Chosen, Project
from mpsviz.pages.sensitivity.methods import HOME, SWEPT, MenuEntry, is_of_known_method
from mpsviz.pages.sensitivity.offers import usual_parameters

Parameters: TypeAlias = dict[str, list[SweptValue]]  # The values of each parameter that varies.

MOST_OFTEN_BEST = 0


def checked_parameters(parameters: object) -> Parameters:
    """Check the form. Whether the method takes these names and values is for the sweep to say."""
    if not isinstance(parameters, Mapping) or len(parameters) not in (1, 2):
        raise mps.InputError("The page sweeps one parameter or two. Pass {'tolerance': [0, 0.1]}, say.")
    if "seed" in parameters:
        raise mps.InputError("The page varies the seed through repeats. Choose another parameter.")
    return {name: listed_values(name, values) for name, values in parameters.items()}


class SweptParameters(Choice[Parameters]):
    """The parameters that vary, with their values. Each method keeps its own while another is tried."""

    def __init__(self) -> None:
        super().__init__(HOME, "parameters", {}, link="vary")

    def stated(self, project: Project) -> Parameters | None:
        """Give those that the user has chosen for the swept method, if any."""
        return self._by_entry(project).get(SWEPT.entry(project))

    def required(self, project: Project) -> Parameters:
        """Give the stated ones or the usual ones, or raise why the data allow none."""
        return self.stated(project) or checked_parameters(usual_parameters(project))

    def get(self, project: Project) -> Parameters:
        with suppress(mps.InputError):  # The page's work says what is wrong with the data.
            return {name: list(values) for name, values in self.required(project).items()}
        return {}

    def set(self, project: Project, value: Any) -> None:
        parameters = checked_parameters(value)
        with project.editing():
            if SWEPT.entry(project) == TITLES[mps.Quilting] and _need_direct_sampling(parameters):
                SWEPT.pick(project, TITLES[mps.DirectSampling])
            self._hold(project, parameters)

    def reset(self, project: Project) -> None:
        self._hold(project, None)

    def values(self, project: Project) -> dict[str, object]:
        return {self.name: self.stated(project)}

    def restore(self, project: Project, values: Mapping[str, Any]) -> None:
        self._hold(project, values[self.name])

    def save(self, project: Project) -> State:
        stated = self.stated(project) if self in project.chosen else None  # Spare it the search for a method.
        return {} if stated is None else {self.name: stated}

    def load(self, project: Project, state: State) -> None:
        if is_of_known_method(state):
            super().load(project, state)

    def _by_entry(self, project: Project) -> Mapping[MenuEntry, Parameters | None]:
        chosen = project.chosen.get(self)
        return {} if chosen is None else cast(Mapping[MenuEntry, Parameters | None], chosen.value)

    def _hold(self, project: Project, parameters: Parameters | None) -> None:
        with project.editing():
            project.chosen[self] = Chosen({**self._by_entry(project), SWEPT.entry(project): parameters})
            project.changed(self)


def _need_direct_sampling(names: Iterable[str]) -> bool:
    return any(name in mps.DirectSampling.param and name not in mps.Quilting.param for name in names)


def _checked_repeats(value: object) -> int:
    if isinstance(value, bool) or not isinstance(value, int | np.integer) or value < 1:
        raise mps.InputError(f"repeats is {value!r}. Give a whole number from 1 up.")
    return int(value)


PARAMETERS = SweptParameters()
REPEATS = Choice(HOME, "repeats", 3, check=_checked_repeats)
TIMED = Choice(HOME, "timed", True)
ORE_MEASURED = Choice(HOME, "ore", False, label="measuring the ore")
# A column of the table. A sweep that lacks it shows its first.
MEASURE = Choice(HOME, "measure", "", is_setting=False)
# The image that the heat map is of, by its number from 1.
RIVAL = Choice(HOME, "rival", MOST_OFTEN_BEST, about=lambda data, _: data.images, is_setting=False)
