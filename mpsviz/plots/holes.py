"""Variograms over their experimental points, and a section with its holes."""

from collections.abc import Sequence

import holoviews as hv
import numpy as np

from mpsengine import LineSection
from mpsengine.frontend.simulating import VariogramCurve
from mpsviz.plots.figures import as_chart, exaggerated, keyed
from mpsviz.plots.layers import Picture, joining, layer
from mpsviz.plots.maps import as_map, raster, sample_points
from mpsviz.plots.sections import MAP, ROUND_NUMBERS
from mpsviz.plots.style import Palette, image_color

SECTION_PLANE = [
    hv.Dimension("distance", label="Distance along the line"),
    hv.Dimension("height", label="z (up)"),
]
LEAST_TALLNESS = 0.2  # Of a section, over its length. It is exaggerated up to this.


def curve_key(curves: Sequence[VariogramCurve]) -> list[tuple[str, str]]:
    return [(curve.direction, image_color(number)) for number, curve in enumerate(curves)]


def variogram_chart(curves: Sequence[VariogramCurve], name: str, across: str) -> Picture:
    """Draw a line for the model in each direction, and dots for the samples."""
    plane = ["lag", "variogram"]
    key = curve_key(curves)
    layers = []
    for curve, (_, color) in zip(curves, key, strict=True):
        line = layer(
            hv.Segments, joining(curve.model_lags, curve.model), [*plane, "next_lag", "next_variogram"]
        )
        dots = layer(hv.Points, (curve.lags, curve.experimental), plane)
        layers += [line.opts(color=color, line_width=3), dots.opts(color=color, size=7)]
    longest = max(float(curve.model_lags[-1]) for curve in curves)
    highest = max(float(curve.experimental.max(initial=1)) for curve in curves)
    return as_chart(
        layers,
        name,
        (across, "Share of the variance"),
        ((0, longest), (0, 1.1 * highest)),
        hooks=[keyed(key)],
    )


def section_exaggeration(section: LineSection) -> int:
    length, height, _ = np.multiply(section.grid.geometry.size, section.grid.geometry.spacing)
    return next(
        (times for times in ROUND_NUMBERS if times * height >= LEAST_TALLNESS * length), ROUND_NUMBERS[-1]
    )


def section_picture(section: LineSection, palette: Palette) -> Picture:
    grid = section.grid
    rock = raster(palette.levels(grid.values[0]), MAP.bounds(grid.geometry), SECTION_PLANE, "level")
    layers = [rock.opts(**palette.options)]
    if section.samples is not None:
        samples = section.samples
        layers.append(
            sample_points(samples.coordinates[:, :2], samples.values, palette, SECTION_PLANE, size=6)
        )
    return as_map(layers, "line_section").hooked(exaggerated(section_exaggeration(section)))
