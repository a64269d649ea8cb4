"""Runs a stand-in for an older program, with the original's prompt."""

import argparse
import sys
from collections.abc import Sequence
from pathlib import Path

import mpsengine as mps
from mpsengine.frontend.programs import PROGRAMS
from mpsengine.frontend.reading import write_text
from mpsviz.cli.console import run_command, terminal_progress


def run_program(command: str, argv: Sequence[str] | None) -> int:
    """Run the program on its parameter file, and return the exit status."""
    program = PROGRAMS[command]
    parser = argparse.ArgumentParser(prog=command, description=program.summary)
    parser.add_argument("file", nargs="?", help="The parameter file. Without it, the name is asked for.")
    arguments = parser.parse_args(argv)

    def run() -> int:
        program.run(_choose_file(command, arguments.file), sys.stdout, terminal_progress(program.activity))
        return 0

    return run_command(command, run, lambda mention: program.wording.get(mention.parameter))


def _choose_file(command: str, name: str | None) -> str:
    """Ask for the name if there is none. If the default file is missing, write a template there."""
    program = PROGRAMS[command]
    if name is None:
        print(f" {program.title}\n Which parameter file do you want to use?", flush=True)
        name = sys.stdin.readline().strip()
    default = f"{command}.par"
    name = name or default
    if name == default and not Path(name).exists():
        write_text(name, [program.template])
        raise mps.InputError(f"{name} did not exist, so a template was written there. Edit it and run again.")
    return name
