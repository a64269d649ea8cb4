"""mpsviz simulate: realizations from files."""

import argparse
from collections.abc import Iterable
from typing import Any

import numpy as np

import mpsengine as mps
from mpsengine.conditioning.domain import checked_domain
from mpsengine.core.wording import counted, duration
from mpsengine.data.ensemble import report_lines, source_maps, summary_maps
from mpsengine.data.geometry import size_text
from mpsengine.data.migration import migrate, off_grid_text
from mpsengine.simulation.recommend import recommended_with
from mpsengine.simulation.simulator import Simulator
from mpsengine.sweeps.design import SAMPLE_COUNT
from mpsviz.cli.cluster import add_scheduler_flag, connected
from mpsviz.cli.console import terminal_progress
from mpsviz.cli.files import check_outputs, first_grid, read_points, stated_geometry
from mpsviz.cli.flags import add_column_flags, add_grid_flags
from mpsviz.cli.method_flags import RECOMMENDED, Parser, method_settings, setting_files, simulator_kinds

Inputs = tuple[list[mps.Grid], mps.Geometry, list[mps.Samples | mps.Grid | None], mps.Grid | None]


def add_inputs(parser: argparse.ArgumentParser) -> None:
    files = parser.add_argument_group("files")
    files.add_argument(
        "--image", metavar="FILE", required=True, help="The training image, in any grid format."
    )
    conditioning = files.add_mutually_exclusive_group()
    conditioning.add_argument(
        "--samples", metavar="FILE", nargs="+", action="extend", help="Points to honour."
    )
    conditioning.add_argument("--objects", metavar="FILE", help="A partly filled grid to honour.")
    files.add_argument("--mask", metavar="FILE", help="A grid that is not 0 where values are wanted.")
    files.add_argument(
        "--auxiliary",
        metavar=("IMAGE", "GRID"),
        nargs=2,
        action="append",
        default=[],
        help="A further variable that steers: its values over the image, and over the grid. May be repeated.",
    )
    files.add_argument(
        "--orientations", metavar="FILE", help="Points whose values are rotations, in place of --rotation."
    )
    files.add_argument(
        "--orientation-tolerance",
        metavar="DEGREES",
        type=float,
        default=90,
        help="Freedom far from those points. Default: 90.",
    )
    add_column_flags(files)
    add_grid_flags(parser, "The grid to fill. By default that of --mask or --objects, or else the image's.")


def add_arguments(parser: Parser) -> None:
    add_inputs(parser)
    parser.add_simulator_flags()
    add_scheduler_flag(parser)
    output = parser.add_argument_group("output", "GSLIB grids, or .csv, .npy, .tif, .nc or .vtk.")
    output.add_argument("--output", metavar="FILE", required=True, help="A column for each realization.")
    output.add_argument(
        "--maps", metavar="FILE", help="E-type, interquartile range, entropy and probabilities."
    )
    output.add_argument(
        "--sources", metavar="FILE", help="The image node, from 0, that each value came from."
    )


def run(arguments: argparse.Namespace) -> int:
    kind, settings = simulator_kinds(arguments.simulator)[0], simulator_settings(arguments)
    if arguments.sources and not kind.traits.copies:
        raise mps.InputError(f"{kind.traits.title} copies no nodes from the image. Leave out --sources.")
    check_outputs(input_paths(arguments), [arguments.output, arguments.maps, arguments.sources])
    method, inputs = read(arguments, settings)
    _, geometry, samples, _ = inputs
    with connected(arguments.scheduler) as executor:
        ensemble = method.run(*inputs, progress=terminal_progress("Simulating"), executor=executor)
    mps.write_grid(arguments.output, ensemble)
    if arguments.maps:
        mps.write_grid(arguments.maps, summary_maps(ensemble))
    if arguments.sources:
        mps.write_grid(arguments.sources, source_maps(ensemble))
    print(
        f"Wrote {counted(len(ensemble), 'realization')} of {size_text(geometry.size)} nodes to "
        f"{arguments.output}."
    )
    print(f"Simulated in {duration(ensemble.seconds)}.", *report_lines(ensemble), sep="\n")
    if samples[0] is not None:
        print(f"Samples: {ensemble.migration}.")
    return 0


def input_paths(arguments: argparse.Namespace) -> list[str | None]:
    paths = [
        arguments.image,
        *(arguments.samples or ()),
        arguments.objects,
        arguments.mask,
        arguments.orientations,
    ]
    return [
        *paths,
        *np.ravel(arguments.auxiliary),
        *setting_files(arguments, simulator_kinds(arguments.simulator)[0]).values(),
    ]


def simulator_settings(arguments: argparse.Namespace) -> dict[str, Any]:
    """Those that the flags give."""
    kinds = simulator_kinds(arguments.simulator)
    settings = {name: value for kind in kinds for name, value in method_settings(arguments, kind).items()}
    if len(kinds) == 1:
        kinds[0](**settings)  # A bad one is refused before any file is read.
    return settings


def read(
    arguments: argparse.Namespace, settings: dict[str, Any], varied: Iterable[str] = ()
) -> tuple[Simulator, Inputs]:
    """The simulator, with any orientations, and the inputs of its `run`."""

    def grid(path: str, size: Any, is_image: bool = False) -> mps.Grid:
        return first_grid(arguments, path, size, arguments.spacing, is_image)

    if not arguments.samples and any((arguments.variable, arguments.x, arguments.y, arguments.z)):
        raise mps.InputError(
            "--variable, --x, --y and --z are for --samples. For the image, use --image-variable."
        )
    image = grid(arguments.image, arguments.image_size, is_image=True)
    mask, objects = (
        grid(path, arguments.size) if path else None for path in (arguments.mask, arguments.objects)
    )
    images = [image, *(grid(path, image.geometry.size) for path, _ in arguments.auxiliary)]
    steering = [grid(path, arguments.size) for _, path in arguments.auxiliary]
    lattice = next(each for each in (mask, objects, *steering, image) if each is not None).geometry
    geometry = stated_geometry(arguments, lattice) or lattice
    points = read_points(arguments) if arguments.samples else None
    if points is not None and not (migration := migrate(points, geometry)).migrated:
        raise mps.InputError(
            f"{off_grid_text(points, migration)} The flags are --origin, --size and --spacing."
        )
    inputs = images, geometry, [objects if points is None else points, *steering], mask
    kind = simulator_kinds(arguments.simulator)[0]
    if arguments.orientations:
        if "rotation" not in kind.param:
            raise mps.InputError(f"{kind.traits.title} cannot turn the image. Leave out --orientations.")
        if arguments.rotation:
            raise mps.InputError("--orientations replaces --rotation. Give one of them.")
        measured = mps.read_samples(arguments.orientations)
        settings = settings | {
            "rotation": mps.orientation_field(measured, geometry, arguments.orientation_tolerance)
        }
    if arguments.simulator != RECOMMENDED:
        return kind(**settings), inputs
    names = [*settings, *(name for name in varied if name != SAMPLE_COUNT)]
    method = recommended_with(checked_domain(*inputs, kept=1), names)
    method.param.update(**settings)
    print(method.reason)
    return method, inputs
