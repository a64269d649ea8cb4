"""Holds the projects of visitors who have left, for a stated time and within a stated total."""

import threading
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Generic, TypeVar

from mpsviz.serving.limits import KEPT_MEMORY, KEPT_MINUTES

Content = TypeVar("Content")

LONGEST_TIMER_SECONDS = 3600  # A host may state a time that is longer than a timer takes.


@dataclass(frozen=True)
class KeptProject(Generic[Content]):
    content: Content
    size: int  # in bytes
    since: float = field(default_factory=time.time)


class Keeper(Generic[Content]):
    """The projects that are kept, each known by its owner and its tab.

    `on_freed` is called once some have been dropped.
    """

    def __init__(self, on_freed: Callable[[], None]) -> None:
        self._on_freed = on_freed
        self._lock = threading.Lock()
        self._projects: dict[tuple[str, str], KeptProject[Content]] = {}  # The oldest first.
        self._timer: threading.Timer | None = None

    def of_owner(self, owner: str) -> dict[str, KeptProject[Content]]:
        """Give one owner's projects, by tab."""
        with self._lock:
            return {
                tab: project for (its_owner, tab), project in self._projects.items() if its_owner == owner
            }

    def keep(self, owner: str, tab: str, content: Content, size: int) -> None:
        with self._lock:
            self._projects.pop((owner, tab), None)
            if size <= 1e9 * KEPT_MEMORY.value:  # One that can never fit must not push out the others.
                self._projects[owner, tab] = KeptProject(content, size)
        self._drop_due()

    def remove(self, owner: str, tab: str) -> None:
        with self._lock:
            self._projects.pop((owner, tab), None)

    def _drop_due(self) -> None:
        """Drop the oldest projects until the rest fit and have time left. Come back when the next is due."""
        has_freed = False
        with self._lock:
            total_size = sum(project.size for project in self._projects.values())
            if self._timer is not None:
                self._timer.cancel()
            while self._projects:
                oldest = next(iter(self._projects))
                seconds_left = self._projects[oldest].since + 60 * KEPT_MINUTES.value - time.time()
                if seconds_left > 0 and total_size <= 1e9 * KEPT_MEMORY.value:
                    self._timer = threading.Timer(min(seconds_left, LONGEST_TIMER_SECONDS), self._drop_due)
                    self._timer.daemon = True
                    self._timer.start()
                    break
                total_size -= self._projects.pop(oldest).size
                has_freed = True
        if has_freed:
            self._on_freed()
