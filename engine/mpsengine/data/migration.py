"""Moves samples to the nodes of a grid (Pérez 2013, section 3.1.1)."""

from dataclasses import dataclass, field

import numpy as np

from mpsengine.core.arrays import frozen
from mpsengine.core.errors import InputError
from mpsengine.core.messages import advice
from mpsengine.data.geometry import MOST_NODES, Geometry, coordinates_at, corners_of, offsets_in, size_text
from mpsengine.data.samples import Samples

# In cells. Rounding must not push a sample that lies on an outer face off the grid.
FACE_SLACK = 1e-9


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
