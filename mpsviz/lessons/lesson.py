"""A lesson: a live picture, and the words that teach from it, which are kept in notes/."""

import tomllib
from collections.abc import Mapping, Sequence
from importlib.resources import files
from typing import ClassVar, NamedTuple

from mpsviz.lessons.topic import Topic


class Quiz(NamedTuple):
    """A question and its options. Each is a pair: what the student chooses, and what they are then told."""

    question: str
    right: Sequence[str]
    wrong: Sequence[Sequence[str]]


class Notes(NamedTuple):
    """The words of one lesson."""

    question: str
    explanation: str  # Always on show, so it is short.
    theory: str  # Blank lines part its paragraphs.
    equation: str  # In LaTeX.
    diagrams: Mapping[str, Sequence[str]]  # By caption, the rows of a small grid; see `CELLS` for its marks.
    reading: str
    exercise: str
    answer: str
    quiz: Quiz


def read_notes(key: str) -> Notes:
    table = tomllib.loads(files("mpsviz.lessons").joinpath("notes", f"{key}.toml").read_text("utf-8"))
    return Notes(**{"diagrams": {}, **table, "quiz": Quiz(**table["quiz"])})


class Lesson(Topic):
    """A topic with notes. A subclass gives its `key`, which names it in links and names its notes' file."""

    key: ClassVar[str]
    notes: ClassVar[Notes]

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        cls.notes = read_notes(cls.key)
        cls.question = cls.notes.question
        cls.explanation = cls.notes.explanation
