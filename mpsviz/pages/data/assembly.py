"""Puts the Data page's entries together, and checks that they fit."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

import mpsengine as mps
from mpsengine.frontend.geometries import check_geometry, turn_vectors
from mpsengine.frontend.grids import checked_migration, grid_around
from mpsengine.frontend.provenance import Origin
from mpsengine.frontend.sites import INPUTS, Site, default_grid_on
from mpsengine.frontend.wording import message_of, warn
from mpsviz.app.project.data import GivenData, ProjectData, checked_data
from mpsviz.pages.data import files
from mpsviz.pages.data.files import Entry
from mpsviz.pages.data.gathering import GatheredInputs, gathered_inputs, used_as
from mpsviz.pages.data.options import page_words
from mpsviz.pages.data.reading import ReadGroup
from mpsviz.pages.data.rock_names import with_shared_names
from mpsviz.pages.data.steps import Traced
from mpsviz.pages.data.typed import typed_number, typed_numbers

WIDEST_GAP = 2  # In cells, between the samples of a hole.


class Assembly(NamedTuple):
    """The data of a list of files. With an `error`, they are as far as they could be put together."""

    data: mps.Workspace
    origins: dict[str, object]  # what a script writes for each part of the data
    geometry: mps.Geometry | None  # stated, or covering the samples
    migration: str
    previews: Mapping[str, mps.Grid]  # of each further input on the grid, by its keyword
    borrowers: tuple[str, ...]  # the images whose rock names came from samples
    error: str


@dataclass
class _Parts:
    """An assembly in the making. Each step fills in its part, so an error leaves the earlier ones."""

    images: list[Traced[mps.Grid]]
    borrowers: list[mps.Grid]
    samples: Traced[mps.Samples] | None = None
    inputs: GatheredInputs = field(default_factory=lambda: GatheredInputs({}, {}))
    stated: mps.Geometry | None = None
    geometry: mps.Geometry | None = None
    migration: str = ""
    previews: Mapping[str, mps.Grid] = field(default_factory=dict)

    @property
    def points(self) -> mps.Samples | None:
        return None if self.samples is None else self.samples.value

    @property
    def grids(self) -> tuple[mps.Grid, ...]:
        return tuple(image.value for image in self.images)


def assemble(groups: Sequence[ReadGroup], grid_texts: Mapping[str, str]) -> Assembly:
    in_use = [entry for group in groups for entry in group.entries if entry.role != files.UNUSED]
    _warn_of_loaded_copies(in_use)
    parts = _Parts(used_as(groups, files.IMAGE), _borrowers(groups))
    error = ""
    try:
        _join(parts, groups, grid_texts)
        _place(parts, groups)
    except mps.InputError as refusal:
        error = page_words(message_of(refusal))
    realizations = used_as(groups, files.REALIZATIONS)
    data = mps.Workspace(
        samples=parts.points,
        images=parts.grids,
        geometry=parts.stated,
        realizations=tuple(realization.value for realization in realizations),
        inputs=parts.inputs.values,
        files=_file_names(in_use),
    )
    origins: dict[str, object] = {
        "samples": None if parts.samples is None else parts.samples.origin,
        "images": [image.origin for image in parts.images],
        "geometry": parts.stated,
        "realizations": [realization.origin for realization in realizations],
        "inputs": parts.inputs.origins,
    }
    borrowers = tuple(image.name for image in parts.borrowers)
    return Assembly(data, origins, parts.geometry, parts.migration, parts.previews, borrowers, error)


def _join(parts: _Parts, groups: Sequence[ReadGroup], grid_texts: Mapping[str, str]) -> None:
    """Fill in the samples, the further inputs, and whatever grid is stated."""
    hard_data = [
        group.reading.samples
        for group in groups
        if group.reading.samples is not None and group.entries[0].declared is None
    ]
    typed = _typed_grid(grid_texts, parts.grids[0].geometry if parts.images else None, hard_data)
    if typed_numbers(grid_texts, "size"):
        parts.geometry = parts.stated = typed
    parts.inputs = gathered_inputs(groups, grid_texts)
    if not parts.images:  # Some inputs need no further image, but the other pages show one.
        roles = [declared.label for declared in INPUTS if declared.stands_for_image]
        parts.images = [image for role in roles for image in used_as(groups, role)][:1]
    if hard_data:
        parts.samples = _joined_samples(hard_data)
    if parts.samples is not None and parts.images:
        parts.samples, parts.images, parts.borrowers = with_shared_names(
            parts.samples, parts.images, parts.borrowers
        )
    if typed is not None and parts.stated is None and (parts.images or hard_data):
        parts.stated = default_grid_on(typed, parts.points)  # Only its cells were typed, and not how many.


def _place(parts: _Parts, groups: Sequence[ReadGroup]) -> None:
    """Lay everything on the grid as the project will, to refuse contradictions and to preview each input."""
    data = checked_data(GivenData(parts.points, parts.grids, parts.stated, parts.inputs.values))
    parts.geometry = geometry = data.site.geometry
    parts.previews = _previews(data)
    if parts.points is not None and geometry is not None:
        parts.migration = str(checked_migration(parts.points, geometry))
        for _, reading in groups:
            if reading.holes is not None and reading.samples is not None:
                _warn_of_gaps(reading.samples.value, geometry)


def _previews(data: ProjectData) -> Mapping[str, mps.Grid]:
    site = data.site
    image = data.images[0] if data.images else None
    if not site.knowledge or (image is None and site.samples is None):
        return {}
    domain = site.place(image)
    # What the samples and the image alone give rise to is said elsewhere.
    usual_warnings = Site(site.samples, domain.geometry).place(image).warnings
    for warning in domain.warnings:
        if warning not in usual_warnings:
            warn(warning)
    return site.previews(image)


def _borrowers(groups: Sequence[ReadGroup]) -> list[mps.Grid]:
    """List the images that came with names from samples. Labels that are typed make the names their own."""
    return [
        grid.value
        for (entry, *_), reading in groups
        if entry.has_borrowed_names and not entry.options.get("names", "").strip()
        for grid in reading.grids
    ]


def _file_names(entries: Sequence[Entry]) -> tuple[str, ...]:
    names = [name for entry in entries for name in (*entry.came_from, entry.file) if name]
    return tuple(dict.fromkeys(names))


def _joined_samples(parts: Sequence[Traced[mps.Samples]]) -> Traced[mps.Samples]:
    if len(parts) == 1:
        return parts[0]
    origin = Origin("mps.join_samples({})", ([part.origin for part in parts],))
    return Traced(mps.join_samples([part.value for part in parts]), origin)


def _typed_grid(
    texts: Mapping[str, str], image_grid: mps.Geometry | None, samples: Sequence[Traced[mps.Samples]]
) -> mps.Geometry | None:
    """Give the image's grid, or else one around the samples, with what is typed; or None if nothing is."""
    size = typed_numbers(texts, "size")
    origin = typed_numbers(texts, "origin")
    spacing = typed_numbers(texts, "spacing")
    if image_grid is not None:
        usual = image_grid
    elif samples and not size and not origin:
        usual = grid_around(_joined_samples(samples).value, spacing)
    else:
        usual = mps.Geometry((1, 1))
    azimuth = typed_number(texts, "azimuth")
    if azimuth is None:
        azimuth = usual.azimuth
    crs = texts["crs"].strip()
    if size is None and origin:
        raise mps.InputError("The grid's origin needs its size too. Type that, or clear the origin.")
    if not size and not spacing and azimuth == usual.azimuth and not crs:
        return None
    geometry = mps.Geometry(
        size or usual.size, origin or usual.origin, spacing or usual.spacing, azimuth, crs or usual.crs
    )
    check_geometry(geometry)
    return geometry


def _warn_of_gaps(samples: mps.Samples, geometry: mps.Geometry) -> None:
    """Long intervals give one sample each, so most of what was logged would go unused."""
    assert samples.holes is not None
    is_in_one_hole = samples.holes[1:] == samples.holes[:-1]
    steps = np.diff(samples.coordinates, axis=0)[is_in_one_hole]
    if not len(steps):
        return
    cells_apart = np.median(np.abs(turn_vectors(steps, -geometry.azimuth) / geometry.spacing).max(axis=1))
    if cells_apart > WIDEST_GAP:
        length = np.median(np.linalg.norm(steps, axis=1)) / cells_apart
        rounded_length = float(f"{length:.2g}")
        warn(
            f"The samples along a drill hole are about {cells_apart:.0f} cells apart. "
            "To have one in each cell, "
            f"set the intervals' Composite length to {rounded_length:g}."
        )


def _warn_of_loaded_copies(entries: Sequence[Entry]) -> None:
    """Loaded data do not say which file gave which part, so a file that comes again replaces none."""
    loaded = {(name, entry.role) for entry in entries for name in entry.came_from}
    for entry in entries:
        role = files.SAMPLES if entry.is_drill_table else entry.role
        if (entry.file, role) in loaded:
            warn(
                f"The data that were already loaded came from a file named {entry.file} too, and both are "
                "in use. "
                f"If this one replaces that, remove the earlier row that is used as “{role}”."
            )
