"""Work that a button starts beside a page's own. It has its own thread, so the sliders stay free."""

from collections.abc import Callable
from functools import partial
from typing import Generic, TypeVar

from mpsengine import InputError
from mpsengine.core.errors import collected_warnings, message_of
from mpsengine.core.messages import worded
from mpsengine.core.provenance import Origin
from mpsengine.runtime.threads import Progress
from mpsviz.app.export.scripts import Script
from mpsviz.app.jobs.background import Background, Cancelled, Job
from mpsviz.widgets.status import Status

Result = TypeVar("Result")


class SideTask(Generic[Result]):
    """`labels` names the page's own controls, where a message mentions a parameter."""

    def __init__(self, activity: str, draw: Callable[[Result], None], labels: dict[str, str]) -> None:
        self._activity, self._draw, self._labels = activity, draw, labels
        self.background, self.status = Background(), Status(lambda: None, self._stop)
        self.result: Result | None = None
        self.call: Origin | None = None  # That made the result.

    def start(self, run: Callable[[Progress], tuple[Result, Origin]]) -> None:
        """`run` gives the result, and the call that a script writes for it."""
        self.status.report(warnings=())
        self.status.working(self._activity)
        self.background.start(partial(self._work, run))

    def forget(self) -> None:
        """The data or the method that it was about are gone."""
        self.background.cancel()
        self.result = self.call = None
        self.status.report(warnings=())
        self.status.idle()

    def refuse(self, error: Exception) -> None:
        self.status.report(self._in_page_words(message_of(error)))
        self.status.idle()

    def write(self, script: Script, name: str) -> None:
        if self.call is not None:
            script.add(f"{name} = {{}}\nprint({name})", self.call)

    def _stop(self) -> None:
        self.background.cancel()
        self.status.idle("Stopped.")

    def _work(self, run: Callable[[Progress], tuple[Result, Origin]], job: Job) -> None:
        try:
            with collected_warnings() as warnings:
                result, call = run(self.status.progress(job, self._activity))
        except (InputError, ConnectionError) as error:
            job.show(self.refuse, error)
        except Cancelled:
            raise
        except Exception as error:
            job.show(self.refuse, RuntimeError(f"Something went wrong: {error!r}."))
            raise
        else:
            job.show(self._finish, call, result, list(dict.fromkeys(warnings)))

    def _finish(self, call: Origin, result: Result, warnings: list[str]) -> None:
        self.result, self.call = result, call
        self.status.report(warnings=list(map(self._in_page_words, warnings)))
        self.status.idle()
        self._draw(result)

    def _in_page_words(self, message: str) -> str:
        return worded(
            message,
            lambda each: f"“{self._labels[each.parameter]}”" if each.parameter in self._labels else None,
            "change",
        )
