"""One slice of a grid, with samples, arrows and the traces of the other slices on top."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import holoviews as hv
import numpy as np

from mpsengine import Geometry
from mpsengine.data.migration import Migration
from mpsengine.data.space.geometry import own_frame
from mpsviz.plots.figures import exaggerated
from mpsviz.plots.layers import Dimensions, Layer, Options, Picture, layer
from mpsviz.plots.maps import grid_map, migrated_in, raster, sample_points
from mpsviz.plots.sections import Section
from mpsviz.plots.style import HIGHLIGHT, Palette

MOST_POINTS = 3000  # More samples than this in a slice would hide it.

Arrow = tuple[float, float, float]  # Across, up, and degrees clockwise from up; NaN while it is being placed.


class Marks(NamedTuple):
    migration: Migration
    palette: Palette
    arrows: Sequence[Arrow] = ()
    strokes: Callable[[Geometry, Section], np.ndarray] | None = None  # gives the (n, 4) ends of further lines


def slice_map(
    levels: np.ndarray,
    colors: Options,
    geometry: Geometry,
    section: Section,
    name: str,
    others: Sequence[Section] = (),
    marks: Marks | None = None,
    veil: tuple[np.ndarray, Options] | None = None,
    exaggeration: int = 1,
) -> Picture:
    """`levels` is the section's cut, and `colors` holds its `cmap` and `clim`. `veil` lies on top."""
    plane, bounds = section.dimensions(geometry), section.bounds(geometry)
    corners = [*plane, "next_across", "next_up"]
    layers = [raster(levels, bounds, plane, "level").opts(**colors)]
    if veil is not None:  # The rock fades, or the marks could pass for one more category.
        layers[0] = layers[0].opts(alpha=1 if np.isnan(veil[0]).all() or np.isnan(levels).all() else 0.55)
        marked = raster(veil[0], bounds, plane, "veil").relabel(group="Veil")
        layers.append(marked.opts(alpha=0.85, **veil[1]))
    if others:
        ends = np.transpose([_trace(geometry, section, other) for other in others])
        traces = layer(hv.Segments, ends, corners, group="Traces")
        layers.append(traces.opts(color=HIGHLIGHT, line_dash="dashed"))
    if marks is not None:
        points, values = migrated_in(marks.migration, section)
        count = len(points) if len(points) <= MOST_POINTS else 0
        points, values = points[:count], values[:count]
        in_wells = _in_wells(points, geometry.spacing[section.axes[1]])
        dots = sample_points(
            points[~in_wells], values[~in_wells], marks.palette, plane, 7 if count < 300 else 4
        )
        strokes = _arrow_strokes(marks.arrows, max(bounds[2] - bounds[0], bounds[3] - bounds[1]) / 9)
        arrows = layer(hv.Segments, strokes, corners, group="Arrows")
        layers += [
            dots.opts(line_color="black", line_width=1),
            arrows.opts(color=HIGHLIGHT, line_width=4, line_cap="round"),
        ]
        if marks.strokes is not None:
            ends = marks.strokes(geometry, section)
            # A dark line on a pale one shows over any rock.
            for group, color, width in ("Halo", "white", 5), ("Drawn", "black", 2):
                layers.append(
                    layer(hv.Segments, ends.T, corners, group=group).opts(
                        color=color, line_width=width, line_cap="round"
                    )
                )
        if in_wells.any() or section.normal != 2:  # A section keeps its layers as it moves past the wells.
            cell, span = np.take(geometry.spacing, section.axes), bounds[2] - bounds[0]
            layers.append(_well_logs(points[in_wells], values[in_wells], marks.palette, corners, cell, span))
    picture = grid_map(layers, name, geometry, section)
    if section.normal == 2 or exaggeration == 1:
        return picture
    return picture.hooked(exaggerated(exaggeration)).opts(ylabel=f"z (up, ×{exaggeration})")


def _in_wells(points: np.ndarray, cell_height: float) -> np.ndarray:
    """Whether each sample has another just above or below it. Among scattered ones, none counts."""
    order = np.lexsort(points.T[::-1])
    steps = np.diff(points[order], axis=0)
    joined, stacked = (steps[:, 0] == 0) & (steps[:, 1] < 1.5 * cell_height), np.zeros(len(points), bool)
    stacked[order[:-1][joined]] = stacked[order[1:][joined]] = True
    return stacked & (stacked.sum() > 0.7 * len(points))


def _well_logs(
    points: np.ndarray,
    values: np.ndarray,
    palette: Palette,
    corners: Dimensions,
    cell: np.ndarray,
    width: float,
) -> Layer:
    """Wells as strips of their rock in a dark casing. As dots, their outlines would make a black bar."""
    inner = np.array([max(cell[0] / 2, width / 110), cell[1] / 2])
    order = np.lexsort(points.T[::-1])
    points, fills = points[order], np.array(palette.colors_of(values[order]), object)
    steps, boxes, colors = np.diff(points, axis=0), [], []
    is_gap = (steps[:, 0] != 0) | (steps[:, 1] > 1.5 * cell[1])
    casing = inner + np.array([width / 260, 0]), np.full(len(points), "black", object)
    for reach, own in casing, (inner, fills):  # A box for each run, or seams would show between the samples.
        first = np.flatnonzero(np.append(True, is_gap | (own[1:] != own[:-1])))[: len(points)]
        last = np.append(first[1:], len(points))[: len(first)] - 1
        boxes.append(np.hstack([points[first] - reach, points[last] + reach]))
        colors.append(own[first])
    logs = layer(hv.Rectangles, (*np.vstack(boxes).T, np.concatenate(colors)), corners, "rock", group="Wells")
    return logs.opts(color="rock", line_width=0, line_alpha=0)


def _trace(geometry: Geometry, section: Section, other: Section) -> list[float]:
    """The line along which another section cuts this one."""
    ends = list(section.bounds(geometry))
    axis = section.axes.index(other.normal)
    place = own_frame(geometry).origin[other.normal] + other.position * geometry.spacing[other.normal]
    ends[axis] = ends[axis + 2] = place
    return ends


def _arrow_strokes(arrows: Sequence[Arrow], length: float) -> np.ndarray:
    """(4, strokes): the ends of each shaft and barb. An arrow with no direction yet is a small cross."""

    def moved(start: np.ndarray, degrees: float, share: float) -> np.ndarray:
        return start + share * length * np.array([np.sin(np.radians(degrees)), np.cos(np.radians(degrees))])

    strokes = []
    for across, up, azimuth in arrows:
        tail = np.array([across, up])
        if np.isnan(azimuth):
            strokes += [[*tail, *moved(tail, turn, 0.12)] for turn in (0, 90, 180, 270)]
        else:
            head = moved(tail, azimuth, 1)
            strokes += [[*tail, *head], *([*head, *moved(head, azimuth + turn, 0.3)] for turn in (150, 210))]
    return np.reshape(strokes, (-1, 4)).T
