"""A sweep's method, values and inputs, checked, and the runs that they call for."""

import inspect
import itertools
import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, cast

import numpy as np
import pandas as pd
import param

from mpsengine.core.errors import InputError, warn
from mpsengine.core.messages import advice, named
from mpsengine.core.method import Snapshot, declarations, is_field, traits_of, unknown_parameter
from mpsengine.core.parameters import Value
from mpsengine.data.samples import Samples
from mpsengine.data.tables.as_samples import as_samples
from mpsengine.site.catalogue import INPUTS
from mpsengine.sweeps.notation import SweptValue
from mpsengine.validation.patterns.validation import Validation

SAMPLE_COUNT, ANSWER = "sample_count", "answer"
MOST_RUNS = 1_000_000


class Run(NamedTuple):
    places: tuple[int, ...]  # in each parameter's list of values
    seed: int


@dataclass(frozen=True, eq=False)
class Design:
    """It can be pickled, and each run depends on it and on the run's number alone."""

    method: Snapshot
    values: dict[str, list[SweptValue]]  # without the seed
    seeds: list[int]
    inputs: dict[str, Value]  # by name, with a snapshot in place of any method
    validation: Snapshot[Validation]
    timed: bool
    answer: Callable[[Value], float] | None = None  # It measures a result, in place of the usual columns.

    @cached_property
    def runs(self) -> list[Run]:
        grid = itertools.product(*(range(len(each)) for each in self.values.values()))
        return [Run(places, seed) for places in grid for seed in self.seeds]

    def swept(self, run: Run) -> dict[str, SweptValue]:
        return {name: each[at] for (name, each), at in zip(self.values.items(), run.places, strict=True)}

    def method_of(self, run: Run) -> param.Parameterized:
        own = {name: value for name, value in self.swept(run).items() if name in self.method.settings}
        return self.method.changed(
            **own, **({"seed": run.seed} if "seed" in self.method.settings else {})
        ).build()

    def inputs_of(self, run: Run) -> dict[str, Value]:
        inputs = dict(self.inputs)
        for name, value in self.swept(run).items():
            holder, _, own = name.partition(".")
            if own:
                inputs[holder] = inputs[holder].changed(**{own: value})
            elif name not in self.method.settings:
                holder = samples_input(inputs) or ""
                inputs[holder] = inputs[holder].subset(value, run.seed) if value else None
        return {name: each.build() if isinstance(each, Snapshot) else each for name, each in inputs.items()}


def make_design(
    method: param.Parameterized,
    values: Mapping[str, Iterable[object]],
    positional: tuple[object, ...],
    named: Mapping[str, object],
    repeats: int = 1,
    validation: Validation | None = None,
    timed: bool = False,
    is_grid: bool = True,
) -> Design:
    check_method(method)
    if not isinstance(values, Mapping):
        raise InputError(f"The values are a {type(values).__name__}. Pass {{'tolerance': [0, 0.1]}}, say.")
    if not isinstance(validation, Validation | None):
        raise InputError(f"validation is {validation!r}. Pass one such as Validation(spacing=2).")
    base, inputs = Snapshot.of(method), bound_inputs(method, positional, named)
    checked = {name: listed_values(name, each) for name, each in values.items()}
    if isinstance(repeats, bool) or not isinstance(repeats, int | np.integer) or repeats < 1:
        raise InputError(f"repeats is {repeats!r}. Give a whole number from 1 up.")
    if is_grid and (count := int(repeats) * math.prod(map(len, checked.values()))) > MOST_RUNS:
        raise InputError(f"That makes {count:,} runs, over the limit of {MOST_RUNS:,}. Give fewer values.")
    for name, each in checked.items():
        _check_values(name, each, base, inputs)
    if "seed" in checked and repeats > 1:
        raise InputError("Both the seeds and repeats are given. Keep one of them.")
    base = _with_needs_met(base, checked)
    first = base.settings.get("seed") or 0
    listed = checked.pop("seed", range(first, first + int(repeats)))
    seeds = [int(seed) for seed in cast(Iterable[float], listed)]  # The method has checked them.
    return Design(base, checked, seeds, inputs, Snapshot.of(validation or Validation()), bool(timed))


def check_method(method: object) -> None:
    run_of(method)


def run_of(method: object) -> Callable[..., object]:
    """Give a method's `run`. A sweep takes any object that has one, and has parameters."""
    run = getattr(method, "run", None)
    if not isinstance(method, param.Parameterized) or not callable(run):
        raise InputError(f"The method is {method!r}. Pass one such as Selection(), with its brackets.")
    return run


def unmet_needs(method: Snapshot, swept: Iterable[str]) -> list[tuple[str, str, str]]:
    """Each swept parameter that another setting leaves idle, with that setting and the value needed."""
    return [
        (name, setting, value)
        for name in swept
        for setting, value in traits_of(method.kind).needs.get(name, {}).items()
        if setting not in swept and method.settings[setting] != value
    ]


def _with_needs_met(method: Snapshot, swept: Iterable[str]) -> Snapshot:
    """Each parameter is varied under the settings that it acts on. Otherwise it would seem to do nothing."""
    needed: dict[str, tuple[str, str]] = {}
    for name in swept:
        for setting, value in traits_of(method.kind).needs.get(name, {}).items():
            other, wanted = needed.setdefault(setting, (name, value))
            if wanted != value and setting not in swept:
                raise InputError(
                    f"{other} acts only if {setting} is {wanted!r}, and {name} only if it is {value!r}. "
                    "Vary each on its own."
                )
    for name, setting, value in unmet_needs(method, swept):
        warn(f"{name} acts only if {setting} is {value!r}, so that is what was run.")
        method = method.changed(**{setting: value})
    return method


def samples_input(inputs: Mapping[str, object]) -> str | None:
    """The name of the input that holds the samples."""
    declared = {each.name for each in INPUTS}
    return next(
        (
            name
            for name, each in inputs.items()
            if isinstance(each, Samples | pd.DataFrame) and name not in declared
        ),
        None,
    )


def bound_inputs(
    method: param.Parameterized, positional: tuple[object, ...], named: Mapping[str, object]
) -> dict[str, Value]:
    signature = inspect.signature(run_of(method))
    try:
        bound = signature.bind(*positional, **named)
    except TypeError as error:
        wanted = ", ".join(
            name
            for name in signature.parameters
            if name not in ("progress", "executor", "store", "sources", "inputs")
        )
        raise InputError(f"{type(method).__name__} runs on {wanted}: {error}.") from None
    inputs: dict[str, Value] = {}
    for name, each in bound.arguments.items():
        kind = signature.parameters[name].kind
        if kind in (inspect.Parameter.VAR_POSITIONAL, inspect.Parameter.POSITIONAL_ONLY):
            raise InputError(f"A sweep passes inputs by name, so {name!r} of `run` must take one.")
        inputs |= each if kind is inspect.Parameter.VAR_KEYWORD else {name: each}
    return {name: _reusable(each) for name, each in inputs.items()}


def _reusable(given: object) -> object:
    if isinstance(given, param.Parameterized):
        return Snapshot.of(given)
    one_pass = hasattr(given, "__next__") or isinstance(given, type({}.values()))  # Such as `stream`.
    return list(given) if one_pass and isinstance(given, Iterable) else given


def listed_values(name: str, values: object) -> list[SweptValue]:
    if isinstance(values, str | Mapping | set) or not isinstance(values, Iterable):
        raise InputError(f"The values of {name} are {values!r}. Give a list.")
    listed = [_plain(name, value) for value in itertools.islice(values, MOST_RUNS + 1)]
    if not listed:
        raise InputError(f"There are no values of {name}. List at least one.")
    if len(set(listed)) < len(listed):
        raise InputError(
            f"The values of {name} repeat. List each once, and use " + named("repeats") + " for new seeds."
        )
    return listed


def _plain(name: str, value: object) -> SweptValue:
    if isinstance(value, list | tuple) or (isinstance(value, np.ndarray) and value.ndim == 1):
        value = tuple(_plain(name, each) for each in value)
    value = value.item() if isinstance(value, np.generic) else value
    if is_field(value) or not isinstance(value, int | float | str | tuple | None):
        raise InputError(f"A value of {name} is a {type(value).__name__}. Sweep numbers, words or tuples.")
    return value


def _check_values(name: str, values: list[SweptValue], method: Snapshot, inputs: dict[str, Value]) -> None:
    inner = {
        f"{holder}.{own}": (each, own)
        for holder, each in inputs.items()
        if isinstance(each, Snapshot)
        for own in each.settings
    }
    known = {own: (method, own) for own in declarations(method.kind)} | inner
    if name in known:
        owner, own = known[name]
        for value in values:
            try:
                owner.kind(**{own: value})
            except (TypeError, ValueError) as error:  # From a class with param's own checks.
                raise InputError(str(error)) from None
    elif name == SAMPLE_COUNT:
        if (holder := samples_input(inputs)) is None:
            raise InputError(
                f"There are no samples to draw from, so {SAMPLE_COUNT} cannot vary."
                + advice("{Give} {}.", "samples", python="points")
            )
        inputs[holder] = as_samples(inputs[holder])
        total = len(inputs[holder])
        fewest = int(inspect.signature(method.kind.run).parameters[holder].default is not None)  # type: ignore[attr-defined]
        for count in values:
            if type(count) is not int or not fewest <= count <= total:
                raise InputError(
                    f"{SAMPLE_COUNT} cannot be {count!r}. Give whole numbers from {fewest} to {total}."
                )
    else:
        raise unknown_parameter(method.kind, name, [*known, SAMPLE_COUNT])
