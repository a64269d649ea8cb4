"""Makes a batch of a sweep's runs, on whichever thread or worker it was sent to."""

import inspect
import time
from collections.abc import Iterator, Sequence
from typing import NamedTuple, cast

import numpy as np
from numpy.typing import ArrayLike

from mpsengine.core.arrays import float_array
from mpsengine.core.errors import InputError, collected_warnings, message_of
from mpsengine.core.method import Method, run_together, runs_together, traits_of
from mpsengine.data.ensembles.ensemble import Ensemble
from mpsengine.data.grid import Grid
from mpsengine.runtime.compilations import compilations
from mpsengine.runtime.threads import Progress, part_of
from mpsengine.sweeps.design import ANSWER, Design, run_of
from mpsengine.sweeps.measures import Columns, columns_of

LONGEST_RETIMED_SECONDS = 100  # Beyond this, compiling is too small a part to be worth another run.
PREVIEW_SIDE = 120


class Outcome(NamedTuple):
    number: int
    columns: Columns
    seconds: float
    warnings: tuple[str, ...]
    problem: str = ""  # why the run was refused
    preview: Grid | None = None  # a thinned slice of the grid that it made


class Batch(NamedTuple):
    numbers: list[int]
    previews: bool


def batches_of(design: Design, numbers: Sequence[int], most: int, previews: bool) -> list[Batch]:
    """Every setting's first seed goes first, so that a sweep cut short still covers its ground."""
    turn = {seed: at for at, seed in enumerate(design.seeds)}
    groups: dict[object, list[int]] = {}
    for number in sorted(numbers, key=lambda number: turn[design.runs[number].seed]):
        groups.setdefault(_group(design, number), []).append(number)
    return [
        Batch(group[start : start + most], previews)
        for group in groups.values()
        for start in range(0, len(group), most)
    ]


def outcomes_of(design: Design, batch: Batch, progress: Progress) -> Iterator[Outcome]:
    """If kernels are compiled during the first run, it is made again, so that no time includes that."""
    before, start = compilations.ended, time.perf_counter()
    outcomes = _attempt(design, batch, progress)
    first = next(outcomes)
    if compilations.since(before) and time.perf_counter() - start < LONGEST_RETIMED_SECONDS:
        outcomes = _attempt(design, batch, progress)
    else:
        yield first
    yield from outcomes


def all_outcomes(design: Design, batch: Batch) -> list[Outcome]:
    return list(outcomes_of(design, batch, lambda *_: None))


def _group(design: Design, number: int) -> object:
    kind = design.method.kind
    if design.timed or not runs_together(kind):
        return number
    run = design.runs[number]
    swept = design.swept(run)
    of_inputs = [value for name, value in swept.items() if name not in design.method.settings]
    return *(swept.get(name) for name in traits_of(kind).shared), *of_inputs, run.seed if of_inputs else None


def _attempt(design: Design, batch: Batch, progress: Progress) -> Iterator[Outcome]:
    results, left = _results(design, batch.numbers, progress), dict.fromkeys(batch.numbers)
    while left:
        with collected_warnings() as warnings:
            try:
                number, result, seconds = next(results)
                made = [_outcome(design, batch, number, result, seconds, progress)]
            except InputError as error:
                made = [Outcome(number, {}, np.nan, (), message_of(error)) for number in left]
        for outcome in made:
            del left[outcome.number]
            yield outcome._replace(warnings=tuple(dict.fromkeys([*warnings, *outcome.warnings])))


def _results(design: Design, numbers: list[int], progress: Progress) -> Iterator[tuple[int, object, float]]:
    methods = [design.method_of(design.runs[number]) for number in numbers]
    inputs = design.inputs_of(design.runs[numbers[0]])
    if len(numbers) > 1:
        for at, result in run_together(cast(list[Method], methods), inputs, progress):
            yield numbers[at], result, getattr(result, "seconds", np.nan)
        return
    run = run_of(methods[0])
    if "progress" in inspect.signature(run).parameters:
        inputs["progress"] = part_of(progress, 0, 2) if hasattr(methods[0], "realizations") else progress
    start = time.perf_counter()
    result = run(**inputs)
    yield numbers[0], result, time.perf_counter() - start


def _outcome(
    design: Design, batch: Batch, number: int, result: object, seconds: float, progress: Progress
) -> Outcome:
    if isinstance(result, InputError):
        return Outcome(number, {}, np.nan, (), message_of(result))
    measured = result if design.answer is None else {ANSWER: _number(design.answer(result))}
    columns = columns_of(measured, design.validation.build(), part_of(progress, 1, 2) or progress)
    preview = None
    if batch.previews and isinstance(result, Ensemble | Grid) and design.runs[number].seed == design.seeds[0]:
        preview = _preview(result[0] if isinstance(result, Ensemble) else result)
    return Outcome(number, columns, seconds, tuple(getattr(result, "warnings", ())), "", preview)


def _number(answer: ArrayLike) -> float:
    """An answer for each realization counts as their mean."""
    return float(float_array(answer, "What the measure gives").mean())


def _preview(grid: Grid) -> Grid:
    size, spacing = grid.geometry.size, grid.geometry.spacing
    normal = next((axis for axis in (2, 1, 0) if size[axis] == 1), 2)
    values = grid.values.take(size[normal] // 2, 2 - normal)
    step = -(-max(values.shape) // PREVIEW_SIDE)
    values = values[::step, ::step]
    cells = type(grid.geometry)(values.shape[::-1], spacing=np.delete(spacing, normal))
    return Grid(values, cells, grid.name, grid.categorical, grid.labels)
