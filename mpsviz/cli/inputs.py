"""A flag for each declared input, and the reading of the files that those name."""

import argparse
from collections.abc import Collection, Sequence

import mpsengine as mps
from mpsengine.frontend.reading import ALL_VARIABLES, FileReader, ReadGroup, SiteParts, assemble
from mpsengine.frontend.sites import KINDS_OF_KNOWLEDGE, Input, Site
from mpsviz.cli.files import OTHER_GRID_FLAGS, read_images, read_samples, reader_for
from mpsviz.cli.flags import DRILL_FLAGS, MISSING_FLAG, FlagGroup, flag_named, stated_grid, typed_options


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
    geometry = stated_grid(arguments).on_lattice(parts.grids[0].geometry, parts.points)
    return Site.of(parts.points, geometry, **parts.inputs.values), list(parts.grids)


def read_parts(arguments: argparse.Namespace, image_groups: Sequence[ReadGroup]) -> SiteParts:
    """Read the samples and the declared inputs, and put them together with the images."""
    images = [image for group in image_groups for image in group.grids]
    return _assembled(arguments, [*image_groups, *read_samples(arguments)], images)


def read_inputs(arguments: argparse.Namespace) -> dict[str, object]:
    """Read the declared inputs alone."""
    return _assembled(arguments, [], []).inputs.values


def _assembled(
    arguments: argparse.Namespace, groups: list[ReadGroup], images: Sequence[mps.Grid]
) -> SiteParts:
    # This is for a file that states none.
    usual_size = arguments.size or (images[0].geometry.size if images else None)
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
            if kind.ground == "outline" and groups[-1].grids and not arguments.size:
                usual_size = groups[-1].grids[0].geometry.size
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
    if declared.is_mesh:
        return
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
    if declared.is_mesh:
        return [reader_for(arguments, {}).mesh(path, declared.label) for (path,) in uses]
    of_points = reader_for(arguments, MISSING_FLAG | {"variable": f"{declared.name}_variable"})
    # A flag that is repeated once for each candidate image, with one file over the grid, is one variable.
    shares_grid = (
        bool(declared.parts) and len(uses) == len(images) and len({paths[-1] for paths in uses}) == 1
    )
    groups: list[ReadGroup] = []
    for number, paths in enumerate(uses):
        if declared.points and (points := of_points.points(paths[0], declared.roles[0])):
            groups.append(points)
            continue
        of_use = _read_grids(arguments, declared, paths, images[0] if images else None, usual_size)
        groups += of_use[:-1] if shares_grid and number else of_use
    if categories := getattr(arguments, f"{declared.name}_category", None):
        return _with_categories(groups, categories, flag_named(declared.name))
    return groups


def _with_categories(groups: Sequence[ReadGroup], categories: list[str], flag: str) -> list[ReadGroup]:
    """Make a group of each grid or table, with its category."""
    fields = [field for group in groups for field in group.split()]
    if len(categories) != len(fields):
        raise mps.InputError(
            f"{flag} gives {len(fields)} grids or tables, but {flag}-category names {len(categories)}."
        )
    return [field.about_category(category) for field, category in zip(fields, categories, strict=True)]


def _read_grids(
    arguments: argparse.Namespace,
    declared: Input,
    paths: Sequence[str],
    image: mps.Grid | None,
    usual_size: Sequence[int] | None,
) -> list[ReadGroup]:
    """Give the grids that count in each file of one use of a flag."""
    spacing = arguments.spacing
    if declared.places:  # A surface's cells are its own, and it has one layer.
        usual_size = usual_size and usual_size[:2]
        spacing = None
    variable_flag = f"{declared.name}_variable"
    variable = getattr(arguments, variable_flag)
    options = typed_options(arguments, MISSING_FLAG)
    if variable is not None:  # The reader must leave the choice to the flag.
        options["variable"] = ALL_VARIABLES
    reader = FileReader(options, OTHER_GRID_FLAGS)
    image_size = arguments.image_size or (image.geometry.size if image else None)
    files = []
    for part, path, role in zip(declared.parts or [""], paths, declared.roles, strict=True):
        size = image_size if part == "image" or declared.is_image else usual_size
        files.append(reader.grids(path, role, size, spacing))

    if variable is not None:
        files = [file.with_variable(variable) for file in files]
    if declared.several and not declared.parts:
        return files
    if len(files) > 1 and image is not None:
        files = [file.with_shared_variables(files, image) for file in files]
    return [file.with_likeliest_grid(f" Choose with {flag_named(variable_flag)}.") for file in files]
