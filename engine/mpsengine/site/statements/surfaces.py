"""Topographies and horizons, and the masks that they and outlines make."""

from collections.abc import Mapping, Sequence
from typing import TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.ndimage import map_coordinates

from mpsengine.core.arrays import float_array
from mpsengine.core.errors import InputError, warn
from mpsengine.core.provenance import Origin, record_origin
from mpsengine.data.grid import Grid
from mpsengine.data.holes.drillholes import DrillHoles
from mpsengine.data.placement import SLACK, check_systems, extent_text, has_place
from mpsengine.data.samples import Samples, in_system, length_factor
from mpsengine.data.space.frames import in_one_frame
from mpsengine.data.space.geometry import Geometry, check_geometry, coordinates_of, offsets_in, size_text
from mpsengine.data.tables.as_samples import axis_columns
from mpsengine.site.statements.statement import Field, FieldLike, checked_field

MOST_CHECKED_CORNERS = 5000  # More than these come from a GIS, which has its own checks.
SurfaceLike: TypeAlias = FieldLike | DrillHoles
OutlineLike: TypeAlias = Samples | pd.DataFrame | ArrayLike | Sequence[ArrayLike] | Mapping[str, object]


def below(topography: SurfaceLike, geometry: Geometry) -> Grid:
    """Make a mask of the nodes whose centres lie under a surface.

    Parameters
    ----------
    topography
        A map of elevations; scattered points, as `Samples` or an (n, 3) array; `DrillHoles`, whose collars
        are used; or one number. Between points it is flat triangles, and beyond them the nearest's height.
        For a section of one layer, give a profile: an elevation for each column, or (n, 2) points.
    geometry
        The grid to fill.

    Returns
    -------
    Grid
        1 under the surface, and 0 above it and wherever a map does not reach.

    Examples
    --------
    >>> ground = [[0, 0, 1.0], [4, 0, 5.0], [0, 1, 1.0], [4, 1, 5.0]]
    >>> mps.below(ground, mps.Geometry((4, 1, 6))).values.sum(axis=0)
    array([[2., 3., 4., 5.]])
    """
    top = checked_surface(topography, "The topography")
    mask = mask_between(None, top, geometry, "Below the topography")
    return record_origin(mask, Origin("mps.below({}, {})", (top, geometry)))


def between(base: SurfaceLike, top: SurfaceLike, geometry: Geometry) -> Grid:
    """Make a mask of the nodes whose centres lie between two horizons. They may touch, but not cross.

    Parameters
    ----------
    base, top
        The lower and the upper horizon, each in any form that `below` takes.
    geometry
        The grid to fill.

    Returns
    -------
    Grid
        1 between the horizons, and 0 elsewhere.

    Examples
    --------
    >>> mps.between(1, 4, mps.Geometry((2, 2, 6))).values[:, 0, 0]
    array([0., 1., 1., 1., 0., 0.])
    """
    lower, upper = checked_surface(base, "The base"), checked_surface(top, "The top")
    mask = mask_between(lower, upper, geometry, "Between the horizons")
    return record_origin(mask, Origin("mps.between({}, {}, {})", (lower, upper, geometry)))


def inside(outline: OutlineLike, geometry: Geometry) -> Grid:
    """Make a mask of the nodes whose centres lie inside an outline on the map, at every depth.

    Parameters
    ----------
    outline
        A polygon's corners in order, as `Samples` or an (n, 2) array; a list of several; or GeoJSON, which
        may have holes, as a dictionary or a shapely or geopandas object.
    geometry
        The grid to fill.

    Returns
    -------
    Grid
        1 inside the outline, and 0 outside.

    Examples
    --------
    >>> mps.inside([[0, 0], [4, 0], [0, 2]], mps.Geometry((4, 2))).values[0]
    array([[1., 1., 1., 0.],
           [1., 0., 0., 0.]])
    """
    from rasterio.features import rasterize

    check_geometry(geometry)
    outline = in_system(outline, geometry.crs) if isinstance(outline, Samples) else outline
    polygons, cells = _polygons(outline), np.array(geometry.spacing[:2])
    shapes = [
        {
            "type": "Polygon",
            "coordinates": [(_on_map(geometry, ring) / cells + 0.5).tolist() for ring in rings],
        }
        for rings in polygons
    ]
    if not (area := rasterize(shapes, geometry.shape[1:], dtype="uint8")).any():
        corners = np.concatenate([rings[0] for rings in polygons])
        raise InputError(
            f"The outline holds no node. It spans {_span_text(corners[:, :2])}, and the grid "
            f"{extent_text(geometry)}. Correct the coordinates of one of them."
        )
    return Grid(np.broadcast_to(area, geometry.shape), geometry, "Inside the outline", categorical=True)


def checked_surface(given: SurfaceLike, what: str) -> Field:
    if isinstance(given, DrillHoles):
        return given.collars()
    if isinstance(given, pd.DataFrame):
        columns = axis_columns(list(map(str, given.columns)))
        if len(columns) == 3:
            points = float_array(given.iloc[:, list(columns)].to_numpy(), f"The points of {what.lower()}")
            given = in_one_frame([str(given.columns[at]) for at in columns], points)
    surface = checked_field(given, what)
    if isinstance(surface, Grid) and surface.geometry.size[2] > 1:
        raise InputError(f"{what} has {size_text(surface.geometry.size)} nodes. Give a map, of one layer.")
    if isinstance(surface, np.ndarray) and surface.ndim > 2 + (len(surface) == 1):
        raise InputError(f"{what} has shape {surface.shape}. Give a map of elevations, or (n, 3) points.")
    return surface


def is_profile(surface: Field) -> bool:
    """Whether it could be the line that a surface makes on a section."""
    if isinstance(surface, Grid):
        return surface.geometry.size[1] == 1
    return isinstance(surface, float) or (
        isinstance(surface, np.ndarray) and (surface.ndim == 1 or surface.shape[1:] == (2,))
    )


def upward_axis(surfaces: Sequence[Field], is_flat: bool) -> int:
    """Data of one layer under profiles are a section, whose y is its height."""
    return 1 if is_flat and all(map(is_profile, surfaces)) else 2


def column_places(geometry: Geometry, up: int) -> np.ndarray:
    """The coordinates of the lowest node of each column."""
    return coordinates_of(geometry, np.arange(geometry.size[0] * (geometry.size[1] if up == 2 else 1)))


def node_heights(geometry: Geometry, up: int) -> np.ndarray:
    """(levels, 1)."""
    return geometry.origin[up] + geometry.spacing[up] * np.arange(geometry.size[up])[:, None]


def elevations(surface: Field, places: np.ndarray, what: str, cells: Geometry | None = None) -> np.ndarray:
    """The surface's height over each place, or NaN. A bare map lies on `cells`, or else on unit cells."""
    if isinstance(surface, float):
        return np.full(len(places), surface)
    if isinstance(surface, np.ndarray):
        fits = cells is not None and surface.shape[-2:] in (cells.shape[1:], cells.shape[2:])
        if not fits and surface.ndim == 2 and surface.shape[1] in (2, 3):
            return _between_points(surface, places, what)
        if cells is not None and not fits:
            raise InputError(
                f"{what} has shape {surface.shape}, but the grid's map needs {cells.shape[1:]}. "
                "To have it placed by its coordinates, give a Grid."
            )
        surface = Grid(np.atleast_2d(surface), categorical=False)
    if isinstance(surface, Samples):
        # A table of x, y and z alone has its heights in z. One that was given a z of 0 or 0.5 has not.
        is_level = np.isin(surface.coordinates[:, 2], (0, 0.5)).all() and not np.isnan(surface.values).all()
        in_z = surface.has_z and not is_level
        crs = None if cells is None else cells.crs
        heights = (surface.coordinates[:, 2] if in_z else surface.values) * length_factor(surface, crs)
        plan = in_system(surface, crs).coordinates[:, :2]
        return _between_points(np.column_stack([plan, heights]), places, what)
    own = surface.geometry
    if cells is not None:
        check_systems(own, cells, what)
        if (
            not has_place(own)
            and own.spacing == (1, 1, 1)
            and own.size[:2] in (cells.size[:2], (cells.size[0], 1))
        ):
            own = Geometry(own.size, cells.origin, cells.spacing, cells.azimuth)
    return _on_raster(surface.values[0], own, places)


def horizons(
    base: Field | None, top: Field | None, places: np.ndarray, cells: Geometry | None, up: int
) -> tuple[np.ndarray, np.ndarray]:
    """The heights of two surfaces over some places. One that is None lies infinitely far."""
    low = np.full(len(places), -np.inf) if base is None else elevations(base, places, "The base", cells)
    what = "The topography" if base is None else "The top"
    high = np.full(len(places), np.inf) if top is None else elevations(top, places, what, cells)
    if (crossed := np.flatnonzero(low > high + 1e-9 * np.maximum(np.abs(low), 1))).size:
        first = crossed[0]
        raise InputError(
            "The horizons cross: at "
            f"({', '.join(f'{each:.10g}' for each in places[first, :up])}) the base is "
            f"at {low[first]:.6g} and the top at {high[first]:.6g}. That is so at {len(crossed):,} of "
            f"{len(places):,} places. Give the lower one first, as elevations and not depths."
        )
    return low, high


def mask_between(base: Field | None, top: Field | None, geometry: Geometry, name: str) -> Grid:
    check_geometry(geometry)
    given = [each for each in (base, top) if each is not None]
    up = upward_axis(given, geometry.size[2] == 1)
    low, high = horizons(base, top, column_places(geometry, up), geometry, up)
    what = "The topography" if base is None else "The base" if top is None else "The horizons"
    if (unknown := np.isnan(low) | np.isnan(high)).all():
        maps = " and ".join(extent_text(each.geometry) for each in given if isinstance(each, Grid))
        raise InputError(
            f"{what} must reach over the grid, which spans {extent_text(geometry)}. There are heights for "
            f"{maps or 'no place'}. Correct the coordinates of one of them."
        )
    heights = node_heights(geometry, up)
    if not (wanted := (heights >= low) & (heights <= high)).any():
        known = np.concatenate([low, high])[np.isfinite(np.concatenate([low, high]))]
        raise InputError(
            f"No node is left {name.lower()}. The heights given run from "
            f"{known.min():.6g} to {known.max():.6g}, "
            f"and the nodes from {heights.min():.6g} to {heights.max():.6g}. Check for depths in place of "
            "elevations, and the grid's origin."
        )
    if unknown.any():
        warn(
            f"{np.count_nonzero(unknown):,} of the grid's {len(unknown):,} columns have no height from "
            f"{what.lower()}. They are left out."
        )
    return Grid(wanted.reshape(geometry.shape), geometry, name, categorical=True)


def _on_raster(values: np.ndarray, own: Geometry, places: np.ndarray) -> np.ndarray:
    """Bilinear, among those of the four nearest cells that have a value."""
    size = np.array(own.size[:2])
    at = _on_map(own, places) / own.spacing[:2] * (size > 1)
    reached = ((at >= -0.5 - SLACK) & (at <= size - 0.5 + SLACK)).all(axis=1)
    known = ~np.isnan(values)
    sums, weights = (
        map_coordinates(each, at.T[::-1], order=1, mode="nearest")
        for each in (np.where(known, values, 0), known.astype(float))
    )
    return np.where(reached & (weights >= 0.5), sums / np.maximum(weights, 0.5), np.nan)


def _between_points(points: np.ndarray, places: np.ndarray, what: str) -> np.ndarray:
    """The last column holds the heights."""
    from scipy.interpolate import LinearNDInterpolator, NearestNDInterpolator

    if not len(points := points[~np.isnan(points).any(axis=1)]):
        raise InputError(f"{what} has no point with a height.")
    points = points[
        np.argsort(-points[:, -1], kind="stable")
    ]  # Of several over one place, the highest holds.
    spots, first = np.unique(points[:, :-1], axis=0, return_index=True)
    heights, places, middle = points[first, -1], places[:, : spots.shape[1]], spots.mean(axis=0)
    gap = np.maximum(spots.min(axis=0) - places.max(axis=0), places.min(axis=0) - spots.max(axis=0))
    if len(places) > 1 and gap.max() > max(np.ptp(spots, axis=0).max(), np.ptp(places, axis=0).max()):
        raise InputError(
            f"{what} spans {_span_text(spots)}, far from {_span_text(places)}, where it is needed. "
            "Correct the coordinates of one of them."
        )
    spots, places = spots - middle, places - middle  # Map coordinates are too large for the triangles.
    _, lengths, directions = np.linalg.svd(spots, full_matrices=False)
    if len(lengths) < 2 or lengths[1] <= 1e-9 * lengths[0]:  # They lie on a line.
        order = np.argsort(along := spots @ directions[0])
        return np.asarray(np.interp(places @ directions[0], along[order], heights[order]))
    found = LinearNDInterpolator(spots, heights)(places)
    found[np.isnan(found)] = NearestNDInterpolator(spots, heights)(places[np.isnan(found)])
    return np.asarray(found)


def _on_map(geometry: Geometry, points: np.ndarray) -> np.ndarray:
    """The distances from the first cell's centre, along the grid's x and y."""
    return offsets_in(geometry, np.pad(points[:, :2], ((0, 0), (0, 1))))[:, :2]


def _span_text(points: np.ndarray) -> str:
    return ", ".join(
        f"{axis} {own.min():.10g} to {own.max():.10g}" for axis, own in zip("xy", points.T, strict=False)
    )


def _polygons(outline: object) -> list[list[np.ndarray]]:
    """Each polygon's rings: its rim, and then any holes."""
    outline = getattr(outline, "__geo_interface__", outline)
    if isinstance(outline, Mapping):
        if outline.get("type") in ("Polygon", "MultiPolygon"):
            polygons = outline.get("coordinates", [])
            return [
                list(map(_ring, each)) for each in ([polygons] if outline["type"] == "Polygon" else polygons)
            ]
        if not (parts := outline.get("features") or outline.get("geometries") or [outline.get("geometry")])[
            0
        ]:
            raise InputError(f"The outline holds a {outline.get('type')!r}. Give polygons.")
        return [polygon for part in parts for polygon in _polygons(part)]
    if isinstance(outline, pd.DataFrame):
        outline = outline.iloc[:, list(axis_columns(list(map(str, outline.columns))))].to_numpy()
    if isinstance(outline, Samples):
        names = np.nan_to_num(outline.values) if outline.holes is None else outline.holes
        # A column numbers several polygons if each of its values is in one run of three rows or more.
        counts = np.unique(names, return_counts=True)[1]
        if counts.min(initial=3) < 3 or np.count_nonzero(names[1:] != names[:-1]) >= len(counts):
            names = np.zeros(len(outline))
        return [[_uncrossed(_ring(outline.coordinates[names == name]))] for name in np.unique(names)]
    if isinstance(outline, list | tuple) and outline and not (_is_row(outline[0])):
        return [polygon for part in outline for polygon in _polygons(part)]
    return [[_uncrossed(_ring(outline))]]


def _uncrossed(ring: np.ndarray) -> np.ndarray:
    """Corners that were typed or sorted out of order make sides that cross."""
    starts = (ring[:-1, 0] - ring[0, 0]) + 1j * (ring[:-1, 1] - ring[0, 1])
    sides = np.roll(starts, -1) - starts

    def straddles(start: np.ndarray, side: np.ndarray, other: np.ndarray, along: np.ndarray) -> np.ndarray:
        return np.asarray(
            (side.conj() * (other - start)).imag * (side.conj() * (other + along - start)).imag
            < -1e-9 * np.abs(side * along) ** 2
        )

    for at in range(len(starts) if len(starts) <= MOST_CHECKED_CORNERS else 0):
        own, later = (starts[at], sides[at]), (starts[at + 2 :], sides[at + 2 :])
        if (straddles(*own, *later) & straddles(*later, *own)).any():
            raise InputError(
                "The outline crosses itself, on the side that starts at "
                f"({ring[at, 0]:.10g}, {ring[at, 1]:.10g}). "
                "List its corners in order around it."
            )
    return ring


def _is_row(given: object) -> bool:
    return isinstance(given, list | tuple | np.ndarray) and all(np.isscalar(each) for each in given)


def _ring(given: object) -> np.ndarray:
    corners = float_array(given, "The outline's corners")
    if corners.ndim != 2 or corners.shape[1] not in (2, 3) or len(corners) < 3 or np.isnan(corners).any():
        raise InputError(
            f"The outline's corners have shape {corners.shape}. Give three or more, each as x, y."
        )
    return np.vstack([corners, corners[:1]])
