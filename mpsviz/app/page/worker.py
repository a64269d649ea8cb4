"""A thread for a page's work, with the status that tells of it."""

from collections.abc import Callable
from functools import partial

import mpsengine as mps
from mpsengine.frontend.wording import message_of
from mpsviz.app.jobs.background import Background, Cancelled, Job
from mpsviz.app.project.project import Project
from mpsviz.app.project.work import AwaitsRun, Work
from mpsviz.widgets.status import Status

# These have a message for the user. Anything else is a fault.
EXPECTED = (mps.InputError, ConnectionError)


class Worker:
    """It runs one piece of work at a time. A new one replaces the last.

    Parameters
    ----------
    on_run
        What the Run button does.
    in_page_words
        Names the page's own controls where a message mentions a parameter.
    on_end
        Called on the page's thread when work has ended, in whatever way.
    """

    def __init__(
        self,
        project: Project,
        on_run: Callable[[], None],
        in_page_words: Callable[[str], str] = str,
        on_end: Callable[[], None] = lambda: None,
        stopped_words: str = "Stopped.",
    ) -> None:
        self.project = project
        self.background = Background()
        self.status = Status(on_run, self.stop)
        self.work: Work | None = None
        self.is_busy = False
        self.was_stopped = False
        self._in_page_words = in_page_words
        self._on_end = on_end
        self._stopped_words = stopped_words

    def start(self, compute: Callable[[Work], None], is_confirmed: bool = False) -> Work:
        with self.project.lock:
            self.cancel()
            self.work = work = Work(self.project, self.status, is_confirmed)
            self.is_busy = True
            self.was_stopped = False
            if is_confirmed:  # Run goes at once, or a second press would start the work again.
                self.status.working("Starting…")
            work.job = self.background.start(partial(self._attempt, work, compute))
            return work

    def cancel(self) -> None:
        self.background.cancel()
        self.is_busy = False
        if self.work is not None:
            self.work.is_settled.set()

    def stop(self) -> None:
        """Do what the Stop button does."""
        with self.project.lock:
            self.cancel()
            self.was_stopped = True
            self.status.idle(self._stopped_words, can_run=True)
            self._on_end()

    def refuse(self, error: Exception, ending: str = "") -> None:
        """Show an error."""
        message = message_of(error) if isinstance(error, EXPECTED) else f"Something went wrong: {error!r}."
        self.status.report(self._in_page_words(message) + ending)

    def show_warnings(self, work: Work) -> None:
        self.status.report(warnings=[self._in_page_words(warning) for warning in work.warnings])

    def _attempt(self, work: Work, compute: Callable[[Work], None], job: Job) -> None:
        work.job = job
        try:
            job.checkpoint()
            compute(work)
        except AwaitsRun as waiting:
            work.question = str(waiting)
        except Cancelled:
            raise
        except Exception as error:
            work.error = error
        finally:
            work.is_settled.set()
        job.show(self._end, work)
        if work.error is not None and not isinstance(work.error, EXPECTED):
            raise work.error

    def _end(self, work: Work) -> None:
        self.is_busy = False
        if work.error is not None:
            self.refuse(work.error)
        elif work.answer is not None or work.warnings:
            self.show_warnings(work)
        else:
            self.status.report()
        self.status.idle(work.question or work.last_words, can_run=bool(work.question))
        self._on_end()
