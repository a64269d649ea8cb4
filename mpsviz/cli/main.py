"""The mpsviz command."""

import os
import sys
from collections.abc import Sequence
from functools import partial
from glob import glob
from importlib.metadata import version

from mpsviz.serving.memory import lasting_objects

with lasting_objects():
    from mpsviz.cli import answer, properties, reproduce, select, serve, simulate, sweep, validate
    from mpsviz.cli.console import run_command
    from mpsviz.cli.method_flags import Parser
    from mpsviz.cli.wording import flag_for

COMMANDS = {
    "select": (select, "Rank training images against samples."),
    "simulate": (simulate, "Simulate from a training image, with any --method."),
    "validate": (validate, "Measure how well realizations kept an image's patterns."),
    "properties": (properties, "Fill realizations of the rock with grades, porosity or conductivity."),
    "answer": (answer, "Ask realizations for volumes, tonnes, connections, conductivity or places to drill."),
    "sweep": (sweep, "Run a method at many settings, and say which matter."),
    "reproduce": (reproduce, "Run a paper's experiment again, into an HTML report."),
    "serve": (serve, "Serve the app, on a built-in example or on your files."),
}


def with_wildcards(words: Sequence[str]) -> list[str]:
    """Turn *.gslib into the names that it stands for, which Windows leaves to each program."""
    expanded = []
    for word in words:
        matches = sorted(glob(word)) if "*" in word else []  # noqa: PTH207
        expanded += matches or [word]
    return expanded


def command_parser() -> Parser:
    parser = Parser(prog="mpsviz", description="A workbench for multiple-point geostatistics.")
    parser.add_argument("--version", action="version", version=f"mpsviz {version('mpsviz')}")
    commands = parser.add_subparsers(dest="command", required=True)
    for name, (module, summary) in COMMANDS.items():
        # No abbreviations: a later flag could make one ambiguous, and break the scripts that use it.
        module.add_arguments(commands.add_parser(name, help=summary, description=summary, allow_abbrev=False))
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    is_whole_process = argv is None
    if is_whole_process and os.name == "nt":
        argv = with_wildcards(sys.argv[1:])
    arguments = command_parser().parse_args(argv)
    arguments.is_whole_process = is_whole_process
    module, _ = COMMANDS[arguments.command]
    return run_command("mpsviz", lambda: module.run(arguments), partial(flag_for, arguments))
