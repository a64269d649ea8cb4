"""A few named amounts, as bars that lie one under another."""

from collections.abc import Sequence
from typing import NamedTuple

import holoviews as hv
import numpy as np

from mpsviz.plots.bars import HALF_BAR, ghost_bars, row_chart, row_heights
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
    y = row_heights(len(amounts))
    zero = np.zeros(len(amounts))
    plane = [hv.Dimension("amount", label=label), "amount_row"]
    edges = zero, y - HALF_BAR, np.nan_to_num(values), y + HALF_BAR
    bars = layer(hv.Rectangles, (*edges, np.array(colors, object)), [*plane, "right", "top"], "fill")
    layers = [bars.opts(fill_color="fill", line_width=0, line_alpha=0), chips(zero, y + 0.25, texts, plane)]
    if pinned is not None:
        layers.append(ghost_bars(np.array(pinned, float), plane))
    return row_chart(layers, name, label, end, len(amounts))
