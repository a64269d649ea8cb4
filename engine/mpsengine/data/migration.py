"""Moves samples to the nodes of a grid (Pérez 2013, section 3.1.1)."""

import math
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from mpsengine.core.arrays import frozen
from mpsengine.core.errors import InputError
from mpsengine.core.messages import advice
from mpsengine.data.geometry import MOST_NODES, Geometry, coordinates_at, corners_of, offsets_in, size_text
from mpsengine.data.samples import Samples

# In cells. Rounding must not push a sample that lies on an outer face off the grid.
FACE_SLACK = 1e-9
FLAT_SIDE, SOLID_SIDE, MOST_LAYERS = 200, 100, 60  # The most cells of a grid that is made for samples alone.


@dataclass(frozen=True, eq=False)
class Migration:
    """What became of each sample. The four counts sum to the number of samples.

    Attributes
    ----------
    migrated, repeated, outside, missing
        Samples placed; in a cell already taken; off the grid; with no value.
    nodes, values
        The flat index of each occupied node, ascending, and its value.
    """

    migrated: int
    repeated: int
    outside: int
    missing: int
    geometry: Geometry = field(repr=False)
    nodes: np.ndarray = field(repr=False)
    values: np.ndarray = field(repr=False)

    def __str__(self) -> str:
        return (
            f"{self.migrated:,} migrated, {self.repeated:,} repeated in a cell, "
            f"{self.outside:,} outside the grid, {self.missing:,} with no value"
        )


def migrate(samples: Samples, geometry: Geometry) -> Migration:
    """Put each sample in its cell. The first in a cell wins."""
    position = position_in_cells(samples, geometry)
    size = np.array(geometry.size)
    inside = ((position >= -FACE_SLACK) & (position <= size + FACE_SLACK)).all(axis=1)
    valued = ~np.isnan(samples.values)
    kept = inside & valued
    cells = np.clip(np.floor(position[kept]), 0, size - 1).astype(np.int64)
    nodes, first = np.unique(np.ravel_multi_index(tuple(cells.T[::-1]), geometry.shape), return_index=True)
    return Migration(
        migrated=nodes.size,
        repeated=len(cells) - nodes.size,
        outside=int(np.count_nonzero(valued & ~inside)),
        missing=int(np.count_nonzero(~valued)),
        geometry=geometry,
        nodes=frozen(nodes),
        values=frozen(samples.values[kept][first]),
    )


def covering_geometry(samples: Samples, lattice: Geometry) -> Geometry:
    """The cells of `lattice`, extended as far as needed, that just cover the samples with a value."""
    cells = np.floor(position_in_cells(samples, lattice))[~np.isnan(samples.values)]
    first = cells.min(axis=0)
    size = cells.max(axis=0) - first + 1
    if np.prod(np.minimum(size, MOST_NODES + 1)) > MOST_NODES:
        raise InputError(
            f"The samples span {size_text(size)} cells of size {size_text(lattice.spacing)}, over the limit "
            f"of {MOST_NODES:,} nodes."
            + advice(
                "Give the images their true {}, in the samples' units, and check for a stray coordinate.",
                "spacing",
                python="spacing",
            )
        )
    return Geometry(size, coordinates_at(lattice, first), lattice.spacing, lattice.azimuth, lattice.crs)


def grid_around(samples: Samples, spacing: ArrayLike | None = None) -> Geometry:
    """A grid that covers the samples, for when no image gives the cells. By default they are of a round size.

    Holes are sampled closely but lie far apart, so cells are flatter than they are wide.
    """
    points = samples.coordinates[~np.isnan(samples.values)]
    if not len(points):
        raise InputError(f"None of the {len(samples)} samples has a value. Check the variable's column.")
    spans = np.ptp(points, axis=0)
    if spacing is None:
        side = SOLID_SIDE if spans.all() else FLAT_SIDE
        wide = _round_size(max(spans[:2].max(), spans[2] * (not spans[:2].any())) / side)
        spacing = wide, wide, min(_round_size(spans[2] / (MOST_LAYERS if spans.all() else side)), wide)
    cells = Geometry((1, 1), spacing=spacing)
    return covering_geometry(samples, Geometry((1, 1), np.divide(cells.spacing, 2), cells.spacing))


def _round_size(least: float) -> float:
    """The next of 1, 2, 2.5 and 5 times a power of ten."""
    power = 10.0 ** math.floor(math.log10(least or 1))
    return next(each * power for each in (1, 2, 2.5, 5, 10) if each * power >= least * (1 - 1e-9))


def off_grid_text(samples: Samples, migration: Migration) -> str:
    def extent(points: np.ndarray) -> str:
        spans = zip("xyz", points.min(axis=0), points.max(axis=0), strict=True)
        return ", ".join(f"{axis} {low:.10g} to {high:.10g}" for axis, low, high in spans)

    return (
        f"No sample is on the grid ({migration}). The samples span "
        f"{extent(samples.coordinates)}; the grid spans {extent(corners_of(migration.geometry))}. "
        "Correct the grid's origin, size or spacing."
    )


def depth_warnings(samples: Samples, geometry: Geometry) -> list[str]:
    if samples.has_z or geometry.size[2] == 1:
        return []
    return ["The samples have no z, but the grid is 3-D, so they were placed at z = 0. Give them a z column."]


def position_in_cells(samples: Samples, geometry: Geometry) -> np.ndarray:
    """In cells from the grid's first corner."""
    position = offsets_in(geometry, samples.coordinates) / geometry.spacing + 0.5
    if not samples.has_z and geometry.size[2] == 1:
        position[:, 2] = 0.5
    return position
