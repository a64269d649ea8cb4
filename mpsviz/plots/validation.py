"""Quality and completeness."""

from collections.abc import Sequence

import holoviews as hv
import numpy as np

from mpsengine import Reproduction
from mpsviz.plots.curves import Line, line_chart
from mpsviz.plots.figures import as_chart, behind
from mpsviz.plots.layers import Picture, PlotOptions, layer
from mpsviz.plots.style import HIGHLIGHT, MEASURED, NEUTRAL, rings, short

MEASURE_COLORS = {"quality": MEASURED, "completeness": "#e08a00"}
# For marks on maps.
VEIL: PlotOptions = {"cmap": [HIGHLIGHT, "#0072b2", "#d55e00", MEASURED, "#00d000"], "clim": (-0.5, 4.5)}
NARROWEST_SPAN = 0.04  # A closer view would make much of differences that do not matter.


def scatter_ends(result: Reproduction, pinned: Reproduction | None = None) -> np.ndarray:
    """Give the ends of the completeness axis and of the quality axis, as (2, 2)."""
    low = (_points(result) - _errors(result)).min(axis=1)
    high = (_points(result) + _errors(result)).max(axis=1)
    if pinned is not None:
        low = np.minimum(low, _points(pinned).min(axis=1))
        high = np.maximum(high, _points(pinned).max(axis=1))
    middle = (low + high) / 2
    half = 0.6 * np.maximum(high - low, NARROWEST_SPAN)
    return np.clip(np.transpose([middle - half, middle + half]), -0.004, 1.004)


def nearest_point(result: Reproduction, across: float, up: float, pinned: Reproduction | None = None) -> int:
    """Give the realization whose point looks nearest to a click on `quality_scatter`."""
    gaps = (_points(result) - [[across], [up]]) / np.diff(scatter_ends(result, pinned))
    return int(np.hypot(*gaps).argmin())


def quality_scatter(
    result: Reproduction, shown: int | None = None, pinned: Reproduction | None = None
) -> Picture:
    """Draw one point a realization, with standard errors. A ring marks the one `shown`."""
    plane = [hv.Dimension(name, label=name.capitalize()) for name in ("completeness", "quality")]
    points = _points(result)
    x, y = points
    wide, tall = _errors(result)
    errors = np.hstack([[x - wide, y, x + wide, y], [x, y - tall, x, y + tall]])
    names = np.array([short(name) for name in result.names], object)
    tooltips = [("", "@name"), ("quality", "@quality{0.000}"), ("completeness", "@completeness{0.000}")]
    layers = [
        layer(hv.Segments, errors, [*plane, "right", "top"]).opts(color=MEASURED, alpha=0.5),
        layer(hv.Points, (x, y, names), plane, "name").opts(color=MEASURED, size=11, hover_tooltips=tooltips),
        rings(points[:, [] if shown is None else [shown]], plane, size=21, width=3, group="Shown"),
    ]
    if pinned is not None:
        ghosts = layer(hv.Points, _points(pinned), plane, group="Pinned")
        layers.append(ghosts.opts(color=NEUTRAL, alpha=0.4, size=11, hooks=[behind]))
    return as_chart(layers, "scatter", ("Completeness", "Quality"), scatter_ends(result, pinned).tolist())


def spacing_curves(
    results: Sequence[Reproduction], spacing: int, pinned: Sequence[Reproduction] = ()
) -> Picture:
    """Draw the ensemble's means at each spacing, with `spacing` shaded."""
    return line_chart(
        _lines_by_spacing(results),
        "share_by_spacing",
        "Share of events found",
        band=(spacing, spacing),
        across="Spacing",
        ghosts=_lines_by_spacing(pinned) if pinned else [],
    )


def _lines_by_spacing(results: Sequence[Reproduction]) -> list[Line]:
    spacings = np.array([result.settings["spacing"] for result in results])
    lines = []
    for measure, color in MEASURE_COLORS.items():
        means = np.array([getattr(result, measure).mean() for result in results])
        lines.append(Line(measure.capitalize(), color, spacings, means))
    return lines


def _points(result: Reproduction) -> np.ndarray:
    return np.array([result.completeness, result.quality])


def _errors(result: Reproduction) -> np.ndarray:
    return np.nan_to_num([result.completeness_error, result.quality_error])
