"""One browser's share of a server. Its caps hold for the sum of what all its tabs keep and run."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

from mpsviz.serving.cache import size_of
from mpsviz.serving.limits import MEMORY


@dataclass(eq=False)
class Run:
    """What one job has asked for."""

    memory: int = 0


@dataclass(eq=False)
class Visitor:
    last_served: float = 0.0
    served: float = 0.0  # The seconds that its jobs have computed since it last had none.
    sessions: int = 0
    # For each tab, a function that gives its data and results, and those of them that are the host's.
    holdings: dict[object, Callable[[], tuple[object, object]]] = field(default_factory=dict)
    _runs: set[Run] = field(default_factory=set)
    _lock: threading.Lock = field(default_factory=threading.Lock)

    @contextmanager
    def running(self) -> Iterator[Run]:
        with self._lock:
            self.served *= bool(self._runs)
            self._runs.add(run := Run())
        try:
            yield run
        finally:
            with self._lock:
                self._runs.discard(run)

    def kept_bytes(self) -> int:
        held, seen = [each() for each in list(self.holdings.values())], set[int]()
        size_of([hosts for _, hosts in held], seen)
        return sum(size_of(own, seen) for own, _ in held)

    def refusal(self, run: Run, needed: int) -> str:
        """Grant a run this much memory, or else give the end of the sentence that refuses it."""
        if needed <= run.memory:
            return ""
        kept = self.kept_bytes()
        with self._lock:
            taken = kept + sum(each.memory for each in self._runs if each is not run)
            if taken + needed <= 1e9 * MEMORY.value:
                run.memory = needed
                return ""
        others = f" Your data, results and other runs, in all tabs, take {taken / 1e9:,.2f} GB of that."
        return (
            f"a visitor to this server may use {MEMORY.value:g} GB.{others * (taken > 5e6)} {MEMORY.remedy}"
        )
