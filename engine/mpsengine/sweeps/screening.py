"""Which of many parameters matter, and which matter less than the seed?"""

import time
from collections.abc import Callable, Mapping
from contextlib import closing
from dataclasses import dataclass, fields

import numpy as np
import pandas as pd
import param

from mpsengine.core.arrays import frozen
from mpsengine.core.display.progress import with_progress_bar
from mpsengine.core.display.results import Tabular
from mpsengine.core.errors import InputError, warn
from mpsengine.core.messages import advice, named
from mpsengine.core.method import Snapshot
from mpsengine.core.parameters import Value
from mpsengine.core.wording import counted, listed
from mpsengine.measures.arguments import whole_number
from mpsengine.runtime.executors import Executor, check_executor
from mpsengine.runtime.threads import Progress
from mpsengine.sweeps.design import ANSWER, SAMPLE_COUNT, Run, bound_inputs, check_method, make_design
from mpsengine.sweeps.runs import Outcome
from mpsengine.sweeps.scheduling import finishing
from mpsengine.sweeps.screening_design import (
    SEEDS,
    ListedDesign,
    block_length,
    effects_of,
    levels_of,
    over_whole_ranges,
    places_of,
    unit_points,
)
from mpsengine.sweeps.table import table_of, warnings_of
from mpsengine.validation.patterns.validation import Validation

USUAL_REPEATS, SEED = {"morris": 10, "sobol": 64}, "seed"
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
    >>> found = mps.screen(mps.ElementaryImage(), {"width": (2, 8), "gap": (6, 7)}, measure="proportion_1")
    >>> found.parameters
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
        rows = [
            row
            for row in zip(self.parameters, self.effect, self.interval[:, 0], strict=True)
            if row[0] != SEED
        ]
        clear = [
            name for name, effect, low in rows if (low if self.seed_effect else effect) > self.seed_effect
        ]
        idle = [name for name, effect, _ in rows if not effect]
        beyond = " surely more than the seed does" * bool(self.seed_effect)
        lead = f"No parameter moves {self.measure}{beyond}"
        if clear:
            lead = (
                f"{listed(clear)} move{'s' * (len(clear) == 1)} {self.measure}{beyond}"
                + ", in that order" * (len(clear) > 1)
            )
        unmoved = f"; {listed(idle)} did not move it in these runs"
        return lead + unmoved * bool(idle and len(idle) < len(rows)) + "."

    def __repr__(self) -> str:
        return f"{self.verdict}\n\n{self.to_pandas().to_string(index=False, float_format='{:.4g}'.format)}"

    def _caption(self) -> tuple[str, list[str]]:
        return self.verdict, [MEANINGS[self.design]]

    def _columns(self) -> dict[str, object]:
        ends = {"effect_low": self.interval[:, 0], "effect_high": self.interval[:, 1]}
        return {"parameter": self.parameters, "effect": self.effect, **ends, "interaction": self.interaction}


@with_progress_bar("Screening")
def screen(
    method: param.Parameterized,
    ranges: Mapping[str, object],
    /,
    *inputs: object,
    measure: str | Callable[[Value], float] | None = None,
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
    runs, points, numbers = _planned(
        method, ranges, inputs, named_inputs, measure, design, repeats, validation
    )
    outcomes: list[Outcome] = []
    with closing(finishing(runs, range(len(runs.runs)), executor, progress or (lambda *_: None))) as arriving:
        for outcome in arriving:
            if not outcome.problem:  # A wrong name is refused after one run, and not after all.
                column = _column(outcome, ANSWER if callable(measure) else measure)
            outcomes.append(outcome)
    outcomes.sort(key=lambda outcome: outcome.number)
    if all(outcome.problem for outcome in outcomes):
        raise InputError(outcomes[0].problem)
    results, title = _results(outcomes, column)
    blocks = results[numbers].reshape(-1, block_length(points.shape[1], design))
    whole, warnings = np.isfinite(blocks).all(axis=1), warnings_of(outcomes)
    if whole.sum() < 2:
        raise InputError(
            f"Too few runs gave {column} to rank by. Narrow the ranges. {' '.join(warnings[:1])}".strip()
        )
    if not whole.all():
        warnings.append(
            f"{counted(int((~whole).sum()), 'repeat')} of {len(whole)} had a run "
            f"with no {column}, and are left out."
        )
    kept = np.repeat(whole, blocks.shape[1])
    measured = blocks[whole]
    if design == "morris":
        measured = over_whole_ranges(measured, points[kept], list(runs.values.values()))
    size, reach, interaction = effects_of(points[kept], measured.ravel(), design, runs.seeds[0])
    order, names = np.argsort(-size, kind="stable"), [*runs.values, SEED]
    for message in warnings:
        warn(message)
    return Screening(
        tuple(names[at] for at in order),
        frozen(size[order]),
        frozen(np.column_stack([size - reach, size + reach]).clip(0)[order]),
        frozen(interaction[order]),
        str(getattr(measure, "__name__", "")).replace("<lambda>", "").replace("_", " ") or title,
        design,
        table_of(runs, outcomes),
        tuple(warnings),
        time.perf_counter() - start,
    )


def _planned(
    method: param.Parameterized,
    ranges: Mapping[str, object],
    inputs: tuple[object, ...],
    named_inputs: Mapping[str, object],
    measure: object,
    design: str,
    repeats: int | None,
    validation: Validation | None,
) -> tuple[ListedDesign, np.ndarray, np.ndarray]:
    """Give the distinct runs, the design's points, and the number of each point's run."""
    check_method(method)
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
    repeats = USUAL_REPEATS[design] if repeats is None else whole_number(repeats, "repeats")
    if repeats < 2:
        raise InputError(
            "One repeat gives no interval." + advice("{Give} {}.", "repeats", USUAL_REPEATS[design])
        )
    bound = bound_inputs(method, inputs, named_inputs)
    owners = {"": Snapshot.of(method)} | {
        name: each for name, each in bound.items() if isinstance(each, Snapshot)
    }
    values = {name: levels_of(name, each, owners, design) for name, each in ranges.items()}
    again = {name: each.build() if isinstance(each, Snapshot) else each for name, each in bound.items()}
    base = make_design(method, values, (), again, validation=validation, is_grid=False)
    if fixed := [name for name, each in base.values.items() if len(each) < 2]:
        raise InputError(f"{listed(fixed)} would not vary. Give each parameter two values or more.")
    by_chance = SEED in base.method.settings or SAMPLE_COUNT in values
    seeds = list(range(base.seeds[0], base.seeds[0] + (SEEDS[design] if by_chance else 1)))
    points = unit_points(len(values) + by_chance, design, repeats, seeds[0])
    places = places_of(points, [*map(len, base.values.values()), *[len(seeds)] * by_chance])
    distinct, numbers = np.unique(places, axis=0, return_inverse=True)
    runs = (Run(tuple(row[: len(values)]), seeds[row[-1] * by_chance]) for row in distinct.tolist())
    own = {each.name: getattr(base, each.name) for each in fields(base)}
    own |= {"seeds": seeds, "answer": measure if callable(measure) else None, "timed": measure == "seconds"}
    return ListedDesign(**own, listed=tuple(runs)), points, numbers.ravel()


def _column(outcome: Outcome, wanted: str | None) -> str:
    names = [
        name for name, cells in outcome.columns.items() if not any(isinstance(each, str) for each in cells)
    ]
    if wanted is not None and wanted not in [*names, "seconds"]:
        raise InputError(f"There is no measure {wanted!r}. Choose from {', '.join([*names, 'seconds'])}.")
    return wanted or [*names, "seconds"][0]


def _results(outcomes: list[Outcome], column: str) -> tuple[np.ndarray, str]:
    """Give one number for each run, and what to call it."""
    if column == "seconds":
        return np.array([each.seconds for each in outcomes]), column
    rows = [
        pd.Series(each.columns.get(column, [None]), each.columns.get("image"), float) for each in outcomes
    ]
    if not any("image" in each.columns for each in outcomes):
        return np.array([each.mean() for each in rows]), column.replace("_", " ")
    by_image = pd.DataFrame(rows, index=range(len(rows)))
    leader = by_image.mean().fillna(-np.inf).idxmax()
    return by_image[leader].to_numpy(), f"{column.replace('_', ' ')} of {leader}"
