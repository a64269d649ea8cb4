"""Turns an outline, in any of the forms that users give, into checked polygons."""

import re
from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from mpsengine.core.arrays import float_array
from mpsengine.core.errors import InputError
from mpsengine.data.samples import Samples
from mpsengine.data.tables.as_samples import axis_columns
from mpsengine.site.statements.statement import point_text

OutlineLike: TypeAlias = Samples | pd.DataFrame | ArrayLike | Sequence[ArrayLike] | Mapping[str, object]
Rings: TypeAlias = list[np.ndarray]  # A polygon's rim, and then any holes. Each ends on its first corner.


def polygons_of(outline: object) -> list[Rings]:
    """List the polygons of an outline."""
    outline = getattr(outline, "__geo_interface__", outline)
    if isinstance(outline, Mapping):
        return _polygons_of_geojson(outline)
    if isinstance(outline, Samples):
        return [_polygon_of_corners(corners) for corners in _corners_by_polygon(outline)]
    if isinstance(outline, pd.DataFrame):
        columns = axis_columns(list(map(str, outline.columns)))
        return [_polygon_of_corners(outline.iloc[:, list(columns)].to_numpy())]
    if isinstance(outline, list | tuple) and outline and not _is_one_corner(outline[0]):
        return [polygon for part in outline for polygon in polygons_of(part)]
    return [_polygon_of_corners(outline)]


def _polygons_of_geojson(shape: Mapping[str, Any]) -> list[Rings]:
    kind = shape.get("type")
    if kind in ("Polygon", "MultiPolygon"):
        coordinates = shape.get("coordinates", [])
        polygons = [coordinates] if kind == "Polygon" else coordinates
        return [list(map(_closed_ring, rings)) for rings in polygons]
    parts = shape.get("features") or shape.get("geometries") or [shape.get("geometry")]
    if not parts[0]:
        raise InputError(f"The outline holds a {kind!r}. Give polygons.")
    return [polygon for part in parts for polygon in polygons_of(part)]


def _corners_by_polygon(points: Samples) -> list[np.ndarray]:
    """Part a table of corners by its holes or its values, if those name several polygons.

    They do if each name is in one run of three rows or more.
    """
    names = np.nan_to_num(points.values) if points.holes is None else points.holes
    distinct, counts = np.unique(names, return_counts=True)
    runs = 1 + np.count_nonzero(names[1:] != names[:-1])
    if counts.min(initial=3) < 3 or runs > len(distinct):
        return [points.coordinates]
    return [points.coordinates[names == name] for name in distinct]


def _is_one_corner(part: object) -> bool:
    return isinstance(part, list | tuple | np.ndarray) and all(map(np.isscalar, part))


def _polygon_of_corners(corners: object) -> Rings:
    """Make a polygon of a list of corners. Where that returns to its first, any further ones are holes."""
    rest = _closed_ring(corners)[:-1]
    rings = []
    while len(rest):
        returns = np.flatnonzero((rest[3:, :2] == rest[0, :2]).all(axis=1)) + 3
        end = returns[0] + 1 if returns.size and len(rest) - returns[0] > 3 else len(rest)
        rings.append(_closed_ring(rest[:end]))
        rest = rest[end:]
    for ring in rings:
        _check_uncrossed(ring)
    return rings


def _closed_ring(corners: object) -> np.ndarray:
    """Check a ring's corners, and repeat the first at the end."""
    ring = float_array(corners, "The outline's corners")
    if ring.ndim != 2 or ring.shape[1] not in (2, 3) or len(ring) < 3 or np.isnan(ring).any():
        raise InputError(f"The outline's corners have shape {ring.shape}. Give three or more, each as x, y.")
    return np.vstack([ring, ring[:1]])


def _check_uncrossed(ring: np.ndarray) -> None:
    """Refuse a ring whose sides cross, as they do if its corners were typed or sorted out of order."""
    import shapely

    polygon = shapely.Polygon(ring[:, :2])
    crossing = re.search(r"intersection\[(\S+) (\S+)\]", shapely.is_valid_reason(polygon))
    # One that only touches itself, or doubles back along a side, encloses what it seems to.
    if crossing and not np.isclose(shapely.make_valid(polygon).area, polygon.area, rtol=1e-9):
        place = np.array(crossing.groups(), float)
        raise InputError(
            f"The outline crosses itself at {point_text(place)}. List its corners in order around it."
        )
