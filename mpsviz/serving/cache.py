"""Results that visitors share. A request that is being computed is waited for, not computed again.

Grids and samples count by identity. So the built-in examples and the host's files are shared, and an upload
never is. A result goes when the last visitor who asked for it has left.
"""

import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, field, is_dataclass
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from mpsengine import Geometry

Result = TypeVar("Result")

BYTES_AN_OBJECT = 200


@dataclass(eq=False)
class CachedResult:
    request: object  # Held, so that no other object takes an identity that is in its key.
    askers: set[object] = field(default_factory=set)
    result: Any = None  # Each request has its own type of result.
    size: int = 0  # 0 while it is being computed


class Cache:
    def __init__(self, room: float) -> None:
        self._room, self._lock = room, threading.Lock()
        self._entries: OrderedDict[Hashable, CachedResult] = OrderedDict()
        self.size = self.computed = self.reused = 0

    def result(
        self, request: object, compute: Callable[[], Result], asker: object, wait: Callable[[], None]
    ) -> Result:
        """`wait` pauses a little. If the one who computes is cancelled, one who waits takes over."""
        key, own = key_of(request), CachedResult(request)
        while True:
            with self._lock:
                entry = self._entries.setdefault(key, own)
                entry.askers.add(asker)
                if entry.size:
                    self._entries.move_to_end(key)
                    self.reused += 1
                    return entry.result
            if entry is own:
                break
            wait()
        try:
            own.result = compute()
            size = size_of([own.result, request], set())
        except BaseException:
            with self._lock:
                del self._entries[key]
            raise
        with self._lock:
            own.size, self.size, self.computed = size, self.size + size, self.computed + 1
            if size > self._room or not own.askers:
                self._drop(key)
            while self.size > self._room:
                self._drop(next(key for key, each in self._entries.items() if each.size))
        return own.result

    def forget(self, asker: object) -> None:
        with self._lock:
            for key, entry in list(self._entries.items()):
                entry.askers.discard(asker)
                if entry.size and not entry.askers:
                    self._drop(key)

    def _drop(self, key: Hashable) -> None:
        self.size -= self._entries.pop(key).size


def key_of(request: object) -> Hashable:
    if isinstance(request, Mapping):
        return tuple((name, key_of(each)) for name, each in request.items())
    if isinstance(request, tuple | list):
        return tuple(map(key_of, request))
    if isinstance(request, Geometry):  # Equal geometries may differ in their reference system.
        return request, request.crs
    if isinstance(request, str | int | float | type | None):
        return request
    return "object", id(request)


def size_of(value: object, seen: set[int]) -> int:
    """Roughly. Inputs count too, so it errs high."""
    if id(value) in seen:
        return 0
    seen.add(id(value))
    if isinstance(value, np.ndarray):
        return value.nbytes + BYTES_AN_OBJECT
    if isinstance(value, bytes | str):
        return len(value)
    if isinstance(value, pd.DataFrame | pd.Series):
        return int(np.sum(value.memory_usage())) + BYTES_AN_OBJECT
    value = vars(value) if is_dataclass(value) and not isinstance(value, type) else value
    parts = (
        list(value.values())
        if isinstance(value, Mapping)
        else value
        if isinstance(value, tuple | list)
        else ()
    )
    return BYTES_AN_OBJECT + sum(size_of(each, seen) for each in parts)
