"""A flag for each declared input, and the reading of the files that those name."""

import argparse

import mpsengine as mps
from mpsengine.conditioning.catalogue import INPUTS, Arguments
from mpsengine.conditioning.inputs import FileData, Input
from mpsengine.io.sources import load
from mpsviz.cli.files import first_grid, restated
from mpsviz.cli.wording import sized_by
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


def declared_paths(arguments: argparse.Namespace) -> list[str]:
    return [path for each in INPUTS for paths in getattr(arguments, each.name, None) or () for path in paths]


def read_declared(arguments: argparse.Namespace, image: mps.Grid) -> Arguments:
    def read(declared: Input, part: str, path: str) -> list[FileData]:
        if declared.points and entries_in(load(path))[0].has_points:
            return [mps.read_samples(path)]
        size = image.geometry.size if part == "image" else arguments.size
        if declared.parts or not declared.several:
            return [first_grid(arguments, path, size, arguments.spacing)]
        with sized_by("grid_size"):
            return [
                restated(each, arguments.spacing, None)
                for each in mps.read_grids(path, None, size, arguments.missing)
            ]

    values = {}
    for each in INPUTS:
        if given := getattr(arguments, each.name)[0 if each.several else -1 :]:
            columns = zip(each.parts or [""], zip(*given, strict=True), strict=True)
            values[each.name] = each.joined(
                [[item for path in paths for item in read(each, part, path)] for part, paths in columns]
            )
    return values
