"""The few kinds of figure that lessons and case studies use."""

import re
from collections.abc import Mapping

import numpy as np
import pandas as pd

from mpsengine import Grid, Ranking
from mpsengine.frontend.geometries import Section
from mpsviz.lessons.topic import Figure, Key
from mpsviz.plots.bars import compatibility_bars
from mpsviz.plots.curves import Line, line_chart
from mpsviz.plots.layers import Layer
from mpsviz.plots.maps import bare_map, grid_raster
from mpsviz.plots.markup import ramp_key
from mpsviz.plots.sections import middle_section
from mpsviz.plots.style import NEUTRAL, Palette, image_color, palette_of, ramp
from mpsviz.plots.tables import score_bars

REFERENCE = "Image"  # A curve of this name is grey.


def name_for(title: str) -> str:
    """Name a Bokeh figure after its title."""
    return re.sub(r"\W+", "_", title.lower()).strip("_")


def rock_map(
    title: str,
    grid: Grid,
    *marks: Layer,
    section: Section | None = None,
    palette: Palette | None = None,
    key: Key = (),
) -> Figure:
    """Draw a slice without axes. `marks` are layers on top, in the grid's coordinates."""
    section = section or middle_section(grid.geometry)
    palette = palette or palette_of([grid])
    picture = bare_map([grid_raster(grid, section, palette), *marks], name_for(title))
    return Figure(title, picture.opts(toolbar=None), key)


def scaled_map(title: str, grid: Grid, low: float, high: float) -> Figure:
    """Map continuous values, with its colour scale."""
    palette = ramp(low, high)
    return rock_map(title, grid, palette=palette, key=ramp_key(palette.colors, palette.limits))


def curves(
    title: str, lines: Mapping[str, pd.Series] | pd.DataFrame, across: str, up: str, logarithmic: bool = False
) -> Figure:
    others = [name for name in lines if name != REFERENCE]
    colors = {REFERENCE: NEUTRAL} | {name: image_color(number) for number, name in enumerate(others)}
    drawn = [
        Line(name, colors[name], curve.index.to_numpy(), curve.to_numpy()) for name, curve in lines.items()
    ]
    chart = line_chart(drawn, name_for(title), up, band=None, logarithmic=logarithmic, across=across, dots=4)
    key = [(line.name, line.color) for line in drawn] if len(drawn) > 1 else []
    return Figure(title, chart, key, width=240)


def bars(title: str, values: Mapping[str, float], up: str) -> Figure:
    chart = score_bars(list(values), np.array(list(values.values()), float), up, name=name_for(title))
    return Figure(title, chart, width=240)


def ranking_bars(
    title: str, ranking: Ranking, shown: bool = True, diamonds: np.ndarray | None = None
) -> Figure:
    """Draw relative compatibility. Until it is `shown`, the chart is empty, but keeps its room."""
    count = len(ranking.names)
    chart = compatibility_bars(ranking, "relative", range(count if shown else 0), count, diamonds)
    return Figure(title, chart, width=260)


def categories_key(grid: Grid, palette: Palette | None = None) -> list[tuple[str, str]]:
    palette = palette or palette_of([grid])
    entries = zip(palette.codes, palette.labels, palette.colors, strict=False)
    return [(label, color) for code, label, color in entries if code in grid.categories]
