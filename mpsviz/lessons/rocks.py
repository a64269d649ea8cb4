"""The images that lessons and case studies use. All are synthetic."""

from functools import cache

import numpy as np
from scipy.ndimage import distance_transform_edt

import mpsengine as mps
from mpsviz.plots.style import palette_of

SIDE = 140
LABELS: dict[float, str] = {0: "shale", 1: "sand"}
PALETTE = palette_of([mps.Grid([list(LABELS)])])
SHALE_COLOR, SAND_COLOR = PALETTE.colors


@cache
def channels(side: int = SIDE, seed: int = 39) -> mps.Grid:
    """Make channels that run east–west. With the default seed they are evenly spread."""
    method = mps.Objects(width=5, amplitude=(3, 7), wavelength=(50, 80), azimuth=(85, 95), seed=seed)
    values = method.run(mps.Geometry((SIDE, SIDE, 1))).values[:, :side, :side]
    return mps.Grid(values, name="Channels", labels=LABELS)


@cache
def lenses() -> mps.Grid:
    method = mps.Objects(shape="ellipsoid", length=20, width=7, azimuth=(50, 70))
    return mps.Grid(method.run(mps.Geometry((SIDE, SIDE, 1))).values, name="Lenses", labels=LABELS)


@cache
def thinning_channels() -> mps.Grid:
    """Make the channels thick in the west and thin in the east. So this image is not stationary."""
    sand = channels().values == 1
    from_middle = distance_transform_edt(np.isnan(mps.statistics.skeleton(channels()).values))
    values = from_middle.reshape(sand.shape) <= np.linspace(5, 0.8, SIDE)
    return mps.Grid(values, name="Thinning channels", labels=LABELS)
