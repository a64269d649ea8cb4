"""Several grids on one geometry, as a writer takes them: one at a time, or a stretch of nodes at a time."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple, cast

import numpy as np

from mpsengine.core.arrays import single_if_exact
from mpsengine.core.errors import InputError
from mpsengine.data.ensembles.ensemble import Ensemble, realization_name
from mpsengine.data.ensembles.rows import Index, Rows, rows_of
from mpsengine.data.grid import (
    MOST_INFERRED_CATEGORIES,
    Grid,
    GridLike,
    as_grid,
    distinct_names,
    looks_categorical,
)
from mpsengine.data.space.geometry import Geometry

# Both count the values of all the grids. A slab is fetched at once, since a folder on disk is slow to ask.
# A batch is decoded at once, to eight bytes a value.
VALUES_A_SLAB = 8_000_000
VALUES_A_BATCH = 100_000
LEAST_NODES_A_BATCH = 64


class Heading(NamedTuple):
    """What a file says of one grid, beside its values."""

    name: str
    labels: Mapping[float, str]
    categorical: bool
    is_kind_plain: bool  # Whether a reader would tell `categorical` from the values and labels alone.
    variable: str = ""  # What a realization is of.


@dataclass(frozen=True, eq=False)
class GridSeries:
    """Grids on one geometry, whose values need not all be in memory."""

    geometry: Geometry
    headings: Sequence[Heading]
    rows: Rows

    def __len__(self) -> int:
        return len(self.headings)

    @property
    def distinct_names(self) -> tuple[str, ...]:
        return distinct_names(self.headings, "Grid")

    def grid(self, number: int) -> Grid:
        heading = self.headings[number]
        return Grid(self.rows[number], self.geometry, heading.name, heading.categorical, heading.labels)

    def value_type(self) -> type[np.floating]:
        """Choose single precision if that changes no value, and else double."""
        return np.float32 if all(single_if_exact(row).itemsize == 4 for row in self.rows) else np.float64

    def tables(self) -> Iterator[np.ndarray]:
        """Yield an array of (nodes, grids) for one stretch of nodes after another, in the order of a file."""
        nodes_a_slab = max(VALUES_A_SLAB // len(self), 1)
        nodes_a_batch = max(VALUES_A_BATCH // len(self), LEAST_NODES_A_BATCH)
        for slab in _slabs(self.geometry.shape, nodes_a_slab):
            fetched = self.rows.flat_within(slab)
            for start in range(0, fetched.shape[0], nodes_a_batch):
                stretch = (slice(start, start + nodes_a_batch),)
                yield np.stack([fetched.part(number, stretch) for number in range(len(self))], axis=1)


GridsLike = GridLike | Ensemble | Sequence[Grid] | GridSeries


def is_several(grids: GridsLike) -> bool:
    """Tell a list of grids from one grid that is written as a list of rows."""
    if isinstance(grids, list | tuple):
        return len(grids) > 0 and isinstance(grids[0], Grid)
    return isinstance(grids, Ensemble | GridSeries)


def series_of(grids: GridsLike) -> GridSeries:
    """Make a series of one grid, a list of grids, or an ensemble's realizations."""
    if isinstance(grids, GridSeries):
        return grids
    if isinstance(grids, Ensemble):
        return _series_of_realizations(grids)
    if is_several(grids):
        return _series_of_grids([as_grid(grid) for grid in cast(Sequence[Grid], grids)])
    return _series_of_grids([as_grid(cast(GridLike, grids))])


def _series_of_realizations(ensemble: Ensemble) -> GridSeries:
    heading = _heading_of(ensemble[0])
    # A later realization may hold more of the categories than the first, and too many to look like codes.
    if not heading.labels and len(ensemble.categories) > MOST_INFERRED_CATEGORIES:
        heading = heading._replace(is_kind_plain=False)
    headings = [
        heading._replace(name=realization_name(ensemble, number), variable=ensemble.image.name)
        for number in range(len(ensemble))
    ]
    return GridSeries(ensemble.geometry, headings, rows_of(ensemble))


def _series_of_grids(grids: Sequence[Grid]) -> GridSeries:
    geometry = grids[0].geometry
    if any(grid.geometry != geometry for grid in grids):
        raise InputError("The grids differ in geometry. Write each to a file of its own.")
    headings = [_heading_of(grid) for grid in grids]
    return GridSeries(geometry, headings, Rows([grid.values for grid in grids], geometry.shape))


@dataclass(frozen=True)
class _SourceRow:
    """One realization's sources, read when they are wanted, with NaN for a node that has none."""

    sources: Rows
    number: int

    def read(self, index: Index) -> np.ndarray:
        nodes = self.sources.part(self.number, index)
        return np.where(nodes < 0, np.nan, nodes)


def source_maps(ensemble: Ensemble) -> GridSeries:
    """Give a map for each realization, of the node of the image that each value came from."""
    sources = rows_of(ensemble, "source")
    numbers = range(len(ensemble))
    headings = [
        Heading(f"Source {number + 1}", labels={}, categorical=False, is_kind_plain=True)
        for number in numbers
    ]
    rows = Rows([_SourceRow(sources, number) for number in numbers], sources.shape)
    return GridSeries(ensemble.geometry, headings, rows)


def _heading_of(grid: Grid) -> Heading:
    is_kind_plain = grid.categorical == looks_categorical(grid)
    return Heading(grid.name, grid.labels, grid.categorical, is_kind_plain)


def _slabs(shape: tuple[int, int, int], most_nodes: int) -> Iterator[Index]:
    """Yield boxes that follow each other in a file: of whole layers, of whole rows, or of parts of a row."""
    nz, ny, nx = shape
    layers = max(most_nodes // (ny * nx), 1)
    rows = max(most_nodes // nx, 1)
    for z in range(0, nz, layers):
        for y in range(0, ny, rows):
            for x in range(0, nx, most_nodes):
                yield slice(z, z + layers), slice(y, y + rows), slice(x, x + most_nodes)
