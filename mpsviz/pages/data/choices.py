"""What a project holds for the Data page: the list of files, the row that is picked, and the declustering."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple, cast

import mpsengine as mps
from mpsengine.frontend.provenance import is_same
from mpsengine.frontend.reading import Entry, FileList
from mpsviz.app.project.choices import Choice, State
from mpsviz.app.project.data import GivenData
from mpsviz.app.project.method_choices import MethodChoice
from mpsviz.app.project.project import Chosen, Project
from mpsviz.pages.borrowed_names import BORROWERS
from mpsviz.pages.data.drafts import draft_of, entry_of


class Listed(NamedTuple):
    """A list of files, with the project's data as they were when it last accounted for all of them."""

    file_list: FileList
    given: GivenData


class FilesChoice(Choice[FileList]):
    """The list of files. Data that reach the project by another way, as a built image does, join it.

    A workspace holds the data that came of it, and not the list, so opening one does not clear it.
    """

    def __init__(self) -> None:
        super().__init__("Data", "files", FileList(), link="", is_setting=False)

    def get(self, project: Project) -> FileList:
        with project.lock:
            chosen = project.chosen.get(self)
            listed: Listed = Listed(self.default, GivenData()) if chosen is None else chosen.value
            if listed.given is not project.given:
                listed = Listed(_caught_up(listed, project), project.given)
                project.chosen[self] = Chosen(listed)
            return listed.file_list

    def set(self, project: Project, value: Any) -> None:
        with project.editing():
            project.chosen[self] = Chosen(Listed(value, project.given))
            project.changed(self)

    def clear(self, project: Project) -> None:
        pass

    def save(self, project: Project) -> State:
        return {}

    def load(self, project: Project, state: State) -> None:
        pass

    def draft(self, project: Project) -> State:
        if self not in project.chosen:  # The project's data then say all that there is to list.
            return {}
        file_list = self.get(project)
        if not file_list.entries:
            return {}
        return {
            "entries": list(map(draft_of, file_list.entries)),
            "grid": dict(file_list.grid),
            "images": len(project.given.grids),
            "is_edited": file_list.is_edited,
        }

    def resume(self, project: Project, draft: State) -> None:
        project.chosen.pop(self, None)
        if "entries" in draft:
            grid = {**self.default.grid, **draft["grid"]}
            # The example comes back on its own grid, so one that was typed must be handed on again.
            is_edited = draft.get("is_edited", False) or (project.on_example and any(grid.values()))
            file_list = FileList(tuple(map(entry_of, draft["entries"])), grid, is_edited=is_edited)
            given = replace(project.given, images=project.given.grids[: draft["images"]])
            project.chosen[self] = Chosen(Listed(file_list, given))
        project.changed()


def _caught_up(listed: Listed, project: Project) -> FileList:
    """Add the images that the project has gained; or, if other data have changed too, start from those."""
    file_list, earlier = listed
    given = project.given
    borrowers = BORROWERS.get(project)
    count = len(earlier.grids)
    if is_same(_parts_of(earlier, count), _parts_of(given, count)):
        return file_list.with_known_images(given.grids[count:], borrowers)
    data = mps.Workspace(
        samples=cast(mps.Samples | None, given.samples),
        images=given.grids,
        geometry=given.geometry,
        realizations=tuple(cast(Sequence[mps.Grid], given.realizations or ())),
        inputs=dict(given.inputs),
        files=given.files,
        properties=given.properties,
    )
    return file_list.starting_from(data, borrowers)


def _parts_of(given: GivenData, image_count: int) -> list[object]:
    """List some data, with only the first of their images."""
    images = given.grids[:image_count]
    inputs = dict(given.inputs)
    return [given.samples, images, given.geometry, inputs, given.realizations, given.files, given.properties]


FILES = FilesChoice()
PICKED = Choice("Data", "row", -1, link="", is_setting=False)
DECLUSTERING = MethodChoice("Data", mps.Declustering)


def picked_row(project: Project) -> int:
    """Give the row that is picked, or else the last. With no rows, that is -1."""
    row = PICKED.get(project)
    count = len(FILES.get(project).entries)
    return row if 0 <= row < count else count - 1


def picked_entry(project: Project) -> Entry | None:
    entries = FILES.get(project).entries
    return entries[picked_row(project)] if entries else None
