"""Whether an ensemble is as sure of hidden rock as it has a right to be."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from mpsengine.core.display.results import Tabular
from mpsengine.validation.prediction.volume_coverage import EXPECTED_HELD, VolumeCoverage, share_interval

CHANCE_EDGES = np.array([0.1, 0.3, 0.5, 0.7, 0.9]) - 1e-9  # A chance on an edge is in the higher class.
COVERAGES = (0.2, 0.4, 0.6, 0.8, 0.9)
LEAST_HONEST, MOST_HONEST = 0.8, 1.2  # The overconfidence that passes.
MOST_GAP = 0.07  # Between the chance stated and the share that came true, in a test that passes.
# A test whose intervals reach beyond these could not have told an honest ensemble from a poor one.
LOWEST_PASSING_BOUND, HIGHEST_PASSING_BOUND = 2 / 3, 1.5
WIDEST_PASSING_GAP = 0.15
RESAMPLES = 500
FEWEST_QUOTED = 20  # The verdict quotes the surest class of the plot that has this many forecasts.
FEWEST_PLACES = 50  # Fewer often hold no rare miss, and then an honest ensemble looks too cautious.
FEWEST_GROUPS = 5  # With fewer holes or blocks to resample, there is no interval.


class RockForecast(NamedTuple):
    """What some realizations said of hidden places, and what was there."""

    guesses: np.ndarray  # (realizations, places)
    truth: np.ndarray
    known: np.ndarray  # the values that a blind guess is drawn from
    groups: np.ndarray  # Places of one hole or block are not independent, so they are resampled together.


class PlaceErrors(NamedTuple):
    """What skill and overconfidence are sums of, with a value of each for every hidden place."""

    error: np.ndarray  # the squared error of the ensemble's mean
    variance: np.ndarray
    blind_error: np.ndarray


class PlotSums(NamedTuple):
    """For each point of the reliability plot: the sums of what was stated and observed, and their count.

    Each is indexed [point, place], until the places are summed.
    """

    stated: np.ndarray
    observed: np.ndarray
    counts: np.ndarray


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
    gap_interval
        The 90% interval of `stated` less `observed`, at the point of the plot that the verdict quotes.
    realizations
        How many each forecast was counted over.
    volumes
        From a `BlindTest`, and otherwise None. Its `held` is how often P10 to P90 of a rock's share, or of
        the mean of continuous values, held the truth; 0.8 is honest. It also has `held_interval`, a
        `verdict`, and `to_pandas()` with a row for each trial.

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
    gap_interval: tuple[float, float] = (np.nan, np.nan)
    realizations: int = 0
    volumes: VolumeCoverage | None = None

    @property
    def is_overconfident(self) -> bool:
        """Whether its errors are over a fifth larger than its spread allows, and not by chance."""
        return self.overconfidence > MOST_HONEST and self.overconfidence_interval[0] > 1

    @property
    def verdict(self) -> str:
        """Whether the ensemble is overconfident, in one sentence. A blind test adds one on volumes."""
        if self.volumes is None:
            return self._verdict_on_places()
        return f"{self._verdict_on_places()} {self.volumes.verdict}"

    def _verdict_on_places(self) -> str:
        if np.isnan([self.overconfidence, *self.overconfidence_interval]).any():
            return "There are too few realizations or hidden places to judge the ensemble's spread."
        quoted = _quoted_point(self.counts)
        stated, observed = self.stated[quoted], self.observed[quoted]
        if self.categorical:
            proof = f"where it gave a rock about {stated:.0%}, it was right {observed:.0%} of the time"
        else:
            proof = f"its {stated:.0%} ranges held {observed:.0%} of the true values"
        errors = f"its squared errors are {self.overconfidence:.2f} times its own variance"
        return f"{self._finding(stated, observed)}: {proof}, and {errors}."

    def _finding(self, stated: float, observed: float) -> str:
        """Say only what both of the quoted measures allow: the overconfidence, and the plot's gap."""
        gap = stated - observed
        # Chances counted over few realizations are too extreme through no fault. By Laplace's rule of
        # succession, k of n come true (k + 1) / (n + 2) of the time.
        bend = max(2 * stated - 1, 0) / (self.realizations + 2) if self.categorical else 0
        is_plot_too_sure = gap - bend > MOST_GAP and self.gap_interval[0] > bend
        is_plot_too_shy = gap < -MOST_GAP and self.gap_interval[1] < 0
        is_spread_too_wide = self.overconfidence < LEAST_HONEST and self.overconfidence_interval[1] < 1

        if (self.is_overconfident and gap < -MOST_GAP) or (is_spread_too_wide and gap > MOST_GAP):
            return "The measures disagree on whether the ensemble is too sure"
        if self.is_overconfident:
            return "The ensemble is overconfident"
        if is_plot_too_sure:
            return "The ensemble's surest forecasts fail too often"
        is_too_shy = is_spread_too_wide or (is_plot_too_shy and self.overconfidence <= MOST_HONEST)
        if is_too_shy and self.places >= FEWEST_PLACES:
            return "The ensemble is less sure than it could be"
        if self.places < FEWEST_PLACES or not self._are_intervals_narrow:
            return "The test is too small to tell whether the ensemble is too sure"
        if abs(gap) > MOST_GAP or not LEAST_HONEST <= self.overconfidence <= MOST_HONEST:
            if bend > MOST_GAP:
                return "The realizations are too few to tell whether the ensemble is too sure"
            return "It is too close to tell whether the ensemble is too sure"
        if self.volumes is not None and not self.volumes.is_honest:
            return "Place by place, the ensemble's chances hold up"
        return "The ensemble is about as sure as it should be"

    @property
    def _are_intervals_narrow(self) -> bool:
        low, high = self.overconfidence_interval
        is_gap_narrow = bool(np.abs(self.gap_interval).max() <= WIDEST_PASSING_GAP)
        return is_gap_narrow and low >= LOWEST_PASSING_BOUND and high <= HIGHEST_PASSING_BOUND

    def __repr__(self) -> str:
        return f"{self.verdict}\n{self._skill_text()}"

    def _caption(self) -> tuple[str, list[str]]:
        return self.verdict, [self._skill_text()]

    def _skill_text(self) -> str:
        low, high = self.skill_interval
        return (
            f"Its skill on {self.places:,} hidden places is {self.skill:.2f} ({low:.2f} to {high:.2f}), "
            "where a guess scores 0 and the truth 1."
        )

    def _columns(self) -> dict[str, object]:
        columns: dict[str, object] = {"skill": [self.skill], "overconfidence": [self.overconfidence]}
        if self.volumes is not None:
            columns["volumes_held"] = [self.volumes.held]
            columns["volumes_expected"] = [EXPECTED_HELD]
            columns["volume_trials"] = [len(self.volumes.trials)]
        return columns


def reliability_table(reliability: Reliability) -> pd.DataFrame:
    """Give the points of the reliability plot."""
    return pd.DataFrame(
        {"stated": reliability.stated, "observed": reliability.observed, "counts": reliability.counts}
    )


def reliability_of(forecasts: Sequence[RockForecast], categorical: bool) -> Reliability:
    """Sum up some forecasts. Each may have its own realizations, and numbers its groups as the others do."""
    judge = _judge_categories if categorical else _judge_values
    place_errors, plot_sums = zip(*map(judge, forecasts), strict=True)
    _, groups = np.unique(np.concatenate([forecast.groups for forecast in forecasts]), return_inverse=True)
    by_group = np.array([np.bincount(groups, of_places) for of_places in np.hstack(place_errors)])
    group_count = by_group.shape[1]
    resamples = np.random.default_rng(0).multinomial(
        group_count, np.full(group_count, 1 / group_count), RESAMPLES
    )
    # The first of each total is that of the groups as they are. The others are those of the resamples.
    totals = PlaceErrors(*by_group @ np.vstack([np.ones(group_count), resamples]).T)
    with np.errstate(divide="ignore", invalid="ignore"):
        skill = 1 - totals.error / totals.blind_error
        is_rightly_certain = (totals.error <= 0) & (totals.variance == 0)
        overconfidence = np.where(is_rightly_certain, 1, totals.error.clip(0) / totals.variance)
    by_place = np.concatenate(plot_sums, axis=-1)
    by_place = by_place[:, PlotSums(*by_place).counts.any(axis=1)]  # An empty class has no point.
    plot = PlotSums(*by_place.sum(axis=-1))
    quoted = _quoted_point(plot.counts)
    quoted_by_group = PlotSums(*(np.bincount(groups, of_places) for of_places in by_place[:, quoted]))
    return Reliability(
        skill=float(skill[0]),
        skill_interval=_interval_of(skill[1:], group_count),
        overconfidence=float(overconfidence[0]),
        overconfidence_interval=_interval_of(overconfidence[1:], group_count),
        stated=plot.stated / plot.counts,
        observed=plot.observed / plot.counts,
        counts=plot.counts.astype(int),
        categorical=categorical,
        places=len(groups),
        gap_interval=_gap_interval(quoted_by_group, resamples),
        realizations=min(len(forecast.guesses) for forecast in forecasts),
    )


def _quoted_point(counts: np.ndarray) -> int:
    """Choose the surest point of the plot that has enough forecasts."""
    return int(np.flatnonzero(counts >= min(FEWEST_QUOTED, counts.max()))[-1])


def _gap_interval(by_group: PlotSums, resamples: np.ndarray) -> tuple[float, float]:
    """Give the 90% interval of the chance stated less the share that came true, at one point of the plot."""
    counts = resamples @ by_group.counts
    gaps = (resamples @ (by_group.stated - by_group.observed))[counts > 0] / counts[counts > 0]
    low, high = _interval_of(gaps, int(np.count_nonzero(by_group.counts)))
    # Resampling sees no doubt where a few forecasts all came true, so allow at least a coin's.
    count = by_group.counts.sum()
    stated = by_group.stated.sum() / count
    least_observed, most_observed = share_interval(by_group.observed.sum() / count, count)
    return float(np.minimum(low, stated - most_observed)), float(np.maximum(high, stated - least_observed))


def _interval_of(resampled: np.ndarray, group_count: int) -> tuple[float, float]:
    """Give the range of the middle 90% of the resamples."""
    if group_count < FEWEST_GROUPS:
        return np.nan, np.nan
    ordered = np.sort(resampled)
    tail = len(ordered) // 20
    return float(ordered[tail]), float(ordered[-1 - tail])


def _allowing_for_size(errors: PlaceErrors, realizations: int) -> PlaceErrors:
    """Correct for a small ensemble, whose mean strays by its variance over its size through no fault."""
    if realizations < 2:
        return errors._replace(variance=np.full(len(errors.error), np.nan))
    variance = errors.variance * realizations / (realizations - 1)
    return errors._replace(error=errors.error - variance / realizations, variance=variance)


def _judge_categories(forecast: RockForecast) -> tuple[PlaceErrors, PlotSums]:
    guesses, truth = forecast.guesses, forecast.truth
    class_count = len(CHANCE_EDGES) + 1
    error, variance, blind_error = np.zeros((3, len(truth)))
    stated, observed, counts = np.zeros((3, class_count, len(truth)))
    places = np.arange(len(truth))
    for code in np.union1d(np.union1d(guesses, truth), forecast.known):
        chance = (guesses == code).mean(axis=0)
        is_true = truth == code
        error += np.square(chance - is_true)
        variance += chance * (1 - chance)
        blind_error += np.square(np.mean(forecast.known == code) - is_true)
        classes = CHANCE_EDGES.searchsorted(chance)
        stated[classes, places] += chance
        observed[classes, places] += is_true
        counts[classes, places] += 1
    errors = PlaceErrors(error, variance, blind_error)
    return _allowing_for_size(errors, len(guesses)), PlotSums(stated, observed, counts)


def _judge_values(forecast: RockForecast) -> tuple[PlaceErrors, PlotSums]:
    guesses, truth = forecast.guesses, forecast.truth
    # The truth of an honest ensemble is as likely in one gap between its values as in any other.
    low = np.count_nonzero(guesses < truth, axis=0) / (len(guesses) + 1)
    high = (np.count_nonzero(guesses <= truth, axis=0) + 1) / (len(guesses) + 1)
    reach = np.array(COVERAGES)[:, None] / 2
    covered = (np.minimum(high, 0.5 + reach) - np.maximum(low, 0.5 - reach)).clip(0) / (high - low)
    plot = PlotSums(np.broadcast_to(2 * reach, covered.shape), covered, np.ones(covered.shape))
    errors = PlaceErrors(
        error=np.square(guesses.mean(axis=0) - truth),
        variance=guesses.var(axis=0),
        blind_error=np.square(forecast.known.mean() - truth),
    )
    return _allowing_for_size(errors, len(guesses)), plot
