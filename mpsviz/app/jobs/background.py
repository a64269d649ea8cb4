"""Runs work off the event loop. The newest job wins: older ones stop, and never draw."""

import asyncio
import logging
import math
import threading
import time
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from threading import RLock
from typing import TypeVar
from weakref import WeakKeyDictionary, ref

import panel as pn
from bokeh.document import Document

from mpsengine import InputError
from mpsengine.frontend.running import memory_cap
from mpsviz.app.jobs.locks import state_lock
from mpsviz.plots.drawing import DRAWING
from mpsviz.serving.limits import MINUTES
from mpsviz.serving.room import session_document, the_room
from mpsviz.serving.turns import URGENT_SECONDS, Ticket
from mpsviz.serving.visitors import MemoryGrant, Visitor

Result = TypeVar("Result")
Schedule = Callable[[Callable[[], None]], object]

# A notebook's loop is held for as long as a cell runs, and the work must go on without it.
LONGEST_WAIT_SECONDS = 1
HELD = "held"  # What a `Schedule` answers while the browser still loads the page.
POLL_SECONDS = 0.02
CACHE_POLL_SECONDS = 0.05  # While another visitor computes the same result.

_backgrounds: "WeakKeyDictionary[Document, list[ref[Background]]]" = WeakKeyDictionary()


def is_working(document: Document) -> bool:
    """Whether any job of this visitor's page is under way."""
    backgrounds = (reference() for reference in _backgrounds.get(document, ()))
    return any(background is not None and background.is_working for background in backgrounds)


class Cancelled(Exception):
    """Unwinds a job that a newer one has replaced."""


class Job:
    """One piece of work. Through this object it takes turns, draws, and learns that it has been replaced."""

    def __init__(
        self, work: Callable[["Job"], None], schedule: Schedule, visitor: Visitor | None, state: "RLock"
    ) -> None:
        self.work = work
        self._state_lock = state
        self.cancelled = threading.Event()
        self.done = 0.0  # The share of its present stage.
        self._loop_is_free = True
        self._schedule = schedule
        # Its helpers may report progress too, but take no turns.
        self._thread: threading.Thread | None = None
        self._ticket = None if visitor is None else Ticket(visitor)
        self._most_seconds = 60 * MINUTES.value if visitor else math.inf

    def run(self) -> None:
        self._thread = threading.current_thread()
        if self._ticket is None:
            self.work(self)
            return
        visitor = self._ticket.visitor
        try:
            with visitor.running() as grant, memory_cap(partial(visitor.refusal, grant)):
                self._take_turn()
                self.work(self)
        finally:
            self._leave_turn()

    @property
    def is_alone(self) -> bool:
        """Whether no other job waits for the server."""
        return self._ticket is None or not the_room().turns.is_crowded

    def shared(self, request: object, compute: Callable[[], Result]) -> Result:
        """Give a request's result, which a server computes once for all visitors. Nobody may change it."""
        if self._ticket is None:
            return compute()
        wait = partial(self._rest, CACHE_POLL_SECONDS)
        return the_room().cache.result(request, compute, self._ticket.visitor, wait)

    def checkpoint(self, pause: float = 0) -> None:
        """Give way to other visitors, and raise if the job is no longer wanted or Python is exiting.

        A `pause` says that the page has its answer, so what follows is less urgent.
        """
        if pause and self._ticket is not None:
            self._ticket.has_answered = True
        self._rest(pause)
        if self._ticket is not None:
            self._check_time(self._ticket)

    def _check_time(self, ticket: Ticket) -> None:
        # A slider's quick answer is never what has used the time up.
        is_long = ticket.served > min(URGENT_SECONDS, self._most_seconds)
        if is_long and ticket.visitor.served > self._most_seconds:
            self._most_seconds = math.inf  # It must still be able to say so.
            raise InputError(
                f"A visitor's runs on this server may together compute for {MINUTES.value:g} minutes "
                f"at a stretch. {MINUTES.remedy}"
            )

    def _rest(self, seconds: float) -> None:
        if seconds:
            self._leave_turn()
        self.check(seconds)
        self._take_turn()

    def _take_turn(self) -> None:
        if self._ticket is not None and threading.current_thread() is self._thread:
            the_room().turns.take(self._ticket, self.check)

    def _leave_turn(self) -> None:
        if self._ticket is not None and threading.current_thread() is self._thread:
            the_room().turns.leave(self._ticket)

    def check(self, pause: float = 0) -> None:
        """Raise if it is no longer wanted. Unlike `checkpoint`, this may be called while holding a lock."""
        if self.cancelled.wait(pause) or not threading.main_thread().is_alive():
            raise Cancelled

    def show(self, draw: Callable[..., object], *arguments: object) -> None:
        """Call `draw` on the page's event loop, unless the job has been replaced by then.

        This waits for it. So the loop is never more than one drawing away from the next key press,
        and no drawing runs beside, and spoils, a timing.
        """
        self._rest(0)
        drawn = threading.Event()

        def draw_if_wanted() -> None:
            try:
                with self._state_lock, DRAWING:
                    if not self.cancelled.is_set():
                        draw(*arguments)
            finally:
                self._loop_is_free = True
                drawn.set()

        deadline = time.monotonic() + (LONGEST_WAIT_SECONDS if self._loop_is_free else 0)
        self._loop_is_free = False
        if self._schedule(draw_if_wanted) is HELD:
            self._leave_turn()  # Nobody else need wait for this browser to load.
        while time.monotonic() < deadline and not drawn.wait(POLL_SECONDS):
            self.check()
        self._take_turn()


class Background:
    """One worker thread, which lives only while it has work."""

    def __init__(self) -> None:
        self._state_lock = state_lock()
        self._queue_lock = RLock()
        self._is_holding = False
        self._drawings: deque[Callable[[], None]] = deque()
        self._newest: Job | None = None
        self._waiting: Job | None = None
        self._worker: threading.Thread | None = None
        self._visitor: Visitor | None = None
        document = session_document()
        if document is not None:
            self._visitor = the_room().visitor_of(document)
            _backgrounds.setdefault(document, []).append(ref(self))
            self.hold_drawings()
            pn.state.onload(self.release_drawings)
            pn.state.on_session_destroyed(lambda _: self.let_go())

    @property
    def is_working(self) -> bool:
        return self._worker is not None

    def check_room(self, needed: int, what: str) -> None:
        """Refuse to hold this many more bytes for a visitor who has no room for them."""
        refusal = "" if self._visitor is None else self._visitor.refusal(MemoryGrant(), needed)
        if refusal:
            raise InputError(f"{what} would need {needed / 1e9:,.2f} GB of memory, and {refusal}")

    def start(self, work: Callable[[Job], None]) -> Job:
        """Run some work in place of whatever runs or waits."""
        with self._queue_lock:
            self.cancel()
            job = Job(work, self._scheduler(), self._visitor, self._state_lock)
            self._newest = self._waiting = job
            if self._worker is None:
                self._worker = threading.Thread(target=self._serve, name="mpsviz")
                self._worker.start()
            return job

    def hold_drawings(self) -> None:
        """Draw nothing while a browser loads the page. Panel loses or reorders the updates of that time."""
        self._is_holding = True

    def draw_first(self, patience: float) -> None:
        """Before a page is sent: wait a moment for its first drawing, so that it arrives with its answer."""
        deadline = time.monotonic() + patience
        while self._is_holding and not self._drawings and time.monotonic() < deadline:
            time.sleep(0.005)
        with self._state_lock:
            if self._is_holding and self._drawings:
                self._drawings.popleft()()

    def release_drawings(self) -> None:
        self._is_holding = False
        self._draw_waiting()

    def cancel(self) -> None:
        if self._newest is not None:
            self._newest.cancelled.set()

    def let_go(self) -> None:
        """Stop, and forget the page. Bokeh may keep a closed tab's document, and this object through it."""
        with self._state_lock, self._queue_lock:
            self.cancel()
            self._newest = self._waiting = None
            self._drawings.clear()

    def wait(self) -> None:
        """Return once all work is done."""
        while True:
            with self._queue_lock:  # Without it, a thread could be seen before it has started.
                worker = self._worker
            if worker is None:
                return
            worker.join()

    def _serve(self) -> None:
        while True:
            with (
                self._state_lock,
                self._queue_lock,
            ):  # So of several edits made under one lock, only the last is run.
                job = self._waiting
                self._waiting = None
                if job is None:
                    self._worker = None
                    return
            try:
                with suppress(Cancelled):
                    job.run()
            except Exception as error:  # The worker must outlive a fault, or no later job would run.
                # Once Python is exiting, thread pools refuse work, and nobody waits for the result.
                if threading.main_thread().is_alive() or not isinstance(error, RuntimeError):
                    logging.getLogger("mpsviz").exception("A background job failed.")

    def _scheduler(self) -> Schedule:
        """Give the way back to the caller's event loop: a server session's, a notebook's, or none."""
        call_soon: Schedule
        document = session_document()
        if document is not None:
            call_soon = document.add_next_tick_callback
        else:
            try:
                call_soon = asyncio.get_running_loop().call_soon_threadsafe
            except RuntimeError:
                return lambda drawing: drawing()

        def schedule(drawing: Callable[[], None]) -> object:
            self._drawings.append(drawing)
            try:
                call_soon(self._draw_waiting)
            except (AttributeError, RuntimeError):
                # Bokeh has taken the document apart, or the loop has closed.
                raise Cancelled from None
            return HELD if self._is_holding else None

        return schedule

    def _draw_waiting(self) -> None:
        with self._state_lock:
            while self._drawings and not self._is_holding:
                self._drawings.popleft()()
