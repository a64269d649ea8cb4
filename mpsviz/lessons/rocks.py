"""The images that lessons and case studies use. All are synthetic."""

from functools import cache

import mpsengine as mps


@cache
def channels(side: int = 140, seed: int = 0) -> mps.Grid:
    """They run east–west."""
    method = mps.Objects(
        width=6, amplitude=(4, 9), wavelength=(55, 90), azimuth=(82, 98), proportions=0.28, seed=seed
    )
    return mps.Grid(
        method.run(mps.Geometry((side, side, 1))).values, name="Channels", labels={0: "shale", 1: "sand"}
    )
