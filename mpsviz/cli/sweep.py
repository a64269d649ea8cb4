"""mpsviz sweep: a method at many settings, on files."""

import argparse
import sys
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import mpsengine as mps
from mpsengine.frontend.methods import Method
from mpsengine.frontend.ranking import STEERING
from mpsengine.frontend.reading import check_outputs, write_text
from mpsengine.frontend.simulating import Simulator
from mpsengine.frontend.sweeping import csv_text, parse_values
from mpsengine.frontend.validating import usual_simulator
from mpsengine.frontend.wording import value_text
from mpsviz.cli import simulate, validate
from mpsviz.cli.cluster import add_scheduler_flag, connected
from mpsviz.cli.console import terminal_progress
from mpsviz.cli.flags import add_candidate_flags
from mpsviz.cli.inputs import add_declared_flags, input_paths, read_site_to_rank
from mpsviz.cli.method_flags import add_method_flags, add_simulator_flags, method_settings
from mpsviz.cli.parser import Parser

# Each subcommand's method and its summary. `Simulator` stands for whichever --method chooses.
METHODS: dict[str, tuple[type[Method], str]] = {
    "select": (mps.Selection, "Rank training images against samples."),
    "simulate": (Simulator, "Simulate with any --method, and score each realization."),
    "validate": (mps.Validation, "Measure the quality and completeness of realizations."),
    "resemblance": (mps.Resemblance, "Rank training images by the statistics of wells."),
    "cross-validate": (mps.CrossValidation, "Rank training images by how they predict hidden samples."),
}
PUBLISHED_CROSS_VALIDATION = {"neighbors": 60, "threshold": 0.1, "fraction": 0.25, "realizations": 30}


class SweptCall(NamedTuple):
    """The method to sweep, and the arguments of its `run`."""

    method: Method
    inputs: tuple[object, ...]
    named_inputs: dict[str, Any]


def add_arguments(parser: Parser) -> None:
    subparsers = parser.add_subparsers(dest="method", required=True)
    for name, (kind, summary) in METHODS.items():
        subparser = subparsers.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        _add_sweep_flags(subparser)
        add_scheduler_flag(subparser)
        _add_input_flags(subparser, kind)
        if kind is Simulator:
            add_simulator_flags(subparser)
        else:
            add_method_flags(subparser, kind)


def run(arguments: argparse.Namespace) -> int:
    kind, _ = METHODS[arguments.method]
    varied = _parse_varied(arguments.vary)
    if kind is Simulator:
        settings = simulate.simulator_settings(arguments)
    else:
        settings = method_settings(arguments, kind)
        kind(**settings)  # A bad one is refused before any file is read.
    for name in varied:
        if name in settings:
            raise mps.InputError(f"{name} is both varied and set by its own flag. Keep one of them.")
    if arguments.folder and arguments.output:
        _check_apart(Path(arguments.folder).resolve(), Path(arguments.output).resolve())
    check_outputs(input_paths(arguments), [arguments.output], as_text=True)

    call = _read_call(arguments, kind, settings, varied)
    with connected(arguments.scheduler) as executor, _telling_how_to_resume(arguments.folder):
        table = mps.sweep(
            call.method,
            varied,
            *call.inputs,
            repeats=arguments.repeats,
            timed=arguments.timed,
            folder=arguments.folder,
            executor=executor,
            progress=terminal_progress("Sweeping"),
            **call.named_inputs,
        )
    if arguments.output:
        write_text(arguments.output, [csv_text(table)])
        print(f"Wrote {len(table):,} rows to {arguments.output}.")
    else:
        shown = table.assign(**{name: table[name].map(value_text) for name in varied})
        print(shown.to_string(index=False, float_format="{:.4g}".format, na_rep="none"))
    print(f"\n{mps.sensitivity(table)}")
    return 0


def _add_sweep_flags(parser: argparse.ArgumentParser) -> None:
    sweep = parser.add_argument_group("sweep")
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


def _add_input_flags(parser: argparse.ArgumentParser, kind: type[Method]) -> None:
    if kind is Simulator:
        simulate.add_input_flags(parser)
    elif kind is mps.Validation:
        validate.add_input_flags(parser)
    else:
        add_candidate_flags(parser, required=True)
    if kind is mps.Selection:
        add_declared_flags(parser, STEERING)
    elif kind is mps.CrossValidation:
        add_declared_flags(parser)
        parser.add_argument(
            "--as-published",
            action="store_true",
            help="Simulate as Juda and others (2020) do, in place of settings that suit each image.",
        )
        parser.add_argument(
            "--rotation", metavar="N", type=float, nargs="+", help=mps.DirectSampling.param.rotation.doc
        )


def _read_call(
    arguments: argparse.Namespace, kind: type[Method], settings: dict[str, object], varied: Collection[str]
) -> SweptCall:
    if kind is Simulator:
        site, image = simulate.read_site(arguments, [*settings, *varied])
        simulator = simulate.choose_simulator(arguments, site, image, settings, varied)
        return SweptCall(simulator, (image, site.geometry, site.samples), site.inputs)
    if kind is mps.Validation:
        return SweptCall(kind(**settings), validate.read_inputs(arguments), {})
    site, images = read_site_to_rank(arguments)
    named_inputs = site.inputs
    if kind is mps.CrossValidation:
        named_inputs["simulator"] = _cross_validating_simulator(arguments)
    return SweptCall(kind(**settings), (site.points, images, site.geometry), named_inputs)


def _cross_validating_simulator(arguments: argparse.Namespace) -> Simulator:
    settings = {} if arguments.rotation is None else {"rotation": arguments.rotation}
    if arguments.as_published:
        return mps.DirectSampling.as_published(**PUBLISHED_CROSS_VALIDATION, **settings)
    return usual_simulator(**settings)


@contextmanager
def _telling_how_to_resume(folder: str | None) -> Iterator[None]:
    try:
        yield
    except (KeyboardInterrupt, ConnectionError):
        if folder:
            print(f"\nThe finished runs are kept in {folder}. The same command resumes.", file=sys.stderr)
        raise


def _parse_varied(texts: list[str]) -> dict[str, Sequence[object]]:
    """Give the values of each parameter that --vary names."""
    varied: dict[str, Sequence[object]] = {}
    for text in texts:
        name, equals, values = text.partition("=")
        name = name.strip().replace("-", "_")
        if not equals or name in varied:
            raise mps.InputError(f"--vary is {text!r}. Give each parameter once, as bunch=1,9,25.")
        varied[name] = parse_values(name, values)
    return varied


def _check_apart(folder: Path, output: Path) -> None:
    if folder in (output, output.parent):
        raise mps.InputError("--folder gets a table.csv of its own. Put --output elsewhere, or leave it out.")
