"""Tells the changes that a user makes to widgets from those that code makes."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import param

from mpsengine.core.parameters import Value
from mpsviz.app.jobs.locks import drawing


class Listening:
    """Passes on the changes to some widgets. One that starts off comes on at the end of its first pause."""

    def __init__(self, is_on: bool = True) -> None:
        self._has_begun = is_on
        self._pausing: list[int] = []

    @property
    def is_on(self) -> bool:
        """A pause holds for its own thread alone, or a worker's drawing would swallow the user's edit."""
        return self._has_begun and threading.get_ident() not in self._pausing

    @contextmanager
    def paused(self) -> Iterator[None]:
        """Set widgets from code, with no call back."""
        self._pausing.append(threading.get_ident())
        try:
            yield
        finally:
            self._pausing.remove(threading.get_ident())
            self._has_begun = True

    def watch(self, widget: param.Parameterized, on_value: Callable[[Value], object]) -> None:
        widget.param.watch(lambda event: on_value(event.new) if self.is_on else None, "value")

    def redraw(self, *drawings: Callable[[], None]) -> None:
        with drawing():
            for draw in drawings if self.is_on else ():
                draw()

    def redraw_on(self, widget: param.Parameterized, *drawings: Callable[[], None]) -> None:
        widget.param.watch(lambda _: self.redraw(*drawings), "value")
