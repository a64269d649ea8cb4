"""Turns any result into the columns of a sweep's table."""

import dataclasses
from collections.abc import Collection, Mapping
from numbers import Real
from typing import TypeAlias, TypeGuard, cast

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from mpsengine.core.display.results import Tabular, columns_in
from mpsengine.core.errors import InputError
from mpsengine.core.messages import advice
from mpsengine.data.ensembles.ensemble import Ensemble
from mpsengine.data.grid import Grid
from mpsengine.runtime.threads import Progress
from mpsengine.simulation.analogues.fitted_image import fitted_image
from mpsengine.validation.patterns.validation import Validation
from mpsengine.validation.scorer import Scorer

TableCell: TypeAlias = int | float | str | None
Columns: TypeAlias = dict[str, list[TableCell]]

# A sweep's folder keeps these columns and no record of their definitions, so no name may change its meaning.
SWEPT_SCORES = ("quality", "completeness", "proportion_error", "noise", "copying")


def columns_of(result: object, validation: Validation, progress: Progress) -> Columns:
    """Give a result's columns as plain Python values, so that a row from a folder equals one just made."""
    columns = _measures_of(result, validation, progress)
    row_count = max((len(column) for column in columns.values() if _has_rows(column)), default=1)
    return {
        str(name): [_table_cell(value) for value in (column if _has_rows(column) else [column] * row_count)]
        for name, column in columns.items()
    }


def _measures_of(result: object, validation: Validation, progress: Progress) -> Mapping[str, object]:
    """Give each measure as one value, or as one for each row. A user's own method may return anything."""
    if isinstance(result, Ensemble):
        return _ensemble_measures(result, validation, progress)
    if isinstance(result, Grid):
        return _grid_measures(result)
    if isinstance(result, Tabular):
        return columns_in(result)
    if isinstance(result, pd.DataFrame):
        return _table_measures(result)
    if hasattr(result, "to_pandas"):
        return _table_measures(result.to_pandas())
    if isinstance(result, Real):
        return {"result": result}
    return _record_measures(result)


def _has_rows(column: object) -> TypeGuard[Collection[object]]:
    """Whether it has a value for each row, and not one for them all."""
    return np.ndim(cast(ArrayLike, column)) > 0


def _ensemble_measures(ensemble: Ensemble, validation: Validation, progress: Progress) -> dict[str, object]:
    remedy = advice("{Give} another {}.", "validation")
    scorer = Scorer(ensemble, fitted_image(ensemble), validation=validation, remedy=remedy)
    scorer.reproduction(progress)  # It takes nearly all of the time, so it has the progress.
    return {
        "realization": [f"Realization {number + 1}" for number in range(len(ensemble))],
        **scorer.scores(SWEPT_SCORES),
        **{name: numbers for name, numbers in ensemble.report.items() if not isinstance(numbers, str)},
    }


def _grid_measures(grid: Grid) -> dict[str, object]:
    """Describe a grid that has no image to be set against."""
    known = grid.values[~np.isnan(grid.values)]
    shares = {f"proportion_{code:.10g}": np.mean(known == code) for code in grid.categories}
    moments = {"mean": known.mean(), "variance": known.var()}
    return {"noise": Scorer([grid], image=grid).score("noise"), **(shares or moments)}


def _table_measures(table: pd.DataFrame) -> dict[str, object]:
    """Give its columns, and its index too unless that only counts the rows."""
    return dict(table.reset_index(drop=isinstance(table.index, pd.RangeIndex)).items())


def _record_measures(result: object) -> dict[str, object]:
    """Give the numbers of a mapping or a record: single ones, and lists as long as its first list."""
    measures: dict[str, object] = {}
    length = None
    for name, value in _fields_of(result).items():
        if str(name).startswith("_") or name in ("seconds", "warnings"):
            continue
        if np.isscalar(value):
            measures[name] = value
        elif _is_list_of_scalars(value) and length in (None, len(value)):
            measures[name] = value
            length = len(value)
    if not measures:
        raise InputError(f"A {type(result).__name__} has no numbers for a table. Give it a to_pandas method.")
    return measures


def _fields_of(result: object) -> Mapping[str, object]:
    if dataclasses.is_dataclass(result):
        return {field.name: getattr(result, field.name) for field in dataclasses.fields(result)}
    fields = result._asdict() if hasattr(result, "_asdict") else getattr(result, "__dict__", result)
    return fields if isinstance(fields, Mapping) else {}


def _is_list_of_scalars(value: object) -> TypeGuard[Collection[object]]:
    if isinstance(value, list | tuple) or (isinstance(value, np.ndarray) and value.ndim == 1):
        return len(value) > 0 and all(map(np.isscalar, value))
    return False


def _table_cell(value: object) -> TableCell:
    if isinstance(value, np.generic):
        value = value.item()
    return value if isinstance(value, int | float | str | None) else str(value)
