"""The grid that the flags ask for. Whatever they leave open comes from `Site.grid_for`."""

import argparse
from dataclasses import replace

import numpy as np

import mpsengine as mps
from mpsengine.frontend.geometries import parsed_crs, restated_geometry
from mpsengine.frontend.sites import Site, cells_over_ground


def grid_to_fill(arguments: argparse.Namespace, site: Site, image: mps.Grid | None) -> mps.Geometry:
    """Give a site's default grid, as the flags change it."""
    if arguments.size and site.points is not None and site.image_for(image) is not None:
        geometry = site.with_samples(None).grid_for(image)  # The points have no say in where it lies.
    else:
        geometry = site.grid_for(image)
    if arguments.spacing:
        geometry = _with_spacing(geometry, arguments.spacing, site, image)
    return stated_grid(arguments, geometry, site.points) or geometry


def stated_grid(
    arguments: argparse.Namespace, lattice: mps.Geometry, samples: mps.Samples | None
) -> mps.Geometry | None:
    """Apply --size, --origin, --grid-azimuth and --crs to a lattice. Give None if none of them is there.

    Without --size, it is the default grid that an image on the turned lattice would give the samples.
    """
    if arguments.origin and not arguments.size:
        raise mps.InputError("--origin needs --size. Give both, or neither.")
    if not arguments.size and arguments.grid_azimuth is None and arguments.crs is None:
        return None
    lattice = restated_geometry(
        lattice, origin=arguments.origin, azimuth=arguments.grid_azimuth, crs=arguments.crs
    )
    if arguments.crs and lattice.crs:
        parsed_crs(lattice.crs)  # An unknown code must not wait until the results are written.
    if arguments.size:
        return replace(lattice, size=arguments.size)
    return lattice if samples is None else _default_grid_on(lattice, samples)


def _with_spacing(
    geometry: mps.Geometry, spacing: list[float], site: Site, image: mps.Grid | None
) -> mps.Geometry:
    """Give the default grid the cells of --spacing. If they came from the image, it has them already."""
    lattice = mps.Geometry(geometry.size, spacing=spacing)
    is_outlined = any(known.ground == "outline" for known in site.knowledge)
    if site.points is not None and site.image_for(image) is None and not is_outlined:
        first_cell = mps.Geometry((1, 1), np.divide(lattice.spacing, 2), lattice.spacing)
        return _default_grid_on(first_cell, site.points)
    if lattice.spacing == geometry.spacing:
        return geometry
    return cells_over_ground(geometry, lattice)  # A mask with other cells says only which ground to cover.


def _default_grid_on(lattice: mps.Geometry, samples: mps.Samples) -> mps.Geometry:
    """Give the grid that samples would get with an image on this lattice."""
    blank_image = mps.Grid(np.zeros(lattice.shape, bool), lattice, categorical=True)
    return Site.of(samples).grid_for(blank_image)
