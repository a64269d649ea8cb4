"""Reads the files that the flags name, as the Data page would: each is an entry, with a role and options."""

import argparse
from collections.abc import Mapping, Sequence
from dataclasses import replace
from math import prod
from pathlib import Path

import mpsengine as mps
from mpsengine.frontend.grids import default_variable_grid, has_place, restated_grid
from mpsengine.frontend.reading import (
    ALL_VARIABLES,
    DRILL_ROLES,
    IMAGE,
    REALIZATIONS,
    SAMPLES,
    Entry,
    ReadGroup,
    Reading,
    Traced,
    groups_of,
    inspect,
    is_store,
    load,
    naming,
    read_entries,
)
from mpsengine.frontend.sites import states_cells
from mpsengine.frontend.wording import warn
from mpsviz.cli.flags import (
    DRILL_FLAGS,
    IMAGE_FLAGS,
    MISSING_FLAG,
    REALIZATION_FLAGS,
    SAMPLE_FLAGS,
    SHARED_FLAGS,
    typed_options,
)
from mpsviz.cli.wording import with_flags

SHAPEFILE_PARTS = (".shx", ".dbf", ".prj", ".cpg", ".qix", ".qmd", ".sbn", ".sbx", ".shp.xml")


def entry_for(path: str, role: str, options: Mapping[str, str]) -> Entry:
    """Make an entry of a whole file, whose role is known."""
    with naming(path):
        source = load(path)
    return Entry(path, source, "unknown", role, source.name, options=options)


def read_group(entries: Sequence[Entry], flags: Mapping[str, str]) -> ReadGroup:
    """Read one entry, or the drill tables. Any message advises `flags`, which are those for this file."""
    reading = read_entries(entries)
    for message in reading.warnings:
        warn(with_flags(message, flags))
    if reading.error:
        raise mps.InputError(with_flags(reading.error, flags))
    return ReadGroup(tuple(entries), reading)


def group_of(entry: Entry, grids: Sequence[mps.Grid]) -> ReadGroup:
    """Say that an entry gives these grids."""
    return ReadGroup((entry,), Reading(grids=tuple(Traced(grid, grid) for grid in grids)))


def grids_in(group: ReadGroup) -> list[mps.Grid]:
    return [grid.value for grid in group.reading.grids]


def read_images(arguments: argparse.Namespace, path: str, spacing: list[float] | None) -> ReadGroup:
    """Read every variable and realization in a file of training images."""
    flags = IMAGE_FLAGS | SHARED_FLAGS
    options = {"variable": ALL_VARIABLES} | typed_options(arguments, flags)
    group = read_group([entry_for(path, IMAGE, options)], flags | {"spacing": "spacing"})
    return group_of(group.entries[0], [restated_grid(image, spacing=spacing) for image in grids_in(group)])


def read_image(arguments: argparse.Namespace, spacing: list[float] | None) -> ReadGroup:
    """Read the one training image that --image names."""
    group = read_images(arguments, arguments.image, spacing)
    remedy = "" if arguments.image_variable else " Choose with --image-variable."
    return group_of(group.entries[0], [choose_grid(grids_in(group), arguments.image, remedy)])


def read_samples(arguments: argparse.Namespace) -> list[ReadGroup]:
    """Read the files of --samples and of the flags for drill tables. The former may be such tables too."""
    flags = SAMPLE_FLAGS | SHARED_FLAGS
    options = typed_options(arguments, flags)
    tables = [
        entry_for(path, role, options)
        for role, flag in DRILL_FLAGS.items()
        for path in _without_shapefile_parts(getattr(arguments, flag) or ())
    ]
    files = [entry_for(path, SAMPLES, options) for path in _without_shapefile_parts(arguments.samples or ())]
    members = {file: [] if "member" in options else inspect(file.source) for file in files}
    roles = {entry.role for entries in (tables, *members.values()) for entry in entries}
    # Collars alone may well be meant as samples, and so may intervals whose coordinates are named.
    telling_roles = {DRILL_ROLES["surveys"], DRILL_ROLES["intervals"]} & roles
    has_collars = DRILL_ROLES["collars"] in roles
    has_holes = bool(tables) or (bool(telling_roles) and (has_collars or "x" not in options))
    entries = tables
    for file in files:
        drill_tables = [replace(member, options=options) for member in members[file] if member.is_drill_table]
        entries += drill_tables if has_holes and drill_tables else [file]
    if not all(entry.is_drill_table for entry in entries):
        # The flags for coordinates are then for the files of points. --columns names those of the collars.
        for_tables = {name: text for name, text in options.items() if name not in ("x", "y", "z", "downward")}
        entries = [replace(entry, options=for_tables) if entry.is_drill_table else entry for entry in entries]
    return [read_group(group, flags) for group in groups_of(entries)]


def _without_shapefile_parts(paths: Sequence[str]) -> list[str]:
    """A shell's wells.* lists all the parts of a shapefile, but its .shp brings the others."""
    shapefiles = {Path(path).with_suffix("") for path in paths if Path(path).suffix.lower() == ".shp"}
    parts = {f"{stem}{ending}".casefold() for stem in shapefiles for ending in SHAPEFILE_PARTS}
    return [path for path in paths if str(Path(path)).casefold() not in parts]


def read_realizations(
    arguments: argparse.Namespace, image: mps.Grid | None, spacing: list[float] | None
) -> list[mps.Grid]:
    """Read the grids of --realizations. Beside a continuous image, they are continuous too."""
    flags = REALIZATION_FLAGS | MISSING_FLAG
    grids: list[mps.Grid] = []
    for path in arguments.realizations:
        if is_store(path):
            grids += mps.read_ensemble(path)
        else:
            grids += grids_in(
                read_group([entry_for(path, REALIZATIONS, typed_options(arguments, flags))], flags)
            )
    kind = arguments.kind if image is None or image.categorical else "continuous"
    categorical = None if kind is None else kind == "categorical"
    return [restated_grid(grid, spacing=spacing, categorical=categorical) for grid in grids]


def read_other_grids(entry: Entry, size: Sequence[int] | None, spacing: list[float] | None) -> list[mps.Grid]:
    """Read a file that holds no training image, such as a mask.

    `size` and `spacing` are for one that states none. One that does is placed by its coordinates.
    """
    if size is not None and _needs_size(entry, size):
        entry = replace(entry, options={**entry.options, "size": " ".join(map(str, size))})
    grids = grids_in(read_group([entry], MISSING_FLAG | {"size": "size"}))
    return [grid if _states_place(grid.geometry) else restated_grid(grid, spacing=spacing) for grid in grids]


def read_other_grid(
    arguments: argparse.Namespace, path: str, size: Sequence[int] | None, spacing: list[float] | None
) -> mps.Grid:
    """Read one of the grids of `read_other_grids`."""
    entry = entry_for(path, REALIZATIONS, typed_options(arguments, MISSING_FLAG))  # That role takes them all.
    return choose_grid(read_other_grids(entry, size, spacing), path)


def choose_grid(grids: list[mps.Grid], path: str, remedy: str = "") -> mps.Grid:
    """Take the likeliest of a file's grids, and say so if it has several."""
    chosen = default_variable_grid(grids)
    if len(grids) > 1:
        which = "the first" if chosen is grids[0] else repr(chosen.name)
        warn(f"{path} holds {len(grids)} grids, and {which} was taken.{remedy}")
    return chosen


def _needs_size(entry: Entry, usual_size: Sequence[int]) -> bool:
    """Whether a file should get the usual size: it states none, or has that many nodes and no place."""
    reading = read_entries([entry])
    if reading.error:
        return True
    geometry = reading.grids[0].value.geometry
    return geometry.nodes == prod(usual_size) and not has_place(geometry)


def _states_place(geometry: mps.Geometry) -> bool:
    return has_place(geometry) or states_cells(geometry)
