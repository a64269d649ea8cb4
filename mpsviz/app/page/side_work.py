"""A stage that a button starts beside a page's own work. It has its own thread, so the sliders stay free."""

from collections.abc import Callable, Hashable, Mapping
from functools import partial
from typing import Generic, TypeVar, cast

import mpsengine as mps
from mpsengine.frontend.provenance import content_key
from mpsengine.frontend.wording import Mention, worded
from mpsviz.app.page.worker import Worker
from mpsviz.app.project.project import Project
from mpsviz.app.project.results import Kept, Stage
from mpsviz.app.project.work import Manner, Work
from mpsviz.plots.drawing import DRAWING

Request = TypeVar("Request")
Result = TypeVar("Result")


class SideTask(Generic[Request, Result]):
    """It shows whatever the project keeps of its stage, and marks that as stale once the request has changed.

    Parameters
    ----------
    stage
        It takes one argument, the request.
    request
        Gives the request as the data and the controls now have it, or raises `InputError`.
    draw
        Gets the result with its request, or None twice when there is none to show.
    labels
        The page's own word for each parameter that a message may mention.
    on_finish
        Gets a result that the user has just asked for. A reload draws it again, but does not call this.
    """

    def __init__(
        self,
        project: Project,
        stage: Stage[[Request], Result],
        activity: str,
        request: Callable[[], Request],
        draw: Callable[[Result | None, Request | None], None],
        labels: Mapping[str, str] | None = None,
        on_finish: Callable[[Result], None] = lambda _: None,
    ) -> None:
        self._project = project
        self._stage = stage
        self._activity = activity
        self._request = request
        self._draw = draw
        self._on_finish = on_finish
        self._labels = labels or {}
        self._asked_key: Hashable = None
        self.kept: Kept[Result] | None = None  # That is on show.
        self.worker = Worker(project, self.start, self._in_page_words)
        self.status = self.worker.status

    @property
    def result(self) -> Result | None:
        return None if self.kept is None else self.kept.value

    @property
    def request(self) -> Request | None:
        """What the result on show was made from."""
        return None if self.kept is None else cast(Request, self.kept.arguments[0])

    def start(self) -> None:
        with self._project.lock:
            try:
                request = self._request()
            except mps.InputError as error:
                self.worker.refuse(error)
                return
            self._asked_key = content_key((request,))
            self.worker.start(partial(self._compute, request), is_confirmed=True)
            self.status.report(warnings=())
            self.status.working(self._activity)

    def refresh(self) -> None:
        """Follow the project. A page calls this whenever that has changed."""
        self.cancel_outdated()
        kept = self._project.results.latest(self._stage)
        if kept is not self.kept:
            self.kept = kept
            warnings = () if kept is None else kept.warnings
            self.status.report(warnings=[self._in_page_words(warning) for warning in warnings])
            with DRAWING:
                self._draw(self.result, self.request)
        self.status.mark_stale(kept is not None and kept.key != self._present_key())

    def cancel_outdated(self) -> None:
        """Stop if the request has changed, or `on_finish` would get a result of other data or settings."""
        if self.worker.is_busy and self._present_key() != self._asked_key:
            self.worker.cancel()
            self.status.idle("It was stopped, since what it was about has changed.")

    def _present_key(self) -> Hashable:
        try:
            return content_key((self._request(),))
        except mps.InputError:
            return "refused"

    def _compute(self, request: Request, work: Work) -> None:
        work.give(work.run_as(Manner(self._activity), self._stage, request))
        work.show(self._finish, work.answer)

    def _finish(self, result: Result) -> None:
        self.worker.is_busy = False  # What follows may change the request.
        self.refresh()
        self._on_finish(result)

    def _in_page_words(self, message: str) -> str:
        def phrase(mention: Mention) -> str | None:
            label = self._labels.get(mention.parameter)
            return None if label is None else f"“{label}”"

        return worded(message, phrase, "change")
