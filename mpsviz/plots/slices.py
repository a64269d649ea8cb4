"""One slice of a grid, with samples, arrows and the traces of the other slices on top."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import holoviews as hv
import numpy as np

from mpsengine import Geometry
from mpsengine.data.geometry import own_frame
from mpsengine.data.migration import Migration
from mpsviz.plots.maps import as_map, migrated_in, raster, sample_points
from mpsviz.plots.sections import Section
from mpsviz.plots.style import HIGHLIGHT, Options, Palette, layer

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
) -> hv.Overlay:
    """`levels` is the section's cut, and `colors` holds its `cmap` and `clim`. `veil` lies on top."""
    plane, bounds = section.dimensions(geometry), section.bounds(geometry)
    corners = [*plane, "next_across", "next_up"]
    layers = [raster(levels, bounds, plane, "level").opts(**colors)]
    if veil is not None:  # The rock fades, or the marks could pass for one more category.
        layers[0].opts(alpha=1 if np.isnan(veil[0]).all() or np.isnan(levels).all() else 0.55)
        marked = raster(veil[0], bounds, plane, "veil").relabel(group="Veil")
        layers.append(marked.opts(alpha=0.85, **veil[1]))
    if others:
        ends = np.transpose([_trace(geometry, section, other) for other in others])
        traces = layer(hv.Segments, ends, corners, group="Traces")
        layers.append(traces.opts(color=HIGHLIGHT, line_dash="dashed"))
    if marks is not None:
        points, values = migrated_in(marks.migration, section)
        count = len(points) if len(points) <= MOST_POINTS else 0
        dots = sample_points(points[:count], values[:count], marks.palette, plane, 7 if count < 300 else 4)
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
    return as_map(layers, name)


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
