"""Where a grid's nodes are."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from numbers import Real

import numpy as np
from numpy.typing import ArrayLike

from mpsengine.core.arrays import float_array
from mpsengine.core.errors import InputError
from mpsengine.data.space.reference_systems import checked_crs, crs_name

# Working arrays take some tens of bytes a node, so this keeps a run within a few gigabytes.
MOST_NODES = 50_000_000


@dataclass(frozen=True, init=False, repr=False)
class Geometry:
    """Where the nodes of a regular grid are. Size, origin and spacing are (x, y, z), and z may be left out.

    Parameters
    ----------
    size
        The number of nodes along each axis.
    origin
        The coordinates of the first cell's centre.
    spacing
        The size of a cell along each axis.
    azimuth
        The direction of the grid's y axis, in degrees clockwise from north. The grid turns about the
        vertical through its first cell's centre.
    crs
        The coordinate reference system, as a code such as "EPSG:32633" or as WKT. It is carried into
        results and files. It plays no part in comparing two geometries.
    first_row
        "north" if the grid comes from a reservoir model whose j runs south. GRDECL files are then written
        that way too. Arrays always start in the south, and this plays no part in comparing either.

    Examples
    --------
    >>> geometry = mps.Geometry((30, 20), spacing=(10, 10))
    >>> geometry.size, geometry.shape, geometry.nodes
    ((30, 20, 1), (1, 20, 30), 600)
    """

    size: tuple[int, int, int]
    origin: tuple[float, float, float]
    spacing: tuple[float, float, float]
    azimuth: float = 0.0
    crs: str | None = field(default=None, compare=False)
    first_row: str | None = field(default=None, compare=False)

    def __init__(
        self,
        size: ArrayLike,
        origin: ArrayLike = (0.5, 0.5, 0.5),
        spacing: ArrayLike = (1, 1, 1),
        azimuth: float = 0.0,
        crs: str | int | None = None,
        first_row: str | None = None,
    ) -> None:
        check_first_row(first_row)
        counts = _triple(size, "size", default_z=1.0)
        if any(count < 1 or not count.is_integer() for count in counts):
            raise InputError(f"size is {size!r}. Give whole numbers of nodes, each at least 1.")
        steps = _triple(spacing, "spacing", default_z=1.0)
        if min(steps) <= 0:
            raise InputError(f"spacing is {spacing!r}. Give cell sizes above 0.")
        if not isinstance(azimuth, Real) or not math.isfinite(azimuth):
            raise InputError(f"azimuth is {azimuth!r}. Give degrees clockwise from north.")
        object.__setattr__(self, "size", tuple(int(count) for count in counts))
        object.__setattr__(self, "origin", _triple(origin, "origin", default_z=0.5))
        object.__setattr__(self, "spacing", steps)
        # A tiny negative angle leaves a remainder of 360 the first time.
        object.__setattr__(self, "azimuth", float(azimuth) % 360 % 360)
        object.__setattr__(self, "crs", checked_crs(crs))
        object.__setattr__(self, "first_row", "north" if first_row == "north" else None)

    def __repr__(self) -> str:
        arguments = ", ".join(f"{name}={value!r}" for name, value in stated_parts(self).items())
        return f"Geometry({arguments})"

    @property
    def shape(self) -> tuple[int, int, int]:
        """(nz, ny, nx), the shape of an array on this lattice."""
        return self.size[2], self.size[1], self.size[0]

    @property
    def nodes(self) -> int:
        """The number of nodes."""
        return math.prod(self.size)

    def cells_of(self, nodes: np.ndarray) -> np.ndarray:
        """Give the cell of each of some nodes.

        Parameters
        ----------
        nodes
            Positions in the flattened [z, y, x] array.

        Returns
        -------
        ndarray
            The cell numbers, with x, y and z along the last axis.
        """
        return np.stack(np.unravel_index(nodes, self.shape)[::-1], axis=-1)

    def coordinates_of(self, nodes: np.ndarray) -> np.ndarray:
        """Give the coordinates of some nodes.

        Parameters
        ----------
        nodes
            Positions in the flattened [z, y, x] array.

        Returns
        -------
        ndarray
            The cell centres, with x, y and z along the last axis.
        """
        return coordinates_at(self, self.cells_of(nodes))

    @property
    def corners(self) -> np.ndarray:
        """The coordinates of the grid's eight corners, with x changing fastest."""
        unit_cube = np.indices((2, 2, 2)).reshape(3, -1)[::-1].T
        return coordinates_at(self, unit_cube * self.size - 0.5)

    def resized(self, size: ArrayLike) -> "Geometry":
        """Give the same cells, from the same first one, in another number.

        Parameters
        ----------
        size
            The new number of nodes along each axis.

        Returns
        -------
        Geometry
            The larger or smaller grid.
        """
        return Geometry(size, self.origin, self.spacing, self.azimuth, self.crs, self.first_row)


def stated_parts(geometry: Geometry) -> dict[str, object]:
    """Give the arguments that make a geometry, without a turn or a reference system that it lacks."""
    return {name: value for name, value in vars(geometry).items() if value}


def flat_axis(size: Sequence[int] | np.ndarray) -> int:
    """Give the axis to look along: the last that is one node thick, or z for a volume."""
    return next((axis for axis in (2, 1, 0) if size[axis] == 1), 2)


def coordinates_at(geometry: Geometry, cells: ArrayLike) -> np.ndarray:
    """Give the coordinates of places that are counted in cells from the first cell's centre."""
    return turn_vectors(np.multiply(cells, geometry.spacing), geometry.azimuth) + geometry.origin


def offsets_in(geometry: Geometry, coordinates: ArrayLike) -> np.ndarray:
    """Give the distances of points from the first cell's centre, along the grid's own axes."""
    return turn_vectors(np.subtract(coordinates, geometry.origin), -geometry.azimuth)


def turn_vectors(vectors: np.ndarray, azimuth: float) -> np.ndarray:
    """Turn (x, y, z) vectors clockwise about the vertical. Quarter turns are exact."""
    if not azimuth:
        return vectors
    sine = math.sin(math.radians(azimuth))
    cosine = math.cos(math.radians(azimuth))
    if azimuth % 90 == 0:
        sine = round(sine)
        cosine = round(cosine)
    return np.asarray(vectors @ np.array([[cosine, -sine, 0], [sine, cosine, 0], [0, 0, 1]]))


def own_frame(geometry: Geometry) -> Geometry:
    """Give the geometry as it is drawn. If it is turned, x and y are distances from its first corner."""
    if not geometry.azimuth:
        return geometry
    origin = geometry.spacing[0] / 2, geometry.spacing[1] / 2, geometry.origin[2]
    return Geometry(geometry.size, origin, geometry.spacing)


def in_own_frame(geometry: Geometry, coordinates: np.ndarray) -> np.ndarray:
    """Convert coordinates on the ground to places in the grid's `own_frame`."""
    if not geometry.azimuth:
        return coordinates
    return offsets_in(geometry, coordinates) + own_frame(geometry).origin


def from_own_frame(geometry: Geometry, places: np.ndarray) -> np.ndarray:
    """Convert places in the grid's `own_frame` to coordinates on the ground."""
    if not geometry.azimuth:
        return places
    return turn_vectors(places - own_frame(geometry).origin, geometry.azimuth) + geometry.origin


def turned_axes(azimuth: float, dip: float) -> np.ndarray:
    """Give the (x, y, z) unit vectors along a direction in degrees, across it, and up from it, as rows."""
    east = math.sin(math.radians(azimuth))
    north = math.cos(math.radians(azimuth))
    rise = math.sin(math.radians(dip))
    run = math.cos(math.radians(dip))
    return np.array([[run * east, run * north, rise], [north, -east, 0], [-rise * east, -rise * north, run]])


def without_flat_axes(counts: Iterable[int]) -> list[int]:
    """Drop the axes that are one node thick from a size or a shape."""
    return [count for count in counts if count != 1]


def flat_node_values(values: np.ndarray, geometry: Geometry, what: str) -> np.ndarray:
    """Flatten an array that must have a value for each node. Axes one node thick may be left out."""
    if without_flat_axes(values.shape) != without_flat_axes(geometry.shape):
        raise InputError(
            f"{what} has shape {values.shape}, but a grid of {size_text(geometry.size)} nodes needs "
            f"{geometry.shape}. Arrays are indexed [z, y, x]."
        )
    return values.ravel()


def restated_geometry(
    geometry: Geometry,
    origin: ArrayLike | None = None,
    spacing: ArrayLike | None = None,
    azimuth: float | None = None,
    crs: str | int | None = None,
) -> Geometry:
    """Replace those parts that are not None. With a new spacing alone, the first corner stays in place."""
    if azimuth is not None:
        geometry = replace(geometry, azimuth=azimuth)
    cell = geometry.spacing if spacing is None else Geometry(geometry.size, spacing=spacing).spacing
    if origin is None:
        shift_of_centre = np.subtract(cell, geometry.spacing) / 2
        origin = np.add(geometry.origin, turn_vectors(shift_of_centre, geometry.azimuth))
    crs = geometry.crs if crs is None else crs
    return Geometry(geometry.size, origin, cell, geometry.azimuth, crs, geometry.first_row)


def place_text(geometry: Geometry) -> str:
    """Say where the first cell is, and how the grid is turned and referenced."""
    origin = ", ".join(f"{coordinate:.10g}" for coordinate in geometry.origin)
    text = f"the first at ({origin})"
    if geometry.azimuth:
        text += f", turned to azimuth {geometry.azimuth:.6g}°"
    if geometry.crs:
        text += f", in {crs_name(geometry.crs)}"
    return text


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


def check_first_row(first_row: object) -> None:
    if first_row not in (None, "north", "south"):
        raise InputError(f"first_row is {first_row!r}. Give 'north' or 'south'.")


def count_layers(geometry: Geometry) -> int:
    """Count the grid's layers. One of a single layer is taken for a section, so its rows are counted."""
    return geometry.size[2] if geometry.size[2] > 1 else geometry.size[1]


def _triple(argument: ArrayLike, name: str, default_z: float) -> tuple[float, ...]:
    """Check a size, an origin or a spacing, and add its z if it lacks one."""
    numbers = float_array(argument, name)
    if numbers.shape not in ((2,), (3,)) or np.isnan(numbers).any():
        raise InputError(f"{name} is {argument!r}. Give two or three numbers, as (x, y, z).")
    if name != "size" and np.abs(numbers).max() > 1e100:  # Sums of such numbers would overflow.
        raise InputError(
            f"{name} is {argument!r}, which is absurdly large. Check it, or the file it came from."
        )
    if len(numbers) == 2:
        return *numbers.tolist(), default_z
    return tuple(numbers.tolist())
