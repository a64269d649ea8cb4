"""A page's earlier settings, for Undo, and the differences between two sets of them."""

import time
from collections import deque
from collections.abc import Hashable, Iterable, Mapping
from typing import Any, TypeAlias

from mpsengine.frontend.provenance import is_same
from mpsengine.frontend.wording import listed
from mpsviz.app.project.choices import Choice
from mpsviz.app.project.method_choices import KIND
from mpsviz.app.project.project import Project

Place: TypeAlias = tuple[Choice[Any], str]  # A choice, and the name of one of its values.
Values: TypeAlias = Mapping[Place, object]

MOST_STEPS = 100
ONE_MOVE_SECONDS = 0.7  # Changes to one slider that follow closer than this are one drag.


class History:
    def __init__(self) -> None:
        self._earlier: deque[Values] = deque(maxlen=MOST_STEPS)
        self._present: Values = {}
        self._data_key: Hashable = None
        self._last_moved: list[Place] = []
        self._last_time = 0.0

    def __bool__(self) -> bool:
        return bool(self._earlier)

    def note(self, values: Values, data_key: Hashable, is_step: bool = True) -> None:
        """Take the settings as they are now. Those that were made for other data are forgotten."""
        moved = differences(self._present, values)
        now = time.monotonic()
        is_drag = moved == self._last_moved and now - self._last_time <= ONE_MOVE_SECONDS
        if data_key != self._data_key or not is_step:
            self._earlier.clear()
            self.end_move()
        elif moved:
            if not is_drag:
                self._earlier.append(self._present)
            self._last_moved = moved
            self._last_time = now
        self._present = values
        self._data_key = data_key

    def end_move(self) -> None:
        """The next change is a step of its own, however soon it comes."""
        self._last_moved = []

    def undo(self, project: Project) -> None:
        if not self._earlier:
            return
        earlier = self._earlier.pop()
        choices = _choices_among(self._present)
        with project.editing():
            for choice in _choices_among(differences(self._present, earlier)):
                values = {name: value for (owner, name), value in earlier.items() if owner is choice}
                choice.restore(project, values)
            self._present = values_of(project, choices)
            self.end_move()
            project.changed()


def _choices_among(places: Iterable[Place]) -> list[Choice[Any]]:
    return list(dict.fromkeys(choice for choice, _ in places))


def values_of(project: Project, choices: Iterable[Choice[Any]]) -> Values:
    """Give the present values of those choices that are settings."""
    return {
        (choice, name): value
        for choice in choices
        if choice.is_setting
        for name, value in choice.values(project).items()
    }


def differences(before: Values, after: Values) -> list[Place]:
    """List the values that differ, or that only one side has."""
    return [
        place
        for place in {**before, **after}
        if place not in before or place not in after or not is_same(before[place], after[place])
    ]


def pinned_words(project: Project, pinned: Values, present: Values) -> str:
    """Say how the settings of a pinned result differ from the present ones."""
    if present and not pinned:  # Another page, or a workspace, brought the result.
        return "Pinned at earlier settings."
    moved = differences(pinned, present)
    other_methods = {choice for choice, name in moved if name == KIND}
    parts = [
        choice.words(project, name, pinned.get((choice, name)))
        for choice, name in moved
        if name == KIND or choice not in other_methods  # Two methods differ in nearly all their settings.
    ]
    return f"Pinned: {listed(parts)}." if parts else "Pinned at these settings. Now change one."
