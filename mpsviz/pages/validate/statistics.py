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
from mpsengine.measures.arguments import AXES, indicated, lag_list
from mpsengine.measures.copying import patch_size
from mpsengine.measures.cumulant_maps import usual_lags
from mpsengine.measures.patterns import Census, take_census
from mpsengine.runtime.threads import Progress, part_of, run_chunks
from mpsengine.validation.resemblance.comparing import compare
from mpsengine.validation.settings import ResemblanceSettings
from mpsviz.pages.validation_work import ValidatedData
from mpsviz.plots.bands import Band
from mpsviz.plots.style import Palette, palette_of, short

MOST_LAGS = 50
BINS, COMMONEST_PATTERNS = 20, 30
FEWEST_PAIRS = 30  # With fewer, a point of the samples' variogram is noise.
FEWEST_TEMPLATES = FEWEST_LAGS = 10  # With fewer, so is an error against their cumulants.


class Focus(NamedTuple):
    """What the curves are about."""

    indicator: float
    axis: str


class Summary(NamedTuple):
    bands: dict[str, Band]
    skeletons: list[np.ndarray]  # the image's, then each realization's
    cumulants: list[mps.Grid]  # the same; empty if the grids are a single line
    sample_cumulants: mps.Grid | None
    image_errors: np.ndarray
    sample_errors: np.ndarray
    sample_count: int  # those on the grid


class Standing(NamedTuple):
    """What ranks the realizations, whatever the focus."""

    differences: mps.Differences
    copying: np.ndarray
    patch: tuple[int, int, int]


class GridStatistics(NamedTuple):
    curves: dict[str, pd.Series]
    cumulants: mps.Grid | None  # None if the grids are a single line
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


def rank(inputs: ValidatedData, progress: Progress) -> Standing:
    image, grids = inputs.comparison.image, inputs.comparison.realizations
    settings, copying = cast(ResemblanceSettings, settings_of(mps.Resemblance())), {}
    differences = compare(image, grids, image.geometry, settings, part_of(progress, 0, 2))

    def measure_copying(grid: mps.Grid) -> None:
        copying[grid] = statistics.verbatim_copy(grid, image)

    run_chunks(measure_copying, grids, part_of(progress, 1, 2))
    return Standing(differences, np.array([copying[grid] for grid in grids]), patch_size(grids[0], image))


def band_table(summary: Summary, names: Sequence[str]) -> pd.DataFrame:
    """A row for each place on each chart, and a column for each curve."""
    tables = []
    for band in summary.bands.values():
        labels = {"across": band.labels[0], "up": band.labels[1], "place": list(band.ticks) or band.places}
        realizations = dict(zip(names, band.realizations, strict=True))
        tables.append(pd.DataFrame({**labels, "image": band.image, "samples": band.samples, **realizations}))
    return pd.concat(tables)


class Survey:
    """Measures each grid once, so that work cut short by a slider is not lost."""

    def __init__(self, inputs: ValidatedData, focus: Focus) -> None:
        self.inputs, self.focus = inputs, focus
        self._grids = [inputs.comparison.image, *inputs.comparison.realizations]
        self._palette, self._size, self._axes = palette_for(inputs), shared_size(inputs), axes_of(inputs)
        self._measured: dict[mps.Grid, GridStatistics] = {}
        self._summary: Summary | None = None

    def summary(self, progress: Progress) -> Summary:
        if self._summary is None:
            waiting = [grid for grid in self._grids if grid not in self._measured]
            run_chunks(lambda grid: self._measured.update({grid: self._measure(grid)}), waiting, progress)
            self._summary = self._sum_up([self._measured[grid] for grid in self._grids], self._of_samples())
        return self._summary

    def _lags(self, axis: str) -> int:
        return int(min(MOST_LAGS, self._size[AXES.index(axis)] // 2))

    def _shared(self, grid: mps.Grid) -> tuple[mps.Grid, dict[str, pd.Series]]:
        """Give the variable that is studied, and those of its curves that samples have too."""
        lattice, values = self._grids[0].geometry, indicated(grid, self.focus.indicator)
        geometry = mps.Geometry(grid.geometry.size, spacing=lattice.spacing)
        grid = mps.Grid(grid.values, geometry, "", grid.categorical)
        subject = mps.Grid(values, geometry, categorical=True) if grid.categorical else grid
        step = min(lattice.spacing[AXES.index(axis)] for axis in self._axes)
        table = statistics.variogram(subject, None, max(map(self._lags, self._axes)), step)
        if grid.categorical:
            shares = statistics.proportions(grid)
        else:
            shares = statistics.histogram(grid, np.linspace(*self._palette.limits, BINS + 1))
        all_round = table["variogram"].where(table["pairs"] >= FEWEST_PAIRS)
        return subject, {"all_round": all_round, "shares": shares}

    def _cumulants(self, subject: mps.Grid, min_templates: int = 1) -> mps.Grid | None:
        if len(self._axes) < 2:
            return None
        return statistics.cumulants(subject, self._axes, usual_lags(self._size), min_templates=min_templates)

    def _measure(self, grid: mps.Grid) -> GridStatistics:
        (subject, curves), axis = self._shared(grid), self.focus.axis
        values = indicated(grid, self.focus.indicator)
        phase = mps.Grid(values, subject.geometry, categorical=True)
        levels = statistics.vertical_proportions(subject, axis=self._axes[-1])
        runs = statistics.runs(phase, axis)["cumulative"]
        curves |= {
            "along": statistics.variogram(subject, axis, self._lags(axis))["variogram"],
            "connectivity": statistics.connectivity(phase, axis, self._lags(axis), 1),
            "levels": levels.reindex(columns=[1 if grid.categorical else "mean"], fill_value=0).iloc[:, 0],
            "runs": runs / runs.sum(),
        }
        template = np.minimum((3, 3, 2) if len(self._axes) > 2 else 3, self._size)
        census = take_census(values, np.arange(2.0), lag_list(template, "template"))
        bodies = statistics.geobodies(phase, 1)["nodes"].to_numpy()
        widths = statistics.skeleton(phase, 1).values
        skeleton = ~np.isnan(widths)
        return GridStatistics(curves, self._cumulants(subject), bodies, skeleton, widths[skeleton], census)

    def _of_samples(self) -> SampleStatistics:
        samples, model = self.inputs.samples, self._grids[1]
        if samples is None:
            return SampleStatistics({})
        migration = migrate(samples, model.geometry)
        if not migration.migrated:
            raise mps.InputError(off_grid_text(samples, migration))
        values = np.full(model.geometry.nodes, np.nan)
        values[migration.nodes] = migration.values
        grid = mps.Grid(values.reshape(model.geometry.shape), model.geometry, "", model.categorical)
        subject, curves = self._shared(grid)
        firm = self._cumulants(subject, FEWEST_TEMPLATES)
        if firm is not None and np.count_nonzero(~np.isnan(firm.values)) < FEWEST_LAGS:
            firm = None
        return SampleStatistics(curves, self._cumulants(subject), firm, migration.migrated)

    def _sum_up(self, found: list[GridStatistics], sampled: SampleStatistics) -> Summary:
        def band(name: str, labels: tuple[str, str], fill: float = np.nan) -> Band:
            table = pd.concat([each.curves[name] for each in found], axis=1).sort_index().fillna(fill)
            own = sampled.curves.get(name)
            dots = np.nan if own is None else own.reindex(table.index, fill_value=fill)
            return _band(labels, table.index.to_numpy(float), table.to_numpy().T, dots)

        def errors(reference: mps.Grid | None) -> np.ndarray:
            if reference is None:
                return np.full(len(found) - 1, np.nan)
            return np.array([statistics.cumulant_error(own, reference) for own in maps[1:]])

        maps = [each.cumulants for each in found if each.cumulants is not None]
        axis, categorical = self.focus.axis, self._grids[0].categorical
        shares = band("shares", ("Category", "Proportion") if categorical else ("Value", "Share of nodes"), 0)
        if categorical:
            ticks = [short(label, 14) for label in self._palette.describe(shares.places)]
            shares = shares._replace(places=np.arange(len(ticks), dtype=float), ticks=ticks)
        variogram = "Indicator variogram" if categorical else "Variogram"
        level = f"{self._axes[-1]} from the grid's edge", "Proportion" if categorical else "Mean"
        runs = band("runs", (f"Run length along {axis}, in nodes", "Share of cumulative runs"), 0)
        bands = {
            "shares": shares,
            "along": band("along", (f"Distance along {axis}", variogram)),
            "all_round": band("all_round", ("Distance in any direction", variogram)),
            "connectivity": band("connectivity", (f"Distance along {axis}", "Chance of being connected")),
            "bodies": _sizes_band([each.bodies for each in found]),
            "levels": band("levels", level),
            "widths": _widths_band([each.widths for each in found]),
            "runs": _band(runs.labels, runs.places[:MOST_LAGS], np.vstack(runs[2:4])[:, :MOST_LAGS]),
            "patterns": _patterns_band([each.census for each in found]),
        }
        gaps = errors(found[0].cumulants), errors(sampled.firm_cumulants)
        skeletons = [each.skeleton for each in found]
        return Summary(bands, skeletons, maps, sampled.cumulants, *gaps, sampled.on_grid)


def _band(
    labels: tuple[str, str],
    places: np.ndarray,
    rows: ArrayLike,
    dots: ArrayLike = np.nan,
    logarithmic: str = "",
) -> Band:
    """The first row is the image's. The `dots` are the samples'."""
    table = np.array(rows, float)
    return Band(labels, places, table[0], table[1:], np.broadcast_to(dots, places.shape), (), logarithmic)


def _share_up_to(values: np.ndarray, weights: np.ndarray, places: np.ndarray) -> np.ndarray:
    order = np.argsort(values)
    totals = np.append(0, weights[order].cumsum())
    return totals[values[order].searchsorted(places, "right")] / (totals[-1] or np.nan)


def _sizes_band(sizes: list[np.ndarray]) -> Band:
    places = np.geomspace(1, max(each.max(initial=2) for each in sizes), 60)
    rows = [_share_up_to(each, each, places) for each in sizes]
    return _band(("Geobody size, in nodes", "Share in bodies this small"), places, rows, logarithmic="x")


def _widths_band(widths: list[np.ndarray]) -> Band:
    places = np.arange(np.ceil(max(each.max(initial=1) for each in widths)) + 1)
    rows = [_share_up_to(each, np.ones(len(each)), places) for each in widths]
    return _band(("Width, in nodes", "Share this narrow"), places, rows)


def _patterns_band(censuses: list[Census]) -> Band:
    keys = censuses[0].keys[np.argsort(-censuses[0].counts, kind="stable")[:COMMONEST_PATTERNS]]
    rows = [
        pd.Series(each.counts / each.counts.sum(), each.keys).reindex(keys, fill_value=0) for each in censuses
    ]
    labels = "The image's commonest patterns, by rank", "Frequency"
    return _band(labels, np.arange(1.0, len(keys) + 1), rows, logarithmic="y")
