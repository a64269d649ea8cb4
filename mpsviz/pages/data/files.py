"""What the Data page holds: each file, what it seems to be, and the user's corrections."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

import mpsengine as mps
from mpsengine.core.arrays import float_array
from mpsengine.core.errors import collected_warnings
from mpsengine.core.parameters import Value
from mpsengine.core.wording import value_text
from mpsengine.data.grid import as_grid
from mpsengine.data.tables.as_samples import axis_columns
from mpsengine.data.tables.cells import Table
from mpsengine.data.tables.column_names import drill_role, is_generic
from mpsengine.files.formats import gslib, sgems
from mpsengine.files.grids import sidecars
from mpsengine.files.recognition import format_of, placed_columns, table_of
from mpsengine.files.sources import Source, all_members
from mpsengine.files.tables import blocks, delimited
from mpsengine.files.tables.lattice import aligned_lattice, turned_lattice
from mpsengine.files.tables.sparseness import LEAST_FILLED
from mpsengine.files.text import NotData
from mpsengine.site.catalogue import INPUTS
from mpsengine.site.knowledge.beds import Beds
from mpsengine.site.knowledge.constraints import Constraints
from mpsengine.site.knowledge.inputs import FileData, Input
from mpsengine.site.statements.statement import Statement
from mpsviz.arguments import inputs_among

IMAGE, SAMPLES, REALIZATIONS, UNUSED = "Training image", "Samples", "Realizations", "Not used"
DRILLING = {"collars": "Collars", "surveys": "Surveys", "intervals": "Intervals"}
PUBLIC, READY, SIDECAR = "public image", "already loaded", "sidecar"
FEWEST_GRID_ROWS = 400  # A few samples may well lie on a lattice.


def input_roles() -> dict[str, Input]:
    return {role: declared for declared in INPUTS if declared.from_files for role in declared.roles}


def roles() -> list[str]:
    return [IMAGE, SAMPLES, *DRILLING.values(), *input_roles(), REALIZATIONS, UNUSED]


@dataclass(frozen=True, eq=False)
class Entry:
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

    @property
    def source(self) -> Source:
        """The file, for an entry that is known to be one."""
        assert isinstance(self.content, Source)
        return self.content

    @property
    def is_points(self) -> bool:
        """Whether it is read as samples."""
        declared = input_roles().get(self.role)
        if declared is None:
            return self.role == SAMPLES
        # A few measurements may well lie on a lattice, but rows of probabilities that do are a grid.
        return declared.points and self.has_points and not (declared.takes_columns and self.fills_grid)

    @property
    def axes(self) -> dict[str, str]:
        """The column that serves for each coordinate of samples."""
        names = list(self.columns)
        given = {axis: names.index(self.options[axis]) for axis in "xyz" if self.options.get(axis) in names}
        with suppress(mps.InputError):
            if self.is_points:
                return {axis: names[at] for axis, at in zip("xyz", axis_columns(names, given), strict=False)}
        return {}

    @cached_property
    def is_guessed_text(self) -> bool:
        """Whether it is text, but not UTF-8."""
        is_text = self.format in ("GSLIB", "geone", "table", "LAS")
        return is_text and "\ufffd" in self.source.data[:1_000_000].decode(errors="replace")

    @property
    def size(self) -> int:
        return len(self.content.data) if isinstance(self.content, Source) else 0


def statement_role(entry: Entry) -> str:
    return (Beds.input if isinstance(entry.content, mps.Layering) else Constraints.input).label


def entries_in(source: Source) -> list[Entry]:
    """One for each file or sheet. What cannot be read gets one too, so that it is not lost unseen."""
    try:
        members = all_members(source)
    except mps.InputError:
        return [Entry(source.name, source, "unknown", IMAGE, source.name)]
    entries = []
    for member in members:
        with collected_warnings() as notes:
            try:
                kind, role, columns, fills_grid = _guessed(member)
            except mps.InputError as error:
                skipped = isinstance(error, NotData) and len(members) > 1
                kind, role, columns, fills_grid = Guess("unknown", UNUSED if skipped else IMAGE)
                notes += [str(error)] * skipped
        has_points = role in (SAMPLES, DRILLING["collars"])
        if member.is_hidden:
            role, notes = UNUSED, ["This sheet is hidden. To read it, say what it is used as."]
        elif kind == SIDECAR:
            notes = ["This places a picture or a raster. Add the one that has its name."]
        # A copy, since a source keeps its decoded text, and warns only as it decodes.
        fresh = replace(member)
        name = member.name + f" in {source.name}" * (member is not source)
        said = tuple(notes) * (role == UNUSED)
        entry = Entry(name, fresh, kind, role, source.name, tuple(columns), said, {}, has_points)
        entries.append(replace(entry, fills_grid=fills_grid))
    return entries


def with_sidecars(entries: Sequence[Entry]) -> list[Entry]:
    """Uploads come one at a time, so join each world file or .prj file to its raster once both are here."""
    waiting = {entry.name.casefold(): entry for entry in entries if entry.format == SIDECAR}
    joined, used = [], set[Entry]()
    for entry in entries:
        names = sidecars.companions(entry.file.casefold()) if entry.size else {}
        if own := {use: waiting[name] for name, use in names.items() if name in waiting}:
            used.update(own.values())
            beside = {**entry.source.beside, **{use: each.source.data for use, each in own.items()}}
            name = " + ".join([entry.name, *(each.name for each in own.values())])
            entry = replace(entry, name=name, content=replace(entry.source, beside=beside))
        joined.append(entry)
    return [entry for entry in joined if entry not in used]


def ready_entries(data: mps.Workspace) -> list[Entry]:
    entries = [Entry(image.name or "Image", [image], READY, IMAGE) for image in data.images]
    if data.samples is not None:
        entries.append(Entry(f"Samples of {data.samples.name}", data.samples, READY, SAMPLES))
    if data.realizations:
        entries.append(Entry("Realizations", list(data.realizations), READY, REALIZATIONS))
    for declared in inputs_among(data.inputs):
        for role, items in zip(declared.roles, declared.split(data.inputs[declared.name]), strict=True):
            entries += [_input_entry(item, role, declared) for item in items if not isinstance(item, str)]
    return [replace(entry, came_from=data.files) for entry in entries]


def _input_entry(item: Value, role: str, declared: Input) -> Entry:
    if isinstance(item, Statement):
        return Entry(type(item).__name__, item, READY, role)
    category, item = item if declared.by_category and isinstance(item, tuple) else (None, item)
    options = {} if category is None else {"category": value_text(category)}
    if declared.places and not isinstance(item, mps.Grid | mps.Samples):
        item = _as_data(item, declared)
    is_points = isinstance(item, mps.Samples)
    return Entry(
        role, item if is_points else [as_grid(item)], READY, role, options=options, has_points=is_points
    )


def _as_data(given: Value, declared: Input) -> FileData:
    """A surface or an outline that Python gave as bare numbers."""
    if (values := np.atleast_2d(float_array(given, declared.label))).shape[1] in (2, 3):
        return mps.Samples(values, np.full(len(values), np.nan), "place")
    return mps.Grid(values, categorical=False)


class Guess(NamedTuple):
    format: str
    role: str = IMAGE
    columns: Sequence[str] = ()
    fills_grid: bool = False


def _guessed(source: Source) -> Guess:
    if sidecars.is_sidecar(source):
        return Guess(SIDECAR, UNUSED)
    kind = format_of(source)
    if kind == "GSLIB":
        parsed = gslib.parse(source.text)
        is_unnamed = len(parsed.names) > 2 and all(map(is_generic, parsed.names))
        if parsed.geometries or not (is_unnamed or blocks.names_blocks(parsed.names)):
            return Guess(kind)
    elif kind == "table":
        try:
            delimited.parse(source.text[:20_000].rpartition("\n")[0] or source.text)
        except NotData:
            rows, columns = delimited.parse_matrix(source.text).shape
            if not (rows > 4 * columns and delimited.is_bare(source.text, (3, 4))):
                return Guess("matrix")
        except mps.InputError:
            pass
    elif kind != "LAS" and not (kind == "SGeMS binary" and sgems.holds_points(source.data)):
        return Guess(kind)
    try:
        table = table_of(source)
    except mps.InputError:
        return Guess(kind, SAMPLES)
    if blocks.is_block_model(table.names):
        return Guess(kind, IMAGE, table.names)
    if role := drill_role(table.names, source.name):
        return Guess(kind, DRILLING[role], table.names)
    is_matrix = len({name.rstrip("0123456789") for name in table.names if name}) == 1
    if kind == "table" and is_matrix and table.names[0] != "column 0":
        return Guess("matrix")
    filled = _filled_share(table) if kind in ("GSLIB", "table") else 0
    is_grid = filled >= LEAST_FILLED and len(table) >= FEWEST_GRID_ROWS
    return Guess(kind, IMAGE if is_grid else SAMPLES, table.names, filled == 1)


def _filled_share(table: Table) -> float:
    """The share of its nodes that the rows fill, if they lie on a grid."""
    try:
        table = placed_columns(table) or table
        points = np.column_stack([table.numbers(at) for at in axis_columns(table.names)])
    except mps.InputError:
        return 0
    found = (turned_lattice(points) or aligned_lattice(points)) if (np.abs(points) < 1e20).all() else None
    if found is None or sum(count > 1 for count in found.geometry.size) < 2:
        return 0
    return len(points) / found.geometry.nodes if len(np.unique(found.nodes)) == len(points) else 0
