"""Makes a batch of a sweep's runs, on whichever thread or worker it was sent to."""

import inspect
import math
import time
from collections.abc import Hashable, Iterator, Sequence
from typing import NamedTuple, cast

import numpy as np
from numpy.typing import ArrayLike

from mpsengine.core.arrays import float_array
from mpsengine.core.errors import InputError, collected_warnings, message_of
from mpsengine.core.method import Method, run_together, runs_together, traits_of
from mpsengine.data.ensembles.ensemble import Ensemble
from mpsengine.data.grid import Grid
from mpsengine.data.space.geometry import Geometry
from mpsengine.runtime.compilations import compilations
from mpsengine.runtime.threads import Progress, part_of
from mpsengine.sweeps.design import ANSWER, SweepDesign, run_of
from mpsengine.sweeps.measures import Columns, columns_of

LONGEST_RETIMED_SECONDS = 100  # Beyond this, compiling is too small a part to be worth another run.
PREVIEW_SIDE = 120  # In nodes, at most.


class Outcome(NamedTuple):
    """What a sweep keeps of one run."""

    number: int
    columns: Columns
    seconds: float
    warnings: tuple[str, ...]
    problem: str = ""  # why the run was refused
    preview: Grid | None = None  # a thinned slice of the grid that it made


class Batch(NamedTuple):
    """Runs that are made together, since they can share work."""

    numbers: list[int]
    previews: bool


class TimedResult(NamedTuple):
    """What the method gave for one run. It may be the `InputError` with which it refused that run alone."""

    number: int
    result: object
    seconds: float


def batches_of(design: SweepDesign, numbers: Sequence[int], most: int, previews: bool) -> list[Batch]:
    """Group some runs into batches of up to `most`.

    Every setting's first seed goes first, so that a sweep cut short still covers its ground.
    """
    turn_of_seed = {seed: turn for turn, seed in enumerate(design.seeds)}
    groups: dict[Hashable, list[int]] = {}
    for number in sorted(numbers, key=lambda number: turn_of_seed[design.runs[number].seed]):
        groups.setdefault(_sharing_key(design, number), []).append(number)
    return [
        Batch(group[start : start + most], previews)
        for group in groups.values()
        for start in range(0, len(group), most)
    ]


def outcomes_of(design: SweepDesign, batch: Batch, progress: Progress) -> Iterator[Outcome]:
    """Make a batch's runs. If the first compiles kernels, it is made again, so that no time includes that."""
    compiled_before = compilations.ended
    start = time.perf_counter()
    outcomes = attempt_batch(design, batch, progress)
    first = next(outcomes)
    if compilations.since(compiled_before) and time.perf_counter() - start < LONGEST_RETIMED_SECONDS:
        outcomes = attempt_batch(design, batch, progress)
    else:
        yield first
    yield from outcomes


def all_outcomes(design: SweepDesign, batch: Batch) -> list[Outcome]:
    """Make a batch's runs as one task of an executor."""
    return list(outcomes_of(design, batch, lambda *_: None))


def _sharing_key(design: SweepDesign, number: int) -> Hashable:
    """Give a key that is equal for runs that can share work."""
    kind = design.method.kind
    if design.timed or not runs_together(kind):
        return number
    run = design.runs[number]
    swept = design.swept(run)
    shared_settings = tuple(swept.get(name) for name in traits_of(kind).shared)
    changes_to_inputs = tuple(value for name, value in swept.items() if name not in design.method.settings)
    seed = run.seed if changes_to_inputs else None  # It draws the samples.
    return shared_settings, changes_to_inputs, seed


def attempt_batch(design: SweepDesign, batch: Batch, progress: Progress) -> Iterator[Outcome]:
    """Give an outcome for each run of a batch. An `InputError` refuses all those that are not yet made."""
    results = _timed_results(design, batch.numbers, progress)
    waiting = list(batch.numbers)
    while waiting:
        with collected_warnings() as warnings:
            try:
                outcomes = [_outcome_of(design, next(results), batch.previews, progress)]
            except InputError as error:
                outcomes = [_refusal(number, error) for number in waiting]
        for outcome in outcomes:
            waiting.remove(outcome.number)
            yield outcome._replace(warnings=tuple(dict.fromkeys([*warnings, *outcome.warnings])))


def _timed_results(design: SweepDesign, numbers: list[int], progress: Progress) -> Iterator[TimedResult]:
    methods = [design.method_of(design.runs[number]) for number in numbers]
    inputs = design.inputs_of(design.runs[numbers[0]])
    if len(numbers) > 1:
        for place, result in run_together(cast(list[Method], methods), inputs, progress):
            yield TimedResult(numbers[place], result, getattr(result, "seconds", np.nan))
        return
    (method,) = methods
    run = run_of(method)
    if "progress" in inspect.signature(run).parameters:
        is_scored_after = hasattr(method, "realizations")
        inputs["progress"] = part_of(progress, 0, 2) if is_scored_after else progress
    start = time.perf_counter()
    result = run(**inputs)
    yield TimedResult(numbers[0], result, time.perf_counter() - start)


def _outcome_of(design: SweepDesign, timed: TimedResult, wants_preview: bool, progress: Progress) -> Outcome:
    number, result = timed.number, timed.result
    if isinstance(result, InputError):
        return _refusal(number, result)
    columns: Columns = {}
    if not design.is_answer_alone:
        columns = columns_of(result, design.validation.build(), part_of(progress, 1, 2) or progress)
    if design.answer is not None:
        row_count = max(map(len, columns.values()), default=1)
        columns = {ANSWER: [_mean_answer(design.answer(result))] * row_count, **columns}
    preview = None
    is_first_seed = design.runs[number].seed == design.seeds[0]
    if wants_preview and is_first_seed and isinstance(result, Ensemble | Grid):
        preview = _preview_of(result[0] if isinstance(result, Ensemble) else result)
    return Outcome(number, columns, timed.seconds, tuple(getattr(result, "warnings", ())), preview=preview)


def _refusal(number: int, error: InputError) -> Outcome:
    return Outcome(number, columns={}, seconds=np.nan, warnings=(), problem=message_of(error))


def _mean_answer(answer: ArrayLike) -> float:
    """Give an answer as one number. One for each realization counts as their mean."""
    return float(float_array(answer, "What the measure gives").mean())


def _preview_of(grid: Grid) -> Grid:
    """Give a flat grid, or a solid's middle layer, thinned to `PREVIEW_SIDE`."""
    size = grid.geometry.size
    normal = next((axis for axis in (2, 1, 0) if size[axis] == 1), 2)
    values = grid.values.take(size[normal] // 2, 2 - normal)
    step = math.ceil(max(values.shape) / PREVIEW_SIDE)
    values = values[::step, ::step]
    cells = Geometry(values.shape[::-1], spacing=np.delete(grid.geometry.spacing, normal))
    return Grid(values, cells, grid.name, grid.categorical, grid.labels)
