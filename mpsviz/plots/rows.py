"""A few named amounts, as bars that lie one under another."""

from collections.abc import Sequence
from typing import NamedTuple

import holoviews as hv
import numpy as np

from mpsviz.plots.bars import ghost_bars
from mpsviz.plots.figures import as_chart
from mpsviz.plots.layers import Picture, layer
from mpsviz.plots.style import chips


class Amount(NamedTuple):
    text: str
    value: float  # NaN while it is awaited
    color: str


def amount_bars(
    amounts: Sequence[Amount], name: str, label: str, end: float, pinned: Sequence[float] | None = None
) -> Picture:
    texts, values, colors = zip(*amounts, strict=True)
    row, plane = -np.arange(len(amounts), dtype=float), [hv.Dimension("amount", label=label), "amount_row"]
    edges = 0 * row, row - 0.22, np.nan_to_num(values), row + 0.22
    bars = layer(hv.Rectangles, (*edges, np.array(colors, object)), [*plane, "right", "top"], "fill")
    layers = [
        bars.opts(fill_color="fill", line_width=0, line_alpha=0),
        chips(0 * row, row + 0.25, texts, plane),
    ]
    if pinned is not None:
        layers.append(ghost_bars(np.array(pinned, float), plane))
    chart = as_chart(layers, name, (label, ""), ((0, 1.03 * end), (0.6 - len(amounts), 0.85)))
    return chart.opts(yaxis=None, show_grid=False)
