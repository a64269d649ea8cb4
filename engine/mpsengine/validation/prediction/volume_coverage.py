"""Whether an ensemble's P10 to P90 of a volume holds the truth eight times in ten."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from mpsengine.core.wording import counted

EXPECTED_HELD = 0.8
LEAST_HELD, MOST_HELD = 0.65, 0.95  # The share of the ranges holding the truth that passes.
LOWEST_PASSING_BOUND = 0.6  # A pass must rule out any share below this, which takes about 20 draws.
FEWEST_DRAWS = 10  # The draws drill one piece of rock, so a few of them may all miss together.
FEWEST_REALIZATIONS = 9  # Even the whole range of fewer holds the truth under eight times in ten.
NORMAL_P95 = 1.645


class VolumeTrial(NamedTuple):
    """One ensemble's range for one rock's share, or for the mean of continuous values, and the truth."""

    draw: int
    category: float  # NaN for the mean
    p10: float
    p50: float
    p90: float
    truth: float

    @property
    def held(self) -> bool:
        return self.p10 <= self.truth <= self.p90


@dataclass(frozen=True, repr=False)
class VolumeCoverage:
    """How often P10 to P90 held the hidden rock's true shares, or its true mean."""

    trials: tuple[VolumeTrial, ...]
    realizations: int  # in each draw

    @property
    def draws(self) -> int:
        """How many sets of holes the trials come from."""
        return len({trial.draw for trial in self.trials})

    @property
    def held(self) -> float:
        """The share of the trials in which P10 to P90 held the truth. It should be 0.8."""
        return float(np.mean([trial.held for trial in self.trials]))

    @property
    def held_interval(self) -> tuple[float, float]:
        """The 90% interval of `held`. A draw counts once, since its rocks' shares err together."""
        return share_interval(self.held, self.draws)

    @property
    def is_honest(self) -> bool:
        """Whether the ranges held about as often as they should, in enough trials to tell."""
        is_near = LEAST_HELD <= self.held <= MOST_HELD
        return self._is_large_enough and is_near and self.held_interval[0] >= LOWEST_PASSING_BOUND

    @property
    def verdict(self) -> str:
        """Whether the ranges can be believed, in one sentence."""
        subject = "the true mean" if np.isnan(self.trials[0].category) else "a rock's true share"
        hits = sum(trial.held for trial in self.trials)
        proof = (
            f"P10 to P90 held {subject} in {hits} of {counted(len(self.trials), 'trial')} "
            f"({self.held:.0%}), where {EXPECTED_HELD:.0%} is expected"
        )
        return f"{self._finding()}: {proof}."

    def to_pandas(self) -> pd.DataFrame:
        """Give a row for each trial."""
        return pd.DataFrame(self.trials).assign(held=[trial.held for trial in self.trials])

    def __repr__(self) -> str:
        return self.verdict

    @property
    def _is_large_enough(self) -> bool:
        return self.draws >= FEWEST_DRAWS and self.realizations >= FEWEST_REALIZATIONS

    def _finding(self) -> str:
        low, high = self.held_interval
        if self.realizations < FEWEST_REALIZATIONS:
            return f"Volumes cannot be judged on fewer than {FEWEST_REALIZATIONS} realizations"
        if self.is_honest:
            return "Its ranges of volumes are about as wide as they should be"
        if self._is_large_enough and self.held < LEAST_HELD and high < EXPECTED_HELD:
            return "Its ranges of volumes miss the truth too often"
        if self._is_large_enough and self.held > MOST_HELD and low > EXPECTED_HELD:
            return "Its ranges of volumes are wider than they need be"
        return f"With {counted(self.draws, 'draw')} of holes, the trials are too few to judge volumes"


def volume_trials(
    simulated: np.ndarray, truth: np.ndarray, categorical: bool, draw: int
) -> list[VolumeTrial]:
    """Set an ensemble's ranges beside the truth. `simulated` has a row for each realization."""
    is_known = ~np.isnan(truth)
    simulated, truth = simulated[:, is_known], truth[is_known]
    if not categorical:
        return [_trial(draw, np.nan, simulated, truth)]
    codes = np.union1d(simulated, truth)
    if len(codes) == 2:  # Either share fixes the other, so they make one trial.
        codes = codes[1:]
    return [_trial(draw, code, simulated == code, truth == code) for code in codes]


def share_interval(share: float, count: int) -> tuple[float, float]:
    """Give Wilson's 90% interval for a share of independent trials. It keeps a width at 0 and at 1."""
    pull = NORMAL_P95**2 / count
    middle = (share + pull / 2) / (1 + pull)
    reach = np.sqrt(pull * share * (1 - share) + pull**2 / 4) / (1 + pull)
    return float(middle - reach), float(middle + reach)


def _trial(draw: int, category: float, simulated: np.ndarray, truth: np.ndarray) -> VolumeTrial:
    # numpy's usual quantiles are too close together in a small ensemble: those of 20 hold 72%.
    p10, p50, p90 = np.quantile(simulated.mean(axis=1), [0.1, 0.5, 0.9], method="weibull").tolist()
    return VolumeTrial(draw, float(category), p10, p50, p90, float(truth.mean()))
