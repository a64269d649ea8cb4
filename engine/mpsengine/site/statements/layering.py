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
from mpsengine.data.space.geometry import MOST_NODES, Geometry, check_geometry, coordinates_of, size_text
from mpsengine.data.tables.as_samples import SamplesLike, as_samples
from mpsengine.runtime.memory import check_memory
from mpsengine.site.statements.statement import Field, Statement
from mpsengine.site.statements.surfaces import (
    SurfaceLike,
    checked_surface,
    column_places,
    elevations,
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
    >>> made = mps.DirectSampling().run(image, layers.flat_geometry(geometry), flat)
    >>> layers.restore(made, geometry).values.shape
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
        if (
            isinstance(count, bool)
            or not isinstance(count, int | np.integer)
            or not 1 <= count <= MOST_LAYERS
        ):
            raise InputError(f"count is {count!r}. Give a whole number of layers, from 1 to {MOST_LAYERS:,}.")
        if style not in STYLES:
            raise InputError(f"style is {style!r}. Choose from {', '.join(map(repr, STYLES))}.")
        if thickness is not None and not (isinstance(thickness, int | float) and 0 < thickness < np.inf):
            raise InputError(f"thickness is {thickness!r}. Give a number above 0.")
        self._hold(base=checked_surface(base, "The base"), top=checked_surface(top, "The top"))
        self._hold(count=int(count), style=style, thickness=thickness)
        if style != "proportional" and thickness is None:
            self._hold(thickness=self._greatest_thickness() / count)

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
        up = self._up(geometry.size[2] == 1)
        size[up], origin[up], spacing[up] = self.count, 0.5, 1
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
        if (up := self._up(not points.has_z)) == 2 and not points.has_z:
            raise InputError("The samples have no z, so they have no place among the layers. Give them one.")
        places = points.coordinates.copy()
        places[:, up] = self._in_layers(places[:, up], *horizons(self.base, self.top, places, None, up))
        if not (kept := ~np.isnan(places[:, up])).any():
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
            places[kept, : 2 + points.has_z],
            points.values[kept],
            points.name,
            holes,
            points.labels,
            points.crs,
            points.unit,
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
        true_nodes, nodes = node_maps(self, geometry)

        def restored(values: np.ndarray, fill: float) -> np.ndarray:
            rows = np.where(nodes < 0, values.dtype.type(fill), values.reshape(-1, flat.nodes)[:, nodes])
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
            migration=_restored_samples(ensemble.migration, true_nodes, nodes, geometry),
            auxiliary=tuple(self.restore(each, geometry) for each in ensemble.auxiliary),
        )

    def _up(self, is_flat: bool) -> int:
        return upward_axis([self.base, self.top], is_flat)

    def _span(self, low: np.ndarray, high: np.ndarray) -> tuple[np.ndarray, np.ndarray | float]:
        """The height at which the layers begin, and the thickness of one."""
        if self.style == "proportional" or self.thickness is None:
            return low, np.where(high > low, (high - low) / self.count, np.nan)
        return (low if self.style == "base" else high - self.count * self.thickness), self.thickness

    def _in_layers(self, heights: np.ndarray, low: np.ndarray, high: np.ndarray) -> np.ndarray:
        start, step = self._span(low, high)
        layers = (heights - start) / step
        inside = (heights >= low) & (heights <= high) & (layers >= -1e-6) & (layers <= self.count + 1e-6)
        return np.where(inside, layers.clip(0, self.count - 1e-9), np.nan)

    def _greatest_thickness(self) -> float:
        places = np.concatenate([_own_places(self.base), _own_places(self.top)])
        # They may cross beyond the grid, which does no harm.
        low, high = (
            elevations(each, places if len(places) else np.zeros((1, 3)), "A horizon")
            for each in (self.base, self.top)
        )
        if not (high > low).any():
            raise InputError("The horizons have no rock between them. Check that they cover the same ground.")
        return float(np.nanmax(high - low))


def node_maps(layering: Layering, geometry: Geometry) -> tuple[np.ndarray, np.ndarray]:
    """For each flat node, the true node that its centre lies in; and the reverse. -1 is none."""
    layering.flat_geometry(geometry)  # It refuses too many layers.
    up = layering._up(geometry.size[2] == 1)
    low, high = horizons(layering.base, layering.top, column_places(geometry, up), geometry, up)
    columns, (start, step) = np.arange(len(low)), layering._span(low, high)
    heights = start + step * (np.arange(layering.count)[:, None] + 0.5)
    levels = np.floor((heights - geometry.origin[up]) / geometry.spacing[up] + 0.5 + FACE_SLACK)
    levels[~((heights >= low) & (heights <= high) & (levels >= 0) & (levels < geometry.size[up]))] = np.nan
    layers = np.floor(layering._in_layers(node_heights(geometry, up), low, high))
    true_nodes, flat_nodes = (
        np.nan_to_num(each * len(columns) + columns, nan=-1).astype(np.int64).ravel()
        for each in (levels, layers)
    )
    return true_nodes, flat_nodes


def _own_places(surface: Field) -> np.ndarray:
    if isinstance(surface, Samples):
        return surface.coordinates
    if isinstance(surface, np.ndarray) and surface.ndim == 2 and surface.shape[1] in (2, 3):
        return np.pad(surface[:, :-1], ((0, 0), (0, 4 - surface.shape[1])))
    if isinstance(surface, float):
        return np.zeros((0, 3))
    cells = surface.geometry if isinstance(surface, Grid) else Geometry(np.atleast_2d(surface).shape[::-1])
    return coordinates_of(cells, np.arange(cells.nodes))


def _restored_samples(
    flat: Migration, true_nodes: np.ndarray, flat_nodes: np.ndarray, geometry: Geometry
) -> Migration:
    """A sample whose layer is too thin to hold a true node's centre counts as repeated."""
    nodes = true_nodes[flat.nodes]
    shown = (nodes >= 0) & (flat_nodes[nodes] == flat.nodes)
    order, lost = np.argsort(nodes[shown]), int(np.count_nonzero(~shown))
    kept = frozen(nodes[shown][order]), frozen(flat.values[shown][order])
    return Migration(flat.migrated - lost, flat.repeated + lost, flat.outside, flat.missing, geometry, *kept)
