"""The grid that a command asks for in part. Whatever it leaves open comes from `Site.grid_for`."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mpsengine.core.errors import InputError
from mpsengine.data.grid import Grid
from mpsengine.data.migration import migrate, off_grid_text
from mpsengine.data.samples import Samples
from mpsengine.data.space.geometry import Geometry, restated_geometry
from mpsengine.data.space.reference_systems import parsed_crs
from mpsengine.site.default_grid import cells_over_ground, default_grid_on
from mpsengine.site.site import Site


class StatedGrid(NamedTuple):
    """The parts of a geometry that were stated. An origin comes only with a size."""

    size: tuple[int, int, int] | None
    origin: Sequence[float] | None
    spacing: Sequence[float] | None
    azimuth: float | None
    crs: str | None

    def to_fill(self, site: Site, image: Grid | None, remedy: str) -> Geometry:
        """Give a site's default grid, with these parts. If it misses all the samples, advise the `remedy`."""
        if self.size and site.points is not None and site.image_for(image) is not None:
            geometry = site.with_samples(None).grid_for(image)  # The points have no say in where it lies.
        else:
            geometry = site.grid_for(image)
        if self.spacing:
            geometry = _with_spacing(geometry, self.spacing, site, image)
        geometry = self.on_lattice(geometry, site.points) or geometry
        if site.points is not None:
            migration = migrate(site.points, geometry)
            if not migration.migrated:
                raise InputError(f"{off_grid_text(site.points, migration)} {remedy}")
        return geometry

    def on_lattice(self, lattice: Geometry, samples: Samples | None) -> Geometry | None:
        """Apply all but the spacing to a lattice. Give None if none of that is stated.

        Without a size, it is the default grid that an image on the turned lattice would give the samples.
        """
        if not self.size and self.azimuth is None and self.crs is None:
            return None
        lattice = restated_geometry(lattice, origin=self.origin, azimuth=self.azimuth, crs=self.crs)
        if self.crs and lattice.crs:
            parsed_crs(lattice.crs)  # An unknown code must not wait until the results are written.
        return replace(lattice, size=self.size) if self.size else default_grid_on(lattice, samples)


def _with_spacing(geometry: Geometry, spacing: Sequence[float], site: Site, image: Grid | None) -> Geometry:
    """Give the default grid the stated cells. If they came from the image, it has them already."""
    lattice = Geometry(geometry.size, spacing=spacing)
    is_outlined = any(known.ground == "outline" for known in site.knowledge)
    if site.points is not None and site.image_for(image) is None and not is_outlined:
        first_cell = Geometry((1, 1), np.divide(lattice.spacing, 2), lattice.spacing)
        return default_grid_on(first_cell, site.points)
    if lattice.spacing == geometry.spacing:
        return geometry
    return cells_over_ground(geometry, lattice)  # A mask with other cells says only which ground to cover.
