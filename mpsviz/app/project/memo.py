"""Remembers the last call of each of a project's quick functions."""

from collections.abc import Callable, Hashable
from typing import NamedTuple, TypeVar, cast

import mpsengine as mps
from mpsengine.frontend.provenance import content_key

Derived = TypeVar("Derived")


KEPT_CALLS = 3  # Of each function: Simulate and Compare may each have an image, beside the usual one.


class LastCall(NamedTuple):
    arguments: tuple[object, ...]
    keys: list[Hashable]  # one for each argument
    value: object = None
    error: mps.InputError | None = None


class Memo:
    """It remembers a refusal too. Pages ask many times a change, and bad data cost as much as good ones."""

    def __init__(self) -> None:
        self._last_calls: dict[object, list[LastCall]] = {}

    def call(self, function: Callable[..., Derived], arguments: tuple[object, ...]) -> Derived:
        recent = self._last_calls.get(function, [])
        keys = [_key_of(argument, recent) for argument in arguments]
        same = next((call for call in recent if call.keys == keys), None)
        if same is not None:
            call = same._replace(arguments=arguments, keys=keys)
        else:
            try:
                call = LastCall(arguments, keys, value=function(*arguments))
            except mps.InputError as error:
                call = LastCall(arguments, keys, error=error)
        others = [earlier for earlier in recent if earlier is not same]
        self._last_calls[function] = [*others, call][-KEPT_CALLS:]
        if call.error is not None:
            raise call.error.with_traceback(None)  # Or it would grow each time.
        return cast(Derived, call.value)


def _key_of(argument: object, recent: list[LastCall]) -> Hashable:
    """The very object that a recent call had is not read through again, unless it is one that can change."""
    if not isinstance(argument, list | dict | set):
        for call in recent:
            for known, key in zip(call.arguments, call.keys, strict=True):
                if known is argument:
                    return key
    return content_key(argument)
