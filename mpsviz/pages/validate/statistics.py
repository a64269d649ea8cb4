"""The statistics of an image, its realizations and their samples, on common axes."""

from collections.abc import Sequence
from typing import NamedTuple, cast

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

import mpsengine as mps
from mpsengine import statistics
from mpsengine.core.method import settings_of
from mpsengine.data.migration import migrate, off_grid_text
from mpsengine.measures.arguments import AXES, indicator_values, lag_list
from mpsengine.measures.copying import patch_size
from mpsengine.measures.patterns import Census, take_census
from mpsengine.runtime.threads import Progress, part_of, run_chunks
from mpsengine.validation.reference_statistics import ReferenceStatistics
from mpsengine.validation.resemblance.comparing import differences_from
from mpsengine.validation.scorer import Scorer, cumulant_errors
from mpsengine.validation.settings import ResemblanceSettings
from mpsviz.app.model.validation import ValidatedData
from mpsviz.plots.bands import EnsembleBand
from mpsviz.plots.style import Palette, palette_of, short

MOST_LAGS = 50
BINS, COMMONEST_PATTERNS, BODY_SIZES = 20, 30, 60  # The places on three of the charts.
FEWEST_PAIRS = 30  # With fewer, a point of the samples' variogram is noise.
FEWEST_TEMPLATES = FEWEST_LAGS = 10  # With fewer, so is an error against their cumulants.


class Focus(NamedTuple):
    """What the curves are about."""

    indicator: float
    axis: str


class Summary(NamedTuple):
    """All that the page shows of the statistics, for one focus."""

    bands: dict[str, EnsembleBand]
    skeletons: list[np.ndarray]  # the image's, then each realization's
    cumulants: list[mps.Grid]  # the same; empty if the grids are a single line
    sample_cumulants: mps.Grid | None
    image_errors: np.ndarray  # of each realization's cumulants, against the image's
    sample_errors: np.ndarray  # the same, against the samples'
    sample_count: int  # those on the grid


class Standing(NamedTuple):
    """What ranks the realizations, whatever the focus."""

    differences: mps.Differences
    copying: np.ndarray  # the score "verbatim_copy"
    patch: tuple[int, int, int]


class GridStatistics(NamedTuple):
    curves: dict[str, pd.Series]
    bodies: np.ndarray  # the nodes in each
    skeleton: np.ndarray  # whether each node is on it
    widths: np.ndarray  # along the skeleton
    census: Census


class SampleStatistics(NamedTuple):
    curves: dict[str, pd.Series]
    cumulants: mps.Grid | None = None
    firm_cumulants: mps.Grid | None = None  # only at lags with enough templates, if there are enough of those
    on_grid: int = 0


def palette_for(inputs: ValidatedData) -> Palette:
    return palette_of([inputs.comparison.image, *inputs.comparison.realizations])


def shared_size(inputs: ValidatedData) -> np.ndarray:
    comparison = inputs.comparison
    return np.minimum(comparison.image.geometry.size, comparison.realizations[0].geometry.size)


def axes_of(inputs: ValidatedData) -> list[str]:
    return [axis for axis, count in zip(AXES, shared_size(inputs), strict=True) if count > 1]


def standing_of(inputs: ValidatedData, progress: Progress) -> Standing:
    """Measure each realization's differences from the image, and how much of it is copied."""
    image, grids = inputs.comparison.image, inputs.comparison.realizations
    settings = cast(ResemblanceSettings, settings_of(mps.Resemblance()))
    differences = differences_from(image, grids, image.geometry, settings, part_of(progress, 0, 2))
    copied = Scorer(grids, image).score("verbatim_copy", part_of(progress, 1, 2))
    return Standing(differences, copied, patch_size(grids[0], image))


def band_table(summary: Summary, names: Sequence[str]) -> pd.DataFrame:
    """Give a row for each place on each chart, and a column for each curve."""
    tables = []
    for band in summary.bands.values():
        across, up = band.labels
        labels = {"across": across, "up": up, "place": list(band.ticks) or band.places}
        realizations = dict(zip(names, band.realizations, strict=True))
        tables.append(pd.DataFrame({**labels, "image": band.image, "samples": band.samples, **realizations}))
    return pd.concat(tables)


class Survey:
    """Measures each grid once, so that work cut short by a slider is not lost."""

    def __init__(self, inputs: ValidatedData, focus: Focus) -> None:
        self.inputs = inputs
        self.focus = focus
        self._image = inputs.comparison.image
        self._realizations = inputs.comparison.realizations
        self._palette = palette_for(inputs)
        self._reference = ReferenceStatistics(
            self._image, self._realizations[0].geometry, focus.indicator, focus.axis
        )
        self._scorer = Scorer(self._realizations, self._image, reference=self._reference)
        self._measured: dict[mps.Grid, GridStatistics] = {}
        self._summary: Summary | None = None

    def summary(self, progress: Progress) -> Summary:
        if self._summary is None:
            self._summary = self._summarize(progress)
        return self._summary

    def _summarize(self, progress: Progress) -> Summary:
        def measure(grid: mps.Grid) -> None:
            self._measured[grid] = self._measure_grid(grid)

        grids = [self._image, *self._realizations]
        run_chunks(measure, [grid for grid in grids if grid not in self._measured], part_of(progress, 0, 2))
        measured = [self._measured[grid] for grid in grids]
        image_errors = self._scorer.score("cumulant_error", part_of(progress, 1, 2))
        cumulants_of = self._reference.cumulants
        maps = [self._reference.of_image(cumulants_of), *self._scorer.measure(cumulants_of)]
        sampled = self._measure_samples()
        return Summary(
            bands=self._bands_of(measured, sampled),
            skeletons=[of_grid.skeleton for of_grid in measured],
            cumulants=[cumulant_map for cumulant_map in maps if cumulant_map is not None],
            sample_cumulants=sampled.cumulants,
            image_errors=image_errors,
            sample_errors=cumulant_errors(self._scorer, sampled.firm_cumulants),
            sample_count=sampled.on_grid,
        )

    def _lag_count(self, axis: str) -> int:
        return int(min(MOST_LAGS, self._reference.shared_size[AXES.index(axis)] // 2))

    def _in_image_cells(self, values: np.ndarray, categorical: bool) -> mps.Grid:
        """Make a grid with the image's cell size and no place, so that all curves share their distances."""
        geometry = mps.Geometry(values.shape[::-1], spacing=self._image.geometry.spacing)
        return mps.Grid(values, geometry, categorical=categorical)

    def _phase_of(self, grid: mps.Grid) -> mps.Grid:
        return self._in_image_cells(indicator_values(grid, self.focus.indicator), categorical=True)

    def _variable_of(self, grid: mps.Grid) -> mps.Grid:
        """Give what is studied: the indicator of categories, or a continuous variable itself."""
        return self._phase_of(grid) if grid.categorical else self._in_image_cells(grid.values, False)

    def _curves_that_samples_have(self, grid: mps.Grid, variable: mps.Grid) -> dict[str, pd.Series]:
        axes = self._reference.axes
        step = min(self._image.geometry.spacing[AXES.index(axis)] for axis in axes)
        all_round = statistics.variogram(variable, None, max(map(self._lag_count, axes)), step)
        if grid.categorical:
            shares = statistics.proportions(grid)
        else:
            shares = statistics.histogram(grid, np.linspace(*self._palette.limits, BINS + 1))
        return {
            "all_round": all_round["variogram"].where(all_round["pairs"] >= FEWEST_PAIRS),
            "shares": shares,
        }

    def _measure_grid(self, grid: mps.Grid) -> GridStatistics:
        axis = self.focus.axis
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
        samples = self.inputs.samples
        if samples is None:
            return SampleStatistics({})
        geometry = self._realizations[0].geometry
        migration = migrate(samples, geometry)
        if not migration.migrated:
            raise mps.InputError(off_grid_text(samples, migration))
        values = np.full(geometry.nodes, np.nan)
        values[migration.nodes] = migration.values
        grid = mps.Grid(values.reshape(geometry.shape), geometry, categorical=self._image.categorical)
        firm = self._reference.cumulants(grid, FEWEST_TEMPLATES)
        if firm is not None and np.count_nonzero(~np.isnan(firm.values)) < FEWEST_LAGS:
            firm = None
        return SampleStatistics(
            curves=self._curves_that_samples_have(grid, self._variable_of(grid)),
            cumulants=self._reference.cumulants(grid),
            firm_cumulants=firm,
            on_grid=migration.migrated,
        )

    def _bands_of(self, measured: list[GridStatistics], sampled: SampleStatistics) -> dict[str, EnsembleBand]:
        """Give each chart's curves. The first of `measured` is the image's."""

        def curve_band(name: str, labels: tuple[str, str], fill: float = np.nan) -> EnsembleBand:
            table = (
                pd.concat([of_grid.curves[name] for of_grid in measured], axis=1).sort_index().fillna(fill)
            )
            of_samples = sampled.curves.get(name)
            dots = np.nan if of_samples is None else of_samples.reindex(table.index, fill_value=fill)
            return _band(labels, table.index.to_numpy(float), table.to_numpy().T, dots)

        if self._image.categorical:
            shares = curve_band("shares", ("Category", "Proportion"), fill=0)
            ticks = [short(label, 14) for label in self._palette.describe(shares.places)]
            shares = shares._replace(places=np.arange(len(ticks), dtype=float), ticks=ticks)
            variogram, of_a_level = "Indicator variogram", "Proportion"
        else:
            shares = curve_band("shares", ("Value", "Share of nodes"), fill=0)
            variogram, of_a_level = "Variogram", "Mean"
        axis = self.focus.axis
        runs = curve_band("runs", (f"Run length along {axis}, in nodes", "Share of cumulative runs"), fill=0)
        short_runs = np.vstack([runs.image, runs.realizations])[:, :MOST_LAGS]
        return {
            "shares": shares,
            "along": curve_band("along", (f"Distance along {axis}", variogram)),
            "all_round": curve_band("all_round", ("Distance in any direction", variogram)),
            "connectivity": curve_band(
                "connectivity", (f"Distance along {axis}", "Chance of being connected")
            ),
            "bodies": _sizes_band([of_grid.bodies for of_grid in measured]),
            "levels": curve_band(
                "levels", (f"{self._reference.vertical_axis} from the grid's edge", of_a_level)
            ),
            "widths": _widths_band([of_grid.widths for of_grid in measured]),
            "runs": _band(runs.labels, runs.places[:MOST_LAGS], short_runs),
            "patterns": _patterns_band([of_grid.census for of_grid in measured]),
        }


def _band(
    labels: tuple[str, str],
    places: np.ndarray,
    rows: ArrayLike,
    dots: ArrayLike = np.nan,
    logarithmic: str = "",
) -> EnsembleBand:
    """Make a band of some curves, of which the first is the image's. The `dots` are the samples'."""
    table = np.array(rows, float)
    return EnsembleBand(
        labels,
        places,
        image=table[0],
        realizations=table[1:],
        samples=np.broadcast_to(dots, places.shape),
        logarithmic=logarithmic,
    )


def _share_up_to(values: np.ndarray, weights: np.ndarray, places: np.ndarray) -> np.ndarray:
    """Give the share of the weight that lies at or under each place."""
    order = np.argsort(values)
    totals = np.append(0, weights[order].cumsum())
    return totals[values[order].searchsorted(places, "right")] / (totals[-1] or np.nan)


def _sizes_band(sizes_by_grid: list[np.ndarray]) -> EnsembleBand:
    places = np.geomspace(1, max(sizes.max(initial=2) for sizes in sizes_by_grid), BODY_SIZES)
    rows = [_share_up_to(sizes, weights=sizes, places=places) for sizes in sizes_by_grid]
    return _band(("Geobody size, in nodes", "Share in bodies this small"), places, rows, logarithmic="x")


def _widths_band(widths_by_grid: list[np.ndarray]) -> EnsembleBand:
    widest = max(widths.max(initial=1) for widths in widths_by_grid)
    places = np.arange(np.ceil(widest) + 1)
    rows = [_share_up_to(widths, weights=np.ones(len(widths)), places=places) for widths in widths_by_grid]
    return _band(("Width, in nodes", "Share this narrow"), places, rows)


def _patterns_band(censuses: list[Census]) -> EnsembleBand:
    of_image = censuses[0]
    commonest = of_image.keys[np.argsort(-of_image.counts, kind="stable")[:COMMONEST_PATTERNS]]
    rows = [
        pd.Series(census.counts / census.counts.sum(), census.keys).reindex(commonest, fill_value=0)
        for census in censuses
    ]
    labels = "The image's commonest patterns, by rank", "Frequency"
    return _band(labels, np.arange(1.0, len(commonest) + 1), rows, logarithmic="y")
