"""The one variable of the simulators that take no auxiliary ones, as their kernels see it."""

from dataclasses import replace
from functools import lru_cache

import numpy as np

from mpsengine.core.arrays import frozen
from mpsengine.data.grid import Grid
from mpsengine.data.space.geometry import Geometry
from mpsengine.site.domain.domain import Domain, Variable

EMPTY = 255  # In arrays of category numbers.


def category_numbers(image: Grid, values: np.ndarray) -> np.ndarray:
    """From 0 in the order of the image's codes, and `EMPTY` for NaN."""
    return np.where(np.isnan(values), EMPTY, image.categories.searchsorted(values)).astype(np.uint8)


@lru_cache(maxsize=2)  # Each plan asks again, and so does each move of a slider.
def image_numbers(image: Grid) -> np.ndarray:
    return frozen(category_numbers(image, image.values))


def with_samples(variable: Variable, geometry: Geometry, values: np.ndarray) -> Variable:
    """With these values, one a node, as its samples where they are not NaN."""
    nodes = np.flatnonzero(~np.isnan(values))
    migration = replace(
        variable.migration, migrated=len(nodes), geometry=geometry, nodes=nodes, values=values[nodes]
    )
    usable = np.isin(migration.values, variable.image.categories) | (not variable.image.categorical)
    return variable._replace(migration=migration, usable=usable)


def with_hard_data(domain: Domain, values: np.ndarray) -> Domain:
    """Do the same to a domain's first variable."""
    first, *others = domain.variables
    return replace(domain, variables=(with_samples(first, domain.geometry, values), *others))


class LoneVariable:
    """Its samples that can guide, and the nodes left to fill."""

    def __init__(self, domain: Domain) -> None:
        self.image, self._migration, usable, *_ = domain.variables[0]
        self.geometry, self.wanted = domain.geometry, domain.wanted
        self.nodes, self.values = self._migration.nodes[usable], self._migration.values[usable]
        self.empty = domain.wanted.copy()
        self.empty[self._migration.nodes] = False
        own = domain.variables[0].measured
        self._measured = own and LoneVariable(replace(domain, variables=(own,)))

    @property
    def measured(self) -> "LoneVariable":
        """Without the samples that a connection adds, which say nothing of proportions or variograms."""
        return self._measured or self

    @property
    def numbers(self) -> np.ndarray:
        """The category of each sample that guides."""
        return category_numbers(self.image, self.values)

    @property
    def shared_axes(self) -> np.ndarray:
        """Whether the image and the grid both spread along x, y and z."""
        return np.minimum(self.image.geometry.size, self.geometry.size) > 1

    def on_grid(self, values: np.ndarray, fill: float) -> np.ndarray:
        """(nodes,): these values at the samples that guide."""
        grid = np.full(self.geometry.nodes, fill, values.dtype)
        grid[self.nodes] = values
        return grid

    def finished(self, simulated: np.ndarray) -> np.ndarray:
        """(1, nodes): the values simulated at the empty nodes, with the samples, and NaN outside the mask."""
        values = np.full(self.geometry.nodes, np.nan)
        values[self._migration.nodes] = self._migration.values
        values[self.empty], values[~self.wanted] = simulated, np.nan
        return values[None]

    def unset(self) -> np.ndarray:
        """A `source` or `step` with none at any node."""
        return np.full(self.geometry.nodes, -1, np.int32)
