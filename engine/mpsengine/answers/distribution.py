"""Sums up an answer over the realizations, and says whether there are enough of them."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from mpsengine.core.arrays import float_array, frozen
from mpsengine.core.errors import InputError
from mpsengine.core.wording import amount, counted

LEVELS = (0.1, 0.5, 0.9)
CONVENTION = (
    "P10 is the low case: 10% of the realizations lie below it. Reserves reports often call that P90."
)
STEADY = 0.1  # The standard error of P10 and of P90 that is good enough, as a share of the gap between them.
NORMAL_ERROR = 0.667  # That share times the root of the count, for a normal distribution.
RESAMPLES, FEWEST_TO_TELL = 400, 20
STEADY_CHANCE = 0.1  # Half the width of a chance's 90% interval that is good enough.
Z90 = 1.645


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
        levels, last = np.linspace(0.1, 0.9, count) if count > 1 else np.array([0.5]), len(self.values) - 1
        ranks = np.rint(levels * last).astype(int)
        if len(set(ranks)) < count:
            ranks = np.rint(np.linspace(0, last, count)).astype(int)
        return list(map(int, np.argsort(self.values, kind="stable")[ranks]))

    def __repr__(self) -> str:
        low, middle, high = (amount(each, 4) for each in (self.p10, self.p50, self.p90))
        return f"P10 is {low}; P50 is {middle}; P90 is {high}. {self.verdict}\n{CONVENTION}"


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
    own = float_array(values, "The answers")
    if own.ndim != 1 or not own.size or np.isnan(own).any():
        raise InputError(
            f"The answers have shape {own.shape}. Give one number for each realization, and no NaN."
        )
    low, middle, high = np.quantile(own, LEVELS).tolist()
    again = np.quantile(
        np.random.default_rng(0).choice(own, (RESAMPLES, min(len(own), 5000))), LEVELS, axis=1
    )
    first, second, third = (again.std(axis=1) * math.sqrt(min(5000 / len(own), 1))).tolist()
    # Resampling finds long tails, but with few realizations it can only understate the error.
    gap = (high - low) or float(np.ptp(own))
    resampled = max(first, third) / gap * math.sqrt(len(own)) if gap and len(own) >= FEWEST_TO_TELL else 0
    needed = (max(resampled, NORMAL_ERROR) / STEADY) ** 2 if gap or len(own) < 2 else FEWEST_TO_TELL
    return Distribution(frozen(own), low, middle, high, (first, second, third), 5 * math.ceil(needed / 5))


def chance_text(joined: np.ndarray) -> str:
    """Say how far a share of the realizations can be trusted, by Wilson's 90% interval."""
    count, share = len(joined), float(np.mean(joined))
    middle = (share + Z90**2 / 2 / count) / (shrink := 1 + Z90**2 / count)
    reach = Z90 * math.sqrt(share * (1 - share) / count + (Z90 / 2 / count) ** 2) / shrink
    needed = 10 * math.ceil(max(Z90**2 * middle * (1 - middle) / STEADY_CHANCE**2, count + 1) / 10)
    more = f" About {needed:,} would narrow that to 10 points either way." * (reach > STEADY_CHANCE)
    return (
        f"With {counted(count, 'realization')}, the model's chance lies "
        f"between {abs(middle - reach):.0%} and "
        f"{middle + reach:.0%}, nine times in ten.{more}"
    )
