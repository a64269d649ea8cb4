"""The evidence for each turn and size of a training image."""

import holoviews as hv
import numpy as np
from bokeh.palettes import Viridis256

from mpsengine import Fit
from mpsviz.plots.figures import as_chart, named_ticks
from mpsviz.plots.layers import Picture, layer
from mpsviz.plots.style import chips, rings

PLANE = ["turn", "size"]
DECADES = 4  # Of chance, from the brightest colour to the darkest.


def evidence_map(fit: Fit, image: int) -> Picture:
    """Draw a cell for each turn and size, brighter where it is likelier. A ring marks the image as given."""
    evidence = fit.evidence(image)
    turns = evidence.columns.to_numpy(float)
    sizes = evidence.index.to_numpy(float)
    chances = np.nan_to_num(evidence.to_numpy(), nan=1 / evidence.size).ravel()
    decades_below_best = -np.log10(np.maximum(chances / chances.max(), 10.0**-DECADES))
    steps = np.rint(255 * (1 - decades_below_best / DECADES)).astype(int)
    rows, columns = np.indices(evidence.shape).reshape(2, -1)
    half_step = (turns[1] - turns[0]) / 2
    cells = turns[columns] - half_step, rows - 0.5, turns[columns] + half_step, rows + 0.5
    colors = np.array(Viridis256, object)[steps]
    as_given = np.zeros(1), np.flatnonzero(sizes == 1).astype(float)
    layers = [
        layer(
            hv.Rectangles, (*cells, colors, chances), [*PLANE, "next_turn", "next_size"], ["color", "chance"]
        ).opts(color="color", line_color="color", hover_tooltips=[("chance", "@chance{0.0%}")]),
        rings(as_given, PLANE, size=14),
        chips(as_given[0] + half_step, as_given[1], ["as given"], PLANE),
    ]
    ends = (turns[0] - half_step, turns[-1] + half_step), (-0.5, len(sizes) - 0.5)
    ticks = named_ticks([f"{size:.2g}×" for size in sizes], "y")
    labels = "Turn, in degrees clockwise", "Size of the bodies"
    return as_chart(layers, "evidence", labels, ends, hooks=[ticks]).opts(show_grid=False)
