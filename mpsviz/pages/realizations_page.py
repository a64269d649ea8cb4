"""What the pages that look at realizations share in the workbench."""

import mpsengine as mps
from mpsviz.app.page import STALE
from mpsviz.app.project import Project
from mpsviz.pages.explorer_page import ExplorerPage

NO_REALIZATIONS = "Waiting for the first realization. If none comes, open Simulate to see why."


class RealizationsPage(ExplorerPage):
    @classmethod
    def needs(cls, project: Project) -> list[str]:
        is_simulated = not project.realizations or project.ensemble is not None or project.setup is not None
        if not (cls.needs_image or is_simulated or project.images):  # Grids from a file need nothing else.
            return []
        return super().needs(project) + ["ensemble"] * is_simulated

    @classmethod
    def waiting_words(cls, project: Project) -> str:
        return "" if project.realizations or project.ensemble else NO_REALIZATIONS

    def standing(self) -> str:
        project, own = self.project, super().standing()
        made = project.checked_realizations()
        is_outdated = isinstance(made, mps.Ensemble) and not project.current(project.ensemble)
        return STALE if own and (is_outdated or made is not self._adopted.get("realizations")) else own

    def read(self) -> None:
        super().read()
        project = self.project
        is_simulated = isinstance(project.checked_realizations(), mps.Ensemble)
        self._status.mark_stale(is_simulated and not project.current(project.ensemble), "realizations")
