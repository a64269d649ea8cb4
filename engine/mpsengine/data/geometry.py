"""Where a grid's nodes are."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from mpsengine.core.arrays import float_array
from mpsengine.core.errors import InputError

# Working arrays take some tens of bytes a node, so this keeps a run within a few gigabytes.
MOST_NODES = 50_000_000


@dataclass(frozen=True, init=False)
class Geometry:
    """Where the nodes of a regular grid are. Each argument is (x, y, z), and z may be left out.

    Parameters
    ----------
    size
        The number of nodes along each axis.
    origin
        The coordinates of the first cell's centre.
    spacing
        The size of a cell along each axis.

    Examples
    --------
    >>> geometry = mps.Geometry((30, 20), spacing=(10, 10))
    >>> geometry.size, geometry.shape, geometry.nodes
    ((30, 20, 1), (1, 20, 30), 600)
    """

    size: tuple[int, int, int]
    origin: tuple[float, float, float]
    spacing: tuple[float, float, float]

    def __init__(
        self,
        size: ArrayLike,
        origin: ArrayLike = (0.5, 0.5, 0.5),
        spacing: ArrayLike = (1, 1, 1),
    ) -> None:
        counts = _triple(size, "size", 1.0)
        if any(count < 1 or not count.is_integer() for count in counts):
            raise InputError(f"size is {size!r}. Give whole numbers of nodes, each at least 1.")
        steps = _triple(spacing, "spacing", 1.0)
        if min(steps) <= 0:
            raise InputError(f"spacing is {spacing!r}. Give cell sizes above 0.")
        object.__setattr__(self, "size", tuple(int(count) for count in counts))
        object.__setattr__(self, "origin", _triple(origin, "origin", 0.5))
        object.__setattr__(self, "spacing", steps)

    @property
    def shape(self) -> tuple[int, int, int]:
        """(nz, ny, nx), the shape of an array on this lattice."""
        return self.size[2], self.size[1], self.size[0]

    @property
    def nodes(self) -> int:
        """The number of nodes."""
        return math.prod(self.size)


def cells_of(geometry: Geometry, nodes: np.ndarray) -> np.ndarray:
    """The (x, y, z) cell of each flat node index."""
    return np.stack(np.unravel_index(nodes, geometry.shape)[::-1], axis=-1)


def coordinates_of(geometry: Geometry, nodes: np.ndarray) -> np.ndarray:
    """The (x, y, z) coordinates of each flat node index."""
    return cells_of(geometry, nodes) * np.array(geometry.spacing) + geometry.origin


def turned_axes(azimuth: float, dip: float) -> np.ndarray:
    """Rows are the (x, y, z) unit vectors along a direction given in degrees, across it, and up from it."""
    east, north = math.sin(math.radians(azimuth)), math.cos(math.radians(azimuth))
    rise, run = math.sin(math.radians(dip)), math.cos(math.radians(dip))
    return np.array([[run * east, run * north, rise], [north, -east, 0], [-rise * east, -rise * north, run]])


def on_grid(values: np.ndarray, geometry: Geometry, what: str) -> np.ndarray:
    """An array with a value a node, made flat. Axes one node thick may be left out."""
    if [count for count in values.shape if count != 1] != [count for count in geometry.shape if count != 1]:
        raise InputError(
            f"{what} has shape {values.shape}, but a grid of {size_text(geometry.size)} nodes needs "
            f"{geometry.shape}. Arrays are indexed [z, y, x]."
        )
    return values.ravel()


def restated_geometry(
    geometry: Geometry, origin: ArrayLike | None = None, spacing: ArrayLike | None = None
) -> Geometry:
    """With a new spacing alone, the first corner stays where it was."""
    cell = geometry.spacing if spacing is None else Geometry(geometry.size, spacing=spacing).spacing
    if origin is None:
        origin = np.add(geometry.origin, np.subtract(cell, geometry.spacing) / 2)
    return Geometry(geometry.size, origin, cell)


def size_text(size: Iterable[float]) -> str:
    return "×".join(f"{count:.12g}" for count in size)


def check_geometry(geometry: object) -> None:
    """Refuse what is not a geometry, or is too large to work on."""
    if not isinstance(geometry, Geometry):
        raise InputError(f"geometry is a {type(geometry).__name__}. Pass Geometry(size=(nx, ny, nz)).")
    if geometry.nodes > MOST_NODES:
        raise InputError(
            f"A grid of {size_text(geometry.size)} nodes is over the limit of {MOST_NODES:,}. "
            "Use larger cells or a smaller area."
        )


def _triple(given: ArrayLike, name: str, default_z: float) -> tuple[float, ...]:
    numbers = float_array(given, name)
    if numbers.shape not in ((2,), (3,)) or np.isnan(numbers).any():
        raise InputError(f"{name} is {given!r}. Give two or three numbers, as (x, y, z).")
    return (*numbers.tolist(), default_z)[:3]
