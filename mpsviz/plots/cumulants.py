"""A slice of a cumulant map."""

import holoviews as hv

from mpsengine import Grid
from mpsviz.plots.maps import as_map, raster
from mpsviz.plots.sections import Section


def diverging_colors() -> list[str]:
    import colorcet  # Slow to import, and the first page does without it.

    return colorcet.b_diverging_bwr_40_95_c42


def cumulant_map(cumulants: Grid, section: Section, reach: float, name: str) -> hv.Overlay:
    """The colours run from -`reach` to `reach`."""
    plane = [hv.Dimension(f"lag_{'xyz'[axis]}", label=f"Lag along {'xyz'[axis]}") for axis in section.axes]
    levels = section.cut(cumulants.values) / reach
    picture = raster(levels, section.bounds(cumulants.geometry), plane, "level")
    return as_map([picture.opts(cmap=diverging_colors(), clim=(-1, 1))], name)
