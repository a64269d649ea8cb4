"""What a page says: its answer, progress, Run and Stop, errors and warnings."""

from collections.abc import Callable, Sequence
from functools import partial
from html import escape

import panel as pn

from mpsengine.runtime.threads import Progress
from mpsviz.app.jobs import pacing
from mpsviz.app.jobs.background import Job
from mpsviz.compat.material import pmui
from mpsviz.plots.markup import notice, small
from mpsviz.widgets.panes import Option, column, text_pane

ERROR_COLOR, WARNING_COLOR = "#d32f2f", "#ed8c02"
STALE = "Stale: the data have changed since these results were made. They stay until new ones replace them."


def verdict_pane(height: int, **options: Option) -> pn.pane.HTML:
    """For a page's answer. It keeps its room, so that the plots under it do not jump."""
    return text_pane(min_height=height, styles={"font-size": "19px", "line-height": "26px"}, **options)


def verdict_html(text: str, lead: str = "", role: str = "status") -> str:
    """A sentence that screen readers announce, after any `lead` in bold."""
    bold = f"<b>{escape(lead)}</b> " if lead else ""
    return f'<div role="{role}">{bold}{escape(text)}</div>'


class Status:
    """`activity` sits with the controls, and `notices` above the results."""

    def __init__(self, on_run: Callable[[], None], on_stop: Callable[[], None]) -> None:
        self.message = text_pane(min_height=20)
        self.bar = pmui.LinearProgress(value=0, variant="determinate", sizing_mode="stretch_width")
        self.run = pmui.Button(label="Run", on_click=lambda _: on_run())
        self.stop = pmui.Button(label="Stop", variant="outlined", on_click=lambda _: on_stop())
        self.running: pn.Column | pn.Row = column(self.bar, self.stop, visible=False)
        self.waiting = pn.Column(self.run, visible=False)
        self.activity = column(self.message, self.running, self.waiting)
        self.notices = text_pane()
        self._error, self._warnings = "", list[str]()
        self._stale: set[str] = set()

    def strip(self) -> pn.Row:
        """The activity on one line of fixed height, for a page whose controls fill the screen."""
        self.message.align = self.bar.align = "center"
        self.stop.size = self.run.size = "small"
        self.stop.margin = self.run.margin = (2, 10)
        self.running = pn.Row(self.bar, self.stop, visible=False, width=300, margin=0)
        return pn.Row(
            self.message, self.running, self.waiting, min_height=34, margin=0, sizing_mode="stretch_width"
        )

    def idle(self, message: str = "", can_run: bool = False) -> None:
        self.message.object = small(message)
        self.running.visible, self.waiting.visible = False, can_run

    def working(self, message: str, done: float = 0) -> None:
        self.message.object = small(message)
        self.bar.value = round(100 * done)
        self.running.visible, self.waiting.visible = True, False

    def progress(self, job: Job, message: str, confirmed: bool = True) -> Progress:
        """Show a job's progress. Unless it is `confirmed`, work that would take long raises `TooLong`."""
        report = pacing.reporter(job, partial(self.working, message))
        return report if confirmed else pacing.unless_too_long(report)

    def preparing(self) -> None:
        self.working("Preparing the method. Its first start compiles it, which takes some seconds.")

    def report(self, error: str = "", warnings: Sequence[str] | None = None) -> None:
        """Show an error, or clear it. The warnings stay unless new ones are given."""
        self._error, self._warnings = error, self._warnings if warnings is None else list(warnings)
        said = [STALE] * bool(self._stale) + self._warnings
        notes = "".join(notice(each, WARNING_COLOR) for each in said)
        self.notices.object = notice(error, ERROR_COLOR) * bool(error) + notes

    @property
    def is_stale(self) -> bool:
        return bool(self._stale)

    def mark_stale(self, is_stale: bool, part: str = "result") -> None:
        """The mark stays while the result, or any other part that it rests on, is stale."""
        if is_stale != (part in self._stale):
            self._stale ^= {part}
            self.report(self._error)
