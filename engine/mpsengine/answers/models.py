"""The realizations that a question is put to, whether they are an ensemble or grids from elsewhere."""

from collections.abc import Iterable, Mapping
from os import PathLike
from typing import NamedTuple, TypeAlias

import numpy as np

from mpsengine.core.errors import InputError, warn
from mpsengine.core.parameters import Value
from mpsengine.core.wording import listed
from mpsengine.data.editing.rock_names import of_one_variable
from mpsengine.data.ensembles.ensemble import Ensemble
from mpsengine.data.ensembles.rows import Rows, rows_of
from mpsengine.data.grid import Grid, GridLike, as_grid
from mpsengine.data.placement import checked_mask
from mpsengine.data.space.geometry import Geometry, corners_of, place_text, size_text
from mpsengine.data.space.reference_systems import systems_differ
from mpsengine.data.tables.cells import folded

ModelLike: TypeAlias = Ensemble | GridLike | Iterable[GridLike]
Category: TypeAlias = float | str
Categories: TypeAlias = Category | Iterable[Category]
ByCategory: TypeAlias = Mapping[Category, float] | Iterable[float] | float
MOST_NAMED = 12


class Model(NamedTuple):
    rows: Rows
    geometry: Geometry
    codes: np.ndarray  # none if the variable is continuous
    labels: Mapping[float, str]

    @property
    def cell_volume(self) -> float:
        return float(np.prod(self.geometry.spacing))

    def name_of(self, code: float) -> str:
        return self.labels.get(code, f"{code:.10g}")

    def code_of(self, category: object) -> float:
        if isinstance(category, str):
            named = {folded(self.name_of(code)): code for code in self.codes.tolist()}
            if folded(category) in named:
                return float(named[folded(category)])
        elif isinstance(category, int | float | np.number) and category in self.codes:
            return float(category)
        choices = [f"{code:.10g}" + f" ({self.name_of(code)})" * (code in self.labels) for code in self.codes]
        raise InputError(f"There is no category {category!r}. Choose from {listed(choices[:MOST_NAMED])}.")

    def numbers_for(self, given: Value, what: str) -> np.ndarray:
        """Give a positive number for each category, from one for all, a list in order, or a dictionary."""
        count = max(len(self.codes), 1)
        if isinstance(given, Mapping) and self.codes.size:
            by_code = {self.code_of(category): value for category, value in given.items()}
            if lacking := [self.name_of(code) for code in self.codes.tolist() if code not in by_code]:
                raise InputError(f"There is no {what} for {listed(lacking[:MOST_NAMED])}. Give one for each.")
            given = [by_code[code] for code in self.codes.tolist()]
        try:
            numbers = np.broadcast_to(np.array(given, float), count)
        except (TypeError, ValueError):
            many = f", or one for each of the {count} categories" * (count > 1)
            raise InputError(f"The {what} is {given!r}. Give one number{many}.") from None
        if not ((numbers > 0) & (numbers < np.inf)).all():
            raise InputError(f"The {what} is {given!r}. Give numbers above 0.")
        return numbers

    def inside(self, region: GridLike | None) -> np.ndarray:
        return checked_mask(region, self.geometry).reshape(self.geometry.shape)


def as_model(given: ModelLike) -> Model:
    if isinstance(given, Ensemble):
        return Model(rows_of(given), given.geometry, given.categories, given.image.labels)
    return model_of(listed_grids(given))


def listed_grids(given: ModelLike) -> list[Grid]:
    is_one = isinstance(given, Grid | str | PathLike) or getattr(given, "ndim", 4) < 4
    items: Value = [given] if is_one else given
    if (
        isinstance(items, Mapping)
        or not isinstance(items, Iterable)
        or not (grids := list(map(as_grid, items)))
    ):
        raise InputError("There are no realizations. Pass an ensemble, a grid or a list of grids.")
    return grids


def model_of(grids: list[Grid]) -> Model:
    if len(sizes := {size_text(grid.geometry.size) for grid in grids}) > 1:
        raise InputError(
            f"The realizations are of {listed(sorted(sizes))} nodes. Ask about each size on its own."
        )
    grids = list(of_one_variable(grids))
    geometry = _shared_geometry(grids)
    is_categorical = all(grid.categorical for grid in grids)
    codes = np.unique(np.concatenate([grid.categories for grid in grids])) if is_categorical else np.zeros(0)
    labels = {code: label for grid in grids for code, label in grid.labels.items()}
    return Model(Rows([grid.values for grid in grids], geometry.shape), geometry, codes, labels)


def _shared_geometry(grids: list[Grid]) -> Geometry:
    """A grid that states neither cells nor a place is taken to lie where the others do."""
    stated = [grid.geometry for grid in grids if grid.geometry != Geometry(grid.geometry.size)]
    first, *others = stated or [grids[0].geometry]
    if 0 < len(stated) < len(grids):
        warn(f"Some realizations state no cell size, and took that of the rest: {size_text(first.spacing)}.")
    for other in others:
        is_alike = np.allclose(other.spacing, first.spacing, rtol=1e-6, atol=0) and np.allclose(
            corners_of(other), corners_of(first), rtol=0, atol=0.01 * min(first.spacing)
        )
        if not is_alike or systems_differ(first.crs, other.crs):
            raise InputError(
                f"Some realizations have cells of {size_text(first.spacing)}, {place_text(first)}; and "
                f"others of {size_text(other.spacing)}, {place_text(other)}. Ask about each grid on its own."
            )
    return first
