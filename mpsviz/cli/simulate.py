"""mpsviz simulate: realizations from files."""

import argparse
import sys
from collections.abc import Callable, Collection
from pathlib import Path
from typing import Any

import mpsengine as mps
from mpsengine.frontend.geometries import size_text
from mpsengine.frontend.grids import source_maps
from mpsengine.frontend.methods import Snapshot
from mpsengine.frontend.reading import GRID_ENDINGS, check_outputs, check_room_for
from mpsengine.frontend.simulating import (
    PublishedSimulator,
    Simulation,
    Simulator,
    recommended_with_parameters,
)
from mpsengine.frontend.sites import Site
from mpsengine.frontend.sweeping import SAMPLE_COUNT
from mpsengine.frontend.wording import counted, duration, message_of
from mpsviz.cli import orientation_flags
from mpsviz.cli.cluster import add_scheduler_flag, connected
from mpsviz.cli.console import terminal_progress
from mpsviz.cli.files import read_image, read_other_grid
from mpsviz.cli.flags import (
    DRILL_FLAGS,
    SAMPLES_HELP,
    add_column_flags,
    add_files_flag,
    add_grid_flags,
    add_image_flag,
    stated_grid,
)
from mpsviz.cli.inputs import add_declared_flags, input_paths, read_parts
from mpsviz.cli.method_flags import RECOMMENDED, add_simulator_flags, method_settings, simulator_kinds
from mpsviz.cli.parser import Parser

TIFF_ENDINGS = {".tif", ".tiff"}


def add_input_flags(parser: argparse.ArgumentParser) -> None:
    files = parser.add_argument_group("files")
    add_image_flag(files, required=False)
    conditioning = files.add_mutually_exclusive_group()
    add_files_flag(
        conditioning,
        "--samples",
        SAMPLES_HELP,
    )
    conditioning.add_argument(
        "--objects", metavar="FILE", help="The hard data, as a partly filled grid such as a mapped channel."
    )
    orientation_flags.add_tolerance_flag(files)
    add_column_flags(files)
    add_declared_flags(parser)
    add_grid_flags(
        parser,
        "The grid to fill. By default that of --mask or --objects, or else one that holds the samples.",
    )


def add_arguments(parser: Parser) -> None:
    add_input_flags(parser)
    add_simulator_flags(parser)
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
    output.add_argument(
        "--output-first-row",
        choices=["north", "south"],
        help="The edge of the map that is the first row of a .tif output: north for a GIS, with a band for "
        "each layer, or south, with a page for each. Default: north.",
    )
    output.add_argument("--block-model", action="store_true", help="Write a .csv file as a block model.")


def run(arguments: argparse.Namespace) -> int:
    settings = simulator_settings(arguments)
    traits = simulator_kinds(arguments.simulator)[0].traits
    if arguments.sources and not traits.copies:
        raise mps.InputError(f"{traits.title} copies no nodes from the image. Leave out --sources.")
    store = arguments.output if _realizations_file(arguments) is None else None
    outputs = [_realizations_file(arguments), arguments.maps, arguments.sources]
    check_outputs(input_paths(arguments), outputs)
    _check_layout_flags(arguments, outputs)

    site, image = read_site(arguments, settings)
    method = choose_simulator(arguments, site, image, settings)
    _check_room_for_outputs(arguments, method, site, image)
    inputs: dict[str, Any] = site.inputs
    with connected(arguments.scheduler) as executor:
        ensemble = method.run(
            image,
            site.geometry,
            site.samples,
            progress=terminal_progress("Simulating"),
            executor=executor,
            store=store,
            sources=bool(arguments.sources) or _ending_of(arguments.output) == ".nc",
            **inputs,
        )
    _write_outputs(arguments, ensemble)
    print(
        f"Wrote {counted(len(ensemble), 'realization')} of {size_text(ensemble.geometry.size)} nodes to "
        f"{arguments.output}."
    )
    print(f"Simulated in {duration(ensemble.seconds)}.", *ensemble.report_lines(), sep="\n")
    if site.samples is not None:
        print(f"Samples: {ensemble.migration}.")
    return 0


def simulator_settings(arguments: argparse.Namespace) -> dict[str, object]:
    """Give the settings that the flags state."""
    kinds = simulator_kinds(arguments.simulator)
    settings: dict[str, object] = {}
    for kind in kinds:
        settings |= method_settings(arguments, kind)
    is_named = arguments.simulator != RECOMMENDED
    if arguments.as_published and not (is_named and issubclass(kinds[0], PublishedSimulator)):
        raise mps.InputError("--as-published is for --method direct or filtersim.")
    if is_named:
        kinds[0](**settings)  # A bad one is refused before any file is read.
    return settings


def read_site(arguments: argparse.Namespace, parameters: Collection[str]) -> tuple[Site, mps.Grid | None]:
    """Read the site, on the grid to fill, and any image. `parameters` are those that are set or varied."""
    has_samples = any(getattr(arguments, flag) for flag in ("samples", *DRILL_FLAGS.values()))
    if not has_samples and any((arguments.variable, arguments.x, arguments.y, arguments.z)):
        raise mps.InputError(
            "--variable, --x, --y and --z are for --samples. For the image, use --image-variable."
        )
    parts = read_parts(arguments, [read_image(arguments, arguments.spacing)] if arguments.image else [])
    image = parts.grids[0] if parts.grids else None
    hard_data: mps.Grid | mps.Samples | None = parts.points
    if arguments.objects and hard_data is None:
        hard_data = read_other_grid(arguments, arguments.objects, arguments.size, arguments.spacing)
    site = Site.of(hard_data, **parts.inputs.values)
    if site.image_for(image) is None and hard_data is None:
        raise mps.InputError("There is nothing to simulate from. Give --image, two sections, or --samples.")

    geometry = stated_grid(arguments).to_fill(site, image, "The flags are --origin, --size and --spacing.")
    orientation_flags.check_one_turn(arguments, parameters)
    return orientation_flags.with_tolerance(arguments, site, geometry).on(geometry), image


def choose_simulator(
    arguments: argparse.Namespace,
    site: Site,
    image: mps.Grid | None,
    settings: dict[str, object],
    varied: Collection[str] = (),
) -> Simulator:
    """Make the simulator that --method asks for. A recommended one also has the parameters to be `varied`."""
    if arguments.simulator == RECOMMENDED:
        parameters = [name for name in (*settings, *varied) if name != SAMPLE_COUNT]
        method = recommended_with_parameters(site.place(image), parameters)
        print(method.reason, file=sys.stderr if varied else sys.stdout)  # A sweep prints its table alone.
        if isinstance(method, mps.DirectSampling):
            method = mps.DirectSampling()  # Each run then settles what is not stated, and heeds what is.
    else:
        (kind,) = simulator_kinds(arguments.simulator)
        if kind.traits.needs_image and site.image_for(image) is None:
            raise mps.InputError(
                f"{kind.traits.title} needs --image. Without one, choose --method indicator, truncated, "
                "plurigaussian or gaussian."
            )
        if arguments.as_published and issubclass(kind, PublishedSimulator):
            method = kind.as_published()
        else:
            method = kind()
    method.param.update(**settings)
    return method


def _ending_of(path: str) -> str:
    return Path(path).suffix.lower()


def _realizations_file(arguments: argparse.Namespace) -> str | None:
    """Give --output, or None if that is a folder, which the run itself fills."""
    return None if _ending_of(arguments.output) == ".zarr" else arguments.output


def _check_layout_flags(arguments: argparse.Namespace, outputs: list[str | None]) -> None:
    """Refuse a flag that is for a format which no output has."""
    endings = {_ending_of(path) for path in outputs if path}
    if arguments.output_first_row and not endings & TIFF_ENDINGS:
        raise mps.InputError("--output-first-row is for a .tif file, and no output is one.")
    if arguments.block_model and ".csv" not in endings:
        raise mps.InputError("--block-model is for a .csv file, and no output is one.")


def _check_room_for_outputs(
    arguments: argparse.Namespace, method: Simulator, site: Site, image: mps.Grid | None
) -> None:
    """Refuse before the run any output that could not be written after it."""
    domain = Simulation.of(Snapshot.of(method), site, image, kept=1).domain
    placed_image = domain.variables[0].image

    def check(path: str | None, grids: int, like: mps.Grid | None) -> None:
        if path:
            check_room_for(path, domain.geometry, grids, like, arguments.output_first_row)

    has_image_values = placed_image.categorical or method.traits.copies
    check(_realizations_file(arguments), method.realizations, placed_image if has_image_values else None)
    check(arguments.maps, 3 + len(placed_image.categories), None)  # As `summary_maps` makes them.
    check(arguments.sources, method.realizations, mps.Grid([[placed_image.geometry.nodes]]))


def _write_outputs(arguments: argparse.Namespace, ensemble: mps.Ensemble) -> None:
    """Write every file, and only then raise any failure: one that is in use must not cost the others."""
    outputs: list[tuple[str | None, Callable[[], Any]]] = [
        (_realizations_file(arguments), lambda: ensemble),
        (arguments.maps, lambda: ensemble.summary_maps()),
        (arguments.sources, lambda: source_maps(ensemble)),
    ]
    failures = ""
    for path, make_grids in outputs:
        if not path:
            continue
        first_row = arguments.output_first_row if _ending_of(path) in TIFF_ENDINGS else None
        blocks = arguments.block_model and _ending_of(path) == ".csv"
        try:
            mps.write_grid(path, make_grids(), first_row=first_row, blocks=blocks)
        except mps.InputError as error:
            if failures:
                failures += " "
            failures += message_of(error)
    if failures:
        raise mps.InputError(failures)
