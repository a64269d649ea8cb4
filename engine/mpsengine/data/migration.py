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
from mpsengine.data.samples import Samples, with_values
from mpsengine.data.space.geometry import MOST_NODES, Geometry, coordinates_at, offsets_in, size_text

FACE_SLACK = 1e-6  # In cells. A sample this near a face is on it, and so in the cell beyond.
# The most cells along an axis of a grid that is made for samples alone. More show finer detail, and take
# longer to fill.
FLAT_SIDE = 200  # Of a map or a section.
SOLID_SIDE = 100  # Along x and y of a volume.
MOST_LAYERS = 60  # Along z of a volume.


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
    has_value = ~np.isnan(samples.values)
    kept = (nodes >= 0) & has_value
    if categorical is None:
        categorical = holds_categories(samples)
    occupied, values = merge_by_cell(nodes[kept], samples.values[kept], off_centre[kept], categorical)
    return Migration(
        migrated=occupied.size,
        repeated=int(np.count_nonzero(kept)) - occupied.size,
        outside=int(np.count_nonzero(has_value & ~kept)),
        missing=int(np.count_nonzero(~has_value)),
        geometry=geometry,
        nodes=frozen(occupied),
        values=frozen(values),
    )


def nodes_of(samples: Samples, geometry: Geometry) -> tuple[np.ndarray, np.ndarray]:
    """Give each sample's node, or -1 off the grid; and its distance from there, summed over the axes."""
    position = position_in_cells(samples, geometry)
    size = np.array(geometry.size)
    inside = ((position >= 0) & (position <= size)).all(axis=1)
    cells = np.clip(np.floor(position), 0, size - 1)
    x, y, z = cells.astype(np.int64).T
    nodes = np.ravel_multi_index((z, y, x), geometry.shape)
    # Rounded, so that samples which are equally far tie whatever the grid's origin.
    off_centre = np.abs(position - cells - 0.5).round(6) @ geometry.spacing
    return np.where(inside, nodes, -1), off_centre


def merge_by_cell(
    cells: np.ndarray, values: np.ndarray, off_centre: np.ndarray, categorical: bool
) -> tuple[np.ndarray, np.ndarray]:
    """Give the distinct cells, ascending, and one value for each: its commonest rock, or its mean."""
    distinct, first_sample, cell_numbers = np.unique(cells, return_index=True, return_inverse=True)
    first_values = values[first_sample]
    if len(distinct) == len(cells):
        return distinct, first_values
    if not categorical:  # Summed about the first, so that equal values keep every digit.
        excess = np.bincount(cell_numbers, values - first_values[cell_numbers])
        return distinct, first_values + excess / np.bincount(cell_numbers)
    codes, rocks = np.unique(values, return_inverse=True)
    cell_and_rock = cell_numbers * len(codes) + rocks
    _, pair_numbers, pair_counts = np.unique(cell_and_rock, return_inverse=True, return_counts=True)
    # The samples by cell; within a cell, those of the commonest rock first; and of those, the nearest.
    ranked = np.lexsort((off_centre, -pair_counts[pair_numbers], cell_numbers))
    winners = ranked[cell_numbers[ranked].searchsorted(np.arange(len(distinct)))]
    return distinct, values[winners]


def holds_categories(samples: Samples) -> bool:
    """Whether samples have labels, or only a few whole values. This decides where no image says."""
    distinct = np.unique(samples.values[~np.isnan(samples.values)])
    return bool(samples.labels) or (len(distinct) <= MOST_INFERRED_CATEGORIES and not (distinct % 1).any())


def hole_numbers(samples: object, migration: Migration) -> np.ndarray:
    """Number the hole of each migrated sample, from 0.

    Samples with no names of holes are in one hole if they lie over one place on the map.
    """
    nx, ny, _ = migration.geometry.size
    keys = migration.nodes % (nx * ny)
    if isinstance(samples, Samples) and samples.holes is not None:
        # Migrating the holes' numbers in place of the values tells which hole each node came from.
        _, by_name = np.unique(samples.holes, return_inverse=True)
        numbers = np.where(np.isnan(samples.values), np.nan, by_name)
        placed = migrate(with_values(samples, numbers), migration.geometry, categorical=True)
        keys = placed.values[placed.nodes.searchsorted(migration.nodes)]
    return np.asarray(np.unique(keys, return_inverse=True)[1])


def one_a_cell(samples: Samples, geometry: Geometry, rule: Literal["first", "nearest"]) -> Samples:
    """Give all the samples in a cell the value of one of them, as the older programs do."""
    nodes, off_centre = nodes_of(samples, geometry)
    rows = np.flatnonzero((nodes >= 0) & ~np.isnan(samples.values))
    if rule == "nearest":
        rows = rows[np.argsort(off_centre[rows], kind="stable")]
    _, chosen, cell_numbers = np.unique(nodes[rows], return_index=True, return_inverse=True)
    values = samples.values.copy()
    values[rows] = samples.values[rows[chosen]][cell_numbers]
    return with_values(samples, values, samples.labels)


def checked_migration(samples: Samples, geometry: Geometry, categorical: bool | None = None) -> Migration:
    """Migrate hard data, and refuse them if they would have no say in the result."""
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
    """Give the cells of `lattice`, extended as far as needed, that just cover the samples with a value."""
    cells = np.floor(position_in_cells(samples, lattice))[~np.isnan(samples.values)]
    if not len(cells):
        raise InputError(f"None of the {len(samples)} samples has a value. Check the variable's column.")
    first = cells.min(axis=0)
    size = cells.max(axis=0) - first + 1
    if np.prod(np.minimum(size, MOST_NODES + 1)) > MOST_NODES:  # The minimum keeps the product finite.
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
        size,
        coordinates_at(lattice, first),
        lattice.spacing,
        lattice.azimuth,
        lattice.crs or samples.crs,
        lattice.first_row,
    )


def grid_around(samples: Samples, spacing: ArrayLike | None = None) -> Geometry:
    """Make a grid that covers the samples.

    Parameters
    ----------
    samples
        The points to cover. Those with no value do not count.
    spacing
        The size of a cell along x, y and z. By default it is a round one, and flatter than it is wide.

    Returns
    -------
    Geometry
        The fewest such cells that hold every sample. Their faces lie at whole multiples of the spacing.

    Examples
    --------
    >>> mps.grid_around(mps.Samples([[3, 4], [95, 42]], [0, 1]), spacing=(10, 10)).size
    (10, 5, 1)
    """
    if not isinstance(samples, Samples):
        raise InputError(f"samples is a {type(samples).__name__}. Pass Samples, such as read_samples gives.")
    points = samples.coordinates[~np.isnan(samples.values)]
    if not len(points):
        raise InputError(f"None of the {len(samples)} samples has a value. Check the variable's column.")
    if spacing is None:
        spacing = _round_spacing(np.ptp(points, axis=0))
    cell = Geometry((1, 1), spacing=spacing).spacing
    lattice_from_zero = Geometry((1, 1), origin=np.divide(cell, 2), spacing=cell, crs=samples.crs)
    return covering_geometry(samples, lattice_from_zero)


def _round_spacing(spans: np.ndarray) -> tuple[float, float, float]:
    """Choose the cells for samples that span these lengths along x, y and z.

    Holes are sampled closely but lie far apart, so cells are flatter than they are wide.
    """
    is_solid = spans.all()
    widest_span = spans[:2].max() or spans[2]  # One vertical hole has no width, so its length stands in.
    width = round_size(widest_span / (SOLID_SIDE if is_solid else FLAT_SIDE))
    height = round_size(spans[2] / (MOST_LAYERS if is_solid else FLAT_SIDE))
    return width, width, min(height, width)


def round_size(least: float) -> float:
    """Round a length up to 1, 2, 2.5 or 5 times a power of ten."""
    power = 10.0 ** math.floor(math.log10(least or 1))
    sizes = [factor * power for factor in (1, 2, 2.5, 5, 10)]
    return next(size for size in sizes if size >= least * (1 - 1e-9))


def off_grid_text(samples: Samples, migration: Migration) -> str:
    """Say that no sample is on the grid, and where both lie."""

    def extent(points: np.ndarray) -> str:
        spans = zip("xyz", points.min(axis=0), points.max(axis=0), strict=True)
        return ", ".join(f"{axis} {low:.10g} to {high:.10g}" for axis, low, high in spans)

    return (
        f"No sample is on the grid ({migration}). The samples span "
        f"{extent(samples.coordinates)}; the grid spans {extent(migration.geometry.corners)}. "
        "Correct the grid's origin, size or spacing."
    )


def position_in_cells(samples: Samples, geometry: Geometry) -> np.ndarray:
    """Give each sample's (x, y, z) position, counted in cells from the grid's first corner."""
    coordinates = samples.to_crs(geometry.crs).coordinates
    position = offsets_in(geometry, coordinates) / geometry.spacing + 0.5
    faces = np.rint(position)
    position = np.where(np.abs(position - faces) < FACE_SLACK, faces, position)
    if not samples.has_z and geometry.size[2] == 1:
        position[:, 2] = 0.5
    return position
