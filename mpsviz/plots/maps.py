"""Grids, samples and events on maps and sections."""

from collections.abc import Sequence
from typing import Any

import holoviews as hv
import numpy as np

from mpsengine import Geometry, Ranking, Samples
from mpsengine.data.geometry import cells_of, coordinates_of
from mpsengine.data.migration import Migration
from mpsviz.plots.figures import finished, square_cells
from mpsviz.plots.sections import Section
from mpsviz.plots.style import HIGHLIGHT, NEUTRAL, Palette, layer

# What became of the event at a node, and its colour.
AGREEMENT = {
    "found in this image": "#a6cee3",
    "only in other images": "#e66101",
    "in no image": "#7b3294",
}
MOST_PIXELS_A_SIDE = 1000  # A larger picture is thinned: no screen would show the rest.
MOST_DOTS = 20_000  # Of more samples, a random part is drawn.
TOOLS = {"default_tools": ["pan", "wheel_zoom", "reset"], "active_tools": ["pan"]}


def raster(levels: np.ndarray, bounds: tuple[float, ...], dimensions: list[Any], name: str) -> hv.Image:
    """A picture whose row 0 is at the bottom."""
    step = -(-max(levels.shape) // MOST_PIXELS_A_SIDE)
    # A stated range spares HoloViews a search that warns on a blank picture; `clim` sets the colours.
    level = hv.Dimension(name, range=(0, 1))
    return hv.Image(
        levels[::step, ::step][::-1].astype(np.float32), dimensions, level, bounds=bounds, rtol=1e-3
    )


def as_map(layers: Sequence[Any], name: str, height: int = 380) -> hv.Overlay:
    """Layers in one figure with square cells, which keeps its zoom when they change."""
    return hv.Overlay([each.opts(apply_ranges=False, **TOOLS) for each in layers]).opts(
        apply_ranges=False,
        height=height,
        responsive=True,
        shared_axes=False,
        show_legend=False,
        toolbar="right",
        title="",
        hooks=[square_cells, finished(name)],
        **TOOLS,
    )


def sample_points(
    points: np.ndarray, values: np.ndarray, palette: Palette, dimensions: list[Any], size: float = 7
) -> hv.Points:
    """(n, 2) points, coloured by value."""
    table = (*points.T, palette.levels(values), np.array(palette.describe(values), object))
    return layer(hv.Points, table, dimensions, ["level", "value"]).opts(
        color="level",
        size=size,
        line_color=NEUTRAL,
        line_width=0.5,
        hover_tooltips=[("value", "@value")],
        **palette.options,
    )


def sample_map(
    migration: Migration, section: Section, palette: Palette, node: int | None, lags: np.ndarray
) -> hv.Overlay:
    """The migrated samples of a section, and the event with these (n, 3) `lags` around `node`.

    Event nodes in other sections are projected onto this one.
    """
    geometry, plane = migration.geometry, section.dimensions()
    here = cells_of(geometry, migration.nodes)[:, section.normal] == section.position
    points = coordinates_of(geometry, migration.nodes[here])[:, section.axes]
    centre = coordinates_of(geometry, np.array([] if node is None else [node], int))[:, section.axes]
    tips = (centre + (lags * geometry.spacing)[:, section.axes]) if node is not None else centre
    spokes = (*np.broadcast_to(centre, tips.shape).T, *tips.T)
    layers = [
        _outline(geometry, section),
        layer(hv.Segments, spokes, [*plane, "tip_across", "tip_up"]).opts(color=HIGHLIGHT, line_width=1.5),
        sample_points(points, migration.values[here], palette, plane, 7 if len(migration.nodes) < 600 else 5),
        layer(hv.Points, tips.T, plane, group="Event").opts(
            size=11, fill_color=None, line_color=HIGHLIGHT, line_width=1.5
        ),
        layer(hv.Points, centre.T, plane, group="Centre").opts(
            marker="cross", size=16, color=HIGHLIGHT, line_width=3
        ),
    ]
    return as_map(layers, "samples")


def scatter_map(
    samples: Samples, normal: int, palette: Palette, name: str, geometry: Geometry | None = None
) -> hv.Overlay:
    """Seen from above, or from the south, with the nearest in front. `geometry` adds a grid's outline."""
    section, rows = Section(normal, 0), np.flatnonzero(~np.isnan(samples.values))
    rows = np.random.default_rng(0).permutation(rows)[:MOST_DOTS]
    rows = rows[np.argsort(samples.coordinates[rows, normal] * (1 if normal == 2 else -1))]
    dots = sample_points(
        samples.coordinates[rows][:, section.axes],
        samples.values[rows],
        palette,
        section.dimensions(),
        7 if len(rows) < 1500 else 5,
    )
    dots = dots if len(rows) < 1500 else dots.opts(line_width=0, line_color=None)
    return as_map([dots, *([_outline(geometry, section)] if geometry else [])], name)


def event_fates(ranking: Ranking, image: int) -> np.ndarray:
    """For each event, its entry in `AGREEMENT`."""
    found = ranking.events.found
    return np.where(found[:, image], 0, np.where(found.any(axis=1), 1, 2))


def disagreement_map(ranking: Ranking, image: int, section: Section) -> hv.Overlay:
    """Whether each node's event occurs in one image. Nodes with no scanned event are blank."""
    geometry, events = ranking.migration.geometry, ranking.events
    states = np.full(geometry.nodes, np.nan, np.float16)
    states[events.nodes] = event_fates(ranking, image)
    picture = raster(
        section.cut(states.reshape(geometry.shape)), section.bounds(geometry), section.dimensions(), "state"
    )
    colors = {"cmap": list(AGREEMENT.values()), "clim": (-0.5, len(AGREEMENT) - 0.5)}
    return as_map([picture.opts(**colors), _outline(geometry, section)], "disagreement")


def _outline(geometry: Geometry, section: Section) -> hv.Rectangles:
    box = layer(
        hv.Rectangles, np.transpose([section.bounds(geometry)]), [*section.dimensions(), "right", "top"]
    )
    return box.opts(fill_color=None, line_color=NEUTRAL)
