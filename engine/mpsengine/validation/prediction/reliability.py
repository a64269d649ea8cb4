"""Whether an ensemble is as sure of hidden rock as it has a right to be."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from mpsengine.core.display.results import Tabular

CHANCE_EDGES = np.array([0.1, 0.3, 0.5, 0.7, 0.9]) - 1e-9
COVERAGES = (0.2, 0.4, 0.6, 0.8, 0.9)
HONEST = (0.8, 1.2)  # The overconfidence that passes.
RESAMPLES, FEWEST_SURE, FEWEST_GROUPS = 500, 20, 5


class Forecast(NamedTuple):
    """What some realizations said of hidden places, and what was there."""

    guesses: np.ndarray  # (realizations, places)
    truth: np.ndarray
    known: np.ndarray  # the values that a blind guess is drawn from
    groups: np.ndarray  # Places of one hole or block are not independent, so they are resampled together.


@dataclass(frozen=True, eq=False, repr=False)
class Reliability(Tabular):
    """How well a simulator predicted hidden rock, and whether it was as sure as it should have been.

    Attributes
    ----------
    skill, skill_interval
        1 less the squared error of the ensemble's mean over that of a blind guess, with its 90% interval. A
        guess scores 0, and certainty that is always right scores 1.
    overconfidence, overconfidence_interval
        That error over the ensemble's own variance, with its 90% interval. An honest ensemble scores 1.
    stated, observed, counts
        The reliability plot. For categories: the mean chance given in each of six classes, the share of
        those forecasts that came true, and their number. For continuous values: the chance of a central
        range, and the share of the true values that fell in it.
    categorical, places
        Whether the values are categories, and how many hidden places were scored.
    warnings
        The text of each `InputWarning` issued.

    Examples
    --------
    >>> image = mps.example("channels")[1][1]
    >>> bool(mps.BlindTest().run(image).skill > 0.2)
    True
    """

    skill: float
    skill_interval: tuple[float, float]
    overconfidence: float
    overconfidence_interval: tuple[float, float]
    stated: np.ndarray
    observed: np.ndarray
    counts: np.ndarray
    categorical: bool
    places: int
    warnings: tuple[str, ...] = ()

    @property
    def is_overconfident(self) -> bool:
        """Whether its errors are over a fifth larger than its spread allows, and not by chance."""
        return self.overconfidence > HONEST[1] and self.overconfidence_interval[0] > 1

    @property
    def verdict(self) -> str:
        """Whether the ensemble is overconfident, in one sentence."""
        if np.isnan([self.overconfidence, *self.overconfidence_interval]).any():
            return "There are too few realizations or hidden places to judge the ensemble's spread."
        finding = "The ensemble is about as sure as it should be"
        if self.is_overconfident:
            finding = "The ensemble is overconfident"
        elif self.overconfidence < HONEST[0] and self.overconfidence_interval[1] < 1:
            finding = "The ensemble is less sure than it could be"
        elif not HONEST[0] <= self.overconfidence <= HONEST[1]:
            finding = "It is too close to tell whether the ensemble is as sure as it should be"
        at = np.flatnonzero(self.counts >= min(FEWEST_SURE, self.counts.max()))[-1]
        stated, observed = f"{self.stated[at]:.0%}", f"{self.observed[at]:.0%}"
        proof = (
            f"where it gave a rock about {stated}, it was right {observed} of the time"
            if self.categorical
            else f"its {stated} ranges held {observed} of the true values"
        )
        errors = f"its squared errors are {self.overconfidence:.2f} times its own variance"
        return f"{finding}: {proof}, and {errors}."

    def __repr__(self) -> str:
        return "\n".join([self.verdict, *self._caption()[1]])

    def _caption(self) -> tuple[str, list[str]]:
        low, high = self.skill_interval
        return self.verdict, [
            f"Its skill on {self.places:,} hidden places is {self.skill:.2f} "
            f"({low:.2f} to {high:.2f}), where a "
            "guess scores 0 and the truth 1."
        ]

    def _columns(self) -> dict[str, object]:
        return {"skill": [self.skill], "overconfidence": [self.overconfidence]}


def reliability_table(reliability: Reliability) -> pd.DataFrame:
    return pd.DataFrame({name: getattr(reliability, name) for name in ("stated", "observed", "counts")})


def reliability_of(forecasts: Sequence[Forecast], categorical: bool) -> Reliability:
    """Each forecast may have its own realizations, and numbers its groups as the others do."""
    sums, curves = zip(
        *((_of_categories if categorical else _of_values)(each) for each in forecasts), strict=True
    )
    _, groups = np.unique(np.concatenate([each.groups for each in forecasts]), return_inverse=True)
    by_group = np.array([np.bincount(groups, row) for row in np.hstack(sums)])
    count = by_group.shape[1]
    weights = np.random.default_rng(0).multinomial(count, np.full(count, 1 / count), RESAMPLES)
    error, variance, guessing = by_group @ np.vstack([np.ones(count), weights]).T
    with np.errstate(divide="ignore", invalid="ignore"):
        skill = 1 - error / guessing
        overconfidence = np.where((error <= 0) & (variance == 0), 1, error.clip(0) / variance)

    def interval(values: np.ndarray) -> tuple[float, float]:
        ordered = np.sort(values[1:]) if count >= FEWEST_GROUPS else np.full(RESAMPLES, np.nan)
        return float(ordered[RESAMPLES // 20]), float(ordered[-1 - RESAMPLES // 20])

    stated, observed, counts = (total := np.sum(curves, axis=0))[:, total[2] > 0]
    return Reliability(
        float(skill[0]),
        interval(skill),
        float(overconfidence[0]),
        interval(overconfidence),
        stated / counts,
        observed / counts,
        counts.astype(int),
        categorical,
        len(groups),
    )


def _fair(error: np.ndarray, spread: np.ndarray, guessing: np.ndarray, count: int) -> np.ndarray:
    """The mean of a few realizations strays by their variance over their number. That is no fault."""
    if count < 2:
        return np.array([error, np.full(len(error), np.nan), guessing])
    variance = spread * count / (count - 1)
    return np.array([error - variance / count, variance, guessing])


def _of_categories(forecast: Forecast) -> tuple[np.ndarray, np.ndarray]:
    """Give each place's error, variance and blind error; and the sums of the plot's classes."""
    guesses, truth, known, _ = forecast
    (error, spread, guessing), curve = np.zeros((3, len(truth))), np.zeros((3, len(CHANCE_EDGES) + 1))
    for code in np.union1d(np.union1d(guesses, truth), known):
        chance, is_true = (guesses == code).mean(axis=0), truth == code
        error += np.square(chance - is_true)
        spread += chance * (1 - chance)
        guessing += np.square(np.mean(known == code) - is_true)
        classes = CHANCE_EDGES.searchsorted(chance)
        curve += [np.bincount(classes, each, curve.shape[1]) for each in (chance, is_true, None)]
    return _fair(error, spread, guessing, len(guesses)), curve


def _of_values(forecast: Forecast) -> tuple[np.ndarray, np.ndarray]:
    guesses, truth, known, _ = forecast
    # The truth of an honest ensemble is as likely in one gap between its values as in any other.
    low = np.count_nonzero(guesses < truth, axis=0) / (len(guesses) + 1)
    high = (np.count_nonzero(guesses <= truth, axis=0) + 1) / (len(guesses) + 1)
    reach = np.array(COVERAGES)[:, None] / 2
    held = (np.minimum(high, 0.5 + reach) - np.maximum(low, 0.5 - reach)).clip(0) / (high - low)
    curve = np.array([np.multiply(COVERAGES, len(truth)), held.sum(axis=1), [len(truth)] * len(COVERAGES)])
    errors = np.square(guesses.mean(axis=0) - truth), guesses.var(axis=0), np.square(known.mean() - truth)
    return _fair(*errors, len(guesses)), curve
