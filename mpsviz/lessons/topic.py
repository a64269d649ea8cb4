"""What lessons and case studies have in common."""

from collections.abc import Sequence
from typing import Any, ClassVar, NamedTuple

import pandas as pd
import param

from mpsengine.frontend.methods import Method
from mpsengine.typing import Progress
from mpsviz.plots.layers import Picture

Numbers = dict[str, Any]  # What a topic measured. Users get it as a dict, and each has its own entries.
Key = Sequence[tuple[str, str]]  # Labels, each with its colour.
# Least widths in pixels, at which three, two or one figures fill a row.
THIRD = 290
HALF = 400
WHOLE = 900


class Figure(NamedTuple):
    """A picture or a table, under its title."""

    title: str
    content: Picture | pd.DataFrame
    key: Key = ()
    width: int = 210  # the least, in pixels
    paints: str = ""  # the parameter that a click on it changes

    def sized(self, width: int) -> "Figure":
        return self._replace(width=width)


class Scene(NamedTuple):
    """What a topic shows for one setting of its controls."""

    verdict: str
    figures: list[Figure]


class Topic(Method):
    """A lesson or a case study. Its parameters are its controls.

    `run` gives numbers, which visitors may share. `scene` turns them into one visitor's pictures.
    """

    question: ClassVar[str]
    explanation: ClassVar[str]
    background: ClassVar[str] = ""  # Of a case study. Blank lines part its paragraphs.

    def run(self, *, progress: Progress | None = None) -> Numbers:
        raise NotImplementedError

    def scene(self, numbers: Numbers) -> Scene:
        raise NotImplementedError

    def paint(self, name: str, across: float, up: float) -> None:
        """Change the parameter `name`, after a click on a figure that `paints` it."""
        raise NotImplementedError


def integer_slider(default: int, least: int, most: int, label: str, doc: str) -> "param.Integer[int]":
    """Declare a slider of whole numbers."""
    return param.Integer(default=default, bounds=(least, most), label=label, doc=doc)


def choice(options: Sequence[str], label: str, doc: str) -> "param.Parameter[str]":
    """Declare a menu, which opens on its first option."""
    return param.Selector(default=options[0], objects=list(options), label=label, doc=doc)


def seed_slider() -> "param.Integer[int]":
    return integer_slider(0, 0, 20, "Seed", "Each seed gives another realization.")
