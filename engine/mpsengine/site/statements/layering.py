"""Stratigraphic coordinates, in which beds that were folded or draped lie flat again."""

from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np

from mpsengine.core.arrays import frozen
from mpsengine.core.errors import InputError, warn
from mpsengine.data.ensembles.ensemble import Ensemble
from mpsengine.data.grid import Grid
from mpsengine.data.migration import FACE_SLACK, Migration
from mpsengine.data.samples import Samples
from mpsengine.data.space.geometry import MOST_NODES, Geometry, check_geometry, size_text
from mpsengine.data.tables.as_samples import SamplesLike, as_samples
from mpsengine.runtime.memory import check_memory
from mpsengine.site.statements.elevations import elevations, is_table_of_points
from mpsengine.site.statements.statement import Field, Statement
from mpsengine.site.statements.surfaces import (
    SurfaceLike,
    checked_surface,
    column_places,
    horizons,
    node_heights,
    upward_axis,
)

STYLES = ("proportional", "top", "base")
BYTES_A_FLAT_NODE = 100  # For the maps between the two grids, and a simulator's working arrays.
MOST_LAYERS = 10_000
Restored = TypeVar("Restored", Ensemble, Grid)


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Layering(Statement):
    """Layers between two horizons. A training image's flat beds then follow those.

    Pass it to a simulator as `layering`, which flattens every input and restores the result. Or do the steps
    yourself, with `flatten`, `flat_geometry` and `restore`. A flattened height counts layers from 0 at the
    lowest.

    Parameters
    ----------
    base, top
        The lower and the upper horizon, each in any form that `below` takes.
    count
        The number of layers.
    style
        With "proportional" the layers share out the thickness everywhere. With "top" they lie parallel to
        the top and lap onto the base. With "base" they lie parallel to that, and the top cuts them off.
    thickness
        Of a parallel layer. By default `count` of them just fill the unit where it is thickest.

    Examples
    --------
    >>> layers, geometry = mps.Layering(2, 10, count=4), mps.Geometry((20, 20, 12))
    >>> flat = layers.flatten(mps.Samples([[3, 3, 9]], [1]))
    >>> flat.coordinates
    array([[3. , 3. , 3.5]])
    >>> image = mps.elementary_image("layers", mps.Geometry((20, 20, 20)))
    >>> ensemble = mps.DirectSampling().run(image, layers.flat_geometry(geometry), flat)
    >>> layers.restore(ensemble, geometry).values.shape
    (1, 12, 20, 20)
    """

    base: Field
    top: Field
    count: int
    style: str
    thickness: float | None

    def __init__(
        self,
        base: SurfaceLike,
        top: SurfaceLike,
        count: int = 40,
        style: str = "proportional",
        thickness: float | None = None,
    ) -> None:
        is_whole = isinstance(count, int | np.integer) and not isinstance(count, bool)
        if not is_whole or not 1 <= count <= MOST_LAYERS:
            raise InputError(f"count is {count!r}. Give a whole number of layers, from 1 to {MOST_LAYERS:,}.")
        if style not in STYLES:
            raise InputError(f"style is {style!r}. Choose from {', '.join(map(repr, STYLES))}.")
        if thickness is not None and not (isinstance(thickness, int | float) and 0 < thickness < np.inf):
            raise InputError(f"thickness is {thickness!r}. Give a number above 0.")
        self._set_fields(
            base=checked_surface(base, "The base"),
            top=checked_surface(top, "The top"),
            count=int(count),
            style=style,
            thickness=thickness,
        )
        if style != "proportional" and thickness is None:
            self._set_fields(thickness=self._greatest_thickness() / count)

    def flat_geometry(self, geometry: Geometry) -> Geometry:
        """Give the grid to simulate on.

        Parameters
        ----------
        geometry
            The true grid.

        Returns
        -------
        Geometry
            The same columns, with a node for each layer.
        """
        check_geometry(geometry)
        size, origin, spacing = map(list, (geometry.size, geometry.origin, geometry.spacing))
        up = self._upward_axis(geometry.size[2] == 1)
        size[up] = self.count
        origin[up] = 0.5
        spacing[up] = 1
        flat = Geometry(size, origin, spacing, geometry.azimuth, geometry.crs)
        remedy = "Ask for fewer layers."
        if flat.nodes > MOST_NODES:
            raise InputError(
                f"{self.count:,} layers make a grid of {size_text(flat.size)} nodes, over the limit of "
                f"{MOST_NODES:,}. {remedy}"
            )
        check_memory(BYTES_A_FLAT_NODE * flat.nodes, f"{self.count:,} layers", remedy)
        return flat

    def flatten(self, samples: SamplesLike) -> Samples:
        """Move samples to stratigraphic coordinates.

        Parameters
        ----------
        samples
            The hard data, at their true places.

        Returns
        -------
        Samples
            Those that lie between the horizons, with their heights in layers. A warning counts the others.
        """
        points = as_samples(samples)
        up = self._upward_axis(not points.has_z)
        if up == 2 and not points.has_z:
            raise InputError("The samples have no z, so they have no place among the layers. Give them one.")
        places = points.coordinates.copy()
        low, high = horizons(self.base, self.top, places, None, up)
        places[:, up] = self._heights_in_layers(places[:, up], low, high)
        kept = ~np.isnan(places[:, up])
        if not kept.any():
            raise InputError(
                "No sample lies between the horizons. Check that all are elevations, not depths."
            )
        if not kept.all():
            warn(
                f"{np.count_nonzero(~kept):,} of {len(points):,} samples are not "
                "between the horizons. They are left out."
            )
        holes = None if points.holes is None else points.holes[kept]
        return Samples(
            places[kept, : 3 if points.has_z else 2],
            points.values[kept],
            points.name,
            holes,
            points.labels,
            points.crs,
            points.unit,
            None if points.rocks is None else points.rocks[kept],
        )

    def restore(self, ensemble: Restored, geometry: Geometry) -> Restored:
        """Bring realizations back from stratigraphic coordinates.

        Parameters
        ----------
        ensemble
            An ensemble or a grid, with the nodes of `flat_geometry`.
        geometry
            The true grid.

        Returns
        -------
        Ensemble or Grid
            Each node has the value of the layer that its centre lies in, and NaN beyond the horizons.
        """
        flat = self.flat_geometry(geometry)
        if not isinstance(ensemble, Ensemble | Grid) or ensemble.geometry.size != flat.size:
            raise InputError(
                f"Only an ensemble or a grid of {size_text(flat.size)} nodes can be restored to this grid. "
                "Simulate on flat_geometry(geometry)."
            )
        true_nodes, flat_nodes = node_maps(self, geometry)

        def restored(values: np.ndarray, fill: float) -> np.ndarray:
            at_true_nodes = values.reshape(-1, flat.nodes)[:, flat_nodes]
            rows = np.where(flat_nodes < 0, values.dtype.type(fill), at_true_nodes)
            return frozen(rows.reshape(-1, *geometry.shape))

        if isinstance(ensemble, Grid):
            values = restored(ensemble.values, np.nan)[0]
            return Grid(values, geometry, ensemble.name, ensemble.categorical, ensemble.labels)
        return replace(
            ensemble,
            values=restored(ensemble.values, np.nan),
            source=restored(ensemble.source, -1),
            step=restored(ensemble.step, -1),
            geometry=geometry,
            migration=_restored_samples(ensemble.migration, true_nodes, flat_nodes, geometry),
            auxiliary=tuple(self.restore(variable, geometry) for variable in ensemble.auxiliary),
        )

    def _upward_axis(self, is_flat: bool) -> int:
        return upward_axis([self.base, self.top], is_flat)

    def _start_and_step(self, low: np.ndarray, high: np.ndarray) -> tuple[np.ndarray, np.ndarray | float]:
        """Give the height at which the layers begin and the thickness of one, from the horizons' heights."""
        if self.style == "proportional" or self.thickness is None:
            return low, np.where(high > low, (high - low) / self.count, np.nan)
        if self.style == "base":
            return low, self.thickness
        return high - self.count * self.thickness, self.thickness

    def _heights_in_layers(self, heights: np.ndarray, low: np.ndarray, high: np.ndarray) -> np.ndarray:
        """Count true heights in layers from the lowest, with NaN beyond the horizons or the layers."""
        start, step = self._start_and_step(low, high)
        layers = (heights - start) / step
        inside = (heights >= low) & (heights <= high) & (layers >= -1e-6) & (layers <= self.count + 1e-6)
        return np.where(inside, layers.clip(0, self.count - 1e-9), np.nan)

    def _greatest_thickness(self) -> float:
        """Measure the unit where it is thickest, among the places at which either horizon is given."""
        places = np.concatenate([_places_of_surface(self.base), _places_of_surface(self.top)])
        if not len(places):  # Both are flat, so any place will do.
            places = np.zeros((1, 3))
        # They may cross beyond the grid, which does no harm.
        low = elevations(self.base, places, "A horizon")
        high = elevations(self.top, places, "A horizon")
        if not (high > low).any() and not (high <= 0).any():  # They may be depths, as `horizons` will find.
            low, high = high, low
        if not (high > low).any():
            raise InputError("The horizons have no rock between them. Check that they cover the same ground.")
        return float(np.nanmax(high - low))


def node_maps(layering: Layering, geometry: Geometry) -> tuple[np.ndarray, np.ndarray]:
    """Give the true node that each flat node's centre lies in; and the reverse. -1 is none."""
    layering.flat_geometry(geometry)  # It refuses too many layers.
    up = layering._upward_axis(geometry.size[2] == 1)
    low, high = horizons(layering.base, layering.top, column_places(geometry, up), geometry, up)

    start, step = layering._start_and_step(low, high)
    heights = start + step * (np.arange(layering.count)[:, None] + 0.5)  # (layers, columns)
    true_cells = np.floor((heights - geometry.origin[up]) / geometry.spacing[up] + 0.5 + FACE_SLACK)
    is_in_unit = (heights >= low) & (heights <= high)
    is_on_grid = (true_cells >= 0) & (true_cells < geometry.size[up])
    true_cells[~(is_in_unit & is_on_grid)] = np.nan

    flat_cells = np.floor(layering._heights_in_layers(node_heights(geometry, up), low, high))
    return _nodes_in_columns(true_cells), _nodes_in_columns(flat_cells)


def layer_faces(layering: Layering, geometry: Geometry, is_flat: bool) -> np.ndarray:
    """Give the (faces, columns) heights of the layers over a 3-D grid, from the lowest.

    Where a horizon cuts a layer off, both of its faces lie on that. A grid that `is_flat` has no true
    heights.
    """
    places = column_places(geometry, 2)
    if is_flat:
        low, high = (
            elevations(horizon, places, "A horizon", geometry) for horizon in (layering.base, layering.top)
        )
    else:
        low, high = horizons(layering.base, layering.top, places, geometry, 2)
    start, step = layering._start_and_step(low, high)
    faces = start + np.nan_to_num(step) * np.arange(layering.count + 1)[:, None]
    return np.asarray(faces.clip(low, high))


def _nodes_in_columns(cells: np.ndarray) -> np.ndarray:
    """Turn a (rows, columns) table of cells, counted up each column, into flat nodes. NaN becomes -1."""
    columns = cells.shape[1]
    return np.nan_to_num(cells * columns + np.arange(columns), nan=-1).astype(np.int64).ravel()


def _places_of_surface(surface: Field) -> np.ndarray:
    """List the (x, y, z) places over which a surface is given. Their z does not count."""
    if isinstance(surface, Samples):
        return surface.coordinates
    if isinstance(surface, float):
        return np.zeros((0, 3))
    if isinstance(surface, np.ndarray) and is_table_of_points(surface):
        plan = surface[:, :-1]
        return np.pad(plan, ((0, 0), (0, 3 - plan.shape[1])))
    cells = surface.geometry if isinstance(surface, Grid) else Geometry(np.atleast_2d(surface).shape[::-1])
    return cells.coordinates_of(np.arange(cells.nodes))


def _restored_samples(
    flat: Migration, true_nodes: np.ndarray, flat_nodes: np.ndarray, geometry: Geometry
) -> Migration:
    """Move samples back to the true grid.

    One whose layer is too thin to hold a true node's centre counts as repeated.
    """
    nodes = true_nodes[flat.nodes]
    is_shown = (nodes >= 0) & (flat_nodes[nodes] == flat.nodes)
    hidden = int(np.count_nonzero(~is_shown))
    order = np.argsort(nodes[is_shown])
    return replace(
        flat,
        migrated=flat.migrated - hidden,
        repeated=flat.repeated + hidden,
        geometry=geometry,
        nodes=frozen(nodes[is_shown][order]),
        values=frozen(flat.values[is_shown][order]),
    )
