"""The place of the Validate page in the workbench."""

import mpsengine as mps
from mpsengine.conditioning.catalogue import Arguments
from mpsengine.core.method import settings_of
from mpsviz.app.project import DATA, Project
from mpsviz.app.state import State
from mpsviz.explorers.explorer_page import ExplorerPage
from mpsviz.explorers.validate.explorer import ValidationExplorer

NO_REALIZATIONS = "Waiting for the first realization. If none comes, open Simulate to see why."


class ValidatePage(ExplorerPage, ValidationExplorer):
    title, reads = "Validate", (*DATA, "leader", "ensemble")

    def __init__(self, project: Project) -> None:
        super().__init__(project, **_subject(project), method=project.validation)

    @classmethod
    def needs(cls, project: Project) -> list[str]:
        is_simulated = not project.realizations or project.ensemble is not None or project.setup is not None
        return super().needs(project) + ["ensemble"] * is_simulated

    @classmethod
    def waiting_words(cls, project: Project) -> str:
        return "" if project.realizations or project.ensemble else NO_REALIZATIONS

    @classmethod
    def load(cls, project: Project, state: State) -> None:
        project.validation.param.update(**state.get("method", {}))

    @classmethod
    def shared_state(cls, project: Project) -> State:
        return {"method": settings_of(project.validation)}

    def read(self) -> None:
        super().read()
        is_simulated, project = isinstance(self.realizations, mps.Ensemble), self.project
        self._status.mark_stale(is_simulated and not project.current(project.ensemble), "realizations")

    def _read(self) -> None:
        self._adopt(_subject(self.project))


def _subject(project: Project) -> Arguments:
    """Choose the simulated realizations, unless they are stale and the user has brought others."""
    if project.ensemble and (project.current(project.ensemble) or not project.realizations):
        return {"realizations": project.ensemble.value, "image": None, "mask": None, "samples": None}
    given = {"realizations": project.realizations, "image": project.leader, "samples": project.samples}
    return given | {"mask": project.inputs.get("mask")}
