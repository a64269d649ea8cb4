"""The place of the Data page in the workbench."""

from dataclasses import replace

import mpsengine as mps
from mpsengine.core.method import Settings
from mpsviz.app.page import DONE
from mpsviz.app.project import DATA, Project
from mpsviz.app.state import State
from mpsviz.pages.data.assembly import grid_texts
from mpsviz.pages.data.drafts import draft_of, entry_of
from mpsviz.pages.data.explorer import DataExplorer
from mpsviz.pages.data.files import ready_entries
from mpsviz.pages.explorer_page import ExplorerPage


class DataPage(ExplorerPage, DataExplorer):
    title, writes = "Data", DATA
    is_step = True
    _idle_words = "There are no files yet, so the other pages show a built-in example."

    def __init__(self, project: Project) -> None:
        super().__init__(project)
        self._given = project.given
        if draft := project.drafts.pop(self.title, None):
            self._begin_with(list(map(entry_of, draft["entries"])), dict(draft["grid"]))
            # Images that Build added while this page was not built are not on its list.
            self._given = replace(project.given, images=project.given.images[: draft["images"]])
        else:
            self._begin_with(ready_entries(project.given), grid_texts(project.given))
        # Even while hidden, or its next edit would lose them.
        self._watcher = project.param.watch(lambda _: self._read(), "images")

    def draft(self) -> State:
        entries = list(map(draft_of, self._entries))
        return (
            {"entries": entries, "grid": dict(self._grid), "images": len(self._given.images)}
            if entries
            else {}
        )

    def held(self) -> object:
        return [*self._entries, *self._arrivals, *self._readings.values()]

    def close(self) -> None:
        self.project.param.unwatch(self._watcher)
        super().close()

    def _draw_entry(self) -> None:
        super()._draw_entry()
        self.on_result()

    def _note_saving(self) -> None:
        self.project.mark_saved()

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
