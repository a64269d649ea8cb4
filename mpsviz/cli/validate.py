"""mpsviz validate: quality and completeness of realizations in files."""

import argparse
import json

import mpsengine as mps
from mpsengine.files.outputs import check_room_for
from mpsengine.validation.patterns.reproduction import found_maps
from mpsviz.cli.console import json_fields, terminal_progress
from mpsviz.cli.files import (
    check_outputs,
    first_of,
    read_image,
    read_other_grids,
    read_realizations,
)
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


def add_inputs(parser: argparse.ArgumentParser) -> None:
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
    add_inputs(parser)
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


def read(arguments: argparse.Namespace) -> tuple[list[mps.Grid], mps.Grid, mps.Grid | None]:
    cells = arguments.cell_size
    image, mask = read_image(arguments, cells), None
    realizations = read_realizations(arguments, image, cells)
    if path := arguments.mask:
        mask = first_of(read_other_grids(arguments, path, realizations[0].geometry.size, cells), path)
    return realizations, image, mask


def run(arguments: argparse.Namespace) -> int:
    method = mps.Validation(**method_settings(arguments, mps.Validation))
    check_outputs(input_paths(arguments), [arguments.found])
    realizations, image, mask = read(arguments)
    if arguments.found:
        check_room_for(arguments.found, realizations[0].geometry, len(realizations), mps.Grid([[0, 1]]))
    result = method.run(realizations, image, mask, progress=terminal_progress())
    differences = mps.Resemblance().run(image, result.realizations) if arguments.rank else None
    if arguments.found:
        mps.write_grid(arguments.found, found_maps(result))
    if arguments.json:
        report = json_fields(result, FIELDS)
        if differences is not None:
            report["differences"] = json_fields(differences, DIFFERENCES)
        print(json.dumps(report, indent=2, allow_nan=False))
    else:
        print(result if differences is None else f"{result}\n\n{differences}")
    return 0
