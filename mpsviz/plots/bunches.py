"""Time, speed-up and noise against bunch size."""

import numpy as np

from mpsengine.frontend.simulating import BunchCosts
from mpsviz.plots.curves import Line, line_chart
from mpsviz.plots.layers import Picture
from mpsviz.plots.style import MEASURED, NEUTRAL

MEASURES = {"time": "Measured time (ms)", "speedup": "Speed-up", "noise": "First-lag variogram"}


def bunch_chart(costs: BunchCosts | None, measure: str, bunch: int) -> Picture:
    """Draw one of `MEASURES`, with the size `bunch` shaded."""
    lines = []
    if costs is not None:
        values = {
            "time": 1000 * costs.seconds,
            "speedup": costs.seconds[0] / costs.seconds,
            "noise": costs.noise,
        }
        lines = [Line("Realizations", MEASURED, costs.bunches, values[measure])]
        if measure == "noise":
            image_noise = np.full(2, costs.image_noise)
            lines.append(Line("Training image", NEUTRAL, costs.bunches[[0, -1]], image_noise))
    band = bunch - 1, bunch + 1
    return line_chart(lines, f"{measure}_by_bunch", MEASURES[measure], band, across="Bunch size")
