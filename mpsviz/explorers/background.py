"""Runs work off the event loop. The newest job wins: older ones stop, and never draw."""

import asyncio
import logging
import threading
import time
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import panel as pn

Schedule = Callable[[Callable[[], None]], object]

# A notebook's loop is held for as long as a cell runs, and the work must go on without it.
LONGEST_WAIT_SECONDS = 1


def session_document() -> Any:
    """The document of the visitor being served; None in a notebook or a script."""
    document = pn.state.curdoc
    return None if document is None or document.session_context is None else document


class Cancelled(Exception):
    """Unwinds a job that a newer one has replaced."""


class Job:
    """A piece of work's view of the outside."""

    def __init__(self, work: Callable[["Job"], None], lock: Any, schedule: Schedule) -> None:
        self.work = work
        self.cancelled = threading.Event()
        self.done = 0.0  # The share of its present stage.
        self._lock = lock
        self._loop_is_free = True
        self._schedule = schedule

    def checkpoint(self, pause: float = 0) -> None:
        """Wait `pause` seconds, and raise if the job is no longer wanted or Python is exiting."""
        if self.cancelled.wait(pause) or not threading.main_thread().is_alive():
            raise Cancelled

    def show(self, draw: Callable[..., object], *arguments: Any) -> None:
        """Call `draw` on the page's event loop, unless the job has been replaced by then.

        This waits for it. So the loop is never more than one drawing away from the next key press,
        and no drawing runs beside, and spoils, a timing.
        """
        self.checkpoint()
        drawn = threading.Event()

        def draw_if_wanted() -> None:
            try:
                with self._lock:
                    if not self.cancelled.is_set():
                        draw(*arguments)
            finally:
                self._loop_is_free = True
                drawn.set()

        patience = time.monotonic() + (LONGEST_WAIT_SECONDS if self._loop_is_free else 0)
        self._loop_is_free = False
        self._schedule(draw_if_wanted)
        while time.monotonic() < patience and not drawn.wait(0.02):
            self.checkpoint()


class Background:
    """One worker thread, which lives only while it has work."""

    def __init__(self, lock: Any = None) -> None:
        self.lock = lock or threading.RLock()  # Held while drawing, and while the job is replaced.
        self._holding = False
        self._drawings: deque[Callable[[], None]] = deque()
        self._newest: Job | None = None
        self._waiting: Job | None = None
        self._worker: threading.Thread | None = None
        if session_document() is not None:
            self.hold_drawings()
            pn.state.onload(self.release_drawings)
            pn.state.on_session_destroyed(lambda _: self.cancel())

    def start(self, work: Callable[[Job], None]) -> Job:
        with self.lock:
            self.cancel()
            self._newest = self._waiting = job = Job(work, self.lock, self._scheduler())
            if self._worker is None:
                self._worker = threading.Thread(target=self._serve, name="mpsviz")
                self._worker.start()
            return job

    def hold_drawings(self) -> None:
        """For while a browser loads the page. Panel loses or reorders the updates sent in that time."""
        self._holding = True

    def release_drawings(self) -> None:
        self._holding = False
        self._draw_waiting()

    def cancel(self) -> None:
        if self._newest is not None:
            self._newest.cancelled.set()

    def wait(self) -> None:
        """Return once all work is done."""
        while (worker := self._worker) is not None:
            worker.join()

    def _serve(self) -> None:
        while True:
            with self.lock:
                job, self._waiting = self._waiting, None
                if job is None:
                    self._worker = None
                    return
            try:
                with suppress(Cancelled):
                    job.work(job)
            except Exception:  # The worker must outlive a fault, or no later job would run.
                logging.getLogger("mpsviz").exception("A background job failed.")

    def _scheduler(self) -> Schedule:
        """How to get back to the caller's event loop: a server session's, a notebook's, or none."""
        soon: Schedule
        if (document := session_document()) is not None:
            soon = document.add_next_tick_callback
        else:
            try:
                soon = asyncio.get_running_loop().call_soon_threadsafe
            except RuntimeError:
                return lambda drawing: drawing()

        def schedule(drawing: Callable[[], None]) -> None:
            self._drawings.append(drawing)
            soon(self._draw_waiting)

        return schedule

    def _draw_waiting(self) -> None:
        with self.lock:
            while self._drawings and not self._holding:
                self._drawings.popleft()()
