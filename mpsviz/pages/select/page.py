"""The place of the Select page in the workbench."""

import mpsengine as mps
from mpsengine.core.method import settings_of
from mpsviz.app.page import DONE
from mpsviz.app.project import Project
from mpsviz.app.state import Item, State, parameter_item
from mpsviz.pages.explorer_page import ExplorerPage
from mpsviz.pages.select.explorer import SelectionExplorer


class SelectPage(ExplorerPage, SelectionExplorer):
    title, reads, writes = "Select", ("samples", "images", "geometry", "inputs"), ("leader", "ranked_count")
    is_step = arrives_drawn = True
    of_data = ("sample_count",)

    def __init__(self, project: Project) -> None:
        data = project.samples, project.images, project.geometry
        super().__init__(project, *data, method=project.selection, executor=project.executor)
        self.param.watch(lambda event: setattr(project, "ranked_count", event.new), "sample_count")

    @classmethod
    def is_offered(cls, project: Project) -> bool:
        return project.samples is not None

    @classmethod
    def unbuilt_standing(cls, project: Project) -> str:
        return DONE * project.has_leader

    @classmethod
    def load(cls, project: Project, state: State) -> None:
        project.selection.param.update(**state.get("method", {}))
        project.lead_with(state.get("chosen"))

    @classmethod
    def shared_state(cls, project: Project) -> State:
        leader = project.leader if project.has_leader else None
        chosen = {"chosen": project.images.index(leader)} if leader else {}
        return {"method": settings_of(project.selection)} | chosen

    def items(self) -> list[Item]:
        return [parameter_item(self, "sample_count", "samples")]

    def _read(self) -> None:
        project = self.project
        self._adopt({"samples": project.samples, "images": project.images, "geometry": project.geometry})
        self.sample_count = project.ranked_count or len(project.samples or ())
        if self._conditions is not project.inputs:
            self._is_due |= bool(self._conditions or project.inputs)
            self._conditions = project.inputs
            self._inputs = (
                self._inputs._replace()
            )  # A new object, so that nothing drawn from the last is kept.
            self._curves = None

    def _lead_with(self, image: mps.Grid) -> None:
        if image in self.project.images:
            self.project.leader, self.project.has_leader = image, True
