"""Gathers the Data page's entries by what they are used as, into the declared inputs."""

from collections.abc import Mapping
from typing import TypeAlias

import mpsengine as mps
from mpsengine.core.errors import warn
from mpsengine.core.parameters import Value
from mpsengine.core.wording import listed
from mpsengine.data.grid import variable_name
from mpsengine.data.tables.cells import code_or_label, folded
from mpsengine.site.catalogue import INPUTS
from mpsengine.site.knowledge.extent import Topography
from mpsengine.site.knowledge.inputs import Input
from mpsengine.site.knowledge.trends import Trends
from mpsviz.pages.data import files
from mpsviz.pages.data.files import Entry
from mpsviz.pages.data.reading import Reading, Traced

Readings: TypeAlias = Mapping[tuple[Entry, ...], Reading]


def used_as(readings: Readings, role: str) -> list[Traced[Value]]:
    """Grids or samples, as the role says. One that says its category is a pair of that and itself."""
    found: list[Traced[Value]] = []
    for (entry, *_), reading in readings.items():
        if entry.role == role:
            own: list[Traced[Value]] = [
                *(reading.grids or reading.columns or filter(None, [reading.samples or reading.statement]))
            ]
            category = code_or_label(word) if (word := entry.options.get("category", "").strip()) else None
            found += (
                own
                if category is None
                else [Traced((category, each.value), (category, each.origin)) for each in own]
            )
    return found


def gathered_inputs(
    readings: Readings, choices: Mapping[str, str]
) -> tuple[dict[str, Value], dict[str, Value]]:
    """Give the value of each declared input, and what a script writes for it."""
    inputs, written = dict[str, Value](), dict[str, Value]()
    for declared in INPUTS:
        if any(given := _files_of(declared, readings)):
            inputs[declared.name] = declared.joined([[each.value for each in own] for own in given])
            calls: list[list[Value]] = [[each.origin for each in own] for own in given]
            written[declared.name] = declared.joined(calls)
        elif word := choices.get(declared.name) if declared.choices else "":
            inputs[declared.name] = written[declared.name] = word
    return inputs, written


def _files_of(declared: Input, readings: Readings) -> list[list[Traced[Value]]]:
    given = [used_as(readings, role) for role in declared.roles]
    if declared is Topography.input:
        given[0] += [each.collars for each in readings.values() if each.collars is not None]
    if declared is Trends.input and not given[0] and len(given[1]) == 1:
        given[0] += _trends_of_images(readings, given[1][0].value)
    return given


def _trends_of_images(readings: Readings, over_grid: mps.Grid) -> list[Traced[Value]]:
    """An image's file often holds its trend too: the variable of the same name, or else the only other."""
    found: list[Traced[Value]] = []
    for reading in (
        each for (entry, *_), each in readings.items() if entry.role == files.IMAGE and each.grids
    ):
        name = folded(variable_name(over_grid))
        own = [each for each in reading.companions if folded(variable_name(each.value)) == name]
        if len(own := own or list(reading.companions)) != 1:
            return []
        found += own
    if found:
        warn(
            f"Took {listed([repr(each.value.name) for each in found])} as the "
            "auxiliary variable over the image."
        )
    return found
