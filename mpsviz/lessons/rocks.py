"""The images that lessons and case studies use. All are synthetic."""

from functools import cache

import mpsengine as mps

SIDE = 140


@cache
def channels(side: int = SIDE, seed: int = 39) -> mps.Grid:
    """They run east–west. With this seed they are evenly spread."""
    method = mps.Objects(width=5, amplitude=(3, 7), wavelength=(50, 80), azimuth=(85, 95), seed=seed)
    values = method.run(mps.Geometry((SIDE, SIDE, 1))).values[:, :side, :side]
    return mps.Grid(values, name="Channels", labels={0: "shale", 1: "sand"})
