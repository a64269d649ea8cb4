"""An answer over the realizations, and maps of where it comes from."""

from collections.abc import Sequence

import holoviews as hv
import numpy as np

from mpsengine import Distribution, Geometry
from mpsengine.frontend.answering import LEVELS
from mpsengine.frontend.geometries import Section
from mpsviz.plots.figures import as_chart, in_full
from mpsviz.plots.layers import Picture, joining, layer
from mpsviz.plots.maps import grid_map, section_raster
from mpsviz.plots.sections import plane_of
from mpsviz.plots.style import MEASURED, NEUTRAL, Palette, chips, rings


def cumulative_chart(
    spread: Distribution, label: str, chosen: Sequence[int] = (), colors: Sequence[str] = ()
) -> Picture:
    """Draw one dot a realization, at the share that lie below it. Rings mark the `chosen` ones.

    `colors` has one for each realization, if they are to differ.
    """
    order = np.argsort(spread.values, kind="stable")
    values = spread.values[order]
    shares = np.linspace(0, 1, len(values)) if len(values) > 1 else np.array([0.5])
    percentiles = np.array([spread.p10, spread.p50, spread.p90])
    is_chosen = np.isin(order, chosen)
    # Answers that are all equal, or all 0, still need an axis of some length.
    margin = 0.12 * float(np.ptp(values)) or 0.1 * abs(float(values[0])) or 1
    left = values[0] - margin
    right = values[-1] + 2 * margin

    plane = [hv.Dimension("answer", label=label), hv.Dimension("below", label="Share of realizations below")]
    corners = [*plane, "next_answer", "next_below"]
    from_left = np.array([[left] * 3, LEVELS, percentiles, LEVELS])
    from_below = np.array([percentiles, [0] * 3, percentiles, LEVELS])
    guides = layer(hv.Segments, np.hstack([from_left, from_below]), corners, group="Guides")
    line = layer(hv.Segments, joining(values, shares), corners)
    dot_colors = np.array(colors or [MEASURED] * len(values), object)[order]
    dots = layer(hv.Points, (values, shares, order + 1, dot_colors), plane, ["realization", "color"])
    tooltips = [("realization", "@realization"), (label, "@answer")]
    layers = [
        guides.opts(color=NEUTRAL, line_dash="dashed"),
        line.opts(color=MEASURED, line_width=2),
        dots.opts(color="color", size=8, hover_tooltips=tooltips),
        rings((values[is_chosen], shares[is_chosen]), plane, size=17, width=2.5, group="Chosen"),
        chips(percentiles + margin / 4, np.subtract(LEVELS, 0.09), ["P10", "P50", "P90"], plane),
    ]
    return as_chart(
        layers, "answer", (label, plane[1].label), ((left, right), (-0.04, 1.04)), hooks=[in_full]
    )


def level_chart(heights: np.ndarray, percentiles: np.ndarray, axis: str) -> Picture:
    """Draw each level's median as a line, over bars from P10 to P90. `percentiles` is (3, levels)."""
    p10, p50, p90 = percentiles
    half_level = float(np.diff(heights).min(initial=np.ptp(heights) or 1)) / 2
    corners = ["share", "height", "next_share", "next_height"]
    bars = layer(hv.Rectangles, (p10, heights - half_level, p90, heights + half_level), corners)
    median = layer(hv.Segments, joining(p50, heights), corners)
    layers = [bars.opts(color=MEASURED, alpha=0.3, line_width=0), median.opts(color=MEASURED, line_width=2)]
    x_ends = 0, 1.05 * float(p90.max()) or 1
    y_ends = float(heights[0]) - half_level, float(heights[-1]) + half_level
    return as_chart(layers, "by_level", ("Share", axis), (x_ends, y_ends))


def answer_map(
    values: np.ndarray,
    palette: Palette,
    geometry: Geometry,
    section: Section,
    holes: np.ndarray,
    marked: dict[str, np.ndarray],
) -> Picture:
    """Map some values, with the (n, 2) `holes` as dots, and a labelled ring at each `marked` place."""
    plane = plane_of(section, geometry)
    places = np.reshape(list(marked.values()), (-1, 2)).T
    left, bottom, right, top = section.bounds(geometry)
    gap = 0.035 * max(right - left, top - bottom)
    layers = [
        section_raster(values, geometry, section).opts(**palette.options),
        layer(hv.Points, holes.T, plane).opts(color="white", line_color="black", size=5),
        rings(places, plane, size=15, width=3, group="Marked"),
        chips(places[0] + gap, places[1] + gap, list(marked), plane),
    ]
    return grid_map(layers, "answer_map", geometry, section)
