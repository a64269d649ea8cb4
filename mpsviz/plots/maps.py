"""Grids, samples and events on maps and sections."""

from collections.abc import Sequence

import holoviews as hv
import numpy as np

from mpsengine import Geometry, Grid, Ranking, Samples
from mpsengine.data.migration import Migration
from mpsengine.data.space.geometry import cells_of, corners_of
from mpsviz.plots.figures import FRAME, finished, square_cells
from mpsviz.plots.layers import Dimensions, Layer, Options, Picture, layer
from mpsviz.plots.map_tools import shared_zoom
from mpsviz.plots.sections import Section
from mpsviz.plots.style import HIGHLIGHT, NEUTRAL, Palette, frames, mark_color, named_levels, rings

# What became of the event at a node, and its colour.
AGREEMENT = {
    "found in this image": "#a6cee3",
    "only in other images": "#e66101",
    "in no image": "#7b3294",
}
MOST_PIXELS_A_SIDE = 1000  # A larger picture is thinned: no screen would show the rest.
MOST_DOTS = 20_000  # Of more samples, a random part is drawn.
TOOLS = {"default_tools": ["pan", "wheel_zoom", "reset"], "active_tools": ["pan"]}


def raster(levels: np.ndarray, bounds: tuple[float, ...], dimensions: Dimensions, name: str) -> Layer:
    """A picture whose row 0 is at the bottom."""
    step = -(-max(levels.shape) // MOST_PIXELS_A_SIDE)
    # A stated range spares HoloViews a search that warns on a blank picture; `clim` sets the colours.
    level = hv.Dimension(name, range=(0, 1))
    pixels = levels[::step, ::step].astype(np.float32)
    return Layer(hv.Image, (pixels,), dimensions, [level], {"bounds": bounds, "rtol": 1e-3})


def section_raster(levels: np.ndarray, geometry: Geometry, section: Section, name: str = "level") -> Layer:
    """Place a section's cut at the grid's coordinates."""
    return raster(levels, section.bounds(geometry), section.dimensions(geometry), name)


def grid_raster(grid: Grid, section: Section, palette: Palette) -> Layer:
    levels = palette.levels(section.cut(grid.values))
    return section_raster(levels, grid.geometry, section).opts(**palette.options)


def as_map(layers: Sequence[Layer], name: str) -> Picture:
    """Layers in one figure with square cells, which keeps its zoom when they change."""
    shared = {"apply_ranges": False, **TOOLS}
    rocks = [color for each in layers for hook in each.options.get("hooks", ()) for color in hook.colors]
    mark = mark_color(rocks) if rocks else HIGHLIGHT
    figure = Picture([_marked_in(each, mark).opts(**shared) for each in layers], FRAME | shared)
    return figure.opts(height=380, toolbar="right", hooks=[square_cells, finished(name)])


def grid_map(layers: Sequence[Layer], name: str, geometry: Geometry, section: Section) -> Picture:
    """A map that zooms together with the others of its grid."""
    return as_map(layers, name).hooked(shared_zoom(f"{section.normal} {section.bounds(geometry)}"))


def _marked_in(marks: Layer, color: str) -> Layer:
    if "hooks" in marks.options:  # It is the rock itself.
        return marks
    changed: Options = {name: color for name, each in marks.options.items() if each is HIGHLIGHT}
    if "cmap" in marks.options:
        changed["cmap"] = [color if each is HIGHLIGHT else each for each in marks.options["cmap"]]
    return marks.opts(**changed)


def bare_map(layers: Sequence[Layer], name: str) -> Picture:
    """The same without axes."""
    return as_map(layers, name).opts(xaxis=None, yaxis=None, show_frame=False)


def migrated_in(migration: Migration, section: Section) -> tuple[np.ndarray, np.ndarray]:
    """Give the (n, 2) places of the migrated samples in a section, and their values."""
    here = cells_of(migration.geometry, migration.nodes)[:, section.normal] == section.position
    return section.places(migration.geometry, migration.nodes[here]), migration.values[here]


def sample_points(
    points: np.ndarray, values: np.ndarray, palette: Palette, dimensions: Dimensions, size: float = 7
) -> Layer:
    """(n, 2) points, coloured by value."""
    table = (*points.T, palette.levels(values), np.array(palette.describe(values), object))
    dots = layer(hv.Points, table, dimensions, ["level", "value"])
    return dots.opts(
        color="level",
        size=size,
        line_color=NEUTRAL,
        line_width=0.5,
        hover_tooltips=[*((name, f"@{name}{{0.[00]}}") for name in dots.names[:2]), ("sample", "@value")],
        **palette.options,
    )


def sample_map(
    migration: Migration, section: Section, palette: Palette, node: int | None, lags: np.ndarray
) -> Picture:
    """The migrated samples of a section, and the event with these (n, 3) `lags` around `node`.

    Event nodes in other sections are projected onto this one.
    """
    geometry, plane = migration.geometry, section.dimensions(migration.geometry)
    centre = section.places(geometry, np.array([] if node is None else [node], int))
    tips = (centre + (lags * geometry.spacing)[:, section.axes]) if node is not None else centre
    spokes = (*np.broadcast_to(centre, tips.shape).T, *tips.T)
    size = 7 if len(migration.nodes) < 600 else 5
    layers = [
        _outline(geometry, section),
        layer(hv.Segments, spokes, [*plane, "tip_across", "tip_up"]).opts(color=HIGHLIGHT, line_width=1.5),
        sample_points(*migrated_in(migration, section), palette, plane, size),
        rings(tips.T, plane, 11, group="Event"),
        layer(hv.Points, centre.T, plane, group="Centre").opts(
            marker="cross", size=16, color=HIGHLIGHT, line_width=3
        ),
    ]
    return grid_map(layers, "samples", geometry, section)


def scatter_map(
    samples: Samples, normal: int, palette: Palette, name: str, geometry: Geometry | None = None
) -> Picture:
    """Seen from above, or from the south, with the nearest in front. `geometry` adds a grid's outline."""
    section, rows = Section(normal, 0), np.flatnonzero(~np.isnan(samples.values))
    rows = np.random.default_rng(0).permutation(rows)[:MOST_DOTS]
    rows = rows[np.argsort(samples.coordinates[rows, normal] * (1 if normal == 2 else -1))]
    points, size = samples.coordinates[rows][:, section.axes], 7 if len(rows) < 1500 else 5
    dots = sample_points(points, samples.values[rows], palette, section.dimensions(), size)
    dots = dots if len(rows) < 1500 else dots.opts(line_width=0, line_color=None)
    return as_map([dots, *([_footprint(geometry, section)] if geometry else [])], name)


def event_fates(ranking: Ranking, image: int) -> np.ndarray:
    """For each event, its entry in `AGREEMENT`."""
    found = ranking.events.found
    return np.where(found[:, image], 0, np.where(found.any(axis=1), 1, 2))


def disagreement_map(ranking: Ranking, image: int, section: Section) -> Picture:
    """Whether each node's event occurs in one image. Nodes with no scanned event are blank."""
    geometry, events = ranking.migration.geometry, ranking.events
    states = np.full(geometry.nodes, np.nan, np.float16)
    states[events.nodes] = event_fates(ranking, image)
    picture = section_raster(section.cut(states.reshape(geometry.shape)), geometry, section, "state")
    colors = named_levels(AGREEMENT).options
    return grid_map([picture.opts(**colors), _outline(geometry, section)], "disagreement", geometry, section)


def _outline(geometry: Geometry, section: Section) -> Layer:
    return frames(np.transpose([section.bounds(geometry)]), section.dimensions(geometry), 1, NEUTRAL)


def _footprint(geometry: Geometry, section: Section) -> Layer:
    """The grid's edges at their true coordinates, seen along an axis."""
    corners = corners_of(geometry)[:, section.axes]
    edges = [[*corners[at], *corners[at | bit]] for at in range(8) for bit in (1, 2, 4) if not at & bit]
    ends = [*section.dimensions(), "next_across", "next_up"]
    return layer(hv.Segments, np.transpose(edges), ends, group="Grid").opts(color=NEUTRAL, line_width=1)
