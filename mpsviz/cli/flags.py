"""Command-line flags for input files."""

import argparse
import re
from typing import Any, TypeAlias

Group: TypeAlias = Any  # argparse has no public name for a group of flags.


def add_files_flag(group: Group, flag: str, meaning: str, required: bool = False) -> None:
    """Add a flag that takes several files, and may be repeated."""
    group.add_argument(flag, metavar="FILE", nargs="+", action="extend", required=required, help=meaning)


def add_image_flag(files: Group, required: bool = True) -> None:
    optional = " Sections can stand in for it, and so can --samples for the two-point methods." * (
        not required
    )
    files.add_argument(
        "--image",
        metavar="FILE",
        required=required,
        help=f"The training image, in any grid format.{optional}",
    )


def add_input_flags(parser: argparse.ArgumentParser, required: bool) -> None:
    files = parser.add_argument_group("files")
    add_files_flag(files, "--samples", "Points. Several files are joined.", required)
    add_files_flag(
        files, "--images", "Grids. Each variable and realization in a file is a candidate.", required
    )
    add_column_flags(files)
    add_grid_flags(parser, "Where the samples migrate to. By default it just covers them.")


def add_column_flags(files: Group) -> None:
    files.add_argument(
        "--variable", metavar="NAME", help="The samples' column of values, or its position from 0."
    )
    for axis in "xyz":
        files.add_argument(f"--{axis}", metavar="NAME", help=f"The samples' {axis} column, or its position.")
    files.add_argument("--member", metavar="NAME", help="The samples' sheet, or their file in an archive.")
    files.add_argument("--downward", action="store_true", default=None, help="The samples' z is a depth.")
    files.add_argument(
        "--codes", metavar="LABEL=CODE", nargs="+", help="The images' code for each text category."
    )
    add_reading_flags(files)


def add_reading_flags(files: Group) -> None:
    files.add_argument("--image-variable", metavar="NAME", help="Read only this column of each image file.")
    files.add_argument(
        "--image-size", metavar="N", type=int, nargs="+", help="nx ny nz, if the files lack it."
    )
    files.add_argument(
        "--image-crop",
        metavar="START:STOP",
        type=_span,
        nargs="+",
        help="Read only these nodes along x, y and z, from 0.",
    )
    files.add_argument("--image-stride", metavar="N", type=int, nargs="+", help="Read only every Nth node.")
    files.add_argument(
        "--image-dtype", metavar="TYPE", help="The type of a raw volume's values, such as uint16."
    )
    files.add_argument("--missing", metavar="CODE", type=float, nargs="*", help="The codes for no value.")
    files.add_argument("--kind", choices=["categorical", "continuous"], help="Default: told from the images.")
    files.add_argument("--picture-classes", metavar="N", help="The rock types in a picture, or grey.")
    files.add_argument("--encoding", metavar="PAGE", help="The code page of text that is not Unicode.")
    files.add_argument("--smooth", metavar="PIXELS", type=int, help="Remove specks from a picture.")
    files.add_argument("--first-row", choices=["north", "south"], help="Of a picture, matrix or TIFF image.")


def add_realization_flags(files: Group, required: bool) -> None:
    meaning = "Grids, or a .zarr folder of them. Each variable and realization in a file counts."
    add_files_flag(files, "--realizations", meaning, required)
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
    grid.add_argument(
        "--grid-azimuth", metavar="DEGREES", type=float, help="Where its y axis points, clockwise from north."
    )
    grid.add_argument("--crs", metavar="CODE", help="Its reference system, such as EPSG:32633.")


def add_layout_flags(output: Group) -> None:
    output.add_argument(
        "--output-first-row",
        choices=["north", "south"],
        help="Of a .tif file. A GIS expects north. Default: south.",
    )
    output.add_argument("--block-model", action="store_true", help="Write a .csv file as a block model.")


def _span(text: str) -> tuple[int, int] | None:
    if not (ends := re.fullmatch(r"([0-9]{1,9}):([0-9]{1,9})|:", text)):
        raise argparse.ArgumentTypeError(f"{text!r} is not a range of nodes, such as 0:100, or : for all")
    return (int(ends[1]), int(ends[2])) if ends[1] else None


def has_input_flags(arguments: argparse.Namespace) -> bool:
    alone = argparse.ArgumentParser()
    add_input_flags(alone, required=False)
    return any(getattr(arguments, name) is not None for name in vars(alone.parse_args([])))
