"""Values at points and at nodes, as tables and as the cards that a notebook shows.

Grids, samples and ensembles call these with their arrays, so this module knows none of those classes.
"""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from mpsengine.core.display import html
from mpsengine.data.space.geometry import Geometry, flat_axis, place_text, size_text

DOTS_A_SIDE = 90  # Along the longer side of a picture of points.
MOST_COLORED_CODES = 32  # Points with more distinct values get a ramp.


def point_table(coordinates: np.ndarray, columns: Sequence[tuple[str, np.ndarray]]) -> pd.DataFrame:
    """Make a table of x, y, any z, and the named columns. A name that is taken gets "value of" before it."""
    table = dict(zip("xyz", coordinates.T, strict=False))
    for name, values in columns:
        name = name or "value"
        while name in table or name in ("x", "y", "z"):
            name = f"value of {name}"
        table[name] = values
    return pd.DataFrame(table)


def node_table(geometry: Geometry, columns: Sequence[tuple[str, np.ndarray]]) -> pd.DataFrame:
    """Make a `point_table` with a row for each node, x changing fastest."""
    coordinates = geometry.coordinates_of(np.arange(geometry.nodes))
    return point_table(coordinates, [(name, values.ravel()) for name, values in columns])


def label_cells(codes: np.ndarray, labels: Mapping[float, str]) -> np.ndarray:
    """Give a flat column with the label of each code, or "" for a code that has none."""
    distinct, positions = np.unique(codes.ravel(), return_inverse=True)
    return np.array([labels.get(code, "") for code in distinct], object)[positions]


def grid_card(
    title: str, values: np.ndarray, geometry: Geometry, categories: np.ndarray, labels: Mapping[float, str]
) -> str:
    """Show a flat grid whole, and a volume by its three middle slices."""
    shading = html.Shading(categories, labels, values)
    normals = [2, 1, 0] if min(geometry.size) > 1 else [flat_axis(geometry.size)]
    pictures = [_middle_slice(shading, values, geometry, normal) for normal in normals]
    return html.card(title, [*pictures, shading.key(values)], [_grid_text(geometry, values)])


def realizations_card(
    title: str,
    realizations: np.ndarray,
    geometry: Geometry,
    categories: np.ndarray,
    labels: Mapping[float, str],
    notes: Sequence[str],
) -> str:
    """Show one slice of each of the realizations, which have the shape (n, nz, ny, nx)."""
    shading = html.Shading(categories, labels, realizations)
    pictures = [
        _middle_slice(shading, values, geometry, flat_axis(geometry.size), prefix=f"{number}: ")
        for number, values in enumerate(realizations, 1)
    ]
    grid_text = _grid_text(geometry, realizations[0])
    return html.card(title, [*pictures, shading.key(realizations)], [grid_text, *notes])


def points_card(
    title: str,
    coordinates: np.ndarray,
    values: np.ndarray,
    labels: Mapping[float, str],
    table: pd.DataFrame,
    has_z: bool,
) -> str:
    """Show the points that have a value as dots, beside a few rows of their table."""
    first_rows = html.table(table, most=6, style=".10g")
    has_value = ~np.isnan(values)
    notes = []
    if not has_value.all():
        notes.append(f"{np.count_nonzero(~has_value):,} have no value.")
    if not has_value.any():
        return html.card(title, [first_rows], notes)
    points = coordinates[has_value]
    values = values[has_value]
    distinct = np.unique(values)
    are_codes = len(distinct) <= MOST_COLORED_CODES and not (distinct % 1).any()
    shading = html.Shading(distinct if are_codes else np.empty(0), labels, values)
    ends = zip("xyz" if has_z else "xy", points.min(axis=0), points.max(axis=0), strict=False)
    spans = ", ".join(f"{axis} {low:.10g} to {high:.10g}" for axis, low, high in ends)
    parts = [_dot_picture(shading, points, values), shading.key(values), first_rows]
    return html.card(title, parts, [f"They span {spans}.", *notes])


def _dot_picture(shading: html.Shading, points: np.ndarray, values: np.ndarray) -> str:
    """Draw points from above, or in their own plane if they lie on a section."""
    offsets = points - points.min(axis=0)
    spans = offsets.max(axis=0)
    normal = flat_axis(np.where(spans > 0, DOTS_A_SIDE, 1))
    axes = [axis for axis in range(3) if axis != normal]
    dot_size = spans[axes].max() / DOTS_A_SIDE or 1
    across, up = (offsets[:, axes] / dot_size).astype(int).T
    dots = np.full((up.max() + 1, across.max() + 1), np.nan)
    dots[up, across] = values
    caption = "–".join("xyz"[axis] for axis in axes)
    return shading.picture(dots, dots.shape[0] / dots.shape[1], caption)


def _middle_slice(
    shading: html.Shading, values: np.ndarray, geometry: Geometry, normal: int, prefix: str = ""
) -> str:
    """Draw the slice that cuts the `normal` axis in half."""
    across, up = (axis for axis in range(3) if axis != normal)
    sides = np.multiply(geometry.size, geometry.spacing)
    middle = geometry.size[normal] // 2
    caption = f"{prefix}{'xyz'[across]}–{'xyz'[up]}"
    if geometry.size[normal] > 1:
        caption += f", slice {middle + 1}"
    return shading.picture(values.take(middle, axis=2 - normal), sides[up] / sides[across], caption)


def _grid_text(geometry: Geometry, values: np.ndarray) -> str:
    text = (
        f"{size_text(geometry.size)} nodes in cells of {size_text(geometry.spacing)}, {place_text(geometry)}."
    )
    uninformed = np.count_nonzero(np.isnan(values))
    if uninformed:
        text += f" {uninformed:,} are uninformed."
    return text
