"""The place of the Data page in the workbench."""

import mpsengine as mps
from mpsengine.core.method import Settings
from mpsviz.app.page import DONE
from mpsviz.app.project import DATA, Project
from mpsviz.explorers.data.explorer import DataExplorer
from mpsviz.explorers.data.files import ready_entries
from mpsviz.explorers.explorer_page import ExplorerPage


class DataPage(ExplorerPage, DataExplorer):
    title, writes = "Data", DATA
    is_step = True
    _idle_words = "There are no files yet, so the other pages show a built-in example."

    def __init__(self, project: Project) -> None:
        super().__init__(project)
        self._given = project.given
        self._begin_with(project.given)
        project.param.watch(
            lambda _: self._read(), "images"
        )  # Even while hidden, or its next edit would lose them.

    @classmethod
    def unbuilt_standing(cls, project: Project) -> str:
        return DONE * (not project.on_example and not project.problem)

    def linked_settings(self) -> Settings:
        return {}

    def _read(self) -> None:
        """Another page may have added images."""
        known, self._given = len(self._given.images), self.project.given
        if added := self._given.images[known:]:
            self._edit(lambda: self._entries.extend(ready_entries(mps.Workspace(images=added))))

    def _to_save(self) -> mps.Workspace:
        return self.project.saved()

    def _hand_on(self, data: mps.Workspace, problem: str) -> None:
        if data is not self._given or problem != self.project.problem:
            self._given = data
            (self.project.open if data.pages or data.ensemble else self.project.take)(data, problem)
