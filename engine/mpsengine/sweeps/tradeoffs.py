"""What each setting of a sweep costs, how accurate it is, and which settings no other beats at both."""

from typing import NamedTuple

import numpy as np

from mpsengine.sweeps.measures import Columns
from mpsengine.sweeps.summary import Cube, mean

# A simulator's scores, with 1 where lower is better. Other measures have no good or bad end.
SIMULATOR_SIGNS = {"quality": -1, "completeness": -1, "proportion_error": 1, "noise": 1, "copying": 1}


class Tradeoffs(NamedTuple):
    """Arrays over the swept parameters."""

    seconds: np.ndarray
    accuracy: np.ndarray
    best: np.ndarray
    sign: int  # 1 if lower is better
    is_gap: bool


def tradeoffs(cube: Cube, measure: str, reference: Columns | None) -> Tradeoffs:
    """Accuracy is the measure if it is a score, and otherwise its largest gap to a reference run."""
    seconds = np.fmin.reduce(cube.array("seconds"), (-2, -1))  # Whatever else runs can only add time.
    by_seed, sign, is_gap = cube.by_seed(measure), 1, False
    if "proportion_error" in cube.table and measure in SIMULATOR_SIGNS:
        sign = SIMULATOR_SIGNS[measure]
    elif measure == "score" and cube.rivals:
        sign = -1
    else:
        wanted = np.array((reference or {}).get(measure, [np.nan]), float)
        wanted = wanted if len(wanted) == len(cube.rivals) else mean(wanted)
        by_seed, is_gap = np.abs(by_seed - wanted), True
    accuracy = mean(np.fmax.reduce(by_seed, -1), -1)
    return Tradeoffs(seconds, accuracy, unbeaten(seconds, sign * accuracy), sign, is_gap)


def unbeaten(seconds: np.ndarray, loss: np.ndarray) -> np.ndarray:
    """True where no quicker setting has as low a loss."""
    known = np.flatnonzero(~np.isnan(seconds + loss))
    order = known[np.lexsort((loss.flat[known], seconds.flat[known]))]
    losses, best = loss.ravel()[order], np.zeros(seconds.shape, bool)
    best.flat[order] = losses < np.minimum.accumulate(np.append(np.inf, losses))[:-1]
    return best
