"""Measures the same statistics on an image, on its realizations and on their samples."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from mpsengine import statistics
from mpsengine.core.errors import InputError
from mpsengine.data.grid import Grid
from mpsengine.data.migration import migrate, off_grid_text
from mpsengine.data.space.geometry import Geometry
from mpsengine.frontend.validating import ValidatedData
from mpsengine.measures.arguments import AXES, indicator_values, is_categorical, lag_list, usual_indicators
from mpsengine.measures.patterns import Census, take_census
from mpsengine.measures.structure import first_lag_variogram, main_azimuth
from mpsengine.runtime.threads import Progress, part_of, run_chunks
from mpsengine.validation.reference_statistics import ReferenceStatistics
from mpsengine.validation.scorer import Scorer, cumulant_errors

__all__ = [
    "Measurements",
    "Survey",
    "first_lag_variogram",
    "is_categorical",
    "main_azimuth",
    "usual_indicators",
]

MOST_LAGS = 50
BINS = 20  # Of a continuous variable's histogram.
FEWEST_PAIRS = 30  # With fewer, a point of the samples' variogram is noise.
FEWEST_TEMPLATES = FEWEST_LAGS = 10  # With fewer, so is an error against their cumulants.


class GridStatistics(NamedTuple):
    curves: dict[str, pd.Series]
    bodies: np.ndarray  # the nodes in each
    skeleton: np.ndarray  # whether each node is on it
    widths: np.ndarray  # along the skeleton
    census: Census


class SampleStatistics(NamedTuple):
    curves: dict[str, pd.Series]
    cumulants: Grid | None = None
    firm_cumulants: Grid | None = None  # only at lags with enough templates, if there are enough of those
    on_grid: int = 0


class Measurements(NamedTuple):
    """All that a survey found."""

    grids: list[GridStatistics]  # the image's, then each realization's
    samples: SampleStatistics
    cumulants: list[Grid]  # in the order of `grids`; empty if the grids are a single line
    image_errors: np.ndarray  # of each realization's cumulants, against the image's
    sample_errors: np.ndarray  # the same, against the samples'

    def pattern_frequencies(self, count: int) -> list[pd.Series]:
        """Give, for each grid, the frequencies of the image's `count` commonest patterns."""
        censuses = [of_grid.census for of_grid in self.grids]
        of_image = censuses[0]
        commonest = of_image.keys[np.argsort(-of_image.counts, kind="stable")[:count]]
        return [
            pd.Series(census.counts / census.counts.sum(), census.keys).reindex(commonest, fill_value=0)
            for census in censuses
        ]


class Survey:
    """Measures each grid once, so that work cut short by a slider is not lost.

    The curves are about one indicator and one axis. A continuous variable's histogram spans `value_range`.
    """

    def __init__(
        self, data: ValidatedData, indicator: float, axis: str, value_range: tuple[float, float]
    ) -> None:
        self.data = data
        self.indicator = indicator
        self.axis = axis
        self._value_range = value_range
        self._image = data.comparison.image
        self._realizations = data.comparison.realizations
        self._reference = ReferenceStatistics(self._image, self._realizations[0].geometry, indicator, axis)
        self._scorer = Scorer(self._realizations, self._image, reference=self._reference)
        self._measured: dict[Grid, GridStatistics] = {}
        self._measurements: Measurements | None = None

    @property
    def vertical_axis(self) -> str:
        """The axis along which the levels lie."""
        return self._reference.vertical_axis

    def measurements(self, progress: Progress) -> Measurements:
        if self._measurements is None:
            self._measurements = self._measure_all(progress)
        return self._measurements

    def _measure_all(self, progress: Progress) -> Measurements:
        def measure(grid: Grid) -> None:
            self._measured[grid] = self._measure_grid(grid)

        grids = [self._image, *self._realizations]
        run_chunks(measure, [grid for grid in grids if grid not in self._measured], part_of(progress, 0, 2))
        image_errors = self._scorer.score("cumulant_error", part_of(progress, 1, 2))
        cumulants_of = self._reference.cumulants
        maps = [self._reference.of_image(cumulants_of), *self._scorer.measure(cumulants_of)]
        sampled = self._measure_samples()
        return Measurements(
            grids=[self._measured[grid] for grid in grids],
            samples=sampled,
            cumulants=[cumulant_map for cumulant_map in maps if cumulant_map is not None],
            image_errors=image_errors,
            sample_errors=cumulant_errors(self._scorer, sampled.firm_cumulants),
        )

    def _lag_count(self, axis: str) -> int:
        return int(min(MOST_LAGS, self._reference.shared_size[AXES.index(axis)] // 2))

    def _in_image_cells(self, values: np.ndarray, categorical: bool) -> Grid:
        """Make a grid with the image's cell size and no place, so that all curves share their distances."""
        geometry = Geometry(values.shape[::-1], spacing=self._image.geometry.spacing)
        return Grid(values, geometry, categorical=categorical)

    def _phase_of(self, grid: Grid) -> Grid:
        return self._in_image_cells(indicator_values(grid, self.indicator), categorical=True)

    def _variable_of(self, grid: Grid) -> Grid:
        """Give what is studied: the indicator of categories, or a continuous variable itself."""
        return self._phase_of(grid) if grid.categorical else self._in_image_cells(grid.values, False)

    def _curves_that_samples_have(self, grid: Grid, variable: Grid) -> dict[str, pd.Series]:
        axes = self._reference.axes
        step = min(self._image.geometry.spacing[AXES.index(axis)] for axis in axes)
        all_round = statistics.variogram(variable, None, max(map(self._lag_count, axes)), step)
        if grid.categorical:
            shares = statistics.proportions(grid)
        else:
            shares = statistics.histogram(grid, np.linspace(*self._value_range, BINS + 1))
        return {
            "all_round": all_round["variogram"].where(all_round["pairs"] >= FEWEST_PAIRS),
            "shares": shares,
        }

    def _measure_grid(self, grid: Grid) -> GridStatistics:
        axis = self.axis
        phase = self._phase_of(grid)
        variable = self._variable_of(grid)
        levels = statistics.vertical_proportions(variable, axis=self._reference.vertical_axis)
        level_column = 1 if grid.categorical else "mean"  # A grid may lack the category, and so its column.
        runs = statistics.runs(phase, axis)["cumulative"]
        curves = self._curves_that_samples_have(grid, variable) | {
            "along": statistics.variogram(variable, axis, self._lag_count(axis))["variogram"],
            "connectivity": statistics.connectivity(phase, axis, self._lag_count(axis), 1),
            "levels": levels.reindex(columns=[level_column], fill_value=0)[level_column],
            "runs": runs / runs.sum(),
        }
        is_solid = len(self._reference.axes) == 3
        template = np.minimum((3, 3, 2) if is_solid else (3, 3, 3), self._reference.shared_size)
        widths = statistics.skeleton(phase, 1).values
        on_skeleton = ~np.isnan(widths)
        return GridStatistics(
            curves=curves,
            bodies=statistics.geobodies(phase, 1)["nodes"].to_numpy(),
            skeleton=on_skeleton,
            widths=widths[on_skeleton],
            census=take_census(phase.values, np.arange(2.0), lag_list(template, "template")),
        )

    def _measure_samples(self) -> SampleStatistics:
        samples = self.data.samples
        if samples is None:
            return SampleStatistics({})
        geometry = self._realizations[0].geometry
        migration = migrate(samples, geometry)
        if not migration.migrated:
            raise InputError(off_grid_text(samples, migration))
        values = np.full(geometry.nodes, np.nan)
        values[migration.nodes] = migration.values
        grid = Grid(values.reshape(geometry.shape), geometry, categorical=self._image.categorical)
        firm = self._reference.cumulants(grid, FEWEST_TEMPLATES)
        if firm is not None and np.count_nonzero(~np.isnan(firm.values)) < FEWEST_LAGS:
            firm = None
        return SampleStatistics(
            curves=self._curves_that_samples_have(grid, self._variable_of(grid)),
            cumulants=self._reference.cumulants(grid),
            firm_cumulants=firm,
            on_grid=migration.migrated,
        )
