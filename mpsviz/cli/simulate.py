"""mpsviz simulate: realizations from files."""

import argparse
import sys
from collections.abc import Callable, Iterable
from functools import reduce
from pathlib import Path

import mpsengine as mps
from mpsengine.core.errors import message_of
from mpsengine.core.method import Settings, Snapshot
from mpsengine.core.parameters import Value
from mpsengine.core.wording import counted, duration
from mpsengine.data.ensembles.ensemble import report_lines, summary_maps
from mpsengine.data.ensembles.series import GridsLike, source_maps
from mpsengine.data.migration import grid_around, migrate, off_grid_text
from mpsengine.data.space.geometry import size_text
from mpsengine.files.outputs import GRID_ENDINGS, check_room_for
from mpsengine.simulation.published import PublishedSimulator
from mpsengine.simulation.recommend import recommended_with
from mpsengine.simulation.simulator import Simulator
from mpsengine.site.default_grid import over_ground
from mpsengine.sweeps.design import SAMPLE_COUNT
from mpsviz.arguments import Arguments, domain_to_advise_on, grid_to_fill, image_in, simulation_for
from mpsviz.cli.cluster import add_scheduler_flag, connected
from mpsviz.cli.console import terminal_progress
from mpsviz.cli.files import (
    check_layout,
    check_outputs,
    first_of,
    is_store_name,
    read_image,
    read_other_grids,
    read_points,
    stated_geometry,
    write_output,
)
from mpsviz.cli.flags import (
    add_column_flags,
    add_files_flag,
    add_grid_flags,
    add_image_flag,
    add_layout_flags,
)
from mpsviz.cli.inputs import add_declared_flags, input_paths, read_declared
from mpsviz.cli.method_flags import RECOMMENDED, Parser, method_settings, simulator_kinds


def add_inputs(parser: argparse.ArgumentParser) -> None:
    files = parser.add_argument_group("files")
    add_image_flag(files, required=False)
    conditioning = files.add_mutually_exclusive_group()
    add_files_flag(
        conditioning,
        "--samples",
        "The hard data, as points that every realization keeps. Several files are joined.",
    )
    conditioning.add_argument(
        "--objects", metavar="FILE", help="The hard data, as a partly filled grid such as a mapped channel."
    )
    files.add_argument(
        "--orientation-tolerance",
        metavar="DEGREES",
        type=float,
        default=90,
        help="How far structures may stray, far from the points of --orientations. Default: 90.",
    )
    add_column_flags(files)
    add_declared_flags(parser)
    add_grid_flags(
        parser,
        "The grid to fill. By default that of --mask or --objects, or else one that holds the samples.",
    )


def add_arguments(parser: Parser) -> None:
    add_inputs(parser)
    parser.add_simulator_flags()
    add_scheduler_flag(parser)
    output = parser.add_argument_group("output", f"GSLIB grids, or {', '.join(GRID_ENDINGS)}.")
    output.add_argument(
        "--output",
        metavar="FILE",
        required=True,
        help="Write the realizations here, in the format that the name's ending asks for. A name "
        "that ends in .zarr is a folder, which fills as they are made.",
    )
    output.add_argument(
        "--maps",
        metavar="FILE",
        help="Write maps of the ensemble here: its mean (E-type), interquartile range, entropy and "
        "each category's probability.",
    )
    output.add_argument(
        "--sources",
        metavar="FILE",
        help="Write here which node of the training image each value was copied from, counted from 0 "
        "in file order.",
    )
    add_layout_flags(output)


def run(arguments: argparse.Namespace) -> int:
    kind, settings = simulator_kinds(arguments.simulator)[0], simulator_settings(arguments)
    if arguments.sources and not kind.traits.copies:
        raise mps.InputError(f"{kind.traits.title} copies no nodes from the image. Leave out --sources.")
    store = arguments.output if is_store_name(arguments.output) else None
    check_outputs(
        input_paths(arguments),
        outputs := [None if store else arguments.output, arguments.maps, arguments.sources],
    )
    check_layout(arguments, outputs)
    method, inputs, further = read(arguments, settings)
    _check_room(
        arguments, method, dict(zip(("image", "geometry", "samples"), inputs, strict=True), **further)
    )
    with connected(arguments.scheduler) as executor:
        ensemble = method.run(
            *inputs,
            progress=terminal_progress("Simulating"),
            executor=executor,
            store=store,
            sources=bool(arguments.sources) or Path(arguments.output).suffix.lower() == ".nc",
            **further,
        )
    _write_outputs(arguments, ensemble, is_stored=store is not None)
    print(
        f"Wrote {counted(len(ensemble), 'realization')} of {size_text(ensemble.geometry.size)} nodes to "
        f"{arguments.output}."
    )
    print(f"Simulated in {duration(ensemble.seconds)}.", *report_lines(ensemble), sep="\n")
    if arguments.samples or arguments.objects:
        print(f"Samples: {ensemble.migration}.")
    return 0


def _check_room(arguments: argparse.Namespace, method: Simulator, given: Arguments) -> None:
    """Refuse before the run any output that could not be written after it."""
    domain = simulation_for(Snapshot.of(method), given, kept=1).domain
    image, count = domain.variables[0].image, method.realizations
    has_image_values = image.categorical or method.traits.copies
    node_numbers = mps.Grid([[image.geometry.nodes]])
    outputs = [
        (
            None if is_store_name(arguments.output) else arguments.output,
            count,
            image if has_image_values else None,
        ),
        (arguments.maps, 3 + len(image.categories), None),
        (arguments.sources, count, node_numbers),
    ]
    for path, grids, like in outputs:
        if path:
            check_room_for(path, domain.geometry, grids, like, arguments.output_first_row)


def _write_outputs(arguments: argparse.Namespace, ensemble: mps.Ensemble, is_stored: bool) -> None:
    """One file that is in use must not cost the others, so all are tried before any failure is raised."""
    outputs: list[tuple[str | None, Callable[[mps.Ensemble], GridsLike]]] = [
        (None if is_stored else arguments.output, lambda made: made),
        (arguments.maps, summary_maps),
        (arguments.sources, source_maps),
    ]
    failures = []
    for path, make in outputs:
        try:
            if path:
                write_output(arguments, path, make(ensemble))
        except mps.InputError as error:
            failures.append(message_of(error))
    if failures:
        raise mps.InputError(reduce(lambda said, more: said + " " + more, failures))


def simulator_settings(arguments: argparse.Namespace) -> Settings:
    """Those that the flags give."""
    kinds = simulator_kinds(arguments.simulator)
    settings = {name: value for kind in kinds for name, value in method_settings(arguments, kind).items()}
    if arguments.as_published and not (len(kinds) == 1 and issubclass(kinds[0], PublishedSimulator)):
        raise mps.InputError("--as-published is for --method direct or filtersim.")
    if len(kinds) == 1:
        kinds[0](**settings)  # A bad one is refused before any file is read.
    return settings


def read(
    arguments: argparse.Namespace, settings: Settings, varied: Iterable[str] = ()
) -> tuple[Simulator, tuple[Value, ...], Arguments]:
    """Give the simulator and the arguments of its `run`, by position and by keyword."""
    if not arguments.samples and any((arguments.variable, arguments.x, arguments.y, arguments.z)):
        raise mps.InputError(
            "--variable, --x, --y and --z are for --samples. For the image, use --image-variable."
        )
    image, objects = read_image(arguments, arguments.spacing) if arguments.image else None, None
    if path := arguments.objects:
        objects = first_of(read_other_grids(arguments, path, arguments.size, arguments.spacing), path)
    inputs = dict(read_declared(arguments, image))
    points = read_points(arguments) if arguments.samples else None
    geometry = _geometry(arguments, image, points, objects, inputs)
    if points is not None and not (migration := migrate(points, geometry)).migrated:
        raise mps.InputError(
            f"{off_grid_text(points, migration)} The flags are --origin, --size and --spacing."
        )
    if "orientations" in inputs and "rotation" in [*settings, *varied]:
        raise mps.InputError("--orientations replaces --rotation, set or varied. Give one of them.")
    if isinstance(measured := inputs.get("orientations"), mps.Samples):
        inputs["orientations"] = mps.orientation_field(measured, geometry, arguments.orientation_tolerance)
    given = {"image": image, "geometry": geometry, "samples": objects if points is None else points, **inputs}
    kind = simulator_kinds(arguments.simulator)[0]
    method = (
        kind.as_published() if arguments.as_published and issubclass(kind, PublishedSimulator) else kind()
    )
    if arguments.simulator == RECOMMENDED:
        names = [*settings, *(name for name in varied if name != SAMPLE_COUNT)]
        names += ["rotation"] * ("orientations" in inputs)
        method = recommended_with(domain_to_advise_on(given), names)
        print(method.reason, file=sys.stderr if varied else sys.stdout)  # A sweep prints its table alone.
        if isinstance(method, mps.DirectSampling):
            method = mps.DirectSampling()  # Each run then settles what is not stated, and heeds what is.
    elif image_in(given) is None and method.traits.needs_image:
        raise mps.InputError(
            f"{method.traits.title} needs --image. Without one, choose --method indicator, truncated, "
            "plurigaussian or gaussian."
        )
    method.param.update(**settings)
    return method, (image, geometry, given["samples"]), inputs


def _geometry(
    arguments: argparse.Namespace,
    image: mps.Grid | None,
    points: mps.Samples | None,
    objects: mps.Grid | None,
    inputs: Arguments,
) -> mps.Geometry:
    given = {"image": image, "samples": objects if points is None else points, **inputs}
    if image_in(given) is None and given["samples"] is None:
        raise mps.InputError("There is nothing to simulate from. Give --image, two sections, or --samples.")
    if arguments.size:  # The samples then have no say in where it lies.
        cells = grid_to_fill(given if image_in(given) is None else given | {"samples": objects})
    else:
        cells = grid_to_fill(given)
    if image_in(given) is None and points is not None and arguments.spacing and "mask" not in inputs:
        cells = grid_around(points, arguments.spacing)
    elif arguments.spacing:  # A mask may state other cells, and then says only which ground to cover.
        stated = mps.Geometry(cells.size, spacing=arguments.spacing)
        cells = cells if stated.spacing == cells.spacing else over_ground(cells, stated)
    return stated_geometry(arguments, cells, points) or cells
