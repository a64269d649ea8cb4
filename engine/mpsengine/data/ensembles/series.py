"""Several grids on one geometry, as a writer takes them: one at a time, or a stretch of nodes at a time."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mpsengine.core.arrays import single_if_exact
from mpsengine.core.errors import InputError
from mpsengine.data.ensembles.ensemble import Ensemble
from mpsengine.data.ensembles.rows import Index, Rows, rows_of
from mpsengine.data.grid import (
    MOST_INFERRED_CATEGORIES,
    Grid,
    GridLike,
    as_grid,
    distinct_names,
    inferred_kind,
)
from mpsengine.data.space.geometry import Geometry

# Values over all the grids: those fetched together, since a folder on disk is slow to ask; and those decoded.
VALUES_A_SLAB, VALUES_A_BATCH = 8_000_000, 100_000


class Heading(NamedTuple):
    """What a file says of one grid, beside its values."""

    name: str
    labels: Mapping[float, str]
    categorical: bool
    is_kind_plain: bool  # Whether a reader would tell `categorical` from the values and labels alone.


@dataclass(frozen=True, eq=False)
class GridSeries:
    geometry: Geometry
    headings: Sequence[Heading]
    rows: Rows

    def __len__(self) -> int:
        return len(self.headings)

    @property
    def distinct_names(self) -> tuple[str, ...]:
        return distinct_names(self.headings, "Grid")

    def grid(self, number: int) -> Grid:
        name, labels, categorical, _ = self.headings[number]
        return Grid(self.rows[number], self.geometry, name, categorical, labels)

    def value_type(self) -> type[np.floating]:
        """Single precision, if that changes no value."""
        return np.float32 if all(single_if_exact(row).itemsize == 4 for row in self.rows) else np.float64

    def tables(self) -> Iterator[np.ndarray]:
        """Give (nodes, grids) for one stretch of nodes after another, in the order of a file."""
        length = max(VALUES_A_BATCH // len(self), 64)
        for slab in _slabs(self.geometry.shape, max(VALUES_A_SLAB // len(self), 1)):
            flat = [np.ravel(row) for row in self.rows.within(slab).held]  # type: ignore[arg-type]  # They are arrays.
            stored = Rows(flat, flat[0].shape, self.rows.codes)
            for start in range(0, len(flat[0]), length):
                stretch = (slice(start, start + length),)
                yield np.stack([stored.part(number, stretch) for number in range(len(self))], axis=1)


GridsLike = GridLike | Ensemble | Sequence[Grid] | GridSeries


def is_several(given: GridsLike) -> bool:
    """Tell a list of grids from one grid that is written as a list of rows."""
    if isinstance(given, list | tuple):
        return len(given) > 0 and isinstance(given[0], Grid)
    return isinstance(given, Ensemble | GridSeries)


def series_of(given: GridsLike) -> GridSeries:
    if isinstance(given, GridSeries):
        return given
    if isinstance(given, Ensemble):
        first = _heading_of(given[0])
        if not first.labels and len(given.categories) > MOST_INFERRED_CATEGORIES:
            first = first._replace(is_kind_plain=False)
        headings = [first._replace(name=f"Realization {number + 1}") for number in range(len(given))]
        return GridSeries(given.geometry, headings, rows_of(given))
    grids = list(map(as_grid, given)) if is_several(given) else [as_grid(given)]  # type: ignore[arg-type]
    geometry = grids[0].geometry
    if any(grid.geometry != geometry for grid in grids):
        raise InputError("The grids differ in geometry. Write each to a file of its own.")
    return GridSeries(
        geometry, list(map(_heading_of, grids)), Rows([grid.values for grid in grids], geometry.shape)
    )


@dataclass(frozen=True)
class _SourceRow:
    sources: Rows
    number: int

    def read(self, index: Index) -> np.ndarray:
        nodes = self.sources.part(self.number, index)
        return np.where(nodes < 0, np.nan, nodes)


def source_maps(ensemble: Ensemble) -> GridSeries:
    """For each realization, the node of the image that each value came from."""
    sources, numbers = rows_of(ensemble, "source"), range(len(ensemble))
    headings = [Heading(f"Source {number + 1}", {}, False, True) for number in numbers]
    rows = Rows([_SourceRow(sources, number) for number in numbers], sources.shape)
    return GridSeries(ensemble.geometry, headings, rows)


def _heading_of(grid: Grid) -> Heading:
    return Heading(grid.name, grid.labels, grid.categorical, grid.categorical == inferred_kind(grid))


def _slabs(shape: tuple[int, int, int], most_nodes: int) -> Iterator[Index]:
    """Boxes that follow each other in a file: of whole layers, of whole rows, or of parts of a row."""
    nz, ny, nx = shape
    layers, rows = max(most_nodes // (ny * nx), 1), max(most_nodes // nx, 1)
    for z in range(0, nz, layers):
        for y in range(0, ny, rows):
            for x in range(0, nx, most_nodes):
                yield slice(z, z + layers), slice(y, y + rows), slice(x, x + most_nodes)
