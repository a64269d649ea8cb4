"""Lays a list of files on their grid, and checks that they fit."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from mpsengine.assembly.assemble import SiteParts, assemble, properties_in
from mpsengine.assembly.entries import Entry, Role, inputs_in
from mpsengine.assembly.options import COLLAR_INPUT
from mpsengine.assembly.outcomes import ReadGroup, Reading
from mpsengine.assembly.typed import typed_number, typed_numbers
from mpsengine.core.errors import InputError, message_of, warn
from mpsengine.data.editing.rock_names import in_codes_of, in_one_coding
from mpsengine.data.grid import Grid
from mpsengine.data.migration import checked_migration, grid_around
from mpsengine.data.samples import Samples
from mpsengine.data.space.geometry import Geometry, check_geometry, turn_vectors
from mpsengine.fitting.calibration import Calibration
from mpsengine.selection.study import checked_candidates, checked_images
from mpsengine.site.catalogue import INPUTS
from mpsengine.site.default_grid import default_grid_on
from mpsengine.site.knowledge.attribute import Attribute
from mpsengine.site.site import Site
from mpsengine.site.statements.mosaics import Sections
from mpsengine.storage.workspace import Workspace

WIDEST_GAP = 2  # In cells, between the samples of a hole.


class Assembly(NamedTuple):
    """The data of a list of files. With an `error`, they are as far as they could be put together."""

    data: Workspace
    origins: dict[str, object]  # what a script writes for each part of the data
    geometry: Geometry | None  # stated, or covering the samples
    mask: Grid | None  # what the mask, surfaces and outline leave of it, unless that is all
    migration: str
    previews: Mapping[str, Grid]  # of each further input on the grid, by its keyword
    calibration: Calibration | None  # of a raw attribute
    borrowers: tuple[str, ...]  # the images whose rock names came from samples
    error: str

    @staticmethod
    def of(groups: Sequence[ReadGroup], grid_texts: Mapping[str, str]) -> "Assembly":
        """Put together what was read, on the grid that the boxes ask for."""
        in_use = [entry for group in groups for entry in group.entries if entry.role != Role.UNUSED]
        _warn_of_loaded_copies(in_use)
        parts = assemble(groups, grid_texts)
        if not parts.images:  # Some inputs need no further image, but the other pages show one.
            roles = [declared.label for declared in INPUTS if declared.stands_for_image]
            parts.images = [
                image
                for role in roles
                for group in groups
                if group.role == role
                for image in group.reading.grids
            ][:1]
        placing = _Placing()
        properties = []
        error = parts.error
        try:
            _state_grid(placing, parts, grid_texts)
            if not error:
                _place(placing, parts, groups)
                properties = properties_in(groups)
        except InputError as refusal:
            error = message_of(refusal)
        data = Workspace(
            samples=parts.points,
            images=parts.grids,
            geometry=placing.stated,
            realizations=tuple(realization.value for realization in parts.realizations),
            inputs=parts.inputs.values,
            files=_file_names(in_use),
            properties=tuple(samples.value for samples in properties),
        )
        origins: dict[str, object] = {
            "samples": None if parts.samples is None else parts.samples.origin,
            "images": [image.origin for image in parts.images],
            "geometry": placing.stated,
            "realizations": [realization.origin for realization in parts.realizations],
            "inputs": parts.inputs.origins,
            "properties": [samples.origin for samples in properties],
        }
        borrowers = tuple(image.name for image in parts.borrowers)
        return Assembly(
            data,
            origins,
            placing.geometry,
            placing.mask,
            placing.migration,
            placing.previews,
            placing.calibration,
            borrowers,
            error,
        )

    @property
    def input_labels(self) -> list[str]:
        """The names on the pages of the further inputs that it has."""
        return [declared.label for declared in inputs_in(self.data)]

    def preview_of(self, entry: Entry, reading: Reading) -> Grid | None:
        """Give the preview of the input that an entry is used for."""
        declared = entry.declared if reading.collars is None else COLLAR_INPUT
        return None if declared is None else self.previews.get(declared.name)

    def calibration_of(self, entry: Entry) -> Calibration | None:
        return self.calibration if entry.declared is Attribute.input else None


@dataclass
class _Placing:
    """The grid in the making. Each step fills in its part, so an error leaves the earlier ones."""

    stated: Geometry | None = None
    geometry: Geometry | None = None
    mask: Grid | None = None
    migration: str = ""
    previews: Mapping[str, Grid] = field(default_factory=dict)
    calibration: Calibration | None = None


def settled_site(
    site: Site, images: Sequence[Grid], *, needs_grid: bool = True
) -> tuple[Site, tuple[Grid, ...]]:
    """Give samples and images one set of codes, and state the grid on which the images are ranked.

    Samples with no images get their default grid, unless `needs_grid` is False.
    """
    images = in_one_coding(images)
    if site.points is None:
        return site, images
    if not images:
        return site.on(site.grid_for(None)) if needs_grid else site, images
    site = site.with_samples(in_codes_of(site.points, images))
    if isinstance(site.image_for(images[0]), Sections):
        return site.on(site.grid_for(images[0])), images
    return site.on(checked_candidates(site, images).geometry), images


def _state_grid(placing: _Placing, parts: SiteParts, grid_texts: Mapping[str, str]) -> None:
    typed = _typed_grid(grid_texts, parts.grids[0].geometry if parts.images else None, parts.points)
    if typed_numbers(grid_texts, "size"):
        placing.geometry = placing.stated = typed
    elif typed is not None and (parts.images or parts.samples):
        placing.stated = default_grid_on(typed, parts.points)  # Only its cells were typed, and not how many.


def _place(placing: _Placing, parts: SiteParts, groups: Sequence[ReadGroup]) -> None:
    """Lay everything on the grid as a project will, to refuse contradictions and to preview each input."""
    site = Site.of(parts.points, placing.stated, **parts.inputs.values)
    site, images = settled_site(site, checked_images(parts.grids, placing.stated) if parts.grids else ())
    image = images[0] if images else None
    placing.geometry = geometry = site.geometry
    placing.previews = _previews(site, image)
    if site.known(Attribute) is not None and site.samples is not None:
        placing.calibration = site.place(image).calibration
    placing.mask = _mask_for_weights(site, image)
    if parts.points is not None and geometry is not None:
        placing.migration = str(checked_migration(parts.points, geometry))
        for _, reading in groups:
            if reading.holes is not None and reading.samples is not None:
                _warn_of_gaps(reading.samples.value, geometry)


def _previews(site: Site, image: Grid | None) -> Mapping[str, Grid]:
    if not site.knowledge or (image is None and site.samples is None):
        return {}
    domain = site.place(image)
    # What the samples and the image alone give rise to is said elsewhere.
    usual_warnings = Site(site.samples, domain.geometry).place(image).warnings
    for warning in domain.warnings:
        if warning not in usual_warnings:
            warn(warning)
    return site.previews(image)


def _mask_for_weights(site: Site, image: Grid | None) -> Grid | None:
    if not site.knowledge or site.points is None:
        return None
    domain = site.place(image)
    if domain.wanted.all():
        return None
    wanted = domain.wanted.reshape(domain.geometry.shape)
    return Grid(wanted, domain.geometry, "The nodes to fill", categorical=True)


def _file_names(entries: Sequence[Entry]) -> tuple[str, ...]:
    names = [name for entry in entries for name in (*entry.came_from, entry.file) if name]
    return tuple(dict.fromkeys(names))


def _typed_grid(
    texts: Mapping[str, str], image_grid: Geometry | None, samples: Samples | None
) -> Geometry | None:
    """Give the image's grid, or else one around the samples, with what is typed; or None if nothing is."""
    size = typed_numbers(texts, "size")
    origin = typed_numbers(texts, "origin")
    spacing = typed_numbers(texts, "spacing")
    if image_grid is not None:
        usual = image_grid
    elif samples is not None and not size and not origin:
        usual = grid_around(samples, spacing)
    else:
        usual = Geometry((1, 1))
    azimuth = typed_number(texts, "azimuth")
    if azimuth is None:
        azimuth = usual.azimuth
    crs = texts["crs"].strip()
    if size is None and origin:
        raise InputError("The grid's origin needs its size too. Type that, or clear the origin.")
    if not size and not spacing and azimuth == usual.azimuth and not crs:
        return None
    geometry = Geometry(
        size or usual.size,
        origin or usual.origin,
        spacing or usual.spacing,
        azimuth,
        crs or usual.crs,
        usual.first_row,
    )
    check_geometry(geometry)
    return geometry


def _warn_of_gaps(samples: Samples, geometry: Geometry) -> None:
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
        role = Role.SAMPLES if entry.is_drill_table else entry.role
        if (entry.file, role) in loaded:
            warn(
                f"The data that were already loaded came from a file named {entry.file} too, and both are "
                "in use. "
                f"If this one replaces that, remove the earlier row that is used as “{role}”."
            )
