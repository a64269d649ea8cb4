"""The result that a page keeps in view, to compare later ones with."""

from collections.abc import Callable
from typing import Any

import mpsengine as mps
from mpsviz.app.project.history import Values
from mpsviz.app.project.project import Project
from mpsviz.app.project.results import Pin, Shown
from mpsviz.plots.drawing import DRAWING


class Pinning:
    """The project holds the pin. It is on show only with the data that it was made from.

    `draw` gets the pin's content, or None to take it away.
    """

    def __init__(self, project: Project, title: str, draw: Callable[[Any], None]) -> None:
        self._project = project
        self._title = title
        self._draw = draw
        self._on_show: Pin | None = None

    @property
    def values(self) -> Values | None:
        """The settings of the pin on show, if there is one."""
        return None if self._on_show is None else self._on_show.shown.values

    def toggle(self, shown: Shown | None, content_of: Callable[[], object]) -> None:
        """Take the pin away, or else pin the result on show."""
        project = self._project
        with project.editing():
            if self._on_show is not None:
                project.results.pins.pop(self._title, None)
            elif shown is not None and shown.data_key != project.data.key:
                raise mps.InputError("A stale result of other data cannot be pinned. Pin the next one.")
            elif shown is not None:
                project.results.pins[self._title] = Pin(content_of(), shown)
            project.changed()

    def refresh(self) -> None:
        pin = self._project.results.pins.get(self._title)
        if pin is not None and pin.shown.data_key != self._project.data.key:
            pin = None
        if pin is not self._on_show:
            self._on_show = pin
            with DRAWING:
                self._draw(None if pin is None else pin.content)
