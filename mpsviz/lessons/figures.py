"""The few kinds of figure that lessons and case studies use."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

import holoviews as hv
import numpy as np
import pandas as pd

from mpsengine import Grid, Ranking
from mpsviz.lessons.topic import Figure
from mpsviz.plots.bars import compatibility_bars
from mpsviz.plots.curves import Line, line_chart
from mpsviz.plots.maps import as_map, raster
from mpsviz.plots.sections import Section, middle_section
from mpsviz.plots.style import NEUTRAL, Palette, image_color, palette_of
from mpsviz.plots.tables import score_bars

REFERENCE = "Image"  # A curve of this name is grey.


def name_for(title: str) -> str:
    """Of the Bokeh figure."""
    return re.sub(r"\W+", "_", title.lower()).strip("_")


def rock(
    title: str,
    grid: Grid,
    *marks: Any,
    section: Section | None = None,
    palette: Palette | None = None,
    key: Any = (),
) -> Figure:
    """A slice without axes. `marks` are layers on top, in the grid's coordinates."""
    section, palette = section or middle_section(grid.geometry), palette or palette_of([grid])
    levels = palette.levels(section.cut(grid.values))
    picture = raster(levels, section.bounds(grid.geometry), section.dimensions(), "level").opts(
        **palette.options
    )
    return Figure(title, bare([picture, *marks], title), key)


def bare(layers: Sequence[Any], title: str) -> hv.Overlay:
    return as_map(layers, name_for(title)).opts(xaxis=None, yaxis=None, show_frame=False, toolbar=None)


def curves(
    title: str, lines: Mapping[str, pd.Series] | pd.DataFrame, across: str, up: str, logarithmic: bool = False
) -> Figure:
    others = [name for name in lines if name != REFERENCE]
    drawn = [
        Line(
            name,
            NEUTRAL if name == REFERENCE else image_color(others.index(name)),
            each.index.to_numpy(),
            each.to_numpy(),
        )
        for name, each in ((name, lines[name]) for name in lines)
    ]
    chart = line_chart(drawn, name_for(title), up, None, logarithmic, across, dots=4)
    return Figure(title, chart, [(line.name, line.color) for line in drawn] * (len(drawn) > 1), 240)


def bars(title: str, values: Mapping[str, float] | pd.Series, up: str, errors: Any = None) -> Figure:
    series = pd.Series(values)
    chart = score_bars(
        list(map(str, series.index)),
        series.to_numpy(float),
        up,
        None if errors is None else np.asarray(errors),
        name_for(title),
    )
    return Figure(title, chart, width=240)


def ranking_bars(title: str, ranking: Ranking, shown: bool = True, diamonds: Any = None) -> Figure:
    count = len(ranking.names)
    return Figure(
        title, compatibility_bars(ranking, "relative", range(count * shown), count, diamonds), width=260
    )


def categories_key(grid: Grid, palette: Palette | None = None) -> list[tuple[str, str]]:
    palette = palette or palette_of([grid])
    entries = zip(palette.codes, palette.labels, palette.colors, strict=False)
    return [(label, color) for code, label, color in entries if code in grid.categories]
