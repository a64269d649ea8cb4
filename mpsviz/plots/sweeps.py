"""A sweep's measures against its parameters. `mark` is a setting, as its place in each list of values."""

from collections.abc import Sequence
from itertools import pairwise

import holoviews as hv
import numpy as np
from bokeh.models import CustomJSTickFormatter
from bokeh.palettes import Viridis256
from holoviews.plotting.bokeh import ElementPlot

from mpsengine.core.wording import value_text
from mpsengine.sweeps.notation import spoken
from mpsengine.sweeps.summary import Cube, mean
from mpsengine.sweeps.tradeoffs import Tradeoffs
from mpsviz.plots.figures import Ends, as_chart, keyed, named_ticks
from mpsviz.plots.layers import Layer, Picture, layer
from mpsviz.plots.style import HIGHLIGHT, MEASURED, NEUTRAL, image_color, known_ends, rings, short

Mark = tuple[int, ...] | None
PLANE = ["across", "up"]
CORNERS = [*PLANE, "next_across", "next_up"]
MOST_LABELLED_CELLS = 12  # A side.
AWAITED, DOUBTFUL_STRENGTH = "#80808022", 0.45


def setting_text(cube: Cube, places: Sequence[int]) -> str:
    pairs = zip(cube.values.items(), places, strict=True)
    return ", ".join(f"{name} {value_text(values[at])}" for (name, values), at in pairs)


def positions(values: Sequence[object]) -> np.ndarray:
    """Numbers lie at their values, and anything else in equal steps."""
    return np.array(values, float) if _are_numbers(values) else np.arange(float(len(values)))


def sweep_curves(cube: Cube, measure: str, axis: int, shown: Sequence[int], mark: Mark = None) -> Picture:
    """Along one parameter, a line for each rival `shown`. Its band spans the seeds and other parameters."""
    name, values = list(cube.values.items())[axis]
    others = tuple(at for at in range(len(cube.values)) if at != axis)
    order = np.argsort(places := positions(values))
    means = np.moveaxis(mean(cube.by_seed(measure), -2), axis, 0)
    middle = mean(means.reshape(len(values), -1, means.shape[-1]), 1)[order]
    lows, highs = cube.band(measure)
    low, high = np.fmin.reduce(lows, others)[order], np.fmax.reduce(highs, others)[order]
    points, strokes, outlines = [], [], []
    for rival in shown:
        color, label = (image_color(rival), str(cube.rivals[rival])) if cube.rivals else (MEASURED, "mean")
        known = ~np.isnan(middle[:, rival])
        across, up = places[order][known], middle[known, rival]
        points += [(x, y, label, color) for x, y in zip(across, up, strict=True)]
        strokes += [(*across[at : at + 2], *up[at : at + 2], color) for at in range(len(up) - 1)]
        if known.any():
            edges = np.append(across, across[::-1]), np.append(low[known, rival], high[known, rival][::-1])
            outlines.append({"across": edges[0], "up": edges[1], "color": color})
    heights = _ends(np.append(low[:, shown], high[:, shown]), 0.06)
    marks = [] if mark is None else [(places[mark[axis]],) * 2 + heights]
    layers = [
        hv.Polygons(outlines, PLANE, "color").opts(color="color", alpha=0.22, line_width=0, backend="bokeh"),
        _segments([(*each, HIGHLIGHT) for each in marks]).opts(line_width=1.5, line_dash="dashed"),
        _segments(strokes).opts(line_width=3),
        _rows(hv.Points, points, PLANE, ["series", "color"]).opts(
            color="color", size=8, hover_tooltips=[("line", "@series"), ("value", "@up{0,0.[0000]}")]
        ),
    ]
    hooks = [] if _are_numbers(values) else [named_ticks(list(map(value_text, values)))]
    hooks.append(keyed([(str(cube.rivals[at]), image_color(at)) for at in shown if cube.rivals]))
    labels = spoken(name), spoken(measure)
    return as_chart(layers, "sweep_curves", labels, (_ends(places, 0.04), heights), hooks=hooks)


def heat_values(cube: Cube, measure: str, rival: int) -> np.ndarray:
    return np.asarray(mean(cube.by_seed(measure), -2)[..., rival])


def heat_map(cube: Cube, measure: str, rival: int, mark: Mark = None) -> Picture:
    values = heat_values(cube, measure, rival)
    low, high = _ends(values, 0)
    steps = np.nan_to_num(255 * (values - low) / (high - low)).round().astype(int)
    colors = np.where(np.isnan(values), AWAITED, np.array(Viridis256)[steps])
    texts = np.vectorize(lambda value: "" if np.isnan(value) else _number(value, high))(values)
    return _cells(cube, "sweep_heat", colors, texts, texts, mark)


def winner_map(cube: Cube, mark: Mark = None) -> Picture:
    """A pale cell with a question mark is a lead too close to call."""
    winners, doubtful, made = cube.winners(), cube.doubtful(), cube.made().any(axis=-1)
    colors, texts, hints = np.full((3, *winners.shape), "", object)
    colors[:] = AWAITED
    for at in zip(*np.nonzero(made), strict=True):
        if (rival := int(winners[at])) < 0:
            texts[at], hints[at] = "–", "no single best"
        else:
            colors[at] = _paler(image_color(rival)) if doubtful[at] else image_color(rival)
            texts[at] = f"{rival + 1}{'?' * bool(doubtful[at])}"
            hints[at] = f"{cube.rivals[rival]}{', too close to call' * bool(doubtful[at])}"
    return _cells(cube, "sweep_winners", colors, texts, hints, mark)


def tradeoff_ends(points: Tradeoffs) -> tuple[Ends, Ends]:
    """The first pair is of the logarithm of time."""
    low, high = _ends(np.log10(np.maximum(points.seconds, 1e-9)), 0.08)
    return (low - 0.02, high + 0.02), _ends(points.accuracy, 0.12)


def tradeoff_chart(cube: Cube, points: Tradeoffs, label: str, mark: Mark = None) -> Picture:
    known = [tuple(at) for at in np.argwhere(~np.isnan(points.seconds + points.accuracy))]
    known.sort(key=lambda at: points.seconds[at])
    rows = {at: (points.seconds[at], points.accuracy[at], setting_text(cube, at)) for at in known}
    best = [rows[at] for at in known if points.best[at]]
    front = [(one[0], other[0], one[1], other[1], MEASURED) for one, other in pairwise(best)]
    dots = [(*rows[at], MEASURED if points.best[at] else NEUTRAL, 7 + 5 * points.best[at]) for at in known]
    hints = [("setting", "@setting"), ("seconds", "@across{0.[0000]}"), ("accuracy", "@up{0.[0000]}")]
    layers = [
        _segments(front).opts(line_width=2),
        _rows(hv.Points, dots, PLANE, ["setting", "color", "size"]).opts(
            color="color", size="size", hover_tooltips=hints
        ),
        rings(np.reshape(rows[mark][:2] if mark in rows else [], (2, -1)), PLANE, 19, 2, "Mark"),
    ]
    times, heights = tradeoff_ends(points)
    ends = (10 ** times[0], 10 ** times[1]), heights
    return as_chart(layers, "sweep_tradeoffs", ("Seconds a run", label), ends, "x", [_plain_ticks])


def _plain_ticks(plot: ElementPlot, element: object) -> None:
    if not isinstance(plot.state.xaxis[0].formatter, CustomJSTickFormatter):
        plot.state.xaxis[0].formatter = CustomJSTickFormatter(code="return `${+tick.toPrecision(3)}`")


def _cells(
    cube: Cube, name: str, colors: np.ndarray, texts: np.ndarray, hints: np.ndarray, mark: Mark
) -> Picture:
    across, up = np.indices(colors.shape).reshape(2, -1)
    settings = np.array([setting_text(cube, at) for at in zip(across, up, strict=True)], object)
    details = colors.ravel().astype(object), settings, hints.ravel().astype(object)
    boxes = across - 0.48, up - 0.47, across + 0.48, up + 0.47, *details
    labelled = slice(None if max(colors.shape) <= MOST_LABELLED_CELLS else 0)
    inks = np.array([_ink(color) for color in colors.flat], object)
    words = across, up, texts.ravel().astype(object), inks
    marks = [] if mark is None else [(mark[0] - 0.5, mark[1] - 0.5, mark[0] + 0.5, mark[1] + 0.5)]
    layers = [
        layer(hv.Rectangles, boxes, CORNERS, ["color", "setting", "hint"]).opts(
            color="color", line_width=0, hover_tooltips=[("setting", "@setting"), ("value", "@hint")]
        ),
        layer(hv.Labels, [each[labelled] for each in words], PLANE, ["text", "ink"]).opts(
            text_color="ink", text_font_size="12px"
        ),
        layer(hv.Rectangles, np.reshape(marks, (-1, 4)).T, CORNERS, group="Mark").opts(
            fill_color=None, line_color=HIGHLIGHT, line_width=3
        ),
    ]
    first, second = cube.values
    hooks = [
        named_ticks([short(value_text(value), 12) for value in values], along)
        for values, along in zip(cube.values.values(), "xy", strict=True)
    ]
    ends = [(-0.55, count - 0.45) for count in colors.shape]
    return as_chart(layers, name, (spoken(first), spoken(second)), ends, hooks=hooks).opts(show_grid=False)


def _rows(kind: type[hv.Element], rows: Sequence[tuple], place: list[str], details: list[str]) -> Layer:
    columns = [[row[at] for row in rows] for at in range(len(place) + len(details))]
    arrays = [np.array(each, object if each and isinstance(each[0], str) else float) for each in columns]
    return layer(kind, arrays, place, details)


def _segments(rows: Sequence[tuple]) -> Layer:
    """From rows of (first x, last x, first y, last y, colour)."""
    ends = [(x, y, next_x, next_y, color) for x, next_x, y, next_y, color in rows]
    return _rows(hv.Segments, ends, CORNERS, ["color"]).opts(color="color")


def _paler(color: str) -> str:
    """Mixed with white, since a translucent colour turns dark on a dark page."""
    parts = (round(255 - DOUBTFUL_STRENGTH * (255 - part)) for part in bytes.fromhex(color[1:]))
    return "#" + bytes(parts).hex()


def _ink(color: str) -> str:
    """A colour for text on this one."""
    if color == AWAITED:
        return NEUTRAL
    brightness = np.dot(list(bytes.fromhex(color[1:])), (0.3, 0.59, 0.11))
    return "#ffffff" if brightness < 130 else "#1a1a1a"


def _are_numbers(values: Sequence[object]) -> bool:
    return all(isinstance(value, int | float) and value == value for value in values)


def _ends(values: np.ndarray, margin: float) -> Ends:
    low, high = known_ends(values)
    room = margin * (high - low) if high - low > 1e-12 else 0.05 * abs(high) or 0.05
    return low - room, high + room


def _number(value: float, largest: float) -> str:
    """All of a map's cells get the same decimals."""
    return f"{value:,.{int(np.clip(2 - np.floor(np.log10(abs(largest) or 1)), 0, 5))}f}"
