"""Reads the files that the flags name, and checks those to be written."""

import argparse
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path

import mpsengine as mps
from mpsengine.core.errors import collected_warnings, warn
from mpsengine.core.messages import mentions
from mpsengine.data.cells import to_number
from mpsengine.data.editing import restated_grid
from mpsengine.io.writing import check_grid_path
from mpsviz.cli.wording import sized_by


def read_inputs(
    arguments: argparse.Namespace,
) -> tuple[mps.Samples | None, list[mps.Grid], mps.Geometry | None]:
    if arguments.images is None:
        raise mps.InputError("There are no images. Give --images too.")
    samples = None if arguments.samples is None else read_points(arguments)
    images = [
        restated(image, arguments.spacing, arguments.kind)
        for path in arguments.images
        for image in _read_images(arguments, path)
    ]
    return samples, images, stated_geometry(arguments, images[0].geometry)


def read_realizations(
    arguments: argparse.Namespace, image: mps.Grid, spacing: list[float] | None
) -> list[mps.Grid]:
    """They are of the image's kind, unless they plainly cannot be."""
    grids = []
    for path in arguments.realizations:
        with sized_by("realization_size"):
            grids += mps.read_grids(
                path, arguments.realization_variable, arguments.realization_size, arguments.missing
            )
    kind = arguments.kind if image.categorical else "continuous"
    return [restated(grid, spacing, kind) for grid in grids]


def read_image(arguments: argparse.Namespace, spacing: list[float] | None) -> mps.Grid:
    """Read the training image that --image names."""
    remedy = "" if arguments.image_variable else " Choose with --image-variable."
    first = first_of(_read_images(arguments, arguments.image), arguments.image, remedy)
    return restated(first, spacing, arguments.kind)


def read_other_grids(
    arguments: argparse.Namespace, path: str, size: Sequence[int] | None, spacing: list[float] | None
) -> list[mps.Grid]:
    """Read a file that holds no training image, such as a mask."""
    with sized_by("grid_size"):
        return [restated(each, spacing, None) for each in mps.read_grids(path, None, size, arguments.missing)]


def first_of(grids: list[mps.Grid], path: str, remedy: str = "") -> mps.Grid:
    if len(grids) > 1:
        warn(f"{path} holds {len(grids)} grids, and the first was taken.{remedy}")
    return grids[0]


def check_outputs(
    inputs: Iterable[str | None],
    outputs: Iterable[str | None],
    check: Callable[[str], None] = check_grid_path,
) -> None:
    """Before the run, so that no long one is lost to a slip in a name."""
    taken = {Path(path).resolve() for path in inputs if path}
    for path in outputs:
        if path is not None:
            check(path)
            if Path(path).resolve() in taken:
                raise mps.InputError(
                    f"{path} is named twice, and would be overwritten. Choose another output."
                )
            taken.add(Path(path).resolve())


def read_points(arguments: argparse.Namespace) -> mps.Samples:
    names = "variable", "x", "y", "z", "missing", "member", "downward", "encoding"
    options = {name: getattr(arguments, name) for name in names}
    options["categorical"] = None if arguments.kind is None else arguments.kind == "categorical"
    pairs = [pair.rpartition("=") for pair in arguments.codes or ()]
    codes = {label: number for label, _, code in pairs if (number := to_number(code)) is not None}
    if any(not label or to_number(code) is None for label, _, code in pairs):
        raise mps.InputError(f"--codes is {' '.join(arguments.codes)!r}. Give pairs such as sand=1 shale=0.")
    with collected_warnings() as warnings:
        parts = [mps.read_samples(path, **options) for path in arguments.samples]
    for message in warnings:
        if not (codes and any(each.parameter == "codes" for each in mentions(message))):
            warn(message)
    return mps.join_samples([mps.match_categories(part, codes) for part in parts] if codes else parts)


def stated_geometry(arguments: argparse.Namespace, lattice: mps.Geometry) -> mps.Geometry | None:
    if arguments.origin and not arguments.size:
        raise mps.InputError("--origin needs --size. Give both, or neither.")
    origin = arguments.origin or lattice.origin
    return arguments.size and mps.Geometry(arguments.size, origin, lattice.spacing)


def restated(image: mps.Grid, spacing: list[float] | None, kind: str | None) -> mps.Grid:
    return restated_grid(image, spacing=spacing, categorical=None if kind is None else kind == "categorical")


def _read_images(arguments: argparse.Namespace, path: str) -> list[mps.Grid]:
    options = {name: getattr(arguments, name) for name in ("first_row", "smooth", "encoding")}
    classes = arguments.picture_classes
    options["classes"] = int(classes) if (classes or "").isdecimal() else classes
    given = {name: value for name, value in options.items() if value is not None}
    return mps.read_grids(path, arguments.image_variable, arguments.image_size, arguments.missing, **given)
