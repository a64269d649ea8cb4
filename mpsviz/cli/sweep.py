"""mpsviz sweep: a method at many settings, on files."""

import argparse
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import mpsengine as mps
from mpsengine.core.method import Method
from mpsengine.core.wording import value_text
from mpsengine.files.outputs import check_writable
from mpsengine.files.text import write_text
from mpsengine.selection.study import STEERING
from mpsengine.sweeps.notation import SweptValue, parse_values
from mpsengine.sweeps.table import csv_text
from mpsengine.validation.prediction.folds import usual_simulator
from mpsviz.cli import simulate, validate
from mpsviz.cli.cluster import add_scheduler_flag, connected
from mpsviz.cli.console import terminal_progress
from mpsviz.cli.files import check_outputs, read_inputs
from mpsviz.cli.flags import add_input_flags
from mpsviz.cli.inputs import add_declared_flags, input_paths, read_declared
from mpsviz.cli.method_flags import Parser, add_method_flags, method_settings

METHODS: dict[str, tuple[type[Method] | None, str]] = {
    "select": (mps.Selection, "Rank training images against samples."),
    "simulate": (None, "Simulate with any --method, and score each realization."),
    "validate": (mps.Validation, "Measure the quality and completeness of realizations."),
    "resemblance": (mps.Resemblance, "Rank training images by the statistics of wells."),
    "cross-validate": (mps.CrossValidation, "Rank training images by how they predict hidden samples."),
}
PUBLISHED_CROSS_VALIDATION = {"neighbors": 60, "threshold": 0.1, "fraction": 0.25, "realizations": 30}
OWN_INPUTS = {"simulate": simulate, "validate": validate}


def add_arguments(parser: Parser) -> None:
    methods = parser.add_subparsers(dest="method", required=True)
    for name, (kind, summary) in METHODS.items():
        own = methods.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        sweep = own.add_argument_group("sweep")
        sweep.add_argument(
            "--vary",
            metavar="NAME=VALUES",
            action="append",
            required=True,
            help="A parameter and the values to try, such as bunch=1,9,25 or 'tolerance=0 to 0.3 by "
            "0.05' or orders=5:15,5:30. Repeat the flag to vary several.",
        )
        sweep.add_argument(
            "--repeats",
            metavar="N",
            type=int,
            default=1,
            help="Run each setting this many times, each with another seed.",
        )
        sweep.add_argument(
            "--timed",
            action="store_true",
            help="Make each run on its own, so that its time is true. Otherwise runs share work, and "
            "finish sooner.",
        )
        sweep.add_argument("--folder", help="Keep each run here. The same command then resumes from it.")
        sweep.add_argument("--output", metavar="FILE", help="Write the table as CSV, and do not print it.")
        add_scheduler_flag(own)
        if name in OWN_INPUTS:
            OWN_INPUTS[name].add_inputs(own)
        else:
            add_input_flags(own, required=True)
        if kind is mps.CrossValidation:
            add_declared_flags(own)
            own.add_argument(
                "--as-published",
                action="store_true",
                help="Simulate as Juda and others (2020) do, in place of settings that suit each image.",
            )
            own.add_argument(
                "--rotation", metavar="N", type=float, nargs="+", help=mps.DirectSampling.param.rotation.doc
            )
        elif kind is mps.Selection:
            add_declared_flags(own, STEERING)
        if kind is None:
            own.add_simulator_flags()
        else:
            add_method_flags(own, kind)


def run(arguments: argparse.Namespace) -> int:
    kind, values = METHODS[arguments.method][0], _values(arguments.vary)
    settings = simulate.simulator_settings(arguments) if kind is None else method_settings(arguments, kind)
    method = kind(**settings) if kind else None
    if twice := [name for name in values if name in settings]:
        raise mps.InputError(f"{twice[0]} is both varied and set by its own flag. Keep one of them.")
    if arguments.folder and arguments.output:
        _check_apart(Path(arguments.folder).resolve(), Path(arguments.output).resolve())
    check_outputs(input_paths(arguments), [arguments.output], check_writable)
    inputs: tuple
    options = {name: getattr(arguments, name) for name in ("repeats", "timed", "folder")}
    if method is None:
        method, inputs, further = simulate.read(arguments, settings, values)
        options |= further
    else:
        inputs = validate.read(arguments) if kind is mps.Validation else read_inputs(arguments)
    if kind in (mps.CrossValidation, mps.Selection):
        options |= read_declared(arguments, inputs[1][0], len(inputs[1]))
    if kind is mps.CrossValidation:
        turning = {} if arguments.rotation is None else {"rotation": arguments.rotation}
        options["simulator"] = usual_simulator(**turning)
        if arguments.as_published:
            options["simulator"] = mps.DirectSampling.as_published(**PUBLISHED_CROSS_VALIDATION, **turning)
    with connected(arguments.scheduler) as executor, _resumable(arguments.folder):
        table = mps.sweep(
            method, values, *inputs, executor=executor, progress=terminal_progress("Sweeping"), **options
        )
    if arguments.output:
        write_text(arguments.output, [csv_text(table)])
        print(f"Wrote {len(table):,} rows to {arguments.output}.")
    else:
        shown = table.assign(**{name: table[name].map(value_text) for name in values})
        print(shown.to_string(index=False, float_format="{:.4g}".format, na_rep="none"))
    print(f"\n{mps.sensitivity(table)}")
    return 0


@contextmanager
def _resumable(folder: str | None) -> Iterator[None]:
    try:
        yield
    except (KeyboardInterrupt, ConnectionError):
        if folder:
            print(f"\nThe finished runs are kept in {folder}. The same command resumes.", file=sys.stderr)
        raise


def _values(given: list[str]) -> dict[str, list[SweptValue]]:
    values: dict[str, list[SweptValue]] = {}
    for text in given:
        name, equals, listed = text.partition("=")
        name = name.strip().replace("-", "_")
        if not equals or name in values:
            raise mps.InputError(f"--vary is {text!r}. Give each parameter once, as bunch=1,9,25.")
        values[name] = parse_values(name, listed)
    return values


def _check_apart(folder: Path, output: Path) -> None:
    if folder in (output, output.parent):
        raise mps.InputError("--folder gets a table.csv of its own. Put --output elsewhere, or leave it out.")
