"""A value at every node of a lattice."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from os import PathLike
from typing import TYPE_CHECKING, Protocol, TypeAlias, cast

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from mpsengine.core.arrays import float_array, frozen
from mpsengine.core.errors import InputError
from mpsengine.core.labels import checked_labels
from mpsengine.data.data_arrays import from_data_array, labels_of, to_data_array
from mpsengine.data.samples import Samples, draw_positions
from mpsengine.data.space.geometry import Geometry, size_text
from mpsengine.data.tables.bookkeeping import default_variable
from mpsengine.data.views import grid_card, label_cells, node_table

if TYPE_CHECKING:
    import xarray as xr

MOST_INFERRED_CATEGORIES = 32
# Fractional codes exist, but a tiny continuous grid also has few values: codes must recur.
REPEATS_OF_FRACTIONAL_CODES = 8
FIRST_LOOK_STEP = 97  # A look at every so many nodes spares most continuous grids a sort of them all.
MOST_LISTED_CODES = 12  # In a message.


@dataclass(frozen=True)
class Unshared:
    """Finite or NaN floats in C order that nobody else holds, so that a grid need not copy them."""

    array: np.ndarray

    def __array__(self) -> np.ndarray:
        return self.array


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Grid:
    """A training image, a realization, or any other variable with a value at each node.

    Parameters
    ----------
    values
        An array of shape (nz, ny, nx) or (ny, nx), with row 0 in the south. NaN marks an uninformed node.
        The values are copied.
    geometry
        Where the nodes are. By default the cells have size 1, and the first corner is at zero.
    name
        The name that plots and results show.
    categorical
        Whether the values are category codes. By default they are if there are at most 32 distinct
        ones, and those are whole numbers or recur 8 times on average.
    labels
        Names for the category codes, as {code: name}.

    Examples
    --------
    >>> grid = mps.Grid([[0, 0, 1], [0, 1, 1]], name="Facies", labels={0: "shale", 1: "sand"})
    >>> grid
    <Grid 'Facies': 3×2×1, 2 categories>
    >>> grid.values.shape
    (1, 2, 3)
    """

    values: np.ndarray
    geometry: Geometry
    name: str
    categorical: bool
    labels: dict[float, str]

    def __init__(
        self,
        values: ArrayLike,
        geometry: Geometry | None = None,
        name: str = "",
        categorical: bool | None = None,
        labels: Mapping[float, str] | None = None,
    ) -> None:
        if _is_rearranged(values):
            values = from_data_array(cast("xr.DataArray", values)).values
        array = values.array if isinstance(values, Unshared) else float_array(values, "Grid values")
        if array.ndim not in (2, 3) or not array.size:
            raise InputError(f"Grid values have shape {array.shape}. Give (ny, nx) or (nz, ny, nx).")
        if array.ndim == 2:
            array = array.reshape(1, *array.shape)
        if geometry is None:
            geometry = Geometry(array.shape[::-1])
        elif not isinstance(geometry, Geometry):
            raise InputError(f"geometry is a {type(geometry).__name__}. Pass Geometry(size=(nx, ny, nz)).")
        elif array.shape != geometry.shape:
            raise InputError(
                f"Grid values have shape {array.shape}, but a geometry of {size_text(geometry.size)} nodes "
                f"needs {geometry.shape}. Arrays are indexed [z, y, x]."
            )
        object.__setattr__(self, "values", frozen(array))
        object.__setattr__(self, "geometry", geometry)
        object.__setattr__(self, "name", str(name))
        object.__setattr__(self, "labels", checked_labels(labels))
        if categorical is None:
            categorical = looks_categorical(self)
        object.__setattr__(self, "categorical", bool(categorical))

    def __repr__(self) -> str:
        kind = f"{len(self.categories)} categories" if self.categorical else "continuous"
        return f"<Grid {self.name!r}: {size_text(self.geometry.size)}, {kind}>"

    @property
    def categories(self) -> np.ndarray:
        """The codes that occur, ascending. Empty for a continuous grid."""
        return self._distinct if self.categorical else np.empty(0)

    def sample(self, count: int, seed: int = 0) -> Samples:
        """Draw informed nodes at random, without repeats, to serve as hard data.

        Parameters
        ----------
        count
            The number of nodes to draw.
        seed
            The same seed draws the same nodes.

        Returns
        -------
        Samples
            The nodes' coordinates and values.

        Examples
        --------
        >>> mps.elementary_image("lines").sample(50)
        <Samples 'value': 50 points>
        """
        informed = np.flatnonzero(~np.isnan(self.values))
        drawn = draw_positions(informed.size, count, seed, "informed nodes")
        return _samples_at(self, informed[drawn])

    def wells(self, count: int, seed: int = 0) -> Samples:
        """Drill vertical pseudo-wells at random. A grid of one layer is a section, so they run along y.

        Parameters
        ----------
        count
            The number of wells.
        seed
            The same seed drills the same wells.

        Returns
        -------
        Samples
            Every informed node of each well, from the top down, with the well's number as its hole.

        Examples
        --------
        >>> len(mps.elementary_image("layers", mps.Geometry((5, 5, 20))).wells(3))
        60
        """
        vertical = 0 if self.geometry.size[2] > 1 else 1  # As an axis of [z, y, x].
        nodes = np.arange(self.geometry.nodes).reshape(self.geometry.shape)
        height = nodes.shape[vertical]
        # A row for each column of the grid, with its nodes from the top down.
        columns = np.moveaxis(nodes, vertical, -1).reshape(-1, height)[:, ::-1]
        is_informed = ~np.isnan(self.values.ravel()[columns])
        drillable = np.flatnonzero(is_informed.any(axis=1))
        drilled = drillable[draw_positions(len(drillable), count, seed, "columns")]
        wells, depths = np.nonzero(is_informed[drilled])
        return _samples_at(self, columns[drilled][wells, depths], holes=wells + 1)

    def to_pandas(self) -> pd.DataFrame:
        """Give a table with a row for each node, x changing fastest: x, y, z, `value`, and any label."""
        columns = [("value", self.values)]
        if self.labels:
            columns.append(("value label", label_cells(self.values, self.labels)))
        return node_table(self.geometry, columns)

    def to_xarray(self) -> "xr.DataArray":
        """Give a DataArray over z, y and x, with the cells' centres as coordinates. This needs xarray."""
        return to_data_array(self.values, self.geometry, self.name, self.categorical, self.labels)

    @staticmethod
    def from_xarray(array: "xr.DataArray") -> "Grid":
        """Make a grid from an xarray DataArray.

        Parameters
        ----------
        array
            It lies over x, y and perhaps z, which are evenly spaced, in any order and direction.

        Returns
        -------
        Grid
            Its values, placed by its coordinates.
        """
        content = from_data_array(array)
        grid = Grid(content.values, content.geometry, content.name, content.categorical)
        labels = labels_of(array) if grid.categorical else None
        return Grid(grid.values, grid.geometry, grid.name, grid.categorical, labels)

    def to_samples(self) -> Samples:
        """Give a sample at each node that has a value."""
        return _samples_at(self, np.flatnonzero(~np.isnan(self.values)))

    def _repr_html_(self) -> str:
        return grid_card(self.name or "Grid", self.values, self.geometry, self.categories, self.labels)

    @cached_property
    def _distinct(self) -> np.ndarray:
        distinct = np.unique(self.values)
        return frozen(distinct[~np.isnan(distinct)])


GridLike: TypeAlias = Grid | np.ndarray


def as_grid(grid: Grid | ArrayLike) -> Grid:
    """Make a grid of an array, and pass a grid through."""
    if isinstance(grid, str | PathLike):
        raise InputError(f"{str(grid)!r} is a name, not a grid. Read the file with read_grid first.")
    return grid if isinstance(grid, Grid) else Grid(grid)


def looks_categorical(grid: Grid) -> bool:
    """Whether a grid's values would be taken for categories, if nothing said."""
    if grid.labels:
        return True
    first_look = np.unique(grid.values.ravel()[::FIRST_LOOK_STEP])
    if first_look.size > MOST_INFERRED_CATEGORIES + 1:  # One of them may be NaN.
        return False
    distinct = distinct_values(grid)
    if distinct.size > MOST_INFERRED_CATEGORIES:
        return False
    informed = np.count_nonzero(~np.isnan(grid.values))
    values_recur = informed >= REPEATS_OF_FRACTIONAL_CODES * distinct.size
    return bool(values_recur or (distinct % 1 == 0).all())


def distinct_values(grid: Grid) -> np.ndarray:
    """Give the values that occur, ascending and without NaN. The grid remembers them."""
    return grid._distinct


def codes_text(codes: Sequence[float] | np.ndarray) -> str:
    """List the first few codes, for a message."""
    text = ", ".join(f"{code:.10g}" for code in codes[:MOST_LISTED_CODES])
    return f"{text}, …" if len(codes) > MOST_LISTED_CODES else text


class Named(Protocol):
    @property
    def name(self) -> str: ...


def distinct_names(grids: Sequence[Named], kind: str = "Image") -> tuple[str, ...]:
    """Give each grid a name of its own. One that has none, or shares its name, gets its number."""
    names = [grid.name or f"{kind} {number}" for number, grid in enumerate(grids, 1)]
    while len(set(names)) < len(names):
        uses = Counter(names)
        names = [name if uses[name] == 1 else f"{name} ({number})" for number, name in enumerate(names, 1)]
    return tuple(names)


def variable_name(grid: Grid) -> str:
    """Give the name of a grid from a file, without the file's own and without a realization's number."""
    return re.sub(r" #\d+$", "", grid.name.rpartition(": ")[2])


def default_variable_grid(grids: Sequence[Grid]) -> Grid:
    """Choose among the grids of one file: the first that is no depth, index or coordinate."""
    return grids[default_variable([variable_name(grid) for grid in grids])]


def _samples_at(grid: Grid, nodes: np.ndarray, holes: np.ndarray | None = None) -> Samples:
    coordinates = grid.geometry.coordinates_of(nodes)
    values = grid.values.ravel()[nodes]
    return Samples(coordinates, values, holes=holes, labels=grid.labels, crs=grid.geometry.crs)


def _is_rearranged(values: ArrayLike) -> bool:
    """Whether it is a DataArray whose axes are not in the order z, y, x, or do not all ascend."""
    axes = [name for name in getattr(values, "dims", ()) if name in ("x", "y", "z")]
    if axes != sorted(axes, reverse=True):
        return True
    array = cast("xr.DataArray", values)  # Nothing else has such axes.
    return any(array[axis][0] > array[axis][-1] for axis in axes)
