"""Statistics, and scores by candidate."""

from collections.abc import Sequence

import holoviews as hv
import numpy as np
import pandas as pd

from mpsengine.frontend.reading import names_coordinates
from mpsengine.frontend.wording import category_colors
from mpsviz.plots.figures import as_chart, named_ticks
from mpsviz.plots.layers import Picture, layer
from mpsviz.plots.style import MEASURED, NEUTRAL, image_color, short

# By the name of a statistic's index: the column to draw, or None for all.
DRAWN = {"distance": "variogram", "length": "cumulative", "body": "nodes", "x": None, "y": None, "z": None}
RANKED = ("body", "pattern")


def is_statistic(subject: object) -> bool:
    """Whether it is a table from `mpsengine.statistics`, and not one of samples."""
    if isinstance(subject, pd.Series):
        return subject.index.name in (*DRAWN, "category", "value", "pattern")
    if not isinstance(subject, pd.DataFrame) or subject.index.name not in DRAWN:
        return False
    names = list(map(str, subject.columns))
    return names == ["nodes", "x", "y", "z"] or not names_coordinates(names)


def statistic_chart(statistic: pd.Series | pd.DataFrame) -> hv.Overlay:
    across = statistic.index.name
    if across == "category":
        return score_bars([f"{code:.10g}" for code in statistic.index], statistic.to_numpy(), "Proportion")
    table = statistic.to_frame() if isinstance(statistic, pd.Series) else statistic
    if DRAWN.get(across) in table.columns:
        table = table[[DRAWN[across]]]
    if across in RANKED:
        places = np.arange(1, len(table) + 1)
        across = f"{across} by rank"
    else:
        places = table.index.to_numpy(float)
    is_by_category = not isinstance(table.columns[0], str)  # The columns are then named by their codes.
    up = "proportion" if is_by_category else table.columns[0]
    colors = category_colors(np.arange(len(table.columns)))
    curves = []
    for number, (column, values) in enumerate(table.items()):
        label = f"{column:.10g}" if is_by_category else ""
        color = colors[number] if is_by_category else MEASURED
        curve = hv.Curve((places, values.to_numpy(float)), across, up, label=label)
        curves.append(curve.opts(backend="bokeh", color=color, line_width=3))
    return hv.Overlay(curves).opts(height=260, show_grid=True, shared_axes=False, backend="bokeh")


def score_bars(
    names: Sequence[str],
    values: np.ndarray,
    label: str,
    errors: np.ndarray | None = None,
    name: str = "scores",
) -> Picture:
    """Draw one upright bar a name, from 0, with any errors as whiskers."""
    places = np.arange(len(names))
    spread = np.zeros(len(names)) if errors is None else errors
    corners = ["place", "score", "next_place", "next_score"]
    colors = np.array([image_color(number) for number in range(len(names))], object)
    bars = places - 0.35, np.minimum(values, 0), places + 0.35, np.maximum(values, 0), colors
    whiskers = places, values - spread, places, values + spread
    layers = [
        layer(hv.Rectangles, bars, corners, "color").opts(color="color", line_width=0),
        layer(hv.Segments, whiskers, corners).opts(color=NEUTRAL, line_width=2),
    ]
    low = np.fmin.reduce(values - spread, initial=0)
    high = np.fmax.reduce(values + spread, initial=0)
    ends = (-0.6, len(names) - 0.4), (1.08 * low, 1.08 * high if low or high else 1)
    ticks = named_ticks([short(bar_name, 16) for bar_name in names])
    return as_chart(layers, name, ("", label), ends, hooks=[ticks])
