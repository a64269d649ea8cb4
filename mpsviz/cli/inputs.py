"""A flag for each declared input, and the reading of the files that those name."""

import argparse
from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np

import mpsengine as mps
from mpsengine.frontend.grids import variable_name
from mpsengine.frontend.reading import (
    code_or_label,
    find_column,
    fold_label,
    load,
    naming,
    place_keywords,
    value_positions,
)
from mpsengine.frontend.sites import KINDS_OF_KNOWLEDGE, Input, Site
from mpsviz.cli.files import choose_grid, read_candidates, read_other_grids
from mpsviz.cli.flags import FlagGroup, flag_named
from mpsviz.cli.wording import advising_flags
from mpsviz.pages.data.files import entries_in


def add_declared_flags(parser: argparse.ArgumentParser, only: Collection[str] | None = None) -> None:
    """Add the flags of every declared input, or `only` of those with some names."""
    group = parser.add_argument_group("further inputs", "Each grid is placed by its coordinates.")
    for kind in KINDS_OF_KNOWLEDGE:
        if only is None or kind.input.name in only:
            _add_flags_of(kind.input, group)


def input_paths(arguments: argparse.Namespace) -> list[str]:
    """List the files that a command reads, by whichever of these flags it has."""
    names = ["image", "samples", "objects", "images", "realizations"]
    names += [kind.input.name for kind in KINDS_OF_KNOWLEDGE if kind.input.from_files]
    return _paths_in([getattr(arguments, name, None) for name in names])


def read_site_to_rank(arguments: argparse.Namespace) -> tuple[Site, list[mps.Grid]]:
    """Read a site with its declared inputs, and the candidate images."""
    site, images = read_candidates(arguments)
    return site.with_inputs(**read_declared(arguments, images[0], len(images))), images


def read_declared(
    arguments: argparse.Namespace, image: mps.Grid | None, candidates: int = 1
) -> dict[str, object]:
    """Read the declared inputs whose flags were used, by keyword. `candidates` counts the images."""
    inputs: dict[str, object] = {}
    usual_size = arguments.size or (image.geometry.size if image else None)  # For a file that states none.
    for kind in KINDS_OF_KNOWLEDGE:
        declared = kind.input
        stated = getattr(arguments, declared.name, None)
        if not stated:
            continue
        if declared.choices:
            inputs[declared.name] = stated
            continue
        uses = stated if declared.several else stated[-1:]
        data = _read_input(arguments, declared, uses, image, usual_size, candidates)
        inputs[declared.name] = data
        if kind.ground == "outline" and isinstance(data, mps.Grid) and not arguments.size:
            usual_size = data.geometry.size
    return inputs


def _add_flags_of(declared: Input, group: FlagGroup) -> None:
    flag = flag_named(declared.name)
    meaning = declared.doc.replace("%", "%%")
    if declared.choices:
        group.add_argument(flag, choices=declared.choices, help=meaning)
    if not declared.from_files:
        return
    if declared.several:
        meaning += " May be repeated."
    group.add_argument(
        flag,
        metavar=tuple(part.upper() for part in declared.parts) or "FILE",
        nargs=len(declared.roles),
        action="append",
        default=[],
        help=meaning,
    )
    group.add_argument(
        f"{flag}-variable", metavar="NAME", help="The column to take, where its file has several."
    )
    if declared.by_category:
        group.add_argument(
            f"{flag}-category",
            metavar="CODE",
            nargs="+",
            action="extend",
            help="The code or label of the category that each of its grids or tables is for.",
        )


def _paths_in(parsed: object) -> list[str]:
    if isinstance(parsed, list):
        return [path for part in parsed for path in _paths_in(part)]
    return [parsed] if isinstance(parsed, str) else []  # A simulator's --realizations is a number.


def _read_input(
    arguments: argparse.Namespace,
    declared: Input,
    uses: Sequence[Sequence[str]],
    image: mps.Grid | None,
    usual_size: Sequence[int] | None,
    candidates: int,
) -> object:
    """Read one input. Each of the `uses` of its flag names a file for each of its roles."""
    data_by_role: list[list[object]] = [[] for _ in declared.roles]
    for paths in uses:
        if declared.points and _holds_points(paths[0], declared):
            data_by_role[0] += _read_points(arguments, declared, paths[0])
            continue
        files = _read_grids(arguments, declared, paths, image, usual_size)
        for role_data, grids in zip(data_by_role, files, strict=True):
            role_data += grids
    # A flag that is repeated once for each candidate image, with one file over the grid, is one variable.
    is_once_a_candidate = len(uses) == candidates > 1
    if declared.parts and is_once_a_candidate and len({paths[-1] for paths in uses}) == 1:
        data_by_role[-1] = data_by_role[-1][:1]
    if categories := getattr(arguments, f"{declared.name}_category", None):
        data_by_role = [_with_categories(data_by_role[0], categories, flag_named(declared.name))]
    return declared.joined(data_by_role)


def _with_categories(fields: list[object], categories: list[str], flag: str) -> list[object]:
    if len(categories) != len(fields):
        raise mps.InputError(
            f"{flag} gives {len(fields)} grids or tables, but {flag}-category names {len(categories)}."
        )
    return list(zip(map(code_or_label, categories), fields, strict=True))


def _holds_points(path: str, declared: Input) -> bool:
    """Whether the Data page would read a file as points, if it were used as this input."""
    with naming(path):
        source = load(path)
    return replace(entries_in(source)[0], role=declared.label).is_points


def _read_points(arguments: argparse.Namespace, declared: Input, path: str) -> list[mps.Samples]:
    variable_flag = f"{declared.name}_variable"
    variable = getattr(arguments, variable_flag)
    with advising_flags(variable=variable_flag, missing="missing"):
        if variable is None and declared.places:
            variable = place_keywords(path).get("variable")
        columns = value_positions(path) if variable is None and declared.takes_columns else [variable]
        return [mps.read_samples(path, column, missing=arguments.missing) for column in columns]


def _read_grids(
    arguments: argparse.Namespace,
    declared: Input,
    paths: Sequence[str],
    image: mps.Grid | None,
    usual_size: Sequence[int] | None,
) -> list[list[mps.Grid]]:
    """Give the grids that count in each file of one use of a flag."""
    spacing = arguments.spacing
    if declared.places:  # A surface's cells are its own, and it has one layer.
        usual_size = usual_size and usual_size[:2]
        spacing = None
    image_size = arguments.image_size or (image.geometry.size if image else None)
    files = []
    for part, path in zip(declared.parts or [""], paths, strict=True):
        size = image_size if part == "image" or declared.is_image else usual_size
        files.append(read_other_grids(arguments, path, size, spacing))

    variable_flag = f"{declared.name}_variable"
    variable = getattr(arguments, variable_flag)
    if variable is not None:
        files = [[_grid_named(variable, grids, path)] for grids, path in zip(files, paths, strict=True)]
    if declared.several and not declared.parts:
        return files
    if len(files) > 1 and image is not None:
        files = _shared_variables(files, image)
    remedy = f" Choose with {flag_named(variable_flag)}."
    return [[choose_grid(grids, path, remedy)] for grids, path in zip(files, paths, strict=True)]


def _grid_named(variable: str, grids: list[mps.Grid], path: str) -> mps.Grid:
    """Pick a file's grid by name or position. A lone one is taken, whatever it is called."""
    if len(grids) == 1:
        return grids[0]
    with naming(path):
        return grids[find_column(list(map(variable_name, grids)), variable, "the variable")]


def _shared_variables(files: list[list[mps.Grid]], image: mps.Grid) -> list[list[mps.Grid]]:
    """Narrow each file to the variables that are not the image, and then to those that all the files have.

    A trend often shares the image's file. Neither step leaves a file with none.
    """

    def name_of(grid: mps.Grid) -> str:
        return fold_label(variable_name(grid))

    shared_names = set.intersection(*(set(map(name_of, grids)) for grids in files))
    narrowed = []
    for grids in files:
        others = [grid for grid in grids if not np.array_equal(grid.values, image.values, equal_nan=True)]
        others = others or grids
        narrowed.append([grid for grid in others if name_of(grid) in shared_names] or others)
    return narrowed
