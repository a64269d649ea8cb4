"""The few kinds of figure that lessons and case studies use."""

import re
from collections.abc import Mapping

import numpy as np
import pandas as pd

from mpsengine import Grid, Ranking
from mpsviz.lessons.topic import Figure, Key
from mpsviz.plots.bars import compatibility_bars
from mpsviz.plots.curves import Line, line_chart
from mpsviz.plots.layers import Layer
from mpsviz.plots.maps import bare_map, grid_raster
from mpsviz.plots.markup import ramp_key
from mpsviz.plots.sections import Section, middle_section
from mpsviz.plots.style import NEUTRAL, Palette, image_color, palette_of, ramp
from mpsviz.plots.tables import score_bars

REFERENCE = "Image"  # A curve of this name is grey.


def name_for(title: str) -> str:
    """Of the Bokeh figure."""
    return re.sub(r"\W+", "_", title.lower()).strip("_")


def rock(
    title: str,
    grid: Grid,
    *marks: Layer,
    section: Section | None = None,
    palette: Palette | None = None,
    key: Key = (),
) -> Figure:
    """A slice without axes. `marks` are layers on top, in the grid's coordinates."""
    section, palette = section or middle_section(grid.geometry), palette or palette_of([grid])
    picture = bare_map([grid_raster(grid, section, palette), *marks], name_for(title))
    return Figure(title, picture.opts(toolbar=None), key)


def scaled_map(title: str, grid: Grid, low: float, high: float) -> Figure:
    """A map of continuous values, with its colour scale."""
    palette = ramp(low, high)
    return rock(title, grid, palette=palette, key=ramp_key(palette.colors, palette.limits))


def curves(
    title: str, lines: Mapping[str, pd.Series] | pd.DataFrame, across: str, up: str, logarithmic: bool = False
) -> Figure:
    others = [name for name in lines if name != REFERENCE]
    colors = {REFERENCE: NEUTRAL} | {name: image_color(at) for at, name in enumerate(others)}
    drawn = [Line(name, colors[name], each.index.to_numpy(), each.to_numpy()) for name, each in lines.items()]
    chart = line_chart(drawn, name_for(title), up, None, logarithmic, across, dots=4)
    return Figure(title, chart, [(line.name, line.color) for line in drawn] * (len(drawn) > 1), 240)


def bars(title: str, values: Mapping[str, float], up: str) -> Figure:
    chart = score_bars(list(values), np.array(list(values.values()), float), up, name=name_for(title))
    return Figure(title, chart, width=240)


def ranking_bars(
    title: str, ranking: Ranking, shown: bool = True, diamonds: np.ndarray | None = None
) -> Figure:
    count = len(ranking.names)
    chart = compatibility_bars(ranking, "relative", range(count * shown), count, diamonds)
    return Figure(title, chart, width=260)


def categories_key(grid: Grid, palette: Palette | None = None) -> list[tuple[str, str]]:
    palette = palette or palette_of([grid])
    entries = zip(palette.codes, palette.labels, palette.colors, strict=False)
    return [(label, color) for code, label, color in entries if code in grid.categories]
