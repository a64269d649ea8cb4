"""Lays what a constraint states on the nodes of the grid, and words the places where something is wrong."""

import numpy as np

from mpsengine.core.errors import InputError, warn
from mpsengine.core.wording import counted
from mpsengine.data.grid import Grid, codes_text
from mpsengine.data.migration import Migration, migrate, nodes_of, off_grid_text, position_in_cells
from mpsengine.data.named_categories import category_codes
from mpsengine.data.placement import place
from mpsengine.data.samples import Samples
from mpsengine.data.space.geometry import Geometry, count_layers
from mpsengine.site.domain.domain import Domain
from mpsengine.site.domain.hard_data import samples_on_grid
from mpsengine.site.statements.statement import CategoryFields, Field, mid_sentence, point_text

NEAREST_POINTS = 8  # That a node's value is the mean of. More give a smoother field, and take longer.
SUM_SLACK = 0.02  # How far from 1 the shares or chances at a node may sum.


class NodeFields:
    """Lays fields on one grid for one image, and names its nodes and categories in messages.

    Each field becomes a flat array, with NaN at the nodes that it says nothing of. An argument `what` names
    the field at the start of a sentence.
    """

    def __init__(self, image: Grid, geometry: Geometry) -> None:
        self.image = image
        self.geometry = geometry

    def values(
        self, field: Field, what: str, reach: np.ndarray | None = None, tighten: np.ufunc | None = None
    ) -> np.ndarray:
        """Give a field's value at each node.

        A point holds for its own node, or else as far as `reach`, in nodes along x, y and z. Several in a
        cell give their mean or, if they are bounds, whichever `tighten` picks.
        """
        geometry = self.geometry
        if isinstance(field, Samples):
            if reach is None:
                return self._at_points(field, what, tighten)
            return self._around_points(field, what, reach)
        if isinstance(field, float):
            return np.full(geometry.nodes, field)
        if isinstance(field, np.ndarray):
            layers = count_layers(geometry)
            if field.shape == (layers,):  # A vertical curve.
                return np.repeat(field, geometry.nodes // layers)
            if field.shape == geometry.shape[1:]:  # A map holds at every depth.
                return np.tile(field.ravel(), geometry.size[2])
        return place(field, geometry, what, "It says nothing of them.").ravel()

    def by_category(
        self,
        fields: CategoryFields,
        what: str,
        reach: np.ndarray | None = None,
        tighten: np.ufunc | None = None,
    ) -> np.ndarray:
        """Give the `values` of a field for each category, as (nodes, categories)."""
        codes = self.categories(what)
        grid_name = f"The grid of {what.removeprefix('The ')}"
        values = np.full((self.geometry.nodes, len(codes)), np.nan, np.float32)
        for number, field in self._fields_by_number(fields, what).items():
            values[:, number] = self.values(field, grid_name, reach, tighten)
        return values

    def _fields_by_number(self, fields: CategoryFields, what: str) -> dict[int, Field]:
        """Work out which category, by its number from 0, each field is for."""
        codes = self.image.categories
        if isinstance(fields, dict):
            return {self.category_number(category): field for category, field in fields.items()}
        if len(fields) == len(codes):
            return dict(enumerate(fields))
        if len(fields) == 1 and len(codes) == 2:  # Of two categories, the higher's will do.
            return {1: fields[0]}
        if len(fields) == 1 and isinstance(fields[0], np.ndarray):
            table = fields[0]
            if len(table) == len(codes):  # The categories' fields, stacked.
                return dict(enumerate(table))
            if table.shape == (count_layers(self.geometry), len(codes)):  # A row for each layer.
                return dict(enumerate(table.T))
        raise InputError(
            f"{what} are given for {len(fields)} categories, but the image has the {len(codes)} "
            f"categories {codes_text(codes)}. Give one for each, in that order."
        )

    def categories(self, what: str) -> np.ndarray:
        """Give the image's codes, for something that a continuous image cannot have."""
        if not self.image.categorical:
            raise InputError(f"{what} need categories, and the image is continuous. Cut it into classes.")
        return self.image.categories

    def category_number(self, category: float | str) -> int:
        """Give the number from 0 of a category, from its code or its label."""
        (code,) = category_codes(category, self.image.labels)
        codes = self.image.categories
        if code not in codes:
            raise InputError(f"The image has no category {category!r}. Choose from {codes_text(codes)}.")
        return int(codes.searchsorted(code))

    def category_name(self, code: float) -> str:
        return self.image.labels.get(code, f"category {code:.10g}")

    def where(self, nodes: np.ndarray | int) -> str:
        """Name the first of some nodes by its coordinates, and count the others."""
        axes = 3 if self.geometry.size[2] > 1 else 2
        first = self.geometry.coordinates_of(np.atleast_1d(nodes)[:1])[0]
        text = point_text(first[:axes])
        others = np.size(nodes) - 1
        return f"{text} and {counted(others, 'more node')}" if others else text

    def migrated(self, points: Samples, what: str) -> Migration:
        """Move some points to their nodes, and refuse them if all miss the grid."""
        migration = migrate(points, self.geometry, categorical=False)
        if not migration.migrated:
            raise InputError(f"{what} misses the grid. {off_grid_text(points, migration)}")
        if migration.outside:
            warn(f"Not every point of {mid_sentence(what)} is used: {migration}.")
        return migration

    def _at_points(self, points: Samples, what: str, tighten: np.ufunc | None) -> np.ndarray:
        """Give each point's value to the node that it lies in, and to no other."""
        migration = self.migrated(points, what)
        values = np.full(self.geometry.nodes, np.nan)
        if tighten is None:
            values[migration.nodes] = migration.values
        else:
            nodes, _ = nodes_of(points, self.geometry)
            tighten.at(values, nodes[nodes >= 0], points.values[nodes >= 0])
        return values

    def _around_points(self, points: Samples, what: str, reach: np.ndarray) -> np.ndarray:
        """Give each node the mean of the points within reach, weighted by inverse square distance."""
        from scipy.spatial import KDTree

        scale = 1 / reach
        if not points.has_z:  # They hold at every depth.
            scale[2] = 0
        known = ~np.isnan(points.values)
        tree = KDTree((position_in_cells(points, self.geometry)[known] - 0.5) * scale)
        cells = self.geometry.cells_of(np.arange(self.geometry.nodes)) * scale
        distances, nearest = tree.query(cells, list(range(1, NEAREST_POINTS + 1)), distance_upper_bound=1)
        weights = 1 / np.maximum(distances, 1e-6) ** 2
        if not weights.any():
            raise InputError(
                f"{what} misses the grid. {off_grid_text(points, migrate(points, self.geometry))}"
            )
        # Where too few points are within reach, the tree names one past the last, which has no weight.
        neighbours = np.append(points.values[known], 0)[nearest]
        with np.errstate(invalid="ignore"):
            return (weights * neighbours).sum(axis=1) / weights.sum(axis=1)


class DomainFields(NodeFields):
    """The same for a domain's first variable, with all that its constraints are checked against.

    Attributes
    ----------
    sampled
        The sample at each node, or NaN.
    least, most
        The range of the image's values.
    """

    def __init__(self, domain: Domain) -> None:
        variable = domain.variables[0]
        super().__init__(variable.image, domain.geometry)
        self.domain = domain
        self.sampled = samples_on_grid(variable)
        self.least = float(np.nanmin(variable.image.values))
        self.most = float(np.nanmax(variable.image.values))
