"""The mpsviz command."""

from collections.abc import Sequence
from importlib.metadata import version

from mpsviz.cli import reproduce, select, serve, simulate, sweep, validate
from mpsviz.cli.console import run_command
from mpsviz.cli.method_flags import Parser

COMMANDS = {
    "select": (select, "Rank training images against samples."),
    "simulate": (simulate, "Simulate from a training image, with any --method."),
    "validate": (validate, "Measure how well realizations kept an image's patterns."),
    "sweep": (sweep, "Run a method at many settings, and say which matter."),
    "reproduce": (reproduce, "Run a paper's experiment again, into an HTML report."),
    "serve": (serve, "Serve the app, on a built-in example or on your files."),
}

# The engine words its remedies for Python; these say the same with flags.
WORDING = {
    r"missing=\(\)": "--missing alone",
    r"size=\(nx, ny, nz\)": "--image-size NX NY NZ",
    r"pass the true size": "pass the true --image-size",
    r"\b(variable|missing|x|y|z)=(?=-\d)": r"--\1 ",
    r"\b(variable|missing|x|y|z)=(?=[ .,])": r"--\1",
    r"Grid\(\.\.\., categorical=False\)": "--kind continuous",
    r"Grid\(\.\.\., categorical=\)": "--kind",
    r"their true spacing": "their true --spacing",
    r", with merge_categories": "",
    r"(with|Use) match_categories( first)?": r"\1 --codes",
    r"\b(classes|first_row)='(\w+)'": r"--\1 \2",
    r"--first_row": "--first-row",
    r"\b(classes|smooth|member|encoding|spacing|origin)=": r"--\1",
    r"--classes": "--picture-classes",
    r"Cut it into classes with cut_classes, or choose": "Choose",
    r"downward=True": "--downward",
    r"categorical=True": "--kind categorical",
    r"\bSet max_events": "Set --max-events",
}


def main(argv: Sequence[str] | None = None) -> int:
    parser = Parser(prog="mpsviz", description="A workbench for multiple-point geostatistics.")
    parser.add_argument("--version", action="version", version=f"mpsviz {version('mpsviz')}")
    commands = parser.add_subparsers(dest="command", required=True)
    for name, (module, summary) in COMMANDS.items():
        # No abbreviations: a later flag could make one ambiguous, and break the scripts that use it.
        module.add_arguments(commands.add_parser(name, help=summary, description=summary, allow_abbrev=False))
    arguments = parser.parse_args(argv)
    arguments.is_whole_process = argv is None
    module = COMMANDS[arguments.command][0]
    return run_command("mpsviz", lambda: module.run(arguments), WORDING | getattr(module, "WORDING", {}))
