"""Tells the changes that a user makes to widgets from those that code makes."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

import param

from mpsengine.core.parameters import Value
from mpsviz.jobs.locks import drawing


class Listening:
    """Passes on the changes to some widgets. One that starts off comes on at the end of its first pause."""

    def __init__(self, is_on: bool = True) -> None:
        self.is_on = is_on

    @contextmanager
    def paused(self) -> Iterator[None]:
        """Set widgets from code, with no call back."""
        self.is_on = False
        try:
            yield
        finally:
            self.is_on = True

    def watch(self, widget: param.Parameterized, on_value: Callable[[Value], object]) -> None:
        widget.param.watch(lambda event: on_value(event.new) if self.is_on else None, "value")

    def redraw(self, *drawings: Callable[[], None]) -> None:
        with drawing():
            for draw in drawings if self.is_on else ():
                draw()

    def redraw_on(self, widget: param.Parameterized, *drawings: Callable[[], None]) -> None:
        widget.param.watch(lambda _: self.redraw(*drawings), "value")
