"""The place of the Build page in the workbench."""

import mpsengine as mps
from mpsengine.images.catalogue import GENERATORS
from mpsviz.app.page import DONE
from mpsviz.app.project import Project
from mpsviz.app.state import Item, built_method, menu_item, parameter_item, stored_method
from mpsviz.pages.build.explorer import ImageExplorer
from mpsviz.pages.build.from_holes import starting_generator
from mpsviz.pages.build.work import starts_for
from mpsviz.pages.explorer_page import ExplorerPage


class BuildPage(ExplorerPage, ImageExplorer):
    title, reads, writes = "Build", ("samples", "images", "geometry"), ("images",)
    is_step = True

    def __init__(self, project: Project) -> None:
        stored = project.states.get(self.title, {}).get("generator", ["objects", {}])
        method = built_method(stored, GENERATORS)
        super().__init__(project, project.samples, project.images, project.geometry, method=method)
        self._selection = project.selection
        self._begun_from = project.samples if "generator" in project.states.get(self.title, {}) else None

    @classmethod
    def needs(cls, project: Project) -> list[str]:
        """It works before there is any image."""
        return []

    def standing(self) -> str:
        """Its work is done once an image of its making is among the candidates."""
        return DONE * (
            self._added is not None and self._added[1] in [each.name for each in self.project.images]
        )

    def items(self) -> list[Item]:
        return [
            self._method_item("method", self._menu, GENERATORS),
            Item(lambda: stored_method(self.method, GENERATORS), lambda _: None, saved="generator"),
            menu_item(self, "start", lambda: starts_for(type(self.method), self._inputs, None)),
            parameter_item(self, "start"),
            parameter_item(self, "size", "size"),
            parameter_item(self, "spacing", "cell"),
        ]

    def _read(self) -> None:
        project = self.project
        self._adopt({name: getattr(project, name) for name in self.reads})
        if not project.images and project.geometry and project.samples not in (None, self._begun_from):
            assert project.samples is not None
            self._begun_from = project.samples
            self.param.update(method=starting_generator(project.samples, project.geometry), start=None)

    def _add_candidate(self, image: mps.Grid) -> None:
        self.project.add_image(image)
