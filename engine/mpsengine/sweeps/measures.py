"""Turns any result into the columns of a sweep's table."""

import dataclasses
from collections.abc import Collection, Mapping
from numbers import Real
from typing import Any, TypeAlias, TypeGuard

import numpy as np
import pandas as pd

from mpsengine.core.display.results import Tabular, columns_in
from mpsengine.core.errors import InputError, message_of, warn
from mpsengine.core.messages import advice
from mpsengine.data.ensembles.ensemble import Ensemble
from mpsengine.data.ensembles.rows import rows_of
from mpsengine.data.grid import Grid
from mpsengine.measures.shares import proportion_error
from mpsengine.measures.structure import first_lag_variogram
from mpsengine.runtime.threads import Progress
from mpsengine.validation.patterns.validation import Validation

Cell: TypeAlias = int | float | str | None
Columns = dict[str, list[Cell]]
Unknown: TypeAlias = Any  # A user's own method may return anything, and it is read by what it has.


def columns_of(result: Unknown, validation: Validation, progress: Progress) -> Columns:
    """Plain Python values, so that a row read back from a folder equals one just made."""
    columns: Mapping[str, object]
    if isinstance(result, Ensemble):
        columns = _scored(result, validation, progress)
    elif isinstance(result, Grid):
        columns = _described(result)
    elif isinstance(result, Tabular):
        columns = columns_in(result)
    elif isinstance(result, pd.DataFrame) or hasattr(result, "to_pandas"):
        table = result if isinstance(result, pd.DataFrame) else result.to_pandas()
        columns = dict(table.reset_index(drop=isinstance(table.index, pd.RangeIndex)).items())
    elif isinstance(result, Real):
        columns = {"result": result}
    else:
        columns = _fields(result)
    rows = max((len(each) for each in columns.values() if _is_list(each)), default=1)
    return {
        str(name): [_plain(value) for value in (each if _is_list(each) else [each] * rows)]
        for name, each in columns.items()
    }


def _is_list(column: Unknown) -> TypeGuard[Collection[object]]:
    """Whether it has a value for each row, and not one for them all."""
    return np.ndim(column) > 0


def _scored(ensemble: Ensemble, validation: Validation, progress: Progress) -> dict[str, object]:
    image = ensemble.image
    quality: np.ndarray | float
    completeness: np.ndarray | float
    try:
        check = validation.run(ensemble, progress=progress)
        quality, completeness = check.quality, check.completeness
    except InputError as error:  # The simulation was the costly part, so its other scores are kept.
        warn(
            "Quality and completeness were not measured. "
            + message_of(error)
            + advice("{Give} another {}.", "validation")
        )
        quality = completeness = np.nan
    return {
        "realization": [f"Realization {number + 1}" for number in range(len(ensemble))],
        "quality": quality,
        "completeness": completeness,
        "proportion_error": [proportion_error(values, image) for values in rows_of(ensemble)],
        "noise": [first_lag_variogram(values, image.categorical) for values in rows_of(ensemble)],
        "copying": ensemble.copying,
        **{name: each for name, each in ensemble.report.items() if not isinstance(each, str)},
    }


def _described(grid: Grid) -> dict[str, object]:
    known = grid.values[~np.isnan(grid.values)]
    shares = {f"proportion_{code:.10g}": np.mean(known == code) for code in grid.categories}
    moments = {"mean": known.mean(), "variance": known.var()}
    return {"noise": first_lag_variogram(grid.values, grid.categorical), **(shares or moments)}


def _fields(result: Unknown) -> dict[str, object]:
    """The numbers of a mapping or a record: single ones, and lists as long as its first list."""
    if dataclasses.is_dataclass(result):
        result = {field.name: getattr(result, field.name) for field in dataclasses.fields(result)}
    fields = result._asdict() if hasattr(result, "_asdict") else getattr(result, "__dict__", result)
    columns, length = {}, None
    for name, value in fields.items() if isinstance(fields, Mapping) else ():
        if str(name).startswith("_") or name in ("seconds", "warnings"):
            continue
        listed = isinstance(value, list | tuple) or (isinstance(value, np.ndarray) and value.ndim == 1)
        if listed and len(value) and all(map(np.isscalar, value)) and length in (None, len(value)):
            columns[name], length = value, len(value)
        elif np.isscalar(value):
            columns[name] = value
    if not columns:
        raise InputError(f"A {type(result).__name__} has no numbers for a table. Give it a to_pandas method.")
    return columns


def _plain(value: object) -> Cell:
    value = value.item() if isinstance(value, np.generic) else value
    return value if isinstance(value, int | float | str | None) else str(value)
