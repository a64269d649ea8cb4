"""A flag for each declared input, and the reading of the files that those name."""

import argparse
from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np

import mpsengine as mps
from mpsengine.frontend.grids import variable_name
from mpsengine.frontend.reading import (
    ALL_VARIABLES,
    Entry,
    ReadGroup,
    Reading,
    SiteParts,
    assemble,
    find_column,
    fold_label,
    inspect,
    naming,
)
from mpsengine.frontend.sites import KINDS_OF_KNOWLEDGE, Input, Site
from mpsviz.cli.files import (
    choose_grid,
    entry_for,
    grids_in,
    group_of,
    read_group,
    read_images,
    read_other_grids,
    read_samples,
)
from mpsviz.cli.flags import DRILL_FLAGS, MISSING_FLAG, FlagGroup, flag_named, typed_options
from mpsviz.cli.grids import stated_grid


def add_declared_flags(parser: argparse.ArgumentParser, only: Collection[str] | None = None) -> None:
    """Add the flags of every declared input, or `only` of those with some names."""
    group = parser.add_argument_group("further inputs", "Each grid is placed by its coordinates.")
    for kind in KINDS_OF_KNOWLEDGE:
        if only is None or kind.input.name in only:
            _add_flags_of(kind.input, group)


def input_paths(arguments: argparse.Namespace) -> list[str]:
    """List the files that a command reads, by whichever of these flags it has."""
    names = ["image", "samples", "objects", "images", "realizations", *DRILL_FLAGS.values()]
    names += [kind.input.name for kind in KINDS_OF_KNOWLEDGE if kind.input.from_files]
    return _paths_in([getattr(arguments, name, None) for name in names])


def read_site_to_rank(arguments: argparse.Namespace) -> tuple[Site, list[mps.Grid]]:
    """Read a site with its samples, its declared inputs and any stated grid, and the candidate images."""
    if arguments.images is None:
        raise mps.InputError("There are no images. Give --images too.")
    parts = read_parts(
        arguments, [read_images(arguments, path, arguments.spacing) for path in arguments.images]
    )
    geometry = stated_grid(arguments, parts.grids[0].geometry, parts.points)
    return Site.of(parts.points, geometry, **parts.inputs.values), list(parts.grids)


def read_parts(arguments: argparse.Namespace, image_groups: Sequence[ReadGroup]) -> SiteParts:
    """Read the samples and the declared inputs, and put them together with the images."""
    images = [image for group in image_groups for image in grids_in(group)]
    groups = [*image_groups, *read_samples(arguments)]
    usual_size = arguments.size or (
        images[0].geometry.size if images else None
    )  # For a file that states none.
    words = {}
    for kind in KINDS_OF_KNOWLEDGE:
        declared = kind.input
        stated = getattr(arguments, declared.name, None)
        if stated and declared.choices:
            words[declared.name] = stated
        elif stated:
            groups += _read_input(
                arguments, declared, stated if declared.several else stated[-1:], images, usual_size
            )
            if kind.ground == "outline" and groups[-1].reading.grids and not arguments.size:
                usual_size = grids_in(groups[-1])[0].geometry.size
    parts = assemble(groups, words)
    if parts.error:
        raise mps.InputError(parts.error)
    return parts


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
    images: Sequence[mps.Grid],
    usual_size: Sequence[int] | None,
) -> list[ReadGroup]:
    """Read one input. Each of the `uses` of its flag names a file for each of its roles."""
    options = typed_options(arguments, MISSING_FLAG)
    # A flag that is repeated once for each candidate image, with one file over the grid, is one variable.
    shares_grid = (
        bool(declared.parts) and len(uses) == len(images) and len({paths[-1] for paths in uses}) == 1
    )
    groups: list[ReadGroup] = []
    for number, paths in enumerate(uses):
        entries = [entry_for(path, role, options) for path, role in zip(paths, declared.roles, strict=True)]
        if declared.points and (points := _as_points(entries[0])).is_points:
            flags = MISSING_FLAG | {"variable": f"{declared.name}_variable"}
            groups.append(read_group([replace(points, options=typed_options(arguments, flags))], flags))
            continue
        files = _read_grids(arguments, declared, entries, images[0] if images else None, usual_size)
        of_use = [group_of(entry, grids) for entry, grids in zip(entries, files, strict=True)]
        groups += of_use[:-1] if shares_grid and number else of_use
    if categories := getattr(arguments, f"{declared.name}_category", None):
        return _with_categories(groups, categories, flag_named(declared.name))
    return groups


def _as_points(entry: Entry) -> Entry:
    """Add to an entry what its file says of whether it holds points."""
    first = inspect(entry.source)[0]
    return replace(entry, has_points=first.has_points, fills_grid=first.fills_grid)


def _with_categories(groups: Sequence[ReadGroup], categories: list[str], flag: str) -> list[ReadGroup]:
    """Make a group of each grid or table, with its category."""
    fields = [(entry, data) for (entry,), reading in groups for data in reading.contents]
    if len(categories) != len(fields):
        raise mps.InputError(
            f"{flag} gives {len(fields)} grids or tables, but {flag}-category names {len(categories)}."
        )
    return [
        ReadGroup(
            (replace(entry, options={"category": category}),),
            Reading(grids=(data,)) if isinstance(data.value, mps.Grid) else Reading(samples=data),
        )
        for (entry, data), category in zip(fields, categories, strict=True)
    ]


def _read_grids(
    arguments: argparse.Namespace,
    declared: Input,
    entries: Sequence[Entry],
    image: mps.Grid | None,
    usual_size: Sequence[int] | None,
) -> list[list[mps.Grid]]:
    """Give the grids that count in each file of one use of a flag."""
    paths = [entry.name for entry in entries]
    spacing = arguments.spacing
    if declared.places:  # A surface's cells are its own, and it has one layer.
        usual_size = usual_size and usual_size[:2]
        spacing = None
    variable_flag = f"{declared.name}_variable"
    variable = getattr(arguments, variable_flag)
    if variable is not None:  # The reader must leave the choice to the flag.
        entries = [replace(entry, options={**entry.options, "variable": ALL_VARIABLES}) for entry in entries]
    image_size = arguments.image_size or (image.geometry.size if image else None)
    files = []
    for part, entry in zip(declared.parts or [""], entries, strict=True):
        size = image_size if part == "image" or declared.is_image else usual_size
        files.append(read_other_grids(entry, size, spacing))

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
