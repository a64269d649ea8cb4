"""Which of many parameters matter, and which matter less than the seed?"""

import time
from collections.abc import Mapping
from contextlib import closing
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd
import param

from mpsengine.core.arrays import frozen
from mpsengine.core.display.progress import with_progress_bar
from mpsengine.core.display.results import Tabular
from mpsengine.core.errors import InputError, collected_warnings, warn
from mpsengine.core.messages import advice, named
from mpsengine.core.method import Snapshot
from mpsengine.core.wording import counted, listed
from mpsengine.measures.arguments import whole_number
from mpsengine.runtime.executors import Executor, check_executor
from mpsengine.runtime.threads import Progress
from mpsengine.sweeps.design import (
    ANSWER,
    SAMPLE_COUNT,
    Answering,
    SweepDesign,
    SweptRun,
    bound_inputs,
    check_method,
    make_design,
    parameter_owners,
    with_methods_built,
)
from mpsengine.sweeps.runs import Outcome
from mpsengine.sweeps.scheduling import outcomes_as_finished
from mpsengine.sweeps.screening_design import (
    SEEDS,
    Effects,
    block_length,
    effects_of,
    levels_of,
    over_whole_ranges,
    places_of,
    unit_points,
)
from mpsengine.sweeps.table import table_of, warnings_of
from mpsengine.validation.patterns.validation import Validation

SEED = "seed"
USUAL_REPEATS = {"morris": 10, "sobol": 64}
MEANINGS = {
    "morris": "An effect is the mean change in the measure over the parameter's whole range (Morris's μ*).",
    "sobol": "An effect is the share of the measure's variance that "
    "involves the parameter (Sobol's total index).",
}


@dataclass(frozen=True, eq=False, repr=False)
class Screening(Tabular):
    """How much each parameter moves a measure, with the greatest effect first.

    Attributes
    ----------
    parameters
        Their names. "seed" is among them if the method draws random numbers.
    effect, interval
        Each one's effect, and its 95% interval as (parameters, 2). By Morris's design it is the mean change
        over the parameter's range. By Sobol's it is the share of the variance that involves the parameter.
    interaction
        The part of that which depends on the other parameters, or is not linear.
    measure, design
        What was measured, and "morris" or "sobol".
    table
        Every run, as a sweep's table.
    warnings, seconds
        The text of each `InputWarning` issued, and the time that the runs took.

    Examples
    --------
    >>> ranges = {"width": (2, 8), "gap": (6, 7)}
    >>> mps.screen(mps.ElementaryImage(), ranges, measure="proportion_1").parameters
    ('width', 'gap')
    """

    parameters: tuple[str, ...]
    effect: np.ndarray
    interval: np.ndarray
    interaction: np.ndarray
    measure: str
    design: str
    table: pd.DataFrame
    warnings: tuple[str, ...]
    seconds: float

    @property
    def seed_effect(self) -> float:
        """The effect of the seed alone, or 0 for a method that draws no random numbers."""
        return float(self.effect[self.parameters.index(SEED)]) if SEED in self.parameters else 0.0

    @property
    def verdict(self) -> str:
        """Which parameters matter, in one sentence."""
        effects = self.to_pandas().set_index("parameter").drop(index=SEED, errors="ignore")
        if self.seed_effect:
            clear = effects.index[effects.effect_low > self.seed_effect].tolist()
            moved = f"{self.measure} surely more than the seed does"
        else:
            clear = effects.index[effects.effect > 0].tolist()
            moved = self.measure
        if not clear:
            text = f"No parameter moves {moved}"
        elif len(clear) == 1:
            text = f"{clear[0]} moves {moved}"
        else:
            text = f"{listed(clear)} move {moved}, in that order"
        idle = effects.index[effects.effect == 0].tolist()
        if 0 < len(idle) < len(effects):
            text += f"; {listed(idle)} did not move it in these runs"
        return f"{text}."

    def __repr__(self) -> str:
        return f"{self.verdict}\n\n{self.to_pandas().to_string(index=False, float_format='{:.4g}'.format)}"

    def _caption(self) -> tuple[str, list[str]]:
        return self.verdict, [MEANINGS[self.design]]

    def _columns(self) -> dict[str, object]:
        ends = {"effect_low": self.interval[:, 0], "effect_high": self.interval[:, 1]}
        return {"parameter": self.parameters, "effect": self.effect, **ends, "interaction": self.interaction}


class ScreeningPlan(NamedTuple):
    """The runs of a screening. Several of its points may fall on one run, which is then made once."""

    sweep: SweepDesign
    points: np.ndarray  # (points, factors), from 0 to 1
    run_of_point: np.ndarray


@with_progress_bar("Screening")
def screen(
    method: param.Parameterized,
    ranges: Mapping[str, object],
    /,
    *inputs: object,
    measure: str | Answering | None = None,
    design: str = "morris",
    repeats: int | None = None,
    validation: Validation | None = None,
    executor: Executor | None = None,
    progress: Progress | None = None,
    **named_inputs: object,
) -> Screening:
    """Vary many parameters at once, and rank them by their effect on one measure, beside the seed's own.

    Parameters
    ----------
    method, inputs, named_inputs, validation, executor, progress
        As for `sweep`.
    ranges
        {parameter: (lowest, highest)}, or in place of that tuple a list of its values. Names are as for
        `sweep`.
    measure
        A column of the method's sweep table; by default its first measure. Over realizations it is their
        mean, and over images it is that of the one which leads on average. Or give a function from a run's
        result to a number, such as an answer.
    design
        "morris" ranks the parameters in few runs. "sobol" shares out the variance, in many more.
    repeats
        How often each parameter is moved: by default 10 for Morris, and 64 for Sobol.

    Returns
    -------
    Screening
        Each parameter's effect with its interval, and the runs.

    Examples
    --------
    >>> image, ranges = mps.elementary_image("lines"), {"template": (4, 40), "servosystem": (0, 0.9)}
    >>> def sand(ensemble):
    ...     return mps.volumes(ensemble).share[1]
    >>> sorted(mps.screen(mps.Snesim(), ranges, image, mps.Geometry((30, 30)), measure=sand).parameters)
    ['seed', 'servosystem', 'template']
    """
    start = time.perf_counter()
    check_executor(executor)
    check_method(method)
    _check_choices(ranges, measure, design)
    repeats = _checked_repeats(repeats, design)
    every_combination = _design_over(method, ranges, inputs, named_inputs, design, validation)
    answer = measure if callable(measure) else None
    plan = _plan_of(
        replace(
            every_combination, answer=answer, is_answer_alone=answer is not None, timed=measure == "seconds"
        ),
        design,
        repeats,
    )
    outcomes, column = _run_plan(plan.sweep, ANSWER if callable(measure) else measure, executor, progress)
    by_run, title = _number_of_each_run(outcomes, column)
    with collected_warnings() as warnings:
        effects = _effects_in(plan, by_run, design, column, warnings_of(outcomes))
    for message in warnings:
        warn(message)
    factors = [*plan.sweep.values, SEED]
    order = np.argsort(-effects.size, kind="stable")
    interval = np.column_stack([effects.size - effects.reach, effects.size + effects.reach]).clip(0)
    return Screening(
        parameters=tuple(factors[factor] for factor in order),
        effect=frozen(effects.size[order]),
        interval=frozen(interval[order]),
        interaction=frozen(effects.interaction[order]),
        measure=_function_title(answer) or title,
        design=design,
        table=table_of(plan.sweep, outcomes),
        warnings=tuple(warnings),
        seconds=time.perf_counter() - start,
    )


def _check_choices(ranges: object, measure: object, design: str) -> None:
    if design not in USUAL_REPEATS:
        raise InputError(named("design") + f" is {design!r}. Choose 'morris' or 'sobol'.")
    if not isinstance(ranges, Mapping) or not ranges or SEED in ranges:
        raise InputError(
            "Give the ranges as {'neighbors': (10, 60)}, say. The seed is always varied beside them."
        )
    if not (callable(measure) or isinstance(measure, str | None)):
        raise InputError(
            named("measure") + f" is {measure!r}. Give a column's name, or a function of a result."
        )


def _checked_repeats(repeats: int | None, design: str) -> int:
    if repeats is None:
        return USUAL_REPEATS[design]
    if whole_number(repeats, "repeats") < 2:
        raise InputError(
            "One repeat gives no interval." + advice("{Give} {}.", "repeats", USUAL_REPEATS[design])
        )
    return int(repeats)


def _design_over(
    method: param.Parameterized,
    ranges: Mapping[str, object],
    positional: tuple[object, ...],
    keywords: Mapping[str, object],
    design: str,
    validation: Validation | None,
) -> SweepDesign:
    """Cut the ranges into levels, and check those as the values of a sweep."""
    inputs = bound_inputs(method, positional, keywords)
    owners = parameter_owners(Snapshot.of(method), inputs)
    values = {name: levels_of(name, ranges[name], owners.get(name), design) for name in ranges}
    sweep = make_design(method, values, (), with_methods_built(inputs), validation=validation, is_grid=False)
    if fixed := [name for name, levels in sweep.values.items() if len(levels) < 2]:
        raise InputError(f"{listed(fixed)} would not vary. Give each parameter two values or more.")
    return sweep


def _plan_of(sweep: SweepDesign, design: str, repeats: int) -> ScreeningPlan:
    """Choose among a sweep's combinations. The seed is a last factor, if anything is left to chance."""
    level_counts = [len(levels) for levels in sweep.values.values()]
    seeds = sweep.seeds
    has_chance = SEED in sweep.method.settings or SAMPLE_COUNT in sweep.values
    if has_chance:
        seeds = list(range(seeds[0], seeds[0] + SEEDS[design]))
        level_counts.append(len(seeds))
    points = unit_points(len(level_counts), design, repeats, seeds[0])
    distinct, run_of_point = np.unique(places_of(points, level_counts), axis=0, return_inverse=True)
    if has_chance:
        runs = [SweptRun(tuple(places), seeds[seed_place]) for *places, seed_place in distinct.tolist()]
    else:
        runs = [SweptRun(tuple(places), seeds[0]) for places in distinct.tolist()]
    return ScreeningPlan(replace(sweep, seeds=seeds, chosen_runs=tuple(runs)), points, run_of_point.ravel())


def _run_plan(
    sweep: SweepDesign, measure: str | None, executor: Executor | None, progress: Progress | None
) -> tuple[list[Outcome], str]:
    """Give every run's outcome in order, and the name of the column that is measured."""
    outcomes = []
    column = None
    with closing(
        outcomes_as_finished(sweep, range(len(sweep.runs)), executor, progress or (lambda *_: None))
    ) as arriving:
        for outcome in arriving:
            if not outcome.problem:  # A wrong name is refused after one run, and not after all.
                column = _checked_column(outcome, measure)
            outcomes.append(outcome)
    outcomes.sort(key=lambda outcome: outcome.number)
    if column is None:
        raise InputError(outcomes[0].problem)
    return outcomes, column


def _checked_column(outcome: Outcome, measure: str | None) -> str:
    numeric = [
        name for name, cells in outcome.columns.items() if not any(isinstance(cell, str) for cell in cells)
    ]
    choices = [*numeric, "seconds"]
    if measure is not None and measure not in choices:
        raise InputError(f"There is no measure {measure!r}. Choose from {', '.join(choices)}.")
    return measure or choices[0]


def _number_of_each_run(outcomes: list[Outcome], column: str) -> tuple[np.ndarray, str]:
    """Give one number for each run, and what to call it: the mean of its rows, or the leading image's."""
    if column == "seconds":
        return np.array([outcome.seconds for outcome in outcomes]), column
    title = column.replace("_", " ")
    runs = [
        pd.Series(outcome.columns.get(column, [None]), index=outcome.columns.get("image"), dtype=float)
        for outcome in outcomes
    ]
    if not any("image" in outcome.columns for outcome in outcomes):
        return np.array([rows.mean() for rows in runs]), title
    by_image = pd.DataFrame(runs, index=range(len(runs)))
    leader = by_image.mean().fillna(-np.inf).idxmax()
    return by_image[leader].to_numpy(), f"{title} of {leader}"


def _effects_in(
    plan: ScreeningPlan, by_run: np.ndarray, design: str, column: str, run_warnings: list[str]
) -> Effects:
    """Give the effects in the repeats of which every run gave a number, and warn of the others."""
    by_repeat = by_run[plan.run_of_point].reshape(-1, block_length(plan.points.shape[1], design))
    is_whole = np.isfinite(by_repeat).all(axis=1)
    if is_whole.sum() < 2:
        refusal = f"Too few runs gave {column} to rank by. Narrow the ranges."
        raise InputError(f"{refusal} {run_warnings[0]}" if run_warnings else refusal)
    for message in run_warnings:
        warn(message)
    if not is_whole.all():
        warn(
            f"{counted(int((~is_whole).sum()), 'repeat')} of {len(is_whole)} had a run "
            f"with no {column}, and are left out."
        )
    points = plan.points[np.repeat(is_whole, by_repeat.shape[1])]
    results = by_repeat[is_whole]
    if design == "morris":
        results = over_whole_ranges(results, points, list(plan.sweep.values.values()))
    return effects_of(points, results.ravel(), design, plan.sweep.seeds[0])


def _function_title(answer: Answering | None) -> str:
    """Give a function's name as words, or nothing if it has none."""
    return str(getattr(answer, "__name__", "")).replace("<lambda>", "").replace("_", " ")
