"""The one variable of the simulators that take no auxiliary ones, as their kernels see it."""

from dataclasses import replace
from functools import lru_cache

import numpy as np

from mpsengine.core.arrays import frozen
from mpsengine.data.grid import Grid
from mpsengine.data.migration import hole_numbers
from mpsengine.data.space.geometry import Geometry
from mpsengine.fitting.holes import Holes
from mpsengine.site.domain.domain import Domain, Variable

EMPTY = 255  # In arrays of category numbers.


def category_numbers(image: Grid, values: np.ndarray) -> np.ndarray:
    """Number some values' categories from 0, in the order of the image's codes. NaN becomes `EMPTY`."""
    return np.where(np.isnan(values), EMPTY, image.categories.searchsorted(values)).astype(np.uint8)


@lru_cache(maxsize=2)  # Each plan asks again, and so does each move of a slider.
def image_numbers(image: Grid) -> np.ndarray:
    """Give the category number of each of an image's own nodes."""
    return frozen(category_numbers(image, image.values))


def with_node_samples(variable: Variable, geometry: Geometry, values: np.ndarray) -> Variable:
    """Replace a variable's samples by these values, one a node, wherever they are not NaN."""
    nodes = np.flatnonzero(~np.isnan(values))
    migration = replace(
        variable.migration, migrated=len(nodes), geometry=geometry, nodes=nodes, values=values[nodes]
    )
    usable = np.ones(len(nodes), bool)
    if variable.image.categorical:
        usable = np.isin(migration.values, variable.image.categories)
    return variable._replace(migration=migration, usable=usable)


def with_measured_kept(domain: Domain) -> Domain:
    """Note which samples of the first variable are the user's, before any are added."""
    first, *others = domain.variables
    return replace(domain, variables=(first._replace(measured=first.measured or first), *others))


def samples_on_grid(variable: Variable) -> np.ndarray:
    """Give each node's sample, or NaN."""
    values = np.full(variable.migration.geometry.nodes, np.nan)
    values[variable.migration.nodes] = variable.migration.values
    return values


def with_hard_data(domain: Domain, values: np.ndarray) -> Domain:
    """Replace the samples of a domain's first variable, as `with_node_samples` does."""
    first, *others = domain.variables
    return replace(domain, variables=(with_node_samples(first, domain.geometry, values), *others))


def holes_of(domain: Domain) -> Holes:
    """Give the user's own samples that can guide, by their holes."""
    variable = domain.variables[0].measured or domain.variables[0]
    numbers = hole_numbers(domain.samples, variable.migration)[variable.usable]
    return Holes(domain.geometry, variable.migration.nodes[variable.usable], numbers)


class LoneVariable:
    """A domain's first variable, for a simulator that takes no others.

    Attributes
    ----------
    nodes, values
        The samples that can guide, which are those whose category the image has.
    empty
        Whether each node is still to be filled: it is wanted, and has no sample.
    """

    def __init__(self, domain: Domain) -> None:
        variable = domain.variables[0]
        self.image = variable.image
        self.geometry = domain.geometry
        self.wanted = domain.wanted
        self.drawn_shares = domain.drawn_shares
        self._migration = variable.migration
        self.nodes = variable.migration.nodes[variable.usable]
        self.values = variable.migration.values[variable.usable]
        self.empty = domain.wanted.copy()
        self.empty[variable.migration.nodes] = False
        self._measured: LoneVariable | None = None
        if variable.measured is not None:
            self._measured = LoneVariable(replace(domain, variables=(variable.measured,)))

    @property
    def measured(self) -> "LoneVariable":
        """The same variable without any added samples, which say nothing of shares or variograms."""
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
        """Spread a value for each sample that guides over all the nodes, with `fill` between them."""
        grid = np.full(self.geometry.nodes, fill, values.dtype)
        grid[self.nodes] = values
        return grid

    def finished(self, simulated: np.ndarray) -> np.ndarray:
        """Make a (1, nodes) realization of the empty nodes' values and the samples; NaN outside the mask."""
        values = np.full(self.geometry.nodes, np.nan)
        values[self._migration.nodes] = self._migration.values
        values[self.empty] = simulated
        values[~self.wanted] = np.nan
        return values[None]

    def unset(self) -> np.ndarray:
        """Make a `source` or a `step` that no node has yet."""
        return np.full(self.geometry.nodes, -1, np.int32)
