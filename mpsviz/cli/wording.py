"""Names a command's flags where the engine's messages name its parameters."""

import argparse

from mpsengine.frontend.wording import Mention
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
