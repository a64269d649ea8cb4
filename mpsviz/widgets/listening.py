"""Tells the changes that a user makes to widgets from those that code makes."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import param
from param.parameterized import Event

from mpsviz.app.jobs.locks import drawing


class Listening:
    """Passes on the changes to some widgets. One that starts off comes on at the end of its first pause."""

    def __init__(self, is_on: bool = True) -> None:
        self._has_begun = is_on
        self._pausing_threads: list[int] = []

    @property
    def is_on(self) -> bool:
        """Whether a change that is made now, on this thread, is passed on.

        A pause holds for its own thread alone, or a worker's drawing would swallow the user's edit.
        """
        return self._has_begun and threading.get_ident() not in self._pausing_threads

    @contextmanager
    def paused(self) -> Iterator[None]:
        """Set widgets from code, with no call back."""
        self._pausing_threads.append(threading.get_ident())
        try:
            yield
        finally:
            self._pausing_threads.remove(threading.get_ident())
            self._has_begun = True

    def watch(
        self, widget: param.Parameterized, on_value: Callable[[Any], object], name: str = "value"
    ) -> None:
        """Call `on_value` with each value that the user gives one of a widget's parameters."""

        def pass_on(event: Event) -> None:
            if self.is_on:
                on_value(event.new)

        widget.param.watch(pass_on, name)

    def redraw(self, *drawings: Callable[[], None]) -> None:
        """Make some drawings, unless code is setting the widgets."""
        with drawing():
            if self.is_on:
                for draw in drawings:
                    draw()

    def redraw_on(self, widget: param.Parameterized, *drawings: Callable[[], None]) -> None:
        widget.param.watch(lambda _: self.redraw(*drawings), "value")
