"""An entry of the Data page's list: a file, what it seems to be, and the user's corrections."""

from collections.abc import Hashable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

import mpsengine as mps
from mpsengine.frontend.provenance import Keyed, content_key
from mpsengine.frontend.reading import (
    LEAST_FILLED,
    NotData,
    Source,
    Table,
    aligned_lattice,
    all_members,
    axis_columns,
    blocks,
    delimited,
    drill_role,
    format_of,
    gslib,
    is_generic,
    sgems,
    sidecars,
    table_of,
    turned_lattice,
    with_coordinate_names,
)
from mpsengine.frontend.sites import INPUTS, Input, Statement
from mpsengine.frontend.wording import collected_warnings

# The roles, beside those of the declared inputs.
IMAGE = "Training image"
SAMPLES = "Samples"
REALIZATIONS = "Realizations"
UNUSED = "Not used"
DRILLING = {"collars": "Collars", "surveys": "Surveys", "intervals": "Intervals"}

# The formats, beside those that the engine recognises.
PUBLIC = "public image"
READY = "already loaded"
SIDECAR = "sidecar"

FEWEST_GRID_ROWS = 400  # A few samples may well lie on a lattice.


def input_roles() -> dict[str, Input]:
    return {role: declared for declared in INPUTS if declared.from_files for role in declared.roles}


def roles() -> list[str]:
    return [IMAGE, SAMPLES, *DRILLING.values(), *input_roles(), REALIZATIONS, UNUSED]


def inputs_in(workspace: mps.Workspace) -> list[Input]:
    """List the declared inputs that have a value."""
    return [declared for declared in INPUTS if workspace.inputs.get(declared.name) is not None]


@dataclass(frozen=True, eq=False)
class Entry(Keyed):
    """A file, a sheet, a member of an archive, or loaded data. Kept projects depend on its fields."""

    name: str
    content: Source | str | list[mps.Grid] | mps.Samples | Statement  # text is a public image's name
    format: str
    role: str
    file: str = ""  # the one that it came in
    columns: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    options: Mapping[str, str] = field(default_factory=dict)  # as typed
    has_points: bool = False  # whether it seems to hold points, and not a grid
    came_from: tuple[str, ...] = ()  # the files behind data that are already loaded
    fills_grid: bool = False  # whether its rows, however few, are all the nodes of a grid
    is_role_stated: bool = False  # by the user, and not guessed
    has_borrowed_names: bool = False  # whether it is an image whose rock names came from samples

    @cached_property
    def key(self) -> Hashable:
        """A file counts by its very bytes, which outlast a reload and need no checksum."""
        if self.format == PUBLIC:  # A download that failed is tried again when the image is added again.
            return self
        values = {part.name: getattr(self, part.name) for part in fields(self)}
        if isinstance(self.content, Source):
            values["content"] = [getattr(self.content, part.name) for part in fields(Source)]
        return content_key(list(values.values()))

    @property
    def source(self) -> Source:
        """The file, for an entry that is known to be one."""
        assert isinstance(self.content, Source)
        return self.content

    @property
    def declared(self) -> Input | None:
        """The input that its file is used for, if it is used for one."""
        return input_roles().get(self.role)

    @property
    def is_drill_table(self) -> bool:
        return self.role in DRILLING.values()

    @property
    def is_points(self) -> bool:
        """Whether it is read as samples."""
        declared = self.declared
        if declared is None:
            return self.role == SAMPLES
        # A few measurements may well lie on a lattice, but rows of probabilities that do are a grid.
        return declared.points and self.has_points and not (declared.takes_columns and self.fills_grid)

    @property
    def axes(self) -> dict[str, str]:
        """The column that serves for each coordinate of samples."""
        if not self.is_points:
            return {}
        names = list(self.columns)
        stated = {axis: names.index(self.options[axis]) for axis in "xyz" if self.options.get(axis) in names}
        with suppress(mps.InputError):
            positions = axis_columns(names, stated)
            return {axis: names[position] for axis, position in zip("xyz", positions, strict=False)}
        return {}

    @cached_property
    def is_guessed_text(self) -> bool:
        """Whether it is text, but not UTF-8."""
        is_text = self.format in ("GSLIB", "geone", "table", "LAS")
        return is_text and "\ufffd" in self.source.data[:1_000_000].decode(errors="replace")

    @property
    def size(self) -> int:
        """The bytes of its file, if it has one."""
        return len(self.content.data) if isinstance(self.content, Source) else 0

    @property
    def possible_roles(self) -> list[str]:
        """A statement from Python is good for its own input, and for nothing else."""
        if not isinstance(self.content, Statement):
            return roles()
        takers = [declared for declared in INPUTS if isinstance(self.content, declared.statement or ())]
        return [*(declared.label for declared in takers), UNUSED]


class Guess(NamedTuple):
    """What a file seems to be."""

    format: str
    role: str = IMAGE
    columns: Sequence[str] = ()
    fills_grid: bool = False


def entries_in(source: Source) -> list[Entry]:
    """Make an entry for each file or sheet. What cannot be read gets one too, or it would be lost unseen."""
    try:
        members = all_members(source)
    except mps.InputError:
        return [Entry(source.name, source, "unknown", IMAGE, source.name)]
    return [_entry_of_member(member, source, is_alone=len(members) == 1) for member in members]


def _entry_of_member(member: Source, source: Source, is_alone: bool) -> Entry:
    with collected_warnings() as notes:
        try:
            guess = _guess_at(member)
        except mps.InputError as error:
            guess = Guess("unknown")
            if isinstance(error, NotData) and not is_alone:  # Such as the notes in an archive.
                guess = Guess("unknown", UNUSED)
                notes.append(str(error))
    role = guess.role
    if member.is_hidden:
        role = UNUSED
        notes = ["This sheet is hidden. To read it, say what it is used as."]
    elif guess.format == SIDECAR:
        notes = ["This places a picture or a raster. Add the one that has its name."]
    return Entry(
        name=member.name if member is source else f"{member.name} in {source.name}",
        content=replace(
            member
        ),  # A copy, since a source keeps its decoded text, and warns only as it decodes.
        format=guess.format,
        role=role,
        file=source.name,
        columns=tuple(guess.columns),
        notes=tuple(notes) if role == UNUSED else (),  # Reading one that is in use gives its notes again.
        has_points=guess.role in (SAMPLES, DRILLING["collars"]),
        fills_grid=guess.fills_grid,
    )


def _guess_at(source: Source) -> Guess:
    if sidecars.is_sidecar(source):
        return Guess(SIDECAR, UNUSED)
    file_format = format_of(source)
    if file_format == "table" and _is_bare_matrix(source.text):
        return Guess("matrix")
    if not _may_hold_table(source, file_format):
        return Guess(file_format)
    try:
        table = table_of(source)
    except mps.InputError:
        return Guess(file_format, SAMPLES)
    return _guess_at_table(table, source.name, file_format)


def _is_bare_matrix(text: str) -> bool:
    """Whether text with no header is a map of values. Many rows of three or four numbers are points."""
    first_lines = text[:20_000].rpartition("\n")[0]
    try:
        delimited.parse(first_lines or text)
    except NotData:
        rows, columns = delimited.parse_matrix(text).shape
        return not (rows > 4 * columns and delimited.is_bare(text, (3, 4)))
    except mps.InputError:
        pass
    return False


def _may_hold_table(source: Source, file_format: str) -> bool:
    """Whether a file may have a row for each point or block. If not, it holds grids."""
    if file_format == "GSLIB":
        parsed = gslib.parse(source.text)
        is_unnamed = len(parsed.names) > 2 and all(map(is_generic, parsed.names))
        return not parsed.geometries and (is_unnamed or blocks.names_blocks(parsed.names))
    if file_format == "SGeMS binary":
        return sgems.holds_points(source.data)
    return file_format in ("table", "LAS")


def _guess_at_table(table: Table, file_name: str, file_format: str) -> Guess:
    if blocks.is_block_model(table.names):
        return Guess(file_format, IMAGE, table.names)
    if role := drill_role(table.names, file_name):
        return Guess(file_format, DRILLING[role], table.names)
    has_numbered_columns = len({name.rstrip("0123456789") for name in table.names if name}) == 1
    if file_format == "table" and has_numbered_columns and table.names[0] != "column 0":
        return Guess("matrix")
    filled = _filled_share(table) if file_format in ("GSLIB", "table") else 0
    is_grid = filled >= LEAST_FILLED and len(table) >= FEWEST_GRID_ROWS
    return Guess(file_format, IMAGE if is_grid else SAMPLES, table.names, fills_grid=filled == 1)


def _filled_share(table: Table) -> float:
    """Give the share of its nodes that the rows fill, if they lie on a grid; or else 0."""
    try:
        table = with_coordinate_names(table) or table
        points = np.column_stack([table.numbers(position) for position in axis_columns(table.names)])
    except mps.InputError:
        return 0
    if not (np.abs(points) < 1e20).all():  # Some are missing, or are codes for that.
        return 0
    lattice = turned_lattice(points) or aligned_lattice(points)
    if lattice is None or sum(count > 1 for count in lattice.geometry.size) < 2:
        return 0
    if len(np.unique(lattice.nodes)) < len(points):
        return 0
    return len(points) / lattice.geometry.nodes
