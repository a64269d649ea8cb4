"""mpsviz validate: quality and completeness of realizations in files."""

import argparse
import json
from typing import NamedTuple

import mpsengine as mps
from mpsengine.frontend.reading import check_outputs, check_room_for
from mpsviz.cli.console import json_fields, terminal_progress
from mpsviz.cli.files import read_image, read_other_grid, read_realizations
from mpsviz.cli.flags import add_image_flag, add_reading_flags, add_realization_flags
from mpsviz.cli.inputs import input_paths
from mpsviz.cli.method_flags import add_method_flags, method_settings

FIELDS = (
    *("names", "quality", "quality_error", "completeness", "completeness_error", "verbatim_copy", "verdict"),
    *("valid_events", "invalid_events", "skipped_events"),
    *("image_valid_events", "image_invalid_events", "image_skipped_events"),
    *("epsilon", "warnings", "settings", "seconds"),
)
DIFFERENCES = ("histogram", "variogram", "runs", "patterns", "combined")


class ValidationFiles(NamedTuple):
    """What the flags name, in the order of the arguments of `Validation.run`."""

    realizations: list[mps.Grid]
    image: mps.Grid
    mask: mps.Grid | None


def add_input_flags(parser: argparse.ArgumentParser) -> None:
    files = parser.add_argument_group("files")
    add_image_flag(files)
    add_realization_flags(files, required=True)
    files.add_argument("--mask", metavar="FILE", help="A grid that is not 0 where the realizations count.")
    add_reading_flags(files)
    files.add_argument(
        "--cell-size",
        metavar="D",
        type=float,
        nargs="+",
        help="The cell size of every grid along x, y and z, in place of what the files state.",
    )


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_input_flags(parser)
    add_method_flags(parser, mps.Validation)
    output = parser.add_argument_group("output")
    output.add_argument(
        "--rank", action="store_true", help="Also rank by runs, patterns and other statistics."
    )
    output.add_argument(
        "--found",
        metavar="FILE",
        help="Write a grid for each realization, which is 1 where the training image has the node's "
        "data event and 0 where it does not.",
    )
    output.add_argument("--json", action="store_true", help="Print JSON for scripts, not a table.")


def read_inputs(arguments: argparse.Namespace) -> ValidationFiles:
    spacing = arguments.cell_size
    (image,) = read_image(arguments, spacing).grids
    realizations = read_realizations(arguments, image, spacing)
    mask = None
    if arguments.mask:
        mask = read_other_grid(arguments, arguments.mask, realizations[0].geometry.size, spacing)
    return ValidationFiles(realizations, image, mask)


def run(arguments: argparse.Namespace) -> int:
    method = mps.Validation(**method_settings(arguments, mps.Validation))
    check_outputs(input_paths(arguments), [arguments.found])
    realizations, image, mask = read_inputs(arguments)
    if arguments.found:
        check_room_for(arguments.found, realizations[0].geometry, len(realizations), mps.Grid([[0, 1]]))
    result = method.run(realizations, image, mask, progress=terminal_progress())
    differences = mps.Resemblance().run(image, result.realizations) if arguments.rank else None
    if arguments.found:
        mps.write_grid(arguments.found, result.found_maps())
    if arguments.json:
        report = json_fields(result, FIELDS)
        if differences is not None:
            report["differences"] = json_fields(differences, DIFFERENCES)
        print(json.dumps(report, indent=2, allow_nan=False))
    else:
        print(result)
        if differences is not None:
            print(f"\n{differences}")
    return 0
