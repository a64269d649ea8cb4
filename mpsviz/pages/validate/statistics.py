"""The statistics of an image, its realizations and their samples, on common axes."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

import mpsengine as mps
from mpsengine.frontend.surveying import Measurements, Survey
from mpsengine.frontend.validating import ValidatedData
from mpsengine.typing import Progress
from mpsviz.plots.bands import EnsembleBand
from mpsviz.plots.style import Palette, palette_of, short

MOST_RUN_LENGTHS, COMMONEST_PATTERNS, BODY_SIZES = 50, 30, 60  # The places on three of the charts.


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


def palette_for(inputs: ValidatedData) -> Palette:
    return palette_of([inputs.comparison.image, *inputs.comparison.realizations])


def band_table(summary: Summary, names: Sequence[str]) -> pd.DataFrame:
    """Give a row for each place on each chart, and a column for each curve."""
    tables = []
    for band in summary.bands.values():
        across, up = band.labels
        labels = {"across": across, "up": up, "place": list(band.ticks) or band.places}
        realizations = dict(zip(names, band.realizations, strict=True))
        tables.append(pd.DataFrame({**labels, "image": band.image, "samples": band.samples, **realizations}))
    return pd.concat(tables)


def summary_of(survey: Survey, progress: Progress) -> Summary:
    measurements = survey.measurements(progress)
    return Summary(
        bands=_bands_of(survey, measurements),
        skeletons=[of_grid.skeleton for of_grid in measurements.grids],
        cumulants=measurements.cumulants,
        sample_cumulants=measurements.samples.cumulants,
        image_errors=measurements.image_errors,
        sample_errors=measurements.sample_errors,
        sample_count=measurements.samples.on_grid,
    )


def _bands_of(survey: Survey, measurements: Measurements) -> dict[str, EnsembleBand]:
    """Give each chart's curves."""
    measured = measurements.grids

    def curve_band(name: str, labels: tuple[str, str], fill: float = np.nan) -> EnsembleBand:
        table = pd.concat([of_grid.curves[name] for of_grid in measured], axis=1).sort_index().fillna(fill)
        of_samples = measurements.samples.curves.get(name)
        dots = np.nan if of_samples is None else of_samples.reindex(table.index, fill_value=fill)
        return _band(labels, table.index.to_numpy(float), table.to_numpy().T, dots)

    if survey.data.comparison.image.categorical:
        shares = curve_band("shares", ("Category", "Proportion"), fill=0)
        ticks = [short(label, 14) for label in palette_for(survey.data).describe(shares.places)]
        shares = shares._replace(places=np.arange(len(ticks), dtype=float), ticks=ticks)
        variogram, of_a_level = "Indicator variogram", "Proportion"
    else:
        shares = curve_band("shares", ("Value", "Share of nodes"), fill=0)
        variogram, of_a_level = "Variogram", "Mean"
    axis = survey.axis
    runs = curve_band("runs", (f"Run length along {axis}, in nodes", "Share of cumulative runs"), fill=0)
    short_runs = np.vstack([runs.image, runs.realizations])[:, :MOST_RUN_LENGTHS]
    return {
        "shares": shares,
        "along": curve_band("along", (f"Distance along {axis}", variogram)),
        "all_round": curve_band("all_round", ("Distance in any direction", variogram)),
        "connectivity": curve_band("connectivity", (f"Distance along {axis}", "Chance of being connected")),
        "bodies": _sizes_band([of_grid.bodies for of_grid in measured]),
        "levels": curve_band("levels", (f"{survey.vertical_axis} from the grid's edge", of_a_level)),
        "widths": _widths_band([of_grid.widths for of_grid in measured]),
        "runs": _band(runs.labels, runs.places[:MOST_RUN_LENGTHS], short_runs),
        "patterns": _patterns_band(measurements),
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


def _patterns_band(measurements: Measurements) -> EnsembleBand:
    rows = measurements.pattern_frequencies(COMMONEST_PATTERNS)
    labels = "The image's commonest patterns, by rank", "Frequency"
    return _band(labels, np.arange(1.0, len(rows[0]) + 1), rows, logarithmic="y")
