"""Quality and completeness."""

from collections.abc import Sequence

import holoviews as hv
import numpy as np

from mpsengine import Reproduction
from mpsviz.plots.curves import Line, line_chart
from mpsviz.plots.figures import as_chart, behind
from mpsviz.plots.layers import Options, Picture, layer
from mpsviz.plots.style import HIGHLIGHT, MEASURED, NEUTRAL, rings, short

MEASURE_COLORS = {"quality": MEASURED, "completeness": "#e08a00"}
# For marks on maps.
VEIL: Options = {"cmap": [HIGHLIGHT, "#0072b2", "#d55e00", MEASURED, "#00d000"], "clim": (-0.5, 4.5)}
NARROWEST_SPAN = 0.04  # A closer view would make much of differences that do not matter.


def scatter_ends(result: Reproduction, pinned: Reproduction | None = None) -> np.ndarray:
    """(2, 2): the ends of the completeness axis, and of the quality axis."""
    values, errors = _points(result), np.nan_to_num([result.completeness_error, result.quality_error])
    low, high = (values - errors).min(axis=1), (values + errors).max(axis=1)
    if pinned is not None:
        low, high = (
            np.minimum(low, _points(pinned).min(axis=1)),
            np.maximum(high, _points(pinned).max(axis=1)),
        )
    half = 0.6 * np.maximum(high - low, NARROWEST_SPAN)
    return np.clip(np.transpose([(low + high) / 2 - half, (low + high) / 2 + half]), -0.004, 1.004)


def nearest_point(result: Reproduction, across: float, up: float, pinned: Reproduction | None = None) -> int:
    gaps = (_points(result) - [[across], [up]]) / np.diff(scatter_ends(result, pinned))
    return int(np.hypot(*gaps).argmin())


def quality_scatter(
    result: Reproduction, shown: int | None = None, pinned: Reproduction | None = None
) -> Picture:
    """One point a realization, with standard errors. A ring marks the one `shown`."""
    plane = [hv.Dimension(name, label=name.capitalize()) for name in ("completeness", "quality")]
    x, y = points = _points(result)
    wide, tall = np.nan_to_num([result.completeness_error, result.quality_error])
    errors = np.hstack([[x - wide, y, x + wide, y], [x, y - tall, x, y + tall]])
    names = np.array([short(name) for name in result.names], object)
    tooltips = [("", "@name"), ("quality", "@quality{0.000}"), ("completeness", "@completeness{0.000}")]
    layers = [
        layer(hv.Segments, errors, [*plane, "right", "top"]).opts(color=MEASURED, alpha=0.5),
        layer(hv.Points, (x, y, names), plane, "name").opts(color=MEASURED, size=11, hover_tooltips=tooltips),
        rings(points[:, [] if shown is None else [shown]], plane, 21, 3, "Shown"),
    ]
    if pinned is not None:
        ghosts = layer(hv.Points, _points(pinned), plane, group="Pinned")
        layers.append(ghosts.opts(color=NEUTRAL, alpha=0.4, size=11, hooks=[behind]))
    return as_chart(layers, "scatter", ("Completeness", "Quality"), scatter_ends(result, pinned).tolist())


def spacing_curves(
    results: Sequence[Reproduction], spacing: int, pinned: Sequence[Reproduction] = ()
) -> Picture:
    """The ensemble's means, with `spacing` shaded."""

    def lines(own: Sequence[Reproduction]) -> list[Line]:
        spacings = np.array([result.settings["spacing"] for result in own])
        return [
            Line(name.capitalize(), color, spacings, np.array([getattr(each, name).mean() for each in own]))
            for name, color in MEASURE_COLORS.items()
        ]

    band, ghosts = (spacing, spacing), lines(pinned) if pinned else []
    return line_chart(
        lines(results), "share_by_spacing", "Share of events found", band, across="Spacing", ghosts=ghosts
    )


def _points(result: Reproduction) -> np.ndarray:
    return np.array([result.completeness, result.quality])
