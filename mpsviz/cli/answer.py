"""mpsviz answer: volumes, tonnes, connections, conductivity and places to drill, from files."""

import argparse
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd

import mpsengine as mps
from mpsengine.frontend.answering import CONVENTION, chance_text, reach_text
from mpsengine.frontend.filling import SHARE_OF_UNIT
from mpsengine.frontend.reading import check_outputs, code_or_label, to_number, write_text
from mpsengine.frontend.sweeping import csv_text
from mpsengine.frontend.wording import counted
from mpsengine.typing import Executor
from mpsviz.cli.cluster import add_scheduler_flag, connected
from mpsviz.cli.console import terminal_progress
from mpsviz.cli.files import open_realizations, read_other_grid
from mpsviz.cli.flags import MISSING_FLAG, add_files_flag, add_option_flags, add_realization_flags

Realizations: TypeAlias = mps.Ensemble | list[mps.Grid]
BY_CATEGORY = "One number; one for each category in order; or pairs such as sand=2.1."


class Subcommand(NamedTuple):
    """One question. `answer` prints a summary, and gives the whole table."""

    summary: str
    add_flags: Callable[[argparse.ArgumentParser], None]
    answer: Callable[[argparse.Namespace, Realizations, Executor | None], pd.DataFrame]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    subparsers = parser.add_subparsers(dest="question", required=True)
    for name, question in QUESTIONS.items():
        subparser = subparsers.add_parser(
            name, help=question.summary, description=question.summary, allow_abbrev=False
        )
        _add_shared_flags(subparser)
        question.add_flags(subparser)


def run(arguments: argparse.Namespace) -> int:
    inputs = list(arguments.realizations)
    inputs += [getattr(arguments, name, None) for name in ("region", "zones", "samples")]
    inputs += getattr(arguments, "rock", None) or []
    check_outputs(inputs, [arguments.output], as_text=True)
    check_outputs([*inputs, arguments.output], [getattr(arguments, "map", None)])
    realizations = open_realizations(arguments, arguments.realizations, arguments.cell_size)
    with connected(arguments.scheduler) as executor:
        table = QUESTIONS[arguments.question].answer(arguments, realizations, executor)
    if arguments.output:
        write_text(arguments.output, [csv_text(table)])
    return 0


def _add_shared_flags(parser: argparse.ArgumentParser) -> None:
    add_realization_flags(parser, required=True)
    parser.add_argument(
        "--cell-size",
        metavar="D",
        type=float,
        nargs="+",
        help="The cell size along x, y and z, in place of what the files state.",
    )
    add_option_flags(parser, MISSING_FLAG)
    parser.add_argument(
        "--kind",
        choices=["categorical", "continuous"],
        help="Say whether the values are rock codes or measurements. By default that is guessed from "
        "the values.",
    )
    parser.add_argument("--output", metavar="FILE", help="Write the whole table as CSV.")
    add_scheduler_flag(parser)


def _add_region_flag(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--region", metavar="FILE", help="A grid that is not 0 where the rock counts.")


def _add_volume_flags(parser: argparse.ArgumentParser) -> None:
    _add_region_flag(parser)
    add = parser.add_argument
    add("--zones", metavar="FILE", help="A grid of zone numbers, to measure each zone on its own.")
    add("--by-level", action="store_true", help="Measure each level of the grid on its own.")
    add("--density", metavar="D", nargs="+", help=f"Tonnes to a unit of volume. {BY_CATEGORY}")
    add("--cutoff", metavar="VALUE", type=float, nargs="+", help="The least continuous value that counts.")


def _answer_volumes(
    arguments: argparse.Namespace, realizations: Realizations, executor: Executor | None
) -> pd.DataFrame:
    table = mps.volumes(
        realizations,
        _read_grid_over(realizations, arguments.region, arguments),
        zones=_read_grid_over(realizations, arguments.zones, arguments),
        by_level=arguments.by_level,
        density=_numbers_by_category(arguments.density),
        cutoff=arguments.cutoff,
        executor=executor,
        progress=terminal_progress("Working"),
    )
    groups = [column for column in ("zone", "level", "name", "cutoff") if column in table]
    _print_percentiles(table, groups, "tonnes" if arguments.density else "volume")
    return table


def _add_tonnage_flags(parser: argparse.ArgumentParser) -> None:
    _add_region_flag(parser)
    add = parser.add_argument
    add_files_flag(parser, "--rock", "The realizations of the rock that the grades were made in.")
    add("--zones", metavar="FILE", help="A grid of zone numbers, to give curves for each.")
    add("--density", metavar="D", nargs="+", help=f"Tonnes to a unit of volume. {BY_CATEGORY}")
    add(
        "--cutoff",
        metavar="VALUE",
        type=float,
        nargs="+",
        help="The cut-offs. Default: round ones over the range.",
    )
    add(
        "--unit",
        choices=list(SHARE_OF_UNIT),
        metavar="UNIT",
        help="The grade's: %%, ppm, g/t, ppb or fraction.",
    )
    add(
        "--block",
        metavar="N",
        type=int,
        nargs="+",
        help="The cells along x, y and z of the smallest unit mined.",
    )


def _answer_tonnage(
    arguments: argparse.Namespace, realizations: Realizations, executor: Executor | None
) -> pd.DataFrame:
    of_rock = argparse.Namespace(**vars(arguments) | {"kind": None, "realization_variable": None})
    curves = mps.grade_tonnage(
        realizations,
        arguments.cutoff,
        rock=arguments.rock and open_realizations(of_rock, arguments.rock, arguments.cell_size),
        density=_numbers_by_category(arguments.density),
        unit=arguments.unit,
        block=arguments.block,
        region=_read_grid_over(realizations, arguments.region, arguments),
        zones=_read_grid_over(realizations, arguments.zones, arguments),
        progress=terminal_progress("Working"),
    )
    print(curves, CONVENTION, sep="\n")
    return curves.to_pandas()


def _add_connection_flags(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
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


def _answer_connection(
    arguments: argparse.Namespace, realizations: Realizations, executor: Executor | None
) -> pd.DataFrame:
    first_well = _parse_well(arguments.first)
    second_well = _parse_well(arguments.second)
    rocks = [code_or_label(word) for word in arguments.category]
    category = rocks[0] if len(rocks) == 1 else rocks
    options = {
        "samples": arguments.samples and mps.read_samples(arguments.samples),
        "corners": arguments.corners,
        "executor": executor,
        "progress": terminal_progress("Working"),
    }
    joined = mps.connection(realizations, first_well, second_well, category, **options)
    body = mps.connected_body(realizations, first_well, category, **options)
    if arguments.map:
        mps.write_grid(arguments.map, body.probability)
    print(
        f"They lie in one body in {joined.sum():,} of {counted(len(joined), 'realization')}.",
        chance_text(joined),
    )
    table = pd.DataFrame(
        {"realization": np.arange(len(joined)) + 1, "connected": joined, "connected_volume": body.volume}
    )
    _print_percentiles(table.assign(well="first"), ["well"], "connected_volume")
    return table


def _add_conductivity_flags(parser: argparse.ArgumentParser) -> None:
    _add_region_flag(parser)
    add = parser.add_argument
    add("--values", metavar="K", nargs="+", help=f"Each category's conductivity. {BY_CATEGORY}")
    add("--axes", help="The axes to send the flow along, such as xy. Default: all.")
    add("--log", action="store_true", help="Continuous values are logarithms to base 10.")


def _answer_conductivity(
    arguments: argparse.Namespace, realizations: Realizations, executor: Executor | None
) -> pd.DataFrame:
    table = mps.conductivity(
        realizations,
        _numbers_by_category(arguments.values),
        _read_grid_over(realizations, arguments.region, arguments),
        axes=arguments.axes,
        log=arguments.log,
        executor=executor,
        progress=terminal_progress("Working"),
    )
    _print_percentiles(table, ["axis"], "conductivity")
    return table


def _add_drilling_flags(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--count", type=int, default=5, help="The most places to list. Default: 5.")
    add("--apart", metavar="DISTANCE", type=float, help="The places listed are at least this far apart.")


def _answer_drilling(
    arguments: argparse.Namespace, realizations: Realizations, executor: Executor | None
) -> pd.DataFrame:
    table = mps.places_to_drill(realizations, arguments.count, arguments.apart, executor=executor)
    print(table.to_string(index=False) if len(table) else "The realizations agree everywhere.")
    return table


def _print_percentiles(table: pd.DataFrame, groups: list[str], measure: str) -> None:
    """Print a row for each group, and then the verdict on the one that needs the most realizations."""
    rows = []
    distributions = []
    for group, members in table.groupby(groups, sort=False):
        distribution = mps.distribution(members[measure])
        distributions.append(distribution)
        spanning = members.realization.iloc[distribution.spanning(min(3, len(members)))]
        percentiles = distribution.p10, distribution.p50, distribution.p90
        rows.append([*group, *percentiles, ", ".join(map(str, spanning))])
    summary = pd.DataFrame(rows, columns=[*groups, "P10", "P50", "P90", "their realizations"])
    print(f"{measure.replace('_', ' ').capitalize()}:")
    print(summary.to_string(index=False, float_format="{:.6g}".format))
    if "reach" in table.attrs:
        share = np.average(table.beyond_reach, weights=table[measure] + 1e-300)
        print(reach_text(float(share), table.attrs["reach"]))
    print(max(distributions, key=lambda distribution: distribution.needed).verdict)
    print(CONVENTION)


def _read_grid_over(
    realizations: Realizations, path: str | None, arguments: argparse.Namespace
) -> mps.Grid | None:
    if path is None:
        return None
    first = realizations if isinstance(realizations, mps.Ensemble) else realizations[0]
    return read_other_grid(arguments, path, first.geometry.size, arguments.cell_size)


def _numbers_by_category(words: Sequence[str] | None) -> Any:
    """Parse numbers into a list, or pairs such as sand=2.1 into a dictionary.

    Text that is no number passes through, for the engine to refuse.
    """
    if not words:
        return None
    labels = []
    numbers = []
    for word in words:
        label, _, text = word.rpartition("=")
        number = to_number(text)
        labels.append(label)
        numbers.append(text if number is None else number)
    if any(labels):
        return dict(zip(map(code_or_label, labels), numbers, strict=True))
    return numbers


def _parse_well(words: Sequence[str]) -> list[float] | str:
    """Give a well's coordinates, or else its name. A lone number is a name."""
    coordinates = [number for number in map(to_number, words) if number is not None]
    if len(coordinates) == len(words) > 1:
        return coordinates
    return " ".join(words)


QUESTIONS = {
    "volumes": Subcommand(
        "How much there is of each rock, or above a cut-off.", _add_volume_flags, _answer_volumes
    ),
    "tonnage": Subcommand("Grade and tonnage curves of a property.", _add_tonnage_flags, _answer_tonnage),
    "connection": Subcommand(
        "Whether two wells lie in one body, and how much the first reaches.",
        _add_connection_flags,
        _answer_connection,
    ),
    "conductivity": Subcommand(
        "The effective conductivity along each axis.", _add_conductivity_flags, _answer_conductivity
    ),
    "drilling": Subcommand(
        "The places where the realizations disagree most.", _add_drilling_flags, _answer_drilling
    ),
}
