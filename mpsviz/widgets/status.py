"""What a page says: its answer, progress, Run and Stop, errors and warnings."""

from collections.abc import Callable, Sequence
from html import escape
from typing import Any

import panel as pn

from mpsviz.compat.material import pmui
from mpsviz.plots.markup import notice, small
from mpsviz.widgets.panes import column, text_pane

ERROR_COLOR = "#d32f2f"
WARNING_COLOR = "#ed8c02"
STALE = "Stale: these results are of other data or settings. They stay until new ones replace them."


def verdict_pane(height: int, **options: Any) -> pn.pane.HTML:
    """Make the pane for a page's answer. It keeps its room, so that the plots under it do not jump."""
    return text_pane(min_height=height, styles={"font-size": "19px", "line-height": "26px"}, **options)


def verdict_html(text: str, lead: str = "", role: str = "status") -> str:
    """Mark up a sentence that screen readers announce, after any `lead` in bold."""
    bold = f"<b>{escape(lead)}</b> " if lead else ""
    return f'<div role="{role}">{bold}{escape(text)}</div>'


class Status:
    """What a page says of its work. `activity` sits with the controls, and `notices` above the results."""

    def __init__(self, on_run: Callable[[], None], on_stop: Callable[[], None]) -> None:
        self.message = text_pane(min_height=20)
        self.bar = pmui.LinearProgress(value=0, variant="determinate", sizing_mode="stretch_width")
        self.run = pmui.Button(label="Run", on_click=lambda _: on_run())
        self.stop = pmui.Button(label="Stop", variant="outlined", on_click=lambda _: on_stop())
        self.running: pn.Column | pn.Row = column(self.bar, self.stop, visible=False)
        self.waiting = pn.Column(self.run, visible=False)
        self.activity = column(self.message, self.running, self.waiting)
        self.notices = text_pane()
        self._error = ""
        self._warnings: list[str] = []
        self._notes: list[str] = []
        self.is_stale = False

    def strip(self) -> pn.Row:
        """Give the activity on one line of fixed height, for a page whose controls fill the screen."""
        self.message.align = self.bar.align = "center"
        self.stop.size = self.run.size = "small"
        self.stop.margin = self.run.margin = (2, 10)
        self.running = pn.Row(self.bar, self.stop, visible=False, width=300, margin=0)
        return pn.Row(
            self.message, self.running, self.waiting, min_height=34, margin=0, sizing_mode="stretch_width"
        )

    def idle(self, message: str = "", can_run: bool = False) -> None:
        self.message.object = small(message)
        self.running.visible = False
        self.waiting.visible = can_run

    def working(self, message: str, done: float = 0) -> None:
        self.message.object = small(message)
        self.bar.value = round(100 * done)
        self.running.visible = True
        self.waiting.visible = False

    def preparing(self) -> None:
        self.working("Preparing the method. Its first start compiles it, which takes some seconds.")

    def report(self, error: str = "", warnings: Sequence[str] | None = None) -> None:
        """Show an error, or clear it. The warnings stay unless new ones are given."""
        self._error = error
        if warnings is not None:
            self._warnings = list(warnings)
        notices = [notice(error, ERROR_COLOR)] if error else []
        if self.is_stale:
            notices.append(notice(STALE, WARNING_COLOR))
        notices += [notice(caution, WARNING_COLOR) for caution in (*self._notes, *self._warnings)]
        self.notices.object = "".join(notices)

    def mark_stale(self, is_stale: bool, notes: Sequence[str] = ()) -> None:
        """Say whether the results are stale, with any notes that hold whatever the results are."""
        if is_stale != self.is_stale or list(notes) != self._notes:
            self.is_stale = is_stale
            self._notes = list(notes)
            self.report(self._error)
