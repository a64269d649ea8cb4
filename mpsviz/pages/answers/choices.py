"""What the user chooses on the Answers page: a question, some of whose settings are made for the data."""

from collections.abc import Callable
from functools import partial
from typing import Any

from param.parameterized import Event

from mpsengine.frontend.grids import frozen_copy
from mpsengine.frontend.methods import checked_setting, declarations
from mpsengine.frontend.provenance import is_same
from mpsengine.typing import GridLike
from mpsviz.app.project.choices import Choice, State
from mpsviz.app.project.data import ProjectData
from mpsviz.app.project.method_choices import MethodChoice, linked_setting, update
from mpsviz.app.project.project import Chosen, Project
from mpsviz.pages.answers.questions import WELLS, Question
from mpsviz.pages.answers.wells import hole_names, well_of

HOME = "Answers"


class DataSetting(Choice[Any]):
    """A setting of the question that means nothing with other data, such as a rock's code."""

    def __init__(self, name: str, about: Callable[[ProjectData, object], object]) -> None:
        check = partial(checked_setting, Question, name)
        super().__init__(HOME, name, Question.param[name].default, check=check, about=about)

    def save(self, project: Project) -> State:
        """A workspace has it among the question's settings."""
        return {}

    def load(self, project: Project, state: State) -> None:
        """The question brings it back."""

    def follow(self, project: Project, text: str) -> None:
        self.set(project, linked_setting(Question, self.name, text))


class WellSetting(DataSetting):
    def linked(self, project: Project, in_full: bool = False) -> dict[str, object]:
        """Only coordinates go into a link. The names of holes may be private."""
        text = self.get(project)
        if text is not None and isinstance(well_of(text, hole_names(project.data.site.points)), str):
            return {}
        return super().linked(project, in_full)


class QuestionChoice(MethodChoice[Question]):
    """The live question. Those of its parameters that are `DATA_SETTINGS` mirror these choices, both ways."""

    def __init__(self) -> None:
        super().__init__(HOME, Question, "question")

    def get(self, project: Project) -> Question:
        with project.lock:
            question = super().get(project)
            settings = {name: choice.get(project) for name, choice in DATA_SETTINGS.items()}
            mirrored = project.chosen.get((self, "mirrored"))
            # Set against the question itself, this would take back an edit that another thread is making.
            if mirrored is None or not is_same(mirrored.value, settings):
                project.chosen[self, "mirrored"] = Chosen(settings)
                update(question, settings)
            return question

    def watched(self, project: Project, method: Question) -> Question:
        method.param.watch(partial(self._note_edits, project), list(declarations(Question)))
        return method

    def values(self, project: Project) -> dict[str, object]:
        return _without_data_settings(super().values(project))

    def linked(self, project: Project, in_full: bool = False) -> dict[str, object]:
        return _without_data_settings(super().linked(project, in_full))

    def _note_edits(self, project: Project, *events: Event) -> None:
        with project.editing():
            for event in events:
                if event.name in DATA_SETTINGS:
                    DATA_SETTINGS[event.name].set(project, event.new)
                else:
                    project.changed(self)


def _without_data_settings(settings: dict[str, object]) -> dict[str, object]:
    return {name: value for name, value in settings.items() if name not in DATA_SETTINGS}


def _source_of_rocks(data: ProjectData, _: object) -> object:
    """The first candidate has the codes of all, so another leader, or one more image, changes nothing."""
    # The key of the whole is known, while arrays would be read through again.
    if data.realizations is not None:
        return data
    return data.site.samples, data.images[:1], data.image


def _source_of_places(data: ProjectData, _: object) -> object:
    return data.site.samples, data.site.geometry or _source_of_rocks(data, None)


DATA_SETTINGS: dict[str, DataSetting] = {
    **{
        name: DataSetting(name, _source_of_rocks)
        for name in ("category", "cutoff", "density", "conductivities", "scale")
    },
    **{name: WellSetting(name, _source_of_places) for name in WELLS},
}
QUESTION = QuestionChoice()
OF_PROPERTY = Choice(HOME, "of_property", False, label="asking about the property", about=_source_of_rocks)
# Only a notebook sets it. It is no input of the site, whose zones would each need a training image.
ZONES: Choice[GridLike | None] = Choice(HOME, "zones", None, check=frozen_copy)
