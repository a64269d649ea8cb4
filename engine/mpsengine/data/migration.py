"""Moves samples to the nodes of a grid (Pérez 2013, section 3.1.1)."""

import math
from dataclasses import dataclass, field
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from mpsengine.core.arrays import frozen
from mpsengine.core.errors import InputError, warn
from mpsengine.core.messages import advice
from mpsengine.data.grid import MOST_INFERRED_CATEGORIES
from mpsengine.data.samples import Samples, in_system, with_values
from mpsengine.data.space.geometry import (
    MOST_NODES,
    Geometry,
    coordinates_at,
    corners_of,
    offsets_in,
    size_text,
)

FACE_SLACK = 1e-6  # In cells. A sample this near a face is on it, and so in the cell beyond.
FLAT_SIDE, SOLID_SIDE, MOST_LAYERS = 200, 100, 60  # The most cells of a grid that is made for samples alone.


@dataclass(frozen=True, eq=False)
class Migration:
    """What became of each sample. The four counts sum to the number of samples.

    Attributes
    ----------
    migrated, repeated, outside, missing
        Cells with a sample; further samples in those cells; samples off the grid; and with no value.
    nodes, values
        The flat index of each occupied node, ascending, and the commonest rock or the mean value there.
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


def migrate(samples: Samples, geometry: Geometry, categorical: bool | None = None) -> Migration:
    """Put each sample in its cell. Several in one give their commonest rock, or their mean value.

    Of equally common rocks, that of the sample nearest the node wins. By default the values tell their kind.
    """
    nodes, off_centre = nodes_of(samples, geometry)
    valued = ~np.isnan(samples.values)
    kept = (nodes >= 0) & valued
    if categorical is None:
        categorical = holds_categories(samples)
    occupied, values = merged(nodes[kept], samples.values[kept], off_centre[kept], categorical)
    return Migration(
        migrated=occupied.size,
        repeated=int(np.count_nonzero(kept)) - occupied.size,
        outside=int(np.count_nonzero(valued & ~kept)),
        missing=int(np.count_nonzero(~valued)),
        geometry=geometry,
        nodes=frozen(occupied),
        values=frozen(values),
    )


def nodes_of(samples: Samples, geometry: Geometry) -> tuple[np.ndarray, np.ndarray]:
    """Give each sample's node, or -1 off the grid; and its distance from there, summed over the axes."""
    position, size = position_in_cells(samples, geometry), np.array(geometry.size)
    inside = ((position >= 0) & (position <= size)).all(axis=1)
    cells = np.clip(np.floor(position), 0, size - 1)
    nodes = np.ravel_multi_index(tuple(cells.astype(np.int64).T[::-1]), geometry.shape)
    off_centre = np.abs(position - cells - 0.5).round(6) @ geometry.spacing
    return np.where(inside, nodes, -1), off_centre


def merged(
    cells: np.ndarray, values: np.ndarray, off_centre: np.ndarray, categorical: bool
) -> tuple[np.ndarray, np.ndarray]:
    """Give the distinct cells, ascending, and one value for each."""
    distinct, first, members = np.unique(cells, return_index=True, return_inverse=True)
    if len(distinct) == len(cells):
        return distinct, values[first]
    if not categorical:  # Summed about the first, so that equal values keep every digit.
        excess = np.bincount(members, values - values[first][members])
        return distinct, values[first] + excess / np.bincount(members)
    codes, rocks = np.unique(values, return_inverse=True)
    _, pairs, counts = np.unique(members * len(codes) + rocks, return_inverse=True, return_counts=True)
    best_first = np.lexsort((off_centre, -counts[pairs], members))
    return distinct, values[best_first[members[best_first].searchsorted(np.arange(len(distinct)))]]


def holds_categories(samples: Samples) -> bool:
    """Going by the samples alone, where no image says."""
    distinct = np.unique(samples.values[~np.isnan(samples.values)])
    return bool(samples.labels) or (len(distinct) <= MOST_INFERRED_CATEGORIES and not (distinct % 1).any())


def one_a_cell(samples: Samples, geometry: Geometry, rule: Literal["first", "nearest"]) -> Samples:
    """Give all the samples in a cell the value of one of them, as the older programs do."""
    nodes, off_centre = nodes_of(samples, geometry)
    rows = np.flatnonzero((nodes >= 0) & ~np.isnan(samples.values))
    if rule == "nearest":
        rows = rows[np.argsort(off_centre[rows], kind="stable")]
    _, chosen, members = np.unique(nodes[rows], return_index=True, return_inverse=True)
    values = samples.values.copy()
    values[rows] = samples.values[rows[chosen]][members]
    return with_values(samples, values, samples.labels)


def checked_migration(samples: Samples, geometry: Geometry, categorical: bool | None = None) -> Migration:
    """The same as `migrate`, for hard data: those that would have no say in the result are refused."""
    if not samples.has_z and geometry.size[2] > 1:
        raise InputError("The samples have no z, but the grid is 3-D. Give them a z column, or fill a map.")
    migration = migrate(samples, geometry, categorical)
    if not migration.migrated and len(samples):
        raise InputError(off_grid_text(samples, migration))
    return migration


def warn_of_migration(migration: Migration) -> None:
    """Say if some samples are not used, or share a cell."""
    if migration.outside or migration.missing:
        warn(f"Not every sample is used: {migration}.")
    elif migration.repeated:
        warn(f"Samples that share a cell give it their commonest rock, or their mean: {migration}.")


def covering_geometry(samples: Samples, lattice: Geometry) -> Geometry:
    """The cells of `lattice`, extended as far as needed, that just cover the samples with a value."""
    cells = np.floor(position_in_cells(samples, lattice))[~np.isnan(samples.values)]
    if not len(cells):
        raise InputError(f"None of the {len(samples)} samples has a value. Check the variable's column.")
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
    return Geometry(
        size, coordinates_at(lattice, first), lattice.spacing, lattice.azimuth, lattice.crs or samples.crs
    )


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
    return covering_geometry(
        samples, Geometry((1, 1), np.divide(cells.spacing, 2), cells.spacing, crs=samples.crs)
    )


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


def position_in_cells(samples: Samples, geometry: Geometry) -> np.ndarray:
    """In cells from the grid's first corner."""
    position = offsets_in(geometry, in_system(samples, geometry.crs).coordinates) / geometry.spacing + 0.5
    faces = np.rint(position)
    position = np.where(np.abs(position - faces) < FACE_SLACK, faces, position)
    if not samples.has_z and geometry.size[2] == 1:
        position[:, 2] = 0.5
    return position
