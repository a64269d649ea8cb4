"""The Build page's controls: the generator's, and those of the image's grid and of its start."""

from collections.abc import Sequence
from contextlib import suppress
from functools import partial
from typing import Any

from panel.viewable import Viewable

import mpsengine as mps
from mpsengine.frontend.building import GENERATORS, Generator
from mpsengine.frontend.provenance import is_same
from mpsengine.frontend.surveying import is_categorical
from mpsviz.app.page.controls import Bindings
from mpsviz.app.project.choices import Choice
from mpsviz.app.project.project import Project
from mpsviz.cases.veins import BRIDGING
from mpsviz.pages.build.choices import GENERATOR, SIZE, SPACING, START, image_grid, starts_on_offer
from mpsviz.widgets.details import folded
from mpsviz.widgets.methods import MethodMenu, next_seed
from mpsviz.widgets.panes import button, column, menu, text_box
from mpsviz.widgets.parameters import QuietMenu, size_from_text

# What a generator starts with when it is first chosen in the menu, where its defaults would show little.
FIRST_SETTINGS: dict[type[Generator], dict[str, Any]] = {mps.Veins: BRIDGING}


class GeneratorControls:
    """A menu of generators, and the widgets of the one in use. Its declarations decide which those are."""

    def __init__(self, project: Project, bindings: Bindings) -> None:
        self._project, self._bindings = project, bindings
        self.menu = MethodMenu[Generator]("Generator", self._choose)
        self.widgets: dict[str, Viewable] = {}
        self.common = column()
        self.rest = column()
        self.new_seed = button("New seed", lambda: next_seed(GENERATOR.get(project)), variant="outlined")
        self.from_holes = button(
            "Make an image from the holes", partial(self._choose, mps.FromHoles), variant="outlined"
        )
        self.size = text_box("Image size", "The numbers of nodes along x, y and z.")
        self.spacing = text_box(
            "Cell size", "The size of a cell along x, y and z, in the units of the samples' coordinates."
        )
        bindings.on_value(self.size, partial(self._type, SIZE))
        bindings.on_value(self.spacing, partial(self._type, SPACING))
        self.start = QuietMenu(menu("Start from"), partial(bindings.attempt, START.set, project))
        self.more = folded("More settings", self.size, self.spacing, self.start.widget, self.rest)
        bindings.follow(self._show_generator)
        bindings.follow(self._show_start)
        bindings.follow(self._show_grid)

    def _choose(self, kind: type[Generator]) -> None:
        project = self._project
        with project.editing():
            GENERATOR.set(project, GENERATOR.method_of(project, kind, **FIRST_SETTINGS.get(kind, {})))
            START.clear(project)

    def _type(self, choice: Choice[Any], text: str) -> None:
        with self._project.editing():
            choice.set(self._project, size_from_text(text))
            self._project.changed()  # A box that is emptied shows the usual numbers again.

    def _show_generator(self) -> None:
        generator = GENERATOR.get(self._project)
        points = self._project.data.site.points
        has_rocks = points is not None and is_categorical(points)
        self.from_holes.disabled = not has_rocks or isinstance(generator, mps.FromHoles)
        self.menu.show(
            generator, [kind for kind in GENERATORS.values() if has_rocks or kind is not mps.FromHoles]
        )
        panel = self._bindings.widgets_of(generator)
        if self.widgets is not panel.by_name:
            self.widgets = panel.by_name
            self.common.objects = panel.common
            self.rest.objects = panel.rest
            self.new_seed.disabled = "seed" not in panel.by_name

    def _show_start(self) -> None:
        starts = starts_on_offer(self._project)
        in_use = START.get(self._project)
        users_own = f"Your {GENERATOR.get(self._project).traits.start}"
        title = next((title for title, start in starts.items() if is_same(start, in_use)), users_own)
        self.start.show(starts | {title: in_use}, in_use)
        self.start.widget.disabled = len(self.start.widget.options) < 2

    def _show_grid(self) -> None:
        with suppress(mps.InputError):  # The page's work says what is wrong with it.
            geometry = image_grid(self._project)
            self.size.value = _numbers_text(geometry.size)
            self.spacing.value = _numbers_text(geometry.spacing)


def _numbers_text(numbers: Sequence[float]) -> str:
    return ", ".join(f"{number:.10g}" for number in numbers)
