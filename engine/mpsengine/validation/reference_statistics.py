"""The statistics in which realizations are set against their image, on the axes and lags that both have."""

from collections.abc import Callable
from typing import TypeVar, cast

import numpy as np

from mpsengine import statistics
from mpsengine.core.errors import InputError
from mpsengine.data.grid import Grid, codes_text
from mpsengine.data.named_categories import Categories
from mpsengine.data.space.geometry import Geometry, size_text
from mpsengine.measures.arguments import AXES, indicator_values, lag_step, usual_indicators
from mpsengine.measures.cumulant_maps import usual_lags
from mpsengine.measures.variograms import sums_along
from mpsengine.validation.variogram_error import VARIOGRAM_LAGS

Statistic = TypeVar("Statistic")

MOST_LAGS = 40  # Of a curve.


class ReferenceStatistics:
    """Measures any grid as its image is measured: for one indicator, along one direction, at the same lags.

    The `indicator` is one or more categories, each by code or label, or else the cutoff of a continuous
    variable. Lags are in nodes, since simulators copy patterns node for node.
    """

    def __init__(
        self,
        image: Grid,
        geometry: Geometry,
        indicator: Categories | None = None,
        direction: str | None = None,
    ) -> None:
        self.image = image
        self.shared_size = np.minimum(image.geometry.size, geometry.size)
        self.axes = [axis for axis, count in zip(AXES, self.shared_size, strict=True) if count > 1]
        if not self.axes:
            raise InputError(
                f"A grid of {size_text(geometry.size)} nodes and an image of "
                f"{size_text(image.geometry.size)} spread along no common axis. Check their sizes."
            )
        if direction not in (None, *self.axes):
            raise InputError(f"direction is {direction!r}. Choose from {', '.join(self.axes)}.")
        self.indicator = usual_indicators(image)[0] if indicator is None else indicator
        if image.categorical and not np.nansum(indicator_values(image, self.indicator)):
            raise InputError(
                f"The image has no category {indicator!r}. Choose from {codes_text(image.categories)}."
            )
        self.vertical_axis = self.axes[-1]
        self.direction = direction or self._smoothest_axis()
        self._level_count = geometry.size[AXES.index(self.vertical_axis)]
        self._of_image: dict[Callable[[Grid], object], object] = {}

    @property
    def curves(self) -> dict[str, Callable[[Grid], np.ndarray]]:
        """Those of its statistics that are drawn as lines, by name."""
        return {"variogram": self.variogram, "connectivity": self.connectivity, "vertical": self.vertical}

    def of_image(self, statistic: Callable[[Grid], Statistic]) -> Statistic:
        """Give one of its statistics for the image, which is measured only once."""
        if statistic not in self._of_image:
            self._of_image[statistic] = statistic(self.image)
        return cast(Statistic, self._of_image[statistic])

    def sill(self, grid: Grid) -> float:
        return float(np.nanvar(self._variable(grid).values))

    def variogram(self, grid: Grid) -> np.ndarray:
        return self._variogram_along(self._variable(grid), self.direction)

    def variogram_sums(self, grid: Grid) -> list[np.ndarray]:
        """Give what `variogram_error` takes."""
        values = self._variable(grid).values
        steps = [lag_step(axis).astype(int) for axis in self.axes]
        return [sums_along(values, step, VARIOGRAM_LAGS, unlike=False) for step in steps]

    def connectivity(self, grid: Grid) -> np.ndarray:
        phase = Grid(indicator_values(grid, self.indicator), categorical=True)
        return statistics.connectivity(phase, self.direction, self._lag_count(self.direction), 1).to_numpy()

    def vertical(self, grid: Grid) -> np.ndarray:
        """Give the indicator's share at each level. An image's levels are stretched over the grid's."""
        numbered = Geometry(grid.geometry.size, origin=(0, 0, 0))
        phase = Grid(indicator_values(grid, self.indicator), numbered, categorical=False)
        shares = statistics.vertical_proportions(phase, axis=self.vertical_axis)["mean"]
        height = grid.geometry.size[AXES.index(self.vertical_axis)]
        levels = np.floor((np.arange(self._level_count) + 0.5) * height / self._level_count)
        return shares.reindex(levels).to_numpy()

    def cumulants(self, grid: Grid, min_templates: int = 1) -> Grid | None:
        """Give its cumulant map, or None if the grids share only one axis."""
        if len(self.axes) < 2:
            return None
        lags = usual_lags(self.shared_size)
        return statistics.cumulants(self._variable(grid), self.axes, lags, min_templates=min_templates)

    def _variable(self, grid: Grid) -> Grid:
        """Give the indicator of categories, or a continuous variable itself, in the image's cells."""
        values = indicator_values(grid, self.indicator) if grid.categorical else grid.values
        cells = Geometry(grid.geometry.size, spacing=self.image.geometry.spacing)
        return Grid(values, cells, categorical=False)

    def _lag_count(self, axis: str) -> int:
        return int(min(MOST_LAGS, self.shared_size[AXES.index(axis)] // 2))

    def _variogram_along(self, variable: Grid, axis: str) -> np.ndarray:
        return statistics.variogram(variable, axis, self._lag_count(axis))["variogram"].to_numpy()

    def _smoothest_axis(self) -> str:
        """Find the axis along which the image varies least, over the lags that every axis has."""
        variable = self._variable(self.image)
        shared_lags = min(map(self._lag_count, self.axes))
        return min(self.axes, key=lambda axis: np.nansum(self._variogram_along(variable, axis)[:shared_lags]))
