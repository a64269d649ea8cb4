"""The place of the Validate page in the workbench."""

import mpsengine as mps
from mpsengine.core.method import settings_of
from mpsviz.app.project import DATA, Project
from mpsviz.app.state import State
from mpsviz.arguments import Arguments
from mpsviz.pages.realizations_page import RealizationsPage
from mpsviz.pages.validate.explorer import ValidationExplorer


class ValidatePage(RealizationsPage, ValidationExplorer):
    title, reads = "Validate", (*DATA, "leader", "ensemble")
    is_step = True

    def __init__(self, project: Project) -> None:
        super().__init__(project, **_subject(project), method=project.validation, executor=project.executor)

    @classmethod
    def load(cls, project: Project, state: State) -> None:
        project.validation.param.update(**state.get("method", {}))

    @classmethod
    def shared_state(cls, project: Project) -> State:
        return {"method": settings_of(project.validation)}

    def _read(self) -> None:
        self._adopt(_subject(self.project))


def _subject(project: Project) -> Arguments:
    if isinstance(made := project.checked_realizations(), mps.Ensemble):
        return {"realizations": made, "image": None, "mask": None, "samples": None}
    given = {"realizations": project.realizations, "image": project.leader, "samples": project.samples}
    return given | {"mask": project.inputs.get("mask")}
