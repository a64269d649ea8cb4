"""Names a command's flags where the engine's messages name its parameters."""

import argparse
from collections.abc import Iterator
from contextlib import contextmanager

from mpsengine import InputError
from mpsengine.core.errors import collected_warnings, message_of, warn
from mpsengine.core.messages import Mention, Message

# A reader's parameters whose flags have other names. The first that a command has is the one.
FLAGS = {
    "size": ("image_size",),
    "grid_size": ("size",),
    "geometry": ("origin",),
    "spacing": ("cell_size", "spacing"),
    "classes": ("picture_classes",),
    "categorical": ("kind",),
}


def flag_for(arguments: argparse.Namespace, mention: Mention) -> str | None:
    """Give the flag with any value, or None if this command has no such flag."""
    names = FLAGS.get(mention.parameter, (mention.parameter,)) if mention.advice else (mention.parameter,)
    if (name := next((each for each in names if each in arguments), None)) is None:
        return mention.python if mention.parameter == "role" else None
    flag, value = f"--{name.replace('_', '-')}", mention.value
    if name == "kind" and value is not None:
        value = "categorical" if value else "continuous"
    elif value is False:
        return f"--no-{flag[2:]}"
    elif isinstance(value, tuple):
        value = " ".join(map(str, value)) or "alone"
    elif "nx" in mention.python:
        value = "NX NY NZ"
    return flag if value is None or value is True else f"{flag} {value}"


@contextmanager
def read_with(**parameters: str) -> Iterator[None]:
    """Read a file for which only some of a reader's parameters have flags, and those under other names.

    Advice on any other is left out, since a flag of that name is for another file.
    """

    def renamed(message: str) -> Message:
        return Message(
            *(
                each._replace(parameter=parameters.get(each.parameter, ""))
                if isinstance(each, Mention) and each.parameter != "role"
                else each
                for each in Message(message).parts
            )
        )

    warnings: list[str] = []
    try:
        with collected_warnings() as warnings:
            yield
    except InputError as error:
        raise InputError(renamed(message_of(error))) from None
    finally:
        for message in warnings:
            warn(renamed(message))
