"""What the two usual ways to predict make of the hidden samples: the nearest neighbour, and kriging."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from mpsengine.fitting.holes import Holes
from mpsengine.fitting.kriging import kriged_elsewhere, metric_of
from mpsengine.simulation.covariance.normal_scores import NormalScores
from mpsengine.simulation.covariance.variograms import likeliest_variogram

GUESSES = 50  # They stand for a kriged distribution, as realizations do for a simulator's.
SAMPLES_A_CHUNK = 5000


class RivalGuesses(NamedTuple):
    """Each is (guesses, samples)."""

    nearest: np.ndarray
    kriging: np.ndarray


def rival_guesses(holes: Holes, values: np.ndarray, folds: np.ndarray, categorical: bool) -> RivalGuesses:
    """Guess each sample from those in the other folds. Both use the variogram of all the samples."""
    model = likeliest_variogram(holes, values, categorical).model
    holes = replace(holes, folds=folds)
    nearest = holes.nearest_elsewhere(holes.points, folds, metric_of(model, holes), 1)
    codes = np.unique(values)
    transform = NormalScores(values)
    known = (values[:, None] == codes) * 1.0 if categorical else transform.scores(values)[:, None]
    means = known.mean(axis=0)
    shares = (np.arange(GUESSES)[:, None] + 0.5) / GUESSES
    guesses = np.empty((GUESSES, len(values)))
    for start in range(0, len(values), SAMPLES_A_CHUNK):
        part = slice(start, start + SAMPLES_A_CHUNK)
        kriged, variances = kriged_elsewhere(model, holes, known - means, holes.points[part], folds[part])
        if categorical:
            ends = np.maximum(kriged + means, 0).cumsum(axis=1)
            guesses[:, part] = codes[(shares[..., None] * ends[:, -1:] > ends).sum(axis=2)]
        else:
            guesses[:, part] = transform.values(kriged[:, 0] + means + np.sqrt(variances) * ndtri(shares))
    return RivalGuesses(values[nearest.T], guesses)
