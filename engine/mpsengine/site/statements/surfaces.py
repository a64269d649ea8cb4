"""Topographies and horizons, and the masks that they and outlines make."""

from collections.abc import Sequence
from typing import TypeAlias

import numpy as np
import pandas as pd

from mpsengine.core.arrays import float_array
from mpsengine.core.errors import InputError, warn
from mpsengine.core.messages import advice
from mpsengine.core.provenance import Origin, record_origin
from mpsengine.data.grid import Grid
from mpsengine.data.holes.drillholes import DrillHoles
from mpsengine.data.placement import extent_text
from mpsengine.data.samples import Samples
from mpsengine.data.space.frames import in_one_frame
from mpsengine.data.space.geometry import Geometry, check_geometry, size_text
from mpsengine.data.tables.as_samples import axis_columns
from mpsengine.site.statements.elevations import elevations, offsets_on_map, span_text
from mpsengine.site.statements.polygons import OutlineLike, polygons_of
from mpsengine.site.statements.statement import Field, FieldLike, checked_field, point_text

SurfaceLike: TypeAlias = FieldLike | DrillHoles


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
    mask = mask_between(None, top, geometry, "Below the topography", is_ground=True)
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
    lower = checked_surface(base, "The base")
    upper = checked_surface(top, "The top")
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
    if isinstance(outline, Samples):
        outline = outline.to_crs(geometry.crs)
    polygons = polygons_of(outline)

    def in_cells(ring: np.ndarray) -> list[list[float]]:
        """Count corners in cells from the grid's first corner, as rasterio does."""
        return (offsets_on_map(geometry, ring) / geometry.spacing[:2] + 0.5).tolist()

    shapes = [{"type": "Polygon", "coordinates": list(map(in_cells, rings))} for rings in polygons]
    area = rasterize(shapes, geometry.shape[1:], dtype="uint8")
    if not area.any():
        corners = np.concatenate([rings[0] for rings in polygons])
        message = (
            f"The outline holds no node. It spans {span_text(corners[:, :2])}, and the grid "
            f"{extent_text(geometry)}. Correct the coordinates of one of them."
        )
        if isinstance(outline, Samples) and outline.crs and not geometry.crs:
            message += advice("To have the outline converted, state the grid's system with {}.", "crs")
        raise InputError(message)
    return Grid(np.broadcast_to(area, geometry.shape), geometry, "Inside the outline", categorical=True)


def checked_surface(surface: SurfaceLike, what: str) -> Field:
    """Turn what a user gave for a surface into a map, points or one height."""
    if isinstance(surface, DrillHoles):
        return surface.collars()
    if isinstance(surface, pd.DataFrame):
        names = list(map(str, surface.columns))
        columns = list(axis_columns(names))
        if len(columns) == 3:  # Its z is the height.
            points = float_array(surface.iloc[:, columns].to_numpy(), f"The points of {what.lower()}")
            surface = in_one_frame([names[column] for column in columns], points)
    field = checked_field(surface, what)
    if isinstance(field, Grid) and field.geometry.size[2] > 1:
        raise InputError(f"{what} has {size_text(field.geometry.size)} nodes. Give a map, of one layer.")
    if isinstance(field, np.ndarray):
        most_axes = 3 if len(field) == 1 else 2  # A map may be written as a grid of one layer.
        if field.ndim > most_axes:
            raise InputError(f"{what} has shape {field.shape}. Give a map of elevations, or (n, 3) points.")
    return field


def is_profile(surface: Field) -> bool:
    """Whether it could be the line that a surface makes on a section."""
    if isinstance(surface, Grid):
        return surface.geometry.size[1] == 1
    if isinstance(surface, np.ndarray):  # A height for each column, or (x, height) points.
        return surface.ndim == 1 or surface.shape[1:] == (2,)
    return isinstance(surface, float)


def upward_axis(surfaces: Sequence[Field], is_flat: bool) -> int:
    """Give the axis of heights. It is z, but data of one layer under profiles are a section with y up."""
    return 1 if is_flat and all(map(is_profile, surfaces)) else 2


def column_places(geometry: Geometry, up: int) -> np.ndarray:
    """Give the coordinates of the lowest node of each column."""
    nx, ny, _ = geometry.size
    return geometry.coordinates_of(np.arange(nx * ny if up == 2 else nx))


def node_heights(geometry: Geometry, up: int) -> np.ndarray:
    """Give the heights of a column's nodes, as (nodes, 1)."""
    return geometry.origin[up] + geometry.spacing[up] * np.arange(geometry.size[up])[:, None]


def horizons(
    base: Field | None,
    top: Field | None,
    places: np.ndarray,
    cells: Geometry | None,
    up: int,
    is_ground: bool = False,
) -> tuple[np.ndarray, np.ndarray]:
    """Give the heights of two surfaces over some places, and refuse them if they cross.

    One that is None lies infinitely far. A top that `is_ground` is a topography, and never a depth.
    """
    low = np.full(len(places), -np.inf) if base is None else elevations(base, places, "The base", cells)
    top_name = "The topography" if is_ground else "The top"
    high = np.full(len(places), np.inf) if top is None else elevations(top, places, top_name, cells)
    levels = places[:, up] if cells is None else node_heights(cells, up)
    if not is_ground and _are_depths(low, high, levels):
        warn("Took the horizons as depths, since as elevations they would lie far above the rock.")
        low = low if base is None else -low
        high = high if top is None else -high
    crossed = np.flatnonzero(low > high + 1e-9 * np.maximum(np.abs(low), 1))
    if crossed.size:
        first = crossed[0]
        raise InputError(
            f"The horizons cross: at {point_text(places[first, :up])} the base is at {low[first]:.6g} and "
            f"the top at {high[first]:.6g}. That is so at {len(crossed):,} of {len(places):,} places. "
            "Give the lower one first, as elevations and not depths."
        )
    return low, high


def _are_depths(base: np.ndarray, top: np.ndarray, levels: np.ndarray) -> bool:
    """Whether horizons lie above all the levels at which they are needed, but among those once negated."""
    heights = np.concatenate([base, top])
    heights = heights[np.isfinite(heights)]
    if not heights.size or heights.min() <= max(levels.max(), 0):
        return False
    if not np.isfinite(base).any():  # A top alone may truly lie a little above the rock.
        is_far_above = heights.min() > levels.max() + np.ptp(levels)
        return bool(is_far_above and -heights.max() <= levels.max() and -heights.min() >= levels.min())
    return bool(-heights.max() <= levels.max() and -heights.min() >= levels.min() - np.ptp(levels))


def mask_between(
    base: Field | None, top: Field | None, geometry: Geometry, name: str, is_ground: bool = False
) -> Grid:
    """Make a mask of the nodes between two surfaces, of which one may be None."""
    check_geometry(geometry)
    surfaces = [surface for surface in (base, top) if surface is not None]
    up = upward_axis(surfaces, geometry.size[2] == 1)
    low, high = horizons(base, top, column_places(geometry, up), geometry, up, is_ground)
    if base is None:
        what = "The topography" if is_ground else "The top"
    elif top is None:
        what = "The base"
    else:
        what = "The horizons"

    unknown = np.isnan(low) | np.isnan(high)
    if unknown.all():
        extents = [extent_text(surface.geometry) for surface in surfaces if isinstance(surface, Grid)]
        raise InputError(
            f"{what} must reach over the grid, which spans {extent_text(geometry)}. There are heights for "
            f"{' and '.join(extents) or 'no place'}. Correct the coordinates of one of them."
        )
    heights = node_heights(geometry, up)
    wanted = (heights >= low) & (heights <= high)
    if not wanted.any():
        stated = np.concatenate([low, high])
        stated = stated[np.isfinite(stated)]
        raise InputError(
            f"No node is left {name.lower()}. The heights given run from {stated.min():.6g} to "
            f"{stated.max():.6g}, and the nodes from {heights.min():.6g} to {heights.max():.6g}. "
            "Check for depths in place of elevations, and the grid's origin."
        )
    if base is None and not is_ground and wanted.all():
        warn("The top lies above the whole grid, so it leaves out no node. Check that it is no depth.")
    if unknown.any():
        warn(
            f"{np.count_nonzero(unknown):,} of the grid's {len(unknown):,} columns have no height from "
            f"{what.lower()}. They are left out."
        )
    return Grid(wanted.reshape(geometry.shape), geometry, name, categorical=True)
