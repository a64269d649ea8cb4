"""Lets one simulator answer for the parameters of another."""

from collections.abc import Callable
from typing import TYPE_CHECKING

from param.parameterized import Parameters

from mpsengine.core.method import Method, checked_setting
from mpsengine.core.parameters import Declared, Value


class _DeferringParameters(Parameters):
    def update(self, *given: Value, **settings: Value) -> Value:
        method, settings = self.self, dict(*given, **settings)
        if isinstance(method, Deferring) and any(map(method._defers, settings)):
            return method._give_way().param.update(settings)
        return super().update(settings)

    def __getitem__(self, name: str) -> Declared:
        method = self.self
        if isinstance(method, Deferring) and method._substitute is not None and method._defers(name):
            return method._substitute.param[name]
        return super().__getitem__(name)

    def __getattr__(self, name: str) -> Declared:
        method = vars(self).get("self")
        defers = isinstance(method, Deferring) and method._defers(name)
        return self[name] if defers else super().__getattr__(name)


class Deferring(Method):
    """A page's `method` may be quilting, where a program written for that page expects direct sampling.

    The page then names a `_substitute`. Reading one of its parameters reads it there, and setting one calls
    `_give_way`, by which the page changes over to it. Without a substitute, nothing is different.
    """

    _substitute: Method | None = None
    _give_way: Callable[[], Method]

    def _defers(self, name: str) -> bool:
        other = self._substitute
        return other is not None and name in type(other).param and name not in type(self).param

    if not TYPE_CHECKING:  # Else a misspelt parameter would pass the type check.

        def __getattribute__(self, name: str) -> object:
            if name == "param":
                return _DeferringParameters(type(self), self=self)
            return super().__getattribute__(name)

        def __getattr__(self, name: str) -> object:
            if not name.startswith("_") and self._defers(name):
                return getattr(self._substitute, name)
            raise AttributeError(f"{type(self).__name__!r} object has no attribute {name!r}")

        def __setattr__(self, name: str, value: object) -> None:
            if not name.startswith("_") and self._defers(name):
                setattr(self._give_way(), name, checked_setting(type(self._substitute), name, value))
            else:
                super().__setattr__(name, value)


def defer(method: Deferring, substitute: Method, give_way: Callable[[], Method]) -> None:
    method._substitute, method._give_way = substitute, give_way


def is_deferred(method: Deferring, name: str) -> bool:
    return method._defers(name)
