"""Shares the server's time. Jobs compute and draw in turns, and give way at each checkpoint.

A job that has only just begun goes first, since someone is watching for its answer. The others go round by
visitor, so that one with several jobs gets no more time than one with a single job.
"""

import threading
import time
from collections.abc import Callable
from dataclasses import dataclass, field

from mpsengine.frontend.running import thread_count
from mpsviz.serving.visitors import Visitor

URGENT_SECONDS = 0.3  # Of a job's own time.
TURN_SECONDS = 0.05  # A job keeps its turn this long, unless an urgent one is waiting.
LAPSE_SECONDS = 0.5  # A job that reaches no checkpoint, such as one that reads a file, then holds up nobody.
POLL_SECONDS = 0.1


@dataclass(eq=False)
class Ticket:
    """A job's place in the queue."""

    visitor: Visitor
    served: float = 0.0  # The seconds that the job has computed.
    has_answered: bool = False
    queued_at: float = 0.0
    called: threading.Event = field(default_factory=threading.Event)

    @property
    def is_urgent(self) -> bool:
        return not self.has_answered and self.served < URGENT_SECONDS

    @property
    def rank(self) -> tuple[int, float, float]:
        """The ticket with the lowest is called first."""
        if self.is_urgent:
            return 0, 0.0, self.queued_at
        return 1, self.visitor.last_served, self.queued_at


@dataclass
class Turn:
    """The times at which a job's turn began, and at which it last reached a checkpoint."""

    begun_at: float
    checked_at: float


class Turns:
    """A queue of jobs, of which `places` compute at a time."""

    def __init__(self, places: int | None = None) -> None:
        self._places = places or max(1, thread_count() // 2)  # Each job's kernels use several cores.
        self._lock = threading.Lock()
        self._holders: dict[Ticket, Turn] = {}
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
                if self._may_go_on(ticket, now):
                    return
                del self._holders[ticket]
            ticket.queued_at = now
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
                del self._holders[ticket]
            elif ticket in self._waiting:
                self._waiting.remove(ticket)
            self._call_next()

    def _may_go_on(self, ticket: Ticket, now: float) -> bool:
        if ticket.is_urgent:
            return True
        if any(waiting.is_urgent for waiting in self._waiting):
            return False
        return now - self._holders[ticket].begun_at < TURN_SECONDS

    def _charge(self, ticket: Ticket, now: float) -> None:
        """Count the time since a job's last checkpoint against it and its visitor."""
        turn = self._holders[ticket]
        seconds = now - turn.checked_at
        turn.checked_at = now
        ticket.served += seconds
        ticket.visitor.served += seconds
        ticket.visitor.last_served = now

    def _call_next(self) -> None:
        now = time.monotonic()
        while self._waiting and self._places_taken(now) < self._places:
            first = min(self._waiting, key=lambda ticket: ticket.rank)
            self._waiting.remove(first)
            self._holders[first] = Turn(begun_at=now, checked_at=now)
            first.called.set()

    def _places_taken(self, now: float) -> int:
        return sum(now - turn.checked_at < LAPSE_SECONDS for turn in self._holders.values())
