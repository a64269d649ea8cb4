"""Compatibility as bars with their intervals."""

from collections.abc import Sequence

import holoviews as hv
import numpy as np

from mpsengine import Ranking
from mpsviz.plots.figures import finished, limits
from mpsviz.plots.style import NEUTRAL, chips, image_color, short

ROW_PIXELS = 50


def shown_images(ranking: Ranking, most: int, page: int = 0) -> list[int]:
    """All the images in their own order if they fit, and otherwise one page of them, best first."""
    if len(ranking.names) <= most:
        return list(range(len(ranking.names)))
    return np.argsort(-ranking.relative, kind="stable")[page * most : (page + 1) * most].tolist()


def compatibility_bars(
    ranking: Ranking, measure: str, shown: Sequence[int], rows: int, other: Ranking | None = None
) -> hv.Overlay:
    """A bar for each image `shown`, of "relative" or "absolute". Diamonds mark the `other` ranking."""
    shown = list(shown)
    values = getattr(ranking, measure)[shown]
    low, high = getattr(ranking, f"{measure}_interval")[shown].T
    names = [ranking.names[number] for number in shown]
    row = -np.arange(len(shown), dtype=float)
    plane = [hv.Dimension(measure, label=f"{measure.capitalize()} compatibility"), f"{measure}_row"]
    corners = [*plane, "right", "top"]
    colors = [image_color(number) for number in shown]
    table = 0 * row, row - 0.22, values, row + 0.22, names, low, high, colors
    whiskers = (low, row, high, row), (low, row - 0.12, low, row + 0.12), (high, row - 0.12, high, row + 0.12)
    texts = [
        f"{short(name)}  {'none' if np.isnan(value) else f'{value:.3f}'}"
        for name, value in zip(names, values, strict=True)
    ]
    interval = "@low{0.000} to @high{0.000}"
    shared = {"default_tools": [], "apply_ranges": False}
    layers = [
        hv.Rectangles(table, corners, ["image", "low", "high", "color"]).opts(
            color="color",
            line_color=None,
            hover_tooltips=[("image", "@image"), (measure, "@right{0.000}"), ("95% interval", interval)],
            **shared,
        ),
        hv.Segments(tuple(np.hstack(whiskers)), corners).opts(color=NEUTRAL, line_width=3, **shared),
        chips(0 * row, row + 0.25, texts, plane, **shared),
    ]
    if other is not None:
        diamonds = hv.Points((getattr(other, measure)[shown], row), plane)
        layers.append(
            diamonds.opts(marker="diamond", size=14, fill_color="white", line_color="black", **shared)
        )
    return hv.Overlay(layers).opts(
        yaxis=None,
        height=60 + ROW_PIXELS * rows,
        responsive=True,
        shared_axes=False,
        show_legend=False,
        toolbar=None,
        title="",
        hooks=[finished(measure), limits((0, 1.03 * _axis_end(ranking, measure)), (0.6 - rows, 0.75))],
        **shared,
    )


def _axis_end(ranking: Ranking, measure: str) -> float:
    """Among many images every share is small, and a full axis would hide the bars."""
    if measure == "absolute" or len(ranking.names) <= 6:
        return 1
    longest = np.fmax.reduce([*ranking.relative, *ranking.relative_interval[:, 1]], initial=0)
    return next((end for end in (0.02, 0.05, 0.1, 0.2, 0.5) if longest <= end), 1)
