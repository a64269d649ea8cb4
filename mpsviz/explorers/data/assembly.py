"""Puts the Data page's entries together, and checks that they fit."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np

import mpsengine as mps
from mpsengine.conditioning.catalogue import INPUTS, inputs_among, problem_of
from mpsengine.conditioning.inputs import FileData
from mpsengine.core.errors import collected_warnings, message_of, warn
from mpsengine.core.method import Snapshot
from mpsengine.core.parameters import Value
from mpsengine.core.provenance import Origin
from mpsengine.data.cells import folded, number_text
from mpsengine.data.geometry import check_geometry, turned
from mpsengine.data.merging import label_warnings
from mpsengine.data.migration import covering_geometry, depth_warnings, migrate, off_grid_text
from mpsengine.data.placement import checked_mask
from mpsengine.simulation.catalogue import SIMULATORS
from mpsviz.app.project import grid_for
from mpsviz.explorers.data import files
from mpsviz.explorers.data.files import Entry
from mpsviz.explorers.data.options import page_words
from mpsviz.explorers.data.reading import Content, Reading, Traced, numbers

WIDEST_GAP = 2  # In cells, between the samples of a hole.
GRID_PARTS = ("size", "origin", "spacing")


class Assembly(NamedTuple):
    data: mps.Workspace
    origins: dict[str, object]  # what a script writes for each part of the data
    geometry: mps.Geometry | None  # stated, or covering the samples
    migration: str
    warnings: tuple[str, ...]
    error: str


def reading_groups(entries: Sequence[Entry]) -> dict[Entry, tuple[Entry, ...]]:
    """For each entry, all that are read with it."""
    tables = tuple(entry for entry in entries if entry.role in files.DRILLING.values())
    return {entry: tables if entry in tables else (entry,) for entry in entries}


def assemble(readings: Mapping[tuple[Entry, ...], Reading], grid: Mapping[str, str]) -> Assembly:
    def used_as(role: str) -> list[Traced[Value]]:  # Grids or samples, as the role says.
        own = [reading for group, reading in readings.items() if group[0].role == role]
        return [
            each
            for reading in own
            for each in reading.grids or reading.columns or filter(None, [reading.samples])
        ]

    images, realizations, inputs, written = used_as(files.IMAGE), used_as(files.REALIZATIONS), {}, {}
    hard = (each.samples for group, each in readings.items() if group[0].role not in files.input_roles())
    parts: list[Traced[mps.Samples]] = list(filter(None, hard))
    samples, stated, geometry, migration, error = None, None, None, "", ""
    with collected_warnings() as warnings:
        try:
            lattice = _lattice(grid, images[0].value.geometry if images else mps.Geometry((1, 1)))
            geometry = stated = lattice if numbers(grid, "size") else None
            for declared in INPUTS:
                if any(given := list(map(used_as, declared.roles))):
                    inputs[declared.name] = declared.joined([[each.value for each in own] for own in given])
                    calls: list[list[Value]] = [[each.origin for each in own] for own in given]
                    written[declared.name] = declared.joined(calls)
            samples = _joined(parts) if parts else None
            if samples and images:
                samples = _matched(samples, images[0].value)
                if not any(reading.is_numbered for reading in readings.values()):
                    images = [_labelled(image, samples.value) for image in images]
                    if images[0].value.categorical and not samples.value.labels:
                        samples = _labelled(samples, images[0].value)
                elif not _folded_labels(samples.value) <= _folded_labels(images[0].value):
                    warn(
                        "The samples' categories were numbered by the alphabet. "
                        "Check that the images' codes mean the same, or map them under New codes."
                    )
            points = samples.value if samples else None
            if lattice and not stated and images:  # Only a turn or a system is given.
                stated = lattice if points is None else covering_geometry(points, lattice)
            data = mps.Workspace(points, tuple(each.value for each in images), stated, inputs=inputs)
            geometry = grid_for(data)
            warnings += _input_warnings(data, geometry)
            if points is not None and images and geometry:
                migrated = migrate(points, geometry)
                if not migrated.migrated:
                    raise mps.InputError(off_grid_text(points, migrated))
                migration = str(migrated)
                warnings += depth_warnings(points, geometry) + label_warnings(points, images[0].value)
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
    return Assembly(data, origins, geometry, migration, tuple(map(page_words, warnings)), error)


def geometry_texts(geometry: mps.Geometry | None) -> dict[str, str]:
    texts = {name: ", ".join(map(number_text, getattr(geometry, name, ()))) for name in GRID_PARTS}
    if geometry is None:
        return texts | {"azimuth": "", "crs": ""}
    return texts | {"azimuth": number_text(geometry.azimuth), "crs": geometry.crs or ""}


def _joined(parts: Sequence[Traced[mps.Samples]]) -> Traced[mps.Samples]:
    if len(parts) == 1:
        return parts[0]
    origin = Origin("mps.join_samples({})", ([each.origin for each in parts],))
    return Traced(mps.join_samples([each.value for each in parts]), origin)


def _lattice(grid: Mapping[str, str], usual: mps.Geometry) -> mps.Geometry | None:
    """The usual geometry with whatever is typed, or None if nothing is."""
    size, origin, spacing = (numbers(grid, name) for name in GRID_PARTS)
    azimuth, crs = (numbers(grid, "azimuth", 1) or [usual.azimuth])[0], grid["crs"].strip()
    if size is None and (origin or spacing):
        raise mps.InputError("The grid's origin and spacing need its size too. Type that, or clear them.")
    if size is None and azimuth == usual.azimuth and not crs:
        return None
    stated = size or usual.size, origin or usual.origin, spacing or usual.spacing
    check_geometry(geometry := mps.Geometry(*stated, azimuth, crs or usual.crs))
    return geometry


def _input_warnings(data: mps.Workspace, geometry: mps.Geometry | None) -> list[str]:
    """Try each input with a simulator that takes it, so that one that lies elsewhere is refused here."""
    notes: list[str] = []
    for declared in inputs_among(data.inputs) if data.images else ():
        kind = next(kind for kind in SIMULATORS.values() if declared.suits(kind))
        arguments = {"image": data.images[0], "geometry": geometry, declared.name: data.inputs[declared.name]}
        problem = problem_of(Snapshot.of(kind()), arguments)
        notes += [*problem.notes, *checked_mask(problem.mask, problem.geometry)[1]]
    return notes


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


def _folded_labels(data: FileData) -> set[str]:
    return set(map(folded, data.labels.values()))


def _matched(samples: Traced[mps.Samples], image: mps.Grid) -> Traced[mps.Samples]:
    """If the image has every label of the samples, its codes can only be the ones meant."""
    if label_warnings(samples.value, image):
        with suppress(mps.InputError):
            codes = {label: code for code, label in image.labels.items()}
            samples = samples.then(mps.match_categories, codes)
            warn(f"Gave the samples the codes of {image.name!r}, going by their labels.")
    return samples
