"""The default picture of each kind of data and result."""

from collections.abc import Sequence

import holoviews as hv
import numpy as np
import pandas as pd

import mpsengine as mps
from mpsengine.frontend.geometries import Section
from mpsengine.frontend.reading import as_samples
from mpsengine.frontend.sweeping import Cube, column_title
from mpsviz.compat.notebook_loader import shown_by_bokeh
from mpsviz.plots.answers import cumulative_chart
from mpsviz.plots.bars import compatibility_bars
from mpsviz.plots.calibration import calibration_chart
from mpsviz.plots.comparison import BARS, CURVES, lettered, mean_curves, measure_bars
from mpsviz.plots.curves import compatibility_curves, time_curves, valid_events_curve
from mpsviz.plots.ensembles import summaries
from mpsviz.plots.evidence import evidence_map
from mpsviz.plots.families import family_bars, family_sheet
from mpsviz.plots.figures import text_ticks, without_formulas
from mpsviz.plots.grades import swath_chart, tonnage_chart
from mpsviz.plots.holes import section_exaggeration, section_picture
from mpsviz.plots.layers import Picture, PlotOptions
from mpsviz.plots.maps import as_map, grid_raster, sample_points
from mpsviz.plots.prototypes import prototype_sheet
from mpsviz.plots.sections import middle_section, plane_of
from mpsviz.plots.slices import slice_map
from mpsviz.plots.style import Palette, image_color, palette_of, short
from mpsviz.plots.sweeps import heat_map, sweep_curves, winner_map
from mpsviz.plots.tables import is_statistic, score_bars, statistic_chart
from mpsviz.plots.trust import effect_bars, reliability_chart, tuning_chart
from mpsviz.plots.validation import VEIL, quality_scatter

MOST_IN_A_LEGEND = 8


def plot(subject: object, measure: str | None = None) -> hv.Overlay | hv.Layout:
    """Draw data or a result in the usual way.

    Parameters
    ----------
    subject
        A `Grid` or array, `Samples` or a DataFrame, a statistic or a result. An `Ensemble` shows its first
        realization beside a map of them all. A 3-D grid shows its middle layer, and 3-D samples are seen
        from above.
    measure
        For a sweep's table, the column to draw.

    Returns
    -------
    holoviews.Overlay or holoviews.Layout
        One figure, or several in two columns. A notebook shows it, and `holoviews.save` writes it.

    Examples
    --------
    >>> picture = mpsviz.plot(mps.elementary_image("lines"))
    >>> type(picture.opts(title="Lines")).__name__
    'Overlay'
    """
    overlays = [
        chart.overlay if isinstance(chart, Picture) else chart for chart in _charts_of(subject, measure)
    ]
    charts = [chart.opts(responsive=False, width=410, backend="bokeh") for chart in overlays]
    if len(charts) == 1 and not _is_sweep(subject):
        return shown_by_bokeh(charts[0])
    return shown_by_bokeh(hv.Layout(charts).cols(2).opts(shared_axes=False, toolbar=None, backend="bokeh"))


def _is_sweep(subject: object) -> bool:
    return isinstance(subject, pd.DataFrame) and {"seed", "seconds"} <= set(subject.columns)


def _charts_of(subject: object, measure: str | None) -> Sequence[Picture | hv.Overlay]:
    if _is_sweep(subject):
        return _sweep_charts(subject, measure)
    if measure is not None:
        raise mps.InputError("Only a sweep's table takes a measure. Leave it out.")
    if is_statistic(subject):
        return [statistic_chart(subject)]
    match subject:
        case mps.Sensitivity(effects=effects):
            return [score_bars(list(effects.index), effects.to_numpy(), f"Effect on {subject.measure}")]
        case mps.Ranking():
            shown = range(len(subject.names))
            return [compatibility_bars(subject, name, shown, len(shown)) for name in ("relative", "absolute")]
        case mps.OrderCurve():
            shown = range(len(subject.names))
            return [
                _with_legend(compatibility_curves(subject, "relative", shown), subject.names),
                compatibility_curves(subject, "absolute", shown),
                valid_events_curve(subject),
                time_curves([subject]),
            ]
        case mps.Ensemble():
            title, summary = next(iter(summaries(palette_of([subject.image])).items()))
            return [
                _grid_picture(subject[0], "Realization 1"),
                _grid_picture(summary.compute(subject), title),
            ]
        case mps.Reproduction():
            return [quality_scatter(subject, 0).opts(height=380), _unmatched_map(subject)]
        case mps.Differences():
            gaps = {"runs": subject.runs, "patterns": subject.patterns, "combined": subject.combined}
            return [score_bars(subject.names, values, f"Difference: {name}") for name, values in gaps.items()]
        case mps.Scorecard():
            first, *others = (mean_curves(subject, name) for name in CURVES)
            bars = [measure_bars(subject, name) for name in BARS]
            return [_with_legend(first, lettered(subject.names)), *others, *bars]
        case mps.Family():
            return [family_bars(subject), family_sheet(subject)]
        case mps.Prototypes():
            sheet = _grid_picture(prototype_sheet(subject), "Prototypes, the largest class first")
            return [
                sheet.opts(xaxis=None, yaxis=None),
                _grid_picture(subject.classes, "The class of each pattern"),
            ]
        case mps.Declustered():
            shares = {"Naive": subject.naive, "Declustered": subject.declustered}
            return [score_bars(subject.names, values, label) for label, values in shares.items()]
        case mps.DrillHoles():
            return [_samples_picture(subject.composites())]
        case mps.Scores():
            return [score_bars(subject.names, subject.score, "Score (0 is best)", subject.error)]
        case mps.Reliability():
            return [reliability_chart(subject)]
        case mps.Plausibilities():
            return [score_bars(subject.names, np.nan_to_num(subject.p_value), "p-value")]
        case mps.Fit():
            return [
                score_bars(subject.names, subject.weights, "Weight"),
                evidence_map(subject, int(subject.weights[:-1].argmax())),
            ]
        case mps.Calibration():
            return [calibration_chart(subject)]
        case mps.LineSection(grid=grid, samples=samples):
            palette = palette_of([grid], None if samples is None else samples.values)
            picture = section_picture(subject, palette)
            rock, *holes = picture.layers
            coloured = Picture([rock.opts(**_color_bar(palette)), *holes], picture.options)
            return [_titled(coloured, f"Heights ×{section_exaggeration(subject)}")]
        case mps.GradeTonnage():
            return [tonnage_chart(subject, subject.measure), tonnage_chart(subject, "grade")]
        case mps.Swaths():
            return [swath_chart(subject, axis) for axis in subject.table.axis.unique()]
        case mps.Screening():
            return [effect_bars(subject)]
        case mps.Tuning():
            return [tuning_chart(subject)]
        case mps.Distribution():
            return [cumulative_chart(subject, "Answer")]
        case mps.ConnectedBody():
            volumes = cumulative_chart(mps.distribution(subject.volume), "Connected volume")
            return [_grid_picture(subject.probability, subject.probability.name), volumes]
        case mps.Grid():
            return [_grid_picture(subject)]
        case np.ndarray():
            return [_grid_picture(mps.Grid(subject))]
        case mps.Samples() | pd.DataFrame():
            return [_samples_picture(as_samples(subject))]
    raise mps.InputError(f"Cannot plot a {type(subject).__name__}. Pass a grid, samples or a result.")


def _sweep_charts(table: pd.DataFrame, measure: str | None) -> list[Picture]:
    """Draw maps for two parameters, and otherwise curves along each. One with one value does not count."""
    fixed = [name for name, values in Cube(table).values.items() if len(values) == 1]
    cube = Cube(table.drop(columns=fixed))
    if not cube.values:
        raise mps.InputError("No parameter varies in this table. Sweep at least two values of one.")
    measure = cube.checked(measure)
    names = [str(rival) for rival in cube.rivals]
    if len(cube.values) != 2:
        shown = range(len(names) or 1)
        first, *others = (sweep_curves(cube, measure, axis, shown) for axis in range(len(cube.values)))
        return [_with_legend(first, names), *others]
    if not cube.has_winners:
        return [heat_map(cube, measure, 0).opts(title=column_title(measure))]
    leader = int(np.nansum(cube.array("best").reshape(-1, len(names)), axis=0).argmax())
    winners = [rival for rival in np.unique(cube.winners()) if rival >= 0]
    numbered = ", ".join(f"{rival + 1}. {short(names[rival], 14)}" for rival in winners)
    key = "\n? is too close to call" if cube.doubtful().any() else ""
    return [
        _titled(heat_map(cube, measure, leader), f"{column_title(measure)} of {short(names[leader])}"),
        _titled(winner_map(cube), f"Best: {numbered or 'none'}{key}"),
    ]


def _titled(chart: Picture, title: str) -> Picture:
    return chart.opts(title=without_formulas(title))


def _grid_picture(grid: mps.Grid, title: str = "") -> Picture:
    palette = palette_of([grid])
    picture = grid_raster(grid, middle_section(grid.geometry), palette)
    return _titled(as_map([picture.opts(**_color_bar(palette))], "grid"), title)


def _unmatched_map(result: mps.Reproduction) -> Picture:
    grid = result.realizations[0]
    section = middle_section(grid.geometry)
    palette = palette_of([result.image, grid])
    veil = np.where(section.cut(result.found[0]) == 0, 0, np.nan), VEIL
    levels = palette.levels(section.cut(grid.values))
    picture = slice_map(levels, palette.options, grid.geometry, section, "grid", veil=veil)
    return _titled(picture, "Places whose pattern the image lacks")


def _samples_picture(samples: mps.Samples) -> Picture:
    valued = ~np.isnan(samples.values)
    flat_axes = [axis for axis in (2, 1, 0) if np.unique(samples.coordinates[:, axis]).size <= 1]
    section = Section(flat_axes[0] if flat_axes else 2, 0)
    palette = palette_of([], samples.values, samples.labels)
    places = samples.coordinates[valued][:, section.axes]
    points = sample_points(places, samples.values[valued], palette, plane_of(section))
    return as_map([points.opts(**_color_bar(palette))], "samples")


def _color_bar(palette: Palette) -> PlotOptions:
    ticks = text_ticks(palette.labels) if palette.codes.size else {}
    return {"colorbar": True, "colorbar_opts": ticks, "clabel": ""}


def _with_legend(chart: Picture, names: Sequence[str]) -> Picture:
    """Name the lines, where there are few enough for a legend."""
    if len(names) > MOST_IN_A_LEGEND:
        return chart
    plane = chart.overlay.Points.I.kdims
    keys = [
        hv.Curve(([np.nan], [np.nan]), *plane, label=short(name)).opts(
            color=image_color(number), line_width=3, backend="bokeh"
        )
        for number, name in enumerate(names)
    ]
    box = {
        "label_text_font_size": "11px",
        "padding": 2,
        "margin": 0,
        "spacing": 10,
        "border_line_color": None,
    }
    options = chart.options | {"show_legend": True, "legend_position": "top", "legend_opts": box}
    return Picture([*chart.layers, *keys], options)
