"""Finds a surface's heights in a file that also holds others, such as a top, a thickness and a base."""

import re
from collections.abc import Sequence
from dataclasses import replace

from mpsengine.assembly.steps import Traced
from mpsengine.core.errors import InputError, collected_warnings, warn
from mpsengine.core.messages import advice
from mpsengine.core.method import Settings
from mpsengine.data.grid import Grid, variable_name
from mpsengine.data.tables.as_samples import find_column, place_columns, quoted_names, value_columns
from mpsengine.data.tables.cells import Table
from mpsengine.data.tables.column_names import is_generic, names_depth, names_hole
from mpsengine.data.tables.name_words import LEVEL_WORDS, metres_in, words_of
from mpsengine.files.reading import place_keywords, read_first_table
from mpsengine.files.sources import Source, naming

# By the name of each input that is a surface, the words that name its heights.
SURFACE_WORDS = {
    "top": {"top", "roof", "upper", "hangingwall"},
    "base": {"base", "bottom", "bot", "floor", "lower", "footwall"},
    "topography": {"topography", "topo", "ground", "dem", "dtm"},
}
ANY_SURFACE_WORDS = set().union(*SURFACE_WORDS.values())
THICKNESS_WORDS = {"thickness", "thick", "thk", "isopach", "isochore"}
TRAVEL_TIME = re.compile(r"(?i)(?<![a-z])(twtt?|owt|time|msec)(?![a-z])|[(\[]ms[)\]]")
CHOOSE = advice("Choose with {}.", "variable")


def height_keywords(source: Source, surface: str, chosen: Settings) -> Settings:
    """Give the columns with which `read_samples` reads a surface. `chosen` has those that the user named."""
    try:
        with collected_warnings():  # The reading itself will give them, and any error.
            table = read_first_table(replace(source))
            axes = place_columns(table, chosen)
    except InputError:
        return chosen if "variable" in chosen else chosen | place_keywords(replace(source))
    column: int | None
    with naming(source):
        if "z" in chosen:
            column = axes["z"]
        elif "variable" in chosen:
            column = find_column(table.names, chosen["variable"], "variable")
        else:
            column = _height_column(table, axes, surface, source.name)
        name = "" if column is None else table.names[column]
        _refuse_other_measures(source, name)
    if column is None or "z" in chosen or is_generic(name):
        return chosen if "variable" in chosen else chosen | place_keywords(replace(source))
    wanted = name if table.names.count(name) == 1 else column
    # Only a z is converted from feet or from a depth, and a z outranks the variable as a surface's height.
    if "z" in axes or metres_in(name) or names_depth(name):
        return chosen | {"variable": False, "z": wanted}
    return chosen | {"variable": wanted}


def height_grids(grids: list[Traced[Grid]], surface: str, source: Source) -> list[Traced[Grid]]:
    """Narrow a file's maps to the one that is named as the surface, if there is just one such."""
    names = [variable_name(grid.value) for grid in grids]
    named = _named_for(surface, names)
    if len(grids) > 1 and len(named) == 1:
        warn(
            f"{source.name}: took {names[named[0]]!r} as the {surface}, out of {quoted_names(names)}."
            + CHOOSE
        )
        grids = [grids[named[0]]]
    with naming(source):
        _refuse_other_measures(source, variable_name(grids[0].value) if len(grids) == 1 else "")
    return grids


def _height_column(table: Table, axes: dict[str, int], surface: str, file_name: str) -> int | None:
    """Find the column that is named as the surface, or else the z, or else the only one that could serve."""
    columns = [
        column
        for column in value_columns(table, (axes["x"], axes["y"]))
        if not table.is_text(column) and not names_hole(table.names[column])
    ]
    names = [table.names[column] for column in columns]
    named = [columns[position] for position in _named_for(surface, names)]
    if not named and "z" in axes:
        return axes["z"]
    heights = [column for column in columns if _names_height(table.names[column])]
    candidates = named or heights
    if not candidates:
        return columns[0] if len(columns) == 1 else None
    candidate_names = quoted_names([table.names[column] for column in candidates])
    if len(candidates) > 1:
        raise InputError(f"{candidate_names} could each be the {surface}." + CHOOSE)
    (column,) = candidates
    if column != axes.get("z", column) and "depth" in words_of(table.names[column]):
        raise InputError(
            f"{candidate_names} may count down from {table.names[axes['z']]!r}, or from sea level. "
            f"Add a column of the {surface}'s elevations."
        )
    if len(columns) > 1:
        warn(f"{file_name}: took {candidate_names} as the {surface}, out of {quoted_names(names)}." + CHOOSE)
    return column


def _named_for(surface: str, names: Sequence[str]) -> list[int]:
    """Give the positions of the names that mean a surface. "Top RL" outranks "Top depth" and "Top grade"."""
    named = [
        position
        for position, name in enumerate(names)
        if SURFACE_WORDS[surface].intersection(words_of(name)) and _names_height(name)
    ]
    return [position for position in named if LEVEL_WORDS.intersection(words_of(names[position]))] or named


def _names_height(name: str) -> bool:
    words = set(words_of(name))
    return bool(words & (LEVEL_WORDS | ANY_SURFACE_WORDS)) and not words & THICKNESS_WORDS


def _refuse_other_measures(source: Source, name: str) -> None:
    """Refuse heights that are times or thicknesses, going by their own name or else by the file's."""
    is_length = names_depth(name) or metres_in(name) or (LEVEL_WORDS - {"z"}).intersection(words_of(name))
    is_time_file = not is_length and TRAVEL_TIME.search(source.stem)
    if TRAVEL_TIME.search(name) or is_time_file:
        named = name if TRAVEL_TIME.search(name) else source.stem
        raise InputError(
            f"The name {named!r} says that these are seismic travel times, not heights. Convert them to "
            "depths. If they are heights, or the grid and the samples are in time too, change the name."
        )
    if THICKNESS_WORDS.intersection(words_of(name)):
        raise InputError(
            f"{name!r} is a thickness, not a height. Add it to the base, or take it from the top, and give "
            "that surface."
        )
