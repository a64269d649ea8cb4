"""The kinds of parameter that methods declare, and the check of a value against its declaration."""

import math
from numbers import Real
from typing import Any, TypeAlias

import numpy as np
import param

from mpsengine.core.errors import InputError
from mpsengine.core.messages import named

# param's kinds share no typed base for their bounds and steps, and each parameter has a type of its own.
Declared: TypeAlias = Any
Value: TypeAlias = Any


def refusal(declared: Declared, rest: str) -> InputError:
    """An error whose sentence starts with the parameter's name."""
    return InputError(named(declared.name) + f" {rest}")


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

    def _validate(self, value: Value) -> None:
        """`cleaned` does."""

    def cleaned(self, value: Value) -> Value:
        if not isinstance(value, list | tuple) and not np.ndim(value):
            return checked_number(self, value)
        if not 1 <= len(value) <= 200:
            raise refusal(self, f"lists {len(value)} numbers. Give one, or a list of up to 200.")
        return tuple(checked_number(self, each) for each in value)


def is_whole(declared: Declared) -> bool:
    """Whether a numeric parameter takes whole numbers only. A range says so with an integer `step`."""
    if isinstance(declared, param.Range):
        return isinstance(declared.step, int)
    return isinstance(declared, param.Integer | Radii)


def checked_value(declared: Declared, value: Value) -> Value:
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


def checked_numbers(declared: Declared, value: Value) -> tuple[float, ...]:
    listed = isinstance(value, list | tuple) or (isinstance(value, np.ndarray) and value.ndim > 0)
    numbers = tuple(checked_number(declared, item) for item in (value if listed else [value]))
    if isinstance(declared, param.Range):
        if len(numbers) not in (1, 2):
            raise refusal(declared, f"is {value!r}. Give one number, or two as (low, high).")
        if numbers[0] > numbers[-1]:
            raise refusal(declared, f"{numbers} are reversed. Put the lower first: {numbers[::-1]}.")
        return numbers[0], numbers[-1]
    if isinstance(declared, Radii):
        if len(numbers) not in (1, 2, 3):
            raise refusal(declared, f"is {value!r}. Give (x, y, z) in nodes.")
        return numbers * 3 if len(numbers) == 1 else (*numbers, declared.bounds[0])[:3]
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


def checked_number(declared: Declared, value: Value) -> float:
    if isinstance(value, bool) or not isinstance(value, Real) or not -1e300 < float(value) < 1e300:
        raise refusal(declared, f"takes finite numbers, not {value!r}.")
    number: Value = value
    if is_whole(declared) and number != int(number):
        raise refusal(declared, f"takes whole numbers, not {value!r}.")
    number = int(number) if is_whole(declared) else float(number)
    low, high = getattr(declared, "bounds", None) or (None, None)
    low_included = getattr(declared, "inclusive_bounds", (True, True))[0]
    too_low = low is not None and (number < low if low_included else number <= low)
    if too_low or (high is not None and number > high):
        limits = [f"{'at least' if low_included else 'above'} {low}"] * (low is not None)
        limits += [f"at most {high}"] * (high is not None)
        raise refusal(declared, f"cannot be {number}. It must be {' and '.join(limits)}.")
    return number
