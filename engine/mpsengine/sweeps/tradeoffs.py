"""What each setting of a sweep costs, how accurate it is, and which settings no other beats at both."""

from typing import NamedTuple

import numpy as np

from mpsengine.sweeps.measures import SWEPT_SCORES, Columns
from mpsengine.sweeps.summary import Cube, mean_of_known
from mpsengine.validation.scorer import SCORES


class Tradeoffs(NamedTuple):
    """The cost and the accuracy of each setting, in arrays over the swept parameters."""

    seconds: np.ndarray
    accuracy: np.ndarray
    best: np.ndarray  # whether no other setting beats it at both
    sign: int  # 1 if lower is better
    is_gap: bool  # whether the accuracy is a gap to a reference run

    @classmethod
    def of(cls, cube: Cube, measure: str, reference: Columns | None) -> "Tradeoffs":
        """Set each setting's time against its accuracy.

        Accuracy is the measure itself if it has a good end, and otherwise its largest gap to a reference run.
        """
        seconds = np.fmin.reduce(cube.array("seconds"), (-2, -1))  # Whatever else runs can only add time.
        by_seed = cube.by_seed(measure)
        better = _better_end(cube, measure)
        is_gap = better == "neither"
        if is_gap:
            wanted = np.array((reference or {}).get(measure, [np.nan]), float)
            if len(wanted) != len(cube.rivals):
                wanted = mean_of_known(wanted)
            by_seed = np.abs(by_seed - wanted)
        sign = -1 if better == "higher" else 1
        accuracy = mean_of_known(np.fmax.reduce(by_seed, -1), -1)
        return cls(seconds, accuracy, unbeaten(seconds, sign * accuracy), sign, is_gap)


def _better_end(cube: Cube, measure: str) -> str:
    """Say whether "higher" or "lower" is better, or "neither" for a method that has no right answer."""
    is_of_simulator = "proportion_error" in cube.table
    if is_of_simulator and measure in SWEPT_SCORES:
        return SCORES[measure].better
    if measure == "score" and cube.rivals:
        return "higher"
    return "neither"


def unbeaten(seconds: np.ndarray, loss: np.ndarray) -> np.ndarray:
    """Give True where no quicker setting has as low a loss."""
    known = np.flatnonzero(~np.isnan(seconds + loss))
    quickest_first = known[np.lexsort((loss.flat[known], seconds.flat[known]))]
    losses = loss.ravel()[quickest_first]
    least_before = np.minimum.accumulate(np.append(np.inf, losses))[:-1]
    best = np.zeros(seconds.shape, bool)
    best.flat[quickest_first] = losses < least_before
    return best
