"""mpsviz properties: fills realizations of the rock with grades, porosity or conductivity."""

import argparse
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import mpsengine as mps
from mpsengine.frontend.filling import LAYERING_INPUTS, layering_of
from mpsengine.frontend.reading import GRID_ENDINGS, check_outputs, code_or_label, to_number
from mpsengine.frontend.sites import Site
from mpsengine.frontend.wording import counted, listed
from mpsviz.cli.cluster import add_scheduler_flag, connected
from mpsviz.cli.console import terminal_progress
from mpsviz.cli.files import open_realizations, read_samples
from mpsviz.cli.flags import DRILL_FLAGS, SAMPLE_FLAGS, add_files_flag, add_option_flags, flag_named
from mpsviz.cli.inputs import add_declared_flags, input_paths, read_inputs
from mpsviz.cli.method_flags import add_method_flags, method_settings

# Its --variable takes several names, and the others speak of a rock's codes.
READING_FLAGS = {
    name: flag for name, flag in SAMPLE_FLAGS.items() if name not in ("variable", "codes", "cuts")
}
STORE_ENDING = ".zarr"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    files = parser.add_argument_group("files")
    add_files_flag(files, "--rock", "The realizations of the rock, as grid files or a .zarr folder.", True)
    add_files_flag(files, "--samples", "The samples of the property: points, or the tables of drill holes.")
    for role, flag in DRILL_FLAGS.items():
        add_files_flag(
            files, flag_named(flag), f"A table of drill holes' {role.lower()}, if --samples does not know it."
        )
    files.add_argument(
        "--variable", dest="variables", metavar="NAME", nargs="+", help="The column of each property."
    )
    files.add_argument(
        "--values",
        metavar="ROCK=VALUE",
        nargs="+",
        help="With no samples, a value for each rock, or its P10 and P90, as clay=0.01 sand=10:100.",
    )
    files.add_argument("--name", default="Property", help="The name of a property that --values states.")
    add_option_flags(
        files, READING_FLAGS | {"missing": "missing", "encoding": "encoding"}, "For the samples."
    )
    add_declared_flags(parser, LAYERING_INPUTS)
    add_method_flags(parser, mps.Properties)
    add_scheduler_flag(parser)
    output = parser.add_argument_group("output", f"GSLIB grids, or {', '.join(GRID_ENDINGS)}.")
    output.add_argument(
        "--output",
        metavar="FILE",
        nargs="+",
        help="Write each property's realizations to a file of its own; or all to one folder, whose name "
        "ends in .zarr.",
    )
    output.add_argument(
        "--grdecl", metavar="FILE", help="Write one realization with its rock, along any layering."
    )
    output.add_argument(
        "--modflow", metavar="FOLDER", help="Write that one as MODFLOW 6 input, with the first property as K."
    )
    output.add_argument(
        "--handed-over", metavar="N", type=int, default=1, help="The number of that realization. Default: 1."
    )
    parser.set_defaults(size=None, spacing=None, image_size=None, kind=None, variable=None)


def run(arguments: argparse.Namespace) -> int:
    method = mps.Properties(**method_settings(arguments, mps.Properties))
    outputs = arguments.output or []
    store = outputs[0] if len(outputs) == 1 and Path(outputs[0]).suffix.lower() == STORE_ENDING else None
    files = [] if store else outputs
    property_count = len(arguments.variables or [None])
    if not (outputs or arguments.grdecl or arguments.modflow):
        raise mps.InputError("There is nowhere to write. Give --output, --grdecl or --modflow.")
    if files and len(files) != property_count:
        raise mps.InputError(
            f"--output names {counted(len(files), 'file')}. Give one for each of --variable."
        )
    check_outputs([*arguments.rock, *input_paths(arguments)], [*files, arguments.grdecl])

    rock = open_realizations(arguments, arguments.rock, None)
    count = method.realizations or len(rock)
    if not 1 <= arguments.handed_over <= count:
        raise mps.InputError(f"--handed-over is {arguments.handed_over}. Choose from 1 to {count}.")
    arguments.size = rock[0].geometry.size
    layering = layering_of(Site.of(**read_inputs(arguments)), rock[0])
    with connected(arguments.scheduler) as executor:
        options = {"name": arguments.name, "layering": layering, "executor": executor, "store": store}
        made = method.run(rock, _known(arguments), progress=terminal_progress("Filling"), **options)
    ensembles = made if isinstance(made, list) else [made]

    for path, ensemble in zip(files, ensembles, strict=False):
        mps.write_grid(path, ensemble)
    number = arguments.handed_over - 1
    grids = [ensemble[number] for ensemble in ensembles]
    if arguments.grdecl:
        own_rock = rock[number % len(rock)]
        own_rock = mps.Grid(own_rock.values, grids[0].geometry, "rock", True, own_rock.labels)
        mps.write_grdecl(arguments.grdecl, [own_rock, *grids], layering)
    if arguments.modflow:
        mps.write_modflow(arguments.modflow, grids[0], layering)
    names = listed([ensemble.image.name for ensemble in ensembles])
    print(f"Made {counted(count, 'realization')} of {names}.", *ensembles[0].report_lines(), sep="\n")
    return 0


def _known(arguments: argparse.Namespace) -> Any:
    """Give the samples of each property, or else the stated values."""
    has_samples = any(getattr(arguments, flag) for flag in ("samples", *DRILL_FLAGS.values()))
    if has_samples == bool(arguments.values):
        raise mps.InputError("Give either --samples or --values.")
    if arguments.values:
        return _stated_values(arguments.values)
    if not arguments.variables:
        raise mps.InputError("Name the column of the property, with --variable.")
    properties = []
    for name in arguments.variables:
        groups = read_samples(argparse.Namespace(**vars(arguments) | {"variable": name}))
        properties.append(
            mps.join_samples([group.reading.samples.value for group in groups if group.reading.samples])
        )
    return properties


def _stated_values(words: Sequence[str]) -> dict[float | str, object]:
    """Text that is no number passes through, for the engine to refuse."""
    stated: dict[float | str, object] = {}
    for word in words:
        rock, _, text = word.rpartition("=")
        ends = tuple(end if to_number(end) is None else to_number(end) for end in text.split(":"))
        stated[code_or_label(rock)] = ends[0] if len(ends) == 1 else ends
    return stated
