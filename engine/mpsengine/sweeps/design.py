"""A sweep's method, values and inputs, checked, and the runs that they call for."""

import inspect
import itertools
import math
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, ValuesView
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple, TypeAlias, cast

import numpy as np
import pandas as pd
import param
from numpy.typing import ArrayLike

from mpsengine.core.errors import InputError, warn
from mpsengine.core.messages import advice, named
from mpsengine.core.method import Snapshot, declarations, is_field, traits_of, unknown_parameter
from mpsengine.data.samples import Samples
from mpsengine.data.tables.as_samples import SamplesLike, as_samples
from mpsengine.site.catalogue import INPUTS
from mpsengine.sweeps.notation import SweptValue
from mpsengine.validation.patterns.validation import Validation

SAMPLE_COUNT = "sample_count"  # It is swept like a parameter.
ANSWER = "answer"  # The column of what a design's `answer` gives.
MOST_RUNS = 1_000_000

Answering: TypeAlias = Callable[[Any], ArrayLike]  # It takes whatever the swept method returns.


class SweptRun(NamedTuple):
    """One setting of a sweep, at one seed."""

    places: tuple[int, ...]  # in each parameter's list of values
    seed: int


class UnmetNeed(NamedTuple):
    """A swept parameter that does nothing unless another setting has some value."""

    parameter: str
    setting: str
    value: str


@dataclass(frozen=True, eq=False)
class SweepDesign:
    """All that a sweep is to run. It can be pickled, and a run depends on it and on its own number alone."""

    method: Snapshot
    values: dict[str, list[SweptValue]]  # without the seed
    seeds: list[int]
    inputs: dict[str, object]  # by name, with a snapshot in place of any method
    validation: Snapshot[Validation]
    timed: bool
    answer: Answering | None = None  # It measures a result, for a further column.
    is_answer_alone: bool = False  # Whether the usual columns, which take long, are then left out.
    chosen_runs: tuple[SweptRun, ...] = ()  # If there are any, only these are made.

    @cached_property
    def runs(self) -> list[SweptRun]:
        """By default every combination, with the seed fastest and the first parameter slowest."""
        if self.chosen_runs:
            return list(self.chosen_runs)
        combinations = itertools.product(*(range(len(values)) for values in self.values.values()))
        return [SweptRun(places, seed) for places in combinations for seed in self.seeds]

    def swept(self, run: SweptRun) -> dict[str, SweptValue]:
        """Give each swept parameter's value in a run."""
        return {name: self.values[name][place] for name, place in zip(self.values, run.places, strict=True)}

    def method_of(self, run: SweptRun) -> param.Parameterized:
        changes = self.swept(run) | {"seed": run.seed}
        settings = {name: value for name, value in changes.items() if name in self.method.settings}
        return self.method.changed(**settings).build()

    def inputs_of(self, run: SweptRun) -> dict[str, object]:
        inputs = dict(self.inputs)
        for name, value in self.swept(run).items():
            holder, _, parameter = name.partition(".")
            if parameter:
                inputs[holder] = cast(Snapshot, inputs[holder]).changed(**{parameter: value})
            elif name not in self.method.settings:  # Then it is the count of the samples.
                holder = cast(str, _samples_input(inputs))
                samples = cast(Samples, inputs[holder])
                inputs[holder] = samples.subset(cast(int, value), run.seed) if value else None
        return with_methods_built(inputs)


def make_design(
    method: param.Parameterized,
    values: Mapping[str, Iterable[object]],
    positional: tuple[object, ...],
    keywords: Mapping[str, object],
    repeats: int = 1,
    validation: Validation | None = None,
    timed: bool = False,
    is_grid: bool = True,
) -> SweepDesign:
    """Check the arguments of `sweep`. `positional` and `keywords` are those for the method's `run`.

    Unless it `is_grid`, only some of the combinations will be run, so there is no limit on their number.
    """
    check_method(method)
    if not isinstance(values, Mapping):
        raise InputError(f"The values are a {type(values).__name__}. Pass {{'tolerance': [0, 0.1]}}, say.")
    if not isinstance(validation, Validation | None):
        raise InputError(f"validation is {validation!r}. Pass one such as Validation(spacing=2).")
    base = Snapshot.of(method)
    inputs = bound_inputs(method, positional, keywords)
    swept = {name: listed_values(name, values[name]) for name in values}
    if isinstance(repeats, bool) or not isinstance(repeats, int | np.integer) or repeats < 1:
        raise InputError(f"repeats is {repeats!r}. Give a whole number from 1 up.")
    run_count = int(repeats) * math.prod(map(len, swept.values()))
    if is_grid and run_count > MOST_RUNS:
        raise InputError(
            f"That makes {run_count:,} runs, over the limit of {MOST_RUNS:,}. Give fewer values."
        )
    owners = parameter_owners(base, inputs)
    for name in swept:
        if name in owners:
            _check_values(swept[name], owners[name])
        elif name == SAMPLE_COUNT:
            inputs = _with_samples_to_draw(method, inputs, swept[name])
        else:
            raise unknown_parameter(base.kind, name, [*owners, SAMPLE_COUNT])
    if "seed" in swept and repeats > 1:
        raise InputError("Both the seeds and repeats are given. Keep one of them.")
    base = _with_needs_met(base, swept)
    if "seed" in swept:
        seeds = [int(cast(float, seed)) for seed in swept.pop("seed")]  # The method has checked them.
    else:
        first_seed = base.settings.get("seed") or 0
        seeds = list(range(first_seed, first_seed + int(repeats)))
    return SweepDesign(base, swept, seeds, inputs, Snapshot.of(validation or Validation()), bool(timed))


def check_method(method: object) -> None:
    run_of(method)


def run_of(method: object) -> Callable[..., object]:
    """Give a method's `run`. A sweep takes any object that has one, and has parameters."""
    run = getattr(method, "run", None)
    if not isinstance(method, param.Parameterized) or not callable(run):
        raise InputError(f"The method is {method!r}. Pass one such as Selection(), with its brackets.")
    return run


def unmet_needs(method: Snapshot, swept: Collection[str]) -> list[UnmetNeed]:
    """List the swept parameters that another setting leaves idle."""
    return [
        UnmetNeed(name, setting, value)
        for name in swept
        for setting, value in traits_of(method.kind).needs.get(name, {}).items()
        if setting not in swept and method.settings[setting] != value
    ]


def _with_needs_met(method: Snapshot, swept: Collection[str]) -> Snapshot:
    """Give a method the settings under which the swept parameters act, or they would seem to do nothing."""
    first_needs: dict[str, UnmetNeed] = {}  # by setting
    for name in swept:
        for setting, value in traits_of(method.kind).needs.get(name, {}).items():
            first = first_needs.setdefault(setting, UnmetNeed(name, setting, value))
            if first.value != value and setting not in swept:
                raise InputError(
                    f"{first.parameter} acts only if {setting} is {first.value!r}, and {name} only if it is "
                    f"{value!r}. Vary each on its own."
                )
    for need in unmet_needs(method, swept):
        warn(f"{need.parameter} acts only if {need.setting} is {need.value!r}, so that is what was run.")
        method = method.changed(**{need.setting: need.value})
    return method


def bound_inputs(
    method: param.Parameterized, positional: tuple[object, ...], keywords: Mapping[str, object]
) -> dict[str, object]:
    """Give the arguments for a method's `run` by name, in a form that every run can use."""
    signature = inspect.signature(run_of(method))
    try:
        bound = signature.bind(*positional, **keywords)
    except TypeError as error:
        not_data = ("progress", "executor", "store", "sources", "inputs")
        wanted = ", ".join(name for name in signature.parameters if name not in not_data)
        raise InputError(f"{type(method).__name__} runs on {wanted}: {error}.") from None
    inputs: dict[str, object] = {}
    for name, argument in bound.arguments.items():
        kind = signature.parameters[name].kind
        if kind in (inspect.Parameter.VAR_POSITIONAL, inspect.Parameter.POSITIONAL_ONLY):
            raise InputError(f"A sweep passes inputs by name, so {name!r} of `run` must take one.")
        if kind is inspect.Parameter.VAR_KEYWORD:
            inputs |= argument
        else:
            inputs[name] = argument
    return {name: _reusable(argument) for name, argument in inputs.items()}


def _reusable(argument: object) -> object:
    """Give a snapshot in place of a method, and a list in place of what can be read once or not pickled."""
    if isinstance(argument, param.Parameterized):
        return Snapshot.of(argument)
    if isinstance(argument, Iterator | ValuesView):  # Such as what `stream` gives.
        return list(argument)
    return argument


def with_methods_built(inputs: Mapping[str, object]) -> dict[str, object]:
    """Make a method of each snapshot among the inputs."""
    return {
        name: argument.build() if isinstance(argument, Snapshot) else argument
        for name, argument in inputs.items()
    }


def listed_values(name: str, values: object) -> list[SweptValue]:
    """Check that a parameter's values are a list with no repeats, and give them as plain Python values."""
    if isinstance(values, str | Mapping | set) or not isinstance(values, Iterable):
        raise InputError(f"The values of {name} are {values!r}. Give a list.")
    listed = [_swept_value(name, value) for value in itertools.islice(values, MOST_RUNS + 1)]
    if not listed:
        raise InputError(f"There are no values of {name}. List at least one.")
    if len(set(listed)) < len(listed):
        raise InputError(
            f"The values of {name} repeat. List each once, and use " + named("repeats") + " for new seeds."
        )
    return listed


def _swept_value(name: str, value: object) -> SweptValue:
    if isinstance(value, list | tuple) or (isinstance(value, np.ndarray) and value.ndim == 1):
        value = tuple(_swept_value(name, part) for part in value)
    elif isinstance(value, np.generic):
        value = value.item()
    if is_field(value) or not isinstance(value, int | float | str | tuple | None):
        raise InputError(f"A value of {name} is a {type(value).__name__}. Sweep numbers, words or tuples.")
    return value


class ParameterOwner(NamedTuple):
    """The class that declares a swept parameter, and the name that it has there."""

    kind: type[param.Parameterized]
    parameter: str


def parameter_owners(method: Snapshot, inputs: Mapping[str, object]) -> dict[str, ParameterOwner]:
    """List the method's parameters, and as "input.name" those of any method among its inputs."""
    owners = {parameter: ParameterOwner(method.kind, parameter) for parameter in declarations(method.kind)}
    for holder, argument in inputs.items():
        if isinstance(argument, Snapshot):
            for parameter in argument.settings:
                owners[f"{holder}.{parameter}"] = ParameterOwner(argument.kind, parameter)
    return owners


def _check_values(values: list[SweptValue], owner: ParameterOwner) -> None:
    for value in values:
        try:
            owner.kind(**{owner.parameter: value})
        except (TypeError, ValueError) as error:  # From a class with param's own checks.
            raise InputError(str(error)) from None


def _with_samples_to_draw(
    method: param.Parameterized, inputs: dict[str, object], counts: list[SweptValue]
) -> dict[str, object]:
    """Check that each count of samples can be drawn, and give the inputs with `Samples` to draw from."""
    holder = _samples_input(inputs)
    if holder is None:
        raise InputError(
            f"There are no samples to draw from, so {SAMPLE_COUNT} cannot vary."
            + advice("{Give} {}.", "samples", python="points")
        )
    samples = as_samples(cast(SamplesLike, inputs[holder]))
    is_optional = inspect.signature(run_of(method)).parameters[holder].default is None
    fewest = 0 if is_optional else 1
    for count in counts:
        if type(count) is not int or not fewest <= count <= len(samples):
            raise InputError(
                f"{SAMPLE_COUNT} cannot be {count!r}. Give whole numbers from {fewest} to {len(samples)}."
            )
    return inputs | {holder: samples}


def _samples_input(inputs: Mapping[str, object]) -> str | None:
    """Find the name of the input that holds the samples. Other knowledge of the site may be points too."""
    knowledge = {site_input.name for site_input in INPUTS}
    for name, argument in inputs.items():
        if isinstance(argument, Samples | pd.DataFrame) and name not in knowledge:
            return name
    return None
