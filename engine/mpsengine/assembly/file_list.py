"""A user's list of files, with the boxes of the grid. Each edit gives a new list."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import ClassVar

from mpsengine.assembly.arriving import with_new_file
from mpsengine.assembly.entries import PUBLIC, Entry, Role
from mpsengine.assembly.loaded import grid_texts, loaded_entries
from mpsengine.assembly.reading import groups_of
from mpsengine.core.errors import InputError
from mpsengine.data.content import Keyed
from mpsengine.data.grid import Grid
from mpsengine.files import limits
from mpsengine.files.sources import Source
from mpsengine.storage.workspace import Workspace

# These boxes speak of one variable's values, and would give another the wrong rocks.
OF_THE_VARIABLE = ("kind", "cuts", "codes", "names")


@dataclass(frozen=True, eq=False)
class FileList(Keyed):
    """All that the Data page makes the project's data from.

    Attributes
    ----------
    grid
        The text in each box or menu of the grid.
    arrivals
        The files that were dropped, but are not yet unpacked into entries.
    refusals
        Why some of the files that were dropped last are not on the list.
    opened
        The workspace that was dropped, until the next edit.
    is_edited
        Whether the project has yet to get its data.
    """

    most_entries: ClassVar[int] = 2000

    entries: tuple[Entry, ...] = ()
    grid: Mapping[str, str] = field(default_factory=lambda: grid_texts(Workspace()))
    arrivals: tuple[Source, ...] = ()
    refusals: tuple[str, ...] = ()
    opened: Workspace | None = None
    is_edited: bool = False

    @property
    def size(self) -> int:
        """The bytes of all its files."""
        return sum(entry.size for entry in self.entries) + sum(len(source.data) for source in self.arrivals)

    def groups(self) -> list[tuple[Entry, ...]]:
        return groups_of(self.entries)

    def with_arrival(self, source: Source) -> "FileList":
        limits.check_bytes(self.size + len(source.data), "With the files already here, that makes")
        refusals = (
            self.refusals if self.arrivals else ()
        )  # Files that are dropped together arrive one by one.
        return replace(self, arrivals=(*self.arrivals, source), refusals=refusals)

    def with_file(self, members: Sequence[Entry]) -> "FileList":
        """Take the entries of a file that has arrived."""
        entries = tuple(with_new_file(self.entries, members))
        return replace(self, entries=entries, opened=None, is_edited=True)

    def starting_from(self, data: Workspace, borrowers: Collection[str] = ()) -> "FileList":
        """Take data that replace the project's. What was here stays unused, in case it is still wanted."""
        set_aside = [replace(entry, role=Role.UNUSED) for entry in self.entries]
        entries = (*set_aside, *loaded_entries(data, borrowers))
        return replace(self, entries=entries, grid=grid_texts(data), opened=None, is_edited=False)

    def check_limits(self) -> None:
        limits.check_bytes(self.size, "With the files already here, it makes")
        if len(self.entries) > self.most_entries:
            raise InputError(f"The page holds {self.most_entries:,} files. Remove some first.")

    def with_public_image(self, name: str, title: str) -> "FileList":
        return self._edited([*self.entries, Entry(title, name, PUBLIC, Role.IMAGE)])

    def with_data(self, data: Workspace) -> "FileList":
        """Add data that are already loaded, such as an example's."""
        return self._edited([*self.entries, *loaded_entries(data)])

    def with_known_images(self, images: Sequence[Grid], borrowers: Collection[str]) -> "FileList":
        """List images that the project has already. That is no edit."""
        added = loaded_entries(Workspace(images=tuple(images)), borrowers)
        return replace(self, entries=(*self.entries, *added), opened=None if added else self.opened)

    def without(self, removed: Entry) -> "FileList":
        return self._edited([entry for entry in self.entries if entry is not removed])

    def with_role(self, entry: Entry, role: str) -> "FileList":
        return self._replacing({entry: replace(entry, role=role, options={}, is_role_stated=True)})

    def with_option(self, entry: Entry, name: str, text: str) -> "FileList":
        """Correct an entry, and all that are read with it."""
        group = next(group for group in self.groups() if entry in group)
        changes = dict.fromkeys(OF_THE_VARIABLE, "") if name == "variable" else {}
        changes[name] = text
        return self._replacing(
            {member: replace(member, options={**member.options, **changes}) for member in group}
        )

    def corrected_like(self, model: Entry) -> "FileList":
        """Copy an entry's corrections to the others in its role. One image's pseudo-wells are enough."""
        options = {name: text for name, text in model.options.items() if name != "wells"}
        others = [entry for entry in self.entries if entry.role == model.role and entry is not model]
        return self._replacing({entry: replace(entry, options=options) for entry in others})

    def with_grid_text(self, name: str, text: str) -> "FileList":
        return replace(self._edited(self.entries), grid={**self.grid, name: text})

    def _replacing(self, successors: Mapping[Entry, Entry]) -> "FileList":
        return self._edited([successors.get(entry, entry) for entry in self.entries])

    def _edited(self, entries: Sequence[Entry]) -> "FileList":
        return replace(self, entries=tuple(entries), refusals=(), opened=None, is_edited=True)
