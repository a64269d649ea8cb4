"""Puts a dropped file's entries on the list of files: in place of their old copies, and with sidecars."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import PurePosixPath

from mpsengine.assembly.entries import SERVES, SIDECAR, Entry, Role
from mpsengine.assembly.inspection import inspect
from mpsengine.files.sidecars import with_sidecars
from mpsengine.files.sources import Source
from mpsengine.storage.workspace import Workspace, is_workspace, read_workspace

REPLACED = "This took the place of the earlier file of its name."
REPLACED_AND_CORRECTED = "This took the place of the earlier file of its name, and has its corrections."


def unpack(source: Source) -> Workspace | list[Entry]:
    """Open a file that has arrived: as a saved workspace, or else as an entry for each member."""
    return read_workspace(source) if is_workspace(source) else inspect(replace(source, path=""))


def with_new_file(entries: Sequence[Entry], members: Sequence[Entry]) -> list[Entry]:
    """Add the members of one file. Each takes the row of its old copy, and the rest of that file goes."""
    old_copies = _old_copies(entries, members)
    newcomers = list(members)
    merged = []
    for entry in entries:
        if entry not in old_copies:
            merged.append(entry)
            continue
        successor = next((member for member in newcomers if _is_copy_of(member, entry)), None)
        if successor is not None:
            newcomers.remove(successor)
            merged.append(_in_place_of(entry, successor))
    return _with_sidecars([*merged, *newcomers])


def _old_copies(entries: Sequence[Entry], members: Sequence[Entry]) -> set[Entry]:
    """Find all that came in a file of this name; or else, for a bare file, its one namesake in an archive."""
    dropped = [entry for entry in entries if entry.file]
    if same_file := {entry for entry in dropped if entry.file == members[0].file}:
        return same_file
    namesakes = {entry for entry in dropped if _is_copy_of(members[0], entry)}
    return namesakes if len(namesakes) == 1 else set()


def _is_copy_of(member: Entry, old: Entry) -> bool:
    if member.file == old.file:
        return member.source.name == old.source.name
    is_bare = member.source.name == member.file
    return is_bare and member.file == PurePosixPath(old.source.name).name


def _in_place_of(old: Entry, new: Entry) -> Entry:
    """Carry over the old copy's sidecars and, unless that was not in use, what the user said of it."""
    if old.source.beside.keys() - new.source.beside.keys():
        beside = {**old.source.beside, **new.source.beside}
        new = replace(new, name=old.name, content=replace(new.source, beside=beside))
    if old.role != Role.UNUSED and (old.is_role_stated or old.role == new.role):
        new = replace(new, role=old.role, options=old.options, is_role_stated=old.is_role_stated)
    is_corrected = new.is_role_stated or any(new.options.values())
    return replace(new, notes=(*new.notes, REPLACED_AND_CORRECTED if is_corrected else REPLACED))


def _with_sidecars(entries: Sequence[Entry]) -> list[Entry]:
    """Uploads come one at a time, so join each file to those that it needs once they are here."""
    loose = [entry for entry in entries if entry.size and entry.source.name == entry.file]
    sources = dict(zip(loose, with_sidecars([entry.source for entry in loose]), strict=True))
    joined = []
    for entry in entries:
        source = sources.get(entry, entry.content)
        if source is entry.content:
            joined.append(entry)
        elif isinstance(source, Source):
            joined.append(_with_source(entry, source, loose))
        elif entry.format != SIDECAR:  # A GRDECL grid may yet serve further properties.
            joined.append(
                entry if entry.is_role_stated else replace(entry, role=Role.UNUSED, notes=(SERVES,))
            )
    return joined


def _with_source(entry: Entry, source: Source, loose: Sequence[Entry]) -> Entry:
    """Give an entry its file with sidecars, and look at it again: a shapefile is nothing without them."""
    sidecar_names = [other.name for other in loose if other.source.data in source.beside.values()]
    name = " + ".join(dict.fromkeys([*entry.name.split(" + "), *sidecar_names]))
    if source.beside == entry.source.beside:
        return entry if name == entry.name else replace(entry, name=name)
    renewed = replace(inspect(source)[0], name=name, options=entry.options, notes=entry.notes)
    return replace(renewed, role=entry.role, is_role_stated=True) if entry.is_role_stated else renewed
