"""Orientation arrows, and the orientations that they come to."""

from collections.abc import Sequence

import numpy as np

import mpsengine as mps
from mpsengine.frontend.grids import float_array
from mpsengine.frontend.simulating import turned_along
from mpsengine.frontend.sites import Site
from mpsviz.plots.sections import middle_section
from mpsviz.plots.slices import Arrow


def checked_arrows(arrows: object) -> tuple[Arrow, ...]:
    table = float_array(arrows, "arrows")
    if table.size and (table.shape[1:] != (3,) or np.isnan(table).any()):
        raise mps.InputError("Give arrows as a list of (x, y, azimuth), with the azimuth in degrees.")
    return tuple((across, up, azimuth) for across, up, azimuth in table.reshape(-1, 3).tolist())


def with_arrows(site: Site, image: mps.Grid, arrows: Sequence[Arrow], tolerance: float) -> Site:
    """Turn an image's structures along arrows that were drawn on the grid's middle section."""
    return turned_along(site, image, arrows, tolerance, middle_section(site.grid_for(image)).normal)
