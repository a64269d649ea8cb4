"""One browser's share of a server. Its caps hold for the sum of what all its tabs keep and run."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

from mpsviz.serving.cache import size_of
from mpsviz.serving.limits import MEMORY

LEAST_BYTES_TO_MENTION = 5e6  # Less would read as 0.00 GB.


@dataclass(eq=False)
class MemoryGrant:
    """The memory that one job has asked for and been allowed."""

    size: int = 0  # in bytes


@dataclass(eq=False)
class Visitor:
    last_served: float = 0.0
    served: float = 0.0  # The seconds that its jobs have computed since it last had none.
    sessions: int = 0
    # For each tab, a function that gives its data and results, and those of them that are the host's.
    holdings: dict[object, Callable[[], tuple[object, object]]] = field(default_factory=dict)
    _grants: set[MemoryGrant] = field(default_factory=set)
    _lock: threading.Lock = field(default_factory=threading.Lock)

    @contextmanager
    def running(self) -> Iterator[MemoryGrant]:
        """Count a job among this visitor's for as long as it lasts."""
        grant = MemoryGrant()
        with self._lock:
            if not self._grants:
                self.served = 0.0
            self._grants.add(grant)
        try:
            yield grant
        finally:
            with self._lock:
                self._grants.discard(grant)

    def kept_bytes(self) -> int:
        """Estimate what its tabs hold. The host's data do not count, and nothing counts twice."""
        holdings = [holding() for holding in list(self.holdings.values())]
        seen: set[int] = set()
        size_of([host_data for _, host_data in holdings], seen)
        return sum(size_of(tab_data, seen) for tab_data, _ in holdings)

    def refusal(self, grant: MemoryGrant, needed: int) -> str:
        """Grant a job this much memory, or else give the end of the sentence that refuses it."""
        if needed <= grant.size:
            return ""
        kept = self.kept_bytes()
        with self._lock:
            taken = kept + sum(other.size for other in self._grants if other is not grant)
            if taken + needed <= 1e9 * MEMORY.value:
                grant.size = needed
                return ""
        words = f"a visitor to this server may use {MEMORY.value:g} GB."
        if taken > LEAST_BYTES_TO_MENTION:
            words += f" Your data, results and other runs, in all tabs, take {taken / 1e9:,.2f} GB of that."
        return f"{words} {MEMORY.remedy}"
