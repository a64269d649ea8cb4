"""What the Data page holds: each file, what it seems to be, and the user's corrections."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

import mpsengine as mps
from mpsengine.conditioning.catalogue import INPUTS, inputs_among
from mpsengine.conditioning.inputs import Input
from mpsengine.core.errors import collected_warnings
from mpsengine.data.grid import as_grid
from mpsengine.data.lattice import filled_lattice
from mpsengine.data.tables import Table, axis_columns, names_coordinates
from mpsengine.io import delimited, gslib, sgems
from mpsengine.io.drill_tables import drill_role
from mpsengine.io.formats import format_of, table_of
from mpsengine.io.sources import Source, members_of
from mpsengine.io.text import NotData

IMAGE, SAMPLES, REALIZATIONS, UNUSED = "Training image", "Samples", "Realizations", "Not used"
DRILLING = {"collars": "Collars", "surveys": "Surveys", "intervals": "Intervals"}
PUBLIC, READY = "public image", "already loaded"
FEWEST_GRID_ROWS = 400  # A few samples may well lie on a lattice.


def input_roles() -> dict[str, Input]:
    return {role: declared for declared in INPUTS for role in declared.roles}


def roles() -> list[str]:
    return [IMAGE, SAMPLES, *DRILLING.values(), *input_roles(), REALIZATIONS, UNUSED]


@dataclass(frozen=True, eq=False)
class Entry:
    name: str
    content: Source | str | list[mps.Grid] | mps.Samples  # text is a public image's name
    format: str
    role: str
    file: str = ""  # the one that it came in
    columns: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    options: Mapping[str, str] = field(default_factory=dict)  # as typed
    has_points: bool = False  # whether it seems to hold points, and not a grid
    came_from: tuple[str, ...] = ()  # the files behind data that are already loaded

    @property
    def source(self) -> Source:
        """The file, for an entry that is known to be one."""
        assert isinstance(self.content, Source)
        return self.content

    @property
    def is_points(self) -> bool:
        """Whether it is read as samples."""
        declared = input_roles().get(self.role)
        return self.role == SAMPLES or (declared is not None and declared.points and self.has_points)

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
        is_text = self.format in ("GSLIB", "geone", "table")
        return is_text and "\ufffd" in self.source.data[:1_000_000].decode(errors="replace")

    @property
    def size(self) -> int:
        return len(self.content.data) if isinstance(self.content, Source) else 0


def entries_in(source: Source) -> list[Entry]:
    """One for each file or sheet. What cannot be read gets one too, so that it is not lost unseen."""
    try:
        members = members_of(source)
    except mps.InputError:
        return [Entry(source.name, source, "unknown", IMAGE, source.name)]
    entries = []
    for member in members:
        with collected_warnings() as notes:
            try:
                kind, role, columns = _guessed(member)
            except mps.InputError as error:
                skipped = isinstance(error, NotData) and len(members) > 1
                kind, role, columns = "unknown", UNUSED if skipped else IMAGE, []
                notes += [str(error)] * skipped
        # A copy, since a source keeps its decoded text, and warns only as it decodes.
        fresh = replace(member)
        name = member.name + f" in {source.name}" * (member is not source)
        said = tuple(notes) * (role == UNUSED)
        entries.append(Entry(name, fresh, kind, role, source.name, tuple(columns), said, {}, role == SAMPLES))
    return entries


def ready_entries(data: mps.Workspace) -> list[Entry]:
    entries = [Entry(image.name or "Image", [image], READY, IMAGE) for image in data.images]
    if data.samples is not None:
        entries.append(Entry(f"Samples of {data.samples.name}", data.samples, READY, SAMPLES))
    if data.realizations:
        entries.append(Entry("Realizations", list(data.realizations), READY, REALIZATIONS))
    for declared in inputs_among(data.inputs):
        for role, items in zip(declared.roles, declared.split(data.inputs[declared.name]), strict=True):
            for item in items:
                is_points = isinstance(item, mps.Samples)
                content = item if is_points else [as_grid(item)]
                entries.append(Entry(role, content, READY, role, has_points=is_points))
    return [replace(entry, came_from=data.files) for entry in entries]


def _guessed(source: Source) -> tuple[str, str, list[str]]:
    """The format, the role, and the names of any columns."""
    kind = format_of(source)
    if kind == "GSLIB":
        parsed = gslib.parse(source.text)
        if parsed.geometries or not names_coordinates(parsed.names):
            return kind, IMAGE, []
    elif kind == "table":
        try:
            delimited.parse(source.text[:20_000].rpartition("\n")[0] or source.text)
        except NotData:
            delimited.parse_matrix(source.text)
            return "matrix", IMAGE, []
        except mps.InputError:
            pass
    elif not (kind == "SGeMS binary" and sgems.holds_points(source.data)):
        return kind, IMAGE, []
    try:
        table = table_of(source)
    except mps.InputError:
        return kind, SAMPLES, []
    if role := drill_role(table.names, source.name):
        return kind, DRILLING[role], table.names
    if kind == "table" and len({name.rstrip("0123456789") for name in table.names if name}) == 1:
        return "matrix", IMAGE, []
    return kind, IMAGE if kind != "SGeMS binary" and _fills_grid(table) else SAMPLES, table.names


def _fills_grid(table: Table) -> bool:
    try:
        found = filled_lattice(np.column_stack([table.numbers(at) for at in axis_columns(table.names)]))
    except mps.InputError:
        return False
    return found is not None and len(table) >= FEWEST_GRID_ROWS
