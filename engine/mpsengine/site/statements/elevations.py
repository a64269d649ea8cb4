"""The height of a surface over any place, from a map of it or from scattered points."""

import numpy as np
from scipy.ndimage import map_coordinates

from mpsengine.core.errors import InputError
from mpsengine.data.grid import Grid
from mpsengine.data.placement import SLACK, check_systems, has_place
from mpsengine.data.samples import Samples, length_factor
from mpsengine.data.space.geometry import Geometry, offsets_in
from mpsengine.site.statements.statement import Field


def elevations(surface: Field, places: np.ndarray, what: str, cells: Geometry | None = None) -> np.ndarray:
    """Give a surface's height over each place, or NaN. A bare map lies on `cells`, or else on unit cells."""
    if isinstance(surface, float):
        return np.full(len(places), surface)
    if isinstance(surface, Samples):
        points = _points_with_heights(surface, None if cells is None else cells.crs)
        return _interpolate_points(points, places, what)
    if isinstance(surface, np.ndarray):
        # It fits as the grid's map, or as a profile along x.
        fits = cells is not None and surface.shape[-2:] in (cells.shape[1:], cells.shape[2:])
        if not fits and is_table_of_points(surface):
            return _interpolate_points(surface, places, what)
        if cells is not None and not fits:
            raise InputError(
                f"{what} has shape {surface.shape}, but the grid's map needs {cells.shape[1:]}. "
                "To have it placed by its coordinates, give a Grid."
            )
        surface = Grid(np.atleast_2d(surface), categorical=False)
    raster = surface.geometry
    if cells is not None:
        check_systems(raster, cells, what)
        if _goes_node_for_node(raster, cells):
            raster = Geometry(raster.size, cells.origin, cells.spacing, cells.azimuth)
    return _interpolate_raster(surface.values[0], raster, places)


def is_table_of_points(array: np.ndarray) -> bool:
    """Whether an array could be rows of (x, y, height), or of (x, height) on a section."""
    return array.ndim == 2 and array.shape[1] in (2, 3)


def offsets_on_map(geometry: Geometry, points: np.ndarray) -> np.ndarray:
    """Give some points' distances from the first cell's centre, along the grid's x and y."""
    return offsets_in(geometry, np.pad(points[:, :2], ((0, 0), (0, 1))))[:, :2]


def span_text(points: np.ndarray) -> str:
    """Say how far some points spread on the map, as "x 0 to 10, y 5 to 20"."""
    return ", ".join(
        f"{axis} {coordinates.min():.10g} to {coordinates.max():.10g}"
        for axis, coordinates in zip("xy", points.T, strict=False)
    )


def _points_with_heights(samples: Samples, crs: str | None) -> np.ndarray:
    """Give samples of a surface as rows of (x, y, height), in a reference system."""
    # A table of x, y and z alone has its heights in z. One that was given a z of 0 or 0.5 has not.
    z = samples.coordinates[:, 2]
    z_is_placeholder = np.isin(z, (0, 0.5)).all() and not np.isnan(samples.values).all()
    heights = z if samples.has_z and not z_is_placeholder else samples.values
    heights = heights * length_factor(samples, crs)
    return np.column_stack([samples.to_crs(crs).coordinates[:, :2], heights])


def _goes_node_for_node(raster: Geometry, cells: Geometry) -> bool:
    """Whether a map states no place and no cell size, and has the grid's columns or one row of them."""
    has_grids_size = raster.size[:2] in (cells.size[:2], (cells.size[0], 1))
    return has_grids_size and raster.spacing == (1, 1, 1) and not has_place(raster)


def _interpolate_raster(heights: np.ndarray, raster: Geometry, places: np.ndarray) -> np.ndarray:
    """Interpolate a map bilinearly, among those of the four nearest cells that have a value."""
    size = np.array(raster.size[:2])
    # In cells. A map that is one cell wide holds all along that axis.
    positions = offsets_on_map(raster, places) / raster.spacing[:2] * (size > 1)
    is_reached = ((positions >= -0.5 - SLACK) & (positions <= size - 0.5 + SLACK)).all(axis=1)
    is_known = ~np.isnan(heights)
    rows_and_columns = positions.T[::-1]
    sums = map_coordinates(np.where(is_known, heights, 0), rows_and_columns, order=1, mode="nearest")
    weights = map_coordinates(is_known.astype(float), rows_and_columns, order=1, mode="nearest")
    return np.where(is_reached & (weights >= 0.5), sums / np.maximum(weights, 0.5), np.nan)


def _interpolate_points(points: np.ndarray, places: np.ndarray, what: str) -> np.ndarray:
    """Interpolate points, whose last column is their height: by flat triangles, and beyond by the nearest."""
    from scipy.interpolate import LinearNDInterpolator, NearestNDInterpolator

    points = points[~np.isnan(points).any(axis=1)]
    if not len(points):
        raise InputError(f"{what} has no point with a height.")
    # Of several over one spot, the highest holds.
    points = points[np.argsort(-points[:, -1], kind="stable")]
    spots, highest = np.unique(points[:, :-1], axis=0, return_index=True)
    heights = points[highest, -1]
    places = places[:, : spots.shape[1]]
    _check_nearness(spots, places, what)

    # Map coordinates are too large for the triangles.
    middle = spots.mean(axis=0)
    spots = spots - middle
    places = places - middle
    _, spreads, directions = np.linalg.svd(spots, full_matrices=False)
    if len(spreads) < 2 or spreads[1] <= 1e-9 * spreads[0]:  # They lie on a line.
        along = spots @ directions[0]
        order = np.argsort(along)
        return np.asarray(np.interp(places @ directions[0], along[order], heights[order]))
    interpolated = LinearNDInterpolator(spots, heights)(places)
    is_beyond = np.isnan(interpolated)
    interpolated[is_beyond] = NearestNDInterpolator(spots, heights)(places[is_beyond])
    return np.asarray(interpolated)


def _check_nearness(spots: np.ndarray, places: np.ndarray, what: str) -> None:
    """Refuse a surface's points if they are further from the places than either of them spreads."""
    gap = np.maximum(spots.min(axis=0) - places.max(axis=0), places.min(axis=0) - spots.max(axis=0)).max()
    if len(places) > 1 and gap > max(np.ptp(spots, axis=0).max(), np.ptp(places, axis=0).max()):
        raise InputError(
            f"{what} spans {span_text(spots)}, far from {span_text(places)}, where it is needed. "
            "Correct the coordinates of one of them."
        )
