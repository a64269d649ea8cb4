"""Compatibility as bars with their intervals."""

from collections.abc import Sequence

import holoviews as hv
import numpy as np

from mpsengine import Ranking
from mpsviz.plots.figures import as_chart, behind
from mpsviz.plots.layers import Dimensions, Layer, Picture, layer
from mpsviz.plots.style import NEUTRAL, chips, image_color, short

ROW_PIXELS = 50
HALF_BAR = 0.22  # Rows are 1 apart.
HALF_CAP = 0.12  # Of the stroke at each end of a whisker.


def shown_images(ranking: Ranking, most: int, page: int = 0) -> list[int]:
    """Choose all the images in their own order if they fit, and otherwise one page of them, best first."""
    if len(ranking.names) <= most:
        return list(range(len(ranking.names)))
    return np.argsort(-ranking.relative, kind="stable")[page * most : (page + 1) * most].tolist()


def compatibility_bars(
    ranking: Ranking,
    measure: str,
    shown: Sequence[int],
    rows: int,
    diamonds: np.ndarray | None = None,
    pinned: Ranking | None = None,
) -> Picture:
    """Draw a bar for each image `shown`, of "relative" or "absolute". `diamonds` has one for each image."""
    shown = list(shown)
    shares = getattr(ranking, measure)[shown]
    low, high = getattr(ranking, f"{measure}_interval")[shown].T
    names = [ranking.names[number] for number in shown]
    y = row_heights(len(shown))
    zero = np.zeros(len(shown))
    label = f"{measure.capitalize()} compatibility"
    plane = [hv.Dimension(measure, label=label), f"{measure}_row"]

    # Each layer costs milliseconds an update, so the whiskers join the bars, as rectangles of no area.
    bars = zero, y - HALF_BAR, shares, y + HALF_BAR
    whiskers = low, y, high, y
    low_caps = low, y - HALF_CAP, low, y + HALF_CAP
    high_caps = high, y - HALF_CAP, high, y + HALF_CAP
    edges = np.hstack([bars, whiskers, low_caps, high_caps])
    fills = [image_color(number) for number in shown] + [NEUTRAL] * 3 * len(shown)
    strokes = np.repeat([0, 3, 3, 3], len(shown))
    hover_columns = [np.tile(column, 4) for column in (np.array(names, object), shares, low, high)]
    rectangles = layer(
        hv.Rectangles,
        (*edges, np.array(fills, object), strokes, *hover_columns),
        [*plane, "right", "top"],
        ["fill", "stroke", "image", "share", "low", "high"],
    )
    tooltips = [
        ("image", "@image"),
        (measure, "@share{0.000}"),
        ("95% interval", "@low{0.000} to @high{0.000}"),
    ]
    texts = [f"{short(name)}  {_share_text(share)}" for name, share in zip(names, shares, strict=True)]
    layers = [
        rectangles.opts(fill_color="fill", line_color=NEUTRAL, line_width="stroke", hover_tooltips=tooltips),
        chips(zero, y + 0.25, texts, plane),
    ]
    if diamonds is not None:
        marks = layer(hv.Points, (diamonds[shown], y), plane)
        layers.append(marks.opts(marker="diamond", size=14, fill_color="white", line_color="black"))
    end = _axis_end(ranking, measure)
    if pinned is not None:
        pinned_shares = dict(zip(pinned.names, getattr(pinned, measure), strict=True))
        layers.append(ghost_bars(np.array([pinned_shares.get(name, np.nan) for name in names]), plane))
        end = max(end, _axis_end(pinned, measure))
    return row_chart(layers, measure, label, end, rows).opts(height=60 + ROW_PIXELS * rows)


def row_heights(count: int) -> np.ndarray:
    """Give the middle of each of some bars that lie one under another."""
    return -np.arange(count, dtype=float)


def row_chart(layers: Sequence[Layer], name: str, label: str, end: float, rows: int) -> Picture:
    """Frame bars that lie one under another, from 0 to `end`."""
    chart = as_chart(layers, name, (label, ""), ((0, 1.03 * end), (0.6 - rows, 0.85)))
    return chart.opts(yaxis=None, show_grid=False)


def ghost_bars(values: np.ndarray, plane: Dimensions) -> Layer:
    """Draw a pinned result, a little wider than the bars in front of it."""
    y = row_heights(len(values))
    edges = np.zeros(len(values)), y - 0.34, values, y + 0.3
    ghosts = layer(hv.Rectangles, edges, [*plane, "right", "top"], group="Pinned")
    return ghosts.opts(color=NEUTRAL, fill_alpha=0.25, line_dash="dashed", hooks=[behind])


def _share_text(share: float) -> str:
    return "none" if np.isnan(share) else f"{share:.3f}"


def _axis_end(ranking: Ranking, measure: str) -> float:
    """Choose where the axis ends. Among many images every share is small, and 1 would hide the bars."""
    if measure == "absolute" or len(ranking.names) <= 6:
        return 1
    longest = np.fmax.reduce([*ranking.relative, *ranking.relative_interval[:, 1]], initial=0)
    return next((end for end in (0.02, 0.05, 0.1, 0.2, 0.5) if longest <= end), 1)
