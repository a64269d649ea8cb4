"""Holds the projects of visitors who have left, for a stated time and within a stated total."""

import threading
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Generic, TypeVar

from mpsviz.serving.limits import KEPT_MEMORY, KEPT_MINUTES

Content = TypeVar("Content")


@dataclass(frozen=True)
class Kept(Generic[Content]):
    content: Content
    size: int
    since: float = field(default_factory=time.time)


class Keeper(Generic[Content]):
    """Each project is known by its owner and its tab. `on_freed` is called once some have been dropped."""

    def __init__(self, on_freed: Callable[[], None]) -> None:
        self._on_freed, self._lock = on_freed, threading.Lock()
        self._kept: dict[tuple[str, str], Kept[Content]] = {}  # The oldest first.
        self._timer: threading.Timer | None = None

    def of_owner(self, owner: str) -> dict[str, Kept[Content]]:
        with self._lock:
            return {tab: each for (own, tab), each in self._kept.items() if own == owner}

    def keep(self, owner: str, tab: str, content: Content, size: int) -> None:
        with self._lock:
            self._kept.pop((owner, tab), None)
            if size <= 1e9 * KEPT_MEMORY.value:  # One that can never fit must not push out the others.
                self._kept[owner, tab] = Kept(content, size)
        self._drop_due()

    def remove(self, owner: str, tab: str) -> None:
        with self._lock:
            self._kept.pop((owner, tab), None)

    def _drop_due(self) -> None:
        with self._lock:
            count, total = len(self._kept), sum(each.size for each in self._kept.values())
            if self._timer is not None:
                self._timer.cancel()
            while self._kept:
                oldest = next(iter(self._kept))
                left = self._kept[oldest].since + 60 * KEPT_MINUTES.value - time.time()
                if left > 0 and total <= 1e9 * KEPT_MEMORY.value:
                    self._timer = threading.Timer(min(left, 3600), self._drop_due)
                    self._timer.daemon = True
                    self._timer.start()
                    break
                total -= self._kept.pop(oldest).size
            has_freed = len(self._kept) < count
        if has_freed:
            self._on_freed()
