"""The Data page's work: unpacking what is dropped, reading it, and handing the data to the project."""

import logging
from dataclasses import replace
from typing import NamedTuple

import mpsengine as mps
from mpsengine.frontend.methods import Snapshot
from mpsengine.frontend.provenance import content_key
from mpsengine.frontend.reading import (
    Assembly,
    Entry,
    FileList,
    ReadGroup,
    Reading,
    Source,
    naming,
    read_entries,
    unpack,
)
from mpsengine.frontend.wording import collected_warnings, message_of
from mpsviz.app.model.workspaces import open_workspace
from mpsviz.app.project.data import GivenData
from mpsviz.app.project.project import Project
from mpsviz.app.project.results import Pace, Stage
from mpsviz.app.project.work import Work
from mpsviz.pages.borrowed_names import BORROWERS
from mpsviz.pages.data.choices import FILES, PICKED
from mpsviz.pages.data.options import page_words


class SampleWeights(NamedTuple):
    """The declustering, if one can be had, and what there is to say of it."""

    declustered: mps.Declustered | None = None
    warnings: tuple[str, ...] = ()


def _unpacking(pace: Pace, source: Source) -> mps.Workspace | list[Entry]:
    try:
        return unpack(source)
    except mps.InputError:
        raise
    except Exception as error:  # Unless the file is refused, it would hold up all that come after it.
        logging.getLogger("mpsviz").exception("A file could not be unpacked.")
        raise mps.InputError(f"Something went wrong: {error!r}.") from error


def _reading(pace: Pace, entries: tuple[Entry, ...]) -> Reading:
    reading = read_entries(entries)
    return replace(
        reading, error=page_words(reading.error), warnings=tuple(map(page_words, reading.warnings))
    )


def _assembly(pace: Pace, groups: tuple[ReadGroup, ...], grid: dict[str, str]) -> Assembly:
    assembly = Assembly.of(groups, grid)
    return assembly._replace(error=page_words(assembly.error))


def _weights(
    pace: Pace,
    samples: mps.Samples,
    geometry: mps.Geometry | None,
    mask: mps.Grid | None,
    method: Snapshot[mps.Declustering],
) -> SampleWeights:
    with collected_warnings() as warnings:
        try:
            declustered = method.build().run(samples, geometry, mask, progress=pace.progress)
        except mps.InputError as error:
            return SampleWeights(None, (str(error),))
    return SampleWeights(declustered, tuple(warnings))


UNPACKING = Stage(_unpacking, kept=FileList.most_entries)
READING = Stage(_reading, kept=2 * FileList.most_entries)  # For a list, and the one that replaces it.
ASSEMBLY = Stage(_assembly)
WEIGHTS = Stage(_weights)


def unpack_arrivals(work: Work, file_list: FileList) -> FileList:
    """Give the list with the entries of its arrivals, and have the project take that."""
    arrivals = file_list.arrivals
    file_list = replace(file_list, arrivals=())
    workspace = None
    for source in arrivals:
        work.show(work.reporter.working, f"Opening {source.name}…")
        try:
            content = work.run(UNPACKING, source)
            if isinstance(content, mps.Workspace):
                longer = replace(
                    file_list.starting_from(content, BORROWERS.in_workspace(content)), opened=content
                )
            else:
                longer = _with_built_images_last(file_list.with_file(content), work.project)
            with naming(source):
                longer.check_limits()
        except mps.InputError as error:
            file_list = replace(file_list, refusals=(*file_list.refusals, page_words(message_of(error))))
        else:
            file_list = longer
            workspace = file_list.opened or workspace
    work.show(_take_arrivals, work.project, file_list, workspace)
    return file_list


def _with_built_images_last(file_list: FileList, project: Project) -> FileList:
    """The default grid follows the first image, and the size of a built one says nothing of the site."""

    def is_built(entry: Entry) -> bool:
        return isinstance(entry.content, list) and all(project.is_built(grid) for grid in entry.content)

    return replace(file_list, entries=tuple(sorted(file_list.entries, key=is_built)))


def read_groups(work: Work, file_list: FileList) -> tuple[ReadGroup, ...]:
    groups = file_list.groups()
    readings = []
    for number, entries in enumerate(groups):
        if work.project.results.value(READING, entries) is None:
            work.show(work.reporter.working, f"Reading {entries[0].name}…", number / len(groups))
        readings.append(ReadGroup(entries, work.run(READING, entries)))
    return tuple(readings)


def hand_on(project: Project, groups: tuple[ReadGroup, ...], assembly: Assembly) -> None:
    """Give the project the data of its list of files. Call it on the page's own thread."""
    with project.editing():
        file_list = FILES.get(project)
        results = project.results
        readings = [results.under(READING, content_key((group.entries,))) for group in groups]
        kept_assembly = results.latest(ASSEMBLY)
        project.take(GivenData.of(assembly.data, assembly.error))
        BORROWERS.set(project, assembly.borrowers)
        FILES.set(project, replace(file_list, is_edited=False))

        # The readings of earlier lists go. This one's stay, though the first data end the example's results.
        results.forget(READING)
        for reading in readings:
            if reading is not None:
                results.keep(READING, reading)
        if kept_assembly is not None:
            results.keep(ASSEMBLY, kept_assembly)


def _take_arrivals(project: Project, file_list: FileList, workspace: mps.Workspace | None) -> None:
    with project.editing():
        earlier = set(FILES.get(project).entries)
        if workspace is not None and (workspace.pages or workspace.ensemble):
            open_workspace(project, workspace)
        elif workspace is not None:  # With data alone, it leaves the settings and the results as they are.
            project.take(GivenData.of(workspace))
            BORROWERS.set(project, BORROWERS.in_workspace(workspace))
        FILES.set(project, file_list)
        if new_rows := [row for row, entry in enumerate(file_list.entries) if entry not in earlier]:
            PICKED.set(project, new_rows[-1])
        project.results.forget(UNPACKING)
