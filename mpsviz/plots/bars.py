"""Compatibility as bars with their intervals."""

from collections.abc import Sequence

import holoviews as hv
import numpy as np

from mpsengine import Ranking
from mpsviz.plots.style import NEUTRAL, chips, image_color, named, short

ROW_PIXELS = 50


def shown_images(ranking: Ranking, most: int, page: int = 0) -> list[int]:
    """All the images in their own order if they fit, and otherwise one page of them, best first."""
    if len(ranking.names) <= most:
        return list(range(len(ranking.names)))
    return np.argsort(-ranking.relative, kind="stable")[page * most : (page + 1) * most].tolist()


def compatibility_bars(
    ranking: Ranking, measure: str, shown: Sequence[int], rows: int, other: Ranking | None = None
) -> hv.Overlay:
    """One bar for each image `shown`, of "relative" or "absolute". Diamonds mark the `other` ranking."""
    shown = list(shown)
    values = getattr(ranking, measure)[shown]
    low, high = getattr(ranking, f"{measure}_interval")[shown].T
    marks = np.full(len(shown), np.nan) if other is None else getattr(other, measure)[shown]
    names = [ranking.names[number] for number in shown]
    row = -np.arange(len(shown), dtype=float)
    share = hv.Dimension(measure, label=f"{measure.capitalize()} compatibility")
    plane = [share, hv.Dimension(f"{measure}_row")]
    corners = [*plane, "right", "top"]
    colors = [image_color(number) for number in shown]
    bars = hv.Rectangles(
        (0 * row, row - 0.22, values, row + 0.22, names, low, high, colors),
        corners,
        ["image", "low", "high", "color"],
    ).opts(
        color="color",
        line_color=None,
        hover_tooltips=[
            ("image", "@image"),
            (measure, "@right{0.000}"),
            ("95% interval", "@low{0.000} to @high{0.000}"),
        ],
    )
    whiskers = [
        (low, row, high, row),
        (low, row - 0.12, low, row + 0.12),
        (high, row - 0.12, high, row + 0.12),
    ]
    intervals = hv.Segments(tuple(np.hstack(whiskers)), corners)
    diamonds = hv.Points((marks, row), plane).opts(
        marker="diamond", size=14, fill_color="white", line_color="black"
    )
    texts = [
        f"{short(name)}  {'none' if np.isnan(value) else f'{value:.3f}'}"
        for name, value in zip(names, values, strict=True)
    ]
    # Among many images every share is small, and a full axis would hide the bars.
    longest = np.fmax.reduce(getattr(ranking, f"{measure}_interval")[:, 1], initial=0)
    longest = np.fmax.reduce(getattr(ranking, measure), initial=longest)
    few = measure == "absolute" or len(ranking.names) <= rows
    end = 1 if few else next((end for end in (0.02, 0.05, 0.1, 0.2, 0.5) if longest <= end), 1)
    layers = [
        bars,
        intervals.opts(color=NEUTRAL, line_width=3),
        diamonds,
        chips(0 * row, row + 0.25, texts, plane),
    ]
    return (
        hv.Overlay(layers)
        .opts(
            xlim=(0, 1.03 * end),
            ylim=(0.6 - rows, 0.75),
            yaxis=None,
            height=60 + ROW_PIXELS * rows,
            responsive=True,
            framewise=True,
            shared_axes=False,
            show_legend=False,
            toolbar=None,
            default_tools=[],
            title="",
            hooks=[named(measure)],
        )
        .opts(
            {
                kind: {"default_tools": [], "framewise": True}
                for kind in ("Rectangles", "Segments", "Points", "Labels")
            }
        )
    )
