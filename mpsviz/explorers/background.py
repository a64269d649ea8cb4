"""Runs work off the event loop. The newest job wins: older ones stop, and never draw."""

import asyncio
import logging
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any

import panel as pn


# A notebook's loop is held for as long as a cell runs, and the work must go on without it.
LONGEST_WAIT_SECONDS = 1


class Cancelled(Exception):
    """Unwinds a job that a newer one has replaced."""


class Job:
    """A piece of work's view of the outside."""

    def __init__(self, work: Callable[["Job"], None], lock: Any) -> None:
        self.work = work
        self.cancelled = threading.Event()
        self._lock = lock
        self._loop_is_free = True
        self._schedule = _current_scheduler()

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

    def __init__(self) -> None:
        self.lock = threading.RLock()  # Held while drawing, and while the job is replaced.
        self._newest: Job | None = None
        self._waiting: Job | None = None
        self._worker: threading.Thread | None = None

    def start(self, work: Callable[[Job], None]) -> Job:
        with self.lock:
            self.cancel()
            self._newest = self._waiting = job = Job(work, self.lock)
            if self._worker is None:
                self._worker = threading.Thread(target=self._serve, name="mpsviz")
                self._worker.start()
            return job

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


def _current_scheduler() -> Callable[[Callable[[], None]], object]:
    """How to get back to the caller's event loop: a server session's, a notebook's, or none."""
    document = pn.state.curdoc
    if document is not None and document.session_context is not None:
        return document.add_next_tick_callback
    try:
        return asyncio.get_running_loop().call_soon_threadsafe
    except RuntimeError:
        return lambda callback: callback()
