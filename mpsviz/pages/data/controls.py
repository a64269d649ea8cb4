"""The Data page's controls. Each edits the project's list of files."""

from collections.abc import Callable
from functools import partial

from panel.viewable import Viewable

import mpsengine as mps
from mpsengine.frontend.downloads import Offer
from mpsengine.frontend.reading import GRID_OPTIONS, Entry, FileList, Reading
from mpsviz.app.model.workspaces import mark_saved, workspace_of
from mpsviz.app.page.controls import Bindings
from mpsviz.app.project.project import Project
from mpsviz.compat.material import pmui
from mpsviz.pages.data.choices import DECLUSTERING, FILES, PICKED, picked_entry
from mpsviz.pages.data.options import OptionWidgets
from mpsviz.widgets.details import folded
from mpsviz.widgets.downloads import Downloads
from mpsviz.widgets.panes import column, menu, text_box

NO_CHOICE = "none"  # A menu's value cannot be empty text.


class DataControls:
    """`parts` lists them from top to bottom. The corrections apply to the entry that is picked."""

    def __init__(self, project: Project, bindings: Bindings) -> None:
        self._project = project
        self._public_titles = dict(mps.public_images()["title"].items())
        public_names = {title: name for name, title in self._public_titles.items()}
        self.public = menu("Add a public image", {"Choose…": NO_CHOICE, **public_names}, value=NO_CHOICE)
        bindings.on_value(self.public, self._add_public)

        self.options = OptionWidgets(self.correct)
        alike = _text_button("Correct the others alike", self.correct_alike)
        removal = _text_button("Remove this file", self.remove)
        self.of_entry = column(self.options.view, alike, removal, visible=False)

        self.grid_boxes = _grid_boxes()
        for name, box in self.grid_boxes.items():
            bindings.on_value(box, partial(self._change_grid, name))
        bindings.follow(self._show_grid)
        declustering = bindings.widgets_of(DECLUSTERING.get(project)).by_name
        more = folded("Grid and declustering", *self.grid_boxes.values(), *declustering.values())

        self.saver = Downloads(self.workspace_offers, label="Save the workspace", direct=True)
        self.saver.on_sent = partial(mark_saved, project)
        self.parts: list[Viewable] = [self.public, self.of_entry, more, self.saver]

    def show_entry(self, entry: Entry | None, reading: Reading) -> None:
        self.of_entry.visible = entry is not None
        if entry is not None:
            self.options.show(entry, reading.variables)

    def correct(self, name: str, text: str) -> None:
        """Set the "role", or one of the options."""
        if name == "role":
            self._edit_picked(lambda file_list, entry: file_list.with_role(entry, text))
        else:
            self._edit_picked(lambda file_list, entry: file_list.with_option(entry, name, text))

    def correct_alike(self) -> None:
        self._edit_picked(FileList.corrected_like)

    def remove(self) -> None:
        self._edit_picked(FileList.without)

    def add_example(self, name: str) -> None:
        example = mps.Workspace(*mps.example(name))
        self._add(lambda file_list: file_list.with_data(example))

    def workspace_offers(self) -> list[Offer]:
        return [Offer.of_workspace(workspace_of(self._project))]

    def _add_public(self, name: str) -> None:
        if name != NO_CHOICE:
            self.public.value = NO_CHOICE
            self._add(lambda file_list: file_list.with_public_image(name, self._public_titles[name]))

    def _add(self, lengthen: Callable[[FileList], FileList]) -> None:
        with self._project.editing():
            longer = lengthen(FILES.get(self._project))
            FILES.set(self._project, longer)
            PICKED.set(self._project, len(longer.entries) - 1)

    def _edit_picked(self, edit: Callable[[FileList, Entry], FileList]) -> None:
        with self._project.editing():
            if (entry := picked_entry(self._project)) is not None:
                FILES.set(self._project, edit(FILES.get(self._project), entry))

    def _change_grid(self, name: str, text: str) -> None:
        if GRID_OPTIONS[name].choices and text == NO_CHOICE:
            text = ""
        with self._project.editing():
            FILES.set(self._project, FILES.get(self._project).with_grid_text(name, text))

    def _show_grid(self) -> None:
        texts = FILES.get(self._project).grid
        for name, box in self.grid_boxes.items():
            box.value = (texts[name] or NO_CHOICE) if GRID_OPTIONS[name].choices else texts[name]


def _grid_boxes() -> dict[str, pmui.TextInput | pmui.Select]:
    """Make a box for each part of the grid, and a menu for each input that is one of a few words."""
    boxes: dict[str, pmui.TextInput | pmui.Select] = {}
    for name, option in GRID_OPTIONS.items():
        if option.choices:
            words = {"None": NO_CHOICE} | option.choices
            boxes[name] = menu(option.label, words, value=NO_CHOICE, description=option.hint)
        else:
            boxes[name] = text_box(option.label, option.hint)
    return boxes


def _text_button(label: str, on_click: Callable[[], None]) -> pmui.Button:
    return pmui.Button(
        label=label, variant="text", size="small", margin=(0, 10), on_click=lambda _: on_click()
    )
