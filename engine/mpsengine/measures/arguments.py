"""The arguments that the statistics share."""

from collections.abc import Sequence
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from mpsengine.core.errors import InputError
from mpsengine.data.editing.merging import DataLike, as_samples_or_grid
from mpsengine.data.grid import Grid
from mpsengine.data.named_categories import Categories, category_codes
from mpsengine.data.samples import Samples
from mpsengine.data.space.geometry import Geometry, check_geometry
from mpsengine.search.events import Triple

AXES = ("x", "y", "z")

GridOrSamples = Grid | Samples
Direction: TypeAlias = str | Sequence[float] | np.ndarray  # An axis by name, or an (x, y, z) vector.


def as_data(data: DataLike) -> GridOrSamples:
    """Give a grid or samples that have some value."""
    checked = as_samples_or_grid(data)
    if np.isnan(checked.values).all():
        raise InputError("The data have no value anywhere. Check the missing-value code.")
    return checked


def required_grid(data: DataLike, statistic: str) -> Grid:
    """Give a grid that has some value, and refuse samples in the name of the statistic."""
    grid = as_data(data)
    if not isinstance(grid, Grid):
        raise InputError(f"{statistic} needs a grid, since samples do not show what lies between them.")
    return grid


def is_categorical(data: GridOrSamples) -> bool:
    """Tell whether the values are categories. Samples do not say, and are judged as a grid would be."""
    grid = data if isinstance(data, Grid) else Grid(data.values[None])
    return grid.categorical


def indicator_values(data: GridOrSamples, indicator: Categories) -> np.ndarray:
    """Give 1 in the categories named, or above a continuous variable's cutoff; 0 elsewhere, and NaN kept."""
    if is_categorical(data):
        inside = np.isin(data.values, category_codes(indicator, data.labels))
    elif isinstance(indicator, int | float | np.number) and np.isfinite(indicator):
        inside = data.values > indicator
    else:
        raise InputError(f"indicator is {indicator!r}. The variable is continuous, so give one cutoff.")
    return np.where(np.isnan(data.values), np.nan, inside)


def usual_indicators(image: Grid) -> list[float]:
    """List the indicators to offer, the most telling first.

    They are the codes by falling share, but the lowest last; or else the median and the quartiles.
    """
    if not image.categorical:
        return np.nanquantile(image.values, [0.5, 0.25, 0.75]).tolist()
    lowest, *others = image.categories.tolist()
    commonest_first = sorted(others, key=lambda code: -np.count_nonzero(image.values == code))
    return [*commonest_first, lowest]


def phase_of(grid: Grid, indicator: Categories | None) -> np.ndarray:
    """Mark the nodes where the indicator is 1. With two categories, it is by default the higher."""
    if indicator is None:
        if not 1 <= len(grid.categories) <= 2:
            wanted = "the categories" if grid.categorical else "the cutoff for the values"
            raise InputError(f"Give indicator: {wanted} that make up the bodies.")
        indicator = grid.categories[-1]
    return indicator_values(grid, indicator) == 1


def axis_number(axis: object, name: str = "axis") -> int:
    if not isinstance(axis, str) or axis not in AXES:
        raise InputError(f"{name} is {axis!r}. Choose from 'x', 'y', 'z'.")
    return AXES.index(axis)


def lag_step(direction: Direction) -> np.ndarray:
    """Turn an axis or a vector into an (x, y, z) vector."""
    if isinstance(direction, str):
        return np.eye(3)[axis_number(direction, "direction")]
    vector = _numbers_or_empty(direction)
    if vector.shape not in ((2,), (3,)) or not vector.any():
        raise InputError(f"direction is {direction!r}. Give 'x', 'y', 'z', or a vector such as (1, 1, 0).")
    return np.pad(vector, (0, 3 - len(vector)))


def whole_number(value: object, name: str, most: int = 100_000) -> int:
    if isinstance(value, bool) or not isinstance(value, int | np.integer) or not 1 <= value <= most:
        raise InputError(f"{name} is {value!r}. Give a whole number from 1 to {most:,}.")
    return int(value)


def box_size(size: ArrayLike, name: str) -> Triple:
    """Check the size of a box in nodes, and complete it to (x, y, z). `name` is the user's argument."""
    sides = _numbers_or_empty(size)
    if sides.shape not in ((2,), (3,)) or (sides < 1).any() or (sides % 1).any():
        raise InputError(f"{name} is {size!r}. Give (x, y, z) as whole numbers of nodes, each at least 1.")
    z = int(sides[2]) if len(sides) == 3 else 1
    return int(sides[0]), int(sides[1]), z


def lag_list(template: ArrayLike, name: str) -> np.ndarray:
    """Give (n, 3) lags, from a box's size or from a list of lags. `name` is the user's argument."""
    lags = _numbers_or_empty(template)
    if lags.ndim < 2:
        size = box_size(template, name)
        if np.prod(size, dtype=float) > 10_000:
            raise InputError(f"{name} is {template!r}, which has over 10,000 nodes. Give a smaller one.")
        return np.indices(size[::-1]).reshape(3, -1)[::-1].T
    if lags.ndim > 2 or lags.shape[1] not in (2, 3) or not lags.size or (lags % 1).any():
        raise InputError(f"{name} must be a box's size, or a list of (x, y, z) lags in whole nodes.")
    return np.pad(lags, ((0, 0), (0, 3 - lags.shape[1]))).astype(np.int64)


def lattice_of(data: GridOrSamples, geometry: Geometry | None) -> Geometry:
    """Give the cells that data are counted in. Samples get unit cells by default."""
    if geometry is not None:
        check_geometry(geometry)
    if isinstance(data, Grid):
        return data.geometry
    return geometry or Geometry((1, 1, 1))


def _numbers_or_empty(argument: ArrayLike) -> np.ndarray:
    """Give finite numbers of a sane size; or else none, so that the caller's own check refuses them."""
    try:
        numbers = np.array(argument, float)
    except (TypeError, ValueError):
        return np.empty(0)
    return numbers if (np.abs(numbers) < 1e9).all() else np.empty(0)
