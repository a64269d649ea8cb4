"""Results that visitors share. A request that is being computed is waited for, not computed again.

Requests count by their content, and each starts with a scope that keeps uploads apart. A result goes when the
last visitor who asked for it has left.
"""

import threading
from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, field, is_dataclass
from typing import Any, TypeVar

import cachetools
import numpy as np
import pandas as pd

from mpsengine.frontend.provenance import content_key

Result = TypeVar("Result")

BYTES_AN_OBJECT = 200


@dataclass(eq=False)
class CachedResult:
    askers: set[object] = field(default_factory=set)
    result: Any = None  # Each request has its own type of result.
    size: int = 0  # in bytes


class Cache:
    """Results by their requests, within `room` bytes. Those that were used longest ago go first."""

    def __init__(self, room: float) -> None:
        self._lock = threading.Lock()
        self._ready: cachetools.LRUCache[Hashable, CachedResult] = cachetools.LRUCache(
            room, getsizeof=lambda entry: entry.size
        )
        self._computing: dict[Hashable, CachedResult] = {}
        self.computed = 0
        self.reused = 0

    @property
    def size(self) -> float:
        """The bytes of all the results that are held."""
        return self._ready.currsize

    def result(
        self, request: object, compute: Callable[[], Result], asker: object, wait: Callable[[], None]
    ) -> Result:
        """Give the result of a request, and compute it unless somebody else has, or does.

        `wait` pauses a little. If the one who computes is cancelled, one who waits takes over.
        """
        key = content_key(request)
        new_entry = CachedResult()
        while True:
            with self._lock:
                entry = self._ready.get(key) or self._computing.setdefault(key, new_entry)
                entry.askers.add(asker)
                if key in self._ready:
                    self.reused += 1
                    return entry.result
            if entry is new_entry:
                break
            wait()
        try:
            entry.result = compute()
            entry.size = size_of([entry.result, request], set())
            with self._lock:
                self.computed += 1
                if entry.askers and entry.size <= self._ready.maxsize:
                    self._ready[key] = entry
        finally:
            with self._lock:
                del self._computing[key]
        return entry.result

    def forget(self, asker: object) -> None:
        with self._lock:
            for entry in self._computing.values():
                entry.askers.discard(asker)
            for key in list(self._ready):
                askers = cachetools.Cache.__getitem__(self._ready, key).askers  # This is no use of it.
                askers.discard(asker)
                if not askers:
                    del self._ready[key]


def size_of(value: object, seen: set[int]) -> int:
    """Estimate the bytes that a value holds, less the objects whose ids are in `seen`. Its own join those.

    Inputs count too, so it errs high.
    """
    if id(value) in seen:
        return 0
    seen.add(id(value))
    if isinstance(value, np.ndarray):
        return value.nbytes + BYTES_AN_OBJECT
    if isinstance(value, bytes | str):
        return len(value)
    if isinstance(value, pd.DataFrame | pd.Series):
        return int(np.sum(value.memory_usage())) + BYTES_AN_OBJECT
    if is_dataclass(value) and not isinstance(value, type):
        value = vars(value)
    if isinstance(value, Mapping):
        value = list(value.values())
    if isinstance(value, tuple | list):
        return BYTES_AN_OBJECT + sum(size_of(part, seen) for part in value)
    return BYTES_AN_OBJECT
