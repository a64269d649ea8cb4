"""Reads an entry as its role and its options say."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache, partial

from mpsengine.assembly.as_grids import read_as_grids
from mpsengine.assembly.as_holes import read_as_holes
from mpsengine.assembly.entries import Entry, Role
from mpsengine.assembly.heights import SURFACE_WORDS, height_keywords
from mpsengine.assembly.measured import measured_among
from mpsengine.assembly.outcomes import Reading
from mpsengine.assembly.reader_calls import chosen_column, read_traced, stated, value_keywords
from mpsengine.assembly.steps import Traced, recoded
from mpsengine.core.errors import InputError, collected_warnings, message_of
from mpsengine.core.method import Settings
from mpsengine.core.provenance import Origin
from mpsengine.data.samples import Samples
from mpsengine.data.tables.as_samples import NUMBERED
from mpsengine.files.reading import place_keywords, read_samples, value_positions
from mpsengine.files.sources import Source
from mpsengine.site.statements.solids import Wireframe
from mpsengine.site.statements.statement import Statement


def groups_of(entries: Sequence[Entry]) -> list[tuple[Entry, ...]]:
    """List what is read together: all the tables of the drill holes, and each other entry alone."""
    tables = tuple(entry for entry in entries if entry.is_drill_table)
    return list(dict.fromkeys(tables if entry.is_drill_table else (entry,) for entry in entries))


def read_entries(entries: Sequence[Entry]) -> Reading:
    """Read one entry, or all the tables of the drill holes."""
    reading = Reading()
    with collected_warnings() as warnings:
        try:
            _read_by_role(entries, reading)
        except InputError as error:
            reading.grids = ()
            reading.samples = None
            reading.error = message_of(error)
    notes = list(dict.fromkeys([*(note for entry in entries for note in entry.notes), *warnings]))
    if not reading.error and any(entry.options.get("codes", "").strip() for entry in entries):
        notes = [note for note in notes if not note.startswith(NUMBERED)]  # Those numbers have been replaced.
    reading.warnings = tuple(notes)
    return reading


def _read_by_role(entries: Sequence[Entry], reading: Reading) -> None:
    entry = entries[0]
    if entry.role == Role.UNUSED:
        return
    if isinstance(entry.content, Statement):
        reading.statement = Traced(entry.content, entry.content)
    elif entry.is_mesh:
        reading.statement = Traced(Wireframe(entry.source), Origin("mps.Wireframe({})", (entry.file,)))
    elif entry.is_drill_table:
        read_as_holes(entries, reading)
    elif entry.is_points:
        read_as_samples(entry, reading)
    else:
        read_as_grids(entry, reading)


def read_as_samples(entry: Entry, reading: Reading) -> None:
    options, declared = entry.options, entry.declared
    if isinstance(entry.content, Samples):
        samples = reading.samples = recoded(Traced(entry.content, entry.content), options)
        if entry.role == Role.PROPERTIES:
            reading.find_properties = lambda: [samples]
        return
    if not isinstance(entry.content, Source):
        raise InputError("This is a grid. To draw samples from it, use it as an image, with pseudo-wells.")
    columns = stated(**{option: chosen_column(entry, option) for option in ("variable", "x", "y", "z")})
    if declared is not None and declared.name in SURFACE_WORDS:
        columns = height_keywords(entry.source, declared.name, columns)
    elif declared is not None and declared.places and "variable" not in columns:
        columns |= place_keywords(replace(entry.source))
    downward = {"down": True, "up": False}.get(options.get("downward", ""))
    keywords = stated(downward=downward, crs=options.get("crs", "").strip()) | value_keywords(entry)
    if declared is not None and declared.takes_columns and not columns:
        reading.columns = tuple(
            read_traced(read_samples, entry, {"variable": position} | keywords)
            for position in value_positions(replace(entry.source))
        )
        reading.samples = reading.columns[0]
    else:
        reading.samples = recoded(read_traced(read_samples, entry, columns | keywords), options)
    if declared is None:
        reading.find_properties = cache(partial(_measured_columns, entry, columns | keywords))


def _measured_columns(entry: Entry, keywords: Settings) -> list[Traced[Samples]]:
    try:
        positions = value_positions(
            replace(entry.source), **{axis: keywords[axis] for axis in "xyz" if axis in keywords}
        )
    except InputError:  # It could be read only with its other corrections, such as a code page.
        return []
    keywords = {name: value for name, value in keywords.items() if name != "categorical"}
    return measured_among(
        partial(read_traced, read_samples, entry, keywords | {"variable": position}) for position in positions
    )
