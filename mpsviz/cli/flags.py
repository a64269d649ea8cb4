"""Command-line flags for input files."""

import argparse
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import mpsengine as mps
from mpsengine.data.cells import to_number
from mpsengine.data.editing import restated_grid
from mpsengine.errors import collected_warnings, warn
from mpsengine.io.writing import check_grid_path


def add_input_flags(parser: argparse.ArgumentParser, required: bool) -> None:
    files = parser.add_argument_group("files")
    files.add_argument(
        "--samples",
        metavar="FILE",
        nargs="+",
        action="extend",
        required=required,
        help="Points. Several files are joined.",
    )
    files.add_argument(
        "--images",
        metavar="FILE",
        nargs="+",
        action="extend",
        required=required,
        help="Grids. Each variable and realization in a file is a candidate.",
    )
    add_column_flags(files)
    add_grid_flags(parser, "Where the samples migrate to. By default it just covers them.")


def add_column_flags(files: Any) -> None:
    files.add_argument("--variable", metavar="NAME", help="The samples' column of values.")
    for axis in "xyz":
        files.add_argument(f"--{axis}", metavar="NAME", help=f"The samples' {axis} column.")
    files.add_argument("--member", metavar="NAME", help="The samples' sheet, or their file in an archive.")
    files.add_argument("--downward", action="store_true", default=None, help="The samples' z is a depth.")
    files.add_argument(
        "--codes", metavar="LABEL=CODE", nargs="+", help="The images' code for each text category."
    )
    add_reading_flags(files)


def add_reading_flags(files: Any) -> None:
    files.add_argument("--image-variable", metavar="NAME", help="Read only this column of each image file.")
    files.add_argument(
        "--image-size", metavar="N", type=int, nargs="+", help="nx ny nz, if the files lack it."
    )
    files.add_argument("--missing", metavar="CODE", type=float, nargs="*", help="The codes for no value.")
    files.add_argument("--kind", choices=["categorical", "continuous"], help="Default: told from the images.")
    files.add_argument("--picture-classes", metavar="N", help="The rock types in a picture, or grey.")
    files.add_argument("--encoding", metavar="PAGE", help="The code page of text that is not Unicode.")
    files.add_argument("--smooth", metavar="PIXELS", type=int, help="Remove specks from a picture.")
    files.add_argument("--first-row", choices=["north", "south"], help="Of a picture, matrix or TIFF image.")


def add_realization_flags(files: Any, required: bool) -> None:
    files.add_argument(
        "--realizations",
        metavar="FILE",
        nargs="+",
        action="extend",
        required=required,
        help="Grids to validate. Each variable and realization in a file counts.",
    )
    files.add_argument("--realization-variable", metavar="NAME", help="Read only this column of those files.")
    files.add_argument(
        "--realization-size", metavar="N", type=int, nargs="+", help="nx ny nz, if those files lack it."
    )


def add_grid_flags(parser: argparse.ArgumentParser, description: str) -> None:
    grid = parser.add_argument_group("grid", description)
    grid.add_argument("--size", metavar="N", type=int, nargs="+", help="nx ny nz.")
    grid.add_argument(
        "--origin", metavar="X", type=float, nargs="+", help="The first cell's centre; needs --size."
    )
    grid.add_argument(
        "--spacing", metavar="D", type=float, nargs="+", help="The cell size of this grid and of every image."
    )


def has_input_flags(arguments: argparse.Namespace) -> bool:
    alone = argparse.ArgumentParser()
    add_input_flags(alone, required=False)
    return any(getattr(arguments, name) is not None for name in vars(alone.parse_args([])))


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
        try:
            grids += mps.read_grids(
                path, arguments.realization_variable, arguments.realization_size, arguments.missing
            )
        except mps.InputError as error:
            text = str(error).replace("size=(nx, ny, nz)", "--realization-size NX NY NZ")
            raise mps.InputError(text.replace("true size", "true --realization-size")) from None
    kind = arguments.kind if image.categorical else "continuous"
    return [restated(grid, spacing, kind) for grid in grids]


def first_grid(
    arguments: argparse.Namespace, path: str, size: Any, spacing: list[float] | None, is_image: bool = False
) -> mps.Grid:
    variable, kind = (arguments.image_variable, arguments.kind) if is_image else (None, None)
    first, *others = mps.read_grids(
        path, variable, size, arguments.missing, **(_image_options(arguments) if is_image else {})
    )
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
        if not (codes and "match_categories" in message):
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
