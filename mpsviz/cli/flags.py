"""The flags that several commands share: for the files that they read, and for the grid."""

import argparse
import re
from collections.abc import Callable
from typing import Protocol


class FlagGroup(Protocol):
    """A parser, or a group of its flags. argparse has no public name for that."""

    @property
    def add_argument(self) -> Callable[..., argparse.Action]: ...


def flag_named(name: str) -> str:
    """Spell a parameter or an input as a flag: `max_events` gives --max-events."""
    return f"--{name.replace('_', '-')}"


def add_files_flag(group: FlagGroup, flag: str, meaning: str, required: bool = False) -> None:
    """Add a flag that takes several files, and may be repeated."""
    group.add_argument(flag, metavar="FILE", nargs="+", action="extend", required=required, help=meaning)


def add_image_flag(files: FlagGroup, required: bool = True) -> None:
    meaning = "The training image, in any grid format."
    if not required:
        meaning += " Sections can stand in for it, and so can --samples for the two-point methods."
    files.add_argument("--image", metavar="FILE", required=required, help=meaning)


def add_candidate_flags(parser: argparse.ArgumentParser, required: bool) -> None:
    """Add the flags for samples, candidate images, and the grid on which they are compared."""
    files = parser.add_argument_group("files")
    add_files_flag(
        files, "--samples", "The hard data, as points with a value each. Several files are joined.", required
    )
    add_files_flag(
        files,
        "--images",
        "The candidate training images. Each variable and each realization in a file is one candidate.",
        required,
    )
    add_column_flags(files)
    add_grid_flags(
        parser,
        "Each sample is moved to the nearest node of this grid. By default the grid just covers the samples.",
    )


def add_column_flags(files: FlagGroup) -> None:
    """Add the flags that say how to read the samples, and then those of `add_reading_flags`."""
    files.add_argument(
        "--variable",
        metavar="NAME",
        help="The column of the samples that holds their values, by its name or by its position from 0.",
    )
    for axis in "xyz":
        files.add_argument(
            f"--{axis}",
            metavar="NAME",
            help=f"The column of the samples that holds {axis}, by name or position.",
        )
    files.add_argument(
        "--member",
        metavar="NAME",
        help="The sheet of a workbook, or the file in an archive, that holds the samples.",
    )
    files.add_argument(
        "--downward",
        action=argparse.BooleanOptionalAction,
        help="Take the samples' z as a depth, which counts downward, or else as an elevation. By default its "
        "column's name says which.",
    )
    files.add_argument(
        "--samples-crs", metavar="CODE", help="The samples' reference system, if it is not the grid's."
    )
    files.add_argument(
        "--codes",
        metavar="LABEL=CODE",
        nargs="+",
        help="If the samples name their rock in words, give the images' code for each word, as "
        "sand=1 shale=0. Numbers are changed likewise, as 1=0 2=1.",
    )
    add_reading_flags(files)


def add_reading_flags(files: FlagGroup) -> None:
    """Add the flags that say how to read the images."""
    files.add_argument("--image-variable", metavar="NAME", help="Read only this column of each image file.")
    files.add_argument(
        "--image-size",
        metavar="N",
        type=int,
        nargs="+",
        help="The images' numbers of nodes along x, y and z, if their files do not say.",
    )
    files.add_argument(
        "--image-crop",
        metavar="START:STOP",
        type=_parse_node_range,
        nargs="+",
        help="Read only a part of each image, as ranges of nodes from 0 along x, y and z: 0:200 "
        "0:200 : keeps every level.",
    )
    files.add_argument(
        "--image-stride",
        metavar="N",
        type=int,
        nargs="+",
        help="Thin each image as it is read, keeping every Nth node.",
    )
    files.add_argument(
        "--image-dtype", metavar="TYPE", help="The type of a raw volume's values, such as uint16."
    )
    add_missing_flag(files)
    files.add_argument(
        "--kind",
        choices=["categorical", "continuous"],
        help="Say whether the values are rock codes or measurements. By default that is guessed from "
        "the images.",
    )
    files.add_argument(
        "--picture-classes",
        metavar="N",
        help="Sort a picture's colours into this many rock types, or give grey to use its brightness "
        "as a continuous value.",
    )
    files.add_argument(
        "--encoding",
        metavar="PAGE",
        help="The code page of a text file that is not Unicode, such as cp1251, if its names look wrong.",
    )
    files.add_argument(
        "--smooth",
        metavar="PIXELS",
        type=int,
        help="Remove specks from a picture, with a median filter of this radius.",
    )
    files.add_argument(
        "--first-row",
        choices=["north", "south"],
        help="Say which edge of the map is the first row of a picture, a matrix or a TIFF image.",
    )


def add_missing_flag(files: FlagGroup) -> None:
    files.add_argument(
        "--missing",
        metavar="CODE",
        type=float,
        nargs="*",
        help="Take these numbers to mean that there is no value. With none given, no number does. By "
        "default, usual codes such as -9999 do.",
    )


def add_realization_flags(files: FlagGroup, required: bool) -> None:
    meaning = (
        "The realizations, as grid files or a .zarr folder. Each variable and each realization "
        "in a file counts as one."
    )
    add_files_flag(files, "--realizations", meaning, required)
    files.add_argument(
        "--realization-variable", metavar="NAME", help="Read only this column of each file of realizations."
    )
    files.add_argument(
        "--realization-size",
        metavar="N",
        type=int,
        nargs="+",
        help="The realizations' numbers of nodes along x, y and z, if their files do not say.",
    )


def add_grid_flags(parser: argparse.ArgumentParser, description: str) -> None:
    grid = parser.add_argument_group("grid", description)
    grid.add_argument(
        "--size", metavar="N", type=int, nargs="+", help="The grid's numbers of nodes along x, y and z."
    )
    grid.add_argument(
        "--origin",
        metavar="X",
        type=float,
        nargs="+",
        help="The x, y and z of the first cell's centre. Give --size with it.",
    )
    grid.add_argument(
        "--spacing", metavar="D", type=float, nargs="+", help="The cell size of this grid and of every image."
    )
    grid.add_argument(
        "--grid-azimuth",
        metavar="DEGREES",
        type=float,
        help="The grid's y axis points this many degrees clockwise from north.",
    )
    grid.add_argument(
        "--crs", metavar="CODE", help="The grid's coordinate reference system, such as EPSG:32633."
    )


def has_candidate_flags(arguments: argparse.Namespace) -> bool:
    """Whether any flag of `add_candidate_flags` was used."""
    parser = argparse.ArgumentParser()
    add_candidate_flags(parser, required=False)
    return any(getattr(arguments, name) is not None for name in vars(parser.parse_args([])))


def _parse_node_range(text: str) -> tuple[int, int] | None:
    if text == ":":
        return None
    ends = re.fullmatch(r"([0-9]{1,9}):([0-9]{1,9})", text)
    if ends is None:
        raise argparse.ArgumentTypeError(f"{text!r} is not a range of nodes, such as 0:100, or : for all")
    return int(ends[1]), int(ends[2])
