"""A flag for each declared input, and the reading of the files that those name."""

import argparse
from collections.abc import Sequence

import mpsengine as mps
from mpsengine.conditioning.catalogue import INPUTS, Arguments
from mpsengine.conditioning.inputs import FileData, Input
from mpsengine.io.sources import load
from mpsviz.cli.files import first_of, read_other_grids
from mpsviz.explorers.data.files import entries_in


def add_declared_flags(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("further inputs", "Each grid is placed by its coordinates.")
    for each in INPUTS:
        group.add_argument(
            f"--{each.name.replace('_', '-')}",
            metavar=tuple(part.upper() for part in each.parts) or "FILE",
            nargs=len(each.roles),
            action="append",
            default=[],
            help=each.doc.replace("%", "%%") + " May be repeated." * each.several,
        )


def input_paths(arguments: argparse.Namespace) -> list[str]:
    """List the files that a command reads, by whichever of these flags it has."""

    def paths_in(given: object) -> list[str]:
        if isinstance(given, list):
            return [path for each in given for path in paths_in(each)]
        return [given] if isinstance(given, str) else []  # A simulator's --realizations is a number.

    names = "image", "samples", "objects", "images", "realizations", *(each.name for each in INPUTS)
    return paths_in([getattr(arguments, name, None) for name in names])


def read_declared(arguments: argparse.Namespace, image: mps.Grid) -> Arguments:
    def read(declared: Input, part: str, path: str) -> Sequence[FileData]:
        if declared.points and entries_in(load(path))[0].has_points:
            return [mps.read_samples(path)]
        size = image.geometry.size if part == "image" else arguments.size
        grids = read_other_grids(arguments, path, size, arguments.spacing)
        return grids if declared.several and not declared.parts else [first_of(grids, path)]

    values = {}
    for each in INPUTS:
        if given := getattr(arguments, each.name)[0 if each.several else -1 :]:
            columns = zip(each.parts or [""], zip(*given, strict=True), strict=True)
            values[each.name] = each.joined(
                [[item for path in paths for item in read(each, part, path)] for part, paths in columns]
            )
    return values
