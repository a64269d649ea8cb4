"""One slice of a grid, with samples, arrows and the traces of the other slices on top."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import holoviews as hv
import numpy as np

from mpsengine import Geometry
from mpsengine.frontend.geometries import Section
from mpsengine.frontend.grids import Migration
from mpsviz.plots.figures import exaggerated
from mpsviz.plots.layers import Dimensions, Layer, Picture, PlotOptions, layer
from mpsviz.plots.maps import grid_map, migrated_in, raster, sample_points
from mpsviz.plots.sections import plane_of
from mpsviz.plots.style import HIGHLIGHT, Palette

MOST_POINTS = 3000  # More samples than this in a slice would hide it.
LEAST_SHARE_IN_WELLS = 0.7  # With a smaller share of samples one above another, they are taken as scattered.

Arrow = tuple[float, float, float]  # Across, up, and degrees clockwise from up; NaN while it is being placed.


class SliceMarks(NamedTuple):
    """What is drawn over a slice: the samples, and the user's arrows and lines."""

    migration: Migration
    palette: Palette
    arrows: Sequence[Arrow] = ()
    strokes: Callable[[Geometry, Section], np.ndarray] | None = None  # gives the (n, 4) ends of further lines


def slice_map(
    levels: np.ndarray,
    colors: PlotOptions,
    geometry: Geometry,
    section: Section,
    name: str,
    others: Sequence[Section] = (),
    marks: SliceMarks | None = None,
    veil: tuple[np.ndarray, PlotOptions] | None = None,
    exaggeration: int = 1,
) -> Picture:
    """Map a section's cut, `levels`, whose `cmap` and `clim` are in `colors`.

    `others` are the sections whose traces show. A `veil` is further levels with their colours, on top.
    """
    plane = plane_of(section, geometry)
    bounds = section.bounds(geometry)
    rock = raster(levels, bounds, plane, "level").opts(**colors)
    layers = [rock]
    if veil is not None:
        veil_levels, veil_colors = veil
        # The rock fades, or the veil could pass for one more category.
        is_either_blank = np.isnan(veil_levels).all() or np.isnan(levels).all()
        on_top = raster(veil_levels, bounds, plane, "veil").relabel(group="Veil")
        layers = [rock.opts(alpha=1 if is_either_blank else 0.55), on_top.opts(alpha=0.85, **veil_colors)]
    if others:
        ends = np.transpose([_trace(geometry, section, other) for other in others])
        traces = layer(hv.Segments, ends, _corners(plane), group="Traces")
        layers.append(traces.opts(color=HIGHLIGHT, line_dash="dashed"))
    if marks is not None:
        layers += _mark_layers(marks, geometry, section, plane, bounds)
    picture = grid_map(layers, name, geometry, section)
    if section.normal == 2 or exaggeration == 1:
        return picture
    return picture.hooked(exaggerated(exaggeration)).opts(ylabel=f"z (up, ×{exaggeration})")


def _corners(plane: Dimensions) -> Dimensions:
    return [*plane, "next_across", "next_up"]


def _mark_layers(
    marks: SliceMarks, geometry: Geometry, section: Section, plane: Dimensions, bounds: Sequence[float]
) -> list[Layer]:
    left, bottom, right, top = bounds
    corners = _corners(plane)
    cell = np.take(geometry.spacing, section.axes)
    points, values = migrated_in(marks.migration, section)
    if len(points) > MOST_POINTS:
        points = points[:0]
        values = values[:0]
    in_wells = _in_wells(points, cell[1])
    dot_size = 7 if len(points) < 300 else 4
    dots = sample_points(points[~in_wells], values[~in_wells], marks.palette, plane, dot_size)
    arrow_length = max(right - left, top - bottom) / 9
    arrows = layer(hv.Segments, _arrow_strokes(marks.arrows, arrow_length), corners, group="Arrows")
    layers = [
        dots.opts(line_color="black", line_width=1),
        arrows.opts(color=HIGHLIGHT, line_width=4, line_cap="round"),
    ]
    if marks.strokes is not None:
        ends = marks.strokes(geometry, section).T
        # A dark line on a pale one shows over any rock.
        for group, color, width in ("Halo", "white", 5), ("Drawn", "black", 2):
            strokes = layer(hv.Segments, ends, corners, group=group)
            layers.append(strokes.opts(color=color, line_width=width, line_cap="round"))
    if in_wells.any() or section.normal != 2:  # A section keeps its layers as it moves past the wells.
        layers.append(
            _well_logs(points[in_wells], values[in_wells], marks.palette, corners, cell, right - left)
        )
    return layers


def _in_wells(points: np.ndarray, cell_height: float) -> np.ndarray:
    """Whether each sample has another just above or below it. Among scattered ones, none counts."""
    order = np.lexsort(points.T[::-1])
    steps = np.diff(points[order], axis=0)
    joined = (steps[:, 0] == 0) & (steps[:, 1] < 1.5 * cell_height)
    stacked = np.zeros(len(points), bool)
    stacked[order[:-1][joined]] = stacked[order[1:][joined]] = True
    return stacked & (stacked.sum() > LEAST_SHARE_IN_WELLS * len(points))


def _well_logs(
    points: np.ndarray,
    values: np.ndarray,
    palette: Palette,
    corners: Dimensions,
    cell: np.ndarray,
    map_width: float,
) -> Layer:
    """Draw wells as strips of their rock in a dark casing. As dots, their outlines would make a black bar."""
    order = np.lexsort(points.T[::-1])
    points = points[order]
    steps = np.diff(points, axis=0)
    is_gap = (steps[:, 0] != 0) | (steps[:, 1] > 1.5 * cell[1])
    # How far a box reaches from its sample, across and up.
    rock_reach = np.array([max(cell[0] / 2, map_width / 110), cell[1] / 2])
    casing_reach = rock_reach + np.array([map_width / 260, 0])
    rock_colors = np.array(palette.colors_of(values[order]), object)
    casing_colors = np.full(len(points), "black", object)
    boxes = []
    colors = []
    for reach, sample_colors in (casing_reach, casing_colors), (rock_reach, rock_colors):
        # A box for each run of one colour, or seams would show between the samples.
        starts_run = np.append(True, is_gap | (sample_colors[1:] != sample_colors[:-1]))[: len(points)]
        first = np.flatnonzero(starts_run)
        last = np.flatnonzero(np.roll(starts_run, -1))
        boxes.append(np.hstack([points[first] - reach, points[last] + reach]))
        colors.append(sample_colors[first])
    logs = layer(hv.Rectangles, (*np.vstack(boxes).T, np.concatenate(colors)), corners, "rock", group="Wells")
    return logs.opts(color="rock", line_width=0, line_alpha=0)


def _trace(geometry: Geometry, section: Section, other: Section) -> list[float]:
    """Give the line along which another section cuts this one."""
    ends = list(section.bounds(geometry))
    axis = section.axes.index(other.normal)
    ends[axis] = ends[axis + 2] = other.level(geometry)
    return ends


def _arrow_strokes(arrows: Sequence[Arrow], length: float) -> np.ndarray:
    """Give the ends of each shaft and barb, as (4, strokes). An arrow with no direction yet is a cross."""

    def moved(start: np.ndarray, degrees: float, share: float) -> np.ndarray:
        return start + share * length * np.array([np.sin(np.radians(degrees)), np.cos(np.radians(degrees))])

    strokes = []
    for across, up, azimuth in arrows:
        tail = np.array([across, up])
        if np.isnan(azimuth):
            strokes += [[*tail, *moved(tail, turn, 0.12)] for turn in (0, 90, 180, 270)]
        else:
            head = moved(tail, azimuth, 1)
            strokes.append([*tail, *head])
            strokes += [[*head, *moved(head, azimuth + turn, 0.3)] for turn in (150, 210)]
    return np.reshape(strokes, (-1, 4)).T
