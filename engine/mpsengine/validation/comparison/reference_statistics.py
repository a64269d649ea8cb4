"""An image's statistics, and how far those of a realization lie from them."""

import numpy as np

from mpsengine import statistics
from mpsengine.core.errors import InputError
from mpsengine.data.grid import Categories, Grid, codes_text
from mpsengine.data.space.geometry import Geometry, size_text
from mpsengine.measures.arguments import AXES, indicated, usual_indicators
from mpsengine.measures.cumulant_maps import usual_lags
from mpsengine.measures.shares import proportion_error

MOST_LAGS = 40

# One or more categories, each by code or label, or else the cutoff of a continuous variable.


class ReferenceStatistics:
    """Lags are in nodes, since simulators copy patterns node for node."""

    def __init__(
        self, image: Grid, geometry: Geometry, indicator: Categories | None, direction: str | None
    ) -> None:
        self.image, self._size = image, np.minimum(image.geometry.size, geometry.size)
        self.axes = [axis for axis, count in zip(AXES, self._size, strict=True) if count > 1]
        if not self.axes:
            raise InputError(
                f"A grid of {size_text(geometry.size)} nodes and an image of "
                f"{size_text(image.geometry.size)} spread along no common axis. Check their sizes."
            )
        if direction not in (None, *self.axes):
            raise InputError(f"direction is {direction!r}. Choose from {', '.join(self.axes)}.")
        self.indicator = usual_indicators(image)[0] if indicator is None else indicator
        if image.categorical and not np.nansum(indicated(image, self.indicator)):
            raise InputError(
                f"The image has no category {indicator!r}. Choose from {codes_text(image.categories)}."
            )
        self._levels = geometry.size[AXES.index(self.axes[-1])]
        subject = self._subject(image)
        self._variograms, self._sill = self._variograms_of(subject), float(np.nanvar(subject.values))
        shortest = min(map(len, self._variograms.values()))
        self.direction = direction or min(
            self.axes, key=lambda axis: np.nansum(self._variograms[axis][:shortest])
        )
        self.curves, self._cumulants = self._curves(image, self._variograms), self._cumulants_of(subject)

    def measure(self, grid: Grid) -> tuple[dict[str, float], dict[str, np.ndarray]]:
        """Its errors, and its curves."""
        subject = self._subject(grid)
        variograms, cumulants = self._variograms_of(subject), self._cumulants_of(subject)
        curves = self._curves(grid, variograms)
        both = (np.hstack(list(each.values())) for each in (variograms, self._variograms))
        errors = {
            "proportion_error": proportion_error(grid.values, self.image),
            "variogram_error": _gap(*both) / (self._sill or np.nan),
            "connectivity_error": _gap(curves["connectivity"], self.curves["connectivity"]),
            "vertical_error": _gap(curves["vertical"], self.curves["vertical"]),
            "cumulant_error": np.nan
            if cumulants is None or self._cumulants is None
            else statistics.cumulant_error(cumulants, self._cumulants),
        }
        return errors, curves

    def _subject(self, grid: Grid) -> Grid:
        return Grid(indicated(grid, self.indicator) if grid.categorical else grid.values, categorical=False)

    def _lags(self, axis: str) -> int:
        return int(min(MOST_LAGS, self._size[AXES.index(axis)] // 2))

    def _variograms_of(self, subject: Grid) -> dict[str, np.ndarray]:
        return {
            axis: statistics.variogram(subject, axis, self._lags(axis))["variogram"].to_numpy()
            for axis in self.axes
        }

    def _cumulants_of(self, subject: Grid) -> Grid | None:
        return (
            statistics.cumulants(subject, self.axes, usual_lags(self._size)) if len(self.axes) > 1 else None
        )

    def _curves(self, grid: Grid, variograms: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
        phase, up = indicated(grid, self.indicator), self.axes[-1]
        numbered = Geometry(grid.geometry.size, origin=(0, 0, 0))
        levels = statistics.vertical_proportions(Grid(phase, numbered, categorical=False), axis=up)["mean"]
        # The image's levels are stretched over the grid's.
        own = grid.geometry.size[AXES.index(up)]
        heights = ((np.arange(self._levels) + 0.5) * own / self._levels).astype(int)
        connected = statistics.connectivity(
            Grid(phase, categorical=True), self.direction, self._lags(self.direction), 1
        )
        return {
            "variogram": variograms[self.direction],
            "connectivity": connected.to_numpy(),
            "vertical": levels.reindex(heights * 1.0).to_numpy(),
        }


def _gap(first: np.ndarray, second: np.ndarray) -> float:
    """The root mean square, where both have a value."""
    squares = (first - second)[~np.isnan(first - second)] ** 2
    return float(np.sqrt(squares.mean())) if squares.size else np.nan
