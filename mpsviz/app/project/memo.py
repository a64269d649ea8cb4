"""Remembers the last call of each of a project's quick functions."""

from collections.abc import Callable, Hashable
from typing import NamedTuple, TypeVar, cast

import mpsengine as mps
from mpsengine.frontend.provenance import content_key

Derived = TypeVar("Derived")


class LastCall(NamedTuple):
    arguments: tuple[object, ...]
    keys: list[Hashable]  # one for each argument
    value: object = None
    error: mps.InputError | None = None


class Memo:
    """It remembers a refusal too. Pages ask many times a change, and bad data cost as much as good ones."""

    def __init__(self) -> None:
        self._last_calls: dict[object, LastCall] = {}

    def call(self, function: Callable[..., Derived], arguments: tuple[object, ...]) -> Derived:
        last = self._last_calls.get(function)
        keys = [_key_of(argument, last) for argument in arguments]
        if last is not None and last.keys == keys:
            call = last._replace(arguments=arguments, keys=keys)
        else:
            try:
                call = LastCall(arguments, keys, value=function(*arguments))
            except mps.InputError as error:
                call = LastCall(arguments, keys, error=error)
        self._last_calls[function] = call
        if call.error is not None:
            raise call.error.with_traceback(None)  # Or it would grow each time.
        return cast(Derived, call.value)


def _key_of(argument: object, last: LastCall | None) -> Hashable:
    """The very object that the last call had is not read through again, unless it is one that can change."""
    if last is not None and not isinstance(argument, list | dict | set):
        for known, key in zip(last.arguments, last.keys, strict=True):
            if known is argument:
                return key
    return content_key(argument)
