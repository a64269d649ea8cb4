"""Gathers entries by what they are used as, into the declared inputs."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from mpsengine.assembly.entries import Role
from mpsengine.assembly.outcomes import ReadGroup
from mpsengine.assembly.steps import Traced
from mpsengine.core.errors import warn
from mpsengine.core.wording import listed
from mpsengine.data.grid import Grid, variable_name
from mpsengine.data.tables.cells import code_or_label, fold_label
from mpsengine.site.catalogue import INPUTS
from mpsengine.site.knowledge.inputs import Input


class GatheredInputs(NamedTuple):
    """By keyword, the value of each declared input, and what a script writes for it."""

    values: dict[str, object]
    origins: dict[str, object]


def used_as(groups: Sequence[ReadGroup], role: str) -> list[Traced[Any]]:
    """List the grids, samples or statements in a role. One that says its category is paired with that."""
    in_role: list[Traced[Any]] = []
    for group in groups:
        if group.role != role:
            continue
        contents = group.reading.contents
        if word := group.entries[0].options.get("category", "").strip():
            category = code_or_label(word)
            contents = [Traced((category, data.value), (category, data.origin)) for data in contents]
        in_role += contents
    return in_role


def gathered_inputs(groups: Sequence[ReadGroup], words: Mapping[str, str]) -> GatheredInputs:
    """Make each input from its files, or else from the word that is chosen for it."""
    inputs = GatheredInputs({}, {})
    for declared in INPUTS:
        by_role = _data_by_role(declared, groups)
        if any(by_role):
            values = [[data.value for data in in_role] for in_role in by_role]
            origins = [[data.origin for data in in_role] for in_role in by_role]
            inputs.values[declared.name] = declared.joined(values)
            inputs.origins[declared.name] = declared.joined(origins)
        elif declared.choices and words.get(declared.name):
            inputs.values[declared.name] = inputs.origins[declared.name] = words[declared.name]
    return inputs


def _data_by_role(declared: Input, groups: Sequence[ReadGroup]) -> list[list[Traced[Any]]]:
    by_role = [used_as(groups, role) for role in declared.roles]
    if declared.takes_collars:
        by_role[0] += [group.reading.collars for group in groups if group.reading.collars is not None]
    if declared.beside_image and not by_role[0] and len(by_role[-1]) == 1:
        by_role[0] += _beside_each_image(declared, groups, over_grid=by_role[-1][0].value)
    return by_role


def _beside_each_image(declared: Input, groups: Sequence[ReadGroup], over_grid: Grid) -> list[Traced[Grid]]:
    """Find in each image's file the variable of a grid's name, or else its only other. All must have one."""
    wanted = fold_label(variable_name(over_grid))
    over_images: list[Traced[Grid]] = []
    for group in groups:
        if group.role != Role.IMAGE or not group.reading.grids:
            continue
        companions = group.reading.companions
        namesakes = [grid for grid in companions if fold_label(variable_name(grid.value)) == wanted]
        fitting = namesakes or list(companions)
        if len(fitting) != 1:
            return []
        over_images += fitting
    if over_images:
        names = listed([repr(grid.value.name) for grid in over_images])
        warn(f"Took {names} as the {declared.label.lower()} over the {declared.parts[0]}.")
    return over_images
