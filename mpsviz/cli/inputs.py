"""A flag for each declared input, and the reading of the files that those name."""

import argparse
from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np

import mpsengine as mps
from mpsengine.core.parameters import Value
from mpsengine.data.grid import variable_name
from mpsengine.data.tables.as_samples import find_column
from mpsengine.data.tables.cells import code_or_label, folded
from mpsengine.files.reading import place_keywords, value_positions
from mpsengine.files.sources import load
from mpsengine.files.text import naming
from mpsengine.site.catalogue import INPUTS
from mpsengine.site.knowledge.inputs import FileData, Input
from mpsviz.arguments import Arguments
from mpsviz.cli.files import first_of, read_other_grids
from mpsviz.cli.wording import read_with
from mpsviz.pages.data.files import entries_in


def add_declared_flags(parser: argparse.ArgumentParser, only: Collection[str] | None = None) -> None:
    group = parser.add_argument_group("further inputs", "Each grid is placed by its coordinates.")
    for each in (each for each in INPUTS if only is None or each.name in only):
        flag, doc = f"--{each.name.replace('_', '-')}", each.doc.replace("%", "%%")
        if each.choices:
            group.add_argument(flag, choices=each.choices, help=doc)
        if not each.from_files:
            continue
        group.add_argument(
            flag,
            metavar=tuple(part.upper() for part in each.parts) or "FILE",
            nargs=len(each.roles),
            action="append",
            default=[],
            help=doc + " May be repeated." * each.several,
        )
        group.add_argument(
            f"{flag}-variable", metavar="NAME", help="The column to take, where its file has several."
        )
        if each.by_category:
            group.add_argument(
                f"{flag}-category",
                metavar="CODE",
                nargs="+",
                action="extend",
                help="The code or label of the category that each of its grids or tables is for.",
            )


def input_paths(arguments: argparse.Namespace) -> list[str]:
    """List the files that a command reads, by whichever of these flags it has."""

    def paths_in(given: object) -> list[str]:
        if isinstance(given, list):
            return [path for each in given for path in paths_in(each)]
        return [given] if isinstance(given, str) else []  # A simulator's --realizations is a number.

    names = (
        "image",
        "samples",
        "objects",
        "images",
        "realizations",
        *(each.name for each in INPUTS if each.from_files),
    )
    return paths_in([getattr(arguments, name, None) for name in names])


def read_declared(arguments: argparse.Namespace, image: mps.Grid | None, candidates: int = 1) -> Arguments:
    """With several `candidates` for the image, an auxiliary variable is repeated once for each."""
    values: dict[str, Value] = {}
    for each in INPUTS:
        if not (given := getattr(arguments, each.name, None)):
            continue
        if each.choices:
            values[each.name] = given
            continue
        lattice = values.get("mask", image)
        size = arguments.size or (lattice and lattice.geometry.size)
        given = given[0 if each.several else -1 :]
        rows = [_read_row(arguments, each, paths, image, size) for paths in given]
        files = [[item for own in part for item in own] for part in zip(*rows, strict=True)]
        if each.parts and len(given) == candidates > 1 == len({paths[-1] for paths in given}):
            files[-1] = files[-1][:1]
        values[each.name] = each.joined(_with_categories(arguments, each, files))
    return values


def _with_categories(
    arguments: argparse.Namespace, declared: Input, files: list[list[Value]]
) -> list[list[Value]]:
    if not (words := getattr(arguments, f"{declared.name}_category", None)):
        return files
    if len(words) != len(files[0]):
        flag = f"--{declared.name.replace('_', '-')}"
        raise mps.InputError(
            f"{flag} gives {len(files[0])} grids or tables, but {flag}-category names {len(words)}."
        )
    return [list(zip(map(code_or_label, words), files[0], strict=True))]


def _read_row(
    arguments: argparse.Namespace,
    declared: Input,
    paths: Sequence[str],
    image: mps.Grid | None,
    size: Sequence[int] | None,
) -> list[Sequence[FileData]]:
    """Give the data of one use of a flag, for each of its files."""
    flag = f"{declared.name}_variable"
    wanted = getattr(arguments, flag)
    with naming(paths[0]):
        first = load(paths[0]) if declared.points else None
    if first and replace(entries_in(first)[0], role=declared.label).is_points:
        with read_with(variable=flag, missing="missing"):
            if declared.places and wanted is None:
                wanted = place_keywords(paths[0]).get("variable")
            columns = value_positions(paths[0]) if declared.takes_columns and wanted is None else [wanted]
            return [[mps.read_samples(paths[0], column, missing=arguments.missing) for column in columns]]
    own = arguments.image_size or (image.geometry.size if image else None)
    # A surface's cells are its own, and it has one layer.
    size, spacing = (size and size[:2], None) if declared.places else (size, arguments.spacing)
    files = [
        read_other_grids(arguments, path, own if part == "image" or declared.is_image else size, spacing)
        for part, path in zip(declared.parts or [""], paths, strict=True)
    ]
    if wanted is not None and max(map(len, files)) > 1:
        files = [_named(grids, wanted, path) for grids, path in zip(files, paths, strict=True)]
    if declared.several and not declared.parts:
        return list(files)
    remedy = f" Choose with --{flag.replace('_', '-')}."
    return [
        [first_of(_steering(grids, files, image), path, remedy)]
        for grids, path in zip(files, paths, strict=True)
    ]


def _named(grids: list[mps.Grid], wanted: str, path: str) -> list[mps.Grid]:
    with naming(path):
        return [
            grids[find_column(list(map(variable_name, grids)), wanted, "the variable") if grids[1:] else 0]
        ]


def _steering(
    grids: list[mps.Grid], files: Sequence[list[mps.Grid]], image: mps.Grid | None
) -> list[mps.Grid]:
    """A trend often shares the image's file. It is the variable there that the other file has too."""
    if len(files) == 1 or image is None:
        return grids
    further = [
        each for each in grids if not np.array_equal(each.values, image.values, equal_nan=True)
    ] or grids
    names = [{folded(variable_name(each)) for each in own} for own in files]
    return [each for each in further if all(folded(variable_name(each)) in own for own in names)] or further
