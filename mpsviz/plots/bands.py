"""A statistic as the image's curve over the band that an ensemble spans."""

from collections.abc import Sequence
from typing import NamedTuple

import holoviews as hv
import numpy as np

from mpsviz.plots.figures import Ends, as_chart, keyed, named_ticks
from mpsviz.plots.layers import Picture, joining, layer
from mpsviz.plots.style import HIGHLIGHT, MEASURED, NEUTRAL, known_ends

SAMPLED = "#009e73"
KEY = {"Training image": NEUTRAL, "All realizations": f"{MEASURED}59", "This realization": HIGHLIGHT}
HALF_BAR = 0.3


class EnsembleBand(NamedTuple):
    """One statistic of an image, its realizations and the samples. NaN is a place with no value."""

    labels: tuple[str, str]  # of the two axes
    places: np.ndarray
    image: np.ndarray
    realizations: np.ndarray  # (realizations, places)
    samples: np.ndarray
    ticks: Sequence[str] = ()  # With these, the places are categories 0, 1, 2...
    logarithmic: str = ""  # "x" or "y"


def band_chart(band: EnsembleBand, name: str, shown: int) -> Picture:
    """Draw the ensemble's band, and over it the image, the realization `shown` and the samples."""
    curves = np.vstack([band.image, band.samples, band.realizations])
    y_ends = _y_ends(band, curves)
    if band.logarithmic == "y":  # A count of 0 sits on the floor.
        curves = np.maximum(curves, y_ends[0])
    image, samples = curves[:2]
    realizations = curves[2:]

    plane = [hv.Dimension("place", label=band.labels[0]), hv.Dimension(name, label=band.labels[1])]
    corners = [*plane, "next_place", "next_value"]
    across, up = _outline(band, realizations)
    polygons = [{"place": across, name: up}] if across.size else []
    image_line = layer(hv.Segments, _strokes(band, image), corners, group="Image")
    shown_line = layer(hv.Segments, _strokes(band, realizations[shown]), corners, group="Shown")
    layers = [
        hv.Polygons(polygons, plane).opts(color=MEASURED, alpha=0.35, line_width=0, backend="bokeh"),
        image_line.opts(color=NEUTRAL, line_width=4, line_cap="round"),
        shown_line.opts(color=HIGHLIGHT, line_width=1.5),
        layer(hv.Points, (band.places, samples), plane).opts(color=SAMPLED, size=7),
    ]
    key = list(KEY.items())
    if np.isfinite(samples).any():
        key.append(("Samples", SAMPLED))
    hooks = [keyed(key)]
    if band.ticks:
        hooks.append(named_ticks(band.ticks))
    return as_chart(layers, name, band.labels, (_x_ends(band), y_ends), band.logarithmic, hooks)


def _strokes(band: EnsembleBand, curve: np.ndarray) -> tuple[np.ndarray, ...]:
    """Give a curve as segments: a level bar for each category, or else lines between the places."""
    if band.ticks:
        return band.places - HALF_BAR, curve, band.places + HALF_BAR, curve
    return joining(band.places, curve)


def _outline(band: EnsembleBand, realizations: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Give the band's corners. It is in four-sided pieces, parted by NaN, so that gaps stay open."""
    left, left_low, right, right_low = _strokes(band, np.fmin.reduce(realizations))
    _, left_high, _, right_high = _strokes(band, np.fmax.reduce(realizations))
    is_whole = ~np.isnan(left_low + right_low)
    parting = np.full(len(left), np.nan)
    across = np.column_stack([left, right, right, left, parting])
    up = np.column_stack([left_low, right_low, right_high, left_high, parting])
    return across[is_whole].ravel()[:-1], up[is_whole].ravel()[:-1]


def _x_ends(band: EnsembleBand) -> Ends:
    first, last = (float(band.places[0]), float(band.places[-1])) if len(band.places) else (1.0, 2.0)
    if band.logarithmic == "x":
        return first / 1.2, last * 1.2
    margin = 0.6 if band.ticks else 0.02 * (last - first) or 0.5
    return first - margin, last + margin


def _y_ends(band: EnsembleBand, curves: np.ndarray) -> Ends:
    if band.logarithmic == "y":
        positive = curves[curves > 0]
        return float(positive.min(initial=1)) / 2, float(positive.max(initial=1e-9)) * 2
    low, high = known_ends(curves)
    if low >= 0 and "Mean" not in band.labels[1]:  # A mean may lie far from 0, so its axis need not reach it.
        low = 0
    return low - 0.02 * (high - low), high + (0.06 * (high - low) or 1)
