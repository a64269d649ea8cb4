"""Puts the Data page's entries together, and checks that they fit."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

import mpsengine as mps
from mpsengine.core.errors import collected_warnings, message_of, warn
from mpsengine.core.parameters import Value
from mpsengine.core.provenance import Origin
from mpsengine.data.editing.rock_names import in_codes_of, in_one_coding
from mpsengine.data.migration import checked_migration, grid_around
from mpsengine.data.space.geometry import check_geometry, turned
from mpsengine.data.tables.cells import number_text
from mpsengine.site.catalogue import INPUTS
from mpsengine.site.default_grid import default_grid_on
from mpsengine.site.knowledge.inputs import FileData
from mpsengine.site.knowledge.zones import SectionXY, SectionXZ, SectionYZ
from mpsviz.app.project import grid_for
from mpsviz.pages.data import files
from mpsviz.pages.data.files import Entry
from mpsviz.pages.data.gathering import gathered_inputs, used_as
from mpsviz.pages.data.options import page_words
from mpsviz.pages.data.placed_inputs import PlacedInputs, placed_inputs
from mpsviz.pages.data.reading import Content, Reading, Traced, numbers

WIDEST_GAP = 2  # In cells, between the samples of a hole.
GRID_PARTS = ("size", "origin", "spacing")


class Assembly(NamedTuple):
    data: mps.Workspace
    origins: dict[str, object]  # what a script writes for each part of the data
    geometry: mps.Geometry | None  # stated, or covering the samples
    migration: str
    warnings: tuple[str, ...]
    error: str
    previews: Mapping[str, mps.Grid] = {}  # of each further input on the grid


def reading_groups(entries: Sequence[Entry]) -> dict[Entry, tuple[Entry, ...]]:
    """For each entry, all that are read with it."""
    tables = tuple(entry for entry in entries if entry.role in files.DRILLING.values())
    return {entry: tables if entry in tables else (entry,) for entry in entries}


def assemble(readings: Mapping[tuple[Entry, ...], Reading], grid: Mapping[str, str]) -> Assembly:
    images, realizations = used_as(readings, files.IMAGE), used_as(readings, files.REALIZATIONS)
    placed, inputs, written = PlacedInputs(), dict[str, Value](), dict[str, Value]()
    hard = (each.samples for group, each in readings.items() if group[0].role not in files.input_roles())
    parts: list[Traced[mps.Samples]] = list(filter(None, hard))
    samples, stated, geometry, migration, error = None, None, None, "", ""
    with collected_warnings() as warnings:
        try:
            lattice = _lattice(grid, images[0].value.geometry if images else None, parts)
            geometry = stated = lattice if numbers(grid, "size") else None
            inputs, written = gathered_inputs(readings, grid)
            # Two sections need no further image, but the other pages show one.
            images = (
                images
                or [
                    each
                    for declared in (SectionXZ.input, SectionYZ.input, SectionXY.input)
                    for each in used_as(readings, declared.label)
                ][:1]
            )
            samples = _joined(parts) if parts else None
            if samples and images:
                samples = _matched(samples, in_one_coding([image.value for image in images]))
                images = [_labelled(image, samples.value) for image in images]
                if images[0].value.categorical and not samples.value.labels:
                    samples = _labelled(samples, images[0].value)
            points = samples.value if samples else None
            if lattice and not stated and (images or samples):  # Only the cells are given, and not how many.
                stated = default_grid_on(lattice, points)
            data = mps.Workspace(points, tuple(each.value for each in images), stated, inputs=inputs)
            geometry = grid_for(data)
            placed = placed_inputs(data, geometry)
            warnings += placed.warnings
            if points is not None and geometry:
                migration = str(checked_migration(points, geometry))
                for reading in readings.values():
                    if reading.holes is not None and reading.samples is not None:
                        warnings += _gap_warnings(reading.samples.value, geometry)
        except mps.InputError as refusal:
            error = page_words(message_of(refusal))
    used = [entry for group in readings for entry in group if entry.role != files.UNUSED]
    names = dict.fromkeys(name for each in used for name in each.came_from or filter(None, [each.file]))
    points, origin = samples or (None, None)
    candidates, made = (tuple(each.value for each in grids) for grids in (images, realizations))
    data = mps.Workspace(points, candidates, stated, made, inputs=inputs, files=tuple(names))
    origins: dict[str, object] = {
        "samples": origin,
        "images": [each.origin for each in images],
        "geometry": stated,
        "realizations": [each.origin for each in realizations],
        "inputs": written,
    }
    return Assembly(
        data, origins, geometry, migration, tuple(map(page_words, warnings)), error, placed.previews
    )


def grid_texts(data: mps.Workspace) -> dict[str, str]:
    """What the boxes and menus of the grid hold."""
    geometry, words = (
        data.geometry,
        {each.name: data.inputs.get(each.name) for each in INPUTS if each.choices},
    )
    texts = {name: ", ".join(map(number_text, getattr(geometry, name, ()))) for name in GRID_PARTS}
    texts |= {
        "azimuth": number_text(geometry.azimuth) if geometry else "",
        "crs": (geometry and geometry.crs) or "",
    }
    return texts | {name: word if isinstance(word, str) else "" for name, word in words.items()}


def _joined(parts: Sequence[Traced[mps.Samples]]) -> Traced[mps.Samples]:
    if len(parts) == 1:
        return parts[0]
    origin = Origin("mps.join_samples({})", ([each.origin for each in parts],))
    return Traced(mps.join_samples([each.value for each in parts]), origin)


def _lattice(
    grid: Mapping[str, str], usual: mps.Geometry | None, samples: Sequence[Traced[mps.Samples]]
) -> mps.Geometry | None:
    """The usual geometry with whatever is typed, or None if nothing is. Without an image, samples give it."""
    size, origin, spacing = (numbers(grid, name) for name in GRID_PARTS)
    is_free = usual is None and bool(samples) and not (size or origin)
    usual = usual or (grid_around(_joined(samples).value, spacing) if is_free else mps.Geometry((1, 1)))
    azimuth, crs = (numbers(grid, "azimuth", 1) or [usual.azimuth])[0], grid["crs"].strip()
    if size is None and origin:
        raise mps.InputError("The grid's origin needs its size too. Type that, or clear the origin.")
    if not (size or spacing) and azimuth == usual.azimuth and not crs:
        return None
    stated = size or usual.size, origin or usual.origin, spacing or usual.spacing
    check_geometry(geometry := mps.Geometry(*stated, azimuth, crs or usual.crs))
    return geometry


def _gap_warnings(samples: mps.Samples, geometry: mps.Geometry) -> list[str]:
    """Long intervals give one sample each, so most of what was logged would go unused."""
    assert samples.holes is not None
    steps = np.diff(samples.coordinates, axis=0)[samples.holes[1:] == samples.holes[:-1]]
    cells = np.abs(turned(steps, -geometry.azimuth) / geometry.spacing).max(axis=1)
    if not cells.size or (gap := np.median(cells)) <= WIDEST_GAP:
        return []
    length = np.median(np.linalg.norm(steps, axis=1)) / gap
    return [
        f"The samples along a drill hole are about {gap:.0f} cells apart. To have one in each cell, "
        f"set the intervals' Composite length to {float(f'{length:.2g}'):g}."
    ]


def _labelled(made: Traced[Content], model: FileData) -> Traced[Content]:
    """Images and samples share their labels, so that those reach every legend and download."""
    if made.value.labels or not (model.labels and getattr(made.value, "categorical", True)):
        return made
    return made.then(mps.merge_categories, {}, labels=model.labels)


def _matched(samples: Traced[mps.Samples], images: Sequence[mps.Grid]) -> Traced[mps.Samples]:
    matched = in_codes_of(samples.value, images)
    if np.array_equal(matched.values, samples.value.values, equal_nan=True):
        return samples
    warn(f"Gave the samples the codes of {images[0].name!r}, going by their labels.")
    return Traced(matched, samples.origin)  # A script's methods match them likewise.
