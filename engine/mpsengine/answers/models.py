"""The realizations that a question is put to, whether they are an ensemble or grids from elsewhere."""

from collections.abc import Iterable, Mapping
from os import PathLike
from typing import NamedTuple, TypeAlias, cast

import numpy as np

from mpsengine.core.errors import InputError, warn
from mpsengine.core.wording import listed
from mpsengine.data.editing.rock_names import of_one_variable
from mpsengine.data.ensembles.ensemble import Ensemble
from mpsengine.data.ensembles.row_maps import share_map
from mpsengine.data.ensembles.rows import Rows, rows_of
from mpsengine.data.grid import Grid, GridLike, as_grid, variable_name
from mpsengine.data.placement import checked_mask
from mpsengine.data.space.geometry import Geometry, place_text, size_text
from mpsengine.data.space.reference_systems import systems_differ
from mpsengine.data.tables.cells import fold_label
from mpsengine.measures.widths import body_widths

ModelLike: TypeAlias = Ensemble | GridLike | Iterable[GridLike]
Category: TypeAlias = float | str  # A code or a label.
ByCategory: TypeAlias = Mapping[Category, float] | Iterable[float] | float
MOST_NAMED = 12  # Categories in one message.
NO_INFORMED_NODE = "No informed node lies in the region. Check that it is 1 where the rock counts."
USUAL_WELL_POSITIONS = (0.2, 0.8)  # As shares of the grid's length.
POSITION_WEIGHT = 2  # With more, a well lies nearer its usual position, and is less sure to be in the rock.


class Model(NamedTuple):
    """Realizations of one variable on one grid."""

    rows: Rows
    geometry: Geometry
    codes: np.ndarray  # none if the variable is continuous
    labels: Mapping[float, str]
    name: str = ""  # of the variable
    sampled: np.ndarray = np.zeros(0, np.int64)  # the nodes that have a sample, if those are known

    @property
    def cell_volume(self) -> float:
        return float(np.prod(self.geometry.spacing))

    @property
    def is_categorical(self) -> bool:
        return bool(self.codes.size)

    def name_of(self, code: float) -> str:
        return self.labels.get(code, f"{code:.10g}")

    def code_of(self, category: object) -> float:
        """Find a category by its code, or by its label in any case."""
        if isinstance(category, str):
            code_by_name = {fold_label(self.name_of(code)): code for code in self.codes.tolist()}
            if fold_label(category) in code_by_name:
                return float(code_by_name[fold_label(category)])
        elif isinstance(category, int | float | np.number) and category in self.codes:
            return float(category)
        choices = [
            f"{code:.10g} ({self.labels[code]})" if code in self.labels else f"{code:.10g}"
            for code in self.codes[:MOST_NAMED]
        ]
        raise InputError(f"There is no category {category!r}. Choose from {listed(choices)}.")

    def numbers_for(self, by_category: object, what: str) -> np.ndarray:
        """Give a positive number for each category, from one for all, a list in order, or a dictionary."""
        count = max(len(self.codes), 1)
        if isinstance(by_category, Mapping) and self.is_categorical:
            by_code = {self.code_of(category): number for category, number in by_category.items()}
            lacking = [self.name_of(code) for code in self.codes.tolist() if code not in by_code]
            if lacking:
                raise InputError(f"There is no {what} for {listed(lacking[:MOST_NAMED])}. Give one for each.")
            by_category = [by_code[code] for code in self.codes.tolist()]
        try:
            numbers = np.broadcast_to(np.array(by_category, float), count)
        except (TypeError, ValueError):
            wanted = f"one number, or one for each of the {count} categories" if count > 1 else "one number"
            raise InputError(f"The {what} is {by_category!r}. Give {wanted}.") from None
        if not ((numbers > 0) & (numbers < np.inf)).all():
            raise InputError(f"The {what} is {by_category!r}. Give numbers above 0.")
        return numbers

    def chance_of(self, rock: float) -> np.ndarray:
        """Give, at each node, the share of the realizations that have a category or reach a cut-off."""
        if self.is_categorical:
            shares = share_map(self.rows, [rock])
        else:
            shares = np.divide(sum(values >= rock for values in self.rows), len(self.rows))
        return np.where(np.isnan(self.rows[0]), np.nan, shares)

    def places_far_apart(self, chance: np.ndarray) -> list[np.ndarray]:
        """Find where a rock is likely near each end of the horizontal axis along which bodies are longest.

        `chance` is that of the rock, at each node.
        """
        geometry = self.geometry
        widths = body_widths(self.rows[0], self.is_categorical) * np.greater(geometry.size, 1)
        axis = int(np.argmax(widths[:2]))
        positions = np.indices(geometry.shape, sparse=True)[2 - axis] / geometry.size[axis]
        chance = np.nan_to_num(chance, nan=-np.inf)
        places = []
        for usual_position in USUAL_WELL_POSITIONS:
            merit = chance - POSITION_WEIGHT * np.abs(positions - usual_position)
            places.append(geometry.coordinates_of(np.array(np.argmax(merit))))
        return places

    def inside(self, region: GridLike | None) -> np.ndarray:
        """Mark the nodes of a region, as [z, y, x]. With none, all are inside."""
        return checked_mask(region, self.geometry).reshape(self.geometry.shape)

    @staticmethod
    def of(realizations: ModelLike) -> "Model":
        if isinstance(realizations, Ensemble):
            return Model(
                rows=rows_of(realizations),
                geometry=realizations.geometry,
                codes=realizations.categories,
                labels=realizations.image.labels,
                name=realizations.image.name,
                sampled=realizations.migration.nodes,
            )
        return _model_of_grids(listed_grids(realizations))


def listed_grids(realizations: ModelLike) -> list[Grid]:
    """Give one or several realizations as a list. An array holds several only if it has four dimensions."""
    # A file's name counts as one, so that `as_grid` refuses it whole.
    is_one = isinstance(realizations, Grid | str | PathLike) or getattr(realizations, "ndim", 4) < 4
    grids = []
    if is_one:
        grids = [as_grid(cast(GridLike, realizations))]
    elif isinstance(realizations, Iterable) and not isinstance(realizations, Mapping):
        grids = [as_grid(realization) for realization in realizations]
    if not grids:
        raise InputError("There are no realizations. Pass an ensemble, a grid or a list of grids.")
    return grids


def _model_of_grids(grids: list[Grid]) -> Model:
    sizes = {size_text(grid.geometry.size) for grid in grids}
    if len(sizes) > 1:
        raise InputError(
            f"The realizations are of {listed(sorted(sizes))} nodes. Ask about each size on its own."
        )
    grids = list(of_one_variable(grids))
    geometry = _shared_geometry(grids)
    is_categorical = all(grid.categorical for grid in grids)
    codes = np.unique(np.concatenate([grid.categories for grid in grids])) if is_categorical else np.zeros(0)
    labels = {code: label for grid in grids for code, label in grid.labels.items()}
    rows = Rows([grid.values for grid in grids], geometry.shape)
    return Model(rows=rows, geometry=geometry, codes=codes, labels=labels, name=variable_name(grids[0]))


def _shared_geometry(grids: list[Grid]) -> Geometry:
    """Give the geometry of all the grids. One that states none is taken to lie where the others do."""
    stated = [grid.geometry for grid in grids if grid.geometry != Geometry(grid.geometry.size)]
    first, *others = stated or [grids[0].geometry]
    if 0 < len(stated) < len(grids):
        warn(f"Some realizations state no cell size, and took that of the rest: {size_text(first.spacing)}.")
    for other in others:
        has_same_cells = np.allclose(other.spacing, first.spacing, rtol=1e-6, atol=0)
        has_same_place = np.allclose(other.corners, first.corners, rtol=0, atol=0.01 * min(first.spacing))
        if not (has_same_cells and has_same_place) or systems_differ(first.crs, other.crs):
            raise InputError(
                f"Some realizations have cells of {size_text(first.spacing)}, {place_text(first)}; and "
                f"others of {size_text(other.spacing)}, {place_text(other)}. Ask about each grid on its own."
            )
    return first
