"""A statistic as the image's curve over the band that an ensemble spans."""

from collections.abc import Sequence
from typing import NamedTuple

import holoviews as hv
import numpy as np

from mpsviz.plots.figures import as_chart, keyed, named_ticks
from mpsviz.plots.layers import Picture, layer
from mpsviz.plots.style import HIGHLIGHT, MEASURED, NEUTRAL, known_ends

SAMPLED = "#009e73"
KEY = {"Training image": NEUTRAL, "All realizations": f"{MEASURED}59", "This realization": HIGHLIGHT}
HALF_BAR = 0.3


class Band(NamedTuple):
    """NaN is a place where a curve has no value."""

    labels: tuple[str, str]  # of the two axes
    places: np.ndarray
    image: np.ndarray
    realizations: np.ndarray  # (realizations, places)
    samples: np.ndarray
    ticks: Sequence[str] = ()  # With these, the places are categories 0, 1, 2...
    logarithmic: str = ""  # "x" or "y"


def band_chart(band: Band, name: str, shown: int) -> Picture:
    """The layers are the band, the image, the realization `shown` and the samples."""
    plane = [hv.Dimension("place", label=band.labels[0]), hv.Dimension(name, label=band.labels[1])]
    corners, places = [*plane, "next_place", "next_value"], band.places
    every = np.vstack([band.image, band.samples, band.realizations])
    if band.logarithmic == "y":  # A count of 0 sits on the floor.
        positive = every[every > 0]
        heights = float(positive.min(initial=1)) / 2, float(positive.max(initial=1e-9)) * 2
        every = np.maximum(every, heights[0])
    else:
        low, high = known_ends(every)
        low = low if low < 0 or "Mean" in band.labels[1] else 0
        heights = low - 0.02 * (high - low), high + (0.06 * (high - low) or 1)
    image, samples, realizations = every[0], every[1], every[2:]
    lowest, highest = np.fmin.reduce(realizations), np.fmax.reduce(realizations)

    def strokes(values: np.ndarray) -> tuple[np.ndarray, ...]:
        if band.ticks:
            return places - HALF_BAR, values, places + HALF_BAR, values
        return places[:-1], values[:-1], places[1:], values[1:]

    # One four-sided piece between each two places, so that gaps stay open.
    left, near_low, right, far_low = strokes(lowest)
    _, near_high, _, far_high = strokes(highest)
    whole = ~np.isnan(near_low + far_low)
    across = np.column_stack([left, right, right, left, left * np.nan])[whole].ravel()[:-1]
    up = np.column_stack([near_low, far_low, far_high, near_high, left * np.nan])[whole].ravel()[:-1]
    outline = [{"place": across, name: up}] if across.size else []
    image_line = layer(hv.Segments, strokes(image), corners, group="Image")
    shown_line = layer(hv.Segments, strokes(realizations[shown]), corners, group="Shown")
    layers = [
        hv.Polygons(outline, plane).opts(color=MEASURED, alpha=0.35, line_width=0, backend="bokeh"),
        image_line.opts(color=NEUTRAL, line_width=4, line_cap="round"),
        shown_line.opts(color=HIGHLIGHT, line_width=1.5),
        layer(hv.Points, (places, samples), plane).opts(color=SAMPLED, size=7),
    ]
    first, last = (float(places[0]), float(places[-1])) if len(places) else (1.0, 2.0)
    margin = 0.6 if band.ticks else 0.02 * (last - first) or 0.5
    widths = (first / 1.2, last * 1.2) if band.logarithmic == "x" else (first - margin, last + margin)
    key = [*KEY.items(), *[("Samples", SAMPLED)] * bool(np.isfinite(samples).any())]
    hooks = [keyed(key), *[named_ticks(band.ticks)] * bool(band.ticks)]
    return as_chart(layers, name, band.labels, (widths, heights), band.logarithmic, hooks)
