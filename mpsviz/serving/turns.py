"""Shares the server's time. Jobs compute and draw in turns, and give way at each checkpoint.

A job that has only just begun goes first, since someone is watching for its answer. The others go round by
visitor, so that one with several jobs gets no more time than one with a single job.
"""

import threading
import time
from collections.abc import Callable
from dataclasses import dataclass, field

from mpsengine.runtime.threads import thread_count
from mpsviz.serving.visitors import Visitor

URGENT_SECONDS = 0.3  # Of a job's own time.
TURN_SECONDS = 0.05  # A job keeps its turn this long, unless an urgent one is waiting.
LAPSE_SECONDS = 0.5  # A job that reaches no checkpoint, such as one that reads a file, then holds up nobody.
POLL_SECONDS = 0.1


@dataclass(eq=False)
class Ticket:
    """A job's place."""

    visitor: Visitor
    served: float = 0.0
    has_answered: bool = False
    queued: float = 0.0
    called: threading.Event = field(default_factory=threading.Event)

    @property
    def rank(self) -> tuple:
        urgent = not self.has_answered and self.served < URGENT_SECONDS
        return not urgent, 0 if urgent else self.visitor.last_served, self.queued


class Turns:
    def __init__(self, places: int | None = None) -> None:
        self._places = places or max(1, thread_count() // 2)  # Each job's kernels use several cores.
        self._lock = threading.Lock()
        self._holders: dict[Ticket, float] = {}  # Each with the time of its last checkpoint.
        self._begun: dict[Ticket, float] = {}
        self._waiting: list[Ticket] = []

    @property
    def is_crowded(self) -> bool:
        return bool(self._waiting)

    def take(self, ticket: Ticket, check: Callable[[], None]) -> None:
        """Return when it is this job's turn. `check` raises if the job is no longer wanted."""
        with self._lock:
            now = time.monotonic()
            if ticket in self._holders:
                self._charge(ticket, now)
                self._holders[ticket] = now
                pressed = ticket.rank[0] and any(not each.rank[0] for each in self._waiting)
                if not pressed and (not ticket.rank[0] or now - self._begun[ticket] < TURN_SECONDS):
                    return
                del self._holders[ticket], self._begun[ticket]
            ticket.queued = now
            ticket.called.clear()
            self._waiting.append(ticket)
            self._call_next()
        while not ticket.called.wait(POLL_SECONDS):
            check()
            with self._lock:
                self._call_next()

    def leave(self, ticket: Ticket) -> None:
        with self._lock:
            if ticket in self._holders:
                self._charge(ticket, time.monotonic())
                del self._holders[ticket], self._begun[ticket]
            elif ticket in self._waiting:
                self._waiting.remove(ticket)
            self._call_next()

    def _charge(self, ticket: Ticket, now: float) -> None:
        ticket.served += now - self._holders[ticket]
        ticket.visitor.served += now - self._holders[ticket]
        ticket.visitor.last_served = now

    def _call_next(self) -> None:
        now = time.monotonic()
        while (
            self._waiting
            and sum(now - seen < LAPSE_SECONDS for seen in self._holders.values()) < self._places
        ):
            self._waiting.remove(first := min(self._waiting, key=lambda each: each.rank))
            self._holders[first] = self._begun[first] = now
            first.called.set()
