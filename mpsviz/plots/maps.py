"""Grids, samples and events on maps and sections."""

import math
from collections.abc import Sequence

import holoviews as hv
import numpy as np

from mpsengine import Geometry, Grid, Ranking, Samples
from mpsengine.frontend.geometries import Section
from mpsengine.frontend.grids import Migration
from mpsviz.plots.figures import FRAME, finished, square_cells
from mpsviz.plots.layers import Dimensions, Layer, Picture, PlotOptions, layer
from mpsviz.plots.map_tools import shared_zoom
from mpsviz.plots.sections import plane_of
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
    """Make a layer of pixels, whose row 0 is at the bottom."""
    step = math.ceil(max(levels.shape) / MOST_PIXELS_A_SIDE)
    # A stated range spares HoloViews a search that warns on a blank picture; `clim` sets the colours.
    level = hv.Dimension(name, range=(0, 1))
    pixels = levels[::step, ::step].astype(np.float32)
    return Layer(hv.Image, (pixels,), dimensions, [level], {"bounds": bounds, "rtol": 1e-3})


def section_raster(levels: np.ndarray, geometry: Geometry, section: Section, name: str = "level") -> Layer:
    """Place a section's cut at the grid's coordinates."""
    return raster(levels, section.bounds(geometry), plane_of(section, geometry), name)


def grid_raster(grid: Grid, section: Section, palette: Palette) -> Layer:
    levels = palette.levels(section.cut(grid.values))
    return section_raster(levels, grid.geometry, section).opts(**palette.options)


def as_map(layers: Sequence[Layer], name: str) -> Picture:
    """Put layers in one figure with square cells, which keeps its zoom when they change."""
    shared = {"apply_ranges": False, **TOOLS}
    readouts = [readout for layer in layers for readout in layer.options.get("hooks", ())]
    rock_colors = [color for readout in readouts for color in readout.colors]
    highlight = mark_color(rock_colors) if rock_colors else HIGHLIGHT
    figure = Picture([_with_highlight(layer, highlight).opts(**shared) for layer in layers], FRAME | shared)
    return figure.opts(height=380, toolbar="right", hooks=[square_cells, finished(name)])


def grid_map(layers: Sequence[Layer], name: str, geometry: Geometry, section: Section) -> Picture:
    """Make a map that zooms together with the others of its grid."""
    return as_map(layers, name).hooked(shared_zoom(f"{section.normal} {section.bounds(geometry)}"))


def _with_highlight(marks: Layer, color: str) -> Layer:
    """Put a colour in the place of `HIGHLIGHT`, wherever a layer of marks has that."""
    if "hooks" in marks.options:  # It is the rock itself.
        return marks
    changed: PlotOptions = {name: color for name, option in marks.options.items() if option is HIGHLIGHT}
    if "cmap" in marks.options:
        changed["cmap"] = [color if old is HIGHLIGHT else old for old in marks.options["cmap"]]
    return marks.opts(**changed)


def bare_map(layers: Sequence[Layer], name: str) -> Picture:
    """Make a map without axes."""
    return as_map(layers, name).opts(xaxis=None, yaxis=None, show_frame=False)


def migrated_in(migration: Migration, section: Section) -> tuple[np.ndarray, np.ndarray]:
    """Give the (n, 2) places of the migrated samples in a section, and their values."""
    here = migration.geometry.cells_of(migration.nodes)[:, section.normal] == section.position
    return section.places(migration.geometry, migration.nodes[here]), migration.values[here]


def sample_points(
    points: np.ndarray, values: np.ndarray, palette: Palette, dimensions: Dimensions, size: float = 7
) -> Layer:
    """Draw (n, 2) points, coloured by value."""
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
    """Map the migrated samples of a section, and the event with these (n, 3) `lags` around `node`.

    Event nodes in other sections are projected onto this one.
    """
    geometry = migration.geometry
    plane = plane_of(section, geometry)
    centre = section.places(geometry, np.array([] if node is None else [node], int))
    tips = (centre + (lags * geometry.spacing)[:, section.axes]) if node is not None else centre
    spokes = (*np.broadcast_to(centre, tips.shape).T, *tips.T)
    size = 7 if len(migration.nodes) < 600 else 5
    layers = [
        _outline(geometry, section),
        layer(hv.Segments, spokes, [*plane, "tip_across", "tip_up"]).opts(color=HIGHLIGHT, line_width=1.5),
        sample_points(*migrated_in(migration, section), palette, plane, size),
        rings(tips.T, plane, size=11, group="Event"),
        layer(hv.Points, centre.T, plane, group="Centre").opts(
            marker="cross", size=16, color=HIGHLIGHT, line_width=3
        ),
    ]
    return grid_map(layers, "samples", geometry, section)


def scatter_map(
    samples: Samples, normal: int, palette: Palette, name: str, geometry: Geometry | None = None
) -> Picture:
    """Map samples as seen from above or from the side, nearest in front. `geometry` adds a grid's outline."""
    section = Section(normal, 0)
    rows = np.flatnonzero(~np.isnan(samples.values))
    rows = np.random.default_rng(0).permutation(rows)[:MOST_DOTS]
    nearness = samples.coordinates[rows, normal] * (1 if normal == 2 else -1)
    rows = rows[np.argsort(nearness)]
    is_crowded = len(rows) >= 1500
    points = samples.coordinates[rows][:, section.axes]
    dots = sample_points(points, samples.values[rows], palette, plane_of(section), 5 if is_crowded else 7)
    layers = [dots.opts(line_width=0, line_color=None) if is_crowded else dots]
    if geometry is not None:
        layers.append(_footprint(geometry, section))
    return as_map(layers, name)


def event_fates(ranking: Ranking, image: int) -> np.ndarray:
    """Give each event's place in `AGREEMENT`."""
    in_image = ranking.events.found[:, image]
    in_any_image = ranking.events.found.any(axis=1)
    return np.where(in_image, 0, np.where(in_any_image, 1, 2))


def disagreement_map(ranking: Ranking, image: int, section: Section) -> Picture:
    """Map whether each node's event occurs in one image. Nodes with no scanned event are blank."""
    geometry = ranking.migration.geometry
    states = np.full(geometry.nodes, np.nan, np.float16)
    states[ranking.events.nodes] = event_fates(ranking, image)
    picture = section_raster(section.cut(states.reshape(geometry.shape)), geometry, section, "state")
    colors = named_levels(AGREEMENT).options
    return grid_map([picture.opts(**colors), _outline(geometry, section)], "disagreement", geometry, section)


def _outline(geometry: Geometry, section: Section) -> Layer:
    return frames(np.transpose([section.bounds(geometry)]), plane_of(section, geometry), 1, NEUTRAL)


def _footprint(geometry: Geometry, section: Section) -> Layer:
    """Draw the grid's edges at their true coordinates, seen along an axis."""
    corners = geometry.corners[:, section.axes]
    # A corner's number has a bit for each axis, so an edge joins two that differ in one bit.
    edges = [
        [*corners[start], *corners[start | bit]] for start in range(8) for bit in (1, 2, 4) if not start & bit
    ]
    ends = [*plane_of(section), "next_across", "next_up"]
    return layer(hv.Segments, np.transpose(edges), ends, group="Grid").opts(color=NEUTRAL, line_width=1)
