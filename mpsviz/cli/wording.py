"""Names a command's flags where the engine's messages name its parameters."""

import argparse
from collections.abc import Mapping

from mpsengine.frontend.reading import option_advised
from mpsengine.frontend.wording import Mention, Message
from mpsviz.cli.flags import flag_named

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
    names: tuple[str, ...] = (mention.parameter,)
    if mention.advice:
        names = FLAGS.get(mention.parameter, names)
    name = next((name for name in names if name in arguments), None)
    if name is None:
        return mention.python if mention.parameter == "role" else None
    flag = flag_named(name)
    value = mention.value
    if name == "kind" and value is not None:
        value = "categorical" if value else "continuous"
    elif value is False:
        return flag_named(f"no_{name}")
    elif isinstance(value, tuple):
        value = " ".join(map(str, value)) or "alone"
    elif "nx" in mention.python:
        value = "NX NY NZ"
    return flag if value is None or value is True else f"{flag} {value}"


def with_flags(message: str, flags: Mapping[str, str]) -> Message:
    """Make a reader's message advise the flags that are for its file. `flags` has them by the options' names.

    Advice on any other option is left out, since a flag of that name is for another file.
    """
    parts = []
    for part in Message(message).parts:
        if isinstance(part, Mention) and part.parameter != "role":
            option, _ = option_advised(part)
            flag = flags.get(option, "")
            part = part._replace(parameter="grid_size" if flag == "size" else flag)
        parts.append(part)
    return Message(*parts)
