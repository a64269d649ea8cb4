"""Reads files whose roles are known, as a command's are. Each becomes an entry, as on the Data page."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from math import prod
from pathlib import Path
from typing import NamedTuple

from numpy.typing import ArrayLike

from mpsengine.assembly.as_grids import ALL_VARIABLES
from mpsengine.assembly.entries import Entry, Role
from mpsengine.assembly.inspection import inspect
from mpsengine.assembly.options import option_advised
from mpsengine.assembly.outcomes import ReadGroup
from mpsengine.assembly.reading import groups_of, read_entries
from mpsengine.core.errors import InputError, warn
from mpsengine.core.messages import Mention, Message
from mpsengine.data.editing.grids import restated_grid
from mpsengine.data.grid import Grid
from mpsengine.data.placement import has_place
from mpsengine.data.space.geometry import Geometry
from mpsengine.files.loading import load
from mpsengine.files.sources import naming
from mpsengine.site.domain.image_scale import states_cells
from mpsengine.storage.ensemble_store import is_store, read_ensemble

SHAPEFILE_PARTS = (".shx", ".dbf", ".prj", ".cpg", ".qix", ".qmd", ".sbn", ".sbx", ".shp.xml")


class FileReader(NamedTuple):
    """Reads files with one set of options. It raises each error, and gives each warning, at once.

    Attributes
    ----------
    options
        The text of each option that is stated.
    names
        What the caller calls each option that its user can state. A message advises no other.
    """

    options: Mapping[str, str]
    names: Mapping[str, str]

    def images(self, path: str, spacing: ArrayLike | None) -> ReadGroup:
        """Read every variable and realization in a file of training images."""
        group = self._read([_entry_for(path, Role.IMAGE, {"variable": ALL_VARIABLES, **self.options})])
        return group.with_grids([restated_grid(image, spacing=spacing) for image in group.grids])

    def samples(self, paths: Sequence[str], drill_paths: Mapping[Role, Sequence[str]]) -> list[ReadGroup]:
        """Read files of samples, and drill tables by their roles. The former may be such tables too."""
        options = self.options
        tables = [
            _entry_for(path, role, options)
            for role, in_role in drill_paths.items()
            for path in _without_shapefile_parts(in_role)
        ]
        files = [_entry_for(path, Role.SAMPLES, options) for path in _without_shapefile_parts(paths)]
        members = {file: [] if "member" in options else inspect(file.source) for file in files}
        roles = {entry.role for entries in (tables, *members.values()) for entry in entries}
        # Collars alone may well be meant as samples, and so may intervals whose coordinates are named.
        telling_roles = {Role.SURVEYS, Role.INTERVALS} & roles
        has_collars = Role.COLLARS in roles
        has_holes = bool(tables) or (bool(telling_roles) and (has_collars or "x" not in options))
        entries = tables
        for file in files:
            drill_tables = [
                replace(member, options=options) for member in members[file] if member.is_drill_table
            ]
            entries += drill_tables if has_holes and drill_tables else [file]
        if not all(entry.is_drill_table for entry in entries):
            # The coordinates are then those of the files of points. "columns" names those of the collars.
            for_tables = {
                name: text for name, text in options.items() if name not in ("x", "y", "z", "downward")
            }
            entries = [
                replace(entry, options=for_tables) if entry.is_drill_table else entry for entry in entries
            ]
        return [self._read(group) for group in groups_of(entries)]

    def realizations(
        self, paths: Sequence[str], spacing: ArrayLike | None, categorical: bool | None
    ) -> list[Grid]:
        """Read every grid in some files or ensemble stores."""
        grids: list[Grid] = []
        for path in paths:
            if is_store(path):
                grids += read_ensemble(path)
            else:
                grids += self._read([_entry_for(path, Role.REALIZATIONS, self.options)]).grids
        return [restated_grid(grid, spacing=spacing, categorical=categorical) for grid in grids]

    def points(self, path: str, role: str) -> ReadGroup | None:
        """Read the file of an input that takes points. Give None if it holds a grid."""
        entry = _entry_for(path, role, self.options)
        first = inspect(entry.source)[0]
        entry = replace(entry, has_points=first.has_points, fills_grid=first.fills_grid)
        return self._read([entry]) if entry.is_points else None

    def mesh(self, path: str, role: str) -> ReadGroup:
        """Read a wireframe."""
        return self._read([_entry_for(path, role, {})])

    def grids(self, path: str, role: str, size: Sequence[int] | None, spacing: ArrayLike | None) -> ReadGroup:
        """Read a file that holds no training image, such as a mask.

        `size` and `spacing` are for one that states none. One that does is placed by its coordinates.
        """
        entry = _entry_for(path, role, self.options)
        if size is not None and _needs_size(entry, size):
            entry = replace(entry, options={**entry.options, "size": " ".join(map(str, size))})
        group = self._read([entry])
        return group.with_grids(
            [
                grid if _states_place(grid.geometry) else restated_grid(grid, spacing=spacing)
                for grid in group.grids
            ]
        )

    def _read(self, entries: Sequence[Entry]) -> ReadGroup:
        reading = read_entries(entries)
        for message in reading.warnings:
            warn(self._in_callers_names(message))
        if reading.error:
            raise InputError(self._in_callers_names(reading.error))
        return ReadGroup(tuple(entries), reading)

    def _in_callers_names(self, message: str) -> Message:
        parts = []
        for part in Message(message).parts:
            if isinstance(part, Mention) and part.parameter != "role":
                option, _ = option_advised(part)
                part = part._replace(parameter=self.names.get(option, ""))
            parts.append(part)
        return Message(*parts)


def _entry_for(path: str, role: str, options: Mapping[str, str]) -> Entry:
    with naming(path):
        source = load(path)
    return Entry(path, source, "unknown", role, source.name, options=options)


def _without_shapefile_parts(paths: Sequence[str]) -> list[str]:
    """A shell's wells.* lists all the parts of a shapefile, but its .shp brings the others."""
    shapefiles = {Path(path).with_suffix("") for path in paths if Path(path).suffix.lower() == ".shp"}
    parts = {f"{stem}{ending}".casefold() for stem in shapefiles for ending in SHAPEFILE_PARTS}
    return [path for path in paths if str(Path(path)).casefold() not in parts]


def _needs_size(entry: Entry, usual_size: Sequence[int]) -> bool:
    """Whether a file should get the usual size: it states none, or has that many nodes and no place."""
    reading = read_entries([entry])
    if reading.error:
        return True
    geometry = reading.grids[0].value.geometry
    return geometry.nodes == prod(usual_size) and not has_place(geometry)


def _states_place(geometry: Geometry) -> bool:
    return has_place(geometry) or states_cells(geometry)
