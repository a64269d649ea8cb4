"""An answer over the realizations, and maps of where it comes from."""

from collections.abc import Sequence

import holoviews as hv
import numpy as np

from mpsengine import Distribution, Geometry
from mpsengine.answers.distribution import LEVELS
from mpsviz.plots.figures import as_chart
from mpsviz.plots.layers import Picture, layer
from mpsviz.plots.maps import grid_map, section_raster
from mpsviz.plots.sections import Section
from mpsviz.plots.style import MEASURED, NEUTRAL, Palette, chips, rings


def cumulative_chart(spread: Distribution, label: str, chosen: Sequence[int] = ()) -> Picture:
    """One dot a realization, at the share that lie below it. Rings mark the `chosen` ones."""
    order = np.argsort(spread.values, kind="stable")
    values = spread.values[order]
    shares = np.linspace(0, 1, len(values)) if len(values) > 1 else np.array([0.5])
    plane = [hv.Dimension("answer", label=label), hv.Dimension("below", label="Share of realizations below")]
    margin = 0.12 * float(np.ptp(values)) or 0.1 * abs(float(values[0])) or 1
    ends, marks = (
        (values[0] - margin, values[-1] + 2 * margin),
        np.array([spread.p10, spread.p50, spread.p90]),
    )
    guides = np.hstack(
        [np.array([[ends[0]] * 3, LEVELS, marks, LEVELS]), np.array([marks, [0] * 3, marks, LEVELS])]
    )
    corners, picked = [*plane, "next_answer", "next_below"], np.isin(order, chosen)
    tooltips = [("realization", "@realization"), (label, "@answer")]
    layers = [
        layer(hv.Segments, guides, corners, group="Guides").opts(color=NEUTRAL, line_dash="dashed"),
        layer(hv.Segments, (values[:-1], shares[:-1], values[1:], shares[1:]), corners).opts(
            color=MEASURED, line_width=2
        ),
        layer(hv.Points, (values, shares, order + 1), plane, "realization").opts(
            color=MEASURED, size=8, hover_tooltips=tooltips
        ),
        rings((values[picked], shares[picked]), plane, 17, 2.5, "Chosen"),
        chips(marks + margin / 4, np.subtract(LEVELS, 0.09), ["P10", "P50", "P90"], plane),
    ]
    return as_chart(layers, "answer", (label, plane[1].label), (ends, (-0.04, 1.04)))


def level_chart(heights: np.ndarray, percentiles: np.ndarray, axis: str) -> Picture:
    """`percentiles` is (3, levels): the median as a line, over bars from P10 to P90."""
    plane, (low, middle, high) = ["share", "height"], percentiles
    corners, half = (
        [*plane, "next_share", "next_height"],
        float(np.diff(heights).min(initial=np.ptp(heights) or 1)) / 2,
    )
    layers = [
        layer(hv.Rectangles, (low, heights - half, high, heights + half), corners).opts(
            color=MEASURED, alpha=0.3, line_width=0
        ),
        layer(hv.Segments, (middle[:-1], heights[:-1], middle[1:], heights[1:]), corners).opts(
            color=MEASURED, line_width=2
        ),
    ]
    ends = (0, 1.05 * float(high.max()) or 1), (float(heights[0]) - half, float(heights[-1]) + half)
    return as_chart(layers, "by_level", ("Share", axis), ends)


def answer_map(
    values: np.ndarray,
    palette: Palette,
    geometry: Geometry,
    section: Section,
    holes: np.ndarray,
    marked: dict[str, np.ndarray],
) -> Picture:
    """`holes` is (n, 2), and each of the `marked` places is labelled with its key."""
    plane, places = section.dimensions(geometry), np.reshape(list(marked.values()), (-1, 2)).T
    gap = 0.035 * max(np.subtract(section.bounds(geometry)[2:], section.bounds(geometry)[:2]))
    layers = [
        section_raster(values, geometry, section).opts(**palette.options),
        layer(hv.Points, holes.T, plane).opts(color="white", line_color="black", size=5),
        rings(places, plane, 15, 3, "Marked"),
        chips(places[0] + gap, places[1] + gap, list(marked), plane),
    ]
    return grid_map(layers, "answer_map", geometry, section)
