"""Reads the files that the flags name, and checks those to be written."""

import argparse
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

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
        for image in mps.read_grids(
            path,
            arguments.image_variable,
            arguments.image_size,
            arguments.missing,
            **_image_options(arguments),
        )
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


def first_grid(
    arguments: argparse.Namespace, path: str, size: Any, spacing: list[float] | None, is_image: bool = False
) -> mps.Grid:
    variable, kind = (arguments.image_variable, arguments.kind) if is_image else (None, None)
    with sized_by("size" if is_image else "grid_size"):
        options = _image_options(arguments) if is_image else {}
        first, *others = mps.read_grids(path, variable, size, arguments.missing, **options)
    if others:
        remedy = " Choose with --image-variable." if is_image and not variable else ""
        warn(f"{path} holds {len(others) + 1} grids, and the first was taken.{remedy}")
    return restated(first, spacing, kind)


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
    options = {
        name: getattr(arguments, name)
        for name in ("variable", "x", "y", "z", "missing", "member", "downward", "encoding")
    }
    options["categorical"] = None if arguments.kind is None else arguments.kind == "categorical"
    codes = {
        label: to_number(code) for label, _, code in (pair.rpartition("=") for pair in arguments.codes or ())
    }
    if "" in codes or None in codes.values():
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
    return arguments.size and mps.Geometry(
        arguments.size, arguments.origin or lattice.origin, lattice.spacing
    )


def restated(image: mps.Grid, spacing: list[float] | None, kind: str | None) -> mps.Grid:
    return restated_grid(image, spacing=spacing, categorical=None if kind is None else kind == "categorical")


def _image_options(arguments: argparse.Namespace) -> dict[str, Any]:
    classes = (
        int(arguments.picture_classes)
        if (arguments.picture_classes or "").isdecimal()
        else arguments.picture_classes
    )
    options = {
        "first_row": arguments.first_row,
        "classes": classes,
        "smooth": arguments.smooth,
        "encoding": arguments.encoding,
    }
    return {name: value for name, value in options.items() if value is not None}
