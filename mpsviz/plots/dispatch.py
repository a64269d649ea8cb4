"""The default picture of each kind of data and result."""

from typing import Any

import holoviews as hv
import numpy as np
import pandas as pd

from mpsengine import (
    Declustered,
    Differences,
    DrillHoles,
    Ensemble,
    Family,
    Grid,
    InputError,
    OrderCurve,
    Prototypes,
    Ranking,
    Reproduction,
    Samples,
    Scorecard,
    Scores,
    Sensitivity,
)
from mpsengine.data.grid import as_grid
from mpsengine.data.tables import as_samples
from mpsengine.sweeps.notation import spoken
from mpsengine.sweeps.summary import Cube
from mpsviz.compat.notebook import load_notebook_extension
from mpsviz.plots.bars import compatibility_bars, shown_images
from mpsviz.plots.comparison import BARS, CURVES, lettered, mean_curves, measure_bars
from mpsviz.plots.curves import compatibility_curves, time_curves, valid_events_curve
from mpsviz.plots.ensembles import summaries
from mpsviz.plots.families import family_bars, family_sheet
from mpsviz.plots.figures import text_ticks
from mpsviz.plots.maps import as_map, raster, sample_points
from mpsviz.plots.prototypes import prototype_sheet
from mpsviz.plots.sections import Section, middle_section
from mpsviz.plots.slices import slice_map
from mpsviz.plots.style import Palette, image_color, palette_of, short
from mpsviz.plots.sweeps import heat_map, sweep_curves, winner_map
from mpsviz.plots.tables import is_statistic, score_bars, statistic_chart
from mpsviz.plots.validation import VEIL, quality_scatter

FIXED_WIDTH = {"responsive": False, "width": 410}


def plot(subject: Any, measure: str | None = None) -> Any:
    """A HoloViews picture of a `Grid` or array, `Samples` or a DataFrame, a statistic or a result.

    An `Ensemble` shows its first realization beside a map of them all. A 3-D grid shows its middle
    layer, and 3-D samples are seen from above. For a sweep's table, `measure` names the column to draw.
    """
    load_notebook_extension()
    if isinstance(subject, pd.DataFrame) and {"seed", "seconds"} <= set(subject.columns):
        charts = _sweep(subject, measure)
    elif measure is not None:
        raise InputError("Only a sweep's table takes a measure. Leave it out.")
    elif isinstance(subject, Sensitivity):
        effects = subject.effects
        return score_bars(list(effects.index), effects.to_numpy(), f"Effect on {subject.measure}").opts(
            **FIXED_WIDTH
        )
    elif isinstance(subject, Ranking):
        shown = shown_images(subject, most=len(subject.names))
        charts = [compatibility_bars(subject, name, shown, len(shown)) for name in ("relative", "absolute")]
    elif isinstance(subject, OrderCurve):
        shown = list(range(len(subject.names)))
        charts = [
            _with_legend(compatibility_curves(subject, "relative", shown), subject.names),
            compatibility_curves(subject, "absolute", shown),
            valid_events_curve(subject),
            time_curves([subject]),
        ]
    elif isinstance(subject, Ensemble):
        title, summary = next(iter(summaries(palette_of([subject.image])).items()))
        charts = [
            _grid(subject[0]).opts(title="Realization 1"),
            _grid(summary.compute(subject)).opts(title=title.replace("$", "$\u200b")),
        ]
    elif isinstance(subject, Reproduction):
        charts = [
            quality_scatter(subject, 0).opts(height=380),
            _lacking(subject).opts(title="Places whose pattern the image lacks"),
        ]
    elif isinstance(subject, Differences):
        charts = [
            score_bars(subject.names, getattr(subject, name), f"Difference: {name}")
            for name in ("runs", "patterns", "combined")
        ]
    elif isinstance(subject, Scorecard):
        curves = [mean_curves(subject, name) for name in CURVES]
        charts = [_with_legend(curves[0], tuple(lettered(subject))), *curves[1:]]
        charts += [measure_bars(subject, name) for name in BARS]
    elif isinstance(subject, Family):
        charts = [family_bars(subject), family_sheet(subject)]
    elif isinstance(subject, Prototypes):
        charts = [
            _grid(prototype_sheet(subject)).opts(
                title="Prototypes, the largest class first", xaxis=None, yaxis=None
            ),
            _grid(subject.classes).opts(title="The class of each pattern"),
        ]
    elif isinstance(subject, Declustered):
        charts = [
            score_bars(subject.names, getattr(subject, name), name.capitalize())
            for name in ("naive", "declustered")
        ]
    elif isinstance(subject, DrillHoles):
        return _samples(subject.composites())
    elif isinstance(subject, Scores):
        return score_bars(subject.names, subject.score, "Score (0 is best)", subject.error).opts(
            **FIXED_WIDTH
        )
    elif is_statistic(subject):
        return statistic_chart(subject).opts(**FIXED_WIDTH)
    elif isinstance(subject, Grid | np.ndarray):
        return _grid(as_grid(subject))
    elif isinstance(subject, Samples | pd.DataFrame):
        return _samples(as_samples(subject))
    else:
        raise InputError(f"Cannot plot a {type(subject).__name__}. Pass a grid, samples or a result.")
    return (
        hv.Layout([chart.opts(**FIXED_WIDTH) for chart in charts])
        .cols(2)
        .opts(shared_axes=False, toolbar=None)
    )


def _sweep(table: pd.DataFrame, measure: str | None) -> list[hv.Overlay]:
    """Maps for two parameters, and otherwise curves along each. One with a single value does not count."""
    fixed = [name for name, values in Cube(table).values.items() if len(values) == 1]
    cube = Cube(table.drop(columns=fixed))
    if not cube.values:
        raise InputError("No parameter varies in this table. Sweep at least two values of one.")
    measure, names = cube.checked(measure), tuple(map(str, cube.rivals))
    if len(cube.values) != 2:
        curves = [
            sweep_curves(cube, measure, axis, range(len(names) or 1)) for axis in range(len(cube.values))
        ]
        return [_with_legend(curves[0], names), *curves[1:]]
    if not cube.has_winners:
        return [heat_map(cube, measure, 0).opts(title=spoken(measure))]
    leader = int(np.nansum(cube.array("best").reshape(-1, len(names)), axis=0).argmax())
    numbered = ", ".join(f"{at + 1}. {short(names[at], 14)}" for at in np.unique(cube.winners()) if at >= 0)
    charts = heat_map(cube, measure, leader), winner_map(cube)
    key = "\n? is too close to call" if cube.doubtful().any() else ""
    titles = f"{spoken(measure)} of {short(names[leader])}", f"Best: {numbered or 'none'}{key}"
    return [
        chart.opts(title=title.replace("$", "$\u200b")) for chart, title in zip(charts, titles, strict=True)
    ]


def _grid(grid: Grid) -> hv.Overlay:
    section, palette = middle_section(grid.geometry), palette_of([grid])
    levels = palette.levels(section.cut(grid.values))
    picture = raster(levels, section.bounds(grid.geometry), section.dimensions(), "level")
    return as_map([picture.opts(**palette.options, **_color_bar(palette))], "grid").opts(**FIXED_WIDTH)


def _lacking(result: Reproduction) -> hv.Overlay:
    grid = result.realizations[0]
    section, palette = middle_section(grid.geometry), palette_of([result.image, grid])
    veil = np.where(section.cut(result.found[0]) == 0, 0, np.nan), VEIL
    levels = palette.levels(section.cut(grid.values))
    return slice_map(levels, palette.options, grid.geometry, section, "grid", veil=veil)


def _samples(samples: Samples) -> hv.Overlay:
    valued = ~np.isnan(samples.values)
    flat = [axis for axis in (2, 1, 0) if np.unique(samples.coordinates[:, axis]).size <= 1]
    section, palette = Section(flat[0] if flat else 2, 0), palette_of([], samples.values, samples.labels)
    points = sample_points(
        samples.coordinates[valued][:, section.axes], samples.values[valued], palette, section.dimensions()
    )
    return as_map([points.opts(**_color_bar(palette))], "samples").opts(**FIXED_WIDTH)


def _color_bar(palette: Palette) -> dict[str, Any]:
    if not palette.codes.size:
        return {"colorbar": True}
    return {"colorbar": True, "colorbar_opts": text_ticks(palette.labels)}


def _with_legend(chart: hv.Overlay, names: tuple[str, ...]) -> hv.Overlay:
    """Name the lines, where there are few enough for a legend."""
    if len(names) > 8:
        return chart
    plane = chart.Points.I.kdims
    keys = [
        hv.Curve(([np.nan], [np.nan]), *plane, label=short(name)).opts(
            color=image_color(number), line_width=3
        )
        for number, name in enumerate(names)
    ]
    options = chart.opts.get().kwargs | {
        "show_legend": True,
        "legend_position": "top",
        "legend_opts": {
            "label_text_font_size": "11px",
            "padding": 2,
            "margin": 0,
            "spacing": 10,
            "border_line_color": None,
        },
    }
    return hv.Overlay([*chart, *keys]).opts(**options)
