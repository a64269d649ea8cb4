"""Sums up an answer over the realizations, and says whether there are enough of them."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from mpsengine.core.arrays import float_array, frozen
from mpsengine.core.display.results import Tabular
from mpsengine.core.errors import InputError
from mpsengine.core.wording import amount, counted, listed

LEVELS = (0.1, 0.5, 0.9)
CONVENTION = (
    "P10 is the low case: 10% of the realizations lie below it. Reserves reports often call that P90."
)
STEADY = 0.1  # The standard error of P10 and of P90 that is good enough, as a share of the gap between them.
NORMAL_ERROR = 0.667  # That share times the root of the count, for a normal distribution.
RESAMPLES = 400  # With more, the standard errors are steadier, and take longer.
LARGEST_RESAMPLE = 5000  # The errors of more answers are scaled from resamples of this size.
FEWEST_TO_TELL = 20  # Realizations, before their own scatter is taken to say how many are needed.
STEADY_CHANCE = 0.1  # Half the width of a chance's 90% interval that is good enough.
Z90 = 1.645  # Standard errors either way that hold 90% of a normal distribution.


@dataclass(frozen=True, eq=False, repr=False)
class Distribution:
    """One answer, such as a volume, over all the realizations.

    P10 is the low case: 10% of the realizations lie below it. Reserves reports often call that P90.

    Attributes
    ----------
    values
        The answer of each realization.
    p10, p50, p90
        Its percentiles.
    errors
        The standard error of each of those three, which comes of having only so many realizations.
    needed
        About how many realizations bring the errors of P10 and P90 within a tenth of the gap between them.

    Examples
    --------
    >>> spread = mps.distribution(np.arange(101))
    >>> spread.p10, spread.p90, spread.is_enough, spread.spanning()
    (10.0, 90.0, True, [10, 50, 90])
    """

    values: np.ndarray
    p10: float
    p50: float
    p90: float
    errors: tuple[float, float, float]
    needed: int

    @property
    def is_enough(self) -> bool:
        """Whether there are as many realizations as are needed."""
        return len(self.values) >= self.needed

    @property
    def verdict(self) -> str:
        """Whether there are enough realizations, in a sentence."""
        count = counted(len(self.values), "realization")
        if self.is_enough and not np.ptp(self.values):
            return f"All {count} give the same answer."
        if self.is_enough:
            error = max(self.errors[0], self.errors[2])
            return f"{count} are enough: other seeds would move P10 and P90 by about {amount(error, 2)}."
        return f"{count} cannot pin down P10 and P90. Make about {self.needed:,}."

    def spanning(self, count: int = 3) -> list[int]:
        """Choose a few realizations that span the answer, to take on to a flow model or a mine plan.

        Parameters
        ----------
        count
            How many. They lie at even steps from P10 to P90, so three are the low, middle and high cases.

        Returns
        -------
        list[int]
            Their places in the ensemble, counted from 0, in the order of their answers.
        """
        if not isinstance(count, int | np.integer) or not 1 <= count <= len(self.values):
            raise InputError(f"count is {count!r}. Choose 1 to {len(self.values):,} realizations.")
        levels = np.linspace(0.1, 0.9, count) if count > 1 else np.array([0.5])
        last_rank = len(self.values) - 1
        ranks = np.rint(levels * last_rank).astype(int)
        if len(set(ranks)) < count:  # Too few lie between P10 and P90, so the whole range is used.
            ranks = np.rint(np.linspace(0, last_rank, count)).astype(int)
        return list(map(int, np.argsort(self.values, kind="stable")[ranks]))

    def split(self, groups: Sequence[object]) -> "Split":
        """Say how much of the range is due to what the realizations drew, such as their training image.

        Parameters
        ----------
        groups
            A name for each realization, such as `ensemble.scenarios`.

        Returns
        -------
        Split
            The answer within each group, and the share of the variance that lies between the groups.
        """
        names = np.array([str(group) for group in groups], object)
        if names.shape != self.values.shape:
            raise InputError(
                f"There are {len(names)} groups for {len(self.values)} answers. "
                "Name one for each realization, "
                "as the `scenarios` of an ensemble that was made from `Scenarios` do."
            )
        parts = {name: distribution(self.values[names == name]) for name in dict.fromkeys(names)}
        spare = len(names) - len(parts)
        if not spare or not np.ptp(self.values):
            return Split(parts, np.nan)
        # Unlike a plain share of the squares, this is 0 on average where the groups do not matter.
        within = sum(len(part.values) * part.values.var() for part in parts.values()) / spare
        return Split(parts, float(max(1 - within / self.values.var(ddof=1), 0)))

    def __repr__(self) -> str:
        low, middle, high = (amount(percentile, 4) for percentile in (self.p10, self.p50, self.p90))
        return f"P10 is {low}; P50 is {middle}; P90 is {high}. {self.verdict}\n{CONVENTION}"


@dataclass(frozen=True, eq=False, repr=False)
class Split(Tabular):
    """An answer by scenario, as `Distribution.split` returns it.

    Attributes
    ----------
    parts
        The `Distribution` within each group, by its name.
    share
        The share of the answer's variance that is due to the group. It is NaN if that cannot be told.

    Examples
    --------
    >>> mps.distribution([1, 2, 8, 9]).split(["thin", "thin", "wide", "wide"]).verdict
    'The choice of scenario makes 97% of the variance: P50 is 1.5 with thin and 8.5 with wide.'
    """

    parts: Mapping[str, Distribution]
    share: float

    @property
    def verdict(self) -> str:
        """The finding, in one sentence."""
        if len(self.parts) == 1:
            return f"Every realization drew {next(iter(self.parts))}."
        if np.isnan(self.share):
            return "The realizations are too few or too alike to tell what the scenario does."
        middles = listed([f"{amount(part.p50, 3)} with {name}" for name, part in self.parts.items()])
        return f"The choice of scenario makes {self.share:.0%} of the variance: P50 is {middles}."

    def __repr__(self) -> str:
        return self.verdict

    def _caption(self) -> tuple[str, list[str]]:
        return self.verdict, [CONVENTION]

    def _columns(self) -> dict[str, object]:
        parts = self.parts.values()
        percentiles = {name: [getattr(part, name) for part in parts] for name in ("p10", "p50", "p90")}
        return {
            "scenario": list(self.parts),
            "realizations": [len(part.values) for part in parts],
            **percentiles,
        }


def distribution(values: ArrayLike) -> Distribution:
    """Give the percentiles of an answer, and say whether there are enough realizations to trust them.

    Parameters
    ----------
    values
        One number for each realization, such as a column of `volumes` for one category.

    Returns
    -------
    Distribution
        P10, P50 and P90, with their errors, and a way to choose realizations that span them.

    Examples
    --------
    >>> mps.distribution([3, 1, 2]).verdict
    '3 realizations cannot pin down P10 and P90. Make about 45.'
    """
    answers = float_array(values, "The answers")
    if answers.ndim != 1 or not answers.size or np.isnan(answers).any():
        raise InputError(
            f"The answers have shape {answers.shape}. Give one number for each realization, and no NaN."
        )
    p10, p50, p90 = np.quantile(answers, LEVELS).tolist()
    errors = _standard_errors(answers)
    gap = (p90 - p10) or float(np.ptp(answers))
    needed = _realizations_needed(len(answers), gap, error=max(errors[0], errors[2]))
    return Distribution(values=frozen(answers), p10=p10, p50=p50, p90=p90, errors=errors, needed=needed)


def _standard_errors(answers: np.ndarray) -> tuple[float, float, float]:
    """Estimate the errors of P10, P50 and P90, by resampling the answers."""
    size = min(len(answers), LARGEST_RESAMPLE)
    resamples = np.random.default_rng(0).choice(answers, (RESAMPLES, size))
    percentiles = np.quantile(resamples, LEVELS, axis=1)
    low, middle, high = (percentiles.std(axis=1) * math.sqrt(size / len(answers))).tolist()
    return low, middle, high


def _realizations_needed(count: int, gap: float, error: float) -> int:
    """Estimate how many bring the `error` that `count` of them have within `STEADY` of the `gap`."""
    if not gap and count > 1:  # All give the same answer.
        return FEWEST_TO_TELL
    error_of_one = NORMAL_ERROR
    # Resampling finds long tails, but with few realizations it can only understate the error.
    if count >= FEWEST_TO_TELL:
        error_of_one = max(error / gap * math.sqrt(count), NORMAL_ERROR)
    return 5 * math.ceil((error_of_one / STEADY) ** 2 / 5)


def chance_text(joined: np.ndarray) -> str:
    """Say how far a share of the realizations can be trusted, by Wilson's 90% interval."""
    count = len(joined)
    share = float(np.mean(joined))
    shrink = 1 + Z90**2 / count
    middle = (share + Z90**2 / 2 / count) / shrink
    half_width = Z90 * math.sqrt(share * (1 - share) / count + (Z90 / 2 / count) ** 2) / shrink
    low = abs(middle - half_width)  # Rounding may take it just under 0, which would read as "-0%".
    high = middle + half_width
    text = (
        f"With {counted(count, 'realization')}, the model's chance lies between {low:.0%} and {high:.0%}, "
        "nine times in ten."
    )
    if half_width > STEADY_CHANCE:
        needed = max(Z90**2 * middle * (1 - middle) / STEADY_CHANCE**2, count + 1)
        text += f" About {10 * math.ceil(needed / 10):,} would narrow that to 10 points either way."
    return text
