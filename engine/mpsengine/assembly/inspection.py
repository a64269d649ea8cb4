"""Says what a file holds, and what it is likely to be used as."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mpsengine.assembly.entries import DRILL_ROLES, SIDECAR, Entry, Role, input_roles
from mpsengine.core.errors import InputError, collected_warnings
from mpsengine.data.tables.as_samples import place_columns
from mpsengine.data.tables.cells import Table
from mpsengine.data.tables.drill_columns import drill_role
from mpsengine.data.tables.name_words import words_of
from mpsengine.files.archives import all_members
from mpsengine.files.formats import gslib_columns, plain_text
from mpsengine.files.formats.meshes import MESH_ENDINGS
from mpsengine.files.recognition import GSLIB, PLAIN_TEXT, Format, format_of, table_of
from mpsengine.files.sidecars import is_sidecar
from mpsengine.files.sources import NotData, Source
from mpsengine.files.tables import blocks
from mpsengine.files.tables.lattice import aligned_lattice, turned_lattice
from mpsengine.files.tables.sparseness import LEAST_FILLED
from mpsengine.files.tables.unnamed import POINT_WIDTHS, is_unnamed, with_coordinate_names
from mpsengine.site.catalogue import INPUTS
from mpsengine.site.knowledge.extent import Outline, Solid

FEWEST_GRID_ROWS = 400  # A few samples may well lie on a lattice.
IMAGE_WORDS = {"ti", "image", "training"}
SURFACE_FORMATS = ("Irap", "Irap binary", "ZMAP")
SURFACE_NOTE = "This is a surface. Say whether it is used as the topography, or as a horizon."
SIDECAR_NOTE = "This belongs to a picture, a raster or a shapefile. Add the one that has its name."


class Guess(NamedTuple):
    """What a file seems to be."""

    format: str
    role: str = Role.IMAGE
    columns: Sequence[str] = ()
    has_points: bool = False
    fills_grid: bool = False
    note: str = ""  # why it is not used


def inspect(source: Source) -> list[Entry]:
    """Make an entry for each file or sheet. What cannot be read gets one too, or it would be lost unseen."""
    try:
        members = all_members(source)
    except InputError:
        return [Entry(source.name, source, "unknown", Role.IMAGE, source.name)]
    return [_entry_of_member(member, source, is_alone=len(members) == 1) for member in members]


def _entry_of_member(member: Source, source: Source, is_alone: bool) -> Entry:
    try:
        with collected_warnings():  # Reading it will give them again.
            guess = _guess_at(replace(member))
    except InputError as error:
        guess = Guess("unknown")
        if isinstance(error, NotData) and not is_alone:  # Such as the notes in an archive.
            guess = Guess("unknown", Role.UNUSED, note=str(error))
    if member.is_hidden:
        guess = guess._replace(
            role=Role.UNUSED, note="This sheet is hidden. To read it, say what it is used as."
        )
    return Entry(
        name=member.name if member.name == source.name else f"{member.name} in {source.name}",
        content=member,
        format=guess.format,
        role=guess.role,
        file=source.name,
        columns=tuple(guess.columns),
        notes=(guess.note,) if guess.note else (),
        has_points=guess.has_points,
        fills_grid=guess.fills_grid,
    )


def _guess_at(source: Source) -> Guess:
    if is_sidecar(source):
        return Guess(SIDECAR, Role.UNUSED, note=SIDECAR_NOTE)
    if source.name.lower().endswith(MESH_ENDINGS):
        return Guess("wireframe", Solid.input.label)
    file_format = format_of(source)
    if file_format.table is None or not file_format.has_places(source):
        return _guess_at_grid(source, file_format)
    try:
        table = plain_text.table_of(source) if file_format is PLAIN_TEXT else table_of(source)
    except NotData:
        raise
    except InputError:
        return Guess(file_format.name, Role.SAMPLES, has_points=True)
    is_bare_points = is_unnamed(table) and len(table.names) in POINT_WIDTHS
    is_corners = is_unnamed(table) and _is_outline(table)
    if file_format is PLAIN_TEXT and plain_text.is_matrix(table) and not (is_bare_points or is_corners):
        return Guess("matrix", _role_by_name(source.stem) or Role.IMAGE)
    return _guess_at_table(table, source, file_format)


def _guess_at_grid(source: Source, file_format: Format) -> Guess:
    role = _role_by_name(source.stem, is_surface=file_format.name in SURFACE_FORMATS)
    if role is None and file_format is GSLIB and not IMAGE_WORDS & _words_in(source.stem):
        variables = gslib_columns.columns_of(source).names
        role = _role_by_name(variables[0]) if len(variables) == 1 else None
    if role is None and file_format.name in SURFACE_FORMATS:
        return Guess(file_format.name, Role.UNUSED, note=SURFACE_NOTE)
    return Guess(file_format.name, role or Role.IMAGE)


def _guess_at_table(table: Table, source: Source, file_format: Format) -> Guess:
    guess = Guess(file_format.name, Role.SAMPLES, table.names, has_points=True)
    if blocks.is_block_model(table.names):
        return guess._replace(role=_role_by_name(source.stem) or Role.IMAGE, has_points=False)
    if _is_outline(table):
        return guess._replace(role=Outline.input.label)
    if kind := drill_role(table.names, source.name):
        return guess._replace(role=DRILL_ROLES[kind], has_points=kind == "collars")
    filled = _filled_share(table) if file_format in (GSLIB, PLAIN_TEXT) else 0
    guess = guess._replace(fills_grid=filled == 1)
    named_role = _role_by_name(source.stem, is_surface=_is_surface(table))
    if filled >= LEAST_FILLED and len(table) >= FEWEST_GRID_ROWS:
        return guess._replace(role=named_role or Role.IMAGE, has_points=False)
    if named_role and input_roles()[named_role].places and _is_surface(table):
        return guess._replace(role=named_role)
    return guess


def _is_surface(table: Table) -> bool:
    """Whether its rows are places with heights, and nothing else."""
    points = _points_of(table)
    return len(table.names) == 3 and points is not None and points.shape[1] == 3


def _role_by_name(name: str, is_surface: bool = False) -> str | None:
    """Give the role that a word in a name suggests, as "mask" does. "Top" counts only for a surface."""
    words = _words_in(name)
    for declared in INPUTS:
        telling_words = (
            {*declared.file_words, declared.name}
            if is_surface and declared.places
            else set(declared.file_words)
        )
        if not words & telling_words:
            continue
        if not words & IMAGE_WORDS:
            return declared.roles[-1]
        if declared.parts:  # A trend, say, over the image.
            return declared.roles[0]
    return None


def _words_in(name: str) -> set[str]:
    return set(words_of(name))


def _points_of(table: Table) -> np.ndarray | None:
    try:
        return np.column_stack([table.numbers(column) for column in place_columns(table, {}).values()])
    except InputError:
        return None


def _is_outline(table: Table) -> bool:
    """Whether its rows are the corners of polygons, of which the first returns to where it began."""
    if table.parts is None and len(table.names) > 3:
        return False
    points = _points_of(table)
    if points is None or points.shape[1] < 2:
        return False
    corners = points[:, :2] if table.parts is None else points[table.parts == table.parts[0], :2]
    is_closed = len(corners) > 3 and (corners[3:] == corners[0]).all(axis=1).any()
    return bool(
        is_closed and (table.parts is not None or len(np.unique(corners, axis=0)) == len(corners) - 1)
    )


def _filled_share(table: Table) -> float:
    """Give the share of its nodes that the rows fill, if they lie on a grid; or else 0."""
    with suppress(InputError):
        table = with_coordinate_names(table) or table
    points = None if is_unnamed(table) else _points_of(table)
    if points is None or not (np.abs(points) < 1e20).all():  # Some are missing, or are codes for that.
        return 0
    lattice = turned_lattice(points) or aligned_lattice(points)
    if lattice is None or sum(count > 1 for count in lattice.geometry.size) < 2:
        return 0
    if len(np.unique(lattice.nodes)) < len(points):
        return 0
    return len(points) / lattice.geometry.nodes
