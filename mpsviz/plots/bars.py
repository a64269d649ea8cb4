"""Compatibility as bars with their intervals."""

from collections.abc import Sequence

import holoviews as hv
import numpy as np

from mpsengine import Ranking
from mpsviz.plots.figures import as_chart, behind
from mpsviz.plots.layers import Dimensions, Layer, Picture, layer
from mpsviz.plots.style import NEUTRAL, chips, image_color, short

ROW_PIXELS = 50


def shown_images(ranking: Ranking, most: int, page: int = 0) -> list[int]:
    """All the images in their own order if they fit, and otherwise one page of them, best first."""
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
    """A bar for each image `shown`, of "relative" or "absolute". `diamonds` has a value for each image."""
    shown = list(shown)
    values = getattr(ranking, measure)[shown]
    low, high = getattr(ranking, f"{measure}_interval")[shown].T
    names = [ranking.names[number] for number in shown]
    row = -np.arange(len(shown), dtype=float)
    label = f"{measure.capitalize()} compatibility"
    plane = [hv.Dimension(measure, label=label), f"{measure}_row"]
    # Each layer costs milliseconds an update, so the whiskers join the bars, as rectangles of no area.
    bars = 0 * row, row - 0.22, values, row + 0.22
    whiskers = (low, row, high, row), (low, row - 0.12, low, row + 0.12), (high, row - 0.12, high, row + 0.12)
    fills = [image_color(number) for number in shown] + [NEUTRAL] * 3 * len(shown)
    strokes = np.repeat([0, 3, 3, 3], len(shown))
    facts = (np.tile(column, 4) for column in (np.array(names, object), values, low, high))
    rectangles = layer(
        hv.Rectangles,
        (*np.hstack([bars, *whiskers]), np.array(fills, object), strokes, *facts),
        [*plane, "right", "top"],
        ["fill", "stroke", "image", "share", "low", "high"],
    )
    tooltips = [
        ("image", "@image"),
        (measure, "@share{0.000}"),
        ("95% interval", "@low{0.000} to @high{0.000}"),
    ]
    texts = [
        f"{short(name)}  {'none' if np.isnan(value) else f'{value:.3f}'}"
        for name, value in zip(names, values, strict=True)
    ]
    layers = [
        rectangles.opts(fill_color="fill", line_color=NEUTRAL, line_width="stroke", hover_tooltips=tooltips),
        chips(0 * row, row + 0.25, texts, plane),
    ]
    if diamonds is not None:
        marks = layer(hv.Points, (diamonds[shown], row), plane)
        layers.append(marks.opts(marker="diamond", size=14, fill_color="white", line_color="black"))
    end = _axis_end(ranking, measure)
    if pinned is not None:
        earlier = dict(zip(pinned.names, getattr(pinned, measure), strict=True))
        layers.append(ghost_bars(np.array([earlier.get(name, np.nan) for name in names]), plane))
        end = max(end, _axis_end(pinned, measure))
    ends = (0, 1.03 * end), (0.6 - rows, 0.85)
    chart = as_chart(layers, measure, (label, ""), ends)
    return chart.opts(yaxis=None, height=60 + ROW_PIXELS * rows, show_grid=False)


def ghost_bars(values: np.ndarray, plane: Dimensions) -> Layer:
    """A pinned result, a little wider than the bars in front of it."""
    row = -np.arange(len(values), dtype=float)
    ghosts = layer(
        hv.Rectangles, (0 * row, row - 0.34, values, row + 0.3), [*plane, "right", "top"], group="Pinned"
    )
    return ghosts.opts(color=NEUTRAL, fill_alpha=0.25, line_dash="dashed", hooks=[behind])


def _axis_end(ranking: Ranking, measure: str) -> float:
    """Among many images every share is small, and a full axis would hide the bars."""
    if measure == "absolute" or len(ranking.names) <= 6:
        return 1
    longest = np.fmax.reduce([*ranking.relative, *ranking.relative_interval[:, 1]], initial=0)
    return next((end for end in (0.02, 0.05, 0.1, 0.2, 0.5) if longest <= end), 1)
