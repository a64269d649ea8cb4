"""A slice of a cumulant map."""

import holoviews as hv

from mpsengine import Grid
from mpsengine.frontend.geometries import Section
from mpsviz.plots.layers import Picture
from mpsviz.plots.map_tools import Readout
from mpsviz.plots.maps import grid_map, raster


def diverging_colors() -> list[str]:
    import colorcet  # Slow to import, and the first page does without it.

    return colorcet.b_diverging_bwr_40_95_c42


def cumulant_map(cumulants: Grid, section: Section, reach: float, name: str) -> Picture:
    """Draw a slice, in colours that run from -`reach` to `reach`."""
    plane = [hv.Dimension(f"lag_{'xyz'[axis]}", label=f"Lag along {'xyz'[axis]}") for axis in section.axes]
    levels = section.cut(cumulants.values) / reach
    picture = raster(levels, section.bounds(cumulants.geometry), plane, "level")
    readout = Readout(labels=(), colors=tuple(diverging_colors()), limits=(-1, 1), factor=reach)
    colored = picture.opts(cmap=diverging_colors(), clim=(-1, 1), hooks=[readout])
    return grid_map([colored], name, cumulants.geometry, section)
