"""Lists data that are already loaded, such as a workspace's, as entries and as the grid's boxes."""

from collections.abc import Collection
from dataclasses import replace
from typing import cast

import numpy as np

from mpsengine.assembly.entries import READY, Entry, Role, inputs_in
from mpsengine.assembly.options import GRID_OPTIONS
from mpsengine.core.arrays import float_array
from mpsengine.core.wording import value_text
from mpsengine.data.grid import Grid, GridLike, as_grid
from mpsengine.data.samples import Samples
from mpsengine.data.tables.cells import number_text
from mpsengine.site.catalogue import INPUTS
from mpsengine.site.knowledge.inputs import FileData, Input
from mpsengine.site.statements.statement import Statement
from mpsengine.storage.workspace import Workspace

GRID_PARTS = ("size", "origin", "spacing")


def loaded_entries(data: Workspace, borrowers: Collection[str] = ()) -> tuple[Entry, ...]:
    """Make an entry for each part. `borrowers` names the images whose rock names came from samples."""
    entries = [
        Entry(image.name or "Image", [image], READY, Role.IMAGE, has_borrowed_names=image.name in borrowers)
        for image in data.images
    ]
    if data.samples is not None:
        entries.append(Entry(f"Samples of {data.samples.name}", data.samples, READY, Role.SAMPLES))
    entries += [Entry(f"Samples of {part.name}", part, READY, Role.PROPERTIES) for part in data.properties]
    if data.realizations:
        entries.append(Entry("Realizations", list(data.realizations), READY, Role.REALIZATIONS))
    for declared in inputs_in(data):
        for role, parts in zip(declared.roles, declared.split(data.inputs[declared.name]), strict=True):
            # A word is no entry, but a choice in one of the grid's menus.
            entries += [_input_entry(part, role, declared) for part in parts if not isinstance(part, str)]
    return tuple(replace(entry, came_from=data.files) for entry in entries)


def grid_texts(data: Workspace) -> dict[str, str]:
    """Give what the boxes and menus of the grid hold."""
    texts = dict.fromkeys(GRID_OPTIONS, "")
    if (geometry := data.geometry) is not None:
        for name in GRID_PARTS:
            texts[name] = ", ".join(map(number_text, getattr(geometry, name)))
        texts["azimuth"] = number_text(geometry.azimuth)
        texts["crs"] = geometry.crs or ""
    for declared in INPUTS:
        if declared.choices:
            word = data.inputs.get(declared.name)
            texts[declared.name] = word if isinstance(word, str) else ""
    return texts


def _input_entry(part: object, role: str, declared: Input) -> Entry:
    if isinstance(part, Statement):
        return Entry(type(part).__name__, part, READY, role)
    options = {}
    if declared.by_category and isinstance(part, tuple):
        category, part = part
        options["category"] = value_text(category)
    if declared.places and not isinstance(part, Grid | Samples):
        part = _places_from_numbers(part, declared)
    if isinstance(part, Samples):
        return Entry(role, part, READY, role, options=options, has_points=True)
    return Entry(role, [as_grid(cast(GridLike, part))], READY, role, options=options)


def _places_from_numbers(numbers: object, declared: Input) -> FileData:
    """Make points or a map of a surface or an outline that Python gave as bare numbers."""
    values = np.atleast_2d(float_array(numbers, declared.label))
    if values.shape[1] in (2, 3):
        return Samples(values, np.full(len(values), np.nan), "place")
    return Grid(values, categorical=False)
