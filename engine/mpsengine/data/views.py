"""Grids, samples and ensembles as tables, and as a notebook shows them."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from mpsengine.core.display import html
from mpsengine.data.ensembles.rows import rows_of
from mpsengine.data.space.geometry import Geometry, coordinates_of, place_text, size_text

if TYPE_CHECKING:
    from mpsengine.data.ensembles.ensemble import Ensemble
    from mpsengine.data.grid import Grid
    from mpsengine.data.samples import Samples

DOTS_A_SIDE, MOST_REALIZATIONS = 90, 4


def point_table(coordinates: np.ndarray, columns: Sequence[tuple[str, np.ndarray]]) -> pd.DataFrame:
    table = dict(zip("xyz", coordinates.T, strict=False))
    for name, values in columns:
        while (name := name or "value") in table or name in ("x", "y", "z"):
            name = f"value of {name}"
        table[name] = values
    return pd.DataFrame(table)


def label_cells(codes: np.ndarray, labels: Mapping[float, str]) -> np.ndarray:
    distinct, where = np.unique(codes.ravel(), return_inverse=True)
    return np.array([labels.get(code, "") for code in distinct], object)[where]


def node_table(geometry: Geometry, columns: Sequence[tuple[str, np.ndarray]]) -> pd.DataFrame:
    coordinates = coordinates_of(geometry, np.arange(geometry.nodes))
    return point_table(coordinates, [(name, values.ravel()) for name, values in columns])


def grid_card(grid: "Grid") -> str:
    shading = html.Shading(grid.categories, grid.labels, grid.values)
    normals = (2, 1, 0) if min(grid.geometry.size) > 1 else [_flat_axis(grid.geometry.size)]
    pictures = [_slice(shading, grid.values, grid.geometry, normal) for normal in normals]
    return html.card(
        grid.name or "Grid", [*pictures, shading.key(grid.values)], _facts(grid.geometry, grid.values)
    )


def ensemble_card(ensemble: "Ensemble") -> str:
    geometry, count = ensemble.geometry, len(ensemble)
    shown = rows_of(ensemble).only(range(min(count, MOST_REALIZATIONS))).whole()
    shading = html.Shading(ensemble.categories, ensemble.image.labels, shown)
    pictures = [
        _slice(shading, values, geometry, _flat_axis(geometry.size), f"{number}: ")
        for number, values in enumerate(shown, 1)
    ]
    title = f"{count:,} realization{'s' * (count > 1)} of {ensemble.image.name or 'an image'}"
    samples = [f"Samples: {ensemble.migration}."] * bool(ensemble.migration.migrated)
    notes = [*_facts(geometry, shown[0]), *samples, *ensemble.warnings]
    return html.card(title, [*pictures, shading.key(shown)], notes)


def samples_card(samples: "Samples") -> str:
    valued = ~np.isnan(samples.values)
    points, values = samples.coordinates[valued], samples.values[valued]
    title, head = f"{len(samples):,} samples of {samples.name}", html.table(samples.to_pandas(), 6, ".10g")
    notes = [f"{np.count_nonzero(~valued):,} have no value."] * (not valued.all())
    if not len(values):
        return html.card(title, [head], notes)
    codes = np.unique(values)
    shading = html.Shading(
        codes if len(codes) <= 32 and not (codes % 1).any() else codes[:0], samples.labels, values
    )
    low, high = points.min(axis=0), points.max(axis=0)
    axes = [axis for axis in range(3) if axis != _flat_axis(1 + (high > low))]
    cell = (high - low)[axes].max() / DOTS_A_SIDE or 1
    across, up = ((points - low)[:, axes] / cell).astype(int).T
    dots = np.full((up.max() + 1, across.max() + 1), np.nan)
    dots[up, across] = values
    picture = shading.picture(dots, dots.shape[0] / dots.shape[1], "–".join("xyz"[axis] for axis in axes))
    spans = ", ".join(
        f"{'xyz'[axis]} {low[axis]:.10g} to {high[axis]:.10g}" for axis in range(2 + samples.has_z)
    )
    return html.card(title, [picture, shading.key(values), head], [f"They span {spans}.", *notes])


def _flat_axis(size: Sequence[int] | np.ndarray) -> int:
    return next((axis for axis in (2, 1, 0) if size[axis] == 1), 2)


def _slice(
    shading: html.Shading, values: np.ndarray, geometry: Geometry, normal: int, prefix: str = ""
) -> str:
    across, up = (axis for axis in range(3) if axis != normal)
    sides, count = np.multiply(geometry.size, geometry.spacing), geometry.size[normal]
    caption = f"{prefix}{'xyz'[across]}–{'xyz'[up]}" + f", slice {count // 2 + 1}" * (count > 1)
    return shading.picture(values.take(count // 2, 2 - normal), sides[up] / sides[across], caption)


def _facts(geometry: Geometry, values: np.ndarray) -> list[str]:
    holes = int(np.count_nonzero(np.isnan(values)))
    return [
        f"{size_text(geometry.size)} nodes in cells of {size_text(geometry.spacing)}, {place_text(geometry)}."
        + f" {holes:,} are uninformed." * bool(holes)
    ]
