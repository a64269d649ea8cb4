"""Measures against event order."""

from collections.abc import Sequence
from typing import NamedTuple

import holoviews as hv
import numpy as np

from mpsengine import OrderCurve
from mpsviz.plots.figures import as_chart, behind, keyed
from mpsviz.plots.layers import Picture, layer
from mpsviz.plots.style import MEASURED, NEUTRAL, image_color

SCAN_COLORS = {"exhaustive": NEUTRAL, "direct": MEASURED}
SCAN_NAMES = {"exhaustive": "Exhaustive scan", "direct": "Direct sampling"}


class Line(NamedTuple):
    name: str
    color: str
    places: np.ndarray  # along the horizontal axis
    values: np.ndarray


def compatibility_curves(
    curve: OrderCurve | None,
    measure: str,
    shown: Sequence[int],
    band: tuple[int, int] | None = None,
    pinned: OrderCurve | None = None,
) -> Picture:
    """The measure "relative" or "absolute" for each image shown. `band` shades a range of orders."""

    def lines(own: OrderCurve | None) -> list[Line]:
        return [
            Line(own.names[number], image_color(number), own.orders, getattr(own, measure)[:, number])
            for number in shown
            if own is not None and number < len(own.names)
        ]

    label = f"{measure.capitalize()} compatibility"
    return line_chart(lines(curve), f"{measure}_by_order", label, band, ghosts=lines(pinned))


def valid_events_curve(curve: OrderCurve | None, band: tuple[int, int] | None = None) -> Picture:
    lines = []
    if curve is not None:
        lines = [Line("Valid events", NEUTRAL, curve.orders, curve.valid_events + curve.skipped_events)]
    return line_chart(lines, "valid_by_order", "Valid events", band).opts(yformatter="%d")


def time_curves(
    curves: Sequence[OrderCurve], band: tuple[int, int] | None = None, pinned: Sequence[OrderCurve] = ()
) -> Picture:
    lines, ghosts = (
        [_scan_line(each, 1000 * each.order_seconds) for each in some] for some in (curves, pinned)
    )
    return line_chart(lines, "time_by_order", "Measured time (ms)", band, ghosts=ghosts)


def placement_curves(curves: Sequence[OrderCurve], band: tuple[int, int] | None = None) -> Picture:
    lines = [_scan_line(curve, np.where(curve.placements > 0, curve.placements, np.nan)) for curve in curves]
    return line_chart(lines, "placements_by_order", "Placements examined", band, logarithmic=True)


def _scan_line(curve: OrderCurve, values: np.ndarray) -> Line:
    scan = curve.settings["scan"]
    return Line(SCAN_NAMES[scan], SCAN_COLORS[scan], curve.orders, values)


def line_chart(
    lines: Sequence[Line],
    name: str,
    label: str,
    band: tuple[int, int] | None,
    logarithmic: bool = False,
    across: str = "Event order",
    dots: int = 7,
    ghosts: Sequence[Line] = (),
) -> Picture:
    """However many lines there are, the layers are the same, so the chart can update in place.

    The `ghosts` are those of a pinned result.
    """
    plane = [hv.Dimension("order", label=across), hv.Dimension(name, label=label)]
    rows = [
        (float(order), float(value), line.name, line.color)
        for line in lines
        for order, value in zip(line.places, line.values, strict=True)
    ]
    orders, values = (np.array([row[column] for row in rows]) for column in (0, 1))
    series, colors = (np.array([row[column] for row in rows], object) for column in (2, 3))
    joined = np.flatnonzero(series[1:] == series[:-1])
    strokes = orders[joined], values[joined], orders[joined + 1], values[joined + 1], colors[joined]
    every = np.concatenate([values, *(each.values for each in ghosts)])
    known = every[~np.isnan(every)]
    top = float(known.max()) if known.any() else 1.0
    ends = (float(known.min(initial=top)) / 2, top * 2) if logarithmic else (0, top * 1.08)
    corners = [*plane, "next_order", "next_value"]
    shade = np.array([[band[0] - 0.4], [ends[0]], [band[1] + 0.4], [ends[1]]]) if band else np.empty((4, 0))
    layers = [
        layer(hv.Rectangles, shade, corners).opts(color=NEUTRAL, alpha=0.15, line_width=0),
        layer(hv.Segments, strokes, corners, "color").opts(color="color", line_width=3),
        layer(hv.Points, (orders, values, series, colors), plane, ["series", "color"]).opts(
            color="color",
            size=dots,
            hover_tooltips=[("line", "@series"), (across, "@order"), (label, f"@{name}{{0,0.[000]}}")],
        ),
    ]
    if ghosts:
        parts = [
            (x[:-1], y[:-1], x[1:], y[1:], np.full(len(x) - 1, color, object)) for _, color, x, y in ghosts
        ]
        pale = layer(
            hv.Segments, map(np.concatenate, zip(*parts, strict=True)), corners, "color", group="Pinned"
        )
        layers.append(pale.opts(color="color", line_width=6, alpha=0.25, hooks=[behind]))
    key = [(line.name, line.color) for line in lines] * (len(lines) > 1)
    widths = 0, float(orders.max(initial=1)) + 1
    return as_chart(layers, name, (across, label), (widths, ends), "y" * logarithmic, [keyed(key)])
