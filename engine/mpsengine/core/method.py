"""The base of every method. Checks on input, widgets and flags all derive from its declarations."""

import difflib
import math
from numbers import Real
from typing import Any, ClassVar, NamedTuple

import numpy as np
import param

from mpsengine.core.arrays import float_array, frozen
from mpsengine.core.errors import InputError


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


class Fields(param.Parameter):
    """Grids of probabilities, kept as a tuple of arrays."""

    def cleaned(self, value: Any) -> tuple[np.ndarray, ...]:
        several = isinstance(value, list | tuple) or (isinstance(value, np.ndarray) and value.ndim == 4)
        arrays = [
            float_array(getattr(each, "values", each), f"The values of {self.name}")
            for each in (value if several else [value])
        ]
        if not arrays or any(array.ndim < 2 or (array < 0).any() or (array > 1).any() for array in arrays):
            raise InputError(f"{self.name} must be a grid, or a list of grids, with values from 0 to 1.")
        return tuple(frozen(array.astype(np.float32)) for array in arrays)


class LocalRange(param.Range):
    """A range whose ends may be arrays, which give a range at each node."""

    def _validate(self, value: Any) -> None:
        """`Method` checks it, since param cannot compare arrays."""


class Several(param.Number):
    """One number for all of several things, or a list with one for each."""

    def _validate(self, value: Any) -> None:
        """`cleaned` does."""

    def cleaned(self, value: Any) -> Any:
        if not isinstance(value, list | tuple) and not np.ndim(value):
            return _number(self, value)
        if not 1 <= len(value) <= 200:
            raise InputError(f"{self.name} lists {len(value)} numbers. Give one, or a list of up to 200.")
        return tuple(_number(self, each) for each in value)


class Method(param.Parameterized):
    """A set of checked parameters with a `run` method.

    A sweep calls `run` for each setting, unless the class that defines `run` also defines
    `_run_together(inputs, variants, progress)`. That takes several snapshots of the settings, and yields
    each one's number with its result or its `InputError`, in any order.
    """

    _title: ClassVar[str] = ""  # Its name on the pages.
    _common: ClassVar[int] = 5  # How many of its first parameters a page shows unfolded.
    _alike: ClassVar[tuple[str, ...]] = ()  # The parameters that those variants must agree on.
    _needs: ClassVar[dict[str, dict[str, Any]]] = {}  # For a parameter, the settings that give it an effect.

    def __init__(self, **settings: Any) -> None:
        super().__init__(**{name: self._checked(name, value) for name, value in settings.items()})

    def __setattr__(self, name: str, value: Any) -> None:
        if not name.startswith("_") and name != "name":
            value = self._checked(name, value)
        super().__setattr__(name, value)

    def __repr__(self) -> str:
        arguments = ", ".join(f"{name}={value!r}" for name, value in settings_of(self).items())
        return f"{type(self).__name__}({arguments})"

    @classmethod
    def _checked(cls, name: str, value: Any) -> Any:
        known = declarations(cls)
        if name not in known:
            raise unknown_parameter(cls, name, list(known))
        return _cleaned(known[name], value)


class Snapshot(NamedTuple):
    """A method as it stood. Unlike the method, it has no watchers, so it can be kept and sent away."""

    kind: type[param.Parameterized]
    settings: dict[str, Any]

    @classmethod
    def of(cls, method: param.Parameterized) -> "Snapshot":
        return cls(type(method), settings_of(method))

    def changed(self, **settings: Any) -> "Snapshot":
        return Snapshot(self.kind, self.settings | settings)

    @property
    def key(self) -> tuple[type, dict[str, Any]]:
        """Equal for equal methods. Arrays count by identity, so keep the snapshot beside its key."""
        return self.kind, {
            name: tuple(map(id, value)) if isinstance(value, tuple) and is_field(value) else value
            for name, value in self.settings.items()
        }

    def build(self) -> Any:
        return self.kind(**changed_settings(self.kind, self.settings))


def declarations(method: type[param.Parameterized]) -> dict[str, Any]:
    """A method's parameter objects by name, in the order declared."""
    return {name: declared for name, declared in method.param.objects().items() if name != "name"}


def own_first(method: type[param.Parameterized]) -> dict[str, Any]:
    """The same, but those of a class before those that it inherits."""

    def depth(name: str) -> int:
        return next(at for at, base in enumerate(reversed(method.__mro__)) if name in vars(base))

    return dict(sorted(declarations(method).items(), key=lambda item: -depth(item[0])))


def settings_of(method: param.Parameterized) -> dict[str, Any]:
    """A snapshot of a method's parameter values."""
    return {name: getattr(method, name) for name in declarations(type(method))}


def unknown_parameter(method: type, name: Any, known: list[str]) -> InputError:
    close = difflib.get_close_matches(str(name), known, n=1)
    hint = f"Did you mean {close[0]!r}?" if close else f"It takes {', '.join(known)}."
    return InputError(f"{method.__name__} has no parameter {name!r}. {hint}")


def changed_settings(method: type[param.Parameterized], settings: dict[str, Any]) -> dict[str, Any]:
    """Those of the settings that are not defaults."""
    known = declarations(method)
    return {
        name: value for name, value in settings.items() if is_field(value) or value != known[name].default
    }


def is_field(value: Any) -> bool:
    """Whether a setting holds arrays."""
    return any(isinstance(end, np.ndarray) for end in (value if isinstance(value, tuple) else [value]))


def is_whole(declared: Any) -> bool:
    """Whether a numeric parameter takes whole numbers only. A range says so with an integer `step`."""
    if isinstance(declared, param.Range):
        return isinstance(declared.step, int)
    return isinstance(declared, param.Integer | Radii)


def _cleaned(declared: Any, value: Any) -> Any:
    """The value in the declared type: lists become tuples, numpy numbers become Python's."""
    name = declared.name
    if value is None and declared.allow_None:
        return None
    if hasattr(declared, "cleaned"):  # A kind of parameter that brings its own check.
        return declared.cleaned(value)
    if isinstance(declared, param.Selector):
        if not isinstance(value, str) or value not in declared.objects:
            raise InputError(f"{name} is {value!r}. Choose from {', '.join(map(repr, declared.objects))}.")
        return value
    if isinstance(declared, param.Number):
        return _number(declared, value)
    if isinstance(declared, LocalRange) and (fields := _fields(declared, value)):
        return fields
    listed = isinstance(value, list | tuple) or (isinstance(value, np.ndarray) and value.ndim > 0)
    numbers = tuple(_number(declared, item) for item in (value if listed else [value]))
    if isinstance(declared, param.Range):
        if len(numbers) not in (1, 2):
            raise InputError(f"{name} is {value!r}. Give one number, or two as (low, high).")
        if numbers[0] > numbers[-1]:
            raise InputError(f"{name} {numbers} are reversed. Put the lower first: {numbers[::-1]}.")
        return numbers[0], numbers[-1]
    if isinstance(declared, Radii):
        if len(numbers) not in (1, 2, 3):
            raise InputError(f"{name} is {value!r}. Give (x, y, z) in nodes.")
        return numbers * 3 if len(numbers) == 1 else (*numbers, declared.bounds[0])[:3]
    if isinstance(declared, Proportions):
        if not numbers or min(numbers) < 0 or math.fsum(numbers) >= 1:
            raise InputError(f"{name} is {value!r}. Give shares from 0 up that sum to less than 1.")
        return numbers
    if isinstance(declared, Codes):
        if not numbers:
            raise InputError(f"{name} is {value!r}. Give the code of at least one category.")
        return numbers
    if isinstance(declared, Weights):
        if not numbers or min(numbers) <= 0:
            raise InputError(f"{name} is {value!r}. Give numbers above 0.")
        return numbers
    raise TypeError(f"No check is written for a {type(declared).__name__} such as {name}.")


def _fields(declared: Any, value: Any) -> tuple[Any, Any] | None:
    """(low, high) if either is an array or a grid, and otherwise None. One array is both ends."""
    name = declared.name
    is_pair = isinstance(value, list | tuple) or (isinstance(value, np.ndarray) and value.ndim == 4)
    ends = [getattr(end, "values", end) for end in (value if is_pair else [value])]
    if not any(isinstance(end, np.ndarray) and end.ndim > 1 for end in ends):
        return None
    if len(ends) > 2:
        raise InputError(f"{name} has {len(ends)} fields. Give one, or two as (low, high).")
    arrays = [float_array(end, f"The values of {name}") for end in ends]
    for array in arrays:
        if np.isnan(array).any() or not array.size:
            raise InputError(f"The field of {name} has nodes with no value. Fill them in.")
        _number(declared, array.min()), _number(declared, array.max())
    low, high = arrays[0], arrays[-1]
    if low.ndim and high.ndim and low.shape != high.shape:
        raise InputError(f"The ends of {name} have shapes {low.shape} and {high.shape}. Give them one shape.")
    if reversed_nodes := np.count_nonzero(low > high):
        raise InputError(f"{name} is reversed at {reversed_nodes:,} nodes. Put the lower end first.")
    first, last = (frozen(end.astype(np.float32)) if end.ndim else float(end) for end in (low, high))
    return first, last


def _number(declared: Any, value: Any) -> float:
    name = declared.name
    if isinstance(value, bool) or not isinstance(value, Real) or not -1e300 < float(value) < 1e300:
        raise InputError(f"{name} takes finite numbers, not {value!r}.")
    number: Any = value
    if is_whole(declared) and number != int(number):
        raise InputError(f"{name} takes whole numbers, not {value!r}.")
    number = int(number) if is_whole(declared) else float(number)
    low, high = getattr(declared, "bounds", None) or (None, None)
    low_included = getattr(declared, "inclusive_bounds", (True, True))[0]
    too_low = low is not None and (number < low if low_included else number <= low)
    if too_low or (high is not None and number > high):
        limits = [f"{'at least' if low_included else 'above'} {low}"] * (low is not None)
        limits += [f"at most {high}"] * (high is not None)
        raise InputError(f"{name} cannot be {number}. It must be {' and '.join(limits)}.")
    return number
