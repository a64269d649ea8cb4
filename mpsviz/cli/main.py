"""The mpsviz command."""

import os
import sys
from collections.abc import Collection, Sequence
from contextlib import nullcontext
from functools import partial
from glob import glob
from importlib import import_module
from importlib.metadata import version
from types import ModuleType

from mpsviz.cli.parser import Parser
from mpsviz.serving.memory import lasting_objects

# Each has a module of its name, with `add_arguments` and `run`. Only the one that is run is imported.
COMMANDS = {
    "select": "Rank training images against samples.",
    "simulate": "Simulate from a training image, with any --method.",
    "validate": "Measure how well realizations kept an image's patterns.",
    "properties": "Fill realizations of the rock with grades, porosity or conductivity.",
    "answer": "Ask realizations for volumes, tonnes, connections, conductivity or places to drill.",
    "sweep": "Run a method at many settings, and say which matter.",
    "reproduce": "Run a paper's experiment again, into an HTML report.",
    "serve": "Serve the app, on a built-in example or on your files.",
}


def with_wildcards(words: Sequence[str]) -> list[str]:
    """Turn *.gslib into the names that it stands for, which Windows leaves to each program."""
    expanded = []
    for word in words:
        matches = sorted(glob(word)) if "*" in word else []  # noqa: PTH207
        expanded += matches or [word]
    return expanded


def _module_of(command: str) -> ModuleType:
    return import_module(f"mpsviz.cli.{command}")


def command_parser(with_flags: Collection[str] = COMMANDS) -> Parser:
    """Make the parser. It lists all the commands, and knows the flags of those named."""
    parser = Parser(prog="mpsviz", description="A workbench for multiple-point geostatistics.")
    parser.add_argument("--version", action="version", version=f"mpsviz {version('mpsviz')}")
    commands = parser.add_subparsers(dest="command", required=True)
    for name, summary in COMMANDS.items():
        # No abbreviations: a later flag could make one ambiguous, and break the scripts that use it.
        command = commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        if name in with_flags:
            _module_of(name).add_arguments(command)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    is_whole_process = argv is None
    words = sys.argv[1:] if argv is None else argv
    if is_whole_process and os.name == "nt":
        words = with_wildcards(words)
    first_command = [word for word in words if word in COMMANDS][:1]
    with lasting_objects() if is_whole_process else nullcontext():
        parser = command_parser(first_command)
    arguments = parser.parse_args(words)
    arguments.is_whole_process = is_whole_process

    # These import the engine, which --help and --version do without.
    from mpsviz.cli.console import run_command
    from mpsviz.cli.wording import flag_for

    run = partial(_module_of(arguments.command).run, arguments)
    return run_command("mpsviz", run, partial(flag_for, arguments))
