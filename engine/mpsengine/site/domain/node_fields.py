"""Lays what a constraint states on the nodes of the grid, and words the places where something is wrong."""

import numpy as np

from mpsengine.core.errors import InputError, warn
from mpsengine.data.grid import Grid, category_codes, codes_text
from mpsengine.data.migration import migrate, nodes_of, off_grid_text, position_in_cells
from mpsengine.data.placement import place
from mpsengine.data.samples import Samples
from mpsengine.data.space.geometry import Geometry, cells_of, coordinates_of, level_count
from mpsengine.site.statements.statement import Field, Fields

NEAREST_POINTS = 8


class NodeFields:
    """Each field becomes a flat array, with NaN at the nodes that it says nothing of."""

    def __init__(self, image: Grid, geometry: Geometry) -> None:
        self.image, self.geometry = image, geometry

    def values(
        self, field: Field, what: str, reach: np.ndarray | None = None, tighten: np.ufunc | None = None
    ) -> np.ndarray:
        """A point holds for its own node, or else as far as `reach`, in nodes along x, y and z.

        Several in a cell give their mean or, if they are bounds, whichever `tighten` picks.
        """
        geometry = self.geometry
        if isinstance(field, Samples):
            return (
                self._at_points(field, what, tighten)
                if reach is None
                else self._around_points(field, what, reach)
            )
        if isinstance(field, float):
            return np.full(geometry.nodes, field)
        if isinstance(field, np.ndarray) and field.shape == (levels := level_count(geometry),):
            return np.repeat(field, geometry.nodes // levels)
        if isinstance(field, np.ndarray) and field.shape == geometry.shape[1:]:  # A map holds at every depth.
            return np.tile(field.ravel(), geometry.size[2])
        return place(field, geometry, what, "It says nothing of them.").ravel()

    def by_category(
        self, fields: Fields, what: str, reach: np.ndarray | None = None, tighten: np.ufunc | None = None
    ) -> np.ndarray:
        """(nodes, categories)."""
        codes = self.categories(what)
        if isinstance(fields, dict):
            given = {self.category_number(key): each for key, each in fields.items()}
        elif len(fields) == len(codes) or (len(fields), len(codes)) == (1, 2):
            given = dict(enumerate(fields, len(codes) - len(fields)))
        elif len(fields) == 1 and np.shape(table := np.asarray(fields[0]))[:1] == (len(codes),):
            given = dict(enumerate(table))
        elif len(fields) == 1 and table.shape == (level_count(self.geometry), len(codes)):
            given = dict(enumerate(table.T))
        else:
            raise InputError(
                f"{what} are given for {len(fields)} categories, but the image has the {len(codes)} "
                f"categories {codes_text(codes)}. Give one for each, in that order."
            )
        values = np.full((self.geometry.nodes, len(codes)), np.nan, np.float32)
        for number, field in given.items():
            values[:, number] = self.values(field, f"The grid of {what[4:]}", reach, tighten)
        return values

    def categories(self, what: str) -> np.ndarray:
        if not self.image.categorical:
            raise InputError(f"{what} need categories, and the image is continuous. Cut it into classes.")
        return self.image.categories

    def category_number(self, category: float | str) -> int:
        (code,), codes = category_codes(category, self.image.labels), self.image.categories
        if code not in codes:
            raise InputError(f"The image has no category {category!r}. Choose from {codes_text(codes)}.")
        return int(codes.searchsorted(code))

    def category_name(self, code: float) -> str:
        return self.image.labels.get(code, f"category {code:.10g}")

    def where(self, nodes: np.ndarray | int) -> str:
        """Name the first of some nodes by its coordinates, and count the others."""
        first, others = np.atleast_1d(nodes)[:1], np.size(nodes) - 1
        point = coordinates_of(self.geometry, first)[0, : 2 + (self.geometry.size[2] > 1)]
        more = f" and {others:,} more node{'s' * (others > 1)}" * bool(others)
        return f"({', '.join(f'{each:.10g}' for each in point)}){more}"

    def _at_points(self, points: Samples, what: str, tighten: np.ufunc | None) -> np.ndarray:
        migration, values = migrate(points, self.geometry, False), np.full(self.geometry.nodes, np.nan)
        if not migration.migrated:
            raise InputError(f"{what} misses the grid. {off_grid_text(points, migration)}")
        if migration.outside:
            warn(f"Not every point of {what[0].lower()}{what[1:]} is used: {migration}.")
        if tighten is None:
            values[migration.nodes] = migration.values
        else:
            nodes, _ = nodes_of(points, self.geometry)
            tighten.at(values, nodes[nodes >= 0], points.values[nodes >= 0])
        return values

    def _around_points(self, points: Samples, what: str, reach: np.ndarray) -> np.ndarray:
        """The mean by inverse square distance. A point without z holds at every depth."""
        from scipy.spatial import KDTree

        known, scale = ~np.isnan(points.values), 1 / reach * [1, 1, points.has_z]
        tree = KDTree((position_in_cells(points, self.geometry)[known] - 0.5) * scale)
        cells = cells_of(self.geometry, np.arange(self.geometry.nodes)) * scale
        distances, nearest = tree.query(cells, list(range(1, NEAREST_POINTS + 1)), distance_upper_bound=1)
        weights = 1 / np.maximum(distances, 1e-6) ** 2
        if not weights.any():
            raise InputError(
                f"{what} misses the grid. {off_grid_text(points, migrate(points, self.geometry))}"
            )
        with np.errstate(invalid="ignore"):
            return (weights * np.append(points.values[known], 0)[nearest]).sum(axis=1) / weights.sum(axis=1)
