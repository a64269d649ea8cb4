"""The kinds of parameter that methods declare, and the check of a value against its declaration."""

import math
from collections.abc import Collection
from numbers import Real
from typing import Any, cast

import numpy as np
import param
from numpy.typing import ArrayLike

from mpsengine.core.errors import InputError
from mpsengine.core.messages import named

MOST_LISTED_NUMBERS = 200


def refusal(declared: param.Parameter, rest: str) -> InputError:
    """Make an error whose sentence starts with the parameter's name, and goes on with `rest`."""
    return InputError(named(str(declared.name)) + f" {rest}")


class Radii(param.NumericTuple):
    """Whole numbers of nodes along x, y and z. One number serves all axes; two leave z at 0."""

    bounds = (0, 100_000)


class Sides(Radii):
    """The size of a box in nodes, along x, y and z."""

    bounds = (1, 20)


class Codes(param.Parameter):
    """The codes of one or more categories."""


class Proportions(param.Parameter):
    """One share of the grid for each category. A single number means one category."""


class Weights(param.Parameter):
    """One positive number for each of several things."""


class Several(param.Number):
    """One number for all of several things, or a list with one for each."""

    def _validate(self, value: object) -> None:
        """Skip param's own check, which would refuse a list. `cleaned` takes its place."""

    def cleaned(self, value: ArrayLike) -> float | tuple[float, ...]:
        if not isinstance(value, list | tuple) and not np.ndim(value):
            return checked_number(self, value)
        numbers = cast(Collection[object], value)
        if not 1 <= len(numbers) <= MOST_LISTED_NUMBERS:
            raise refusal(
                self, f"lists {len(numbers)} numbers. Give one, or a list of up to {MOST_LISTED_NUMBERS}."
            )
        return tuple(checked_number(self, number) for number in numbers)


def is_whole(declared: param.Parameter) -> bool:
    """Whether a numeric parameter takes whole numbers only. A range says so with an integer `step`."""
    if isinstance(declared, param.Range):
        return isinstance(declared.step, int)
    return isinstance(declared, param.Integer | Radii)


def bounds_of(declared: param.Parameter) -> tuple[float | None, float | None]:
    """Give a parameter's lower and upper bound, with None for one that it lacks."""
    return getattr(declared, "bounds", None) or (None, None)


def includes_lower_bound(declared: param.Parameter) -> bool:
    return getattr(declared, "inclusive_bounds", (True, True))[0]


def checked_value(declared: param.Parameter, value: object) -> Any:
    """Give the value in the declared type: lists become tuples, and numpy's numbers become Python's."""
    if value is None and declared.allow_None:
        return None
    if hasattr(declared, "cleaned"):  # A kind of parameter that brings its own check.
        return declared.cleaned(value)
    if isinstance(declared, param.Selector):
        if not isinstance(value, str) or value not in declared.objects:
            raise refusal(declared, f"is {value!r}. Choose from {', '.join(map(repr, declared.objects))}.")
        return value
    if isinstance(declared, param.Number):
        return checked_number(declared, value)
    return checked_numbers(declared, value)


def checked_numbers(declared: param.Parameter, value: object) -> tuple[float, ...]:
    """Check the value of a parameter that holds a tuple of numbers. One number may stand for the tuple."""
    if isinstance(value, list | tuple) or (isinstance(value, np.ndarray) and value.ndim > 0):
        numbers = tuple(checked_number(declared, number) for number in value)
    else:
        numbers = (checked_number(declared, value),)
    if isinstance(declared, param.Range):
        if len(numbers) not in (1, 2):
            raise refusal(declared, f"is {value!r}. Give one number, or two as (low, high).")
        if numbers[0] > numbers[-1]:
            raise refusal(declared, f"{numbers} are reversed. Put the lower first: {numbers[::-1]}.")
        return numbers[0], numbers[-1]
    if isinstance(declared, Radii):
        if len(numbers) == 1:
            return numbers * 3
        if len(numbers) == 2:
            return *numbers, declared.bounds[0]
        if len(numbers) != 3:
            raise refusal(declared, f"is {value!r}. Give (x, y, z) in nodes.")
        return numbers
    if isinstance(declared, Proportions):
        if not numbers or min(numbers) < 0 or math.fsum(numbers) >= 1:
            raise refusal(declared, f"is {value!r}. Give shares from 0 up that sum to less than 1.")
        return numbers
    if isinstance(declared, Codes):
        if not numbers:
            raise refusal(declared, f"is {value!r}. Give the code of at least one category.")
        return numbers
    if isinstance(declared, Weights):
        if not numbers or min(numbers) <= 0:
            raise refusal(declared, f"is {value!r}. Give numbers above 0.")
        return numbers
    raise TypeError(f"No check is written for a {type(declared).__name__} such as {declared.name}.")


def checked_number(declared: param.Parameter, value: object) -> float:
    """Check one number against a parameter's bounds. It is an int if the parameter takes whole numbers."""
    if isinstance(value, bool) or not isinstance(value, Real) or not -1e300 < float(value) < 1e300:
        raise refusal(declared, f"takes finite numbers, not {value!r}.")
    number = cast(float, value)
    if is_whole(declared):
        if number != int(number):
            raise refusal(declared, f"takes whole numbers, not {value!r}.")
        number = int(number)
    else:
        number = float(number)
    if not _is_within_bounds(declared, number):
        raise refusal(declared, f"cannot be {number}. It must be {_bounds_text(declared)}.")
    return number


def _is_within_bounds(declared: param.Parameter, number: float) -> bool:
    low, high = bounds_of(declared)
    if high is not None and number > high:
        return False
    if low is None:
        return True
    return number >= low if includes_lower_bound(declared) else number > low


def _bounds_text(declared: param.Parameter) -> str:
    low, high = bounds_of(declared)
    limits = []
    if low is not None:
        limits.append(f"at least {low}" if includes_lower_bound(declared) else f"above {low}")
    if high is not None:
        limits.append(f"at most {high}")
    return " and ".join(limits)
