"""A sweep's measures against its parameters. `mark` is a setting, as its place in each list of values."""

import math
from collections.abc import Sequence
from itertools import pairwise

import holoviews as hv
import numpy as np
from bokeh.models import CustomJSTickFormatter
from bokeh.palettes import Viridis256
from holoviews.plotting.bokeh import ElementPlot

from mpsengine.frontend.sweeping import Cube, Tradeoffs, column_title
from mpsengine.frontend.wording import value_text
from mpsviz.plots.figures import Ends, as_chart, keyed, named_ticks
from mpsviz.plots.layers import Layer, Picture, layer
from mpsviz.plots.style import HIGHLIGHT, MEASURED, NEUTRAL, image_color, known_ends, rings, short

MarkedSetting = tuple[int, ...] | None
PLANE = ["across", "up"]
CORNERS = [*PLANE, "next_across", "next_up"]
MOST_LABELLED_CELLS = 12  # A side.
AWAITED = "#80808022"  # A cell whose runs are still to come.
DOUBTFUL_STRENGTH = 0.45  # How much of its colour a cell keeps, if its lead is too close to call.


def setting_text(cube: Cube, places: Sequence[int]) -> str:
    pairs = zip(cube.values.items(), places, strict=True)
    return ", ".join(f"{name} {value_text(values[place])}" for (name, values), place in pairs)


def positions(values: Sequence[object]) -> np.ndarray:
    """Place a parameter's values on an axis: numbers at their values, and anything else in equal steps."""
    return np.array(values, float) if _are_numbers(values) else np.arange(float(len(values)))


def sweep_curves(
    cube: Cube, measure: str, axis: int, shown: Sequence[int], mark: MarkedSetting = None
) -> Picture:
    """Draw a line along one parameter for each rival `shown`. Its band spans seeds and other parameters."""
    name, values = list(cube.values.items())[axis]
    other_axes = tuple(other for other in range(len(cube.values)) if other != axis)
    places = positions(values)
    order = np.argsort(places)
    # `middle`, `low` and `high` are each (values, rivals).
    middle = cube.means_along(measure, axis)[order]
    lows, highs = cube.band(measure)
    low = np.fmin.reduce(lows, other_axes)[order]
    high = np.fmax.reduce(highs, other_axes)[order]

    points = []
    strokes = []
    outlines = []
    for rival in shown:
        color = image_color(rival) if cube.rivals else MEASURED
        label = str(cube.rivals[rival]) if cube.rivals else "mean"
        known = ~np.isnan(middle[:, rival])
        across = places[order][known]
        line = list(zip(across, middle[known, rival], strict=True))
        points += [(x, y, label, color) for x, y in line]
        strokes += [(*start, *end, color) for start, end in pairwise(line)]
        if known.any():  # Out along the lows, and back along the highs.
            up = np.append(low[known, rival], high[known, rival][::-1])
            outlines.append({"across": np.append(across, across[::-1]), "up": up, "color": color})
    bottom, top = _ends(np.append(low[:, shown], high[:, shown]), 0.06)
    marks = []
    if mark is not None:
        marked_place = places[mark[axis]]
        marks.append((marked_place, bottom, marked_place, top, HIGHLIGHT))

    dots = _layer_of_rows(hv.Points, points, PLANE, ["series", "color"])
    tooltips = [("line", "@series"), ("value", "@up{0,0.[0000]}")]
    layers = [
        hv.Polygons(outlines, PLANE, "color").opts(color="color", alpha=0.22, line_width=0, backend="bokeh"),
        _segments(marks).opts(line_width=1.5, line_dash="dashed"),
        _segments(strokes).opts(line_width=3),
        dots.opts(color="color", size=8, hover_tooltips=tooltips),
    ]
    hooks = [] if _are_numbers(values) else [named_ticks(list(map(value_text, values)))]
    key = [(str(cube.rivals[rival]), image_color(rival)) for rival in shown] if cube.rivals else []
    hooks.append(keyed(key))
    labels = column_title(name), column_title(measure)
    return as_chart(layers, "sweep_curves", labels, (_ends(places, 0.04), (bottom, top)), hooks=hooks)


def heat_values(cube: Cube, measure: str, rival: int) -> np.ndarray:
    """Give one rival's measure at each setting, as a mean over the seeds."""
    return np.asarray(cube.means(measure)[..., rival])


def heat_map(cube: Cube, measure: str, rival: int, mark: MarkedSetting = None) -> Picture:
    values = heat_values(cube, measure, rival)
    low, high = _ends(values, 0)
    steps = np.nan_to_num(255 * (values - low) / (high - low)).round().astype(int)
    colors = np.where(np.isnan(values), AWAITED, np.array(Viridis256)[steps])
    texts = np.vectorize(lambda value: "" if np.isnan(value) else _cell_text(value, high))(values)
    return _cell_map(cube, "sweep_heat", colors, texts, hints=texts, mark=mark)


def winner_map(cube: Cube, mark: MarkedSetting = None) -> Picture:
    """Map each setting's best rival. A pale cell with a question mark is a lead too close to call."""
    winners = cube.winners()
    doubtful = cube.doubtful()
    colors = np.full(winners.shape, AWAITED, object)
    texts = np.full(winners.shape, "", object)
    hints = texts.copy()
    for setting in map(tuple, np.argwhere(cube.made().any(axis=-1))):
        rival = int(winners[setting])
        if rival < 0:
            texts[setting] = "–"
            hints[setting] = "no single best"
        elif doubtful[setting]:
            colors[setting] = _paler(image_color(rival))
            texts[setting] = f"{rival + 1}?"
            hints[setting] = f"{cube.rivals[rival]}, too close to call"
        else:
            colors[setting] = image_color(rival)
            texts[setting] = str(rival + 1)
            hints[setting] = str(cube.rivals[rival])
    return _cell_map(cube, "sweep_winners", colors, texts, hints, mark)


def tradeoff_ends(points: Tradeoffs) -> tuple[Ends, Ends]:
    """Give the ends of the axes of `tradeoff_chart`: of the logarithm of time, and of accuracy."""
    low, high = _ends(np.log10(np.maximum(points.seconds, 1e-9)), 0.08)
    return (low - 0.02, high + 0.02), _ends(points.accuracy, 0.12)


def tradeoff_chart(cube: Cube, points: Tradeoffs, label: str, mark: MarkedSetting = None) -> Picture:
    """Draw each setting's accuracy against its time. A line joins those that no other beats at both."""
    settings = [tuple(setting) for setting in np.argwhere(~np.isnan(points.seconds + points.accuracy))]
    settings.sort(key=lambda setting: points.seconds[setting])
    place_of = {setting: (points.seconds[setting], points.accuracy[setting]) for setting in settings}
    best_places = [place_of[setting] for setting in settings if points.best[setting]]
    front = [(*start, *end, MEASURED) for start, end in pairwise(best_places)]
    dots = []
    for setting in settings:
        color, size = (MEASURED, 12) if points.best[setting] else (NEUTRAL, 7)
        dots.append((*place_of[setting], setting_text(cube, setting), color, size))
    hints = [("setting", "@setting"), ("seconds", "@across{0.[0000]}"), ("accuracy", "@up{0.[0000]}")]
    marked = np.reshape([place for setting, place in place_of.items() if setting == mark], (2, -1))
    layers = [
        _segments(front).opts(line_width=2),
        _layer_of_rows(hv.Points, dots, PLANE, ["setting", "color", "size"]).opts(
            color="color", size="size", hover_tooltips=hints
        ),
        rings(marked, PLANE, size=19, width=2, group="Mark"),
    ]
    (least_power, greatest_power), accuracy_ends = tradeoff_ends(points)
    ends = (10**least_power, 10**greatest_power), accuracy_ends
    return as_chart(layers, "sweep_tradeoffs", ("Seconds a run", label), ends, "x", [_plain_ticks])


def _plain_ticks(plot: ElementPlot, element: object) -> None:
    if not isinstance(plot.state.xaxis[0].formatter, CustomJSTickFormatter):
        plot.state.xaxis[0].formatter = CustomJSTickFormatter(code="return `${+tick.toPrecision(3)}`")


def _cell_map(
    cube: Cube, name: str, colors: np.ndarray, texts: np.ndarray, hints: np.ndarray, mark: MarkedSetting
) -> Picture:
    """Draw a cell for each setting of two parameters, with a text on it and a hint under the pointer."""
    across, up = np.indices(colors.shape).reshape(2, -1)
    settings = np.array([setting_text(cube, setting) for setting in zip(across, up, strict=True)], object)
    details = colors.ravel().astype(object), settings, hints.ravel().astype(object)
    boxes = across - 0.48, up - 0.47, across + 0.48, up + 0.47, *details
    inks = np.array([_ink(color) for color in colors.flat], object)
    words = [across, up, texts.ravel().astype(object), inks]
    if max(colors.shape) > MOST_LABELLED_CELLS:
        words = [column[:0] for column in words]
    marks = [] if mark is None else [(mark[0] - 0.5, mark[1] - 0.5, mark[0] + 0.5, mark[1] + 0.5)]
    layers = [
        layer(hv.Rectangles, boxes, CORNERS, ["color", "setting", "hint"]).opts(
            color="color", line_width=0, hover_tooltips=[("setting", "@setting"), ("value", "@hint")]
        ),
        layer(hv.Labels, words, PLANE, ["text", "ink"]).opts(text_color="ink", text_font_size="12px"),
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
    return as_chart(layers, name, (column_title(first), column_title(second)), ends, hooks=hooks).opts(
        show_grid=False
    )


def _layer_of_rows(
    kind: type[hv.Element], rows: Sequence[tuple], place: list[str], details: list[str]
) -> Layer:
    columns = []
    for number in range(len(place) + len(details)):
        is_text = bool(rows) and isinstance(rows[0][number], str)
        columns.append(np.array([row[number] for row in rows], object if is_text else float))
    return layer(kind, columns, place, details)


def _segments(rows: Sequence[tuple]) -> Layer:
    """Draw rows of (x, y, next x, next y, colour)."""
    return _layer_of_rows(hv.Segments, rows, CORNERS, ["color"]).opts(color="color")


def _paler(color: str) -> str:
    """Mix a colour with white, since a translucent colour turns dark on a dark page."""
    parts = (round(255 - DOUBTFUL_STRENGTH * (255 - part)) for part in bytes.fromhex(color[1:]))
    return "#" + bytes(parts).hex()


def _ink(color: str) -> str:
    """Choose a colour for text on this one."""
    if color == AWAITED:
        return NEUTRAL
    brightness = np.dot(list(bytes.fromhex(color[1:])), (0.3, 0.59, 0.11))
    return "#ffffff" if brightness < 130 else "#1a1a1a"


def _are_numbers(values: Sequence[object]) -> bool:
    return all(isinstance(value, int | float) and not math.isnan(value) for value in values)


def _ends(values: np.ndarray, margin: float) -> Ends:
    """Give the ends of an axis, with a margin that is a share of the values' span."""
    low, high = known_ends(values)
    room = margin * (high - low) if high - low > 1e-12 else 0.05 * abs(high) or 0.05
    return low - room, high + room


def _cell_text(value: float, largest: float) -> str:
    """Write a number with the decimals that give its map's largest three digits."""
    decimals = int(np.clip(2 - np.floor(np.log10(abs(largest) or 1)), 0, 5))
    return f"{value:,.{decimals}f}"
