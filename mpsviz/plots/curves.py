"""Charts of lines, above all of measures against event order."""

from collections.abc import Sequence
from typing import NamedTuple

import holoviews as hv
import numpy as np

from mpsengine import OrderCurve
from mpsviz.plots.figures import Ends, as_chart, behind, keyed
from mpsviz.plots.layers import Dimensions, Layer, Picture, joining, layer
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
    """Draw the measure "relative" or "absolute" for each image shown. `band` shades a range of orders."""
    label = f"{measure.capitalize()} compatibility"
    lines = _image_lines(curve, measure, shown)
    return line_chart(lines, f"{measure}_by_order", label, band, ghosts=_image_lines(pinned, measure, shown))


def valid_events_curve(curve: OrderCurve | None, band: tuple[int, int] | None = None) -> Picture:
    lines = []
    if curve is not None:
        lines = [Line("Valid events", NEUTRAL, curve.orders, curve.valid_events + curve.skipped_events)]
    return line_chart(lines, "valid_by_order", "Valid events", band).opts(yformatter="%d")


def time_curves(
    curves: Sequence[OrderCurve], band: tuple[int, int] | None = None, pinned: Sequence[OrderCurve] = ()
) -> Picture:
    lines = [_scan_line(curve, 1000 * curve.order_seconds) for curve in curves]
    ghosts = [_scan_line(curve, 1000 * curve.order_seconds) for curve in pinned]
    return line_chart(lines, "time_by_order", "Measured time (ms)", band, ghosts=ghosts)


def placement_curves(curves: Sequence[OrderCurve], band: tuple[int, int] | None = None) -> Picture:
    lines = [_scan_line(curve, np.where(curve.placements > 0, curve.placements, np.nan)) for curve in curves]
    return line_chart(lines, "placements_by_order", "Placements examined", band, logarithmic=True)


def _image_lines(curve: OrderCurve | None, measure: str, shown: Sequence[int]) -> list[Line]:
    if curve is None:
        return []
    return [
        Line(curve.names[number], image_color(number), curve.orders, getattr(curve, measure)[:, number])
        for number in shown
        if number < len(curve.names)
    ]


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
    """Draw lines with a dot at each value. `band` shades a range, and `ghosts` are a pinned result's lines.

    However many lines there are, the layers are the same, so the chart can update in place.
    """
    x = np.array([place for line in lines for place in line.places], float)
    y = np.array([value for line in lines for value in line.values], float)
    series = np.array([line.name for line in lines for _ in line.places], object)
    colors = np.array([line.color for line in lines for _ in line.places], object)
    starts = np.flatnonzero(series[1:] == series[:-1])  # The points that the next one is joined to.
    strokes = x[starts], y[starts], x[starts + 1], y[starts + 1], colors[starts]
    bottom, top = _y_ends(np.concatenate([y, *(ghost.values for ghost in ghosts)]), logarithmic)
    shade = np.array([[band[0] - 0.4], [bottom], [band[1] + 0.4], [top]]) if band else np.empty((4, 0))

    plane = [hv.Dimension("order", label=across), hv.Dimension(name, label=label)]
    corners = [*plane, "next_order", "next_value"]
    points = layer(hv.Points, (x, y, series, colors), plane, ["series", "color"])
    tooltips = [("line", "@series"), (across, "@order"), (label, f"@{name}{{0,0.[000]}}")]
    layers = [
        layer(hv.Rectangles, shade, corners).opts(color=NEUTRAL, alpha=0.15, line_width=0),
        layer(hv.Segments, strokes, corners, "color").opts(color="color", line_width=3),
        points.opts(color="color", size=dots, hover_tooltips=tooltips),
    ]
    if ghosts:
        layers.append(_ghost_lines(ghosts, corners))
    key = [(line.name, line.color) for line in lines] if len(lines) > 1 else []
    ends = (0, float(x.max(initial=1)) + 1), (bottom, top)
    return as_chart(layers, name, (across, label), ends, "y" if logarithmic else "", [keyed(key)])


def _y_ends(values: np.ndarray, logarithmic: bool) -> Ends:
    known = values[~np.isnan(values)]
    highest = float(known.max()) if known.any() else 1.0
    if logarithmic:
        return float(known.min(initial=highest)) / 2, highest * 2
    return 0, highest * 1.08


def _ghost_lines(ghosts: Sequence[Line], corners: Dimensions) -> Layer:
    strokes = [
        (*joining(line.places, line.values), np.full(len(line.places) - 1, line.color, object))
        for line in ghosts
    ]
    columns = [np.concatenate(pieces) for pieces in zip(*strokes, strict=True)]
    pale = layer(hv.Segments, columns, corners, "color", group="Pinned")
    return pale.opts(color="color", line_width=6, alpha=0.25, hooks=[behind])
