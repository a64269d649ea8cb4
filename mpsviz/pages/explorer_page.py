"""Makes a page of the workbench from an explorer, which can also stand alone in a notebook."""

from collections.abc import Mapping
from typing import ClassVar

import param

from mpsengine import InputError
from mpsengine.core.method import Settings
from mpsengine.core.parameters import Value
from mpsengine.data.content import is_same
from mpsviz.app.page import DONE, STALE, Page
from mpsviz.app.project import Project
from mpsviz.app.state import Item, entry_named, link_value, linked_settings, stored_method
from mpsviz.pages.explorer import Explorer, Kind
from mpsviz.widgets.methods import MethodMenu

FIRST_DRAWING_SECONDS = 0.3  # Every other visitor waits too.


class ExplorerPage(Explorer, Page):
    """A subclass lists this first and its explorer second, and writes `_read`."""

    keeps_results: ClassVar[bool] = False  # Whether they cost so much that only the user replaces them.
    arrives_drawn: ClassVar[bool] = (
        False  # Whether its first plot is so quick that a visitor may wait for it.
    )

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        cls.question = getattr(cls, "_question", "")

    def __init__(self, project: Project, *given: Value, **named: Value) -> None:
        self.project, self._revision, self._asked_at = project, project.revision, project.revision
        self._adopted: dict[str, object] = {}
        self._is_reading = self._is_due = False
        self._asked_on_example, self._sources = project.on_example, project.sources
        self._file_names = project.given.files
        super().__init__(*given, **named)
        self.controls, self.results = self._controls, self._results

    def read(self) -> None:
        project, self._revision, self._is_reading = self.project, self.project.revision, True
        try:
            self._read()
        finally:
            self._is_reading = False
        self._sources, self._file_names = project.sources, project.given.files
        if self._is_due:
            is_stale = self._drawn is not None and self._asked_at != project.revision
            if is_stale:
                self._status.mark_stale(True)
            self._holds_back = is_stale and self.keeps_results and not self._asked_on_example
            self._start()

    def standing(self) -> str:
        if self._drawn is None:
            return super().standing()
        is_behind = bool(self.reads) and self._revision != self.project.revision
        return STALE if is_behind or self._is_due or self._status.is_stale else DONE

    def draw_first(self) -> None:
        if self.arrives_drawn:
            self._background.draw_first(FIRST_DRAWING_SECONDS)

    def held(self) -> object:
        return self._drawn

    def close(self) -> None:
        self._close()

    def link(self) -> dict[str, str]:
        return super().link() if self._input_error is None else {}

    def linked_settings(self) -> Settings:
        return linked_settings(self.method, self._opening)

    def set_linked(self, name: str, text: str) -> None:
        method = self.method
        if name.startswith("_") or name == "name":
            raise InputError("There is no such setting.")
        is_text = name in method.param and isinstance(method.param[name], param.String | param.Selector)
        setattr(method, name, text if is_text else link_value(text))

    def _read(self) -> None:
        """Take what it shows from the project."""

    def _adopt(self, values: Mapping[str, object]) -> set[str]:
        """Set only those that have changed since last time, so that a choice made on this page stays."""
        known, self._adopted = self._adopted, dict(values)
        changed = {name for name in values if name not in known or not is_same(known[name], values[name])}
        self.param.update({name: values[name] for name in changed if getattr(self, name) is not values[name]})
        return changed

    def _method_item(self, key: str, menu: MethodMenu[Kind], catalogue: Mapping[str, type[Kind]]) -> Item:
        def choose(name: object) -> None:
            self.method = menu.method_of(entry_named(name, catalogue))

        return Item(lambda: stored_method(self.method, catalogue)[0], choose, linked=key)

    def _start(self, confirmed: bool = False) -> None:
        """A page that has not yet read the newest data would only replace its results with stale ones.

        One that nobody is looking at would only slow the page on show.
        """
        is_behind = bool(self.reads) and self._revision != self.project.revision
        self._is_due = not confirmed and (self._is_reading or is_behind or not self.is_wanted)
        if not self._is_due:
            if not self._holds_back:
                self._asked_at, self._asked_on_example = self._revision, self.project.on_example
            super()._start(confirmed)
            self._holds_back = False
            self.on_change()
        self.on_result()

    def _note_drawing(self) -> None:
        self.on_result()
