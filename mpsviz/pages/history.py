"""A page's earlier settings, for Undo."""

import time
from collections import deque
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from numbers import Number
from typing import TypeAlias

import param

from mpsengine.core.method import Method, Snapshot, is_field, settings_of
from mpsengine.core.parameters import Value
from mpsengine.core.wording import listed, value_text
from mpsengine.data.content import is_same
from mpsengine.simulation.published import opening_settings, title_of
from mpsviz.app.advice import advice_of

Place: TypeAlias = tuple[param.Parameterized, str]  # A parameter, with its owner.
Values: TypeAlias = Mapping[Place, Value]
MOST_STEPS = 100
ONE_MOVE_SECONDS = 0.7  # Changes to one slider that follow closer than this are one drag.


@dataclass(frozen=True)
class Advised:
    """A setting that is the recommendation's. It follows the data, which is no step of the user's."""

    value: Value


class History:
    def __init__(self) -> None:
        self._earlier: deque[Values] = deque(maxlen=MOST_STEPS)
        self._present: Values = {}
        self._moved: tuple[list[Place], float] = [], 0
        self._data: object = None
        self._is_setting = False

    def __bool__(self) -> bool:
        return bool(self._earlier)

    def note(self, values: Values, data: object, is_step: bool = True) -> None:
        """Take the settings as they are now. Those that were made for other `data` are forgotten."""
        if self._is_setting:
            return
        moved, now = differences(self._present, values), time.monotonic()
        if data is not self._data or not is_step:
            self._earlier.clear()
        elif moved and (moved != self._moved[0] or now - self._moved[1] > ONE_MOVE_SECONDS):
            self._earlier.append(self._present)
        self._present, self._data, self._moved = values, data, (moved, now) if moved else self._moved

    def undo(self) -> None:
        if self._earlier:
            self._present = self._earlier.pop()
            self._set(self._present)

    def go_to(self, values: Values) -> None:
        """Change several settings as one step."""
        if differences(self._present, values):
            self._earlier.append(self._present)
            self._present = {**self._present, **values}
            self._set(values)

    def _set(self, values: Values) -> None:
        self._is_setting, self._moved = True, ([], 0)
        try:
            for owner in dict.fromkeys(owner for owner, _ in values):
                advised = advice.advised(owner) if (advice := advice_of(owner)) else {}
                own = {
                    name: advised[name] if isinstance(value, Advised) else value
                    for (each, name), value in values.items()
                    if each is owner
                }
                owner.param.update(
                    {name: value for name, value in own.items() if differs(getattr(owner, name), value)}
                )
                if advice:
                    advice.forget_idle_edits()
        finally:
            self._is_setting = False


def values_of(methods: Iterable[Method]) -> dict[Place, Value]:
    values: dict[Place, Value] = {}
    for method in methods:
        advised = advice.advised(method) if (advice := advice_of(method)) else {}
        for name, value in settings_of(method).items():
            values[method, name] = (
                Advised(value) if name in advised and not differs(value, advised[name]) else value
            )
    return values


def usual_values(methods: Iterable[Method]) -> dict[Place, Value]:
    """Their defaults, or what is recommended. Grids and the number of realizations are no matter of taste."""
    usual = {}
    for (method, name), value in values_of(methods).items():
        if name != "realizations" and not is_field(value):
            advised = advice.advised(method) if (advice := advice_of(method)) else {}
            first = opening_settings(Snapshot.of(method))
            usual[method, name] = Advised(advised[name]) if name in advised else first[name]
    return usual


def pinned_words(pinned: Values, present: Values) -> str:
    """Say how the settings of a pinned result differ from the present ones."""

    def spoken(owner: param.Parameterized, name: str) -> str:
        if isinstance(value := _plain(pinned[owner, name]), Method):
            return title_of(Snapshot.of(value))
        label = str(owner.param[name].label).lower()
        return f"{label} {'from a grid' if is_field(value) else value_text(value)}"

    moved = [spoken(*place) for place in differences(present, pinned)]
    return f"Pinned: {listed(moved)}." if moved else "Pinned at these settings. Now change one."


def differences(before: Values, after: Values) -> list[Place]:
    return [place for place, value in after.items() if place in before and differs(before[place], value)]


def differs(first: object, second: object) -> bool:
    """A browser sends 0 for 0.0, which is no change."""
    if isinstance(first, Advised) and isinstance(second, Advised):
        return False
    first, second = _plain(first), _plain(second)
    if isinstance(first, Number) and isinstance(second, Number):
        return first != second
    if isinstance(first, tuple | list) and isinstance(second, tuple | list):
        return len(first) != len(second) or any(map(differs, first, second))
    return not is_same(first, second)


def _plain(value: Value) -> Value:
    return value.value if isinstance(value, Advised) else value
