"""The arguments that the statistics share."""

from collections.abc import Sequence
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from mpsengine.core.errors import InputError
from mpsengine.data.editing.merging import DataLike, as_samples_or_grid
from mpsengine.data.grid import Categories, Grid, category_codes
from mpsengine.data.samples import Samples
from mpsengine.data.space.geometry import Geometry, check_geometry
from mpsengine.search.events import Triple

AXES = ("x", "y", "z")

Data = Grid | Samples
Direction: TypeAlias = str | Sequence[float] | np.ndarray  # An axis by name, or an (x, y, z) vector.


def as_data(given: DataLike) -> Data:
    data = as_samples_or_grid(given)
    if np.isnan(data.values).all():
        raise InputError("The data have no value anywhere. Check the missing-value code.")
    return data


def grid_only(given: DataLike, statistic: str) -> Grid:
    if not isinstance(data := as_data(given), Grid):
        raise InputError(f"{statistic} needs a grid, since samples do not show what lies between them.")
    return data


def is_categorical(data: Data) -> bool:
    """Samples state no kind, so they are judged as a grid's values would be."""
    return (data if isinstance(data, Grid) else Grid(data.values[None])).categorical


def indicated(data: Data, indicator: Categories) -> np.ndarray:
    """1 in the categories named, or above a continuous variable's cutoff; 0 elsewhere, and NaN kept."""
    if is_categorical(data):
        inside = np.isin(data.values, category_codes(indicator, getattr(data, "labels", {})))
    elif isinstance(indicator, int | float | np.number) and np.isfinite(indicator):
        inside = data.values > indicator
    else:
        raise InputError(f"indicator is {indicator!r}. The variable is continuous, so give one cutoff.")
    return np.where(np.isnan(data.values), np.nan, inside)


def usual_indicators(image: Grid) -> list[float]:
    """The codes by falling share, but the lowest last; or else the median and the quartiles."""
    if not image.categorical:
        return np.nanquantile(image.values, [0.5, 0.25, 0.75]).tolist()
    first, *others = image.categories.tolist()
    return [*sorted(others, key=lambda code: -np.count_nonzero(image.values == code)), first]


def phase_of(grid: Grid, indicator: Categories | None) -> np.ndarray:
    """Where the indicator is 1. With two categories, it is by default the higher."""
    if indicator is None:
        if not 1 <= len(grid.categories) <= 2:
            wanted = "the categories" if grid.categorical else "the cutoff for the values"
            raise InputError(f"Give indicator: {wanted} that make up the bodies.")
        indicator = grid.categories[-1]
    return indicated(grid, indicator) == 1


def axis_number(axis: object, name: str = "axis") -> int:
    if not isinstance(axis, str) or axis not in AXES:
        raise InputError(f"{name} is {axis!r}. Choose from 'x', 'y', 'z'.")
    return AXES.index(axis)


def lag_step(direction: Direction) -> np.ndarray:
    """An axis, or an (x, y, z) vector, as a vector."""
    if isinstance(direction, str):
        return np.eye(3)[axis_number(direction, "direction")]
    vector = _numbers(direction)
    if vector.shape not in ((2,), (3,)) or not vector.any():
        raise InputError(f"direction is {direction!r}. Give 'x', 'y', 'z', or a vector such as (1, 1, 0).")
    return np.pad(vector, (0, 3 - len(vector)))


def whole_number(value: object, name: str, most: int = 100_000) -> int:
    if isinstance(value, bool) or not isinstance(value, int | np.integer) or not 1 <= value <= most:
        raise InputError(f"{name} is {value!r}. Give a whole number from 1 to {most:,}.")
    return int(value)


def box_size(given: ArrayLike, name: str) -> Triple:
    sides = _numbers(given)
    if sides.shape not in ((2,), (3,)) or (sides < 1).any() or (sides % 1).any():
        raise InputError(f"{name} is {given!r}. Give (x, y, z) as whole numbers of nodes, each at least 1.")
    x, y, z = (*(int(side) for side in sides), 1)[:3]
    return x, y, z


def lag_list(given: ArrayLike, name: str) -> np.ndarray:
    """(n, 3) lags, from a box's size or from a list of lags."""
    lags = _numbers(given)
    if lags.ndim < 2:
        size = box_size(given, name)
        if np.prod(size, dtype=float) > 10_000:
            raise InputError(f"{name} is {given!r}, which has over 10,000 nodes. Give a smaller one.")
        return np.indices(size[::-1]).reshape(3, -1)[::-1].T
    if lags.ndim > 2 or lags.shape[1] not in (2, 3) or not lags.size or (lags % 1).any():
        raise InputError(f"{name} must be a box's size, or a list of (x, y, z) lags in whole nodes.")
    return np.pad(lags, ((0, 0), (0, 3 - lags.shape[1]))).astype(np.int64)


def lattice_of(data: Data, geometry: Geometry | None) -> Geometry:
    """The cells that data are counted in. Samples get unit cells by default."""
    if geometry is not None:
        check_geometry(geometry)
    return data.geometry if isinstance(data, Grid) else geometry or Geometry((1, 1, 1))


def _numbers(given: ArrayLike) -> np.ndarray:
    """Empty if they are not finite numbers of a sane size, so that the caller's own check refuses them."""
    try:
        numbers = np.array(given, float)
    except (TypeError, ValueError):
        return np.empty(0)
    return numbers if (np.abs(numbers) < 1e9).all() else np.empty(0)
