"""How the direction of the bodies changes over the map, from each sample's evidence for each turn."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import ndimage
from scipy.special import logsumexp, softmax

from mpsengine.fitting.transforms import TURNS, nearest_turn, turn_phasors, turns_of

FEWEST_SCORED = 100
SAMPLES_A_WINDOW = (12, 25, 50)  # The windows that are tried, by the samples within one standard deviation.
LEAST_GAIN = 4.0  # In log likelihood, over one direction for all. Chance alone seldom gives as much.
STRAY = 45.0  # In degrees. Where the samples say nothing, the direction stays so near the overall one.
WIDEST_MAP = 48  # The turns are found at so many places along an axis, and interpolated.


@dataclass(frozen=True, eq=False)
class LocalTurns:
    """A field of directions. `size` is the number of the stretch that goes with it, among those tried."""

    places: np.ndarray  # (scored, 2), in cells along x
    densities: np.ndarray  # (scored, turns)
    log_prior: np.ndarray
    window: float
    size: int
    gain: float
    at_samples: np.ndarray  # the turn that the other samples give each

    def on_map(self, nx: int, ny: int, cell_aspect: float) -> np.ndarray:
        """Give the [y, x] turns, in degrees from -90 to 90."""
        x, y = (np.linspace(0, count - 1, min(count, WIDEST_MAP)) for count in (nx, ny))
        places = np.stack(np.meshgrid(x, y * cell_aspect), -1).reshape(-1, 2)
        chances = softmax(
            _nearness(places, self.places, self.window) @ self.densities + self.log_prior, axis=1
        )
        phasors = (chances @ turn_phasors(TURNS)).reshape(len(y), len(x))
        fine = ndimage.zoom(phasors, (ny / len(y), nx / len(x)), order=1, mode="nearest")
        return turns_of(fine)


def local_turns(
    places: np.ndarray, densities: np.ndarray, overall_turn: float, overall_total: float
) -> LocalTurns | None:
    """Find a field from (scored, turns, sizes) log densities, if it predicts the samples better.

    `overall_total` is the log likelihood of the best single transform.
    """
    if len(places) < FEWEST_SCORED:
        return None
    gaps = np.sort(np.linalg.norm(places[::10, None] - places, axis=-1), axis=1)
    distinct_share = len(np.unique(places, axis=0)) / len(places)  # Down a hole, the samples share a place.
    log_prior = -0.5 * (nearest_turn(TURNS - overall_turn) / STRAY) ** 2
    # Only the sizes that suit some samples at some turn are worth a trial.
    sizes = np.argsort(-logsumexp(densities, axis=1).sum(axis=0))[:3]
    trials = []
    for count in SAMPLES_A_WINDOW:
        window = max(float(np.median(gaps[:, min(math.ceil(count / distinct_share), len(places) - 1)])), 1.0)
        nearness = _nearness(places, places, window)
        nearness[nearness == 1] = 0  # A sample has no say in its own turn, and nor has the rest of its hole.
        for size in sizes.tolist():
            of_size = densities[:, :, size]
            chances = softmax(nearness @ of_size + log_prior, axis=1)
            total = np.log((chances * np.exp(of_size.astype(float))).sum(axis=1) + 1e-300).sum()
            turns = turns_of(chances @ turn_phasors(TURNS))
            trials.append(
                LocalTurns(places, of_size, log_prior, window, size, float(total - overall_total), turns)
            )
    best = max(trials, key=lambda trial: trial.gain)
    return best if best.gain > LEAST_GAIN else None


def _nearness(places: np.ndarray, others: np.ndarray, window: float) -> np.ndarray:
    squares = sum((places[:, None, axis] - others[:, axis]).astype(np.float32) ** 2 for axis in (0, 1))
    return np.exp(np.multiply(squares, np.float32(-0.5 / window**2)))
