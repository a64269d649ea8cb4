"""Messages that know which parameter they mention, so that a page or a command can use its own word for it.

A `Message` is an ordinary string in Python's words. Join one with `+`: an f-string keeps only the text.
"""

from collections.abc import Callable
from typing import NamedTuple


class Mention(NamedTuple):
    """A part of a message that names a parameter."""

    parameter: str
    python: str  # The parameter, with any value, as a Python user writes it.
    value: object = None  # The value that is advised, if any.
    advice: str = ""  # The sentence around it. Without one, the parameter is merely named.

    def text(self, phrase: str, verb: str = "pass") -> str:
        """Put the phrase for the parameter, and the verb, into the sentence."""
        return (self.advice or "{}").format(phrase, give=verb, Give=verb.capitalize())


class Message(str):
    """Text that keeps its mentions of parameters apart from its other parts."""

    parts: tuple[str | Mention, ...]

    def __new__(cls, *parts: str | Mention) -> "Message":
        flat_parts = tuple(piece for part in parts for piece in _parts_of(part))
        texts = [part.text(part.python) if isinstance(part, Mention) else part for part in flat_parts]
        message = super().__new__(cls, "".join(texts))
        message.parts = flat_parts
        return message

    def __add__(self, other: str) -> "Message":
        return Message(self, other)

    def __radd__(self, other: str) -> "Message":
        return Message(other, self)

    def __reduce__(self) -> tuple[type, tuple[str | Mention, ...]]:
        return Message, self.parts


def named(parameter: str) -> Message:
    """Mention a parameter by name within a sentence."""
    return Message(Mention(parameter, parameter))


def advice(sentence: str, parameter: str, value: object = None, python: str = "") -> Message:
    """Give a remedy that rests on a parameter. It is left out for a user who has no way to set that.

    The sentence has `{}` in the parameter's place, and may have `{give}` or `{Give}` for the verb.
    In Python that place reads `parameter=value`, unless `python` gives other words.
    """
    if not python:
        python = f"{parameter}=" if value is None else f"{parameter}={value!r}"
    return Message(Mention(parameter, python, value, f" {sentence}"))


def mentions(message: str) -> list[Mention]:
    return [part for part in _parts_of(message) if isinstance(part, Mention)]


def worded(message: str, phrase_for: Callable[[Mention], str | None], verb: str = "pass") -> str:
    """Put a message in a front end's words. `phrase_for` gives None for a parameter that it does not have."""
    text = ""
    for part in _parts_of(message):
        if not isinstance(part, Mention):
            text += part
        elif (phrase := phrase_for(part)) is not None:
            text += part.text(phrase, verb)
        elif not part.advice:
            text += part.python
        elif text.endswith(","):  # The advice would have finished this sentence.
            text = f"{text[:-1]}."
    return text


def _parts_of(part: str | Mention) -> tuple[str | Mention, ...]:
    return part.parts if isinstance(part, Message) else (part,)
