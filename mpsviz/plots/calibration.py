"""The chance of each rock against a raw attribute."""

import holoviews as hv
import numpy as np

from mpsengine import Calibration
from mpsviz.plots.figures import as_chart
from mpsviz.plots.layers import Picture, joining, layer
from mpsviz.plots.style import Palette, palette_of

LEVELS_A_DOT = 4  # A single level has too few samples to show their shares.


def calibration_palette(calibration: Calibration) -> Palette:
    labels = {code: calibration.labels.get(code, f"{code:.10g}") for code in calibration.categories.tolist()}
    return palette_of([], calibration.categories, labels)


def calibration_chart(calibration: Calibration) -> Picture:
    """Draw a line for each rock's chance, and dots for its share of the samples."""
    levels = calibration.levels
    starts = np.arange(0, len(levels), LEVELS_A_DOT if len(levels) > 2 * LEVELS_A_DOT else 1)
    counts = np.add.reduceat(calibration.counts, starts)
    totals = counts.sum(axis=1)
    has_samples = totals > 0
    middles = (
        np.add.reduceat(calibration.counts.sum(axis=1) * levels, starts)[has_samples] / totals[has_samples]
    )
    shares = counts[has_samples] / totals[has_samples, None]
    plane = ["attribute", "chance"]
    layers = []
    for number, color in enumerate(calibration_palette(calibration).colors_of(calibration.categories)):
        line = joining(levels, calibration.chances[:, number])
        layers += [
            layer(hv.Segments, line, [*plane, "next_attribute", "next_chance"]).opts(
                color=color, line_width=3
            ),
            layer(hv.Points, (middles, shares[:, number]), plane).opts(color=color, size=7),
        ]
    margin = float(np.ptp(levels)) / 30 or 1.0
    ends = (levels[0] - margin, levels[-1] + margin), (-0.03, 1.03)
    return as_chart(layers, "calibration", ("Attribute", "Chance of each rock"), ends)
