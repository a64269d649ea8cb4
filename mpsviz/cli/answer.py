"""mpsviz answer: volumes, connections, conductivity and places to drill, from realizations in files."""

import argparse
from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd

import mpsengine as mps
from mpsengine.answers.distribution import CONVENTION, chance_text
from mpsengine.answers.models import ModelLike, as_model
from mpsengine.core.parameters import Value
from mpsengine.core.wording import counted
from mpsengine.data.tables.cells import code_or_label, to_number
from mpsengine.files.outputs import check_writable
from mpsengine.files.tables.delimited import frame_lines
from mpsengine.files.text import write_text
from mpsengine.storage.ensemble_store import is_store
from mpsviz.cli.cluster import add_scheduler_flag, connected
from mpsviz.cli.console import terminal_progress
from mpsviz.cli.files import check_outputs, first_of, read_other_grids, read_realizations
from mpsviz.cli.flags import add_realization_flags

Running = dict[str, Value]  # The executor and the progress bar.


def add_arguments(parser: argparse.ArgumentParser) -> None:
    questions = parser.add_subparsers(dest="question", required=True)
    own = {}
    for name, (_, summary) in QUESTIONS.items():
        own[name] = each = questions.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        add_realization_flags(each, required=True)
        each.add_argument(
            "--cell-size",
            metavar="D",
            type=float,
            nargs="+",
            help="The cell size along x, y and z, in place of what the files state.",
        )
        each.add_argument(
            "--missing",
            metavar="CODE",
            type=float,
            nargs="*",
            help="Take these numbers to mean that there is no value. With none given, no number does. By "
            "default, usual codes such as -9999 do.",
        )
        each.add_argument(
            "--kind",
            choices=["categorical", "continuous"],
            help="Say whether the values are rock codes or measurements. By default that is guessed from "
            "the values.",
        )
        each.add_argument("--output", metavar="FILE", help="Write the whole table as CSV.")
        add_scheduler_flag(each)
    for name in "volumes", "conductivity":
        own[name].add_argument("--region", metavar="FILE", help="A grid that is not 0 where the rock counts.")
    pairs = "One number; one for each category in order; or pairs such as sand=2.1."
    add = own["volumes"].add_argument
    add("--zones", metavar="FILE", help="A grid of zone numbers, to measure each zone on its own.")
    add("--by-level", action="store_true", help="Measure each level of the grid on its own.")
    add("--density", metavar="D", nargs="+", help=f"Tonnes to a unit of volume. {pairs}")
    add("--cutoff", metavar="VALUE", type=float, nargs="+", help="The least continuous value that counts.")
    add = own["connection"].add_argument
    for flag in "--first", "--second":
        add(
            flag,
            metavar="WELL",
            nargs="+",
            required=True,
            help="A well, given as x y for a vertical one, as x y z for a point, or as a hole's name in "
            "--samples.",
        )
    add(
        "--category",
        metavar="CODE",
        nargs="+",
        required=True,
        help="The rock through which the wells may be joined, or for continuous values the least "
        "that counts.",
    )
    add(
        "--samples",
        metavar="FILE",
        help="Samples with a column of hole names, so that the wells can be given by name.",
    )
    add("--corners", action="store_true", help="Cells that touch at a corner are joined too.")
    add(
        "--map",
        metavar="FILE",
        help="Write a grid with each node's chance of being joined to the first well.",
    )
    add = own["conductivity"].add_argument
    add("--values", metavar="K", nargs="+", help=f"Each category's conductivity. {pairs}")
    add("--axes", help="The axes to send the flow along, such as xy. Default: all.")
    add("--log", action="store_true", help="Continuous values are logarithms to base 10.")
    add = own["drilling"].add_argument
    add("--count", type=int, default=5, help="The most places to list. Default: 5.")
    add("--apart", metavar="DISTANCE", type=float, help="The places listed are at least this far apart.")


def run(arguments: argparse.Namespace) -> int:
    paths = [
        *arguments.realizations,
        *(getattr(arguments, name, None) for name in ("region", "zones", "samples")),
    ]
    check_outputs(paths, [arguments.output], check_writable)
    check_outputs([*paths, arguments.output], [getattr(arguments, "map", None)])
    (first, *others), cells = arguments.realizations, arguments.cell_size
    is_lazy = is_store(first) and not (others or cells or arguments.kind)
    given = mps.read_ensemble(first) if is_lazy else read_realizations(arguments, None, cells)
    with connected(arguments.scheduler) as executor:
        running = {"executor": executor, "progress": terminal_progress("Working")}
        table = QUESTIONS[arguments.question][0](arguments, given, running)
    if arguments.output:
        write_text(arguments.output, frame_lines(table))
    return 0


def _volumes(arguments: argparse.Namespace, given: ModelLike, running: Running) -> pd.DataFrame:
    region, zones = (_grid(arguments, given, path) for path in (arguments.region, arguments.zones))
    asked = {
        "by_level": arguments.by_level,
        "density": _numbers(arguments.density),
        "cutoff": arguments.cutoff,
    }
    table = mps.volumes(given, region, zones=zones, **asked, **running)
    keys = [name for name in ("zone", "level", "name", "cutoff") if name in table]
    _print_spreads(table, keys, "tonnes" if arguments.density else "volume")
    return table


def _connection(arguments: argparse.Namespace, given: ModelLike, running: Running) -> pd.DataFrame:
    first, second = map(_well, (arguments.first, arguments.second))
    rocks = list(map(code_or_label, arguments.category))
    asked = {
        "samples": arguments.samples and mps.read_samples(arguments.samples),
        "corners": arguments.corners,
    }
    joined = mps.connection(given, first, second, rocks if rocks[1:] else rocks[0], **asked, **running)
    body = mps.connected_body(given, first, rocks if rocks[1:] else rocks[0], **asked, **running)
    if arguments.map:
        mps.write_grid(arguments.map, body.probability)
    print(
        f"They lie in one body in {joined.sum():,} of {counted(len(joined), 'realization')}.",
        chance_text(joined),
    )
    table = pd.DataFrame(
        {"realization": np.arange(len(joined)) + 1, "connected": joined, "connected_volume": body.volume}
    )
    _print_spreads(table.assign(well="first"), ["well"], "connected_volume")
    return table


def _conductivity(arguments: argparse.Namespace, given: ModelLike, running: Running) -> pd.DataFrame:
    values, region = _numbers(arguments.values), _grid(arguments, given, arguments.region)
    table = mps.conductivity(given, values, region, axes=arguments.axes, log=arguments.log, **running)
    _print_spreads(table, ["axis"], "conductivity")
    return table


def _drilling(arguments: argparse.Namespace, given: ModelLike, running: Running) -> pd.DataFrame:
    table = mps.places_to_drill(given, arguments.count, arguments.apart, executor=running["executor"])
    print(table.to_string(index=False) if len(table) else "The realizations agree everywhere.")
    return table


def _print_spreads(table: pd.DataFrame, keys: list[str], measure: str) -> None:
    rows, spreads = [], []
    for key, own in table.groupby(keys, sort=False):
        spreads.append(spread := mps.distribution(own[measure]))
        cases = own.realization.iloc[spread.spanning(min(3, len(own)))]
        rows.append([*key, spread.p10, spread.p50, spread.p90, ", ".join(map(str, cases))])
    summary = pd.DataFrame(rows, columns=[*keys, "P10", "P50", "P90", "their realizations"])
    print(
        f"{measure.replace('_', ' ').capitalize()}:",
        summary.to_string(index=False, float_format="{:.6g}".format),
        sep="\n",
    )
    print(max(spreads, key=lambda each: each.needed).verdict, CONVENTION, sep="\n")


def _grid(arguments: argparse.Namespace, given: ModelLike, path: str | None) -> mps.Grid | None:
    if path is None:
        return None
    return first_of(
        read_other_grids(arguments, path, as_model(given).geometry.size, arguments.cell_size), path
    )


def _numbers(words: Sequence[str] | None) -> Value:
    """Text that is no number passes through, for the engine to refuse."""
    pairs = [word.rpartition("=") for word in words or ()]
    numbers = [text if (number := to_number(text)) is None else number for _, _, text in pairs]
    if any(label for label, _, _ in pairs):
        return {code_or_label(label): number for (label, _, _), number in zip(pairs, numbers, strict=True)}
    return numbers or None


def _well(words: Sequence[str]) -> Value:
    numbers = list(map(to_number, words))
    return numbers if len(words) > 1 and None not in numbers else " ".join(words)


QUESTIONS: dict[str, tuple[Callable[[argparse.Namespace, ModelLike, Running], pd.DataFrame], str]] = {
    "volumes": (_volumes, "How much there is of each rock, or above a cut-off."),
    "connection": (_connection, "Whether two wells lie in one body, and how much the first reaches."),
    "conductivity": (_conductivity, "The effective conductivity along each axis."),
    "drilling": (_drilling, "The places where the realizations disagree most."),
}
